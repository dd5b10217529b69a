"""Values as text that reads back. The other notations keep this order of terms and factors, and change the marks.

The order is a textbook's: a positive term first, parameters before time, time before states, and momenta last.
"""

import re
from collections.abc import Sequence
from enum import IntEnum, auto
from functools import cache
from typing import NamedTuple

import sympy as sp

from ocsym.algebra.exact.functions import as_partial, definition_of
from ocsym.problem import Problem
from ocsym.values import Array, Assignment, List, Matrix, Procedure, Relation, RowVector, Set, Text, Value, is_relation

_FUNCTION_NAMES = {
    "log": "ln",
    "Absolute": "abs",
    "Abs": "abs",
    "Signum": "signum",
    "sign": "signum",
    "Max": "max",
    "Min": "min",
    "re": "Re",
    "im": "Im",
    "Angle": "arctan",
    "atan2": "arctan",
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_PADDED_DIGITS = 9  # Numbers in names are padded to this length, so that they compare as text in their true order.
_AFTER_EVERY_NAME = ["\uffff"]  # A key that follows all those that `natural` gives.


class Role(IntEnum):
    """What a factor is. The factors of a product are written in this order."""

    CONSTANT = auto()
    PARAMETER = auto()
    TIME = auto()
    VARIABLE = auto()
    SUM = auto()
    FUNCTION = auto()
    MOMENTUM = auto()
    LAST = auto()  # An integral, a compound factor with momenta inside, or the word const.


# Without a problem, a name has the role that it usually has. Any other name is a parameter.
_USUAL_ROLES = {
    Role.CONSTANT: re.compile(r"[CK]\[\d+\]|psi\[0\]"),
    Role.TIME: re.compile(r"t"),
    Role.VARIABLE: re.compile(r"[quvxyz](\d*|\[.*)"),
    Role.MOMENTUM: re.compile(r"H|psi(\[.*)?"),
    Role.LAST: re.compile(r"const"),
}


class _TermKey(NamedTuple):
    """The terms of a sum are sorted by these, in turn. False comes before True."""

    is_integral: bool
    lacks_constants: bool
    constants: list[list[str]]
    minus_degree_in_momenta: float
    momenta: list[list[str]]
    is_number: bool
    minus_degree: int
    factors: list[list[str]]


def natural(text: str) -> list[str]:
    """A key that puts x2 before x10."""
    return [piece.zfill(_PADDED_DIGITS) if piece.isdigit() else piece for piece in re.split(r"(\d+)", text)]


def spelt(function: sp.Function) -> str:
    """The name by which the language knows a function."""
    name = type(function).__name__
    return _FUNCTION_NAMES.get(name, name)


def _base_and_exponent(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Unlike SymPy's as_base_exp, this leaves exp(x) and 1/2 whole."""
    return factor.args if factor.is_Pow else (factor, sp.S.One)


def _numeric_exponent(factor: sp.Expr) -> float:
    """The exponent, as a number that can always be compared. One that is no number counts as 1."""
    return float(factor.exp) if factor.is_Pow and factor.exp.is_Number else 1.0


def _whole_exponent(factor: sp.Expr) -> int:
    """The exponent if it is an integer, and otherwise 1."""
    return int(factor.exp) if factor.is_Pow and factor.exp.is_Integer else 1


def _is_below_the_bar(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _number_and_rest(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The number in a term, and the rest. A factor such as -a - b gives its minus sign to the number."""
    number, rest = term.as_coeff_Mul()
    if not rest.is_Mul:
        return number, rest
    factors = rest.args
    for factor in factors:
        if factor.is_Add and all(summand.as_coeff_Mul()[0].is_negative for summand in factor.args):
            number = -number
            rest = sp.Mul(*(-other if other == factor else other for other in rest.args))
    return number, rest


def _is_negative(term: sp.Expr) -> bool:
    """Whether the term is written with a minus sign."""
    number, _ = _number_and_rest(term)
    return bool(number.is_extended_negative)


class Plain:
    """Call it with a value to get the text. Given the problem, the order follows the roles of the names in that.

    Another notation overrides the marks below, and the methods that write one kind of piece.

    >>> m, t, x, psi = sp.symbols("m t x psi[1]")
    >>> Plain()(psi * x * t - m * x**2 / 2 + sp.sqrt(t))
    't*x*psi[1] - m*x^2/2 + sqrt(t)'
    """

    times = "*"
    minus = "-"
    glue = " "  # The space after a +, a - or the sign of a relation. A line should not break there.
    brackets = {List: ("[", "]"), Set: ("{", "}")}
    signs: dict[str, str] = {}  # The relations that are not written as they are typed.
    constants = {sp.pi: "Pi", sp.E: "exp(1)", sp.I: "sqrt(-1)", sp.oo: "infinity"}

    def __init__(self, problem: Problem | None = None, time: sp.Symbol = sp.Symbol("t")) -> None:
        self.time = problem.time if problem else time
        self.primes = problem.names.primes if problem else {}
        self._problem = problem
        self._roles_in_problem: dict[sp.Expr, Role] = {}
        if problem:
            self._roles_in_problem = dict.fromkeys(problem.variables, Role.VARIABLE) | {problem.time: Role.TIME}
            self._roles_in_problem |= dict.fromkeys([problem.names.energy, *problem.costates], Role.MOMENTUM)
        # Sorting asks for the same pieces many times, so each is worked out once.
        self._written: dict[sp.Expr, str] = {}
        self._role = cache(self._uncached_role)
        self._factor = cache(self._uncached_factor)
        self._momentum_key = cache(self._uncached_momentum_key)

    def __call__(self, value: Value) -> str:
        if isinstance(value, sp.Expr):
            if value not in self._written:
                self._written[value] = self.sum(value)
            return self._written[value]
        if isinstance(value, tuple):
            return ", ".join(map(self, value)) if value else self.name("NULL")
        if isinstance(value, Array):
            return self.array(value)
        if isinstance(value, List | Set):
            opening, closing = self.brackets[type(value)]
            return opening + self.separator(value).join(map(self, value.items)) + closing
        if isinstance(value, Relation):
            sign = self.signs.get(value.op, value.op)
            return f"{self.side(value.lhs, value.op)} {sign}{self.glue}{self.side(value.rhs, value.op)}"
        if isinstance(value, Assignment):
            return f"{self(value.name)} := {self(value.value)}"
        return self.text(value.text if isinstance(value, Procedure | Text) else f'"{value}"')

    # The order of terms and factors

    def terms(self, expr: sp.Expr) -> list[sp.Expr]:
        """The terms in the order in which they are written. The first positive one is moved to the front."""
        terms = sorted(expr.args, key=self._term_key) if expr.is_Add else [expr]
        leader = next((position for position, term in enumerate(terms) if not _is_negative(term)), 0)
        return [terms[leader], *terms[:leader], *terms[leader + 1 :]]

    def factors(self, expr: sp.Expr) -> list[sp.Expr]:
        """The factors in the order in which they are written: the number, those above the bar, and those below it."""

        def key(factor: sp.Expr) -> tuple[bool, bool, Role, list[str]]:
            return not factor.is_Number, _is_below_the_bar(factor), self._role(factor), natural(self._factor(factor))

        return sorted(expr.args, key=key) if expr.is_Mul else [expr]

    def _term_key(self, term: sp.Expr) -> _TermKey:
        roles = {factor: self._role(factor) for factor in sp.Mul.make_args(term) if not factor.is_Number}
        constants = [factor for factor, role in roles.items() if role == Role.CONSTANT and factor.is_Symbol]
        varying = [factor for factor, role in roles.items() if role > Role.PARAMETER]
        momenta = [factor for factor, role in roles.items() if role == Role.MOMENTUM]
        degree_in_momenta = sum(map(_numeric_exponent, momenta))
        if Role.LAST in roles.values():
            degree_in_momenta += 1
        last_to_first = sorted(roles, key=lambda factor: -roles[factor])
        return _TermKey(
            is_integral=isinstance(term, sp.Integral),
            lacks_constants=not constants,
            constants=[natural(constant.name) for constant in constants],
            minus_degree_in_momenta=-degree_in_momenta,
            momenta=sorted(map(self._momentum_key, momenta)),
            is_number=not roles,
            minus_degree=-sum(map(_whole_exponent, varying)),
            factors=[natural(self(factor)) for factor in last_to_first],
        )

    def _uncached_momentum_key(self, factor: sp.Expr) -> list[str]:
        """The costates go by their names. H, the one momentum whose name is a single letter, follows them."""
        momentum = factor.as_base_exp()[0]
        return natural(self(momentum)) if len(str(momentum)) > 1 else _AFTER_EVERY_NAME

    def _uncached_role(self, factor: sp.Expr) -> Role:
        """A power of a name has the role of the name. A compound factor goes by the latest role inside it."""
        base, exponent = _base_and_exponent(factor)
        if factor.is_number:
            return Role.CONSTANT
        if isinstance(base, sp.Integral):
            return Role.LAST
        call = as_partial(base)
        if call and call.arguments == (self.time,):
            return max(Role.VARIABLE, self._role(sp.Symbol(call.function.__name__)))
        if base.is_Symbol and exponent.is_Number:
            return self._role_of_name(base)
        latest = max(map(self._role, factor.free_symbols), default=Role.PARAMETER)
        if latest == Role.MOMENTUM:
            return Role.LAST
        if latest <= Role.PARAMETER:
            return Role.PARAMETER
        return Role.SUM if base.is_Add else Role.FUNCTION

    def _role_of_name(self, symbol: sp.Symbol) -> Role:
        if self._problem:
            labels_a_law = symbol.name.startswith(self._problem.names.generated("I") + "[")
            return Role.FUNCTION if labels_a_law else self._roles_in_problem.get(symbol, Role.PARAMETER)
        for role, pattern in _USUAL_ROLES.items():
            if pattern.fullmatch(symbol.name):
                return role
        return Role.PARAMETER

    # Formulas, from a sum down to a single piece

    def sum(self, expr: sp.Expr) -> str:
        """Any formula, as a sum of one or more terms."""
        pieces: list[str] = []
        for term in self.terms(expr):
            number, rest = _number_and_rest(term)
            if pieces:
                sign = self.minus if number.is_extended_negative else "+"
                pieces.append(f" {sign}{self.glue}")
            elif number.is_extended_negative:
                pieces.append(self.minus)
            pieces.append(self.product(abs(number), rest))
        return "".join(pieces)

    def product(self, number: sp.Expr, rest: sp.Expr) -> str:
        """A term without its sign. The numerator and the denominator of the number join the factors on their sides."""
        if number.is_Rational:
            numerator, denominator = number.p, number.q
        else:  # It is a decimal, or infinity.
            numerator, denominator = self.constants.get(number, number), 1
        factors = self.factors(rest) if rest != 1 else []
        upper = [self._factor(factor) for factor in factors if not _is_below_the_bar(factor)]
        lower = [self._factor(factor) for factor in factors if _is_below_the_bar(factor)]
        if numerator != 1 or not upper:
            upper.insert(0, str(numerator))
        if denominator != 1:
            lower.insert(0, str(denominator))
        return self.quotient(upper, lower) if lower else self.times.join(upper)

    def quotient(self, upper: Sequence[str], lower: Sequence[str]) -> str:
        """A fraction, from the written factors above and below its bar."""
        denominator = self.group(self.times.join(lower)) if len(lower) > 1 else lower[0]
        return f"{self.times.join(upper)}/{denominator}"

    def _uncached_factor(self, factor: sp.Expr) -> str:
        """A factor as it stands on its side of the bar: x^2 for both x^2 and x^(-2)."""
        base, exponent = _base_and_exponent(factor)
        return self.power(base, -exponent if _is_below_the_bar(factor) else exponent)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return self.root(base)
        if exponent != 1:
            return self.raised(base, exponent)
        return self.operand(base) if base.is_Add or base.is_Mul else self.atom(base)

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return f"{self.operand(base)}^{self.operand(exponent)}"

    def root(self, radicand: sp.Expr) -> str:
        return self.function("sqrt", [radicand])

    def operand(self, expr: sp.Expr) -> str:
        """The formula in brackets, unless it is a single piece. Of the numbers, only 0, 1, 2, ... count as one."""
        is_natural_number = expr.is_Integer and expr >= 0
        is_compound = expr.is_Add or expr.is_Mul or expr.is_Pow or (expr.is_Number and not is_natural_number)
        return self.group(self(expr)) if is_compound else self(expr)

    def atom(self, expr: sp.Expr) -> str:
        """A formula that is no sum, product or power."""
        if expr.is_Symbol:
            return self.symbol(expr)
        if expr in self.constants:
            return self.constants[expr]
        if expr.is_Number:
            return self.operand(expr)
        if call := as_partial(expr):
            write = self.defined if definition_of(expr) else self.partial
            return write(call.function.__name__, call.slots, call.arguments)
        if isinstance(expr, sp.Derivative):
            return self.function("diff", [expr.expr, *expr.variables])
        if isinstance(expr, sp.Integral):
            *inner_limits, (variable, *ends) = expr.limits
            integrand = sp.Integral(expr.function, *inner_limits) if inner_limits else expr.function
            return self.integral(integrand, variable, ends)
        if isinstance(expr, sp.Piecewise):
            return self.piecewise(expr.args)
        if isinstance(expr, sp.acot):  # SymPy's is odd, and the arccot of the language is not.
            return self.function("arctan", [1 / expr.args[0]])
        return self.function(spelt(expr), expr.args)

    def piecewise(self, branches: Sequence[sp.Basic]) -> str:
        """The last branch is the one without a condition."""
        *others, (otherwise, _) = branches
        pairs = ((Relation(condition.lhs, condition.rhs, condition.rel_op), value) for value, condition in others)
        return self.function("piecewise", [*(part for pair in pairs for part in pair), otherwise])

    def symbol(self, symbol: sp.Symbol) -> str:
        return self.name(symbol.name)

    def function(self, name: str, arguments: Sequence[Value]) -> str:
        """A call of a function that is built in."""
        return self.applied(name, arguments)

    def partial(self, name: str, slots: Sequence[int], arguments: Sequence[sp.Expr]) -> str:
        """A call of an arbitrary function, differentiated in the slots if there are any."""
        if slots and tuple(arguments) == (self.time,):
            order = f"${len(slots)}" if len(slots) > 1 else ""
            return f"diff({self.applied(name, arguments)}, {self(self.time)}{order})"
        return self.with_operators(name, slots, arguments)

    def defined(self, name: str, slots: Sequence[int], arguments: Sequence[sp.Expr]) -> str:
        """The same for a function that an ODE defines. It is no variable, and so keeps its argument: D(a)(t)."""
        return self.with_operators(name, slots, arguments)

    def with_operators(self, name: str, slots: Sequence[int], arguments: Sequence[sp.Expr]) -> str:
        head = name
        for slot in slots:
            head = f"D({head})" if len(arguments) == 1 else f"D[{slot + 1}]({head})"
        return self.applied(head, arguments)

    def integral(self, integrand: sp.Expr, variable: sp.Symbol, ends: Sequence[sp.Expr]) -> str:
        """An integral in one variable. `ends` is empty if it is indefinite."""
        over = Relation(variable, Relation(ends[0], ends[1], "..")) if ends else variable
        return self.function("Int", [integrand, over])

    # Brackets, names and words

    def array(self, value: Array) -> str:
        if isinstance(value, Matrix):
            return self.applied("Matrix", [List(value.items)])
        return "<" + (" | " if isinstance(value, RowVector) else ", ").join(map(self, value.items)) + ">"

    def applied(self, head: str, arguments: Sequence[Value]) -> str:
        return head + self.group(", ".join(map(self, arguments)))

    def side(self, value: Value, op: str) -> str:
        """One side of a relation with the sign `op`. It gets brackets unless it binds more tightly than that sign."""
        is_range_in_a_relation = is_relation(value, "..") and op != ".."
        needs_brackets = isinstance(value, tuple | Procedure | Relation) and not is_range_in_a_relation
        return self.group(self(value)) if needs_brackets else self(value)

    def group(self, text: str) -> str:
        return f"({text})"

    def separator(self, value: List | Set) -> str:
        """What stands between the entries of this list or set."""
        return ", "

    def name(self, name: str) -> str:
        return name

    def text(self, text: str) -> str:
        """Text that is no formula: a string, help, or a function as it was typed."""
        return text
