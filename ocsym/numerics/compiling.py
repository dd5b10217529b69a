"""SymPy expressions as CasADi functions."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.functions import Absolute, Angle, RootOf, Signum
from ocsym.algebra.exact.witnesses import Witness
from ocsym.numerics.trajectory import Array

_NATIVE = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "asinh")
_FUNCTIONS: dict[type, Callable[..., ca.SX]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: pow,
    Absolute: ca.fabs,
    Signum: ca.sign,
    Angle: ca.atan2,
    **{getattr(sp, name): getattr(ca, name) for name in _NATIVE},
}
_LIFT = 1e-50  # Added under a root, to keep its slope finite where the base ends at 0.


def function(inputs: Sequence[Sequence[sp.Symbol]], outputs: Sequence[Sequence[sp.Expr]]) -> ca.Function:
    """From vectors of symbols to vectors of expressions, which must hold no other symbols.

    A function that CasADi lacks is written in those that it has. Outside its domain an expression is NaN.
    """
    vectors = [ca.SX.sym("v", len(symbols)) for symbols in inputs]
    leaves = {s: vector[k] for symbols, vector in zip(inputs, vectors) for k, s in enumerate(symbols)}

    @cache
    def convert(expr: sp.Expr) -> ca.SX:
        if not expr.free_symbols and (expr.is_Atom or expr.has(RootOf)):
            return ca.SX(Witness(0)(expr).real)
        if expr.is_Symbol:
            return leaves[expr]
        if expr.is_Pow and expr.exp.is_positive and not expr.exp.is_Integer:
            return (convert(expr.base) + _LIFT) ** convert(expr.exp)
        if expr.func not in _FUNCTIONS:
            arguments = {sp.Dummy(): argument for argument in expr.args}
            return convert(standard(expr.func(*arguments)).xreplace(arguments))
        return _FUNCTIONS[expr.func](*map(convert, expr.args))

    return ca.Function("f", vectors, [ca.densify(ca.vertcat(ca.SX(0, 1), *map(convert, row))) for row in outputs])


def at_each_time(compiled: ca.Function, times: Array, *others: Array) -> Array:
    """The first output of a function, in a column for each time. Each other input has such columns, or is one vector.

    CasADi works directly on NumPy's memory, since to convert the arrays would take longer than to evaluate them.
    """
    count = len(times)
    inputs = [
        np.ascontiguousarray(np.broadcast_to(np.transpose(a), (count, len(a))), float) for a in (times[None], *others)
    ]
    output = np.empty((count, compiled.size1_out(0)))
    buffer, evaluate = compiled.map(count).buffer()
    for k, rows in enumerate(inputs):
        if rows.size:
            buffer.set_arg(k, rows.data)
    if output.size:
        buffer.set_res(0, output.data)
        evaluate()
    return output.T
