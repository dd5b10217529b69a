"""The ODE of a family of functions. Its constants are eliminated from the function and its first derivatives."""

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.points import Point
from ocsym.algebra.special.sections import ARGUMENT
from ocsym.algebra.special.unknowns import resultant
from ocsym.algebra.writing.forms import primitive


def _without(field: Field, point: Point, equations: list[fmpq_mpoly], i: int) -> list[fmpq_mpoly]:
    """One equation fewer, free of a generator. Of each resultant, the factor is kept that holds at the point."""
    holding = [f for f in equations if f.degrees()[i] > 0]
    if not holding:
        return equations
    pivot = min(holding, key=lambda f: (f.degrees()[i], len(f)))
    others = (field.reduce(resultant(pivot, f, i)) for f in equations if f is not pivot)
    return [next(factor for factor, _ in f.factor()[1] if not point.at(factor)) for f in others if f]


def ode_of(formula: sp.Expr, constants: list[sp.Symbol], jets: list[sp.Symbol]) -> sp.Expr:
    """The ODE of least order that holds for all values of the constants. `jets` name the function and its derivatives.

    >>> a, n, V, V1, V2 = sp.symbols("a n V V1 V2")
    >>> ode_of(a * sp.exp(n * ARGUMENT), [a, n], [V, V1, V2])
    V*V2 - V1**2
    """
    field = Field([formula, ARGUMENT, *jets], [[ARGUMENT]])
    point, value, equations = Point(field), field(formula), []
    to_eliminate = field.depending(*constants)
    for jet in jets:
        point.values[field.index[jet]] = point(value)
        equations.append(field.parts(field(jet) - value)[0])
        left = [*equations, *(relation for i, relation in field.relations.items() if i in to_eliminate)]
        for i in sorted(to_eliminate, key=lambda i: (field.generators[i].kind == "symbol", i)):
            left = _without(field, point, left, i)
        if left := [f for f in left if field.symbols(field.cancel(f)) & {*jets}]:
            return field.expr(field.cancel(primitive(field, min(left, key=len))))
        value = field.derive(value, ARGUMENT)
    raise ArithmeticError("the constants could not be eliminated")
