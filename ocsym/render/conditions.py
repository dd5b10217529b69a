"""The page of the maximum principle: the equations of the extremals, and each further condition under its heading."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from ocsym.algebra.exact.atoms import is_affine
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.writing.forms import without_minus
from ocsym.analysis.conditions import Conditions
from ocsym.analysis.exact import ExactSolution
from ocsym.problem import Problem
from ocsym.render.page import Line, heading
from ocsym.render.report import (
    adjoint_lines,
    as_stated,
    end_lines,
    maximiser_lines,
    multiplier_lines,
    problem_lines,
    rate,
    relation,
)
from ocsym.stages.principle.boundary_arcs import Multiplier
from ocsym.stages.principle.current_value import CurrentValue
from ocsym.stages.principle.ends import Ends
from ocsym.stages.principle.singular import Singular
from ocsym.stages.principle.sufficiency import Sufficient
from ocsym.values import Relation

_DIGITS = 6
_PARTS = {
    "maximiser": "The maximising controls",
    "constraints": "The boundary arcs",
    "singular": "The singular arcs",
    "abnormal": "The abnormal extremals",
    "transversality": "The transversality conditions",
    "current_value": "The current-value form",
    "sufficient": "The sufficient conditions",
}


def compared(formulas: Sequence[sp.Expr], sign: str = "=") -> list[Relation]:
    return [Relation(without_minus(e), sp.S.Zero, sign) for e in formulas]


def _as_equations(problem: Problem, formulas: Sequence[sp.Expr]) -> list[Relation]:
    """That each formula vanishes. One that only fixes a variable is solved for it, as in q = 1/9."""
    moving = {*problem.states, *problem.controls, *problem.costates}

    def equation(e: sp.Expr) -> Relation:
        held = e.free_symbols & moving
        if len(held) == 1 and is_affine(e, v := held.pop()) and (slope := e.diff(v)).is_Rational and slope != 0:
            return Relation(v, sp.expand_mul(v - e / slope))
        return Relation(e, sp.S.Zero)

    return [*map(equation, formulas)]


def _in_general(problem: Problem) -> str:
    return ", for general values of the constants and functions" if problem.parameters or problem.functions else ""


def _system(found: Conditions) -> Iterator[Line]:
    problem = found.problem
    yield heading("Normal extremals")
    yield from adjoint_lines(problem, found)
    yield from maximiser_lines(problem, found, found.maximiser, found.maximiser_provided)


def _constraint(problem: Problem, found: Multiplier) -> Iterator[Line]:
    yield Line(
        f"{found.kind} constraint:", [as_stated(found.constraint)], f"of order {found.order}" if found.order else ""
    )
    yield replace(next(multiplier_lines(problem, [found.constraint])), level=3)
    where = "throughout" if found.constraint.is_equality else "on a boundary arc"
    if found.surface:
        yield Line(f"{where}:", _as_equations(problem, found.surface), level=3)
    if found.surface and found.order is None:
        yield Line("No control appears in any derivative of it.", level=3)
    if found.control:
        yield Line("boundary control:", [Relation(*pair) for pair in found.control.items()], level=3)
    if found.value is not None:
        yield Line("its multiplier there, if nothing else binds:", [Relation(found.name, found.value)], level=3)
    if found.steps:
        yield Line("It has a step, at which further jumps were not derived:", compared(found.steps), level=3)
    if found.impulse is not None:
        sign = [] if found.constraint.is_equality else compared([found.impulse], ">=")
        jumps = (Relation(sp.Function("jump")(p), gain) for p, gain in found.jump.items())
        yield Line("the jumps where it binds, even at an end:", [*jumps, *sign], level=3)


def _arc(problem: Problem, u: sp.Symbol, slope: sp.Expr, arc: Singular) -> Iterator[Line]:
    yield Line(
        "on a singular arc:" if arc.order is None else f"on a singular arc, of order {arc.order}:",
        _as_equations(problem, arc.surface or [slope]),
    )
    if arc.nonzero:
        yield Line("where", compared(arc.nonzero, "<>"), level=3)
    if arc.control is None or arc.legendre_clebsch is None:
        yield Line(f"No derivative of the switching function was found to determine {problem.names.written(u)} there.")
        return
    yield Line(
        "singular control:", [Relation(u, arc.control)], "if it is within the bounds" if u in problem.bounds else ""
    )
    verdict = {True: "it holds", False: "it fails, so the arc is not optimal", None: ""}[arc.may_be_optimal]
    yield Line("Legendre-Clebsch condition:", compared([arc.legendre_clebsch], "<="), verdict)


def _singular(found: Conditions) -> Iterator[Line]:
    problem = found.problem
    for u, slope in found.switching.items():
        yield heading(f"Singular arcs of {problem.names.written(u)}")
        yield Line("switching function:", [slope])
        if u in found.singular:
            yield from _arc(problem, u, slope, found.singular[u])
        elif "singular" not in found.omitted:
            yield Line(f"It cannot stay zero, so there are no singular arcs{_in_general(problem)}.")
        if problem.on_the_path:
            yield Line("Only arcs on which no constraint binds were examined.")
        if len(problem.controls) > 1 and "singular" not in found.omitted:
            yield Line("This takes the other controls to be constant if they enter linearly, and stationary otherwise.")


def _abnormal(found: Conditions) -> Iterator[Line]:
    yield heading("Abnormal extremals")
    if found.abnormal is None:
        yield Line(f"There are none{_in_general(found.problem)}.")
        return
    yield Line("They were not ruled out. Their H has no term for the cost, and their costates are not all zero.")
    if found.abnormal:
        yield Line("on an abnormal extremal:", compared(found.abnormal))


def _transversality(found: Conditions) -> Iterator[Line]:
    yield heading("Transversality")
    if found.horizon is None:
        yield Line("The problem has no ends; state them in boundary and horizon.")
    elif not found.transversality:
        yield Line("Both ends are fixed, so there is no condition.")
    for e in found.transversality:
        yield Line("", compared([e]), "the usual limit, which is an assumption" if e in found.assumed else "")
    if found.assumed and found.horizon:
        for c in Ends(found.problem, *found.horizon).other_walls:
            yield Line("These limits fail if this constraint binds at infinity:", [as_stated(c)])
    if found.kinks:
        yield Line("These hold only if the ends are off the kinks:", compared(found.kinks, "<>"))
    if found.transversality and any(multiplier.kind == "state" for multiplier in found.constraints):
        yield Line("If H or a costate jumps at an end, take its value before the start, or after the end.")


def _each_in_the_earlier(values: Mapping[sp.Symbol, sp.Expr], conditions: Sequence[sp.Expr]) -> Iterator[Relation]:
    """The values of a steady state, each in the earlier variables if that is shorter, as in I = delta*K."""
    variables = [*values]
    for k, v in enumerate(variables):
        usable = (e for e in conditions if e.has(v) and not e.has(*variables[k + 1 :]) and is_affine(e, v))
        regular = (e for e in usable if Witness(0).sign(e.diff(v).xreplace(values)))
        forms = [values[v], *(sp.factor_terms(-e.xreplace({v: 0}) / e.diff(v)) for e in regular)]
        yield Relation(v, min(forms, key=sp.count_ops))


def _steady_states(problem: Problem, form: CurrentValue) -> Iterator[Line]:
    for values, saddle in zip(form.steady_states, form.saddles):
        yield Line("steady state:", [*_each_in_the_earlier(values, form.steady_conditions)])
        if not sp.Tuple(*values.values()).free_symbols and not all(e.is_Integer for e in values.values()):
            yield Line("about", [Relation(v, sp.N(e, _DIGITS)) for v, e in values.items()], level=3)
        if saddle is None:
            yield Line("Whether it is a saddle was not decided.", level=3)
        elif saddle.is_number:
            yield Line("It is a saddle." if saddle > 0 else "It is not a saddle.", level=3)
        else:
            yield Line("It is a saddle if and only if", compared([saddle], ">"), level=3)
    if form.steady_conditions and not form.is_solved:
        yield Line("at every steady state:", [*dict.fromkeys(compared(form.steady_conditions))])
    elif form.is_solved and not form.steady_states:
        yield Line(f"There is no steady state{_in_general(problem)}.")
    elif problem.parameters and form.steady_states:
        yield Line(
            "For some values of the constants, these formulas may be complex, out of bounds, or no solution of",
            compared(form.steady_conditions),
            level=3,
        )


def _current_value(found: Conditions, form: CurrentValue) -> Iterator[Line]:
    problem = found.problem
    yield heading("Current-value form")
    yield Line("discount rate:", [form.rate])
    undiscounted = sp.exp(form.rate * problem.time)
    yield Line("costates:", [Relation(p, undiscounted * psi) for p, psi in zip(form.costates, problem.costates)])
    yield Line("Hamiltonian:", [form.hamiltonian])
    yield from (Line("", [Relation(rate(problem, p), f)]) for p, f in zip(form.costates, form.adjoint))
    yield from (Line("stationary:", compared([e])) for e in form.stationary)
    yield from (Line("Euler equation:", [Relation(rate(problem, u), f)]) for u, f in form.euler.items())
    yield from _steady_states(problem, form)
    is_a_maximum = all(u in found.maximiser or u in found.switching for u in problem.controls)
    if (form.euler or form.steady_states) and not is_a_maximum:
        yield Line("This takes the controls to be stationary. Check that they also maximise H.")
    if problem.is_restricted:
        yield Line("These hold where no bound or constraint binds. A steady state on one was not sought.")


def sufficiency_lines(
    problem: Problem, theorem: Sufficient | None, horizon: Sequence[sp.Expr] | None
) -> Iterator[Line]:
    if theorem is None:
        yield Line("Neither Mangasarian's condition nor Arrow's was shown, so an extremal need not be optimal.")
        return
    why = {
        "Mangasarian": "H is concave in the states and the controls",
        "Arrow": "the maximum of H is concave in the states",
    }[theorem.theorem]
    setting = "" if horizon else " on a fixed horizon with linear end conditions"
    yield Line(
        f"{why[0].upper()}{why[1:]}. By {theorem.theorem}'s theorem "
        f"a normal extremal that meets all the conditions is optimal{setting}."
    )
    if horizon and horizon[1] == sp.oo:
        yield Line(
            "One more condition is needed at infinity, and was not checked. Take the states of any admissible path, "
            "less those of the extremal. Their product with the costates must not be negative in the limit."
        )
    if horizon and horizon[0] == -sp.oo:
        yield Line(
            "At minus infinity one more condition is needed, and was not checked. The costates times the states of "
            "any admissible path, less those of the extremal, must not be positive in the limit."
        )
    if theorem.provided:
        yield Line("This needs, along the extremal:", compared(theorem.provided, ">"))
    powers = ordered(sp.Tuple(problem.L, *problem.phi, problem.terminal).atoms(sp.Pow))
    signs = dict.fromkeys([*problem.positive, *(power.base for power in powers if not power.exp.is_number)])
    if limiting := [e for e in signs if e.has(*problem.states, *problem.controls)]:
        yield Line("It was compared only with paths on which", compared(limiting, ">"))


def omissions(found: Conditions) -> list[str]:
    return [f"{_PARTS[name]} could not be computed: {cause}." for name, cause in found.omitted.items()]


def lines(found: Conditions) -> Iterator[Line]:
    yield from problem_lines(found.problem)
    yield from end_lines(replace(found.problem, horizon=found.horizon or found.problem.horizon))
    yield from _system(found)
    if found.constraints:
        yield heading("Constraints")
    yield from (line for multiplier in found.constraints for line in _constraint(found.problem, multiplier))
    yield from _singular(found)
    yield from _abnormal(found)
    if "transversality" not in found.omitted:
        yield from _transversality(found)
    if found.current_value:
        yield from _current_value(found, found.current_value)
    yield heading("Sufficiency")
    yield from sufficiency_lines(found.problem, found.sufficient, found.horizon)
    if found.omitted:
        yield heading("Left out")
        yield from map(Line, omissions(found))


def exact_lines(solution: ExactSolution) -> Iterator[Line]:
    problem, horizon = solution.problem, (solution.initial_time, solution.final_time)
    yield from problem_lines(problem)
    yield from end_lines(problem)
    yield heading("Exact extremal")
    yield Line("objective:", [solution.objective])
    if solution.objective.has(sp.Integral):
        yield Line("This integral was not evaluated, and may diverge.", level=3)
    if horizon != tuple(problem.horizon):
        yield Line("horizon:", [Relation(problem.time, Relation(*horizon, ".."))])
    variables = {v.name: v for v in problem.variables}
    for name, formula in solution.exact.items():
        yield Line("", [Relation(variables.get(name, sp.Symbol(name)), formula)])
    if solution.conditions:
        yield Line("The constants solve these equations, for which no closed form was found:")
        yield from (Line("", compared([e]), level=3) for e in solution.conditions)
        numbers = ", ".join(f"{name} = {number:.10g}" for name, number in solution.roots.items())
        yield Line(
            f"One solution is {numbers}." if numbers else "For some values of the parameters they may have none."
        )
    elif solution.constants:
        yield Line("These constants are free:", solution.constants)
    if solution.assumptions:
        yield Line("Assumed:", [*map(relation, solution.assumptions)])
    if solution.final_time == sp.oo:
        yield Line("The usual limits at infinity are assumed; pmp lists them.")
    if not solution.maximises:
        yield Line("The control makes H stationary, but was not shown to maximise it.")
    if solution.others:
        yield Line(
            f"Other solutions that were found, for these or for other values of any parameters: {solution.others}."
        )
    yield from sufficiency_lines(problem, solution.sufficient, horizon)
