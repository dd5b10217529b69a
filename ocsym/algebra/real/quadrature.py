"""A definite integral with a rigorous bound on its error, by Arb's quadrature in ball arithmetic.

A ball holds all values of the integrand on a piece of the range, so no peak, however narrow, is stepped over.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import sympy as sp
from flint import acb, arb, ctx

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.functions import Absolute, Signum
from ocsym.algebra.exact.witnesses import Witness
from ocsym.errors import InputError

Integrand = Callable[[acb, bool], acb]  # If the flag is set, the value must not be finite where it is not analytic.

_EVALUATIONS = 30_000  # About a second. A kink takes a thousand, and a pole takes them all.
_LOST_BITS = 3  # The errors of the pieces add up to a little more than was aimed at.
_GUARD_BITS = 30  # For what cancels between the pieces.


_OF_ONE_ARGUMENT: dict[object, Integrand] = {
    Absolute: lambda z, analytic: z.real_abs(analytic=analytic),
    Signum: lambda z, analytic: z.real_sgn(analytic=analytic),
    sp.log: lambda z, analytic: z.log(analytic=analytic),
    sp.atan: lambda z, analytic: acb("nan") if analytic and z.real.contains(0) and not abs(z.imag) < 1 else z.atan(),
    sp.asin: lambda z, analytic: acb("nan") if analytic and z.imag.contains(0) and not abs(z.real) < 1 else z.asin(),
    sp.exp: lambda z, _: z.exp(),
    sp.sin: lambda z, _: z.sin(),
    sp.cos: lambda z, _: z.cos(),
    sp.sinh: lambda z, _: z.sinh(),
    sp.cosh: lambda z, _: z.cosh(),
}


def in_balls(expr: sp.Expr, x: sp.Symbol, witness: Witness) -> Integrand:
    """A standard expression as a function of x. It raises KeyError for a function that has no values here."""
    if not expr.has(x):
        constant = witness.ball(expr)
        return lambda z, analytic: constant
    if expr == x:
        return lambda z, analytic: z
    first, *others = parts = [in_balls(argument, x, witness) for argument in expr.args]
    if expr.is_Add or expr.is_Mul:
        combined = sum if expr.is_Add else math.prod
        return lambda z, analytic: combined([part(z, analytic) for part in parts])
    if expr.is_Pow and expr.exp.is_Integer:
        return lambda z, analytic: first(z, analytic) ** int(expr.exp)
    if expr.is_Pow:
        return lambda z, analytic: first(z, analytic).pow(others[0](z, analytic), analytic=analytic)
    function = _OF_ONE_ARGUMENT[expr.func]
    return lambda z, analytic: function(first(z, analytic), analytic)


def enclosure(integrand: sp.Expr, limit: sp.Tuple, witness: Witness, digits: int) -> acb | None:
    """A ball that holds the integral at the witness, and aims at so many digits. It may be far wider.

    It is None for an infinite range, for an integrand that is unbounded, and for an arbitrary function.
    """
    x, *ends = limit
    bits = math.ceil(digits * math.log2(10))
    with suppress(InputError, KeyError, ArithmeticError, ValueError), ctx.workprec(bits + _GUARD_BITS):
        function, (low, high) = in_balls(standard(integrand), x, witness), map(witness.ball, ends)
        share, area = arb(2) ** -bits, acb(1)
        for _ in range(2):  # The first pass finds the size of the integral, if that is small.
            tolerance = share * min(area.abs_upper(), 1)
            area = acb.integral(function, low, high, rel_tol=share, abs_tol=tolerance, eval_limit=_EVALUATIONS)
            if not area.is_finite() or area.rel_accuracy_bits() >= bits - _LOST_BITS:
                break
        return area if area.is_finite() else None
    return None
