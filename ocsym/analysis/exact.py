"""The extremal in closed form, with what is known of whether it is optimal; or an error that says why there is none."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import sympy as sp

from ocsym import limits
from ocsym.errors import ComputationError, OcsymError
from ocsym.problem import Problem
from ocsym.stages.pmp.system import Pontryagin, pontryagin
from ocsym.stages.principle.ends import Ends, horizon_of
from ocsym.stages.principle.exact import Extremal, exact_extremals
from ocsym.stages.principle.maximising import maximiser
from ocsym.stages.principle.sufficiency import Sufficient, sufficient

_ADVICE = "pmp gives its equations, and solve without exact finds one numerically"
_SECONDS_FOR_SUFFICIENCY = 5
_DIGITS = 11  # Of a constant that was found by Newton's method.


@dataclass(frozen=True)
class ExactSolution:
    """`exact` maps the name of each state, control and costate to its formula, up to the `final_time`.

    Any `constants` that are left in them must make each of `conditions` vanish. Without parameters, `roots` has
    numbers that do so. Each of `assumptions` must hold, at all times
    if it has the time in it. The control `maximises` H if that was shown, and is otherwise only stationary.
    So many `others` were found that meet the conditions too.
    """

    schema: ClassVar[int] = 1
    problem: Problem
    objective: sp.Expr
    exact: Mapping[str, sp.Expr]
    initial_time: sp.Expr
    final_time: sp.Expr
    constants: Sequence[sp.Symbol]
    conditions: Sequence[sp.Expr]
    roots: Mapping[str, float]
    assumptions: Sequence[sp.Rel]
    maximises: bool
    sufficient: Sufficient | None
    others: int


def _has_parameters(ends: Ends, one: Extremal) -> bool:
    return bool(
        sp.Tuple(one.objective, *one.conditions, one.final_time).free_symbols - {*one.constants, ends.problem.time}
    )


def _best(ends: Ends, found: Sequence[Extremal]) -> Extremal:
    """The one with the best objective if there are no parameters, and otherwise one for positive parameters."""
    if any(_has_parameters(ends, one) or one.objective.has(sp.Integral) for one in found):
        return min(found, key=lambda one: sum(e.could_extract_minus_sign() for e in one.assumed))
    return (max if ends.problem.maximize else min)(found, key=lambda one: one.witness(one.objective).real)


def _numbers(ends: Ends, one: Extremal) -> dict[str, float]:
    fixed = [k for k in one.constants if sp.Tuple(*one.conditions).has(k) and not _has_parameters(ends, one)]
    return {k.name: round(float(one.witness.value_of(k)), _DIGITS) or 0.0 for k in fixed}


def _system(problem: Problem) -> Pontryagin:
    """Some controls have a formula only as maximisers: an angle, or one under a root, which needs a sign of psi."""
    system = pontryagin(problem, normal=True)
    if len(system.control) < len(problem.controls):
        best = maximiser(replace(problem, bounds={}))
        if len(best.formulas) == len(problem.controls) and not sp.Tuple(*best.formulas.values()).has(sp.Piecewise):
            return replace(system, control=best.formulas, provided=best.provided, maximises=True)
    return system


@limits.suspended()
def exact_solution(problem: Problem, seconds: float) -> ExactSolution:
    ends = Ends(problem, *horizon_of(problem))
    try:
        system = limits.within(seconds, lambda: _system(problem))
        found = [] if system.is_convex else limits.within(seconds, lambda: exact_extremals(ends, system))
    except TimeoutError:
        raise ComputationError(f"no closed form was found in the time limit of {seconds:g} s; {_ADVICE}") from None
    if not found:
        between = ", with the controls between their bounds" if problem.bounds else ""
        raise ComputationError(f"no closed form was found for an extremal that meets the ends{between}; {_ADVICE}")
    best, theorem = _best(ends, found), None
    maximises = len(system.control) == len(problem.controls) and (system.maximises or bool(system.provided))
    with suppress(TimeoutError, OcsymError, ArithmeticError):
        theorem = limits.within(_SECONDS_FOR_SUFFICIENCY, lambda: sufficient(problem, ends, maximiser(problem)))
    if theorem and theorem.theorem == "Arrow" and not maximises:
        theorem = None
    signs = ((sp.Gt, best.assumed), (sp.Ne, best.nonzero), (sp.Ge, best.throughout))
    return ExactSolution(
        problem=problem,
        objective=best.objective,
        exact={v.name: formula for v, formula in best.formulas.items()},
        initial_time=ends.start,
        final_time=best.final_time,
        constants=best.constants,
        conditions=best.conditions,
        roots=_numbers(ends, best),
        assumptions=[sign(e, 0, evaluate=False) for sign, formulas in signs for e in formulas],
        maximises=maximises,
        sufficient=theorem,
        others=len(found) - 1,
    )
