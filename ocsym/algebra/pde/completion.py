"""Completion of a linear system of PDEs: Buchberger's algorithm, for derivatives in place of monomials.

Derivatives of the unknowns are ranked by order. Each equation is solved for its highest derivative, its *leader*,
and reduced by the others. Two leaders of one unknown have a least common derivative, and the two ways to reach it
give a condition. When no condition is new, the derivatives that no leader divides are the free initial data.

The derivations need not commute: given [e_i, e_j] = sum c_k e_k, a derivative is e_0^a e_1^b ... in that order.
Counting and finding both run this code, with different coefficients.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any, Protocol

from ocsym.errors import TooLarge

# A *term* is a derivative of an unknown, packed into one integer. From the highest bits down it holds the order, the
# unknown, and one byte for the exponent of each direction. So integers rank the terms, a derivative is an addition,
# and all exponents are compared by one subtraction: the top bit of each byte is a guard that shows the borrow.
Equation = dict[int, Any]  # Coefficients by term.
_WIDTH, _UNKNOWN = 8, 24  # Bits for an exponent, and for the number of the unknown.
_HIGHEST_ORDER = 100  # An exponent must stay below its guard bit, 128, also after a few more derivatives.


class Coefficients(Protocol):
    """The arithmetic that completion needs."""

    one: Any
    minus_one: Any

    def combine(self, parts: Iterable[tuple[Any, Equation]]) -> Equation: ...

    def solve(self, lead: Any, rest: Equation) -> Equation:
        """The value of the leader in an equation lead*leader + rest = 0, which is -rest/lead."""

    def derive(self, coefficient: Any, direction: int) -> Any: ...


class Completion:
    """A system on its way to complete form: `add` equations, then `complete` it."""

    def __init__(
        self,
        ring: Coefficients,
        unknowns: int,
        directions: int,
        commutators: Mapping[tuple[int, int], Mapping[int, Any]] | None = None,
    ) -> None:
        self.ring, self.unknowns, self.directions = ring, unknowns, directions
        self.leaders: dict[int, list[int]] = defaultdict(list)
        self._commutators = commutators or {}
        self._shift = _WIDTH * directions
        self.steps = [1 << (self._shift + _UNKNOWN) | 1 << (_WIDTH * i) for i in range(directions)]
        self._guard = sum(1 << (_WIDTH * i + _WIDTH - 1) for i in range(directions))
        self._rules: dict[int, Equation] = {}  # The value of each leader, and of those derivatives of it met so far.
        self._reduced: set[int] = set()  # The rules whose values hold only free terms.
        self._free: set[int] = set()  # The terms that were found to be free, and that no leader has divided since.
        self._free_of: dict[int, list[int]] = defaultdict(list)  # The same by unknown.
        self._bounded: dict[int, set[int]] = defaultdict(set)  # The directions in which a leader is a pure derivative.
        self._swaps: dict[tuple[int, int], Equation] = {}
        self._queue: list[tuple[int, int, int, Equation | tuple[int, int]]] = []
        self._ticket = count()

    # Terms

    def term(self, unknown: int, *directions: int) -> int:
        """The derivative of an unknown in these directions."""
        return (unknown << self._shift) + sum(self.steps[i] for i in directions)

    def unknown(self, term: int) -> int:
        return term >> self._shift & ((1 << _UNKNOWN) - 1)

    def order(self, term: int) -> int:
        return term >> (self._shift + _UNKNOWN)

    def exponents(self, term: int) -> bytes:
        return (term & ((1 << self._shift) - 1)).to_bytes(self.directions, "little")

    def _divides(self, leader: int, term: int) -> bool:
        """Whether the term is a derivative of the leader, for two of one unknown."""
        return ((term | self._guard) - leader) & self._guard == self._guard

    def _divisor(self, term: int) -> int | None:
        guard = self._guard
        guarded = term | guard
        for leader in self.leaders.get(self.unknown(term), ()):
            if (guarded - leader) & guard == guard:  # As in `_divides`, which is too slow to call here.
                return leader
        return None

    def is_free(self, term: int) -> bool:
        """Whether no equation so far gives its value."""
        if term not in self._free and term not in self._rules and self._divisor(term) is None:
            self._free.add(term)
            self._free_of[self.unknown(term)].append(term)
        return term in self._free

    def _highest(self, a: int, b: int) -> int:
        """The larger exponent in each direction, all compared at once through the guard bits."""
        larger = ((a | self._guard) - b) & self._guard
        mask = larger - (larger >> (_WIDTH - 1))
        return (a & mask) | (b & ~mask & ((1 << self._shift) - 1))

    def _common(self, a: int, b: int) -> int:
        """The least common derivative of two terms of one unknown."""
        packed = self._highest(a, b)
        return self.term(self.unknown(a)) + packed + (sum(self.exponents(packed)) << (self._shift + _UNKNOWN))

    # Derivatives of equations

    def _swap(self, term: int, i: int) -> Equation:
        """What e_i applied to a term has besides the term with one more e_i: e_i e_j = e_j e_i + [e_i, e_j]."""
        if not self._commutators:
            return {}
        offset = self.unknown(term) << self._shift  # The answer is the same for every unknown.
        if (swap := self._swaps.get((term - offset, i))) is None:
            swap = self._swaps[term - offset, i] = self._commuted(term - offset, i)
        return {other + offset: c for other, c in swap.items()}

    def _commuted(self, term: int, i: int) -> Equation:
        j = next((j for j, k in enumerate(self.exponents(term)[:i]) if k), None)
        if j is None:
            return {}
        rest = term - self.steps[j]
        parts = [(self.ring.one, self.differentiate(self._swap(rest, i), j))]
        for k, c in self._commutators.get((i, j), {}).items():
            parts.append((c, {rest + self.steps[k]: self.ring.one, **self._swap(rest, k)}))
        return self.ring.combine(parts)

    def differentiate(self, equation: Equation, i: int) -> Equation:
        """The derivative along e_i, by the product rule."""
        ring, step = self.ring, self.steps[i]
        rates = {term: rate for term, c in equation.items() if (rate := ring.derive(c, i))}
        shifted = {term + step: c for term, c in equation.items()}
        swaps = [(c, swap) for term, c in equation.items() if (swap := self._swap(term, i))]
        return ring.combine([(ring.one, rates), (ring.one, shifted), *swaps]) if rates or swaps else shifted

    def _prolong(self, term: int, value: Equation, i: int) -> Equation:
        """From the value of a term, that of its derivative along e_i."""
        derivative, swap = self.differentiate(value, i), self._swap(term, i)
        return self.ring.combine([(self.ring.one, derivative), (self.ring.minus_one, swap)]) if swap else derivative

    # Reduction

    def _toward(self, leader: int, term: int) -> int:
        """A direction in which the term is a higher derivative than the leader."""
        further = term - leader
        return ((further & -further).bit_length() - 1) // _WIDTH

    def _substitute(self, equation: Equation) -> Equation:
        known = [(c, self._rules[term]) for term, c in equation.items() if term in self._rules]
        if not known:
            return equation
        free = {term: c for term, c in equation.items() if term not in self._rules}
        return self.ring.combine([(self.ring.one, free), *known])

    def reduce(self, equation: Equation) -> Equation:
        """The equation in free terms. Rules are brought up to date on the way, lowest first."""
        rules, reduced, free = self._rules, self._reduced, self._free
        stack = [term for term in equation if term not in free and term not in reduced and not self.is_free(term)]
        while stack:
            term = stack[-1]
            if term in reduced:
                stack.pop()
            elif term not in rules:
                i = self._toward(self._divisor(term) or 0, term)
                if (below := term - self.steps[i]) in reduced:
                    rules[term] = self._prolong(below, rules[below], i)
                else:
                    stack.append(below)
            elif pending := [t for t in rules[term] if t not in free and t not in reduced and not self.is_free(t)]:
                stack += pending
            else:
                rules[term] = self._substitute(rules[term])
                reduced.add(term)
        return self._substitute(equation)

    # Completion

    def _push(self, term: int, item: Equation | tuple[int, int]) -> None:
        """Queue an equation, or a pair of leaders for its condition. Low orders come first, and then short ones."""
        length = len(item) if isinstance(item, dict) else sum(len(self._rules[leader]) for leader in item)
        heapq.heappush(self._queue, (self.order(term), length, next(self._ticket), item))

    def add(self, equation: Equation) -> bool:
        """Reduce the equation and, if anything is left, solve it for its leader. Say whether anything was."""
        rest = dict(self.reduce(equation))
        if not rest:
            return False
        leader = max(rest)
        if self.order(leader) > _HIGHEST_ORDER:
            raise TooLarge("the equations grew to too high an order")
        self._rules[leader] = self.ring.solve(rest.pop(leader), rest)
        self._reduced.clear()
        self._free.difference_update(self._free_of.pop(self.unknown(leader), ()))
        self._retire_derivatives_of(leader)
        self._queue_conditions_with(leader)
        self._enter(leader)
        return True

    def _retire_derivatives_of(self, leader: int) -> None:
        """An older leader that is a derivative of the new one is a leader no more. Its equation is queued again."""
        family = self.leaders[self.unknown(leader)]
        for old in [old for old in family if self._divides(leader, old)]:
            family.remove(old)
            self._push(old, {old: self.ring.minus_one, **self._rules.pop(old)})

    def _queue_conditions_with(self, leader: int) -> None:
        """Queue the cross-derivative condition of a new leader with each other leader of the same unknown.

        Two leaders that are both zero need none, if the derivations commute. Nor does a pair whose common derivative
        lies at or above that of another pair: its condition follows from that one and an older one.
        """
        others = {self._common(leader, other): other for other in reversed(self.leaders[self.unknown(leader)])}
        guard, lowest = self._guard, list[int]()
        for common in sorted(others):
            if not any(((common | guard) - lower) & guard == guard for lower in lowest):
                lowest.append(common)
                if self._rules[leader] or self._rules[others[common]] or self._commutators:
                    self._push(common, (others[common], leader))

    def _enter(self, leader: int) -> None:
        """List the leader. If it is a derivative in one direction alone, it bounds the free ones in that direction."""
        unknown, order = self.unknown(leader), self.order(leader)
        self.leaders[unknown].append(leader)
        self._bounded[unknown] |= {i for i, k in enumerate(self.exponents(leader)) if k == order}

    def _condition(self, a: int, b: int) -> Equation:
        """The cross-derivative condition of two leaders, unless it follows from lower ones by way of a third."""
        family, common = self.leaders[self.unknown(a)], self._common(a, b)
        if a not in family or b not in family:
            return {}
        highest, guard = self._highest(a, b), self._guard
        for c in [c for c in family if ((common | guard) - c) & guard == guard]:
            if highest != self._highest(a, c) and highest != self._highest(b, c):  # Buchberger's chain criterion.
                return {}
        sides = []
        for sign, term in ((self.ring.one, a), (self.ring.minus_one, b)):
            value = self._rules[term]
            while term != common:
                i = self._toward(term, common)
                term, value = term + self.steps[i], self._prolong(term, self.reduce(value), i)
            sides.append((sign, value))
        return self.ring.combine(sides)

    def next_condition(self) -> Equation | None:
        """The lowest equation that has still to be taken in, or None."""
        if not self._queue:
            return None
        item = heapq.heappop(self._queue)[-1]
        return item if isinstance(item, dict) else self._condition(*item)

    def complete(self) -> None:
        """Take in every condition. It raises TooLarge if the orders or the coefficients grow without end."""
        while (condition := self.next_condition()) is not None:
            self.add(condition)

    def unbounded(self, unknown: int) -> list[int]:
        """The directions in which derivatives of every order of this unknown are free."""
        return [i for i in range(self.directions) if i not in self._bounded[unknown]]

    def free_terms(self) -> list[int]:
        """The free initial data, in ascending rank, of a system in which no direction is unbounded."""
        layer, found = {self.term(unknown) for unknown in range(self.unknowns)}, list[int]()
        while layer := {term for term in layer if self.is_free(term)}:
            found += layer
            layer = {term + step for term in layer for step in self.steps}
        return sorted(found)
