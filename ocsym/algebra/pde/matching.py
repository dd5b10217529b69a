"""Undetermined coefficients, which may still be functions of the *exact* variables.

Write each unknown as sum f_j*w_j, with known functions f_j. Matching the monomials of the other, *live* variables
leaves a sparse linear system of PDEs for the w_j, whose coefficients are free of the live variables.
"""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, Monomial, Row, Scalar, combine, size
from ocsym.algebra.exact.linear import independent, scalar_coefficient_rows
from ocsym.algebra.pde.completion import Completion, Equation
from ocsym.algebra.pde.system import VALUE, System, separate
from ocsym.errors import TooLarge

Polynomials = dict[tuple[int, int], fmpq_mpoly]

_BITS = 200  # A number as long as this comes from swelling, and not from the problem.
_SWELL = 600  # Terms in one coefficient. A completion that passes this does not come back.
_MANY_COLUMNS = 150  # With fewer, a trial with numbers costs more than it saves.
_GENERIC = (1000, 100_000)  # The range of those numbers: large enough not to be special, and short to compute with.


class Exact:
    """The arithmetic of a completion with exact coefficients, as the search for solutions needs it."""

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
        """The value of one w, in the free data. It is empty if the w vanishes."""
        return self.completion.reduce({self.completion.term(n): ONE})

    def unknowns(self, count: int) -> list[Row]:
        """Each original unknown, as a combination of the free data."""
        parts: list[list[tuple[Scalar, Row]]] = [[] for _ in range(count)]
        for n, (k, j) in enumerate(self.columns):
            parts[k].append((self.functions[j], self.value(n)))
        return [combine(part) for part in parts]


class _Matching:
    """One ansatz in one system, with everything cleared of denominators, ready to be completed."""

    def __init__(self, system: System, ansatz: Sequence[Sequence[sp.Expr]], exact: Sequence[sp.Symbol]) -> None:
        self.field, self.exact = system.field, exact
        self.live = self.field.depending(*(v for v in system.variables if v not in exact))
        self.directions = {system.variables.index(v): d for d, v in enumerate(exact)}
        bases = {functions: self._basis(functions) for functions in dict.fromkeys(map(tuple, ansatz))}
        position = {f: j for j, f in enumerate(dict.fromkeys(chain(*bases.values())))}
        self.functions = [self.field(f) for f in position]
        self.offered = [frozenset(position[f] for f in bases[tuple(functions)]) for functions in ansatz]
        # Later functions are more complicated. Ranked higher, they are solved for, and the simple ones stay free.
        columns = ((k, j) for k, offered in enumerate(self.offered) for j in offered)
        self.columns = sorted(columns, key=lambda column: (column[1], -column[0]))
        self.jets = {(VALUE, j): f for j, f in enumerate(self.functions)}
        for i, v in enumerate(system.variables):
            self.jets |= {(i, j): self.field.derive(f, v) for j, f in enumerate(self.functions)}
        self.equations = self._cleared(system)
        self.useless: list[set[Monomial]] = [set() for _ in self.equations]  # Their coefficients said nothing new.
        self.numerators = cache(self._numerators)

    def _basis(self, functions: Sequence[sp.Expr]) -> list[sp.Expr]:
        rows = scalar_coefficient_rows(self.field, map(self.field, functions), self.live)
        return [functions[j] for j in independent(rows)]

    def _cleared(self, system: System) -> list[Polynomials]:
        """The equations, the shortest first. Each is separated by the live generators that no function holds."""
        field = self.field
        spectators = sorted(set(self.live) - set(field.present(*self.jets.values())))
        parts = (part for equation in system.equations for part in separate(field, equation, spectators).values())
        cleared = [dict(zip(part, field.clear(part.values())[0])) for part in parts]
        return sorted(cleared, key=lambda equation: sum(map(len, equation.values())))

    def _numerators(self, used: frozenset[int]) -> Polynomials:
        """Some functions and their derivatives, over one denominator."""
        keys = [key for key, jet in self.jets.items() if key[1] in used and jet]
        return dict(zip(keys, self.field.clear(self.jets[key] for key in keys)[0]))

    def _by_monomial(self, matched: Matched, equation: Polynomials, jets: Polynomials) -> dict[Monomial, Equation]:
        """The coefficient of each live monomial in one equation, leaving out the w already known to vanish."""
        field, completion = self.field, matched.completion
        uses: dict[int, list[tuple[int, fmpq_mpoly]]] = defaultdict(list)
        for (k, i), c in equation.items():
            uses[k].append((i, c))
        rows: dict[Monomial, Equation] = defaultdict(dict)
        for n, (k, j) in enumerate(matched.columns):
            if k not in uses or not matched.value(n):
                continue
            # The derivative of f*w is f'*w, and in an exact direction also f*w'.
            parts = {completion.term(n): sum(c * jets[i, j] for i, c in uses[k] if (i, j) in jets)}
            for i, c in uses[k]:
                if i in self.directions and completion.reduce({(term := completion.term(n, self.directions[i])): ONE}):
                    parts[term] = c * jets[VALUE, j]
            for term, polynomial in parts.items():
                for monomial, c in field.split(field.reduce(polynomial), self.live).items() if polynomial else ():
                    rows[monomial][term] = c
        return rows

    def completed(self, columns: Sequence[tuple[int, int]], numbers: Mapping[int, fmpq]) -> Matched:
        """The system for the w of these columns, with numbers in place of some generators."""
        completion = Completion(Exact(self.field, self.exact), len(columns), len(self.exact))
        matched = Matched(completion, self.functions, columns)

        def at_the_numbers(polynomials: Polynomials) -> Polynomials:
            return {key: p.subs(numbers) for key, p in polynomials.items()} if numbers else polynomials

        jets = cache(lambda used: at_the_numbers(self.numerators(used)))
        for equation, useless in zip(self.equations, self.useless):
            used = frozenset().union(*{self.offered[k] for k, _ in equation})
            rows = self._by_monomial(matched, at_the_numbers(equation), jets(used))
            for monomial in sorted(rows, key=lambda m: (completion.order(max(rows[m])), len(rows[m]))):
                if monomial not in useless and not completion.add(rows[monomial]):
                    useless.add(monomial)
        _complete(completion)
        return matched


def _complete(completion: Completion) -> None:
    """Complete the system, but let an equation that leads with a long number wait.

    Each long number that is solved for lengthens the next. After its wait, such an equation mostly says nothing new.
    """
    waiting: list[Equation] = []
    while (condition := completion.next_condition()) is not None or waiting:
        if condition is None:
            completion.add(waiting.pop())
            continue
        rest = completion.reduce(condition)
        if any(not size(c) and c.height_bits() > _BITS for c in rest.values()):
            waiting.append(rest)
        else:
            completion.add(rest)


def match(system: System, ansatz: Sequence[Sequence[sp.Expr]], exact: Sequence[sp.Symbol]) -> Matched:
    """Put a combination of ansatz[k] for unknown k, and complete. The system's field must hold those functions.

    It raises TooLarge if the coefficients swell. Parameters make that likely, so a large ansatz is first tried with
    random numbers in their place, to see which w and which equations matter.
    """
    field, matching = system.field, _Matching(system, ansatz, exact)
    columns = matching.columns
    tied = field.present(*map(field.cancel, field.relations.values()))
    parameters = [i for i in field.present(*system.coefficients()) if i not in matching.live and i not in tied]
    is_constant = field.symbols(*system.coefficients(), *matching.functions).isdisjoint(exact)
    if parameters and is_constant and len(columns) > _MANY_COLUMNS:
        dice = random.Random(0)
        trial = matching.completed(columns, {i: fmpq(dice.randrange(*_GENERIC)) for i in parameters})
        columns = [column for n, column in enumerate(columns) if trial.value(n)]
    return matching.completed(columns, {})
