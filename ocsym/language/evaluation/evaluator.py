"""From a tree to its value. Each rule of the grammar has a method of the same name, which takes the node's children."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from lark import Token, Tree

from ocsym import limits
from ocsym.algebra.exact.functions import ordered
from ocsym.errors import InputError, OcsymError, Place
from ocsym.language import matrices
from ocsym.language.arithmetic import (
    angle,
    bounded,
    describe,
    negated,
    operate,
    power,
    product,
    scalar,
    whole,
)
from ocsym.language.builtins.table import BUILTINS, TOOLS
from ocsym.language.evaluation import slips
from ocsym.language.evaluation.help import help_on
from ocsym.language.evaluation.literals import exact_number, script_number, undotted
from ocsym.language.evaluation.loops import Loops
from ocsym.language.evaluation.options import command
from ocsym.language.rewriting import not_callable
from ocsym.language.scope import CONSTANTS, Scope
from ocsym.language.syntax.parser import statements
from ocsym.language.syntax.source import Source
from ocsym.language.syntax.trees import name_of, parts, span, spelling, written
from ocsym.values import List, Matrix, Procedure, Relation, Set, Value, Vector, members, sequence

_MOST_VARYING_NAMES = 4 * limits.STATES  # A worksheet may hold several problems, but not any number of them.
_ASCII_RELATIONS = {"≤": "<=", "≥": ">=", "≠": "<>"}
_ORDER_OF_PRIME = {"'": 1, "″": 2}
_NO_FORMULAS = ("assignment", "read", "save", "restart", "help")  # The rules for statements that have no value.
_MAPLE_DISPLAY_SETTINGS = ("PDEtools[declare]", "interface")  # These calls are skipped, so that worksheets run.


@dataclass(frozen=True)
class Evaluation:
    """Call it with a node to get the node's value. An error that has no place yet gets that of the node.

    `recent` holds the last results, for %. `local` holds the arguments of the arrows around the node, and the
    variables of the loops around it. `rounds` is the product of those loops' lengths. In a `quoted` node, names have
    no values. If it `is_inert`, int is Int: in a constraint, the u of int(u^2, t = 0..1) is no constant.
    If it `is_in_a_problem`, a name such as S is never the label of a law.

    >>> (statement,) = statements("add(k*x^k, k = 1..3)", "example.ocp")
    >>> scope = Scope(BUILTINS, seconds=10, warn=print, note=print)
    >>> Evaluation(scope, statement.source, recent=[], warn=print)(statement.tree)
    3*x**3 + 2*x**2 + x
    """

    scope: Scope
    source: Source
    recent: Sequence[Value]
    warn: Callable[[str, Place], None]
    local: Mapping[str, Value] = field(default_factory=dict)
    quoted: bool = False
    rounds: int = 1
    is_inert: bool = False
    is_in_a_problem: bool = False

    def __call__(self, node: Tree) -> Value:
        try:
            return getattr(self, node.data)(*node.children)
        except OcsymError as failure:
            failure.place = failure.place or self.place(node)
            raise

    def place(self, node: Tree | Token) -> Place:
        return self.source.place(span(node)[0])

    # Single tokens

    def name(self, token: Token) -> Value:
        name = spelling(token)
        if dotted := undotted(name):
            letter, prime = dotted
            return self.prime(Tree("name", [token.update(value=letter)]), token.update(value=prime))
        if name in self.local:
            return self.local[name]
        if name == "pi" and name not in self.scope.values:
            self.warn("pi is an ordinary name; the constant is Pi", self.place(token))
        if name in slips.INFINITIES and name not in self.scope.values:
            self.warn(
                f"{name} is an ordinary name, and so a finite number; for no end write infinity", self.place(token)
            )
        if name == "free" and self.is_inert and name not in self.scope.values:
            self.warn("free is an ordinary name; to leave an end free, state no condition on it", self.place(token))
        if self.quoted:
            return CONSTANTS.get(name, sp.Symbol(name))
        return self.scope.lookup(name)

    def number(self, token: Token) -> Value:
        return exact_number(token)

    def string(self, token: Token | Tree) -> Value:
        """What stands between the quotes. It is taken from the text, where no sign has been replaced."""
        return written(token, self.source.text)[1:-1]

    def ditto(self, token: Token) -> Value:
        """% is the last result, %% the one before it, and %%% the one before that."""
        steps_back = len(token)
        if steps_back > len(self.recent):
            raise InputError(f"{token} has no value yet: there are not that many results")
        return self.scope.evaluated(self.recent[-steps_back])

    def quotation(self, token: Token) -> Value:
        """'x + 1' is one token. Its inside is parsed here, and evaluated as if no name had a value."""
        try:
            inside = list(statements(token[1:-1], self.source.file))
            if len(inside) != 1 or inside[0].tree.data in _NO_FORMULAS:
                raise InputError("a quotation holds one formula")
            evaluate_quoted = replace(self, source=inside[0].source, quoted=True)
            return evaluate_quoted(inside[0].tree)
        except OcsymError as failure:
            raise InputError(f"in this quotation, {failure.message}", self.place(token)) from None

    # Sequences, lists, sets and relations

    def _items(self, nodes: Sequence[Any]) -> tuple[Value, ...]:
        """The values of the comma-separated parts. A part that is a sequence gives all its members."""
        values = [*map(self, parts(nodes))]
        return members(bounded(sequence(values)))

    def group(self, *nodes: Any) -> Value:
        return sequence(self._items(nodes))

    sequence = group

    def list(self, *nodes: Any) -> Value:
        return List(tuple(map(angle, self._items(nodes))))

    def set(self, *nodes: Any) -> Value:
        return Set(tuple(map(angle, self._items(nodes))))

    def relation(self, lhs: Tree, sign: Token, rhs: Tree) -> Value:
        """A relation between vectors is the sequence of those between their entries."""
        op = _ASCII_RELATIONS.get(sign, str(sign))
        sides = angle(self(lhs)), angle(self(rhs))
        if op == ".." or not any(isinstance(side, Vector) for side in sides):
            return bounded(Relation(*sides, op))
        lengths = {len(side.items) for side in sides if isinstance(side, List)}
        if len(lengths) > 1:
            raise InputError("the two sides have unequal lengths: " + " and ".join(map(str, sorted(lengths))))
        left, right = (side.items if isinstance(side, List) else [side] * max(lengths) for side in sides)
        return bounded(sequence(Relation(a, b, op) for a, b in zip(left, right)))

    range = relation

    def chain(self, first: Tree, sign: Token, middle: Tree, other_sign: Token, last: Tree) -> Value:
        """a <= u <= b is the sequence of its two inequalities."""
        directions = {_ASCII_RELATIONS.get(op, str(op)).removesuffix("=") for op in (sign, other_sign)}
        if directions not in ({"<"}, {">"}):
            raise InputError("only inequalities that point the same way can be chained", self.place(other_sign))
        return sequence([self.relation(first, sign, middle), self.relation(middle, other_sign, last)])

    def array(self, *nodes: Any) -> Value:
        """<a, b> stacks its rows. Those of <a | b> are only one, which is the result."""
        rows = [node for node in nodes if isinstance(node, Tree)]
        is_one_row = len(rows) == 1 and len(rows[0].children) > 1
        return self(rows[0]) if is_one_row else matrices.stacked([*map(self, rows)])

    def row(self, *nodes: Tree) -> Value:
        items = self._items(nodes)
        if len(nodes) > 1:
            return matrices.side_by_side(items)
        return matrices.stacked(items) if len(items) > 1 else angle(sequence(items))

    def indices(self, brackets: Sequence[Any]) -> Value:
        """The value of what follows the base of an index: a subscript, or square brackets with their contents."""
        if brackets[0].type == "SUBSCRIPT":
            return script_number(brackets[0])
        return self.group(*brackets)

    def index(self, head: Tree, *brackets: Any) -> Value:
        """An entry of a list, set or sequence; or an indexed name such as x[1], which may have a value itself."""
        base = self(head)
        if not isinstance(base, sp.Symbol):
            return self.scope.index(base, self.indices(brackets))
        slips.check_index(base.name)
        indexed_name = self.scope.index(base, self.indices(brackets))
        return indexed_name if self.quoted else self.scope.lookup(indexed_name.name)

    subscript = index

    # Arithmetic

    def _operands(self, nodes: Sequence[Any], inverse_sign: str, invert: Callable[[Value], Value]) -> Iterator[Value]:
        """The terms of a sum or the factors of a product. One that follows `inverse_sign` is inverted."""
        for sign, node in zip([None, *nodes], nodes):
            if not isinstance(node, Tree):
                continue
            value = self(node)
            try:
                slips.check_operand(value)
                if sign == inverse_sign:
                    value = invert(value)
                elif not isinstance(value, List | Relation):
                    value = scalar(value)
            except OcsymError as failure:
                raise InputError(failure.message, self.place(node)) from None
            yield value

    def sum(self, *nodes: Any) -> Value:
        return operate(sp.Add, [*self._operands(nodes, "-", negated)])

    def product(self, *nodes: Any) -> Value:
        if "." not in nodes:
            return operate(product, [*self._operands(nodes, "/", _reciprocal)])
        slips.check_module(name_of(nodes[nodes.index(".") - 1]), written(nodes[nodes.index(".") + 1], self.source.code))
        result, *factors = self._operands(nodes, "/", _reciprocal)
        has_an_array = any(isinstance(factor, List) for factor in (result, *factors))
        if has_an_array and (warning := slips.check_transposes(nodes, [result, *factors])):
            self.warn(warning, self.place(nodes[0]))
        for sign, factor in zip(nodes[1::2], factors):
            if sign == "." and not has_an_array:
                raise InputError("a point multiplies vectors and matrices; write * to multiply", self.place(sign))
            result = matrices.dot(result, factor) if sign == "." else operate(product, [result, factor])
        return result

    def iterated(self, head: Tree, sign: Token, count: Tree) -> Value:
        """Maple writes a higher derivative as (D@@2)(q)."""
        order = whole(self(count), "the right side of @@")
        if name_of(head) != "D" or not 0 < order <= limits.ORDER:
            raise InputError(f"@@ serves only for a derivative, as in (D@@2)(q)(t), up to the order {limits.ORDER}")
        return Procedure(f"D@@{order}", lambda function: self.scope.derived(function, [0] * order))

    def power(self, base_node: Tree, sign: Token, exponent_node: Tree) -> Value:
        base = self(base_node)
        slips.check_operand(base)
        exponent = self(exponent_node)
        if isinstance(base, Matrix):
            return matrices.power(base, exponent)
        if name_of(base_node) in ("e", "E") and base in sp.symbols("e E") and not isinstance(exponent, sp.Rational):
            self.warn(f"{base} is an ordinary name; for the exponential function write exp(x)", self.place(base_node))
        return operate(power, [base, exponent])

    def superscript(self, base_node: Tree, token: Token) -> Value:
        base = self(base_node)
        slips.check_operand(base)
        return operate(power, [base, script_number(token)])

    def factorial(self, node: Tree, token: Token) -> Value:
        n = whole(self(node), "the operand of !")
        if not 0 <= n <= limits.EXPONENT:
            raise InputError(f"the operand of ! must be from 0 to the limit of {limits.EXPONENT}")
        return sp.factorial(n)

    # Primes

    def notice_primes(self, tree: Tree) -> None:
        """A name with a prime anywhere in a statement varies throughout it, so this runs before it is evaluated.

        That does not hold for a name that has a value, nor for the V of V'(r), which is a function of something else.
        """
        for node in tree.iter_subtrees_topdown():
            name = name_of(node.children[0]) if node.data == "prime" else None
            if not name:
                continue
            after_primes = self.source.code[span(node)[1] :].lstrip("'″")
            has_a_value = name in self.local or isinstance(self.scope.values.get(name), sp.Expr | Procedure | Vector)
            if not has_a_value and not after_primes.startswith("("):
                self.scope.mark_as_timed(name)

    def prime(self, node: Tree, token: Token) -> Value:
        """The derivative in time. A bare name becomes a function of time, and a function is taken at the time."""
        value = self(node)
        if node.data != "name" and not self.is_in_a_problem and self.scope.with_laws(value) != value:
            raise InputError(f"{describe(value)} is a law; Conserved gives the rate of a formula along the extremals")
        if isinstance(value, Vector):
            return Vector(tuple(self._primed(entry, token) for entry in value.items))
        return self._primed(value, token)

    def _primed(self, value: Value, token: Token) -> Value:
        scope = self.scope
        formula = scalar(value.apply(scope.time) if isinstance(value, Procedure) else value)
        if formula.is_Symbol and formula != scope.time:
            scope.mark_as_timed(formula.name)
            formula = scope.of_time(formula.name)
        _check_differentiable(scope, formula)
        derivative = scope.total_derivative(formula, [scope.time] * _ORDER_OF_PRIME[str(token)])
        scope.remembered.setdefault("primes", self.place(token))  # From now on, the time cannot be renamed.
        return derivative

    # Loops

    @property
    def _loops(self) -> Loops:
        def inside(variable: str, value: Value, rounds: int) -> "Evaluation":
            return replace(self, local={**self.local, variable: value}, rounds=rounds)

        return Loops(self.scope, self.rounds, self, inside, self.place)

    def repeat(self, *nodes: Any) -> Value:
        return self._loops.repeat(*nodes)

    # Functions and calls

    def arrow(self, head: Tree, token: Token | None, body: Tree) -> Procedure:
        """The function `head -> body`. Its body is evaluated anew at each call."""
        parameter_nodes = parts(head.children) if head.data == "group" else [head]
        parameters = [name_of(node) or "" for node in parameter_nodes]
        if not all(parameters):
            raise InputError("the arguments of a function must be names, as in (x, y) -> x*y")
        head_text = parameters[0] if len(parameters) == 1 else f"({', '.join(parameters)})"
        body_text = re.sub(r"\s+", " ", written(body, self.source.code))
        text = f"{head_text} -> {body_text}"

        def apply(*arguments: Value) -> Value:
            if len(arguments) != len(parameters):
                raise InputError(f"the function {text} takes {len(parameters)} arguments, but got {len(arguments)}")
            evaluate = replace(self, local={**self.local, **dict(zip(parameters, arguments))}, quoted=False)
            return evaluate(body)

        return Procedure(text, apply)

    def call(self, head: Tree, opening: Token, *nodes: Any) -> Value:
        """Help, commands and loops get their arguments as trees. Every other function gets their values."""
        name, argument_nodes = name_of(head), parts(nodes)
        if self._is_display_setting(head):
            return ()
        if name == "help" and len(argument_nodes) <= 1:
            topic = written(argument_nodes[0], self.source.code) if argument_nodes else ""
            return help_on(topic.strip('"'))
        head, order = _without_primes(head)
        function = angle(self(head))
        if name in BUILTINS and not isinstance(function, Procedure):  # Only a function can hide a built-in.
            if BUILTINS[name].options is not None:
                return command(self.scope, name, argument_nodes, self, self.place)
            if BUILTINS[name].loops:
                return BUILTINS[name](self.scope, *self._loops.arguments(name, argument_nodes))
            function = sp.Symbol("Int" if name == "int" and self.is_inert else name)
        arguments = self._items(argument_nodes)
        if name in TOOLS and not self.is_in_a_problem:
            arguments = tuple(map(self.scope.with_laws, arguments))
        is_at_the_time = arguments == (self.scope.time,)
        if isinstance(function, sp.Symbol) and function.name not in BUILTINS and head.data != "call":
            self._check_arbitrary_function(function.name, arguments, head, opening, has_primes=order > 0)
        elif name and name not in BUILTINS and isinstance(function, sp.Expr):
            if is_at_the_time:  # After x := t^2, x(t) is that formula.
                return function
            raise not_callable(name, function)
        if order:
            if is_at_the_time and isinstance(function, sp.Symbol):
                self.scope.mark_as_timed(function.name)
            function = self.scope.derived(function, [0] * order)
        return bounded(self.scope.call(function, arguments))

    def _is_display_setting(self, head: Tree) -> bool:
        text = written(head, self.source.code)
        return text.startswith(_MAPLE_DISPLAY_SETTINGS) and text not in self.scope.values

    def _check_arbitrary_function(
        self, name: str, arguments: tuple[Value, ...], head: Tree, opening: Token, has_primes: bool
    ) -> None:
        """A call of an undefined name may be a slip. A variable such as pos(t) gets the benefit of the doubt."""
        if head.data == "group":
            raise InputError("an operator is missing; to multiply, write * between the brackets", self.place(opening))
        is_an_end_value = self.is_inert and len(arguments) == 1 and isinstance(arguments[0], sp.Rational)
        if name in self.scope.timed or is_an_end_value:
            return
        is_at_the_time = arguments == (self.scope.time,)
        is_variable = is_at_the_time and not slips.meant(name, BUILTINS)
        is_spaced = not has_primes and span(head)[1] != span(opening)[0]
        warning = slips.check_function(name, arguments, spaced=is_spaced and not is_variable)
        if warning and not is_variable:
            self.warn(warning, self.place(head))


def _reciprocal(value: Value) -> Value:
    return operate(power, [value, sp.S.NegativeOne])


def _without_primes(head: Tree) -> tuple[Tree, int]:
    """The function in a call such as V'(r) or q''(0), and the order of its derivative."""
    order = 0
    while head.data == "prime":
        head, prime = head.children
        order += _ORDER_OF_PRIME[str(prime)]
    return head, order


def _check_differentiable(scope: Scope, formula: sp.Expr) -> None:
    """A prime must keep within the limits, and must not give zero just because no name is known to vary."""
    if len(scope.timed) > _MOST_VARYING_NAMES:
        raise InputError(f"far more names vary in time than the limit of {limits.STATES} states allows")
    if any(derivative.derivative_count >= limits.ORDER for derivative in formula.atoms(sp.Derivative)):
        raise InputError(f"the order of a derivative is above the limit of {limits.ORDER}")
    if formula.free_symbols and not scope.lifted(formula).has(scope.time):
        name = ordered(formula.free_symbols)[-1]
        raise InputError(
            f"nothing in {describe(formula)} is known to vary; write {name}({scope.time}) for a name that does"
        )
