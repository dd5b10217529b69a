"""What the maximum principle says of each constraint g >= 0 or g = 0, in the form with direct adjoining.

The order of a constraint on the path is the number of derivatives of g that it takes for a control to appear. On a
boundary arc they all vanish, and the last gives the control. If g holds no control, the momenta may jump on it:

    psi(after) = psi(before) - eta*dg/dx,    H(after) = H(before) + eta*dg/dt,    eta >= 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.real.kinks import switches
from ocsym.algebra.real.zeros import Solver, Values, at, is_finite, joined
from ocsym.constraint import Constraint
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.system import Pontryagin, derivative
from ocsym.stages.pmp.walls import steps_of
from ocsym.stages.principle.signs import lowest_terms


@dataclass(frozen=True)
class Multiplier:
    """A constraint, whose `gap` is not negative or is zero, with the `name` of its multiplier.

    Its `kind` is "state", "control" or "mixed" on the path, and otherwise "integral" or "end". On a boundary arc the
    formulas of `surface` vanish, and they may give a `control` and the `value` of the multiplier. The `order` is None
    if no control appears. `jump` has what each momentum gains where a constraint on the states binds, by the `impulse`.
    Where one of `steps` vanishes, the gap itself may jump, and the momenta may do so in other ways.
    """

    constraint: Constraint
    name: sp.Symbol
    kind: str
    order: int | None = None
    surface: Sequence[sp.Expr] = ()
    control: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    value: sp.Expr | None = None
    steps: Sequence[sp.Expr] = ()
    impulse: sp.Symbol | None = None
    jump: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def gap(self) -> sp.Expr:
        return self.constraint.gap


def _rate(problem: Problem, expr: sp.Expr, adjoint: Sequence[sp.Expr] = ()) -> sp.Expr:
    rates = [(problem.time, sp.S.One), *zip(problem.states, problem.phi), *zip(problem.costates, adjoint)]
    return lowest_terms(problem, sp.Add(*(derivative(expr, z) * rate for z, rate in rates)))


def _only_zero(problem: Problem, expr: sp.Expr, variables: Sequence[sp.Symbol]) -> Values:
    """The value of one variable at which a formula vanishes, if that is its only admissible zero."""
    controls = control_set(problem)
    for v in (v for v in variables if expr.has(v) and not expr.has(*ROUGH)):
        zeros = Solver([v], controls.admissible).zeros(expr)
        found = [zero for zero in zeros.found if controls.allows(zero)]
        if zeros.complete and len(found) == 1 and v in found[0]:
            return {v: lowest_terms(problem, found[0][v])}
    return {}


def _on_the_surface(problem: Problem, surface: Sequence[sp.Expr]) -> Values:
    """The states that the conditions of an arc fix at constants or at functions of time."""
    values: Values = {}
    for condition in surface:
        zero = _only_zero(problem, at(condition, values), problem.states)
        values = joined(values, zero) if not sp.Tuple(*zero.values()).has(*problem.states) else values
    return values


def _value(problem: Problem, system: Pontryagin, name: sp.Symbol, control: Values, states: Values) -> sp.Expr | None:
    """The multiplier on an arc on which no other constraint binds, and the control is between its bounds.

    The stationary condition of the boundary control holds throughout the arc. So do its derivatives, until one holds
    the multiplier.
    """
    if any(lowest_terms(problem, at(at(g, control), states)) == 0 for g in switches(control_set(problem).hamiltonian)):
        return None  # Along a kink those conditions are only inequalities.
    ((u, _),) = control.items()
    alone = {other: sp.S.Zero for c, other in problem.multipliers.items() if other != name and c in problem.on_the_path}
    condition = at(system.stationary[problem.controls.index(u)], alone)
    for _ in range(len(problem.states) + 1):
        condition = at(at(condition, control), states)
        if not is_finite(condition) or condition.has(*problem.controls):
            return None
        if (slope := lowest_terms(problem, condition.diff(name))) != 0:
            return lowest_terms(problem, -at(condition, {name: sp.S.Zero}) / slope)
        condition = _rate(problem, condition, [at(rate, alone) for rate in system.adjoint])
    return None


def _of_the_path(problem: Problem, system: Pontryagin, known: Multiplier) -> Multiplier:
    gap, name = known.gap, known.name
    surface = [gap]
    while not surface[-1].has(*problem.controls) and surface[-1] != 0 and len(surface) <= len(problem.states):
        surface.append(_rate(problem, surface[-1]))
    order = len(surface) - 1 if surface[-1].has(*problem.controls) else None
    states = _on_the_surface(problem, surface[:-1])
    last = at(surface[-1], states)
    is_for_one_control = order is not None and is_finite(last) and sum(map(last.has, problem.controls)) == 1
    control = _only_zero(problem, last, problem.controls) if is_for_one_control else {}
    value = _value(problem, system, name, control, states) if control else None
    known = replace(known, order=order, surface=[e for e in surface if e != 0], control=control, value=value)
    known = replace(known, steps=steps_of(problem, gap))
    if order == 0:
        return known
    impulse = problem.names.for_a_constraint("eta", problem.on_the_path.index(known.constraint) + 1)
    jump = {p: -impulse * derivative(gap, x) for p, x in zip(problem.costates, problem.states)}
    jump[problem.names.energy] = impulse * derivative(gap, problem.time)
    return replace(known, impulse=impulse, jump={p: gain for p, gain in jump.items() if gain != 0})


def named(problem: Problem) -> list[Multiplier]:
    """Each constraint with its multiplier, and nothing that would have to be derived."""

    def kind(c: Constraint) -> str:
        if c in problem.overall:
            return "integral" if c.integrals else "end"
        return "state" if not c.gap.has(*problem.controls) else "mixed" if c.gap.has(*problem.states) else "control"

    return [Multiplier(c, name, kind(c)) for c, name in problem.multipliers.items()]


def multipliers(problem: Problem, system: Pontryagin) -> list[Multiplier]:
    return [_of_the_path(problem, system, m) if m.constraint in problem.on_the_path else m for m in named(problem)]
