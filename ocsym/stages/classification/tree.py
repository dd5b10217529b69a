"""The tree of places. Each is examined, and its suspects are the places below it.

A suspect is examined even if its parent had no more laws than usual, since a special case may lie inside it. The search
ends because each place has fewer free names, or a family for a function.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, partial
from itertools import chain

import sympy as sp

from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.algebra.real.zeros import is_finite
from ocsym.algebra.special.families import CONSTANTS
from ocsym.algebra.special.suspects import Suspects
from ocsym.algebra.special.unknowns import Varied
from ocsym.errors import InputError, TooLarge
from ocsym.limits import Stop, progress, within
from ocsym.problem import Problem
from ocsym.stages.classification.containing import contains, leanest, left_out
from ocsym.stages.classification.examining import examine, has_movable_faces, regularity, signs_of, space_of
from ocsym.stages.classification.places import GENERIC, Place, problem_at
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.outcomes import Obstacle
from ocsym.stages.symmetry.point import obstacle_to_counting

_SHARE_OF_ONE_PLACE = 0.5  # Of the time that is left, so that one hard place does not keep the search from the others.


class Flaw(Enum):
    """Why a place is not analysed."""

    UNDEFINED = auto()
    SINGULAR = auto()


class Gap(Enum):
    """Why a place may hold cases that are not listed."""

    MOVABLE_FACES = auto()
    SEVERAL_FUNCTIONS = auto()
    ALREADY_INFINITE = auto()
    DEPENDS_ON_A_SIGN = auto()
    NOT_CONFIRMED = auto()


@dataclass(frozen=True)
class Unsolved:
    """There may be more laws where these formulas vanish. With none, that may be anywhere."""

    conditions: Sequence[sp.Expr]


@dataclass(frozen=True)
class Open:
    """A branch that was not followed to its end."""

    place: Place
    cause: Gap | Unsolved | Obstacle | Stop


@dataclass(frozen=True)
class Family:
    """A problem with the `parameters` to vary, and one call of each of the `functions` to vary."""

    problem: Problem
    parameters: Sequence[sp.Symbol]
    functions: Sequence[sp.Expr]
    degree: int

    @cached_property
    def taken(self) -> frozenset[str]:
        names = self.problem.names
        return frozenset(name.partition("[")[0] for name in names.used | names.reserved | names.elsewhere)

    def freedom(self, place: Place) -> tuple[int, int]:
        """How large a place is: by its functions that are still arbitrary, and then by its free names."""
        return -len(place.functions), len(place.constants) - len(place.values)

    def allows(self, place: Place) -> bool:
        """Whether the place may have real points that obey the assumptions."""
        signs = (p for p in self.parameters if p.is_positive)
        if not place.is_finite or sp.Tuple(*place.values.values(), *place.functions.values()).has(sp.I):
            return False
        facts = [fact for e in (*self.problem.positive, *signs) if is_finite(fact := place.put_into(e))]
        facts += place.radicands
        return not any(is_nonnegative(-fact, (e for e in facts if e != fact and e.free_symbols)) for fact in facts)


@dataclass(frozen=True)
class Counted:
    """A place with the `dimension` of its laws. It `is_closed` if all its suspects were solved for."""

    place: Place
    dimension: float
    is_closed: bool


@dataclass
class Tree:
    """What is known so far: the places that were `counted`, those that are `degenerate`, and the `open` branches."""

    family: Family
    counted: list[Counted] = field(default_factory=list)
    degenerate: list[tuple[Place, Flaw]] = field(default_factory=list)
    open: list[Open] = field(default_factory=list)
    _pending: list[tuple[Place, int]] = field(default_factory=list)  # Each with the position of its parent.

    @cached_property
    def _regularity(self) -> tuple[int, int, bool]:
        return regularity(space_of(problem_at(self.family.problem, GENERIC), self.family.degree))

    def _signs(self, space: PhaseSpace) -> set[sp.Expr]:
        return {*signs_of(space, Varied(self.family.parameters))}

    @cached_property
    def _usual_signs(self) -> set[sp.Expr]:
        """The signs that the generic case takes, and states in its report.

        A place that needs another sign is special on one side only.
        """
        return self._signs(space_of(problem_at(self.family.problem, GENERIC), self.family.degree))

    def _variations(self, place: Place, problem: Problem) -> list[Varied]:
        """The parameters are varied together with one function at a time. Once one has a formula, the rest stay."""
        family = self.family
        free = [p for p in (*family.parameters, *place.constants) if p in problem.parameters]
        calls = [] if place.functions else [*map(place.put_into, family.functions)]
        present = [call for call in calls if call.func.__name__ in problem.functions]
        return [Varied(free, call, place.constants) for call in present or [None]]

    def _below(self, place: Place, varied: Varied, suspects: Suspects) -> Iterator[Place]:
        yield from map(place.with_values, suspects.values)
        if varied.function is not None:
            name = varied.function.func.__name__
            yield from (place.with_function(name, f, CONSTANTS, self.family.taken) for f in suspects.formulas)

    def _is_covered(self, place: Place, parent: int) -> bool:
        """Whether it lies in a degenerate place, or in one that was examined after its parent.

        If it is special there too, it is among the suspects of that one. So the last place that holds a point always
        answers for it, and nothing is lost.
        """
        later = (other.place for other in self.counted[parent + 1 :] if other.is_closed or contains(place, other.place))
        return any(contains(other, place) for other in chain((other for other, _ in self.degenerate), later))

    def _space_at(self, place: Place) -> PhaseSpace | Flaw:
        try:
            space = space_of(problem_at(self.family.problem, place), self.family.degree)
        except InputError:
            if place == GENERIC:
                raise
            return Flaw.UNDEFINED
        return Flaw.SINGULAR if any(here < usual for here, usual in zip(regularity(space), self._regularity)) else space

    def _gaps(self, place: Place, space: PhaseSpace, variations: Sequence[Varied], dimension: float) -> Iterator[Gap]:
        if place == GENERIC and self._usual_signs:
            yield Gap.DEPENDS_ON_A_SIGN
        if place == GENERIC and len(variations) > 1:
            yield Gap.SEVERAL_FUNCTIONS
        if place == GENERIC and dimension == math.inf:
            yield Gap.ALREADY_INFINITE
        if dimension < math.inf and any(has_movable_faces(space.problem, varied) for varied in variations):
            yield Gap.MOVABLE_FACES

    def _count(self, place: Place, space: PhaseSpace) -> None:
        """Examine a place, and record it. All is computed first, since time may run out at any step."""
        variations, below = self._variations(place, space.problem), list[Place]()
        causes: list[Gap | Unsolved] = []
        for varied in variations:
            examined = examine(space, varied, self.family.degree)
            is_special = bool(self.counted) and self.counted[0].dimension < examined.dimension < math.inf
            suspects = examined.suspects | (left_out(place, varied) if is_special else Suspects())
            below += self._below(place, varied, suspects)
            causes += map(Unsolved, suspects.unsolved)
        causes += self._gaps(place, space, variations, examined.dimension)
        self._pending += [(child, len(self.counted)) for child in below if self.family.allows(child)]
        self.open += [Open(place, cause) for cause in causes]
        self.counted.append(Counted(place, examined.dimension, is_closed=not causes))

    def _visit(self, place: Place, parent: int) -> None:
        if self._is_covered(place, parent):
            return
        place = leanest(place)
        if isinstance(space := self._space_at(place), Flaw):
            self.degenerate.append((place, space))
        elif obstacle := obstacle_to_counting(space):
            self.open.append(Open(place, obstacle))
        elif place != GENERIC and not self._signs(space) <= self._usual_signs:
            self.open.append(Open(place, Gap.DEPENDS_ON_A_SIGN))
        else:
            self._count(place, space)

    def grow(self, deadline: float, seconds: float) -> None:
        """Visit the places, the largest first. Those that the deadline cuts off are open."""
        self._pending.append((GENERIC, -1))
        while self._pending:
            place, parent = entry = max(self._pending, key=lambda entry: self.family.freedom(entry[0]))
            self._pending.remove(entry)
            progress(f"classifying: {len(self.counted)} cases examined, {len(self._pending) + 1} to go")
            share = _SHARE_OF_ONE_PLACE if self._pending else 1
            try:
                if (left := deadline - time.monotonic()) <= 0:
                    raise TimeoutError
                within(share * left, partial(self._visit, place, parent))
            except TimeoutError:
                self.open += [] if Open(place, Stop(seconds)) in self.open else [Open(place, Stop(seconds))]
            except TooLarge as failure:
                self.open.append(Open(place, Stop(too_large=str(failure))))
