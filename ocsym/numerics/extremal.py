"""A numeric extremal with the laws along it, or an error that says what is known of a problem without one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import sympy as sp

from ocsym.algebra.exact.functions import Signum
from ocsym.constraint import spelt
from ocsym.errors import ComputationError
from ocsym.limits import within
from ocsym.numerics.collocation import NOT_MET, OUT_OF_TIME, Collocation
from ocsym.numerics.contacts import binding, contacts
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.drift import columns, laws_along
from ocsym.numerics.endless import Truncation, truncated
from ocsym.numerics.fading import faint_head, with_its_tail
from ocsym.numerics.formulation import model_of
from ocsym.numerics.infeasibility import why_infeasible
from ocsym.numerics.model import Model
from ocsym.numerics.objections import against_the_jumps, gain_left, impulses
from ocsym.numerics.plateaus import dawdles, on_a_plateau, still_moving
from ocsym.numerics.readiness import checked_ends
from ocsym.numerics.refinement import Refined
from ocsym.numerics.search import Outcome, search
from ocsym.numerics.shortfall import with_better_controls
from ocsym.numerics.solution import Solution
from ocsym.numerics.solving import RUNAWAY
from ocsym.numerics.structure import arcs_of, blurred
from ocsym.numerics.trajectory import Array, Pair, Trajectory
from ocsym.problem import Problem
from ocsym.stages.principle.as_states import as_states
from ocsym.stages.principle.ends import Ends

_SOLVING = 0.9  # The share of the time for all solving. The rest is for IPOPT's last iteration and the last check.
_BARRIERS_APART = 1e3  # The ratio of the barriers of two solutions that are compared.
_FOR_THE_BARRIER, _FEW_ITERATIONS = 0.5, 100  # What the second may take: a share of the time, and so many iterations.
_NEAR_A_LIMIT = 1e-2  # A share of the size of the states.


def _error(outcome: Outcome) -> Exception:
    """What is known of a problem that no start solved."""
    model, failures = outcome.model, outcome.failures
    if outcome.objection:
        return ComputationError(outcome.objection)
    if model.minimises and RUNAWAY in failures:
        return ComputationError(
            f"the problem appears to be unbounded: {RUNAWAY}; add bounds or end conditions, "
            "or a guess near a local optimum"
        )
    if failures[-1] == OUT_OF_TIME:
        return TimeoutError()
    advice = "give a guess, or check that an optimum exists"
    if model.focus < 1 and not model.problem.on_the_path:  # Each finite horizon would then end by going into debt.
        advice = (
            f"a stock may need a bound, such as {model.problem.states[0]} >= 0, or a value at infinity; or {advice}"
        )
    elif set(failures) == {NOT_MET}:
        advice = "the problem may have no admissible path, so try a longer horizon or wider bounds, or give a guess"
    elif model.kinks:
        advice = f"the cause may be the kink of {' or '.join(map(spelt, model.kinks))}; smooth it, or {advice}"
    elif model.fences:
        advice = f"the data may jump at {spelt(model.fences[0].gap)} = 0; smooth it, or {advice}"
    causes = "; ".join(sorted(set(failures)))
    return ComputationError(f"no start succeeded: the solver did not converge ({causes}); {advice}")


def _notes(model: Model, best: Refined, has_rival: bool) -> list[str]:
    notes = ["This is a local solution; a better one may exist, unless pmp shows a sufficient condition."]
    if not model.minimises:
        notes = ["Under a force there is no minimum: this is a local solution of the Pontryagin system."]
    elif with_better_controls(model, best.found):
        notes = ["Another value of a control makes H greater, so this is at best a weak local optimum."]
    if model.has_free_end:
        notes.append(f"The final time {model.equations.final_time} is free.")
    if model.stepped:
        notes.append("A control that enters linearly is held constant on each interval of the mesh.")
    for u, time in impulses(model, best.found):
        notes.append(
            f"{model.problem.names.written(u)} appears to be an impulse near {model.problem.time} = {time:.3g}. "
            "If so, the objective is a limit that no control attains; bound the control to get an optimum."
        )
    if best.is_cut_short:
        notes.append(
            "The time limit stopped the refinement of the mesh. So no error below 0.1% is claimed, "
            "and the arcs and the active constraints are not reliable."
        )
    if has_rival:
        notes.append("Another start reached a better objective on the coarse mesh, but then failed.")
    return notes


@dataclass(frozen=True)
class _Result:
    """The solution that was `found`, with its model, error and notes. Only its first `intervals` can be trusted."""

    model: Model
    found: Trajectory
    intervals: int
    error: float
    notes: list[str]

    def shown(self, found: Trajectory) -> Trajectory:
        return found.until(self.intervals, self.model.initial_time) if self.intervals < found.intervals else found

    def under_two_barriers(self, deadline: Deadline) -> Pair:
        """What is shown of this solution and of one under another barrier. The weaker may be too weak to converge."""
        for factor in (_BARRIERS_APART, 1 / _BARRIERS_APART):
            options = {"obj_scaling_factor": factor, "max_iter": _FEW_ITERATIONS}
            collocation = Collocation(self.model, deadline, _FOR_THE_BARRIER, options)
            if (other := with_its_tail(collocation, collocation(self.found))).solved:
                sharp, blunt = sorted((other, self.found), key=lambda one: one.duality_gap)
                return Pair(self.shown(sharp), self.shown(blunt))
        return Pair(same := self.shown(self.found), same)


def _of_what_is_left_open(model: Model, found: Trajectory, pair: Callable[[], Pair]) -> Iterator[str]:
    """The notes on the variables that the objective does not determine."""
    written = model.problem.names.written
    for c in (c for c in model.problem.on_the_path if c.gap.has(Signum) and not c.is_equality):
        yield f"The constraint {c} has a step, so the times at which it is active are not reliable."
    if flat := on_a_plateau(model, found) or still_moving(model, found, pair):
        yield f"Values of {', '.join(map(written, flat))} much further out are no worse, so there may be no optimum."
    if model.minimises and model.has_free_end and dawdles(model, found):
        yield "For a while the path adds next to nothing, so the final time is uncertain, and may be on a bound."
    for u in blurred(model, found, pair):
        yield f"{written(u)} matters so little to the objective that its arcs are blurred, and may not be singular."


def _of_the_limits(model: Model, shown: Trajectory) -> Iterator[str]:
    """The notes on each state that has not come half the way to the value that it is to have at infinity."""
    for x, value in model.given[1].items():
        first, last = np.abs(shown.x[model.equations.states.index(x), [0, -1]] - float(value))
        if last > first / 2 + _NEAR_A_LIMIT * np.abs(shown.x).max():
            yield (
                f"{model.problem.names.written(x)} has not come near its value at infinity. "
                "If it never does, the objective is a limit that no path attains."
            )


def _of_the_fading(model: Model, found: Trajectory) -> Iterator[str]:
    """The notes on those parts of the path that the objective does not determine."""
    t, times = model.problem.time, model.times(found, found.mesh)
    if head := faint_head(model, found):
        yield (
            f"Before {t} = {times[head]:.4g} the path matters very little to the objective. "
            "Its values, arcs and active constraints there are not reliable."
        )
    if found.lost and model.focus == 1:
        yield (
            f"The path is shown only up to {t} = {times[-1 - found.lost]:.4g}, with its arcs and active constraints. "
            f"From there to {times[-1]:.4g} it matters too little to the objective for the solver to find it."
        )


def _solved(ends: Ends, problem: Problem, deadline: Deadline) -> _Result:
    model = model_of(problem, (ends.start, ends.end))
    if reason := why_infeasible(model):
        raise ComputationError(f"the problem is infeasible: {reason}")
    if objection := against_the_jumps(model):
        raise ComputationError(objection)
    truncation = truncated(model, deadline) if ends.end == sp.oo else Truncation(search(model, deadline))
    outcome = truncation.outcome
    if outcome.best is None:
        raise _error(outcome)
    model, found = outcome.model, outcome.best.found
    intervals = min(truncation.intervals or found.intervals, found.intervals - found.lost)
    result = _Result(model, found, intervals, outcome.best.claimed_error + truncation.error, [])
    shown = result.shown(found)
    notes = _notes(model, replace(outcome.best, found=shown), outcome.has_rival)
    gain, is_inexact = gain_left(model, shown)
    if is_inexact:
        notes.append("H' = dH/dt holds only roughly, so this is not quite an extremal. The error allows for that.")
    if truncation.intervals:
        notes.append(
            f"The infinite horizon is the limit of finite ones. The last ended at {float(model.horizon[1]):.4g}. "
            "The error estimates the rest from the decay so far. The trajectory is shown as far as it had settled."
        )
        notes += _of_the_limits(model, shown)
    notes += _of_the_fading(model, found)
    return replace(result, error=result.error + gain, notes=notes)


def _named(variables: Sequence[sp.Symbol], rows: Array) -> dict[str, list[float]]:
    return {variable.name: row.tolist() for variable, row in zip(variables, rows)}


def extremal(problem: Problem, deadline: Deadline) -> Solution:
    """The numeric extremal of a problem, with its laws, arcs and contacts.

    It raises ComputationError if no start gives a solution that passes its checks, and TimeoutError if time ran out.
    """
    with np.errstate(all="ignore"):
        ends = checked_ends(problem)
        augmented = as_states(ends)
        result = within(deadline.remaining, lambda: _solved(ends, augmented.problem, deadline.share(_SOLVING)))
        model, found, notes = result.model, result.shown(result.found), result.notes
        drifts, completeness = laws_along(augmented, model, found, deadline)
        pair, is_whole = cache(lambda: result.under_two_barriers(deadline)), found is result.found
        touching = contacts(model, found, pair)
        tight = binding(augmented, model, found, pair) if is_whole else ()
        notes += _of_what_is_left_open(model, found, pair)
    real = [drift for drift in drifts if np.isfinite(drift.drift)]
    if len(real) < len(drifts):
        notes.append(f"Laws left out for having no finite real value along it: {len(drifts) - len(real)}.")
    table = columns(model, found)
    rows = dict(zip([*model.problem.states, *model.problem.costates], [*table.states, *table.costates]))
    return Solution(
        problem=problem,
        objective=-found.objective if problem.maximize else found.objective,
        error=result.error,
        time=table.times.tolist(),
        states=_named(problem.states, table.states),
        controls=_named(problem.controls, table.controls),
        costates=_named(problem.costates, table.costates),
        laws=real,
        completeness=completeness,
        notes=notes,
        arcs=arcs_of(model, found, touching),
        constants={name.name: float(np.median(rows[z])) for name, z in augmented.constants.items()},
        contacts=touching,
        binding=tight,
        is_whole=is_whole,
    )
