"""From atoms to independent generators.

Atoms obey identities: exp(2x) = exp(x)^2, ln(xy) = ln(x) + ln(y), the addition formulas. They all come from linear
or multiplicative relations between arguments. So exponents and angles are written in a basis of their lattice, and
radicands and arguments of logarithms as products of coprime bases. The arguments live in a field of their own, with
one level of nesting fewer.

Variables come in tiers (controls, then states, then time), and bases are chosen so that no product of generators of
one tier falls to a lower one. That is what allows an equation to be split by the monomials of a tier.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from math import gcd, prod
from typing import Any

import sympy as sp
from flint import fmpq, fmpz_mat

from ocsym.algebra.exact import atoms
from ocsym.algebra.exact.differential import DifferentialField, Generator
from ocsym.algebra.exact.fraction import ONE, ZERO, Scalar, dot, product, total
from ocsym.algebra.exact.functions import RootOf, as_partial
from ocsym.algebra.exact.heights import small_coordinates
from ocsym.algebra.exact.linear import Span, coefficient_rows, sparse
from ocsym.algebra.exact.witnesses import Witness, witnesses
from ocsym.errors import InputError

# The highest degrees at which two exponentials, two waves, or two powers of one base, are still written in a common
# generator. A power of an exponential is one term, while that of a wave or of a root fills a whole polynomial.
HIGHEST_EXPONENT, HIGHEST_HARMONIC, _HIGHEST_ROOT = 1000, 48, 120
_TRIAL_DIVISION = 10_000  # The largest prime that is sought in a number.


Value = Callable[[Generator | Scalar], Scalar]  # Of a generator, or of an element of the arguments' field.
Recipe = Callable[[Value], Scalar]
# Atoms of one kind. The key of each is its expression, or its number if it is a generator of the arguments' field.
Items = Sequence[tuple[Any, Generator]]


def _arguments(items: Items) -> list[Scalar]:
    return [atom.arguments[0] for _, atom in items]


class Reduction:
    """The `generators` of some atoms, a recipe for each atom in terms of them, and the signs that were `taken`."""

    def __init__(self, found: Sequence[sp.Expr], lower: DifferentialField) -> None:
        self.lower = lower
        self.generators: list[Generator] = []
        self.recipes: dict[Any, list[Recipe]] = {}  # The factors of an atom, or of a lower generator. It may have none.
        self.taken: list[sp.Expr] = []
        kinds: dict[str, list[tuple[Any, Generator]]] = defaultdict(list)
        for key, atom in [*enumerate(lower.generators), *((e, a) for e in found for a in self._describe(e))]:
            kinds[atom.kind].append((key, atom))
            self.recipes[key] = []
        hyperbolic = kinds["sinh"] + kinds["cosh"]
        if hyperbolic and self._are_related(hyperbolic, kinds["exp"]):  # As sinh(x) and exp(2*x) are.
            kinds["exp"], hyperbolic = kinds["exp"] + hyperbolic, []
        self._exponentials(kinds["exp"])
        self._angles(kinds["sin"] + kinds["cos"], *atoms.TRIGONOMETRIC)
        self._angles(hyperbolic, *atoms.HYPERBOLIC)
        radicands = _arguments(kinds["root"] + kinds["log"])
        wanted = [e for a in radicands if not (e := lower.expr(a)).is_Rational]
        witness = next(witnesses(lower.positive, wanted), Witness(0))
        self._radicals(kinds["root"], witness)
        self._logarithms(kinds["log"], witness)
        self._others([item for kind in ("symbol", "opaque", "RootOf", "re", "im") for item in kinds[kind]])

    @property
    def has_relative_phase(self) -> bool:
        """Whether a generator is the sine of a rational multiple of Pi, as it is for sin(t) beside sin(t + Pi/3)."""
        angles = (self.lower.expr(g.arguments[0]) for g in self.generators if g.kind == "sin")
        return any((angle / sp.pi).is_Rational for angle in angles)

    def _describe(self, atom: sp.Expr) -> list[Generator]:
        """The atom as a product of functions of elements of the lower field."""
        if atom.is_Symbol or atom is sp.pi:
            return [Generator(atom, "symbol")]
        args = tuple(self.lower(a) for a in atoms.arguments(atom))
        if atom.is_Pow or atom is sp.I:
            exponent = self.lower(atom.exp if atom.is_Pow else sp.S.Half)
            top, bottom = self.lower.parts(exponent)
            rational = (top // bottom)[(0,) * len(self.lower.gens)]
            radical = Generator(atom, "root", (args[0], rational))
            return [radical, *(Generator(atom, "exp", ((exponent - rational) * log,)) for log in args[2:])]
        kind = "opaque" if atoms.is_opaque(atom) else "exp" if atom is sp.E else atom.func.__name__
        return [Generator(atom, kind, args)]

    def _new(self, expr: sp.Expr, kind: str, *arguments: Scalar, degree: int = 1) -> Generator:
        self.generators.append(Generator(expr, kind, arguments, degree))
        return self.generators[-1]

    def _vectors(self, scalars: Sequence[Scalar]) -> list[dict[Any, fmpq]]:
        """Rational coordinates of the gradient, tier by tier, and then of the value."""
        lower = self.lower
        variables = [v for v in lower.variables if v in lower.index]
        vectors = [dict(enumerate([*(lower.derive(a, v) for v in variables), a])) for a in scalars]
        return coefficient_rows(lower, vectors, range(len(lower.gens)))

    def _are_related(self, first: Items, second: Items) -> bool:
        """Whether a rational combination of the arguments of the first is one of those of the second."""

        def rank(items: Items) -> int:
            return len(Span(self._vectors(_arguments(items))).rows)

        return rank([*first, *second]) < rank(first) + rank(second)

    def _lattice(self, items: Items, highest: int) -> tuple[list[Scalar], list[tuple[int, ...]]]:
        """An echelon basis of the lattice of the arguments, and each argument's coordinates in it.

        The columns go tier by tier, so a later element of the basis is free of the earlier tiers if it can be. The
        Hermite form of the whole coordinates, beside a unit matrix, gives the basis together with how it is made.
        """
        scalars = _arguments(items)
        rows = self._vectors(scalars)
        entries: list[list[int]] = [[] for _ in rows]
        for key in sorted({key for row in rows for key in row}, key=lambda key: (-key[0], key[1]), reverse=True):
            for entry, vector in zip(entries, small_coordinates([row.get(key, ZERO) for row in rows], highest)[1]):
                entry += vector
        beside_identity = [[*entry, *(int(i == k) for i in range(len(rows)))] for k, entry in enumerate(entries)]
        span, basis = Span(), list[Scalar]()
        for row in fmpz_mat(beside_identity).hnf().tolist() if rows else []:
            combination, weights = row[: -len(rows)], row[-len(rows) :]
            if span.add(sparse(map(fmpq, combination)), len(basis)):
                basis.append(dot(map(fmpq, weights), scalars))
        origins = (span.origin(sparse(map(fmpq, entry))) for entry in entries)
        return basis, [tuple(int(origin.get(k, 0)) for k in range(len(basis))) for origin in origins]

    def _exponentials(self, items: Items) -> None:
        """One generator for each element of the basis. Every exponential is a product of their whole powers."""
        basis, vectors = self._lattice(items, HIGHEST_EXPONENT)
        gens = [self._new(self.lower.exponential(a), "exp", a) for a in basis]

        def recipe(kind: str, vector: tuple[int, ...], value: Value) -> Scalar:
            e = product(vector, [value(g) for g in gens])
            if kind == "exp":
                return e
            return (e + ONE / e) / 2 if kind == "cosh" else (e - ONE / e) / 2

        for (key, atom), vector in zip(items, vectors):
            self.recipes[key].append(partial(recipe, atom.kind, vector))

    def _angles(self, items: Items, *functions: sp.FunctionClass) -> None:
        """A sine and a cosine for each element of the basis. The addition formulas give the rest."""
        basis, vectors = self._lattice(items, HIGHEST_HARMONIC)
        pairs: list[list[Generator | Scalar]] = []
        for a in basis:
            waves = [f(self.lower.expr(a)) for f in functions]
            if all(wave.is_Integer for wave in waves):  # A multiple of a right angle.
                pairs.append([fmpq(int(wave)) for wave in waves])
            else:
                pairs.append([self._new(wave, f.__name__, a) for f, wave in zip(functions, waves)])
        square = -1 if functions[0] is sp.sin else 1

        def recipe(kind: str, vector: tuple[int, ...], value: Value) -> Scalar:
            sine, cosine = ZERO, ONE
            for n, pair in zip(vector, pairs):
                s, c = value(pair[0]) * (1 if n > 0 else -1), value(pair[1])
                for _ in range(abs(n)):
                    sine, cosine = sine * c + cosine * s, cosine * c + sine * s * square
            return sine if kind.startswith("sin") else cosine

        for (key, atom), vector in zip(items, vectors):
            self.recipes[key].append(partial(recipe, atom.kind, vector))

    def _factored(self, scalars: Sequence[Scalar]) -> list[list[tuple[Scalar, int]]]:
        """The factors of an element. Of two conjugate ones, r + x and r - x, the second becomes their product over the
        first.

        Constants stay as they are: they read better so, and no count depends on them.
        """
        lower, earlier = self.lower, list[Scalar]()

        def parts(f: Scalar) -> list[tuple[Scalar, int]]:
            if lower.is_algebraic(f) and f not in earlier and not lower.symbols(f).isdisjoint(lower.variables):
                if g := next((g for g in earlier if not lower.is_algebraic(f * g)), None):
                    return [*lower.factor(f * g), (g, -1)]
                earlier.append(f)
            return [(f, 1)]

        return [[(g, k * n) for f, k in lower.factor(a) for g, n in parts(f)] for a in scalars]

    def _bases(self, scalars: Sequence[Scalar], witness: Witness) -> list[tuple[Scalar, list[int]]]:
        """Coprime bases, positive at the witness, each with its exponent in every scalar. Primes and -1 are bases."""
        lower = self.lower
        factored = self._factored(scalars)
        groups: dict[Any, Scalar] = defaultdict(lambda: ONE)  # Factors that always occur together stay together.
        for f in lower.distinct(f for factors in factored for f, _ in factors):
            exponents = tuple(sum(k for g, k in factors if g == f) for factors in factored)
            tiers = tuple(not lower.symbols(f).isdisjoint(tier) for tier in lower.tiers)
            groups[exponents, tiers] *= f
        bases = [(-f if witness.sign(lower.expr(f)) < 0 else f, [*powers]) for (powers, _), f in groups.items()]
        numbers = []  # What the bases leave of each scalar.
        for k, a in enumerate(scalars):
            numbers.append(lower.expr(a / prod((f ** powers[k] for f, powers in bases), start=ONE)))
        if 0 in numbers:
            raise InputError("a root or logarithm of an expression that is identically zero")
        return bases + [(fmpq(base), ks) for base, ks in _coprime_bases(numbers).items()]

    def _radicals(self, items: Items, witness: Witness) -> None:
        """For each base, the one root of which all its fractional powers are whole powers, if that is of low degree."""
        for base, powers in self._bases(_arguments(items), witness):
            exponents = [atom.arguments[1] * k for (_, atom), k in zip(items, powers)]
            if base == -ONE:  # An odd root of -1 is taken to be real.
                exponents = [fmpq(e.p) if e.q % 2 else e for e in exponents]
            expr = self.lower.expr(base)
            if any(e.q > 1 or e.p % 2 for e in exponents):
                self.taken.append(expr)
            wholes = [e.p // e.q for e in exponents]
            units, (one, *vectors) = small_coordinates(
                [ONE, *(e - n for e, n in zip(exponents, wholes))], _HIGHEST_ROOT
            )
            degree, factors = one[0], [base]
            if degree > 1:
                factors = [self._new(expr ** sp.Rational(1, degree), "root", base, units[0], degree=degree)]
            factors += [self._new(expr ** self.lower.expr(unit), "power", base, unit) for unit in units[1:]]
            for (key, _), whole, vector in zip(items, wholes, vectors):
                for factor, n in zip(factors, (vector[0] + int(whole) * degree, *vector[1:])):
                    if n:
                        self.recipes[key].append(partial(_power, factor, n))

    def _without_exponentials(self, a: Scalar) -> tuple[Scalar, Scalar]:
        """b and e with a = b*exp(e), where no factor of b is an exponential."""
        lower, exponent = self.lower, ZERO
        for factor, power in lower.factor(a):
            first = lower.present(factor)[0]
            if factor == lower.gens[first] and lower.generators[first].kind == "exp":
                a, exponent = a / factor**power, exponent + lower.generators[first].arguments[0] * power
        return a, exponent

    def _logarithms(self, items: Items, witness: Witness) -> None:
        """The logarithm of each base is a generator, and every other is a combination of those."""
        arguments = [self._without_exponentials(atom.arguments[0]) for _, atom in items]
        bases = self._bases([rest for rest, _ in arguments], witness)
        if any(base == -ONE for base, _ in bases):
            raise InputError("the arguments of the logarithms and symbolic powers cannot all be positive at once")
        gens = [self._new(sp.log(self.lower.expr(base)), "log", base) for base, _ in bases]
        self.taken += [self.lower.expr(base) for base, _ in bases]

        def recipe(k: int, value: Value) -> Scalar:
            return value(arguments[k][1]) + total(value(g) * powers[k] for g, (_, powers) in zip(gens, bases))

        for k, (key, _) in enumerate(items):
            self.recipes[key].append(partial(recipe, k))

    def _others(self, items: Items) -> None:
        """Any other atom is a generator, shared with those that apply the same function to equal arguments."""
        known: dict[Any, list[Generator]] = defaultdict(list)
        for key, atom in items:
            if atom.kind == "re":
                self.recipes[key].append(partial(_mean, *atom.arguments))
                continue
            expr = atom.expr
            if form := as_partial(expr):
                head: Any = (form.function, form.slots)
            else:
                head = expr.func if atom.kind == "opaque" else expr
            same = next((g for g in known[head] if g.arguments == atom.arguments), None)
            if same is None:
                known[head].append(same := self._new(expr, atom.kind, *atom.arguments))
            self.recipes[key].append(partial(_power, same, 1))


def _coprime_bases(numbers: Sequence[sp.Rational]) -> dict[int, list[int]]:
    """Each base with its exponent in every number. The bases are -1, small primes, and what these leave.

    A large factor need not be prime. It is enough that it is no power, and has no factor in common with another.
    """
    bases: list[int] = []
    pending = [int(f) for number in numbers for f in sp.factorrat(number, limit=_TRIAL_DIVISION)]
    while pending:
        new = pending.pop(0)
        new = (sp.perfect_power(new) or [new])[0] if new > _TRIAL_DIVISION else new
        if new == 1 or new in bases:
            continue
        if sharing := next((old for old in bases if gcd(old, new) > 1), None):
            bases.remove(sharing)
            common = gcd(sharing, new)
            pending += [common, sharing // common, new // common]
        else:
            bases.append(int(new))
    return {b: [int(bool(n < 0) if b == -1 else sp.multiplicity(b, n)) for n in numbers] for b in bases}


def _power(base: Generator | Scalar, exponent: int, value: Value) -> Scalar:
    return value(base) ** exponent


def _mean(a: Scalar, b: Scalar, value: Value) -> Scalar:
    return (value(a) + value(b)) / 2


def height(generator: Generator) -> tuple[int, int, int]:
    """A rank under which every relation is monic in its highest generator."""

    def nesting(expr: sp.Expr) -> int:
        algebraic = expr is sp.I or atoms.is_power(expr) or isinstance(expr, RootOf | sp.im)
        return max(map(nesting, expr.args), default=0) + algebraic

    if generator.kind in ("root", "RootOf", "im"):
        return 2, nesting(generator.expr), int(generator.expr.args[1]) if generator.kind == "RootOf" else 0
    return int(generator.kind in ("cos", "cosh")), 0, 0
