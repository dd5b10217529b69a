"""Noether's theorem: a symmetry gives  psi.X + G - H*T + Int((x'*T - X).ncf, t) = const  along every extremal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.errors import InputError
from ocsym.problem import Problem
from ocsym.stages.pmp.phase_space import PhaseSpace, momentum_degree
from ocsym.stages.pmp.walls import tangent
from ocsym.stages.symmetry.infinitesimals import Symmetry, components, law_of, residuals, symmetry_of, written


@dataclass(frozen=True)
class Law:
    """`expression` is constant along extremals; under a force, `expression + Int(integrand, t)` is.

    `degree` is that in the momenta. `name` is the kind of symmetry, where that is certain.
    """

    expression: sp.Expr
    degree: int = 1
    integrand: sp.Expr | None = None
    name: str | None = None


class NoSymmetry(InputError):
    """The generators leave this residual in the determining equations."""

    cause = "this is no symmetry of the problem: the determining equations leave the residual"

    def __init__(self, residual: sp.Expr) -> None:
        super().__init__(f"{self.cause} {residual}")
        self.residual = residual


def force_integrand(problem: Problem, symmetry: Symmetry, velocities: Sequence[sp.Expr]) -> sp.Expr | None:
    """The integrand (x'*T - X).ncf, if there is a force."""
    terms = [(v * symmetry.T - X) * f for v, X, f in zip(velocities, symmetry.X, problem.ncf)]
    return sp.Add(*terms) if terms else None


def completed(problem: Problem, symmetry: Symmetry, normal: bool) -> Symmetry:
    """The symmetry with the U and Psi that go with its T, X and G."""
    space = PhaseSpace(problem, components(symmetry))
    full = symmetry_of(space, law_of(space, symmetry), normal)
    return replace(symmetry, U=full.U, Psi=full.Psi)


def _check(space: PhaseSpace, symmetry: Symmetry, normal: bool) -> None:
    """Raise an InputError unless the generators solve the determining equations, and their law holds on every face."""
    field, law = space.field, law_of(space, symmetry)
    if residual := next(filter(None, residuals(space, symmetry, normal)), None):
        raise NoSymmetry(written(space, residual, normal))
    try:
        for expr in components(symmetry):
            space.main.restrict(field(expr))
    except ZeroDivisionError:
        raise InputError("this is no symmetry of the problem: it has a pole on every extremal") from None
    if space.problem.on_the_path and not tangent(space.problem, [field.expr(law)])[0]:
        raise InputError("this was not shown to be a symmetry of the problem: it may not keep the constraints")
    special_faces = space.faces[1:]
    if (special_faces or space.problem.on_the_path) and not field.symbols(law).isdisjoint(space.problem.controls):
        raise InputError("the controls of this problem can jump, so T, X and the gauge term must not depend on them")
    for face in special_faces:
        if not space.vanishes(face.rate(law), face, normal):
            raise NoSymmetry(written(space, face.restrict(face.rate(law)), normal))


def noether(problem: Problem, symmetry: Symmetry, normal: bool) -> Law:
    """The law of a symmetry, which is checked first. This is the paper's equation (12).

    >>> x, u = sp.symbols("x u")
    >>> zero, one = sp.S.Zero, sp.S.One
    >>> noether(Problem(u**2, [u], [x], [u]), Symmetry(T=one, X=[zero], U=[zero], Psi=[zero]), normal=True).expression
    -H
    """
    formula = sum(map(sp.Mul, problem.costates, symmetry.X), symmetry.G - problem.names.energy * symmetry.T)
    space = PhaseSpace(problem, components(symmetry), momentum_degree(problem, formula))
    _check(space, symmetry, normal)
    law = law_of(space, symmetry)
    monomials = space.field.split(space.field.parts(law)[0], space.indices[:-1])
    degree = max([1, *(int(sum(exponents)) for exponents in monomials)])
    integrand = force_integrand(problem, symmetry, problem.phi)
    if normal and integrand is not None:
        integrand = integrand.subs(problem.names.multiplier, -1)
    return Law(written(space, law, normal), degree, integrand)
