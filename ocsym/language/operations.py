"""The built-ins that work on the scope and on the shape of a value, such as subs, map and assume."""

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym import limits
from ocsym.algebra.functions import as_partial
from ocsym.algebra.signs import witnesses
from ocsym.errors import InputError
from ocsym.language.arithmetic import angle, describe, operate, product, scalar
from ocsym.language.scope import Scope
from ocsym.values import List, Relation, Set, Value, entries, is_relation, mapped, members, sequence


def _rules(equations: Value) -> dict[sp.Expr, Value]:
    if wrong := [e for e in entries(equations) if not is_relation(e)]:
        raise InputError(f"a substitution is an equation such as x = 1, not {describe(wrong[0])}")
    return {scalar(e.lhs): e.rhs for e in reversed(entries(equations))}


def subs(scope: Scope, first: Value, *rest: Value) -> Value:
    *steps, value = first, *rest
    for step in steps:
        value = scope.substituted(value, _rules(step))
    return value


def evaluate(scope: Scope, value: Value, at: Value = ()) -> Value:
    return scope.substituted(scope.evaluated(value), _rules(at))


def diff(scope: Scope, value: Value, first: Value, *rest: Value) -> Value:
    variables = [scalar(v) for own in (first, *rest) for v in entries(angle(own))]
    if len(variables) > limits.ORDER:
        raise InputError(f"the order of a derivative is above the limit of {limits.ORDER}")
    if wrong := [v for v in variables if not v.is_Symbol and not isinstance(v, sp.Derivative | AppliedUndef)]:
        raise InputError(
            f"cannot differentiate with respect to {describe(wrong[0])}: it is no name, or its name has a value"
        )
    return mapped(lambda e: scope.total_derivative(e, variables), value)


def operands(value: Value) -> tuple[Value, ...]:
    if isinstance(value, Relation):
        return value.lhs, value.rhs
    if not isinstance(value, sp.Expr):
        return entries(value)
    if isinstance(value, sp.Integral | sp.Derivative | sp.Subs):
        return form[2] if (form := as_partial(value)) else (value.args[0],)
    return value.args or (value,)


def op(scope: Scope, first: Value, value: Value = None) -> Value:
    return sequence(operands(first)) if value is None else scope.index(operands(value), first)


def map_over(scope: Scope, function: Value, value: Value, *rest: Value) -> Value:
    def apply(item: Value) -> Value:
        return scope.call(function, [item, *rest])

    if isinstance(value, List | Set):
        return type(value)(members(sequence(map(apply, value.items))))
    if isinstance(value, Relation):
        return Relation(apply(value.lhs), apply(value.rhs), value.op)
    if isinstance(value, sp.Add | sp.Mul):
        return operate(sp.Add if value.is_Add else product, [apply(a) for a in value.args])
    return apply(value)


def sides(value: Value) -> Relation:
    if not isinstance(value, Relation):
        raise InputError(f"expected an equation or a range, but got {describe(value)}")
    return value


def assume(scope: Scope, first: Value, *rest: Value) -> Value:
    facts = [first, *rest]
    if len(rest) == 1 and str(rest[0]) in ("positive", "negative", "real"):
        facts = [Relation(first, sp.S.Zero, ">" if str(rest[0]) == "positive" else "<")] * (str(rest[0]) != "real")
    positive = []
    for fact in facts:
        if not isinstance(fact, Relation) or fact.op not in ("<", "<=", ">", ">="):
            raise InputError(f"assume takes inequalities such as k < 0, not {describe(fact)}")
        gap = (scalar(fact.lhs) - scalar(fact.rhs)) * (1 if ">" in fact.op else -1)
        if gap.is_number and not gap.is_nonnegative:
            raise InputError(f"this assumption is false: {describe(fact)}")
        positive += [gap.primitive()[1]] * (not gap.is_number)
    positive = [*dict.fromkeys([*(e for e in scope.positive if -e not in positive), *positive])]
    if next(witnesses(positive), None) is None:
        raise InputError(
            "no values were found that meet all the assumptions; take one back with its opposite, or restart"
        )
    scope.positive = positive
    return ()
