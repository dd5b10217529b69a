"""The conservation laws of a problem, evaluated along a numeric extremal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ocsym.algebra.exact.functions import Definition, definitions_in
from ocsym.algebra.real.zeros import Values
from ocsym.analysis.lifting import lifted
from ocsym.analysis.overview import laws_of
from ocsym.analysis.structure import independent_laws
from ocsym.limits import Stop, within
from ocsym.numerics import defined
from ocsym.numerics.compiling import function
from ocsym.numerics.deadline import Deadline
from ocsym.numerics.model import Model
from ocsym.numerics.solution import Drift
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, integral, nodes
from ocsym.problem import Problem
from ocsym.stages.noether.theorem import Law
from ocsym.stages.pmp.charts import chart_of
from ocsym.stages.pmp.system import hamiltonian
from ocsym.stages.principle.as_states import Augmented
from ocsym.stages.symmetry.checking import checked
from ocsym.stages.symmetry.outcomes import Failed, Obstacle, Tally
from ocsym.stages.symmetry.pipeline import all_laws
from ocsym.stages.symmetry.point import Sought

_SEARCH_SHARE, _LEAST_SECONDS = 0.05, 2.0  # Of the time that is left. The laws are an extra here.
_WITH_WRITING, _MOST_SHARE = 4, 0.8  # All the work on them gets so many times that, but leaves time for the result.
_COSTATE_SHARE, _LEAST_SCALE = 1e-3, 1e-6  # Floors of the scale, for a law whose terms all vanish along the extremal.


@dataclass(frozen=True)
class Columns:
    """The problem's own variables at the nodes, without the slacks of the model."""

    times: Array
    states: Array
    controls: Array
    costates: Array


def columns(model: Model, found: Trajectory) -> Columns:
    n, m = len(model.problem.states), len(model.problem.controls)
    times = model.times(found, nodes(found.mesh))
    return Columns(times, found.x[:n], found.u[:m], found.costates if model.minimises else found.x[n:])


def _defined_along(problem: Problem, table: Columns, functions: Sequence[Definition]) -> tuple[Values, Array]:
    """A name for each defined function and for its lower derivatives, and a row of values for each name."""
    names: Values = {}
    rows = [np.empty((0, len(table.times)))]
    for variable, points in zip((problem.time, *problem.states), (table.times, *table.states)):
        if of_this_variable := [f for f in functions if f.variable == variable]:
            names |= defined.jets(of_this_variable)
            rows.append(defined.values(of_this_variable, points))
    return names, np.vstack(rows)


def drift_of(model: Model, found: Trajectory, law: Law, functions: Sequence[Definition] = ()) -> Drift:
    """A law along a trajectory. Its drift is NaN if the law has no finite real value at some node.

    `functions` are all the defined functions that the law may hold.
    """
    problem, table = model.problem, columns(model, found)
    expanded = sp.expand_mul(law.expression.xreplace({problem.names.energy: hamiltonian(problem, normal=True)}))
    formulas = sp.Tuple(sp.Tuple(*sp.Add.make_args(expanded)), sp.Tuple(law.integrand or sp.S.Zero))
    jets, of_the_jets = _defined_along(problem, table, functions)
    inputs = [[problem.time], problem.states, problem.controls, problem.costates, [*jets.values()]]
    evaluate = function([*inputs, model.equations.constants], formulas.xreplace(jets)).map(len(table.times))
    terms, integrand = evaluate(table.times[None], table.states, table.controls, table.costates, of_the_jets, found.p)
    terms = np.vstack([terms.full(), integral(found.mesh, integrand.full().ravel()) * np.ptp(table.times)])
    values = terms.sum(axis=0)
    values[DEGREE * found.junctions] = values[DEGREE * found.junctions - 1]  # The data has no one value there.
    scale = float(max(np.abs(terms).sum(axis=0).max(), _COSTATE_SHARE * np.abs(table.costates).max(), _LEAST_SCALE))
    return Drift(law, values.tolist(), float(np.median(values)), float(np.ptp(values)) / scale, scale)


def laws_along(augmented: Augmented, model: Model, found: Trajectory, deadline: Deadline) -> tuple[list[Drift], Tally]:
    """The laws of degree 1. If their search fails or is too slow there are none, and the verdict says why."""
    seconds = round(max(_SEARCH_SHARE * deadline.remaining, min(_LEAST_SECONDS, deadline.remaining / 2)), 1)

    def along_it(law: Law, functions: Sequence[Definition] = ()) -> Drift:
        expression, integrand = (e and e.xreplace(augmented.constants) for e in (law.expression, law.integrand))
        return replace(drift_of(model, found, Law(expression, integrand=integrand), functions), law=law)

    def search() -> tuple[list[Drift], Tally]:
        chart = chart_of(augmented.stated)
        findings = all_laws(chart.reduced, 1, seconds, Sought(essential=True), grace=seconds)
        shown = checked(findings.laws, normal=True)
        laws, _ = lifted(chart, laws_of(shown), shown.symmetries)
        if any(min(along_it(Law(sign)).values) <= 0 for sign in chart.branches([law.expression for law in laws])):
            return [], Tally(0, None, [Obstacle.UNSOLVED_CONSTRAINT])
        functions = sorted(definitions_in(*(law.expression for law in laws)), key=lambda f: f.name)
        chosen = independent_laws(shown)
        drifts = [replace(along_it(law, functions), is_independent=k in chosen) for k, law in enumerate(laws)]
        causes = [replace(c, seconds=None) if isinstance(c, Stop) else c for c in findings.tally.causes]
        return drifts, replace(findings.tally, causes=causes)  # These seconds are not the ones that the user set.

    try:
        return within(min(_WITH_WRITING * seconds, _MOST_SHARE * deadline.remaining), search)
    except TimeoutError:
        return [], Tally(0, None, [Stop()])
    except Exception as failure:  # SymPy has no one family of exceptions, and the extremal must outlive them all.
        return [], Tally(0, None, [Failed(failure)])
