"""Proofs that no trajectory meets the end conditions. That the solver finds none is no proof.

Two are tried: the linear end conditions contradict each other, or a state that is given at both ends would need a mean
rate that its dynamics reaches for no state and no control within the bounds.
"""

import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.functions import Signum, ordered
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.numerics.equations import Expressions
from ocsym.numerics.model import Model
from ocsym.numerics.nonsmooth import facts_of

_MARGIN = sp.Rational(1, 10**9)  # A mean rate that is reached exactly, at a bound, must not count as out of reach.


def _are_contradictory(conditions: Expressions) -> bool:
    """Whether the conditions that are linear, with rational coefficients, have no common solution."""
    unknowns = ordered(sp.Tuple(*conditions).free_symbols)
    if not unknowns:
        return False
    polynomials = (condition.as_poly(*unknowns) for condition in conditions)
    linear = [p.as_expr() for p in polynomials if p is not None and p.is_linear and p.domain in (sp.ZZ, sp.QQ)]
    return bool(linear) and sp.linsolve(linear, unknowns) == sp.EmptySet


def _is_out_of_reach(rate: sp.Expr, mean: sp.Expr, facts: Expressions) -> bool:
    """Whether a continuous rate is proved to stay above the mean, or below it, wherever the facts hold."""
    margin, excess = _MARGIN * (abs(mean) or 1), standard(rate) - mean
    return is_nonnegative(excess - margin, facts) or is_nonnegative(-excess - margin, facts)


def why_infeasible(model: Model) -> str:
    """The reason, if one is proved. Nothing is returned otherwise, and the problem may then be feasible or not."""
    problem, stated = model.problem, model.stated
    if model.minimises and _are_contradictory(stated.conditions):
        return "its end conditions contradict each other"
    if (
        model.has_free_end or model.horizon[1] == sp.oo or model.fences
    ):  # The facts leave out the bounds themselves, where a rate might jump.
        return ""
    (start, end), (initial, final) = model.horizon, model.given
    for x, rate in zip(problem.states, stated.rates):
        if x in initial and x in final and not rate.has(Signum):
            mean = (final[x] - initial[x]) / (end - start)
            if _is_out_of_reach(rate, mean, facts_of(problem, model.horizon)):
                name = problem.names.written(x)
                return (
                    f"{name} would need a mean rate of {float(mean):.10g} between its ends, which no control gives it"
                )
    return ""
