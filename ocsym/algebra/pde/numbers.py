"""The coefficients for counting a system whose coefficients are all constant: plain numbers modulo a prime."""

from collections.abc import Iterable

from ocsym.algebra.exact.fraction import Scalar
from ocsym.algebra.exact.points import Point
from ocsym.algebra.pde.completion import Equation

_TO_A_RESIDUE = 50  # So many of these products are the work of one in `Residues`, with its derivatives.


class Numbers:
    """Arithmetic modulo a prime. Nothing swells in it, so a count needs no limit on its work but the time limit."""

    def __init__(self, point: Point) -> None:
        self.point, self.prime, self.one, self.minus_one = point, point.prime, 1, point.prime - 1
        self.work = 0.0

    def __call__(self, a: Scalar) -> int:
        return self.point(a)

    def combine(self, parts: Iterable[tuple[int, Equation]]) -> Equation:
        sums: Equation = {}
        known, prime = sums.get, self.prime
        for factor, equation in parts:
            for term, c in equation.items():
                sums[term] = known(term, 0) + factor * c
        self.work += len(sums) / _TO_A_RESIDUE
        return {term: residue for term, value in sums.items() if (residue := value % prime)}

    def has_constant_lead(self, equation: Equation) -> bool:
        return True

    def solve(self, lead: int, rest: Equation) -> Equation:
        return self.combine([(-pow(lead, -1, self.prime), rest)])

    def derive(self, coefficient: int, direction: int) -> int:
        return 0
