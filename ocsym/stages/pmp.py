"""The maximum principle: with H = psi0*L + psi.phi,  x' = dH/dpsi,  psi' = -dH/dx + ncf,  dH/du = 0."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.forms import tidy
from ocsym.algebra.fraction import ZERO, dot, size
from ocsym.algebra.linear import Span, sparse
from ocsym.algebra.signs import Witness, witnesses
from ocsym.errors import OcsymError
from ocsym.limits import within
from ocsym.problem import Problem


@dataclass(frozen=True)
class Pontryagin:
    """`state` and `adjoint` are the right sides of x' and psi'; each of `stationary` vanishes.

    `control` holds the controls that those conditions could be solved for, and `undetermined` those they leave open.
    It `maximises` H unless H is nowhere seen to be concave in them.
    """

    hamiltonian: sp.Expr
    state: Sequence[sp.Expr]
    adjoint: Sequence[sp.Expr]
    stationary: Sequence[sp.Expr]
    control: Mapping[sp.Symbol, sp.Expr]
    undetermined: Sequence[sp.Symbol]
    maximises: bool


def hamiltonian(problem: Problem, normal: bool) -> sp.Expr:
    cost = -problem._cost if normal else problem._multiplier * problem._cost
    return sp.Add(cost, *(p * f for p, f in zip(problem.costates, problem.phi)))


def pontryagin(problem: Problem, normal: bool) -> Pontryagin:
    H = hamiltonian(problem, normal)
    force = problem.ncf or [sp.S.Zero] * len(problem.states)
    stationary = tuple(derivative(H, u) for u in problem.controls)
    adjoint = tuple(f - derivative(H, x) for x, f in zip(problem.states, force))
    control, undetermined = _optimal_control(problem, stationary)
    hessian = [[derivative(e, v) for v in control] for u, e in zip(problem.controls, stationary) if u in control]
    trials = islice(witnesses([*problem.positive, -problem._multiplier]), 0, None, 10)
    maximises = any(_is_concave(hessian, w) for w in trials) or sp.Tuple(*map(tuple, hessian)).has(*control)
    return Pontryagin(H, problem.phi, adjoint, stationary, control, undetermined, maximises)


def _is_concave(hessian: Sequence[Sequence[sp.Expr]], witness: Witness) -> bool:
    """Whether every pivot is negative there."""
    with suppress(ArithmeticError, ValueError):
        rows = [[witness(e).real for e in row] for row in hessian]
        while rows and rows[0][0] < 0:
            rows = [[a - row[0] / rows[0][0] * b for a, b in zip(row, rows[0])][1:] for row in rows[1:]]
        return not rows
    return False


def derivative(expr: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """SymPy's, without its search through every term for each factor, and with powers of one base put together."""
    if v not in expr.free_symbols:
        return sp.S.Zero
    if expr.is_Add:
        return sp.Add(*(derivative(term, v) for term in expr.args))
    if expr.is_Mul:
        factors = expr.args
        return sp.Add(*(sp.Mul(*factors[:k], derivative(f, v), *factors[k + 1 :]) for k, f in enumerate(factors)))
    if expr.is_Pow and v not in expr.exp.free_symbols:
        return sp.Mul(expr.exp, expr.base ** (expr.exp - 1), derivative(expr.base, v))
    return sp.S.One if expr == v else expr.diff(v)


def _optimal_control(
    problem: Problem, stationary: Sequence[sp.Expr]
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Symbol]]:
    """Solve the conditions that are linear in the controls together, and each that holds a single control by itself."""
    controls, costates = problem.controls, problem.costates
    field = Field(
        [*stationary, *controls, *costates], (costates, controls, problem.states, [problem.time]), problem.positive
    )
    values, m = [field(e) for e in stationary], len(controls)
    slopes = [sparse(field.derive(a, u) for u in controls) for a in values]
    whole = Span(slopes)
    determined = [k for k, row in whole.rows.items() if len(row) == 1]
    linear = Span(pivot=lambda row: min(row, key=lambda k: (k == m, size(row[k]))))
    solved: dict[sp.Symbol, sp.Expr] = {}
    for expr, a, row in zip(stationary, values, slopes):
        if field.symbols(*row.values()).isdisjoint(controls):
            rest = a - dot(row.values(), (field(controls[k]) for k in row))
            if row and field.symbols(rest).isdisjoint(controls):
                linear.add({**row, m: rest} if rest else row)
        elif len(row) == 1:
            solved |= _maximiser(expr, controls[next(iter(row))])
    for k, row in linear.rows.items():
        if row.keys() - {m} == {k}:
            solved[controls[k]] = tidy(field, -row.get(m, ZERO), costates)
    return {u: solved[u] for u in controls if u in solved}, [u for k, u in enumerate(controls) if k not in determined]


def _maximiser(condition: sp.Expr, u: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """The one root of dH/du that is a maximum wherever it is real, if SymPy finds the roots at once."""
    if condition.count_ops() > 30 or condition.has(sp.sin, sp.cos, sp.Derivative, sp.Subs):
        return {}

    def is_maximum(root: sp.Expr) -> bool:
        trials = [Witness(draw) for draw in (*range(6), *range(200, 230))]
        value, slope = (e.subs(u, root) for e in (condition, condition.diff(u)))
        real = [w for w in trials if w.sign(root)]
        return (
            bool(real)
            and all(w.sign(slope) and abs(w(value)) < 1e-6 * abs(w(slope) * w(root)) for w in real)
            and (real[0].sign(slope) < 0)
        )

    with suppress(TimeoutError, NotImplementedError, OcsymError, ArithmeticError, AttributeError, ValueError):
        roots = within(3, lambda: sp.solve(condition, u, check=False, simplify=False, cubics=False, quartics=False))
        if len(good := [root for root in roots if root.count_ops() < 40 and is_maximum(root)]) == 1:
            return {u: good[0]}
    return {}
