"""How a search for laws can end. These are facts without words; `render.wording` gives each its sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal

from ocsym.algebra.pde.ansatz import Ansatz
from ocsym.algebra.pde.finding import Cut
from ocsym.limits import Stop

Bound = int | Literal["infinite"] | None


class Obstacle(Enum):
    """Why there is no count, or why nothing was tried."""

    NOT_SMOOTH = auto()
    LOOSE_FACE = auto()
    LOOSE_FORCE = auto()
    THIN_FACE = auto()
    UNSOLVED_CONSTRAINT = auto()
    INFINITE_WITHOUT_WALLS = auto()
    IDENTITY_IN_THE_DATA = auto()
    IDENTITY_IN_THE_LAWS = auto()
    COUNT_OUT_OF_STEPS = auto()
    NOTHING_SMALL_ENOUGH = auto()


@dataclass(frozen=True)
class Unwritten:
    """So many more laws were shown to exist, but have no closed form that was found."""

    number: int


@dataclass(frozen=True)
class Searched:
    """The families of functions that were tried, and where arbitrary functions were cut."""

    tried: Sequence[Ansatz]
    cut: Cut | None


@dataclass(frozen=True)
class Failed:
    """An error ended the search, in a caller that can do without it."""

    error: Exception


@dataclass(frozen=True)
class Generated:
    """The laws were cut down to some that give the others, with functions of the invariants as coefficients.

    They `are_all` if every law comes so.
    """

    are_all: bool


@dataclass(frozen=True)
class Vanishing:
    """A law is zero on every extremal, and so its multiples by any function are laws that say nothing."""


@dataclass(frozen=True)
class NotPointwise:
    """So many laws of the problem with its lapses as controls come from no point symmetry of the problem itself."""

    number: int


Cause = Obstacle | Unwritten | Searched | Generated | Vanishing | NotPointwise | Stop | Failed


@dataclass(frozen=True)
class Tally:
    """How many point symmetries were found, how many there are at most, and why the two differ if they do.

    If some laws vanish on the extremals, the `essential` tally is that of the others, modulo those.
    """

    found: int
    bound: Bound
    causes: Sequence[Cause] = ()
    essential: "Tally | None" = field(default=None, repr=False)

    @property
    def is_complete(self) -> bool:
        return self.found == self.bound


@dataclass(frozen=True)
class HigherTally:
    """The search at one degree above 1, which found so many `new` laws.

    With their products, the known laws span a space of this `dimension`, the constant included. It is None if the
    search was stopped before that was known. `bound` is the most that the count allows, if there is a finite one.
    """

    degree: int
    new: int = 0
    dimension: int | None = None
    bound: int | None = None
    searched: Searched | None = None
    stop: Stop | None = None

    @property
    def is_complete(self) -> bool:
        return self.bound is not None and self.dimension == self.bound
