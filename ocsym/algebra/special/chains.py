"""The common zeros of some conditions, as a union of triangular systems.

One condition is solved for one unknown, its *leader*, and Euclid's algorithm takes that out of the others. Each factor
starts a branch, and so does the case in which the coefficient of the leader vanishes. No zero is ever lost. Some that
are false may be kept, which costs only time, since each is tested afterwards.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq_mpoly

from ocsym.algebra.special.unknowns import Unknowns, resultant
from ocsym.errors import TooLarge

Either = Sequence[fmpq_mpoly]  # A condition, by its irreducible factors: one of them vanishes.
Steps = Sequence[tuple[int, fmpq_mpoly]]  # Equations, each with its leader.

_LONGEST_ODE = 40  # Terms. The remainders of longer ones swell, and FLINT cannot be interrupted.
_LONGEST_STEP = 200_000  # Pairs of terms in one step of a division.


@dataclass(frozen=True)
class Chain:
    """Equations for the parameters, each with its leader, which the later ones do not hold. Or else one `ode`."""

    equations: tuple[tuple[int, fmpq_mpoly], ...] = ()
    ode: fmpq_mpoly | None = None

    @property
    def polynomials(self) -> list[fmpq_mpoly]:
        return [f for _, f in self.equations] if self.ode is None else [self.ode]

    @property
    def key(self) -> frozenset[str]:
        return frozenset(map(str, self.polynomials))


def initial(f: fmpq_mpoly, i: int) -> fmpq_mpoly:
    """The coefficient of the highest power of a generator."""
    return f // f.context().gen(i) ** f.degrees()[i]


def _conditions(unknowns: Unknowns, polynomials: Sequence[fmpq_mpoly]) -> list[Either]:
    return [unknowns.factors(c) for polynomial in polynomials for c in unknowns.coefficients(polynomial)]


def _leader(unknowns: Unknowns, f: fmpq_mpoly) -> tuple[tuple[int, ...], int]:
    """How hard it is to solve f, and for which generator.

    An atom must go before the parameter inside it. A parameter under a root goes last, since a formula for it hides
    a sign. An ODE waits for the conditions on the parameters.
    """
    if unknowns.is_an_ode(f):
        return (4, *unknowns.rank(f), len(f)), -1

    def cost(i: int) -> tuple[int, ...]:
        name = unknowns.field.generators[i].expr
        turn = 1 if name in unknowns.varied.constants else 2 if name.is_Symbol else 0
        if turn == 2 and name in unknowns.under_roots:
            turn = 3
        return turn, int(f.degrees()[i]), not initial(f, i).is_constant(), len(f)

    return min((cost(i), i) for i in unknowns.parameters if f.degrees()[i] > 0)


def _remainder(polynomial: fmpq_mpoly, steps: Steps) -> fmpq_mpoly:
    """A multiple of the polynomial by initials, of lower degree in each leader than the equation of that leader."""
    for i, f in steps:
        while polynomial and (excess := polynomial.degrees()[i] - f.degrees()[i]) >= 0:
            if len(polynomial) * len(f) > _LONGEST_STEP:
                raise TooLarge("the conditions grew too large to solve")
            polynomial = initial(f, i) * polynomial - initial(polynomial, i) * f.context().gen(i) ** excess * f
    return polynomial


def _resultants(polynomial: fmpq_mpoly, steps: Steps) -> fmpq_mpoly:
    """A polynomial without the leaders that vanishes wherever this one and the equations do."""
    for i, f in steps:
        polynomial = resultant(f, polynomial, i)
    return polynomial


def _reduced(unknowns: Unknowns, condition: Either, steps: Steps, initials: Either) -> list[Either]:
    """What is left of a condition where some equations hold and their initials do not vanish. It may be nothing."""
    left: list[fmpq_mpoly] = []
    for g in condition:
        if not (parts := unknowns.coefficients(_remainder(g, steps))):
            return []
        if len(condition) == 1:
            return [[h for h in unknowns.factors(part) if h not in initials] for part in parts]
        left += [h for h in unknowns.factors(min(parts, key=len)) if h not in initials and h not in left]
    return [left]


def prolonged(unknowns: Unknowns, ode: fmpq_mpoly, order: int) -> list[tuple[int, fmpq_mpoly]]:
    """The ODE and its derivatives up to an order, each with its highest derivative of the function."""
    steps = [(unknowns.jets[unknowns.order(ode)], ode)]
    for k in range(unknowns.order(ode) + 1, order + 1):
        steps.append((unknowns.jets[k], unknowns.derivative(steps[-1][1])))
    return steps


class _Splitting:
    """One decomposition. It stops at an ODE that `is_solvable`, whose solutions will be classified anyway."""

    def __init__(self, unknowns: Unknowns, is_solvable: Callable[[Chain], bool]) -> None:
        self.unknowns, self.is_solvable = unknowns, is_solvable

    def _with_an_ode(self, ode: fmpq_mpoly, others: Sequence[Either]) -> Iterator[Chain]:
        """The chains that hold an ODE. Each other ODE is reduced by it and its derivatives, to a lower rank or to zero.

        Only the simplest remainder is followed. To divide the remainders by each other would make them swell.
        """
        unknowns = self.unknowns
        if not others or unknowns.order(ode) < 0 or self.is_solvable(Chain(ode=ode)):
            yield Chain(ode=ode)
            return
        if max(len(g) for condition in ([ode], *others) for g in condition) > _LONGEST_ODE:
            raise TooLarge("the conditions grew too large to solve")
        steps = prolonged(unknowns, ode, max(unknowns.order(g) for condition in others for g in condition))
        initials = [factor for i, f in steps[:2] for factor in unknowns.factors(initial(f, i))]
        lower = [left for condition in others for left in _reduced(unknowns, condition, steps[::-1], initials)]
        if not lower:
            yield Chain(ode=ode)
            return
        yield from self.chains([min(lower, key=lambda condition: sum(map(len, condition)))])
        leader = steps[0][0]
        divisors = [initial(ode, leader), *([ode.discriminant(leader)] if ode.degrees()[leader] > 1 else [])]
        for divisor in divisors:
            yield from self.chains(_conditions(unknowns, [divisor]))

    def _with_a_leader(self, f: fmpq_mpoly, i: int, others: Sequence[Either]) -> Iterator[Chain]:
        """The chains in which a condition is solved for one parameter.

        The ODEs are left out. They are met again when the values of the parameters have been put in.
        """
        unknowns, lead = self.unknowns, initial(f, i)
        others = [condition for condition in others if not any(map(unknowns.is_an_ode, condition))]
        initials = unknowns.factors(lead)
        rest = [left for condition in others for left in _reduced(unknowns, condition, [(i, f)], initials)]
        yield from self._with_remainders(f, i, rest)
        tail = f - lead * f.context().gen(i) ** f.degrees()[i]
        yield from self.chains([*_conditions(unknowns, [lead, tail]), *others])

    def _with_remainders(self, f: fmpq_mpoly, i: int, remainders: Sequence[Either]) -> Iterator[Chain]:
        """A remainder that still holds the leader takes the place of f. If there is none, f is the top of the chain."""
        if not all(remainders):
            return
        if not (holding := [condition for condition in remainders if any(h.degrees()[i] > 0 for h in condition)]):
            lowers = (lower.equations for lower in self.chains(remainders))
            yield from (Chain(((i, f), *lower)) for lower in lowers if _remainder(initial(f, i), lower))
            return
        for h in min(holding, key=lambda condition: max((h.degrees()[i], len(h)) for h in condition)):
            others = [condition for condition in remainders if h not in condition]
            if h.degrees()[i] > 0:
                yield from self._with_a_leader(h, i, [[f], *others])
            else:
                yield from self._with_remainders(f, i, [[h], *others])

    def chains(self, conditions: Sequence[Either]) -> Iterator[Chain]:
        """Each factor of the easiest condition starts a branch. A condition without factors cannot be met."""
        if not conditions:
            yield Chain()
        if not conditions or not all(conditions):
            return
        for f in min(conditions, key=lambda condition: max(_leader(self.unknowns, f)[0] for f in condition)):
            others = [condition for condition in conditions if f not in condition]
            if self.unknowns.is_an_ode(f):
                yield from self._with_an_ode(f, others)
            else:
                yield from self._with_a_leader(f, _leader(self.unknowns, f)[1], others)


def chains(
    unknowns: Unknowns, polynomials: Sequence[fmpq_mpoly], is_solvable: Callable[[Chain], bool] = lambda ode: False
) -> list[Chain]:
    """Chains whose zeros include all values of the unknowns at which the polynomials are identically zero.

    >>> import sympy as sp
    >>> from ocsym.algebra.exact.field import Field
    >>> from ocsym.algebra.special.unknowns import Varied
    >>> a, b, x = sp.symbols("a b x")
    >>> unknowns = Unknowns(field := Field([a, b, x], [[x]]), Varied([a, b]))
    >>> found = chains(unknowns, [field((a - b) * x + a * (b - 1)).top])
    >>> sorted(str(sp.solve([*map(unknowns.expr, zeros.polynomials)])) for zeros in found)
    ['{a: 0, b: 0}', '{a: 1, b: 1}']
    """
    found = _Splitting(unknowns, is_solvable).chains(_conditions(unknowns, polynomials))
    return [*{chain.key: chain for chain in found}.values()]


def intersected(
    unknowns: Unknowns, chain: Chain, polynomial: fmpq_mpoly, is_solvable: Callable[[Chain], bool]
) -> list[Chain]:
    """Chains for the points of one chain at which a polynomial is identically zero.

    The leaders are eliminated from its simplest coefficient first. That mostly shows at once that there is none.
    """
    conditions = [*chain.polynomials, polynomial]
    with suppress(TooLarge):
        conditions.append(_resultants(min(unknowns.coefficients(polynomial), key=len), chain.equations))
    return chains(unknowns, conditions, is_solvable)


def obeys(inner: Chain, outer: Chain) -> bool:
    """Whether it is shown that the equations of the outer chain hold on the inner one."""
    return not any(_remainder(f, inner.equations) for f in outer.polynomials)


def lies_in(inner: Chain, outer: Chain) -> bool:
    """Whether the inner chain obeys the outer one, and is not where the initials of that vanish."""
    initials = (_resultants(initial(f, i), inner.equations) for i, f in outer.equations)
    return bool(outer.equations) and obeys(inner, outer) and all(initials)
