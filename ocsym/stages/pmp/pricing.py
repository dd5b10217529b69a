"""Constraints at a price: each is paid for in the cost, with its multiplier as one more parameter.

A constraint says that its gap g is not negative, or is zero. So the normal Hamiltonian gains nu*(the integrand of g)
for an integral constraint, with a constant nu. With mu*g for each constraint on the path it becomes the Lagrangian of
the maximum principle. The multiplier of an inequality is not negative, and is zero unless the gap is.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from ocsym.constraint import Constraint
from ocsym.problem import Problem


def _earning(problem: Problem, income: sp.Expr, kept: Sequence[Constraint]) -> Problem:
    return replace(problem, L=problem.L + (income if problem.maximize else -income), constraints=kept)


def priced(problem: Problem) -> Problem:
    """The problem with the same extremals that has only the constraints on its path."""
    if not problem.overall:
        return problem
    income = sp.Add(*(problem.multipliers[c] * c.integrand for c in problem.overall))
    return _earning(problem, income, problem.on_the_path)


def adjoined(problem: Problem) -> Problem:
    """The problem without constraints whose Hamiltonian is that Lagrangian. Its mu is constant only at one time."""
    if not problem.on_the_path:
        return priced(problem)
    return _earning(priced(problem), sp.Add(*(problem.multipliers[c] * c.gap for c in problem.on_the_path)), ())
