"""The search for the best local solution: seeded starts on a coarse mesh, of which the best is refined and checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ocsym.limits import progress
from ocsym.numerics.checking import NEGLIGIBLE
from ocsym.numerics.collocation import Collocation
from ocsym.numerics.continuation import continued
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.formulation import with_ties
from ocsym.numerics.lures import borders, lures
from ocsym.numerics.model import Model
from ocsym.numerics.objections import against_assumptions, against_the_principle, at_a_jump
from ocsym.numerics.refinement import Refined, refined
from ocsym.numerics.shortfall import with_better_angles, with_better_controls
from ocsym.numerics.solving import RUNAWAY, solved_from
from ocsym.numerics.starts import starts
from ocsym.numerics.trajectory import Trajectory

_STARTS = 4  # Enough to find the better of two branches.
_MOST_STARTS = 12  # While all of them fail. By then each trial horizon has been tried three times.
_LED_STARTS, _LED_SOLUTIONS = 8, 2  # For the continuation, if the first start has not even met the conditions.
_CLEARLY = 1e-3  # A share of the objective by which two meshes do not differ on one branch.
_SAME_DIGITS = 4  # Starts whose objectives agree this far are on one branch, and keep their order.

# Shares of the time that is left.
_UNTIED = 0.5  # For the kinks as they are, before they are tied.
_COARSE = 0.5  # For the starts together, once one of them has succeeded.
_ONE_START = 0.2  # For one run of IPOPT from a start.
_ONE_MESH = 0.8  # For one run of IPOPT on a finer mesh.


@dataclass(frozen=True)
class Outcome:
    """The solution of a model if one was found, why other tries failed, and the objection to one that converged.

    The solution `has_rival` if a try that failed had reached a better objective on the coarse mesh.
    """

    model: Model
    best: Refined | None
    failures: Sequence[str]
    objection: str = ""
    has_rival: bool = False


def search(model: Model, deadline: Deadline) -> Outcome:
    """The best solution that any start leads to.

    IPOPT takes most kinks as they are, but fails on one that the optimum rests on. So if a try fails, they are tied.
    """
    if not model.can_be_tied:
        return _best_survivor(model, deadline)
    untied = _best_survivor(model, deadline.share(_UNTIED))
    if untied.objection or (untied.best and not untied.failures):
        return untied
    tied = _best_survivor(with_ties(model), deadline)
    if untied.best is None or (tied.best and _is_better(tied.best.found, untied.best.found)):
        return tied
    return untied


def _is_better(found: Trajectory, other: Trajectory) -> bool:
    return found.objective < other.objective - _CLEARLY * abs(other.objective) - NEGLIGIBLE


def _coarse_tries(model: Model, deadline: Deadline) -> list[Trajectory]:
    """The result of each start, and of those made from the best. A guess chooses a branch, so one success will do."""
    collocation, patience = Collocation(model, deadline, _ONE_START), deadline.share(_COARSE)
    enough = 1 if model.problem.guess else _STARTS
    tries: list[Trajectory] = []
    for start in islice(starts(model), _STARTS if model.can_be_tied else _MOST_STARTS):
        progress(f"trying start {len(tries) + 1}")
        tries.append(solved_from(collocation, start))
        if len(tries) == 1 and not tries[0].is_feasible and model.minimises and not (model.kinks or model.switches):
            led = continued(Collocation(model, patience, _ONE_START), islice(starts(model), _LED_STARTS))
            tries += islice((found for found in led if found.solved), _LED_SOLUTIONS)
            if tries[-1].solved:
                break
        if deadline.has_passed:
            break
        if any(found.solved for found in tries) and (len(tries) >= enough or patience.has_passed):
            break
    solved = [found for found in tries if found.solved]
    if solved and model.minimises and not model.problem.guess:
        best = min(solved, key=lambda found: found.objective)
        if better := with_better_angles(model, best) or with_better_controls(model, best):
            tries.append(solved_from(collocation, better))
        for lure in lures(model, best):
            lured = solved_from(Collocation(lure, patience, _ONE_START), best)
            if lured.solved:
                tries.append(solved_from(collocation, lured))
    return tries


def _best_survivor(model: Model, deadline: Deadline) -> Outcome:
    """The best try that survives refinement and every objection.

    After one that runs away, meets a jump or breaks the principle, a worse one would mislead, and is not tried. Nor is
    a solution kept that has a rival where the data has kinks or jumps, since the optimum may well lie on one of them.
    """
    tries = _coarse_tries(model, deadline)
    failures = [found.failure for found in tries if not found.solved]
    unfinished = [found for found in tries if found.is_feasible and not found.solved]
    candidates = [found for found in tries if found.solved]
    if model.minimises:
        candidates.sort(key=lambda found: float(f"{found.objective:.{_SAME_DIGITS}g}"))
    violation = ""
    for candidate in candidates[: _STARTS + 1]:  # One may have been made from the best.
        if model.minimises and RUNAWAY in failures:
            break
        result = refined(Collocation(model, deadline, _ONE_MESH), candidate)
        found = result.found
        if not found.solved:
            failures.append(found.failure)
            unfinished.append(candidate)
            continue
        if objection := at_a_jump(model, found) or against_the_principle(model, found):
            return Outcome(model, None, failures, objection)
        if violation := against_assumptions(model, found):
            continue
        has_rival = model.minimises and any(_is_better(rival, found) for rival in unfinished)
        if has_rival and borders(model):
            return Outcome(model, None, [*failures, "the one that converged is worse than one that did not"])
        return Outcome(model, result, failures, has_rival=has_rival)
    return Outcome(model, None, failures, violation)
