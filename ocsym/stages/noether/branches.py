"""All the ways in which a normal extremal can go on for a while, and whether a function vanishes on each.

An arc lies in one piece of the control set, and there dH/du = 0. What holds along an arc has a derivative that holds
too, so each condition is solved for one unknown, and its derivative becomes a further condition (Dirac's algorithm).
The rates of the controls are unknowns like the others. When no condition is left, the other unknowns are free, and
an arc passes through each of their values. That is a *branch*.

The branches cover all arcs, because no case is dropped. Each factor of a condition starts a branch. So does each
divisor, which might vanish along the whole arc. A condition that cannot be solved is kept, and marks its branch.

At a kink abs(g) = s*g, and s is one more unknown: (s^2 - 1)*g = 0, s*g >= 0 and s^2 <= 1. So an arc is on one side of
the kink, or else slides along it. A signum that only the user's formula has is no such unknown: it is 0 on its step.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, denominators, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import Scalar, are_proportional, size
from ocsym.algebra.exact.functions import Signum, definitions_in, ordered
from ocsym.algebra.exact.witnesses import witnesses
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import breaks, domain, on_side, switches
from ocsym.algebra.real.zeros import Solver, Values, at, exponents_of_zero, is_finite, joined
from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import Piece, control_set, keeps
from ocsym.stages.pmp.system import derivative

_MOST_STEPS = 400  # Conditions that are solved in one piece. The branches that are then left stay unsolved.
_MOST_UNSOLVED = 2  # Conditions that are differentiated although they could not be solved.
_LONGEST_UNSOLVED = 200  # Operations in such a condition. Each derivative is several times as long.
_TRIALS = 8  # Points at which a function of time and the parameters must show that it is not zero.


class Flow:
    """The motion of the normal extremals in one piece of the control set, force included.

    `formulas` are those that will be asked about. Their kinks get a sign each, as those of the data do.
    """

    def __init__(self, problem: Problem, piece: Piece, formulas: Sequence[sp.Expr]) -> None:
        self.problem, self.piece, self.controls = problem, piece, control_set(problem)
        self.free = [u for u in problem.controls if u not in piece.values]
        self.force = [self.on_piece(f) for f in problem.ncf or [sp.S.Zero] * len(problem.states)]
        self.held = held = sp.Tuple(*piece.data, *self.force, *map(self.on_piece, formulas))
        self.signs = {g: sp.Dummy(f"signum {k}") for k, g in enumerate(switches(held))}
        in_the_motion = sp.Tuple(*piece.data, *self.force).atoms(Signum)
        self.steps = {g: sp.Dummy("step") for g in self.signs if held.has(Signum(g)) and Signum(g) not in in_the_motion}
        self.rates = {v: sp.Dummy(f"{v.name}'") for v in (*self.free, *self.signs.values())}
        self.unknowns = [*self.rates.values(), *problem.costates, *self.free, *self.signs.values(), *problem.states]
        self.hamiltonian = sp.Add(*map(sp.Mul, (*problem.costates, -1), piece.data))
        # A bounded wave can be solved only where it equals a number. Leaving its bounds out loses no arc.
        box = [gap for gap in self.controls.margins if not any(map(self.controls.is_periodic, gap.free_symbols))]
        inside = (*self.controls.admissible, *self.controls.domain_ends, *box, *domain(held), *piece.exponents)
        facts = (self.smooth(at(fact, piece.values)) for fact in inside)
        self.positive = [fact for fact in dict.fromkeys(facts) if fact != 0 and is_finite(fact)]

    def on_piece(self, expr: sp.Expr) -> sp.Expr:
        there = at(standard(expr), self.piece.values)
        return self.controls.explicit(there) if is_finite(there) else there

    def literally(self, formula: sp.Expr) -> sp.Expr:
        """A formula of the user's on the piece, with a name for each of its own signums."""
        return self.on_piece(formula).xreplace({Signum(g): step for g, step in self.steps.items()})

    def smooth(self, expr: sp.Expr) -> sp.Expr:
        """The expression with a sign s for each kink and jump, and with H written out."""
        expr = expr.xreplace({self.problem.names.energy: self.hamiltonian})
        for g, sign in reversed(self.signs.items()):
            expr = on_side(expr, g, sign)
        return expr

    @cached_property
    def velocity(self) -> Values:
        """The derivative along an arc of time, the states, the costates, H, the controls and the signs."""
        problem, H, phi = self.problem, self.hamiltonian, self.piece.data[:-1]
        adjoint = (f - derivative(H, x) for x, f in zip(problem.states, self.force))
        power = derivative(H, problem.time) + sp.Add(*map(sp.Mul, self.force, phi))
        states, costates = dict(zip(problem.states, phi)), dict(zip(problem.costates, adjoint))
        return {problem.time: sp.S.One, **states, **costates, problem.names.energy: power, **self.rates}

    def rate(self, expr: sp.Expr) -> sp.Expr:
        """The derivative along an arc. That of a function which an ODE defines comes from that ODE."""
        rate = sp.Add(*(derivative(expr, z) * rate for z, rate in self.velocity.items()))
        return standard(rate) if definitions_in(rate) else rate

    def repeats(self, v: sp.Symbol, period: sp.Expr) -> bool:
        return keeps(self.held, {v: v + period})

    def _pressure(self) -> Iterator[sp.Expr]:
        """For each control on a bound, the slope of H outwards, which cannot be negative."""
        H = self.controls.hamiltonian
        for u, value in self.piece.values.items():
            if value in self.controls.ends.get(u, ()) and not any(kink.has(u) for kink in H.atoms(*ROUGH)):
                exponents = exponents_of_zero(derivative(H, u), self.piece.values)
                slope = self.on_piece(derivative(H, u))
                if is_finite(slope) and all(is_positive(exponent, self.positive) for exponent in exponents):
                    yield self.smooth(slope if value == self.problem.bounds[u][1] else -slope)

    def start(self) -> "Branch":
        """The whole piece, with its conditions still to be solved. To slide along an edge is another piece."""
        conditions = [self.smooth(derivative(self.hamiltonian, u)) for u in self.free]
        closed = [*self._pressure()]
        for g, sign in self.signs.items():
            is_a_kink_in_the_controls = g.has(*self.free) and g in switches(self.piece.data)
            is_an_edge = is_a_kink_in_the_controls and not self.controls.vanishes_at_special_states(g)
            conditions.append((sign**2 - 1) * (1 if is_an_edge else self.smooth(g)))
            closed += [sign * self.smooth(g), 1 - sign**2]
        poles = map(self.smooth, denominators(self.held))
        return Branch(self, {}, tuple(conditions), divisors=tuple(dict.fromkeys(poles)), closed=tuple(closed))


@dataclass(frozen=True)
class Branch:
    """Arcs on which some unknowns have `values`, and on which `pending` and `unsolved` vanish too.

    `solved` are the conditions that gave the values, `divisors` are not zero, and `closed` are not negative. The signs
    of `taken` were assumed, to give roots their values. A branch is *exceptional* if a divisor was set to zero on the
    way to it, and the first such is its `vanishing_divisor`.
    """

    flow: Flow
    values: Values
    pending: tuple[sp.Expr, ...]
    solved: tuple[sp.Expr, ...] = ()
    unsolved: tuple[sp.Expr, ...] = ()
    divisors: tuple[sp.Expr, ...] = ()
    closed: tuple[sp.Expr, ...] = ()
    taken: tuple[sp.Expr, ...] = ()
    vanishing_divisor: sp.Expr | None = None

    def field(self, *expressions: sp.Expr) -> Field:
        problem, flow = self.flow.problem, self.flow
        tiers = ([*flow.rates.values()], problem.costates, [*flow.rates], problem.states, [problem.time])
        names = ordered(sp.Tuple(*expressions).free_symbols)
        return Field([*expressions, *names], tiers, problem.positive)

    @cached_property
    def facts(self) -> list[sp.Expr]:
        """What is positive here."""
        return [e for fact in self.flow.positive if is_finite(e := at(fact, self.values)) and not e.is_number]

    def is_zero(self, expr: sp.Expr) -> bool:
        try:
            return bool(expr == 0 or (not expr.is_Atom and not self.field(expr)(expr)))
        except InputError:
            return False

    def is_empty(self) -> bool:
        """Whether the values are shown to leave no arc here, or none that another branch does not have."""
        known = [fact for fact in self.flow.positive if not fact.has(*self.values)]

        def changed(expressions: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
            for expr in expressions:
                if expr.has(*self.values) and is_finite(value := at(expr, self.values)):
                    yield value

        return (
            any(is_nonnegative(-fact, known) for fact in changed(self.flow.positive))
            or any(is_positive(-gap, known) for gap in changed(self.closed))
            or any(map(self.is_zero, changed(self.divisors)))
        )

    def factored(self, expr: sp.Expr) -> tuple["Branch", Field, list[Scalar] | None]:
        """The factors of an expression here, or None if it is zero; in their field, and with the signs that it took.

        It raises an InputError if the expression is undefined.
        """
        value, *unsolved = there = at(sp.Tuple(expr, *self.unsolved), self.values)
        if not is_finite(value):
            raise InputError("an expression is undefined along some extremals")
        field = self.field(*filter(is_finite, there))
        real = [*self.facts, *domain(sp.Tuple(*self.values.values()))]
        taken = (e for e in field.taken if e not in self.taken and not is_nonnegative(e, real))
        branch = replace(self, taken=(*self.taken, *taken))
        if not field(value):
            return branch, field, None
        factors = [factor for factor, power in field.factor(field(value)) if power > 0]
        zeros = [a for condition in filter(is_finite, unsolved) if (a := field(condition))]
        return branch, field, None if any(are_proportional(f, a) for f in factors for a in zeros) else factors

    def _solved(self, condition: sp.Expr, zero: Values) -> list["Branch"]:
        """This branch with the values of `zero` put in, or nothing if no arc remains.

        For v = value to last, the rate of v - value must vanish: that is a new condition. What was unsolved is tried
        again.
        """
        flow = self.flow
        lasting = [flow.smooth(flow.rate(v - value)) for v, value in zero.items() if v not in flow.rates.values()]
        branch = replace(
            self,
            values=joined(self.values, zero),
            pending=(*self.pending, *self.unsolved, *lasting),
            solved=(*self.solved, condition),
            unsolved=(),
        )
        return [] if branch.is_empty() else [branch]

    def _unsolved(self, condition: sp.Expr) -> list["Branch"]:
        """This branch with a condition that could not be solved, and with its derivative, which may yet be.

        A chain of derivatives that are not solved must end somewhere, so a long or late one is not differentiated.
        """
        is_short = len(self.unsolved) < _MOST_UNSOLVED and condition.count_ops() <= _LONGEST_UNSOLVED
        goes_on = is_short and not condition.has(*self.flow.rates.values())
        lasting = [self.flow.smooth(self.flow.rate(condition))] if goes_on else []
        return [replace(self, pending=(*self.pending, *lasting), unsolved=(*self.unsolved, condition))]

    def _where_linear(self, field: Field, factor: Scalar, slopes: dict[sp.Symbol, Scalar]) -> list["Branch"]:
        """The factor is slope*v + rest, for each v. Either v = -rest/slope, or both the slope and the rest vanish."""
        safe = [v for v, slope in slopes.items() if not self._may_vanish(field.expr(slope))]
        v = safe[0] if safe else min(slopes, key=lambda v: size(slopes[v]))
        slope, rest = field.expr(slopes[v]), factor - slopes[v] * field(v)
        value = {v: field.expr(-rest / slopes[v])}
        if safe:
            return self._solved(field.expr(factor), value)
        generic = replace(self, divisors=(*self.divisors, slope))._solved(field.expr(factor), value)
        return [*generic, replace(self._excepted(slope), pending=(slope, field.expr(rest), *self.pending))]

    def _excepted(self, divisor: sp.Expr) -> "Branch":
        return replace(self, vanishing_divisor=divisor) if self.vanishing_divisor is None else self

    def _may_vanish(self, expr: sp.Expr) -> bool:
        """Whether a factor may vanish along an arc. A function of time and parameters does not, unless it is
        identically 0.
        """
        if expr.has(*self.flow.unknowns):
            return not is_nonzero(expr, self.facts)
        if breaks(expr, [self.flow.problem.time], self.facts):  # It may vanish on one side of a break only.
            return True
        return not any(point.sign(expr) for point in islice(witnesses(domain(expr)), _TRIALS))

    def _where(self, field: Field, factor: Scalar) -> list["Branch"]:
        """The branches on which one irreducible factor vanishes. A rate is solved for before any other unknown."""
        flow, condition, present = self.flow, field.expr(factor), field.symbols(factor)
        if not self._may_vanish(condition):
            return []
        unknowns = [v for v in flow.rates.values() if v in present] or [v for v in flow.unknowns if v in present]
        slopes = {v: field.derive(factor, v) for v in unknowns}
        linear = {v: a for v, a in slopes.items() if a and v not in field.symbols(a, factor - a * field(v))}
        if linear:
            return self._where_linear(field, factor, linear)
        zeros = Solver(unknowns, self.facts, flow.repeats).zeros(condition)
        if not unknowns or not zeros.complete:
            return self._unsolved(condition)
        return [branch for zero in zeros.found for branch in self._solved(condition, zero)]

    def parts(self) -> list["Branch"]:
        """The branches into which the first pending condition divides this one, the generic ones first."""
        condition, rest = self.pending[0], replace(self, pending=self.pending[1:])
        try:
            rest, field, factors = rest.factored(condition)
            if factors is None:
                return [rest]
            rates = self.flow.rates.values()
            fixes_a_rate = not field.symbols(*factors).isdisjoint(rates)
            branches = []
            for factor in sorted(factors, key=size, reverse=True):
                is_a_divisor = fixes_a_rate and field.symbols(factor).isdisjoint(rates)
                branches += (rest._excepted(field.expr(factor)) if is_a_divisor else rest)._where(field, factor)
            return branches
        except (InputError, TooLarge):
            return [replace(rest, unsolved=(*rest.unsolved, condition))]

    def with_steps(self) -> "Branch":
        """This branch with the value of each signum of the formula, which is known once every condition is solved."""
        flow, steps = self.flow, {}
        for g, step in flow.steps.items():
            side = self.values.get(flow.signs[g])
            if self.is_zero(at(flow.smooth(g), self.values)):
                steps[step] = sp.S.Zero
            elif side in (1, -1):
                steps[step] = side
        return replace(self, values=self.values | steps)

    def squeezed(self) -> "Branch":
        """This branch with a further condition, if two of `closed` have opposite signs: one must then vanish."""
        gaps = [gap for e in self.closed if is_finite(gap := at(e, self.values)) and not self.is_zero(gap)]
        products = (a * b for a, b in combinations(gaps, 2) if is_nonnegative(-a * b, self.facts))
        return replace(self, pending=tuple(islice(products, 1)))


def leaves(flow: Flow, expr: sp.Expr) -> Iterator[tuple[Branch, bool]]:
    """Branches that cover all arcs, each with whether the expression is shown to vanish on it. Exceptions come last.

    A branch is divided only as long as the expression does not vanish on it.
    """
    branches, steps = [flow.start()], 0
    while branches:
        branch = min(reversed(branches), key=lambda branch: branch.vanishing_divisor is not None)
        branches = [other for other in branches if other is not branch]
        if not branch.pending and not branch.unsolved:
            branch = branch.with_steps()
        with suppress(InputError, TooLarge):
            branch, _, factors = branch.factored(expr)
            if factors is None:
                yield branch, True
                continue
        if not branch.pending and not branch.unsolved:
            branch = branch.squeezed()
        if branch.pending and (steps := steps + 1) <= _MOST_STEPS:
            branches += reversed(branch.parts())
        else:
            yield branch, False
