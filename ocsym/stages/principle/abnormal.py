"""Abnormal extremals: those with psi0 = 0, on which the cost plays no part and the costates are not all zero.

For a control in an open set, psi.dphi/du = 0. While such a condition is free of the controls, its derivative along the
extremal is another one. All are linear in psi, so there is no abnormal extremal if they have full rank at every point.
"""

from collections import deque

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.fraction import ONE, Row, dot, size, total
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.real.inequalities import is_nonzero
from ocsym.algebra.writing.forms import tidy
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.principle.signs import field_of


def _open_controls(problem: Problem) -> list[sp.Symbol]:
    """The controls that cannot rest on a bound, on the end of a domain, or on a kink of the dynamics."""
    controls = control_set(problem)
    edges = sp.Tuple(*controls.ends, *controls.domain_ends, *controls.data[:-1].atoms(*ROUGH))
    return [u for u in problem.controls if not edges.has(u)]


def abnormal(problem: Problem, energy_vanishes: bool) -> list[sp.Expr] | None:
    """Formulas that vanish on every abnormal extremal, or None if it is shown that there is no such extremal."""
    field, facts = field_of(problem, problem.phi), control_set(problem).admissible
    phi, costates = [*map(field, problem.phi)], [*map(field, problem.costates)]
    slopes = [[field.derive(f, x) for x in problem.states] for f in phi]

    def rate(row: Row) -> Row:
        """The derivative of psi.row is psi.(the Lie bracket of the flow with the row)."""
        velocity = dict(zip([problem.time, *problem.states], [ONE, *phi]))
        along = (total(field.derive(row.get(i, 0), z) * v for z, v in velocity.items()) for i in range(len(phi)))
        return sparse(a - dot(row.values(), (slopes[i][j] for j in row)) for i, a in enumerate(along))

    def safe(row: Row) -> list[int]:
        return [k for k, a in row.items() if is_nonzero(field.expr(a), facts) or not field.symbols(a) & moving]

    moving = {*problem.variables}
    pending = deque(sparse(field.derive(f, u) for f in phi) for u in _open_controls(problem))
    pending += [sparse(phi)] if energy_vanishes else []
    everywhere, generic = Span(pivot=lambda row: min(safe(row), key=lambda k: size(row[k]))), Span()
    conditions: list[Row] = []
    while pending:
        row = pending.popleft()
        if not (rest := everywhere.reduce(row)):
            continue
        is_new = generic.add(rest)
        if safe(rest):
            everywhere.add(rest)
        if rest not in conditions:
            conditions.append(rest)
        if is_new and field.symbols(*row.values()).isdisjoint(problem.controls):
            pending.append(rate(row))
    if len(everywhere.rows) == len(phi):
        return None
    return [tidy(field, dot(row.values(), (costates[k] for k in row)), problem.costates) for row in conditions]
