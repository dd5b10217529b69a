"""Functions that SymPy lacks in the form we need: of real arguments, on symbols that carry no assumptions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

ROOT = sp.Symbol("_Z")


class Absolute(sp.Function):
    """|x|. SymPy's Abs would differentiate through re(x) and im(x)."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        if x.is_number:
            return sp.Abs(x)
        return cls(-x) if x.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Signum(self.args[0])


class Signum(sp.Function):
    """The sign of x, differentiated away from its jump."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.sign(x) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Angle(sp.Function):
    """arctan(y, x): the angle of the point (x, y), above -Pi and at most Pi. That of the origin is 0."""

    nargs = 2

    @classmethod
    def eval(cls, y: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        if x == 0:
            return sp.pi / 2 * Signum(y)
        if y == 0:
            return sp.pi / 2 * (Signum(x) ** 2 - Signum(x))  # Pi where x is negative, and 0 elsewhere.
        if y.is_number and x.is_number:
            return sp.atan2(y, x)
        return sp.atan(y / x) if x.is_number and x.is_positive else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        y, x = self.args
        return (x if argindex == 1 else -y) / (x**2 + y**2)


class RootOf(sp.Function):
    """Root number k of a polynomial in _Z: the real ones ascending, then each complex one before its conjugate."""

    nargs = 2

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.args[0].free_symbols - {ROOT}

    def coefficients(self) -> list[sp.Expr]:
        """The coefficients of the polynomial, highest first."""
        return sp.Poly(self.args[0], ROOT).all_coeffs()

    def _eval_derivative(self, name: sp.Symbol) -> sp.Expr:
        """The derivative of a simple root, by the implicit function theorem."""
        polynomial = self.args[0]
        return (-polynomial.diff(name) / polynomial.diff(ROOT)).xreplace({ROOT: self})


class Partial(NamedTuple):
    """An arbitrary function, the argument slots in which it is differentiated, and where it is taken."""

    function: sp.FunctionClass
    slots: tuple[int, ...]
    arguments: tuple[sp.Expr, ...]


def partial(function: sp.FunctionClass, slots: Sequence[int], arguments: Sequence[sp.Expr]) -> sp.Expr:
    """The derivative of an arbitrary function in the given argument slots (counted from 0), at the arguments."""
    return _derivative(function, tuple(slots), tuple(arguments)) if slots else function(*arguments)


@lru_cache(maxsize=2000)
def _derivative(function: sp.FunctionClass, slots: tuple[int, ...], arguments: tuple[sp.Expr, ...]) -> sp.Expr:
    """A derivative, kept in a cache. SymPy takes a millisecond to make one, and each field asks for several."""
    if all(a.is_Symbol for a in arguments) and len(set(arguments)) == len(arguments):
        return function(*arguments).diff(*(arguments[i] for i in sorted(slots)))
    bound = [sp.Symbol(f"_{i}") for i in range(len(arguments))]
    derivative = sp.Derivative(function(*bound), *(bound[i] for i in sorted(slots)))
    return (sp.Subs if len(arguments) == 1 else _AtAPoint)(derivative, bound, arguments)


class _AtAPoint(sp.Subs):
    """A partial derivative at a point. SymPy's Subs takes D[1](f)(0, 0) and D[2](f)(0, 0) to be equal."""

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return self.args

    def _eval_derivative(self, name: sp.Symbol) -> sp.Expr:
        """The chain rule."""
        if (form := as_partial(self)) is None:
            return self.doit().diff(name)
        function, slots, arguments = form
        return sp.Add(*(a.diff(name) * partial(function, [*slots, k], arguments) for k, a in enumerate(arguments)))

    def doit(self, **hints: bool) -> sp.Expr:
        """The derivative stays unevaluated, unless a formula has taken the place of the function."""
        return self if as_partial(self) else super().doit(**hints)


def as_partial(expr: sp.Expr) -> Partial | None:
    """The function, slots and arguments of `expr`, if it is an arbitrary function or a derivative of one."""
    if isinstance(expr, AppliedUndef):
        return Partial(expr.func, (), expr.args)
    if isinstance(expr, sp.Derivative | sp.Subs) and (inner := as_partial(expr.expr)):
        function, slots, arguments = inner
        if isinstance(expr, sp.Subs):
            point = dict(zip(expr.variables, expr.point))
            return Partial(function, slots, tuple(a.xreplace(point) for a in arguments))
        if all(v in arguments for v in expr.variables):
            return Partial(function, tuple(sorted([*slots, *map(arguments.index, expr.variables)])), arguments)
    return None


@dataclass(frozen=True)
class Definition:
    """A function of one `variable` that is known only by an ODE: its derivative of this `order` `equals` a formula.

    The formula may hold the function itself, as a plain sympy.Function(name), and functions that were defined before.

    >>> t = sp.Symbol("t")
    >>> airy = Definition("a", t, 2, t * sp.Function("a")(t))
    >>> airy.derivative(3)
    t*Derivative(a(t), t) + a(t)
    """

    name: str
    variable: sp.Symbol
    order: int
    equals: sp.Expr

    @property
    def function(self) -> sp.FunctionClass:
        """The SymPy function that stands in the laws. It carries this definition wherever it goes."""
        return sp.Function(self.name, definition=self)

    def derivative(self, order: int) -> sp.Expr:
        """The derivative of any order at the variable. From the order of the ODE on, it comes from the formula."""
        if order < self.order:
            return partial(self.function, [0] * order, [self.variable])
        return with_definitions(self.equals, [self]).diff(self.variable, order - self.order)


def definition_of(expr: sp.Expr) -> Definition | None:
    """The definition of the function, if the expression is a defined one or a derivative of it."""
    form = as_partial(expr)
    return getattr(form.function, "definition", None) if form else None


def definitions_in(*expressions: sp.Basic) -> list[Definition]:
    """The definitions that the expressions need. Each comes after those that it needs itself."""
    found: dict[Definition, None] = {}
    for call in ordered(sp.Tuple(*expressions).atoms(AppliedUndef)):
        if definition := definition_of(call):
            found |= dict.fromkeys([*definitions_in(definition.equals), definition])
    return [*found]


def is_taken_elsewhere(*expressions: sp.Basic) -> bool:
    """Whether a defined function occurs at another point than its variable. Its ODE may tie the values together."""
    calls = sp.Tuple(*expressions).atoms(AppliedUndef)
    return any((definition := definition_of(call)) and call.args != (definition.variable,) for call in calls)


def with_definitions(expr: sp.Basic, definitions: Iterable[Definition]) -> sp.Basic:
    """The expression with the defined function for each plain one of the same name and of one argument."""
    functions = {definition.name: definition.function for definition in definitions}
    calls = (call for call in expr.atoms(AppliedUndef) if call.name in functions and len(call.args) == 1)
    for plain in {call.func for call in calls if not definition_of(call)}:
        expr = expr.replace(plain, functions[plain.__name__])
    return expr


def without_definitions(expr: sp.Basic) -> sp.Basic:
    """The inverse of `with_definitions`."""
    for definition in definitions_in(expr):
        expr = expr.replace(definition.function, sp.Function(definition.name))
    return expr


def ordered(expressions: object) -> list[sp.Expr]:
    """A set of expressions in an order that is the same on every run."""
    return sorted(expressions, key=sp.default_sort_key)  # type: ignore[call-overload]
