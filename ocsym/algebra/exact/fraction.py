"""Exact fractions of FLINT polynomials, modulo the relations of some algebraic generators.

A relation is monic in its generator, which ranks above the rest of the relation, so `%` reduces. Denominators are
kept free of algebraic generators, monic, and prime to their numerators. Each value then has one form, and a test for
zero is exact. Rational numbers stay bare `fmpq`, which is what makes most problems fast.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress, count
from operator import itemgetter
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ocsym.errors import InputError, TooLarge

Scalar: TypeAlias = Any  # A Fraction or an fmpq.
Monomial = tuple[int, ...]
ZERO, ONE = fmpq(0), fmpq(1)
_PRODUCT, _TERMS = 30_000_000, 300_000  # Pairs of terms in one product, and terms in its result: about a second.
MONOMIAL = 2  # The `size` of one term over one term.
_FEW_POWERS = 4  # So few divisions always cost less than walking the terms in Python.
_LONG_DENOMINATOR = 20  # Terms. Below that, a fraction is cheaper whole than in parts.
_DEGREE = 20_000  # FLINT's gcd is dense in each generator, and aborts the process if that does not fit in memory.


class DisguisedRoot(InputError, ZeroDivisionError):
    """A divisor is zero for one value of a root and not for another, so the root is not independent after all."""

    def __init__(self) -> None:
        super().__init__(
            "a root in the problem equals a simpler expression, as sqrt(3 + 2*sqrt(2)) equals 1 + sqrt(2), "
            "and ocsym cannot tell which one; write it in the simpler way"
        )


def _times(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > _PRODUCT or len(product := a * b) > _TERMS:
        raise TooLarge("an expression grew too large to handle")
    return product


def _lowest(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The fraction in lowest terms."""
    if bottom.is_one() or (common := top.gcd(bottom)).is_one():
        return top, bottom
    return top / common, bottom / common


def size(a: Scalar) -> int:
    """The terms of the numerator and the denominator together, so 2 for a monomial. It is 0 for a rational number."""
    return len(a.top) + len(a.bottom) if type(a) is Fraction else 0


def length(a: Scalar) -> int:
    """The `size`, except that a number counts as a monomial does."""
    return size(a) or MONOMIAL


def are_proportional(a: Scalar, b: Scalar) -> bool:
    """Whether a is a rational multiple of b, which is not zero."""
    return not size(a / b)


class Fraction:
    """An element of `Fractions` that is no rational number, and so never zero."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: "Fractions", top: fmpq_mpoly, bottom: fmpq_mpoly) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    def __add__(self, other: Scalar) -> Scalar:
        if type(other) is not Fraction:
            return Fraction(self.field, self.top + self.bottom * other, self.bottom) if other else self
        if self.bottom.is_one() and other.bottom.is_one():
            return self.field.wrap(self.top + other.top, self.bottom)
        if self.bottom == other.bottom:
            return self.field.cancel(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top, common = _lowest(_times(self.top, theirs) + _times(other.top, mine), common)
        return self.field.wrap(top, _times(_times(mine, theirs), common))

    def __mul__(self, other: Scalar) -> Scalar:
        if type(other) is not Fraction:
            return Fraction(self.field, self.top * other, self.bottom) if other else ZERO
        if not self.field.relations and self.bottom.is_one() and other.bottom.is_one():  # By far the most common case.
            return Fraction(self.field, _times(self.top, other.top), self.bottom)
        (a, d), (c, b) = _lowest(self.top, other.bottom), _lowest(other.top, self.bottom)
        top, bottom = _times(a, c), _times(b, d)
        reduced = self.field.reduce(top)
        return self.field.wrap(top, bottom) if reduced == top else self.field.cancel(reduced, bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Scalar:
        return Fraction(self.field, -self.top, self.bottom)

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __truediv__(self, other: Scalar) -> Scalar:
        return self * (ONE / other)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return self.field.quotient(self.bottom * other, self.top)

    def __pow__(self, n: int) -> Scalar:
        if n < 0:
            return (ONE / self) ** -n
        if n < 2:
            return self if n else ONE
        if n * max(self.top.total_degree(), self.bottom.total_degree()) > _DEGREE:
            raise TooLarge("an expression grew to too high a degree")
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half

    def __eq__(self, other: object) -> bool:
        return type(other) is Fraction and self.top == other.top and self.bottom == other.bottom


class Fractions:
    """The fractions in a number of generators, known by index. `relations` lists the algebraic ones, highest first."""

    def __init__(self, generators: int) -> None:
        self.context = fmpq_mpoly_ctx.get(("g", generators), "lex")
        self.polynomials, self.unit = self.context.gens(), self.context.constant(1)
        self.gens = [Fraction(self, g, self.unit) for g in self.polynomials]
        self.relations: dict[int, fmpq_mpoly] = {}
        self._divisors: list[fmpq_mpoly] | None = None

    @contextmanager
    def noting_divisors(self) -> Iterator[list[fmpq_mpoly]]:
        """A list that gains every polynomial which is divided by in this block."""
        self._divisors = []
        try:
            yield self._divisors
        finally:
            self._divisors = None

    def reduce(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Modulo the relations."""
        for relation in self.relations.values():
            polynomial %= relation
        return polynomial

    def cancel(self, top: fmpq_mpoly, bottom: fmpq_mpoly | None = None) -> Scalar:
        """top/bottom, for a reduced top, and a monic bottom that is free of algebraic generators."""
        return self.wrap(top, self.unit) if bottom is None else self.wrap(*_lowest(top, bottom))

    def wrap(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Scalar:
        """top/bottom as `cancel` gives it, for two that have no common factor."""
        if not top:
            return ZERO
        if len(top) == 1 and bottom.is_one() and not top.total_degree():
            return top.leading_coefficient()
        return Fraction(self, top, bottom)

    def quotient(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Scalar:
        """Any top/bottom, with the algebraic generators cleared from the denominator by Euclid's algorithm.

        Dividing a relation by the denominator gives c*relation = q*bottom + r. The relation is 0, so 1/bottom = -q/r,
        and r has a lower degree than bottom. It raises DisguisedRoot if bottom shares a factor with a relation.
        """
        top, bottom = self.reduce(top), self.reduce(bottom)
        for index, relation in self.relations.items():
            while bottom.degrees()[index] > 0:
                q, r = self._pseudo_divided(relation, bottom, index)
                top, bottom = _lowest(self.reduce(_times(-top, q)), self.reduce(r))
                if not bottom:
                    raise DisguisedRoot
        if self._divisors is not None:
            self._divisors.append(bottom)
        lead = bottom.leading_coefficient() if bottom else ZERO
        return self.cancel(top * (ONE / lead), bottom / lead)

    def _pseudo_divided(self, a: fmpq_mpoly, b: fmpq_mpoly, index: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """q and r with c*a = q*b + r, as polynomials in one generator. c is a power of the leading coefficient of b."""
        g, degree = self.polynomials[index], b.degrees()[index]
        lead, q, r = b // g**degree, self.unit * 0, a
        while (higher := r.degrees()[index]) >= degree:
            step = r // g**higher * g ** (higher - degree)
            q, r = _times(lead, q) + step, _times(lead, r) - _times(step, b)
        return q, r

    def parts(self, a: Scalar) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """The numerator and the denominator."""
        return (a.top, a.bottom) if type(a) is Fraction else (self.unit * a, self.unit)

    def present(self, *scalars: Scalar) -> list[int]:
        """The generators that occur."""
        polynomials = (p for a in scalars if type(a) is Fraction for p in (a.top, a.bottom))
        return sorted({i for p in polynomials if not p.is_constant() for i in compress(count(), p.degrees())})

    def is_algebraic(self, a: Scalar) -> bool:
        """Whether it holds a generator that has a relation."""
        return not self.relations.keys().isdisjoint(self.present(a))

    def clear(self, scalars: Iterable[Scalar]) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
        """Numerators over the least common denominator, and that denominator."""
        pairs, common = [self.parts(a) for a in scalars], self.unit
        for _, bottom in pairs:
            if not bottom.is_one():
                common = _times(common, bottom / common.gcd(bottom))
        return [top if bottom == common else _times(top, common / bottom) for top, bottom in pairs], common

    def split(self, polynomial: fmpq_mpoly, indices: Sequence[int]) -> dict[Monomial, Scalar]:
        """The coefficients of the monomials in the generators `indices`.

        Peeling costs a division for each power of a generator. So it is these that are peeled off, or else the others.
        """
        if not indices or not polynomial:
            return {(): self.cancel(polynomial)} if polynomial else {}
        key = itemgetter(*indices) if len(indices) > 1 else lambda monomial: (monomial[indices[0]],)
        degrees = polynomial.degrees()
        wanted, whole = sum(key(degrees)), sum(degrees)
        if wanted == whole:
            return dict(zip(map(key, polynomial.monoms()), polynomial.coeffs()))
        if wanted <= _FEW_POWERS or 2 * wanted <= whole:
            return {monomial: self.cancel(part) for monomial, part in self._peel(polynomial, indices)}
        others = [i for i, degree in enumerate(degrees) if degree and i not in indices]
        parts: dict[Monomial, fmpq_mpoly] = defaultdict(int)
        for powers, part in self._peel(polynomial, others):
            factor = product(powers, [self.polynomials[i] for i in others], self.unit)
            for monomial, c in zip(map(key, part.monoms()), part.coeffs()):
                parts[monomial] += factor * c
        return {monomial: self.cancel(part) for monomial, part in parts.items()}

    def _peel(self, polynomial: fmpq_mpoly, indices: Sequence[int]) -> list[tuple[Monomial, fmpq_mpoly]]:
        """Split by one generator at a time, so that it is FLINT that walks the terms."""
        degrees, parts = polynomial.degrees(), [([0] * len(indices), polynomial)]
        for n, i in enumerate(indices):
            if degrees[i]:
                pending, parts = parts, []
                for powers, rest in pending:
                    while rest:
                        rest, part = divmod(rest, self.polynomials[i])
                        if part:
                            parts.append((powers[:], part))
                        powers[n] += 1
        return [(tuple(powers), part) for powers, part in parts]

    def apart(self, a: Fraction) -> list[Scalar]:
        """A large fraction as a sum, by its algebraic generators: each term then has a far smaller denominator."""
        if len(a.bottom) <= _LONG_DENOMINATOR or not self.relations:
            return [a]
        gens = [self.polynomials[i] for i in self.relations]
        return [self.cancel(product(m, gens, part), a.bottom) for m, part in self._peel(a.top, list(self.relations))]

    def substitute(self, a: Scalar, values: Mapping[int, Scalar]) -> Scalar:
        """`a` with values in place of some generators, on which no other generator may depend."""
        indices = [i for i in self.present(a) if i in values]
        if not indices:
            return a
        top, bottom = (evaluate(self.split(p, indices).items(), [values[i] for i in indices]) for p in self.parts(a))
        return top / bottom


def total(scalars: Iterable[Scalar]) -> Scalar:
    """The sum, with terms of one denominator added first."""
    groups: list[Scalar] = []
    number = ZERO
    for whole in scalars:
        if type(whole) is not Fraction:
            number += whole
            continue
        for a in whole.field.apart(whole):
            for k, group in enumerate(groups):
                if group.bottom == a.bottom:
                    groups[k] = Fraction(a.field, group.top + a.top, a.bottom)
                    break
            else:
                groups.append(a)
    return sum((g.field.cancel(g.top, g.bottom) for g in groups), number)


def dot(left: Iterable[Scalar], right: Iterable[Scalar]) -> Scalar:
    return total(a * b for a, b in zip(left, right) if a and b)


def product(monomial: Monomial, values: Sequence[Scalar], start: Scalar = ONE) -> Scalar:
    """A monomial at the values, times `start`."""
    for power, value in zip(monomial, values):
        if power:
            start = start * value ** int(power)
    return start


def evaluate(terms: Iterable[tuple[Monomial, Scalar]], values: Sequence[Scalar]) -> Scalar:
    """A polynomial, given by its terms, at the values."""
    return total(product(monomial, values, coefficient) for monomial, coefficient in terms)


Row = dict[Any, Scalar]  # A sparse vector: its entries that are not zero, by any keys.


def row_size(row: Row) -> int:
    return sum(map(size, row.values()))


def combine(parts: Iterable[tuple[Scalar, Row]]) -> Row:
    """The linear combination of sparse rows."""
    result: Row = defaultdict(fmpq)
    for factor, row in parts:
        for key, value in row.items():
            result[key] += factor * value
    return {key: value for key, value in result.items() if value}
