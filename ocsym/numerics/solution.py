"""A numeric extremal, as plain lists of numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from ocsym.constraint import Constraint
from ocsym.problem import Problem
from ocsym.stages.noether.theorem import Law
from ocsym.stages.symmetry.outcomes import Tally

_DIGITS_OF_A_TIME = 4


def written_time(time: float, times: Sequence[float]) -> str:
    """A time of the horizon that these times span. One such as 2024.333 needs more digits than 0.3333 does."""
    more = math.ceil(math.log10(max(abs(times[0]), abs(times[-1])) / (2 * (times[-1] - times[0]))))
    return f"{time:.{_DIGITS_OF_A_TIME + max(more, 0)}g}"


@dataclass(frozen=True)
class Drift:
    """A law along an extremal: its `values`, their median `value`, and their spread as a share of its `scale`.

    The scale is the largest sum of the sizes of its terms. A law `is_independent` of the laws before it, or not.
    """

    law: Law
    values: Sequence[float]
    value: float
    drift: float
    scale: float
    is_independent: bool = True


@dataclass(frozen=True)
class Arc:
    """A time for which a control is at its "lower" or "upper" bound, at a "kink", "singular" or "interior".

    A control that enters linearly is on a "boundary" arc where it keeps the states on a constraint.
    """

    control: str
    kind: str
    start: float
    end: float

    @property
    def is_at_rest(self) -> bool:
        return self.kind in ("lower", "upper", "kink")


@dataclass(frozen=True)
class Stretch:
    """A time for which the solver cannot decide a variable, a costate, an unknown or the final time."""

    variable: str
    start: float
    end: float


@dataclass(frozen=True)
class Contact:
    """A time for which an inequality on the path binds. At a touch, it ends when it starts."""

    constraint: Constraint
    start: float
    end: float


@dataclass(frozen=True)
class Solution:
    """`states`, `controls` and `costates` map each name to its values at the points of `time`.

    `error` estimates that of the objective, from the last refinement of the mesh and a check between its points.
    `constants` has the unknowns, and the multipliers of the integrals. The inequalities on the path have their
    `contacts`, and the others may be `binding`. Unless the solution `is_whole`, it stops before the end of the
    horizon, and nothing is said of those others. Where a variable is `undecided`, its values, arcs and contacts are
    only those of one path among several that the solver cannot tell apart.
    """

    schema: ClassVar[int] = 1
    problem: Problem
    objective: float
    error: float
    time: Sequence[float]
    states: Mapping[str, Sequence[float]]
    controls: Mapping[str, Sequence[float]]
    costates: Mapping[str, Sequence[float]]
    laws: Sequence[Drift]
    completeness: Tally
    notes: Sequence[str]
    arcs: Sequence[Arc] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    contacts: Sequence[Contact] = ()
    binding: Sequence[Constraint] = ()
    is_whole: bool = True
    undecided: Sequence[Stretch] = ()

    @property
    def independent(self) -> Sequence[int]:
        """The positions of the laws of which all others are functions."""
        return [k for k, law in enumerate(self.laws) if law.is_independent]

    @property
    def switching_times(self) -> Mapping[str, Sequence[float]]:
        """For each control, the times at which one arc ends and the next begins."""
        return {u: [arc.start for arc in self.arcs if arc.control == u][1:] for u in self.controls}
