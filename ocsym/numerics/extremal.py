"""A numeric extremal with the laws along it, or an error that says what is known of a problem without one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import sympy as sp

from ocsym.constraint import spelt
from ocsym.errors import ComputationError
from ocsym.limits import progress, within
from ocsym.numerics import notes
from ocsym.numerics.collocation import NOT_MET, OUT_OF_TIME
from ocsym.numerics.confirmation import solved_again, undecided
from ocsym.numerics.contacts import binding, contacts
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.drift import columns, laws_along
from ocsym.numerics.endless import Truncation, truncated
from ocsym.numerics.formulation import model_of
from ocsym.numerics.infeasibility import why_infeasible
from ocsym.numerics.model import Model
from ocsym.numerics.objections import against_the_jumps, gain_left
from ocsym.numerics.readiness import checked_ends
from ocsym.numerics.search import Outcome, search
from ocsym.numerics.solution import Solution, Stretch
from ocsym.numerics.solving import RUNAWAY
from ocsym.numerics.structure import arcs_of
from ocsym.numerics.trajectory import Array, Pair, Trajectory
from ocsym.problem import Problem
from ocsym.stages.principle.as_states import Augmented, as_states
from ocsym.stages.principle.ends import Ends

_SOLVING = 0.9  # The share of the time for all solving. The rest is for IPOPT's last iteration and the last check.
_CONFIRMING = 0.8  # The share of what is then left for the second solve.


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

    def pair(self, deadline: Deadline, is_pulled: bool = True) -> Pair | None:
        """What is shown of this solution and of a second one, if that is found."""
        if not self.model.minimises:  # There is no objective to leave anything open.
            return Pair(self.found, self.found)
        progress("confirming the solution")
        pair = solved_again(self.model, self.found, self.error, deadline, is_pulled)
        return pair and Pair(*map(self.shown, pair))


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
    gain, is_inexact = gain_left(model, shown)
    said = [*notes.on_the_solution(model, shown)]
    if outcome.best.is_cut_short:
        said.append(notes.CUT_SHORT)
    if outcome.has_rival:
        said.append(notes.RIVAL)
    if is_inexact:
        said.append(notes.INEXACT)
    if truncation.intervals:
        said += notes.on_an_infinite_horizon(model, found, shown)
    elif found.lost:
        said.append(notes.on_a_lost_tail(model, found))
    return replace(result, error=result.error + gain, notes=said)


def _named(variables: Sequence[sp.Symbol], rows: Array) -> dict[str, list[float]]:
    return {variable.name: row.tolist() for variable, row in zip(variables, rows)}


def _in_stated_names(augmented: Augmented, stretches: Sequence[Stretch]) -> list[Stretch]:
    """A costate that is a multiplier gets that name. The totals of the integrals and other costates are left out."""
    stated, problem = augmented.stated, augmented.problem
    names = {z.name: name.name for name, z in augmented.constants.items()}
    added = {z.name for z in (*problem.states[len(stated.states) :], *problem.costates[len(stated.states) :])}
    kept = (one for one in stretches if one.variable in names or one.variable not in added)
    return [replace(one, variable=names.get(one.variable, one.variable)) for one in kept]


def extremal(problem: Problem, deadline: Deadline) -> Solution:
    """The numeric extremal of a problem, with its laws, arcs and contacts.

    It raises ComputationError if no start gives a solution that passes its checks, and TimeoutError if time ran out.
    """
    with np.errstate(all="ignore"):
        ends = checked_ends(problem)
        augmented = as_states(ends)
        result = within(deadline.remaining, lambda: _solved(ends, augmented.problem, deadline.share(_SOLVING)))
        model, found, said = result.model, result.shown(result.found), result.notes
        second, is_whole = result.pair(deadline.share(_CONFIRMING)), found is result.found
        drifts, completeness = laws_along(augmented, model, found, deadline)
        pair = cache(lambda: result.pair(deadline, is_pulled=False) or Pair(found, found))  # A pull may close a gap.
        touching = contacts(model, found, pair)
        tight = binding(augmented, model, found, pair) if is_whole else ()
        arcs = arcs_of(model, found, touching)
        in_doubt = _in_stated_names(augmented, undecided(model, found, second, arcs))
    if in_doubt:
        said.append(notes.on_the_undecided(model, found, in_doubt) if second else notes.UNCONFIRMED)
    real = [drift for drift in drifts if np.isfinite(drift.drift)]
    if len(real) < len(drifts):
        said.append(f"Laws left out for having no finite real value along it: {len(drifts) - len(real)}.")
    table = columns(model, found)
    rows = dict(zip([*model.problem.states, *model.problem.costates], [*table.states, *table.costates]))
    idle = [problem.multipliers[c] for c in augmented.integrals if is_whole and not c.is_equality and c not in tight]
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
        notes=said,
        arcs=arcs,
        constants={
            name.name: 0.0 if name in idle else float(np.median(rows[z])) for name, z in augmented.constants.items()
        },
        contacts=touching,
        binding=tight,
        is_whole=is_whole,
        undecided=in_doubt,
    )
