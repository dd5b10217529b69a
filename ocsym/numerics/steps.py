"""Controls that are held constant on each interval: what that costs, and where it is not needed.

Steps keep a singular arc from chattering. But with them a path touches a wall only once in each interval. It strays
in between, at a cost of the second order, and its costates are saw teeth. So along a wall the control is set loose.
"""

import numpy as np

from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.model import Model
from ocsym.numerics.structure import clearance
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, interval_of, nodes, weights

_ON_A_WALL = 1e-6  # A share of the size of the terms of a gap, or of the states if that is more.


def _paces(found: Trajectory, k: int) -> Array:
    """On each interval, the smaller of the slopes of the control towards its neighbours. A jump so has none."""
    means = (found.u[k, 1:] * weights(found.intervals)).reshape(-1, DEGREE).sum(axis=1)
    slopes = np.pad(np.diff(means) / np.diff((found.mesh[1:] + found.mesh[:-1]) / 2), 1, mode="edge")
    return np.where(slopes[1:] * slopes[:-1] > 0, np.minimum(np.abs(slopes[1:]), np.abs(slopes[:-1])), 0)


def touches_a_wall(model: Model, found: Trajectory, k: int) -> Array:
    """On each interval, whether the path comes to a wall on a state whose rate holds control k.

    From a wall of a higher order the steps stray far less, and a loose control would ring.
    """
    problem = model.problem
    if not problem.on_the_path:
        return np.zeros(found.intervals, bool)
    steered = [x for x, rate in zip(problem.states, problem.phi) if rate.has(problem.controls[k])]
    times = model.times(found, nodes(found.mesh))
    gaps, terms = np.split(at_each_time(model.gaps, times, found.x, found.u, found.p), 2)
    is_a_wall = [c.gap.has(*steered) and not c.gap.has(*problem.controls) for c in problem.on_the_path]
    sizes = np.maximum(terms.max(axis=1, keepdims=True), model.least_units.min())
    is_on = (gaps < _ON_A_WALL * sizes)[is_a_wall].any(axis=0)
    return is_on[1:].reshape(-1, DEGREE).any(axis=1)


def loose_on(model: Model, found: Trajectory, mesh: Array) -> frozenset[tuple[int, int]]:
    """The pairs of a stepped control and an interval of a finer mesh on which it keeps the path on a wall."""
    if not model.stepped or not model.problem.on_the_path:
        return frozenset()
    parents = interval_of(found.mesh, (mesh[1:] + mesh[:-1]) / 2)
    pairs: set[tuple[int, int]] = set()
    for k in model.stepped:
        is_free = (clearance(model, found, k) > 0).reshape(-1, DEGREE).any(axis=1)
        is_along = np.pad(touches_a_wall(model, found, k) & is_free, 1, mode="edge")
        is_loose = is_along[:-2] & is_along[1:-1] & is_along[2:]  # An interval with a junction keeps its step.
        pairs |= {(k, int(interval)) for interval in np.flatnonzero(is_loose[parents])}
    return frozenset(pairs)


def cost_of_the_steps(model: Model, found: Trajectory) -> float:
    """What H would gain, to first order, if each step were the ramp that its neighbours suggest."""
    points, widths = nodes(found.mesh), np.repeat(np.diff(found.mesh), DEGREE)
    offsets = points[1:] - np.repeat((found.mesh[1:] + found.mesh[:-1]) / 2, DEGREE)
    momenta, times = np.vstack([-np.ones_like(points), found.costates]), model.times(found, points)

    def hamiltonian(u: Array) -> Array:
        return (momenta * at_each_time(model.stated_data, times, found.x, u, found.p)).sum(axis=0)[1:]

    total = 0.0
    for k in model.stepped:
        is_held = [(k, interval) not in found.loose for interval in range(found.intervals)]
        ramps = found.u.copy()
        ramps[k, 1:] += np.repeat(_paces(found, k) * is_held, DEGREE) * offsets
        gains = np.abs(hamiltonian(np.clip(ramps, *model.bounds[:, :, None])) - hamiltonian(found.u))
        total += np.nan_to_num(gains) @ (widths * weights(found.intervals))
    return float(model.duration(found) * total)
