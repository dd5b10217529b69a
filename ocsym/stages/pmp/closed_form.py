"""Extremals in closed form. With the control put in, the Pontryagin system falls into blocks, solved in turn.

A linear block goes to the integrator that also finds symmetries, and a single nonlinear equation to SymPy.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from ocsym.algebra.exact.atoms import FUNCTIONS, is_affine, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, combine, dot
from ocsym.algebra.exact.functions import Absolute, Signum, ordered
from ocsym.algebra.exact.linear import sparse
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.pde.defining import Glossary
from ocsym.algebra.pde.integration import integrate
from ocsym.algebra.real.kinks import breaks, domain, explicit, on_side, unproved
from ocsym.algebra.real.zeros import is_finite
from ocsym.algebra.writing.forms import tidy
from ocsym.errors import OcsymError
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.system import Pontryagin

Solution = dict[sp.Symbol, sp.Expr]


def _with_steps(rate: sp.Expr, t: sp.Symbol, positive: Sequence[sp.Expr]) -> sp.Expr:
    """The expression with g*signum(g) for each kink in time, however it is written."""
    rough = sp.Add(*(explicit(term, [t], positive) for term in sp.Add.make_args(rate)))
    if not any(kink.has(t) for kink in rough.atoms(Absolute, Signum)):
        return rate
    return rough.replace(lambda e: isinstance(e, Absolute) and e.has(t), lambda e: e.args[0] * Signum(e.args[0]))


def _general_solution(rates: Solution, t: sp.Symbol, constants: Solution, positive: Sequence[sp.Expr]) -> Solution:
    """The general solution of one block, between the steps in time."""
    steps = {s: sp.Dummy() for s in sp.Tuple(*rates.values()).atoms(Signum) if s.has(t) and not s.has(*rates)}
    rates = {z: rate.xreplace(steps) for z, rate in rates.items()}
    solution: Solution = {}
    with suppress(OcsymError, ArithmeticError):
        solution = _linear(rates, t, [constants[z] for z in rates], positive)
    if not solution and len(rates) == 1:
        ((z, rate),) = rates.items()
        solution = _single(z, rate, t, constants[z])
    return {z: value.xreplace({name: step for step, name in steps.items()}) for z, value in solution.items()}


def _linear(rates: Solution, t: sp.Symbol, constants: Sequence[sp.Symbol], positive: Sequence[sp.Expr]) -> Solution:
    """The general solution of an affine system, which is a linear one with one more, constant, unknown."""
    field, n = Field([*rates, *rates.values()], (list(rates), [t]), positive), len(rates)
    matrix = []
    for rate in map(field, rates.values()):
        row = [field.derive(rate, z) for z in rates]
        matrix.append(sparse([*row, rate - dot(row, map(field, rates))]))
    if not field.symbols(*(a for row in matrix for a in row.values())).isdisjoint(rates):
        return {}
    field, vectors = integrate(field, {t: [*matrix, {}]}, [{k: ONE} for k in range(n + 1)], n + 1, Glossary([]))
    if len(vectors) <= n:
        return {}
    vectors = [*vectors]
    particular = vectors.pop(next(k for k, vector in enumerate(vectors) if n in vector))
    particular = combine([(ONE / particular[n], particular)])
    vectors = [combine([(ONE, vector), (-vector.get(n, ZERO), particular)]) for vector in vectors]
    vectors = [combine([(ONE / field.parts(v[min(v)])[0].leading_coefficient(), v)]) for v in vectors]
    terms = [(sp.S.One, particular), *zip(constants, vectors)]
    return {z: sp.Add(*(c * tidy(field, v.get(k, ZERO)) for c, v in terms)) for k, z in enumerate(rates)}


def _single(z: sp.Symbol, rate: sp.Expr, t: sp.Symbol, constant: sp.Symbol) -> Solution:
    if not rate.has(z):
        return {
            z: sp.Add(*(sp.integrate(term, t, conds="none") for term in sp.Add.make_args(sp.expand(rate)))) + constant
        }
    f = sp.Function(z.name)(t)
    with suppress(NotImplementedError, ValueError):
        solution = sp.dsolve(f.diff(t) - rate.subs(z, f), f)
        if isinstance(solution, sp.Eq) and solution.lhs == f and not solution.rhs.has(f, sp.Order):
            (new,) = solution.rhs.free_symbols - rate.free_symbols - {t}
            return {z: solution.rhs.subs(new, constant)}
    return {}


def _satisfies(solution: Solution, rates: Solution, t: sp.Symbol, positive: Sequence[sp.Expr]) -> bool:
    """Whether it solves the equations wherever they are real, and not just for one sign of what is under a root."""
    along = {z: rate.subs(solution) for z, rate in rates.items()}
    residuals = [solution[z].diff(t) - rate for z, rate in along.items()]
    with suppress(OcsymError):
        field = Field(residuals, ([t],), positive)
        if not any(map(field, residuals)):
            return not _depends_on_a_branch(field.taken, solution, rates, t, positive)
    return all(sp.simplify(residual) == 0 for residual in residuals)


def _depends_on_a_branch(
    taken: Sequence[sp.Expr], solution: Solution, rates: Solution, t: sp.Symbol, positive: Sequence[sp.Expr]
) -> bool:
    """Whether the signs that were taken may have changed a root or a logarithm in the equations.

    Roots that only the solution has may be on any branch, unless they vary in time beside those of the equations. So
    may its logarithms, which then gain a constant, unless the equations have some too: t*ln(t) does not.
    """
    equations = sp.Tuple(*map(standard, rates.values()))
    if not domain(equations):
        return False
    values = sp.Tuple(*map(standard, solution.values()))
    logarithms = [] if equations.has(sp.log) else [log.args[0] for log in values.atoms(sp.log)]
    along = equations.subs(solution)
    of_the_parameters = [e for e in Field(equations, ([t],), positive).taken if not e.has(t, *rates)]
    in_time = [sign for sign in taken if sign.has(t, *values.free_symbols - equations.free_symbols)]
    return bool(unproved(of_the_parameters, equations, positive) or unproved(in_time, along, [*positive, *logarithms]))


def _jumps(expr: sp.Expr, t: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """For each signum(g) of time, how much greater the expression is where g > 0. None if it may jump elsewhere."""
    if expr.has(sp.floor, sp.Piecewise):
        return None
    special = (call for call in expr.atoms(sp.Function, sp.Integral) if call.func not in FUNCTIONS)
    if breaks(expr.xreplace({call: sp.Dummy() for call in special}), [t], []):
        return None
    jumps, moments = {}, list[sp.Expr]()
    for g in (step.args[0] for step in ordered(expr.atoms(Signum)) if step.has(t)):
        rise = sp.expand(on_side(expr, g, 1) - on_side(expr, g, -1))
        if not is_affine(g, t) or rise.has(sp.Integral):
            return None
        moment = sp.expand(t - g / g.diff(t))
        if not all(Witness(0).sign(moment - other) for other in moments):  # It may be another spelling of one step.
            return None
        moments.append(moment)
        jumps[g] = sp.expand(rise.subs(t, moment))
    return jumps


def _continuous(part: Solution, t: sp.Symbol) -> Solution:
    """The formulas with each jump taken out by a constant on either side. They are then tested as a solution again."""
    mended = {}
    for z, value in part.items():
        if (jumps := _jumps(value, t)) is None or not is_finite(sp.Tuple(*jumps.values())):
            return {}
        mended[z] = value - sp.Add(*(jump * Signum(g) / 2 for g, jump in jumps.items()))
    return mended


def _has_steps_in_the_states(problem: Problem) -> bool:
    """Whether the data has one. The costates jump there, and the Pontryagin system does not say by how much."""
    controls = control_set(problem)
    return sp.Tuple(*controls.data.atoms(Signum), *controls.breaks).has(*problem.states)


def _written(value: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The expression with abs(g) for g*signum(g)."""
    steps = [step for step in ordered(value.atoms(Signum)) if step.has(t)]
    if not steps or value.has(sp.Integral):
        return value
    parts = sp.collect(sp.expand_mul(value), steps, evaluate=False)
    return sp.Add(*(c if step == 1 else explicit(c * step, [t], []) for step, c in parts.items()))


def extremals(problem: Problem, system: Pontryagin) -> Mapping[sp.Symbol, sp.Expr]:
    """States, controls and costates as functions of time and constants K[i]; nothing if there is no closed form.

    The states and costates are continuous.
    """
    if len(system.control) < len(problem.controls) or problem.is_restricted or _has_steps_in_the_states(problem):
        return {}
    t, unknowns = problem.time, [*problem.states, *problem.costates]
    positive = [*problem.positive, -problem.names.multiplier, *(e for e in system.provided if not e.has(*unknowns))]
    if any(call.func.__name__ in map(str, problem.variables) for f in problem.ncf for call in f.atoms(sp.Function)):
        return {}
    rates = {z: rate.subs(system.control) for z, rate in zip(unknowns, [*system.state, *system.adjoint])}
    constants = {z: problem.names.indexed("K", i) for i, z in enumerate(unknowns, 1)}
    needs = [(a, b) for a in unknowns for b in unknowns if rates[a].has(b)]
    solved: Solution = {}
    for block in strongly_connected_components((unknowns, needs)):
        known = {z: _with_steps(rates[z].subs(solved), t, positive) for z in unknowns if z in block}
        part = _continuous(_general_solution(known, t, constants, positive), t)
        if not part or not _satisfies(part, known, t, positive):
            return {}
        solved |= part
    controls = {
        u: sp.powsimp(sp.Add(*map(sp.factor_terms, sp.Add.make_args(sp.expand_mul(value.subs(solved))))))
        for u, value in system.control.items()
    }
    solved |= controls
    return {z: _written(solved[z], t) for z in (*problem.states, *problem.controls, *problem.costates)}
