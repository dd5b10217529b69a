"""Signs, decided at a witness: a real point where all that must be positive is positive.

A symbol's value depends only on its name and the number of the draw, so separate computations agree. Names are
positive unless assumed negative, or unless no positive draw will do.
"""

import cmath
import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import mpmath
import sympy as sp

from ocsym.algebra.functions import Absolute, RootOf, Signum, as_partial

_FUNCTIONS: dict[object, Callable[..., complex]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: pow,
    sp.re: lambda z: z.real,
    sp.im: lambda z: z.imag,
    Absolute: abs,
    Signum: lambda z: math.copysign(1, z.real),
}


def numeric_roots(coefficients: Sequence[complex]) -> list[complex]:
    """The roots of a real polynomial, in the order of RootOf. The real ones have no imaginary part at all."""
    try:
        found = [complex(z) for z in mpmath.polyroots([c.real for c in coefficients], maxsteps=300, extraprec=120)]
    except mpmath.libmp.NoConvergence as failure:
        raise ArithmeticError from failure
    found = [complex(z.real) if abs(z.imag) <= 1e-9 * abs(z) else z for z in found]
    return sorted(found, key=lambda z: (z.imag != 0, round(z.real, 9), round(abs(z.imag), 9), -z.imag))


@dataclass(frozen=True)
class Witness:
    """One draw of real values for all names."""

    draw: int
    negative: frozenset[sp.Expr] = frozenset()

    def __call__(self, expr: sp.Expr) -> complex:
        if expr.is_Symbol or as_partial(expr):
            dice = random.Random(f"{getattr(expr, 'name', expr)} {self.draw}")
            flipped = expr in self.negative or (self.draw >= 200 and dice.random() < 0.4)
            return complex((-1 if flipped else 1) * math.exp(dice.uniform(-1, 1) * min(4, 0.5 + self.draw / 20)))
        if expr.is_Atom:
            return complex(expr)
        if isinstance(expr, RootOf):
            return numeric_roots([self(c) for c in expr.coefficients()])[int(expr.args[1]) - 1]
        function = _FUNCTIONS.get(expr.func) or getattr(cmath, expr.func.__name__)
        return complex(function(*map(self, expr.args)))

    def sign(self, expr: sp.Expr) -> int:
        """1 or -1; 0 where the value is zero, complex or undefined."""
        try:
            value = self(expr)
        except (ArithmeticError, ValueError):
            return 0
        return 0 if abs(value.imag) >= 1e-9 * abs(value) else int(math.copysign(1, value.real))


def witnesses(positive: Sequence[sp.Expr], wanted: Sequence[sp.Expr] = ()) -> Iterator[Witness]:
    """The draws at which every expression of `positive` and of `wanted` is positive."""
    negative = frozenset(-e for e in positive if (-e).is_Symbol)
    for draw in range(600):
        witness = Witness(draw, negative)
        if all(witness.sign(e) > 0 for e in (*positive, *wanted)):
            yield witness


def is_plain(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> bool:
    """Whether it cannot be negative for real values of its names."""
    real = {s: sp.Dummy(real=True) for s in expr.free_symbols}
    real |= {s: sign * sp.Dummy(positive=True) for e in positive for sign in (1, -1) if (s := sign * e).is_Symbol}
    return bool(expr.xreplace(real).is_nonnegative)
