"""Names for the long roots that recur on a page, such as the frequencies of coupled springs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from ocsym.algebra.exact.functions import RootOf, ordered
from ocsym.problem import Problem
from ocsym.render.page import Line
from ocsym.values import Relation, expressions, mapped

_SHORT = 6  # Operations in a root that is easier to read than its name would be.


def _is_a_square_root(expr: sp.Expr) -> bool:
    """Whether the expression is a square root, or an odd power of one."""
    return bool(expr.is_Pow and expr.exp.is_Rational and expr.exp.q == 2)


def _roots(expr: sp.Expr) -> Iterator[sp.Expr]:
    for part in sp.preorder_traversal(expr):
        if isinstance(part, RootOf):
            yield part
        elif _is_a_square_root(part) and part.base.is_Add:
            yield sp.sqrt(part.base)


def _names(problem: Problem, lines: Sequence[Line]) -> dict[sp.Expr, sp.Symbol]:
    uses = Counter(root for line in lines for e in expressions(tuple(line.formulas)) for root in _roots(e))
    recurring = (root for root in ordered(uses) if uses[root] > 1)
    long = [root for root in recurring if root.count_ops() > _SHORT]
    return {root: problem.names.indexed("kappa", k) for k, root in enumerate(long, 1)}


def abbreviated(problem: Problem, before: Sequence[Line], after: Sequence[Line]) -> list[Line]:
    """The lines with a name for each long root, and with the definitions of those names between the two parts."""
    lines = [*before, *after]
    names = _names(problem, lines)
    if not names:
        return [*lines]

    def shortened(expr: sp.Expr) -> sp.Expr:
        if _is_a_square_root(expr) and sp.sqrt(expr.base) in names:
            return names[sp.sqrt(expr.base)] ** expr.exp.p
        return names.get(expr) or shortened_inside(expr)

    def shortened_inside(expr: sp.Expr) -> sp.Expr:
        return expr if expr.is_Atom or not expr.has(RootOf, sp.Pow) else expr.func(*map(shortened, expr.args))

    short = [replace(line, formulas=[mapped(shortened, f) for f in line.formulas]) for line in lines]
    definitions = [Line("where", [Relation(name, shortened_inside(root))]) for root, name in names.items()]
    return [*short[: len(before)], *definitions, *short[len(before) :]]
