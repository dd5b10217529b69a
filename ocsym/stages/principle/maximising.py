"""The control that maximises H over the admissible set, as a formula in time, the states and the costates.

Controls that H does not couple are maximised one by one. On a line, the kinks cut the range into pieces. If H is
concave, its slope only falls, so the maximum is where the slope first becomes negative: at the left end of a piece, or
at a stationary point inside it. If H is convex, it is at the better end. An angle points along its coefficients.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, is_affine, is_trigonometric, standard
from ocsym.algebra.exact.functions import Angle, Signum
from ocsym.algebra.real.concavity import signature
from ocsym.algebra.real.inequalities import is_nonnegative, is_positive
from ocsym.algebra.real.kinks import breaks, domain, on_side, switches
from ocsym.algebra.real.zeros import Values, at, exponents_of_zero, is_finite
from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.maximiser import maximum, stationary_control
from ocsym.stages.pmp.system import blocks, derivative
from ocsym.stages.principle.signs import Facts, facts_of, lowest_terms, with_the_sign_of

Branches = list[tuple[sp.Expr, sp.Expr]]  # Each value is taken if its formula is the first that is negative.


@dataclass(frozen=True)
class Maximiser:
    """Each of `formulas` maximises H wherever each of `provided` is positive. At a tie, other values do too."""

    formulas: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    provided: Sequence[sp.Expr] = ()

    def __or__(self, other: "Maximiser") -> "Maximiser":
        provided = [*self.provided]
        for sign in other.provided:
            provided += [] if is_positive(sign, provided) else [sign]
        return Maximiser({**self.formulas, **other.formulas}, provided)


def _inequality(problem: Problem, negative: sp.Expr) -> sp.Rel:
    """negative < 0, with a lone term in the costates on the left if there is one."""
    rest, left = sp.expand_mul(negative).as_independent(*problem.costates, as_Add=True)
    if left == 0 or left.is_Add or rest.has(*problem.variables):
        rest, left = sp.S.Zero, negative
    if left.could_extract_minus_sign():
        return sp.Gt(-left, rest, evaluate=False)
    return sp.Lt(left, -rest, evaluate=False)


def _piecewise(problem: Problem, branches: Branches, otherwise: sp.Expr) -> sp.Expr:
    """The value of the first branch whose formula is negative. A jump between -b and b is written with signum."""
    kept: Branches = []
    for formula, value in branches:
        sign = with_the_sign_of(problem, formula, facts_of(problem))
        if sign == -1:
            otherwise = value
            break
        if not is_nonnegative(sign):
            kept.append((sign, value))
    if len(kept) == 1 and kept[0][1] == -otherwise:
        sign, value = kept[0]
        return value * Signum(-sign) if sign.could_extract_minus_sign() else otherwise * Signum(sign)
    return sp.Piecewise(*((value, _inequality(problem, sign)) for sign, value in kept), (otherwise, True))


def _clipped(value: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    below = sp.Min(high, value, evaluate=value.is_number) if high.is_finite is not False else value
    return sp.Max(low, below, evaluate=below.is_number) if low.is_finite is not False else below


class _OnALine:
    """The part h of H that holds one control u, between `low` and `high`."""

    def __init__(self, problem: Problem, h: sp.Expr, u: sp.Symbol, low: sp.Expr, high: sp.Expr) -> None:
        self.problem, self.h, self.u, self.low, self.high = problem, h, u, low, high
        self.slope = derivative(h, u)
        self.facts = [*facts_of(problem), *filter(is_finite, (u - low, high - u))]
        self.is_closed = is_finite(sp.Tuple(low, high))

    def at_an_end(self, expr: sp.Expr, end: sp.Expr) -> sp.Expr | None:
        """The value there, if the end is sure to lie in the domain of h, and the value to be finite."""
        inside = (at(g, {self.u: end}) for g in domain(standard(self.h)) if g.has(self.u))
        if not is_finite(end) or not all(is_nonnegative(g, self.problem.positive) for g in inside):
            return None
        if not all(is_positive(e, self.facts) for e in exponents_of_zero(expr, {self.u: end})):
            return None
        return value if is_finite(value := at(expr, {self.u: end})) else None

    def switching(self) -> sp.Expr | None:
        """A formula free of u that has the sign of the slope on the whole range, if there is one."""
        sign = with_the_sign_of(self.problem, self.slope, self.facts)
        is_smooth = signature(self.h, [self.u], self.facts) is not None
        return sign if is_smooth and not sign.has(self.u) else None

    def stationary(self) -> Maximiser | None:
        """The stationary point, if h is concave under some signs. If the terms of the slope with u have one
        sign, the others must have the opposite one.
        """
        problem, u = self.problem, self.u
        rest, varying = self.slope.as_independent(u, as_Add=True)
        sign = with_the_sign_of(problem, varying, self.facts)
        opposed = (
            [with_the_sign_of(problem, -sign * rest, self.facts)] if sign.is_number and varying.diff(u).has(u) else []
        )
        if any(e.is_number for e in opposed):
            opposed = []
        alone = replace(
            problem, controls=[u], bounds={u: (self.low, self.high)}, positive=[*problem.positive, *opposed]
        )
        root, _ = stationary_control(alone, [self.slope])
        if not root or (provided := maximum(alone, self.h, [self.slope], root).provided) is None:
            return None
        return Maximiser(root, [*provided, *opposed])

    def walk(self) -> tuple[Branches, sp.Expr, list[sp.Expr]] | None:
        """If h is concave: the branches for a maximum before the right end, the value otherwise, and what they need."""
        u, low, high = self.u, self.low, self.high
        if (sign := self.switching()) is not None and not self.slope.has(u):
            if self.is_closed:
                return [(sign, low)], high, []
            return ([], low, [-sign]) if is_finite(low) else ([], high, [sign])
        if (found := self.stationary()) is None:
            return None
        root, provided = found.formulas[u], [*found.provided]
        first, last = (self.at_an_end(self.slope, end) for end in (low, high))
        branches = [] if first is None else [(first, low)]
        if last is not None:  # The root is used only where the slope has passed zero before the end.
            implied = [with_the_sign_of(self.problem, -last, self.facts), *self.facts]
            provided = [e for e in provided if not (e.has(*self.problem.costates) and is_positive(e, implied))]
            return [*branches, (last, root)], high, provided + self._exists(root, first is None, False, [-last])
        return branches, root, provided + self._exists(root, first is None, True, [])

    def _exists(self, root: sp.Expr, may_be_too_low: bool, may_be_too_high: bool, given: Facts) -> list[sp.Expr]:
        """What must be positive for the root to be admissible, where no slope at an end can tell."""
        if not may_be_too_low and not may_be_too_high:
            return []
        if not self.slope.diff(self.u).has(self.u):
            return []
        gaps = [self.u - self.low] if may_be_too_low else []
        gaps += [self.high - self.u] if may_be_too_high else []
        gaps += [g for g in domain(standard(self.h)) if g.has(self.u)]
        inside = [*domain(standard(root)), *(at(gap, {self.u: root}) for gap in gaps if is_finite(gap))]
        needed: list[sp.Expr] = []
        for gap in inside:
            sign = with_the_sign_of(self.problem, gap, [*facts_of(self.problem), *given, *needed])
            needed += [] if sign == 1 or is_nonnegative(sign, [*self.facts, *needed]) else [sign]
        return needed

    def better_end(self) -> sp.Expr | None:
        """The branch formula that is negative where the lower end is the better one."""
        first, last = (self.at_an_end(self.h, end) for end in (self.low, self.high))
        return None if first is None or last is None else last - first

    def if_not_concave(self) -> sp.Expr | None:
        """The maximiser if h is monotone, convex, or a parabola that may open either way."""
        problem, u, gain = self.problem, self.u, self.better_end()
        signs = signature(self.h, [u], self.facts)
        if gain is None or signs is None:
            return None
        if (sign := self.switching()) is not None:
            return _piecewise(problem, [(sign, self.low)], self.high)
        if is_nonnegative(signs[0], self.facts):
            return _piecewise(problem, [(gain, self.low)], self.high)
        curvature = self.slope.diff(u)
        if curvature.has(u) or not signs[0].has(*problem.costates, *problem.variables):
            return None
        vertex = _clipped(lowest_terms(problem, u - self.slope / curvature), self.low, self.high)
        return _piecewise(problem, [(curvature, vertex), (gain, self.low)], self.high)

    def maximiser(self) -> Maximiser | None:
        if (formula := self.if_not_concave()) is not None:
            return Maximiser({self.u: formula})
        if not self.slope.has(self.u) and not is_finite(self.low) and not is_finite(self.high):
            return None
        if self.slope.has(self.u) and not self.slope.diff(self.u).has(self.u) and (found := self.stationary()):
            return Maximiser({self.u: _clipped(found.formulas[self.u], self.low, self.high)}, found.provided)
        if (walked := self.walk()) is None:
            return None
        return Maximiser({self.u: _piecewise(self.problem, walked[0], walked[1])}, walked[2])


def _with_kinks(line: _OnALine) -> Maximiser | None:
    """The walk over all pieces, if the kinks are at known places in a known order, and the slope falls at each."""
    problem, u, facts = line.problem, line.u, facts_of(line.problem)
    kinks = {
        g: sp.expand(u - g / g.diff(u))
        for g in switches(line.h)
        if g.has(u) and is_affine(g, u) and g.diff(u).is_number
    }
    if any(step.has(u) for step in line.h.atoms(Signum)) or len(kinks) < sum(g.has(u) for g in switches(line.h)):
        return None

    def precedes(a: sp.Expr, b: sp.Expr) -> bool:
        return bool(a == -sp.oo or b == sp.oo or (is_finite(b - a) and is_positive(b - a, facts)))

    places = {*kinks.values()}
    ends = [line.low, *sorted(places, key=lambda k: sum(precedes(other, k) for other in places)), line.high]
    if not all(precedes(a, b) for a, b in pairwise(ends)):
        return None
    pieces = []
    for k, (low, high) in enumerate(pairwise(ends)):
        h = line.h
        for g, place in kinks.items():
            h = on_side(h, g, sp.sign(g.diff(u)) * (1 if ends.index(place) <= k else -1))
        pieces.append(_OnALine(problem, h, u, low, high))
    falls = [a.at_an_end(a.slope - b.slope, a.high) for a, b in pairwise(pieces)]
    walks = [piece.walk() for piece in pieces]
    if not all(walks) or None in falls:
        return None
    signs = [with_the_sign_of(problem, fall, facts) for fall in falls]
    if any(sign == -1 or sign.has(*problem.costates) for sign in signs):
        return None
    branches = [branch for walk in filter(None, walks) for branch in walk[0]]
    provided = [*(sign for sign in signs if not sign.is_number), *(e for walk in filter(None, walks) for e in walk[2])]
    last = [*filter(None, walks)][-1][1]
    return Maximiser({u: _piecewise(problem, branches, last)}, provided)


def _wave(problem: Problem, h: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """a, b and c with h = a*cos(u) + b*sin(u) + c, if it has that form and is not just c."""
    if not is_trigonometric(h, u) or h.diff(u) == 0 or lowest_terms(problem, h.diff(u, 3) + h.diff(u)) != 0:
        return None
    a, b = (lowest_terms(problem, at(e, {u: sp.S.Zero})) for e in (-h.diff(u, 2), h.diff(u)))
    return a, b, lowest_terms(problem, at(h, {u: sp.S.Zero}) - a)


def _direction(problem: Problem, a: sp.Expr, b: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The best angle in its range, and the amplitude if any angle is admissible. A positive factor is left out."""
    common = sp.gcd(sp.together(a), sp.together(b))
    positive = sp.Mul(*(f for f in sp.Mul.make_args(sp.factor(common)) if is_positive(f, facts_of(problem))))
    a, b = (lowest_terms(problem, e / positive) for e in (a, b))
    if sp.Tuple(a, b).has(*problem.controls):
        return None
    low, high = problem.bounds.get(u, (-sp.oo, sp.oo))
    amplitude = positive * sp.sqrt(a**2 + b**2)
    if all(not is_finite(gap) or is_nonnegative(gap, problem.positive) for gap in (-sp.pi - low, high - sp.pi)):
        return Angle(b, a), amplitude
    if not is_finite(sp.Tuple(low, high)):
        return None
    middle, half = (low + high) / 2, (high - low) / 2
    turned = Angle(b * sp.cos(middle) - a * sp.sin(middle), a * sp.cos(middle) + b * sp.sin(middle))
    if is_nonnegative(half - sp.pi, problem.positive):
        return middle + turned, amplitude
    return middle + _clipped(turned, -half, half), sp.nan


def of_a_block(problem: Problem, h: sp.Expr, controls: Sequence[sp.Symbol]) -> Maximiser | None:
    """The maximiser of some controls that H couples.

    An angle goes first, and leaves its amplitude in H. Other coupled controls need an open, concave problem.
    """
    for u in controls:
        if (wave := _wave(problem, h, u)) and (best := _direction(problem, wave[0], wave[1], u)):
            if not (others := [v for v in controls if v != u]):
                return Maximiser({u: best[0]})
            rest = of_all(problem, best[1] + wave[2], others) if is_finite(best[1]) else Maximiser()
            return Maximiser({u: best[0]}) | rest
    if len(controls) == 1:
        line = _OnALine(problem, h, controls[0], *problem.bounds.get(controls[0], (-sp.oo, sp.oo)))
        if breaks(h, controls, line.facts):
            return None
        found = _with_kinks(line) if any(kink.has(*controls) for kink in h.atoms(*ROUGH)) else line.maximiser()
        return None if found and found.formulas[line.u].has(sp.I) else found  # A reader would take the real root.
    if any(u in problem.bounds for u in controls):
        return None
    alone, slopes = replace(problem, controls=controls, bounds={}), [derivative(h, u) for u in controls]
    roots: Values = stationary_control(alone, slopes)[0]
    provided = maximum(alone, h, slopes, roots).provided if len(roots) == len(controls) else None
    return None if provided is None else Maximiser(roots, provided)


def of_all(problem: Problem, H: sp.Expr, controls: Sequence[sp.Symbol]) -> Maximiser:
    found = Maximiser()
    for block, part in blocks(H, controls):
        with suppress(InputError, TooLarge):  # What is beyond exact arithmetic gets no formula.
            found |= (part != 0 and of_a_block(problem, part, block)) or Maximiser()
    return found
