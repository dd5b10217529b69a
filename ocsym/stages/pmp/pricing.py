"""Constraints at a price: each is paid for in the cost, with its multiplier as one more parameter.

A constraint says that its gap g is not negative, or is zero. So the normal Hamiltonian gains nu*(the integrand of g)
for an integral constraint, with a constant nu. With mu*g for each constraint on the path it becomes the Lagrangian of
the maximum principle. The multiplier of an inequality is not negative, and is zero unless the gap is.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from ocsym.constraint import Constraint, spelt
from ocsym.errors import ProblemError
from ocsym.problem import Problem


def _earning(problem: Problem, income: sp.Expr, kept: Sequence[Constraint]) -> Problem:
    return replace(problem, L=problem.L + (income if problem.maximize else -income), constraints=kept)


def _check_integrals(problem: Problem) -> None:
    """One constant prices an integral only if that runs over the whole horizon. A terminal cost may hold none."""
    if any(integral.function.has(*problem.variables[1:]) for integral in problem.terminal.atoms(sp.Integral)):
        raise ProblemError("the terminal cost cannot hold an integral; add its integrand to L", "terminal")
    for c in (c for c in problem.overall if c.integrals):
        if sp.Tuple(*c.weights, *(end for i in c.integrals for end in i.limits[0][1:])).has(problem.time):
            raise ProblemError(f"{c} holds the time outside its integrand; make the integral a state", "constraints")
        for integral in c.integrals:
            if not {*problem.end_times, *problem.horizon} <= {*integral.limits[0][1:]}:
                raise ProblemError(f"{spelt(integral)} must run over the whole horizon", "constraints")


def priced(problem: Problem) -> Problem:
    """The problem with the same extremals that has only the constraints on its path."""
    _check_integrals(problem)
    if not problem.overall:
        return problem
    income = sp.Add(*(problem.multipliers[c] * c.integrand for c in problem.overall))
    return _earning(problem, income, problem.on_the_path)


def adjoined(problem: Problem) -> Problem:
    """The problem without constraints whose Hamiltonian is that Lagrangian. Its mu is constant only at one time."""
    if not problem.on_the_path:
        return priced(problem)
    return _earning(priced(problem), sp.Add(*(problem.multipliers[c] * c.gap for c in problem.on_the_path)), ())
