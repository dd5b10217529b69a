"""Solutions of dw/dy = A w + f that have no closed form, written in functions that an ODE defines.

One component a of w, with its derivatives, determines all the others. So the system is one scalar ODE for a, and a is
given a name. A defined function is a generator of the field, with its lower derivatives, and a solution that holds it
is still checked exactly.

Few names are best. An ODE of order 3 is often solved by the products of two solutions of one of order 2, and so the
products of the functions that are already defined are tried first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from dataclasses import field as default
from itertools import product as every_choice

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, Row, Scalar, combine, dot, product, row_size, size
from ocsym.algebra.exact.functions import Definition, RootOf, partial
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.pde.ansatz import Alphabet
from ocsym.algebra.pde.closed_forms import closed_forms
from ocsym.algebra.pde.matrices import minimal_polynomial
from ocsym.algebra.pde.roots import real_roots
from ocsym.algebra.pde.vectors import Vectors, common_field
from ocsym.algebra.writing.forms import tidy

_HIGHEST_ORDER = 6  # Of an ODE that defines a function. Each order costs a name, and a higher one helps no reader.
_EXPONENTS = [sp.Rational(k, 2) for k in (0, -2, 2, -4, 4, -1, 1)]  # Those that squares and square roots give.
_MOST_BASES = 3  # Each multiplies the number of products to try by that of the exponents.
_LONGEST = 120  # Terms in the coefficients of such an ODE.


class Undefinable(ArithmeticError):
    """No name is left, or the ODE is not one in a single variable, or it is too long to read."""


@dataclass
class Glossary:
    """The `names` that are still free, and the independent solutions of each ODE that has been given some.

    If it `shuns_roots`, an ODE with constant coefficients gets names too, where its exponents would need RootOf.
    """

    names: list[str]
    shuns_roots: bool = False
    families: list[list[Definition]] = default(default_factory=list)

    def replaces(self, field: Field, y: sp.Symbol, matrix: Sequence[Row]) -> bool:
        """Whether the solutions of dw/dy = matrix*w are to be defined, although they have a closed form."""
        if not self.shuns_roots or len(matrix) <= 2 or y in field.symbols(*Vectors(field, matrix).entries):
            return False
        (roots,) = real_roots(field, [minimal_polynomial([*matrix])])
        return any(part.has(RootOf) for root, _ in roots for part in root)

    def define(self, field: Field, y: sp.Symbol, lower: Sequence[Scalar], forcing: Scalar = ZERO) -> list[Definition]:
        """Functions with a^(n) = lower.(a, a', ...) + forcing: a basis of them, or with a forcing just one."""
        data, number = [*lower, forcing], 1 if forcing else len(lower)
        is_fit = field.symbols(*data).isdisjoint({*field.variables} - {y}) and sum(map(size, data)) <= _LONGEST
        if not is_fit or len(self.names) < number or sp.Tuple(*field.letters(*data)).has(*ROUGH):
            raise Undefinable
        family = []
        for name in self.names[:number]:
            jets = (partial(sp.Function(name), [0] * k, [y]) for k in range(len(lower)))
            terms = (tidy(field, c) * jet for c, jet in zip(lower, jets))
            family.append(Definition(name, y, len(lower), sp.Add(*terms, tidy(field, forcing))))
        del self.names[:number]
        self.families.append(family)
        return family

    def letters(self, y: sp.Symbol) -> list[sp.Expr]:
        """The functions of y that have been defined."""
        return [f.derivative(0) for family in self.families for f in family if f.variable == y]


@dataclass(frozen=True)
class _Scalar:
    """A system as one ODE, a^(n) = lower.(a, a', ...) + forcing. Component j is inverse[j].(a - h0, a' - h1, ...).

    The `shifts` h are what the forcing of the system adds to the derivatives of a.
    """

    lower: Sequence[Scalar]
    forcing: Scalar
    inverse: Sequence[Row]
    shifts: Sequence[Scalar]

    def solutions(self, field: Field, y: sp.Symbol, functions: Sequence[sp.Expr]) -> Vectors:
        """The solution of the system for each solution a of the ODE, in a field that holds them."""
        parts = Vectors(field, [*self.inverse, dict(enumerate(self.shifts))])
        wider = common_field(parts, more=functions)
        *inverse, shifts = parts.within(wider)
        rows = []
        for a in map(wider, functions):
            jets = [jet - shifts[k] for k, jet in zip(range(len(inverse)), _derivatives(wider, y, a))]
            entries = (dot(row.values(), (jets[k] for k in row)) for row in inverse)
            rows.append({j: entry for j, entry in enumerate(entries) if entry})
        return Vectors(wider, rows)


def _derivatives(field: Field, y: sp.Symbol, a: Scalar) -> Iterator[Scalar]:
    while True:
        yield a
        a = field.derive(a, y)


def _for_component(field: Field, y: sp.Symbol, matrix: Sequence[Row], forcing: Row, j: int) -> _Scalar | None:
    """The scalar ODE for component j, unless its order is lower than that of the system."""
    span, row, shifts, n = Span(), {j: ONE}, [ZERO], len(matrix)
    for order in range(n):
        if not span.add(row, order):
            return None
        shifts.append(field.derive(shifts[-1], y) + dot(row.values(), (forcing.get(k, ZERO) for k in row)))
        rates = {k: field.derive(a, y) for k, a in row.items()}
        row = combine([(ONE, rates), *((a, matrix[k]) for k, a in row.items())])
    lower = [span.origin(row).get(k, ZERO) for k in range(n)]
    return _Scalar(lower, shifts[n] - dot(lower, shifts), [span.origin({k: ONE}) for k in range(n)], shifts[:n])


def _as_one_ode(block: Vectors, y: sp.Symbol, forcing: Row) -> _Scalar:
    """The shortest scalar ODE of full order that any component of the system obeys."""
    components = range(len(block.rows)) if len(block.rows) <= _HIGHEST_ORDER else ()
    found = [ode for j in components if (ode := _for_component(block.field, y, block.rows, forcing, j))]
    if not found:
        raise Undefinable
    return min(found, key=lambda ode: sum(map(size, ode.lower)) + sum(map(row_size, ode.inverse)))


def _products_that_solve(field: Field, y: sp.Symbol, ode: _Scalar, pair: Sequence[Definition]) -> list[sp.Expr]:
    """f*a^i*b^j with i + j = n - 1, if those solve the ODE for some factor f in closed form; or else nothing.

    The Wronskian of the products is f^n times a power of that of a and b. That gives f'/f, by Abel's formula.
    """
    n, (a, b) = len(ode.lower), (f.derivative(0) for f in pair)
    coefficients = Vectors(field, [dict(enumerate(ode.lower))])
    wider = common_field(coefficients, more=[a, y])
    damping = wider(pair[0].derivative(2).diff(pair[0].derivative(1)))
    growth = coefficients.within(wider)[0][n - 1] / n - damping * (n - 1) / 2
    factors = closed_forms(wider, y, [{0: growth} if growth else {}])
    for factor in factors.rows:
        products = [factors.field.expr(factor[0]) * a ** (n - 1 - k) * b**k for k in range(n)]
        widest = common_field(coefficients, more=products)
        *jets, highest = (jet for _, jet in zip(range(n + 1), _derivatives(widest, y, widest(products[0]))))
        if highest == dot(coefficients.within(widest)[0].values(), jets):
            return products
    return []


def from_products(block: Vectors, y: sp.Symbol, glossary: Glossary) -> Vectors | None:
    """All solutions of dw/dy = A w, if products of two functions that are already defined give them."""
    pairs = [family for family in glossary.families if len(family) == 2 and family[0].variable == y]
    if pairs and 1 < len(block.rows) <= _HIGHEST_ORDER:
        for j in range(len(block.rows)):
            if ode := _for_component(block.field, y, block.rows, {}, j):
                for pair in pairs:
                    if products := _products_that_solve(block.field, y, ode, pair):
                        return ode.solutions(block.field, y, products)
    return None


def _leaves_nothing(field: Field, y: sp.Symbol, lower: Sequence[Scalar], growth: Scalar) -> bool:
    """Whether the function with f'/f = growth solves the ODE."""
    ratios = [ONE]  # Each is a derivative of f, over f.
    for _ in lower:
        ratios.append(field.derive(ratios[-1], y) + growth * ratios[-1])
    return bool(ratios[-1] == dot(lower, ratios))


def from_powers(block: Vectors, y: sp.Symbol, exponentials: Sequence[sp.Expr]) -> Vectors:
    """One solution of dw/dy = A w, if a component is a product of powers of a few bases; or else none.

    The bases are the poles of A, and some exponentials that other solutions hold.
    """
    poles = Alphabet(block.field, [y], block.entries).poles
    bases = [*dict.fromkeys([*poles, *exponentials])][:_MOST_BASES]
    field = common_field(block, more=bases)
    growths, matrix = [field.derive(field(base), y) / field(base) for base in bases], block.within(field)
    for j in range(len(matrix)) if len(matrix) <= _HIGHEST_ORDER else ():
        if ode := _for_component(field, y, matrix, {}, j):
            for exponents in every_choice(_EXPONENTS, repeat=len(bases)):
                if _leaves_nothing(field, y, ode.lower, dot(map(field, exponents), growths)):
                    return ode.solutions(field, y, [sp.Mul(*map(sp.Pow, bases, exponents))])
    return Vectors(field, [])


def _square_root(field: Field, y: sp.Symbol, lower: Sequence[Scalar]) -> list[Scalar] | None:
    """q and p such that the products of the solutions of a'' = q*a + p*a' solve this ODE of order 3, if there are any.

    For s = a^2 one finds s''' = 3*p*s'' + (4*q + p' - 2*p^2)*s' + (2*q' - 4*p*q)*s.
    """
    p = lower[2] / 3
    q = (lower[1] - field.derive(p, y) + 2 * p**2) / 4
    return [q, p] if lower[0] == 2 * field.derive(q, y) - 4 * p * q else None


def homogeneous(block: Vectors, y: sp.Symbol, glossary: Glossary) -> Vectors:
    """All solutions of dw/dy = A w, in new functions. It raises Undefinable if those cannot be defined."""
    field, ode = block.field, _as_one_ode(block, y, {})
    if len(ode.lower) == 3 and (root := _square_root(field, y, ode.lower)):
        a, b = (f.derivative(0) for f in glossary.define(field, y, root))
        return ode.solutions(field, y, [a**2, a * b, b**2])
    return ode.solutions(field, y, [f.derivative(0) for f in glossary.define(field, y, ode.lower)])


def _in_one_variable(field: Field, y: sp.Symbol, a: Scalar) -> list[tuple[Scalar, Scalar]]:
    """Pairs (c, g) with a = sum c*g. Each c is free of y, and each g is free of the other variables if it can be."""
    moving = field.depending(y)
    others = [i for i in field.varying if i not in moving]

    def leading(polynomial: fmpq_mpoly) -> Scalar:
        terms = field.split(polynomial, moving)
        return terms[max(terms)]

    top, bottom = field.parts(a)
    below, pairs = field.cancel(bottom) / leading(bottom), []
    for monomial, part in field.split(top, others).items():
        scale = leading(field.parts(part)[0])
        pairs.append(
            (product(monomial, [field.gens[i] for i in others], scale) / leading(bottom), part / scale / below)
        )
    return pairs


def forced(block: Vectors, y: sp.Symbol, forcing: Row, glossary: Glossary) -> Vectors:
    """One solution of dw/dy = A w + f, in new functions. It raises Undefinable if those cannot be defined."""
    field, ode = block.field, _as_one_ode(block, y, forcing)
    terms = []
    for weight, part in _in_one_variable(field, y, ode.forcing) if ode.forcing else ():
        (function,) = glossary.define(field, y, ode.lower, part)
        terms.append(field.expr(weight) * function.derivative(0))
    return ode.solutions(field, y, [sp.Add(*terms)])
