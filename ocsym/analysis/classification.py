"""The special cases of a problem. Each is found by counting, and is then confirmed by analysing the problem there."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from ocsym import limits
from ocsym.algebra.exact.fraction import ONE
from ocsym.algebra.exact.functions import definitions_in
from ocsym.algebra.real.zeros import is_finite
from ocsym.analysis.overview import Overview, overview
from ocsym.errors import ComputationError, OcsymError
from ocsym.problem import Problem
from ocsym.stages.classification.cases import Special, cases
from ocsym.stages.classification.choosing import family_of
from ocsym.stages.classification.containing import Equations, equations_of, specialised
from ocsym.stages.classification.places import GENERIC, Place, problem_at
from ocsym.stages.classification.tree import Family, Flaw, Gap, Open, Tree
from ocsym.stages.noether.theorem import Law
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.pmp.singular_arcs import locus_of
from ocsym.stages.symmetry.outcomes import Bound
from ocsym.stages.symmetry.pipeline import check_degree
from ocsym.stages.symmetry.products import dependences_among, products

_FOR_THE_SEARCH = 0.7  # Of the time. The rest is for the analysis of the cases.
_LEAST_FOR_A_CASE = 2.0  # Seconds. A case that was found is not lost because the search took the time.
_MOST_PRODUCTS = 400  # Of the parent's laws, among which those of a case are sought.


@dataclass(frozen=True)
class Case:
    """A place with its `equations`, its `dimension` and its analysis. It lies in the case at position `parent`.

    `added` are the positions of the laws that are no polynomials in those of the parent.
    """

    place: Place
    equations: Equations
    dimension: Bound
    overview: Overview
    parent: int | None
    added: Sequence[int]


@dataclass(frozen=True)
class Classified:
    """The generic case is the first. The list is exhaustive just if no branch is `open`."""

    family: Family
    cases: Sequence[Case]
    degenerate: Sequence[tuple[Place, Flaw]]
    open: Sequence[Open]


def counted_laws(found: Overview) -> Sequence[Law]:
    """The laws that the dimension of a case counts. Under a force they are the first integrals."""
    return found.first_integrals.laws if found.first_integrals else found.laws


def _tally(found: Overview) -> tuple[int, Bound]:
    """The dimension of the laws that were found, and the most that it can be."""
    if found.higher:
        last = found.higher[-1]
        return (last.dimension or 1) - 1, last.bound and last.bound - 1
    tally = found.first_integrals.tally if found.first_integrals else found.tally
    tally = tally.essential or tally
    return tally.found, tally.bound


def _agrees(found: Overview, dimension: float) -> bool:
    """Whether the analysis leaves room for so many laws, and did not find more. Its own count may be unfinished."""
    least, most = _tally(found)
    return least <= dimension <= (most if isinstance(most, int) else math.inf)


def _inherited(parent: Case, place: Place) -> list[Law]:
    """The parent's laws at a place inside it. Those that are undefined there are lost."""
    constants: dict[sp.Symbol, sp.Expr] = {}
    for name, formula in parent.place.functions.items():
        there = Place(place.values).put_into(formula)
        constants |= specialised(there, parent.place.constants, place.functions[name]) or {}
    laws = (law for law in counted_laws(parent.overview) if not definitions_in(law.expression))
    moved = (Law(place.put_into(Place(constants).put_into(law.expression)), law.degree) for law in laws)
    return [law for law in moved if is_finite(law.expression) and law.expression != 0]


def _added(found: Overview, inherited: Sequence[Law], degree: int) -> list[int]:
    """The positions of the laws that, with the inherited ones, give all by sums and products."""
    own = counted_laws(found)
    every = [*inherited, *own]
    space = PhaseSpace(found.problem, [law.expression for law in every])
    values = [space.field(law.expression) for law in every]
    loci = [[*locus_of(space, face), {space.indices[-1]: -ONE}] for face in space.faces if face.is_normal]
    words = sorted(products([law.degree for law in every], degree), key=lambda word: max(word, default=-1))
    if len(words) > _MOST_PRODUCTS or found.first_integrals:
        words, loci = [(), *((k,) for k in range(len(every)))], [locus[:1] + locus[-1:] for locus in loci]
    earlier = dict(zip(words, dependences_among(space, loci, values, [0] * len(every), words)))
    return [k for k in range(len(own)) if earlier[len(inherited) + k,] is None]


def _case(family: Family, special: Special, parent: Case | None, position: int | None, seconds: float) -> Case:
    problem = problem_at(family.problem, special.place) if parent else family.problem
    found = overview(problem, family.degree, seconds)
    added = [*range(len(counted_laws(found)))]
    if parent:
        with suppress(OcsymError, TimeoutError):  # All the laws of the case are then shown.
            added = limits.within(seconds, lambda: _added(found, _inherited(parent, special.place), family.degree))
    dimension: Bound = "infinite" if special.dimension == math.inf else int(special.dimension)
    return Case(special.place, equations_of(special.place), dimension, found, position, added)


def _confirmed(tree: Tree, deadline: float) -> tuple[list[Case], list[Open]]:
    """The cases whose analysis agrees with their count. Any other is an open branch, and its cases move up."""
    family, specials = tree.family, cases(tree.family, tree.counted)
    confirmed: list[Case] = []
    unconfirmed: list[Open] = []
    positions: list[int | None] = []  # Of each special place among the confirmed, or else of its parent.
    for k, special in enumerate(specials):
        limits.progress(f"analysing case {k + 1} of {len(specials)}")
        above = None if special.parent is None else positions[special.parent]
        seconds = max((deadline - time.monotonic()) / min(2, len(specials) - k), _LEAST_FOR_A_CASE)
        try:
            case = _case(family, special, None if above is None else confirmed[above], above, seconds)
        except (OcsymError, TimeoutError):
            if above is None:
                raise
            case = None
        if case and _agrees(case.overview, special.dimension):
            positions.append(len(confirmed))
            confirmed.append(case)
        elif above is None:
            raise ComputationError("the count of the generic case does not agree with its analysis")
        else:
            positions.append(above)
            unconfirmed.append(Open(special.place, Gap.NOT_CONFIRMED))
    return confirmed, unconfirmed


def _uncounted(family: Family, seconds: float) -> Case:
    """The generic case of a problem that could not be counted with its parameters as unknowns."""
    found = overview(family.problem, family.degree, max(seconds, _LEAST_FOR_A_CASE))
    least, most = _tally(found)
    dimension = most if most in (least, "infinite") else None
    return Case(GENERIC, Equations((), ()), dimension, found, None, range(len(counted_laws(found))))


@limits.suspended()
def classify(problem: Problem, degree: int, names: Sequence[str] | None, seconds: float) -> Classified:
    """The cases of a problem; at the time limit, those so far. `names` are to be varied, or all names if it is None."""
    start, family = time.monotonic(), family_of(problem, check_degree(degree), names)
    tree = Tree(family)
    tree.grow(start + _FOR_THE_SEARCH * seconds, seconds)
    if not tree.counted:
        return Classified(family, [_uncounted(family, start + seconds - time.monotonic())], [], tree.open)
    confirmed, unconfirmed = _confirmed(tree, start + seconds)
    return Classified(family, confirmed, tree.degenerate, [*tree.open, *unconfirmed])
