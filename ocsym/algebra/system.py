"""A homogeneous linear system of first-order PDEs, as counting and finding both receive it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, Row, Scalar, size

VALUE = -1  # In place of a variable's index: the unknown itself, not a derivative.


@dataclass(frozen=True)
class System:
    """Each equation maps (unknown, index of a variable or VALUE) to a coefficient in `field`."""

    field: Field
    variables: Sequence[sp.Symbol]
    unknowns: int
    equations: Sequence[Row]

    def coefficients(self) -> list[Scalar]:
        return [c for equation in self.equations for c in equation.values()]

    def holding(self, expressions: Sequence[sp.Expr]) -> "System":
        """The same system, over the smallest field that holds its coefficients and these expressions."""
        field = self.field.beside([*self.field.letters(*self.coefficients()), *expressions])
        lift: Callable[[Scalar], Scalar] = field.embedding(self.field)
        return replace(self, field=field, equations=[{k: lift(c) for k, c in e.items()} for e in self.equations])


def separate(field: Field, equation: Row, indices: Sequence[int]) -> list[Row]:
    """The equations that make one hold for all values of the generators `indices`, on which no unknown depends."""
    moving = field.unit
    for bottom in field.distinct(field.parts(c)[1] for c in equation.values()):
        content = field.unit * 0
        for part in field.split(bottom, indices).values():
            content = content.gcd(field.parts(part)[0])
        moving *= bottom / content / moving.gcd(bottom / content)
    rows: dict[tuple[int, ...], Row] = defaultdict(dict)
    for key, c in equation.items():
        top, bottom = field.parts(c * field.cancel(moving))
        for monomial, part in field.split(top, indices).items():
            rows[monomial][key] = part if bottom.is_one() else part * field.cancel(field.unit, bottom)
    units = ((row, ONE / min(row.values(), key=size)) for row in rows.values())
    return [{key: c * unit for key, c in row.items()} if size(unit) <= 2 else row for row, unit in units]
