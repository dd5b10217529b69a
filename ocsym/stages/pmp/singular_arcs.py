"""Where the extremals of a singular problem really are.

In a singular problem, some combination of the derivatives of dH/du = 0 along an extremal is free of u', and so is a
further condition; and so on (Dirac's algorithm). Laws that differ by such conditions are the same law.

A condition that cannot be solved is left out. The locus is then too large, so that two laws may be taken for different
although they are the same, but never the other way round.
"""

from collections.abc import Mapping, Sequence

from ocsym.algebra.exact.fraction import Scalar, dot
from ocsym.algebra.exact.linear import relations, sparse
from ocsym.stages.pmp.phase_space import Face, PhaseSpace

Step = Mapping[int, Scalar]  # Values for some generators of the field, by their positions.
Locus = Sequence[Step]  # Its steps are substituted in order.


def restrict(space: PhaseSpace, locus: Locus, a: Scalar) -> Scalar:
    for step in locus:
        a = space.field.substitute(a, step)
    return a


def _further_condition(space: PhaseSpace, face: Face, locus: Locus, conditions: Sequence[Scalar]) -> Scalar | None:
    """The rate of a combination of the conditions in which u' cancels, if that does not vanish on the locus yet."""
    controls, derive = space.problem.controls, space.field.derive
    slopes = [sparse(restrict(space, locus, derive(g, u)) for u in controls) for g in conditions]
    for weights in relations(slopes):
        rate = dot(weights.values(), (face.rate(conditions[k]) for k in weights))
        if on_the_locus := restrict(space, locus, rate):
            return on_the_locus
    return None


def _solved(space: PhaseSpace, condition: Scalar) -> Step:
    """A costate, control or state, if the condition has one factor that can vanish and is linear in it."""
    field, problem = space.field, space.problem
    above = [factor for factor, power in field.factor(condition) if power > 0 and factor != space.momenta[-1]]
    moving = [factor for factor in above if not set(field.present(factor)).isdisjoint(space.moving)]
    if len(moving) != 1:
        return {}
    for v in (*problem.costates, *problem.controls, *problem.states):
        slope = field.derive(moving[0], v)
        is_in_no_atom = len(field.depending(v)) == 1
        if slope and is_in_no_atom and v not in field.symbols(slope):
            return {field.index[v]: field(v) - moving[0] / slope}
    return {}


def _meets_a_pole(space: PhaseSpace, face: Face, locus: Locus) -> bool:
    try:
        for a in (*face.data, *face.velocity.values()):
            restrict(space, locus, a)
    except ZeroDivisionError:
        return True
    return False


def _as_far_as_solved(space: PhaseSpace, face: Face) -> tuple[Locus, Scalar | None]:
    """The locus, and the first condition that could not be solved."""
    locus: list[Step] = [face.values]
    conditions = [dot(row.values(), (space.momenta[j + 1] for j in row)) for row in face.rows]
    while (condition := _further_condition(space, face, locus, conditions)) is not None:
        step = _solved(space, condition)
        if not step or _meets_a_pole(space, face, [*locus, step]):
            break
        locus.append(step)
        conditions += [space.field.gens[i] - value for i, value in step.items()]
    return locus, condition


def locus_of(space: PhaseSpace, face: Face) -> Locus:
    """The extremals of a face, as far as their conditions can be solved."""
    return _as_far_as_solved(space, face)[0]


def _is_the_only_face(space: PhaseSpace) -> bool:
    return len(space.faces) == 1 and space.is_smooth and not space.problem.is_restricted


def fills_its_locus(space: PhaseSpace) -> bool:
    """Whether it is shown that the extremals are those of the main locus, and pass through each point of it."""
    return _is_the_only_face(space) and _as_far_as_solved(space, space.main)[1] is None


def has_no_normal_extremals(space: PhaseSpace) -> bool:
    """Whether their conditions lead to one in psi0, time and the parameters alone, as x' = u does with L = x."""
    if not _is_the_only_face(space) or space.problem.ncf or not space.main.is_normal:
        return False
    locus, left = _as_far_as_solved(space, space.main)
    if len(locus) > 1:  # A step may have divided by a function that vanishes on some extremals.
        return False
    pivots = space.field.symbols(*space.main.stationary.pivots)
    unknowns = [*space.names[:-1], *space.problem.variables[1:]]
    return left is not None and (space.field.symbols(left) | pivots).isdisjoint(unknowns)
