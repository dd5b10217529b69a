"""The spellings in which SymPy and Maple export formulas. Each is a call of a built-in under its usual name."""

from collections.abc import Callable

import sympy as sp

from ocsym import limits
from ocsym.errors import InputError
from ocsym.language.arithmetic import describe, operate, power, product, scalar
from ocsym.language.scope import Scope
from ocsym.values import Relation, Value, is_relation

Function = Callable[..., Value]


def _same_as(name: str) -> Function:
    return lambda scope, *arguments: scope.call(sp.Symbol(name), arguments)


def _derivative(scope: Scope, value: Value, *variables: Value) -> Value:
    """A number after a variable is its order, as in Derivative(q(t), (t, 2))."""
    repeated: list[Value] = []
    for variable in variables:
        is_an_order = bool(repeated) and isinstance(variable, sp.Integer) and 0 < variable <= limits.ORDER
        repeated += [repeated[-1]] * (int(variable) - 1) if is_an_order else [variable]
    return scope.call(sp.Symbol("diff"), [value, *repeated])


def _integral(scope: Scope, integrand: Value, variable: Value, *ends: Value) -> Value:
    if len(ends) not in (0, 2):
        raise InputError("Integral takes a variable, or a variable with two ends, as in Integral(u^2, (t, 0, 1))")
    return scope.call(
        sp.Symbol("Int"), [integrand, Relation(variable, Relation(ends[0], ends[1], "..")) if ends else variable]
    )


def _piecewise(scope: Scope, *parts: Value) -> Value:
    """SymPy puts each value before its condition, and ends with the condition True."""
    if len(parts) % 2:
        raise InputError("Piecewise takes pairs of a value and a condition, as in Piecewise((0, x < 0), (x, True))")
    pairs = (
        [value] if str(condition) == "True" else [condition, value] for value, condition in zip(parts[::2], parts[1::2])
    )
    return scope.call(sp.Symbol("piecewise"), [part for pair in pairs for part in pair])


def alias(scope: Scope, *equations: Value) -> Value:
    """Only Maple's way to say that a name is a function of time, which its call has already noted."""
    for equation in equations:
        if not (
            is_relation(equation)
            and isinstance(equation.lhs, sp.Symbol)
            and equation.rhs == scope.of_time(equation.lhs.name)
        ):
            raise InputError(f"alias takes only equations such as q = q(t), not {describe(equation)}; assign with :=")
    return ()


_ARCS = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
FOREIGN: dict[str, tuple[Function, str]] = {  # Each with the arguments of an example.
    **{f"a{name}": (_same_as(f"arc{name}"), "x") for name in _ARCS},
    "atan2": (_same_as("arctan"), "y, x"),
    "Abs": (_same_as("abs"), "x"),
    "Max": (_same_as("max"), "x, 0"),
    "Min": (_same_as("min"), "x, 0"),
    "diag": (_same_as("DiagonalMatrix"), "1, 2"),
    "eye": (_same_as("IdentityMatrix"), "2"),
    "Diff": (_same_as("diff"), "q(t), t"),
    "Derivative": (_derivative, "q(t), (t, 2)"),
    "Integral": (_integral, "u^2, (t, 0, 1)"),
    "Piecewise": (_piecewise, "(0, x < 0), (x, True)"),
    "Eq": (lambda scope, lhs, rhs: Relation(lhs, rhs), "x, 1"),
    "Rational": (lambda scope, p, q: operate(product, [p, operate(power, [q, sp.S.NegativeOne])]), "1, 3"),
    "Heaviside": (lambda scope, x: (1 + scalar(scope.call(sp.Symbol("signum"), [x]))) / 2, "x"),
}
