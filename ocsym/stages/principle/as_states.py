"""Integrals and unknown constants as further states, so that the costates tell their multipliers and their prices.

An integrand g becomes a state z' = g with z = 0 at the start, whose costate is the multiplier. An unknown p becomes a
state p' = 0 that is free at both ends.
"""

from dataclasses import dataclass, replace

import sympy as sp

from ocsym.constraint import Constraint
from ocsym.problem import Problem
from ocsym.stages.principle.ends import Ends


@dataclass(frozen=True)
class Augmented:
    """The states of `problem` are those that were stated, then the unknowns, then one for each of the `integrals`."""

    stated: Problem
    problem: Problem
    integrals: list[Constraint]

    @property
    def constants(self) -> dict[sp.Symbol, sp.Symbol]:
        """For each unknown and each multiplier of an integral, the state or the costate that has its value."""
        multipliers = [self.stated.multipliers[c] for c in self.integrals]
        costates = self.problem.costates[len(self.problem.states) - len(multipliers) :]
        return {p: p for p in self.stated.constants} | dict(zip(multipliers, costates))


def as_states(ends: Ends) -> Augmented:
    """The same problem, with no integral constraint, and with no unknown but perhaps the final time."""
    problem, constants = ends.problem, ends.problem.constants
    integrals = [c for c in problem.overall if c.integrals]
    if not integrals and not constants:
        return Augmented(problem, problem, [])
    totals = [problem.names.for_a_constraint("integral", k + 1) for k in range(len(integrals))]

    def at_the_start(expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({p: sp.Function(p.name)(ends.start) for p in constants})

    overall = [c.mapped(at_the_start) for c in problem.overall if not c.integrals]
    for z, c in zip(totals, integrals):
        gap = sp.Function(z.name)(ends.end) + at_the_start(c.outside)
        overall.append(Constraint(gap, "=" if c.is_equality else ">=", sp.S.Zero))
    boundary = [*map(at_the_start, problem.boundary), *(sp.Function(z.name)(ends.start) for z in totals)]
    augmented = replace(
        problem,
        states=[*problem.states, *constants, *totals],
        phi=[*problem.phi, *(sp.S.Zero for _ in constants), *(c.integrand for c in integrals)],
        ncf=[*problem.ncf, *(sp.S.Zero for _ in (*constants, *totals))] if problem.ncf else (),
        boundary=[*boundary, *(c.gap for c in overall if c.is_equality)],
        constraints=[*problem.on_the_path, *(c for c in overall if not c.is_equality)],
        horizon=(ends.start, ends.end),
        unknowns=[ends.end] if ends.has_free_time else [],
    )
    return Augmented(problem, augmented, integrals)
