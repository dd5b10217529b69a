"""Arithmetic on values, within the limits on size. It acts on the entries of a list, and the sides of an equation.

SymPy computes 9^(9^9) as soon as it is written, and the time limit cannot interrupt one multiplication of integers. So
the size of a power, a product or an expansion is estimated first, and what would be too large is refused.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ocsym import limits
from ocsym.errors import InputError
from ocsym.render.plain import Plain
from ocsym.values import Array, List, Matrix, Procedure, Relation, Set, Value, Vector, entries, is_relation

PHI = sp.Symbol("phi")
HIGHEST_DEGREE = 2 * limits.EXPONENT  # FLINT cannot be interrupted, and may take minutes to factor beyond this.

_BITS = limits.DIGITS * math.log2(10)
_BITS_IN_PASSING = 4 * _BITS  # A number on the way to a result may be larger, because it may cancel.
_LARGEST_LOGARITHM = 10 * limits.EXPONENT  # exp(10000) has 4343 digits, which is just above the limit on digits.
_ROUGH_DIGITS = 2  # So many are enough to compare a logarithm with that limit.
_MOST_TERMS = limits.EXPRESSION // 4  # Each term has several parts, which count towards the limit on a value.
_TRIAL_DIVISION = 2**15  # SymPy looks for the primes up to this under a root.
_HIGHEST_ROOT = 10**6  # The order of a root of a number. SymPy may raise the number to a power as high.
_LONG_DESCRIPTION, _CUT_DESCRIPTION = 60, 50  # A value of the first length is cut to the second, to fit a message.
_REMEMBERED_FORMULAS, _REMEMBERED_VALUES = 100_000, 10_000  # Each step measures its result, whose parts are old.


# Values of the kind that is expected


def describe(value: Value) -> str:
    """A value in a few words, for a message."""
    if not isinstance(value, sp.Expr | tuple | List | Set | Relation | Procedure | str):
        return "a " + type(value).__name__.lower()
    text = Plain()(value)
    return text if len(text) < _LONG_DESCRIPTION else text[:_CUT_DESCRIPTION] + "..."


def angle(value: Value) -> Value:
    """The value, where a single one is expected. There phi means the angle, even if the list phi is assigned."""
    return PHI if isinstance(value, List) and value.angle else value


def scalar(value: Value) -> sp.Expr:
    """The value, which must be one formula."""
    value = angle(value)
    if not isinstance(value, sp.Expr):
        raise InputError(f"expected a formula, but got {describe(value)}")
    return value


def whole(value: Value, what: str) -> int:
    """The value, which must be an integer. `what` names it in the error."""
    if not isinstance(value, sp.Integer):
        raise InputError(f"{what} must be a whole number, but is {describe(value)}")
    return int(value)


# Operations


def operate(operation: Callable[..., sp.Expr], operands: Sequence[Value]) -> Value:
    """An operation on formulas, extended to equations side by side, and to sums and multiples of lists.

    >>> x, y = sp.symbols("x y")
    >>> describe(operate(product, [sp.Integer(2), List((x, y))])), describe(operate(sp.Add, [Relation(x, y), x]))
    ('[2*x, 2*y]', '2*x = x + y')
    """
    operands = [angle(operand) for operand in operands]
    if operation is sp.Add and any(isinstance(operand, Vector) for operand in operands):  # A single column is a vector.
        is_a_column = [isinstance(a, Matrix) and len(a.items[0].items) == 1 for a in operands]
        operands = [
            Vector(tuple(row.items[0] for row in a.items)) if is_one else a for a, is_one in zip(operands, is_a_column)
        ]
    kinds = {type(operand) for operand in operands if isinstance(operand, Array)}
    if len(kinds) > 1 and operation is sp.Add:
        raise InputError("rows, columns and matrices cannot be added to each other")
    if kinds and operation is product and sum(isinstance(operand, List) for operand in operands) > 1:
        raise InputError("vectors and matrices are multiplied with a point, as in A.x")
    lengths = [len(operand.items) for operand in operands if isinstance(operand, List)]
    if lengths:
        if len(set(lengths)) > 1:
            raise InputError("these lists have unequal lengths: " + " and ".join(map(str, lengths)))
        is_sum_of_lists = operation is sp.Add and len(lengths) == len(operands)
        is_multiple_of_a_list = operation is product and len(lengths) == 1
        if is_sum_of_lists or is_multiple_of_a_list:
            columns = [operand.items if isinstance(operand, List) else [operand] * lengths[0] for operand in operands]
            return bounded(next(iter(kinds), List)(tuple(operate(operation, row) for row in zip(*columns))))
    elif any(map(is_relation, operands)):
        left = [operand.lhs if is_relation(operand) else operand for operand in operands]
        right = [operand.rhs if is_relation(operand) else operand for operand in operands]
        return Relation(operate(operation, left), operate(operation, right))
    return bounded(operation(*map(scalar, operands)))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent. It is refused before it is computed, if it would be too large."""
    number = exponent.as_coeff_Add()[0]  # SymPy may split b^(n + x) into b^n*b^x.
    if number.is_Rational and base not in (0, 1, -1):
        _check_power(base, number)
    if isinstance(base, sp.exp) and exponent.is_Integer:
        return exponential(base.exp * exponent)
    return base**exponent


def exponential(exponent: sp.Expr) -> sp.Expr:
    """exp(exponent). SymPy turns exp(n*ln(b)) into b^n at once, so each such power is checked first."""
    for term in sp.Add.make_args(exponent):
        number, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            power(rest.args[0], number)
    return sp.exp(exponent)


def product(*factors: sp.Expr) -> sp.Expr:
    """The product. It is refused before it is computed, if the number in it would be too large."""
    numbers = [factor.as_coeff_Mul()[0] for factor in factors]
    if sum(_bits(number) - 1 for number in numbers if number.is_Rational) > _BITS_IN_PASSING:
        raise too_many_digits()
    joined: dict[sp.Rational, sp.Rational] = {}  # SymPy joins the roots of one number, adding their exponents.
    for factor in factors:
        for root in sp.Mul.make_args(factor):
            if root.is_Pow and root.base.is_Rational and root.exp.is_Rational:
                joined[root.base] = joined.get(root.base, 0) + root.exp
    for base, exponent in joined.items():
        _check_root(base, exponent)
    return sp.Mul(*factors)


def _bits(number: sp.Rational) -> int:
    """The length of the numerator or of the denominator, whichever is longer."""
    return max(abs(number.p), number.q).bit_length()


def _check_power(base: sp.Expr, exponent: sp.Rational) -> None:
    if abs(exponent) > limits.EXPONENT:
        raise _too_large_an_exponent()
    coefficient = base.as_coeff_Mul()[0]
    if coefficient.is_Rational and (_bits(coefficient) - 1) * abs(exponent) > _BITS:
        raise too_many_digits()
    if base.is_number and exponent.q > _HIGHEST_ROOT:
        raise _too_high_a_root()
    for factor in sp.Mul.make_args(base):
        inner_base, inner_exponent = factor.args if factor.is_Pow else (factor, 1)
        _check_root(inner_base, inner_exponent * exponent)


def _check_root(number: sp.Expr, exponent: sp.Expr) -> None:
    """Refuses a root of a number whose exact form would be too large.

    SymPy writes 54^(p/q) as a power of the whole number 2^i*3^j, where i and j may be as large as q.
    The power of each prime is its multiplicity times p, modulo q. Those powers that are coprime to q go under one root,
    after their common divisor is taken out.
    """
    if not number.is_Rational or not exponent.is_Rational or exponent.q <= _HIGHEST_ROOT:
        return
    q = exponent.q
    for integer, p in ((abs(number.p), exponent.p), (number.q, -exponent.p)):
        multiplicities = sp.factorint(integer, limit=_TRIAL_DIVISION).values()
        powers = [multiplicity * p % q for multiplicity in multiplicities]
        under_one_root = [k for k in powers if math.gcd(k, q) == 1]
        if max(under_one_root, default=0) > _HIGHEST_ROOT * math.gcd(*under_one_root):
            raise _too_high_a_root()


# The size of a value that has been computed


def bounded(value: Value) -> Value:
    """The value itself, if it is defined and within the limits on size."""
    _bounded_size(value)
    return value


def _bounded_size(value: Value) -> int:
    is_measurable = isinstance(value, sp.Basic | tuple | List | Set | Relation)
    size = _size(value) if is_measurable else 1
    if size > limits.EXPRESSION:
        raise InputError(f"a value has more parts than the limit of {limits.EXPRESSION}")
    return size


@lru_cache(maxsize=_REMEMBERED_VALUES)
def _size(value: Value) -> int:
    """The number of nodes in the value, written out as a tree."""
    if isinstance(value, Relation):
        return _size(value.lhs) + _size(value.rhs)
    if isinstance(value, tuple | List | Set):
        if len(entries(value)) > limits.SEQUENCE:
            raise too_long()
        return 1 + sum(map(_bounded_size, entries(value)))
    return _size_of_formula(value) if isinstance(value, sp.Basic) else 1


@lru_cache(maxsize=_REMEMBERED_FORMULAS)
def _size_of_formula(expr: sp.Basic) -> int:
    """The number of nodes. On the way, it refuses any node that is undefined or too large a number."""
    if expr.is_Rational and _bits(expr) > _BITS:
        raise too_many_digits()
    if expr in (sp.zoo, sp.nan) or isinstance(expr, sp.AccumBounds):
        raise InputError("the result is undefined, as in a division by zero or ln(0)")
    if expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) > limits.EXPONENT:
        raise _too_large_an_exponent()
    size = 1 + sum(map(_size_of_formula, expr.args))
    if _is_huge_exponential(expr):
        raise too_many_digits()
    return size


def _is_huge_exponential(expr: sp.Basic) -> bool:
    """Whether it is a number such as exp(exp(100)), which is short to write but has too many digits to compute."""
    if expr.func not in (sp.exp, sp.sinh, sp.cosh, sp.Pow) or not expr.is_number:
        return False
    exponent = expr.exp * sp.log(expr.base) if expr.is_Pow else expr.args[0]
    logarithm = exponent.evalf(_ROUGH_DIGITS)
    if not logarithm.is_Float:
        return False
    if expr.func in (sp.sinh, sp.cosh):  # These grow in both directions.
        logarithm = abs(logarithm)
    return bool(logarithm > _LARGEST_LOGARITHM)


# The size of a formula once it is multiplied out


def expandable(expr: sp.Expr) -> sp.Expr:
    """The expression itself, if multiplying it out stays within the limits.

    >>> expandable(sp.Add(*sp.symbols("a:e")) ** 500)
    Traceback (most recent call last):
    ocsym.errors.InputError: multiplied out, this would have more terms than the limit of 50000
    """
    _checked_term_count(expr)
    _checked_growth(expr)
    _checked_growth(_over_common_denominator(expr))
    return expr


def _over_common_denominator(expr: sp.Expr) -> sp.Expr:
    """1 over the product of all denominators in the expression, each in its highest power."""
    reciprocals = [part for part in expr.atoms(sp.Pow) if part.exp.is_Integer and part.exp < 0]
    reciprocals.sort(key=lambda part: abs(part.exp))
    highest = {part.base: part for part in reciprocals}  # A later, higher power replaces an earlier one.
    return sp.Mul(*highest.values())


def _expanded_exponent(expr: sp.Basic) -> int:
    """For a power, the whole part of its exponent, which is what gets multiplied out. For anything else, 0."""
    if not expr.is_Pow:
        return 0
    number = expr.exp.as_coeff_Add()[0]
    return abs(int(number)) if number.is_Rational else 0


def _checked_term_count(expr: sp.Basic) -> int:
    """The most terms that the expression can have once it is multiplied out. Every part of it is checked too."""
    counts = [_checked_term_count(argument) for argument in expr.args]
    if expr.is_Add:
        count = sum(counts)
    elif expr.is_Mul:
        count = math.prod(counts)
    elif n := _expanded_exponent(expr):
        k = counts[0]
        count = math.comb(k + n - 1, k - 1)  # The monomials of degree n in the k terms of the base.
    else:
        count = 1
    if count > _MOST_TERMS:
        raise InputError(f"multiplied out, this would have more terms than the limit of {_MOST_TERMS}")
    return count


class _Growth(NamedTuple):
    """Estimates for a formula that is multiplied out: its degree in each name or call, and its coefficients' bits."""

    degrees: Counter[sp.Basic]
    bits: int


def _checked_growth(expr: sp.Basic) -> _Growth:
    """A sum grows as its largest term, and a product as all its factors together. Every part is checked too."""
    if expr.is_Rational:
        return _Growth(Counter(), _bits(expr))
    parts = [_checked_growth(argument) for argument in expr.args]
    degrees: Counter[sp.Basic] = Counter()
    if expr.is_Add:
        for term in parts:
            degrees |= term.degrees  # The union of counters keeps the greater count.
        bits = max(term.bits for term in parts)
    elif expr.is_Mul:
        for factor in parts:
            degrees += factor.degrees
        bits = sum(factor.bits for factor in parts)
    elif n := _expanded_exponent(expr):
        base = parts[0]
        degrees.update({name: n * degree for name, degree in base.degrees.items()})
        bits = n * base.bits
    else:
        degrees[expr] = 1
        bits = 0
    if max(degrees.values(), default=0) > HIGHEST_DEGREE:
        raise InputError(f"multiplied out, this would have a higher degree than the limit of {HIGHEST_DEGREE}")
    if bits > _BITS_IN_PASSING:
        raise InputError(f"multiplied out, a number would have more digits than the limit of {limits.DIGITS}")
    return _Growth(degrees, bits)


# Errors that several checks share


def too_many_digits() -> InputError:
    return InputError(f"a number has more digits than the limit of {limits.DIGITS}")


def too_long() -> InputError:
    return InputError(f"a sequence is longer than the limit of {limits.SEQUENCE}")


def _too_large_an_exponent() -> InputError:
    return InputError(f"an exponent is larger than the limit of {limits.EXPONENT}")


def _too_high_a_root() -> InputError:
    return InputError("a root of a number has too high an order; write the exponent with fewer digits")


def negated(value: Value) -> Value:
    return operate(product, [sp.S.NegativeOne, value])
