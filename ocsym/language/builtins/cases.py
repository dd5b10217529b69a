"""piecewise: a formula by cases, written as one formula with signum."""

import sympy as sp

from ocsym.algebra.exact.functions import Signum
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.errors import InputError
from ocsym.language.arithmetic import describe, operate
from ocsym.language.scope import Scope
from ocsym.values import Relation, Value

_INSIDE = {sp.log: 1, sp.asin: 0, sp.acos: 0, sp.atanh: 0, sp.acosh: 2}  # A point of the real domain of each.


def _limited(value: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each part that is real only for some values of its first argument, with one such value."""
    parts = {root: sp.S.One for root in value.atoms(sp.Pow) if not root.exp.is_integer}
    parts |= {call: sp.Integer(_INSIDE[call.func]) for call in value.atoms(*_INSIDE)}
    return {
        part: inside
        for part, inside in parts.items()
        if part.args[0].free_symbols and not (part.is_Pow and is_nonnegative(part.base))
    }


def _guarded(value: sp.Expr, holds: sp.Expr, other: sp.Expr) -> sp.Expr:
    """The value where `holds` is 1. Elsewhere its roots and logarithms stay real, so as not to limit the other one."""
    shared = {(part.args[0], inside) for part, inside in _limited(other).items()}
    own = {part: inside for part, inside in _limited(value).items() if (part.args[0], inside) not in shared}

    def guard(part: sp.Expr) -> sp.Expr:
        if not part.has(*own):
            return part
        first, *rest = map(guard, part.args)
        return part.func(own[part] + holds * (first - own[part]) if part in own else first, *rest)

    return guard(value)


def piecewise(scope: Scope, *parts: Value) -> Value:
    """The value after the first inequality that holds, written with signum.

    With s = signum(g), (s^2 + s)/2 is 1 just where g > 0. So the value is right on each threshold too.
    """

    def chosen(gap: sp.Expr, if_positive: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        holds = (Signum(gap) ** 2 + Signum(gap)) / 2
        first, second = _guarded(if_positive, holds, otherwise), _guarded(otherwise, 1 - holds, if_positive)
        return second + holds * (first - second)

    result = parts[-1] if len(parts) % 2 else sp.S.Zero
    for condition, value in reversed([*zip(parts[::2], parts[1::2])]):
        if not isinstance(condition, Relation) or condition.op not in ("<", "<=", ">", ">="):
            raise InputError(f"each condition of piecewise must be one inequality, not {describe(condition)}")
        sides = [condition.lhs, condition.rhs] if condition.op in (">", "<=") else [condition.rhs, condition.lhs]
        values = [result, value] if "=" in condition.op else [value, result]
        result = operate(lambda a, b, *rest: chosen(a - b, *rest), [*sides, *values])
    return result
