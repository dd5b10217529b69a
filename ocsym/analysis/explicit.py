"""Laws without the symbol H, in the costates or in the velocities; and the extremal flow as a function of numbers."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.functions import Absolute, Angle, RootOf, Signum, ordered
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.kinks import switches
from ocsym.algebra.real.zeros import Values, at
from ocsym.constraint import spelt
from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.pricing import priced
from ocsym.stages.pmp.system import Pontryagin, derivative, hamiltonian
from ocsym.stages.principle.signs import lowest_terms

Numbers = Sequence[float]
Flow = Callable[[float, Numbers], list[float]]

_TERM_BY_TERM = 1.5  # So much longer may a law be for standing as a sum.
_IN_SYMPY = {Absolute: sp.Abs, Signum: sp.sign, Angle: sp.atan2}
_ON_NUMBERS: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: math.fsum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: math.pow,
    sp.Max: max,
    sp.Min: min,
    sp.Lt: operator.lt,
    sp.Gt: operator.gt,
    Absolute: abs,
    Signum: lambda a: math.copysign(1, a) if a else 0,
    Angle: math.atan2,
    **{getattr(sp, name): getattr(math, name) for name in ("exp", "log", "sin", "cos", "asin", "atan", "sinh", "cosh")},
}


def _tidied(problem: Problem, expr: sp.Expr) -> sp.Expr:
    with suppress(InputError, TooLarge):
        return min(lowest_terms(problem, expr), expr, key=sp.count_ops)
    return expr


def with_the_hamiltonian(problem: Problem, control: Values, expr: sp.Expr) -> sp.Expr:
    """A law in time, the states and the costates, and in those controls that have no formula."""
    energy = _tidied(problem, hamiltonian(problem, normal=True).xreplace(control))
    return _tidied(problem, expr.xreplace({problem.names.energy: energy, **control}))


def _energy(cost: sp.Expr, velocities: Sequence[sp.Symbol]) -> sp.Expr | None:
    """The energy in the user's own terms, if each is homogeneous in the velocities. Degree k counts k - 1 times."""
    energy = sp.S.Zero
    for term in sp.Add.make_args(cost):
        polynomial = term.as_poly(*velocities)
        if polynomial is None or not polynomial.is_homogeneous:
            return None
        energy += (polynomial.total_degree() - 1) * term
    return energy


def in_velocities(problem: Problem, expr: sp.Expr) -> sp.Expr:
    """A law of a Lagrangian in first derivatives, with psi = dL/dq' and H = psi.q' - L."""
    if (
        [*problem.phi] != [*problem.controls]
        or any(c.gap.has(*problem.controls) for c in problem.on_the_path)
        or problem.bounds
    ):
        raise InputError(
            "laws can be written in velocities only for a Lagrangian in first derivatives, with no limit on those"
        )
    cost = priced(problem).cost
    at_kinks = {Signum(g): g / Absolute(g) for g in switches(cost) if g.has(*problem.controls)}  # No value is right.
    slopes = (_tidied(problem, sp.factor_terms(derivative(cost, u))).xreplace(at_kinks) for u in problem.controls)
    momenta, energy = dict(zip(problem.costates, slopes)), _energy(cost, problem.controls)
    if energy is None:
        energy = _tidied(problem, at(hamiltonian(problem, normal=True), momenta))
    elif expr == problem.names.energy:
        return energy
    law = _tidied(problem, at(expr, {problem.names.energy: energy, **momenta}))
    term_by_term = sp.expand_mul(law, deep=False)  # A kinetic and a potential energy read best apart.
    return term_by_term if sp.count_ops(term_by_term) < _TERM_BY_TERM * sp.count_ops(law) else law


def for_sympy(expr: sp.Expr) -> sp.Expr:
    """The formula in SymPy's own functions, which it can turn into code. The root of a polynomial becomes a number."""
    roots = {root: sp.N(Witness(0)(root)) for root in expr.atoms(RootOf) if not root.free_symbols}
    expr = expr.xreplace(roots)
    for ours, theirs in _IN_SYMPY.items():
        expr = expr.replace(ours, theirs)
    return expr


def _compiled(expr: sp.Basic, positions: Mapping[sp.Symbol, int]) -> Callable[[Numbers], Any]:
    """A formula as a function of a list of numbers. No text is made of it, and so none is evaluated."""
    if expr in positions:
        return operator.itemgetter(positions[expr])
    if expr is sp.true or not expr.free_symbols:
        number = expr is sp.true or Witness(0)(expr).real
        return lambda point: number
    if isinstance(expr, sp.Piecewise):
        branches = [[_compiled(part, positions) for part in branch] for branch in expr.args]
        return lambda point: next(value(point) for value, holds in branches if holds(point))
    if expr.func not in _ON_NUMBERS:
        names = {sp.Dummy(): argument for argument in expr.args}
        if (plain := standard(expr.func(*names))) == expr.func(*names):
            raise InputError(f"{expr} has no numeric value; define its function in the problem")
        return _compiled(plain.xreplace(names), positions)
    function, arguments = _ON_NUMBERS[expr.func], [_compiled(argument, positions) for argument in expr.args]
    return lambda point: function(*(argument(point) for argument in arguments))


def flow(
    problem: Problem, system: Pontryagin, control: Values, signs: Sequence[sp.Expr], values: Mapping[str, float]
) -> Flow:
    """f(t, y) for y = (states, costates). `values` has a number for each parameter, and must keep `signs` positive."""
    if problem.on_the_path:
        raise InputError("under a constraint on the path the extremals are no flow; solve finds them")
    if any(step.has(*problem.states) for step in standard(system.hamiltonian).atoms(Signum)):
        raise InputError("the data jumps with the states, so the costates jump too and there is no flow")
    if problem.functions:
        raise InputError(f"the flow needs a formula for {', '.join(problem.functions)}; define it in the problem")
    rates = sp.Tuple(*(rate.xreplace(control) for rate in (*system.state, *system.adjoint)))
    if open_controls := [u for u in problem.controls if rates.has(u)]:
        raise InputError(f"the control {problem.names.written(open_controls[0])} has no formula, so there is no flow")
    parameters = ordered(rates.free_symbols - {*problem.variables, *problem.costates})
    if missing := [p.name for p in parameters if p.name not in values]:
        raise InputError(f"the flow needs a value for {', '.join(missing)}, as in flow({{'{missing[0]}': 1}})")
    numbers = {p: sp.Float(values[p.name]) for p in problem.parameters if p.name in values}
    for sign in signs:
        if (number := sign.xreplace(numbers)).is_number and not Witness(0)(number).real > 0:
            raise InputError(f"the report holds where {spelt(sign)} > 0, and these values are not there")
    names = [problem.time, *problem.states, *problem.costates, *parameters]
    functions = [_compiled(rate, {name: k for k, name in enumerate(names)}) for rate in rates]
    constants = [float(values[p.name]) for p in parameters]

    def rates_at(t: float, y: Numbers) -> list[float]:
        if len(y) != len(functions):
            raise InputError(f"the flow takes {len(functions)} numbers, the states and then the costates, not {len(y)}")
        return [function([t, *y, *constants]) for function in functions]

    return rates_at
