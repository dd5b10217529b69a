"""The loops of the language: seq, add, sum, mul and $. Their bodies are evaluated anew in each round."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from lark import Tree

from ocsym import limits
from ocsym.errors import InputError, Place
from ocsym.language.arithmetic import (
    bounded,
    negated,
    too_long,
    whole,
)
from ocsym.language.builtins.operands import operands
from ocsym.language.builtins.table import BUILTINS
from ocsym.language.scope import Scope
from ocsym.language.syntax.trees import is_equation, name_of
from ocsym.values import Relation, Value, entries, is_relation, members, sequence

_MOST_ROUNDS = 5 * limits.SEQUENCE  # Nested loops multiply their lengths, so the product has a limit too.


@dataclass(frozen=True)
class Loops:
    """`rounds` is the product of the lengths of the loops around these. `inside` takes a name, its value and a new
    such product, and gives the function that evaluates a body with them.
    """

    scope: Scope
    rounds: int
    evaluate: Callable[[Tree], Value]
    inside: Callable[[str, Value, int], Callable[[Tree], Value]]
    place: Callable[[Tree], Place]

    def _steps(self, over: Value, step: Value = None) -> Sequence[Value]:
        """The whole numbers of a range, or its numbers that are a step apart; or the entries of any other value."""
        if step is not None:
            numbers = (over.lhs, over.rhs, step) if is_relation(over, "..") else (over,)
            if not all(isinstance(number, sp.Rational) for number in numbers) or len(numbers) == 1 or step == 0:
                raise InputError("a step needs a range of numbers and must not be zero, as in seq(i, i = 1..9, 2)")
            self._check_length(length := int(sp.floor((over.rhs - over.lhs) / step)) + 1)
            return [over.lhs + k * step for k in range(length)]
        if not is_relation(over, ".."):
            self._check_length(len(entries(over)))
            return entries(over)
        first, last = (whole(end, "the end of a range") for end in (over.lhs, over.rhs))
        self._check_length(last - first + 1)
        return [sp.Integer(k) for k in range(first, last + 1)]

    def _check_length(self, length: int) -> None:
        if length > limits.SEQUENCE or length * self.rounds > _MOST_ROUNDS:
            raise too_long()

    def _loop(self, body: Tree, over: Tree, oriented: bool = False, step: Value = None) -> tuple[Value, ...]:
        """The values of the body for `over`, which is `i = 1..3`, or `i = value` for the operands of that value.

        An `oriented` loop is that of `sum`: an empty range m..n gives the negated values over n + 1..m - 1.
        """
        variable = name_of(over.children[0]) if is_equation(over) else None
        if variable is None:
            raise InputError("expected a name and its range, as in i = 1..3", self.place(over))
        domain = self.evaluate(over.children[2])
        if oriented and is_relation(domain, "..") and not self._steps(domain):
            between = Relation(domain.rhs + 1, domain.lhs - 1, "..")
            return bounded(tuple(map(negated, self._values_of(body, variable, self._steps(between)))))
        if isinstance(domain, sp.Expr) and not oriented:
            domain = operands(self.scope, domain)
        return bounded(self._values_of(body, variable, self._steps(domain, step)))

    def _values_of(self, body: Tree, variable: str, steps: Sequence[Value]) -> tuple[Value, ...]:
        """The variable is also assigned for a while, so that it takes effect in the values of other names."""
        values: list[Value] = []
        with self.scope.holding(variable):
            for step in steps:
                self.scope.values[variable] = step
                evaluate = self.inside(variable, step, self.rounds * len(steps))
                values += members(evaluate(body))
                if len(values) > limits.SEQUENCE:  # The caller will refuse these, so there is no need for more.
                    break
        return tuple(values)

    def repeat(self, *nodes: Any) -> Value:
        """Maple's $ has three forms: `x[i]$i = 1..3` is a loop, `$1..3` counts, and `x$3` repeats."""
        body = nodes[0] if isinstance(nodes[0], Tree) else None
        over = nodes[-1]
        if body is not None and over.data == "relation":
            return sequence(self._loop(body, over))
        extent = self.evaluate(over)
        steps = self._steps(extent if is_relation(extent, "..") else Relation(sp.S.One, extent, ".."))
        if body is None:
            return sequence(steps)
        repeated = members(self.evaluate(body))
        self._check_length(len(repeated) * len(steps))
        return bounded(sequence(repeated * len(steps)))

    def arguments(self, name: str, nodes: Sequence[Tree]) -> Sequence[Value]:
        """What seq, add, sum or mul combines: the values of a formula over a range, or the entries of one value."""
        if len(nodes) == 3 and name != "sum":
            return self._loop(nodes[0], nodes[1], step=self.evaluate(nodes[2]))
        if len(nodes) == 2 and nodes[0].data == "range" and not is_equation(nodes[1]):
            return self._steps(self.evaluate(nodes[0]), self.evaluate(nodes[1]))
        if len(nodes) == 2:
            body, over = nodes
            return self._loop(body, over, oriented=name == "sum")
        if len(nodes) == 1:
            return self._steps(self.evaluate(nodes[0]))
        raise InputError(f"wrong number of arguments; an example is {BUILTINS[name].example}")
