"""Whether a formula is constant along the extremals of a problem with constraints on its path.

Off the constraints those are the extremals of the free problem, so a counterexample there refutes it. To be confirmed
it must also be a law on every edge of the control set, and tangent to every wall. A formula that fails only there is
undecided, because there may be no extremal on which a multiplier acts.
"""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from ocsym.algebra.exact.atoms import denominators, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.real.kinks import domain, factors, switches, unproved
from ocsym.algebra.real.zeros import at
from ocsym.errors import InputError
from ocsym.limits import Stop, within
from ocsym.problem import Problem
from ocsym.stages.noether.conserved import Doubt, Fails, Holds, Undecided, Verdict, free_verdict
from ocsym.stages.noether.continuity import in_momenta
from ocsym.stages.pmp.charts import Chart, chart_of
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.faces import faces
from ocsym.stages.pmp.phase_space import PhaseSpace, momentum_degree
from ocsym.stages.pmp.system import pontryagin
from ocsym.stages.pmp.walls import tangent


def _is_analytic(problem: Problem, expr: sp.Expr) -> bool:
    """Whether it is so for all momenta, and a field holds it without taking a sign. Only then do slopes tell it all."""
    plain = standard(expr)
    borders = sp.Tuple(*domain(plain), *denominators(plain), *switches(plain))
    taken = Field([plain], [problem.variables], problem.positive).taken
    return not borders.has(problem.names.energy, *problem.costates) and not unproved(taken, plain, problem.positive)


def _survives(problem: Problem, formula: sp.Expr, integrand: sp.Expr) -> bool:
    """Whether a function of time, the states and the momenta is constant wherever a constraint binds.

    The momenta may jump over a pole or a kink of the function. So one that has any must be made of parts that survive.
    """
    if not _is_analytic(problem, formula) or not _is_analytic(problem, integrand):
        return integrand == 0 and all(_survives(problem, part, integrand) for part in formula.args)
    if not tangent(problem, [formula])[0]:
        return False
    space = PhaseSpace(problem, [formula, integrand], momentum_degree(problem, formula), is_forced=bool(problem.ncf))
    law, term = space.field(formula), space.field(integrand)
    return all(space.vanishes(face.rate(law) + term, face, normal=True) for face in space.faces)


def _forms(problem: Problem, formula: sp.Expr) -> list[sp.Expr]:
    """Formulas without the controls that equal this one on all extremals. On an edge, dH/du = 0 does not hold."""
    if not formula.has(*problem.controls):
        return [formula]
    forms = [form for form, divisors in in_momenta(problem, formula) if not divisors]
    space = PhaseSpace(problem, [formula, *forms])
    return [e for e in forms if all(space.vanishes(space.field(e - formula), face, True) for face in space.faces)]


def _free_extremals_maximise(problem: Problem) -> bool:
    """Whether the extremals without the constraints maximise H, as those within a control set must."""
    if not any(c.gap.has(*problem.controls) for c in problem.on_the_path):
        return True
    system = pontryagin(replace(problem, constraints=()), normal=True)
    return system.maximises or not sp.Tuple(*system.stationary).has(*problem.controls)


def _without_equalities(problem: Problem, formula: sp.Expr, integrand: sp.Expr) -> Verdict:
    if not problem.on_the_path:
        return free_verdict(problem, formula, integrand)
    inside = [c.gap for c in problem.on_the_path if not c.is_equality]
    try:
        free = free_verdict(replace(problem, constraints=()), formula, integrand)
    except InputError:  # There is no extremal off the constraints, but there may be some on them.
        return Undecided(Doubt.AT_A_CONSTRAINT)
    if isinstance(free, Holds) and any(_survives(problem, form, integrand) for form in _forms(problem, formula)):
        return free & Holds(nonzero=faces(problem, momentum_degree(problem, formula)).avoided)
    if isinstance(free, Fails) and len(inside) == len(problem.on_the_path) and _free_extremals_maximise(problem):
        within_them = replace(problem, constraints=(), positive=[*problem.positive, *inside])
        with suppress(InputError):
            if isinstance(strictly := free_verdict(within_them, formula, integrand), Fails):
                return strictly
    return Undecided(Doubt.AT_A_CONSTRAINT) if not isinstance(free, Undecided) else free


def _in_the_chart(chart: Chart, expr: sp.Expr) -> sp.Expr | None:
    """The formula in the momenta of the chart. It is None if it depends on a normal part of the costates as well."""
    problem, reduced = chart.problem, chart.reduced
    costates = dict(zip(problem.states, problem.costates))
    normal = {costates[z]: sp.Dummy() for z in chart.values if z in costates}
    stated = [problem.names.energy, *(costates[x] for x in reduced.states)]
    inverse = {
        old: new - (chart.momenta[new] - old).xreplace(normal)
        for old, new in zip(stated, [stated[0], *reduced.costates])
    }
    there = at(at(expr, inverse | normal), chart.values)
    return (
        None
        if any(sp.simplify(there.diff(part)) != 0 for part in normal.values())
        else at(there, dict.fromkeys(normal.values(), sp.S.Zero))
    )


def _verdict(problem: Problem, formula: sp.Expr, integrand: sp.Expr) -> Verdict:
    chart = chart_of(problem)
    if not chart.values:
        return _without_equalities(chart.reduced, formula, integrand)
    there, term = (_in_the_chart(chart, e) for e in (formula, integrand))
    if there is None or term is None:
        return Undecided(Doubt.AT_A_CONSTRAINT)
    found = _without_equalities(chart.reduced, there, term)
    if isinstance(found, Fails):
        return Fails(chart.lifted(found.rate), [(chart.lifted(a), chart.lifted(b)) for a, b in found.where])
    if isinstance(found, Holds):
        positive, nonzero = (
            [*map(chart.lifted, filter(chart.is_more_than_real, part))] for part in (found.positive, found.nonzero)
        )
        return Holds([*chart.branches([formula, integrand]), *positive], [*nonzero, *chart.nonzero])
    return found


def _with_the_multipliers(problem: Problem, formula: sp.Expr, integrand: sp.Expr) -> Verdict:
    """The multiplier of an integral is no free parameter.

    That of an inequality is not negative. And the ends may force one to a value at which H leaves a control open.
    """
    found, integrals = _verdict(problem, formula, integrand), [c for c in problem.overall if c.integrals]
    signed = [problem.multipliers[c] for c in integrals if not c.is_equality]
    if isinstance(found, Fails) and signed:
        found = _verdict(replace(problem, positive=[*problem.positive, *signed]), formula, integrand)
        return found if isinstance(found, Fails) else Undecided(Doubt.NO_COUNTEREXAMPLE)
    if isinstance(found, Holds) and integrals and sp.Tuple(formula, integrand).has(*problem.controls):
        curvature = sp.hessian(control_set(problem).hamiltonian, problem.controls).det(method="berkowitz")
        if curvature == 0 and any(c.integrand.has(*problem.controls) for c in integrals):
            return Undecided(Doubt.AT_A_CONSTRAINT)
        names = [problem.multipliers[c] for c in integrals]
        return found & Holds(nonzero=[f for f, k in factors(curvature) if k.is_positive and f.has(*names)])
    return found


def conserved(problem: Problem, formula: sp.Expr, integrand: sp.Expr, seconds: float) -> Verdict:
    """The verdict on formula + Int(integrand, t). It is undecided if the seconds do not suffice.

    >>> x, u = sp.symbols("x u")
    >>> spring = Problem(u**2 - x**2, [u], [x], [u])
    >>> conserved(spring, u**2 + x**2, sp.S.Zero, 600), conserved(spring, x, sp.S.Zero, 600)
    (Holds(positive=[], nonzero=[]), Fails(rate=u, where=[]))
    """
    try:
        found = within(seconds, lambda: _with_the_multipliers(problem, formula, integrand))
    except TimeoutError:
        return Undecided(Stop(seconds))
    may_jump = problem.has_inner_conditions and formula.has(problem.names.energy, *problem.costates, *problem.controls)
    return Undecided(Doubt.AT_AN_INNER_TIME) if may_jump and isinstance(found, Holds) else found
