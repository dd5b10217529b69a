"""From a problem to its model: the equations as they are stated, and the smooth ones that the solver works on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import is_affine
from ocsym.algebra.exact.functions import Absolute, Signum, ordered
from ocsym.algebra.real.kinks import on_side, switches
from ocsym.numerics.equations import Equations, Expressions, Values, as_a_bound
from ocsym.numerics.forced import pontryagin_system
from ocsym.numerics.model import Model, in_order
from ocsym.numerics.nonsmooth import (
    facts_of,
    fences,
    slack_conditions,
    tie_conditions,
    tied,
    with_explicit_kinks,
    with_slacks,
)
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import is_angle


def model_of(problem: Problem, horizon: tuple[sp.Expr, sp.Expr]) -> Model:
    """The model of a problem that has passed `checked_ends`, and has its integrals and its unknowns as states."""
    stated = _stated(problem, horizon)
    given = [_given(stated.conditions, end) for end in (stated.first, stated.last)]
    if problem.ncf:
        stated = equations = pontryagin_system(problem, stated, has_free_end=horizon[1].is_Symbol)
        stepped = []
    else:
        equations = _minimisation(stated, given, horizon[0], facts_of(problem, horizon))
        H = equations.hamiltonian(problem.costates)
        linear = [u for u in problem.controls if not H.diff(u).has(*equations.controls)]
        # A control that must follow a moving limit, or keep an equality at every node, cannot be held in steps.
        is_free = not stated.equalities
        stepped = [
            k for k, u in enumerate(problem.controls) if u in linear and is_free and not sp.Tuple(*stated.path).has(u)
        ]
    sides = {g: sp.Dummy() for g in _crossable(problem, equations)}
    equations = _on_sides(equations, sides)
    return Model(
        problem=problem,
        stated=stated,
        equations=equations,
        horizon=horizon,
        given=given,
        stepped=stepped,
        angles=[
            k
            for k, u in enumerate(problem.controls)
            if u not in problem.bounds and is_angle(stated.data + tuple(stated.path), u)
        ],
        switches=[*sides],
        sides=[*sides.values()],
        fences=[
            *dict.fromkeys(fences(stated.data + tuple(stated.path), [*problem.states, *problem.controls], [*sides]))
        ],
        kinks=_kinks(problem, equations),
    )


def _stated(problem: Problem, horizon: Expressions) -> Equations:
    """The problem as a minimisation, with its kinks and jumps made explicit."""
    final_time = horizon[1] if horizon[1].is_Symbol else sp.Dummy()
    first, last = ({x: sp.Dummy(f"{x}({time})") for x in problem.states} for time in horizon)
    at_ends: dict[AppliedUndef, sp.Symbol] = {
        sp.Function(x.name)(time): end[x] for time, end in zip(horizon, (first, last)) for x in problem.states
    }
    terminal = problem.terminal.xreplace(last | {problem.time: final_time})
    variables = [*problem.variables, *at_ends.values(), final_time]
    return Equations(
        time=problem.time,
        states=problem.states,
        controls=problem.controls,
        constants=[final_time],
        rates=[with_explicit_kinks(rate, variables) for rate in problem.phi],
        cost=with_explicit_kinks(problem.cost, variables),
        terminal=with_explicit_kinks(-terminal if problem.maximize else terminal, variables),
        conditions=[with_explicit_kinks(condition.xreplace(at_ends), variables) for condition in problem.boundary],
        first=first,
        last=last,
        bounds=problem.bounds,
        path=[with_explicit_kinks(c.gap, variables) for c in in_order(problem)],
        margins=[with_explicit_kinks(c.gap.xreplace(at_ends), variables) for c in problem.overall],
        equalities=sum(c.is_equality for c in problem.on_the_path),
    )


def _given(conditions: Expressions, end: Mapping[sp.Symbol, sp.Symbol]) -> Values:
    """The states that a linear condition in that state alone fixes at one end, with their values."""
    values = {}
    for x, at_the_end in end.items():
        for condition in conditions:
            if condition.free_symbols == {at_the_end}:
                slope = condition.diff(at_the_end) if is_affine(condition, at_the_end) else sp.S.Zero
                if slope.is_number and slope != 0:
                    values[x] = sp.expand(at_the_end - condition / slope)
    return values


def _minimisation(stated: Equations, given: Sequence[Values], start: sp.Expr, facts: Expressions) -> Equations:
    """Adds the exact slacks, and drops the conditions that the solver meets by holding a given state constant.

    A simple bound is kept as one, so that no iterate leaves the domain of the data. The first node is not collocated,
    and so the other constraints on the states are margins there.
    """
    fixed = {end[x]: value for end, values in zip((stated.first, stated.last), given) for x, value in values.items()}
    cost, slacks = with_slacks(stated.cost, [*stated.states, *stated.controls], facts)
    terminal, end_slacks = with_slacks(stated.terminal, [*stated.last.values(), *stated.constants], [])
    inequalities = stated.path[stated.equalities :]
    at_the_start = {**stated.first, stated.time: start}
    of_the_first = [
        g.xreplace(at_the_start)
        for g in inequalities
        if not g.has(*stated.controls) and not as_a_bound(g, stated.states)
    ]
    held = [g.xreplace(at_the_start) for g in stated.path[: stated.equalities] if not g.has(*stated.controls)]
    boxes = {g: box for g in inequalities if (box := as_a_bound(g, stated.states))}
    boxes |= {
        g: box
        for g in stated.margins
        if (box := as_a_bound(g, [*stated.first.values(), *stated.last.values(), stated.final_time]))
    }
    bounds = dict(stated.bounds)
    for z, low, high in boxes.values():
        old_low, old_high = bounds.get(z, (-sp.oo, sp.oo))
        bounds[z] = max(low, old_low), min(high, old_high)
    margins = [g for g in (*stated.margins, *of_the_first) if g not in boxes and g.xreplace(fixed).free_symbols]
    return replace(
        stated,
        bounds=bounds,
        controls=[*stated.controls, *slacks],
        constants=[*stated.constants, *end_slacks],
        cost=cost,
        terminal=terminal,
        conditions=[
            *(c for c in stated.conditions if c.xreplace(fixed) != 0),
            *(g for g in held if g.xreplace(fixed).free_symbols),
        ],
        path=[*(g for g in stated.path if g not in boxes), *slack_conditions(slacks)],
        margins=[*margins, *slack_conditions(end_slacks)],
    )


def _crossable(problem: Problem, equations: Equations) -> list[sp.Expr]:
    """The switches, those in time alone first. Under a force there are only those, as the costates cannot jump."""
    data = sp.Tuple(equations.data, *equations.path)
    barred = [*equations.controls, *equations.states] if problem.ncf else equations.controls
    jumps = [g for g in switches(data) if data.has(Signum(g)) and not g.has(*barred)]
    return sorted(jumps, key=lambda g: g.has(*equations.states))


def _on_sides(equations: Equations, sides: Mapping[sp.Expr, sp.Symbol]) -> Equations:
    """Puts a symbol for the sign of each switch. The outer ones go first, while they still have their spelling."""
    parts = sp.Tuple(equations.cost, sp.Tuple(*equations.rates), sp.Tuple(*equations.path))
    for g in reversed(switches(parts)):
        if g in sides:
            parts = on_side(parts, g, sides[g])
    cost, rates, path = parts
    return replace(equations, cost=cost, rates=[*rates], path=[*path])


def _kinks(problem: Problem, equations: Equations) -> list[sp.Expr]:
    """The kinks in the unknowns. Those that clip a control under a force are not the problem's, and are left out."""
    parts = [equations.data, equations.terminal, *equations.conditions]
    if not problem.ncf:
        parts += [*equations.path, *equations.margins]
    return ordered(kink for kink in sp.Tuple(*parts).atoms(Absolute) if kink.free_symbols - {equations.time})


def with_ties(model: Model) -> Model:
    """Gives each kink of a minimisation a tied slack. One in an end condition stays, as no check would see its play."""
    untied, play = model.equations, sp.Dummy()
    inside = sp.Tuple(untied.cost, sp.Tuple(*untied.rates), sp.Tuple(*untied.path))
    at_the_end = sp.Tuple(untied.terminal, sp.Tuple(*untied.margins))
    (cost, rates, path), ties = tied(inside, [*untied.states, *untied.controls, *untied.constants])
    (terminal, margins), end_ties = tied(at_the_end, [*untied.last.values(), *untied.constants])
    equations = replace(
        untied,
        controls=[*untied.controls, *ties],
        constants=[*untied.constants, *end_ties, play],
        rates=[*rates],
        cost=cost,
        terminal=terminal,
        path=[*path, *tie_conditions(ties, play)],
        margins=[*margins, *tie_conditions(end_ties, play)],
    )
    return replace(model, equations=equations, is_tied=True)
