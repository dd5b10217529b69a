"""A numeric extremal with the laws along it, or an error that says what is known of a problem without one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ocsym.constraint import spelt
from ocsym.errors import ComputationError
from ocsym.limits import within
from ocsym.numerics.collocation import OUT_OF_TIME
from ocsym.numerics.contacts import binding, contacts
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.drift import columns, laws_along
from ocsym.numerics.endless import Truncation, truncated
from ocsym.numerics.formulation import model_of
from ocsym.numerics.infeasibility import why_infeasible
from ocsym.numerics.model import Model
from ocsym.numerics.objections import against_the_jumps, gain_left, impulses
from ocsym.numerics.readiness import checked_ends
from ocsym.numerics.refinement import Refined
from ocsym.numerics.search import Outcome, search
from ocsym.numerics.shortfall import with_better_controls
from ocsym.numerics.solution import Solution
from ocsym.numerics.solving import RUNAWAY
from ocsym.numerics.structure import arcs_of
from ocsym.numerics.trajectory import Array, Trajectory
from ocsym.problem import Problem
from ocsym.stages.principle.as_states import as_states
from ocsym.stages.principle.ends import Ends

_SOLVING = 0.9  # The share of the time for all solving. The rest is for IPOPT's last iteration and the last check.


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
    elif model.kinks:
        advice = f"the cause may be the kink of {' or '.join(map(spelt, model.kinks))}; smooth it, or {advice}"
    elif model.fences:
        advice = f"the data may jump at {spelt(model.fences[0].gap)} = 0; smooth it, or {advice}"
    causes = "; ".join(sorted(set(failures)))
    return ComputationError(f"no start succeeded: the solver did not converge ({causes}); {advice}")


def _notes(model: Model, best: Refined, has_rival: bool) -> list[str]:
    notes = ["This is a local solution; a better one may exist."]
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
        notes.append("The time limit stopped the refinement of the mesh.")
    if has_rival:
        notes.append("Another start reached a better objective on the coarse mesh, but then failed.")
    return notes


@dataclass(frozen=True)
class _Result:
    """The part of the solution that is `shown`, with its model; and the error and the notes of the whole."""

    model: Model
    shown: Trajectory
    error: float
    notes: list[str]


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
    model, shown = outcome.model, outcome.best.found
    if truncation.intervals:
        shown = shown.until(truncation.intervals, model.initial_time)
    notes = _notes(model, replace(outcome.best, found=shown), outcome.has_rival)
    gain, is_inexact = gain_left(model, shown)
    if is_inexact:
        notes.append("H' = dH/dt holds only roughly, so this is not quite an extremal. The error allows for that.")
    if truncation.intervals:
        notes.append(
            f"The infinite horizon is the limit of finite ones. The last ended at {float(model.horizon[1]):.4g}. "
            "The error estimates the rest from the decay so far. The trajectory is shown as far as it had settled."
        )
    return _Result(model, shown, outcome.best.claimed_error + gain + truncation.error, notes)


def _named(variables: Sequence[sp.Symbol], rows: Array) -> dict[str, list[float]]:
    return {variable.name: row.tolist() for variable, row in zip(variables, rows)}


def extremal(problem: Problem, deadline: Deadline) -> Solution:
    """Raises ComputationError if no start gives a solution that passes its checks, or TimeoutError if time ran out."""
    with np.errstate(all="ignore"):
        ends = checked_ends(problem)
        augmented = as_states(ends)
        result = within(deadline.remaining, lambda: _solved(ends, augmented.problem, deadline.share(_SOLVING)))
        model, found, notes = result.model, result.shown, result.notes
        drifts, completeness = laws_along(augmented, model, found, deadline)
        touching = contacts(model, found)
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
        binding=binding(augmented, model, found) if ends.end != sp.oo else (),
    )
