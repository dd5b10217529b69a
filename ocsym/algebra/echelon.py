"""The basis of a space of functions that a reader expects: sparse, simplest first, with small whole coefficients.

Each function is a polynomial in some *marks*. In a reduced echelon basis that pivots on the most complicated term,
every function is as simple as it can be, and holds no multiple of a simpler one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.forms import angles, harmonics, tidy
from ocsym.algebra.fraction import ONE, ZERO, Monomial, Row, Scalar, combine, dot, size
from ocsym.algebra.linear import Span


class Key(NamedTuple):
    """A term. Keys sort by complexity: time, then degree, then the order of the marks. The last mark is a constant."""

    timed: bool
    degree: int
    mark: Monomial  # From the last but one to the first.
    rest: object


def terms(field: Field, functions: Sequence[Scalar], marks: Sequence[sp.Symbol]) -> list[Row]:
    """The functions as rows over the constants. Angles enter by their harmonics, so that cos(2*t) is one term."""
    indices = [field.index[mark] for mark in marks]
    moving = [i for i in field.depending(*(v for tier in field.tiers for v in tier)) if i not in indices]
    timed = field.depending(*field.tiers[-1])
    slots: dict[Monomial, dict[int, Scalar]] = {}
    for k, function in enumerate(functions):
        top, bottom = field.parts(function)
        for mark, c in field.split(top, indices).items():
            slots.setdefault(mark, {})[k] = c * field.wrap(field.unit, bottom)
    rows: list[list[tuple[Scalar, Row]]] = [[] for _ in functions]
    for mark, members in slots.items():
        tops, bottom = field.clear(members.values())
        waves = [i for s, c in angles(field) if s in moving and not bottom.degrees()[s] for i in (s, c)]
        plain = [i for i in moving if i not in waves]
        shift, lead = max(field.split(bottom, plain).items(), key=lambda item: item[0])
        for k, top in zip(members, tops):
            for monomial, c in field.split(top, waves + plain).items():
                row, own = {}, monomial[len(waves) :]
                for wave, weight in harmonics(monomial[: len(waves)]).items():
                    powers = [*zip(waves[::2], wave[0]), *((i, a - b) for i, a, b in zip(plain, own, shift) if a != b)]
                    degree = sum(abs(n) * (1 if field.generators[i].kind == "symbol" else 2) for i, n in powers)
                    time = any(n and i in timed for i, n in powers)
                    row[Key(time, int(degree + sum(mark[:-1])), mark[-2::-1], (own, wave))] = weight
                rows[k].append((c / lead, row))
    return [combine(parts) for parts in rows]


def textbook_basis(field: Field, functions: Sequence[Scalar], marks: Sequence[sp.Symbol]) -> list[Scalar]:
    """A basis of the span, simplest first."""
    span = Span(pivot=max)
    for k, row in enumerate(terms(field, functions, marks)):
        span.add(row, k)
    basis: list[tuple[Row, Row]] = []
    for key in sorted(span.rows):
        row, origin = span.rows[key], span.origins[key]
        for other, its_origin in basis:  # Another multiple of a simpler function may leave fewer terms than none.
            for factor in field.distinct(-row[k] / other[k] for k in other if k in row):
                if len(shorter := combine([(ONE, row), (factor, other)])) < len(row):
                    row, origin = shorter, combine([(ONE, origin), (factor, its_origin)])
                    break
        basis.append((row, origin))
    scaled = (dot(origin.values(), (functions[k] for k in origin)) * _unit(field, row) for row, origin in basis)
    return [_primitive(field, function, marks) for function in scaled]


def _primitive(field: Field, function: Scalar, marks: Sequence[sp.Symbol]) -> Scalar:
    """Whole coefficients for the harmonics of sin(a)*sin(b) leave a factor 2 where it is written as a product."""
    if sum(not set(pair).isdisjoint(field.present(function)) for pair in angles(field)) < 2:
        return function
    return function / int(tidy(field, function, marks).primitive()[0].p)


def _content(field: Field, row: Row) -> Scalar:
    """The common factor of a row, with the denominators."""
    tops, bottom = field.clear(row.values())
    common = field.unit * 0
    for top in tops:
        common = common.gcd(top)
    return field.wrap(common, bottom)


def _unit(field: Field, row: Row) -> Scalar:
    """The constant that clears a row of parameters in denominators and of common factors, and fixes its sign.

    The simplest terms with a mark get coprime whole coefficients, and the last of them a positive one.
    """

    def cleared(unit: Scalar) -> tuple[int, Scalar]:
        unit /= _content(field, combine([(unit, row)]))
        return sum(size(a) + int(field.parts(a)[0].total_degree()) for a in combine([(unit, row)]).values()), unit

    radical = [a for a in field.distinct(row.values()) if not field.relations.keys().isdisjoint(field.present(a))]
    unit = min(map(cleared, [ONE, *(ONE / a for a in sorted(radical, key=size)[:3])]), key=lambda pair: pair[0])[1]
    marked = [key for key in row if any(key.mark)]
    lowest = min(key.degree for key in marked or row)
    simplest = sorted((key for key in marked or row if key.degree == lowest), key=lambda key: (key.mark, not key.timed))
    scale = ZERO
    for key in marked if any(key.mark[-1] for key in marked) else simplest:
        for c in field.parts(row[key] * unit)[0].coeffs():
            scale = scale.gcd(c)
    negative = field.expr(row[simplest[-1]] * unit).could_extract_minus_sign()
    return unit / (-scale if negative == bool(marked) else scale)
