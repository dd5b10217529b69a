"""The laws of a problem whose states are confined: those of the free problem that are tangent to its walls.

The determining equations know nothing of a wall, since they hold near a general point. So the free problem is solved
first, and tangency is a linear condition on its solutions. The new count is exact if the free one was.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

from ocsym.algebra.exact.fraction import Scalar, dot
from ocsym.stages.pmp.walls import tangent
from ocsym.stages.symmetry.laws import Laws, simplest_laws
from ocsym.stages.symmetry.outcomes import HigherTally, Obstacle, Tally
from ocsym.stages.symmetry.point import PointLaws
from ocsym.stages.symmetry.products import dimension_spanned, new_among, products
from ocsym.stages.symmetry.scaling import apart, simplest_scaling
from ocsym.stages.symmetry.shortening import shortest


def _tangent_span(free: Laws) -> tuple[Laws, bool]:
    """The combinations of some laws that are tangent, in a space that holds their weights; and whether that is all."""
    field = free.space.field
    found, is_all = tangent(free.space.problem, [*map(field.expr, free.laws)])
    space = free.space.holding([*field.letters(*free.laws), *(e for weights in found for e in weights.values())])
    laws = free.carried_to(space).laws
    return Laws(space).extended([dot(map(space.field, w.values()), (laws[k] for k in w)) for w in found], 1), is_all


def _tally(free: Tally, kept: int, is_all: bool) -> Tally:
    """The verdict on the laws that are kept. Each law that the free search may have missed may be tangent."""
    if not is_all:
        return Tally(kept, None, [Obstacle.UNSOLVED_CONSTRAINT])
    if free.bound == "infinite":
        return Tally(kept, None, [Obstacle.INFINITE_WITHOUT_WALLS])
    return Tally(kept, None if free.bound is None else kept + free.bound - free.found, free.causes)


def of_degree_one(free: PointLaws) -> PointLaws:
    """The laws of degree 1 that are tangent to the walls.

    A law that vanishes on the extremals may be added to any other. So it spoils the count unless it is tangent.
    """
    space = free.laws.space
    of_a_scaling = free.scaling.carried_to(space).laws if free.scaling else []
    span, is_all = _tangent_span(free.laws.extended(of_a_scaling, degree=1))
    if free.vanishing:
        zeros = [*map(free.vanishing.space.field.expr, free.vanishing.laws)]
        is_all &= len(tangent(space.problem, zeros)[0]) == len(zeros)
    plain, scaled = apart(span.space, span.laws)
    basis = simplest_laws(span.space, plain, degree=1)
    scaling = scaled and simplest_scaling(span.space, scaled, basis)
    return replace(
        free,
        laws=Laws(span.space).extended(basis, degree=1),
        tally=_tally(free.tally, len(basis), is_all),
        scaling=Laws(span.space).extended([scaling], degree=1) if scaling else None,
    )


def of_higher_degree(kept: Laws, free: Laws, searched: HigherTally, top: int) -> tuple[Laws, HigherTally]:
    """The kept laws with the tangent polynomials in the free ones that are new.

    There is no count. A polynomial that vanishes on the extremals, such as 2*H - psi^2, need not be tangent, and so a
    law may be tangent in one of its forms alone.
    """
    degree, psi0 = searched.degree, free.space.momenta[-1]
    polynomials: Sequence[Scalar] = [
        prod((free.laws[k] for k in word), start=psi0 ** (degree - sum(free.degrees[k] for k in word)))
        for word in products(free.degrees, degree)
    ]
    span, _ = _tangent_span(Laws(free.space).extended(polynomials, degree))
    space = span.space.holding([*span.space.field.letters(*span.laws), *kept.space.field.letters(*kept.laws)])
    known = kept.carried_to(space)
    new = new_among(known, simplest_laws(space, span.carried_to(space).laws, degree), degree, top)
    tally = replace(searched, new=len(new), dimension=dimension_spanned(known, new, degree), bound=None)
    return known.extended([shortest(known, law, degree, []) for law in new], degree), tally
