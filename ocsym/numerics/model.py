"""A problem as CasADi functions, ready for collocation.

Without a force it is the minimisation itself. With one there is no minimum to find, and the model is the Pontryagin
system, with the costates as further states and the transversality conditions at its ends.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import casadi as ca
import sympy as sp

from ocsym.algebra.atoms import standard
from ocsym.algebra.functions import Absolute, RootOf, Signum, ordered
from ocsym.algebra.signs import Witness
from ocsym.errors import ProblemError
from ocsym.numerics.readiness import checked_horizon
from ocsym.problem import Problem
from ocsym.stages.edges import is_angle
from ocsym.stages.pmp import hamiltonian

_FUNCTIONS: dict[type, Callable[..., ca.SX]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: pow,
}
_FUNCTIONS |= {Absolute: ca.fabs, Signum: ca.sign}


def function(inputs: Sequence[Sequence[sp.Symbol]], outputs: Sequence[Sequence[sp.Expr]]) -> ca.Function:
    """From vectors of symbols to vectors of expressions."""
    vectors = [ca.SX.sym("v", len(symbols)) for symbols in inputs]
    leaves = {s: vector[k] for symbols, vector in zip(inputs, vectors) for k, s in enumerate(symbols)}

    @cache
    def convert(expr: sp.Expr) -> ca.SX:
        if not expr.free_symbols and (expr.is_Atom or expr.has(RootOf)):
            return ca.SX(Witness(0)(expr).real)
        if expr.is_Symbol:
            return leaves[expr]
        if expr.is_Pow and expr.exp.is_positive and not expr.exp.is_Integer:  # Finite slopes where the base ends at 0.
            return (convert(expr.base) + 1e-50) ** convert(expr.exp)
        return (_FUNCTIONS.get(expr.func) or getattr(ca, expr.func.__name__))(*map(convert, expr.args))

    return ca.Function("f", vectors, [ca.vertcat(ca.SX(0, 1), *(convert(standard(e)) for e in row)) for row in outputs])


@dataclass(frozen=True)
class Model:
    """`inside` takes (t, x, u, p) to the rates, the running cost and the path conditions; `ends` takes (x, u) at
    each end, and p, to the end conditions and the terminal cost. The unknown constants p begin with the final time.

    A path condition lies between 0 and `slack`. A `stepped` control is constant on each interval of the mesh.
    """

    states: Sequence[sp.Symbol]
    controls: Sequence[sp.Symbol]
    constants: Sequence[sp.Symbol]
    inside: ca.Function
    ends: ca.Function
    start: float
    end: float | None
    bounds: Sequence[tuple[float, float]]
    slack: float
    stepped: Sequence[int]
    angles: Sequence[int]
    known: Sequence[Mapping[sp.Symbol, float]]  # The states that are given at each end.
    minimises: bool


def model(problem: Problem) -> Model:
    t0, t1 = horizon = checked_horizon(problem)
    t, states, controls = problem.time, [*problem.states], [*problem.controls]
    constants = [t1 if t1.is_Symbol else sp.Dummy()]
    first, last = ({z: sp.Dummy() for z in (*states, *problem.costates)} for _ in horizon)
    at = {sp.Function(x.name)(time): own[x] for time, own in zip(horizon, (first, last)) for x in states}
    conditions = [e.xreplace(at) for e in problem.boundary]
    terminal = problem.terminal.xreplace(last | {t: constants[0]}) * (-1 if problem.maximize else 1)
    known = [
        {
            x: sp.expand(own[x] - e / e.diff(own[x]))
            for x in states
            for e in conditions
            if e.free_symbols == {own[x]} and e.diff(own[x]).is_number and e.diff(own[x])
        }
        for own in (first, last)
    ]
    bounds = [problem.bounds.get(u, (-sp.oo, sp.oo)) for u in controls]
    rates, cost, path, H = [*problem.phi], problem._cost, [], hamiltonian(problem, normal=True)
    stepped = []
    if problem.ncf:
        if H.has(constants[0]):
            raise ProblemError("under a force, a free final time cannot appear in L or phi", "ncf")
        for u, (low, high) in zip(controls, bounds):  # u = clip(u + dH/du), which is dH/du = 0 between the bounds.
            step = u + H.diff(u)
            step = step if low.is_infinite else (step + low + Absolute(step - low)) / 2
            path.append(u - (step if high.is_infinite else (step + high - Absolute(step - high)) / 2))
        rates += [f - H.diff(x) for x, f in zip(states, problem.ncf)]
        constants += [sp.Dummy() for _ in conditions]
        total = terminal + sum(nu * e for nu, e in zip(constants[1:], conditions))
        for x, p in zip(states, problem.costates):
            conditions += [first[p] - total.diff(first[x]), last[p] + total.diff(last[x])]
        if t1.is_Symbol:
            last |= {u: sp.Dummy() for u in controls}
            conditions.append(H.xreplace(last | {t: t1}) - total.diff(t1))
        states += problem.costates
        bounds = [(-sp.oo, sp.oo)] * len(controls)
    else:
        fixed = {own[x]: value for own, values in zip((first, last), known) for x, value in values.items()}
        conditions = [e for e in conditions if e.xreplace(fixed) != 0]  # The solver takes those as constants.
        for kink in ordered(cost.atoms(Absolute)):  # Where it pays to make |g| small, it is the least s above g and -g.
            smooth = cost.xreplace({kink: (s := sp.Dummy())})
            if s in smooth.free_symbols and all(
                Witness(draw).sign(smooth.diff(s).subs(s, 1)) > 0 for draw in (0, *range(200, 220))
            ):
                cost, H = smooth, H.xreplace({kink: s})
                path += [s - kink.args[0], s + kink.args[0]]
                controls.append(s)
                bounds.append((-sp.oo, sp.oo))
        stepped = [k for k, u in enumerate(problem.controls) if not H.diff(u).has(*controls)]
    ends = [[own.get(z, sp.Dummy()) for z in (*states, *controls)] for own in (first, last)]
    return Model(
        states,
        controls,
        constants,
        function([[t], states, controls, constants], [rates, [cost], path]),
        function([*ends, constants], [conditions, [terminal]]),
        float(t0),
        None if t1.is_Symbol else float(t1),
        [(float(low), float(high)) for low, high in bounds],
        0.0 if problem.ncf else math.inf,
        stepped,
        [k for k, u in enumerate(problem.controls) if u not in problem.bounds and is_angle(sp.Tuple(cost, *rates), u)],
        [{x: float(value) for x, value in own.items()} for own in known],
        not problem.ncf,
    )
