"""One problem, for general values of what is varied in it: how many laws it has, and where it may have more.

The count of the laws is valid at special values too, unless one of its steps fails there. There are three ways to fail.
Something that was divided by is zero. Or the functions of the controls, by which the equations were separated, become
dependent. Or the conditions that remain lose rank.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.exact.fraction import Scalar, product
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.exact.points import Point, independent_at
from ocsym.algebra.pde.counting import Count
from ocsym.algebra.pde.frames import Frame
from ocsym.algebra.special.suspects import Examination, Suspects, narrowed
from ocsym.algebra.special.unknowns import Varied
from ocsym.errors import TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.faces import faces
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.determining import Determining, control_frame, determining_equations, of_degree_one
from ocsym.stages.symmetry.essential import space_of_the_lapses


@dataclass(frozen=True)
class Examined:
    """The `dimension` of the laws, with products and without the constant, and the `suspects`."""

    dimension: float
    suspects: Suspects = Suspects()


def space_of(problem: Problem, degree: int) -> PhaseSpace:
    """The space in which `analyze` counts. Under a force it is that of the first integrals."""
    space = PhaseSpace(problem, is_forced=bool(problem.ncf))
    return (space_of_the_lapses(space) or space) if degree == 1 else space.for_degree(degree)


def regularity(space: PhaseSpace) -> tuple[int, int, bool]:
    """The ranks of the first and second derivatives of H in the controls, and whether there are normal extremals."""
    first, second = len(space.main.stationary.rows), len(independent_at(Point(space.field), space.hessian))
    return first, second, any(face.is_normal for face in space.faces)


def has_movable_faces(problem: Problem, varied: Varied) -> bool:
    """Whether a control can rest elsewhere than on a bound, so that special values might take that face away."""
    terms = (term for e in (problem.L, *problem.phi) for term in sp.Add.make_args(e) if term.has(*problem.controls))
    return varied.occurs_in(sp.Tuple(*terms)) and bool(faces(replace(problem, bounds={}), 1).special)


def _equations(space: PhaseSpace, degree: int) -> tuple[Determining, Frame | None]:
    if degree == 1:
        return of_degree_one(space, essential=True), control_frame(space)
    return determining_equations(space, degree), None


def _counted(space: PhaseSpace, degree: int) -> Examined:
    """With nothing left to vary, a count modulo a prime is enough."""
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
    """The pivots of the stationary condition and of the Hessian, and the denominators of the data and of its atoms."""
    field = space.field
    pivots = [*Span(space.hessian).pivots, *(pivot for face in space.faces for pivot in face.stationary.pivots)]
    data = [a for face in space.faces for a in (*face.data, *face.force)]
    data += [a for generator in field.generators for a in generator.arguments]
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
