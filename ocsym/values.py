"""The values of the language. Besides these classes: a SymPy expression, a string, and a tuple for a sequence."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

Value = Any
CONST = sp.Symbol("const")  # The right side of a conservation law.

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi omicron pi rho sigma tau upsilon phi chi psi omega"
)
_SMALL_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = {name.title(): letter.upper() for name, letter in _SMALL_GREEK.items()} | _SMALL_GREEK  # Omega is Ω.


@dataclass(frozen=True)
class List:
    """`angle` marks a list that was read from the name phi. Where one formula is expected, it means the angle phi."""

    items: tuple[Value, ...]
    angle: bool = field(default=False, compare=False)


class Vector(List):
    """A column. It serves wherever a list does."""


class RowVector(List):
    pass


class Matrix(List):
    """Its items are its rows, each a list."""


Array = Vector | RowVector | Matrix


@dataclass(frozen=True)
class Set:
    """A set keeps its items in the order in which they first came, but equality ignores that order."""

    items: tuple[Value, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", tuple(dict.fromkeys(self.items)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Set) and set(self.items) == set(other.items)

    def __hash__(self) -> int:
        return hash(frozenset(self.items))


@dataclass(frozen=True)
class Relation:
    """An equation or inequality that, unlike SymPy's, is never decided. With `..` it is a range."""

    lhs: Value
    rhs: Value
    op: str = "="


@dataclass(frozen=True)
class Procedure:
    """A function, shown as it was written."""

    text: str
    apply: Callable[..., Value] = field(compare=False)


@dataclass(frozen=True)
class Text:
    """Shown as it is: help, or the source that latex() gives."""

    text: str


@dataclass(frozen=True)
class Assignment:
    """The result of a statement `name := value`."""

    name: sp.Symbol
    value: Value


def sequence(values: Iterable[Value]) -> Value:
    """The sequence of these values. Sequences flatten, and one of a single value is that value.

    >>> sequence(["a", ("b", "c"), ()]), sequence(["a"])
    (('a', 'b', 'c'), 'a')
    """
    flat = tuple(item for value in values for item in members(value))
    return flat[0] if len(flat) == 1 else flat


def members(value: Value) -> tuple[Value, ...]:
    """The members of a sequence. Anything else, even a list, is its own single member."""
    return value if isinstance(value, tuple) else (value,)


def entries(value: Value) -> tuple[Value, ...]:
    """The entries of a list, set or sequence. Anything else is its own single entry."""
    return value.items if isinstance(value, List | Set) else members(value)


def is_relation(value: Value, op: str = "=") -> bool:
    """Whether the value is a relation with this sign: by default, an equation."""
    return isinstance(value, Relation) and value.op == op


def mapped(function: Callable[[sp.Expr], Value], value: Value) -> Value:
    """The value with the function applied to each expression in it."""
    if isinstance(value, sp.Expr):
        return function(value)
    if isinstance(value, tuple):
        return sequence(mapped(function, item) for item in value)
    if isinstance(value, List | Set):
        return type(value)(members(mapped(function, value.items)))
    if isinstance(value, Relation):
        return Relation(mapped(function, value.lhs), mapped(function, value.rhs), value.op)
    return value


def expressions(value: Value) -> Iterator[sp.Expr]:
    """Each expression in the value, however deep in lists and relations it lies."""
    if isinstance(value, sp.Expr):
        yield value
    elif isinstance(value, Relation):
        yield from expressions((value.lhs, value.rhs))
    elif isinstance(value, tuple | List | Set):
        for item in entries(value):
            yield from expressions(item)
