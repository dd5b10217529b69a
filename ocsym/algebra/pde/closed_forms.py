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
from itertools import chain, islice
from typing import NamedTuple

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from ocsym.algebra.exact.atoms import is_power
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, Row, Scalar, combine, row_size, size
from ocsym.algebra.exact.functions import RootOf, as_partial, definitions_in
from ocsym.algebra.exact.linear import Span, coefficient_rows, relations
from ocsym.algebra.exact.points import Point, independent_at
from ocsym.algebra.pde.ansatz import Alphabet, Ansatz, cheapest_first, family
from ocsym.algebra.pde.forcing import antiderivative
from ocsym.algebra.pde.matching import match
from ocsym.algebra.pde.matrices import minimal_polynomial
from ocsym.algebra.pde.roots import Polynomial, Root, modes, multiply, real_roots
from ocsym.algebra.pde.system import VALUE, System
from ocsym.algebra.pde.vectors import Vectors
from ocsym.algebra.writing.forms import tidy
from ocsym.errors import OcsymError, TooLarge

# The functions in the largest family. What is missed by that is still written, by its ODE. Solutions that are made of
# arbitrary functions are rare, and short.
_LARGEST, _LARGEST_IF_ARBITRARY = 100, 30
_SHORT = 40  # Terms in the entries of a block whose eigenvalues are worth integrating.
_LONG_DERIVATIVE = 3000  # Terms in a derivative of a component, beyond which no ODE for it is sought.
_BATCHES = (3, 4, 8, 16)  # Derivatives that are added at a time. Most components obey an ODE of order 2.
_GROWTHS = 3  # Of the denominator of such a derivative. The matrix itself may account for so many.
_HIGHEST_ORDER = 7  # Of a scalar ODE with varying coefficients. A higher one swells before it shows its exponents.
_MOST_RADICALS = 3  # In an eigenvalue that is still integrated. Each doubles the cost of a division.
_SHORT_PACE = 6  # Terms in a component that is tried as a pace. A longer one has no elementary integral to offer.


def _derivatives(field: Field, y: sp.Symbol, matrix: Sequence[Row], j: int, pace: Scalar = ONE) -> Iterator[Row]:
    """w_j/pace and its derivatives by pace*d/dy, each as a combination of the components, while they stay short."""
    row = {j: ONE / pace}
    while row_size(row) < _LONG_DERIVATIVE:
        yield row
        try:
            rates = {k: field.derive(a, y) for k, a in row.items()}
        except TooLarge:  # The field holds only so many derivatives of an arbitrary function.
            return
        row = combine([(pace, rates), *((pace * a, matrix[k]) for k, a in row.items())])


def _while_poles_stay(derivatives: Iterator[Row]) -> Iterator[Row]:
    """The derivatives, until their denominators have grown too often for those of a function without poles."""
    longest, growths = 1, 0
    for row in derivatives:
        length = max((len(a.bottom) for a in row.values() if size(a)), default=1)
        growths += length > longest
        if growths > _GROWTHS:
            return
        longest = max(longest, length)
        yield row


def _constant_ode(field: Field, y: sp.Symbol, derivatives: Iterator[Row], point: Point) -> Polynomial | None:
    """The monic ODE with constant coefficients that a component obeys, if one of low order exists."""
    rows, derivatives = list[Row](), _while_poles_stay(derivatives)
    for more in _BATCHES:
        if not (batch := [*islice(derivatives, more)]):
            break
        rows += batch
        vectors = coefficient_rows(field, rows, field.depending(y))
        if (order := len(independent_at(point, vectors))) < len(rows):
            relation = relations(vectors[: order + 1])[0]
            return [relation.get(k, ZERO) for k in range(order + 1)]
    return None


def _scalar_ode(field: Field, y: sp.Symbol, derivatives: Iterator[Row]) -> Polynomial | None:
    """The monic ODE of a component, if it is short and its coefficients are rational in y."""
    span = Span()
    for order, row in enumerate(islice(derivatives, _HIGHEST_ORDER + 1)):
        if not span.add(row, order):
            ode = [*(-span.origin(row).get(k, ZERO) for k in range(order)), ONE]
            return ode if [e for e in field.letters(*ode) if e.has(y)] in ([], [y]) else None
    return None


def _exponents_at_infinity(field: Field, y: sp.Symbol, ode: Polynomial) -> Polynomial | None:
    """The polynomial whose roots s give solutions like exp(s*y): the limits of the coefficients, if they have any."""
    limits = []
    for a in ode:
        top, bottom = (field.split(p, [field.index[y]]) for p in field.parts(a))
        if top and max(top) > max(bottom):
            return None
        limits.append(top.get(max(bottom), ZERO) / bottom[max(bottom)])
    return limits


def _exponents_at_a_pole(field: Field, y: sp.Symbol, ode: Polynomial, pole: Scalar) -> Polynomial | None:
    """The indicial polynomial, whose roots s give solutions like pole^s. None unless the singularity is regular."""
    i, distance = field.index[y], pole / field.derive(pole, y)
    indicial, falling = [ZERO] * len(ode), [ONE]  # The second is s*(s - 1)*...*(s - k + 1).
    for k, a in enumerate(ode):
        try:
            limit = field.substitute(a * distance ** (len(ode) - 1 - k), {i: field.gens[i] - distance})
        except ZeroDivisionError:
            return None
        for n, c in enumerate(falling):
            indicial[n] += limit * c
        falling = multiply(falling, [ONE * -k, ONE])
    return indicial


def _matrix(system: System) -> list[Row]:
    """A, of the system dw/dy = A w."""
    return [{k: a for (k, i), a in equation.items() if i == VALUE} for equation in system.equations]


def _antiderivative(field: Field, y: sp.Symbol, rate: sp.Expr) -> sp.Expr | None:
    """An integral in closed form. None if none is found, or if the rate brings in a new radical."""
    small = field.sibling([rate, y])
    if not (value := small(rate)):
        return sp.S.Zero
    radicals = (e for e in small.letters(value) if e.has(y) and is_power(e) and e.base.is_Add)
    if len(small.relations) > _MOST_RADICALS or any(e not in field.expressions for e in radicals):
        return None
    found = antiderivative(small, y, value)
    return found and tidy(*found)


def _eigenvalue_seeds(system: System) -> Iterator[sp.Expr]:
    """exp(Int(eigenvalue)), which is exact where A is triangular or commutes with its integral."""
    field, (y,), matrix = system.field, system.variables, _matrix(system)
    edges = [(j, k) for j, row in enumerate(matrix) for k in row]
    blocks = (
        [{n: matrix[j][k] for n, k in enumerate(block) if k in matrix[j]} for j in block]
        for block in strongly_connected_components((range(len(matrix)), edges))
    )
    polynomials = [minimal_polynomial(block) for block in blocks if sum(map(row_size, block)) <= _SHORT]
    eigenvalues = dict.fromkeys(root for roots in real_roots(field, polynomials) for root, _ in roots)
    for eigenvalue in eigenvalues:
        if any(eigenvalue) and not sp.Tuple(*eigenvalue).has(RootOf):
            growth, phase = (_antiderivative(field, y, part) for part in eigenvalue)
            if growth is not None and phase is not None:
                yield from modes((growth, phase), sp.S.One)


def _paced_seeds(system: System, found: Vectors) -> Iterator[sp.Expr]:
    """Seeds from the solutions that are known, each of whose components is tried as a *pace*.

    A symmetry pace*d/dy makes the problem autonomous in z = Int(1/pace). The components that scale like the pace are
    then pace*exp(s*z), and others often go with the square root of that.
    """
    (y,), (known, solutions) = system.variables, found
    components = [(j, a) for solution in solutions for j, a in solution.items()]
    paces = [(j, known.expr(a)) for j, a in components if y in known.symbols(a) and size(a) <= _SHORT_PACE]
    wider = system.holding([y, *(pace for _, pace in paces)])
    field, matrix, point = wider.field, _matrix(wider), Point(wider.field)
    for j, pace in paces:
        ode = _constant_ode(field, y, _derivatives(field, y, matrix, j, field(pace)), point)
        if ode and any(ode[:-1]) and (z := _antiderivative(field, y, 1 / pace)) is not None:
            (roots,) = real_roots(field, [ode])
            yield from (f for root, _ in roots for time in (z, z / 2) for f in modes(root, time))
            return


class _Candidates(NamedTuple):
    """For each component its functions, where its ODE names them. The others are sought among `seeds` times more."""

    known: Sequence[Sequence[sp.Expr] | None]
    seeds: Sequence[sp.Expr]


def _constant_odes(system: System) -> Iterator[Polynomial | None]:
    field, (y,), matrix, point = system.field, system.variables, _matrix(system), Point(system.field)
    return (_constant_ode(field, y, _derivatives(field, y, matrix, j), point) for j in range(len(matrix)))


def _modes_of(roots: Sequence[tuple[Root, int]], y: sp.Symbol) -> list[sp.Expr]:
    """A basis of the solutions of the ODE with constant coefficients that has these roots and multiplicities."""
    return [y**k * f for root, multiplicity in roots for f in modes(root, y) for k in range(multiplicity)]


def _candidates(system: System, alphabet: Alphabet) -> _Candidates:
    """The functions that the scalar ODEs of the components suggest."""
    field, (y,), matrix, constant = system.field, system.variables, _matrix(system), [*_constant_odes(system)]
    # Each is a polynomial, and a function z: the roots s of the polynomial give the seeds exp(s*z).
    sources: list[tuple[Polynomial | None, sp.Expr]] = [(ode, y) for ode in constant]
    for j in range(len(matrix)):
        if not constant[j] and (ode := _scalar_ode(field, y, _derivatives(field, y, matrix, j))):
            sources.append((_exponents_at_infinity(field, y, ode), y))
            linear = (pole for pole in alphabet.poles if not pole.diff(y).has(y))
            sources += [(_exponents_at_a_pole(field, y, ode, field(pole)), sp.log(pole)) for pole in linear]
    all_roots = real_roots(field, [polynomial or [ONE] for polynomial, _ in sources])
    known = [_modes_of(roots, y) if ode else None for ode, roots in zip(constant, all_roots)]
    seeds = (f for (_, z), roots in zip(sources, all_roots) for root, _ in roots for f in modes(root, z))
    return _Candidates(known, [*dict.fromkeys([sp.S.One, *seeds])])


def _are_enough(solutions: Vectors, order: int) -> bool:
    """Whether all solutions are found, or all but one. The last then follows by an integral, with no more guessing."""
    return len(solutions.rows) >= max(1, order - 1)


def _fit(system: System, alphabet: Alphabet, candidates: _Candidates) -> Vectors:
    """The most solutions in any one family. The components whose functions are not known get seeds times a family."""
    known, seeds = candidates

    def seeded(members: Iterator[Ansatz]) -> Iterator[Ansatz]:
        return (replace(ansatz, factors=[f * seed for seed in seeds for f in ansatz.factors]) for ansatz in members)

    families = [*map(seeded, [family(alphabet.letters, 0), *alphabet.wider()])]
    largest = _LARGEST_IF_ARBITRARY if any(map(as_partial, alphabet.letters)) else _LARGEST
    best = Vectors(system.field, [])
    for ansatz in cheapest_first(families, max(len(seeds), largest)):
        (guesses,) = ansatz.functions(1)
        offered = [guesses if functions is None else functions for functions in known]
        try:
            wider = system.holding([*chain(*offered)])
            matched = match(wider, offered, [])
        except TooLarge:
            continue
        rows, free = matched.unknowns(system.unknowns), matched.completion.free_terms()
        solutions = [{j: row[term] for j, row in enumerate(rows) if term in row} for term in free]
        if solutions and definitions_in(*wider.field.expressions):  # They may hide a constant, such as a Wronskian.
            solutions = [solutions[k] for k in independent_at(Point(wider.field), solutions)]
        if len(solutions) > len(best.rows):
            best = Vectors(wider.field, solutions)
        if _are_enough(best, system.unknowns) or None not in known:
            break
    return best


def _as_a_system(field: Field, y: sp.Symbol, matrix: Sequence[Row]) -> System:
    equations = [{(j, 0): -ONE} | {(k, VALUE): a for k, a in row.items()} for j, row in enumerate(matrix)]
    return System(field, [y], len(matrix), equations).holding([y])


def paced_seeds(field: Field, y: sp.Symbol, matrix: Sequence[Row], found: Vectors) -> list[sp.Expr]:
    """The seeds that some solutions of this system suggest for others."""
    with suppress(OcsymError, ArithmeticError):
        return [*_paced_seeds(_as_a_system(field, y, matrix), found)]
    return []


def _exponential_of_an_integral(system: System) -> Vectors:
    """The solution of one equation w' = a*w, if the integral of a has a closed form."""
    (y,), (row,) = system.variables, _matrix(system)
    if not (found := antiderivative(system.field, y, row[0])):
        return Vectors(system.field, [])
    solution = found[0].exponential(found[1])
    field = system.field.sibling([solution])
    return Vectors(field, [{0: field(solution)}])


def closed_forms(field: Field, y: sp.Symbol, matrix: Sequence[Row], hints: Sequence[sp.Expr] = ()) -> Vectors:
    """Independent solutions of dw/dy = matrix*w, as many as have a closed form. `hints` are further seeds."""
    if not any(matrix):
        return Vectors(field, [{j: ONE} for j in range(len(matrix))])
    system = _as_a_system(field, y, matrix)
    if len(matrix) == 1:
        return _exponential_of_an_integral(system)
    alphabet = Alphabet(system.field, [y], system.coefficients())
    known, seeds = candidates = _candidates(system, alphabet)
    best = _fit(system, alphabet, candidates)
    for more in (hints, _paced_seeds(system, best), _eigenvalue_seeds(system)):
        if _are_enough(best, len(matrix)):
            break
        with suppress(OcsymError, ArithmeticError):  # A seed may be too large, or not real.
            if new := [f for f in dict.fromkeys(more) if f not in seeds]:
                wider = _fit(system, alphabet, _Candidates(known, [*seeds, *new]))
                best = wider if len(wider.rows) > len(best.rows) else best
    return best
