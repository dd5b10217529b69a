"""From dynamics as people write them to control form, x' = phi(t, x, u).

There are three ways to write them. A Lagrangian such as q'^2 has no phi: its highest derivatives are the controls.
Or phi lists differential equations of any order. Or it lists just the right-hand sides, one for each state.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym import limits
from ocsym.algebra.exact.functions import ordered, partial
from ocsym.errors import ProblemError
from ocsym.language.arithmetic import scalar
from ocsym.language.reading.conventions import usual_controls, usual_states
from ocsym.language.reading.jets import Jet, Jets
from ocsym.language.reading.parts import as_formula, as_names
from ocsym.language.scope import Scope
from ocsym.values import Relation, Value, entries, is_relation


class ControlForm(NamedTuple):
    states: list[sp.Symbol]
    phi: list[sp.Expr]
    controls: list[sp.Symbol]


class _Dynamics(NamedTuple):
    """The states and their rates, still written with q(t) and q'. `rates` has the derivatives that are no variables."""

    states: list[sp.Symbol]
    phi: list[sp.Expr]
    rates: dict[Jet, sp.Expr]


def control_form(parts: Mapping[str, Value], L: sp.Expr, jets: Jets, scope: Scope) -> ControlForm:
    """The states, phi and the controls that the parts of a problem state. Each variable is added to `jets`."""
    listed_states = as_names("states", parts["states"], jets.time) if "states" in parts else None
    listed_controls = as_names("controls", parts["controls"], jets.time) if "controls" in parts else None
    if "phi" not in parts:
        return _from_lagrangian(L, listed_states or [], listed_controls or [], jets, scope)

    rows = entries(parts["phi"])
    controls = usual_controls(jets.taken) if listed_controls is None else listed_controls
    if rows and all(map(is_relation, rows)):
        dynamics = _from_equations(rows, listed_states, jets)
        if listed_controls is None:  # A u that has an equation of its own is a state.
            controls = [name for name in controls if (name, 0) not in jets.symbols]
    else:
        dynamics = _from_right_hand_sides(rows, listed_states, controls, jets)
    if listed_controls is None:
        _check_inferred_controls(controls, dynamics, L, jets.time)
    for name in controls:
        if name not in jets.taken:
            scope.warn(f"the control {name} occurs in neither L nor phi")

    control_symbols = [jets.add(name) for name in controls]
    jets.rates.update({jet: jets.bare(rate, "phi") for jet, rate in dynamics.rates.items()})
    return ControlForm(dynamics.states, [jets.bare(rate, "phi") for rate in dynamics.phi], control_symbols)


# The three ways to write dynamics


def _from_lagrangian(
    L: sp.Expr, listed_states: Sequence[str], listed_controls: Sequence[str], jets: Jets, scope: Scope
) -> ControlForm:
    """If q'' is the highest derivative of q in L, then q and q' are states and q'' is a control.

    The listed states come first, and count as of first order if L has no derivative of them. The others follow in the
    order in which the worksheet introduced them.
    """
    in_lagrangian = _highest_orders(L, jets.time)
    orders = dict.fromkeys(listed_states, 1)
    for name in (*scope.timed, *in_lagrangian):
        if name in in_lagrangian:
            orders[name] = in_lagrangian[name]
    if not orders:
        raise _no_dynamics(L, jets.time)
    next_jets = _add_states(jets, orders)
    highest_derivatives = [jets.add(name, order) for name, order in orders.items()]
    phi = [jets.symbols[jet] for jet in next_jets.values()]
    return ControlForm(list(next_jets), phi, highest_derivatives + [jets.add(name) for name in listed_controls])


def _no_dynamics(L: sp.Expr, time: sp.Symbol) -> ProblemError:
    if derivatives := ordered(L.atoms(sp.Derivative)):
        variable = derivatives[0].variables[0]
        return ProblemError(f"L has a derivative in {variable}, not in {time}; add the line: time := {variable};")
    line = "phi := [u];" if L.has(sp.Symbol("u")) else "phi := [x' = u];"
    return ProblemError(
        f"L holds no derivative such as x' or diff(x(t), t), and there are no dynamics; "
        f"write one in L, or add a line such as: {line}"
    )


def _from_equations(equations: Sequence[Relation], listed_states: Sequence[str] | None, jets: Jets) -> _Dynamics:
    """An equation for q'' makes q and q' states. A list of the states only chooses their order."""
    rates = _solved_for_highest_derivatives(equations, jets.time)
    orders = dict(rates.keys())  # Each key is a name with the order of its highest derivative.
    if listed_states is not None:
        if set(listed_states) != set(orders):
            raise ProblemError(f"the equations in phi are for {', '.join(orders)}, so those are the states", "states")
        orders = {name: orders[name] for name in listed_states}
    next_jets = _add_states(jets, orders)
    phi = [rates[jet] if jet in rates else jets.symbols[jet] for jet in next_jets.values()]
    return _Dynamics(list(next_jets), phi, rates)


def _from_right_hand_sides(
    rows: Sequence[Value], listed_states: Sequence[str] | None, controls: Sequence[str], jets: Jets
) -> _Dynamics:
    phi = [as_formula("phi", row) for row in rows]
    names = usual_states(jets.taken, len(rows), controls) if listed_states is None else listed_states
    rates = {(name, 1): rate for name, rate in zip(names, phi)}
    return _Dynamics([jets.add(name) for name in names], phi, rates)


def _check_inferred_controls(controls: Sequence[str], dynamics: _Dynamics, L: sp.Expr, time: sp.Symbol) -> None:
    """Asks for the controls if none was inferred, but a name occurs both in phi and in L and so is likely one."""
    variables = {time.name, *(state.name for state in dynamics.states), *controls}
    others = sorted({symbol.name for rate in dynamics.phi for symbol in rate.free_symbols} - variables)
    also_in_lagrangian = [name for name in others if sp.Symbol(name) in L.free_symbols]
    if not controls:
        suggestion = ", ".join(also_in_lagrangian or others)
        raise ProblemError(f"the controls cannot be inferred; add a line such as: controls := [{suggestion}];", "phi")


# Derivatives of higher order


def _highest_orders(expr: sp.Basic, time: sp.Symbol) -> dict[str, int]:
    """The order of the highest derivative in time, for each function of time that has one in the expression."""
    orders: dict[str, int] = {}
    for derivative in ordered(expr.atoms(sp.Derivative)):
        function = derivative.expr
        if isinstance(function, AppliedUndef) and function.args == (time,):
            orders[function.name] = max(orders.get(function.name, 0), int(derivative.derivative_count))
    if sum(orders.values()) > limits.STATES:
        raise ProblemError(f"the problem has more states than the limit of {limits.STATES}")
    return orders


def _add_states(jets: Jets, orders: Mapping[str, int]) -> dict[sp.Symbol, Jet]:
    """Makes a state of each derivative below the highest, and gives the jet that is the rate of each.

    They come level by level: x, y, then x', y', and so on.
    """
    next_jets = {}
    for level in range(max(orders.values(), default=0)):
        for name, order in orders.items():
            if level < order:
                next_jets[jets.add(name, level)] = name, level + 1
    return next_jets


def _solved_for_highest_derivatives(equations: Sequence[Relation], time: sp.Symbol) -> dict[Jet, sp.Expr]:
    """The highest derivative of each state, as a formula. It gives up unless the equations are linear in those.

    >>> t, m, u = sp.symbols("t m u")
    >>> _solved_for_highest_derivatives([Relation(m * sp.Function("q")(t).diff(t, 2), u)], t)
    {('q', 2): u/m}
    """
    sides = [(scalar(equation.lhs), scalar(equation.rhs)) for equation in equations]
    unknowns = _highest_derivatives(sides, time)
    left_sides = {lhs for lhs, _ in sides}
    if len(unknowns) != len(sides):
        has_differentials = any(lhs.has(sp.Symbol(f"d{time}")) for lhs in left_sides)
        dotted = [m[1] for lhs in ordered(left_sides) if (m := re.fullmatch(r"(\w+?)(?:_?dot)?", str(lhs)))]
        hint = "; write dq/dt as q'" if has_differentials else f"; write {dotted[0]}' = ..." if dotted else ""
        raise ProblemError(
            f"phi needs one equation for each state, as in q' = v, "
            f"but it gives {len(unknowns)} derivatives in {len(sides)} equations{hint}",
            "phi",
        )
    is_solved_already = left_sides == unknowns.keys() and not any(rhs.has(*unknowns) for _, rhs in sides)
    if is_solved_already:
        return {unknowns[lhs]: rhs for lhs, rhs in sides}
    solution = _linear_solution([lhs - rhs for lhs, rhs in sides], list(unknowns))
    return dict(zip(unknowns.values(), solution))


def _highest_derivatives(sides: Sequence[tuple[sp.Expr, sp.Expr]], time: sp.Symbol) -> dict[sp.Expr, Jet]:
    """What the equations are to be solved for. A right side is looked at only if the left one has no derivative."""
    orders: dict[str, int] = {}
    for lhs, rhs in sides:
        in_equation = _highest_orders(lhs, time) or _highest_orders(rhs, time)
        for name, order in in_equation.items():
            orders[name] = max(orders.get(name, 0), order)
    return {partial(sp.Function(name), [0] * order, [time]): (name, order) for name, order in orders.items()}


def _linear_solution(residuals: Sequence[sp.Expr], derivatives: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The values of the derivatives at which all residuals vanish."""
    stand_ins = {derivative: sp.Dummy() for derivative in derivatives}
    try:
        system = [residual.xreplace(stand_ins) for residual in residuals]
        matrix, right_side = sp.linear_eq_to_matrix(system, list(stand_ins.values()))
        return [sp.together(value) for value in matrix.LUsolve(right_side)]
    except ValueError:  # The system is not linear, or it is singular.
        raise ProblemError(
            "phi cannot be solved for the highest derivatives; write each equation as q' = ...", "phi"
        ) from None
