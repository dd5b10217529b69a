"""Laws in half angles, where the search has found them with the root of 1 - cos(a) or of 1 + cos(a).

The first root is sqrt(2)*abs(sin(a/2)). A law that holds it changes its sign where the angle passes zero. But unless
the data has that root too, nothing is known of it but its square. So the law also holds with sqrt(2)*sin(a/2) in its
place, and is then smooth.
"""

import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.real.kinks import radicands
from ocsym.algebra.writing.echelon import textbook_basis
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.laws import Laws


def _in_half_angles(power: sp.Pow) -> sp.Expr | None:
    """The smooth function that equals, up to its sign, an odd power of such a root. Any other power gives None."""
    if not power.exp.is_Rational or power.exp.q != 2:
        return None
    number, wave = power.base.as_coeff_Add()
    factor, cosine = wave.as_coeff_Mul()
    if not isinstance(cosine, sp.cos) or not number > 0 or abs(factor) != number:
        return None
    half = (sp.cos if factor > 0 else sp.sin)(cosine.args[0] / 2)
    return (sp.sqrt(2 * number) * half) ** power.exp.p


def in_half_angles(found: Laws) -> Laws:
    """The same laws, each without such roots if the data has none in a wave."""
    old = found.space
    roots = sp.Tuple(*old.field.letters(*found.laws)).atoms(sp.Pow)
    data = sp.Tuple(*map(standard, (old.problem.L, *old.problem.phi, *old.problem.ncf)))
    if not any(map(_in_half_angles, roots)) or sp.Tuple(*radicands(data)).has(sp.sin, sp.cos):
        return found
    formulas = [old.field.expr(law) for law in found.laws]
    formulas = [e.replace(lambda part: part.is_Pow, lambda power: _in_half_angles(power) or power) for e in formulas]
    space = PhaseSpace(old.problem, formulas, old.degree, old.is_forced)
    return Laws(space, [textbook_basis(space.field, [space.field(e)], space.names)[0] for e in formulas], found.degrees)
