"""The ODE of a family of functions. Its constants are eliminated from the function and its first derivatives."""

from functools import reduce
from operator import mod

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.points import Point
from ocsym.algebra.special.sections import ARGUMENT
from ocsym.algebra.special.unknowns import resultant
from ocsym.algebra.writing.forms import primitive


def _without(field: Field, point: Point, equations: list[fmpq_mpoly], indices: list[int]) -> list[fmpq_mpoly]:
    """What follows from the equations that is free of some generators. That of the lowest degree goes first.

    Of each resultant, the factor is kept that holds at the point.
    """
    of_the_numbers = [relation for i, relation in field.relations.items() if i not in indices]
    while choices := [
        (f.degrees()[i], len(f), k, i) for k, f in enumerate(equations) for i in indices if f.degrees()[i]
    ]:
        *_, k, i = min(choices)
        others = (resultant(equations[k], f, i) for n, f in enumerate(equations) if n != k)
        reduced = (f for whole in others if (f := reduce(mod, of_the_numbers, whole)))
        equations = [next(factor for factor, _ in f.factor()[1] if not point.at(factor)) for f in reduced]
    return equations


def ode_of(formula: sp.Expr, constants: list[sp.Symbol], jets: list[sp.Symbol]) -> sp.Expr:
    """The ODE of least order that holds for all values of the constants. `jets` name the function and its derivatives.

    >>> a, n, V, V1, V2 = sp.symbols("a n V V1 V2")
    >>> ode_of(a * sp.exp(n * ARGUMENT), [a, n], [V, V1, V2])
    V*V2 - V1**2
    """
    field = Field([formula, ARGUMENT, *jets], [[ARGUMENT]])
    point, value, equations = Point(field), field(formula), []
    to_eliminate = field.depending(*constants)
    relations = [relation for i, relation in field.relations.items() if i in to_eliminate]
    for jet in jets:
        point.values[field.index[jet]] = point(value)
        equations.append(field.parts(field(jet) - value)[0])
        left = _without(field, point, [*equations, *relations], to_eliminate)
        if left := [f for f in left if field.symbols(field.cancel(f)) & {*jets}]:
            return field.expr(field.cancel(primitive(field, min(left, key=len))))
        value = field.derive(value, ARGUMENT)
    raise ArithmeticError("the constants could not be eliminated")
