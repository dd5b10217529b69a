"""The built-ins that give a formula another form, such as simplify and evalf, or take a part of it, such as Re."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym import limits
from ocsym.algebra.exact.functions import ROOT, Absolute, Angle, RootOf, Signum, ordered
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.quadrature import enclosure
from ocsym.errors import ComputationError, InputError
from ocsym.language.arithmetic import angle, describe, expandable, operate, scalar, whole
from ocsym.language.builtins.translation import (
    exact,
    for_sympy,
    from_sympy,
    is_elementary,
    with_our_functions,
    with_plain_calls,
    with_sympy_functions,
)
from ocsym.language.scope import Scope
from ocsym.values import List, Set, Value, entries, mapped

_USUAL_DIGITS = sp.Integer(10)  # As in Maple.
_GUARD_DIGITS = 20  # Beyond those asked for, to which a root is computed.
_NEAR_ONE = 1e-5  # From here on, the distance from 1 costs a logarithm more digits than SymPy keeps in hand.
_ROOT_STEPS = 500  # Of the iteration for the roots of a polynomial.
_TIE_DIGITS = 9  # Complex roots whose real parts agree to so many places are ordered by their imaginary parts.


def through(operation: Callable[[sp.Expr], sp.Expr]) -> Callable[[Scope, Value], Value]:
    """An operation on each formula in a value. A result that needs a function the language lacks is not taken."""

    def each(scope: Scope, expr: sp.Expr) -> sp.Expr:
        result = operation(expandable(for_sympy(scope, scope.unified(with_plain_calls(expr)), real=True)))
        return from_sympy(scope, result) if is_elementary(result) else expr

    return lambda scope, value: mapped(lambda expr: each(scope, expr), value)


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """The operation of expand. It also writes out sines and cosines of sums and multiples."""
    return sp.expand(expandable(sp.expand_trig(expr)))


def collect(scope: Scope, value: Value, names: Value) -> Value:
    def collected(expr: sp.Expr) -> sp.Expr:
        return sp.collect(sp.expand(expandable(expr)), [scalar(name) for name in entries(angle(names))])

    return mapped(collected, value)


def simplify(scope: Scope, value: Value, *hints: Value) -> Value:
    """A shorter form of each formula in a value. Maple's hints, such as trig, change nothing."""
    for hint in hints:
        if not isinstance(hint, sp.Symbol):
            raise InputError(f"simplify takes no {describe(hint)}; use assume or subs")
    return through(lambda expr: sp.simplify(expr, doit=False))(scope, value)


# Numbers


def evalf(scope: Scope, value: Value, digits: Value = None) -> Value:
    if digits is None:
        digits = scope.values.get("Digits", _USUAL_DIGITS)
    precision = whole(digits, "the number of digits")
    if not 1 <= precision <= limits.EXPONENT:
        raise InputError(f"the number of digits must be from 1 to {limits.EXPONENT}")
    return mapped(lambda expr: _in_decimals(_with_areas(scope, expr, precision), precision), value)


def _with_areas(scope: Scope, expr: sp.Expr, digits: int) -> sp.Expr:
    """The expression with the value of each numeric integral whose digits are proved. Any other gets a warning."""
    areas = {}
    for integral in (i for i in ordered(expr.atoms(sp.Integral)) if not i.free_symbols):
        is_simple = len(integral.limits) == 1 and not integral.function.has(AppliedUndef)
        ball = (
            enclosure(exact(integral.function), exact(integral.limits[0]), Witness(0), digits + 3)
            if is_simple
            else None
        )
        if ball is not None and ball.imag.contains(0) and ball.rel_accuracy_bits() > digits * math.log2(10):
            areas[integral] = sp.Float(
                ball.real.mid().str(digits + _GUARD_DIGITS, radius=False), digits + _GUARD_DIGITS
            )
        else:
            if is_simple:
                areas[integral] = _unproved_area(integral, digits)
            scope.warn("the digits of this integral are not proved: a quadrature can miss a narrow peak")
    return expr.xreplace(areas)


def _unproved_area(integral: sp.Integral, digits: int) -> sp.Expr:
    """SymPy's quadrature. It fails, or gives an infinity, if a node falls where the integrand has no value."""
    with suppress(TypeError):
        if (area := _in_decimals(integral, digits)).is_finite or area.has(sp.Integral):
            return area
    raise ComputationError(
        f"no digit of {describe(integral)} could be found; split the range where the integrand has no finite value"
    )


def _in_decimals(expr: sp.Expr, digits: int) -> sp.Expr:
    """The expression in decimals.

    A number of which no digit is found becomes 0 if it is known to be that small. Otherwise it is an error.
    """
    expr = expr.replace(_is_numeric_root, lambda root: _value_of_root(root, digits + _GUARD_DIGITS))
    expr = expr.replace(_is_zero_at_one, lambda call: _beside_one(call, digits + _GUARD_DIGITS))
    dummies = {call: sp.Dummy() for call in expr.atoms(sp.Subs)}  # SymPy would recur without end in D(f)(x^2).
    decimal = with_sympy_functions(expr.xreplace(dummies)).evalf(digits)
    lost = [number for number in decimal.atoms(sp.Float) if number._prec == 1]  # Each is only a bound on the size.
    if any(abs(number) > sp.Integer(10) ** -digits for number in lost):
        raise ComputationError(f"no digit of {describe(expr)} could be found")
    calls = {dummy: call for call, dummy in dummies.items()}
    return with_our_functions(decimal.xreplace(calls | dict.fromkeys(lost, sp.S.Zero)))


def _is_zero_at_one(expr: sp.Basic) -> bool:
    return isinstance(expr, sp.log | sp.acos | sp.acosh) and expr.is_number


def _beside_one(call: sp.Expr, digits: int) -> sp.Expr:
    """The call as it is, unless its argument is so near 1 that SymPy would round it to 1. Then it gets more digits."""
    gap = abs(with_sympy_functions(call.args[0] - 1).evalf(digits))
    if not gap.is_Float or not 0 < gap < _NEAR_ONE:
        return call
    lost = int(-sp.log(gap, 10).evalf())
    return call.func(with_sympy_functions(call.args[0]).evalf(digits + 2 * lost))


def _is_numeric_root(expr: sp.Basic) -> bool:
    return isinstance(expr, RootOf) and not expr.free_symbols


def _value_of_root(root: RootOf, digits: int) -> sp.Expr:
    polynomial, index = root.args
    _, square_free_factors = sp.Poly(exact(polynomial), ROOT).sqf_list()
    roots = []
    for factor, multiplicity in square_free_factors:
        roots += factor.nroots(digits, _ROOT_STEPS) * multiplicity
    if index > len(roots):
        raise InputError(f"{describe(root)} has no value: the polynomial has too few roots")
    return sorted(roots, key=_order_of_roots)[int(index) - 1]


def _order_of_roots(z: sp.Expr) -> tuple:
    """The real roots come first, ascending. Then come the complex ones, each just before its conjugate."""
    x, y = z.as_real_imag()
    is_complex = y != 0
    return (is_complex, round(float(x), _TIE_DIGITS), abs(y), -y) if is_complex else (is_complex, x)


def root_of(scope: Scope, value: Value, index: Value) -> Value:
    polynomial = expandable(scalar(value))
    if not polynomial.is_polynomial(ROOT) or not 1 <= whole(index, "the index") <= sp.degree(polynomial, ROOT):
        raise InputError("RootOf takes a polynomial in _Z, and an index from 1 to its degree")
    return RootOf(polynomial, index)


# Complex values. Names and arbitrary functions are real.


def _part(scope: Scope, which: sp.FunctionClass, z: sp.Expr) -> sp.Expr:
    """The real or the imaginary part, as `which` is sp.re or sp.im. It stays unevaluated if it is not elementary."""
    if isinstance(z, RootOf):
        return which(z, evaluate=False)
    calls = ordered(z.atoms(AppliedUndef, sp.Derivative, sp.Subs))
    call_of = {sp.Symbol(f"_call{number}"): call for number, call in enumerate(calls)}
    real_letters = {call: sp.Symbol(letter.name, real=True) for letter, call in call_of.items() if not call.has(sp.I)}
    result = which(expandable(for_sympy(scope, z.xreplace(real_letters), real=True)))
    if not is_elementary(result):
        return which(z, evaluate=False)
    return scope.renamed(from_sympy(scope, result), call_of)


def part(which: sp.FunctionClass) -> Callable[[Scope, Value], Value]:
    """The built-in Re for sp.re, and Im for sp.im."""
    return lambda scope, value: mapped(lambda z: _part(scope, which, z), value)


def _is_complex_formula(z: sp.Expr) -> bool:
    return z.has(sp.I) and not z.is_number


def _modulus(scope: Scope, z: sp.Expr) -> sp.Expr:
    return sp.sqrt(_part(scope, sp.re, z) ** 2 + _part(scope, sp.im, z) ** 2) if _is_complex_formula(z) else Absolute(z)


def absolute(scope: Scope, value: Value) -> Value:
    return operate(lambda z: _modulus(scope, z), [value])


def signum(scope: Scope, value: Value) -> Value:
    return operate(lambda z: z / _modulus(scope, z) if _is_complex_formula(z) else Signum(z), [value])


def arctan(scope: Scope, y: Value, x: Value = None) -> Value:
    return operate(sp.atan, [y]) if x is None else operate(Angle, [y, x])


# max and min


def _flattened(value: Value) -> Iterator[sp.Expr]:
    value = angle(value)
    if isinstance(value, tuple | List | Set):
        for item in entries(value):
            yield from _flattened(item)
    else:
        yield scalar(value)


def extreme(sign: int) -> Callable[..., Value]:
    """max for the sign 1, and min for -1. Of two formulas it is their mean, plus or minus half their distance."""

    def of_two(a: Value, b: Value) -> Value:
        return operate(lambda x, y: (x + y + sign * Absolute(x - y)) / 2, [a, b])

    def of_all(scope: Scope, *values: Value) -> Value:
        unbeatable, neutral = sign * sp.oo, -sign * sp.oo
        items = [item for item in dict.fromkeys(_flattened(values)) if item != neutral]
        for item in items:
            if item.is_number and item.is_extended_real is False:
                raise InputError(f"only real values can be compared, not {describe(item)}")
        if unbeatable in items:
            return unbeatable
        numbers_first = sorted(items, key=lambda item: not item.is_number)  # Among themselves they need no abs.
        return reduce(of_two, numbers_first) if items else neutral

    return of_all
