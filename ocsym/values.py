"""The values of the language. Besides these classes: a SymPy expression, a string, and a tuple for a sequence."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

Value = Any
CONST = sp.Symbol("const")
_LETTERS = (
    chr(code) for code in (*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3C2), *range(0x3C3, 0x3CA))
)
_SPELT = ((c, unicodedata.name(c).split()[-1].replace("LAMDA", "LAMBDA")) for c in _LETTERS)
GREEK = {name.lower() if c.islower() else name.title(): c for c, name in _SPELT}


@dataclass(frozen=True)
class List:
    items: tuple[Value, ...]
    angle: bool = field(default=False, compare=False)  # Read from the name phi, which in a formula is an angle.


@dataclass(frozen=True)
class Set:
    """In the order of construction."""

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
    name: sp.Symbol
    value: Value


def sequence(values: Iterable[Value]) -> Value:
    """Sequences flatten, and one of a single value is that value."""
    flat = tuple(item for value in values for item in members(value))
    return flat[0] if len(flat) == 1 else flat


def members(value: Value) -> tuple[Value, ...]:
    return value if isinstance(value, tuple) else (value,)


def entries(value: Value) -> tuple[Value, ...]:
    """Those of a list, set or sequence; anything else is its own single entry."""
    return value.items if isinstance(value, List | Set) else members(value)


def is_relation(value: Value, op: str = "=") -> bool:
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
    if isinstance(value, sp.Expr):
        yield value
    elif isinstance(value, Relation):
        yield from expressions((value.lhs, value.rhs))
    elif isinstance(value, tuple | List | Set):
        for item in entries(value):
            yield from expressions(item)
