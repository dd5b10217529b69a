"""What a reader is shown of a numeric extremal."""

from collections.abc import Iterator

import sympy as sp

from ocsym.algebra.exact.functions import definitions_in
from ocsym.analysis.structure import labels
from ocsym.render.page import Line, heading
from ocsym.render.report import as_stated, definition, is_within, problem_lines, whole
from ocsym.render.results import Solution
from ocsym.values import Relation

_ARCS = {
    "lower": "at its lower bound",
    "upper": "at its upper bound",
    "kink": "at rest on a kink",
    "singular": "singular",
    "boundary": "on a boundary arc",
    "interior": "interior",
}
_LONG_CONSTRAINT = 40  # Parts. A longer one is written once, and then goes by its number.
_SPREADS = 3  # A law whose value is within so many times its drift of zero is shown as 0.
_NOISE = 1e-7  # A value below this share of the largest one of its variable is shown as 0.


def _constraints_along(solution: Solution) -> Iterator[Line]:
    problem = solution.problem
    for name, value in solution.constants.items():
        of = [f"the multiplier of {c}" for c, multiplier in problem.multipliers.items() if multiplier.name == name]
        yield Line("", [sp.Symbol(name)], ", ".join([f"equal to {value:.8g}", *of]))
    for c in (c for c in problem.constraints if not c.is_equality):
        times = [
            f"at {one.start:.4g}" if one.start == one.end else f"from {one.start:.4g} to {one.end:.4g}"
            for one in solution.contacts
            if one.constraint == c
        ]
        is_long = not is_within(c.gap, _LONG_CONSTRAINT)
        number, shown = (f" constraint {problem.constraints.index(c) + 1}", []) if is_long else ("", [as_stated(c)])
        if times or c in solution.binding:
            yield Line(f"active:{number}", shown, ", ".join(times))
        elif c in problem.on_the_path or sp.oo not in (*problem.horizon, *problem.end_times):
            yield Line(f"not active:{number}", shown)


def solution_lines(solution: Solution) -> Iterator[Line]:
    problem = solution.problem
    yield from problem_lines(problem)
    yield heading("Numeric extremal")
    yield Line(f"objective: {solution.objective:.10g}, with an estimated error of {solution.error:.1e}")
    yield Line(f"time: from {solution.time[0]:.10g} to {solution.time[-1]:.10g}, at {len(solution.time)} points")
    owners = {p.name: f"costate of {problem.names.written(x)}; " for p, x in zip(problem.costates, problem.states)}
    for v, values in (*solution.states.items(), *solution.controls.items(), *solution.costates.items()):
        first, last = (a if abs(a) > _NOISE * max(map(abs, values)) else 0 for a in (values[0], values[-1]))
        yield Line("", [sp.Symbol(v)], f"{owners.get(v, '')}from {first:.6g} to {last:.6g}")
    for u in (u for u, times in solution.switching_times.items() if times or sp.Symbol(u) in problem.bounds):
        arcs = (f"{_ARCS[arc.kind]} until {arc.end:.4g}" for arc in solution.arcs if arc.control == u)
        yield Line(f"arcs of {problem.names.written(sp.Symbol(u))}: {', then '.join(arcs)}.")
    yield from _constraints_along(solution)
    yield from map(Line, solution.notes)
    yield heading("Conservation laws along it")
    names = labels(problem, solution.laws)
    for label, law in ((names[k], solution.laws[k]) for k in solution.independent):
        value = law.value if abs(law.value) > max(_SPREADS * law.drift, _NOISE) * law.scale else 0
        remark = "; ".join(filter(None, [law.law.name, f"value {value:.6g}, drift {law.drift:.0e}"]))
        yield Line("", [Relation(label, whole(problem, law.law))], remark)
    shown = (solution.laws[k].law.expression for k in solution.independent)
    yield from (Line("where", [definition(function)]) for function in definitions_in(*shown))
    if others := [law.drift for k, law in enumerate(solution.laws) if k not in solution.independent]:
        yield Line(f"Further laws, which are functions of these: {len(others)}, with drifts up to {max(others):.0e}.")
    yield Line(f"Point symmetries: {solution.completeness}.")
