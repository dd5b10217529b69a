"""The basis of a space of functions that a reader expects: sparse, simplest first, with small whole coefficients.

Each function is a polynomial in some *marks*. In a reduced echelon basis that pivots on the most complicated term,
every function is as simple as it can be, and holds no multiple of a simpler one.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import MONOMIAL, ONE, ZERO, Monomial, Row, Scalar, combine, dot, size
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.writing.forms import tidy
from ocsym.algebra.writing.harmonics import angles, harmonics

_ATOM_DEGREE = 2  # An atom such as sin(x) is as complicated as a symbol of this degree.
_RADICALS_TRIED = 3  # The shortest coefficients with a root in them that a function may be divided by.


class Key(NamedTuple):
    """A term. Keys sort by complexity: time, then degree, then the order of the marks. The last mark is a constant."""

    timed: bool
    degree: int
    mark: Monomial  # From the last but one to the first.
    rest: object


def _terms_of_one_mark(
    field: Field, mark: Monomial, coefficients: Sequence[Scalar], moving: Sequence[int]
) -> list[Row]:
    """The coefficients of one monomial in the marks, as rows over the constants.

    They are put over one denominator. The degree of a term is measured against the leading term of that.
    """
    tops, bottom = field.clear(coefficients)
    waves = [
        i for sine, cosine in angles(field) if sine in moving and not bottom.degrees()[sine] for i in (sine, cosine)
    ]
    plain, timed = [i for i in moving if i not in waves], field.depending(*field.tiers[-1])
    shift, lead = max(field.split(bottom, plain).items(), key=lambda term: term[0])

    def series(monomial: Monomial) -> Row:
        row, of_the_plain = {}, monomial[len(waves) :]
        net = [(i, power - lowest) for i, power, lowest in zip(plain, of_the_plain, shift) if power != lowest]
        for harmonic, weight in harmonics(monomial[: len(waves)]).items():
            powers = [*zip(waves[::2], harmonic.multiples), *net]
            degree = sum(abs(n) * (1 if field.generators[i].kind == "symbol" else _ATOM_DEGREE) for i, n in powers)
            is_timed = any(n and i in timed for i, n in powers)
            row[Key(is_timed, int(degree + sum(mark[:-1])), mark[-2::-1], (of_the_plain, harmonic))] = weight
        return row

    return [combine((c / lead, series(m)) for m, c in field.split(top, waves + plain).items()) for top in tops]


def terms(field: Field, functions: Sequence[Scalar], marks: Sequence[sp.Symbol]) -> list[Row]:
    """The functions as rows over the constants. Angles enter by their harmonics, so that cos(2*t) is one term."""
    indices = [field.index[mark] for mark in marks]
    moving = [i for i in field.varying if i not in indices]
    coefficients: dict[Monomial, dict[int, Scalar]] = defaultdict(dict)  # By mark, and then by function.
    for k, function in enumerate(functions):
        top, bottom = field.parts(function)
        for mark, c in field.split(top, indices).items():
            coefficients[mark][k] = c * field.wrap(field.unit, bottom)
    parts: list[list[tuple[Scalar, Row]]] = [[] for _ in functions]
    for mark, members in coefficients.items():
        for k, row in zip(members, _terms_of_one_mark(field, mark, [*members.values()], moving)):
            parts[k].append((ONE, row))
    return [*map(combine, parts)]


def divisors(field: Field, row: Row) -> Row:
    """The entries that are fit to divide by. A sum with the cosine of a phase is not, since its inverse swells."""
    cosines = {i for i in field.relations if field.generators[i].kind == "cos"}
    return {key: a for key, a in row.items() if size(a) <= MONOMIAL or cosines.isdisjoint(field.present(a))}


class _Combination(NamedTuple):
    """A function: its `terms`, and its `weights` in the functions that were given."""

    terms: Row
    weights: Row


def _shortened(field: Field, function: _Combination, simpler: _Combination) -> _Combination:
    """The function plus the first multiple of a simpler one that leaves it fewer terms, if there is such a multiple."""
    row, other = function.terms, simpler.terms
    for factor in field.distinct(-row[key] / other[key] for key in divisors(field, other) if key in row):
        if len(shorter := combine([(ONE, row), (factor, other)])) < len(row):
            return _Combination(shorter, combine([(ONE, function.weights), (factor, simpler.weights)]))
    return function


def textbook_basis(field: Field, functions: Sequence[Scalar], marks: Sequence[sp.Symbol]) -> list[Scalar]:
    """A basis of the span over the constants, simplest first.

    A driving force adds terms without a mark that are more complicated than any other, and follow from the others.
    So where such a term leads, the pivots are also tried among the terms with a mark, and the shorter basis is taken.
    """
    rows = terms(field, functions, marks)
    bases = [_echelon(field, functions, marks, rows, max)]
    if any(max(row).timed and max(row) != _last_with_a_mark(row) for row in rows if row):
        bases.append(_echelon(field, functions, marks, rows, _last_with_a_mark))
    return min(bases, key=lambda basis: sum(map(size, basis)))


def _last_with_a_mark(row: Row) -> Key:
    return max(row, key=lambda key: (any(key.mark), key))


def _echelon(
    field: Field,
    functions: Sequence[Scalar],
    marks: Sequence[sp.Symbol],
    rows: Sequence[Row],
    pivot: Callable[[Row], Key],
) -> list[Scalar]:
    """The basis that this choice of pivots gives. The `rows` are the terms of the functions."""
    span = Span(pivot=lambda row: pivot(divisors(field, row) or row))
    for k, row in enumerate(rows):
        span.add(row, k)
    basis: list[_Combination] = []
    for key in sorted(span.rows):
        function = _Combination(span.rows[key], span.origins[key])
        for simpler in basis:
            function = _shortened(field, function, simpler)
        basis.append(function)
    scaled = (dot(weights.values(), (functions[k] for k in weights)) * _scale(field, row) for row, weights in basis)
    return [_primitive(field, function, marks) for function in scaled]


def _primitive(field: Field, function: Scalar, marks: Sequence[sp.Symbol]) -> Scalar:
    """The function without a common whole factor.

    Whole coefficients for the harmonics of sin(a)*sin(b) leave a factor 2 where it is written as a product.
    """
    present = field.present(function)
    if len([angle for angle in angles(field) if not set(angle).isdisjoint(present)]) < 2:
        return function
    return function / int(tidy(field, function, marks).primitive()[0].p)


def _content(field: Field, row: Row) -> Scalar:
    """The common factor of a row, with the denominators."""
    tops, bottom = field.clear(row.values())
    common = field.unit * 0
    for top in tops:
        common = common.gcd(top)
    return field.wrap(common, bottom)


def _clearing_factor(field: Field, row: Row) -> Scalar:
    """The constant that frees a row of denominators and common factors. It may divide by a root, if that is shorter."""

    def length(factor: Scalar) -> int:
        return sum(size(a) + int(field.parts(a)[0].total_degree()) for a in combine([(factor, row)]).values())

    radicals = sorted(filter(field.is_algebraic, field.distinct(divisors(field, row).values())), key=size)
    trials = [ONE, *(ONE / a for a in radicals[:_RADICALS_TRIED])]
    return min((factor / _content(field, combine([(factor, row)])) for factor in trials), key=length)


def _scale(field: Field, row: Row) -> Scalar:
    """The constant that clears a row, and fixes its size and its sign.

    The simplest terms with a mark get coprime whole coefficients, and the last of them a positive one. If the first
    mark occurs, all the terms with a mark get whole ones. With no mark at all the sign is the opposite: the
    function is then a multiple of the last mark, which will be -1.
    """
    factor = _clearing_factor(field, row)
    marked = [key for key in row if any(key.mark)]
    lowest = min(key.degree for key in marked or row)
    simplest = sorted((key for key in marked or row if key.degree == lowest), key=lambda key: (key.mark, not key.timed))
    has_the_first_mark = any(key.mark[-1] for key in marked)
    content = ZERO
    for key in marked if has_the_first_mark else simplest:
        for c in field.parts(row[key] * factor)[0].coeffs():
            content = content.gcd(c)
    is_negative = field.expr(row[simplest[-1]] * factor).could_extract_minus_sign()
    is_as_wanted = not is_negative if marked else is_negative
    return factor / (content if is_as_wanted else -content)
