"""A homogeneous linear system of first-order PDEs, as counting and finding both receive it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import MONOMIAL, ONE, Monomial, Row, Scalar, size

VALUE = -1  # In place of a variable's index: the unknown itself, not a derivative.


@dataclass(frozen=True)
class System:
    """Each equation maps (unknown, index of a variable or VALUE) to a coefficient in `field`.

    If it `is_in_a_frame`, an index is that of a vector of the frame, along which the derivative is taken.
    """

    field: Field
    variables: Sequence[sp.Symbol]
    unknowns: int
    equations: Sequence[Row]
    is_in_a_frame: bool = False

    def coefficients(self) -> list[Scalar]:
        return [c for equation in self.equations for c in equation.values()]

    def holding(self, expressions: Sequence[sp.Expr]) -> "System":
        """The same system, over the smallest field that holds its coefficients and these expressions."""
        field = self.field.sibling([*self.field.letters(*self.coefficients()), *expressions])
        lift = field.embedding(self.field)
        equations = [{key: lift(c) for key, c in equation.items()} for equation in self.equations]
        return replace(self, field=field, equations=equations)


def _varying_denominator(field: Field, equation: Row, indices: Sequence[int]) -> Scalar:
    """The least common multiple of the denominators, without its factors that are free of the generators `indices`."""
    multiple = field.unit
    for bottom in field.distinct(field.parts(c)[1] for c in equation.values()):
        content = field.unit * 0
        for coefficient in field.split(bottom, indices).values():
            content = content.gcd(field.parts(coefficient)[0])
        varying = bottom / content
        multiple *= varying / multiple.gcd(varying)
    return field.cancel(multiple)


def _normalised(equation: Row) -> Row:
    """Divided by its shortest coefficient, if that is a single term and so brings in no new denominator."""
    inverse = ONE / min(equation.values(), key=size)
    return {key: c * inverse for key, c in equation.items()} if size(inverse) <= MONOMIAL else equation


def separate(field: Field, equation: Row, indices: Sequence[int]) -> dict[Monomial, Row]:
    """The equations that make one hold for all values of the generators `indices`, on which no unknown depends.

    Cleared of denominators, it is a polynomial in those generators, and each of its coefficients must vanish.
    """
    denominator = _varying_denominator(field, equation, indices)
    equations: dict[Monomial, Row] = defaultdict(dict)
    for key, c in equation.items():
        top, bottom = field.parts(c * denominator)
        for monomial, part in field.split(top, indices).items():
            equations[monomial][key] = part if bottom.is_one() else part * field.cancel(field.unit, bottom)
    return {monomial: _normalised(row) for monomial, row in equations.items()}
