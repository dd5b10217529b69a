"""A classification as users receive it, and its page: a table of the cases, with what the list leaves open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from ocsym.algebra.exact.functions import definitions_in
from ocsym.algebra.special.sections import ARGUMENT
from ocsym.analysis import classification
from ocsym.analysis.classification import Classified
from ocsym.problem import Problem
from ocsym.render import wording
from ocsym.render.abbreviations import abbreviated
from ocsym.render.page import Line, Table, heading
from ocsym.render.plain import Plain
from ocsym.render.report import definition, problem_lines, relation
from ocsym.render.results import Report, report_of
from ocsym.stages.classification.places import Place, renamed_argument
from ocsym.stages.classification.tree import Family, Flaw, Open, Unsolved
from ocsym.stages.noether.theorem import Law
from ocsym.stages.symmetry.outcomes import Bound
from ocsym.values import Relation

Values = Mapping[str, sp.Expr]  # By name. That of a function is a sympy.Lambda.


@dataclass(frozen=True)
class Case:
    """It holds where all `conditions` vanish and none of `unless` does. `values` is its solved form.

    `dimension` counts the laws up to the degree, with products and without the constant; it is "infinite", or None if
    not decided. `report` is the analysis at the values, and `added` are the laws in it that the `parent` lacks. That is
    the position of the case which this one lies in, or None for the generic case.
    """

    conditions: Sequence[sp.Expr]
    unless: Sequence[sp.Expr]
    values: Values
    dimension: Bound
    report: Report
    parent: int | None
    added: Sequence[Law]


@dataclass(frozen=True)
class Degenerate:
    """Values that were not analysed. The problem is "undefined" there, or "singular" in its controls."""

    values: Values
    kind: str


@dataclass(frozen=True)
class Branch:
    """Where the search is open: at the `values`, where the `conditions` vanish. Both may be empty."""

    values: Values
    conditions: Sequence[sp.Expr]
    reason: str


@dataclass(frozen=True)
class Classification:
    """The generic case is the first of `cases`, and each case is followed by those inside it.

    The names in `varied` were varied, and those in `generic` were not. The list is `exhaustive` if no branch is `open`.
    """

    schema: ClassVar[int] = 1
    problem: Problem
    degree: int
    varied: Sequence[str]
    generic: Sequence[str]
    cases: Sequence[Case]
    degenerate: Sequence[Degenerate]
    open: Sequence[Branch]

    @property
    def exhaustive(self) -> bool:
        return not self.open

    @property
    def reason(self) -> str:
        """Why the list is not exhaustive. It is empty if it is."""
        write = Plain(self.problem)
        places = (", ".join(map(write, _where(branch.values, branch.conditions))) for branch in self.open)
        return "; ".join(f"where {at}, {b.reason}" if at else b.reason for at, b in zip(places, self.open))


# From the outcomes to the results


def _variable(family: Family, name: str) -> sp.Symbol:
    """What the formula of a function is written in: its argument if that is a name."""
    (argument,) = next(call.args for call in family.functions if call.func.__name__ == name)
    return argument if argument.is_Symbol else sp.Symbol(family.problem.names.generated("s"))


def _written(family: Family, condition: sp.Expr) -> sp.Expr:
    held = [call.func.__name__ for call in family.functions if condition.has(call.func)]
    return renamed_argument(condition, _variable(family, held[0])) if held else condition


def _values(family: Family, place: Place) -> Values:
    values = {name.name: place.values[name] for name in family.parameters if name in place.values}
    for name, formula in place.functions.items():
        values[name] = sp.Lambda(variable := _variable(family, name), formula.xreplace({ARGUMENT: variable}))
    return values


def _case(family: Family, case: classification.Case) -> Case:
    laws, equations = classification.counted_laws(case.overview), case.equations
    conditions, unless = (tuple(_written(family, e) for e in part) for part in (equations.conditions, equations.unless))
    added = tuple(laws[k] for k in case.added)
    values = _values(family, case.place)
    return Case(conditions, unless, values, case.dimension, report_of(case.overview), case.parent, added)


def _branch(family: Family, branch: Open) -> Branch:
    conditions = branch.cause.conditions if isinstance(branch.cause, Unsolved) else ()
    written = tuple(_written(family, e) for e in conditions)
    return Branch(_values(family, branch.place), written, wording.gap(branch.cause))


def classification_of(found: Classified) -> Classification:
    family, problem = found.family, found.family.problem
    varied = (*(p.name for p in family.parameters), *(call.func.__name__ for call in family.functions))
    every = (*(p.name for p in problem.parameters), *problem.functions)
    kinds = {Flaw.UNDEFINED: "undefined", Flaw.SINGULAR: "singular"}
    return Classification(
        problem,
        family.degree,
        varied,
        tuple(name for name in every if name not in varied),
        tuple(_case(family, case) for case in found.cases),
        tuple(Degenerate(_values(family, place), kinds[flaw]) for place, flaw in found.degenerate),
        tuple(_branch(family, branch) for branch in found.open),
    )


# The page


def _where(values: Values, conditions: Sequence[sp.Expr] = ()) -> list[Relation]:
    def equation(name: str, value: sp.Expr) -> Relation:
        if isinstance(value, sp.Lambda):
            return Relation(sp.Function(name)(*value.variables), value.expr)
        return Relation(sp.Symbol(name), value)

    return [*(equation(*item) for item in values.items()), *(Relation(e, sp.S.Zero) for e in conditions)]


def _numbers(cases: Sequence[Case]) -> list[str]:
    """0 for the generic case, 1, 2, ... for those inside it, and 1.1, 1.2, ... for those inside case 1."""
    numbers = ["0"]
    for k, case in enumerate(cases[1:], 1):
        among_its_kind = sum(other.parent == case.parent for other in cases[: k + 1])
        numbers.append(f"{numbers[case.parent]}.{among_its_kind}" if case.parent else str(among_its_kind))
    return numbers


def _added(case: Case, abbreviate: bool) -> list[Line]:
    """The laws that a case adds, with what is needed to read them, and with a word on any that are missing."""
    report = case.report
    laws = [Line("", [law.expression], law.name or "") for law in case.added]
    lines = abbreviated(report.problem, laws, []) if abbreviate else laws
    lines += [Line("where", [definition(f)]) for f in definitions_in(*(law.expression for law in case.added))]
    if report.assumptions and case.added:
        lines.append(Line("assumed:", [relation(a) for a in report.assumptions]))
    tally = report.first_integrals.completeness if report.first_integrals else report.completeness
    tally = tally.essential or tally
    if tally.found != tally.bound or not all(search.complete for search in report.searches):
        lines.append(Line("These may not be all; analyze says why."))
    return lines or [Line("none")]


def _table(result: Classification, abbreviate: bool) -> Table:
    rows = []
    for number, case in zip(_numbers(result.cases), result.cases):
        condition = [Line("", [equation]) for equation in _where(case.values)] or [Line("generic")]
        count = "not decided" if case.dimension is None else str(case.dimension)
        rows.append([[Line(number)], condition, [Line(count)], _added(case, abbreviate)])
    return Table(["Case", "Condition", "Laws", "Laws that it adds"], rows)


def _what_is_counted(result: Classification) -> str:
    if result.problem.ncf:
        return "The table counts the first integrals of degree 1 under the force."
    if result.degree > 1:
        return f"The table counts the laws of degree at most {result.degree} in the momenta, products included."
    return "The table counts the laws of the point symmetries."


def _odes(result: Classification) -> Iterator[Line]:
    of_families = [(n, case) for n, case in zip(_numbers(result.cases), result.cases) if _has_a_family(case)]
    if of_families:
        yield heading("The conditions as ODEs")
        yield Line("Any new name in a formula for a function is a free constant.")
    for number, case in of_families:
        yield Line(f"Case {number}:", [Relation(e, sp.S.Zero) for e in case.conditions])
        if case.unless:
            yield Line("unless", [Relation(e, sp.S.Zero) for e in case.unless], level=3)


def _has_a_family(case: Case) -> bool:
    return any(isinstance(value, sp.Lambda) for value in case.values.values())


def _completeness(result: Classification) -> Iterator[Line]:
    yield heading("Completeness")
    varied = ", ".join(result.varied)
    if not varied:
        yield Line("There is nothing to vary.")
    elif result.exhaustive:
        apart = ", apart from those below that were not analysed" if result.degenerate else ""
        yield Line(f"The list is exhaustive: no other real values of {varied} have more laws{apart}.")
    else:
        yield Line(f"The list is not exhaustive. Other values of {varied} may have more laws.")
    for branch in result.open:
        if where := _where(branch.values, branch.conditions):
            yield Line("Open where", where)
        yield Line(f"{branch.reason[0].upper()}{branch.reason[1:]}.", level=3 if where else 1)
    for values in result.degenerate:
        yield Line(f"Not analysed, since the problem is {values.kind} where", _where(values.values))
    if result.generic:
        yield Line(f"These stay generic: {', '.join(result.generic)}.")
    if any(name in result.problem.functions for name in result.generic):
        yield Line("A function can be varied only if it has one argument, which is the same wherever it stands.")


def lines(result: Classification, abbreviate: bool) -> Iterator[Line | Table]:
    yield from problem_lines(result.problem, is_a_family=True)
    yield heading("Cases")
    yield Line(_what_is_counted(result))
    yield _table(result, abbreviate)
    yield from _odes(result)
    yield from _completeness(result)
