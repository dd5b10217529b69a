"""Products of laws, and which laws are no polynomials in others. That is decided by their values at random points."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import prod

from ocsym.algebra.exact.fraction import Scalar
from ocsym.algebra.exact.points import WORD_BITS, Point, dependences, independent_at
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.pmp.singular_arcs import Locus, locus_of
from ocsym.stages.symmetry.laws import Laws

Product = tuple[int, ...]  # The positions of its factors in a list of laws.

_SPARE_POINTS = 2  # On each locus, beyond as many as there are products, in case a point is unlucky.


def products(degrees: Sequence[int], highest: int) -> list[Product]:
    """The products of laws with these degrees, up to the highest degree. The shortest come first.

    >>> products([1, 1, 2], 2)
    [(), (0,), (1,), (2,), (0, 0), (0, 1), (1, 1)]
    """
    found: list[Product] = []
    for length in range(highest + 1):
        usable = [k for k, degree in enumerate(degrees) if degree + length - 1 <= highest]
        candidates = combinations_with_replacement(usable, length)
        found += [factors for factors in candidates if sum(degrees[k] for k in factors) <= highest]
    return found


def _move_onto(point: Point, space: PhaseSpace, locus: Locus) -> None:
    """Draw new values for all that moves, and then give the solved unknowns theirs, the last solved first."""
    point.move(space.telling)
    for step in reversed(locus):
        values = {i: point(a) for i, a in step.items()}
        for i, value in values.items():
            point.values[i] = value


def dependences_among(
    space: PhaseSpace, loci: Sequence[Locus], laws: Sequence[Scalar], degrees: Sequence[int], words: Sequence[Product]
) -> list[list[int] | None]:
    """For each product, the earlier ones of which it is a combination on all the loci; None if it is independent.

    Powers of psi0 bring the products to one degree. They are compared modulo a prime.
    """
    point, rows = Point(space.field, bits=WORD_BITS), []
    evaluate = point.evaluator(laws)
    weights = [sum(degrees[k] for k in word) for word in words]
    for _ in range(len(words) + _SPARE_POINTS):
        for locus in loci:
            _move_onto(point, space, locus)
            values, psi0, top = evaluate(), point.values[space.indices[-1]], max(weights)
            padded = (prod((values[k] for k in word), start=psi0 ** (top - w)) for word, w in zip(words, weights))
            rows.append([value % point.prime for value in padded])
    return dependences(point.prime, [*zip(*rows)])


def _independent(known: Laws, more: Sequence[Scalar], degree: int, top: int, loci: Sequence[Locus]) -> list[bool]:
    """For each product of known laws up to degree `top`, then for each of `more`: whether it adds to those before."""
    every = known.extended(more, degree)
    words = [*products(known.degrees, top), *((k,) for k in range(len(known.laws), len(every.laws)))]
    return [earlier is None for earlier in dependences_among(known.space, loci, every.laws, every.degrees, words)]


def _are_independent(known: Laws) -> bool:
    """Whether the laws and psi0 have independent gradients on the main face, at a random point."""
    space, field = known.space, known.space.field
    if space.definitions or len(known.laws) > 2 * len(space.problem.states) + 1:
        return False
    variables = (*space.problem.variables, *space.names)
    restricted = [*map(space.main.restrict, (*known.laws, space.momenta[-1]))]
    gradients = ({v: field.derive(a, v) for v in variables if v in field.symbols(a)} for a in restricted)
    return len(independent_at(Point(field), gradients)) == len(restricted)


def dimension_spanned(known: Laws, more: Sequence[Scalar], degree: int) -> int:
    """The dimension spanned by the products of the known laws and some more of this degree. It must meet the count.

    So it is taken on the faces, as the count is, and not only on the singular arcs within them. Products of laws that
    are functionally independent need no rank: no polynomial in those vanishes.
    """
    if not more and _are_independent(known):
        return len(products(known.degrees, degree))
    return sum(_independent(known, more, degree, degree, [[face.values] for face in known.space.faces]))


def new_among(known: Laws, candidates: Sequence[Scalar], degree: int, top: int) -> list[Scalar]:
    """The candidates that, on the extremals, are no polynomials of degree up to `top` in the laws before them."""
    adds = _independent(known, candidates, degree, top, [locus_of(known.space, face) for face in known.space.faces])
    return [law for law, is_new in zip(candidates, adds[len(adds) - len(candidates) :]) if is_new]
