"""A problem that is ready for collocation, with its equations as CasADi functions. `formulation` makes one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.algebra.exact.functions import Absolute
from ocsym.numerics.compiling import function
from ocsym.numerics.equations import Equations, Expressions, Symbols, Values
from ocsym.numerics.nonsmooth import Fence
from ocsym.numerics.trajectory import Array, Trajectory
from ocsym.problem import Problem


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
        ranges = [self.equations.range_of(u) for u in self.equations.controls]
        return np.array(ranges, dtype=float).reshape(-1, 2).T

    # Time

    @cached_property
    def initial_time(self) -> float:
        return float(self.horizon[0])

    @property
    def has_free_end(self) -> bool:
        return self.horizon[1].is_Symbol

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
    def stated_terminal(self) -> ca.Function:
        return self.equations.compiled_at_ends([self.stated.terminal])

    @cached_property
    def arguments(self) -> list[sp.Expr]:
        return self.stated.arguments()

    @cached_property
    def argument_values(self) -> ca.Function:
        return self.equations.compiled(self.arguments)
