"""The dimension of the space of solutions of a linear system of PDEs, without finding any.

The system is completed at a random point until finitely many derivatives are free. All that remains then is
algebraic conditions on that data. They are differentiated until their rank stops growing, and never solved, so
their coefficients stay as simple as they came. Every stage bounds the dimension from above.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from ocsym.algebra.exact.fraction import ONE
from ocsym.algebra.exact.points import Point, Rank
from ocsym.algebra.pde.completion import Completion, Equation
from ocsym.algebra.pde.frames import Frame
from ocsym.algebra.pde.narrowing import Narrowing
from ocsym.algebra.pde.numbers import Numbers
from ocsym.algebra.pde.residues import Residues
from ocsym.algebra.pde.system import System
from ocsym.errors import TooLarge

# Work is counted in products of residues, which is the same on every machine.
_PATIENCE = 4_000_000


class Count:
    """`bound` is the best upper bound so far, and the dimension itself once it `is_final`. `improve` goes on counting.

    A count is made in instalments, so that it can stop as soon as a search has found as many solutions. It gives up
    for good when its `patience` is spent. The equation w_t = w has one solution:

    >>> from ocsym.algebra.exact.field import Field
    >>> from ocsym.algebra.pde.system import VALUE
    >>> import sympy as sp
    >>> t = sp.Symbol("t")
    >>> count = Count(System(Field([t]), [t], 1, [{(0, 0): ONE, (0, VALUE): -ONE}]))
    >>> count.improve()
    >>> count.bound, count.is_final
    (1, True)
    """

    def __init__(self, system: System, frame: Frame | None = None, patience: int = _PATIENCE) -> None:
        self.bound: float = math.inf
        self.is_final = False
        directions = frame.vectors[: frame.directions] if frame else [{i: ONE} for i in range(len(system.variables))]
        system, point = frame.rewrite(system) if frame else system, Point(system.field)
        structure = (c for row in frame.commutators.values() for c in row.values()) if frame else ()
        is_constant = system.field.symbols(*system.field.distinct([*system.coefficients(), *structure])).isdisjoint(
            system.variables
        )
        self._ring = Numbers(point) if is_constant else Residues(point, system.variables, directions, patience)
        self._rank = Rank(self._ring.prime)  # Of the conditions on the free data.
        self._completion: Completion | None = None  # Once finitely many data are free.
        self._steps = self._count(system, frame)

    @property
    def is_finite(self) -> bool:
        return self.bound < math.inf

    def bound_without(self, unknown: int) -> float:
        """The bound for the solutions in which an unknown that is constant is zero."""
        if self._completion is None:
            return self.bound
        with suppress(TooLarge):
            value = self._completion.reduce({self._completion.term(unknown): self._ring.one})
            return self.bound - bool(self._rank.reduce(value))
        return self.bound

    def improve(self, goal: int = -1, work: float = math.inf) -> None:
        """Count until the bound comes down to the goal, or so much more work is done, or patience runs out."""
        stop = self._ring.work + work
        with suppress(StopIteration, TooLarge):
            while self.bound > goal and self._ring.work < stop:
                next(self._steps)

    def _count(self, system: System, frame: Frame | None) -> Iterator[None]:
        """The whole count. It pauses after each equation that it takes in."""
        ring = self._ring
        narrowing = Narrowing(system, frame, ring, ring, cost=lambda rest: int(not ring.has_constant_lead(rest)))
        is_finite = yield from narrowing.until_finite()
        if is_finite:
            self.bound, self._completion = len(narrowing.completion.free_terms()), narrowing.completion
            yield from self._rank_the_conditions(narrowing)
        self.is_final = True

    def _rank_the_conditions(self, narrowing: Narrowing) -> Iterator[None]:
        """Each independent condition on the free data lowers the bound by one. Its derivatives are conditions too."""
        completion, derivatives = narrowing.completion, deque[tuple[Equation, int]]()

        def derived() -> Iterator[Equation]:
            while derivatives:
                yield completion.reduce(completion.differentiate(*derivatives.popleft()))

        for condition in chain(narrowing.conditions(), derived()):
            if self._rank.add(condition):
                self.bound -= 1
                derivatives += [(condition, i) for i in range(completion.directions)]
            yield
