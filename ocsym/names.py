"""How the things of a problem are spelt: the names that ocsym generates, and the user's own for derivatives.

ocsym needs names such as H, psi and T for its results, and the user may have taken any of them. A generated name
therefore gives way to a stand-in, and the user's names never change.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count

import sympy as sp

_STAND_INS = {
    "mu": ["gamma", "xi"],
    "nu": ["sigma"],
    "eta": ["zeta"],
    "psi": ["p", "lambda"],
    "H": ["Ham"],
    "T": ["Tau"],
    "X": ["Xi"],
    "C": ["c"],
    "K": ["k"],
}
_FOR_FUNCTIONS = [*"abcfgh", *(f"{letter}{k}" for k in (1, 2, 3) for letter in "abcfgh")]


def free_name(usual: str, taken: Collection[str]) -> str:
    """The usual name, or the first of its stand-ins that is not taken.

    >>> free_name("psi", {"x"}), free_name("psi", {"psi", "p"}), free_name("G", {"G"})
    ('psi', 'lambda', 'G_')
    """
    underscored = (usual + "_" * k for k in count(1))
    return next(name for name in chain([usual], _STAND_INS.get(usual, []), underscored) if name not in taken)


@dataclass(frozen=True)
class Names:
    """The names that are `used` in a problem, and those that are `reserved` because they have values in a worksheet.

    Names that have a meaning `elsewhere` are only kept from the functions that ocsym defines, and from multipliers.

    `primes` maps each variable that stands for a derivative to what it stands for: to (q, 2) for q''.
    `as_given` maps the variables to the functions of time, or their derivatives, that a Python user gave for them.
    """

    used: frozenset[str] = frozenset()
    reserved: frozenset[str] = frozenset()
    elsewhere: frozenset[str] = frozenset()
    primes: Mapping[sp.Symbol, tuple[sp.Symbol, int]] = field(default_factory=dict)
    as_given: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def generated(self, usual: str) -> str:
        """The spelling of a generated name. A name with an index, such as psi[2], takes its whole stem."""
        return free_name(usual, {name.partition("[")[0] for name in self.used | self.reserved})

    @property
    def _taken_anywhere(self) -> set[str]:
        return {name.partition("[")[0] for name in self.used | self.reserved | self.elsewhere}

    @property
    def for_functions(self) -> list[str]:
        """The names that are free for functions which ocsym defines by an ODE."""
        return [name for name in _FOR_FUNCTIONS if name not in self._taken_anywhere]

    def for_a_constraint(self, usual: str, index: int) -> sp.Symbol:
        return sp.Symbol(f"{free_name(usual, self._taken_anywhere)}[{index}]")

    def indexed(self, usual: str, index: int) -> sp.Symbol:
        return sp.Symbol(f"{self.generated(usual)}[{index}]")

    @cached_property
    def energy(self) -> sp.Symbol:
        """H, the symbol that stands for the value of the Hamiltonian in a law."""
        return sp.Symbol(self.generated("H"))

    @cached_property
    def multiplier(self) -> sp.Symbol:
        """psi[0], the multiplier of the cost."""
        return self.indexed("psi", 0)

    def written(self, variable: sp.Symbol) -> str:
        """A variable as the user wrote it: q' for the one that stands for the derivative of q."""
        base, order = self.primes.get(variable, (variable, 0))
        return base.name + "'" * order
