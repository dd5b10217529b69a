"""All solutions of an ODE for the varied function, as families with constants.

The ODEs that arise are those of functions with a symmetry, and are linear in disguise. Let W be the lowest derivative
in one. It is solved if it is linear in one of these:

    W,      W^r,      ln(W),      W/W'.

So is one which says that W obeys some linear ODE of order 2 with constant coefficients.

Otherwise one derivative more takes W out of it. The new ODE has all solutions of the old one, and others that do no
harm: the constants of a family are classified afterwards, as any parameters are.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import prod

import sympy as sp
from flint import fmpq_mpoly

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, Scalar
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.pde.defining import Glossary
from ocsym.algebra.pde.forcing import antiderivative
from ocsym.algebra.pde.integration import integrate
from ocsym.algebra.pde.vectors import Vectors
from ocsym.algebra.real.zeros import at
from ocsym.algebra.special.sections import ARGUMENT
from ocsym.algebra.special.unknowns import Unknowns, Varied, resultant
from ocsym.algebra.special.values import zeros_of
from ocsym.algebra.writing.forms import tidy
from ocsym.errors import InputError, TooLarge

_MOST_RAISINGS = 2  # Each adds a constant to the families, and so a parameter to their classification.
_Y = sp.Function("Y ")
CONSTANTS = sp.symbols("constant:12", cls=sp.Dummy)
Terms = tuple[sp.Expr, ...]  # Functions of ARGUMENT and some constants. A family is all their linear combinations.


class Resists(ArithmeticError):
    """The ODE is of no kind that can be solved here."""


@dataclass(frozen=True)
class Families:
    """Each solution is one of the `formulas`, in ARGUMENT and CONSTANTS, unless one of the `divisors` is zero."""

    formulas: Sequence[sp.Expr] = ()
    divisors: Sequence[sp.Expr] = ()

    def __or__(self, other: "Families") -> "Families":
        return Families([*self.formulas, *other.formulas], [*self.divisors, *other.divisors])


def _field(*expressions: sp.Expr) -> Field:
    return Field([*expressions, ARGUMENT], [[ARGUMENT]])


def _constant_factors(field: Field, a: Scalar) -> list[tuple[Scalar, int]]:
    return [(f, power) for f, power in field.factor(a) if ARGUMENT not in field.symbols(f)]


def _divisors(field: Field, scalars: Iterable[Scalar], only_poles: bool = False) -> list[sp.Expr]:
    """The factors that hold only constants and parameters."""
    factors = (f for a in scalars for f, power in _constant_factors(field, a) if power < 0 or not only_poles)
    return [field.expr(f) for f in field.distinct(factors) if field.symbols(f)]


def _without_a_constant_factor(field: Field, a: Scalar) -> sp.Expr:
    whole = tidy(field, a / prod((f**power for f, power in _constant_factors(field, a)), start=ONE))
    return whole.as_independent(ARGUMENT, as_Add=False)[1]


# The linear ODE


def _linear_solutions(ode: sp.Expr, order: int) -> tuple[list[sp.Expr], list[sp.Expr]] | None:
    """If an ODE for Y is linear, a basis of its solutions, the simplest first, and what must not be zero for that.

    With a forcing term, they are those for every multiple of it.
    """
    jets = [_Y(ARGUMENT).diff(ARGUMENT, k) for k in range(order + 1)]
    field = _field(ode, *jets)
    indices = [field.index[jet] for jet in jets]
    factors = [f for f, power in field.factor(field(ode)) if power > 0 and indices[-1] in field.present(f)]
    others = [f for f, power in field.factor(field(ode)) if power > 0 and f not in factors and len(f.top) > 1]
    terms = field.split(factors[0].top, indices) if len(factors) == 1 else {}
    is_elsewhere = sp.Tuple(*field.letters(*terms.values(), *others)).has(_Y)
    if not terms or is_elsewhere or any(sum(monomial) > 1 for monomial in terms):
        return None
    columns = {monomial.index(1) if any(monomial) else order + 1: c for monomial, c in terms.items()}
    lead = columns.pop(order)
    matrix = [*({k + 1: ONE} for k in range(order - 1)), {min(k, order): -c / lead for k, c in columns.items()}]
    if order == 0:
        return ([field.expr(matrix[0][0])] if columns else []), _divisors(field, [lead])
    matrix += [{}] * (order + 1 in columns)
    small, every = _field(*Vectors(field, matrix).letters), [{k: ONE} for k in range(len(matrix))]
    system = {ARGUMENT: Vectors(field, matrix).within(small)}
    wider, solutions = integrate(small, system, every, len(matrix), Glossary([]))
    if len(solutions) < len(matrix):
        raise Resists
    with_the_wronskian = [*Span(solutions).pivots, *Vectors(wider, solutions).entries]
    divisors = [*_divisors(field, [lead]), *_divisors(wider, with_the_wronskian)]
    basis = (_without_a_constant_factor(wider, solution[0]) for solution in solutions if 0 in solution)
    return sorted(basis, key=lambda y: (sp.count_ops(y), y.has(ARGUMENT), sp.default_sort_key(y))), divisors


def _monic(basis: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
    """The combinations of the basis, up to a factor. The last function that occurs in one has the coefficient 1."""
    for k, last in enumerate(basis):
        yield last + sp.Add(*(c * y for c, y in zip(CONSTANTS, basis[:k])))


# Integration


def _integral(term: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """An integral, and its poles in the constants and the parameters."""
    field = _field(term)
    if not (found := antiderivative(field, ARGUMENT, field(term))):
        raise Resists
    return tidy(*found), _divisors(found[0], [found[1]], only_poles=True)


def _integrals(terms: Terms) -> Iterator[tuple[Terms, list[sp.Expr]]]:
    """The integrals of the terms; then those at the values of the constants where these have a pole, as 1/n has.

    Each comes with its poles in the parameters of the problem.
    """
    found = [*map(_integral, terms)]
    poles = [*dict.fromkeys(pole for _, of_one in found for pole in of_one)]
    yield tuple(integral for integral, _ in found), [pole for pole in poles if not pole.has(*CONSTANTS)]
    for pole in (pole for pole in poles if pole.has(*CONSTANTS)):
        zeros = zeros_of(pole, Varied([c for c in CONSTANTS if pole.has(c)]))
        if not zeros.complete:
            raise Resists
        for zero in zeros.found:
            yield from _integrals(tuple(there for term in terms if (there := at(term, zero)) != 0))


def _combination(terms: Terms, degree: int) -> sp.Expr:
    """The terms and a polynomial below a degree, with a new constant for each. Beside (s + c)^n it is one in s + c."""
    bases = (power.base for term in terms for power in ordered(term.atoms(sp.Pow)) if power.base.diff(ARGUMENT) == 1)
    base, free = next(bases, ARGUMENT), (c for c in CONSTANTS if not sp.Tuple(*terms).has(c))
    return sp.Add(*(c * y for c, y in zip(free, [*terms, *(base**k for k in reversed(range(degree)))])))


def _integrated(spans: Sequence[Terms], times: int) -> Families:
    """The functions whose derivative of some order is a combination of the terms of one of the spans."""

    def bare(term: sp.Expr) -> sp.Expr:
        field = _field(term)
        return _without_a_constant_factor(field, field(term))

    divisors = []
    for _ in range(times):
        integrals = [found for terms in spans for found in _integrals(terms)]
        spans = [tuple(map(bare, terms)) for terms, _ in integrals]
        divisors += [pole for _, poles in integrals for pole in poles]
    return Families([_combination(terms, times) for terms in spans], divisors)


def _multiples(shapes: Iterable[sp.Expr], times: int) -> Families:
    return _integrated([(shape,) for shape in shapes], times)


# The disguises


class _Ode:
    """An ODE in the derivatives from the `lowest` on, of which W is the first."""

    def __init__(self, unknowns: Unknowns, polynomial: fmpq_mpoly) -> None:
        self.field = unknowns.field
        present = [k for k, i in enumerate(unknowns.jets) if polynomial.degrees()[i] > 0]
        self.lowest, self.order = present[0], present[-1] - present[0]
        self.jets = unknowns.jets[present[0] : present[-1] + 1]
        self.terms = self.field.split(polynomial, self.jets)

    def with_jets(self, values: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Add(*(self.field.expr(c) * sp.Mul(*map(sp.Pow, values, m)) for m, c in self.terms.items()))

    def with_growth(self, growth: sp.Expr) -> sp.Expr:
        """The homogeneous ODE divided by a power of W, where W'/W is `growth`."""
        ratios = [sp.S.One]
        for _ in range(self.order):
            ratios.append(sp.expand(ratios[-1].diff(ARGUMENT) + growth * ratios[-1]))
        return self.with_jets(ratios)

    def exponent(self) -> sp.Expr | None:
        """The r for which the ODE begins as the derivative of W^r does, whose next term holds (r - 1)*W'*W^(m - 1)."""
        degree, m = sum(next(iter(self.terms))), self.order

        def coefficient(*orders: int) -> Scalar:
            powers = [orders.count(k) for k in range(m + 1)]
            return self.terms.get((powers[0] + degree - len(orders), *powers[1:]), ZERO)

        if m < 2 or not coefficient(m):
            return None
        r = 1 + coefficient(1, m - 1) / coefficient(m) / (m if m > 2 else 1)
        return None if ARGUMENT in self.field.symbols(r) else tidy(self.field, r)


def _exponential(exponent: sp.Expr) -> sp.Expr:
    field = _field(exponent)
    return field.exponential(field(exponent))


def _if_linear(ode: _Ode) -> Families | None:
    jets = [_Y(ARGUMENT).diff(ARGUMENT, k) for k in range(ode.order + 1)]
    if not (found := _linear_solutions(ode.with_jets(jets), ode.order)):
        return None
    return _integrated([tuple(found[0])], ode.lowest) | Families([], found[1])


def _if_linear_in_a_power(ode: _Ode) -> Families | None:
    Y, r = _Y(ARGUMENT), ode.exponent()
    if r is None:
        return None
    growth = Y.diff(ARGUMENT) / (r * Y) if r else Y.diff(ARGUMENT)
    if not (found := _linear_solutions(ode.with_growth(growth), ode.order)):
        return None
    basis, divisors = found
    if r:
        return _multiples([y ** (1 / r) for y in _monic(basis)], ode.lowest) | Families([], [*divisors, r])
    exponent = sp.Add(*(c * y for c, y in zip(CONSTANTS, (y for y in basis if y.has(ARGUMENT)))))
    return _multiples([_exponential(exponent)], ode.lowest) | Families([], divisors)


def _if_linear_in_the_scale(ode: _Ode) -> Families | None:
    """The solutions, if the ODE is linear in W/W', the length over which W changes.

    That length is linear for a power of s + c, and constant for an exponential.
    """
    if ode.order < 1 or not (found := _linear_solutions(ode.with_growth(1 / _Y(ARGUMENT)), ode.order - 1)):
        return None
    basis, divisors = found
    shapes = []
    for scale in _monic(basis):
        for (integral,), poles in _integrals((1 / scale,)):
            shapes.append(_exponential(CONSTANTS[len(basis)] * integral))
            divisors += poles
    return _multiples(shapes, ode.lowest) | Families([], divisors)


def _if_linear_with_unknown_coefficients(ode: _Ode) -> Families | None:
    """The solutions, if the ODE says that W'' = a*W or W'' = a*W + b*W' for some constants a and b.

    Such constants exist just where the Wronskian of the terms is zero.
    """
    s, (p, q) = ARGUMENT, CONSTANTS[:2]
    spans: dict[tuple[int, ...], list[Terms]] = {
        (0, 2): [(sp.exp(p * s), sp.exp(-p * s)), (sp.sin(p * s), sp.cos(p * s)), (s, sp.S.One)],
        (0, 1, 2): [
            (sp.exp(p * s), sp.exp(q * s)),
            (sp.exp(p * s) * sp.sin(q * s), sp.exp(p * s) * sp.cos(q * s)),
            (s * sp.exp(p * s), sp.exp(p * s)),
        ],
    }
    jets = sp.symbols(f"W:{ode.order + 1}", cls=sp.Dummy)
    for orders in (orders for orders in spans if len(orders) + 1 == ode.order):
        wronskian = sp.Matrix([[jets[order + k] for order in orders] for k in range(len(orders))]).det()
        if not sp.cancel(ode.with_jets(jets) / wronskian).has(*jets):
            return _integrated(spans[orders], ode.lowest)
    return None


_IF_HOMOGENEOUS = (_if_linear_in_a_power, _if_linear_in_the_scale, _if_linear_with_unknown_coefficients)


def _solved(unknowns: Unknowns, polynomial: fmpq_mpoly, raisings: int) -> Families:
    if unknowns.order(polynomial) < 0:
        raise Resists
    ode = _Ode(unknowns, polynomial)
    if any(unknowns.is_an_ode(ode.field.parts(c)[0]) for c in ode.terms.values()):  # An atom holds the function.
        raise Resists
    is_homogeneous = len({sum(monomial) for monomial in ode.terms}) == 1
    for disguise in [_if_linear, *(_IF_HOMOGENEOUS if is_homogeneous else ())]:
        if families := disguise(ode):
            return families
    derivative = unknowns.derivative(polynomial) if raisings else None
    for raised in [resultant(polynomial, derivative, ode.jets[0]), derivative] if derivative else []:
        with suppress(Resists):
            return _of_the_factors(unknowns, raised, raisings - 1)
    raise Resists


def _of_the_factors(unknowns: Unknowns, polynomial: fmpq_mpoly, raisings: int) -> Families:
    families = Families()
    for factor in unknowns.factors(polynomial):
        if unknowns.is_an_ode(factor):
            families |= _solved(unknowns, factor, raisings)
        elif not unknowns.expr(factor).has(ARGUMENT):
            families |= Families([], [unknowns.expr(factor)])
    return families


def families(unknowns: Unknowns, ode: fmpq_mpoly) -> Families | None:
    """All solutions of an irreducible ODE, with perhaps some other functions; or None if it resists."""
    with suppress(ArithmeticError, InputError, TooLarge):
        return _solved(unknowns, ode, _MOST_RAISINGS)
    return None


def usual_families() -> list[sp.Expr]:
    """Exponentials, powers and logarithms. They are tried where an ODE resists, since most solutions are among them."""
    a, b, c, n = CONSTANTS[:4]
    return [a * sp.exp(n * ARGUMENT) + b, a * (ARGUMENT + c) ** n + b, a * sp.log(ARGUMENT + c) + b]
