"""Controls that are held constant on each interval: what that costs, and where it is not needed.

Steps keep a singular arc from chattering. But with them a path touches a wall only once in each interval. It strays
in between, at a cost of the second order, and its costates are saw teeth. So along a wall the control is set loose.
"""

import numpy as np

from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.contacts import prices_of
from ocsym.numerics.model import Model
from ocsym.numerics.structure import clearance
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, interval_of, nodes, weights

_ON_A_WALL = 1e-6  # A share of the size of a gap.


def _paces(found: Trajectory, k: int) -> Array:
    """On each interval, the smaller of the slopes of the control towards its neighbours. A jump so has none."""
    means = (found.u[k, 1:] * weights(found.intervals)).reshape(-1, DEGREE).sum(axis=1)
    slopes = np.pad(np.diff(means) / np.diff((found.mesh[1:] + found.mesh[:-1]) / 2), 1, mode="edge")
    return np.where(slopes[1:] * slopes[:-1] > 0, np.minimum(np.abs(slopes[1:]), np.abs(slopes[:-1])), 0)


def _steered(model: Model, k: int) -> list[int]:
    """The states whose rates hold control k."""
    return [i for i, rate in enumerate(model.problem.phi) if rate.has(model.problem.controls[k])]


def _walls(model: Model, k: int) -> list[bool]:
    """For each constraint, whether it is of order 1 in control k. From one of a higher order steps stray far less."""
    problem, steered = model.problem, [model.problem.states[i] for i in _steered(model, k)]
    return [c.gap.has(*steered) and not c.gap.has(*problem.controls) for c in problem.on_the_path]


def _gaps_and_sizes(model: Model, found: Trajectory) -> tuple[Array, Array]:
    times = model.times(found, nodes(found.mesh))
    gaps, terms = np.split(at_each_time(model.gaps, times, found.x, found.u, found.p), 2)
    return gaps, np.maximum(terms.max(axis=1, keepdims=True), model.least_units.min())


def touches_a_wall(model: Model, found: Trajectory, k: int) -> Array:
    """On each interval, whether the path comes to one of the walls of control k."""
    if not any(walls := _walls(model, k)):
        return np.zeros(found.intervals, bool)
    gaps, sizes = _gaps_and_sizes(model, found)
    return (gaps < _ON_A_WALL * sizes)[walls, 1:].any(axis=0).reshape(-1, DEGREE).any(axis=1)


def _is_pressed(model: Model, found: Trajectory, k: int) -> Array:
    """On each interval, whether such a wall is firm: at its pace it would undo a costate within the horizon.

    Along a softer one a loose control rings, as on a singular arc.
    """
    if not any(walls := _walls(model, k)):
        return np.zeros(found.intervals, bool)
    prices = (prices_of(model, found) * _gaps_and_sizes(model, found)[1])[walls, 1:].sum(axis=0)
    worth = np.abs(found.costates).max(axis=1) * model.sizes(found)[: len(found.x)]
    return prices.reshape(-1, DEGREE).sum(axis=1) > worth[_steered(model, k)].max() * np.diff(found.mesh)


def loose_on(model: Model, found: Trajectory, mesh: Array) -> frozenset[tuple[int, int]]:
    """The pairs of a stepped control and an interval of a finer mesh on which it keeps the path on a wall."""
    parents = interval_of(found.mesh, (mesh[1:] + mesh[:-1]) / 2)
    pairs: set[tuple[int, int]] = set()
    for k in model.stepped:
        is_free = (clearance(model, found, k) > 0).reshape(-1, DEGREE).any(axis=1)
        is_along = np.pad(touches_a_wall(model, found, k) & _is_pressed(model, found, k) & is_free, 1, mode="edge")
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
