"""The built-ins that hand a formula to SymPy, such as simplify and int. An integral is checked first."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym import limits
from ocsym.algebra.atoms import FUNCTIONS, ROUGH
from ocsym.algebra.functions import ROOT, Absolute, RootOf, Signum, ordered
from ocsym.algebra.signs import Witness
from ocsym.errors import InputError
from ocsym.language.arithmetic import angle, describe, expandable, operate, scalar, whole
from ocsym.language.laws import is_law, law
from ocsym.language.scope import Scope
from ocsym.values import Value, entries, is_relation, mapped


def is_elementary(expr: sp.Basic) -> bool:
    known = (*FUNCTIONS, RootOf, AppliedUndef, sp.re, sp.im, sp.factorial)
    return all(isinstance(f, known) for f in expr.atoms(sp.Function)) and not expr.has(sp.RootOf, sp.RootSum, sp.Order)


def for_sympy(scope: Scope, expr: sp.Basic, positive: Iterable[sp.Expr] = (), **default: bool) -> sp.Basic:
    """Exact, with SymPy's abs, and with symbols that know their signs."""

    def known(s: sp.Symbol) -> sp.Symbol:
        sign = (
            {"negative": True}
            if -s in scope.positive
            else {"positive": True}
            if s in (*scope.positive, *positive)
            else default
        )
        return sp.Symbol(s.name, **sign)

    exact = expr.xreplace({f: sp.Rational(str(f)) for f in expr.atoms(sp.Float)})
    signed = exact.xreplace({s: known(s) for s in exact.atoms(sp.Symbol) if not s.name.startswith("_")})
    return signed.replace(Absolute, sp.Abs).replace(Signum, sp.sign)


def from_sympy(scope: Scope, expr: sp.Basic) -> sp.Expr:
    bare = expr.replace(sp.Abs, Absolute).replace(sp.sign, Signum)
    return scope.substituted(bare.xreplace({s: sp.Symbol(s.name) for s in bare.free_symbols}), {})


def through(operation: Callable[[sp.Expr], sp.Expr]) -> Callable[[Scope, Value], Value]:
    """An operation on each formula in a value. A result that needs a function the language lacks is not taken."""

    def each(scope: Scope, expr: sp.Expr) -> sp.Expr:
        result = operation(for_sympy(scope, scope.unified(expr), real=True))
        return from_sympy(scope, result) if is_elementary(result) else expr

    return lambda scope, value: mapped(lambda expr: each(scope, expr), value)


def integral(scope: Scope, integrand: Value, over: Value) -> Value:
    variable, ends = (over.lhs, over.rhs) if is_relation(over) else (over, None)
    if not isinstance(variable, sp.Symbol) or not (ends is None or is_relation(ends, "..")):
        raise InputError(f"integrate over a name, as t, or a range, as t = 0..1, not {describe(over)}")
    span = (variable,) if ends is None else (variable, scalar(ends.lhs), scalar(ends.rhs))
    return mapped(lambda e: sp.Integral(scope.lifted(e) if variable == scope.time else e, span), integrand)


def _has_slope(result: sp.Expr, integrand: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether, at a random point, the integrand is the derivative of the result."""
    witness = Witness(0, frozenset(s for s in integrand.free_symbols if s.is_negative))
    with suppress(ArithmeticError, ValueError, AttributeError):
        slope, given = (
            witness(e.replace(sp.Abs, Absolute).replace(sp.sign, Signum)) for e in (result.diff(variable), integrand)
        )
        return abs(slope - given) <= 1e-7 * abs(given)
    return sp.simplify(result.diff(variable) - integrand) == 0


def _evaluated(scope: Scope, inert: sp.Integral) -> sp.Expr:
    """With its parameters positive, which is said where it matters. Left as it is if the answer has conditions."""
    variables = [limit[0] for limit in inert.limits]
    parameters = ordered(inert.function.free_symbols - {*variables})
    own = for_sympy(scope, inert, parameters, real=True)
    result = own.doit(deep=False).replace(
        lambda e: isinstance(e, sp.Piecewise) and e.args[0].cond.func is sp.Ne, lambda e: e.args[0].expr
    )
    (variable, *ends), *more = own.limits
    if (
        not is_elementary(result)
        or result.has(sp.nan, sp.zoo, sp.AccumBounds)
        or not (ends or more or result.has(sp.Integral) or _has_slope(result, own.function, variable))
    ):
        return inert
    result = from_sympy(scope, result)
    signed = [e for e in result.atoms(sp.Pow, sp.log) if not e.is_Pow or not e.exp.is_Integer]
    matter = [
        p
        for p in parameters
        if (inert.has(sp.oo, -sp.oo, *ROUGH) or any(e.has(p) for e in signed)) and not {p, -p} & {*scope.positive}
    ]
    if matter and not result.has(sp.Integral):
        scope.note(f"taken as positive: {', '.join(p.name for p in matter)}")
    return result


def collect(scope: Scope, value: Value, names: Value) -> Value:
    return mapped(lambda e: sp.collect(sp.expand(expandable(e)), [scalar(v) for v in entries(angle(names))]), value)


def simplify(scope: Scope, value: Value, *hints: Value) -> Value:
    """Maple's hints, such as trig, change nothing."""
    if wrong := [hint for hint in hints if not isinstance(hint, sp.Symbol)]:
        raise InputError(f"simplify takes no {describe(wrong[0])}; use assume or subs")
    return through(lambda e: sp.simplify(expandable(e), doit=False))(scope, value)


def value_of(scope: Scope, value: Value) -> Value:
    result = mapped(lambda e: e.replace(lambda a: isinstance(a, sp.Integral), lambda a: _evaluated(scope, a)), value)
    return law(result.lhs, scope.time) if is_law(result) else result


def evalf(scope: Scope, value: Value, digits: Value = None) -> Value:
    digits = scope.values.get("Digits", sp.Integer(10)) if digits is None else digits
    if not 1 <= (n := whole(digits, "the number of digits")) <= limits.EXPONENT:
        raise InputError(f"the number of digits must be from 1 to {limits.EXPONENT}")

    def number(e: sp.Expr) -> sp.Expr:
        roots = {r: Witness(0)(r) for r in e.atoms(RootOf) if not r.free_symbols}
        return e.xreplace({r: sp.Float(z.real) + sp.I * sp.Float(z.imag) for r, z in roots.items()}).evalf(
            min(n, 14) if roots else n
        )

    return mapped(number, value)


def root_of(scope: Scope, polynomial: Value, index: Value) -> Value:
    own = expandable(scalar(polynomial))
    if not own.is_polynomial(ROOT) or not 1 <= whole(index, "the index") <= sp.degree(own, ROOT):
        raise InputError("RootOf takes a polynomial in _Z, and an index from 1 to its degree")
    return RootOf(own, index)


def part(which: sp.FunctionClass) -> Callable[[Scope, Value], Value]:
    return lambda scope, z: which(z, evaluate=False) if isinstance(z, RootOf) else through(which)(scope, z)


def arctan(scope: Scope, y: Value, x: Value = None) -> Value:
    return (
        operate(sp.atan, [y])
        if x is None
        else operate(
            lambda b, a: sp.atan2(b, a) if a.is_number and b.is_number else 2 * sp.atan(b / (sp.sqrt(a**2 + b**2) + a)),
            [y, x],
        )
    )
