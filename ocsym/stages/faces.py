"""The special values of the controls on which extremals can stay: a law must hold there too.

One kind is a bound. The other is a value at which the derivative of (phi, L) in the controls loses rank, as u = 0 does
for phi = u^2: more momenta are stationary there, and a symmetry whose U has a pole there would give a wrong law.
"""

from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from ocsym.algebra.atoms import ROUGH
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import Scalar, size
from ocsym.algebra.linear import Span, sparse
from ocsym.errors import ComputationError, InputError
from ocsym.problem import Problem

_MOST = 800
Matrix = list[list[sp.Expr]]


def _zero(field: Field, factor: Scalar, free: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr] | None:
    """The value of a control at which a factor, linear in it, vanishes."""
    for u in free:
        if u in field.index and (slope := field.derive(factor, u)) and u not in field.symbols(slope):
            rest = field(u) - factor / slope
            if u not in field.symbols(rest):
                return {u: field.expr(rest)}
    return None


def _rank(problem: Problem, slopes: Matrix, free: Sequence[sp.Symbol]) -> tuple[int, list[Mapping[sp.Symbol, sp.Expr]]]:
    """The rank of the slopes, and the values of single controls at which it might drop."""
    field = Field(
        [e for row in slopes for e in row], (problem.controls, problem.states, [problem.time]), problem.positive
    )
    fibre = set(field.depending(*free))
    span = Span(
        (sparse(map(field, row)) for row in slopes),
        pivot=lambda row: min(row, key=lambda j: (not fibre.isdisjoint(field.present(row[j])), size(row[j]))),
    )
    factors = field.distinct(f for pivot in span.pivots for f, k in field.factor(pivot) if k > 0)
    return len(span.rows), [zero for f in factors if (zero := _zero(field, f, free))]


def other_faces(problem: Problem) -> Iterator[tuple[list[sp.Expr], Matrix]]:
    """For each special face, (phi, L) on it, and its derivative in each control that is stationary there."""
    data = [*problem.phi, problem._cost]
    if not problem.bounds and all(u in data for u in problem.controls):
        return
    slopes = {u: [e.diff(u) for e in data] for u in problem.controls}
    # Each entry: the fixed values, the controls on a bound, the expected rank, and whether controls are redundant.
    pending: list[tuple[dict[sp.Symbol, sp.Expr], frozenset[sp.Symbol], int | None, bool]] = [
        ({}, frozenset(), None, False)
    ]
    seen = set()
    for fixed, resting, expected, redundant in pending:
        if (key := (frozenset(fixed.items()), resting)) in seen:
            continue
        seen.add(key)
        if len(seen) > _MOST:
            raise ComputationError("the bounds and singular values of the controls give too many cases")
        own = [e.subs(fixed) for e in data]
        rows = [[e.subs(fixed) for e in row] for u, row in slopes.items() if u not in resting]
        if any(e.has(sp.zoo, sp.nan, sp.oo, -sp.oo) for row in (own, *rows) for e in row):
            continue
        free = [u for u in problem.controls if u not in fixed]
        try:
            rank, zeros = _rank(problem, rows, free)
        except InputError:  # The data has no value there.
            continue
        if fixed and (expected is None or rank < expected):
            yield own, rows
        if not any(e.has(*ROUGH) for e in own):
            for zero in zeros:
                pending.append(({u: e.subs(zero) for u, e in fixed.items()} | dict(zero), resting, rank, redundant))
        redundant |= rank < len(rows)
        if not resting or redundant:  # Otherwise the corners follow from the faces that meet in them.
            for u, end in ((v, e) for v in free for e in problem.bounds.get(v, ()) if not e.is_infinite):
                pending.append(
                    ({v: e.subs(u, end) for v, e in fixed.items()} | {u: end}, resting | {u}, None, redundant)
                )
