"""Whether the generators of a field may obey an identity that it does not know. No count in it can then be trusted.

A field knows the identities between functions of one kind. Those between kinds, as in arctan(x) + arctan(1/x), and
those between nested roots, are looked for here. An identity of great height does not count; see `heights`.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import prod

import mpmath
import sympy as sp
from flint import fmpq, fmpq_mat

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Row, Scalar
from ocsym.algebra.exact.functions import Absolute, ordered
from ocsym.algebra.exact.heights import small_coordinates
from ocsym.algebra.exact.linear import coefficient_rows, relations, sparse
from ocsym.algebra.exact.points import Point
from ocsym.algebra.exact.reduction import HIGHEST_EXPONENT, HIGHEST_HARMONIC
from ocsym.algebra.exact.witnesses import Witness

# For exponentials, then for waves: the kinds of generator, the inverse functions, and the greatest height that counts.
_FAMILIES = ((("exp", "sinh"), (sp.log,), HIGHEST_EXPONENT), (("sin",), (sp.atan, sp.asin), HIGHEST_HARMONIC))
_PRIMES = 30  # A root that is independent fails to exist modulo about every second one.
_DIGITS = 60  # Of the constants among which a relation is sought.
_RELATION_STEPS = 10_000  # For PSLQ. Its default of 100 ends before it can rule out relations of the height asked.
_FIRST_PRIME, _PRIMES_APART = 100, 7  # A parameter is replaced by a prime this far on, which the data hardly holds.
_HIGHEST_DEGREE = 128  # Of an algebra of constant roots that is tested for being a field.


def _logarithms(field: Field, kinds: Sequence[str], inverses: tuple[sp.FunctionClass, ...]) -> list[Scalar]:
    """The arguments of the exponentials and the logarithms themselves; or the same for angles."""
    direct = [g.arguments[0] for g in field.generators if g.kind in kinds]
    return direct + [a for g, a in zip(field.generators, field.gens) if isinstance(g.expr, inverses)]


def _have_dependent_gradients(
    field: Field, members: Sequence[Scalar], names: Sequence[sp.Symbol], highest: int
) -> bool:
    """Whether small whole multiples of those that vary add up to a constant."""
    gradients = [gradient for a in members if (gradient := sparse(field.derive(a, v) for v in names))]
    rows = coefficient_rows(field, gradients, range(len(field.gens)))
    if not relations(rows):
        return False
    small: list[Row] = [{} for _ in rows]
    for key in {key for row in rows for key in row}:
        for row, vector in zip(small, small_coordinates([row.get(key, fmpq(0)) for row in rows], highest)[1]):
            row |= {(key, j): fmpq(n) for j, n in enumerate(vector) if n}
    return bool(relations(small))


def has_dependent_logarithms(field: Field) -> bool:
    """Whether some exponents and logarithms, or some angles, have gradients that are rationally dependent.

    By Ax's theorem, such functions obey no identity otherwise.

    So it is with angles and inverse angles.
    """
    return any(
        _have_dependent_gradients(field, _logarithms(field, kinds, inverses), field.variables, highest)
        for kinds, inverses, highest in _FAMILIES
    )


def _has_dependent_roots(field: Field) -> bool:
    """Whether a root seems to be a function of the other generators: it exists at every point modulo a prime."""
    roots = {i: g.arguments[0] for i, g in enumerate(field.generators) if g.kind == "root"}
    suspects = {i for i, base in roots.items() if not all(e.is_Symbol for e in field.letters(base))}
    suspects &= set(field.varying)
    for seed in range(_PRIMES):
        if suspects:
            suspects -= Point(field, seed).failed
    return bool(suspects)


def hides_identities(field: Field) -> bool:
    """Whether the functions of the variables may obey an identity that the field does not know."""
    return has_dependent_logarithms(field) or _has_dependent_roots(field)


def _are_dependent_numbers(numbers: Sequence[sp.Expr], highest: int) -> bool:
    """Whether small whole multiples of them add up to zero, to many digits. A complex number is not judged."""
    values = [Witness(0).real(number) for number in numbers]
    if None in values:
        return True
    with mpmath.workdps(_DIGITS):
        digits = [mpmath.mpf(value.mid().str(_DIGITS, radius=False)) for value in values if value is not None]
        largest = max(map(abs, digits))
        if any(abs(a) < largest * mpmath.mpf(10) ** (-_DIGITS // 2) for a in digits):
            return True
        return mpmath.pslq([a / largest for a in digits], maxcoeff=highest, maxsteps=_RELATION_STEPS) is not None


def _has_dependent_transcendentals(field: Field, constant: Sequence[int]) -> bool:
    """Whether constant logarithms or angles are dependent, as in arctan(1/2) + arctan(1/3) = Pi/4.

    That there are no other identities among such constants is Schanuel's conjecture.
    """
    parameters = ordered({symbol for i in constant for symbol in field.generators[i].expr.free_symbols})
    for kinds, inverses, highest in _FAMILIES:
        members = [a for a in _logarithms(field, kinds, inverses) if set(field.present(a)) <= set(constant)]
        if _have_dependent_gradients(field, members, parameters, highest):
            return True
        numbers = [field.expr(a) for a in members if not field.symbols(a)]
        if "sin" in kinds:
            if any((angle / sp.pi).is_Rational for angle in numbers):  # Its sine is algebraic.
                return True
            numbers.append(sp.pi)
        if len(numbers) > 1 and _are_dependent_numbers(numbers, highest):
            return True
    return False


def _has_dependent_radicals(field: Field, constant: Sequence[int]) -> bool:
    """Whether the constant roots fail to make a field, with numbers for the parameters.

    They make one if some element has an irreducible characteristic polynomial. Roots of coprime bases always do.
    """

    def is_plain(i: int) -> bool:
        g = field.generators[i]
        if g.kind != "root":
            return g.kind in ("cos", "cosh")
        is_root_of_unity = g.arguments[0] == -1 and g.degree > 2
        return not field.is_algebraic(g.arguments[0]) and not is_root_of_unity

    roots = [i for i in field.relations if i in constant]
    degrees = [field.relations[i].degrees()[i] for i in roots]
    if all(map(is_plain, roots)):
        return False
    if prod(degrees) > _HIGHEST_DEGREE:
        return True
    numbers = {i: sp.prime(_FIRST_PRIME + _PRIMES_APART * i) for i in constant if i not in roots}
    element = sum(field.polynomials[i] * sp.prime(k + 1) for k, i in enumerate(roots))
    monomials, matrix = [*product(*map(range, degrees))], []
    for monomial in monomials:
        image = reduce(lambda a, power: a * field.polynomials[power[0]] ** power[1], zip(roots, monomial), element)
        terms = field.split(field.reduce(image).subs(numbers), roots)
        matrix.append([terms.get(other, 0) for other in monomials])
    factors = fmpq_mat(matrix).charpoly().factor()[1]
    return factors[0][0].degree() < len(monomials)


def hides_constant_identities(field: Field, data: Sequence[Scalar]) -> bool:
    """Whether the numbers and parameters in some data may obey an identity that the field does not know.

    abs(a) counts as one name, if a occurs nowhere else.
    """
    constant = [i for i in range(len(field.gens)) if i not in field.varying]
    letters = sp.Tuple(*field.letters(*data))
    for kink in (field.generators[i].expr for i in constant if isinstance(field.generators[i].expr, ROUGH)):
        elsewhere = letters.xreplace({kink: sp.Dummy()}).free_symbols
        if letters.has(kink) and (not isinstance(kink, Absolute) or kink.free_symbols <= elsewhere):
            return True
    return _has_dependent_transcendentals(field, constant) or _has_dependent_radicals(field, constant)
