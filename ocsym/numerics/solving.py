"""From a start to a solution on its mesh: in the right units, with time to reach the end, and on the right arcs."""

from dataclasses import replace

import numpy as np

from ocsym.numerics.arcs import cut_into_arcs, keeps_its_sides, unsettled
from ocsym.numerics.collocation import DIVERGING, Collocation, units_of
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import Trajectory

RUNAWAY = "the objective improves without limit"

_OTHER_SIZE = 1e3  # A factor by which IPOPT's absolute tolerances no longer fit.
_OUTGROWN = 100  # One step of the units.
_BOTTOMLESS = -1e10  # An objective that is still falling below this is taken to have no least value.
_GROWTH = 1.1  # A factor of change that is no noise, and still near enough to start from.
_PLAYS = (1e-2, 1e-5, 1e-9)  # The steps of the play of the ties. Each solution is near enough to start the next.
_RECUTS = 6  # The arcs settle in two or three cuts, or else they cycle.


def with_final_time(collocation: Collocation, start: Trajectory, stretch: float) -> Trajectory:
    """The solution with the free horizon held at a multiple of that of the start."""
    model = collocation.model
    held = model.ending_at(model.times(start, stretch))
    return _rescaled(Collocation(held, collocation.deadline, collocation.share), start)


def _runs_away(model: Model, found: Trajectory, again: Trajectory) -> bool:
    """Whether a second solve outgrows the units of the first as well, while its objective falls without end."""
    grows = again.failure == DIVERGING or (units_of(model, again) > _OUTGROWN * units_of(model, found)).any()
    return grows and again.objective < _BOTTOMLESS and again.is_feasible


def _escapes(model: Model, start: Trajectory, found: Trajectory) -> bool:
    """Whether a state, a control or the final time has grown, and not only the objective."""
    return (units_of(model, found) > units_of(model, start))[
        :-1
    ].any() or found.final_time > _OTHER_SIZE * start.final_time


def _shrinks(before: Trajectory, after: Trajectory) -> bool:
    return _OTHER_SIZE * abs(after.objective) < abs(before.objective)


def _rescaled(collocation: Collocation, start: Trajectory) -> Trajectory:
    """A solution in units that suit it.

    IPOPT's tolerances are absolute, so a result of another size than its start is solved again in its own units.

    It fails if it outgrows those too, or if its objective keeps shrinking towards zero while its states keep growing.
    In both cases there is no optimum to settle on.
    """
    model, found = collocation.model, collocation(start)
    if not found.solved and units_of(model, start)[-1] < 1:  # The objective may be zero, and its small unit mere noise.
        return collocation(replace(start, objective=1.0))
    factors = units_of(model, found) / units_of(model, start)
    if not found.is_feasible or np.maximum(factors, 1 / factors).max() < _OTHER_SIZE:
        return found
    again = collocation(found)
    if _runs_away(model, found, again):
        return again.failed(RUNAWAY if _escapes(model, start, again) else "the objective runs into a pole")
    if _shrinks(found, again) and not np.isfinite(collocation.model.bounds).all():
        third = collocation(again)
        if _shrinks(again, third) and np.ptp(third.x) > _GROWTH * np.ptp(again.x) + 1:
            return third.failed("the objective only levels off as the states grow")
    if found.solved and not again.solved and found.objective >= _BOTTOMLESS:
        return found
    return again


def _with_time_to_spare(collocation: Collocation, start: Trajectory) -> Trajectory:
    """A solution, for which the end conditions are met first on a longer horizon if a free one shrinks too soon."""
    model, found = collocation.model, _rescaled(collocation, start)
    if found.solved or found.failure == RUNAWAY or not model.has_free_end or not model.minimises:
        return found
    held = with_final_time(collocation, start, _GROWTH)
    return _rescaled(collocation, held) if held.solved else found


def _tightened(collocation: Collocation, start: Trajectory) -> Trajectory:
    """A solution whose ties are tightened step by step.

    A start that was once a solution skips the first step, to keep its branch.
    """
    if not collocation.model.is_tied:
        return _with_time_to_spare(collocation, start)
    found = start
    for play in _PLAYS[1:] if start.play else _PLAYS:
        found = _with_time_to_spare(collocation, found.with_play(play))
        if not found.solved:
            break
    return found


def solved_from(collocation: Collocation, start: Trajectory) -> Trajectory:
    """A solution on the mesh of the start, or a trajectory with a `failure`.

    Each arc is solved with the formulas of one side of each switch. A result that strays to another side solves
    nothing, so it is cut into arcs anew and solved again. If that does not settle, it fails.
    """
    model = collocation.model
    if not model.switches:
        return _tightened(collocation, start)
    found = start
    for _ in range(_RECUTS):
        found = _tightened(collocation, found if keeps_its_sides(model, found) else cut_into_arcs(model, found))
        if keeps_its_sides(model, found):
            return found
        if not np.isfinite(found.x).all() or collocation.deadline.has_passed:
            break
    return found.failed(unsettled(model))
