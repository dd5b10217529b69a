"""Families of functions to try, from the data alone, cheapest first.

The *letters* are the variables and the atoms that depend on them. The *poles* are the factors on which the equations
degenerate. A family is the monomials, up to a degree, in the letters and in the reciprocals of the poles, or their
square roots. Logarithms come from integration. They are guessed only where there is no finite count, and so nothing to
integrate.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, combinations_with_replacement, count
from math import comb

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Scalar, product
from ocsym.algebra.exact.functions import as_partial, partial
from ocsym.algebra.exact.witnesses import Witness, witnesses


@dataclass(frozen=True)
class Ansatz:
    """The monomials in `letters` up to `degree`, each times each of `factors`.

    The `bare` unknowns go without the factors, and the `short` ones with one degree less.
    """

    letters: Sequence[sp.Expr]
    degree: int
    factors: Sequence[sp.Expr] = (sp.S.One,)
    bare: frozenset[int] = frozenset()
    short: frozenset[int] = frozenset()

    @property
    def size(self) -> int:
        return comb(len(self.letters) + self.degree, self.degree) * len(self.factors)

    def covers(self, other: "Ansatz") -> bool:
        return (
            self.degree - bool(self.short) >= other.degree
            and {*other.letters} <= {*self.letters}
            and {*other.factors} <= {*self.factors}
            and (self.bare <= other.bare or len(other.factors) == 1)
        )

    def functions(self, unknowns: int) -> list[list[sp.Expr]]:
        """The functions that are tried for each unknown."""
        plain = monomials(self.letters, self.degree)
        every = list(dict.fromkeys(m * factor for factor in self.factors for m in plain))
        lower = monomials(self.letters, self.degree - 1) if self.short else []
        return [lower if k in self.short else plain if k in self.bare else every for k in range(unknowns)]


def monomials(letters: Sequence[sp.Expr], degree: int) -> list[sp.Expr]:
    words = (word for k in range(degree + 1) for word in combinations_with_replacement(letters, k))
    return list(dict.fromkeys(sp.Mul(*word) for word in words))


@dataclass(frozen=True)
class Alphabet:
    """What the coefficients of a system suggest for the variables. The factors that `singular` gives are poles too."""

    field: Field
    variables: Sequence[sp.Symbol]
    coefficients: Sequence[Scalar]
    singular: Callable[[], Sequence[Scalar]] = tuple

    @cached_property
    def _atoms(self) -> list[int]:
        field = self.field
        present = set(field.present(*self.coefficients))
        present |= {field.mate(i) for i in present if field.generators[i].kind in ("sin", "cos", "sinh", "cosh")}
        moving = [i for i in field.depending(*self.variables) if i in present]
        return [i for i in moving if not (e := field.expressions[i]).is_Symbol and not e.has(*ROUGH)]

    @cached_property
    def letters(self) -> list[sp.Expr]:
        """The variables and their atoms. A power such as x^(3/10) is among them, not only its generator x^(1/10)."""
        field = self.field
        powers = [i for i in self._atoms if field.generators[i].kind in ("root", "power", "exp")]
        tops = (p for c in self.coefficients for p in field.parts(c)) if powers else ()
        high = sorted({m for top in tops for m in field.split(top, powers) if max(m) > 2})[:4]
        extra = [field.expr(product(m, [field.gens[i] for i in powers])) for m in high]
        atoms = [field.expressions[i] for i in self._atoms]
        forms = [form for form in map(as_partial, atoms) if form and form[1]]  # With f' goes f.
        return [*dict.fromkeys([*self.variables, *atoms, *extra, *(partial(f, k[:-1], at) for f, k, at in forms)])]

    @cached_property
    def _witness(self) -> Witness:
        field = self.field
        return next(
            chain(*(witnesses(field.positive, [*field.taken, *more]) for more in (field.preferred, ()))), Witness(0)
        )

    @cached_property
    def poles(self) -> list[sp.Expr]:
        """The factors on which the equations degenerate, each with the sign that makes it positive at the witness."""
        field = self.field
        sources = [*self.singular(), *(field.cancel(field.parts(c)[1]) for c in self.coefficients)]
        for i in self._atoms:
            if (kind := field.generators[i].kind) in ("exp", "root", "power", "log"):
                sources.append(field.gens[i] if kind == "exp" else field.generators[i].arguments[0])
        factors = field.distinct(f for a in field.distinct(sources) for f, _ in field.factor(a))
        for i in self._atoms:
            if field.generators[i].kind in ("cos", "cosh"):
                pieces = [f for f, _ in field.factor(field.gens[i] ** 2)]
                if all(f in factors for f in pieces):
                    factors = field.distinct([*(f for f in factors if f not in pieces), field.gens[i]])
        found = [field.expr(f) for f in factors if not field.symbols(f).isdisjoint(self.variables)]
        return [-f if self._witness.sign(f) < 0 else f for f in found if not f.has(*ROUGH)]

    def _integrals(self, f: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The new functions in the integrals of 1/f, and of 1/sqrt(f)."""
        if isinstance(f, sp.sin | sp.cos):
            return [sp.log(f), sp.log(1 + (sp.cos if isinstance(f, sp.sin) else sp.sin)(*f.args))], []
        if isinstance(f, sp.sinh | sp.cosh):
            other = sp.log(1 + sp.cosh(*f.args)) if isinstance(f, sp.sinh) else sp.atan(sp.sinh(*f.args))
            return [sp.log(f), other], []
        inside = [z for z in self.variables if f.has(z)]
        if len(inside) != 1 or not f.is_polynomial(*inside) or sp.degree(f, *inside) != 2:
            return [] if isinstance(f, sp.exp) else [sp.log(f)], []
        a, b, c = sp.Poly(f, *inside).all_coeffs()
        slope, sign = f.diff(*inside), self._witness.sign(gap := 4 * a * c - b**2)
        ratio = slope / sp.sqrt(sp.factor(sign * gap))
        direct = sp.atan(ratio) if sign > 0 else sp.log((1 + ratio) * self._witness.sign(1 + ratio))
        if self._witness.sign(a) < 0:
            return [sp.log(f), direct], [sp.asin(ratio)]
        inner = slope / 2 + sp.sqrt(a) * sp.sqrt(f)
        return [sp.log(f), direct], [sp.log(inner * self._witness.sign(inner))]

    @property
    def logarithms(self) -> list[sp.Expr]:
        """The functions that integrating a reciprocal or a root of a pole gives. Two linear ones may share a root."""
        linear = [
            f for f in self.poles if f.is_polynomial(*self.variables) and sp.total_degree(f, *self.variables) == 1
        ]
        of_pairs = (e for f, g in combinations(linear, 2) for e in self._integrals(sp.expand(f * g))[1])
        return [*dict.fromkeys([*(e for f in self.poles for e in chain(*self._integrals(f))), *of_pairs])]

    def wider(self, with_logarithms: bool = False) -> list[Iterator[Ansatz]]:
        """The families that use the poles: with their reciprocals, with their roots, and perhaps with logarithms."""
        inverses = [*self.letters, *(1 / f for f in self.poles)]
        rooted = [*self.letters, *(f**e for f in self.poles for e in (sp.S.Half, -sp.S.Half))]
        logarithms = [e for f in self.poles for e in self._integrals(f)[0]] if with_logarithms else []
        alphabets = dict.fromkeys(
            tuple(dict.fromkeys(letters)) for letters in (inverses, rooted, inverses + logarithms)
        )
        return [family(letters, 2) for letters in alphabets if self.poles]


def family(letters: Sequence[sp.Expr], start: int, factors: Sequence[sp.Expr] = (sp.S.One,)) -> Iterator[Ansatz]:
    return (Ansatz(letters, degree, factors) for degree in (count(start) if letters else [0]))


def cheapest_first(families: Iterable[Iterator[Ansatz]], largest: int) -> Iterator[Ansatz]:
    """The members of all the families, by size and degree, up to the largest size."""
    for ansatz in heapq.merge(*families, key=lambda a: a.size + a.degree**2):
        if ansatz.size + ansatz.degree**2 > largest:
            return
        yield ansatz
