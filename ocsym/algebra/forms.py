"""Elements of a field, written as a textbook would write them.

The field's own form is one expanded fraction in independent generators. Here that is undone: terms are collected,
each coefficient is cancelled by itself, and multiple angles, joint exponentials and powers of radicals come back.
"""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, ZERO, Fraction, Monomial, Scalar, dot, size, total

Term = list[sp.Expr]  # Its factors, kept apart so that SymPy does not multiply a number into a sum.


def tidy(field: Field, a: Scalar, collected: Sequence[sp.Symbol] = ()) -> sp.Expr:
    """The element as an expression, collected in some symbols."""
    if type(a) is not Fraction:
        return sp.Rational(int(a.p), int(a.q))
    terms: list[Term] = []
    indices = [field.index[symbol] for symbol in collected]
    for monomial, c in _split(field, a, indices).items():
        inner, outer = _waves(field, c), [s ** int(k) for s, k in zip(collected, monomial) if k]
        terms += [[_sum(inner), *outer]] if outer and len(inner) > 1 else [term + outer for term in inner]
    return _sum(terms)


def _sum(terms: Sequence[Term]) -> sp.Expr:
    return sp.Add(*map(_product, terms))


def _product(factors: Term) -> sp.Expr:
    """With x*x^a as x^(a + 1)."""
    product = sp.Mul(*factors)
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


def _waves(field: Field, a: Scalar) -> list[Term]:
    """With sums and multiples of angles: always for angles in time alone, and for others if that is no longer."""
    sines = [i for i, g in enumerate(field.generators) if g.kind == "sin"]
    present = field.present(a) if sines else []
    angles = [(i, field.present(*field.slopes(i))[0]) for i in sines]
    angles = [pair for pair in angles if not set(pair).isdisjoint(present)]
    moving = field.depending(*(v for tier in field.tiers[:-1] for v in tier))
    timed = [pair for pair in angles if pair[0] not in moving]
    if timed and (series := _fourier(field, a, timed)):
        return [term + [wave] for wave, c in series for term in _grouped(_waves(field, c))]
    plain = _outer(field, a)
    if angles and (series := _fourier(field, a, angles)) and sum(size(c) or 2 for _, c in series) <= size(a):
        other = [term + [wave] for wave, c in series for term in _outer(field, c)]
        return min(other, plain, key=lambda terms: sp.count_ops(_sum(terms)))
    return plain


def _grouped(terms: list[Term]) -> list[Term]:
    return terms if len(terms) == 1 else [[_sum(terms)]]


def _fourier(field: Field, a: Scalar, angles: Sequence[tuple[int, int]]) -> list[tuple[sp.Expr, Scalar]]:
    """The Fourier series of a polynomial in the sines and cosines of the angles; nothing if `a` is none."""
    indices = [i for pair in angles for i in pair]
    if any(a.bottom.degrees()[i] for i in indices):
        return []
    series: dict[tuple[Monomial, bool], list[Scalar]] = defaultdict(list)
    for monomial, c in _split(field, a, indices).items():
        waves = {(0,) * len(angles): ONE}  # With z = exp(i*angle): cos = (z + 1/z)/2, and i*sin = (z - 1/z)/2.
        for n, power in enumerate(monomial):
            for _ in range(power):
                old, waves = waves, defaultdict(fmpq)
                for v, w in old.items():
                    for step in (1, -1):
                        waves[(*v[: n // 2], v[n // 2] + step, *v[n // 2 + 1 :])] += w * (1 if n % 2 else step) / 2
        sines = int(sum(monomial[::2]))
        for v, w in waves.items():
            if v >= (0,) * len(v):
                series[v, sines % 2 == 1].append(c * w * (2 if any(v) else 1) * (-1) ** (sines // 2))
    arguments = [field.generators[i].arguments[0] for i, _ in angles]
    sums = ((v, odd, total(cs)) for (v, odd), cs in series.items())
    return [((sp.sin if odd else sp.cos)(tidy(field, dot(map(fmpq, v), arguments))), c) for v, odd, c in sums if c]


def _outer(field: Field, a: Scalar) -> list[Term]:
    """Split by the atoms that vary, other than sines, and put exponentials together."""
    present = field.present(a)
    moving = field.depending(*(v for tier in field.tiers for v in tier))
    kinds = {i: field.generators[i].kind for i in present}
    outer = [i for i in present if kinds[i] == "exp" or (i in moving and kinds[i] not in ("symbol", "sin", "sinh"))]
    terms = []
    for monomial, c in _split(field, a, outer).items():
        powers = dict(zip(outer, map(int, monomial)))
        exponents = [field.generators[i].arguments[0] * powers.pop(i) for i in outer if kinds[i] == "exp"]
        factors = [field.exponential(total(exponents), lambda e: tidy(field, e))] if exponents else []
        for i in field.relations:  # A radicand that divides the coefficient joins the power of its root.
            g = field.generators[i]
            if i in moving and type(c) is Fraction and (i in present or g.kind != "root"):
                degree = g.degree if g.kind == "root" else 2
                radicand = field.gens[i] ** degree
                for sign, part in ((1, 0), (-1, 1)) if size(radicand) > 2 else ():
                    while not field.parts(c)[part] % radicand.top:
                        c, powers[i] = c / radicand**sign, powers.get(i, 0) + sign * degree
        factors += [field.expressions[i] ** k for i, k in powers.items()]
        terms += [_fraction(field, part) + factors for part in _partial_fractions(field, c)]
    return terms


def _partial_fractions(field: Field, a: Scalar) -> list[Scalar]:
    """The polynomial part, and those poles whose numerators can be read off, if that is shorter."""
    if type(a) is not Fraction or len(a.bottom) < 3:
        return [a]
    parts, rest = [], a
    for f, k in a.bottom.factor()[1]:
        top, bottom = field.parts(rest)
        cofactor, remainder = divmod(bottom, f**k)
        if not remainder and len(f) > 1:
            numerator, remainder = divmod(top % f**k, cofactor % f**k)
            if not remainder:
                parts.append(field.quotient(numerator, f**k))
                rest -= parts[-1]
    parts += [rest] if rest else []
    return parts if sum(len(field.parts(p)[0]) for p in parts) < len(a.top) else [a]


def _fraction(field: Field, a: Scalar) -> Term:
    """The denominator in factors; the numerator too if that is shorter, else with its content in front."""
    if type(a) is not Fraction:
        return [tidy(field, a)]
    content = a.top.term_content()
    above: list[tuple[fmpq_mpoly, int]] = [(content, 1), (a.top / content, 1)]
    if 2 < len(a.top) < 300:
        factors = a.top.factor()[1]
        if sum(len(f) for f, _ in factors if len(f) > 1) < len(a.top):
            above = factors
    below = a.bottom.factor()[1] if len(a.bottom) > 1 else [(a.bottom, 1)]
    number, term = a.top.leading_coefficient(), []
    for f, k in [*above, *((f, -int(k)) for f, k in below)]:
        scale = ZERO
        for c in f.coeffs():
            scale = scale.gcd(c)
        written = field.expr(field.cancel(f / scale))
        sign = -1 if written.could_extract_minus_sign() else 1
        number /= (f.leading_coefficient() / scale * sign) ** int(k)
        term.append((written if sign > 0 else -written) ** int(k))
    return [tidy(field, number), *term]
