"""Integration of a completed system dw/dy = A_y w, with one matrix for each exact variable y.

At most one variable, the *base*, occurs in the matrices; `ode` solves for that one. For each other y the solution
is exp(A y) w. If m is the minimal polynomial of A and m(d/dy) f = 0, then (m(d/dy) - m(A))/(d/dy - A), a polynomial
in both, takes f*w to a solution. One f for each root gives them all, without dividing by any root.
"""

from collections.abc import Mapping

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, Row, size
from ocsym.algebra.matrices import Matrix, act, apply, minimal_polynomial, transpose
from ocsym.algebra.ode import solve_ode
from ocsym.algebra.points import Point, independent_at
from ocsym.algebra.roots import modes, real_roots


def integrate(
    field: Field, matrices: Mapping[sp.Symbol, Matrix], outputs: Matrix, dimension: int
) -> tuple[Field, list[Row]]:
    """outputs*w for independent solutions w, in a field that holds them. Fewer than `dimension` if the base is hard."""
    entries = {y: [a for row in rows for a in row.values()] for y, rows in matrices.items()}
    base = next((y for y in matrices if any(y in field.symbols(*own) for own in entries.values())), None)
    start, vectors = solve_ode(field, base, matrices[base]) if base else (field, [{j: ONE} for j in range(dimension)])
    moving = {y: transpose(rows, dimension) for y, rows in matrices.items() if y != base and entries[y]}
    minimal = [minimal_polynomial(columns) for columns in moving.values()]
    roots = real_roots(field, minimal)
    seeds = [[y ** (m - 1) * modes(root, y)[0] for root, m in own] for y, own in zip(moving, roots)]
    scalars = [a for rows in (outputs, *matrices.values()) for row in rows for a in row.values()]
    letters = [*field.letters(*scalars), *start.letters(*(a for vector in vectors for a in vector.values()))]
    final = field.beside([*letters, *moving, *(f for own in seeds for f in own)])
    lift, carry = final.embedding(field), final.embedding(start)
    vectors = [{k: carry(a) for k, a in vector.items()} for vector in vectors]
    point = None
    for (y, columns), m, own in zip(moving.items(), minimal, seeds):
        columns, flows = [{j: lift(a) for j, a in column.items()} for column in columns], []
        for f in map(final, own):
            weights = [f]
            for c in reversed(m[1:-1]):
                weights.append(final.derive(weights[-1], y) + lift(c) * f)
            flows.append(weights[::-1])
        moved = [w for weights in flows for vector in vectors if (w := act(columns, weights, vector))]
        if len(flows) > 1:
            moved.sort(key=lambda w: sum(map(size, w.values())))
            point = point or Point(final)
            moved = [moved[k] for k in independent_at(point, moved)]
        vectors = moved
    columns = transpose([{k: lift(a) for k, a in row.items()} for row in outputs], dimension)
    return final, [apply(columns, vector) for vector in vectors]
