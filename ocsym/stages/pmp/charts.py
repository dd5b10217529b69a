"""Equalities on the path, each solved for one variable. What is left is a problem in a chart, with no equality.

An equality that holds a control gives that control a value. Any other gives a state a value z(t, x), and then the
equation of that state is one more equality. The momenta of the chart are

    p = psi + psi_z*dz/dx,    H - psi_z*dz/dt,

which carries a law of the chart back to the problem. A quadratic is solved with one sign of its root. An identity
that is rational in that root holds for the other sign too, so the law then holds on the whole surface. That fails
on an edge or a wall at which the root is itself rational, as sqrt(1 - v^2) is at v = 0.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, denominators, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE
from ocsym.algebra.exact.linear import Span, scalar_coefficient_rows
from ocsym.algebra.real.inequalities import is_factorable, is_nonnegative, is_nonzero
from ocsym.algebra.real.kinks import domain, explicit, factors, radicands, switches
from ocsym.algebra.real.zeros import Values, at, joined
from ocsym.algebra.writing.forms import tidy
from ocsym.constraint import Constraint, between
from ocsym.errors import ProblemError
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.pricing import priced
from ocsym.stages.pmp.walls import walls


@dataclass(frozen=True)
class Root:
    """In the chart, `meaning` is the square root of the `radicand`. It `is_rational` if the problem is so in it."""

    radicand: sp.Expr
    meaning: sp.Expr
    is_rational: bool
    is_a_limit: bool  # Whether the zeros of the radicand are an end of the admissible set, and not only of the chart.


@dataclass(frozen=True)
class Chart:
    """The `reduced` problem lacks the variables that have `values`. To solve for them took `divisors` and `roots`."""

    problem: Problem
    reduced: Problem
    values: Values = field(default_factory=dict)
    divisors: Sequence[sp.Expr] = ()
    roots: Sequence[Root] = ()

    @property
    def momenta(self) -> Values:
        """The momenta of the chart, in terms of those of the problem."""
        problem, costates = self.problem, dict(zip(self.problem.states, self.problem.costates))
        action = sp.Add(*(costates[z] * value for z, value in self.values.items() if z in costates))
        in_the_chart = {p: costates[x] + action.diff(x) for x, p in zip(self.reduced.states, self.reduced.costates)}
        return in_the_chart | {problem.names.energy: problem.names.energy - action.diff(problem.time)}

    def lifted(self, expr: sp.Expr) -> sp.Expr:
        """A formula of the chart, in the variables and the momenta of the problem."""
        return self.without_roots(at(expr, self.momenta)) if self.values else expr

    def without_roots(self, expr: sp.Expr) -> sp.Expr:
        """The formula with what each root stands for, if it has the form a + b*root."""
        for root in reversed(self.roots):
            within = self._field(expr, sp.sqrt(root.radicand))
            of_the_root = [i for i in within.present(within(sp.sqrt(root.radicand))) if i in within.relations]
            parts = [within(expr), ONE, within(sp.sqrt(root.radicand))]
            (target, *rows), span = scalar_coefficient_rows(within, parts, of_the_root), Span()
            for k, row in enumerate(rows):
                span.add(row, k)
            if not span.reduce(target):
                expr = sp.Add(*(within.expr(a) * root.meaning**k for k, a in span.origin(target).items()))
        within = self._field(expr)
        return tidy(within, within(expr), [self.problem.names.energy, *self.problem.costates])

    def _field(self, *expressions: sp.Expr) -> Field:
        problem = self.problem
        momenta = [problem.names.energy, *problem.costates]
        tiers = (momenta, problem.controls, problem.states, [problem.time])
        return Field([*expressions, *momenta], tiers, [*problem.positive, *(root.radicand for root in self.roots)])

    def is_more_than_real(self, assumed: sp.Expr) -> bool:
        """Whether a sign says more than that a root of the chart is real. A factor of a radicand does not."""
        radicands = [f for root in self.roots for f, _ in factors(root.radicand)]
        assumed = assumed.xreplace({sp.sqrt(root.radicand): root.radicand for root in self.roots})
        return not all(f.is_number or f in radicands or -f in radicands for f, _ in factors(assumed))

    @property
    def nonzero(self) -> list[sp.Expr]:
        """The divisors, in the variables of the problem. Where only a root vanishes, a law holds by continuity."""
        return [self.without_roots(e) for e in self.divisors if self.is_more_than_real(e)]

    def branches(self, lifted: Sequence[sp.Expr]) -> list[sp.Expr]:
        """What must be positive for these lifted laws to hold: nothing for a root that has left no trace in them."""
        data, laws = (sp.Tuple(*map(standard, part)) for part in ((self.problem.L, *self.problem.phi), lifted))
        old = denominators(data)
        traces = [*(g for g in denominators(laws) if g not in old), *laws.atoms(sp.Function)]
        traces += [power for power in laws.atoms(sp.Pow) if not power.exp.is_Integer]
        new = sp.Tuple(*(e for e in traces if not data.has(e)))
        left = sp.Tuple(*(c.gap for c in self.reduced.on_the_path))

        def has_left_a_trace(root: Root) -> bool:
            moving = sp.Tuple(root.radicand, root.meaning).free_symbols & {*self.problem.variables[1:]}
            return (
                not root.is_rational
                or new.has(*moving)
                or _may_turn_rational(self.reduced, root)
                or any(power.base == root.radicand for power in left.atoms(sp.Pow))
            )

        return [root.meaning for root in self.roots if has_left_a_trace(root)]


def _stated_walls(problem: Problem) -> list[Values]:
    """The values that some variables have on each wall of an inequality."""
    limited = replace(problem, constraints=[c for c in problem.on_the_path if not c.is_equality])
    return [wall.values for wall in walls(limited) if wall.values] if limited.constraints else []


def _may_turn_rational(reduced: Problem, root: Root) -> bool:
    """Whether a control under the root can rest on an edge, or the radicand is a square on a wall."""
    limits = (c.gap for c in reduced.on_the_path if c.gap != root.radicand)
    edges = sp.Tuple(*reduced.bounds, *limits, *control_set(reduced).hamiltonian.atoms(*ROUGH))
    if edges.has(*(root.radicand.free_symbols & {*reduced.controls})):
        return True
    on_walls = (at(root.radicand, values) for values in _stated_walls(reduced))
    return any(g != 0 and not any(k % 2 and f.has(*reduced.variables) for f, k in factors(g)) for g in on_walls)


def _solved(problem: Problem, gap: sp.Expr) -> tuple[Values, sp.Expr, Root | None] | None:
    """A value for one variable, what it divides by, and its root. A control is taken if the gap holds one.

    The best variable is one in which the gap is linear with a constant slope, and that nothing else restricts.
    """
    numerator = sp.expand(sp.together(gap).as_numer_denom()[0])
    kind = problem.controls if numerator.has(*problem.controls) else problem.states
    moving = [f for f, _ in sp.factor_list(numerator)[1] if f.has(*kind)] if is_factorable(numerator) else []
    if len(moving) != 1 or (kind == problem.controls and sp.cancel(numerator / moving[0]).has(*problem.states)):
        return None
    dropped = explicit(standard(sp.cancel(numerator / moving[0])), [problem.time], problem.positive)
    if any(g.has(problem.time) for g in (*switches(dropped), *radicands(dropped))):
        return None  # A factor such as max(t - 1, 0) lifts the equality for a while.
    polynomials = {v: p for v in reversed(kind) if (p := moving[0].as_poly(v)) is not None and p.degree() in (1, 2)}
    for values in _stated_walls(problem):  # The chart must not have a pole on a wall, which would then be missed.
        polynomials = {v: p for v, p in polynomials.items() if at(p.LC(), values) != 0}
    if not polynomials:
        return None
    restricted = sp.Tuple(*problem.bounds, *problem.positive, *(c.gap for c in problem.on_the_path))

    def trouble(v: sp.Symbol) -> tuple[bool, int, bool]:
        return polynomials[v].LC().has(*problem.variables), polynomials[v].degree(), restricted.has(v)

    v = min(polynomials, key=trouble)
    a, b, *c = polynomials[v].all_coeffs()
    if not c:
        return {v: -b / a}, a, None
    radicand, middle = sp.expand((b / (2 * a)) ** 2 - c[0] / a), -b / (2 * a)
    if not radicand.has(*problem.variables) or is_nonnegative(-radicand, problem.positive):
        return None  # Isolated points, or none.
    if restricted.has(v):
        return None  # The sign of the root would not be free to choose.
    is_rational = all(e.is_rational_function(v) for e in (problem.L, *problem.phi, *problem.ncf))
    # On a circle of controls, the data goes on smoothly where the chart folds if it has a slope across the fold.
    goes_on = radicand.has(*problem.controls) and any(
        is_nonzero(at(e.diff(v), {v: middle}), problem.positive) for e in (problem.L, *problem.phi)
    )
    inside = domain(sp.Tuple(*map(standard, (problem.L, *problem.phi))))
    side = -1 if any(is_nonnegative(-g, [v - middle]) for g in inside) else 1  # The data may be real on one side only.
    root = Root(radicand, side * (v - middle), is_rational, v in problem.controls and not goes_on)
    return {v: middle + side * sp.sqrt(radicand)}, a, root


def _lost_domain(problem: Problem, gap: sp.Expr, values: Values) -> list[sp.Expr]:
    """The radicands of a gap or its solution that may be negative, and that the data shows as no end and no pole."""
    data = sp.Tuple(*(standard(at(e, values)) for e in (problem.L, *problem.phi)))
    shown = {f for g in (*radicands(data), *denominators(data)) for f, _ in factors(g)}
    every = [*radicands(standard(*values.values())), *(at(g, values) for g in radicands(standard(gap)))]
    own = (g for g in dict.fromkeys(every) if not is_nonnegative(g, problem.positive))
    return [g for g in own if any(f.has(*problem.variables[1:]) and f not in shown for f, _ in factors(g))]


def _without(problem: Problem, gap: sp.Expr, values: Values, root: Root | None) -> Problem:
    """The problem in which one variable has a value. Its bounds, or its own equation, become constraints.

    So does the domain of the `gap` that gave the value, where the data no longer shows it.
    """
    ((v, value),) = values.items()
    kept = [k for k, x in enumerate(problem.states) if x != v]
    constraints = [*problem.on_the_path, *between(v, *problem.bounds.get(v, (-sp.oo, sp.oo)))]
    constraints += [Constraint(root.radicand, ">=", sp.S.Zero)] if root and root.is_a_limit else []
    lost = (g for g in _lost_domain(problem, gap, values) if not root or g != root.radicand)
    constraints += [Constraint(g, ">=", sp.S.Zero) for g in lost]
    force = [problem.ncf[k] for k in kept] if problem.ncf else []
    if v in problem.states:
        rate = value.diff(problem.time) + sp.Add(*(value.diff(x) * f for x, f in zip(problem.states, problem.phi)))
        constraints.append(Constraint(problem.phi[problem.states.index(v)], "=", rate))
        force = [f + problem.ncf[problem.states.index(v)] * value.diff(problem.states[k]) for k, f in zip(kept, force)]
    left = [c.mapped(lambda side: at(side, values)) for c in constraints]
    return replace(
        problem,
        L=at(problem.L, values),
        phi=[at(problem.phi[k], values) for k in kept],
        states=[problem.states[k] for k in kept],
        controls=[u for u in problem.controls if u != v],
        ncf=[at(f, values) for f in force],
        bounds={u: ends for u, ends in problem.bounds.items() if u != v},
        constraints=[c for c in left if not c.is_equality or sp.expand(sp.together(c.gap).as_numer_denom()[0]) != 0],
        positive=[fact for e in problem.positive if not (fact := at(e, values)).is_number],
        boundary=(),
        terminal=sp.S.Zero,
        guess={},
        names=replace(problem.names, reserved=problem.names.reserved | problem.names.used),
    )


def _one_step_further(chart: Chart) -> Chart | None:
    reduced = chart.reduced
    for equality in (c for c in reduced.on_the_path if c.is_equality):
        others = replace(reduced, constraints=[c for c in reduced.on_the_path if c != equality])
        with suppress(sp.PolynomialError, ProblemError):
            if found := _solved(others, equality.gap):
                values, divisor, root = found
                is_safe = not divisor.free_symbols or is_nonzero(divisor, reduced.positive)
                divisors = [*chart.divisors, *([] if is_safe else [divisor])]
                roots = [*chart.roots, *filter(None, [root])]
                return Chart(
                    chart.problem,
                    _without(others, equality.gap, values, root),
                    joined(chart.values, values),
                    divisors,
                    roots,
                )
    return None


def chart_of(problem: Problem) -> Chart:
    """The chart of a problem. An equality that cannot be solved stays among the constraints of the reduced problem.

    >>> x, y, u, v = sp.symbols("x y u v")
    >>> chart_of(Problem(u**2 + v**2, [u, v], [x, y], [u, v], constraints=[sp.Eq(y, x**2)])).values
    {y: x**2, v: 2*u*x}
    """
    chart = Chart(priced(problem), priced(problem))
    while further := _one_step_further(chart):
        chart = further
    return chart
