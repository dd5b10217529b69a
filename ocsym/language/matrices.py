"""Vectors and matrices: how they are built, and their product. Sums and multiples are those of any list."""

from collections.abc import Sequence

import sympy as sp

from ocsym import limits
from ocsym.errors import InputError
from ocsym.language.arithmetic import bounded, describe, operate, product, scalar, whole
from ocsym.values import List, Matrix, RowVector, Value, Vector

Rows = Sequence[Sequence[sp.Expr]]


def rows_of(value: Value) -> Rows:
    """A formula has one row and one column, and a plain list is a column."""
    if isinstance(value, Matrix):
        return [row.items for row in value.items]
    if isinstance(value, RowVector):
        return [value.items]
    return [[scalar(entry)] for entry in value.items] if isinstance(value, List) else [[scalar(value)]]


def _shape(value: Value) -> str:
    rows = rows_of(value)
    return f"{len(rows)} by {len(rows[0])}"


def from_rows(rows: Rows) -> Matrix:
    if not rows or not rows[0] or len({*map(len, rows)}) > 1:
        raise InputError("the rows of a matrix must have the same length, and must not be empty")
    return bounded(Matrix(tuple(List(tuple(map(scalar, row))) for row in rows)))


def transposed(value: Value) -> Value:
    if isinstance(value, Matrix):
        return from_rows([*zip(*rows_of(value))])
    if isinstance(value, List):
        return Vector(value.items) if isinstance(value, RowVector) else RowVector(value.items)
    return scalar(value)


def stacked(parts: Sequence[Value]) -> Value:
    """<a, b>: each part under the one before."""
    rows = [row for part in parts for row in rows_of(part)]
    is_a_column = not any(isinstance(part, Matrix | RowVector) for part in parts)
    return Vector(tuple(entry for (entry,) in rows)) if is_a_column else from_rows(rows)


def side_by_side(parts: Sequence[Value]) -> Value:
    """<a | b>: each part to the right of the one before."""
    return transposed(stacked([*map(transposed, parts)]))


def dot(left: Value, right: Value) -> Value:
    """The product of matrices. A vector on the left is a row and one on the right a column, unless it is transposed."""
    if not isinstance(left, List) or not isinstance(right, List):
        return operate(product, [left, right])
    is_outer = isinstance(left, Vector) and (isinstance(right, RowVector) or len(rows_of(right)) == 1 < len(left.items))
    if not isinstance(left, Matrix) and not is_outer:
        left = RowVector(left.items)
    above, columns = rows_of(left), [*zip(*rows_of(right))]
    if len(above[0]) != len(columns[0]):
        raise InputError(f"a matrix of {_shape(left)} cannot be multiplied by one of {_shape(right)}")
    rows = [[operate(sp.Add, [*map(product, row, column)]) for column in columns] for row in above]
    is_a_row, is_a_column = isinstance(left, RowVector), not isinstance(right, Matrix | RowVector)
    if is_a_column:
        return rows[0][0] if is_a_row else Vector(tuple(row[0] for row in rows))
    return RowVector(tuple(rows[0])) if is_a_row else from_rows(rows)


def power(base: Matrix, exponent: Value) -> Matrix:
    """A whole power of a square matrix."""
    n, square = whole(exponent, "the exponent of a matrix"), sp.Matrix(rows_of(base))
    if not square.is_square or abs(n) > limits.ORDER:
        raise InputError(f"only a square matrix has powers, up to the limit of {limits.ORDER}")
    if n < 0 and sp.simplify(square.det()) == 0:
        raise InputError(f"{describe(base)} has no inverse")
    factor, result = from_rows((square.inv() if n < 0 else square).tolist()), from_rows(sp.eye(square.rows).tolist())
    for _ in range(abs(n)):
        result = dot(result, factor)
    return result
