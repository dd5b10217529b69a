"""Everything that ocsym can say of the normal extremals of a problem: the three stages, one after the other."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile

import sympy as sp

from ocsym import limits
from ocsym.algebra.exact.functions import definitions_in
from ocsym.algebra.real.zeros import Values
from ocsym.algebra.writing.forms import tidy
from ocsym.analysis.assumptions import assumptions
from ocsym.analysis.lifting import lifted, lifted_assumptions, lifted_law
from ocsym.analysis.naming import name
from ocsym.analysis.remarks import Caveat, Remark, remarks
from ocsym.analysis.structure import Structure, structure
from ocsym.errors import OcsymError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.noether.theorem import Law, force_integrand
from ocsym.stages.pmp.charts import Chart, chart_of
from ocsym.stages.pmp.system import Pontryagin, pontryagin
from ocsym.stages.principle.admissible import maximiser
from ocsym.stages.principle.maximising import Maximiser
from ocsym.stages.symmetry.checking import Checked, checked, checked_by_rates
from ocsym.stages.symmetry.infinitesimals import Symmetry, written
from ocsym.stages.symmetry.outcomes import Failed, HigherTally, Tally
from ocsym.stages.symmetry.pipeline import Findings, all_laws, check_degree
from ocsym.stages.symmetry.point import Sought

_SHARE_FOR_INTEGRALS = 0.5  # Of the time, under a force. The rest is for the laws of the symmetries.
_SECONDS_FOR_THE_MAXIMISER = 5  # It takes a small part of a second, or else has no formula worth showing.
_SECONDS_FOR_BRACKETS = 2  # The least that they get, since a search that used up the time often found few laws.


@dataclass(frozen=True)
class Integrals:
    """The first integrals under a force: laws that hold no integral along the motion."""

    laws: Sequence[Law]
    tally: Tally


@dataclass(frozen=True)
class Overview:
    """symmetries[i] gives laws[i]. `structure` is None under a force, or if the brackets were too large.

    `first_integrals` is None without a force. Each of `vanishing` is zero on every extremal.
    """

    problem: Problem
    system: Pontryagin
    symmetries: Sequence[Symmetry]
    laws: Sequence[Law]
    tally: Tally
    higher: Sequence[HigherTally]
    structure: Structure | None
    assumptions: Sequence[sp.Rel]
    remarks: Sequence[Remark]
    first_integrals: Integrals | None
    scaling: Law | None
    vanishing: Sequence[sp.Expr]
    maximiser: Maximiser


def laws_of(shown: Checked) -> tuple[Law, ...]:
    """Each law with its degree, its integrand under a force, and the name of its symmetry."""
    problem = shown.space.problem
    return tuple(
        Law(law, degree, force_integrand(problem, symmetry, problem.phi), name(shown.space, symmetry))
        for law, symmetry, degree in zip(shown.laws, shown.symmetries, shown.degrees)
    )


def _structure_within(shown: Checked, findings: Findings, control: Values, seconds: float) -> Structure | None:
    tallies: list[Tally | HigherTally] = [findings.tally, *findings.higher]
    settled = len([*takewhile(lambda tally: tally.is_complete, tallies)])
    limits.progress("computing the Poisson brackets")
    try:
        return limits.within(
            max(seconds, _SECONDS_FOR_BRACKETS), lambda: structure(shown, control, len(tallies), settled)
        )
    except (TimeoutError, TooLarge):
        return None


@dataclass(frozen=True)
class _Further:
    """The laws that come from no point symmetry, checked, with what they assume."""

    first_integrals: Integrals | None = None
    scaling: Law | None = None
    assumptions: Sequence[sp.Rel] = ()

    @property
    def laws(self) -> list[Law]:
        return [*(self.first_integrals.laws if self.first_integrals else ()), *filter(None, [self.scaling])]


def _lifted(chart: Chart, further: _Further) -> _Further:
    integrals, scaling = further.first_integrals, further.scaling
    integrals = integrals and replace(integrals, laws=[lifted_law(chart, law) for law in integrals.laws])
    return replace(further, first_integrals=integrals, scaling=scaling and lifted_law(chart, scaling))


def _of_a_scaling(findings: Findings) -> _Further:
    if not findings.scaling:
        return _Further()
    shown = checked_by_rates(findings.scaling)
    space, (expression,), (law,) = shown.space, shown.laws, shown.homogeneous
    weight = tidy(space.field, space.weight_of_the_cost(law))
    return _Further(scaling=Law(expression, integrand=-weight * space.problem.cost), assumptions=assumptions(shown))


def _under_the_force(problem: Problem, seconds: float) -> _Further:
    """The first integrals, and the law of a scaling. If their search fails, the paper's laws must not be lost."""
    try:
        findings = all_laws(problem, 1, seconds, Sought(essential=True, scaling=True, forced=True))
        shown, scaled = checked_by_rates(findings.laws), _of_a_scaling(findings)
        needed = assumptions(shown)
    except (OcsymError, TimeoutError) as failure:
        return _Further(Integrals((), Tally(0, None, [Failed(failure)])))
    integrals = Integrals([Law(law) for law in shown.laws], findings.tally)
    return _Further(integrals, scaled.scaling, [*needed, *scaled.assumptions])


def _keeping_clear_of(further: _Further, problem: Problem) -> Problem:
    """The problem with the names of the functions that these laws define no longer free."""
    defined = {f.name for f in definitions_in(*(law.expression for law in further.laws))}
    return replace(problem, names=replace(problem.names, elsewhere=problem.names.elsewhere | defined))


def _beyond_the_stationary(problem: Problem, system: Pontryagin) -> Maximiser:
    """The maximiser, unless the stationary control is already shown to be that."""
    if problem.is_restricted or len(system.control) < len(problem.controls):
        with suppress(Exception):  # The laws must not be lost for the sake of this line.
            return limits.within(_SECONDS_FOR_THE_MAXIMISER, lambda: maximiser(problem))
    return Maximiser()


@limits.suspended()
def overview(problem: Problem, degree: int, seconds: float) -> Overview:
    """All that is reported of a problem.

    The seconds limit the searches. What they found is always written out and checked, however long that takes.
    """
    start, degree = time.monotonic(), check_degree(degree)
    system, chart = limits.within(seconds + limits.GRACE, lambda: (pontryagin(problem, normal=True), chart_of(problem)))
    if problem.ncf:
        further = _under_the_force(chart.reduced, _SHARE_FOR_INTEGRALS * seconds)
        spent = min(time.monotonic() - start, _SHARE_FOR_INTEGRALS * seconds)
        findings = all_laws(_keeping_clear_of(further, chart.reduced), degree, seconds, Sought(essential=True), spent)
    else:
        findings = all_laws(chart.reduced, degree, seconds, Sought(essential=True, scaling=True))
        further = _of_a_scaling(findings)
    checked_laws = checked(findings.laws, normal=True)
    best = _beyond_the_stationary(problem, system)
    notes = list(remarks(problem, checked_laws.space, system, best, checked_laws.laws))
    control, left = {} if problem.on_the_path else {**system.control}, start + seconds - time.monotonic()
    brackets = None if problem.ncf else _structure_within(checked_laws, findings, control, left)
    if brackets and (verdict := brackets.integrability):
        brackets = replace(
            brackets, integrability=replace(verdict, combinations=[*map(chart.lifted, verdict.combinations)])
        )
    if brackets is None and not problem.ncf:
        notes.append(Caveat.BRACKETS_TOO_LARGE)
    zero, further = findings.vanishing, _lifted(chart, further)
    laws, symmetries = lifted(chart, laws_of(checked_laws), checked_laws.symmetries)
    every = [*laws, *further.laws]
    return Overview(
        problem=problem,
        system=system,
        symmetries=symmetries,
        laws=laws,
        tally=findings.tally,
        higher=findings.higher,
        structure=brackets,
        assumptions=[
            *dict.fromkeys(lifted_assumptions(chart, [*assumptions(checked_laws), *further.assumptions], every))
        ],
        remarks=notes,
        first_integrals=further.first_integrals,
        scaling=further.scaling,
        vanishing=[chart.lifted(written(zero.space, law, normal=True)) for law in zero.laws] if zero else [],
        maximiser=best,
    )
