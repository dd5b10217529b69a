"""The entries of a list, a set, a sequence or a matrix, by their positions."""

from collections.abc import Callable

from ocsym.errors import InputError
from ocsym.language.arithmetic import describe, whole
from ocsym.values import (
    List,
    Matrix,
    Set,
    Value,
    Vector,
    entries,
    is_relation,
    sequence,
)


def entry(base: Value, indices: Value, index: Callable[[Value, Value], Value]) -> Value:
    """An entry or a range of entries. With no indices, the result is the sequence of all entries.

    Several indices lead inward, one level each. `index` takes those further steps, since an entry may be a name.
    """
    if not isinstance(base, tuple | List | Set):
        raise InputError(f"{describe(base)} has no entries; round brackets group, and * multiplies")
    if indices == ():
        return sequence(entries(base))
    if isinstance(indices, tuple):
        outermost, *inner = indices
        if isinstance(base, Matrix) and is_relation(outermost, ".."):  # Some rows, and the same part of each.
            parts = tuple(index(row, sequence(inner)) for row in entry(base, outermost, index).items)
            return Matrix(parts) if is_relation(inner[0], "..") else Vector(parts)
        return index(entry(base, outermost, index), sequence(inner))
    if is_relation(indices, ".."):
        return _entries_between(base, indices.lhs, indices.rhs)
    return entries(base)[_position(base, indices) - 1]


def _position(base: tuple | List | Set, index: Value, overhang: int = 0) -> int:
    """The position that an index names, counted from 1. A negative index counts from the end.

    The position may lie `overhang` places outside the entries.
    """
    position, length = whole(index, "an index"), len(entries(base))
    if -length <= position < 0:
        return length + position + 1
    if 1 - overhang <= position <= length + overhang:
        return position
    raise InputError(f"there is no entry {position}: {describe(base)} has {length}")


def _entries_between(base: tuple | List | Set, first: Value, last: Value) -> Value:
    """base[first..last], of the same kind as the base. An end may lie just outside, as in the empty range 1..0."""
    start, stop = _position(base, first, overhang=1), _position(base, last, overhang=1)
    chosen = entries(base)[max(0, start - 1) : stop]
    return sequence(chosen) if isinstance(base, tuple) else type(base)(chosen)
