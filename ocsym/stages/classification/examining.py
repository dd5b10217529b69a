"""One problem, for general values of what is varied in it: how many laws it has, and where it may have more.

The count of the laws is valid at special values too, unless one of its steps fails there. There are three ways to fail.
Something that was divided by is zero. Or the functions of the controls, by which the equations were separated, become
dependent. Or the conditions that remain lose rank.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.fraction import Scalar, product
from ocsym.algebra.exact.functions import as_partial, definition_of, ordered, partial
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.exact.points import Point, independent_at
from ocsym.algebra.pde.counting import Count
from ocsym.algebra.pde.frames import Frame
from ocsym.algebra.special.suspects import Examination, Suspects, narrowed
from ocsym.algebra.special.unknowns import Varied
from ocsym.algebra.special.values import chosen_signs
from ocsym.errors import TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.faces import faces
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.determining import Determining, control_frame, determining_equations, of_degree_one
from ocsym.stages.symmetry.essential import space_of_the_lapses

_ORDERS = {1: 12, 2: 7, 3: 5}  # Of the derivatives of an arbitrary function, by its number of arguments.


@dataclass(frozen=True)
class Examined:
    """The `dimension` of the laws, with products and without the constant, and the `suspects`."""

    dimension: float
    suspects: Suspects = Suspects()


def _high_derivatives(problem: Problem) -> list[sp.Expr]:
    """The derivatives of arbitrary functions that an exact count may meet. A field holds only the first few."""
    data = sp.Tuple(*map(standard, (problem.L, *problem.phi, *problem.ncf)))
    bound = {v for point in data.atoms(sp.Subs) for v in point.variables}
    forms = (as_partial(call) for call in ordered(data.atoms(AppliedUndef, sp.Subs)) if not definition_of(call))
    calls = {(form.function, form.arguments): None for form in forms if form and bound.isdisjoint(form.arguments)}
    return [
        partial(function, slots, arguments)
        for function, arguments in calls
        for order in range(_ORDERS.get(len(arguments), 0) + 1)
        for slots in combinations_with_replacement(range(len(arguments)), order)
    ]


def space_of(problem: Problem, degree: int) -> PhaseSpace:
    """The space in which `analyze` counts. Under a force it is that of the first integrals."""
    derivatives = _high_derivatives(problem)
    space = PhaseSpace(problem, derivatives, degree, is_forced=bool(problem.ncf))
    by_lapses = space_of_the_lapses(space) if degree == 1 else None
    return by_lapses.holding(derivatives) if by_lapses else space


def signs_of(space: PhaseSpace, varied: Varied) -> list[sp.Expr]:
    """The signs of varied names that the count takes for granted, as it does that of a in sqrt(a^2) or in (a*x)^n."""
    problem = space.problem
    return [e for e in chosen_signs(space.field, problem.L, *problem.phi, *problem.ncf) if varied.occurs_in(e)]


def regularity(space: PhaseSpace) -> tuple[int, int, bool]:
    """The ranks of the first and second derivatives of H in the controls, and whether there are normal extremals."""
    first, second = len(space.main.stationary.rows), len(independent_at(Point(space.field), space.hessian))
    return first, second, any(face.is_normal for face in space.faces)


def has_movable_faces(problem: Problem, varied: Varied) -> bool:
    """Whether a control can rest elsewhere than on a bound, so that special values might take that face away."""
    parts = (e.as_independent(*problem.controls, as_Add=True)[1] for e in (problem.L, *problem.phi))
    shapes = (part.as_independent(*problem.controls, as_Add=False)[1] for part in parts)
    return varied.occurs_in(sp.Tuple(*shapes)) and bool(faces(replace(problem, bounds={}), 1).special)


def _equations(space: PhaseSpace, degree: int) -> tuple[Determining, Frame | None]:
    if degree == 1:
        return of_degree_one(space, essential=True), control_frame(space)
    return determining_equations(space, degree), None


def _counted(space: PhaseSpace, degree: int) -> Examined:
    """The number of laws when nothing is left to vary. A count modulo a prime is then enough."""
    determining, frame = _equations(space, degree)
    count = Count(determining.system, frame)
    count.improve()
    if not count.is_final:
        raise TooLarge("the count ran out of steps")
    return Examined(count.bound - 1)


def _functions_of_the_controls(space: PhaseSpace, determining: Determining) -> Iterator[list[Scalar]]:
    """The functions that were taken to be independent. Those that go with different powers of the momenta are so."""
    gens = [space.field.gens[i] for i in space.fibre]
    is_momentum = [i in space.indices for i in space.fibre]
    for monomials in determining.separated_by:
        groups = defaultdict(list)
        for monomial in monomials:
            of_the_momenta = tuple(k for k, chosen in zip(monomial, is_momentum) if chosen)
            of_the_controls = tuple(0 if chosen else k for k, chosen in zip(monomial, is_momentum))
            groups[of_the_momenta].append(product(of_the_controls, gens))
        yield from (group for group in groups.values() if len(group) > 1)


def _divisors_of_the_problem(space: PhaseSpace) -> list[Scalar]:
    """The pivots of dH/du and of the Hessian, the denominators in the data, and the constant bases of its powers."""
    field = space.field
    pivots = [*Span(space.hessian).pivots, *(pivot for face in space.faces for pivot in face.stationary.pivots)]
    data = [a for face in space.faces for a in (*face.data, *face.force)]
    data += [a for generator in field.generators for a in generator.arguments]
    bases = (g.arguments[0] for g in field.generators if g.kind in ("log", "root", "power"))
    pivots += [base for base in bases if field.symbols(base).isdisjoint(field.variables)]
    return [*pivots, *(field.cancel(field.parts(a)[1]) for a in data)]


def examine(space: PhaseSpace, varied: Varied, degree: int) -> Examined:
    """The count and the suspects. It raises TooLarge if the exact computation swells."""
    if not varied.parameters and varied.function is None:
        return _counted(space, degree)
    field, problem = space.field, space.problem
    with field.noting_divisors() as noted:
        determining, frame = _equations(space, degree)
        finite = narrowed(determining.system, frame, varied)
    if finite is None:
        return Examined(math.inf)
    free, conditions = finite
    every = field.distinct([*_divisors_of_the_problem(space), *map(field.cancel, field.distinct(noted))])
    divisors = field.distinct(factor for a in every for factor, _ in field.factor(a))
    examination, rank = Examination(field, varied, divisors), conditions.rank()
    suspects = examination.singularities() | examination.drops(conditions, rank)
    for divisor in divisors:
        suspects |= examination.dependence([divisor], problem.variables)
    for functions in _functions_of_the_controls(space, determining):
        suspects |= examination.dependence(functions, problem.controls)
    return Examined(free - rank - 1, suspects)
