"""The dimension of the space of solutions of a linear system of PDEs, without finding any.

The system is completed at a random point until finitely many derivatives are free. All that remains then is
algebraic conditions on that data. They are differentiated until their rank stops growing, and never solved, so
their coefficients stay as simple as they came. Every stage bounds the dimension from above.
"""

import math
from collections import deque
from collections.abc import Iterator

from ocsym.algebra.completion import Completion, Equation
from ocsym.algebra.fraction import ONE
from ocsym.algebra.frames import Frame
from ocsym.algebra.points import Point, Rank
from ocsym.algebra.residues import Residues
from ocsym.algebra.system import VALUE, System
from ocsym.errors import TooLarge

_PATIENCE = 4_000_000  # Products of residues, a measure of work that is the same on every machine.


class Count:
    """`bound` is the best upper bound so far, and the dimension itself once `exact`. `improve` goes on counting."""

    def __init__(self, system: System, frame: Frame | None = None, patience: int = _PATIENCE) -> None:
        self.bound: float = math.inf
        self.exact = False
        directions = frame.vectors if frame else [{i: ONE} for i in range(len(system.variables))]
        self._ring = Residues(Point(system.field), system.variables, directions)
        self._ring.allowance = patience
        self._stages = self._count(frame.rewrite(system) if frame else system, frame)

    def improve(self, goal: int = -1, work: float = math.inf) -> None:
        """Count until the bound comes down to the goal, or so much more work is done, or patience runs out."""
        stop = self._ring.work + work
        try:
            while self.bound > goal and self._ring.work < stop:
                next(self._stages)
        except (StopIteration, TooLarge):
            pass

    def _count(self, system: System, frame: Frame | None) -> Iterator[None]:
        ring = self._ring
        brackets = {ij: {k: ring(c) for k, c in row.items()} for ij, row in frame.commutators.items()} if frame else {}
        completion = Completion(ring, system.unknowns, len(system.variables), brackets)
        waiting: list[Equation] = []

        def offer(equation: Equation) -> None:
            """Division by a function makes every later derivative dear, so an equation that needs it waits."""
            if rest := completion.reduce(equation):
                completion.add(rest) if ring.has_constant_lead(rest) else waiting.append(rest)

        for equation in sorted(system.equations, key=len):
            terms = (completion.term(k) if i == VALUE else completion.term(k, i) for k, i in equation)
            offer(dict(zip(terms, map(ring, equation.values()))))
        unbounded = list(range(system.unknowns))
        while unbounded:
            if not completion.unbounded(unbounded[-1]):
                unbounded.pop()
                continue
            if (condition := completion.next_condition()) is not None:
                offer(condition)
            elif waiting := [rest for rest in map(completion.reduce, waiting) if rest]:
                easy = [k for k, rest in enumerate(waiting) if ring.has_constant_lead(rest)]
                completion.add(
                    waiting.pop(
                        min(
                            easy or range(len(waiting)),
                            key=lambda k: (completion.order(max(waiting[k])), len(waiting[k])),
                        )
                    )
                )
            else:
                self.exact = True
                return
            yield
        self.bound = len(completion.free_terms())
        rank, derivatives = Rank(ring.prime), deque[tuple[Equation, int]]()
        while (condition := waiting.pop(0) if waiting else completion.next_condition()) is not None or derivatives:
            if condition is None:
                condition = completion.differentiate(*derivatives.popleft())
            condition = completion.reduce(condition)
            if rank.add(condition):
                self.bound -= 1
                derivatives += [(condition, i) for i in range(completion.directions)]
            yield
        self.exact = True
