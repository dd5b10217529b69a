"""Names and their values: assignment, full evaluation, substitution, derivatives, calls and indexing.

Two conventions run through the module. A name that was once written as a function of time is `timed`, and from then on
q and q(t) mean the same. An indexed name such as x[i] is one SymPy symbol, whose base and indices the scope remembers.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import Definition, as_partial, partial
from ocsym.errors import InputError, Place
from ocsym.language import indexing
from ocsym.language.arithmetic import PHI, bounded, describe, scalar, whole
from ocsym.language.rewriting import Rewriting
from ocsym.render.plain import Plain
from ocsym.values import (
    List,
    Procedure,
    Value,
    Vector,
    expressions,
    mapped,
    members,
)

CONSTANTS: dict[str, Value] = {"Pi": sp.pi, "infinity": sp.oo, "NULL": ()}
TRUE, FALSE = sp.symbols("true false")

_GENERATED_CONSTANT = re.compile(r"[CcKk]_*\[")  # C[1] of a family of symmetries, K[1] of integration, or a stand-in.


class IndexedName(NamedTuple):
    """The parts of a name such as x[1, i]."""

    base: sp.Symbol
    indices: Value


class Scope:
    """What a worksheet has defined so far. `functions` are the built-ins, and `seconds` is the time limit of a command.

    A value is stored as it was when it was assigned, and is evaluated again whenever it is looked up:

    >>> scope = Scope({}, seconds=10, warn=print, note=print)
    >>> p, q = sp.symbols("p q")
    >>> scope.assign(p, q + 1)
    >>> scope.assign(q, sp.Integer(2))
    >>> scope.lookup("p")
    3
    """

    def __init__(
        self,
        functions: Mapping[str, Callable[..., Value]],
        seconds: float,
        warn: Callable[[str], None],
        note: Callable[[str], None],
    ) -> None:
        self.functions = functions
        self.seconds = seconds
        self.warn = warn
        self.note = note
        self.values: dict[str, Value] = {}
        self.places: dict[str, Place] = {}  # Where each name was assigned.
        self.timed: dict[str, None] = {}  # The names that vary in time, as a set that keeps their order of appearance.
        self.positive: list[sp.Expr] = []  # What is assumed to be positive.
        self.definitions: dict[str, Definition] = {}  # The functions that are assumed to solve an ODE.
        self.remembered: dict[str, Any] = {}  # What one command leaves for the next.
        self.laws: Callable[[], Mapping[sp.Symbol, sp.Expr]] = dict  # Those of the last report, by their labels.
        self.labels: frozenset[sp.Symbol] = frozenset()
        self.momenta: frozenset[sp.Symbol] = frozenset()  # The costates and the Hamiltonian of that report.
        self.indexed: dict[sp.Symbol, IndexedName] = {}

    # Names and their values

    def lookup(self, name: str) -> Value:
        """The fully evaluated value of a name. A name that has none stands for itself."""
        if name not in self.values:
            return CONSTANTS.get(name, sp.Symbol(name))
        value = self.evaluated(self.values[name])
        if name == "phi" and isinstance(value, List):
            return List(value.items, angle=True)
        return value

    def assign(self, name: sp.Symbol, value: Value) -> None:
        """Assigning a name to itself, as x := 'x' does, takes its value away."""
        if name in (TRUE, FALSE):
            raise InputError(f"{name} is a constant, and cannot be assigned")
        if isinstance(value, sp.Symbol) and value == name:
            self.values.pop(name.name, None)
            return
        is_dynamics = name == PHI and not isinstance(value, sp.Expr)  # The list phi may mention the angle phi.
        if not is_dynamics and any(name in expr.free_symbols for expr in expressions(value)):
            raise InputError(f"{name} is defined in terms of itself; give one of the two another name")
        if isinstance(value, List):
            value = type(value)(value.items)  # A copy of phi under another name is no angle.
        self.values[name.name] = value

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        """The name gets its value back after the block, or has none again if it had none."""
        had_a_value, old_value = name in self.values, self.values.get(name)
        try:
            yield
        finally:
            if had_a_value:
                self.values[name] = old_value
            else:
                self.values.pop(name, None)

    def evaluated(self, value: Value) -> Value:
        """The value with each name that has a value by now replaced by it, until none is left."""
        return Rewriting(self, cache(self._current_value), self._current_function).of_value(value)

    def _current_value(self, expr: sp.Expr) -> Value | None:
        """What a part of a formula evaluates to, if it is a name that does not stand for itself."""
        if expr in self.indexed and expr.name not in self.values:
            entry = self._current_entry(expr)
            return None if entry == expr else self.evaluated(entry)
        value = self.values.get(expr.name) if expr.is_Symbol else None
        is_the_angle = expr == PHI and not isinstance(value, sp.Expr)
        if value is None or isinstance(value, Procedure) or is_the_angle:
            return None
        return self.evaluated(value)

    def _current_entry(self, name: sp.Symbol) -> Value:
        """x[i] is indexed anew, because i may have got a value since, and x may have become a list."""
        base, indices = self.indexed[name]
        assigned = self.values.get(base.name)
        return self.index(assigned if isinstance(assigned, List | tuple) else base, self.evaluated(indices))

    def _current_function(self, name: str) -> Value | None:
        return self.lookup(name) if isinstance(self.values.get(name), sp.Expr | Procedure) else None

    def with_laws(self, value: Value) -> Value:
        """The value with the laws of the last report for their labels, unless the user has taken such a name."""
        used = {symbol for expr in expressions(value) for symbol in expr.free_symbols} & self.labels
        if not used:
            return value
        in_values = (expr for part in ("L", "phi") for expr in expressions(self.evaluated(self.values.get(part, ()))))
        taken = {*self.values, *self.timed, *(symbol.name for expr in in_values for symbol in expr.free_symbols)}
        free = {label for label in used if not {label.name, label.name.partition("[")[0]} & taken}
        return mapped(lambda expr: self.renamed(expr, {label: self.laws()[label] for label in free}), value)

    # Substitution

    def substituted(self, value: Value, rules: Mapping[sp.Expr, Value]) -> Value:
        """The value with all the rules applied at once. A rule for q or q(t) serves both, and their derivatives.

        >>> scope = Scope({}, seconds=10, warn=print, note=print)
        >>> q, t = sp.symbols("q t")
        >>> scope.substituted(q + scope.of_time("q").diff(t), {q: t**2})
        t**2 + 2*t
        """
        for_functions = {old.name: new for old, new in rules.items() if old.is_Symbol}
        for_bare_names = {sp.Symbol(old.name): new for old, new in rules.items() if self._is_call_at_time(old)}
        for_parts = for_bare_names | dict(rules)
        self._mark_names_put_under_a_derivative(value, rules)
        if self.time in rules:
            value = mapped(self.lifted, value)

        def replacement(expr: sp.Expr) -> Value | None:
            if expr not in for_parts and expr in self.indexed:
                base, indices = self.indexed[expr]
                new_indices = self.substituted(indices, rules)
                if new_indices != indices:
                    return self.evaluated(self.index(base, new_indices))
            new = for_parts.get(expr)
            if expr.is_Symbol and isinstance(new, Procedure):  # A function replaces a name only where that is called.
                return None
            return new

        return Rewriting(self, replacement, for_functions.get).of_value(value)

    def _mark_names_put_under_a_derivative(self, value: Value, rules: Mapping[sp.Expr, Value]) -> None:
        """With x' = v, x'' is to become v' and not 0. So a name that lands under a derivative varies in time too."""
        derivatives = {derivative for expr in expressions(value) for derivative in expr.atoms(sp.Derivative)}
        for old, new in rules.items():
            if not isinstance(new, sp.Symbol) or _GENERATED_CONSTANT.match(new.name):
                continue
            if isinstance(old, sp.Derivative):
                function = old.expr
            elif old.is_Symbol:
                function = self.lifted(old)
            else:
                continue
            if any(derivative.expr == function and derivative != old for derivative in derivatives):
                self.mark_as_timed(new.name)

    def renamed(self, expr: sp.Expr, rules: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
        """The expression with these symbols replaced. Functions of the same names, and indices, are left alone."""
        return Rewriting(self, rules.get, lambda name: None).of_value(expr)

    # Time and derivatives

    @property
    def time(self) -> sp.Symbol:
        """The independent variable: t, unless the worksheet names another."""
        time = self.values.get("time")
        return time if isinstance(time, sp.Symbol) else sp.Symbol("t")

    def mark_as_timed(self, name: str) -> None:
        self.timed.setdefault(name)

    def of_time(self, name: str) -> sp.Expr:
        """q(t), for the name q."""
        return sp.Function(name)(self.time)

    def _is_call_at_time(self, expr: sp.Expr) -> bool:
        return isinstance(expr, AppliedUndef) and expr.args == (self.time,)

    def lifted(self, expr: sp.Expr) -> sp.Expr:
        """The expression with q(t) for each q that is known to be a function of time."""
        varying = [symbol for symbol in expr.free_symbols if symbol.name in self.timed and symbol != self.time]
        if not varying:
            return expr
        return self.renamed(expr, {symbol: self.of_time(symbol.name) for symbol in varying})

    def unified(self, expr: sp.Expr) -> sp.Expr:
        """The expression with q(t) for q, if it has both. A q(t) under a derivative does not count."""
        without_derivatives = expr.xreplace(dict.fromkeys(expr.atoms(sp.Derivative), sp.Dummy()))
        calls = [call for call in without_derivatives.atoms(AppliedUndef) if self._is_call_at_time(call)]
        if not calls:
            return expr
        return self.renamed(expr, {sp.Symbol(call.name): call for call in calls})

    def derivative(self, expr: sp.Expr, variables: Sequence[sp.Expr]) -> sp.Expr:
        """The derivative with respect to each variable in turn. In time, every timed name varies.

        >>> scope = Scope({}, seconds=10, warn=print, note=print)
        >>> m, q, t = sp.symbols("m q t")
        >>> scope.mark_as_timed("q")
        >>> scope.derivative(m * q, [t])
        m*Derivative(q(t), t)
        """
        call = as_partial(expr)
        if call and call.arguments == (self.time,) and set(variables) <= {self.time}:  # Only more primes on a q(t).
            order = len(call.slots) + len(variables)
            return partial(call.function, [0] * order, call.arguments)
        for variable in variables:
            expr = self._first_derivative(expr, variable)
            if expr.has(sp.Derivative):
                expr = self.renamed(expr, {})  # This rebuilds SymPy's derivatives of calls in our one form.
            expr = bounded(expr)
        return expr

    def _first_derivative(self, expr: sp.Expr, variable: sp.Expr) -> sp.Expr:
        """q and q(t) are one variable, so the derivative with respect to either takes in both."""
        if variable == self.time:
            return self.lifted(expr).diff(variable)
        if not variable.is_Symbol and not self._is_call_at_time(variable):
            return expr.diff(variable)
        bare, called = sp.Symbol(variable.name), self.of_time(variable.name)
        return expr.diff(bare) + (expr.diff(called) if expr.has(called) else 0)

    def total_derivative(self, expr: sp.Expr, variables: Sequence[sp.Expr]) -> sp.Expr:
        """The derivative, with a warning if it is in time and holds a name constant that seems meant to vary."""
        result = self.derivative(expr, variables)
        if self.time not in variables:
            return result
        self.remembered.setdefault("constant in a derivative", set()).update(self.lifted(expr).free_symbols)
        if names := self._seemingly_varying(expr, result):
            self.warn(
                f"this derivative holds {', '.join(names)} constant; if one varies, write {names[-1]}({self.time})"
            )
        return result

    def _seemingly_varying(self, expr: sp.Expr, rate: sp.Expr) -> list[str]:
        """The names that the user probably meant to depend on time.

        They are the `momenta` and those in a call that holds no time, such as th in sin(th); or all of them if the
        derivative is zero.
        """
        constant_calls = [call for call in self.lifted(expr).atoms(sp.Function) if not call.has(self.time)]
        suspects = expr.free_symbols if rate == 0 else sp.Tuple(*constant_calls).free_symbols
        names = [symbol.name for symbol in suspects | (expr.free_symbols & self.momenta) if symbol != self.time]
        return sorted(name for name in names if name not in self.timed and not _GENERATED_CONSTANT.match(name))

    def derived(self, function: Value, slots: Sequence[int]) -> Procedure:
        """The derivative of a function in some of its arguments, counted from 0. It is computed when it is called."""

        def apply(*arguments: Value) -> Value:
            if max(slots) >= len(arguments):
                raise InputError(f"this derivative needs at least {max(slots) + 1} arguments")
            placeholders = [sp.Symbol(f"_{slot}") for slot in range(len(arguments))]
            formula = scalar(self.call(function, placeholders))
            slope = self.derivative(formula, [placeholders[slot] for slot in slots])
            return self.renamed(slope, dict(zip(placeholders, map(scalar, arguments))))

        only_in_the_first = all(slot == 0 for slot in slots)
        text = Plain()(function)
        for slot in slots:
            text = f"D({text})" if only_in_the_first else f"D[{slot + 1}]({text})"
        return Procedure(text, apply)

    # Calls and indices

    def call(self, function: Value, arguments: Sequence[Value]) -> Value:
        """The value of a user's function, a built-in or D[k]. Any other name is an arbitrary function."""
        if isinstance(function, Procedure):
            return function.apply(*arguments)
        if isinstance(function, Vector):  # As X(0) is for a vector of states.
            return Vector(tuple(self.call(entry, arguments) for entry in function.items))
        if not isinstance(function, sp.Symbol):
            raise InputError(f"{describe(function)} is not a function; to multiply, write * before the bracket")
        is_at_the_time = tuple(arguments) == (self.time,)
        is_variable_named_d = function.name == "D" and is_at_the_time
        if function.name in self.functions and not is_variable_named_d:
            return bounded(self.functions[function.name](self, *arguments))
        indexed = self.indexed.get(function)
        if indexed and indexed.base.name == "D" and len(arguments) == 1:
            return self.derived(arguments[0], _slots(indexed.indices))
        if not arguments:
            raise InputError(f"{function}() is no command, and an arbitrary function needs an argument")
        if is_at_the_time:
            self.mark_as_timed(function.name)
        return sp.Function(function.name)(*map(scalar, arguments))

    def index(self, base: Value, indices: Value) -> Value:
        """base[indices]: an indexed name if the base is a name, and otherwise an entry or a range of entries."""
        if isinstance(base, sp.Symbol) and indices != ():
            name = sp.Symbol(f"{base.name}[{Plain()(indices)}]")
            self.indexed[name] = IndexedName(base, indices)
            return name
        return indexing.entry(base, indices, self.index)


def _slots(indices: Value) -> list[int]:
    """The arguments that the indices of D[1, 2] name, counted from 0."""
    slots = [whole(index, "the index of D") - 1 for index in members(indices)]
    if min(slots) < 0:
        raise InputError("the arguments of a function are counted from 1")
    return slots
