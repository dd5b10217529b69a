"""Laws of higher degree in the momenta, by the same count and the same search as at degree 1.

Most solutions are products of laws of lower degree. A law is *new* if it cannot be written as a polynomial in the
other laws. When the products and the new laws together are as many as the count allows, none is missing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ocsym.algebra.exact.fraction import ONE, Scalar, size
from ocsym.algebra.exact.identities import hides_constant_identities
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.pde.counting import Count
from ocsym.algebra.pde.defining import Glossary
from ocsym.algebra.pde.finding import Found, alphabet, search
from ocsym.errors import TooLarge
from ocsym.limits import progress
from ocsym.stages.pmp.brackets import bracket, gradient
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.determining import Determining, control_frame, determining_equations, singular_set
from ocsym.stages.symmetry.guessing import first_guesses
from ocsym.stages.symmetry.laws import Laws, simplest_laws
from ocsym.stages.symmetry.outcomes import HigherTally, Searched
from ocsym.stages.symmetry.point import obstacle_to_counting
from ocsym.stages.symmetry.products import dimension_spanned, new_among
from ocsym.stages.symmetry.shortening import shortest

# The work that the count may do in all, before the search, and after each family.
_PATIENCE = 2_400_000
_BEFORE_SEARCHING, _AFTER_EACH_FAMILY = _PATIENCE // 8, _PATIENCE // 8
_FURTHER = 3  # Families to try if the first guesses find nothing, and no count shows that something is missing.
_LONGEST_BRACKETED = 20_000  # The size of a law whose brackets are still worth computing.


@dataclass(frozen=True)
class Reached:
    """The laws so far, and the dimension that they span at the degree of the search, with their products."""

    known: Laws
    dimension: int


def _brackets_with_point_laws(known: Laws, new: Sequence[Scalar]) -> list[Scalar]:
    """The brackets of new laws with those of degree 1. They have the same degree, and may lie outside the ansatz."""
    space = known.space
    of_degree_one = [gradient(space, law) for law, degree in zip(known.laws, known.degrees) if degree == 1]
    short = [gradient(space, law) for law in new if size(law) <= _LONGEST_BRACKETED]
    brackets = filter(None, (bracket(f, g) for f in short for g in of_degree_one))
    if len(space.faces) == 1 and len(Span(space.hessian).rows) == len(space.problem.controls):
        return [*brackets]  # Poisson's theorem holds for a Hamiltonian flow.
    return [a for a in brackets if not any(face.restrict(face.rate(a)) for face in space.faces)]


def _with_new_laws(lower: Laws, found: Found, determining: Determining, top: int, bound: float) -> Reached:
    """The lower laws, with the solutions that are new and, until the bound is met, with their new brackets."""
    degree = len(determining.words[0])
    known, solutions = lower.with_solutions(found, determining.words)
    field = known.space.field
    if any(g.kind == "RootOf" for g in field.generators) and hides_constant_identities(field, solutions):
        raise TooLarge("its solutions hold roots that may depend on each other, so that no law is shown to be new")
    basis = simplest_laws(known.space, solutions, degree)
    new, dimension = new_among(known, basis, degree, top), dimension_spanned(known, basis, degree)
    latest, has_grown = new, False
    while dimension != bound and (brackets := _brackets_with_point_laws(known, latest)):
        if not (latest := new_among(known, [*new, *brackets], degree, top)[len(new) :]):
            break
        new, has_grown = [*new, *latest], True
    if has_grown:
        dimension = dimension_spanned(known, [*basis, *new], degree)
    lift = field.embedding(determining.system.field)
    trivial = [lift(zero) for zero in determining.trivial]
    return Reached(known.extended([shortest(known, law, degree, trivial) for law in new], degree), dimension)


def _from_laws_free_of_time(space: PhaseSpace, lower: Laws, degree: int, top: int) -> Reached | None:
    """A first search, if time is absent from the problem, and the lower laws are polynomials in it.

    The laws that are free of time need only linear algebra, and brackets with the point laws mostly give the rest.
    """
    time, field = space.problem.time, lower.space.field
    is_polynomial_in_time = time in field.symbols(*lower.laws) and len(field.depending(time)) == 1
    if time in space.field.symbols(*space.main.data) or not is_polynomial_in_time:
        return None
    determining = determining_equations(space, degree, keeps_the_energy=True)
    system = determining.system
    steady = replace(system, equations=[*({(k, 0): ONE} for k in range(system.unknowns)), *system.equations])
    letters = alphabet(steady, tuple)
    guesses = first_guesses(space, letters.variables, determining)
    for found in islice(search(steady, None, letters, 0, guesses[:1], lambda: Glossary([])), 1):
        return _with_new_laws(lower, found, determining, top, math.inf)
    return None


def _is_worth_going_on(found: Found, count: Count | None, guesses: int, has_new_laws: bool) -> bool:
    """Past the first guesses, only if a count shows that a law is missing, or for a few families if none was found."""
    if count and count.is_final and found.existing < count.bound < math.inf:
        return True
    return len(found.tried) < (guesses if has_new_laws else guesses + _FURTHER)


def searching(space: PhaseSpace, lower: Laws, degree: int, top: int) -> Iterator[tuple[Laws, HigherTally]]:
    """The lower laws with those that are new at this degree, after each step of the search.

    A law is not new if it is a polynomial in the others of degree up to `top`, the last degree that will be searched.
    """
    space = space.for_degree(degree)
    lower = lower.carried_to(lower.space.for_degree(degree, lower.space.field.letters(*lower.laws)))
    frame = control_frame(space)
    # Products of laws cannot be counted if a function of a state hides a constant.
    are_of_time = all(f.variable == space.problem.time for f in lower.space.definitions)
    is_countable = are_of_time and not obstacle_to_counting(space)
    count = Count(determining_equations(space, degree, frame).system, frame, _PATIENCE) if is_countable else None

    def tally(reached: Reached, work: int, found: Found | None) -> HigherTally:
        if count:
            count.improve(reached.dimension, work)
        bound = int(count.bound) if count and count.is_finite else None
        new = len(reached.known.laws) - len(lower.laws)
        searched = Searched(found.tried, found.cut) if found else None
        return HigherTally(degree, new, reached.dimension, bound, searched)

    reached = Reached(lower, dimension_spanned(lower, [], degree))
    if count:
        progress(f"counting the laws of degree {degree}")
    so_far = tally(reached, _BEFORE_SEARCHING, None)
    yield lower, so_far
    if so_far.is_complete:
        return

    if (steady := _from_laws_free_of_time(space, lower, degree, top)) and steady.dimension > reached.dimension:
        reached = steady
        yield reached.known, tally(reached, 0, None)
        yield reached.known, (so_far := tally(reached, _PATIENCE, None))
        if so_far.is_complete:
            return

    determining = determining_equations(space, degree)
    letters = alphabet(determining.system, lambda: singular_set(space, frame))
    guesses, solutions_seen = first_guesses(space, letters.variables, determining), 0
    depth = 2 * degree  # A product of so many point laws, each with coefficients that are at most quadratic.
    # No function is defined here, since a law in one could not be told from a product of the point laws.
    for found in search(determining.system, count, letters, depth, guesses, lambda: Glossary([])):
        if len(found.solutions) > solutions_seen:
            solutions_seen = len(found.solutions)
            further = _with_new_laws(lower, found, determining, top, count.bound if count else math.inf)
            reached = max(further, reached, key=lambda one: one.dimension)
        so_far = tally(reached, _AFTER_EACH_FAMILY, found)
        yield reached.known, so_far
        if so_far.is_complete or not _is_worth_going_on(found, count, len(guesses), so_far.new > 0):
            return
