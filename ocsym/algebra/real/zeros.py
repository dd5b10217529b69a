"""The real zeros of a function, as values of some of its variables, and whether those are all.

Each rule below replaces an equation by simpler ones with the same real solutions. A product vanishes with one of its
factors, and a sum of terms of one sign with all of them. An equation a*f(v) + b*g(v) = 0 fixes f/g, which may have an
inverse. An equation that no rule fits is not guessed at: the answer is then marked as incomplete.

Other names are generic, so a function that holds none of the variables has no zeros.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from ocsym.algebra.exact.atoms import is_affine, is_power
from ocsym.algebra.exact.functions import Absolute, Signum, ordered
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.inequalities import (
    completed_square,
    ends_of,
    in_factors,
    is_factorable,
    is_nonnegative,
    is_nonzero,
    is_positive,
)
from ocsym.algebra.real.kinks import factors, on_side, switches

Values = dict[sp.Symbol, sp.Expr]  # Some variables, each with a value that may hold the others.

_MOST_TURNS = 4  # Of a wave whose zeros are listed one by one. Each zero starts a case of its own.


@dataclass(frozen=True)
class Zeros:
    """Each of `found` gives some variables in terms of the rest. If `complete`, every zero lies in one of them."""

    found: tuple[Values, ...] = ()
    complete: bool = True

    def __or__(self, other: "Zeros") -> "Zeros":
        new = (zero for zero in other.found if zero not in self.found)
        return Zeros((*self.found, *new), self.complete and other.complete)


NONE, UNKNOWN, EVERYWHERE = Zeros(), Zeros(complete=False), Zeros(({},))


def union(parts: Iterable[Zeros]) -> Zeros:
    whole = NONE
    for part in parts:
        whole |= part
    return whole


def _vanishes(expr: sp.Expr) -> bool:
    """Whether it is shown to be zero everywhere. A value at one point mostly shows that it is not."""
    if expr.is_Atom or Witness(0).sign(expr):
        return bool(expr == 0)
    return bool(is_factorable(expr) and in_factors(expr) == 0)


def at(expr: sp.Basic, values: Values) -> sp.Basic:
    """The expression with all the values put in at once. For 0^a it gives 0; see `exponents_of_zero`."""
    if not values or not expr.has(*values):
        return expr
    if expr in values:
        return values[expr]
    if isinstance(expr, sp.Derivative | sp.Subs):
        return expr.subs(values, simultaneous=True)
    arguments = [at(argument, values) for argument in expr.args]
    # An argument that is zero only after factoring is made 0, so that a pole or a kink there shows.
    is_singular_at_zero = isinstance(expr, Absolute | Signum | sp.log) or (expr.is_Pow and not expr.exp.is_positive)
    if (is_singular_at_zero or is_power(expr)) and _vanishes(arguments[0]):
        if expr.is_Pow and not arguments[1].is_number:
            return sp.S.Zero
        arguments[0] = sp.S.Zero
    return expr.func(*arguments)


def exponents_of_zero(expr: sp.Basic, values: Values) -> list[sp.Expr]:
    """The symbolic exponents whose base vanishes at the values. What `at` gives is right only if they are positive."""
    powers = (power for power in ordered(expr.atoms(sp.Pow)) if not power.exp.is_number and power.base.has(*values))
    return [*dict.fromkeys(at(power.exp, values) for power in powers if _vanishes(at(power.base, values)))]


def is_finite(expr: sp.Basic) -> bool:
    return not expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds)


def joined(first: Values, then: Values) -> Values:
    """Two sets of values as one, where the second gives values to variables that the first left free."""
    return {v: at(value, then) for v, value in first.items()} | then


@dataclass(frozen=True)
class Solver:
    """Finds zeros in the `variables`, where each of `positive` is positive.

    A wave has infinitely many, unless `positive` confines it to a few turns. Those of one turn are enough if
    `repeats(v, period)` says that nothing else changes.

    >>> u, v = sp.symbols("u v")
    >>> Solver([u, v]).zeros(u**2 - 2 * u + 1 + v**2)
    Zeros(found=({u: 1, v: 0},), complete=True)
    >>> Solver([u]).zeros(u - sp.cos(u)).complete
    False
    """

    variables: Sequence[sp.Symbol]
    positive: Sequence[sp.Expr] = ()
    repeats: Callable[[sp.Symbol, sp.Expr], bool] = lambda variable, period: False

    def zeros(self, expr: sp.Expr) -> Zeros:
        """The zeros of each factor in the numerator. The list is incomplete if no rule fits one of them."""
        if _vanishes(expr):
            return EVERYWHERE
        if not expr.has(*self.variables) or not is_finite(expr) or is_nonzero(expr, self.positive):
            return NONE
        above = (base for base, exponent in factors(expr) if not is_nonnegative(-exponent, self.positive))
        return union(map(self._of_factor, above))

    def common_zeros(self, equations: Sequence[sp.Expr]) -> Zeros:
        """Where all the equations hold. The first that can be solved is put into the others."""
        if not equations:
            return EVERYWHERE
        for k, equation in enumerate(equations):
            if (first := self.zeros(equation)).complete:
                others = [*equations[:k], *equations[k + 1 :]]
                return union(self._within(zero, others) for zero in first.found)
        return UNKNOWN

    def _within(self, zero: Values, equations: Sequence[sp.Expr]) -> Zeros:
        rest = self.common_zeros([at(equation, zero) for equation in equations])
        return Zeros(tuple(joined(zero, more) for more in rest.found), rest.complete)

    def _of_factor(self, expr: sp.Expr) -> Zeros:
        if not expr.has(*self.variables) or is_nonzero(expr, self.positive):
            return NONE
        if isinstance(expr, Absolute | Signum):
            return self.zeros(expr.args[0])
        return next((zeros for zeros in self._attempts(expr) if zeros.complete), UNKNOWN)

    def _attempts(self, expr: sp.Expr) -> Iterator[Zeros]:
        """What each rule makes of an irreducible expression."""
        terms = sp.Add.make_args(expr)
        for sign in (1, -1):
            if len(terms) > 1 and all(is_nonnegative(sign * term, self.positive) for term in terms):
                yield self.common_zeros(terms)
        present = [v for v in self.variables if expr.has(v)]
        quadratic = present if is_factorable(expr) else []
        if quadratic and (is_nonnegative(expr, self.positive) or is_nonnegative(-expr, self.positive)):
            yield from (self._of_quadratic(expr, v) for v in quadratic)  # A sum of squares, multiplied out.
        is_linear = {v: not expr.diff(v).has(*self.variables) for v in present}
        for v in sorted(present, key=lambda v: not is_linear[v]):
            yield self._of_binomial(expr, v)
        for v in quadratic:
            yield self._of_quadratic(expr, v)
        for g in [g for g in switches(expr) if g.has(*self.variables)][:1]:
            yield union(self._on_side(expr, g, sign) for sign in (1, -1)) | self.common_zeros([g, on_side(expr, g, 0)])

    def _on_side(self, expr: sp.Expr, g: sp.Expr, sign: int) -> Zeros:
        zeros = self.zeros(on_side(expr, g, sign))
        kept = (zero for zero in zeros.found if not is_nonnegative(-sign * at(g, zero), self.positive))
        return Zeros(tuple(kept), zeros.complete)

    def _of_quadratic(self, expr: sp.Expr, v: sp.Symbol) -> Zeros:
        square = completed_square(expr, v)
        if square is None or square[0].has(*self.variables) or sp.Tuple(square[1] - v, square[2]).has(v):
            return UNKNOWN
        a, base, c = square
        if is_nonnegative(c / a, self.positive):
            return self.common_zeros([base, c])
        return union(self._where(base, sign * sp.sqrt(-c / a), v) for sign in (1, -1))

    def _of_binomial(self, expr: sp.Expr, v: sp.Symbol) -> Zeros:
        """a*f(v) + b*g(v) vanishes where f/g = -b/a. That misses where a or g vanishes with the other term."""
        groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in sp.Add.make_args(sp.expand_mul(expr, deep=False)):
            coefficient, function = term.as_independent(v, as_Add=False)
            groups[function] += coefficient
        if len(groups) == 1 and sp.S.One not in groups:
            groups[sp.S.One] = sp.S.Zero
        if len(groups) != 2:
            return UNKNOWN
        (f, a), (g, b) = sorted(groups.items(), key=lambda group: (group[0] == 1, not isinstance(group[0], sp.sin)))
        generic = self._where(sp.powsimp(f / g), sp.powsimp(-b / a), v)
        if not generic.complete:
            return UNKNOWN
        return generic | union(self.common_zeros(pair) for pair in ([a, b], [a, g], [g, f]))

    def _where(self, f: sp.Expr, value: sp.Expr, v: sp.Symbol) -> Zeros:
        """The solutions for v of f = value, by the inverses of the functions in f, from the outside in."""
        if f == v:
            return Zeros(({v: sp.expand_mul(value, deep=False)},))
        if f.is_Add or f.is_Mul:
            rest, part = f.as_independent(v, as_Add=f.is_Add)
            if part != f and f.is_Add:
                return self._where(part, value - rest, v)
            if part != f:
                return self._where(part, value / rest, v) | self.common_zeros([rest, value])
        if angles := _angles(f, value):
            angle, values = angles
            slope = angle.diff(v)
            if not f.is_Mul and is_positive(value**2 - 1, self.positive):
                return NONE
            if slope.has(*self.variables) or not is_affine(angle, v):
                return UNKNOWN
            return self._in_every_turn(union(self._where(angle, each, v) for each in values), v, 2 * sp.pi / slope)
        if (preimages := self._preimages(f, value, v)) is None:
            return UNKNOWN
        return union(self._where(inner, each, v) for inner, each in preimages)

    def _in_every_turn(self, first: Zeros, v: sp.Symbol, period: sp.Expr) -> Zeros:
        """The zeros that stand for all those of a wave, given the ones of its first turn.

        If nothing confines v, one turn will do for all that repeats. Otherwise the turns must be those that v reaches.
        """
        repeats = self.repeats(v, period)
        confining = [f for f in self.positive if f.has(v) and not _vanishes(f - at(f, {v: v + period}))]
        if not confining:
            return first if repeats else UNKNOWN
        lower, upper = ends_of(v, confining)
        values = [zero.get(v, v) for zero in first.found]
        numbers = [*lower, *upper, *values, period]
        if len(lower) + len(upper) < len(confining) or not all(number.is_comparable for number in numbers):
            return UNKNOWN
        period, low, high = abs(period), [*lower, -sp.oo][0], [*upper, sp.oo][0]
        turns = 1 if repeats else sp.ceiling((high - low) / period)
        if turns > _MOST_TURNS:
            return UNKNOWN
        if lower:
            nearest = [value + period * (sp.floor((low - value) / period) + 1) for value in values]
        else:
            nearest = [value - period * (sp.floor((value - high) / period) + 1) for value in values]
        every = (value + k * period for value in nearest for k in range(turns))
        return Zeros(tuple({v: value} for value in every if not is_nonnegative(value - high)), first.complete)

    def _preimages(self, f: sp.Expr, value: sp.Expr, v: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]] | None:
        """The argument of f, with each real value at which f takes this one. None if f has no known inverse."""
        is_negative = is_positive(-value, self.positive)
        base, exponent = f.as_base_exp()
        if base.has(*self.variables) and exponent.has(*self.variables):  # x^y = 1 where x = 1, and also where y = 0.
            return None
        if not base.has(v):
            return [] if is_negative or value == 0 else [(exponent, sp.log(value) / sp.log(base))]
        if f.is_Pow and not exponent.has(v):
            root = value ** (1 / exponent)
            if exponent.is_odd:  # A root is written for a positive value only, so each sign has its own formula.
                from_below = [] if is_nonnegative(value, self.positive) else [(base, -((-value) ** (1 / exponent)))]
                return from_below if is_negative else [(base, root), *from_below]
            if is_negative:
                return []
            return [(base, root), (base, -root)] if exponent.is_even else [(base, root)]
        if isinstance(f, sp.cosh):
            is_reached = not is_positive(1 - value, self.positive)
            return [(f.args[0], sign * sp.acosh(value)) for sign in (1, -1) if is_reached]
        inverse = {sp.log: sp.exp, sp.sinh: sp.asinh, sp.atan: sp.tan, sp.asin: sp.sin}.get(f.func)
        return inverse and [(f.args[0], inverse(value))]


def _angles(f: sp.Expr, value: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """If f is a sine, a cosine or their quotient: its angle, and the values of that in one turn where f = value."""
    if isinstance(f, sp.sin):
        return f.args[0], [sp.asin(value), sp.pi - sp.asin(value)]
    if isinstance(f, sp.cos):
        return f.args[0], [sp.pi / 2 - sp.asin(value), sp.asin(value) - sp.pi / 2]
    for sine in f.atoms(sp.sin):
        if f == sine / sp.cos(angle := sine.args[0]):
            return angle, [sp.atan(value), sp.atan(value) + sp.pi]
    return None
