"""When a stationary point is the maximum: the function is concave, on a domain that is convex.

A symmetric matrix is negative semidefinite if the pivots of its elimination are negative or zero. So the question is
one of signs, which `inequalities` proves. The sign of a pivot may depend on names other than the variables, as that of
m*u^2 does. It is then returned as a formula, and the caller states it as a condition.
"""

from collections.abc import Iterator, Sequence

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, denominators, is_affine, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, Scalar, size
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive, possible_signs
from ocsym.algebra.real.kinks import breaks, domain
from ocsym.algebra.real.zeros import Values, at
from ocsym.algebra.writing.forms import tidy

Symbols = Sequence[sp.Symbol]
Facts = Sequence[sp.Expr]


def _pivots(matrix: list[list[Scalar]]) -> Iterator[Scalar | None]:
    """The pivots on the diagonal, in order. They end with None at a zero whose row is not zero: a saddle."""
    while matrix:
        (pivot, *top), *rows = matrix
        if not pivot and any(top):
            yield None
            return
        yield pivot
        matrix = [[a - first * b / pivot for a, b in zip(row, top)] if first else row for first, *row in rows]


def _sign(field: Field, a: Scalar, variables: Symbols, positive: Facts) -> sp.Expr | None:
    """A formula free of the variables that has the sign of `a`, except where `a` vanishes."""
    if not size(a):
        return sp.sign(field.expr(a))
    open_factors, number = ONE, a
    for factor, power in field.factor(a):
        number /= factor**power
        if power % 2 == 0:
            continue
        signs = possible_signs(field.expr(factor), positive) - {0}
        if len(signs) == 1:
            open_factors *= min(signs)
        elif field.symbols(factor).isdisjoint(variables):
            open_factors *= factor
        else:
            return None
    return sp.sign(field.expr(number)) * tidy(field, open_factors)


def _hessian_signs(expr: sp.Expr, variables: Symbols, positive: Facts, values: Values) -> list[sp.Expr] | None:
    slopes = [expr.diff(u) for u in variables]
    hessian = [[at(slope.diff(v), values) for v in variables] for slope in slopes]
    field = Field([entry for row in hessian for entry in row], [variables], positive)
    if any(e.has(*variables) and not is_nonnegative(e, positive) for e in field.taken):
        return None  # The roots were simplified for a part of the domain only.
    signs = []
    for pivot in _pivots([[field(entry) for entry in row] for row in hessian]):
        if pivot is None or (sign := _sign(field, pivot, variables, positive)) is None:
            return None
        signs.append(sign)
    return signs


def is_concave(expr: sp.Expr, variables: Symbols, positive: Facts) -> bool:
    """Whether that is shown, with no condition on other names."""
    signs = signature(expr, variables, positive)
    return signs is not None and all(is_nonnegative(-sign, positive) for sign in signs)


def _convex_part(facts: Facts, variables: Symbols) -> list[sp.Expr]:
    """The facts that are shown to be concave, and so hold on a convex set. u^2 - 1 > 0 is not among them."""
    affine = [fact for fact in facts if is_affine(fact, *variables)]
    return [*affine, *(fact for fact in facts if fact not in affine and is_concave(fact, variables, affine))]


def _is_smooth_throughout(expr: sp.Expr, variables: Symbols, positive: Facts) -> bool:
    """Whether the domain is shown to be convex, inside a convex set of facts, and to hold no kink, jump or pole."""
    expr = standard(expr)
    ends = [g for g in domain(expr) if g.has(*variables)]
    inside = [*positive, *domain(expr)]
    poles = (g for g in denominators(expr) if g.has(*variables))
    if any(kink.has(*variables) for kink in expr.atoms(*ROUGH)) or not all(is_nonzero(g, inside) for g in poles):
        return False
    # A root is defined where its radicand touches zero. A logarithm or a pole is not, and that cuts the domain.
    undefined_at_zero = {log.args[0] for log in expr.atoms(sp.log)}
    undefined_at_zero |= {power.base for power in expr.atoms(sp.Pow) if not is_positive(power.exp, positive)}
    cutting = [g for g in ends if not (is_positive if g in undefined_at_zero else is_nonnegative)(g, positive)]
    off_the_ends = [*positive, *(g for g in domain(expr) if g in cutting or g not in ends)]  # The others may touch 0.
    return not breaks(expr, variables, off_the_ends) and all(is_concave(g, variables, positive) for g in cutting)


def signature(expr: sp.Expr, variables: Symbols, positive: Facts, values: Values | None = None) -> list[sp.Expr] | None:
    """For each pivot of the Hessian, a formula free of the variables that has its sign on the whole domain.

    It is None unless there are such formulas, and the function is smooth throughout. `values` are put in for other
    names. The function is concave if no sign is positive, and has one stationary point at most if all are negative.

    >>> c, u, m = sp.symbols("c u m")
    >>> signature(sp.log(c) - m * u**2, [c, u], []), signature(u**3, [u], [])
    ([-1, -m], None)
    """
    positive = _convex_part(positive, variables)
    if not _is_smooth_throughout(expr, variables, positive):
        return None
    return _hessian_signs(expr, variables, [*positive, *domain(standard(expr))], values or {})
