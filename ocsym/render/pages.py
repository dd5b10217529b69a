"""The page of any result."""

import sympy as sp

from ocsym.analysis.conditions import Conditions
from ocsym.analysis.exact import ExactSolution
from ocsym.problem import Problem
from ocsym.render import classification, conditions, extremal, report
from ocsym.render.classification import Classification
from ocsym.render.page import Line, Page
from ocsym.render.results import Report, Solution
from ocsym.stages.noether.theorem import Law
from ocsym.stages.symmetry.infinitesimals import Symmetry, components
from ocsym.values import Relation, Value

Whole = Report | Solution | Classification | Conditions | ExactSolution  # The results that fill a page.


def page_of(value: Value, time: sp.Symbol = sp.Symbol("t"), abbreviate: bool = True) -> Page:
    match value:
        case Problem():
            return Page([*report.problem_lines(value)], value, time)
        case Report():
            return Page([*report.report_lines(value, abbreviate)], value.problem, time)
        case Solution():
            return Page([*extremal.solution_lines(value)], value.problem, time)
        case Classification():
            return Page([*classification.lines(value, abbreviate)], value.problem, time)
        case Conditions():
            return Page([*conditions.lines(value)], value.problem, time)
        case ExactSolution():
            return Page([*conditions.exact_lines(value)], value.problem, time)
        case Law():
            value = value.expression + sp.Integral(value.integrand, time) if value.integrand else value.expression
        case Symmetry():
            names = [
                "T",
                *(f"{stem}[{k + 1}]" for stem in ("X", "U", "Psi") for k in range(len(getattr(value, stem)))),
                "G",
            ]
            value = tuple(Relation(sp.Symbol(name), e) for name, e in zip(names, components(value)) if e)
    return Page([Line("", [value], level=0)], None, time)
