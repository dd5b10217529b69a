"""Extremals in closed form. With the control put in, the Pontryagin system falls into blocks, solved in turn.

A linear block goes to the integrator that also finds symmetries, and a single nonlinear equation to SymPy.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from ocsym.algebra.field import Field
from ocsym.algebra.forms import tidy
from ocsym.algebra.fraction import ONE, ZERO, combine, dot
from ocsym.algebra.integration import integrate
from ocsym.algebra.linear import sparse
from ocsym.errors import OcsymError
from ocsym.problem import Problem
from ocsym.stages.pmp import Pontryagin

Solution = dict[sp.Symbol, sp.Expr]


def _linear(rates: Solution, t: sp.Symbol, constants: Sequence[sp.Symbol], positive: Sequence[sp.Expr]) -> Solution:
    """The general solution of an affine system, which is a linear one with one more, constant, unknown."""
    field, n = Field([*rates, *rates.values()], (list(rates), [t]), positive), len(rates)
    matrix = []
    for rate in map(field, rates.values()):
        row = [field.derive(rate, z) for z in rates]
        matrix.append(sparse([*row, rate - dot(row, map(field, rates))]))
    if not field.symbols(*(a for row in matrix for a in row.values())).isdisjoint(rates):
        return {}
    field, vectors = integrate(field, {t: [*matrix, {}]}, [{k: ONE} for k in range(n + 1)], n + 1)
    if len(vectors) <= n:
        return {}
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
    residuals = [solution[z].diff(t) - rate.subs(solution) for z, rate in rates.items()]
    with suppress(OcsymError):
        if not any(map(Field(residuals, ([t],), positive), residuals)):
            return True
    return all(sp.simplify(residual) == 0 for residual in residuals)


def extremals(problem: Problem, system: Pontryagin) -> Mapping[sp.Symbol, sp.Expr]:
    """States, controls and costates as functions of time and constants K[i]; nothing if there is no closed form."""
    if len(system.control) < len(problem.controls) or problem.bounds:
        return {}
    t, positive = problem.time, [*problem.positive, -problem._multiplier]
    unknowns = [*problem.states, *problem.costates]
    if any(call.func.__name__ in map(str, problem.variables) for f in problem.ncf for call in f.atoms(sp.Function)):
        return {}
    rates = {z: rate.subs(system.control) for z, rate in zip(unknowns, [*system.state, *system.adjoint])}
    constants = {z: sp.Symbol(f"{problem._name('K')}[{i}]") for i, z in enumerate(unknowns, 1)}
    solved: Solution = {}
    for block in strongly_connected_components(
        (unknowns, [(a, b) for a in unknowns for b in unknowns if rates[a].has(b)])
    ):
        own, part = {z: rates[z].subs(solved) for z in unknowns if z in block}, {}
        with suppress(OcsymError, ArithmeticError):
            part = _linear(own, t, [constants[z] for z in own], positive)
        if not part and len(block) == 1:
            part = _single(block[0], own[block[0]], t, constants[block[0]])
        if not part or not _satisfies(part, own, t, positive):
            return {}
        solved |= part
    solved |= {
        u: sp.powsimp(sp.Add(*map(sp.factor_terms, sp.Add.make_args(sp.expand_mul(value.subs(solved))))))
        for u, value in system.control.items()
    }
    return {z: solved[z] for z in (*problem.states, *problem.controls, *problem.costates)}
