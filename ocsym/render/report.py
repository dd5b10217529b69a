"""What a reader is shown of a problem and of its report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.functions import Definition, definitions_in, partial, with_definitions
from ocsym.algebra.real.kinks import switches
from ocsym.analysis.explicit import in_velocities
from ocsym.analysis.structure import Structure, labels
from ocsym.constraint import Constraint, vanishing
from ocsym.problem import Problem
from ocsym.render.abbreviations import abbreviated
from ocsym.render.page import Line, heading
from ocsym.render.results import Report
from ocsym.stages.noether.theorem import Law
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.system import Pontryagin, blocks
from ocsym.stages.symmetry.infinitesimals import Symmetry, components
from ocsym.values import Assignment, Relation, Set

_NOT_JUDGED = "not judged, since that needs a smooth, regular problem without bounds or constraints"
_BRACKETS = 60  # The most that a page lists.
_FEW_HIDDEN = 3  # So many laws of higher degree are all shown, even if some follow from the others.
_LONG_GENERATORS = 300  # Parts of formulas. Longer generators of such a law are left to JSON.


def rate(problem: Problem, v: sp.Symbol) -> sp.Expr:
    base, order = problem.names.primes.get(v, (v, 0))
    return sp.Derivative(sp.Function(base.name)(problem.time), (problem.time, order + 1))


def generator_names(problem: Problem, one_state: bool, one_control: bool) -> list[sp.Symbol]:
    """The names of the generators, in the order of `components`. A lone state or control may go without an index."""

    def names(stem: str, length: int, lone: bool) -> list[str]:
        return [problem.names.generated(stem) + ("" if lone else f"[{i + 1}]") for i in range(length)]

    n, m = len(problem.states), len(problem.controls)
    moves = [*names("X", n, one_state), *names("U", m, one_control), *names("Psi", n, one_state)]
    return [sp.Symbol(name) for name in (problem.names.generated("T"), *moves, problem.names.generated("G"))]


def relation(rel: sp.Rel) -> Relation:
    return Relation(rel.lhs, rel.rhs, rel.rel_op.replace("!=", "<>"))


def problem_lines(problem: Problem, is_a_family: bool = False) -> Iterator[Line]:
    yield heading("Problem")
    goal = "maximise" if problem.maximize else "minimise"
    yield Line(f"{goal} the integral of", [Assignment(sp.Symbol("L"), problem.L)])
    if problem.terminal:
        yield Line("plus, at the final time,", [problem.terminal])
    for x, f in zip(problem.states, problem.phi):
        says_nothing = f in problem.names.primes and problem.names.written(f) == problem.names.written(x) + "'"
        if not says_nothing:
            yield Line("", [Relation(rate(problem, x), f)])
    bounds = [Relation(u, Relation(*ends, "..")) for u, ends in problem.bounds.items()]
    rows = {"time:": [problem.time], "states:": problem.states, "controls:": problem.controls, "bounds:": bounds}
    unknowns = [p for p in problem.optimised if p in problem.constants or p in problem.parameters]
    rows |= {"force:": problem.ncf, "unknowns:": unknowns}
    rows["constants:"] = [p for p in problem.parameters if p not in unknowns]
    rows["given functions:"] = [sp.Symbol(name) for name in problem.functions]
    yield from (Line(words, formulas) for words, formulas in rows.items() if formulas)
    if (rows["constants:"] or rows["given functions:"]) and not is_a_family:
        yield Line("These are held fixed. To vary one, list it in controls or unknowns, or give it a derivative.")
    yield from (Line("subject to", [as_stated(c)]) for c in problem.constraints)


def end_lines(problem: Problem) -> Iterator[Line]:
    """The horizon and the conditions at its ends, on which no law depends."""
    if problem.horizon:
        yield Line("horizon:", [Relation(problem.time, Relation(problem.horizon[0], problem.horizon[1], ".."))])
    if problem.boundary:
        yield Line("at the ends:", [as_stated(vanishing(e)) for e in problem.boundary])


def as_stated(constraint: Constraint) -> Relation:
    return Relation(constraint.lhs, constraint.rhs, constraint.sign)


def multiplier_lines(problem: Problem, constraints: Sequence[Constraint]) -> Iterator[Line]:
    """What each multiplier multiplies, and what is known of its sign."""
    for c in constraints:
        name, kind = problem.multipliers[c], "multiplier" if c in problem.on_the_path else "constant multiplier"
        signs = [] if c.is_equality else [Relation(name, sp.S.Zero, ">="), Relation(name * c.gap, sp.S.Zero)]
        yield Line(f"{kind}:", signs or [name])
        if not signs:
            yield Line("of", [as_stated(c)], level=3)


def adjoint_lines(problem: Problem, system: Pontryagin) -> Iterator[Line]:
    yield Line("", [Relation(problem.names.energy, system.hamiltonian)])
    if problem.on_the_path:
        adjoined = sp.Add(problem.names.energy, *(problem.multipliers[c] * c.gap for c in problem.on_the_path))
        yield Line("The derivatives below are those of", [adjoined])
    for x, p, f in zip(problem.states, problem.costates, system.adjoint):
        yield Line("", [Relation(rate(problem, p), f)], f"costate of {problem.names.written(x)}")
    if rough := control_set(problem).rough_in_the_states:
        yield Line("These rates hold where the data is smooth:", [Relation(g, sp.S.Zero, "<>") for g in rough])
        yield Line("Along a kink they may lie between those of its sides. At a step the costates jump.", level=3)


def _system(report: Report) -> Iterator[Line]:
    problem, system = report.problem, report.system
    yield heading("Pontryagin system of the normal extremals")
    yield from adjoint_lines(problem, system)
    yield from maximiser_lines(problem, system, report.maximiser, report.maximiser_provided)
    yield from multiplier_lines(problem, [c for c in problem.constraints if c.integrals or c in problem.on_the_path])


def maximiser_lines(
    problem: Problem, system: Pontryagin, best: Mapping[sp.Symbol, sp.Expr], provided: Sequence[sp.Expr]
) -> Iterator[Line]:
    """The maximiser of each control that has one. A stationary condition is shown only where it must hold."""
    rough = sp.Tuple(*problem.bounds, *system.hamiltonian.atoms(*ROUGH))
    for u, slope in zip(problem.controls, system.stationary):
        if not rough.has(u):
            yield Line("stationary:", [Relation(slope, sp.S.Zero)])
        elif u not in best:
            yield Line(f"No formula was found for the value of {problem.names.written(u)} that maximises H.")
            yield Line("stationary, away from its bounds and kinks:", [Relation(slope, sp.S.Zero)])
    coupled = blocks(system.hamiltonian, problem.controls) if rough else []
    constrained = [u for block, _ in coupled if rough.has(*block) for u in block]
    constrained += [u for u in problem.controls if any(gap.has(u) for gap in control_set(problem).gaps)]
    others = {u: formula for u, formula in system.control.items() if u not in best and u not in constrained}
    kind = "optimal" if system.maximises else "stationary"
    yield from (Line(f"{kind} control:", [Relation(u, e)]) for u, e in others.items())
    if others and system.provided:
        yield Line("It maximises H provided that", [Relation(e, sp.S.Zero, ">") for e in system.provided])
    yield from (Line("maximising control:", [Relation(u, e)]) for u, e in best.items())
    if provided:
        yield Line("provided that", [Relation(e, sp.S.Zero, ">") for e in provided], level=3)
    limiting = [Relation(e, sp.S.Zero, ">") for e in problem.positive if e.has(*problem.controls)]
    if limiting and (best or (others and (system.maximises or system.provided))):
        yield Line("This may be the maximum only among the controls that obey the assumptions:", limiting)


def whole(problem: Problem, law: Law) -> sp.Expr:
    """What is constant: under a force, that includes the integral."""
    return law.expression + sp.Integral(law.integrand, problem.time) if law.integrand else law.expression


def is_within(expr: sp.Basic, parts: int) -> bool:
    return next(islice(sp.preorder_traversal(expr), parts, None), None) is None


def _written(report: Report, law: Law) -> sp.Expr:
    if report.shows_velocities:
        law = replace(law, expression=in_velocities(report.problem, law.expression))
    return whole(report.problem, law)


def _name(problem: Problem, law: Law, symmetry: Symmetry) -> str | None:
    """The kind of the symmetry. A translation of one state among several says which."""
    moved = [x for x, shift in zip(problem.states, symmetry.X) if shift != 0]
    if law.name == "translation" and len(moved) == 1 < len(problem.states):
        return f"translation of {problem.names.written(moved[0])}"
    return law.name


def _law(report: Report, label: sp.Symbol, law: Law, symmetry: Symmetry) -> Iterator[Line]:
    problem, degree = report.problem, f"degree {law.degree}" if law.degree > 1 else ""
    yield Line("", [Relation(label, _written(report, law))], _name(problem, law, symmetry) or degree)
    if report.is_brief:
        return
    names = generator_names(problem, len(problem.states) == 1, len(problem.controls) == 1)
    if law.degree == 1 or is_within(sp.Tuple(*components(symmetry)), _LONG_GENERATORS):
        yield Line("from", [Relation(name, e) for name, e in zip(names, components(symmetry)) if e], level=3)


def _shown(report: Report) -> Sequence[int]:
    """The positions of the laws that a page has."""
    few = sum(law.degree == 1 for law in report.laws) + _FEW_HIDDEN
    return report.structure.generating if report.structure and len(report.laws) > few else range(len(report.laws))[:few]


def _structure(structure: Structure, shown: Sequence[int]) -> Iterator[Line]:
    yield heading("Structure")
    label, table = structure.labels, {pair: value for pair, value in structure.brackets.items() if {*pair} <= {*shown}}
    known = [Relation(Set((label[i], label[j])), value) for (i, j), value in table.items() if value]
    others = [Set((label[i], label[j])) for (i, j), value in table.items() if value is None]
    if known:
        yield Line("Poisson brackets:", known[:_BRACKETS])
    if len(known) > _BRACKETS:
        yield Line(f"{len(known) - _BRACKETS} more are not zero; --format json lists them all.")
    if others:
        yield Line("Not written in terms of these laws:", others[:_BRACKETS])
    if table and len(known) + len(others) < len(table):
        of_these = "" if len(shown) == len(label) else " of the laws above"
        yield Line(f"All other brackets{of_these} are zero." if known or others else "All Poisson brackets are zero.")
    if len(label) > 1:
        at_most = "" if structure.is_exact else "at most "
        yield Line(f"Functionally independent laws: {at_most}{structure.independent} of {len(label)}.")
    for law in structure.integrability.combinations if structure.integrability else ():
        yield Line("A polynomial in the laws that is free of time:", [law])
    verdict = structure.integrability or _NOT_JUDGED
    yield Line(f"Integrability: {verdict}.")


def definition(function: Definition) -> Relation:
    """The ODE of a defined function."""
    highest = partial(function.function, [0] * function.order, [function.variable])
    return Relation(highest, with_definitions(function.equals, [function]))


def _definitions(functions: Sequence[Definition]) -> Iterator[Line]:
    yield from (Line("where", [definition(function)]) for function in functions)
    if any(function.order > 1 for function in functions):
        yield Line("Any solutions of these equations will do. Independent ones give independent laws.")


def named_laws(report: Report) -> dict[sp.Symbol, Law]:
    """Every law of a report under its label: J[k] for a first integral, I[k] for the law of a symmetry, and S."""
    problem, integrals = report.problem, report.first_integrals.laws if report.first_integrals else ()
    named = dict(zip(labels(problem, integrals, "J"), integrals)) | dict(zip(labels(problem, report.laws), report.laws))
    return named | ({sp.Symbol(problem.names.generated("S")): report.scaling} if report.scaling else {})


def _laws(report: Report) -> Iterator[Line]:
    """The first integrals, the laws of the symmetries, and that of a scaling; each with its heading."""
    problem, integrals = report.problem, report.first_integrals
    if integrals:
        yield heading("First integrals under the force")
        for label, law in zip(labels(problem, integrals.laws, "J"), integrals.laws):
            yield Line("", [Relation(label, _written(report, law))])
        if not integrals.laws:
            yield Line("None found.")
    yield heading("Conservation laws of the symmetries" if integrals else "Conservation laws")
    names, shown = labels(problem, report.laws), _shown(report)
    for k in shown:
        yield from _law(report, names[k], report.laws[k], report.symmetries[k])
    if left_out := [name for k, name in enumerate(names) if k not in shown]:
        why = "are functions of the laws above and of their brackets" if report.structure else "are left out here"
        yield Line(f"These {why}, and --format json has them:", left_out)
    if not report.laws:
        yield Line("None found.")
    if report.vanishing:
        yield Line("On every extremal:", [Relation(e, sp.S.Zero) for e in report.vanishing])
    if report.scaling:
        label, law = [*named_laws(report).items()][-1]
        yield Line("", [Relation(label, _written(report, law))], "scaling of the cost; not in the count")
    yield from _definitions(report.functions)
    if report.shows_velocities and (
        kinks := [g for g in switches(control_set(problem).data) if g.has(*problem.controls)]
    ):
        yield Line("The velocities give the momenta only where", [Relation(g, sp.S.Zero, "<>") for g in kinks])
    if report.is_brief and not report.shows_velocities:
        whose = "In order, the costates belong to" if len(problem.states) > 1 else "The costate belongs to"
        yield Line(f"{problem.names.energy} is the Hamiltonian. {whose}", problem.states)
    if report.is_brief:
        yield from multiplier_lines(problem, [c for c in problem.overall if c.integrals])


def report_lines(report: Report, abbreviate: bool) -> Iterator[Line]:
    problem = report.problem
    if not report.is_brief:
        yield from problem_lines(problem)
        yield from _system(report)
    laws, structure = [*_laws(report)], list[Line]()
    if report.structure and report.laws and not report.is_brief:
        structure += _structure(report.structure, _shown(report))
    yield from abbreviated(problem, laws, structure) if abbreviate else [*laws, *structure]
    yield heading("Completeness")
    if report.first_integrals:
        yield Line(f"First integrals: {report.first_integrals.completeness}.")
    yield Line(f"Point symmetries: {report.completeness}.")
    for search in report.searches:
        yield Line(f"Degree {search.degree}: {search.new} new; {search.statement}.")
    if problem.parameters or problem.functions or definitions_in(problem.L, *problem.phi, *problem.ncf):
        yield Line("Special values of the constants or functions may have more laws; classify looks for them.")
    if report.assumptions:
        yield Line("Assumed:", [relation(a) for a in report.assumptions])
    yield from map(Line, report.notes)
