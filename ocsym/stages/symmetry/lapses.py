"""States that have no velocity, such as a lapse. Each is a control in all but name.

As a state, N has a free rate v, so that psi_N = 0, and only the derivative of that says dH/dN = 0. The faces do not see
the second condition, and every reparametrisation of time then looks like a law. So the laws are sought with N as a
control. Each is brought back by adding xi*psi_N, which is zero on the extremals; xi is how its symmetry moves N.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from ocsym.algebra.exact.fraction import Scalar, dot
from ocsym.algebra.exact.linear import Span, scalar_coefficient_rows
from ocsym.problem import Problem
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.laws import Laws


def lapses(problem: Problem) -> list[int]:
    """The positions of the states that occur in the data, and whose rate is a free control that occurs nowhere else."""

    def is_one(k: int) -> bool:
        rate, rest = problem.phi[k], sp.Tuple(problem.L, *problem.phi[:k], *problem.phi[k + 1 :], *problem.ncf)
        is_free = rate in problem.controls and rate not in problem.bounds and not rest.has(rate)
        return is_free and rest.has(problem.states[k]) and not any(problem.ncf[k : k + 1])

    found = [k for k in range(len(problem.states)) if is_one(k)]
    return found if len(found) < len(problem.states) and not problem.on_the_path else []


def with_lapses_as_controls(problem: Problem) -> Problem:
    """The problem with each lapse in the place of its rate. The conditions at the ends are left out."""
    positions = lapses(problem)
    promoted = {problem.phi[k]: problem.states[k] for k in positions}

    def kept(parts: Sequence[sp.Expr]) -> list[sp.Expr]:
        return [part for k, part in enumerate(parts) if k not in positions]

    return replace(
        problem,
        phi=kept(problem.phi),
        states=kept(problem.states),
        controls=[promoted.get(u, u) for u in problem.controls],
        ncf=kept(problem.ncf),
        boundary=(),
        terminal=sp.S.Zero,
        guess={},
    )


def _completed(space: PhaseSpace, law: Scalar) -> Scalar | None:
    """The law plus the multiples of the costates of the lapses that make its rate vanish, if there are such."""
    main, costates = space.main, [space.momenta[k + 1] for k in lapses(space.problem)]
    rates = [main.restrict(main.balance(a)) for a in (law, *costates)]
    target, *rows = scalar_coefficient_rows(space.field, rates, space.fibre)
    span = Span()
    for k, row in enumerate(rows):
        span.add(row, k)
    weights = span.origin(target)
    whole = law - dot(weights.values(), (costates[k] for k in weights))
    return None if any(face.restrict(face.balance(whole)) for face in space.faces) else whole


def brought_back(space: PhaseSpace, reduced: Laws) -> Laws:
    """The laws of the problem with its lapses as controls, as laws of the space. One that cannot be is left out."""
    problem, formulas = space.problem, [reduced.space.field.expr(law) for law in reduced.laws]
    costates = [p for k, p in enumerate(problem.costates) if k not in lapses(problem)]
    renamed = [e.xreplace(dict(zip(reduced.space.problem.costates, costates))) for e in formulas]
    space = space.holding(renamed)
    laws = (_completed(space, space.field(e)) for e in renamed)
    return Laws(space).extended([law for law in laws if law is not None], degree=1)
