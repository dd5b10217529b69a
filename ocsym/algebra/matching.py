"""Undetermined coefficients, which may still be functions of the *exact* variables.

Write each unknown as sum f_j*w_j, with known functions f_j. Matching the monomials of the other, *live* variables
leaves a sparse linear system of PDEs for the w_j, whose coefficients are free of the live variables.
"""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ocsym.algebra.completion import Completion, Equation
from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, Monomial, Row, Scalar, combine, size
from ocsym.algebra.linear import independent, scalar_coordinates
from ocsym.algebra.system import VALUE, System, separate
from ocsym.errors import TooLarge

_BITS = 200  # In a number that is long.
_SWELL = 600  # Terms in one coefficient.


class Exact:
    """The coefficients for finding."""

    one, minus_one = ONE, -ONE
    combine = staticmethod(combine)

    def __init__(self, field: Field, variables: Sequence[sp.Symbol]) -> None:
        self.field, self.variables = field, variables

    def solve(self, lead: Scalar, rest: Equation) -> Equation:
        if size(lead) > _SWELL or any(size(c) > _SWELL for c in rest.values()):
            raise TooLarge("the coefficients grew too large")
        return combine([(-ONE / lead, rest)])

    def derive(self, coefficient: Scalar, direction: int) -> Scalar:
        return self.field.derive(coefficient, self.variables[direction])


@dataclass(frozen=True)
class Matched:
    """The completed system for the w. Number n of them multiplies function j in unknown k, (k, j) = columns[n]."""

    completion: Completion
    functions: Sequence[Scalar]
    columns: Sequence[tuple[int, int]]

    def value(self, n: int) -> Equation:
        return self.completion.reduce({self.completion.term(n): ONE})

    def unknowns(self, count: int) -> list[Row]:
        """Each original unknown, as a combination of the free data."""
        parts: list[list[tuple[Scalar, Row]]] = [[] for _ in range(count)]
        for n, (k, j) in enumerate(self.columns):
            parts[k].append((self.functions[j], self.value(n)))
        return [combine(part) for part in parts]


def match(system: System, ansatz: Sequence[Sequence[sp.Expr]], exact: Sequence[sp.Symbol]) -> Matched:
    """Put a combination of ansatz[k] for unknown k, and complete. The system's field must hold those functions."""
    field = system.field
    live = field.depending(*(v for v in system.variables if v not in exact))
    chosen: dict[tuple[sp.Expr, ...], list[sp.Expr]] = {}
    for own in dict.fromkeys(map(tuple, ansatz)):
        chosen[own] = [own[j] for j in independent(scalar_coordinates(field, map(field, own), live))]
    position = {f: j for j, f in enumerate(dict.fromkeys(f for own in chosen.values() for f in own))}
    functions = [field(f) for f in position]
    columns = sorted(((k, position[f]) for k, own in enumerate(ansatz) for f in chosen[tuple(own)]), key=_by_function)
    jets = {(VALUE, j): f for j, f in enumerate(functions)}
    jets |= {(i, j): field.derive(f, v) for i, v in enumerate(system.variables) for j, f in enumerate(functions)}
    own_functions = [frozenset(position[f] for f in chosen[tuple(own)]) for own in ansatz]

    @cache
    def tops(used: frozenset[int]) -> dict[tuple[int, int], fmpq_mpoly]:
        """Some functions and their derivatives, over one denominator."""
        keys = [key for key, jet in jets.items() if key[1] in used and jet]
        return dict(zip(keys, field.clear(jets[key] for key in keys)[0]))

    spectators = sorted(set(live) - set(field.present(*jets.values())))
    equations = []
    for equation in (part for whole in system.equations for part in separate(field, whole, spectators)):
        equations.append(dict(zip(equation, field.clear(equation.values())[0])))
    equations.sort(key=lambda e: sum(map(len, e.values())))
    directions = {system.variables.index(v): d for d, v in enumerate(exact)}

    useless: list[set[Monomial]] = [set() for _ in equations]  # The monomials whose coefficients said nothing new.

    def run(columns: Sequence[tuple[int, int]], values: Mapping[int, fmpq]) -> Matched:
        result = Matched(completion := Completion(Exact(field, exact), len(columns), len(exact)), functions, columns)
        known = cache(lambda used: {key: top.subs(values) if values else top for key, top in tops(used).items()})
        for equation, skipped in zip(equations, useless):
            used = frozenset().union(*{own_functions[k] for k, _ in equation})
            own = {key: c.subs(values) for key, c in equation.items()}
            rows = _expand(result, field, own, known(used), directions, live)
            for monomial, row in sorted(rows.items(), key=lambda item: (completion.order(max(item[1])), len(item[1]))):
                if monomial not in skipped and not completion.add(row):
                    skipped.add(monomial)
        _complete(completion)
        return result

    # Parameters make elimination dear. With numbers in their place, first see which w and which equations matter.
    tied = field.present(*map(field.cancel, field.relations.values()))
    parameters = [i for i in field.present(*system.coefficients()) if i not in live and i not in tied]
    if parameters and len(columns) > 150 and field.symbols(*system.coefficients(), *functions).isdisjoint(exact):
        dice = random.Random(0)
        trial = run(columns, {i: fmpq(dice.randrange(1000, 100_000)) for i in parameters})
        columns = [column for n, column in enumerate(columns) if trial.value(n)]
    return run(columns, {})


def _complete(completion: Completion) -> None:
    """Each long number that is solved for lengthens the next. Such an equation waits, and then mostly says nothing."""
    waiting: list[Equation] = []
    while (condition := completion.next_condition()) is not None or waiting:
        rest = completion.reduce(waiting.pop() if condition is None else condition)
        if condition is not None and any(not size(c) and c.height_bits() > _BITS for c in rest.values()):
            waiting.append(rest)
        else:
            completion.add(rest)


def _by_function(column: tuple[int, int]) -> tuple[int, int]:
    """Later functions are more complicated. Ranked higher, they are solved for, and the simple ones stay free."""
    return column[1], -column[0]


def _expand(
    matched: Matched,
    field: Field,
    equation: Mapping[tuple[int, int], fmpq_mpoly],
    tops: Mapping[tuple[int, int], fmpq_mpoly],
    directions: Mapping[int, int],
    live: Sequence[int],
) -> dict[Monomial, Equation]:
    """The coefficient of each monomial in one equation, leaving out the w already known to vanish."""
    completion = matched.completion
    uses: dict[int, list[tuple[int, fmpq_mpoly]]] = defaultdict(list)
    for (k, i), c in equation.items():
        uses[k].append((i, c))
    rows: dict[Monomial, Equation] = defaultdict(dict)
    for n, (k, j) in enumerate(matched.columns):
        if k in uses and matched.value(n):
            parts = {completion.term(n): sum(c * tops[i, j] for i, c in uses[k] if (i, j) in tops)}
            for i, c in uses[k]:
                if i in directions and completion.reduce({(term := completion.term(n, directions[i])): ONE}):
                    parts[term] = c * tops[VALUE, j]
            for term, polynomial in parts.items():
                if polynomial:
                    for monomial, c in field.split(field.reduce(polynomial), live).items():
                        rows[monomial][term] = c
    return rows
