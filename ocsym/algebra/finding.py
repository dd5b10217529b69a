"""Finding the solutions of a linear system of PDEs: widen the ansatz until the count is met.

The first variable is time. It is exact, and so is each variable that is absent from the coefficients. Functions of
those come from integration, with no guessing. Only the live variables need an ansatz; and if just one variable
occurs at all, it too is integrated.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import sympy as sp

from ocsym.algebra.ansatz import Alphabet, Ansatz, cheapest_first, family
from ocsym.algebra.completion import Completion
from ocsym.algebra.counting import Count
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, Row, Scalar
from ocsym.algebra.identities import has_dependent_logarithms
from ocsym.algebra.integration import integrate
from ocsym.algebra.linear import coordinates, independent
from ocsym.algebra.matching import match
from ocsym.algebra.system import System
from ocsym.errors import InputError, TooLarge
from ocsym.limits import progress

_COLUMNS, _COLUMNS_UNCOUNTED = 6000, 1200  # Undetermined functions in an ansatz, with a count to meet and without.
_LISTED = 30  # Solutions that are enough to show of infinitely many.


@dataclass(frozen=True)
class Found:
    """Independent solutions so far. `shown` is how many are known to exist, in closed form or not."""

    field: Field
    solutions: Sequence[Row] = ()
    shown: int = 0
    exhausted: int = 0  # How many of them another ansatz could not write any better.
    tried: Sequence[Ansatz] = ()
    cut: tuple[int, Sequence[sp.Symbol]] | None = None  # The degree kept, and in which variables, of an infinite space.


def alphabet(system: System, singular: Callable[[], Sequence[Scalar]]) -> Alphabet:
    """That of the live variables."""
    symbols = system.field.symbols(*system.coefficients())
    return Alphabet(system.field, [v for v in system.variables[1:] if v in symbols], system.coefficients(), singular)


def _cut(completion: Completion, exact: Sequence[sp.Symbol]) -> tuple[int, Sequence[sp.Symbol]] | None:
    """Make an infinite space finite, by setting a derivative of low order to zero in each unbounded direction."""
    directions = sorted({i for n in range(completion.unknowns) for i in completion.unbounded(n)})
    order = 3 if len(directions) <= 2 else 2
    for n in range(completion.unknowns if directions else 0):
        for word in combinations_with_replacement(completion.unbounded(n), order):
            completion.add({completion.term(n, *word): ONE})
        completion.complete()
    return (order - 1, [exact[i] for i in directions]) if directions else None


def _attempt(system: System, ansatz: Ansatz, exact: Sequence[sp.Symbol], found: Found) -> Found:
    """What is found, together with the solutions in this ansatz."""
    functions = ansatz.functions(system.unknowns)
    wider = system.holding([*ansatz.letters, *max(functions, key=len)])  # SymPy makes x*sqrt(x) a new atom.
    if has_dependent_logarithms(wider.field) and not has_dependent_logarithms(system.field):
        raise ArithmeticError("a constant in disguise would pass for a solution")
    matched = match(wider, functions, exact)
    completion = matched.completion
    cut = _cut(completion, exact)
    data = {term: j for j, term in enumerate(completion.free_terms())}
    found = replace(found, tried=[*found.tried, ansatz], cut=cut or found.cut)
    if len(data) <= found.exhausted:
        return found

    def numbered(rows: Iterable[Row]) -> list[Row]:
        return [{data[term]: a for term, a in row.items()} for row in rows]

    steps = zip(exact, completion.steps)
    matrices = {y: numbered(completion.reduce({term + step: ONE}) for term in data) for y, step in steps}
    field, solutions = integrate(wider.field, matrices, numbered(matched.unknowns(system.unknowns)), len(data))
    if found.solutions:
        batches = ((field, solutions), (found.field, found.solutions))
        field = field.beside(e for own, rows in batches for row in rows for e in own.letters(*row.values()))
        lifts = [(field.embedding(own), rows) for own, rows in batches]
        both = [{k: lift(a) for k, a in row.items()} for lift, rows in lifts for row in rows]
        solutions = [both[k] for k in independent(coordinates(field, both, field.depending(*system.variables)))]
    exhausted = max(
        len(solutions), len(data) if not set(exact[1:]) & system.field.symbols(*system.coefficients()) else 0
    )
    return replace(
        found, field=field, solutions=solutions, shown=max(found.shown, len(data), exhausted), exhausted=exhausted
    )


def search(
    system: System, count: Count | None, letters: Alphabet, depth: int, first: Sequence[Ansatz]
) -> Iterator[Found]:
    """Ever more solutions, until the count is met or the families are used up. The `first` ones are tried first.

    With no finite count to meet, the families are cut at the degree `depth`.
    """
    found = Found(system.field)
    exact = [v for v in system.variables if v not in letters.variables]
    plain = [family(own, 1) for own in dict.fromkeys([tuple(letters.variables), tuple(letters.letters)])]
    lone = len(letters.variables) == 1 and system.variables[0] not in system.field.symbols(*letters.coefficients)

    def stages() -> Iterator[tuple[Ansatz, Sequence[sp.Symbol]]]:
        yield from ((ansatz, exact) for ansatz in first)
        for n, ansatz in enumerate(cheapest_first([*plain, *letters.wider()], _COLUMNS // system.unknowns)):
            if count and count.bound < math.inf:
                if lone and n == 4:
                    yield Ansatz([], 0), system.variables
                yield ansatz, exact
            elif (
                ansatz.degree <= depth and ansatz.size * system.unknowns <= _COLUMNS_UNCOUNTED and found.shown < _LISTED
            ):
                yield ansatz, exact

    work = 50_000
    for ansatz, own in stages():
        if ansatz.letters and any(done.covers(ansatz) for done in found.tried):
            continue
        progress(f"trying degree {ansatz.degree} in {', '.join(map(str, ansatz.letters or own))}")
        with suppress(TooLarge, InputError, ArithmeticError):  # The ansatz is too large, or its functions are unfit.
            found = _attempt(system, ansatz, own, found)
            yield found
        if count:
            progress("counting")
            count.improve(found.shown, math.inf if count.bound == math.inf else (work := 2 * work))
            if found.exhausted >= count.bound:
                return
    if count:
        count.improve(found.shown)
