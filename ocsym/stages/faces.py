"""The special values of the controls on which extremals can stay: a law must hold there too.

One kind is a bound. The other is a value at which the derivative of (phi, L) in the controls loses rank, as u = 0 does
for phi = u^2: more momenta are stationary there, and a symmetry whose U has a pole there would give a wrong law. With
more controls than states, every normal extremal is of that kind.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from ocsym.algebra.atoms import ROUGH
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import Row, Scalar, size
from ocsym.algebra.linear import Span, sparse
from ocsym.algebra.zeros import changes_sign, inverted_zeros, plain_zeros
from ocsym.errors import ComputationError, InputError
from ocsym.problem import Problem

_MOST = 800
Matrix = list[list[sp.Expr]]
Values = Mapping[sp.Symbol, sp.Expr]


class Special(NamedTuple):
    """(phi, L) on a face, and its derivative in each control that is stationary there.

    A `loose` face stands in for values that could not be solved for. It has no condition, so it holds more than the
    extremals: a law on it is right, but some laws may fail on it.
    """

    data: list[sp.Expr]
    slopes: Matrix
    loose: bool = False


class _Case(NamedTuple):
    fixed: Values
    resting: frozenset[sp.Symbol] = frozenset()  # The controls on a bound.
    rank: int | None = None  # That of the case before, if this one matters only where it has less.
    redundant: bool = False


def _lowers_rank(field: Field, rows: Sequence[Row], factor: Scalar) -> bool:
    """Whether the factor is in a pivot even when pivots are chosen to avoid it."""

    def power(a: Scalar) -> int:
        return sum(k for f, k in field.factor(a) if f == factor)

    return any(power(a) > 0 for a in Span(rows, lambda row: min(row, key=lambda j: power(row[j]))).pivots)


def _drops(problem: Problem, slopes: Matrix, free: Sequence[sp.Symbol]) -> tuple[int, list[Values | None]]:
    """The rank of the slopes, and the values of single controls at which it might drop; None if one was not found."""
    tiers = (problem.controls, problem.states, [problem.time])
    field = Field([e for row in slopes for e in row], tiers, problem.positive)
    fibre, rows = set(field.depending(*free)), [sparse(map(field, row)) for row in slopes]
    span = Span(rows, lambda row: min(row, key=lambda j: (not fibre.isdisjoint(field.present(row[j])), size(row[j]))))
    zeros: list[Values | None] = []
    for factor in field.distinct(f for pivot in span.pivots for f, k in field.factor(pivot) if k > 0):
        own = [u for u in free if u in field.symbols(factor)]
        if plain := plain_zeros(field, factor, own):
            zeros += plain
        elif own and changes_sign(field, factor):
            zeros += (found := inverted_zeros(field, factor, own))
            zeros += [None] * (not found and _lowers_rank(field, rows, factor))
    return len(span.rows), zeros


def _essential(data: sp.Tuple, fixed: Values) -> Values:
    """Without the values that make no difference to the data, given the others."""
    for u in [*fixed]:
        others = {v: e for v, e in fixed.items() if v != u}
        fixed = fixed if not others or data.subs(others).has(u) else others
    return fixed


def other_faces(problem: Problem, linear: bool) -> Iterator[Special]:
    """The special faces. A `linear` law holds in a corner of the bounds if it holds on the faces that meet there."""
    data = sp.Tuple(*problem.phi, problem._cost)
    if not problem.bounds and all(u in data for u in problem.controls):
        return
    slopes = {u: [e.diff(u) for e in data] for u in problem.controls}
    ends = {u: finite for u, own in problem.bounds.items() if (finite := [e for e in own if not e.is_infinite])}
    corner = _Case({u: own[0] for u, own in ends.items()}, frozenset(ends))  # The laws are most independent there.
    pending, seen = [_Case({}), *[corner] * (len(ends) > 1)], set()
    for case in pending:
        if (key := (frozenset(case.fixed.items()), case.resting)) in seen:
            continue
        seen.add(key)
        if len(seen) > _MOST:
            raise ComputationError("the bounds and singular values of the controls give too many cases")
        own = [e.subs(case.fixed) for e in data]
        rows = [[e.subs(case.fixed) for e in row] for u, row in slopes.items() if u not in case.resting]
        if any(e.has(sp.zoo, sp.nan, sp.oo, -sp.oo) for row in (own, *rows) for e in row):
            continue
        free = [u for u in problem.controls if u not in case.fixed]
        try:
            rank, zeros = _drops(problem, rows, free)
        except InputError:  # The data has no value there.
            continue
        if case.fixed and (case.rank is None or rank < case.rank):
            # An idle control, as the angle is at r = 0, can be anything: a maximum is stationary at all its values.
            idle = [u for u in free if not sp.Tuple(*own).has(u)]
            yield Special(own, rows + [[e.diff(u) for e in row] for u in idle for row in rows])
        if any(e.has(*ROUGH) for e in own):
            zeros = []
        if None in zeros:
            yield Special(own, [], loose=True)
        redundant = case.redundant or rank < len(rows)
        steps = [_Case(zero, case.resting, rank, redundant) for zero in zeros if zero]
        if not case.resting or redundant or not linear:
            steps += [_Case({u: end}, case.resting | {u}, None, redundant) for u in free for end in ends.get(u, ())]
        for step in steps:
            fixed = _essential(data, {u: e.subs(step.fixed) for u, e in case.fixed.items()} | {**step.fixed})
            pending.append(step._replace(fixed=fixed, resting=step.resting & {*fixed}))
