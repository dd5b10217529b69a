"""Closed forms for dw/dy = A(y) w: gather candidate functions, then fit them by undetermined coefficients.

A component whose derivatives are dependent over the constants is an exponential polynomial, and its ODE names the
candidates exactly. For the others, the scalar ODE gives exponents at infinity and at each pole, and those seeds
multiply the families of `ansatz`. If solutions are still missing, two more kinds of seed are tried: the exponentials
of the integrals of A's eigenvalues, and exponential polynomials in another time. Whatever fits is kept, though the
rest may need special functions.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from ocsym.algebra.ansatz import Alphabet, cheapest_first, family
from ocsym.algebra.atoms import is_power
from ocsym.algebra.field import Field
from ocsym.algebra.forms import tidy
from ocsym.algebra.fraction import ONE, ZERO, Row, Scalar, combine, size
from ocsym.algebra.functions import RootOf
from ocsym.algebra.linear import Span, coordinates, relations
from ocsym.algebra.matching import match
from ocsym.algebra.matrices import minimal_polynomial
from ocsym.algebra.points import Point, independent_at
from ocsym.algebra.roots import Polynomial, modes, multiply, real_roots
from ocsym.algebra.system import VALUE, System
from ocsym.errors import OcsymError, TooLarge

Solutions = tuple[Field, list[Row]]
_COLUMNS = 1600  # The unknown coefficients of the largest family.
_SHORT = 40  # Terms in the entries of a block whose eigenvalues are worth integrating.


def _derivatives(field: Field, y: sp.Symbol, matrix: Sequence[Row], j: int, pace: Scalar = ONE) -> Iterator[Row]:
    """w_j/pace and its derivatives by pace*d/dy, each as a combination of the components, while they stay short."""
    row = {j: ONE / pace}
    while sum(map(size, row.values())) < 3000:
        yield row
        try:
            rates = {k: field.derive(a, y) for k, a in row.items()}
        except TooLarge:  # The field holds only so many derivatives of an arbitrary function.
            return
        row = combine([(pace, rates), *((pace * a, matrix[k]) for k, a in row.items())])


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


def _matrix(system: System) -> list[Row]:
    return [{k: a for (k, i), a in equation.items() if i == VALUE} for equation in system.equations]


def _antiderivative(field: Field, y: sp.Symbol, rate: sp.Expr) -> sp.Expr | None:
    """The first component of a solution of w_0' = rate*w_1, w_1' = 0. None if the rate brings in a new radical."""
    own = field.beside([rate])
    if not (a := own(rate)):
        return sp.S.Zero
    if any(e.has(y) and is_power(e) and e.base.is_Add and e not in field.expressions for e in own.letters(a)):
        return None
    own, solutions = solve_ode(own, y, [{1: a}, {}], _COLUMNS // 4)
    return next((tidy(own, w[0] / w[1]) for w in solutions if 1 in w), None)


def _eigenvalue_seeds(system: System) -> Iterator[sp.Expr]:
    """exp(Int(eigenvalue)), which is exact where A is triangular or commutes with its integral."""
    field, (y,), matrix = system.field, system.variables, _matrix(system)
    edges = [(j, k) for j, row in enumerate(matrix) for k in row]
    blocks = (
        [{n: matrix[j][k] for n, k in enumerate(block) if k in matrix[j]} for j in block]
        for block in strongly_connected_components((range(len(matrix)), edges))
    )
    short = [block for block in blocks if sum(size(a) for row in block for a in row.values()) <= _SHORT]
    for root in dict.fromkeys(r for own in real_roots(field, [*map(minimal_polynomial, short)]) for r, _ in own):
        if any(root) and not sp.Tuple(*root).has(RootOf):
            re, im = (_antiderivative(field, y, part) for part in root)
            yield from modes((re, im), sp.S.One) if None not in (re, im) else ()


def _paced_seeds(system: System, found: Solutions) -> Iterator[sp.Expr]:
    """A symmetry pace*d/dy makes the problem autonomous in z = Int(1/pace), so try each known component as a pace.

    The components that scale like the pace are then pace*exp(s*z), and others often go with the square root of that.
    """
    (y,), (own, solutions) = system.variables, found
    paces = [(j, own.expr(a)) for w in solutions for j, a in w.items() if y in own.symbols(a) and size(a) <= 6]
    wider = system.holding([y, *(pace for _, pace in paces)])
    field, matrix, point = wider.field, _matrix(wider), Point(wider.field)
    for j, pace in paces:
        ode = _constant_ode(field, y, _derivatives(field, y, matrix, j, field(pace)), point)
        if ode and any(ode[:-1]) and (z := _antiderivative(field, y, 1 / pace)) is not None:
            yield from (f for root, _ in real_roots(field, [ode])[0] for half in (z, z / 2) for f in modes(root, half))
            return


def _fit(
    system: System,
    alphabet: Alphabet,
    known: Sequence[Sequence[sp.Expr] | None],
    seeds: Sequence[sp.Expr],
    columns: int,
) -> Solutions:
    """The most solutions in any one family. The components whose functions are not known get seeds times a family."""
    families = [family(alphabet.letters, 0), *alphabet.wider()]
    seeded = [(replace(a, factors=[f * s for s in seeds for f in a.factors]) for a in own) for own in families]
    best: Solutions = (system.field, [])
    for ansatz in cheapest_first(seeded, max(len(seeds), columns // max(5, known.count(None)))):
        guesses = ansatz.functions(1)[0]
        own = [guesses if functions is None else functions for functions in known]
        try:
            wider = system.holding([f for functions in own for f in functions])
            matched = match(wider, own, [])
        except TooLarge:
            continue
        rows, free = matched.unknowns(system.unknowns), matched.completion.free_terms()
        if len(free) > len(best[1]):
            best = wider.field, [{j: row[term] for j, row in enumerate(rows) if term in row} for term in free]
        if len(free) == system.unknowns or None not in known:
            break
    return best


def solve_ode(field: Field, y: sp.Symbol, matrix: Sequence[Row], columns: int = _COLUMNS) -> Solutions:
    """Independent solutions, as many as have a closed form, in a field that holds them."""
    equations = [{(j, 0): -ONE} | {(k, VALUE): a for k, a in row.items()} for j, row in enumerate(matrix)]
    system = System(field, [y], len(matrix), equations).holding([y])
    field, matrix, point = system.field, _matrix(system), Point(system.field)
    alphabet = Alphabet(field, [y], system.coefficients())
    exact = [_constant_ode(field, y, _derivatives(field, y, matrix, j), point) for j in range(len(matrix))]
    sources: list[tuple[Polynomial | None, sp.Expr]] = [(ode, y) for ode in exact]
    for j in range(len(matrix)):
        if not exact[j] and (ode := _scalar_ode(field, y, _derivatives(field, y, matrix, j))):
            sources.append((_exponents(field, y, ode, None), y))
            linear = (f for f in alphabet.poles if not f.diff(y).has(y))
            sources += [(_exponents(field, y, ode, field(f)), sp.log(f)) for f in linear]
    roots = real_roots(field, [p or [ONE] for p, _ in sources])
    known = [
        [y**k * f for root, m in own for f in modes(root, y) for k in range(m)] if ode else None
        for ode, own in zip(exact, roots)
    ]
    seeds = [sp.S.One, *(f for (_, z), own in zip(sources, roots) for root, _ in own for f in modes(root, z))]
    best = _fit(system, alphabet, known, seeds := list(dict.fromkeys(seeds)), columns)
    for more in (_paced_seeds(system, best), _eigenvalue_seeds(system)):
        with suppress(OcsymError, ArithmeticError):  # A seed may be too large, or not real.
            if len(best[1]) < len(matrix) and (new := [f for f in dict.fromkeys(more) if f not in seeds]):
                wider = _fit(system, alphabet, known, [*seeds, *new], columns // 2)
                best = max(best, wider, key=lambda own: len(own[1]))
    return best
