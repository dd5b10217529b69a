"""Signs that are proved, for all real values at which some given expressions are positive.

The signs of a product follow from those of its factors, and those of a sum from its terms if they agree. Two changes
bring most questions to that form. Each name that the facts confine to a range is written in a new positive one, as
a = 1 + p for a > 1. And a sum whose terms disagree is factored, or has its square completed.

The answer is the set of signs that could not be ruled out, so a failure to prove is never mistaken for a disproof.
An expression is judged only where it is defined and real.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ocsym.algebra.exact.atoms import ROUGH, denominators, is_affine
from ocsym.algebra.exact.functions import Absolute, Signum, ordered
from ocsym.algebra.exact.witnesses import Witness

Signs = frozenset[int]
ANY, POSITIVE, NONNEGATIVE = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0, 1})

_KEEP_THE_SIGN = (Signum, sp.atan, sp.asin, sp.sinh, sp.tanh, sp.asinh, sp.atanh)
# The greatest absolute value of each bounded function.
_AMPLITUDES = {sp.sin: 1, sp.cos: 1, sp.tanh: 1, Signum: 1, sp.atan: sp.pi / 2, sp.asin: sp.pi / 2}
_LARGE = 60  # Terms times letters, of a polynomial that is left to FLINT to factor.
_LONGEST = 150  # Operations in a sum that is still rewritten. Longer ones cost much, and rarely yield a proof.
_HIGHEST_POWER = 24  # SymPy factors densely, so a sum with a higher power, or a root of higher order, is left as it is.
_TRIALS, _SIGN_BITS = 16, 3  # The points that are tried first, and the bits of their number that give the signs.
_REWRITINGS = 4  # How often in succession a sum is rewritten.


def possible_signs(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> Signs:
    """The signs, among -1, 0 and 1, that the expression may have where each of `positive` is positive.

    >>> a = sp.Symbol("a")
    >>> sorted(possible_signs(a**2 - a, [a, 1 - a]))
    [-1]
    """
    return _possible_signs(expr, tuple(positive))


def is_positive(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> bool:
    return possible_signs(expr, positive) <= POSITIVE


def is_nonnegative(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> bool:
    return possible_signs(expr, positive) <= NONNEGATIVE


def is_nonzero(expr: sp.Expr, positive: Iterable[sp.Expr] = ()) -> bool:
    return 0 not in possible_signs(expr, positive)


@lru_cache(maxsize=10_000)
def is_factorable(expr: sp.Expr) -> bool:
    """Whether SymPy's polynomial arithmetic can be trusted to return soon."""
    exponents = [power.as_base_exp()[1] for power in expr.atoms(sp.Pow, sp.exp)]
    numbers = [term.as_coeff_Mul()[0] for exponent in exponents for term in sp.Add.make_args(exponent)]
    is_low = all(abs(number.p) <= _HIGHEST_POWER >= number.q for number in numbers if number.is_Rational)
    return is_low and expr.count_ops() <= _LONGEST


@lru_cache(maxsize=10_000)
def in_factors(expr: sp.Expr) -> sp.Expr:
    """The expression as a product of irreducible factors.

    A long sum goes to FLINT, because SymPy's random method now and then takes minutes on one in many letters.
    """
    top, bottom = sp.together(expr).as_numer_denom()
    polynomial = top.as_poly() if expr.is_Add and not top.is_number else None
    if (
        polynomial is None
        or polynomial.length() * len(polynomial.gens) < _LARGE
        or polynomial.domain not in (sp.ZZ, sp.QQ)
    ):
        return sp.factor(expr)
    terms = {powers: fmpq(c.p, c.q) for powers, c in polynomial.terms()}
    number, parts = fmpq_mpoly_ctx.get(("v", len(polynomial.gens))).from_dict(terms).factor()

    def written(part: fmpq_mpoly) -> sp.Expr:
        coefficients = {tuple(map(int, powers)): sp.Rational(int(c.p), int(c.q)) for powers, c in part.terms()}
        return sp.Poly.from_dict(coefficients, *polynomial.gens).as_expr()

    return (
        sp.Rational(int(number.p), int(number.q))
        * sp.Mul(*(written(f) ** int(k) for f, k in parts))
        / sp.factor(bottom)
    )


@lru_cache(maxsize=10_000)
def _possible_signs(expr: sp.Expr, positive: tuple[sp.Expr, ...]) -> Signs:
    signs = _Prover(positive).signs(expr)
    if len(signs) == 1:
        return signs
    chart, facts = _chart(positive)
    if not expr.has(*chart):
        return signs
    return signs & _Prover(facts).signs(expr.xreplace(chart))


# Ranges of names


def ends_of(name: sp.Symbol, facts: Iterable[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The lower and the upper bounds that the facts put on a name, the tightest number first."""
    lower: list[sp.Expr] = []
    upper: list[sp.Expr] = []
    for fact in facts:
        slope = fact.diff(name)
        if slope.is_number and slope.is_nonzero and not (end := sp.expand_mul(name - fact / slope)).has(name):
            (lower if slope.is_positive else upper).append(end)
    lower.sort(key=lambda end: -end if end.is_comparable else sp.oo)
    upper.sort(key=lambda end: end if end.is_comparable else sp.oo)
    return lower, upper


@lru_cache(maxsize=1000)
def _chart(positive: tuple[sp.Expr, ...]) -> tuple[dict[sp.Symbol, sp.Expr], tuple[sp.Expr, ...]]:
    """The bounded names in terms of new positive ones, and the facts in those terms.

    A name can take in one bound on each side, so the names that have no more than that go first.
    """
    chart: dict[sp.Symbol, sp.Expr] = {}
    facts, names = list(positive), ordered(sp.Tuple(*positive).free_symbols)
    while ranges := {name: ends for name in names if any(ends := ends_of(name, facts))}:
        name = min(ranges, key=lambda name: max(map(len, ranges[name])))
        (lower, upper), new = ranges[name], sp.Dummy(positive=True)
        if lower and upper:
            value = (lower[0] + upper[0] * new) / (1 + new)
            facts.append(upper[0] - lower[0])
        else:
            value = lower[0] + new if lower else upper[0] - new
        chart = {old: e.xreplace({name: value}) for old, e in chart.items()} | {name: value}
        facts = [fact.xreplace({name: value}) for fact in facts]
        names.remove(name)
    return chart, tuple(facts)


# The rules


def _of_product(factors: Iterable[Signs]) -> Signs:
    result = POSITIVE
    for signs in factors:
        result = frozenset(a * b for a in result for b in signs)
    return result


def _of_sum(terms: Sequence[Signs]) -> Signs:
    strict = frozenset().union(*terms) - {0}
    if len(strict) == 2:
        return ANY
    return strict | {0} if all(0 in signs for signs in terms) else strict


def _between(first: Signs, last: Signs) -> Signs:
    """The signs of a linear function, from those at the two ends of its range."""
    return ANY if {-1, 1} <= first | last else first | last


def completed_square(expr: sp.Expr, letter: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """a, b and c with expr = a*b^2 + c, if it is quadratic in the letter. Then a and c are free of it."""
    stand_in = sp.Dummy()
    polynomial = expr.xreplace({letter: stand_in}).as_poly(stand_in)
    if polynomial is None or polynomial.degree() != 2:
        return None
    a, b, c = polynomial.all_coeffs()
    return a, letter + sp.cancel(b / (2 * a)), sp.cancel(c - b**2 / (4 * a))


class _Prover:
    """The rules, under one list of facts. A fact is recognised up to a numeric factor."""

    def __init__(self, positive: Iterable[sp.Expr]) -> None:
        self.facts = [*positive]
        self.known: dict[sp.Expr, Signs] = {}
        for fact in self.facts:
            primitive = fact.as_content_primitive()[1]
            self.known |= {primitive: POSITIVE, -primitive: frozenset({-1})}

    def signs(self, expr: sp.Expr, rewritings: int = _REWRITINGS) -> Signs:
        if expr.is_number:
            sign = Witness(0).sign(expr)
            return frozenset({sign}) if sign or expr == 0 else ANY
        if known := self.known.get(expr.primitive()[1] if expr.is_Add else expr):
            return known
        if expr.is_Symbol:
            return POSITIVE if expr.is_positive else ANY
        if expr.is_Mul:
            return _of_product(self.signs(factor, rewritings) for factor in expr.args)
        if expr.is_Add:
            return self._of_terms(expr, rewritings)
        if expr.is_Pow:
            return self._of_power(self.signs(expr.base, rewritings), expr.exp)
        if isinstance(expr, sp.exp | sp.cosh):
            return ANY if expr.has(sp.I) else POSITIVE
        if isinstance(expr, Absolute):
            return frozenset(map(abs, self.signs(expr.args[0], rewritings)))
        if isinstance(expr, _KEEP_THE_SIGN):
            return self.signs(expr.args[0], rewritings)
        if isinstance(expr, sp.log):
            return self.signs(expr.args[0] - 1, rewritings)
        return ANY

    @staticmethod
    def _of_power(base: Signs, exponent: sp.Expr) -> Signs:
        if not exponent.is_integer and 1 not in base and -1 in base:  # As (-1)^n, which is real only now and then.
            return ANY
        signs = base if exponent.is_odd else frozenset(map(abs, base))
        return (signs - {0} or ANY) if exponent.is_negative else signs

    def _of_terms(self, expr: sp.Add, rewritings: int) -> Signs:
        signs = _of_sum([self.signs(term, rewritings) for term in expr.args])
        if len(signs) > 1 and rewritings and is_factorable(expr):
            for other in self._rewritten(expr, rewritings - 1):
                signs &= other
                if len(signs) <= 1:
                    break
        return signs or ANY

    def _takes_both_signs(self, expr: sp.Expr) -> bool:
        """Whether a few points show that. It is far cheaper than to try every rule in vain."""
        free = [name for name in ordered(expr.free_symbols) if not name.is_positive and name not in self.known]
        seen = set()
        for draw in range(_TRIALS):
            negative = frozenset(name for k, name in enumerate(free) if draw >> (k % _SIGN_BITS) & 1)
            point = Witness(draw, negative)
            if (sign := point.sign(expr)) and sign not in seen and all(point.sign(f) > 0 for f in self.facts):
                seen.add(sign)
            if len(seen) == 2:
                return True
        return False

    def _rewritten(self, expr: sp.Add, rewritings: int) -> Iterator[Signs]:
        """The possible signs of a sum, by each other way to write it."""
        takes_both = self._takes_both_signs(expr)
        if takes_both and not expr.has(*ROUGH) and not denominators(expr):
            return  # It is continuous, and so no rule could rule out a zero either.
        factored = in_factors(expr)
        if factored != expr:
            yield self.signs(factored, rewritings)
            if not factored.is_Add:
                return
        names = ordered(expr.free_symbols)
        if len(names) == 1 and (polynomial := expr.as_poly(*names)) and polynomial.domain.is_Numerical:
            if polynomial.domain.is_Exact and not expr.has(sp.I) and not polynomial.count_roots():
                yield self.signs(polynomial.LC())
            return
        for fact, sign in self.known.items():  # A fact, plus a rest that agrees with it.
            if fact.is_Add and len(sp.Add.make_args(expr - fact)) < len(expr.args) - 1:
                yield _of_sum([sign, self.signs(expr - fact, 0)])
        for bounded in ordered(expr.atoms(*_AMPLITUDES))[:1]:
            stand_in, amplitude = sp.Dummy(), _AMPLITUDES[bounded.func]
            line = expr.xreplace({bounded: stand_in})
            if is_affine(line, stand_in):
                yield _between(*(self.signs(line.subs(stand_in, end), rewritings) for end in (-amplitude, amplitude)))
        for call in ordered(expr.atoms(sp.cosh))[:1]:  # It is at least 1.
            yield self.signs(sp.expand_mul(expr.xreplace({call: 1 + sp.Dummy() ** 2})), rewritings)
        for name in names:
            if square := completed_square(expr, name):
                a, _, c = square
                yield _of_sum([self.signs(a, rewritings) | {0}, self.signs(c, rewritings)])
                break
