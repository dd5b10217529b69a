"""Whether a function is continuous along an extremal, from one arc to the next.

Time and the states always are. So are the costates and H, except where the data has a step: across g(t, x) = 0 they
jump by a multiple of (dg/dx, -dg/dt). A control is continuous where it is the only maximiser of H.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, combinations_with_replacement

import sympy as sp

from ocsym.algebra.exact.atoms import is_trigonometric
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, Row, Scalar, dot
from ocsym.algebra.exact.functions import Signum, ordered
from ocsym.algebra.exact.linear import independent, relations, scalar_coefficient_rows
from ocsym.algebra.real.concavity import signature
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero
from ocsym.algebra.real.kinks import factors
from ocsym.algebra.real.zeros import Solver, at, is_finite
from ocsym.algebra.writing.forms import tidy
from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set, keeps
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.pmp.system import blocks

Signs = tuple[Sequence[sp.Expr], Sequence[sp.Expr]]  # What must be positive, and what must not be zero.


def _is_zero(problem: Problem, expr: sp.Expr) -> bool:
    if not is_finite(expr):
        return False
    try:
        field = Field([expr], [problem.variables], problem.positive)
        return not field(expr) and all(is_nonnegative(e, problem.positive) for e in field.taken)
    except InputError:
        return False


def _steps(problem: Problem, expr: sp.Basic) -> list[sp.Expr]:
    moving = (*problem.variables, *problem.costates, problem.names.energy)
    return [step.args[0] for step in ordered(expr.atoms(Signum)) if step.has(*moving)]


def _ignores_the_jump(problem: Problem, expr: sp.Expr, g: sp.Expr) -> bool:
    """Whether, on g = 0, the function is shown not to change in the direction in which the momenta jump there."""
    change = sum(expr.diff(p) * g.diff(x) for p, x in zip(problem.costates, problem.states))
    change -= expr.diff(problem.names.energy) * g.diff(problem.time)
    if _is_zero(problem, change):
        return True
    surface = Solver((*problem.states, problem.time), problem.positive).zeros(g)
    return surface.complete and all(_is_zero(problem, at(change, zero)) for zero in surface.found)


def jump(problem: Problem, expr: sp.Expr) -> sp.Expr | None:
    """A surface on which the function may jump: a step of the function itself, or one of the data that it notices."""
    of_the_data = (g for g in _steps(problem, control_set(problem).data) if g.has(*problem.states, problem.time))
    noticed = (g for g in of_the_data if expr.has(*problem.controls) or not _ignores_the_jump(problem, expr, g))
    return next(chain(_steps(problem, expr), noticed), None)


def _signs_for_one_maximiser(problem: Problem, H: sp.Expr, block: Sequence[sp.Symbol]) -> Signs | None:
    """The signs under which H has only one maximum in these controls, if it is of a kind for which that is known.

    Without bounds it is enough that the Hessian keeps its signature: if H is not concave, it has no maximum at all.
    A wave a*cos(u) + b*sin(u) has one maximum in each turn.
    """
    controls, (u, *others) = control_set(problem), block
    is_bounded = any(v in controls.ends for v in block) or sp.Tuple(*controls.domain_ends).has(*block)
    facts = [*controls.admissible, *controls.box]
    if not others and u not in controls.ends and is_trigonometric(H, u) and _is_zero(problem, H.diff(u, 3) + H.diff(u)):
        return (), [H.diff(u, 2)]
    signs = signature(H, block, facts)
    if signs is None or not all(signs):
        return None
    determinant = sp.hessian(H, block).det(method="berkowitz")
    # A zero at single values of a lone control, as that of u^4 has, leaves H with one maximum.
    telling = [v for v in (*problem.variables, *problem.costates) if others or v != u]
    above = (f for f, power in factors(determinant) if power.is_positive and f.has(*telling))
    nonzero = [f for f in above if not is_nonzero(f, facts)]
    if not is_bounded:
        return (), nonzero
    needed = [-sign for sign in signs if not is_nonnegative(-sign, facts)]
    is_possible = not any(is_nonnegative(-e, facts) or e.has(*problem.costates) for e in needed)
    return (needed, nonzero) if is_possible else None


def _wraps_round(problem: Problem, expr: sp.Expr, u: sp.Symbol) -> bool:
    """Whether u is an angle that jumps by a turn at its bounds, in a function that notices."""
    is_an_angle = u in problem.bounds and u not in control_set(problem).ends
    return is_an_angle and not keeps(sp.Tuple(expr), {u: u + 2 * sp.pi})


def signs_for_continuous_controls(problem: Problem, expr: sp.Expr) -> Signs | None:
    """The signs under which the controls in a function cannot jump; None if no such signs are found."""
    if any(_wraps_round(problem, expr, u) for u in problem.controls):
        return None
    positive: list[sp.Expr] = []
    nonzero: list[sp.Expr] = []
    for block, part in blocks(control_set(problem).hamiltonian, problem.controls):
        if expr.has(*block):
            if (signs := _signs_for_one_maximiser(problem, part, block)) is None:
                return None
            positive += signs[0]
            nonzero += signs[1]
    return positive, nonzero


def _as_a_quotient(space: PhaseSpace, value: Scalar, on_extremals: Callable[[Scalar], Scalar]) -> Scalar | None:
    """The value as a quadratic in the momenta over a linear one, with coefficients in time and the states."""

    def rows(scalars: Sequence[Scalar]) -> list[Row]:
        return scalar_coefficient_rows(space.field, [space.normal(on_extremals(a)) for a in scalars], space.fibre)

    linear = [ONE, *space.momenta[1:-1], space.momenta[0]]
    quadratic = [a * b for a, b in combinations_with_replacement(linear, 2)]
    for shape in ((linear, [ONE]), (quadratic, [ONE]), (quadratic, linear)):
        tops, bottoms = ([part[k] for k in independent(rows(part))] for part in shape)
        if found := relations(rows([*tops, *(value * a for a in bottoms)])):
            weights = [found[0].get(k, ZERO) for k in range(len(tops) + len(bottoms))]
            return -dot(weights[: len(tops)], tops) / dot(weights[len(tops) :], bottoms)
    return None


def in_momenta(problem: Problem, expr: sp.Expr) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """Functions of time, states, costates and H that equal this one at any controls, or at the stationary ones.

    Each comes with the factors of its denominator that are new.
    """
    with suppress(InputError, TooLarge, ZeroDivisionError):
        space = PhaseSpace(problem, [expr])
        field, value = space.field, space.field(expr)
        known = [f for a in (value, *space.main.data) if a for f, power in field.factor(a) if power < 0]
        for on_extremals in (space.expand, space.main.restrict) if space.main.is_normal else (space.expand,):
            if (found := _as_a_quotient(space, value, on_extremals)) is not None:
                poles = [f for f, power in field.factor(found) if power < 0 and f not in known] if found else []
                new = [tidy(field, f) for f in poles if not set(field.present(f)).isdisjoint(space.moving)]
                yield tidy(field, found, space.names), new
