"""From a problem to its laws: phase space, equations, count, solutions, laws. The time limit is kept here."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

from ocsym.errors import InputError
from ocsym.limits import DEGREE, GRACE, latest, progress, within
from ocsym.problem import Problem
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.pmp.walls import walls
from ocsym.stages.symmetry import confined, essential, hidden, point
from ocsym.stages.symmetry.half_angles import in_half_angles
from ocsym.stages.symmetry.laws import Laws
from ocsym.stages.symmetry.outcomes import HigherTally, Tally
from ocsym.stages.symmetry.point import POINT_SYMMETRIES, PointLaws, Sought


@dataclass(frozen=True)
class Findings:
    """The laws, with the verdict on those of degree 1 and on those of each higher degree.

    Beside them stand the law of a `scaling`, and the laws that are `vanishing` on every extremal, if they were sought.
    """

    laws: Laws
    tally: Tally
    higher: Sequence[HigherTally]
    scaling: Laws | None = None
    vanishing: Laws | None = None


def check_degree(degree: object) -> int:
    if isinstance(degree, bool) or not isinstance(degree, Integral) or not 1 <= int(degree) <= DEGREE:
        raise InputError(f"the degree must be a whole number from 1 to {DEGREE}")
    return int(degree)


def _of_degree_one(space: PhaseSpace, sought: Sought, deadline: float, seconds: float) -> PointLaws:
    reached, stop = latest(point.searching(space, sought), point.SearchState(), deadline, seconds)
    return point.laws_found(space, reached, stop)


def _essential(space: PhaseSpace, degree: int, sought: Sought, deadline: float, seconds: float) -> PointLaws:
    """The laws of degree 1 that a reader needs: without those that vanish, or that are functions of others."""
    by_lapses = within(seconds + GRACE, lambda: essential.space_of_the_lapses(space))
    found = _of_degree_one(by_lapses or space, sought, deadline, seconds)
    if degree == 1:  # A higher degree must know the multiples too, or it would take them for new.
        found, _ = latest(essential.generating(found), found, deadline)
    return essential.with_a_vanishing_law(essential.from_the_lapses(space, found) if by_lapses else found)


def _confined(point_laws: PointLaws, free: Laws, searched: Sequence[HigherTally]) -> Findings:
    """What the walls leave of the laws of the free problem."""
    found = essential.with_a_vanishing_law(confined.of_degree_one(point_laws))
    laws, higher = found.laws, []
    for outcome in searched:
        laws, tally = confined.of_higher_degree(laws, free, outcome, top=searched[-1].degree)
        higher.append(tally)
    return Findings(laws, found.tally, higher, found.scaling, found.vanishing)


def all_laws(
    problem: Problem,
    degree: int,
    seconds: float,
    sought: Sought = POINT_SYMMETRIES,
    spent: float = 0,
    grace: float = GRACE,
) -> Findings:
    """The laws up to a degree in the momenta. When the seconds are up, those that were found by then.

    Some of the seconds may have been `spent` already. To set the problem up may take the `grace` beyond them.

    >>> import sympy as sp
    >>> x, u = sp.symbols("x u")
    >>> all_laws(Problem(u**2, [u], [x], [u]), degree=1, seconds=600).tally
    Tally(found=5, bound=5, causes=())
    """
    deadline = time.monotonic() + seconds - spent
    progress("setting up the determining equations")
    space = within(seconds + grace, lambda: PhaseSpace(problem, is_forced=sought.forced))
    is_confined = bool(problem.on_the_path) and bool(within(seconds + grace, lambda: walls(space.problem)))
    if sought.essential and not is_confined:
        found = _essential(space, degree, sought, deadline, seconds)
    else:
        found = _of_degree_one(space, sought, deadline, seconds)

    laws, higher = found.laws, []
    for k in range(2, degree + 1):
        (laws, outcome), stop = latest(hidden.searching(space, laws, k, degree), (laws, HigherTally(k)), deadline)
        higher.append(replace(outcome, stop=stop))
    if is_confined:
        return within(seconds + grace, lambda: _confined(found, laws, higher))
    return Findings(in_half_angles(laws), found.tally, higher, found.scaling, found.vanishing)
