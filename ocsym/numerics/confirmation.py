"""A second solve, which shows where the objective does not decide the path.

The solver stops once nothing gains more than its tolerance. Where little is at stake, its start and its barrier then
decide the path: in a faint stretch, for a control that hardly matters, or on a plateau such as that of exp(-u).

So the problem is solved again under another barrier, and with a slight pull towards another path. The pull is worth
less than the error of the objective. Whatever moves under it was not decided, whatever the reason is.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ocsym.numerics.collocation import Collocation
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.fading import with_its_tail
from ocsym.numerics.model import Model
from ocsym.numerics.program import Pull
from ocsym.numerics.solution import Arc, Stretch
from ocsym.numerics.structure import clearance
from ocsym.numerics.trajectory import Array, Pair, Trajectory, nodes, polygon

# The factor by which the barrier is weakened, and the strength of the pull in duality gaps. A barrier may be too weak
# for the solver to converge, and then a stronger one is tried.
_ATTEMPTS = ((1e3, 0.03), (1e-2, 10))
_LEAST_GAP = 3e-8  # In the unit of the objective. Without a barrier, the pull must still exceed the tolerance.
_SHARE, _FEW_ITERATIONS = 0.5, 100  # What one attempt may take: a share of the time, and so many iterations.
_WAVE, _PACE = 0.7, 7  # The target has a wave, so that a condition on the mean of a variable does not resist the pull.
_CAUTION = 10  # The two objectives may differ by so many times what the barriers and the pull account for.

_FROM_A_SOLUTION: dict[str, float | str] = {  # IPOPT then begins where it ended, and needs half as many iterations.
    "bound_push": 1e-10,
    "slack_bound_push": 1e-10,
    "bound_mult_init_method": "mu-based",
    "mu_init": 1e-8,
    "constr_mult_init_max": 1e20,
}

_MOVED = 1e-2  # A variable that moves by this share of its size is not decided.
_LEAST_PRICE = 1e-2  # A costate that is worth a smaller share of the objective is taken to be this large.
_SHRUNK = 0.5  # A weaker barrier leaves less than this share of a distance from a bound that the barrier made.
_A_WHILE = 0.02  # For a smaller share of the horizon, a control may differ because it switches or rings.
_MUCH_OF_AN_ARC = 0.25  # However short an arc is, it is in doubt if the barrier made this share of it.


def _rows(found: Trajectory) -> Array:
    return np.vstack([found.x, found.u])


def _target(model: Model, found: Trajectory) -> Trajectory:
    """A path that is further from zero in each variable, and twice as long. A plateau lies in that direction."""
    rows, n = _rows(found), len(found.x)
    each = np.arange(len(rows))[:, None]
    outwards = np.where(rows.mean(axis=1) < 0, -1, 1) * model.sizes(found)
    rows = rows + outwards[:, None] * (1 + _WAVE * np.sin((_PACE + each) * nodes(found.mesh) + each))
    return replace(found, x=rows[:n], u=rows[n:], p=np.append(model.times(found, 2), found.p[1:]))


def solved_again(
    model: Model, found: Trajectory, error: float, deadline: Deadline, is_pulled: bool = True
) -> Pair | None:
    """The solution together with a second one whose objective is the same within the error, if one is found.

    A small unit of the objective may be mere noise around zero, so the unit 1 is tried too. Unless the second
    `is_pulled`, only their barriers differ.
    """
    units = dict.fromkeys([found.unit, max(found.unit, 1)])
    target, sizes = _target(model, found), model.sizes(found)
    for (weakening, gaps), unit in product(_ATTEMPTS, units):
        strength = gaps * max(found.duality_gap / unit, _LEAST_GAP) if is_pulled else 0
        pull = Pull(target, sizes, strength)
        options = _FROM_A_SOLUTION | {"obj_scaling_factor": weakening, "max_iter": _FEW_ITERATIONS}
        collocation = Collocation(model, deadline, _SHARE, options, pull)
        other = with_its_tail(collocation, collocation(found, unit))
        allowed = error + _CAUTION * (found.duality_gap / weakening + pull.strength * unit * len(pull.sizes))
        if other.solved and other.objective < found.objective - allowed:
            break
        if other.solved and other.objective < found.objective + allowed:
            return Pair(other, found) if weakening > 1 else Pair(found, other)
    return None


def _lasting(points: Array, is_in_doubt: Array) -> Iterator[tuple[float, float]]:
    """The stretches in which the nodes after the start are in doubt for a while. A short pause does not end one."""
    doubtful, widths = np.flatnonzero(is_in_doubt), np.diff(points)
    pauses = points[doubtful[1:]] - points[doubtful[:-1] + 1]
    for run in np.split(doubtful, 1 + np.flatnonzero(pauses > _A_WHILE)):
        if widths[run].sum() > _A_WHILE:
            yield points[run[0]], points[run[-1] + 1]


def _differences(model: Model, found: Trajectory, pair: Pair, rows_of: Callable[[Trajectory], Array]) -> Array:
    """Some rows of the sharp solution less those of the blunt one, at the time of each node after the start."""
    elapsed = model.duration(found) * nodes(found.mesh)[1:]
    sharp, blunt = (polygon(one.mesh, rows_of(one), elapsed / model.duration(one)) for one in pair)
    return sharp - blunt


def _has_moved(model: Model, found: Trajectory, pair: Pair) -> Array:
    """For each state and control, whether the two solutions differ at the time of each node after the start."""
    differences, angles = _differences(model, found, pair, _rows), [len(found.x) + k for k in model.angles]
    differences[angles] = np.angle(np.exp(1j * differences[angles]))
    return np.abs(differences) > _MOVED * model.sizes(found)[:, None]


def _has_another_price(model: Model, found: Trajectory, pair: Pair) -> Array:
    """The same for each costate. One that is tiny is measured against the largest, or against the objective."""
    differences = _differences(model, found, pair, lambda one: one.costates)
    of_the_states = model.sizes(found)[: len(found.x)]
    worth = np.abs(found.costates).max(axis=1) * of_the_states
    largest = max(worth.max(), abs(found.objective), *(one.unit for one in pair))
    sizes = np.maximum(worth, _LEAST_PRICE * largest) / of_the_states
    return np.abs(differences) > _MOVED * sizes[:, None]


def _is_lifted(model: Model, found: Trajectory, pair: Pair, k: int) -> Array:
    """At each node after the start, whether it is the barrier that keeps control k from resting."""
    sharp, blunt = (clearance(model, one, k) for one in pair)
    return (clearance(model, found, k) > 0) & (sharp < _SHRUNK * blunt)


def _of_a_control(
    model: Model, found: Trajectory, pair: Pair, k: int, has_moved: Array, arcs: Sequence[Arc]
) -> list[tuple[float, float]]:
    """The stretches in which control k moves or is lifted, and the arcs outside them that the barrier has made."""
    points, is_lifted = nodes(found.mesh), _is_lifted(model, found, pair, k)
    stretches = [*_lasting(points, has_moved | is_lifted)]
    lifted_so_far = np.append(0, np.cumsum(is_lifted * np.diff(points)))
    for arc in (arc for arc in arcs if arc.control == model.problem.controls[k].name and not arc.is_at_rest):
        start, end = (np.array([arc.start, arc.end]) - model.initial_time) / model.duration(found)
        is_made = np.ptp(np.interp([start, end], points, lifted_so_far)) > _MUCH_OF_AN_ARC * (end - start)
        if is_made and not any(first < end and start < last for first, last in stretches):
            stretches.append((start, end))
    return sorted(stretches)


def undecided(model: Model, found: Trajectory, pair: Pair | None, arcs: Sequence[Arc]) -> list[Stretch]:
    """Where the variables, the costates and a free final time are not decided. Without a second solve, none is."""
    problem, whole = model.problem, [(0.0, 1.0)]
    final_time = [model.equations.final_time] if model.has_free_end else []
    stretches = dict.fromkeys([*final_time, *problem.states, *problem.controls, *problem.costates], whole)
    if pair:
        has_moved = _has_moved(model, found, pair)
        stretches |= {x: [*_lasting(nodes(found.mesh), row)] for x, row in zip(problem.states, has_moved)}
        prices = zip(problem.costates, _has_another_price(model, found, pair))
        stretches |= {p: [*_lasting(nodes(found.mesh), row)] for p, row in prices}
        for k, u in enumerate(problem.controls):
            stretches[u] = _of_a_control(model, found, pair, k, has_moved[len(found.x) + k], arcs)
        if abs(pair.sharp.final_time - pair.blunt.final_time) <= _MOVED * model.duration(found):
            stretches |= dict.fromkeys(final_time, [])
    return [
        Stretch(variable.name, float(model.times(found, start)), float(model.times(found, end)))
        for variable, own in stretches.items()
        for start, end in own
    ]
