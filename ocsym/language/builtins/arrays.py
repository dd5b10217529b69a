"""Vector and Matrix."""

import sympy as sp

from ocsym import limits
from ocsym.errors import InputError
from ocsym.language.arithmetic import describe, scalar, too_long, whole
from ocsym.language.matrices import from_rows, power, rows_of, side_by_side
from ocsym.language.scope import Scope
from ocsym.values import Array, List, Matrix, Procedure, Value, Vector, is_relation, sequence


def _entry(scope: Scope, filling: Value, *position: int) -> sp.Expr:
    """An entry is a function of its position, or an indexed name as in symbol = x, or the same formula throughout."""
    indices = [*map(sp.Integer, position)]
    if isinstance(filling, Procedure):
        return scalar(filling.apply(*indices))
    if is_relation(filling) and str(filling.lhs) == "symbol":
        return scope.index(scalar(filling.rhs), sequence(indices))
    return scalar(filling)


def _positions(size: Value) -> range:
    if not 0 < whole(size, "the size of a vector or a matrix") <= limits.STATES:
        raise too_long() if size > 0 else InputError("the size of a vector or a matrix must be positive")
    return range(1, int(size) + 1)


def vector(scope: Scope, first: Value, filling: Value = sp.S.Zero) -> Vector:
    listed = next((value for value in (first, filling) if isinstance(value, List)), None)
    if listed is None:
        return Vector(tuple(_entry(scope, filling, i) for i in _positions(first)))
    entries = tuple(entry for row in rows_of(listed) for entry in row)
    if not entries or (listed is filling and first != len(entries)):
        raise InputError(f"{describe(listed)} does not have the entries of this vector")
    return Vector(entries)


def matrix(scope: Scope, first: Value, second: Value = None, filling: Value = sp.S.Zero) -> Matrix:
    listed = next((value for value in (first, filling) if isinstance(value, List)), None)
    if listed is None:
        columns = _positions(first if second is None else second)
        return from_rows([[_entry(scope, filling, i, j) for j in columns] for i in _positions(first)])
    if isinstance(listed, Array):
        rows = rows_of(listed)
    elif any(isinstance(part, Array) for part in listed.items):
        rows = rows_of(side_by_side(listed.items))
    elif all(isinstance(row, List) for row in listed.items):
        rows = [row.items for row in listed.items]
    else:  # Maple makes a row of a flat list and SymPy a column, so neither is assumed.
        raise InputError("Matrix takes a list of rows, as in Matrix([[1, 2], [3, 4]]); for a column, use Vector")
    result = from_rows(rows)
    if listed is filling and (first, second) != (len(rows), len(rows[0])):
        raise InputError(f"{describe(listed)} does not have the rows and the columns of this matrix")
    return result


def diagonal(scope: Scope, *parts: Value) -> Matrix:
    numbers = [entry for part in parts for row in rows_of(part) for entry in row]
    positions = _positions(sp.Integer(len(numbers)))
    return from_rows([[a if i == j else sp.S.Zero for j in positions] for i, a in zip(positions, numbers)])


def identity(scope: Scope, size: Value) -> Matrix:
    return diagonal(scope, *(sp.S.One for _ in _positions(size)))


def inverse(scope: Scope, square: Value) -> Matrix:
    return power(from_rows(rows_of(square)), sp.S.NegativeOne)


def determinant(scope: Scope, value: Value) -> Value:
    square = sp.Matrix(rows_of(value))
    if not square.is_square or square.rows > limits.ORDER:
        raise InputError(f"only a square matrix has a determinant, and it may have at most {limits.ORDER} rows")
    return square.det(method="berkowitz")
