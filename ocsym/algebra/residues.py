"""Functions known by their values at one random point, modulo a prime near 2^127.

Two different functions agree there with negligible probability, so a value can stand for its function: zero means
identically zero, and nothing swells. To be differentiated, each value remembers the first way in which it arose.
Derivatives are made only when they are asked for, to any order, so there is no truncation to keep track of.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from flint import fmpq_mpoly, fmpz, fmpz_mod_poly_ctx

from ocsym.algebra.completion import Equation
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import Row, Scalar
from ocsym.algebra.functions import as_partial
from ocsym.errors import TooLarge

_SMOOTH = 8 * 3 * 5 * 7 * 11 * 13  # Modulo a prime that is 1 modulo this, -1 and these primes are squares.
Products = dict[tuple[int, int], int]  # A sum of products of two values, each with a whole multiplicity.


class Point:
    """Random values for the generators of a field that obey their relations. The draw is seeded."""

    def __init__(self, field: Field, seed: int = 0) -> None:
        self.field, self.dice = field, random.Random(seed)
        self.failed: set[int] = set()  # The generators whose relation had no root in some draw.
        for attempt in range(20_000):
            if attempt % 8 == 0:
                self.prime = self.dice.getrandbits(110) * _SMOOTH + 1
                while not fmpz(self.prime).is_probable_prime():
                    self.prime += _SMOOTH
            if self._draw():
                return
        raise TooLarge("there are too many roots to evaluate at once")

    def _draw(self) -> bool:
        field, p = self.field, self.prime
        self.values = [self.dice.randrange(p) for _ in field.gens]
        for i, relation in reversed(field.relations.items()):
            if (kind := field.generators[i].kind) in ("cos", "cosh"):
                z, sign = self.values[i], 1 if kind == "cos" else -1
                sine, scale = field.present(field.cancel(relation))[1], pow(1 + sign * z * z, -1, p)
                self.values[sine], self.values[i] = 2 * z * scale % p, (1 - sign * z * z) * scale % p
                continue
            terms = field.split(relation, [i])
            coefficients = [self(terms[k,]) if (k,) in terms else 0 for k in range(relation.degrees()[i] + 1)]
            roots = fmpz_mod_poly_ctx(p)(coefficients).roots()
            if not roots:
                self.failed.add(i)
                return False
            self.values[i] = min(int(root) for root, _ in roots)
        return True

    def at(self, polynomial: fmpq_mpoly) -> int:
        value = polynomial(*self.values) if self.values else polynomial[()]
        return int(value.p % self.prime) * pow(int(value.q), -1, self.prime) % self.prime

    def __call__(self, a: Scalar) -> int:
        top, bottom = self.field.parts(a)
        return self.at(top) * pow(self.at(bottom), -1, self.prime) % self.prime


class Rank:
    """The rank of rows of residues that arrive one by one."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self.rows: dict[Any, dict[Any, int]] = {}

    def add(self, row: dict[Any, int]) -> bool:
        """Take in the row if it is independent, and say whether it was."""
        p, rest = self.prime, defaultdict(int, row)
        for pivot, other in self.rows.items():
            if factor := rest.get(pivot, 0) % p:
                for key, value in other.items():
                    rest[key] -= factor * value
        left = {key: residue for key, value in rest.items() if (residue := value % p)}
        if left:
            pivot = next(iter(left))
            inverse = pow(left[pivot], -1, p)
            self.rows[pivot] = {key: value * inverse % p for key, value in left.items()}
        return bool(left)


def independent_at(point: Point, rows: Iterable[Row]) -> list[int]:
    """The positions of the rows of functions that, at the point, do not depend on earlier ones."""
    rank = Rank(point.prime)
    return [k for k, row in enumerate(rows) if rank.add({key: point(a) for key, a in row.items()})]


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
