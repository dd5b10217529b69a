"""Signs at a witness: a real point where all that must be positive is positive.

A witness shows that a sign can occur, and never that one cannot; for that, see `inequalities`. Values are balls, so a
sign that is reported is certain, however large the numbers are or however much cancels.

A symbol's value depends only on its name and the number of the draw, so separate computations agree. Names are
positive unless assumed negative, or unless no positive draw will do.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, pairwise

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpq_poly

from ocsym.algebra.exact.functions import Absolute, Angle, RootOf, Signum, as_partial, ordered

_BITS = 256  # Of a ball: enough to tell 10^30 from 10^30 + 10^-30.
_POSITIVE_DRAWS, _DRAWS = 200, 600  # In the first draws every name is positive; in the rest it has either sign.
_REPAIRS = 24  # Draws that are moved towards the conditions, if none met them by chance.
_MOVES = 8  # Of one name that mend a condition, the nearest first. Of those, the one that breaks least is made.
_FAILED_REPAIRS = 2  # After so many, the others would fail too.
_LONGEST_REPAIR = 80  # Operations in conditions that are repaired. The cost grows fast, and the hope falls.
_NEGLIGIBLE = 1e-9  # An imaginary part, as a share of the size, that comes from rounding a numeric root.
_HIGHEST_DEGREE = 8  # Of a polynomial whose roots serve as landmarks.
_SAME_DIGITS = 9  # Roots that agree to so many places are level, so that rounding cannot change their order.
_ROOT_ERROR = _NEGLIGIBLE**1.5  # The relative radius of the ball around such a root: some hundred roundings.
_SHARE_NEGATIVE = 0.4  # Of the names, in the draws that allow it. Under a half, since most conditions want positives.
# The logarithm of a size is drawn from a range that starts narrow, where formulas behave, and widens with each draw.
_NARROWEST, _WIDEST, _DRAWS_TO_WIDEN = 0.5, 4, 20
_SCALES = [sp.Integer(10) ** 2**k for k in range(8)]  # Landmarks from 10 to 10^128, for what holds only far out.
_LARGEST_EXPONENT = 1000  # Of a number n for which exp(n) is still a landmark.
_LANDMARK_DIGITS = 40  # Of an irrational landmark, so that a narrow gap beside it is not lost.
_MIDDLE, _PRIME = range(200, 800), 1009  # A point is put at k/1009 of a gap: near no end, and at no round number.

_FUNCTIONS: dict[object, Callable[..., acb]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: pow,
    sp.re: lambda z: acb(z.real),
    sp.im: lambda z: acb(z.imag),
    Absolute: lambda z: acb(abs(z)),
    Signum: lambda z: acb(z.real.sgn()),
    Angle: lambda y, x: acb(arb.atan2(y.real, x.real)),
}
_CONSTANTS: dict[sp.Expr, Callable[[], acb]] = {sp.pi: acb.pi, sp.E: lambda: acb(1).exp(), sp.I: lambda: acb(0, 1)}


def _roots(coefficients: Sequence[sp.Rational]) -> list[acb]:
    """The roots of a polynomial, whose coefficients are given from the highest down, each as often as it counts."""
    with ctx.workprec(_BITS):
        roots = fmpq_poly([fmpq(c.p, c.q) for c in reversed(coefficients)]).complex_roots()
    return [root for root, multiplicity in roots for _ in range(multiplicity)]


def numeric_roots(coefficients: Sequence[complex]) -> list[complex]:
    """The roots of a real polynomial, in the order of RootOf. The real ones have no imaginary part at all."""
    roots = [complex(z) for z in _roots([sp.Rational(c.real) for c in coefficients])]
    found = [complex(z.real) if abs(z.imag) <= _NEGLIGIBLE * abs(z) else z for z in roots]
    return sorted(
        found, key=lambda z: (z.imag != 0, round(z.real, _SAME_DIGITS), round(abs(z.imag), _SAME_DIGITS), -z.imag)
    )


def _is_name(expr: sp.Expr) -> bool:
    """Whether a witness draws a value for it, as for a symbol, an arbitrary function or a derivative of one."""
    return bool(expr.is_Symbol or as_partial(expr))


def names_in(expr: sp.Expr) -> set[sp.Expr]:
    """All that a witness gives a value of its own."""
    if _is_name(expr):
        return {expr}
    return expr.free_symbols if isinstance(expr, RootOf) else set().union(*map(names_in, expr.args))


@lru_cache(maxsize=50_000)
def _drawn(name: sp.Expr, draw: int) -> tuple[float, bool]:
    """A size, from a range that widens with the draws, and whether the name is negative."""
    dice = random.Random(f"{getattr(name, 'name', name)} {draw}")
    is_negative = draw >= _POSITIVE_DRAWS and dice.random() < _SHARE_NEGATIVE
    return math.exp(dice.uniform(-1, 1) * min(_WIDEST, _NARROWEST + draw / _DRAWS_TO_WIDEN)), is_negative


@dataclass(frozen=True)
class Witness:
    """One draw of real values for all names. Those in `moved` have the values given there instead."""

    draw: int
    negative: frozenset[sp.Expr] = frozenset()
    moved: tuple[tuple[sp.Expr, sp.Rational], ...] = ()

    def value_of(self, name: sp.Expr) -> sp.Rational:
        for other, value in self.moved:
            if other == name:
                return value
        size, is_negative = _drawn(name, self.draw)
        return sp.Rational(-size if is_negative or name in self.negative else size)

    def at(self, name: sp.Expr, value: sp.Rational) -> "Witness":
        """The same point, with one name moved."""
        return replace(self, moved=((name, value), *self.moved))

    def _ball(self, expr: sp.Expr) -> acb:
        if _is_name(expr):
            expr = self.value_of(expr)
        if expr.is_Rational or expr.is_Float:
            number = sp.Rational(expr)
            return acb(fmpq(number.p, number.q))
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]()
        if isinstance(expr, RootOf):
            root = numeric_roots([self(c) for c in expr.coefficients()])[int(expr.args[1]) - 1]
            return acb(root) * arb(1, _ROOT_ERROR)
        function = _FUNCTIONS.get(expr.func) or getattr(acb, expr.func.__name__, None)
        if function is None or not expr.args:
            raise ValueError(f"{expr.func.__name__} has no numeric value")
        return function(*map(self._ball, expr.args))

    def ball(self, expr: sp.Expr) -> acb:
        """A ball that holds the value, or an ArithmeticError or ValueError where there is none."""
        with ctx.workprec(_BITS):
            value = self._ball(expr)
        if not value.is_finite():
            raise ZeroDivisionError("the value is undefined")
        return value

    def __call__(self, expr: sp.Expr) -> complex:
        return complex(self.ball(expr))

    def real(self, expr: sp.Expr) -> arb | None:
        """The value; None where it is complex or undefined."""
        try:
            value = self.ball(expr)
        except (ArithmeticError, ValueError):
            return None
        return value.real if value.imag.contains(0) else None

    def sign(self, expr: sp.Expr) -> int:
        """1 or -1; 0 where the value may be zero, or is complex or undefined."""
        value = self.real(expr)
        return 0 if value is None else int(value > 0) - int(value < 0)


def _real_roots(coefficients: Sequence[sp.Rational]) -> list[sp.Rational]:
    middles = (root.real.mid().man_exp() for root in _roots(coefficients) if root.imag == 0)
    return [int(mantissa) * sp.Integer(2) ** int(exponent) for mantissa, exponent in middles]


def _polynomial_roots(witness: Witness, expr: sp.Expr, name: sp.Expr) -> Iterator[sp.Expr]:
    """The real roots in one name of the polynomials inside an expression, with the other names at the witness."""
    if name not in names_in(expr) or _is_name(expr):
        return
    letter = sp.Dummy()
    # The value of an atom is taken from a ball. SymPy would try to decide the sign of a sum with exp(-10^128) in it.
    atoms = (atom for atom in expr.atoms(sp.Function) if not _is_name(atom) and name not in names_in(atom))
    values = {
        atom: sp.Rational(value) for atom in atoms if names_in(atom) and math.isfinite(value := witness(atom).real)
    }
    line = expr.xreplace(
        values | {other: letter if other == name else witness.value_of(other) for other in names_in(expr)}
    )
    is_low = all(abs(power.exp) <= _HIGHEST_DEGREE for power in line.atoms(sp.Pow) if power.exp.is_Integer)
    if is_low and line.is_polynomial(letter):
        coefficients = [c if c.is_Rational else sp.Rational(witness(c).real) for c in line.as_poly(letter).all_coeffs()]
        yield from _real_roots(coefficients)
    else:
        for part in expr.args:
            yield from _polynomial_roots(witness, part, name)


def _landmarks(witness: Witness, conditions: Sequence[sp.Expr], name: sp.Expr) -> list[sp.Rational]:
    """The values of a name at which a condition is likely to change its sign, in ascending order."""
    numbers = {abs(number) for condition in conditions for number in condition.atoms(sp.Rational) if number}
    marks = [sp.S.One, *_SCALES]
    for number in numbers:
        marks += [number, number**2, sp.sqrt(number, evaluate=False), sp.log(number, evaluate=False)]
        marks += [sp.exp(number)] if number < _LARGEST_EXPONENT else []
    marks += [1 / mark for mark in marks if mark.evalf()]
    marks += [sp.S.Zero, *(-mark for mark in marks)]
    for condition in conditions:
        with suppress(ArithmeticError, ValueError):
            marks += _polynomial_roots(witness, condition, name)
    return sorted({mark if mark.is_Rational else sp.Rational(mark.evalf(_LANDMARK_DIGITS)) for mark in marks})


def _moves(witness: Witness, conditions: Sequence[sp.Expr], name: sp.Expr) -> Iterator[Witness]:
    """The witness with one name moved into each gap between its landmarks, the nearest first."""
    share = sp.Rational(random.Random(f"{name} {witness.draw}").choice(_MIDDLE), _PRIME)
    marks = _landmarks(witness, conditions, name)
    values = [low + share * (high - low) for low, high in pairwise([2 * marks[0], *marks, 2 * marks[-1]])]
    if witness.draw < _POSITIVE_DRAWS and name not in witness.negative:
        values = [value for value in values if value > 0]
    now = abs(witness.value_of(name))
    for value in sorted(filter(None, values), key=lambda value: max(abs(value) / now, now / abs(value))):
        yield witness.at(name, value)


def _repaired(witness: Witness, conditions: Sequence[sp.Expr]) -> Witness | None:
    """The witness moved, one name at a time, until all the conditions hold. None if that does not happen soon."""

    def failing(point: Witness) -> list[sp.Expr]:
        return [condition for condition in conditions if point.sign(condition) <= 0]

    met_before = []
    while (failed := failing(witness)) and failed not in met_before:
        met_before.append(failed)
        moves = list[Witness]()
        for name in ordered(names_in(failed[0])):
            moves += islice((move for move in _moves(witness, conditions, name) if move.sign(failed[0]) > 0), _MOVES)
        if not moves or len(met_before) > 2 * len(conditions):
            return None
        witness = min(moves, key=lambda move: len(failing(move)))
    return None if failed else witness


def witnesses(positive: Sequence[sp.Expr], wanted: Sequence[sp.Expr] = ()) -> Iterator[Witness]:
    """Points at which every expression of `positive` and of `wanted` is positive. Finding none proves nothing.

    >>> m = sp.Symbol("m")
    >>> next(witnesses([m - 1000, 1001 - m])).value_of(m).floor()
    1000
    """
    conditions = [*positive, *wanted]
    negative = frozenset(-e for e in positive if (-e).is_Symbol)
    for draws in (range(_POSITIVE_DRAWS), range(_POSITIVE_DRAWS, _DRAWS)):
        met_by_chance = False
        for draw in draws:
            witness = Witness(draw, negative)
            if all(witness.sign(condition) > 0 for condition in conditions):
                met_by_chance = True
                yield witness
        failures = 0
        for draw in () if met_by_chance or sp.Tuple(*conditions).count_ops() > _LONGEST_REPAIR else draws[:_REPAIRS]:
            if repaired := _repaired(Witness(draw, negative), conditions):
                yield repaired
            elif (failures := failures + 1) == _FAILED_REPAIRS:
                break
