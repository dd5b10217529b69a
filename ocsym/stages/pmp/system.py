"""The maximum principle: with H = psi0*L + psi.phi,  x' = dH/dpsi,  psi' = -dH/dx + ncf,  dH/du = 0."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from sympy.utilities.iterables import connected_components

from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.maximiser import Maximum, holds_wherever_real, maximum, stationary_control
from ocsym.stages.pmp.pricing import adjoined, priced


@dataclass(frozen=True)
class Pontryagin:
    """`state` and `adjoint` are the right sides of x' and psi'; each of `stationary` vanishes.

    `control` holds the controls that those conditions could be solved for, and `undetermined` those they leave open.
    It `maximises` H if that is shown for all values of the costates, given that each of `provided` is positive.
    Otherwise `provided` may hold signs of costates that would do, and H `is_convex` if that is shown in some direction.
    """

    hamiltonian: sp.Expr
    state: Sequence[sp.Expr]
    adjoint: Sequence[sp.Expr]
    stationary: Sequence[sp.Expr]
    control: Mapping[sp.Symbol, sp.Expr]
    undetermined: Sequence[sp.Symbol]
    maximises: bool
    provided: Sequence[sp.Expr] = ()
    is_convex: bool = False


def hamiltonian(problem: Problem, normal: bool) -> sp.Expr:
    """H = psi0*L + psi.phi, with psi0 = -1 if `normal`. In a problem that maximises, L has its sign changed."""
    cost = (-1 if normal else problem.names.multiplier) * priced(problem).cost
    return sp.Add(cost, *(p * f for p, f in zip(problem.costates, problem.phi)))


def blocks(H: sp.Expr, controls: Sequence[sp.Symbol]) -> list[tuple[list[sp.Symbol], sp.Expr]]:
    """The groups of controls that H couples, each with its terms of H. Each group is maximised by itself."""
    terms = sp.Add.make_args(sp.expand_mul(H))
    coupled = [(u, v) for u in controls for v in controls if any(term.has(u) and term.has(v) for term in terms)]
    groups = connected_components((list(controls), coupled))
    return [(group, sp.Add(*(term for term in terms if term.has(*group)))) for group in groups]


def pontryagin(problem: Problem, normal: bool) -> Pontryagin:
    """The equations of the extremals, and each control that has a formula, with what is shown of its maximum.

    The derivatives are those of H with its constraints adjoined. Under one that holds a control, no maximum is shown.
    """
    if problem.constraints:
        system = replace(pontryagin(adjoined(problem), normal), hamiltonian=hamiltonian(problem, normal))
        return replace(system, maximises=False, provided=(), is_convex=False) if control_set(problem).gaps else system
    H = hamiltonian(problem, normal)
    force = problem.ncf or [sp.S.Zero] * len(problem.states)
    stationary = tuple(derivative(H, u) for u in problem.controls)
    adjoint = tuple(f - derivative(H, x) for x, f in zip(problem.states, force))
    control, undetermined = stationary_control(problem, stationary)
    proof = Maximum()
    with suppress(InputError, TooLarge):  # A root or a pivot that is beyond exact arithmetic shows nothing.
        proof = maximum(problem, H, stationary, control)
    if proof.provided is None:  # No signs will be stated, so a formula that needs some is not shown.
        conditions = dict(zip(problem.controls, stationary))
        control = {u: root for u, root in control.items() if holds_wherever_real(problem, conditions[u], u, root)}
    provided = proof.provided or ()
    maximises = proof.provided is not None and not sp.Tuple(*provided).has(*problem.costates, *problem.controls)
    return Pontryagin(H, problem.phi, adjoint, stationary, control, undetermined, maximises, provided, proof.is_convex)


def derivative(expr: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """The partial derivative, with powers of one base put together. SymPy's searches every term for each factor."""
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
