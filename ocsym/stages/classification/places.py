"""A place: values for some of the varied names of a problem, with the problem that they leave."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import chain, count

import sympy as sp

from ocsym.algebra.exact.atoms import is_power
from ocsym.algebra.exact.functions import as_partial, ordered, partial
from ocsym.algebra.real.zeros import Values, at, is_finite
from ocsym.algebra.special.sections import ARGUMENT
from ocsym.algebra.special.values import simplified
from ocsym.problem import Problem

_LETTERS = "abcdekmnpq"


@dataclass(frozen=True)
class Place:
    """Some parameters have `values` in the others. Some `functions`, by name, have formulas in ARGUMENT.

    The formulas may hold new `constants`, which are free.
    """

    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    functions: Mapping[str, sp.Expr] = field(default_factory=dict)
    constants: Sequence[sp.Symbol] = ()

    def put_into(self, expr: sp.Basic) -> sp.Basic:
        """The expression at this place. It holds nan or zoo if it is undefined here."""
        return _at(_with_functions(expr, self.functions), {**self.values})

    def with_values(self, values: Values) -> "Place":
        """The smaller place where some of the free parameters and constants have these values."""
        every = {name: _at(value, values) for name, value in self.values.items()} | values
        functions = {name: _at(formula, values) for name, formula in self.functions.items()}
        constants = [c for c in self.constants if sp.Tuple(*functions.values()).has(c)]
        kept = {name: simplified(e) if is_finite(e) else e for name, e in every.items() if name not in self.constants}
        return Place(kept, functions, constants)

    def with_function(self, name: str, formula: sp.Expr, constants: Sequence[sp.Symbol], taken: Set[str]) -> "Place":
        """The smaller place where a function has a formula. Its constants get names that are not taken."""
        spellings = chain(_LETTERS, (f"c{k}" for k in count(1)))
        fresh = (c for c in map(sp.Symbol, spellings) if c.name not in taken and c not in self.constants)
        names = dict(zip((c for c in constants if formula.has(c)), fresh))
        return Place(self.values, {**self.functions, name: formula.xreplace(names)}, [*self.constants, *names.values()])

    @property
    def is_finite(self) -> bool:
        return is_finite(sp.Tuple(*self.values.values(), *self.functions.values()))

    @property
    def radicands(self) -> list[sp.Expr]:
        """What must be positive for the values to be real."""
        powers = ordered(filter(is_power, sp.Tuple(*self.values.values()).atoms(sp.Pow)))
        return [*dict.fromkeys(power.base for power in powers if power.base.free_symbols)]


GENERIC = Place()


def _at(expr: sp.Basic, values: Values) -> sp.Basic:
    """The expression with the values, and with each constant part in lowest terms, so that a pole shows."""
    if not values or not expr.has(*values):
        return expr
    if expr in values or isinstance(expr, sp.Derivative | sp.Subs):
        return at(expr, values)
    there = expr.func(*(_at(argument, values) for argument in expr.args))
    names = {*values, *sp.Tuple(*values.values()).free_symbols}
    is_constant = there.is_Add and there.free_symbols <= names and is_finite(there)
    return simplified(there) if is_constant else there


def _with_functions(expr: sp.Basic, functions: Mapping[str, sp.Expr]) -> sp.Basic:
    if (form := as_partial(expr)) and (formula := functions.get(form.function.__name__)) is not None:
        return formula.diff(ARGUMENT, len(form.slots)).xreplace({ARGUMENT: form.arguments[0]})
    if not functions or not expr.args or isinstance(expr, sp.Derivative | sp.Subs):
        return expr
    return expr.func(*(_with_functions(argument, functions) for argument in expr.args))


def renamed_argument(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """A condition on a function, with a variable in the place of ARGUMENT."""
    if form := as_partial(expr):
        return partial(form.function, form.slots, [renamed_argument(a, variable) for a in form.arguments])
    if not expr.args:
        return variable if expr == ARGUMENT else expr
    return expr.func(*(renamed_argument(a, variable) for a in expr.args))


def problem_at(problem: Problem, place: Place) -> Problem:
    """The problem at a place, without its conditions at the ends. It raises ProblemError if it is undefined there."""
    put, names = place.put_into, problem.names
    facts = (fact for fact in (*map(put, problem.positive), *place.radicands) if fact.free_symbols)
    return replace(
        problem,
        L=put(problem.L),
        phi=[*map(put, problem.phi)],
        ncf=[*map(put, problem.ncf)],
        bounds={u: tuple(map(put, ends)) for u, ends in problem.bounds.items()},
        positive=[*facts],
        boundary=(),
        terminal=sp.S.Zero,
        horizon=(),
        guess={},
        names=replace(names, reserved=names.reserved | names.used),
    )
