"""Numeric values for the functions that laws define by ODEs. A law holds for any solutions, so any start will do."""

from collections.abc import Sequence

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.algebra.exact.functions import Definition
from ocsym.numerics.compiling import function
from ocsym.numerics.trajectory import Array

# The integrator must be far more accurate than the extremal, or its error would pass for a drift of the law.
_OPTIONS = {"reltol": 1e-12, "abstol": 1e-14, "disable_internal_warnings": True, "show_eval_warnings": False}
_PLACES = 13  # Points that agree so far are one, since the integrator cannot take a step between them.


def jets(definitions: Sequence[Definition]) -> dict[sp.Expr, sp.Symbol]:
    """A name for each defined function, and for each of its derivatives below the order of its ODE."""
    return {f.derivative(k): sp.Dummy(f.name) for f in definitions for k in range(f.order)}


def _one_way(rates: ca.Function, start: Array, points: Array) -> Array:
    """The solution at the points, which lead away from the first. It is NaN if the integration fails."""
    distances, sign = np.abs(points[1:] - points[0]), np.sign(points[-1] - points[0])
    if not len(distances):
        return start[:, None]
    s, w = ca.MX.sym("s"), ca.MX.sym("w", len(start))
    ode = {"t": s, "x": w, "ode": sign * rates(points[0] + sign * s, w)}
    try:
        values = ca.integrator("defined", "cvodes", ode, 0, distances, _OPTIONS)(x0=start)["xf"].full()
    except RuntimeError:
        values = np.full((len(start), len(distances)), np.nan)
    return np.column_stack([start, values])


def values(definitions: Sequence[Definition], points: Array) -> Array:
    """A row for each of the `jets` of some functions of one variable, and a column for each value of that variable.

    They start in the middle, since an ODE is often singular at an end, as Bessel's is at 0. Consecutive functions start
    with different unit vectors, and so are independent.
    """
    names = jets(definitions)
    rates = [f.derivative(k + 1).xreplace(names) for f in definitions for k in range(f.order)]
    compiled = function([[definitions[0].variable], [*names.values()]], [rates])
    start = np.array([float(k == n % f.order) for n, f in enumerate(definitions) for k in range(f.order)])
    distinct, positions = np.unique(points.round(_PLACES), return_inverse=True)
    middle = len(distinct) // 2
    down, up = (_one_way(compiled, start, way) for way in (distinct[middle::-1], distinct[middle:]))
    return np.column_stack([down[:, :0:-1], up])[:, positions]
