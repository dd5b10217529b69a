"""The two ends of a problem: their times, and the cost and the conditions there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import ROUGH, is_affine, standard
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import breaks, explicit, radicands, switches
from ocsym.algebra.real.zeros import at, is_finite
from ocsym.constraint import Constraint, spelt
from ocsym.errors import ProblemError
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set


def _first_and_last(problem: Problem) -> list[sp.Expr]:
    """The earliest and the latest of the times that the conditions name, or fewer if those cannot be told.

    The assumptions decide. Beside a number, a name is otherwise taken as positive, or else as the later time.
    """

    def order(time: sp.Expr) -> tuple[bool, bool, sp.Expr, str]:
        return time == sp.oo, not time.is_number, time if time.is_number else sp.S.Zero, str(time)

    times = sorted(problem.end_times, key=order)
    if len(times) == 2 and is_finite(length := times[1] - times[0]):
        has_a_number = times[0].is_number
        unsigned = [name for name in ordered(length.free_symbols) if not is_nonnegative(-name, problem.positive)]
        for facts in (problem.positive, [*problem.positive, *(unsigned if has_a_number else ())]):
            if is_positive(length, facts):
                return times
            if is_positive(-length, facts):
                return times[::-1]
        return times if has_a_number else []
    return [*dict.fromkeys([*times[:1], *times[-1:]])]


def horizon_of(problem: Problem) -> tuple[sp.Expr, sp.Expr]:
    """The first and last time, as they are stated or as the boundary conditions show them."""
    names = {x.name for x in problem.states}
    calls = [call for e in problem.boundary for call in ordered(e.atoms(AppliedUndef))]
    calls += [call for c in problem.overall for call in problem.end_values(c.gap)]
    if strangers := [call for call in calls if call.name not in names or len(call.args) > 1]:
        name = problem.names.written(sp.Symbol(strangers[0].name))
        hint = "; in its place give a state at the other end, or leave that end free" if name.endswith("'") else ""
        raise ProblemError(f"{name} is not a state, and only states can have boundary conditions{hint}", "boundary")
    if bare := [v for v in problem.variables if any(e.has(v) for e in problem.boundary)]:
        raise ProblemError(f"{bare[0]} stands without a time in boundary; write each condition as x(0) = 1", "boundary")

    times = problem.end_times
    if len(ends := problem.horizon or _first_and_last(problem)) != 2:
        advice = "add a line such as: horizon := 0..1; or: horizon := 0..infinity;"
        raise ProblemError(f"the horizon cannot be inferred; {advice}", "boundary")
    if others := [t for t in times if t not in ends]:
        raise ProblemError(f"a condition is at time {others[0]}, but conditions belong at the two ends", "boundary")
    length = ends[1] - ends[0]
    if length.is_extended_nonpositive or (is_finite(length) and is_nonnegative(-length, problem.positive)):
        raise ProblemError("the horizon must end after it begins", "horizon")
    if Ends(problem, *ends).has_free_time and ends[0].has(ends[1]):
        raise ProblemError("the first time cannot depend on a final time that is free", "horizon")
    if partial := [i for c in problem.overall for i in c.integrals if tuple(i.limits[0][1:]) != tuple(ends)]:
        raise ProblemError(f"{spelt(partial[0])} must run over the whole horizon", "constraints")
    if held := [p for p in problem.unknowns or () if p != ends[1] and sp.Tuple(*ends).has(p)]:
        raise ProblemError(
            f"the horizon holds the unknown {held[0]}; only a final time that is a name can be free", "horizon"
        )
    stated = sp.Tuple(*problem.parameters, problem.terminal, *problem.boundary, *(c.gap for c in problem.constraints))
    if idle := [p for p in problem.constants if not stated.has(p)]:
        raise ProblemError(f"the unknown {idle[0]} occurs nowhere in the problem", "unknowns")
    if problem.terminal.has(*problem.controls):
        raise ProblemError("the terminal cost may depend on the states and the time, but not on a control", "terminal")
    return ends[0], ends[1]


@dataclass(frozen=True)
class Ends:
    """A problem with its first and last time."""

    problem: Problem
    start: sp.Expr
    end: sp.Expr

    @property
    def has_free_time(self) -> bool:
        """Whether the final time is a name that is optimised. It is, unless `unknowns` is stated without it."""
        is_a_name = self.end.is_Symbol and self.end not in self.problem.variables
        return is_a_name and (self.problem.unknowns is None or self.end in self.problem.unknowns)

    @property
    def energy_vanishes(self) -> bool:
        """Whether H is zero throughout, as it is if the final time is free and nothing depends on time."""
        problem, t = self.problem, self.problem.time
        elsewhere = sp.Tuple(problem.L, *problem.phi, problem.terminal, *self.conditions)
        elsewhere += (
            *(c.gap for c in problem.on_the_path),
            *(e for c in problem.overall for e in (c.integrand, self.in_values(c.outside))),
        )
        return self.has_free_time and not problem.ncf and not elsewhere.has(t, self.end)

    def values(self, names: Sequence[sp.Symbol], time: sp.Expr) -> list[sp.Symbol]:
        """Symbols for the values at one end."""
        return [sp.Symbol(f"{name.name} at {'the start' if time == self.start else 'the end'}") for name in names]

    @property
    def calls(self) -> dict[sp.Symbol, sp.Expr]:
        """How each of those symbols is written, as x(0) or H(tf)."""
        problem = self.problem
        names = [*problem.states, *problem.costates, problem.names.energy]
        pairs = ((time, zip(self.values(names, time), names)) for time in (self.start, self.end))
        return {symbol: sp.Function(name.name)(time) for time, named in pairs for symbol, name in named}

    def in_values(self, expr: sp.Expr) -> sp.Expr:
        """The inverse of `calls`."""
        return expr.xreplace({call: symbol for symbol, call in self.calls.items()})

    @property
    def conditions(self) -> list[sp.Expr]:
        return [*map(self.in_values, self.problem.boundary)]

    @property
    def terminal_cost(self) -> sp.Expr:
        """The terminal cost in the values at the end, with the sign that makes the objective least."""
        problem = self.problem
        there = dict(zip(problem.states, self.values(problem.states, self.end))) | {problem.time: self.end}
        return at(self.in_values(-problem.terminal if problem.maximize else problem.terminal), there)

    @property
    def _movable(self) -> list[sp.Symbol]:
        states = (x for time in (self.start, self.end) for x in self.values(self.problem.states, time))
        return [*states, *self.problem.optimised]

    def explicit(self, expr: sp.Expr) -> sp.Expr:
        """A formula in the values at the ends, with abs for each kink. One that has none keeps its form."""
        rough = explicit(standard(expr), self._movable, self.problem.positive)
        return rough if rough.has(*ROUGH) else expr

    @property
    def data(self) -> sp.Tuple:
        """phi and L, with the kinks and steps in the unknowns explicit too."""
        moving = [*self.problem.variables, *self.problem.optimised]
        return sp.Tuple(*(explicit(standard(e), moving, self.problem.positive) for e in control_set(self.problem).data))

    @property
    def kinks(self) -> list[sp.Expr]:
        """What vanishes where the terminal cost or a condition is not smooth, or the data in an unknown or a free time.

        Transversality does not hold there.
        """
        gaps = (self.in_values(c.outside) for c in self.problem.overall)
        parts, movable = (
            [standard(self.explicit(e)) for e in (self.terminal_cost, *self.conditions, *gaps)],
            self._movable,
        )
        found = [g for e in parts for g in (*switches(e), *radicands(e), *breaks(e, movable, self.problem.positive))]
        in_the_data = (g for g in switches(self.data) if not g.has(*self.problem.variables[1:]))
        found += [at(g, {self.problem.time: self.end}) if self.has_free_time else g for g in in_the_data]
        return [g for g in dict.fromkeys(found) if g.has(*movable) and not is_nonzero(g, self.problem.positive)]

    @cached_property
    def floors(self) -> dict[sp.Symbol, dict[Constraint, sp.Expr]]:
        """At an infinite end, each value that only linear inequalities in it alone limit, with their gaps there.

        They may be stated for that end, or for all times.
        """
        problem = self.problem
        last = dict(zip(problem.states, self.values(problem.states, self.end))) if self.end == sp.oo else {}
        gaps = {c: self.in_values(c.gap).xreplace(last) for c in problem.constraints if not c.is_equality}
        moving, floors = {*self._movable, *problem.variables}, {}
        for x in last.values():
            own = {c: g for c, g in gaps.items() if g.free_symbols & moving == {x} and is_affine(g, x)}
            others = (self.in_values(c.gap) for c in problem.overall if c not in own or c.integrals)
            if own and not sp.Tuple(self.terminal_cost, *self.conditions, *others).has(x):
                floors[x] = own
        return floors

    def is_a_floor(self, constraint: Constraint) -> bool:
        return any(constraint in own for own in self.floors.values())

    @property
    def other_walls(self) -> list[Constraint]:
        """At an infinite end, the constraints on the states at all times that are no `floors`."""
        problem = self.problem
        walls = (c for c in problem.on_the_path if not c.is_equality and not c.gap.has(*problem.controls))
        return [c for c in walls if not self.is_a_floor(c) and self.end == sp.oo]

    def is_free_at(self, time: sp.Expr) -> bool:
        return not time.is_infinite and not sp.Tuple(*self.conditions).has(*self.values(self.problem.states, time))
