"""Whether the generators of a field may obey an identity that it does not know. No count in it can then be trusted."""

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.linear import coordinates, relations, sparse
from ocsym.algebra.points import Point


def has_dependent_logarithms(field: Field) -> bool:
    """Exponents and logarithms obey none unless their gradients are dependent over the rationals.

    So it is with angles and inverse angles.
    """
    variables = [v for tier in field.tiers for v in tier]
    pairs = list(zip(field.generators, field.gens))
    for direct, inverse in ((("exp", "sinh"), sp.log), (("sin",), (sp.atan, sp.asin))):
        members = [g.arguments[0] for g, _ in pairs if g.kind in direct]
        members += [a for g, a in pairs if isinstance(g.expr, inverse)]
        gradients = [gradient for a in members if (gradient := sparse(field.derive(a, v) for v in variables))]
        if relations(coordinates(field, gradients, range(len(pairs)))):
            return True
    return False


def _has_dependent_roots(field: Field) -> bool:
    """A root that is a function of the other generators exists at every point modulo a prime."""
    roots = {i: g.arguments[0] for i, g in enumerate(field.generators) if g.kind == "root"}
    suspects = {i for i, base in roots.items() if not all(e.is_Symbol for e in field.letters(base))}
    suspects &= set(field.depending(*(v for tier in field.tiers for v in tier)))
    for seed in range(30):
        if suspects:
            suspects -= Point(field, seed).failed
    return bool(suspects)


def hides_identities(field: Field) -> bool:
    algebraic = any(g.kind == "sin" and (g.expr.args[0] / sp.pi).is_Rational for g in field.generators)
    return algebraic or has_dependent_logarithms(field) or _has_dependent_roots(field)
