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
from sympy.core.function import AppliedUndef

from ocsym.algebra.atoms import standard
from ocsym.algebra.functions import Absolute, RootOf, Signum, ordered
from ocsym.algebra.signs import Witness
from ocsym.errors import ProblemError
from ocsym.problem import Problem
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


def _horizon(problem: Problem) -> tuple[sp.Expr, sp.Expr]:
    calls = [call for e in problem.boundary for call in ordered(e.atoms(AppliedUndef))]
    if strangers := [
        call
        for call in calls
        if sp.Symbol(call.name) not in [sp.Symbol(x.name) for x in problem.states] or len(call.args) > 1
    ]:
        name = problem._spelling(sp.Symbol(strangers[0].name))
        raise ProblemError(f"{name} is not a state, and only states can have boundary conditions", "boundary")
    if bare := [v for v in problem.variables if any(e.has(v) for e in problem.boundary)]:
        raise ProblemError(f"{bare[0]} stands without a time in boundary; write each condition as x(0) = 1", "boundary")
    times = sorted({call.args[0] for call in calls}, key=lambda t: (not t.is_number, t if t.is_number else 0, str(t)))
    if len(ends := problem.horizon or times) != 2:
        raise ProblemError("the horizon cannot be inferred; add a line such as: horizon := 0..1;", "boundary")
    if others := [t for t in times if t not in ends]:
        raise ProblemError(f"a condition is at time {others[0]}, but conditions belong at the two ends", "boundary")
    if any(t.is_infinite for t in ends):
        raise ProblemError("a numeric extremal needs a finite horizon; take a long one, such as 0..200", "horizon")
    if (ends[1] - ends[0]).is_nonpositive:
        raise ProblemError("the horizon must end after it begins", "horizon")
    return ends[0], ends[1]


def _check_values(problem: Problem, free: set[sp.Symbol], horizon: Sequence[sp.Expr]) -> None:
    parts = {"L": problem.L, "phi": problem.phi, "ncf": problem.ncf, "terminal": problem.terminal, "horizon": horizon}
    parts |= {
        "boundary": problem.boundary,
        "bounds": tuple(problem.bounds.values()),
        "guess": tuple(problem.guess.values()),
    }
    data = {part: sp.Tuple(value) for part, value in parts.items()}
    allowed = {
        part: {*problem.variables, *free} if part not in ("bounds", "guess") else {problem.time} for part in parts
    }
    if missing := {s.name: part for part in reversed(data) for s in data[part].free_symbols - allowed[part]}:
        flags = " ".join(f"--set {name}=1" if "[" not in name else f"--set '{name}=1'" for name in sorted(missing))
        raise ProblemError(
            f"no value is given for {', '.join(sorted(missing))}; add, for example, {flags}", missing[min(missing)]
        )
    for part, value in data.items():
        if part != "boundary" and (calls := ordered(value.atoms(AppliedUndef))):
            raise ProblemError(
                f"{calls[0].name} is an arbitrary function; define it, as in {calls[0].name} := x -> x^2;", part
            )
        if value.has(sp.I):
            raise ProblemError(f"{part} is not real", part)
    if problem.terminal.has(*problem.controls):
        raise ProblemError("the terminal cost may depend on the states and the time, but not on a control", "terminal")
    if strangers := ordered(problem.guess.keys() - {*problem.states, *problem.controls, *free}):
        raise ProblemError(f"{strangers[0]} is no state, control or free final time", "guess")


def _is_angle(data: sp.Tuple, u: sp.Symbol) -> bool:
    return data.has(u) and data.subs(u, u + 2 * sp.pi) == data


def model(problem: Problem) -> Model:
    t0, t1 = horizon = _horizon(problem)
    _check_values(problem, {t1} if t1.is_Symbol and t1 not in problem.variables else set(), horizon)
    t, states, controls = problem.time, [*problem.states], [*problem.controls]
    constants = [t1 if t1.is_Symbol else sp.Dummy()]
    first, last = ({z: sp.Dummy() for z in (*states, *problem.costates)} for _ in horizon)
    at = {sp.Function(x.name)(time): own[x] for time, own in zip(horizon, (first, last)) for x in states}
    conditions = [e.xreplace(at) for e in problem.boundary]
    terminal = problem.terminal.xreplace(last | {t: constants[0]}) * (-1 if problem.maximize else 1)
    known = [
        {
            x: float(own[x] - e / e.diff(own[x]))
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
        [k for k, u in enumerate(problem.controls) if u not in problem.bounds and _is_angle(sp.Tuple(cost, *rates), u)],
        known,
        not problem.ncf,
    )
