"""One pass over a value, from the top down. Evaluation, substitution and renaming differ only in their two rules.

SymPy's subs would not do: it knows neither the limits on size, nor that a rule for q reaches q'.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import sympy as sp

from ocsym.algebra.exact.functions import as_partial, partial
from ocsym.errors import InputError
from ocsym.language.arithmetic import bounded, describe, exponential, power, product, scalar
from ocsym.language.collecting import is_law, law
from ocsym.values import (
    Procedure,
    Value,
    expressions,
    mapped,
)

_GUARDED = {sp.Pow: power, sp.Mul: product, sp.exp: exponential}  # These check a result's size before computing it.


class Calculus(Protocol):
    """What a rewriting needs of the scope, to put a formula in the place of a function."""

    @property
    def time(self) -> sp.Symbol: ...
    def call(self, function: Value, arguments: Sequence[Value]) -> Value: ...
    def derived(self, function: Value, slots: Sequence[int]) -> Procedure: ...
    def derivative(self, expr: sp.Expr, variables: Sequence[sp.Expr]) -> sp.Expr: ...
    def total_derivative(self, expr: sp.Expr, variables: Sequence[sp.Expr]) -> sp.Expr: ...
    def renamed(self, expr: sp.Expr, rules: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr: ...


def not_callable(name: str, value: Value) -> InputError:
    names = sorted(symbol.name for expr in expressions(value) for symbol in expr.free_symbols)
    function = f", or make it a function with {name} := {names[-1]} -> ..." if names else ""
    return InputError(
        f"{name} has the value {describe(value)}, but is called; "
        f"write just {name}{function}; to multiply, write {name}*(...)"
    )


class Rewriting:
    """`for_part` gives the replacement of a part of a formula, and `for_function` that of an arbitrary function.

    Each gives None for what stays. A replacement is not rewritten again.
    """

    def __init__(
        self, scope: Calculus, for_part: Callable[[sp.Expr], Value | None], for_function: Callable[[str], Value | None]
    ) -> None:
        self._scope = scope
        self._for_part = for_part
        self._for_function = for_function
        self._done: dict[sp.Expr, Value] = {}

    def of_value(self, value: Value) -> Value:
        """The rewritten value. A law that has changed is collected in its constants again."""
        result = mapped(self._of_formula, value)
        if is_law(result) and result != value:
            result = law(scalar(result.lhs), self._scope.time)
        return bounded(result)

    def _of_formula(self, expr: sp.Expr) -> Value:
        """A part that occurs many times is rewritten once."""
        if expr in self._done:
            return self._done[expr]
        replacement = self._for_part(expr)
        if replacement is not None:
            result = replacement
        elif expr.is_Atom:
            result = expr
        elif call := as_partial(expr):
            result = bounded(self._of_call(call.function, call.slots, call.arguments))
        elif isinstance(expr, sp.Integral):
            result = bounded(self._of_integral(expr))
        else:
            arguments = tuple(scalar(self._of_formula(argument)) for argument in expr.args)
            rebuild = _GUARDED.get(expr.func, expr.func)
            result = expr if arguments == expr.args else bounded(rebuild(*arguments))
        self._done[expr] = result
        return result

    def _of_call(self, function: sp.FunctionClass, slots: Sequence[int], arguments: Sequence[sp.Expr]) -> Value:
        """An arbitrary function at the arguments, differentiated in the slots if there are any."""
        scope = self._scope
        new_arguments = [scalar(self._of_formula(argument)) for argument in arguments]
        by_a_rule = self._from_a_lower_derivative(function, slots, arguments)
        if by_a_rule is not None:
            return by_a_rule
        replacement = self._for_function(function.__name__)
        if replacement is None:
            return partial(function, slots, new_arguments)
        is_at_the_time = tuple(arguments) == (scope.time,)
        is_another_function = isinstance(replacement, sp.Symbol) and not is_at_the_time
        if isinstance(replacement, Procedure) or is_another_function:
            return scope.call(scope.derived(replacement, slots) if slots else replacement, new_arguments)
        if is_at_the_time:  # The variable q is replaced by a formula in time.
            rate = scope.total_derivative(scalar(replacement), [scope.time] * len(slots))
            return scope.renamed(rate, {scope.time: new_arguments[0]})
        raise not_callable(function.__name__, replacement)

    def _from_a_lower_derivative(
        self, function: sp.FunctionClass, slots: Sequence[int], arguments: Sequence[sp.Expr]
    ) -> sp.Expr | None:
        """A rule for q' or for q(t) gives q'' by differentiation. The highest derivative that has a rule is taken."""
        if not all(argument.is_Symbol for argument in arguments):
            return None
        for order in reversed(range(len(slots) + 1)):
            replacement = self._for_part(partial(function, slots[:order], arguments))
            if replacement is not None:
                return self._scope.derivative(scalar(replacement), [arguments[slot] for slot in slots[order:]])
        return None

    def _of_integral(self, integral: sp.Integral) -> sp.Expr:
        """The variable of a definite integral is bound, so no rule reaches it. Any other can only be renamed."""
        *inner_limits, (variable, *ends) = integral.limits
        integrand = sp.Integral(integral.function, *inner_limits) if inner_limits else integral.function
        if ends:
            new_integrand = scalar(self._sparing(variable).of_value(integrand))
            new_ends = [scalar(self._of_formula(end)) for end in ends]
            return sp.Integral(new_integrand, (variable, *new_ends))
        new_variable = self._of_formula(variable)
        if not isinstance(new_variable, sp.Symbol):
            raise InputError(f"{variable} is the variable of an Int; evaluate that first, with value()")
        new_integrand = scalar(self._of_formula(integrand))
        return sp.S.Zero if new_integrand == 0 else sp.Integral(new_integrand, new_variable)

    def _sparing(self, variable: sp.Symbol) -> "Rewriting":
        """The same rewriting, except that it leaves this variable alone."""

        def for_part(expr: sp.Expr) -> Value | None:
            return None if expr == variable else self._for_part(expr)

        return Rewriting(self._scope, for_part, self._for_function)
