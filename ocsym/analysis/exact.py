"""The extremal in closed form, with what is known of whether it is optimal; or an error that says why there is none."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import sympy as sp

from ocsym import limits
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.errors import ComputationError, OcsymError
from ocsym.problem import Problem
from ocsym.stages.pmp.system import Pontryagin, pontryagin
from ocsym.stages.principle.admissible import maximiser
from ocsym.stages.principle.as_states import as_states
from ocsym.stages.principle.ends import Ends, horizon_of
from ocsym.stages.principle.exact import Extremal, exact_extremals
from ocsym.stages.principle.sufficiency import Sufficient, sufficient

_ADVICE = "pmp gives its equations, and solve without exact finds one numerically"
_SECONDS_FOR_SUFFICIENCY = 5
_DIGITS = 11  # Of a constant that was found by Newton's method.


@dataclass(frozen=True)
class ExactSolution:
    """`exact` maps the name of each state, control and costate to its formula, up to the `final_time`.
    It also has the value of each unknown, and of the multiplier of each integral.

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


def _value(one: Extremal) -> float:
    """The objective at the witness. An integral without a closed form is found by quadrature."""
    if not one.objective.has(sp.Integral):
        return float(one.witness(one.objective).real)
    number = one.objective.xreplace({k: one.witness.value_of(k) for k in one.constants}).evalf(_DIGITS)
    return float(sp.re(number)) if number.is_comparable else math.nan


def _best(ends: Ends, found: Sequence[Extremal]) -> Extremal:
    """The extremal with the best objective if there are no parameters, and otherwise one for positive parameters."""
    if len(found) == 1 or any(_has_parameters(ends, one) for one in found):
        return min(found, key=lambda one: sum(e.could_extract_minus_sign() for e in one.assumed))
    return (max if ends.problem.maximize else min)(found, key=_value)


def _numbers(ends: Ends, one: Extremal) -> dict[str, float]:
    fixed = [k for k in one.constants if sp.Tuple(*one.conditions).has(k) and not _has_parameters(ends, one)]
    return {k.name: round(float(one.witness.value_of(k)), _DIGITS) or 0.0 for k in fixed}


def _system(problem: Problem) -> Pontryagin:
    """The Pontryagin system with a formula for as many controls as possible.

    Some have one only as maximisers: an angle, or a control under a root, which needs a sign of psi.
    """
    system = pontryagin(problem, normal=True)
    if len(system.control) < len(problem.controls):
        best = maximiser(replace(problem, bounds={}))
        if len(best.formulas) == len(problem.controls) and not sp.Tuple(*best.formulas.values()).has(sp.Piecewise):
            return replace(system, control=best.formulas, provided=best.provided, maximises=True)
    return system


@limits.suspended()
def exact_solution(problem: Problem, seconds: float) -> ExactSolution:
    stated = Ends(problem, *horizon_of(problem))
    augmented = as_states(stated)
    if any(c.is_equality for c in problem.on_the_path):
        raise ComputationError(f"no closed form is sought under an equality on the path; {_ADVICE}")
    ends = replace(stated, problem=augmented.problem)
    try:
        system = limits.within(seconds, lambda: _system(replace(ends.problem, constraints=())))
        found = [] if system.is_convex else limits.within(seconds, lambda: exact_extremals(ends, system))
    except TimeoutError:
        raise ComputationError(f"no closed form was found in the time limit of {seconds:g} s; {_ADVICE}") from None
    if not found:
        between = ", with the controls between their bounds" if problem.bounds else ""
        between = " and keeps off the constraints" if problem.on_the_path else between
        raise ComputationError(f"no closed form was found for an extremal that meets the ends{between}; {_ADVICE}")
    best, theorem = _best(ends, found), None
    maximises = len(system.control) == len(problem.controls) and (system.maximises or bool(system.provided))
    with suppress(TimeoutError, OcsymError, ArithmeticError):
        theorem = limits.within(_SECONDS_FOR_SUFFICIENCY, lambda: sufficient(problem, stated, maximiser(problem)))
    if theorem and theorem.theorem == "Arrow" and not maximises:
        theorem = None
    if theorem:
        constants = {name: best.formulas[z] for name, z in augmented.constants.items()}
        provided = [e.xreplace(constants) for e in theorem.provided]
        is_refuted = any(is_nonnegative(-e) for e in provided)
        theorem = None if is_refuted else replace(theorem, provided=[e for e in provided if not e.is_number])
    signs = ((sp.Gt, best.assumed), (sp.Ne, best.nonzero), (sp.Ge, best.throughout))
    return ExactSolution(
        problem=problem,
        objective=best.objective,
        exact={v.name: best.formulas[v] for v in (*problem.states, *problem.controls, *problem.costates)}
        | {name.name: best.formulas[z] for name, z in augmented.constants.items()},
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
