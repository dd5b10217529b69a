"""From the laws and symmetries that were checked in a chart to those of the problem as it was stated."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from ocsym.algebra.real.zeros import at, is_finite
from ocsym.analysis.naming import name
from ocsym.stages.noether.theorem import Law
from ocsym.stages.pmp.charts import Chart
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.infinitesimals import Symmetry, components


def lifted_law(chart: Chart, law: Law) -> Law:
    """A law in the stated variables. An integrand that is a multiple of the cost is written with the stated cost."""
    if not chart.values:
        return law
    weight = sp.cancel(law.integrand / chart.reduced.cost) if law.integrand and chart.reduced.cost else sp.nan
    is_of_the_cost = is_finite(weight) and not weight.has(*chart.problem.variables, *chart.problem.costates)
    integrand = weight * chart.problem.cost if is_of_the_cost else law.integrand and chart.lifted(law.integrand)
    return replace(law, expression=chart.lifted(law.expression), integrand=integrand)


def _symmetry(chart: Chart, symmetry: Symmetry, law: sp.Expr) -> Symmetry:
    """A symmetry in the stated variables. A variable that the chart has solved for moves as its value does."""
    problem, reduced = chart.problem, chart.reduced
    moves = dict(zip(reduced.variables, (symmetry.T, *symmetry.X, *symmetry.U)))
    moves |= {v: sp.Add(*(value.diff(z) * moves[z] for z in reduced.variables)) for v, value in chart.values.items()}
    X, U = ([chart.lifted(moves[v]) for v in kind] for kind in (problem.states, problem.controls))
    return Symmetry(chart.lifted(symmetry.T), X, U, [-law.diff(x) for x in problem.states], chart.lifted(symmetry.G))


def lifted(
    chart: Chart, laws: Sequence[Law], symmetries: Sequence[Symmetry]
) -> tuple[Sequence[Law], Sequence[Symmetry]]:
    """The laws and their symmetries in the stated variables.

    Each symmetry is named anew, since a rotation need not look like one in a chart.
    """
    if not chart.values:
        return laws, symmetries
    laws = [lifted_law(chart, law) for law in laws]
    symmetries = [_symmetry(chart, symmetry, law.expression) for symmetry, law in zip(symmetries, laws)]
    plain = replace(chart.problem, bounds={}, constraints=())
    space = PhaseSpace(plain, [e for symmetry in symmetries for e in components(symmetry)])
    return [replace(law, name=name(space, symmetry)) for law, symmetry in zip(laws, symmetries)], symmetries


def lifted_assumptions(chart: Chart, assumed: Sequence[sp.Rel], laws: Sequence[Law]) -> list[sp.Rel]:
    """The assumptions of the chart in the stated momenta, with the signs of its roots and its divisors."""
    if not chart.values:
        return [*assumed]
    kept = [e.func(at(e.lhs, chart.momenta), e.rhs, evaluate=False) for e in assumed if chart.is_more_than_real(e.lhs)]
    signs = [
        sp.Gt(e, 0, evaluate=False)
        for e in chart.branches([e for law in laws for e in (law.expression, law.integrand) if e])
    ]
    return [*signs, *kept, *(sp.Ne(e, 0, evaluate=False) for e in chart.nonzero)]
