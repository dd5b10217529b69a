"""Point symmetries, whose laws have degree 1 in the momenta: count them, and search until the count is met."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.fraction import Scalar, are_proportional
from ocsym.algebra.exact.functions import is_taken_elsewhere
from ocsym.algebra.exact.identities import hides_constant_identities, hides_identities
from ocsym.algebra.pde.ansatz import Alphabet, Ansatz
from ocsym.algebra.pde.counting import Count
from ocsym.algebra.pde.defining import Glossary
from ocsym.algebra.pde.finding import Found, alphabet, search
from ocsym.algebra.writing.echelon import textbook_basis
from ocsym.errors import ProblemError
from ocsym.limits import Stop
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.determining import Determining, control_frame, data_degree, of_degree_one, singular_set
from ocsym.stages.symmetry.laws import Laws, simplest_laws
from ocsym.stages.symmetry.outcomes import Bound, Cause, Obstacle, Searched, Tally, Unwritten
from ocsym.stages.symmetry.scaling import apart, simplest_scaling

_LEAST_DEPTH = 3  # With no count to meet, coefficients are tried up to this degree, or one more than the data has.


@dataclass(frozen=True)
class Sought:
    """Which laws are wanted. By default they are the paper's: those of all point symmetries.

    The `essential` ones leave out what says nothing or follows from the rest. The law of a `scaling` is found beside
    the others, at little cost. The laws of the `forced` motion are first integrals, and come from no symmetry.
    """

    essential: bool = False
    scaling: bool = False
    forced: bool = False


POINT_SYMMETRIES = Sought()


@dataclass(frozen=True)
class SearchState:
    """How far the search has come. There is a `count` unless something is an `obstacle` to it."""

    determining: Determining | None = None
    count: Count | None = None
    obstacle: Obstacle | None = None
    found: Found | None = None


@dataclass(frozen=True)
class PointLaws:
    """The `laws` and their `tally`, the law of a `scaling` if there is one, and the laws that are `vanishing`."""

    laws: Laws
    tally: Tally
    scaling: Laws | None = None
    vanishing: Laws | None = None


def obstacle_to_counting(space: PhaseSpace) -> Obstacle | None:
    """Why the laws cannot be counted, or None.

    A count is an upper bound only if the determining equations ask no more of a law than the problem does.

    They ask more if they must hold across a kink, or on a loose face, or for functions that are taken to be
    independent and are not.
    """
    if not space.is_smooth:
        return Obstacle.NOT_SMOOTH
    if any(face.loose for face in space.faces):
        return Obstacle.LOOSE_FACE
    if any(face.may_be_thin for face in space.faces):
        return Obstacle.THIN_FACE
    if any(c.is_equality or c.gap.has(*ROUGH) for c in space.problem.on_the_path):
        return Obstacle.UNSOLVED_CONSTRAINT
    if any(face.has_loose_force for face in space.faces):
        return Obstacle.LOOSE_FORCE
    has_hidden_constants = any(f.variable != space.problem.time for f in space.definitions)
    has_hidden_constants |= is_taken_elsewhere(*space.field.expressions)
    data = [*space.main.data, *space.main.force]
    if has_hidden_constants or hides_identities(space.field) or hides_constant_identities(space.field, data):
        return Obstacle.IDENTITY_IN_THE_DATA
    return None


def _first_guess(letters: Alphabet, determining: Determining, gauge: int) -> Ansatz:
    """The first ansatz. Most often T and X are affine in the live variables, and the gauge term is quadratic."""
    if not letters.variables:
        return Ansatz([], 0)
    return Ansatz(letters.variables, 2, short=frozenset(range(len(determining.words))) - {gauge})


def searching(space: PhaseSpace, sought: Sought) -> Iterator[SearchState]:
    """The state of the search after each step, so that a time limit can stop it anywhere and lose nothing."""
    if not any(face.is_normal for face in space.faces):
        raise ProblemError(
            "H has no maximum in the controls at a general state, so no normal extremals pass through one; add bounds"
        )
    determining, frame = of_degree_one(space, sought.essential, sought.scaling), control_frame(space)
    equations, obstacle = determining.system, obstacle_to_counting(space)
    start = SearchState(determining, None if obstacle else Count(equations, frame), obstacle)
    yield start
    letters = alphabet(equations, partial(singular_set, space, frame))
    depth, first = max(_LEAST_DEPTH, data_degree(space) + 1), _first_guess(letters, determining, len(space.momenta) - 1)

    def new_glossary() -> Glossary:
        """Names for defined functions. Under friction, an ODE is far shorter than its exponents as a RootOf."""
        return Glossary(space.problem.names.for_functions, shuns_roots=space.is_forced)

    for found in search(equations, start.count, letters, depth, [first], new_glossary):
        yield replace(start, found=found)


def _with_the_energy_named(space: PhaseSpace, laws: list[Scalar]) -> list[Scalar]:
    """With no control, T was set to zero, and so the Hamiltonian came out written in full. It is called H again."""
    hamiltonian, energy = space.main.hamiltonian, space.momenta[0]
    if space.has_controls or not hamiltonian:
        return laws
    return [energy if are_proportional(law, hamiltonian) else law for law in laws]


def _bound(reached: SearchState, laws: int) -> Bound:
    """How many laws there are at most. The constant Y is a solution but no symmetry, and so is the law of a scaling."""
    count, words = reached.count, reached.determining.words if reached.determining else []
    if count is None:
        return None
    solutions = count.bound_without(words.index(())) if () in words else count.bound
    if laws < solutions < math.inf:
        return int(solutions) - 1
    return "infinite" if solutions == math.inf and count.is_final else None


def _unwritten(reached: SearchState, found: Found, bound: Bound, laws: int) -> int:
    """How many more laws are sure to exist. One of the solutions that were not written may be that of a scaling."""
    if isinstance(bound, int) and reached.count and found.existing == reached.count.bound:
        return bound - laws
    words = reached.determining.words if reached.determining else []
    may_hold_a_scaling = () in words and not any(words.index(()) in solution for solution in found.solutions)
    return max(0, found.existing - len(found.solutions) - may_hold_a_scaling)


def _causes_of_the_end(reached: SearchState, bound: Bound, laws: int, is_uncounted: bool) -> Iterator[Cause]:
    """What ended a search that had time left."""
    if (found := reached.found) is None:
        yield Obstacle.NOTHING_SMALL_ENOUGH
        return
    if bound is None and not is_uncounted:
        yield Obstacle.COUNT_OUT_OF_STEPS
    if unwritten := _unwritten(reached, found, bound, laws):
        yield Unwritten(unwritten)
    if laws + unwritten != bound:
        yield Searched(found.tried, found.cut)


def tally(space: PhaseSpace, reached: SearchState, found: Laws, stop: Stop | None) -> Tally:
    """The verdict on the list: it is complete just if it is as long as the count allows."""
    number, obstacle = len(found.laws), reached.obstacle
    if reached.count and found.space is not space and hides_identities(found.space.field):
        obstacle = Obstacle.IDENTITY_IN_THE_LAWS
    bound = None if obstacle else _bound(reached, number)
    if bound == number:
        return Tally(number, bound)
    causes = [stop] if stop else _causes_of_the_end(reached, bound, number, obstacle is not None)
    return Tally(number, bound, (*filter(None, [obstacle]), *causes))


def _vanishing(space: PhaseSpace, reached: SearchState) -> Laws | None:
    """The laws that are zero on every extremal. Unlike any other law, each keeps its constant term: H + 1 is not H."""
    if not reached.determining or not reached.determining.trivial:
        return None
    return Laws(space).extended(textbook_basis(space.field, reached.determining.trivial, space.names), degree=1)


def laws_found(space: PhaseSpace, reached: SearchState, stop: Stop | None = None) -> PointLaws:
    """The textbook basis of the laws psi.X + psi0*Y - H*T of the solutions (T, X, Y), with the verdict on it."""
    known, solutions = Laws(space), list[Scalar]()
    if reached.found and reached.determining:
        known, solutions = known.with_solutions(reached.found, reached.determining.words)
    plain, of_a_scaling = apart(known.space, solutions)
    basis = simplest_laws(known.space, plain, degree=1)
    laws = known.extended(_with_the_energy_named(known.space, basis), degree=1)
    scaling = of_a_scaling and simplest_scaling(known.space, of_a_scaling, basis)
    return PointLaws(
        laws,
        tally(space, reached, laws, stop),
        scaling=known.extended([scaling], degree=1) if scaling else None,
        vanishing=_vanishing(space, reached),
    )
