"""The user's own functions on the normal extremals: whether one is conserved, and the bracket of two."""

import sympy as sp

from ocsym.algebra.fraction import ZERO, Scalar, dot, total
from ocsym.analysis.structure import bracket, gradients
from ocsym.errors import InputError
from ocsym.problem import Problem
from ocsym.stages.constraints import locus, restrict
from ocsym.stages.extremals import PhaseSpace
from ocsym.stages.generators import written
from ocsym.stages.pmp import pontryagin


def _without_controls(problem: Problem, expr: sp.Expr) -> sp.Expr:
    """With the optimal control put in, since a control has no equation of motion of its own."""
    if expr.has(*problem.controls):
        expr = expr.subs(pontryagin(problem, normal=True).control if not problem.bounds else {})
    if left := [u.name for u in problem.controls if expr.has(u)]:
        raise InputError(f"{left[0]} is not known as a function of the costates; write the expression without it")
    return expr.subs(problem._multiplier, -1)


def rate_of_change(problem: Problem, expr: sp.Expr, integrand: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The derivative of expr + Int(integrand, t) along the normal extremals, force included: 0 exactly for a law."""
    expr = _without_controls(problem, expr)
    space = PhaseSpace(problem, [expr, integrand, *problem.ncf])
    field = space.field
    law, force = field(expr), [field(f) for f in problem.ncf]
    slopes = [field.derive(law, p) for p in space.names[:-1]]
    faces = [face for face in space.faces if face.is_normal]
    if not faces:
        raise InputError("this problem has no normal extremals")
    if len(faces) > 1 and sp.Tuple(integrand, *problem.ncf).has(*problem.controls):
        raise InputError("the controls of this problem can jump, so a force that depends on them cannot be tested")
    for face in faces:
        rate = (
            face.rate(law)
            + field(integrand)
            + dot(force, (slope + slopes[0] * v for slope, v in zip(slopes[1:], face.data)))
        )
        if left := space.normal(restrict(space, locus(space, face), rate)):
            return (
                min((written(space, a, True) for a in (rate, left)), key=sp.count_ops)
                if face is space.main
                else (written(space, left, True))
            )
    return sp.S.Zero


def poisson_bracket(problem: Problem, f: sp.Expr, g: sp.Expr) -> sp.Expr:
    """{f, g} at fixed time. H stays as it is where that gives the same value on the extremals."""
    f, g = (_without_controls(problem, e) for e in (f, g))
    space = PhaseSpace(problem, [f, g], faces=False)
    field, main = space.field, space.main

    def hamiltonian_rate(a: Scalar) -> Scalar:
        """{a, H}: the rate, less what comes from time itself."""
        explicit = field.derive(a, problem.time) + field.derive(a, space.names[0]) * main.velocity[space.names[0]]
        return main.rate(a) - explicit

    a, b = field(f), field(g)
    (ax, ap), (bx, bp) = gradients(space, a), gradients(space, b)
    of_laws = bracket((ax, ap), (bx, bp))
    a_H, b_H = -ap.pop(0, ZERO), -bp.pop(0, ZERO)
    general = total([bracket((ax, ap), (bx, bp)), b_H * hamiltonian_rate(a), -a_H * hamiltonian_rate(b)])
    return written(space, of_laws if space.vanishes(general - of_laws, main, normal=True) else general, True)
