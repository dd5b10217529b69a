"""What a reader is shown of a numeric extremal."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import definitions_in
from ocsym.analysis.structure import labels
from ocsym.constraint import Constraint
from ocsym.numerics.solution import Arc, Contact, written_time
from ocsym.render.page import Line, heading
from ocsym.render.report import as_stated, definition, end_lines, is_within, problem_lines, whole
from ocsym.render.results import Solution
from ocsym.stages.principle.current_value import discount_rate, present_time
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
_LONG_NUMBER, _DIGITS = 1000, 6
_BEYOND, _FLAT = 1.05, 1e-3  # A range is shown if it is so much wider than the ends are apart, and not this flat.
_SPREADS, _MOST_SPREAD = 3, 1e-3  # A law within so many drifts of zero, and this share of its scale, is shown as 0.
_NOISE = 1e-7  # A value below this share of the largest one of its variable is shown as 0.
_LARGE = 100  # No variable counts as larger in that, since one that grows fast has small values that are no noise.


def _is_in_doubt(solution: Solution, constraint: Constraint) -> bool:
    """Whether the constraint holds a variable that is not decided, on the path or at an end."""
    names = {part.name for part in constraint.gap.atoms(sp.Symbol, AppliedUndef)}
    return any(stretch.variable in names for stretch in solution.undecided)


def _kind(solution: Solution, arc: Arc) -> str:
    """The words for an arc. Where the solver cannot decide a control, its barrier keeps that off its bounds."""
    doubts = (one for one in solution.undecided if one.variable == arc.control and not arc.is_at_rest)
    is_in_doubt = any(one.start < arc.end and arc.start < one.end for one in doubts)
    return ("apparently " if is_in_doubt else "") + _ARCS[arc.kind]


def _when(solution: Solution, contact: Contact) -> str:
    start, end = (written_time(time, solution.time) for time in (contact.start, contact.end))
    return f"at {start}" if contact.start == contact.end else f"from {start} to {end}"


def _constraints_along(solution: Solution) -> Iterator[Line]:
    problem = solution.problem
    for name, value in solution.constants.items():
        yield Line("", [sp.Symbol(name)], f"equal to {value:.8g}")
        priced = (c for c, multiplier in problem.multipliers.items() if multiplier.name == name)
        yield from (Line("the multiplier of", [as_stated(c)], level=3) for c in priced)
    for c in (c for c in problem.constraints if not c.is_equality):
        times = [_when(solution, one) for one in solution.contacts if one.constraint == c]
        is_long = not is_within(c.gap, _LONG_CONSTRAINT)
        number, shown = (f" constraint {problem.constraints.index(c) + 1}", []) if is_long else ("", [as_stated(c)])
        doubt = "apparently " if _is_in_doubt(solution, c) else ""
        if times or c in solution.binding:
            yield Line(f"{doubt}active:{number}", shown, ", ".join(times))
        elif c in problem.on_the_path or solution.is_whole:
            so_far = "" if solution.is_whole else f"up to {written_time(solution.time[-1], solution.time)}"
            yield Line(f"{doubt}not active:{number}", shown, so_far)


def _readable(label: sp.Symbol, law: sp.Expr) -> tuple[Relation, sp.Expr]:
    """A law with long numbers is divided by a power of ten, and is given in decimals."""
    if all(max(abs(a.p), a.q) < _LONG_NUMBER for a in law.atoms(sp.Rational)) or law.has(sp.Integral):
        return Relation(label, law), sp.S.One
    terms = sp.expand_mul(law).as_coefficients_dict()
    greatest = int(max(map(abs, terms.values())))
    size = sp.Integer(10 ** (len(str(greatest)) - 1) if greatest >= _LONG_NUMBER else 1)
    shown = (
        term * (a if (a := c / size).is_Integer else sp.Float(f"{float(a):.{_DIGITS}g}", ""))
        for term, c in terms.items()
    )
    return Relation(label / size, sp.Add(*shown)), size


def _course(values: Sequence[float]) -> str:
    """The first and the last value; and the least and the greatest, if those lie well beyond them."""
    noise = _NOISE * min(max(map(abs, values)), _LARGE)
    first, last, low, high = (a if abs(a) > noise else 0 for a in (values[0], values[-1], min(values), max(values)))
    goes_beyond = high - low > _BEYOND * abs(last - first) + _FLAT * max(abs(low), abs(high))
    return f"starts at {first:.6g}, ends at {last:.6g}" + (f", within {low:.4g}..{high:.4g}" if goes_beyond else "")


def solution_lines(solution: Solution) -> Iterator[Line]:
    problem = solution.problem
    yield from problem_lines(problem)
    yield from end_lines(problem)
    yield heading("Numeric extremal")
    yield Line(f"objective: {solution.objective:.10g}, with an estimated error of {solution.error:.1e}")
    yield Line(f"time: from {solution.time[0]:.10g} to {solution.time[-1]:.10g}, at {len(solution.time)} points")
    owners = {p.name: f"costate of {problem.names.written(x)}; " for p, x in zip(problem.costates, problem.states)}
    for v, values in (*solution.states.items(), *solution.controls.items(), *solution.costates.items()):
        yield Line("", [sp.Symbol(v)], owners.get(v, "") + _course(values))
    if (rate := discount_rate(problem)) is not None and rate.is_number and rate > 0:
        present = float(present_time(problem, rate))
        since = f"({problem.time} {'-' if present > 0 else '+'} {abs(present):.10g})" if present else problem.time
        yield Line(f"The costates are present values. For current ones, multiply by exp({float(rate):g}*{since}).")
    for u in (u for u, times in solution.switching_times.items() if times or sp.Symbol(u) in problem.bounds):
        *earlier, last = (arc for arc in solution.arcs if arc.control == u)
        arcs = [f"{_kind(solution, arc)} until {written_time(arc.end, solution.time)}" for arc in earlier]
        arcs.append(_kind(solution, last) + ("" if earlier else " throughout"))
        yield Line(f"arcs of {problem.names.written(sp.Symbol(u))}: {', then '.join(arcs)}.")
    yield from _constraints_along(solution)
    yield from map(Line, solution.notes)
    yield heading("Conservation laws along it")
    names = labels(problem, solution.laws)
    for label, law in ((names[k], solution.laws[k]) for k in solution.independent):
        value = law.value if abs(law.value) > max(min(_SPREADS * law.drift, _MOST_SPREAD), _NOISE) * law.scale else 0
        shown_law, size = _readable(label, whole(problem, law.law))
        remark = "; ".join(filter(None, [law.law.name, f"value {value / float(size):.6g}, drift {law.drift:.0e}"]))
        yield Line("", [shown_law], remark)
    if not solution.laws:
        yield Line("None found.")
    shown = (solution.laws[k].law.expression for k in solution.independent)
    yield from (Line("where", [definition(function)]) for function in definitions_in(*shown))
    if others := [law.drift for k, law in enumerate(solution.laws) if k not in solution.independent]:
        yield Line(f"The other laws ({len(others)}) are functions of these, with drifts up to {max(others):.0e}.")
    yield Line(f"Point symmetries: {solution.completeness}.")
