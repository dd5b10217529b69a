"""What is varied in a field, and the conditions on it under which an element is zero for all values of the variables.

The unknowns are some parameters, and the derivatives of at most one function. Each condition is a polynomial in them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.functions import as_partial
from ocsym.errors import TooLarge

_DEAREST_RESULTANT = 1_000_000  # The terms that it may have, times its steps. FLINT cannot be interrupted.


@dataclass(frozen=True)
class Varied:
    """The `parameters`, and the `function` if there is one. It is a SymPy call, such as V(x^2 + y^2).

    The `constants` are those of the parameters that came with a family of functions. They are solved for first.
    """

    parameters: Sequence[sp.Symbol]
    function: sp.Expr | None = None
    constants: Sequence[sp.Symbol] = ()

    def occurs_in(self, expr: sp.Basic) -> bool:
        return bool(expr.has(*self.parameters) or (self.function is not None and expr.has(self.function.func)))


def resultant(f: fmpq_mpoly, g: fmpq_mpoly, i: int) -> fmpq_mpoly:
    """A polynomial without generator i that vanishes wherever both do. If g is free of that generator, it is g."""
    if g.degrees()[i] <= 0:
        return g
    m, n = int(f.degrees()[i]), int(g.degrees()[i])
    dense = prod(int(a * n + b * m + 1) for k, (a, b) in enumerate(zip(f.degrees(), g.degrees())) if k != i)
    if min(dense, len(f) ** n * len(g) ** m) * m * n > _DEAREST_RESULTANT:
        raise TooLarge("the conditions grew too large to solve")
    return f.resultant(g, i)


class Unknowns:
    """The generators of a field by their roles. No atom may hold both a varied name and one of the other variables.

    The varied function must be taken at a variable, its `argument`.
    """

    def __init__(self, field: Field, varied: Varied) -> None:
        self.field, self.varied = field, varied
        self.argument = None if varied.function is None else varied.function.args[0]
        self.parameters = field.depending(*varied.parameters)  # With their atoms, such as 2^n.
        self._of_the_others = field.depending(*(v for v in field.variables if v != self.argument))

    @cached_property
    def jets(self) -> list[int]:
        """The generators that are the function and its derivatives, in ascending order."""
        forms = {i: as_partial(self.field.generators[i].expr) for i in self._of_the_function}
        orders = {i: len(form.slots) for i, form in forms.items() if form}
        return sorted(orders, key=orders.__getitem__)

    @cached_property
    def _of_the_function(self) -> list[int]:
        function = self.varied.function
        return [i for i, g in enumerate(self.field.generators) if function is not None and g.expr.has(function.func)]

    @cached_property
    def under_roots(self) -> set[sp.Symbol]:
        """The names in the roots that are constant."""
        roots = (self.field.generators[i].expr for i in self.field.relations if i not in self.field.varying)
        return {name for root in roots for name in root.free_symbols}

    def is_an_ode(self, polynomial: fmpq_mpoly) -> bool:
        degrees = polynomial.degrees()
        return any(degrees[i] > 0 for i in self._of_the_function)

    def order(self, polynomial: fmpq_mpoly) -> int:
        """The order of the highest derivative of the function in a polynomial; -1 if it is absent or inside an atom."""
        return max((k for k, i in enumerate(self.jets) if polynomial.degrees()[i] > 0), default=-1)

    def rank(self, ode: fmpq_mpoly) -> tuple[int, int]:
        """Its order, and its degree in the highest derivative."""
        order = self.order(ode)
        return order, int(ode.degrees()[self.jets[order]])

    def derivative(self, ode: fmpq_mpoly) -> fmpq_mpoly:
        return self.field.parts(self.field.derive(self.field.cancel(self.field.reduce(ode)), self.argument))[0]

    def coefficients(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        """What must vanish for a polynomial to be zero at all values of the variables. An ODE keeps its argument."""
        field = self.field

        def split(whole: fmpq_mpoly, indices: Sequence[int]) -> list[fmpq_mpoly]:
            return [field.parts(c)[0] for c in field.split(whole, indices).values()]

        def stays_whole(part: fmpq_mpoly) -> bool:
            """Whether an atom keeps its variable on the section, as x^n beside V(x). It may meet any power of x."""
            return self.is_an_ode(part) or any(part.degrees()[i] > 0 for i in self.parameters if i in field.varying)

        parts = split(field.reduce(polynomial), self._of_the_others)
        return [c for part in parts for c in ([part] if stays_whole(part) else split(part, field.varying))]

    def factors(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        """The irreducible factors that can vanish, of a coefficient that is not zero. Roots are eliminated first."""
        for i, relation in self.field.relations.items():
            polynomial = resultant(relation, polynomial, i)
        if not polynomial:
            raise TooLarge("a condition holds a root that is not independent")
        return [f for f, _ in polynomial.factor()[1] if self._can_vanish(f)]

    def _can_vanish(self, factor: fmpq_mpoly) -> bool:
        present = [i for i, degree in enumerate(factor.degrees()) if degree > 0]
        if len(factor) == 1 and self.field.generators[present[0]].kind in ("exp", "power"):
            return False
        return self.is_an_ode(factor) or not set(present).isdisjoint(self.parameters)

    def expr(self, polynomial: fmpq_mpoly) -> sp.Expr:
        return self.field.expr(self.field.cancel(self.field.reduce(polynomial)))
