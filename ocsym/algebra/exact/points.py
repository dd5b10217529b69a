"""Random points modulo a prime near 2^127, and ranks there.

Two different functions agree at such a point with negligible probability, so it decides what is zero and what is
independent, and nothing swells.
"""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flint import fmpq_mpoly, fmpz, fmpz_mod_ctx, fmpz_mod_mat, fmpz_mod_poly_ctx, nmod_mat, nmod_mpoly_ctx

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Fraction, Row, Scalar
from ocsym.errors import TooLarge

_SMOOTH = 8 * 3 * 5 * 7 * 11 * 13  # Modulo a prime that is 1 modulo this, -1 and these primes are squares.
_RANDOM_BITS = 110  # With the 17 bits of _SMOOTH, they make a prime of 127.
WORD_BITS = 46  # Those for a prime that fits a machine word. It serves where only a few thousand values are compared.
_LONG = 12  # Terms in a polynomial whose exact value is slow to compute.
_WORD = 2**64
_DRAWS = 20_000  # Each square root exists in every second draw, so this is enough for about twelve at once.
_DRAWS_FOR_A_PRIME = 8  # The root of a constant exists for some primes only, so the prime is changed too.


def _random_prime(dice: random.Random, bits: int) -> int:
    prime = dice.getrandbits(bits) * _SMOOTH + 1
    while not fmpz(prime).is_probable_prime():
        prime += _SMOOTH
    return prime


class Point:
    """Random values for the generators of a field that obey their relations. The draw is seeded."""

    def __init__(self, field: Field, seed: int = 0, bits: int = _RANDOM_BITS) -> None:
        self.field, self.dice = field, random.Random(seed)
        self.values = [0] * len(field.gens)
        self.failed: set[int] = set()  # The generators whose relation had no root in some draw.
        for attempt in range(_DRAWS):
            if attempt % _DRAWS_FOR_A_PRIME == 0:
                self.prime = _random_prime(self.dice, bits)
            if self._draw(range(len(field.gens))):
                return
        raise TooLarge("there are too many roots to evaluate at once")

    def move(self, indices: Sequence[int]) -> None:
        """Draw new values for some generators, on which the others do not depend."""
        if not any(self._draw(indices) for _ in range(_DRAWS)):
            raise TooLarge("there are too many roots to evaluate at once")

    def onto(self, equations: Sequence[tuple[int, fmpq_mpoly]]) -> bool:
        """Make each polynomial vanish in turn, by a new value for its generator. Say whether that could be done."""
        steps = (*equations, *reversed(self.field.relations.items()))
        return all(self._put_on_a_root(i, polynomial) for i, polynomial in steps)

    def _draw(self, indices: Sequence[int]) -> bool:
        """Say whether the relations of these generators could all be met. The lowest is solved first."""
        for i in indices:
            self.values[i] = self.dice.randrange(self.prime)
        for i in reversed(self.field.relations):
            if i not in indices:
                continue
            if self.field.generators[i].kind in ("cos", "cosh"):
                self._put_on_the_circle(i)
            elif not self._put_on_a_root(i, self.field.relations[i]):
                self.failed.add(i)
                return False
        return True

    def _put_on_the_circle(self, cosine: int) -> None:
        """Give a sine and its cosine values, from the tangent of the half angle. For cosh the curve is a hyperbola."""
        p, tangent = self.prime, self.values[cosine]
        square = tangent**2 if self.field.generators[cosine].kind == "cos" else -(tangent**2)
        inverse = pow(1 + square, -1, p)
        self.values[self.field.mate(cosine)] = 2 * tangent * inverse % p
        self.values[cosine] = (1 - square) * inverse % p

    def _put_on_a_root(self, i: int, relation: fmpq_mpoly) -> bool:
        """Give an algebraic generator a root of its relation as its value. Say whether the relation has a root."""
        terms = self.field.split(relation, [i])
        coefficients = [self(terms[k,]) if (k,) in terms else 0 for k in range(relation.degrees()[i] + 1)]
        roots = fmpz_mod_poly_ctx(self.prime)(coefficients).roots() if any(coefficients) else []
        if roots:
            self.values[i] = min(int(root) for root, _ in roots)
        return bool(roots)

    def at(self, polynomial: fmpq_mpoly) -> int:
        value = polynomial(*self.values) if self.values else polynomial[()]
        return int(value.p % self.prime) * pow(int(value.q), -1, self.prime) % self.prime

    def __call__(self, a: Scalar) -> int:
        """The value. It raises TooLarge at a pole, which a random point meets only if it was moved there."""
        if type(a) is not Fraction:
            return int(a.p) * pow(int(a.q), -1, self.prime) % self.prime
        return self._quotient(*map(self.at, self.field.parts(a)))

    def evaluator(self, scalars: Sequence[Scalar]) -> Callable[[], list[int]]:
        """A function that gives the values of some elements, wherever the point has moved to by then.

        A long polynomial is first reduced modulo the prime.
        """

        def reduced(polynomial: fmpq_mpoly) -> Callable[[], int]:
            if len(polynomial) < _LONG or self.prime >= _WORD:
                return lambda: self.at(polynomial)
            context = nmod_mpoly_ctx.get(("v", len(self.values)), modulus=self.prime)
            modular = context.from_dict({monomial: self(c) for monomial, c in polynomial.terms()})
            return lambda: int(modular(*self.values))

        parts = [[*map(reduced, self.field.parts(a))] for a in scalars]
        return lambda: [self._quotient(top(), bottom()) for top, bottom in parts]

    def _quotient(self, top: int, bottom: int) -> int:
        if not bottom:
            raise TooLarge("a candidate has a pole on the extremals")
        return top * pow(bottom, -1, self.prime) % self.prime


class Rank:
    """The rank of rows of residues that arrive one by one."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self.rows: dict[Any, dict[Any, int]] = {}

    def reduce(self, row: dict[Any, int]) -> dict[Any, int]:
        """What is left of the row outside the span of the others."""
        p, rest = self.prime, defaultdict(int, row)
        for pivot, other in self.rows.items():
            if factor := rest.get(pivot, 0) % p:
                for key, value in other.items():
                    rest[key] -= factor * value
        return {key: residue for key, value in rest.items() if (residue := value % p)}

    def add(self, row: dict[Any, int]) -> bool:
        """Take in the row if it is independent, and say whether it was."""
        if left := self.reduce(row):
            pivot = next(iter(left))
            inverse = pow(left[pivot], -1, self.prime)
            self.rows[pivot] = {key: value * inverse % self.prime for key, value in left.items()}
        return bool(left)


def independent_at(point: Point, rows: Iterable[Row]) -> list[int]:
    """The positions of the rows of functions that, at the point, do not depend on earlier ones."""
    rank = Rank(point.prime)
    return [k for k, row in enumerate(rows) if rank.add({key: point(a) for key, a in row.items()})]


def kernel(prime: int, rows: Sequence[Sequence[int]]) -> list[dict[int, int]]:
    """The relations among the columns. Each has the weight 1 at its last, and others only at independent ones."""
    entries = [*map(list, rows)]
    reduced, rank = (nmod_mat(entries, prime) if prime < _WORD else fmpz_mod_mat(entries, fmpz_mod_ctx(prime))).rref()
    pivots, found = list[int](), []
    for k in range(reduced.ncols()):
        if len(pivots) < rank and reduced[len(pivots), k] != 0:
            pivots.append(k)
        else:
            found.append({pivot: int(-c) for row, pivot in enumerate(pivots) if (c := reduced[row, k]) != 0} | {k: 1})
    return found


def dependences(prime: int, columns: Sequence[Sequence[int]]) -> list[list[int] | None]:
    """For each column, the earlier independent ones of which it is a combination; None if it is independent."""
    earlier = {max(relation): [*relation][:-1] for relation in kernel(prime, [*zip(*columns)])}
    return [earlier.get(k) for k in range(len(columns))]
