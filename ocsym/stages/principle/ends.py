"""The two ends of a problem, and the transversality conditions there.

Let g = 0 be the end conditions, and let K be the terminal cost. Then (-psi(t0), psi(t1) + dK/dx, dK/dt - H(t1)) is a
combination of the gradients of g in (x(t0), x(t1), t1). It is so just if it is orthogonal to every direction in which
the ends can move, and that needs no multipliers. An inequality keeps its multiplier, and is paid for in K. An
unknown constant p is one more direction, whose price is dK/dp less the integral of dH/dp.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import ROUGH, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import size
from ocsym.algebra.exact.functions import Signum, ordered
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.real.inequalities import is_nonzero, is_positive
from ocsym.algebra.real.kinks import breaks, explicit, radicands, switches
from ocsym.algebra.real.zeros import at
from ocsym.algebra.writing.forms import primitive, tidy
from ocsym.constraint import spelt
from ocsym.errors import ProblemError
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set

SUM_OVER_JUMPS = sp.Function("sum_over_jumps")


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

    def order(time: sp.Expr) -> tuple[bool, bool, sp.Expr, str]:
        return time == sp.oo, not time.is_number, time if time.is_number else sp.S.Zero, str(time)

    times = sorted(problem.end_times, key=order)
    if len(times) == 2 and all(time.free_symbols for time in times):  # Names have no order, unless one is assumed.
        times_in_order = [pair for pair in (times, times[::-1]) if is_positive(pair[1] - pair[0], problem.positive)]
    else:
        times_in_order = [[*dict.fromkeys([*times[:1], *times[-1:]])]]
    if len(ends := problem.horizon or next(iter(times_in_order), [])) != 2:
        advice = "add a line such as: horizon := 0..1; or: horizon := 0..infinity;"
        raise ProblemError(f"the horizon cannot be inferred; {advice}", "boundary")
    if others := [t for t in times if t not in ends]:
        raise ProblemError(f"a condition is at time {others[0]}, but conditions belong at the two ends", "boundary")
    if (ends[1] - ends[0]).is_extended_nonpositive:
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

    def is_free_at(self, time: sp.Expr) -> bool:
        return time != sp.oo and not sp.Tuple(*self.conditions).has(*self.values(self.problem.states, time))


def transversality(ends: Ends, hamiltonian: sp.Expr) -> list[sp.Expr]:
    """Formulas in the values at the ends that vanish on the normal extremals. Those at infinity are not among them."""
    problem = ends.problem
    if any(step.has(*problem.optimised) and step.has(*problem.variables) for step in ends.data.atoms(Signum)):
        raise ProblemError("an unknown moves a step of the data, and the jump of H there is not derived", "unknowns")
    cost = ends.terminal_cost - sp.Add(*(problem.multipliers[c] * ends.in_values(c.outside) for c in problem.overall))
    first, last = (ends.values(problem.states, time) for time in (ends.start, ends.end))
    cost, conditions = ends.explicit(cost), [*map(ends.explicit, ends.conditions)]
    prices = {x: cost.diff(x) - p for x, p in zip(first, ends.values(problem.costates, ends.start))}
    if ends.end != sp.oo:
        prices |= {x: p + cost.diff(x) for x, p in zip(last, ends.values(problem.costates, ends.end))}
    unknowns = [*problem.constants, *([ends.end] if ends.has_free_time else [])]
    through_the_data = {p: sp.Dummy() for p in unknowns if hamiltonian.has(p)}
    prices |= {p: cost.diff(p) - through_the_data.get(p, 0) for p in unknowns}
    if ends.has_free_time:
        (energy,) = ends.values([problem.names.energy], ends.end)
        prices[ends.end] -= energy
    gradients = [[g.diff(z) for z in prices] for g in conditions if g.has(*prices)]
    field = Field([*prices.values(), *(e for gradient in gradients for e in gradient)], [[*prices]], problem.positive)
    span = Span((sparse(map(field, row)) for row in gradients), pivot=lambda row: min(row, key=lambda k: size(row[k])))
    left = span.reduce(sparse(map(field, prices.values())))
    formulas = [tidy(field, field.cancel(primitive(field, field.parts(left[k])[0]))) for k in sorted(left)]
    horizon = problem.time, ends.start, ends.end
    walls = {
        k: c
        for k, c in enumerate(problem.on_the_path, 1)
        if hamiltonian.has(problem.multipliers[c]) and not c.gap.has(*problem.controls)
    }

    def in_the_jumps(p: sp.Symbol) -> sp.Expr:
        """Each jump of the momenta adds to the integral of its multiplier."""
        terms = sp.Add(*(problem.names.for_a_constraint("eta", k) * c.gap.diff(p) for k, c in walls.items()))
        return terms and SUM_OVER_JUMPS(terms)

    integrals = {
        name: sp.Integral(hamiltonian.diff(p), horizon) + in_the_jumps(p) for p, name in through_the_data.items()
    }
    return [e.xreplace(integrals) for e in formulas]


def at_infinity(ends: Ends) -> list[sp.Expr]:
    """The usual limits psi*x = 0, for the states that have no condition at an infinite end. They are not necessary."""
    if ends.end != sp.oo:
        return []
    pairs = zip(ends.values(ends.problem.costates, ends.end), ends.values(ends.problem.states, ends.end))
    return [p * x for p, x in pairs if not sp.Tuple(*ends.conditions).has(x)]
