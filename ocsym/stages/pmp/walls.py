"""Walls: the surfaces in time and the states on which a constraint binds, whatever the controls do.

There the costates gain a multiple of the normal, gradually or in a jump. A law I survives that if its bracket with the
equation of the wall vanishes on the wall. For a point symmetry, that says that (T, X) is tangent to it.

Why the list is complete: a gap is continuous off its `borders` and its poles, so the admissible set can end only there
or where the gap is zero. Each of these equations is solved in the controls, the states and time together. A part that
is one equation with a control in it is an edge of the control set, on which the laws are tested anyway. Every other
part gives walls. So x*(1 + u^2) >= 0 has one at x = 0, and x*(t - 1) >= 0 has one at t = 1. If an equation is not
solved, the laws must keep all its levels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, denominators, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Row
from ocsym.algebra.exact.functions import Signum, definitions_in, ordered
from ocsym.algebra.exact.identities import hides_constant_identities, hides_identities
from ocsym.algebra.exact.linear import coefficient_rows, relations
from ocsym.algebra.exact.witnesses import witnesses
from ocsym.algebra.real.inequalities import completed_square, is_nonnegative, is_positive
from ocsym.algebra.real.kinks import domain, factors, on_side, radicands, switches, unproved
from ocsym.algebra.real.zeros import Solver, Values, at, is_finite
from ocsym.constraint import Constraint
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.faces import faces, is_regular, restricts_the_parameters
from ocsym.stages.pmp.system import derivative

Tiers = Sequence[Sequence[sp.Symbol]]

_MOST_SWITCHES = 6  # In one gap. With more, each of its variables is taken to have walls.


@dataclass(frozen=True)
class Wall:
    """The `equation` vanishes where some variables have these `values`. With no values, it stands for all its levels.

    A wall `is_exact` if it is shown to bound the admissible set. To be tangent to another may be more than a symmetry
    of the problem needs. An exact one may exist only if the parameters make each of `provided` positive.
    """

    equation: sp.Expr
    values: Values
    is_exact: bool
    provided: Sequence[sp.Expr] = ()


def _can_be_positive(problem: Problem, gaps: Sequence[sp.Expr]) -> bool:
    """Whether a point was found at which all the gaps are positive."""
    return next(witnesses(problem.positive, gaps), None) is not None


def _on_the_parameters(problem: Problem, conditions: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    """What the parameters must make positive for some point to meet the conditions; None if that is not found.

    A condition that is a parabola in some variable is tried at its vertex.
    """
    known = [*control_set(problem).admissible, *domain(control_set(problem).hamiltonian)]
    telling = [g for g in conditions if restricts_the_parameters(problem, g, known)]
    if not telling:
        return []
    for v in problem.variables:
        if square := next(filter(None, (completed_square(g, v) for g in telling)), None):
            conditions, telling = (
                [sp.expand(at(g, {v: v - square[1]})) for g in part] for part in (conditions, telling)
            )
    if sp.Tuple(*telling).has(*problem.variables) or not _can_be_positive(problem, conditions):
        return None
    return [g for g in conditions if restricts_the_parameters(problem, g, known)]


def _of_a_surface(problem: Problem, f: sp.Expr, others: Sequence[sp.Expr], decides: bool) -> Iterator[Wall]:
    """The walls in f = 0, less those where the data has a pole or one of the `others` is negative.

    If the function `decides`, then a constraint holds on one side of its zeros and fails on the other.
    """
    controls = control_set(problem)
    zeros = Solver([*problem.controls, *problem.states, problem.time], controls.admissible).zeros(f)
    if not zeros.complete:
        yield Wall(f, {}, is_exact=False)
    for values in zeros.found if zeros.complete else ():
        equations = {v: v - value for v, value in values.items()}
        if len(values) == 1 and sp.Tuple(*equations.values()).has(*problem.controls):
            continue
        beside = [at(g, values) for g in (*others, *problem.positive)]
        beside += domain(sp.Tuple(*map(standard, values.values())))
        has_a_pole = not is_finite(at(sp.Tuple(*map(standard, controls.data)), values))
        if has_a_pole or any(is_positive(-g, problem.positive) for g in beside if is_finite(g)):
            continue
        is_smooth = len(values) == 1 and not sp.Tuple(*values.values()).has(*ROUGH)
        is_crossed = decides and is_smooth and all(at(derivative(f, v), values) != 0 for v in values)
        is_exact = is_crossed and is_finite(sp.Tuple(*beside)) and _can_be_positive(problem, beside)
        provided = _on_the_parameters(problem, beside) if is_exact else None
        for equation in (equations[v] for v in values if v not in problem.controls):
            yield Wall(equation, values, provided is not None, provided or ())


def _formulas(gap: sp.Expr) -> list[sp.Expr]:
    """The formulas that a gap takes on each side of its kinks and steps, and on the steps themselves."""
    for g in switches(gap)[:1]:
        sides = (1, -1, 0) if gap.has(Signum(g)) else (1, -1)
        return [formula for side in sides for formula in _formulas(on_side(gap, g, side))]
    return [gap]


def _of_a_constraint(problem: Problem, constraint: Constraint) -> Iterator[Wall]:
    """The walls in the zeros, the borders and the poles of a gap.

    A gap that holds a control may lose it on one side of a kink, so each of its formulas is solved by itself.
    """
    controls, places = control_set(problem), (problem.time, *problem.states)
    gap = standard(controls.explicit(constraint.gap))
    if len(switches(gap)) > _MOST_SWITCHES:
        yield from (Wall(v, {}, is_exact=False) for v in places if gap.has(v))
        return
    others = [*controls.box, *(standard(c.gap) for c in problem.on_the_path if c != constraint)]
    formulas = _formulas(gap) if gap.has(*problem.controls) else [gap]
    if constraint.is_equality or not is_nonnegative(gap, controls.admissible):
        for f, exponent in (factor for formula in formulas for factor in factors(formula)):
            if f.has(*places) and not exponent.is_negative:
                yield from _of_a_surface(problem, f, others, decides=formulas == [gap] and bool(exponent.is_odd))
    poles = [g for g in denominators(gap) if not is_nonnegative(g, controls.admissible)]
    for f in (f for g in (*controls.borders(gap), *ordered(poles)) for f in _formulas(g) if f.has(*places)):
        is_an_end = f in radicands(gap)
        yield from _of_a_surface(problem, f, [*others, gap] if is_an_end else others, decides=is_an_end)


def steps_of(problem: Problem, gap: sp.Expr) -> list[sp.Expr]:
    """Where a gap may jump as time or a state varies. A wall has an upright face there, which no derivative shows."""
    controls = control_set(problem)
    return [g for g in controls.steps(standard(controls.explicit(gap))) if g.has(problem.time, *problem.states)]


def walls(problem: Problem) -> list[Wall]:
    """All walls of a problem. Those that cannot exist for the same parameters are not exact.

    A constraint that holds a control also ends the states where it leaves no control, as u^2 <= x does at x = 0. A law
    that holds on its edge is tangent to that wall by continuity, if U is smooth. Otherwise, or if an edge was not
    solved, the laws must keep all levels of its gap.
    """
    found = [wall for constraint in problem.on_the_path for wall in _of_a_constraint(problem, constraint)]
    if not _can_be_positive(problem, [g for wall in found for g in wall.provided]):
        found = [Wall(wall.equation, wall.values, False) if wall.provided else wall for wall in found]
    controls = control_set(problem)
    if controls.gaps and (not is_regular(problem) or any(face.loose for face in faces(problem, 1).special)):
        found += [Wall(gap, {}, is_exact=False) for gap in controls.gaps if gap.has(problem.time, *problem.states)]
    return found


def crossing(problem: Problem, law: sp.Expr, equation: sp.Expr) -> sp.Expr:
    """What a law gains as the costates gain the gradient of the equation in the states, and -H that in time."""
    pairs = zip(problem.costates, problem.states)
    through_the_energy = derivative(law, problem.names.energy) * derivative(equation, problem.time)
    return sp.Add(*(derivative(law, p) * derivative(equation, x) for p, x in pairs)) - through_the_energy


def _crossings(problem: Problem, laws: Sequence[sp.Expr], wall: Wall, tiers: Tiers) -> tuple[list[sp.Expr], bool]:
    """What each law gains on a wall, and whether a symmetry needs that to vanish.

    A field may take a sign for granted, and would then see only a part of the wall. If so, all levels are tested.
    """
    anywhere = [standard(crossing(problem, law, wall.equation)) for law in laws]
    there = [at(e, wall.values) for e in anywhere]
    finite = sp.Tuple(*filter(is_finite, there))
    signs = unproved(Field([*finite], tiers, problem.positive).taken, finite, problem.positive)
    defined = sp.Tuple(*(f.variable for f in definitions_in(*anywhere)))
    if sp.Tuple(*signs).has(*chain(*tiers)) or defined.has(*wall.values):
        return anywhere, False
    return there, wall.is_exact


def _has_room(problem: Problem) -> bool:
    """Whether the admissible set is shown to have an interior, in which a symmetry must be one of the free problem."""
    gaps = [*control_set(problem).box, *(standard(c.gap) for c in problem.on_the_path)]
    return not any(c.is_equality for c in problem.on_the_path) and _can_be_positive(problem, gaps)


def tangent(problem: Problem, laws: Sequence[sp.Expr]) -> tuple[list[dict[int, sp.Expr]], bool]:
    """A basis of the constant weights with which laws add up to one that no wall changes; and whether that is all.

    It is all if the walls that are not exact have removed no law that the exact ones would have kept.
    """
    momenta = [problem.names.energy, *problem.costates, problem.names.multiplier]
    tiers, moving = [momenta, problem.controls, problem.states, [problem.time]], [*momenta, *problem.variables]
    tests = [_crossings(problem, laws, wall, tiers) for wall in walls(problem)]
    every, needed = [gains for gains, _ in tests], [gains for gains, is_needed in tests if is_needed]
    usable = [k for k in range(len(laws)) if all(is_finite(gains[k]) for gains in every)]
    field = Field([*(gains[k] for gains in every for k in usable), *moving], tiers, problem.positive)

    def weights_under(chosen: Sequence[Sequence[sp.Expr]]) -> list[Row]:
        vectors: list[Row] = [{n: field(gains[k]) for n, gains in enumerate(chosen)} for k in usable]
        return relations(coefficient_rows(field, vectors, field.depending(*moving)))

    found, entries = weights_under(every), [field(gains[k]) for gains in every for k in usable]
    is_all = len(needed) == len(every) or (_has_room(problem) and len(weights_under(needed)) == len(found))
    is_all &= len(usable) == len(laws) and not hides_identities(field) and not hides_constant_identities(field, entries)
    return [{usable[k]: field.expr(a) for k, a in weights.items()} for weights in found], is_all
