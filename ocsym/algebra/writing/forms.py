"""Elements of a field, written as a textbook would write them.

The field's own form is one expanded fraction in independent generators. Here that is undone: terms are collected,
each coefficient is cancelled by itself, and multiple angles, joint exponentials and powers of radicals come back.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ocsym.algebra.exact.atoms import is_power, outermost
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import MONOMIAL, ZERO, Fraction, Monomial, Scalar, combine, dot, length, size, total
from ocsym.algebra.writing.harmonics import Angle, angles, harmonics

Term = list[sp.Expr]  # Its factors, kept apart so that SymPy does not multiply a number into a sum.

_LONGEST_FACTORED = 300  # Terms in a numerator. To factor a longer one takes time, and nobody reads it.
_LONGEST_BALANCED = 6  # Terms in a factor whose sign is left to SymPy's order, when as many are negative as positive.


def tidy(field: Field, a: Scalar, collected: Sequence[sp.Symbol] = ()) -> sp.Expr:
    """The element as an expression: collected in the exponentials and waves of time, then in some symbols.

    Time is the last tier of the field.

    >>> t, x = sp.symbols("t x")
    >>> field = Field([sp.sin(t), x], [[x], [t]])
    >>> tidy(field, field(x - 2 * x * sp.sin(t) ** 2))
    x*cos(2*t)
    """
    if type(a) is not Fraction:
        return sp.Rational(int(a.p), int(a.q))
    timed = _of_time_alone(field, a)
    growths = [i for i in timed if field.generators[i].kind == "exp" and isinstance(field.expressions[i], sp.exp)]
    waves = [angle for angle in angles(field) if not set(angle).isdisjoint(timed)]
    if waves and len(_split(field, a, growths)) > 1:  # Unless one exponential multiplies all, the waves stand outside.
        growths = []
    terms: list[Term] = []
    for powers, part in _split(field, a, growths).items():
        series = _fourier(field, part, waves) or [(sp.S.One, part)]
        inner = [term for wave, c in series for term in _times(_collected(field, c, collected), wave)]
        exponent = dot(map(fmpq, powers), (field.generators[i].arguments[0] for i in growths))
        terms += _times(inner, sp.exp(tidy(field, exponent)))
    return _sum(terms)


def _of_time_alone(field: Field, a: Scalar) -> list[int]:
    """The generators in an element that depend on time and on no other variable."""
    if not field.tiers:
        return []
    *others, time = field.tiers
    present, moving = field.present(a), field.depending(*(v for tier in others for v in tier))
    return [i for i in field.depending(*time) if i in present and i not in moving]


def _collected(field: Field, a: Scalar, symbols: Sequence[sp.Symbol]) -> list[Term]:
    """One term for each monomial in the symbols."""
    terms = []
    for powers, coefficient in _split(field, a, [field.index[symbol] for symbol in symbols]).items():
        monomial = sp.Mul(*(symbol ** int(k) for symbol, k in zip(symbols, powers) if k))
        terms += _times(_with_multiple_angles(field, coefficient), monomial)
    return terms


def _times(terms: list[Term], factor: sp.Expr) -> list[Term]:
    """A sum times a factor, which stays outside its bracket."""
    if factor == 1:
        return terms
    return [[*terms[0], factor]] if len(terms) == 1 else [[_sum(terms), factor]]


def _sum(terms: Sequence[Term]) -> sp.Expr:
    return sp.Add(*map(_product, terms))


def _with_roots_joined(product: sp.Expr) -> sp.Expr:
    """The product with sqrt(1 - r^2) for sqrt(1 - r)*sqrt(1 + r): equal powers join if that gives a binomial."""
    factors = sp.Mul.make_args(product)
    roots = [f for f in factors if is_power(f) and f.base.is_Add and all(e.is_Symbol for e in outermost(f.base))]
    for first, second in combinations(roots, 2):
        if first.exp == second.exp and len((radicand := sp.expand(first.base * second.base)).args) == 2:
            others = (f for f in factors if f not in (first, second))
            return _with_roots_joined(sp.Mul(*others, radicand**first.exp))
    return product


def _product(factors: Term) -> sp.Expr:
    """The product, with x*x^a as x^(a + 1)."""
    product = _with_roots_joined(sp.Mul(*factors))
    if not any(f.is_Pow and not f.exp.is_Number for f in product.args):
        return product
    powers: dict[sp.Expr, sp.Expr] = defaultdict(int)
    for base, exponent in (f.as_base_exp() for f in sp.Mul.make_args(product)):
        powers[base] += exponent
    return sp.Mul(*(base**exponent for base, exponent in powers.items()))


def _split(field: Field, a: Scalar, indices: Sequence[int]) -> dict[Monomial, Scalar]:
    """The coefficients of a Laurent polynomial in the generators; if `a` is none, then `a` whole."""
    top, bottom = (field.split(p, indices) for p in field.parts(a))
    if len(bottom) > 1:
        return {(0,) * len(indices): a}
    ((shift, divisor),) = bottom.items()
    return {tuple(k - s for k, s in zip(monomial, shift)): c / divisor for monomial, c in top.items()}


def _with_multiple_angles(field: Field, a: Scalar) -> list[Term]:
    """The formula with sums and multiples of angles, if that is no longer."""
    plain, present = _by_atoms(field, a), field.present(a)
    series = _fourier(field, a, [angle for angle in angles(field) if not set(angle).isdisjoint(present)])
    if not series or sum(length(c) for _, c in series) > size(a) + 1:
        return plain
    other = [[*term, wave] for wave, c in series for term in _by_atoms(field, c)]
    return min(other, plain, key=lambda terms: sp.count_ops(_sum(terms)))


def _fourier(field: Field, a: Scalar, chosen: Sequence[Angle]) -> list[tuple[sp.Expr, Scalar]]:
    """The Fourier series of a polynomial in the sines and cosines of some angles; nothing if `a` is none."""
    indices = [i for angle in chosen for i in angle]
    if not indices or any(field.parts(a)[1].degrees()[i] for i in indices):
        return []
    arguments = [field.generators[sine].arguments[0] for sine, _ in chosen]
    series = []
    for harmonic, c in combine((c, harmonics(powers)) for powers, c in _split(field, a, indices).items()).items():
        argument = tidy(field, dot(map(fmpq, harmonic.multiples), arguments))
        series.append((sp.sin(argument) if harmonic.is_sine else sp.cos(argument), c))
    return series


def _join_the_radicand(field: Field, c: Scalar, i: int) -> tuple[Scalar, int]:
    """The coefficient without the powers of the radicand of generator i, and the power of the root that they make.

    So (1 - x^2)*sqrt(1 - x^2) becomes one power, and 1 - sin(x)^2 becomes cos(x)^2.
    """
    g = field.generators[i]
    degree = g.degree if g.kind == "root" else 2
    radicand, power = field.gens[i] ** degree, 0
    if size(radicand) > MONOMIAL:  # SymPy joins a single term by itself.
        while not field.parts(c)[0] % radicand.top:
            c, power = c / radicand, power + degree
        while not field.parts(c)[1] % radicand.top:
            c, power = c * radicand, power - degree
    return c, power


def _by_atoms(field: Field, a: Scalar) -> list[Term]:
    """Split by the atoms that vary, other than sines, and put exponentials together."""
    present = field.present(a)
    kinds = {i: field.generators[i].kind for i in present}
    exponentials = [i for i in present if kinds[i] == "exp"]
    outer = [
        i for i in present if i in exponentials or (i in field.varying and kinds[i] not in ("symbol", "sin", "sinh"))
    ]
    roots = [i for i in field.relations if i in field.varying and (i in present or field.generators[i].kind != "root")]
    terms = []
    for monomial, c in _split(field, a, outer).items():
        powers = dict(zip(outer, map(int, monomial)))
        exponents = [field.generators[i].arguments[0] * powers.pop(i) for i in exponentials]
        factors = [field.exponential(total(exponents), lambda e: tidy(field, e))] if exponents else []
        for i in roots:
            if type(c) is Fraction:
                c, more = _join_the_radicand(field, c, i)
                powers[i] = powers.get(i, 0) + more
        factors += [field.expressions[i] ** k for i, k in powers.items() if k]
        terms += [_fraction(field, part) + factors for part in _partial_fractions(field, c)]
    return terms


def _partial_fractions(field: Field, a: Scalar) -> list[Scalar]:
    """The polynomial part, and those poles whose numerators can be read off, if that is shorter."""
    if type(a) is not Fraction or len(a.bottom) <= 2:  # A binomial below reads well as it is.
        return [a]
    parts, rest = [], a
    for factor, multiplicity in a.bottom.factor()[1]:
        pole, (top, bottom) = factor**multiplicity, field.parts(rest)
        cofactor, remainder = divmod(bottom, pole)
        if remainder or len(factor) == 1:
            continue
        numerator, remainder = divmod(top % pole, cofactor % pole)
        if not remainder:
            parts.append(field.quotient(numerator, pole))
            rest -= parts[-1]
    if rest:
        parts.append(rest)
    return parts if sum(len(field.parts(part)[0]) for part in parts) < len(a.top) else [a]


def _numerator_factors(top: fmpq_mpoly) -> list[tuple[fmpq_mpoly, int]]:
    """The factors of a numerator if they are shorter, and else its common monomial and the rest."""
    if 2 < len(top) < _LONGEST_FACTORED:
        factors = top.factor()[1]
        if sum(len(f) for f, _ in factors if len(f) > 1) <= len(top):
            return factors
    content = top.term_content()
    return [(content, 1), (top / content, 1)]


def primitive(field: Field, polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """The multiple that has coprime whole coefficients, most of them positive."""
    content = ZERO
    for c in polynomial.coeffs():
        content = content.gcd(c)
    balance = sum(1 if c > 0 else -1 for c in polynomial.coeffs())
    is_negative = balance < 0
    if balance == 0 and len(polynomial) <= _LONGEST_BALANCED:
        is_negative = field.expr(field.cancel(polynomial)).could_extract_minus_sign()
    return polynomial / (-content if is_negative else content)


def _fraction(field: Field, a: Scalar) -> Term:
    """A number, times the factors of the numerator, over those of the denominator."""
    if type(a) is not Fraction:
        return [tidy(field, a)]
    below = a.bottom.factor()[1] if len(a.bottom) > 1 else [(a.bottom, 1)]
    number, term = a.top.leading_coefficient(), []
    for factor, power in [*_numerator_factors(a.top), *((f, -int(k)) for f, k in below)]:
        natural = primitive(field, factor)
        number /= natural.leading_coefficient() ** int(power)
        term.append(field.expr(field.cancel(natural)) ** int(power))
    return [tidy(field, number), *term]


def without_minus(product: sp.Expr) -> sp.Expr:
    """The product with its minus sign taken into a bracket: a*(1 - a) for -a*(a - 1)."""
    sums = [factor for factor in sp.Mul.make_args(product) if factor.is_Add]
    if product.is_Mul and product.could_extract_minus_sign() and sums:
        return (-product / sums[0]) * -sums[0]
    return product
