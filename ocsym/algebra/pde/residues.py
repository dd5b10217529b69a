"""Functions known only by their values at one random point, which can still be differentiated.

A value stands for its function: equal values are equal functions, so everything that can cancel does. To be
differentiated, each value remembers the first way in which it arose. Derivatives are made only when they are asked
for, and to any order, so there is no truncation to keep track of.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact.fraction import Row, Scalar
from ocsym.algebra.exact.functions import as_partial, definition_of
from ocsym.algebra.exact.points import Point
from ocsym.algebra.pde.completion import Equation
from ocsym.errors import TooLarge

Products = dict[tuple[int, int], int]  # A sum of products of two values, each with a whole multiplicity.
_TERMS_FOR_A_PRODUCT = 8  # FLINT evaluates so many terms of a polynomial while Python forms one product.


# The ways in which a value can arise. A constant has none, and None in its place.


class _Sum(NamedTuple):
    products: Products


class _Inverse(NamedTuple):
    of: int


class _Polynomial(NamedTuple):
    """The value of a polynomial, whose generators `moving` depend on the variables."""

    polynomial: fmpq_mpoly
    moving: Sequence[int]


class _Generator(NamedTuple):
    number: int


class _Jet(NamedTuple):
    """A derivative, in some argument slots, of the arbitrary function that the generator `family` belongs to."""

    family: int
    slots: tuple[int, ...]


Origin = _Sum | _Inverse | _Polynomial | _Generator | _Jet | None
Link = tuple[int, int, int]  # (k, a, b) stands for k*a times the derivative of b.


class Residues:
    """The coefficients for counting. Direction i is the vector field frame[i], given by its components.

    `work` counts the products that were formed. Once it passes the `allowance`, arithmetic raises TooLarge.
    """

    def __init__(
        self, point: Point, variables: Sequence[sp.Symbol], frame: Sequence[Row], allowance: float = math.inf
    ) -> None:
        self.point, self.field, self.variables, self.frame = point, point.field, variables, frame
        self.prime, self.one, self.minus_one = point.prime, 1, point.prime - 1
        self.work, self.allowance = 0, allowance
        self._origins: dict[int, Origin] = {0: None, self.one: None, self.minus_one: None}
        self._rates: list[dict[int, int]] = [{} for _ in frame]
        self._moving = self.field.depending(*variables)
        self._jets: dict[_Jet, int] = {}  # Each derivative of an arbitrary function has a random value of its own.
        for i in self._moving:
            value = point.values[i]
            atom = self.field.generators[i].expr
            if (form := as_partial(atom)) and not definition_of(atom):
                jet = _Jet(self._family(i), form.slots)
                self._jets[jet], self._origins[value] = value, jet
            else:
                self._origins[value] = _Generator(i)

    def _family(self, i: int) -> int:
        """The first generator that is the same arbitrary function, or a derivative of it, at the same arguments."""
        forms = [(as_partial(g.expr), g.arguments) for g in self.field.generators]
        calls = [(form and form.function, arguments) for form, arguments in forms]
        return calls.index(calls[i])

    # Values, each noted with its origin

    def _note(self, value: int, origin: Origin) -> int:
        self._origins.setdefault(value, origin)
        return value

    def _polynomial(self, polynomial: fmpq_mpoly) -> int:
        degrees = polynomial.degrees()
        moving = [i for i in self._moving if degrees[i] > 0]
        self.work += len(polynomial) // _TERMS_FOR_A_PRODUCT
        return self._note(self.point.at(polynomial), _Polynomial(polynomial, moving) if moving else None)

    def _inverse(self, a: int) -> int:
        return self._note(pow(a, -1, self.prime), _Inverse(a) if self._origins[a] else None)

    def _sum(self, products: Products) -> int:
        self.work += len(products)
        if self.work > self.allowance:
            raise TooLarge("the count ran out of steps")
        value = sum(a * b * k for (a, b), k in products.items()) % self.prime
        origins = self._origins
        if value not in origins:
            moving = {pair: k for pair, k in products.items() if origins[pair[0]] or origins[pair[1]]}
            origins[value] = _Sum(moving) if moving else None
        return value

    def __call__(self, a: Scalar) -> int:
        """The value of an element of the field."""
        top, bottom = self.field.parts(a)
        return self._sum({(self._polynomial(top), self._inverse(self._polynomial(bottom))): 1})

    # What completion asks of its coefficients

    def combine(self, parts: Iterable[tuple[int, Equation]]) -> Equation:
        sums: dict[int, Products] = defaultdict(dict)
        for factor, equation in parts:
            for term, c in equation.items():
                products = sums[term]
                products[factor, c] = products.get((factor, c), 0) + 1
        return {term: value for term, products in sums.items() if (value := self._sum(products))}

    def _is_constant(self, value: int) -> bool:
        return not any(self.derive(value, i) for i in range(len(self.frame)))

    def has_constant_lead(self, equation: Equation) -> bool:
        """Whether solving for the highest term brings in no new denominator."""
        return len(equation) == 1 or self._is_constant(equation[max(equation)])

    def solve(self, lead: int, rest: Equation) -> Equation:
        factor = self._sum({(self._inverse(lead), self.minus_one): 1})
        solved = self.combine([(factor, rest)])
        for c in solved.values():  # Most coefficients are constants in disguise: forget where those came from.
            if self._origins[c] and self._is_constant(c):
                self._origins[c] = None
        return solved

    def _along(self, a: Scalar, i: int) -> int:
        """The value of the exact derivative of an element of the field."""
        return self(sum(c * self.field.derive(a, self.variables[k]) for k, c in self.frame[i].items()))

    def _chain_rule(self, value: int, i: int) -> list[Link]:
        """The derivative of a value, in terms of the derivatives of those that it arose from."""
        match self._origins[value]:
            case _Sum(products):
                return [(k, *pair) for (a, b), k in products.items() for pair in ((a, b), (b, a))]
            case _Inverse(of):
                return [(-1, self._sum({(value, value): 1}), of)]
            case _Polynomial(polynomial, moving):
                used = [g for g in moving if self.derive(self.point.values[g], i)]
                return [(1, self._polynomial(polynomial.derivative(g)), self.point.values[g]) for g in used]
            case _Jet(family, slots):
                links = []
                for slot, argument in enumerate(self.field.generators[family].arguments):
                    jet = _Jet(family, tuple(sorted((*slots, slot))))
                    slope = self._jets.setdefault(jet, self.point.dice.randrange(self.prime))
                    links.append((1, self._note(slope, jet), self(argument)))
                return links
        return []

    def derive(self, coefficient: int, direction: int) -> int:
        """The chain rule, all the way down to the generators. That is too deep for recursion, so it keeps a stack."""
        origins, rates = self._origins, self._rates[direction]
        if not origins[coefficient]:
            return 0
        stack: list[tuple[int, list[Link] | None]] = [(coefficient, None)]
        while stack:
            value, links = stack.pop()
            if value in rates:
                continue
            if isinstance(origin := origins[value], _Generator):
                rates[value] = self._along(self.field.gens[origin.number], direction)
            elif links is None:  # Come back to it when the derivatives that it needs are known.
                links = [(k, a, b) for k, a, b in self._chain_rule(value, direction) if origins[b]]
                stack.append((value, links))
                stack += [(b, None) for _, _, b in links if b not in rates]
            else:
                products: Products = defaultdict(int)
                for k, a, b in links:
                    if rate := rates[b]:
                        products[(a, rate) if a < rate else (rate, a)] += k
                self.work += 1
                rates[value] = self._sum(products) if products else 0
        return rates[coefficient]
