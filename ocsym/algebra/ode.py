"""Closed forms for dw/dy = A(y) w: gather candidate functions, then fit them by undetermined coefficients.

A component whose derivatives are dependent over the constants is an exponential polynomial, and its ODE names the
candidates exactly. For the others, the scalar ODE gives exponents at infinity and at each pole, and those seeds
multiply the families of `ansatz`. Whatever fits is kept, though the rest may need special functions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import sympy as sp

from ocsym.algebra.ansatz import Alphabet, cheapest_first, family
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, ZERO, Row, Scalar, combine, size
from ocsym.algebra.linear import Span, coordinates, relations
from ocsym.algebra.matching import match
from ocsym.algebra.points import Point, independent_at
from ocsym.algebra.roots import Polynomial, modes, multiply, real_roots
from ocsym.algebra.system import VALUE, System
from ocsym.errors import TooLarge

_COLUMNS = 1600


def _derivatives(field: Field, y: sp.Symbol, matrix: Sequence[Row], j: int) -> Iterator[Row]:
    """Component j and its derivatives, each as a combination of the components, while they stay short."""
    row = {j: ONE}
    while sum(map(size, row.values())) < 3000:
        yield row
        try:
            rates = {k: field.derive(a, y) for k, a in row.items()}
        except TooLarge:  # The field holds only so many derivatives of an arbitrary function.
            return
        row = combine([(ONE, rates), *((a, matrix[k]) for k, a in row.items())])


def _constant_ode(field: Field, y: sp.Symbol, derivatives: Iterator[Row], point: Point) -> Polynomial | None:
    rows: list[Row] = []
    for more in (3, 4, 8, 16):
        rows += islice(derivatives, more)
        vectors = coordinates(field, rows, field.depending(y))
        if (order := len(independent_at(point, vectors))) < len(rows):
            relation = relations(vectors[: order + 1])[0]
            return [relation.get(k, ZERO) for k in range(order + 1)]
    return None


def _scalar_ode(field: Field, y: sp.Symbol, derivatives: Iterator[Row]) -> Polynomial | None:
    """The monic ODE of a component, if it is short and its coefficients are rational in y."""
    span = Span()
    for order, row in enumerate(islice(derivatives, 8)):
        if not span.add(row, order):
            ode = [*(-span.origin(row).get(k, ZERO) for k in range(order)), ONE]
            return ode if [e for e in field.letters(*ode) if e.has(y)] in ([], [y]) else None
    return None


def _exponents(field: Field, y: sp.Symbol, ode: Polynomial, pole: Scalar | None) -> Polynomial | None:
    """The polynomial whose roots s give solutions like pole^s, or with no pole like exp(s*y) at infinity."""
    i, result, falling = field.index[y], [ZERO] * len(ode), [ONE]
    for k, a in enumerate(ode):
        if pole is None:
            top, bottom = (field.split(p, [i]) for p in field.parts(a))
            if top and max(top) > max(bottom):
                return None
            result[k] = top.get(max(bottom), ZERO) / bottom[max(bottom)]
            continue
        distance = pole / field.derive(pole, y)
        try:
            limit = field.substitute(a * distance ** (len(ode) - 1 - k), {i: field.gens[i] - distance})
        except ZeroDivisionError:
            return None
        for n, c in enumerate(falling):
            result[n] += limit * c
        falling = multiply(falling, [ONE * -k, ONE])
    return result


def solve_ode(field: Field, y: sp.Symbol, matrix: Sequence[Row]) -> tuple[Field, list[Row]]:
    """Independent solutions, as many as have a closed form, in a field that holds them."""
    equations = [{(j, 0): -ONE} | {(k, VALUE): a for k, a in row.items()} for j, row in enumerate(matrix)]
    system = System(field, [y], len(matrix), equations).holding([y])
    field = system.field
    matrix = [{k: a for (k, i), a in equation.items() if i == VALUE} for equation in system.equations]
    alphabet, point = Alphabet(field, [y], system.coefficients()), Point(field)
    exact = [_constant_ode(field, y, _derivatives(field, y, matrix, j), point) for j in range(len(matrix))]
    sources: list[tuple[Polynomial | None, sp.Expr]] = [(ode, y) for ode in exact]
    for j in range(len(matrix)):
        if not exact[j] and (ode := _scalar_ode(field, y, _derivatives(field, y, matrix, j))):
            sources.append((_exponents(field, y, ode, None), y))
            linear = (f for f in alphabet.poles if not f.diff(y).has(y))
            sources += [(_exponents(field, y, ode, field(f)), sp.log(f)) for f in linear]
    roots = real_roots(field, [p or [ONE] for p, _ in sources])
    known = [[y**k * f for root, m in own for f in modes(root, y) for k in range(m)] for own in roots[: len(exact)]]
    seeds = [f for (_, z), own in zip(sources, roots) for root, _ in own for f in modes(root, z)]
    seeds = list(dict.fromkeys([sp.S.One, *seeds]))
    families = [family(alphabet.letters, 0), *alphabet.wider()]
    seeded = [(replace(a, factors=[f * s for s in seeds for f in a.factors]) for a in own) for own in families]
    best: tuple[Field, list[Row]] = (field, [])
    for ansatz in cheapest_first(seeded, max(len(seeds), _COLUMNS // max(5, exact.count(None)))):
        guesses = ansatz.functions(1)[0]
        own = [functions if ode else guesses for ode, functions in zip(exact, known)]
        try:
            wider = system.holding([f for functions in own for f in functions])
            matched = match(wider, own, [])
        except TooLarge:
            continue
        rows, free = matched.unknowns(len(matrix)), matched.completion.free_terms()
        if len(free) > len(best[1]):
            best = wider.field, [{j: row[term] for j, row in enumerate(rows) if term in row} for term in free]
        if len(free) == len(matrix) or all(exact):
            break
    return best
