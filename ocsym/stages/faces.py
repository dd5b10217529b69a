"""The special values of the controls on which extremals can stay: a law must hold there too.

Some are `edges`. The others are those at which the derivative of (phi, L) in the controls loses rank, as u = 0 does for
phi = u^2: more momenta are stationary there, and a symmetry whose U has a pole there would give a wrong law. With more
controls than states, every normal extremal is of that kind.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import sympy as sp

from ocsym.algebra.atoms import ROUGH
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, Row, Scalar, size
from ocsym.algebra.linear import Span, sparse
from ocsym.algebra.zeros import Zero, changes_sign, inverted_zeros, plain_zeros
from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.edges import at, is_allowed, is_finite, kinks, real_ends

_MOST = 800
Matrix = list[list[sp.Expr]]


class Special(NamedTuple):
    """(phi, L) on a face, and its derivative in each control that is stationary there.

    A `loose` face stands in for values that could not be solved for. It has no condition, so it holds more than the
    extremals: a law on it is right, but some laws may fail on it.
    """

    data: list[sp.Expr]
    slopes: Matrix
    loose: bool = False


class _Case(NamedTuple):
    fixed: Zero
    resting: frozenset[sp.Symbol] = frozenset()  # The controls on an edge.
    rank: int | None = None  # That of the case before, if this one matters only where it has less.
    redundant: bool = False


def _may_lower_rank(field: Field, rows: Sequence[Row], factor: Scalar, fibre: set[int]) -> bool:
    """Whether a pivot shares zeros with the factor even when pivots are chosen to avoid them.

    Factors are not unique among sines and roots, so it is their rationalised forms that are compared.
    """

    def shares(a: Scalar) -> bool:
        common = field.parts(ONE / field.cancel(field.parts(a)[0]))[1].gcd(field.parts(ONE / factor)[1])
        return not fibre.isdisjoint(field.present(field.cancel(common)))

    return any(map(shares, Span(rows, lambda row: min(row, key=lambda j: shares(row[j]))).pivots))


def _drops(problem: Problem, slopes: Matrix, free: Sequence[sp.Symbol]) -> tuple[int, list[Zero], bool]:
    """The rank of the slopes, the values of single controls at which it might drop, and whether those are all."""
    tiers = (problem.controls, problem.states, [problem.time])
    field = Field([e for row in slopes for e in row], tiers, problem.positive)
    fibre, rows = set(field.depending(*free)), [sparse(map(field, row)) for row in slopes]
    span = Span(rows, lambda row: min(row, key=lambda j: (not fibre.isdisjoint(field.present(row[j])), size(row[j]))))
    zeros, solved = [], True
    for factor, power in field.factor(prod(span.pivots, start=ONE)):
        own, expr = [u for u in free if u in field.symbols(factor)], field.expr(factor)
        if power < 0 or not own or isinstance(expr, ROUGH):  # The zero of that is a kink.
            continue
        if plain := plain_zeros(field, factor, own):
            zeros += plain
        elif expr.has(*ROUGH) or changes_sign(field, factor, own):
            zeros += (found := inverted_zeros(field, factor, own))
            solved &= bool(found) or not _may_lower_rank(field, rows, factor, fibre)
    return len(span.rows), zeros, solved


def _essential(data: sp.Tuple, fixed: Zero) -> Zero:
    """Without the values that make no difference to the data, given the others."""
    for u in [*fixed]:
        others = {v: e for v, e in fixed.items() if v != u}
        if others and is_finite(there := at(data, others)) and not there.has(u):
            fixed = others
    return fixed


def other_faces(problem: Problem, degree: float) -> Iterator[Special]:
    """The special faces. A law of degree k holds in every corner if it holds wherever k controls rest on bounds."""
    data = sp.Tuple(*problem.phi, problem._cost)
    ends = real_ends(problem, data)
    if not ends and all(u in data for u in problem.controls) and not kinks(data, problem.controls):
        return
    slopes = {u: sp.Tuple(*(e.diff(u) for e in data)) for u in problem.controls}
    corner = _Case({u: own[0] for u, own in ends.items()}, frozenset(ends))  # The laws are most independent there.
    pending, seen = [_Case({}), *[corner] * (len(ends) > 1)], set()
    for case in pending:
        if (key := (frozenset(case.fixed.items()), case.resting)) in seen:
            continue
        seen.add(key)
        if len(seen) > _MOST:
            raise TooLarge("the bounds and singular values of the controls give too many cases")
        if not is_finite(own := at(data, case.fixed)):
            continue
        there = (at(row, case.fixed) for u, row in slopes.items() if u not in case.resting)
        rows, free = [[*row] for row in there if is_finite(row)], [u for u in problem.controls if u not in case.fixed]
        try:
            rank, zeros, solved = _drops(problem, rows, free)
        except InputError:  # The data has no value there.
            continue
        if case.fixed and (case.rank is None or rank < case.rank):
            # An idle control, as the angle is at r = 0, can be anything: a maximum is stationary at all its values.
            idle = [u for u in free if not own.has(u)]
            yield Special([*own], rows + [[e.diff(u) for e in row] for u in idle for row in rows])
        if not solved:
            yield Special([*own], [], loose=True)
        redundant = case.redundant or rank < len(rows)
        steps = [_Case(zero, case.resting, rank, redundant) for zero in zeros if is_allowed(problem, zero)]
        edges = kinks(own, free)
        if len(case.resting) < degree or redundant:
            edges += [{u: end} for u in free for end in ends.get(u, ())]
        for step in (*steps, *(_Case(edge, case.resting | {*edge}, None, redundant) for edge in edges)):
            fixed = _essential(data, {u: at(e, step.fixed) for u, e in case.fixed.items()} | step.fixed)
            pending.append(step._replace(fixed=fixed, resting=step.resting & {*fixed}))
