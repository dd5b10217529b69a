"""Laws that are infinitely many because the controls cannot change some functions F(t, x), the *invariants*.

The rate of a law holds only derivatives along the motions that the controls can make. So any function of the invariants
times a law is a law. It is enough to show the invariants, and a basis of the laws over their functions. The size of
that basis is counted as a dimension is, with derivatives along those motions alone.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ocsym.algebra.exact.fraction import ZERO, Row, Scalar, total
from ocsym.algebra.exact.linear import sparse
from ocsym.algebra.exact.points import Point, Rank, independent_at
from ocsym.algebra.pde.counting import Count
from ocsym.algebra.pde.frames import Frame
from ocsym.algebra.pde.system import System
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.determining import control_frame
from ocsym.stages.symmetry.laws import Laws


@dataclass(frozen=True)
class Generating:
    """Some `laws` from which the others follow. They `are_all` if a count shows that every law does."""

    laws: Laws
    are_all: bool


def _independent_along(space: PhaseSpace, motions: Sequence[Row], laws: Sequence[Scalar]) -> list[int]:
    """The positions of the laws that are no combinations of earlier ones, with invariants as coefficients.

    Such a combination also holds between all their derivatives along the motions. So those are taken while they add to
    the rank.
    """
    field, point = space.field, Point(space.field)
    coefficients = [space.coefficients(law if space.has_controls else space.expand(law)) for law in laws]
    monomials = dict.fromkeys(monomial for of_a_law in coefficients for monomial in of_a_law)
    pending = deque([of_a_law.get(monomial, ZERO) for of_a_law in coefficients] for monomial in monomials)
    rank, columns = Rank(point.prime), list[list[Scalar]]()
    while pending:
        column = pending.popleft()
        if rank.add({k: point(a) for k, a in enumerate(column)}):
            columns.append(column)
            for motion in motions:
                slopes = ((c * field.derive(a, space.coordinates[i]) for i, c in motion.items()) for a in column)
                pending.append([*map(total, slopes)])
    return independent_at(point, map(sparse, zip(*columns)))


def _size_of_a_basis(system: System, frame: Frame, found: int) -> float | None:
    """An upper bound for the size of a basis of the laws, if the system has no derivative across the motions."""
    if (along := frame.along_the_generators(system)) is None:
        return None
    count = Count(system, along)
    count.improve(found)
    return count.bound


def generating(found: Laws, system: System) -> Generating | None:
    """The laws that generate those that were found, or None if no invariant is among them."""
    space, field, multiplier = found.space, found.space.field, found.space.momenta[-1]
    functions = [law for law in found.laws if field.symbols(law).isdisjoint(space.names[:-1])]
    if not functions:
        return None
    gradients = (sparse(field.derive(law, z) for z in space.coordinates) for law in functions)
    invariants = [functions[k] for k in independent_at(Point(field), gradients)]
    frame = control_frame(space)
    motions = frame.vectors[: frame.generated]
    candidates = [multiplier, *(law for law in found.laws if law not in functions)]
    basis = [candidates[k] for k in _independent_along(space, motions, candidates)]
    has_all_invariants = len(invariants) + len(motions) == len(space.coordinates)
    are_all = has_all_invariants and _size_of_a_basis(system, frame, len(basis)) == len(basis)
    return Generating(Laws(space).extended([*invariants, *basis[1:]], degree=1), are_all)
