"""The first half of a count: a system is completed just until finitely many derivatives are free.

A division makes every later derivative dear, so an equation that needs one waits until nothing else is left. What has
not been taken in by the end are algebraic conditions on the free data.
"""

from collections.abc import Callable, Generator, Iterator
from typing import Any

from ocsym.algebra.exact.fraction import Scalar
from ocsym.algebra.pde.completion import Coefficients, Completion, Equation
from ocsym.algebra.pde.frames import Frame
from ocsym.algebra.pde.system import VALUE, System


class Narrowing:
    """A system with coefficients in a `ring`, to which `convert` takes those of its field.

    The `cost` of solving an equation for its leader is 0 if that is easy. With a frame, derivatives are along that.
    """

    def __init__(
        self,
        system: System,
        frame: Frame | None,
        ring: Coefficients,
        convert: Callable[[Scalar], Any],
        cost: Callable[[Equation], int],
    ) -> None:
        commutators = frame.commutators if frame else {}
        converted = {pair: {k: convert(c) for k, c in row.items()} for pair, row in commutators.items()}
        directions = frame.directions if frame else len(system.variables)
        self.completion = completion = Completion(ring, system.unknowns, directions, converted)
        self._cost, self._waiting = cost, list[Equation]()
        for equation in sorted((frame.rewrite(system) if frame else system).equations, key=len):
            terms = (completion.term(k) if i == VALUE else completion.term(k, i) for k, i in equation)
            self._offer(dict(zip(terms, map(convert, equation.values()))))

    def _offer(self, equation: Equation) -> None:
        rest = self.completion.reduce(equation)
        if rest and not self._cost(rest):
            self.completion.add(rest)
        elif rest:
            self._waiting.append(rest)

    def _take_in_one_that_waits(self) -> bool:
        """Solve the cheapest waiting equation, and of those the lowest and shortest. Say whether there was any."""
        completion = self.completion
        waiting = self._waiting = [rest for rest in map(completion.reduce, self._waiting) if rest]
        if not waiting:
            return False
        ranks = [(self._cost(rest), completion.order(max(rest)), len(rest)) for rest in waiting]
        completion.add(waiting.pop(ranks.index(min(ranks))))
        return True

    def until_finite(self) -> Generator[None, None, bool]:
        """Solve conditions until finitely many derivatives are free, with a pause after each.

        Say whether that happened before the conditions ran out.
        """
        completion = self.completion
        for unknown in reversed(range(completion.unknowns)):
            while completion.unbounded(unknown):
                if (condition := completion.next_condition()) is not None:
                    self._offer(condition)
                elif not self._take_in_one_that_waits():
                    return False
                yield
        return True

    def conditions(self) -> Iterator[Equation]:
        """The equations that are left, in the free data."""
        while self._waiting:
            yield self.completion.reduce(self._waiting.pop(0))
        while (condition := self.completion.next_condition()) is not None:
            yield self.completion.reduce(condition)
