"""Walls: the surfaces on which a constraint on the states binds.

There the costates gain a multiple of the normal, gradually or in a jump. A law I survives that if its bracket with the
equation of the wall vanishes on the wall. For a point symmetry, that says that (T, X) is tangent to it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Row
from ocsym.algebra.exact.functions import Absolute, Signum, definitions_in, ordered
from ocsym.algebra.exact.identities import hides_constant_identities, hides_identities
from ocsym.algebra.exact.linear import coefficient_rows, relations
from ocsym.algebra.exact.witnesses import witnesses
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import breaks, domain, factors, radicands, unproved
from ocsym.algebra.real.zeros import Solver, Values, at, is_finite
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.faces import faces
from ocsym.stages.pmp.system import derivative

_MOST_KINKS = 6  # In one gap. With more, each of its variables is taken to have walls.


@dataclass(frozen=True)
class Wall:
    """The `equation` vanishes where some states have these `values`. With no values, it stands for all its levels.

    Unless the wall `is_exact`, to be tangent to it may be more than a symmetry of the problem needs.
    """

    equation: sp.Expr
    values: Values
    is_exact: bool


def _of_a_gap(problem: Problem, gap: sp.Expr, others: Sequence[sp.Expr]) -> Iterator[Wall]:
    """The parts of gap = 0, less those where the data has a pole or another constraint is broken."""
    controls = control_set(problem)
    zeros = Solver(problem.states, controls.admissible).zeros(standard(gap))
    if not zeros.complete:
        yield Wall(gap, {}, is_exact=False)
        return
    for values in zeros.found:
        beside = [at(g, values) for g in (*others, *problem.positive)]
        beside += domain(sp.Tuple(*map(standard, values.values())))
        if not is_finite(at(sp.Tuple(*map(standard, controls.data)), values)) or any(
            is_positive(-g, problem.positive) for g in beside
        ):
            continue
        is_reached = next(witnesses(problem.positive, [g for g in beside if g != 0]), None) is not None
        is_exact = is_reached and len(values) == 1 and not sp.Tuple(*values.values()).has(*ROUGH)
        yield from (Wall(x - value, values, is_exact) for x, value in values.items())


def steps_of(problem: Problem, gap: sp.Expr) -> list[sp.Expr]:
    """Where a gap may jump as time or a state varies. A wall has an upright face there, which no derivative shows."""
    explicit, places = standard(control_set(problem).explicit(gap)), (problem.time, *problem.states)
    steps = [*(step.args[0] for step in ordered(explicit.atoms(Signum))), *breaks(explicit, places, problem.positive)]
    return [g for g in steps if g.has(*places)]


def _pieces(gap: sp.Expr) -> list[sp.Expr]:
    """The formulas that a gap takes on the two sides of each of its kinks."""
    kink = next(iter(ordered(gap.atoms(Absolute))), None)
    return [piece for s in (1, -1) for piece in _pieces(gap.xreplace({kink: s * kink.args[0]}))] if kink else [gap]


def _factors_of_the_slopes(problem: Problem, gap: sp.Expr, solved_for: Sequence[sp.Symbol]) -> Iterator[sp.Expr]:
    """Factors of the slopes of a gap, on whose zeros it may vanish whatever the variables that it is solved for are."""
    solver = Solver([v for v in (*problem.states, problem.time) if v not in solved_for], problem.positive)
    for f in (f for v in solved_for if gap.has(v) for f, _ in factors(standard(derivative(gap, v)))):
        if f.has(*problem.variables) and not f.has(*solved_for) and not is_nonzero(f, problem.positive):
            zeros = solver.zeros(f)
            if not zeros.complete or not all(is_nonzero(at(gap, values), problem.positive) for values in zeros.found):
                yield f


def _of_the_factors(problem: Problem, gap: sp.Expr) -> Iterator[Wall]:
    """Walls that solving a gap for its controls, or else for its states, would miss: the zeros of its other factors.

    So x*(1 + u^2) >= 0 has a wall at x = 0, and x*(t - 1) >= 0 has one at t = 1.
    """
    solved_for = problem.controls if gap.has(*problem.controls) else problem.states
    if len(gap.atoms(Absolute)) > _MOST_KINKS:
        yield from (Wall(v, {}, is_exact=False) for v in (problem.time, *problem.states) if gap.has(v))
        return
    pieces = _pieces(gap)
    own = [f for piece in pieces for f, _ in factors(piece) if not f.has(*solved_for)]
    hidden = [f for piece in pieces for f in _factors_of_the_slopes(problem, piece, solved_for)]
    for f in dict.fromkeys([*own, *hidden]):
        if f.has(*problem.variables) and not is_nonzero(f, problem.positive):
            is_in_the_states = f.has(*problem.states) and gap.has(*problem.controls)
            for wall in _of_a_gap(problem, f, []) if is_in_the_states else [Wall(f, {}, is_exact=False)]:
                yield replace(wall, is_exact=wall.is_exact and len(pieces) == 1 and f in own)


def walls(problem: Problem) -> list[Wall]:
    """A constraint that holds a control is an edge of the control set. It is a wall too if that was not solved."""
    found, controls = list[Wall](), control_set(problem)
    of_the_states = [c for c in problem.on_the_path if not c.gap.has(*problem.controls)]
    for c in of_the_states:
        if c.is_equality or not is_nonnegative(c.gap, controls.admissible):
            found += _of_a_gap(problem, c.gap, [other.gap for other in of_the_states if other != c])
        for radicand in radicands(standard(c.gap)):  # A constraint also fails where it is not real.
            if radicand.has(*problem.states) and not is_nonnegative(radicand, problem.positive):
                found += _of_a_gap(problem, radicand, [other.gap for other in of_the_states])
    found += [Wall(g, {}, is_exact=False) for c in problem.on_the_path for g in steps_of(problem, c.gap)]
    found += [
        wall for c in problem.on_the_path for wall in _of_the_factors(problem, standard(controls.explicit(c.gap)))
    ]
    if controls.gaps and any(face.loose for face in faces(problem, 1).special):
        found += [Wall(gap, {}, is_exact=False) for gap in controls.gaps]
    return found


def crossing(problem: Problem, law: sp.Expr, equation: sp.Expr) -> sp.Expr:
    """What a law gains as the costates gain the gradient of the equation in the states, and -H that in time."""
    pairs = zip(problem.costates, problem.states)
    through_the_energy = derivative(law, problem.names.energy) * derivative(equation, problem.time)
    return sp.Add(*(derivative(law, p) * derivative(equation, x) for p, x in pairs)) - through_the_energy


def tangent(problem: Problem, laws: Sequence[sp.Expr]) -> tuple[list[dict[int, sp.Expr]], bool]:
    """A basis of the constant weights with which laws add up to one that no wall changes; and whether that is all."""
    moving = [problem.names.energy, *problem.costates, problem.names.multiplier, *problem.variables]
    tiers, every = [moving[: -len(problem.variables)], problem.controls, problem.states, [problem.time]], walls(problem)
    is_all = all(wall.is_exact for wall in every)
    columns = []
    for wall in every:
        anywhere = [standard(crossing(problem, law, wall.equation)) for law in laws]
        there = [at(e, wall.values) for e in anywhere]
        finite = sp.Tuple(*filter(is_finite, there))
        signs = unproved(Field([*finite], tiers, problem.positive).taken, finite, problem.positive)
        defined = sp.Tuple(*(f.variable for f in definitions_in(*anywhere)))
        if sp.Tuple(*signs).has(*moving) or defined.has(*wall.values):  # The field would see only a part of the wall.
            there, is_all = anywhere, False
        columns.append(there)
    usable = [k for k in range(len(laws)) if all(is_finite(column[k]) for column in columns)]
    field = Field([*(column[k] for column in columns for k in usable), *moving], tiers, problem.positive)
    vectors: list[Row] = [{n: field(column[k]) for n, column in enumerate(columns)} for k in usable]
    found = relations(coefficient_rows(field, vectors, field.depending(*moving)))
    entries = [a for vector in vectors for a in vector.values()]
    is_all &= len(usable) == len(laws) and not hides_identities(field) and not hides_constant_identities(field, entries)
    return [{usable[k]: field.expr(a) for k, a in weights.items()} for weights in found], is_all
