"""A problem that is ready for collocation, with its equations as CasADi functions. `formulation` makes one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.algebra.exact.atoms import denominators, standard
from ocsym.algebra.exact.functions import Absolute
from ocsym.algebra.real.kinks import domain, switches
from ocsym.algebra.real.zeros import at, is_finite
from ocsym.constraint import Constraint
from ocsym.numerics.compiling import function
from ocsym.numerics.equations import Equations, Expressions, Symbols, Values, as_a_bound
from ocsym.numerics.nonsmooth import Fence
from ocsym.numerics.trajectory import Array, Trajectory
from ocsym.problem import Problem

_PLAY = 1e-9  # By which a state may pass its bound, or that share of a bound below 1. The check charges for it.
_LEAST_SIZE = 1e-2  # So that a variable which is zero throughout is not measured against the barrier's noise.


def in_order(problem: Problem) -> list[Constraint]:
    """The constraints on the path as `Equations.path` has them, with the equalities first."""
    return sorted(problem.on_the_path, key=lambda c: not c.is_equality)


@dataclass(frozen=True)
class Model:
    """The solver works on `equations`, and its result is checked against `stated`. See `nonsmooth` for the terms."""

    problem: Problem
    stated: Equations
    equations: Equations  # With slacks, and with a symbol for the sign of each switch.
    horizon: tuple[sp.Expr, sp.Expr]
    given: Sequence[Values]  # The states that are given at the start, and those given at the end.
    stepped: Sequence[int]  # The controls that enter linearly. Each is constant on each interval of the mesh.
    angles: Sequence[int]  # The free controls that matter only up to a whole turn.
    switches: Expressions
    sides: Symbols  # The symbols for the signs of the switches.
    fences: Sequence[Fence]
    kinks: Expressions  # Those in the unknowns that have no exact slack.
    is_tied: bool = False  # Whether the kinks have ties. Their play is then the last of the constants.
    focus: float = 1.0  # The share of the horizon that is wanted. The rest stands in for an infinite one.

    @property
    def minimises(self) -> bool:
        return not self.problem.ncf

    @property
    def can_be_tied(self) -> bool:
        return bool(self.kinks) and self.minimises and not self.is_tied

    @property
    def is_indifferent(self) -> bool:
        """Whether every trajectory has the same objective."""
        objective = sp.Tuple(self.stated.cost, self.stated.terminal)
        return self.minimises and not self.has_free_end and objective.free_symbols <= {self.stated.time}

    @cached_property
    def bounds(self) -> Array:
        """A row with the lower bounds of the controls, and a row with the upper ones."""
        return self.ranges(self.equations.controls)

    @cached_property
    def rests(self) -> list[dict[str, float]]:
        """For each control, the values at which it can stay, by the name of such an arc. A pole is none."""
        data, every = self.stated.data, []
        for u in self.problem.controls:
            lines = (g for g in switches(data) if g.free_symbols == {u} and g.diff(u).is_number)
            values = dict(zip(("lower", "upper"), self.equations.range_of(u)))
            values |= {f"kink {n}": sp.expand(u - g / g.diff(u)) for n, g in enumerate(lines)}
            every.append({kind: float(a) for kind, a in values.items() if is_finite(a) and is_finite(at(data, {u: a}))})
        return every

    @cached_property
    def state_bounds(self) -> Array:
        """The lower and the upper bounds of the states. They give way a little, unless one may end a domain.

        A state may have to stay on its bound for a while. The barrier would then make its costate huge.
        """
        bounds, fragile = (
            self.ranges(self.equations.states),
            sp.Tuple(*domain(self._standard_data), *denominators(self._standard_data)),
        )
        gives_way = np.array([not fragile.has(x) for x in self.equations.states])
        sizes = np.nan_to_num(np.abs(bounds), posinf=0).max(axis=0)
        return bounds + np.outer([-1, 1], _PLAY * gives_way * np.where(sizes > 0, np.minimum(sizes, 1), 1))

    @cached_property
    def least_motions(self) -> Array:
        """For each state, a size that is large beside the play of its bounds. It is 0 if the state has none."""
        is_bounded = np.isfinite(self.state_bounds).any(axis=0)
        return _LEAST_SIZE * self.least_units[: len(is_bounded)] * is_bounded

    @cached_property
    def _standard_data(self) -> sp.Tuple:
        return sp.Tuple(*map(standard, (*self.stated.data, *self.stated.path)))

    def ranges(self, unknowns: Symbols) -> Array:
        return np.array([*map(self.equations.range_of, unknowns)], dtype=float).reshape(-1, 2).T

    def range_at(self, end: int) -> Array:
        """The bounds of the states at the start (0) or at the end (1). For a given state they are equal."""
        equations = self.equations
        low, high = self.ranges([(equations.first, equations.last)[end][x] for x in equations.states])
        bounds = np.array([np.maximum(low, self.state_bounds[0]), np.minimum(high, self.state_bounds[1])])
        for x, value in self.given[end].items():
            bounds[:, equations.states.index(x)] = float(value)
        return bounds

    @cached_property
    def least_units(self) -> Array:
        """For each state and control: 1, or less if the numbers that the problem gives for it are all smaller."""
        variables = [*self.equations.states, *self.equations.controls]
        given = [[float(end.get(z, 0)) for z in variables] for end in self.given]
        sizes = np.nan_to_num(np.abs([*given, *self.ranges(variables)]), posinf=0).max(axis=0)
        return np.where(sizes > 0, np.minimum(sizes, 1), 1)

    def sizes(self, found: Trajectory) -> Array:
        """For each state and control, its largest value after the start, or the width of its bounds if less."""
        largest = np.abs(np.vstack([found.x, found.u])[:, 1:]).max(axis=1)
        widths = np.ptp(np.hstack([self.state_bounds, self.bounds]), axis=0)
        return np.minimum(np.maximum(largest, _LEAST_SIZE * self.least_units), np.where(widths > 0, widths, np.inf))

    # Time

    @cached_property
    def initial_time(self) -> float:
        return float(self.horizon[0])

    @property
    def has_free_end(self) -> bool:
        return self.horizon[1].is_Symbol

    @cached_property
    def offset(self) -> float:
        """The part of the objective that is a plain number, which says nothing of the size of the rest."""
        running, terminal = (float(e.as_coeff_Add()[0]) for e in (self.equations.cost, self.equations.terminal))
        return terminal + (0 if self.has_free_end else running * (float(self.horizon[1]) - self.initial_time))

    def ending_at(self, final_time: float) -> "Model":
        return replace(self, horizon=(self.horizon[0], sp.Float(final_time)))

    def duration(self, found: Trajectory) -> float:
        return found.final_time - self.initial_time

    def times(self, found: Trajectory, points: Array) -> Array:
        """The times at these fractions of the horizon."""
        return self.initial_time + self.duration(found) * points

    # What the solver sees

    @cached_property
    def inside(self) -> ca.Function:
        """From (t, x, u, p, sides) to the rates, the running cost and the path conditions."""
        equations = self.equations
        inputs = [[equations.time], equations.states, equations.controls, equations.constants, self.sides]
        return function(inputs, [equations.rates, [equations.cost], equations.path])

    @cached_property
    def ends(self) -> ca.Function:
        """From `Trajectory.ends` to the end conditions, the margins and the terminal cost."""
        equations = self.equations
        return equations.compiled_at_ends(equations.conditions, equations.margins, [equations.terminal])

    @cached_property
    def surfaces(self) -> ca.Function:
        """From (t, x, u, p) to the values of the switches."""
        return self.equations.compiled(self.switches)

    # What the check sees

    @cached_property
    def stated_data(self) -> ca.Function:
        """From (t, x, u, p) to the running cost and the rates as they are stated, in one vector."""
        return self.equations.compiled([*self.stated.data])

    @cached_property
    def terms_with_arguments(self) -> list[sp.Expr]:
        """The terms of the data that hold one of the `arguments`."""
        terms = (term for expr in self.stated.data for term in sp.Add.make_args(sp.expand_mul(expr, deep=False)))
        return [term for term in terms if term.has(*self.arguments)]

    @cached_property
    def stated_terms(self) -> ca.Function:
        """Like `stated_data`, followed by the `terms_with_arguments`."""
        return self.equations.compiled([*self.stated.data, *self.terms_with_arguments])

    @cached_property
    def sizes_of_the_conditions(self) -> ca.Function:
        """From `Trajectory.ends` to the sum of the sizes of the terms of each end condition."""
        sizes = [sp.Add(*map(Absolute, sp.Add.make_args(condition))) for condition in self.equations.conditions]
        return self.equations.compiled_at_ends(sizes)

    @cached_property
    def _stated_gaps(self) -> list[sp.Expr]:
        return [self.stated.path[in_order(self.problem).index(c)] for c in self.problem.on_the_path]

    @cached_property
    def gaps(self) -> ca.Function:
        """From (t, x, u, p) to the gap of each constraint on the path, followed by the size of the terms of each."""
        sizes = (sp.Add(*map(Absolute, sp.Add.make_args(gap))) for gap in self._stated_gaps)
        return self.equations.compiled([*self._stated_gaps, *sizes])

    @cached_property
    def price_rows(self) -> list[tuple[int, float]]:
        """For each constraint on the path, its row of `Trajectory.prices` and a factor.

        A bound has the row of its state, and the factor turns that into the price of its gap.
        Any other constraint has the factor 0.
        """
        states, rows, in_the_path = self.equations.states, {}, 0
        for k, gap in enumerate(self.stated.path):
            if k >= self.stated.equalities and (box := as_a_bound(gap, states)):
                rows[gap] = states.index(box[0]), -1 / float(gap.diff(box[0]))
            else:
                rows[gap], in_the_path = (len(states) + in_the_path, 0.0), in_the_path + 1
        return [rows[gap] for gap in self._stated_gaps]

    @cached_property
    def idle_at_the_end(self) -> list[int]:
        """The rows of the path that the given states settle at the last node, where they would be redundant."""
        settled = {*self.given[1], *(() if self.has_free_end else [self.equations.time])}
        return [k for k, gap in enumerate(self.equations.path) if self.minimises and gap.free_symbols <= settled]

    @cached_property
    def stated_terminal(self) -> ca.Function:
        return self.equations.compiled_at_ends([self.stated.terminal])

    @cached_property
    def arguments(self) -> list[sp.Expr]:
        return self.stated.arguments()

    @cached_property
    def argument_values(self) -> ca.Function:
        return self.equations.compiled(self.arguments)
