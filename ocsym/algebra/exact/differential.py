"""Exact functions: fractions in independent generators, each of which stands for a symbol or an atom.

The derivative of a generator is again such a fraction, by the chain rule. So all of calculus is arithmetic on FLINT
polynomials, and SymPy is needed only at the borders. `field` chooses the generators for given expressions.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, cmp_to_key, lru_cache
from itertools import chain
from math import prod

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ocsym.algebra.exact import atoms
from ocsym.algebra.exact.fraction import ONE, ZERO, Fraction, Fractions, Scalar, dot, total
from ocsym.errors import InputError, TooLarge

_MATES = {"sin": "cos", "cos": "sin", "sinh": "cosh", "cosh": "sinh"}


@dataclass(frozen=True, eq=False)
class Generator:
    """`kind` is symbol, exp, log, sin, cos, sinh, cosh, root, power, RootOf, re, im or opaque.

    A root has a `degree`. A power has a rational exponent whose denominator is too large for a root.
    """

    expr: sp.Expr
    kind: str
    arguments: tuple[Scalar, ...] = ()
    degree: int = 1


@lru_cache(maxsize=20_000)
def _monomial(powers: tuple[tuple[sp.Expr, int], ...]) -> sp.Expr:
    """A product of powers. Those of distinct symbols cannot combine, and need only be put in SymPy's order."""
    factors = [g**k for g, k in powers]
    if len(factors) < 2 or not all(g.is_Symbol for g, _ in powers):
        return sp.Mul(*factors)
    return sp.Mul._from_args(sorted(factors, key=cmp_to_key(sp.Basic.compare)), is_commutative=True)


def _term(number: sp.Rational, powers: tuple[tuple[sp.Expr, int], ...]) -> sp.Expr:
    """A number times a monomial, built without sorting the factors again.

    SymPy would sort them for each number, which takes most of the time of a long law.
    """
    monomial = _monomial(powers)
    if number == 1 or not monomial.is_Mul or monomial.args[0].is_Number:
        return number * monomial
    return sp.Mul._from_args((number, *monomial.args), is_commutative=True)


class DifferentialField(Fractions):
    """The fractions in some generators, with their derivatives. Calling it converts an expression.

    `tiers` groups the variables (see `reduction`); other symbols are constants. `positive` is what the user assumes,
    and `taken` what had to be taken as positive to give roots and logarithms their values.
    """

    def __init__(
        self, generators: Sequence[Generator], tiers: Sequence[Sequence[sp.Symbol]], positive: Sequence[sp.Expr]
    ) -> None:
        super().__init__(len(generators))
        self.generators, self.tiers, self.positive = generators, tiers, positive
        self.taken: list[sp.Expr] = []
        self.index = {g.expr: i for i, g in enumerate(generators)}
        self.depending = cache(self._depending)
        self._atoms: list[Scalar] = list(self.gens)  # The value of each generator's expression; see `scales`.
        self._values = dict(zip(self.index, self.gens))  # That of every expression that has been met.
        self._rate = cache(self._generator_rate)

    # From expressions, and back

    @cached_property
    def scales(self) -> dict[int, Scalar]:
        """The generators that stand for a multiple of their expression, with the factor that clears their relation."""
        return {i: self.cancel(a.bottom) for i, a in enumerate(self._atoms) if not self.parts(a)[1].is_one()}

    @cached_property
    def expressions(self) -> list[sp.Expr]:
        """What each generator stands for."""
        plain = [g.expr for g in self.generators]
        return [e * self._expr(self.scales[i].top, plain) if i in self.scales else e for i, e in enumerate(plain)]

    def __call__(self, expr: sp.Expr) -> Scalar:
        """The element. It raises TooLarge for an atom that the field does not hold, and InputError for 1/0."""
        try:
            return self._convert(self._standard(expr))
        except ZeroDivisionError:
            raise InputError("division by an expression that is identically zero") from None

    def _standard(self, expr: sp.Expr) -> sp.Expr:
        return atoms.standard(expr)

    def holds(self, expressions: Iterable[sp.Expr]) -> bool:
        """Whether all their atoms are known here."""
        return all(atom in self._values for e in expressions for atom in atoms.outermost(self._standard(e)))

    def _convert(self, expr: sp.Expr) -> Scalar:
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if (value := self._values.get(expr)) is None:
            if expr.is_Add:
                value = total(map(self._convert, expr.args))
            elif expr.is_Mul:
                value = prod(map(self._convert, expr.args), start=ONE)
            elif atoms.is_rational(expr):
                value = self._convert(expr.base) ** int(expr.exp)
            else:
                raise TooLarge("derivatives of an arbitrary function grew to too high an order")
            self._values[expr] = value
        return value

    def _expr(self, polynomial: fmpq_mpoly, letters: Sequence[sp.Expr]) -> sp.Expr:
        powers = (tuple((g, int(k)) for g, k in zip(letters, monomial) if k) for monomial in polynomial.monoms())
        return sp.Add(*(_term(sp.Rational(int(c.p), int(c.q)), p) for c, p in zip(polynomial.coeffs(), powers)))

    def expr(self, a: Scalar) -> sp.Expr:
        """The element, expanded. `forms.tidy` writes it for a reader."""
        top, bottom = self.parts(a)
        return self._expr(top, self.expressions) / self._expr(bottom, self.expressions)

    def exponential(self, a: Scalar, write: Callable[[Scalar], sp.Expr] | None = None) -> sp.Expr:
        """exp(a), with exp(e*ln(b)) written as b^e."""
        write, factors = write or self.expr, []
        for i in self.present(a):
            if self.generators[i].kind == "log" and self.parts(a)[1].degrees()[i] == 0:
                exponent = self.cancel(a.top.derivative(i), a.bottom)
                if all(self.generators[k].kind != "log" for k in self.present(exponent)):
                    factors.append(sp.exp(self.generators[i].expr) ** write(exponent))
                    a -= exponent * self.gens[i]
        return sp.Mul(*factors, sp.exp(write(a)))

    # What an element depends on

    def letters(self, *scalars: Scalar) -> list[sp.Expr]:
        """The generators that occur, as expressions."""
        return [self.expressions[i] for i in self.present(*scalars)]

    @cached_property
    def _symbols(self) -> list[set[sp.Symbol]]:
        return [g.expr.free_symbols for g in self.generators]

    def symbols(self, *scalars: Scalar) -> set[sp.Symbol]:
        return {symbol for i in self.present(*scalars) for symbol in self._symbols[i]}

    def _depending(self, *symbols: sp.Symbol) -> list[int]:
        """The generators that depend on any of the symbols."""
        return [i for i, held in enumerate(self._symbols) if not held.isdisjoint(symbols)]

    @cached_property
    def variables(self) -> list[sp.Symbol]:
        return [*chain(*self.tiers)]

    @cached_property
    def varying(self) -> list[int]:
        """The generators that are no constants."""
        return self.depending(*self.variables)

    def mate(self, i: int) -> int:
        """The cosine that goes with a sine, and the other way round."""
        kind, arguments = _MATES[self.generators[i].kind], self.generators[i].arguments
        return next(k for k, g in enumerate(self.generators) if g.kind == kind and g.arguments == arguments)

    def factor(self, a: Scalar) -> list[tuple[Scalar, int]]:
        """The irreducible factors that are no numbers; those of the denominator have negative exponents."""
        top, bottom = self.parts(a)
        return [(self.cancel(f), sign * int(k)) for sign, p in ((1, top), (-1, bottom)) for f, k in p.factor()[1]]

    @staticmethod
    def distinct(scalars: Iterable[Scalar]) -> list[Scalar]:
        """The scalars without repetitions. Elements have no hash, so a set will not do."""
        found: list[Scalar] = []
        for a in scalars:
            if a not in found:
                found.append(a)
        return found

    # Derivatives

    def slopes(self, i: int) -> list[Scalar]:
        """The derivatives of generator i in each of its arguments. The constant exponent of a power has none."""
        g, value = self.generators[i], self._atoms[i]
        if g.kind in _MATES:
            mate = self.gens[self.mate(i)]
            return [-mate if g.kind == "cos" else mate]
        if g.kind in ("root", "power"):
            base, exponent = g.arguments
            return [value / base * exponent]
        if g.kind == "exp":
            return [value]
        if g.kind == "log":
            return [ONE / g.arguments[0]]
        if g.kind == "opaque":
            return [self(slope) for slope in atoms.slopes(g.expr)]
        # What is left is a RootOf, or its real or imaginary part.
        raise InputError("RootOf may depend on parameters only")

    def _generator_rate(self, i: int, symbol: sp.Symbol) -> Scalar:
        g = self.generators[i]
        if g.kind == "symbol":
            return ONE
        rate = dot(self.slopes(i), (self.derive(a, symbol) for a in g.arguments))
        if i in self.scales:
            return rate * self.scales[i] + self._atoms[i] * self.derive(self.scales[i], symbol)
        return rate

    def derive(self, a: Scalar, symbol: sp.Symbol) -> Scalar:
        """The partial derivative."""
        if type(a) is not Fraction:
            return ZERO
        moving = self.depending(symbol)

        def rate(p: fmpq_mpoly) -> Scalar:
            return total(self.cancel(d) * self._rate(i, symbol) for i in moving if (d := p.derivative(i)))

        if a.bottom.is_one():
            return rate(a.top)
        if len(parts := self.apart(a)) > 1:
            return total(self.derive(part, symbol) for part in parts)
        return (rate(a.top) - a * rate(a.bottom)) * Fraction(self, self.unit, a.bottom)
