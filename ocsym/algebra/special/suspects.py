"""The number of solutions of a system with unknowns in it, and the suspects: the only places where it may have more.

The system is narrowed to finitely many free data, exactly. The same steps work at special values, unless something that
was divided by is zero there. What is left are conditions on the data, and more solutions mean that their rank drops.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import MONOMIAL, Row, Scalar, dot, size
from ocsym.algebra.pde.completion import Equation
from ocsym.algebra.pde.frames import Frame
from ocsym.algebra.pde.matching import Exact
from ocsym.algebra.pde.narrowing import Narrowing
from ocsym.algebra.pde.system import System
from ocsym.algebra.real.zeros import Values
from ocsym.algebra.special.chains import Chain, chains
from ocsym.algebra.special.families import Families, families, usual_families
from ocsym.algebra.special.ranks import Drops, Rows
from ocsym.algebra.special.sections import section
from ocsym.algebra.special.unknowns import Unknowns, Varied
from ocsym.algebra.special.values import values_on, zeros_of


@dataclass(frozen=True)
class Suspects:
    """Some `values` of the parameters, and some `formulas` for the function.

    Each of `unsolved` is a further suspect, given by formulas that vanish there. With no formula, it may be anywhere.
    """

    values: Sequence[Values] = ()
    formulas: Sequence[sp.Expr] = ()
    unsolved: Sequence[Sequence[sp.Expr]] = ()

    def __or__(self, other: "Suspects") -> "Suspects":
        values = [*self.values, *(new for new in other.values if new not in self.values)]
        formulas = [*dict.fromkeys([*self.formulas, *other.formulas])]
        return Suspects(values, formulas, [*dict.fromkeys([*self.unsolved, *other.unsolved])])


def _on_the_chain(unknowns: Unknowns, chain: Chain, solutions: Families | None) -> Suspects:
    unsolved = Suspects(unsolved=[tuple(map(unknowns.expr, chain.polynomials))])
    if chain.ode is None:
        zeros = values_on(unknowns, chain)
        return Suspects(zeros.found) | (Suspects() if zeros.complete else unsolved)
    if solutions is None:
        return unsolved | Suspects(formulas=usual_families())
    found = Suspects(formulas=solutions.formulas)
    for divisor in solutions.divisors:
        zeros = zeros_of(divisor, unknowns.varied)
        found |= Suspects(zeros.found, unsolved=[] if zeros.complete else [(divisor,)])
    return found


class Examination:
    """The search for suspects in one field. Nothing that is `regular` may vanish where the variables get numbers."""

    def __init__(self, field: Field, varied: Varied, regular: Sequence[Scalar]) -> None:
        self.field, self.varied = field, varied
        self.section = section(field, varied, regular)
        self._families: dict[frozenset[str], Families | None] = {}
        self._held = [i for i, g in enumerate(field.generators) if varied.occurs_in(g.expr)]

    def holds_unknowns(self, *scalars: Scalar) -> bool:
        return not set(self.field.present(*scalars)).isdisjoint(self._held)

    def _solutions(self, chain: Chain) -> Families | None:
        if chain.ode is not None and chain.key not in self._families:
            self._families[chain.key] = families(self.section.unknowns, chain.ode)
        return self._families.get(chain.key)

    def _on(self, found: Iterable[Chain]) -> Suspects:
        suspects = Suspects()
        for chain in found:
            suspects |= _on_the_chain(self.section.unknowns, chain, self._solutions(chain))
        return suspects

    def drops(self, rows: Rows, rank: int) -> Suspects:
        """Where the rows, with their derivatives, have less than this rank."""
        if not rank:
            return Suspects()
        return self._on(Drops(rows, rank, self.section, is_enough=lambda chain: self._solutions(chain) is not None))

    def dependence(self, functions: Sequence[Scalar], variables: Sequence[sp.Symbol]) -> Suspects:
        """Where some functions of the variables become linearly dependent. For one function, that is where it is zero.

        They are so just if the row of all of them, with its derivatives, has a lower rank.
        """
        field, present = self.field, [v for v in variables if v in self.field.symbols(*functions)]
        if not self.holds_unknowns(*functions):
            return Suspects()

        def derive(row: Row, direction: int) -> Row:
            return {k: rate for k, a in row.items() if (rate := field.derive(a, present[direction]))}

        return self.drops(Rows(field, [dict(enumerate(functions))], derive, len(present)), len(functions))

    def singularities(self) -> Suspects:
        """Where an atom is not smooth at the numbers that the variables were given, as ln(x + a) is not at a = -x."""
        field, unknowns = self.field, self.section.unknowns
        atoms = (field.gens[i] for i in self._held if field.generators[i].kind not in ("symbol", "opaque"))
        rates = (field.derive(atom, v) for atom in atoms for v in field.variables)
        poles = field.distinct(field.cancel(field.parts(rate)[1]) for rate in rates)
        there = (unknowns.field.parts(self.section.takes(pole))[0] for pole in poles)
        return self._on(chain for pole in there for chain in chains(unknowns, [pole]))


class _InAFrame(Exact):
    """Exact coefficients whose derivatives are along the vectors of a frame."""

    def __init__(self, system: System, frame: Frame) -> None:
        super().__init__(system.field, system.variables)
        self.frame = frame

    def derive(self, coefficient: Scalar, direction: int) -> Scalar:
        vector = self.frame.vectors[direction]
        return dot(vector.values(), (self.field.derive(coefficient, self.variables[k]) for k in vector))


def narrowed(system: System, frame: Frame | None, varied: Varied) -> tuple[int, Rows] | None:
    """The number of free data, and the conditions on them; or None if infinitely many stay free."""
    field = system.field

    def cost(equation: Equation) -> int:
        """A leading coefficient is free of cost if it is a monomial that no special value can make zero."""
        lead = equation[max(equation)]
        letters = [e for e in field.letters(lead) if not isinstance(e, sp.exp | sp.Pow)]
        if varied.occurs_in(sp.Tuple(*letters)):
            return size(lead)
        return 0 if len(equation) == 1 or size(lead) <= MONOMIAL else size(lead)

    ring = _InAFrame(system, frame) if frame else Exact(field, system.variables)
    narrowing = Narrowing(system, frame, ring, lambda a: a, cost)
    completion = narrowing.completion
    for _ in narrowing.until_finite():
        pass
    if any(map(completion.unbounded, range(system.unknowns))):
        return None

    def derive(row: Row, direction: int) -> Row:
        return completion.reduce(completion.differentiate(row, direction))

    return len(completion.free_terms()), Rows(field, [*narrowing.conditions()], derive, completion.directions)
