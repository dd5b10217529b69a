"""Results for other programs: JSON, with expressions in plain syntax, and CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import sympy as sp

from ocsym.algebra.exact.functions import Definition, definitions_in
from ocsym.analysis.conditions import Conditions
from ocsym.analysis.exact import ExactSolution
from ocsym.analysis.explicit import in_velocities
from ocsym.analysis.structure import Structure, labels
from ocsym.problem import Problem
from ocsym.render.classification import Case, Classification
from ocsym.render.pages import Whole
from ocsym.render.plain import Plain
from ocsym.render.report import as_stated, definition, relation
from ocsym.render.results import Completeness, Report, Solution
from ocsym.stages.noether.theorem import Law
from ocsym.values import Assignment, Relation, Value

_OF_THE_PROBLEM = ("L", "phi", "states", "controls", "parameters", "time", "ncf")
_OF_THE_SYSTEM = ("state", "adjoint", "stationary", "control", "undetermined", "maximises", "provided")
_OF_THE_CONDITIONS = (
    "maximiser",
    "maximiser_provided",
    "switching",
    "abnormal",
    "horizon",
    "transversality",
    "assumed",
    "omitted",
)
_OF_THE_EXACT = (
    "objective",
    "exact",
    "final_time",
    "constants",
    "conditions",
    "roots",
    "assumptions",
    "maximises",
    "others",
)
_OF_THE_SOLUTION = ("objective", "error", "time", "states", "controls", "costates", "switching_times")


def _members(value: object, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _problem(problem: Problem) -> dict[str, Any]:
    return _members(problem, _OF_THE_PROBLEM) | {
        "bounds": dict(problem.bounds),
        "constraints": [*map(as_stated, problem.constraints)],
        "multipliers": [problem.multipliers[c] for c in problem.constraints],
        "unknowns": problem.constants,
        "maximize": problem.maximize,
        "names": {"costates": problem.costates, "H": problem.names.energy},
        "derivatives": {v.name: problem.names.written(v) for v in problem.names.primes},
    }


def _structure(structure: Structure) -> dict[str, Any]:
    verdict = structure.integrability
    return {
        "brackets": [{"laws": pair, "value": value} for pair, value in structure.brackets.items() if value != 0],
        "independent": structure.independent,
        "exact": structure.is_exact,
        "integrability": verdict
        and _members(verdict, ("laws", "rank", "states", "commuting", "established", "settled", "combinations")),
        "generating": structure.generating,
    }


def _completeness(completeness: Completeness) -> dict[str, Any]:
    """The key `essential` is there only if some laws vanish on the extremals."""
    essential = {"essential": _completeness(completeness.essential)} if completeness.essential else {}
    return _members(completeness, ("found", "bound", "reason", "searched")) | essential


def _functions(functions: Sequence[Definition]) -> list[dict[str, Any]]:
    return [_members(f, ("name", "variable", "order")) | {"equals": definition(f).rhs} for f in functions]


def _report(report: Report) -> dict[str, Any]:
    def of_a_law(law: Law) -> dict[str, Any]:
        return vars(law) | (
            {"in_velocities": in_velocities(report.problem, law.expression)} if report.shows_velocities else {}
        )

    integrals = report.first_integrals
    return {
        "hamiltonian": report.hamiltonian,
        "system": _members(report.system, _OF_THE_SYSTEM) | _members(report, ("maximiser", "maximiser_provided")),
        "symmetries": [vars(symmetry) for symmetry in report.symmetries],
        "laws": [*map(of_a_law, report.laws)],
        "completeness": _completeness(report.completeness),
        "functions": _functions(report.functions),
        "first_integrals": integrals
        and {"laws": [*map(of_a_law, integrals.laws)], "completeness": _completeness(integrals.completeness)},
        "scaling": report.scaling and _members(report.scaling, ("expression", "integrand")),
        "vanishing": report.vanishing,
        "searches": [asdict(search) for search in report.searches],
        "structure": report.structure and _structure(report.structure),
        "assumptions": report.assumptions,
    }


def _solution(solution: Solution) -> dict[str, Any]:
    parts = _members(solution, _OF_THE_SOLUTION) | {"arcs": [*map(vars, solution.arcs)]}
    parts["contacts"] = [vars(one) | {"constraint": as_stated(one.constraint)} for one in solution.contacts]
    parts |= {
        "independent": solution.independent,
        "constants": solution.constants,
        "undecided": [*map(vars, solution.undecided)],
        "whole": solution.is_whole,
        "binding": [*map(as_stated, solution.binding)],
    }
    laws = [vars(law.law) | {"value": law.value, "drift": law.drift} for law in solution.laws]
    functions = _functions(definitions_in(*(law.law.expression for law in solution.laws)))
    completeness = _completeness(solution.completeness)
    return parts | {"final_time": solution.time[-1], "laws": laws, "functions": functions, "completeness": completeness}


class _WithOperators(Plain):
    """A condition on a function of time reads as one on any other function: D(M)(t), and not diff(M(t), t)."""

    partial = Plain.with_operators


def _case(case: Case) -> dict[str, Any]:
    parts = _members(case, ("conditions", "unless", "values", "dimension", "parent"))
    return parts | {"added": [law.expression for law in case.added], "report": _whole(case.report)}


def _classification(result: Classification) -> dict[str, Any]:
    return _members(result, ("degree", "varied", "generic", "exhaustive", "reason")) | {
        "cases": [*map(_case, result.cases)],
        "degenerate": [*map(vars, result.degenerate)],
        "open": [*map(vars, result.open)],
    }


def _conditions(found: Conditions) -> dict[str, Any]:
    return _members(found, ("hamiltonian", *_OF_THE_SYSTEM, *_OF_THE_CONDITIONS)) | {
        "singular": {u: vars(arc) for u, arc in found.singular.items()},
        "constraints": [vars(m) | {"constraint": as_stated(m.constraint), "gap": m.gap} for m in found.constraints],
        "current_value": found.current_value and vars(found.current_value),
        "sufficient": found.sufficient and vars(found.sufficient),
    }


def _whole(result: Whole) -> dict[str, Any]:
    write = (_WithOperators if isinstance(result, Classification) else Plain)(result.problem)

    def encoded(value: Any) -> Any:
        if isinstance(value, sp.Lambda):
            return f"{write(value.variables[0])} -> {write(value.expr)}"
        if isinstance(value, sp.Basic | Relation):
            return write(relation(value) if isinstance(value, sp.Rel) else value)
        if isinstance(value, dict):
            return {encoded(key): encoded(item) for key, item in value.items()}
        return [encoded(item) for item in value] if isinstance(value, list | tuple) else value

    match result:
        case Report():
            body = _report(result) | {"notes": result.notes}
        case Solution():
            body = _solution(result) | {"notes": result.notes}
        case Classification():
            body = _classification(result)
        case Conditions():
            body = _conditions(result)
        case ExactSolution():
            body = _members(result, _OF_THE_EXACT) | {"sufficient": result.sufficient and vars(result.sufficient)}
    return encoded({"schema": result.schema, "problem": _problem(result.problem), **body})


def json_object(result: Value, time: sp.Symbol) -> dict[str, Any]:
    """The JSON object of a result that fills a page, or of that of any other statement."""
    if isinstance(result, Assignment):
        return {"name": result.name.name} | json_object(result.value, time)
    return _whole(result) if isinstance(result, Whole) else {"value": Plain(None, time)(result)}


def trajectory(solution: Solution) -> bytes:
    """CSV with a row for each time. Each heading is a name of the language, so none can be taken for a formula."""
    columns = {solution.problem.time.name: solution.time, **solution.states, **solution.controls, **solution.costates}
    columns |= {label.name: law.values for label, law in zip(labels(solution.problem, solution.laws), solution.laws)}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values())])
    return text.getvalue().encode()
