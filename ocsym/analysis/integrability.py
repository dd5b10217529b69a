"""Liouville's integrability, judged on the laws that are free of time.

Such a law may be a polynomial in laws that hold the time, as the energy of one spring is. So they are the kernel of
d/dt on all products up to a degree. If k of them are independent, and their bracket matrix has rank 2r, then k - r
functions of them commute (Lie). As many as there are states make the flow integrable.

All of that is decided by values at random points. Only a law that is to be shown is worked out exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod

import sympy as sp

from ocsym.algebra.exact.fraction import ONE, Scalar, dot, size, total
from ocsym.algebra.exact.linear import coefficient_rows, relations
from ocsym.algebra.exact.points import WORD_BITS, Point, Rank, kernel
from ocsym.algebra.real.zeros import Values
from ocsym.algebra.writing.echelon import textbook_basis
from ocsym.algebra.writing.forms import tidy
from ocsym.stages.pmp.brackets import Gradient, bracket
from ocsym.stages.pmp.singular_arcs import Locus, restrict
from ocsym.stages.symmetry.laws import Laws
from ocsym.stages.symmetry.products import Product, products

_LEAST_DEGREE = 2  # The energies of the modes of a linear system have this degree, so it is always tried.
_MOST_PRODUCTS = 600  # A higher degree with more of them is not tried.
_LONGEST = 400  # Terms in all the laws of a product that is worth writing out.

Polynomial = dict[Product, int]  # In the laws, with coefficients modulo the prime of a point.


@dataclass(frozen=True)
class Integrability:
    """k independent `laws` free of time, the `rank` 2r of their bracket matrix, and the number of `states`.

    Counts show that no polynomial law is missing up to the degree `settled`. Those of the k that are not listed among
    the laws, but are polynomials in them, are in `combinations` if they are short.
    """

    laws: int
    rank: int
    states: int
    settled: int = 0
    combinations: Sequence[sp.Expr] = ()

    @property
    def commuting(self) -> int:
        return self.laws - self.rank // 2

    @property
    def established(self) -> bool:
        return self.commuting == self.states


class _AtRandom:
    """The laws on the extremals, with their explicit derivatives in time, at points that share their constants."""

    def __init__(self, known: Laws, locus: Locus) -> None:
        self.known, self.locus, self.point = known, locus, Point(known.space.field, bits=WORD_BITS)
        space, derive = known.space, known.space.field.derive
        energy = space.names[0]
        self.laws = [restrict(space, locus, law) for law in known.laws]
        in_time = (derive(a, space.problem.time) + derive(a, energy) * space.main.velocity[energy] for a in known.laws)
        self.rates = [restrict(space, locus, rate) for rate in in_time]

    def slopes(self, word: Product, values: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Each factor of a product, with the value of the others."""
        for n, k in enumerate(word):
            yield k, prod(values[j] for j in word[:n] + word[n + 1 :]) % self.point.prime

    def free_of_time(self, degree: int) -> list[Polynomial]:
        """A basis of the polynomials up to a degree, the simplest first."""
        words, rows = products(self.known.degrees, degree)[1:], []
        laws, rates = (self.point.evaluator(part) for part in (self.laws, self.rates))
        for _ in range(len(words) + 2):
            self.point.move(self.known.space.moving)
            values, in_time = laws(), rates()
            rows.append(
                [sum(c * in_time[k] for k, c in self.slopes(word, values)) % self.point.prime for word in words]
            )
        return [{words[k]: c for k, c in weights.items()} for weights in kernel(self.point.prime, rows)]

    def judged(self, polynomials: Sequence[Polynomial], gradients: Sequence[Gradient]) -> tuple[list[Polynomial], int]:
        """The polynomials that are independent of the ones before them, and the rank of their bracket matrix."""
        space, point, prime = self.known.space, self.point, self.point.prime
        used = sorted({k for polynomial in polynomials for word in polynomial for k in word})
        values, variables = [*map(point, self.laws)], (*space.problem.variables, *space.problem.costates)
        slopes = {
            k: {
                v: point(space.field.derive(self.laws[k], v))
                for v in space.field.symbols(self.laws[k])
                if v in variables
            }
            for k in used
        }
        rank, chosen = Rank(prime), list[tuple[Polynomial, dict[int, int]]]()
        for polynomial in polynomials:
            in_the_laws = dict.fromkeys(used, 0)
            for word, c in polynomial.items():
                for k, others in self.slopes(word, values):
                    in_the_laws[k] += c * others
            in_the_laws = {k: c % prime for k, c in in_the_laws.items() if c % prime}
            if rank.add({v: sum(c * slopes[k].get(v, 0) for k, c in in_the_laws.items()) for v in variables}):
                chosen.append((polynomial, in_the_laws))
        needed = sorted({k for _, row in chosen for k in row})
        table = {
            (i, j): point(restrict(space, self.locus, bracket(gradients[i], gradients[j])))
            for i, j in combinations(needed, 2)
        }
        matrix = Rank(prime)
        for _, f in chosen:
            row = (
                sum(b * (f.get(i, 0) * g.get(j, 0) - f.get(j, 0) * g.get(i, 0)) for (i, j), b in table.items())
                for _, g in chosen
            )
            matrix.add(dict(enumerate(row)))
        return [polynomial for polynomial, _ in chosen], len(matrix.rows)

    def written(self, words: Sequence[Product], control: Values) -> sp.Expr | None:
        """The combination of these products that is free of time, with H or without, whichever is shorter."""
        space, field, laws = self.known.space, self.known.space.field, self.known.laws
        has_roots = any(g.kind == "RootOf" for g in field.generators)  # Multiplied out, they fill a page.
        if has_roots or sum(size(laws[k]) for word in words for k in word) > _LONGEST:
            return None

        def rate(word: Product) -> Scalar:
            return total(
                prod((self.laws[j] for j in word[:n] + word[n + 1 :]), start=self.rates[k]) for n, k in enumerate(word)
            )

        for weights in relations(coefficient_rows(field, [{0: rate(word)} for word in words], space.moving))[-1:]:
            forms = [dot(weights.values(), (prod((laws[j] for j in words[k]), start=ONE) for k in weights))]
            if len(control) == len(space.problem.controls) and field.holds(control.values()):
                optimal = {field.index[u]: field(formula) for u, formula in control.items()}
                is_plain = all(len(field.depending(u)) == 1 for u in control)
                forms += [field.substitute(space.normal(space.expand(forms[0])), optimal)] if is_plain else []
            if timeless := [form for form in forms if space.problem.time not in field.symbols(form)]:
                *_, law = textbook_basis(field, [ONE, min(reversed(timeless), key=size)], space.names)
                return tidy(field, law, space.names)
        return None


def integrability(
    known: Laws, gradients: Sequence[Gradient], locus: Locus, degree: int, control: Values
) -> Integrability:
    """The counts k and 2r of the laws that are free of time.

    The listed laws are tried alone first. Their products are tried next, unless defined functions may hide identities.
    """
    at_random, states = _AtRandom(known, locus), len(known.space.problem.states)
    listed: list[Polynomial] = [{(k,): 1} for k, rate in enumerate(at_random.rates) if not rate]
    chosen, rank = at_random.judged(listed, gradients)
    affordable = [
        k for k in range(1, max(degree, _LEAST_DEGREE) + 1) if len(products(known.degrees, k)) <= _MOST_PRODUCTS
    ]
    is_enough = len(chosen) - rank // 2 == states
    if is_enough or len(listed) == len(known.laws) or known.space.definitions or not affordable:
        return Integrability(len(chosen), rank, states)
    every, rank = at_random.judged([*chosen, *at_random.free_of_time(affordable[-1])], gradients)
    formulas = (at_random.written([*polynomial], control) for polynomial in every[len(chosen) :])
    return Integrability(len(every), rank, states, combinations=tuple(filter(None, formulas)))
