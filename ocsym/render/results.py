"""The results as users receive them, with each outcome put into words. Their fields are kept stable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.functions import Definition, definitions_in
from ocsym.analysis import explicit, integrability, structure
from ocsym.analysis.explicit import Flow
from ocsym.analysis.overview import Overview
from ocsym.errors import InputError
from ocsym.numerics import solution
from ocsym.problem import Problem
from ocsym.render import wording
from ocsym.stages.noether.theorem import Law
from ocsym.stages.pmp.system import Pontryagin
from ocsym.stages.symmetry.infinitesimals import Symmetry
from ocsym.stages.symmetry.outcomes import Bound, HigherTally, Tally


@dataclass(frozen=True)
class Completeness:
    """How many laws were found, and how many there are at most: a number, "infinite", or None if not decided.

    `reason` says why the list stops where it does; it is empty when the list is complete. If some laws vanish on every
    extremal, then `essential` counts the others, modulo those. `searched` has the functions that were tried in vain.
    """

    found: int
    bound: Bound
    reason: str = ""
    essential: "Completeness | None" = None
    searched: str = ""

    def __str__(self) -> str:
        if self.essential:
            return f"apart from those whose laws are zero on every extremal, {self.essential}"
        if self.found == self.bound:
            return f"complete: {self.found} of {self.bound}"
        if self.bound is None:
            return f"not decided: {self.found} found; {self.reason}"
        if self.bound == "infinite":
            return f"infinitely many: {self.found} listed; {self.reason}"
        return f"incomplete: {self.found} of at most {self.bound}; {self.reason}"


@dataclass(frozen=True)
class Search:
    """The search at one degree: how many laws were new, whether a count shows none missing, and what was done."""

    degree: int
    new: int
    complete: bool
    statement: str
    searched: str = ""


@dataclass(frozen=True)
class FirstIntegrals:
    """The laws under a force that hold no integral, and how many such laws there are."""

    laws: Sequence[Law]
    completeness: Completeness


class Integrability(integrability.Integrability):
    def __str__(self) -> str:
        return wording.integrability(self)


def _formula(law: Law | sp.Expr) -> sp.Expr:
    if isinstance(law, Law) and law.integrand:
        raise InputError("this law holds an integral along the extremal; pass its expression and its integrand apart")
    return law.expression if isinstance(law, Law) else law


@dataclass(frozen=True)
class Report:
    """symmetries[i] gives laws[i]. `completeness` is about degree 1, and `searches` about each higher degree.

    `structure` is None under a force, or if time ran out; `notes` says so. `first_integrals` is None without a force.
    The law of a `scaling` has a multiple of L as its integrand. Each of `vanishing` is zero on every extremal.
    Where dH/du = 0 does not tell the best control, `maximiser` may, where each of `maximiser_provided` is positive.
    """

    schema: ClassVar[int] = 1
    problem: Problem
    system: Pontryagin
    symmetries: Sequence[Symmetry]
    laws: Sequence[Law]
    completeness: Completeness
    searches: Sequence[Search]
    structure: structure.Structure | None
    assumptions: Sequence[sp.Rel]
    notes: Sequence[str]
    first_integrals: FirstIntegrals | None = None
    scaling: Law | None = None
    vanishing: Sequence[sp.Expr] = ()
    maximiser: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    maximiser_provided: Sequence[sp.Expr] = ()
    is_brief: bool = field(default=False, compare=False, repr=False)
    shows_velocities: bool = field(default=False, compare=False, repr=False)

    def shown(self, *, brief: bool = False, velocities: bool = False) -> Self:
        """The same report, to be printed with only its laws and their completeness, or with the laws in velocities."""
        if velocities:
            explicit.in_velocities(self.problem, sp.S.Zero)  # It fails now if it cannot be done.
        return replace(self, is_brief=brief, shows_velocities=velocities)

    @property
    def control(self) -> dict[sp.Symbol, sp.Expr]:
        """The formula of each control that has one on all extremals: the maximiser, or else the stationary one."""
        limited = sp.Tuple(
            *self.problem.bounds, *(c.gap for c in self.problem.on_the_path), *self.hamiltonian.atoms(*ROUGH)
        )
        stationary = {} if limited.has(*self.problem.controls) else self.system.control
        return {**stationary, **self.maximiser}

    def explicit(self, law: Law | sp.Expr) -> sp.Expr:
        """A law with H written out: in time, states, costates, and any control with no formula."""
        return explicit.for_sympy(explicit.with_the_hamiltonian(self.problem, self.control, _formula(law)))

    def in_velocities(self, law: Law | sp.Expr) -> sp.Expr:
        """A law of a Lagrangian, in the coordinates and their velocities."""
        formula = explicit.for_sympy(explicit.in_velocities(self.problem, _formula(law)))
        return formula.xreplace(self.problem.names.as_given)

    def flow(self, values: Mapping[Any, float] | None = None) -> Flow:
        """The rates f(t, y) of y = (states, costates), for SciPy. `values` has a number for each parameter."""
        signs = [*self.problem.positive, *self.maximiser_provided, *self.system.provided]
        numbers = {str(name): a for name, a in (values or {}).items()}
        return explicit.flow(self.problem, self.system, self.control, signs, numbers)

    @property
    def functions(self) -> Sequence[Definition]:
        """The functions in the problem and the laws that are defined by an ODE. The laws hold for any solutions."""
        problem, integrals = self.problem, self.first_integrals.laws if self.first_integrals else ()
        laws = (law.expression for law in (*integrals, *self.laws, *filter(None, [self.scaling])))
        return tuple(definitions_in(problem.L, *problem.phi, *problem.ncf, *laws))

    @property
    def hamiltonian(self) -> sp.Expr:
        return self.system.hamiltonian


@dataclass(frozen=True)
class Solution(solution.Solution):
    __doc__ = solution.Solution.__doc__
    completeness: Completeness  # type: ignore[assignment]  # The same verdict as below, in words.


def completeness_of(tally: Tally) -> Completeness:
    essential = completeness_of(tally.essential) if tally.essential else None
    return Completeness(tally.found, tally.bound, wording.reason(tally), essential, wording.searched(tally.causes))


def search_of(tally: HigherTally) -> Search:
    return Search(
        tally.degree,
        tally.new,
        tally.is_complete,
        wording.statement(tally),
        wording.searched([] if tally.is_complete else [tally.searched]),
    )


def report_of(overview: Overview) -> Report:
    algebra, integrals = overview.structure, overview.first_integrals
    if algebra and algebra.integrability:
        algebra = replace(algebra, integrability=Integrability(**vars(algebra.integrability)))
    return Report(
        overview.problem,
        overview.system,
        tuple(overview.symmetries),
        tuple(overview.laws),
        completeness_of(overview.tally),
        tuple(map(search_of, overview.higher)),
        algebra,
        tuple(overview.assumptions),
        tuple(map(wording.note, overview.remarks)),
        FirstIntegrals(tuple(integrals.laws), completeness_of(integrals.tally)) if integrals else None,
        overview.scaling,
        tuple(overview.vanishing),
        overview.maximiser.formulas,
        tuple(overview.maximiser.provided),
    )


def solution_of(found: solution.Solution) -> Solution:
    parts = {part.name: getattr(found, part.name) for part in fields(found)}
    parts["completeness"] = completeness_of(found.completeness)
    return Solution(**parts)
