"""The pieces of the control set: its interior, and the edges on which a control can rest.

At a maximum of H the control lies in a region on which the data (phi, L) is smooth, and H is stationary along it. So
the pieces must cover all admissible controls. The two sides of a kink share one piece, since abs(g) stands for both.
By `algebra.real.kinks`, a smooth region can end only at

- a bound, or the boundary of a constraint that holds a control, which may move with the state;
- a kink or a jump, where the argument of abs or signum vanishes;
- a tip, where a radicand that is never negative vanishes, as in sqrt(u1^2 + u2^2);
- the end of a domain, where a radicand changes its sign; or a break, where the data may jump in disguise.

The first three are *edges*. Each is a control set again, with fewer free controls, and is cut up in the same way. An
edge whose equation cannot be solved is reported as such. The last kind is not explored: the laws carry the assumption
that the extremal keeps away from it.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp

from ocsym.algebra.exact.atoms import is_power, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.functions import Signum, ordered
from ocsym.algebra.exact.witnesses import Witness, witnesses
from ocsym.algebra.real.concavity import signature
from ocsym.algebra.real.inequalities import is_factorable, is_nonnegative, is_positive
from ocsym.algebra.real.kinks import breaks, domain, explicit, factors, radicands, switches
from ocsym.algebra.real.zeros import UNKNOWN, Solver, Values, Zeros, at, exponents_of_zero, is_finite, joined, union
from ocsym.problem import Problem
from ocsym.stages.pmp.pricing import priced


def keeps(data: sp.Tuple, rules: Values) -> bool:
    """Whether a change of the controls is seen to leave the data as it is."""
    gaps = (a - b for a, b in zip(data, at(data, rules)))
    return all(gap == 0 or (is_factorable(gap) and sp.expand(gap) == 0) for gap in gaps)


def is_angle(data: sp.Tuple, u: sp.Symbol) -> bool:
    return data.has(u) and keeps(data, {u: u + 2 * sp.pi})


def distance(values: Values) -> sp.Expr:
    """A function that vanishes just where the controls have these values."""
    gaps = [u - value for u, value in values.items()]
    return gaps[0] if len(gaps) == 1 else sp.Add(*(gap**2 for gap in gaps))


def _is_zero(expr: sp.Expr) -> bool:
    return not Field([expr])(expr)


def _sharp_radicands(data: sp.Tuple, positive: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The radicands at whose zeros the root may have an infinite slope. For g >= 0, g^p is smooth there if p > 1/2."""
    powers = [power for power in data.atoms(sp.Pow) if is_power(power)]
    sharp = {power.base for power in powers if not is_positive(power.exp - sp.S.Half, positive)}
    blunt = {power.base for power in powers} - sharp
    return [g for g in radicands(data) if g not in blunt and not is_positive(g, positive)]


@dataclass(frozen=True)
class Piece:
    """The controls in `values` rest there, and the others are free. `data` is (phi, L) on the piece.

    The data has that value if each of `exponents` is positive, as u^a has the value 0 at u = 0. Unless `is_solved`, the
    piece has an edge whose equation could not be solved.
    """

    values: Values
    data: sp.Tuple
    is_solved: bool = True
    exponents: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True)
class ControlSet:
    """The admissible controls of a problem, with the data as a function on them."""

    problem: Problem

    @cached_property
    def box(self) -> list[sp.Expr]:
        """The distances of the controls from their bounds."""
        gaps = (gap for u, (low, high) in self.problem.bounds.items() for gap in (u - low, high - u))
        return [gap for gap in gaps if is_finite(gap)]

    @cached_property
    def gaps(self) -> list[sp.Expr]:
        """The gaps of the constraints that hold a control. An equality counts as an edge of a set that is too large."""
        return [c.gap for c in self.problem.on_the_path if c.gap.has(*self.problem.controls)]

    @cached_property
    def _inequalities(self) -> list[sp.Expr]:
        return [c.gap for c in self.problem.on_the_path if not c.is_equality]

    @cached_property
    def margins(self) -> list[sp.Expr]:
        """The distances from those bounds that are `ends`. Only they are sure to be positive in the interior."""
        return [gap for gap in self.box if any(gap in (u - end, end - u) for u in self.ends for end in self.ends[u])]

    def explicit(self, expr: sp.Expr) -> sp.Expr:
        """The expression with abs for each kink and signum for each jump. One that needs no change keeps its form."""
        problem, plain = self.problem, standard(expr)
        rough = explicit(plain, problem.variables, problem.positive, problem.controls)
        if self.box and not rough.has(Signum):  # What is continuous has on a bound the value that it has beside it.
            rough = explicit(rough, problem.variables, [*problem.positive, *self.box], problem.controls)
        return expr if rough == plain else rough

    @cached_property
    def data(self) -> sp.Tuple:
        """(phi, L), where L is to be made least."""
        return sp.Tuple(*map(self.explicit, (*self.problem.phi, self.problem.cost)))

    @cached_property
    def hamiltonian(self) -> sp.Expr:
        """The Hamiltonian of the normal extremals, with its kinks and jumps explicit."""
        return sp.Add(*map(sp.Mul, (*self.problem.costates, -1), self._standard_data))

    @cached_property
    def _standard_data(self) -> sp.Tuple:
        return sp.Tuple(*map(standard, self.data))

    @cached_property
    def bounds_under_roots(self) -> list[sp.Expr]:
        """The gaps of `box` whose control is under a root or a logarithm. A field must choose its signs to fit."""
        under_roots = sp.Tuple(*domain(self._standard_data))
        held = [u for u in self.problem.bounds if under_roots.has(u)]
        return [gap for gap in self.box if gap.has(*held)]

    @cached_property
    def admissible(self) -> list[sp.Expr]:
        """What is positive at every admissible point: the assumptions, and the arguments of logarithms."""
        logarithms = ordered(log.args[0] for log in self._standard_data.atoms(sp.log) if not log.is_number)
        return [*self.problem.positive, *logarithms]

    @cached_property
    def domain_ends(self) -> list[sp.Expr]:
        """The radicands that hold a control and may change their sign between its bounds. A pole is no end."""
        data, inside = self._standard_data, [*self.admissible, *self.box]
        powers = [power for power in data.atoms(sp.Pow) if is_power(power)]
        poles = {p.base for p in powers} - {p.base for p in powers if not p.exp.is_negative}
        ends = (g for g in radicands(data) if g.has(*self.problem.controls) and g not in poles)
        return [g for g in ends if not is_nonnegative(g, inside)]

    @property
    def reachable_ends(self) -> list[sp.Expr]:
        """The `domain_ends` at which the data is known to stay finite. A symbolic exponent may make a pole."""
        symbolic = {power.base for power in self._standard_data.atoms(sp.Pow) if not power.exp.is_number}
        return [g for g in self.domain_ends if g not in symbolic]

    @cached_property
    def breaks(self) -> list[sp.Expr]:
        """The surfaces on which the data may jump in disguise, and the tips that lie at special states."""
        problem, data, inside = self.problem, self._standard_data, [*self.admissible, *self.margins, *self.domain_ends]
        hidden = [g for e in data for g in breaks(e, problem.variables, inside)]
        roots = sp.Tuple(*(power for power in data.atoms(sp.Pow) if not power.exp.is_negative))
        tips = (g for g in _sharp_radicands(roots, inside) if is_nonnegative(g, inside))
        return [*dict.fromkeys([*hidden, *filter(self.vanishes_at_special_states, tips)])]

    @cached_property
    def rough_in_the_states(self) -> list[sp.Expr]:
        """What vanishes where the data is not smooth in a state. The adjoint equations do not hold there."""
        return [g for g in dict.fromkeys([*switches(self._standard_data), *self.breaks]) if g.has(*self.problem.states)]

    def vanishes_at_special_states(self, g: sp.Expr) -> bool:
        """Whether g may have zeros that are in no piece, since they fix a state. So u*x has at x = 0."""
        states, controls = self.problem.states, self.problem.controls
        if not g.has(*states) or not g.has(*controls):
            return g.has(*states)
        zeros = Solver([*controls, *states], self.admissible).zeros(g)
        return not zeros.complete or any(not zero.keys().isdisjoint(states) for zero in zeros.found)

    def _is_implied(self, u: sp.Symbol, end: sp.Expr) -> bool:
        """Whether a smooth, convex constraint keeps a control within this bound. They may touch, but in no corner."""
        controls, facts = self.problem.controls, self.problem.positive
        for gap in (g for g in self._inequalities if g.has(u) and g.is_polynomial(*controls)):
            if not _is_zero(there := at(gap, {u: end})) and is_nonnegative(-there, facts):
                signs = signature(gap, [v for v in controls if gap.has(v)], facts)
                if signs is not None and all(is_nonnegative(-sign, facts) for sign in signs):
                    return True
        return False

    @cached_property
    def ends(self) -> dict[sp.Symbol, list[sp.Expr]]:
        """The finite bounds, less those that a constraint implies, and those beyond which the data repeats itself.

        It does so for an angle that goes all the way round, and for a radius or a latitude, mirrored with half a turn.
        """
        bounds = self.problem.bounds
        if not bounds:
            return {}
        widths = {u: high - low for u, (low, high) in bounds.items()}
        wide = [u for u in self.problem.controls if (widths.get(u, sp.oo) - 2 * sp.pi).is_extended_nonnegative]
        data = self.data + tuple(self.gaps)
        angles = [u for u in wide if is_angle(data, u)]

        def is_mirror(u: sp.Symbol, end: sp.Expr) -> bool:
            """Whether a value just beyond this end gives the same data as its mirror image, half a turn on."""
            return any(keeps(data, {u: 2 * end - u, angle: angle + sp.pi}) for angle in angles)

        def is_an_end(u: sp.Symbol, end: sp.Expr) -> bool:
            return is_finite(end) and not is_mirror(u, end) and not self._is_implied(u, end)

        ends = {u: [e for e in bounds[u] if is_an_end(u, e)] for u in bounds if u not in angles}
        return {u: finite for u, finite in ends.items() if finite}

    def allows(self, values: Values, closed: Sequence[sp.Expr] = ()) -> bool:
        """Whether controls may have these values. They may unless that is shown to break a bound or an assumption, or
        to make one of `closed` negative.

        The bounds of a control without `ends` do not count, since values beyond them stand for admissible ones.
        """
        inside = [*self.admissible, *self.domain_ends]
        box = [gap for gap in self.box if gap.has(*self.ends)]
        gaps = (at(gap, values) for gap in (*box, *closed, *self._inequalities) if gap.has(*values))
        strict = (at(fact, values) for fact in inside if fact.has(*values))
        known = [fact for fact in (*inside, *self.box) if not fact.has(*values)]
        return not any(is_positive(-g, known) for g in gaps) and not any(is_nonnegative(-g, known) for g in strict)

    def conditions_for(self, values: Values, sides: Sequence[sp.Expr]) -> list[sp.Expr]:
        """What must be positive for the controls to have these values, as real numbers, with `sides` positive."""
        changed = [at(fact, values) for fact in (*self._limits, *sides) if fact in sides or fact.has(*values)]
        changed += [there for gap in self._inequalities if not _is_zero(there := at(gap, values))]
        real = domain(sp.Tuple(*map(standard, values.values())))
        return [e for e in dict.fromkeys([*changed, *real]) if not e.is_number]

    @cached_property
    def _limits(self) -> list[sp.Expr]:
        return [*self.admissible, *self.domain_ends, *(gap for gap in self.box if gap.has(*self.ends))]

    def reaches(self, values: Values, conditions: Sequence[sp.Expr]) -> bool:
        """Whether an admissible real point was found where the controls have these values and the conditions hold."""
        if any(value.is_number and Witness(0).real(value) is None for value in values.values()):
            return False
        if not conditions:
            return True
        names = sp.Tuple(*conditions).free_symbols
        related = [fact for fact in self._limits if fact.has(*names) and not fact.has(*values)]
        return next(witnesses([*self.problem.positive, *related], conditions), None) is not None

    def is_periodic(self, u: sp.Symbol) -> bool:
        """Whether the data has a wave in this control."""
        return any(wave.has(u) for wave in self._standard_data.atoms(sp.sin, sp.cos))

    def solver(self, values: Values, data: sp.Tuple, sides: Sequence[sp.Expr] = ()) -> Solver:
        """A solver for equations in the controls that have no value yet, inside their bounds."""
        free = [u for u in self.problem.controls if u not in values]
        box = [gap for gap in self.margins if not gap.has(*values)]
        facts = (at(fact, values) for fact in (*self.admissible, *self.domain_ends, *sides))
        inside = [*box, *(fact for fact in facts if not fact.is_number)]
        return Solver(free, inside, lambda u, period: keeps(data + tuple(self.gaps), {u: u + period}))

    def _kinks(self, values: Values, data: sp.Tuple) -> Zeros:
        """The kinks, jumps and tips inside a piece."""
        solver = self.solver(values, data)
        tips = (g for g in _sharp_radicands(data, solver.positive) if is_nonnegative(g, solver.positive))
        return union(solver.zeros(g) for g in (*switches(data), *tips) if g.has(*solver.variables))

    def steps(self, gap: sp.Expr) -> list[sp.Expr]:
        """What vanishes where an explicit gap may jump."""
        stated = (step.args[0] for step in ordered(gap.atoms(Signum)))
        return [*stated, *breaks(gap, self.problem.variables, self.problem.positive)]

    def borders(self, gap: sp.Expr) -> list[sp.Expr]:
        """What vanishes where a constraint may begin to fail with a gap that is not zero: it jumps, or is not real."""
        return [*self.steps(gap), *(g for g in radicands(gap) if not is_nonnegative(g, self.admissible))]

    def _boundaries(self, values: Values) -> Zeros:
        """Where the constraints bind inside a piece."""
        gaps = sp.Tuple(*(standard(self.explicit(at(gap, values))) for gap in self.gaps))
        solver = self.solver(values, at(self._standard_data, values) + tuple(gaps))
        surfaces = (g for gap in gaps for g in (gap, *self.borders(gap)))
        zeros = union(solver.zeros(g) for g in surfaces if g.has(*solver.variables) and not _is_zero(g))
        return zeros | UNKNOWN if any(self._pins_a_state(gap, solver) for gap in gaps) else zeros

    def _pins_a_state(self, gap: sp.Expr, solver: Solver) -> bool:
        """Whether a factor keeps its sign, and so may vanish for special states alone, as (u - x)^2 + y^2 does."""
        bases = (f for f, _ in factors(gap) if f.has(*solver.variables))
        definite = (f for f in bases if is_nonnegative(f, self.admissible) or is_nonnegative(-f, self.admissible))
        return any(self.vanishes_at_special_states(f) for f in definite if f.is_Add)

    def essential(self, values: Values) -> Values:
        """The values less those that make no difference to the data, given the others, as the angle at radius 0."""
        for u in [*values]:
            others = {v: e for v, e in values.items() if v != u}
            if others and is_finite(there := at(self.data + tuple(self.gaps), others)) and not there.has(u):
                values = others
        return values

    def pieces(self, depth: float) -> Iterator[Piece]:
        """The interior first. At most `depth` controls rest on bounds or constraints, but in one corner all do.

        The corner is there because the laws are most independent in it. The data of a piece may be undefined.
        """
        corner = {u: ends[0] for u, ends in self.ends.items()}
        pending, seen = deque[Values]([{}]), set()
        if len(corner) > 1 and self.allows(corner):  # A constraint may cut it off.
            pending.append(corner)
        while pending:
            values = self.essential(pending.popleft())
            if (key := frozenset(values.items())) in seen:
                continue
            seen.add(key)
            data = at(self._standard_data, values)
            exponents = exponents_of_zero(self._standard_data, values)
            if any(is_nonnegative(-exponent, self.problem.positive) for exponent in exponents):
                continue  # A pole, at which no control rests.
            if not is_finite(data):
                yield Piece(values, data)
                continue
            if values:
                data = sp.Tuple(*(standard(self.explicit(e)) for e in data))
            kinks = self._kinks(values, data)
            if self.gaps and len(values) < depth:
                kinks |= self._boundaries(values)
            yield Piece(values, data, kinks.complete, tuple(exponents))
            edges = list(kinks.found)
            if sum(value in self.ends.get(u, ()) for u, value in values.items()) < depth:
                edges += [{u: end} for u, ends in self.ends.items() if u not in values for end in ends]
            pending += [joined(values, edge) for edge in edges if self.allows(joined(values, edge))]


_known = lru_cache(maxsize=16)(ControlSet)


def control_set(problem: Problem) -> ControlSet:
    """The control set of a problem. It is cached, so that what is known of it is worked out once."""
    return _known(priced(problem))
