"""What the shown laws need beyond the problem's own: the signs under their roots, and their new denominators."""

from collections.abc import Iterable, Sequence

import sympy as sp

from ocsym.algebra.exact.atoms import denominators, is_power, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Scalar, are_proportional, size
from ocsym.algebra.exact.functions import Absolute
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero
from ocsym.algebra.real.kinks import breaks, factors, radicands
from ocsym.algebra.writing.forms import tidy
from ocsym.errors import TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.faces import faces
from ocsym.stages.pmp.phase_space import Face, PhaseSpace, force_on
from ocsym.stages.pmp.walls import walls
from ocsym.stages.symmetry.checking import Checked
from ocsym.stages.symmetry.infinitesimals import components, control_generators


def _positive_already(field: Field, data: sp.Tuple) -> list[Scalar]:
    """The radicands and the arguments of the logarithms of the data. The problem has no meaning where they are not."""
    calls = (call for call in data.atoms(sp.Pow, sp.log) if is_power(call) or isinstance(call, sp.log))
    arguments = (field(call.args[0]) for call in calls if field.holds([call.args[0]]))
    return [a for a in arguments if size(a)]


def _signs(space: PhaseSpace, formulas: Sequence[sp.Expr], implied: Sequence[Scalar]) -> list[sp.Expr]:
    """The user's assumptions, the ends of the domain, and the further signs that were taken to simplify roots."""
    field, problem = space.field, space.problem
    signs = [*problem.positive, *control_set(problem).domain_ends]
    # The field may have taken further signs, for an abnormal face or for a law that is not shown.
    for expr in field.sibling(formulas).taken if field.taken else ():
        if is_nonnegative(expr, signs):
            continue
        try:
            value = field(expr)
        except TooLarge:
            signs.append(expr)
            continue
        if not any(are_proportional(value, a) for a in implied):
            signs.append(tidy(field, value))
    return signs


def _poles(field: Field, scalars: Iterable[Scalar]) -> list[Scalar]:
    """The irreducible factors of their denominators."""
    denominators = field.distinct(field.parts(a)[1] for a in scalars if size(a))
    return field.distinct(factor for below in denominators for factor, _ in field.factor(field.cancel(below)))


def _with_arguments(field: Field, scalars: Sequence[Scalar]) -> list[Scalar]:
    """The scalars with the arguments of their atoms, so that the pole of exp(1/x) is seen."""
    return [*scalars, *(a for i in field.present(*scalars) for a in field.generators[i].arguments)]


def _poles_in_the_fibre(space: PhaseSpace, generators: Sequence[Scalar]) -> list[Scalar]:
    """The poles of the generators of a symmetry that involve neither time nor a state.

    Where only special controls are normal, U is one of many, and its poles in the controls say nothing.
    """
    ignored = [*space.coordinates, *(() if space.main.is_normal else space.problem.controls)]
    return [pole for pole in _poles(space.field, generators) if space.field.symbols(pole).isdisjoint(ignored)]


def _drops_at_special_states(face: Face, laws: Sequence[Scalar]) -> list[Scalar]:
    """The poles of U at which dH/du loses rank. The rate of a law is U.dH/du, so it can fail only there.

    The faces cover the drops of rank at generic states. Those at special states, as for phi = x*u, are assumed away.
    """
    space, field = face.space, face.space.field
    pivots = [factor for pivot in face.stationary.pivots for factor, power in field.factor(pivot) if power > 0]
    suspects = [pivot for pivot in pivots if not field.symbols(pivot).isdisjoint(space.coordinates)]
    if not face.is_normal:
        suspects = [pivot for pivot in suspects if field.symbols(pivot).isdisjoint(space.problem.controls)]
    if not suspects:
        return []
    U = (a for law in laws for a in control_generators(face, face.balance(law)))
    return [pole for pole in _poles(field, U) if pole in suspects]


def _new_poles(shown: Checked, generators: Sequence[sp.Expr], implied: Sequence[Scalar]) -> list[sp.Expr]:
    """The denominators of the laws and their generators that the problem itself does not have."""
    space, field = shown.space, shown.space.field
    known = _poles(field, [*_with_arguments(field, [*space.main.data, *space.main.force]), *(1 / a for a in implied)])
    laws = [field(law) for law in shown.laws]
    poles = [*_poles(field, _with_arguments(field, laws)), *_poles_in_the_fibre(space, [*map(field, generators)])]
    poles += [pole for face in space.faces for pole in _drops_at_special_states(face, shown.homogeneous)]
    written = (tidy(field, pole) for pole in field.distinct(poles) if pole not in known)
    formulas = (e.args[0] if isinstance(e, Absolute) else e for e in written)
    return [e for e in formulas if not e.is_Pow and not is_nonzero(e)]  # A root vanishes only at the end of its domain.


def _where_the_data_ends_at_a_wall(problem: Problem, data: sp.Tuple) -> list[sp.Expr]:
    """The factors of constraints at whose zeros the data has a root or a pole. No law need hold on those walls."""
    singular = {s * f for g in (*radicands(data), *denominators(data)) for f, _ in factors(g) for s in (1, -1)}
    gaps = (standard(c.gap) for c in problem.on_the_path if not c.gap.has(*problem.controls))
    found = (f for gap in gaps for f, power in factors(gap) if power.is_positive and f.has(*problem.states))
    return [f for f in found if f in singular and not is_nonzero(f, control_set(problem).admissible)]


def _as_positive(expr: sp.Expr) -> sp.Rel:
    return sp.Lt(-expr, 0, evaluate=False) if (-expr).is_Symbol else sp.Gt(expr, 0, evaluate=False)


def assumptions(shown: Checked) -> list[sp.Rel]:
    """The inequalities under which the laws were shown to hold: first the signs, then what must not vanish."""
    space, problem = shown.space, shown.space.problem
    controls = control_set(problem)
    force = [*map(standard, force_on(problem, None)[0])] if space.is_forced else []
    data = sp.Tuple(*map(standard, controls.data), *force)
    generators = [e for symmetry in shown.symmetries for e in components(symmetry)]
    special = faces(problem, space.degree)
    on_the_boundaries = [value for face in special.special for value in face.values.values()] if controls.gaps else []
    implied = _positive_already(space.field, data + tuple(map(standard, on_the_boundaries)))
    normal = (face for face, there in zip(special.special, space.faces[1:]) if there.is_normal)
    on_the_faces = [e for face in normal for e in face.data]
    signs = [*_signs(space, [*data, *on_the_faces, *shown.laws, *generators], implied), *special.provided]
    signs += [g for wall in (walls(problem) if problem.on_the_path else ()) for g in wall.provided]
    poles = [e for e in _new_poles(shown, generators, implied) if e not in signs and -e not in signs]
    nonzero = [*poles, *controls.breaks, *(g for g in special.avoided if Field([g])(g))]
    nonzero += _where_the_data_ends_at_a_wall(problem, data) if shown.laws else []
    nonzero += [g for f in force for g in breaks(f, problem.variables, problem.positive)]
    return [*map(_as_positive, dict.fromkeys(signs)), *(sp.Ne(e, 0, evaluate=False) for e in dict.fromkeys(nonzero))]
