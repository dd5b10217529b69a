"""A Lagrangian in SymPy's functions of time, read as a problem file would be."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.errors import InputError
from ocsym.language.reading.parts import PARTS
from ocsym.language.reading.stated import build
from ocsym.language.scope import FALSE, TRUE, Scope
from ocsym.problem import Problem, exact
from ocsym.values import List, Relation, Value

_KEYWORDS = [part for part in PARTS if part not in ("L", "phi", "states", "time")] + ["positive"]


def _listed(value: Any) -> list[Any]:
    return [*value] if isinstance(value, Iterable | sp.MatrixBase) and not isinstance(value, str) else [value]


def _as_a_part(part: str, value: Any, plain: Mapping[Any, Any]) -> Value:
    def formula(item: Any) -> sp.Expr:
        expr = exact(item, "bounds" if part in ("bounds", "horizon") else part)
        for theirs, ours in plain.items():
            expr = expr.replace(theirs, ours)
        return expr

    def entry(item: Any) -> Value:
        if isinstance(item, sp.Rel):
            return Relation(formula(item.lhs), formula(item.rhs), item.rel_op.replace("==", "="))
        return Relation(formula(item), sp.S.Zero) if part == "boundary" else formula(item)

    def between(ends: Any) -> Value:
        if len(_listed(ends)) != 2:
            raise InputError(f"{part} needs pairs of a first and a last value")
        return Relation(formula(ends[0]), formula(ends[1]), "..")

    if part in ("L", "terminal"):
        return formula(value)
    if part in ("maximize", "horizon"):
        return between(value) if part == "horizon" else TRUE if value else FALSE
    if isinstance(value, Mapping):
        return List(
            tuple(Relation(formula(key), (between if part == "bounds" else formula)(a)) for key, a in value.items())
        )
    return List(tuple(map(entry, _listed(value))))


def from_a_lagrangian(L: Any, coordinates: Any, keywords: Mapping[str, Any], scope: Scope) -> Problem:
    """The problem remembers each coordinate and its derivatives as they were given, to write laws in them."""
    functions: Sequence[Any] = _listed(coordinates)
    if not functions or not all(
        isinstance(q, AppliedUndef) and q.args == functions[0].args[:1] and q.args[0].is_Symbol for q in functions
    ):
        raise InputError(
            "the coordinates must be functions of one time, such as Function('q')(t) or dynamicsymbols('q')"
        )
    if strangers := sorted(keywords.keys() - {*_KEYWORDS}):
        raise InputError(f"{strangers[0]} is no part of a problem; the keywords are {', '.join(_KEYWORDS)}")
    (time,), plain = functions[0].args, {q.func: sp.Function(q.name) for q in functions}
    L = exact(L, "L").replace(lambda e: isinstance(e, sp.Derivative), lambda e: e.doit())
    if twins := sorted({s.name for s in L.free_symbols} & {q.name for q in functions}):
        raise InputError(f"L has both a symbol and a function with the name {twins[0]}")
    parts = {part: _as_a_part(part, value, plain) for part, value in {"L": L, "states": functions, **keywords}.items()}
    scope.positive = [*parts.pop("positive", List(())).items]
    problem = build(parts | {"time": time}, scope).problem
    given, primes = {q.name: q for q in functions}, problem.names.primes
    if unlisted := [x.name for x in problem.states if x not in primes and x.name not in given]:
        raise InputError(
            f"L has a derivative of {unlisted[0]}, which is not among the coordinates; list it, "
            "or if it is given, write a function of its own for its derivative"
        )
    jets = {v: primes.get(v, (v, 0)) for v in problem.variables[1:]}
    as_given = {v: given[base.name].diff(time, order) for v, (base, order) in jets.items() if base.name in given}
    return replace(problem, names=replace(problem.names, as_given=as_given))
