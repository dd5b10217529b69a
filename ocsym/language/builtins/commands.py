"""The commands that go past the paper, such as Analyze and Solve; and latex, which can set their pages."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym import numerics
from ocsym.algebra.exact.functions import definitions_in, ordered
from ocsym.analysis import classification
from ocsym.analysis.bracket import poisson_bracket
from ocsym.analysis.conditions import conditions
from ocsym.analysis.exact import exact_solution
from ocsym.analysis.explicit import in_velocities, with_the_hamiltonian
from ocsym.analysis.overview import overview
from ocsym.errors import InputError, ProblemError
from ocsym.language.arithmetic import scalar
from ocsym.language.builtins.notation import Notation, notation_of
from ocsym.language.collecting import is_law
from ocsym.language.reading.parts import PARTS
from ocsym.language.reading.stated import located, stated
from ocsym.language.scope import FALSE, TRUE, Scope
from ocsym.problem import Problem
from ocsym.render import page, wording
from ocsym.render.classification import classification_of
from ocsym.render.latex import Latex
from ocsym.render.pages import page_of
from ocsym.render.plain import Plain
from ocsym.render.report import named_laws, whole
from ocsym.render.results import report_of, solution_of
from ocsym.render.solution_files import export
from ocsym.stages.noether.conserved import Fails, Undecided
from ocsym.stages.noether.constrained import conserved as verdict_on
from ocsym.stages.noether.theorem import Law
from ocsym.values import Relation, Text, Value, entries

UNDECIDED = sp.Symbol("undecided")


def _keep_the_old_laws(scope: Scope) -> None:
    """After f := I[2], f is to stay that law when the labels pass to a new report."""
    for name, value in scope.values.items():
        if name not in PARTS and (kept := scope.with_laws(value)) != value:
            scope.values[name] = kept
            scope.note(f"{name} keeps the laws of the report before this one")


def analyze(scope: Scope, **options: Value) -> Value:
    read = stated(scope)
    report = report_of(overview(read.problem, options.get("degree", 1), scope.seconds))
    notation, laws = Notation(scope, read, read.problem, showt=False), named_laws(report)
    notation.remember(report.functions)
    scope.remembered["report"] = report

    def as_a_value(law: Law) -> sp.Expr:
        if "velocities" in options:
            written_out = in_velocities(read.problem, law.expression)
        else:
            written_out = with_the_hamiltonian(read.problem, report.control, law.expression)
        return notation.shown(whole(read.problem, replace(law, expression=written_out)))

    _keep_the_old_laws(scope)
    scope.labels, scope.laws = frozenset(laws), cache(lambda: {label: as_a_value(law) for label, law in laws.items()})
    scope.momenta = frozenset([*read.problem.costates, read.problem.names.energy])
    return report.shown(brief="brief" in options, velocities="velocities" in options)


def classify(scope: Scope, varied: Value = None, **options: Value) -> Value:
    names = None if varied is None else entries(varied)
    if not all(isinstance(name, sp.Symbol) for name in names or ()):
        raise InputError("Classify takes a list of the names to vary, as in Classify([n, V]); they may have no values")
    chosen = None if names is None else [name.name for name in names]
    problem, degree = stated(scope).problem, options.get("degree", 1)
    return classification_of(classification.classify(problem, degree, chosen, scope.seconds))


def principle(scope: Scope) -> Value:
    return conditions(stated(scope).problem, scope.seconds)


def _laws_by_label(scope: Scope, problem: Problem) -> dict[sp.Symbol, sp.Expr]:
    """The laws of the last report, if it was about this problem."""
    report = scope.remembered.get("report")
    if not report or report.problem != problem:
        return {}
    return {label: whole(problem, law) for label, law in named_laws(report).items()}


def _formulas(scope: Scope, values: Sequence[Value]) -> tuple[Notation, list[sp.Expr]]:
    """The user's formulas in the symbols of the stated problem. A label such as I[1] is a law of the last report."""
    notation = notation_of(scope, (), {}, ["psi", "H"])
    problem, laws = notation.problem, _laws_by_label(scope, notation.problem)
    of_this_problem = (scope.renamed(scalar(v.lhs if is_law(v) else v), laws) for v in values)
    formulas = [notation.bare(scope.with_laws(formula)) for formula in of_this_problem]
    known = {*problem.variables, *problem.parameters, *problem.costates, problem.names.energy, problem.names.multiplier}
    known |= {problem.multipliers[c] for c in problem.overall}
    known |= sp.Tuple(*(function.equals for function in definitions_in(*formulas))).free_symbols
    unknown = ordered(sp.Tuple(*formulas).free_symbols - known)
    if strangers := [s.name for s in unknown if not s.name.startswith("C[")]:
        scope.warn(f"not in the problem, so taken as constant: {', '.join(strangers)}")
    if called := _called_as_functions(scope, problem, formulas):
        listed = ", ".join(problem.names.written(symbol) for symbol in called)
        scope.warn(f"called as a function, and so taken as unrelated to the motion: {listed}")
    return notation, formulas


def _called_as_functions(scope: Scope, problem: Problem, formulas: Sequence[sp.Expr]) -> list[sp.Symbol]:
    """What varies along the motion and is given an argument, as in x(0). The stages know only its present value."""
    varying = [*problem.variables, *problem.costates, problem.names.energy, *_laws_by_label(scope, problem)]
    called = {call.name for call in sp.Tuple(*formulas).atoms(AppliedUndef)}
    return [symbol for symbol in varying if symbol.name in called]


def _apart_from_integrals(problem: Problem, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """f and g such that the formula is f + Int(g, t)."""
    integrals = [i for i in ordered(formula.atoms(sp.Integral)) if i.limits == ((problem.time,),)]
    none = dict.fromkeys(integrals, sp.S.Zero)
    rest = formula.xreplace(none)
    weights = {i: formula.xreplace(none | {i: sp.S.One}) - rest for i in integrals}
    is_linear = sp.expand(formula - rest - sp.Add(*(weight * i for i, weight in weights.items()))) == 0
    if not is_linear or sp.Tuple(*map(sp.expand, weights.values())).has(*problem.variables, *problem.costates):
        raise InputError("an Int can be tested only as a term of the formula, with a constant factor")
    return rest, sp.Add(*(weight * i.function for i, weight in weights.items()))


def conserved(scope: Scope, guess: Value) -> Value:
    """true; or false with the rate; or undecided. A note says what was assumed, or which extremals have that rate."""
    notation, (formula,) = _formulas(scope, [guess])
    problem = notation.problem
    normal = {problem.names.multiplier: sp.S.NegativeOne}
    rest, integrand = (e.xreplace(normal) for e in _apart_from_integrals(problem, formula))
    verdict = verdict_on(problem, rest, integrand, scope.seconds)

    def listed(relations: Sequence[Relation]) -> str:
        return Plain()(notation.shown(tuple(relations)))

    if isinstance(verdict, Undecided):
        scope.warn(f"this cannot be decided: {wording.doubt(verdict)}")
        return UNDECIDED
    if isinstance(verdict, Fails):
        if _called_as_functions(scope, problem, [formula]):  # The rate may vanish once x(0) is tied to x.
            return UNDECIDED
        if verdict.where:
            scope.note(f"this rate is that of the extremals with {listed([Relation(*pair) for pair in verdict.where])}")
        return FALSE, Relation(sp.Symbol("rate"), notation.shown(verdict.rate))
    assumed = [Relation(e, sp.S.Zero, ">") for e in verdict.positive]
    assumed += [Relation(e, sp.S.Zero, "<>") for e in verdict.nonzero]
    if assumed:
        scope.note(f"assumed: {listed(assumed)}")
    return TRUE


def bracket(scope: Scope, f: Value, g: Value) -> Value:
    notation, formulas = _formulas(scope, [f, g])
    return notation.shown(poisson_bracket(notation.problem, *formulas))


def solve(scope: Scope, **options: Value) -> Value:
    """A numeric or an `exact` extremal. The options `plot` and `csv` name files to write, and need a numeric one."""
    is_exact = options.pop("exact", None) is not None
    if is_exact and options:
        raise InputError("plot and csv need numbers; leave out exact to get them")
    for kind, path in options.items():
        if not isinstance(path, str) or (kind == "csv" and not path.lower().endswith(".csv")):
            raise InputError('a file name goes in double quotes, as in plot="extremal.png" or csv="extremal.csv"')

    def solution() -> Value:
        return solution_of(numerics.solve(stated(scope).problem, scope.seconds))

    try:
        if is_exact:
            return exact_solution(stated(scope).problem, scope.seconds)
        return export(solution, options.get("plot"), options.get("csv"))
    except ProblemError as failure:
        raise located(failure, scope) from None


def latex(value: Value) -> Text:
    """The LaTeX of a whole page for a report or a solution, and of one formula otherwise."""
    sheet = page_of(value)
    return Text(page.latex(sheet) if sheet.problem else Latex()(value).replace("\n", r"\; "))
