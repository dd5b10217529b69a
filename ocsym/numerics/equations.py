"""What is collocated, in symbols: a problem as it is stated, or one of the forms in which it is solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import sympy as sp

from ocsym.algebra.exact.atoms import is_affine
from ocsym.algebra.exact.functions import Absolute, ordered
from ocsym.numerics.compiling import function

Symbols = Sequence[sp.Symbol]
Expressions = Sequence[sp.Expr]
Values = Mapping[sp.Symbol, sp.Expr]

_GENTLE_POWERS = range(2, 9)  # A higher power, such as sin(t)^100, can be a narrow pulse.


@dataclass(frozen=True)
class Equations:
    """Minimise `terminal` plus the integral of `cost`, where the states have the derivatives `rates`.

    The `constants` are unknowns too, and the first of them is the final time. `first` and `last` give the symbols for
    the variables at the two ends, where the `conditions` vanish and the `margins` are not negative. The expressions of
    `path` are not negative at any node, and so many of the first as are `equalities` vanish. Under a force nothing is
    minimised, and they all do. `bounds` may be on a control, a state, a value at an end, or the final time.
    """

    time: sp.Symbol
    states: Symbols
    controls: Symbols
    constants: Symbols
    rates: Expressions
    cost: sp.Expr
    terminal: sp.Expr
    conditions: Expressions
    first: Mapping[sp.Symbol, sp.Symbol]
    last: Mapping[sp.Symbol, sp.Symbol]
    bounds: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
    path: Expressions = ()
    margins: Expressions = ()
    equalities: int = 0

    @property
    def final_time(self) -> sp.Symbol:
        return self.constants[0]

    @property
    def data(self) -> sp.Tuple:
        """The running cost, then the rates."""
        return sp.Tuple(self.cost, *self.rates)

    def range_of(self, unknown: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
        return self.bounds.get(unknown, (-sp.oo, sp.oo))

    def hamiltonian(self, costates: Symbols) -> sp.Expr:
        return sp.Add(*(psi * rate for psi, rate in zip(costates, self.rates))) - self.cost

    def arguments(self) -> list[sp.Expr]:
        """What the data takes functions, roots and high powers of, or divides by. Its narrow features come from these.

        A kink in a control is left out, since a control that rests on it would cross it at every node.
        """
        path = sp.Tuple(*self.path)
        data = self.data + path
        calls = data.atoms(sp.Function) - {kink for kink in data.atoms(Absolute) if kink.has(*self.controls)}
        powers = {power for power in data.atoms(sp.Pow) if power.exp not in _GENTLE_POWERS}
        powers |= {power for power in path.atoms(sp.Pow) if not power.has(*self.controls)}  # An obstacle may be small.
        arguments = {argument for part in calls | powers for argument in part.args}
        return ordered(argument for argument in arguments if argument.has(self.time, *self.states, *self.controls))

    def compiled(self, *outputs: Expressions) -> ca.Function:
        """Vectors of expressions as a function of (t, x, u, p), where p holds the constants."""
        return function([[self.time], self.states, self.controls, self.constants], outputs)

    def compiled_at_ends(self, *outputs: Expressions) -> ca.Function:
        """Vectors of expressions as a function of (x, u) at each end, and of p."""
        ends = [[end.get(z, sp.Dummy()) for z in (*self.states, *self.controls)] for end in (self.first, self.last)]
        return function([*ends, self.constants], outputs)


def as_a_bound(gap: sp.Expr, unknowns: Symbols) -> tuple[sp.Symbol, sp.Expr, sp.Expr] | None:
    """An unknown with its least and its greatest value, if gap >= 0 says no more than that."""
    z = next(iter(gap.free_symbols)) if len(gap.free_symbols) == 1 else None
    if z not in unknowns or not is_affine(gap, z) or not (slope := gap.diff(z)).is_number or slope == 0:
        return None
    end = -gap.xreplace({z: 0}) / slope
    return (z, end, sp.oo) if slope > 0 else (z, -sp.oo, end)
