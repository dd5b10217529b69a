"""The parts of a problem, and the shape that the value of each must have."""

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.errors import InputError, ProblemError
from ocsym.language.arithmetic import describe, scalar
from ocsym.values import List, Value, entries, is_relation

PARTS = {
    "L": "the Lagrangian: L := u^2/2",
    "phi": "the dynamics: phi := [v, u], or phi := [q' = v, v' = u]",
    "states": "the states, in the order of phi: states := [q, v]",
    "controls": "the controls: controls := [u]",
    "time": "the independent variable: time := s",
    "ncf": "a nonconservative force, one entry for each state: ncf := [f, 0]",
    "bounds": "bounds on controls, states and unknowns: bounds := [u = -1..1, q <= 2]",
    "constraints": "equations and inequalities: constraints := [q + u <= 0, Int(u^2, t = 0..1) = 3]",
    "maximize": "whether the objective is made greatest: maximize := true",
    "boundary": "conditions at the two ends: boundary := [q(0) = 0, q(1) >= 1]",
    "terminal": "a cost on the final state: terminal := q^2",
    "horizon": "the first and last time: horizon := 0..2, or horizon := 0..tf",
    "guess": "a start for the numeric solver: guess := [q = t, tf = 2]",
    "unknowns": "the constants to be optimised, with the final time if that is free: unknowns := [p, tf]",
}


def misplaced(part: str, value: Value) -> ProblemError:
    """The error for a value of the wrong shape. It shows an example of the right one."""
    return ProblemError(f"{describe(value)} does not belong in {part}, which is {PARTS[part]}", part)


def as_formula(part: str, value: Value) -> sp.Expr:
    if part == "L" and isinstance(value, List | tuple):  # As from [x + 1]*2 or from 0,5*u.
        raise ProblemError("L must be one formula: group with round brackets, and write decimals with a point", part)
    try:
        return scalar(value)
    except InputError:
        raise misplaced(part, value) from None


def as_names(part: str, value: Value, time: sp.Symbol) -> list[str]:
    """The names in a list of variables, each of which is written q or q(t)."""
    for entry in entries(value):
        is_function_of_time = isinstance(entry, AppliedUndef) and entry.args == (time,)
        if not isinstance(entry, sp.Symbol) and not is_function_of_time:
            raise ProblemError(f"{part} must list names without values, but has {describe(entry)}", part)
    return [entry.name for entry in entries(value)]


def as_equations(part: str, value: Value) -> list[tuple[sp.Expr, sp.Expr]]:
    """The two sides of each equation in a list."""
    for entry in entries(value):
        if not is_relation(entry):
            raise misplaced(part, entry)
    return [(as_formula(part, equation.lhs), as_formula(part, equation.rhs)) for equation in entries(value)]


def as_range(part: str, value: Value) -> tuple[sp.Expr, sp.Expr]:
    if not is_relation(value, ".."):
        raise misplaced(part, value)
    return as_formula(part, value.lhs), as_formula(part, value.rhs)
