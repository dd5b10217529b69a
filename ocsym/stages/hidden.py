"""Laws of higher degree in the momenta, by the same count and the same search as at degree 1.

Most solutions are products of laws of lower degree. A law is *new* if on the extremals it is no polynomial in the
others. When the products and the new laws together are as many as the count allows, none is missing.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from ocsym.algebra.ansatz import Ansatz, monomials
from ocsym.algebra.counting import Count
from ocsym.algebra.echelon import textbook_basis
from ocsym.algebra.finding import Found, alphabet, search
from ocsym.algebra.fraction import Scalar, size
from ocsym.algebra.points import dependences
from ocsym.errors import TooLarge
from ocsym.limits import progress, within
from ocsym.stages.constraints import Locus, locus, products, sample
from ocsym.stages.determining import control_frame, data_degree, determining_equations, singular_set
from ocsym.stages.extremals import PhaseSpace
from ocsym.stages.point import Laws, searched, simplest_laws, why_uncounted

_PATIENCE = 3_000_000


@dataclass(frozen=True)
class Search:
    """The search at one degree: how many laws were new, whether a count shows that none is missing, and what was done."""

    degree: int
    new: int
    complete: bool
    statement: str


def _first_guesses(space: PhaseSpace, live: Sequence[sp.Symbol], degree: int) -> list[Ansatz]:
    """Each two degrees in the momenta trade for one term of the data, as they do in the energy."""
    problem, pieces = space.problem, []
    for term in (term for e in (problem.L, *problem.phi) for term in sp.Add.make_args(sp.expand_mul(e, deep=False))):
        own = [f for f in sp.Mul.make_args(term) if f.has(*live) and not f.has(*problem.controls)]
        pieces.append(sp.Mul(*(f for f in own if not f.is_polynomial(*live))))
    factors = monomials([f for f in dict.fromkeys(pieces) if f != 1], degree // 2)
    degrees = dict.fromkeys([degree, max(degree, max(2, data_degree(space)) * (degree // 2))])
    return [Ansatz(live, d, factors) for d in degrees]


def _independent(known: Laws, candidates: Sequence[Scalar], degree: int, top: int, loci: Sequence[Locus]) -> list[bool]:
    """For each product of known laws up to degree `top`, then for each candidate: whether it adds to those before."""
    words = products(known.degrees, top) + [(len(known.laws) + k,) for k in range(len(candidates))]
    degrees = [*known.degrees, *[degree] * len(candidates)]
    return [d is None for d in dependences(*sample(known.space, loci, [*known.laws, *candidates], degrees, words))]


def _shortest(space: PhaseSpace, law: Scalar, trivial: Sequence[Scalar]) -> Scalar:
    """The law, less a multiple of a polynomial that vanishes on extremals if that shortens it."""
    field = space.field

    def coefficients(a: Scalar) -> dict[tuple[int, ...], Scalar]:
        return {m: c * field.wrap(field.unit, a.bottom) for m, c in field.split(a.top, space.indices).items()}

    for zero in trivial:
        own = coefficients(law)
        forms = [law, *(law - own[m] / c * zero for m, c in coefficients(zero).items() if m in own)]
        law = min(filter(None, forms), key=lambda a: sum(size(c) or 2 for c in coefficients(a).values()))
    return textbook_basis(field, [law], space.names)[0]


def _at_degree(lower: Laws, degree: int, top: int) -> Iterator[tuple[Laws, Search]]:
    """The laws with those new at this degree, each time that the search has gone further."""
    space = PhaseSpace(lower.space.problem)
    determining = determining_equations(space, degree)
    system = determining.system
    count = None if why_uncounted(space) else Count(system, patience=_PATIENCE)

    def spanned(known: Laws, solutions: Sequence[Scalar]) -> int:
        return sum(_independent(known, solutions, degree, degree, [[face.values] for face in known.space.faces]))

    def outcome(known: Laws, found: Found | None, dimension: int) -> Search:
        new = len(known.laws) - len(lower.laws)
        if count and count.bound == dimension:
            return Search(degree, new, True, f"a count of all laws of this degree ({dimension - 1}) shows none missing")
        limit = "there is no count to show whether any are missing"
        if count and dimension < count.bound < math.inf:
            limit = f"a count allows at most {int(count.bound) - dimension} more"
        return Search(degree, new, False, f"searched {searched(found)}; {limit}" if found else limit)

    dimension = spanned(lower, [])
    if count:
        progress(f"counting the laws of degree {degree}")
        count.improve(dimension)
    yield lower, (result := outcome(lower, None, dimension))
    if result.complete:
        return
    letters = alphabet(system, lambda: singular_set(space, control_frame(space)))
    known, seen = lower, 0
    for found in search(system, count, letters, 2 * degree, _first_guesses(space, letters.variables, degree)):
        if len(found.solutions) > seen:
            seen = len(found.solutions)
            known, solutions = lower.beside(found, determining.words)
            own, basis = known.space, simplest_laws(known.space, solutions, degree)
            dimension = spanned(known, basis)
            adds = _independent(known, basis, degree, top, [locus(own, face) for face in own.faces])
            trivial = list(map(own.field.embedding(space.field), determining.trivial))
            new = [_shortest(own, law, trivial) for law, is_new in zip(basis, adds[len(adds) - len(basis) :]) if is_new]
            known = Laws(own, [*known.laws, *new], [*known.degrees, *[degree] * len(new)])
        yield known, (result := outcome(known, found, dimension))
        if result.complete:
            return


def hidden_laws(known: Laws, top: int, seconds: float) -> tuple[Laws, list[Search]]:
    """The laws with the new ones of each degree from 2 to `top`, and an account of each search."""
    deadline, searches = time.monotonic() + seconds, []
    for degree in range(2, top + 1):
        latest = [(known, Search(degree, 0, False, ""))]
        try:
            within(max(0, deadline - time.monotonic()), lambda: latest.extend(_at_degree(known, degree, top)))  # noqa: B023
            stopped = ""
        except TimeoutError:
            stopped = "the time limit stopped the search"
        except TooLarge as failure:
            stopped = f"the search stopped because {failure}"
        known, last = latest[-1]
        searches.append(Search(degree, last.new, last.complete, "; ".join(filter(None, [stopped, last.statement]))))
    return known, searches
