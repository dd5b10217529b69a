"""Singular arcs, on which the coefficient s of a control that enters H linearly stays zero.

Then all derivatives of s vanish too. Each that is free of the control is a further equation of the *surface*. The first
that holds the control is of an even order 2q, and determines it. At a maximum of H the generalised Legendre-Clebsch
condition holds: (-1)^q times the coefficient of the control in that derivative is not positive.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from math import prod

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH
from ocsym.algebra.exact.fraction import ONE, ZERO, Scalar, size, total
from ocsym.algebra.real.inequalities import is_nonzero
from ocsym.algebra.writing.forms import tidy
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.system import Pontryagin
from ocsym.stages.principle.signs import field_of, with_the_sign_of


@dataclass(frozen=True)
class Singular:
    """The formulas of `surface` vanish on the arc. It was assumed that none of `nonzero` does.

    `legendre_clebsch` must not be positive, and `may_be_optimal` says whether it is not, if that is known. The `order`
    and the `control` are None if no derivative determines the control.
    """

    order: int | None
    surface: Sequence[sp.Expr]
    control: sp.Expr | None = None
    legendre_clebsch: sp.Expr | None = None
    may_be_optimal: bool | None = None
    nonzero: Sequence[sp.Expr] = ()


def switching(problem: Problem, system: Pontryagin) -> dict[sp.Symbol, sp.Expr]:
    """The coefficient in H of each control that enters it linearly."""
    slopes = zip(problem.controls, system.stationary)
    is_rough = sp.Tuple(*system.hamiltonian.atoms(*ROUGH)).has
    return {u: slope for u, slope in slopes if slope != 0 and not slope.has(u) and not is_rough(u)}


class _Surface:
    """The conditions of an arc so far, each solved for a costate or a state where it is linear in one.

    The other controls are stationary if they have a formula, and constant if they enter linearly.
    """

    def __init__(self, problem: Problem, system: Pontryagin, slope: sp.Expr, chosen: Set[sp.Symbol]) -> None:
        self.unknowns = {*problem.states, *problem.costates, *problem.controls, *chosen}
        self.problem, self.facts = problem, control_set(problem).admissible  # A bound or a root may be reached.
        linear = switching(problem, system)
        self.stationary = {u: value for u, value in system.control.items() if u not in linear}
        expressions = [e.subs(self.stationary) for e in (slope, system.hamiltonian, *system.state, *system.adjoint)]
        self.field = field = field_of(problem, [*expressions, *self.stationary.values()])
        self.slope, self.hamiltonian, *rates = map(field, expressions)
        self.velocity = dict(zip([problem.time, *problem.states, *problem.costates], [ONE, *rates]))
        self.steps: list[dict[int, Scalar]] = []
        self.formulas: list[sp.Expr] = []
        self.conditions: list[Scalar] = []
        self.nonzero: list[sp.Expr] = []
        self.takes_controls_as_interior = any(u in problem.bounds for u in self.stationary)
        self.sure = 0  # So many of the formulas were found before anything was assumed.
        self.is_degenerate = False  # Whether a condition had a repeated factor, so that its own derivative is zero.

    def restricted(self, a: Scalar) -> Scalar:
        for step in self.steps:
            a = self.field.substitute(a, step)
        return a

    def rate(self, a: Scalar) -> Scalar:
        return self.restricted(total(self.field.derive(a, z) * rate for z, rate in self.velocity.items()))

    def written(self, a: Scalar) -> sp.Expr:
        return tidy(self.field, a, self.problem.costates)

    def _vanishing_factors(self, a: Scalar) -> list[tuple[Scalar, int]]:
        field = self.field

        def may_vanish(f: Scalar) -> bool:
            """Whether a factor may stay zero for a while. A function of time does so only if it is not smooth."""
            formula = field.expr(f)
            varies = bool(field.symbols(f) & self.unknowns) or formula.has(*ROUGH)
            return varies and not is_nonzero(formula, self.facts) and self.written(f) not in self.nonzero

        poles = [field.expr(f) for f, k in field.factor(a) if k < 0]  # A field writes 1/sqrt(x) as sqrt(x)/x.
        above = ((f, k) for f, k in field.factor(a) if k > 0 and field.expr(f).as_base_exp()[0] not in poles)
        return [(f, k) for f, k in above if may_vanish(f)]

    def _solve(self, factor: Scalar) -> None:
        field, problem = self.field, self.problem
        for names in (problem.costates, problem.states):
            slopes = {v: field.derive(factor, v) for v in names if len(field.depending(v)) == 1}
            if linear := [v for v, slope in slopes.items() if slope and v not in field.symbols(slope)]:
                v = min(linear, key=lambda v: size(slopes[v]))
                self.nonzero += [self.written(f) for f, _ in self._vanishing_factors(slopes[v])]
                self.steps.append({field.index[v]: field(v) - factor / slopes[v]})
                return

    def is_empty(self) -> bool:
        """Whether a later condition has made an earlier one impossible."""
        return any(rest and not self._vanishing_factors(rest) for rest in map(self.restricted, self.conditions))

    def misplaces_a_control(self, system: Pontryagin) -> bool:
        """Whether another control cannot be stationary on the surface: H is convex in it, or it is out of bounds."""
        if self.takes_controls_as_interior and system.is_convex:
            return True
        bounded = (u for u in self.stationary if u in self.problem.bounds)
        values = {u: self.field.expr(self.restricted(self.field(self.stationary[u]))) for u in bounded}
        return not control_set(self.problem).allows(values)

    def without_an_arc(self) -> Singular | None:
        """The result after a contradiction: there is no arc, unless it lies where something that was assumed fails."""
        has_assumed = self.nonzero or self.takes_controls_as_interior
        return Singular(None, self.formulas[: self.sure] or [self.written(self.slope)]) if has_assumed else None

    def add(self, condition: Scalar) -> Scalar | None:
        """Take in a condition, and give its rate on the surface; or None if it cannot be met."""
        factors = self._vanishing_factors(condition)
        if not factors:
            return None
        simple = prod((f for f, _ in factors), start=ONE)
        self.formulas.append(self.written(simple))
        self.conditions.append(simple)
        self.sure += not self.nonzero and not self.takes_controls_as_interior
        if len(factors) == 1:
            self._solve(simple)
        self.is_degenerate |= any(k > 1 for _, k in factors)
        return self.rate(simple) * (ONE if self.is_degenerate else self.restricted(condition / simple))


def singular(
    problem: Problem, system: Pontryagin, u: sp.Symbol, energy_vanishes: bool, chosen: Set[sp.Symbol]
) -> Singular | None:
    """The singular arcs of one control, or None if there are none. With a free final time, H may vanish on them.

    The multipliers and the unknowns are `chosen` by the optimum. Unlike parameters, they may well have special values.
    """
    surface = _Surface(problem, system, switching(problem, system)[u], chosen)
    unknown_rates = {*problem.controls} - switching(problem, system).keys()
    field, condition, derivatives = surface.field, surface.slope, 0
    while condition and u not in field.symbols(condition) and derivatives <= 2 * len(problem.states):
        if not field.symbols(condition).isdisjoint(unknown_rates) or field.expr(condition).has(*ROUGH):
            break
        condition, derivatives = surface.add(condition), derivatives + 1
        if condition is None or surface.is_empty():
            return surface.without_an_arc()
    energy = surface.restricted(surface.hamiltonian) if energy_vanishes else ZERO
    if energy and surface.add(energy) is None:
        return surface.without_an_arc()
    if surface.misplaces_a_control(system):
        return surface.without_an_arc()
    condition, nonzero = surface.restricted(condition), [*dict.fromkeys(surface.nonzero)]
    coefficient = field.derive(condition, u)
    if not coefficient or field.expr(condition).has(*ROUGH) or u in field.symbols(coefficient) or derivatives % 2:
        last = [surface.written(condition)] if condition else []
        return Singular(None, [*surface.formulas, *last], nonzero=nonzero)
    order = derivatives // 2
    convexity = surface.written(ZERO if surface.is_degenerate else (-1) ** order * coefficient)
    sign = with_the_sign_of(problem, convexity, surface.facts)
    value = field(u) - condition / coefficient
    poles = (surface.written(f) for f, power in (field.factor(value) if value else ()) if power < 0)
    moving = (*problem.variables, *problem.costates)
    nonzero += [f for f in poles if f.has(*moving) and not {f, -f} & {*nonzero} and not is_nonzero(f, surface.facts)]
    control = surface.written(value)
    return Singular(order, surface.formulas, control, convexity, bool(sign <= 0) if sign.is_number else None, nonzero)
