"""The field of some expressions: the smallest differential field that holds them.

It is built from the inside out. The arguments of the atoms get a field first, with one level of nesting fewer. In
that, `reduction` sees the identities between the atoms, and names independent generators. What remains here is to
give each algebraic generator its relation, and each atom its value.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from math import prod

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact import atoms
from ocsym.algebra.exact.differential import DifferentialField, Generator
from ocsym.algebra.exact.fraction import ONE, ZERO, Fraction, Scalar, evaluate
from ocsym.algebra.exact.reduction import Reduction, Value, height

Map = Callable[[Scalar], Scalar]
Tiers = Sequence[Sequence[sp.Symbol]]


def _reduced(
    expressions: Iterable[sp.Expr], tiers: Tiers, positive: Sequence[sp.Expr]
) -> tuple[list[Generator], Reduction | None]:
    """The generators; and the reduction that gave them, unless they are all symbols."""
    found = atoms.collect(expressions)
    inner = [argument for atom in found for argument in atoms.arguments(atom)]
    if not inner:
        return [Generator(symbol, "symbol") for symbol in found], None
    reduction = Reduction(found, Field(inner, tiers, positive))
    return reduction.generators, reduction


def _deflated(coefficients: Sequence[Scalar], root: Scalar) -> list[Scalar]:
    """A monic polynomial divided by z - root. Both are given without their leading 1."""
    quotient = [ONE]
    for c in coefficients[:-1]:
        quotient.append(quotient[-1] * root + c)
    return quotient[1:]


class Field(DifferentialField):
    """Holds every rational function of the symbols and atoms of `expressions`, and so knows their identities.

    Where a new root could have either sign under it, `preferred` is kept positive.

    >>> x = sp.Symbol("x")
    >>> field = Field([sp.sin(2 * x), sp.cos(x), sp.exp(x), sp.exp(2 * x)], [[x]])
    >>> field.expr(field.derive(field(sp.cos(x) ** 2), x) + field(sp.sin(2 * x)))
    0
    >>> field(sp.exp(2 * x)) == field(sp.exp(x)) ** 2
    True
    """

    def __init__(
        self,
        expressions: Iterable[sp.Expr],
        tiers: Tiers = (),
        positive: Sequence[sp.Expr] = (),
        preferred: Sequence[sp.Expr] = (),
    ) -> None:
        expressions = [atoms.standard(e) for e in expressions]
        generators, reduction = _reduced(expressions, tiers, positive)
        # A phase stays inside its wave if it can, since its own sine is an algebraic number of high degree.
        self._splits_phases = reduction is not None and reduction.has_relative_phase
        if self._splits_phases:
            generators, reduction = _reduced(map(atoms.without_phases, expressions), tiers, positive)
        super().__init__(sorted(generators, key=height, reverse=True), tiers, positive)
        self.preferred = preferred
        if reduction:
            self._adjoin(reduction)

    def sibling(self, expressions: Iterable[sp.Expr]) -> "Field":
        """The field of other expressions alone, with the same variables and assumptions.

        It prefers the signs that were taken here, so that its new roots are real where those of this field are.
        """
        return Field(expressions, self.tiers, self.positive, [*dict.fromkeys([*self.preferred, *self.taken])])

    def _standard(self, expr: sp.Expr) -> sp.Expr:
        expr = atoms.standard(expr)
        return atoms.without_phases(expr) if self._splits_phases else expr

    # Relations

    def _lower_coefficients(self, i: int, value: Value) -> list[Scalar]:
        """The coefficients of generator i's monic polynomial, from the second highest down. Empty if it has none."""
        g = self.generators[i]
        if g.kind in ("cos", "cosh"):
            sine = self.gens[self.mate(i)]
            return [ZERO, (sine**2 if g.kind == "cos" else -(sine**2)) - 1]
        if g.kind == "root":
            return [*[ZERO] * (g.degree - 1), -value(g.arguments[0])]
        if g.kind == "im":
            root, conjugate = map(value, g.arguments)
            return [ZERO, (root - conjugate) ** 2 / 4]
        if g.kind == "RootOf":
            leading, *others = g.arguments
            return [value(c / leading) for c in others]
        return []

    def _relate(self, i: int, coefficients: Sequence[Scalar]) -> Scalar:
        """Give generator i its relation, and return the root.

        A relation may have no denominator, so the generator stands for the root times their common multiple.
        """
        scale, degree = self.cancel(self.clear(coefficients)[1]), len(coefficients)
        relation = self.polynomials[i] ** degree
        for k, c in enumerate(coefficients, 1):
            relation += self.parts(c * scale**k)[0] * self.polynomials[i] ** (degree - k)
        self.relations = {i: relation, **self.relations}
        return self.cancel(self.reduce(self.polynomials[i])) / scale

    def _adjoin(self, reduction: Reduction) -> None:
        """Set up the relations, from the lowest generator to the highest, and give each atom its value."""
        values = dict(zip(self.generators, self.gens))

        @cache
        def atom(key: sp.Expr | int) -> Scalar:
            return prod((recipe(value) for recipe in reduction.recipes[key]), start=ONE)

        def value(x: Generator | Scalar) -> Scalar:
            return values[x] if isinstance(x, Generator) else lift(x)

        lift = self._embedding(reduction.lower, atom)
        # Each further root of one polynomial is a root of what the others leave.
        left: dict[sp.Expr, list[Scalar]] = {}
        for i, g in reversed(list(enumerate(self.generators))):
            polynomial = g.expr.args[0] if g.kind == "RootOf" else None
            if coefficients := left.get(polynomial) or self._lower_coefficients(i, value):
                root = values[g] = self._relate(i, coefficients)
                if polynomial is not None:
                    left[polynomial] = _deflated(coefficients, root)
        self._atoms = [values[g] for g in self.generators]
        self._values = {g.expr: a for g, a in values.items()}
        self._values |= {key: atom(key) for key in list(reduction.recipes) if not isinstance(key, int)}
        self.generators = [replace(g, arguments=tuple(map(lift, g.arguments))) for g in self.generators]
        self.taken = [e for e in dict.fromkeys(reduction.lower.taken + reduction.taken) if not e.is_number]

    # Maps between fields

    def _embedding(self, other: DifferentialField, image: Callable[[int], Scalar]) -> Map:
        """The map from `other` that sends the expression of its generator i to image(i)."""

        @cache
        def target(i: int) -> Scalar:
            return image(i) * lift(other.scales[i]) if i in other.scales else image(i)

        @cache
        def twin(i: int) -> int | None:
            """The generator of this field that equals one of the other. If all have a twin, FLINT need only rename
            them.
            """
            present = self.present(target(i))
            is_same = len(present) == 1 and target(i) == self.gens[present[0]]
            return present[0] if is_same and (i in other.relations) == (present[0] in self.relations) else None

        def by_substitution(a: Fraction, present: Sequence[int]) -> Scalar:
            images = [target(i) for i in present]
            top, bottom = (evaluate(other.split(p, present).items(), images) for p in (a.top, a.bottom))
            return top / bottom

        def by_renaming(a: Fraction, renaming: Mapping[int, int | None]) -> Scalar:
            top, bottom = (self._rename(p, renaming) for p in (a.top, a.bottom))
            lead = bottom.leading_coefficient()
            return Fraction(self, self.reduce(top) / lead, bottom / lead)

        def lift(a: Scalar) -> Scalar:
            if type(a) is not Fraction:  # A rational number is the same in every field.
                return a
            twins = {i: twin(i) for i in other.present(a)}
            return by_substitution(a, [*twins]) if None in twins.values() else by_renaming(a, twins)

        return lift

    def _rename(self, polynomial: fmpq_mpoly, renaming: Mapping[int, int | None]) -> fmpq_mpoly:
        if polynomial.context() is self.context:  # FLINT would ignore the renaming, so go by way of another context.
            polynomial = polynomial.project_to_context(self.context.append_gens("s"))
        return polynomial.project_to_context(self.context, renaming)

    def substitution(self, other: DifferentialField, images: Sequence[sp.Expr]) -> Map:
        """The map from another field that puts these expressions in the place of those of its generators."""
        return self._embedding(other, lambda i: self(images[i]))

    def embedding(self, other: DifferentialField) -> Map:
        """The map from another field, for those of its elements whose `letters` this one was built from."""
        if other is self:
            return lambda a: a
        return self._embedding(other, lambda i: self(other.generators[i].expr))
