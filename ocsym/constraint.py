"""A constraint: an equation or an inequality that holds along the path, at its ends, or for an integral over it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import ordered


@dataclass(frozen=True)
class Constraint:
    """The `sign` between the two sides is "=", "<=" or ">=". Unlike SymPy's relations, it is never decided.

    >>> t, x = sp.symbols("t x")
    >>> area = Constraint(2 * sp.Integral(x, (t, 0, 1)), "<=", sp.S.One)
    >>> area.integrand, area.outside
    (-2*x, 1)
    """

    lhs: sp.Expr
    sign: str
    rhs: sp.Expr

    @property
    def is_equality(self) -> bool:
        return self.sign == "="

    @property
    def gap(self) -> sp.Expr:
        """What must not be negative, or for an equality must vanish."""
        return self.rhs - self.lhs if self.sign == "<=" else self.lhs - self.rhs

    @property
    def integrals(self) -> list[sp.Integral]:
        return ordered(self.gap.atoms(sp.Integral))

    @property
    def weights(self) -> list[sp.Expr]:
        """The slope of the gap in each of its integrals."""
        names = {integral: sp.Dummy() for integral in self.integrals}
        return [self.gap.xreplace(names).diff(name) for name in names.values()]

    @property
    def integrand(self) -> sp.Expr:
        """The gap is the integral of this over the horizon, plus what stands `outside`."""
        return sp.Add(*(weight * integral.function for weight, integral in zip(self.weights, self.integrals)))

    @property
    def outside(self) -> sp.Expr:
        return self.gap.xreplace(dict.fromkeys(self.integrals, sp.S.Zero))

    def mapped(self, function: Callable[[sp.Expr], sp.Expr]) -> "Constraint":
        return Constraint(function(self.lhs), self.sign, function(self.rhs))

    def __str__(self) -> str:
        return f"{spelt(self.lhs)} {self.sign} {spelt(self.rhs)}"


def between(expr: sp.Expr, low: sp.Expr, high: sp.Expr) -> Iterator[Constraint]:
    """The constraints that keep an expression in a range. An infinite end needs none."""
    if low != -sp.oo:
        yield Constraint(expr, ">=", low)
    if high != sp.oo:
        yield Constraint(expr, "<=", high)


def vanishing(expr: sp.Expr) -> Constraint:
    """The equation expr = 0, with the terms that hold a call, such as x(0), on the left."""
    rest, calls = expr.as_independent(AppliedUndef, as_Add=True)
    return Constraint(calls, "=", -rest)


def spelt(expr: sp.Expr) -> str:
    """An expression for a message, in the words of the language."""
    names = {dummy: sp.Symbol(dummy.name) for dummy in expr.atoms(sp.Dummy)}
    definite = (i for i in expr.atoms(sp.Integral) if len(i.limits[0]) == 3)
    names |= {i: sp.Symbol("Int({}, {} = {}..{})".format(i.function, *i.limits[0])) for i in definite}
    text = str(expr.xreplace(names))
    words = {
        "**": "^",
        "Absolute(": "abs(",
        "Signum(": "signum(",
        "Angle(": "arctan(",
        "Integral(": "Int(",
        "log(": "ln(",
    }
    for ours, theirs in words.items():
        text = text.replace(ours, theirs)
    return text
