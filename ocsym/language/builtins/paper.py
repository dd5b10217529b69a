"""The paper's three commands, PMP, Symmetry and Noether, with its arguments, options and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym import limits
from ocsym.algebra.exact.functions import definitions_in
from ocsym.analysis.assumptions import assumptions
from ocsym.errors import InputError
from ocsym.language.arithmetic import describe
from ocsym.language.builtins.families import as_a_family, as_a_symmetry
from ocsym.language.builtins.notation import POSITIONAL, Notation, notation_of
from ocsym.language.collecting import by_constants, law
from ocsym.language.scope import Scope
from ocsym.problem import Problem
from ocsym.render import wording
from ocsym.render.plain import Plain
from ocsym.render.report import definition, relation
from ocsym.render.results import completeness_of
from ocsym.stages.noether import theorem
from ocsym.stages.pmp.closed_form import extremals
from ocsym.stages.pmp.pricing import priced
from ocsym.stages.pmp.system import Pontryagin, hamiltonian, pontryagin
from ocsym.stages.symmetry.checking import Checked, checked
from ocsym.stages.symmetry.classes import CLASSES, in_class
from ocsym.stages.symmetry.pipeline import Findings, all_laws, check_degree
from ocsym.values import List, Relation, Set, Value

Options = Mapping[str, Value]

_CLASS_OF_OPTION = {"mindep": "D4", "alldep": "D1", "point": "D1"}
_OPTIONS_OF_THE_LAW = {"showt", "noabn", "ncf", "H"}  # Those of Noether that choose no class of symmetries.


def _is_normal(scope: Scope, options: Options) -> bool:
    return "noabn" in options or scope.values.get("psi[0]") == -1


# PMP


def _in_closed_form(notation: Notation, system: Pontryagin) -> Value | None:
    try:
        found = limits.within(notation.scope.seconds, lambda: extremals(priced(notation.problem), system))
    except TimeoutError:
        return None
    if not found:
        return None
    notation.note_renamed(["K"])
    if system.provided:
        signs = notation.shown(tuple(Relation(e, sp.S.Zero, ">") for e in system.provided))
        notation.scope.note(f"the control maximises H, and these are extremals, while {Plain()(signs)}")
    elif not system.maximises:
        notation.scope.note("the control makes H stationary, but is not shown to maximise it")
    return notation.shown(Set(tuple(Relation(v, e) for v, e in found.items())))


def _as_equations(notation: Notation, system: Pontryagin) -> List:
    """Three sets: the state equations, the adjoint ones, and the stationary conditions."""

    def motion(variables: Sequence[sp.Symbol], rates: Sequence[sp.Expr]) -> Set:
        equations = (Relation(notation.jet(v, 1), notation.shown(rate)) for v, rate in zip(variables, rates))
        return Set(tuple(e for e in equations if e.lhs != e.rhs))  # A Lagrangian has only q' = q'.

    problem = notation.problem
    stationary = Set(tuple(Relation(notation.shown(e), sp.S.Zero) for e in system.stationary))
    return List((motion(problem.states, system.state), motion(problem.costates, system.adjoint), stationary))


def pmp(scope: Scope, *arguments: Value, **options: Value) -> Value:
    """The extremals in closed form; or else, and with an option, their equations or the Hamiltonian."""
    notation, normal = notation_of(scope, arguments, options, ["psi"]), _is_normal(scope, options)
    if "evalH" in options and "evalSyst" in options:
        raise InputError("choose one of evalH and evalSyst")
    if "evalH" in options:
        return notation.shown(hamiltonian(notation.problem, normal))
    system = pontryagin(notation.problem, normal)
    if notation.problem.bounds:
        scope.warn("the stationary condition holds only between the bounds; Conditions() gives the maximiser")
    if notation.problem.on_the_path:
        scope.warn("the multipliers of the constraints vary in time; Conditions() gives their conditions and jumps")
    if "evalSyst" not in options:
        if (solution := _in_closed_form(notation, system)) is not None:
            return solution
        scope.warn(
            "no closed form was found for the extremals, so this is their system; ocsym solve finds one numerically"
        )
    return _as_equations(notation, system)


# Symmetry


@dataclass(frozen=True)
class _Request:
    """What the options ask for. `is_point` if they ask for all point symmetries by that name."""

    kind: str
    gauge: bool
    degree: int
    is_point: bool


@dataclass(frozen=True)
class _LastFamily:
    """What Symmetry leaves for Noether. A force has no part in a symmetry, so the problem is kept without one."""

    problem: Problem
    family: List
    is_normal: bool


def _request(options: Options) -> _Request:
    kinds = {kind for option, kind in _CLASS_OF_OPTION.items() if option in options}
    if "dep" in options:
        kinds.add(describe(options["dep"]))
    degree = check_degree(options.get("degree", 1))
    if degree > 1:
        kinds.add("D1")
    if len(kinds) > 1 or not kinds <= set(CLASSES):
        raise InputError("choose one class: dep=D1, D2, D3 or D4, mindep, alldep or point; a degree above 1 needs D1")
    gauge = "gauge" in options or "point" in options or degree > 1
    return _Request(min(kinds, default="D3"), gauge, degree, "point" in options)


def _comment_on(scope: Scope, request: _Request, findings: Findings, shown: Checked) -> None:
    """Say what the family leaves out, whether the search was complete, and what was assumed."""
    tally = findings.tally
    if len(shown.laws) < tally.found:
        name = f"class {request.kind}" if request.gauge else f"class {request.kind} without gauge"
        share = f"{len(shown.laws)} of the {tally.found} point symmetries that were found"
        scope.note(f"{name} holds {share}; the option point gives them all")
    if not tally.is_complete:
        scope.warn(f"point symmetries: {completeness_of(tally)}")
    elif request.is_point:
        scope.note(f"point symmetries: {completeness_of(tally)}")
    if request.kind == "D1" and not request.is_point:
        cut = f"is cut at degree {request.degree} in the momenta"
        scope.note(f"class D1 is infinite, and {cut}; products of laws are left out")
    for higher in findings.higher:
        scope.note(f"degree {higher.degree}: {higher.new} new; {wording.statement(higher)}")
    if needed := assumptions(shown):
        scope.note(f"assumed: {Plain()(tuple(map(relation, needed)))}")


@limits.suspended()
def _family(notation: Notation, options: Options) -> List:
    scope, request, normal = notation.scope, _request(options), _is_normal(notation.scope, options)
    findings = all_laws(notation.problem, request.degree, scope.seconds)
    shown = checked(in_class(findings.laws, request.kind, request.gauge), normal)
    _comment_on(scope, request, findings, shown)
    functions = definitions_in(*shown.laws)
    notation.remember(functions)
    if functions:
        scope.note(f"where {Plain()(tuple(map(definition, functions)))}")
    family = as_a_family(notation, shown.symmetries, request.gauge)
    scope.remembered["family"] = _LastFamily(replace(notation.problem, ncf=()), family, normal)
    return family


def symmetry(scope: Scope, *arguments: Value, **options: Value) -> Value:
    """The general symmetry of the class that the options choose; by default, of D3."""
    return _family(notation_of(scope, arguments, options, ["psi", "T", "X", "U", "Psi", "C"]), options)


# Noether


def _family_for_the_law(notation: Notation, given: Value | None, options: Options) -> tuple[Value, bool]:
    """The given family, or the last one of this problem, or a new one; and whether psi[0] is -1 for it."""
    normal, last = _is_normal(notation.scope, options), notation.scope.remembered.get("family")
    if choosing := options.keys() - _OPTIONS_OF_THE_LAW:
        if given is not None:
            raise InputError(f"{min(choosing)} chooses a class of symmetries, but a family is given")
        return _family(notation, options), normal
    family = given
    if family is None:
        without_force = replace(notation.problem, ncf=())
        family = last.family if last and last.problem == without_force else _family(notation, options)
    return family, normal or bool(last and last.is_normal and family == last.family)


def noether(scope: Scope, *arguments: Value, **options: Value) -> Value:
    """The conservation law of a family of symmetries. H is written out, unless the option H keeps it."""
    has_family = len(arguments) in (1, len(POSITIONAL) + 1)
    of_the_problem, given = (arguments[:-1], arguments[-1]) if has_family else (arguments, None)
    notation = notation_of(scope, of_the_problem, options, ["psi", "H"] if "H" in options else ["psi"])
    problem, names = notation.problem, notation.problem.names
    family, normal = _family_for_the_law(notation, given, options)
    generators = as_a_symmetry(notation, family, normal)
    if problem.ncf:  # Under an integral sign, what depends on time must be seen to.
        notation = replace(notation, showt=True)

    def shown(expr: sp.Expr) -> sp.Expr:
        written_out = {} if "H" in options else {names.energy: hamiltonian(problem, normal)}
        return notation.shown(scope.renamed(expr, written_out) if written_out else expr)

    try:
        expression = shown(theorem.noether(problem, generators, normal).expression)
    except theorem.NoSymmetry as failure:
        hint = "; if it is meant for psi[0] = -1, add noabn" if failure.residual.has(names.multiplier) else ""
        raise InputError(f"{failure.cause} {Plain()(notation.shown(failure.residual))}{hint}") from None
    if integrand := theorem.force_integrand(problem, generators, [notation.jet(x, 1) for x in problem.states]):
        integrands = by_constants(shown(integrand.subs(names.multiplier, -1) if normal else integrand))
        expression += sp.Add(*(constant * sp.Integral(part, problem.time) for constant, part in integrands.items()))
    return law(expression, problem.time)
