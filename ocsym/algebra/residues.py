"""Functions known only by their values at one random point, which can still be differentiated.

A value stands for its function: equal values are equal functions, so everything that can cancel does. To be
differentiated, each value remembers the first way in which it arose. Derivatives are made only when they are asked
for, and to any order, so there is no truncation to keep track of.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.completion import Equation
from ocsym.algebra.fraction import Row, Scalar
from ocsym.algebra.functions import as_partial
from ocsym.algebra.points import Point
from ocsym.errors import TooLarge

Products = dict[tuple[int, int], int]  # A sum of products of two values, each with a whole multiplicity.


class Residues:
    """The coefficients for counting. Direction i is the vector field frame[i], given by its components."""

    def __init__(self, point: Point, variables: Sequence[sp.Symbol], frame: Sequence[Row]) -> None:
        self.point, self.field, self.variables, self.frame = point, point.field, variables, frame
        self.prime, self.one, self.minus_one = point.prime, 1, point.prime - 1
        self.work, self.allowance = 0, float("inf")
        self._origins: dict[int, Any] = {0: None, self.one: None, self.minus_one: None}  # None marks a constant.
        self._rates: list[dict[int, int]] = [{} for _ in frame]
        self._moving = self.field.depending(*variables)
        self._jets: dict[Any, int] = {}
        for i in self._moving:
            form = as_partial(self.field.generators[i].expr)
            if form:
                self._jets[self._family(i), form[1]] = point.values[i]
            self._origins[point.values[i]] = ("jet", self._family(i), form[1]) if form else ("generator", i)

    def _family(self, i: int) -> int:
        """The first generator that is the same arbitrary function, or a derivative of it, at the same arguments."""
        forms = [((as_partial(g.expr) or [None])[0], g.arguments) for g in self.field.generators]
        return forms.index(forms[i])

    def _note(self, value: int, origin: Any) -> int:
        self._origins.setdefault(value, origin)
        return value

    def _polynomial(self, polynomial: fmpq_mpoly) -> int:
        degrees = polynomial.degrees()
        moving = [i for i in self._moving if degrees[i] > 0]
        self.work += len(polynomial) // 8
        return self._note(self.point.at(polynomial), ("polynomial", polynomial, moving) if moving else None)

    def _inverse(self, a: int) -> int:
        return self._note(pow(a, -1, self.prime), self._origins[a] and ("inverse", a))

    def _sum(self, products: Products) -> int:
        self.work += len(products)
        if self.work > self.allowance:
            raise TooLarge("the count ran out of steps")
        value = sum(a * b * k for (a, b), k in products.items()) % self.prime
        origins = self._origins
        if value not in origins:
            moving = {pair: k for pair, k in products.items() if origins[pair[0]] or origins[pair[1]]}
            origins[value] = ("sum", moving) if moving else None
        return value

    def __call__(self, a: Scalar) -> int:
        top, bottom = self.field.parts(a)
        return self._sum({(self._polynomial(top), self._inverse(self._polynomial(bottom))): 1})

    def combine(self, parts: Iterable[tuple[int, Equation]]) -> Equation:
        sums: dict[int, Products] = defaultdict(dict)
        for factor, equation in parts:
            for term, c in equation.items():
                products = sums[term]
                products[factor, c] = products.get((factor, c), 0) + 1
        return {term: value for term, products in sums.items() if (value := self._sum(products))}

    def has_constant_lead(self, equation: Equation) -> bool:
        """Whether solving for the highest term brings in no new denominator."""
        lead = equation[max(equation)]
        return len(equation) == 1 or not any(self.derive(lead, i) for i in range(len(self.frame)))

    def solve(self, lead: int, rest: Equation) -> Equation:
        solved = self.combine([(self._sum({(self._inverse(lead), self.minus_one): 1}), rest)])
        for c in solved.values():  # Most coefficients are constants in disguise: forget where those came from.
            if self._origins[c] and not any(self.derive(c, i) for i in range(len(self.frame))):
                self._origins[c] = None
        return solved

    def _along(self, a: Scalar, i: int) -> int:
        rates = ((c, self.field.derive(a, self.variables[k])) for k, c in self.frame[i].items())
        return self(sum(c * rate for c, rate in rates))

    def _chain(self, value: int, i: int) -> list[tuple[int, int, int]]:
        """The derivative of a value as a sum of k*a*(the derivative of b), in triples (k, a, b)."""
        kind, first, *more = self._origins[value]
        if kind == "sum":
            return [(k, *pair) for (a, b), k in first.items() for pair in ((a, b), (b, a))]
        if kind == "inverse":
            return [(-1, self._sum({(value, value): 1}), first)]
        if kind == "polynomial":
            used = [g for g in more[0] if self.derive(self.point.values[g], i)]
            return [(1, self._polynomial(first.derivative(g)), self.point.values[g]) for g in used]
        if kind == "generator":
            self._rates[i][value] = self._along(self.field.gens[first], i)
            return []
        chain = []
        for slot, argument in enumerate(self.field.generators[first].arguments):
            jet = (first, tuple(sorted((*more[0], slot))))
            slope = self._jets.setdefault(jet, self.point.dice.randrange(self.prime))
            chain.append((1, self._note(slope, ("jet", *jet)), self(argument)))
        return chain

    def derive(self, coefficient: int, direction: int) -> int:
        origins, rates = self._origins, self._rates[direction]
        if not origins[coefficient]:
            return 0
        stack: list[tuple[int, list[tuple[int, int, int]] | None]] = [(coefficient, None)]
        while stack:
            value, chain = stack.pop()
            if value in rates:
                continue
            if chain is None:
                chain = [link for link in self._chain(value, direction) if origins[link[2]]]
                stack.append((value, chain))
                stack += [(b, None) for _, _, b in chain if b not in rates]
                continue
            products: Products = defaultdict(int)
            for k, a, b in chain:
                if rate := rates[b]:
                    products[(a, rate) if a < rate else (rate, a)] += k
            self.work += 1
            rates[value] = self._sum(products) if products else 0
        return rates[coefficient]
