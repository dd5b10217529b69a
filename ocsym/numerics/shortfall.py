"""The maximum condition between the nodes: by how much H falls short of what another control would give it.

A control on a bound obeys every equation of the collocation, even where a short arc off that bound lies between two
nodes. To first order, the objective then misses the integral of the shortfall.
"""

from dataclasses import replace

import numpy as np
import sympy as sp

from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.model import Model
from ocsym.numerics.sampling import SCAN, samples
from ocsym.numerics.steps import touches_a_wall
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, interval_of, nodes, polynomial

_AT_REST = 1e-3  # A control within this share of its range from a bound or a kink rests there.
_BARRIER = 1e-6  # Within this share, only the barrier keeps it off the bound. No mesh would mend that.
_STEPS = 4.0 ** -np.arange(1, 9)  # Shares of its range by which a control that does not enter linearly is moved.
_WIDE_STEPS = (4, 1, 0.5)  # The further shares that are tried for a better branch.
_DIRECTIONS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_BEATEN = 1e-6  # A share of the cost that no error of the mesh gains, where H is stationary.
_CAUTION = 10  # Nor does the barrier lose so many duality gaps.
_CUTS_AT_A_PEAK = 5  # Their Gauss points find an arc of a hundred-thousandth of the horizon.


def _is_judged(values: Array, rests: Array, extent: float, is_stepped: bool) -> Array:
    """On each interval, whether the control rests at a node, or is stepped and passes between two rests.

    Elsewhere H is stationary, and its shortfall is of the second order: it says nothing of the objective.
    """
    is_at_rest = np.abs(values[1:, None] - rests).min(axis=1, initial=np.inf) <= _AT_REST * extent
    if not is_stepped:
        return is_at_rest.reshape(-1, DEGREE).any(axis=1)
    resting = is_at_rest.reshape(-1, DEGREE).all(axis=1)
    beside = np.pad(resting, 1, constant_values=True)
    return resting | (beside[:-2] & beside[2:])


def _unconstrained(model: Model) -> list[int]:
    """The controls that only their bounds limit. Another value of any other may not be admissible."""
    if model.stated.equalities:
        return []
    return [k for k, u in enumerate(model.problem.controls) if not sp.Tuple(*model.stated.path).has(u)]


def _extent(model: Model, found: Trajectory, k: int) -> float:
    ends = model.bounds[:, k][np.isfinite(model.bounds[:, k])]
    return np.ptp([*(ends if len(ends) else [0]), *found.u[k]]) or 1.0


def _best_rival(model: Model, found: Trajectory, k: int, points: Array, steps: Array) -> tuple[Array, Array]:
    """At each point, the best other value of control k, and what H gains by it. That is negative if H can only lose."""
    (low, high), rests, extent = (
        model.bounds[:, :, None],
        np.array([*model.rests[k].values()]),
        _extent(model, found, k),
    )
    x = polynomial(found.mesh, found.x, points, continuous=True)
    u = np.clip(polynomial(found.mesh, found.u, points), low, high)
    weights = np.vstack([-np.ones_like(points), polynomial(found.mesh, found.costates, points)])

    def hamiltonian(values: Array) -> Array:
        moved = u.copy()
        moved[k] = values
        return (weights * at_each_time(model.stated_data, model.times(found, points), x, moved, found.p)).sum(axis=0)

    nearest = rests[np.abs(u[k, :, None] - rests).argmin(axis=1)] if len(rests) else u[k]
    taken = np.where(np.abs(u[k] - nearest) <= _BARRIER * extent, nearest, u[k])
    taken = np.where(np.isfinite(hamiltonian(taken)), taken, u[k])  # A bound may be a pole, as 0 is for ln(u).
    moves = rests if k in model.stepped else [taken + sign * step * extent for step in steps for sign in (1, -1)]
    rivals = [np.clip(move, low[k], high[k]) for move in moves]
    values = np.array([np.where(rival == taken, -np.inf, np.fmax(hamiltonian(rival), -np.inf)) for rival in rivals])
    best = np.choose(values.argmax(axis=0), rivals)
    return best, values.max(axis=0) - hamiltonian(taken)


def _near_a_gain(model: Model, found: Trajectory, k: int, is_judged: Array) -> Array:
    """The points of a fine scan around each peak of the gain that may pass zero between its neighbours."""
    _, gain = _best_rival(model, found, k, SCAN, _STEPS[-1:])
    before, here, after = gain[:-2], gain[1:-1], gain[2:]
    may_pass_zero = (here >= np.fmax(before, after)) & (here + np.abs(before - 2 * here + after) > 0)
    peaks = 1 + np.flatnonzero(may_pass_zero & is_judged[interval_of(found.mesh, SCAN[1:-1])])
    return np.linspace(SCAN[peaks - 1], SCAN[peaks + 1], _CUTS_AT_A_PEAK).ravel()


def shortfall(model: Model, found: Trajectory) -> Array:
    """The integral over each interval of what another value would add to H, for each bounded control in turn."""
    total = np.zeros(found.intervals)
    bounded = [k for k in _unconstrained(model) if np.isfinite(model.bounds[:, k]).any()]
    if not model.minimises or model.is_tied:
        return total
    for k in bounded:
        is_judged = _is_judged(
            found.u[k], np.array([*model.rests[k].values()]), _extent(model, found, k), k in model.stepped
        )
        is_judged &= ~touches_a_wall(model, found, k)  # There another value may not be admissible.
        rule = samples(model, found, _near_a_gain(model, found, k, is_judged))
        _, gain = _best_rival(model, found, k, rule.points, _STEPS)
        gained = model.duration(found) * rule.weights * np.fmax(gain, 0)
        total += np.bincount(rule.intervals, gained, found.intervals) * is_judged
    return total


def with_better_controls(model: Model, found: Trajectory) -> Trajectory | None:
    """A start with the values that beat the controls, if H gains by them.

    The solver asks only that H be stationary, and so can stop at an inflection, as u = 0 is for u^3.
    """
    if not model.minimises or model.is_tied:
        return None
    points, controls, total = nodes(found.mesh), found.u.copy(), 0.0
    for k in (k for k in _unconstrained(model) if k not in model.stepped):
        rival, gain = _best_rival(model, found, k, points, np.append(_WIDE_STEPS, _STEPS))
        near = _AT_REST * _extent(model, found, k)
        is_free = np.abs(found.u[k] - model.bounds[:, k, None]).min(axis=0) > near
        is_beaten = (is_free | (np.abs(rival - found.u[k]) > near)) & (gain > 0) & np.isfinite(gain)
        is_beaten[DEGREE * found.junctions] = False  # The data has no one value there.
        controls[k] = np.where(is_beaten, rival, found.u[k])
        total += gain[1:][is_beaten[1:]] @ np.diff(points)[is_beaten[1:]]
    size = max(np.abs(found.running[0]) @ np.diff(points), abs(found.objective) / model.duration(found), _BEATEN)
    is_clear = total > _BEATEN * size + _CAUTION * found.duality_gap / model.duration(found)
    return replace(found, u=controls) if is_clear else None


def with_better_angles(model: Model, found: Trajectory) -> Trajectory | None:
    """A start in which each angle points where H is greatest, if it has no effect somewhere, as at the thrust zero.

    Nothing turns it there, and so the solver can stop with the thrust off only because it would push the wrong way.
    """
    radii = [k for k in _unconstrained(model) if np.isfinite(model.bounds[:, k]).all()]
    if not model.minimises or model.is_tied or not model.angles or not radii:
        return None
    times, weights = (
        model.times(found, nodes(found.mesh)),
        np.vstack([-np.ones(found.x.shape[1]), found.costates]),
    )
    controls = found.u.copy()

    def hamiltonian(k: int, angle: Array) -> Array:
        controls[k] = angle
        return (weights * at_each_time(model.stated_data, times, found.x, controls, found.p)).sum(axis=0)

    controls[radii] = model.bounds[:, radii].mean(axis=0)[:, None]
    for k in model.angles:
        best = _DIRECTIONS[np.argmax([hamiltonian(k, angle) for angle in _DIRECTIONS], axis=0)]
        controls[k] = np.unwrap(best)
    is_turned = np.cos(controls[model.angles] - found.u[model.angles]) < np.cos(2 * _DIRECTIONS[1])
    return replace(found, u=controls) if is_turned.any() else None
