"""An infinite horizon, as the limit of finite ones. The conditions at infinity are put at the end of each.

The horizon grows until the objective settles. The changes must shrink, and their sum from there on estimates the error
of the truncation. Near its end a finite solution spends what it has left, so only the part that stays the same is kept.
"""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.errors import ComputationError
from ocsym.limits import progress
from ocsym.numerics.checking import NEGLIGIBLE
from ocsym.numerics.collocation import Collocation
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.model import Model
from ocsym.numerics.refinement import Refined, refined
from ocsym.numerics.sampling import along
from ocsym.numerics.search import Outcome, search
from ocsym.numerics.solving import solved_from
from ocsym.numerics.starts import first_mesh
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, integral, nodes, polygon, polynomial
from ocsym.stages.principle.current_value import discount_rate

_FIRST, _STEP = 10, 4  # Under a discount, the first horizon and each extension, in units of one over its rate.
_UNDISCOUNTED = 5.0  # The first horizon otherwise. It is doubled each time.
_MOST_HORIZONS = 12
_SETTLED, _UNSETTLED = 1e-6, 1e-3  # As shares of the objective, a truncation that will do, and one that is refused.
_SHRINKING = 0.9  # Changes that fall more slowly may add up to no limit.
_STRETCHES = np.array([0.25, 0.375, 0.5])  # Two equal shares of the horizon, away from both of its ends.
_DYING = 2 / 3  # From the first stretch to the second, 1/t falls to 0.71, and its integral still diverges.
_SUDDEN = 100  # A fall that grows so much from one stretch to the next would close its gap within this horizon.
_FAINT = 1e-15  # A cost below this share of the objective is the noise of the solver, and need not fall.
_AGREEMENT = 1e-4  # Between the states on two horizons, as a share of their range.
_AT_A_SWITCH = 1e-2  # The same where a control jumps, which two meshes do at slightly different times.
_DASH = 10  # A factor that no cost which is dying away grows by.
_SHARE = 0.5  # Of the time that is left, for one horizon.


@dataclass(frozen=True)
class Truncation:
    """The outcome on the last horizon, the `error` of stopping there, and the `intervals` of it that can be trusted."""

    outcome: Outcome
    error: float = 0.0
    intervals: int = 0


def _extended(model: Model, found: Trajectory, length: float) -> Trajectory:
    """A start on a longer horizon, which waits in the middle."""
    old, mesh = model.duration(found), first_mesh(model)
    times = nodes(mesh) * length
    points = np.where(times < old / 2, times, np.maximum(times - length + old, old / 2)) / old
    x, u = (polygon(found.mesh, rows, points) for rows in (found.x, found.u))
    p = np.array([model.initial_time + length, *found.p[1:]])
    return Trajectory(mesh, x, u, p, np.ones((len(model.switches), len(mesh) - 1)), objective=found.objective)


def _longer(last: Outcome, best: Refined, length: float, deadline: Deadline) -> Outcome:
    model = last.model.ending_at(last.model.initial_time + length)
    collocation = Collocation(model, deadline, _SHARE)
    coarse = solved_from(collocation, _extended(model, best.found, length))
    if coarse.solved and (finer := refined(collocation, coarse)).found.solved:
        return replace(last, model=model, best=finer)
    return Outcome(model, None, [coarse.failure]) if model.is_tied else search(model, deadline.share(_SHARE))


def _remainder(model: Model, solved: list[Refined], is_doubled: bool) -> float:
    """The sum of the further changes, if they shrink as the last did. One within the error of a mesh is noise."""
    if len(solved) < 3 or not _is_calming(model, solved[-1].found):
        return np.inf
    before, last = np.abs(np.diff([one.found.objective for one in solved[-3:]]))
    if last <= sum(one.claimed_error for one in solved[-2:]) + NEGLIGIBLE**2:
        return float(last)
    if (ratio := last / before) >= _SHRINKING:
        return np.inf
    further = 2 * ratio / (1 - ratio)
    return float(last * (max(1, further) if is_doubled else further))


def _has_settled(model: Model, solved: list[Refined], is_doubled: bool) -> bool:
    """Without a discount that must hold twice in a row, since the end of a fast transient can hide a slow tail."""
    return all(
        some and _remainder(model, some, is_doubled) <= _SETTLED * abs(some[-1].found.objective) + NEGLIGIBLE**2
        for some in ([solved, solved[:-1]] if is_doubled else [solved])
    )


def _is_calming(model: Model, found: Trajectory) -> bool:
    """Whether, before the middle, the running cost is dying away, and no gap of a constraint is on its way to close.

    Each is judged by two equal stretches, as if what changes from the first to the second went on so.
    """
    cost, points = model.stated.cost, nodes(found.mesh)
    terms = sp.Add.make_args(sp.expand_mul(cost, deep=False))
    cost_in_two = sp.Add(*terms).as_independent(*model.stated.states, *model.stated.controls, as_Add=True)
    parts = terms if all(map(is_nonnegative, terms)) else cost_in_two  # A large term must not hide a slow one.
    for values in along(model, found, model.equations.compiled(parts), points):
        before, last = np.diff(np.interp(_STRETCHES, points, integral(found.mesh, np.abs(values))))
        if last > _DYING * before and last * model.duration(found) > _FAINT * (abs(found.objective) or 1):
            return False
    gaps: Array = (
        np.split(along(model, found, model.gaps, np.array([0, *_STRETCHES])), 2)[0] if model.stated.path else []
    )
    for first, *later in gaps:
        (before, last), size = -np.diff(later), max(first, *later, NEGLIGIBLE)
        is_sudden = last > _SUDDEN * before  # A faint fall of that kind is only the first sign of the end.
        is_closing = last > (_AGREEMENT if is_sudden else _AGREEMENT**2) * size + NEGLIGIBLE
        if is_closing and (last > _SHRINKING * before or later[-1] - last**2 / (before - last) < -_UNSETTLED * size):
            return False
    return True


def _last_event(model: Model) -> float:
    """The latest time at which a polynomial in time, anywhere in the data or the constraints, vanishes or turns."""
    t, parts = model.stated.time, sp.Tuple(model.stated.data, *model.stated.path).atoms(sp.Add)
    in_time = (part.as_independent(*model.stated.states, *model.stated.controls, as_Add=True)[0] for part in parts)
    polynomials = [np.array(p.all_coeffs(), float) for e in in_time if e.free_symbols == {t} and (p := e.as_poly(t))]
    return max((root.real for c in polynomials for root in np.roots(c)), default=-np.inf)


def _agreeing(model: Model, shorter: Trajectory, found: Trajectory) -> int:
    """How many of the first intervals have the same states on both horizons. The second half never counts."""
    points = nodes(found.mesh)
    earlier = polynomial(
        shorter.mesh,
        shorter.x,
        np.minimum(points * model.duration(found) / model.duration(shorter), 1),
        continuous=True,
    )
    sizes = (
        np.maximum.accumulate(np.abs(found.x), axis=1)
        + _AGREEMENT * np.abs(found.x[:, points <= model.focus]).max()
        + NEGLIGIBLE
    )
    agreement = _AT_A_SWITCH if model.stepped else _AGREEMENT
    differs = (np.abs(earlier - found.x) > agreement * sizes).any(axis=0) | (points > model.focus)
    return max(1, (int(differs.argmax()) - 1) // DEGREE)


def _as_if_it_ended(found: Trajectory, share: float) -> tuple[Array, Array, Array]:
    """The arguments of a function of the ends, with the states at this share of the horizon as the last ones."""
    first, last, constants = found.ends
    states = polynomial(found.mesh, found.x, np.array([share]), continuous=True)[:, 0]
    return first, np.append(states, last[len(states) :]), constants


def _ends_with_a_dash(model: Model, last: Refined) -> bool:
    """Whether the last quarter of the horizon adds much more to the objective than the one before it.

    The path then leaves its limit just in time for the end. On an infinite horizon it cannot do that.
    """
    found, quarters = last.found, (0.5, 0.75, 1)
    accrued = model.duration(found) * integral(found.mesh, np.append(0, found.running[0]))
    terminal = [float(model.stated_terminal(*_as_if_it_ended(found, share))) for share in quarters]
    third, fourth = np.abs(np.diff(np.interp(quarters, nodes(found.mesh), accrued) + terminal))
    return bool(fourth > _DASH * third + last.claimed_error + NEGLIGIBLE)


def stays_off_its_end(model: Model, found: Trajectory) -> bool:
    """Whether before the middle the path misses a condition at infinity, and comes no nearer to meeting it."""
    at_the_ends = model.equations.compiled_at_ends(model.stated.conditions, model.stated.margins)
    values = ([part.full().ravel() for part in at_the_ends(*_as_if_it_ended(found, share))] for share in _STRETCHES[1:])
    before, last = (np.append(np.abs(conditions), np.maximum(-margins, 0)) for conditions, margins in values)
    size = np.abs(found.x[:, nodes(found.mesh) <= model.focus]).max(axis=1).clip(min=model.least_units.min()).min()
    return bool(((last > _SHRINKING * before) & (last > _UNSETTLED * size)).any())


def truncated(model: Model, deadline: Deadline) -> Truncation:
    """The solution on a horizon that is long enough. It raises ComputationError if the objective does not settle."""
    rate = discount_rate(model.problem)
    unit = 1 / float(rate) if rate is not None and rate.is_number and rate > 0 else 0
    length = max(_FIRST * unit or _UNDISCOUNTED, 2 * (_last_event(model) - model.initial_time))
    outcome = search(replace(model.ending_at(model.initial_time + length), focus=0.5), deadline.share(_SHARE))
    if outcome.best is None:
        return Truncation(outcome)
    solved, is_doubled = [outcome.best], not unit
    while len(solved) < _MOST_HORIZONS and not _has_settled(outcome.model, solved, is_doubled):
        length = 2 * length if is_doubled else length + _STEP * unit
        progress(f"extending the horizon to {length:.4g}")
        if (longer := _longer(outcome, solved[-1], length, deadline)).best is None:
            break
        outcome = longer
        solved.append(longer.best)
    error, objectives = _remainder(outcome.model, solved, is_doubled), [one.found.objective for one in solved]
    if error > _UNSETTLED * abs(objectives[-1]) + NEGLIGIBLE:
        if deadline.has_passed:
            raise TimeoutError
        sign = -1 if model.problem.maximize else 1
        values = ", ".join(f"{sign * one.found.objective:.6g} up to {one.found.final_time:.4g}" for one in solved[-3:])
        raise ComputationError(
            f"the solution did not settle as the horizon grew (the objective is {values}); "
            "the integral may diverge, a constraint may fail at last, or time may need a larger unit"
        )
    if _ends_with_a_dash(outcome.model, solved[-1]):
        raise ComputationError(
            "each finite horizon ends with a dash that an infinite one does not allow; "
            "check that the path can settle where the conditions and the terminal cost at infinity want it"
        )
    return Truncation(outcome, error, _agreeing(outcome.model, solved[-2].found, solved[-1].found))
