"""The basis of a space of functions that a reader expects: sparse, simplest first, with small whole coefficients.

Each function is a polynomial in some *marks*. In a reduced echelon basis that pivots on the most complicated term,
every function is as simple as it can be, and holds no multiple of a simpler one.
"""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, ZERO, Monomial, Row, Scalar, dot
from ocsym.algebra.linear import Span


class Terms:
    """Functions as `rows` over the constants. Keys sort by complexity: time, then degree, then the marks' order."""

    def __init__(self, field: Field, functions: Sequence[Scalar], marks: Sequence[sp.Symbol]) -> None:
        self.field, self.functions = field, functions
        indices = [field.index[mark] for mark in marks]
        moving = [i for i in field.depending(*(v for tier in field.tiers for v in tier)) if i not in indices]
        timed = field.depending(*field.tiers[-1])
        weights = [(i in timed, 1 if field.generators[i].kind == "symbol" else 2) for i in moving]
        slots: dict[Monomial, dict[int, Scalar]] = {}
        for k, function in enumerate(functions):
            top, bottom = field.parts(function)
            for mark, c in field.split(top, indices).items():
                slots.setdefault(mark, {})[k] = c * field.cancel(field.unit, bottom)
        self.rows: list[Row] = [{} for _ in functions]
        for mark, members in slots.items():
            tops, bottom = field.clear(members.values())
            shift, lead = max(field.split(bottom, moving).items(), key=lambda item: item[0])
            for k, top in zip(members, tops):
                for monomial, c in field.split(top, moving).items():
                    powers = [abs(int(a - b)) for a, b in zip(monomial, shift)]
                    time = any(power and in_time for power, (in_time, _) in zip(powers, weights))
                    degree = sum(power * weight for power, (_, weight) in zip(powers, weights))
                    self.rows[k][time, degree + int(sum(mark[:-1])), mark[::-1][1:], mark, monomial] = c / lead

    def basis(self) -> list[tuple[Scalar, Row]]:
        """The functions of the echelon basis, each with its row."""
        span = Span(pivot=max)
        for k, row in enumerate(self.rows):
            span.add(row, k)
        origins = ((span.origins[key], span.rows[key]) for key in sorted(span.rows))
        return [(dot(origin.values(), (self.functions[k] for k in origin)), row) for origin, row in origins]


def unit(field: Field, row: Row) -> Scalar:
    """The constant that clears a row of parameters in denominators and of common factors, and fixes its sign.

    Its simplest terms that hold a mark get coprime whole coefficients, and the last of them a positive one.
    """
    tops, bottom = field.clear(row.values())
    common = field.unit * 0
    for top in tops:
        common = common.gcd(top)
    marked: list[tuple[Any, Any]] = [(key, top / common) for key, top in zip(row, tops)]
    marked = [item for item in marked if any(item[0][2])] or marked
    lowest = min(key[1] for key, _ in marked)
    simplest = sorted((item for item in marked if item[0][1] == lowest), key=lambda item: (item[0][2], not item[0][0]))
    scale = ZERO
    for c in (c for _, top in simplest for c in top.coeffs()):
        scale = scale.gcd(c)
    sign = -ONE if field.expr(field.cancel(simplest[-1][1])).could_extract_minus_sign() else ONE
    return field.quotient(bottom, common) * (sign / scale)
