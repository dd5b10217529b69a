"""The control that solves dH/du = 0, and whether it is shown to maximise H.

It is shown if H is concave in the controls that were solved for. That may need some signs, such as that of a mass.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from ocsym.algebra.exact.atoms import is_power, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ZERO, dot, size
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.exact.witnesses import witnesses
from ocsym.algebra.real.concavity import signature
from ocsym.algebra.real.inequalities import is_factorable, is_nonnegative, is_nonzero
from ocsym.algebra.real.kinks import domain, factors, unproved
from ocsym.algebra.real.zeros import Solver, Values, at, joined
from ocsym.algebra.writing.forms import tidy, without_minus
from ocsym.errors import InputError, TooLarge
from ocsym.limits import within
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set

_LONGEST_EQUATION, _SECONDS_FOR_ROOTS = 30, 3  # Operations and time. SymPy solves an equation at once, or never.
_LONGEST_ROOT = 40  # Operations. A longer formula for a control says less than its equation does.
_LONGEST_CONDITION = 80  # Operations in all the signs that a maximum needs. More than that nobody would check.
_EVERY = 13  # Of the witnesses, so many apart are used to choose among roots: some fifty, of both signs.


@dataclass(frozen=True)
class Maximum:
    """The solved controls maximise H wherever each of `provided` is positive. If that is None, nothing was shown,
    or else H `is_convex` in some direction."""

    provided: Sequence[sp.Expr] | None = None
    is_convex: bool = False


def _facts(problem: Problem) -> list[sp.Expr]:
    return [*problem.positive, *control_set(problem).box, -problem.names.multiplier]


def _with_names_for_roots(problem: Problem, stationary: Sequence[sp.Expr]) -> tuple[list[sp.Expr], Values]:
    """The conditions with their kinks explicit and a name for each root, and the root that each name stands for.

    A root of a control becomes an arbitrary function of the controls, so that its condition is not taken for linear.
    """
    conditions = [standard(control_set(problem).explicit(e)) for e in stationary]
    names = {}
    for k, root in enumerate(ordered(filter(is_power, sp.Tuple(*conditions).atoms(sp.Pow)))):
        held = [u for u in problem.controls if root.has(u)]
        names[root] = sp.Function(f"root {k}")(*held) if held else sp.Dummy(f"root {k}")
    return [e.xreplace(names) for e in conditions], {name: root for root, name in names.items()}


def stationary_control(problem: Problem, stationary: Sequence[sp.Expr]) -> tuple[Values, list[sp.Symbol]]:
    """The controls that could be solved for, and those that the conditions leave open.

    The conditions that are linear in the controls are solved together, and each that holds only its own control by
    itself.
    """
    controls, costates, last = problem.controls, problem.costates, len(problem.controls)
    tiers = (costates, controls, problem.states, [problem.time])
    field, named = Field([*stationary, *controls, *costates], tiers, problem.positive), stationary
    roots: Values = {}
    if unproved(field.taken, sp.Tuple(*map(standard, stationary)), _facts(problem)):
        named, roots = _with_names_for_roots(problem, stationary)
        field = field.sibling([*named, *controls, *costates])
    conditions = [field(e) for e in named]
    slopes = [sparse(field.derive(a, u) for u in controls) for a in conditions]
    linear = Span(pivot=lambda row: min(row, key=lambda k: (k == last, size(row[k]))))  # The last column is the rest.
    solved: Values = {}
    for u, expr, condition, row in zip(controls, stationary, conditions, slopes):
        if field.symbols(*row.values()).isdisjoint(controls):
            rest = condition - dot(row.values(), (field(controls[k]) for k in row))
            equation = {**row, last: rest} if rest else row
            holds_a_control = bool(linear.reduce(equation).keys() - {last})  # If not, it only ties the costates.
            if holds_a_control and field.symbols(rest).isdisjoint(controls):
                linear.add(equation)
        elif [controls[k] for k in row] == [u]:
            solved |= _root(problem, expr, u)
    for k, row in linear.rows.items():
        if row.keys() - {last} == {k}:
            solved[controls[k]] = tidy(field, -row.get(last, ZERO), costates).xreplace(roots)
    determined = [k for k, row in Span(slopes).rows.items() if len(row) == 1]
    return {u: solved[u] for u in controls if u in solved}, [u for k, u in enumerate(controls) if k not in determined]


def _candidates(condition: sp.Expr, u: sp.Symbol) -> list[sp.Expr]:
    """Roots, some of which may be false. SymPy finds more, but is slow on exponentials and on high powers."""
    if not is_factorable(condition) or any(call.has(u) for call in condition.atoms(sp.exp, sp.sinh, sp.cosh)):
        zeros = Solver([u]).zeros(condition)
        if zeros.complete or not is_factorable(condition):
            return [zero[u] for zero in zeros.found if u in zero]
    with suppress(TimeoutError, NotImplementedError, ArithmeticError, AttributeError, ValueError):
        options = dict.fromkeys(("check", "simplify", "cubics", "quartics"), False)
        return within(_SECONDS_FOR_ROOTS, lambda: sp.solve(condition, u, **options))
    return []


def _root(problem: Problem, condition: sp.Expr, u: sp.Symbol) -> Values:
    """The one root of dH/du at which H is seen to bend down. This only chooses; `maximum` has the proof."""
    if condition.count_ops() > _LONGEST_EQUATION or condition.has(sp.sin, sp.cos, sp.Derivative, sp.Subs):
        return {}
    points = [*islice(witnesses([*problem.positive, -problem.names.multiplier]), 0, None, _EVERY)]

    def is_likely(root: sp.Expr) -> bool:
        value, curvature = (e.subs(u, root) for e in (condition, condition.diff(u)))
        real = [point for point in points if point.sign(root)]
        is_root = all(point.sign(curvature) and point.ball(value).contains(0) for point in real)
        return bool(real) and is_root and real[0].sign(curvature) < 0

    with suppress(ArithmeticError, ValueError):
        likely = [root for root in _candidates(condition, u) if root.count_ops() < _LONGEST_ROOT and is_likely(root)]
        if len(likely) == 1:
            return {u: likely[0]}
    return {}


def _signs_for_a_root(problem: Problem, condition: sp.Expr, u: sp.Symbol, root: sp.Expr) -> list[sp.Expr] | None:
    """What must be positive for `root` to solve `condition`, or None if it does not solve it.

    A sign of the costates that is needed to make the root real is left out. Where it fails, the formula has no value,
    and so claims nothing. Signs of parameters and states are always kept, since the report can state them.
    """
    tiers, residual = (problem.costates, problem.states, [problem.time]), at(condition, {u: root})
    field = Field([residual], tiers, _facts(problem))
    if field(residual):
        return None
    needed_to_be_real = field.sibling([root]).taken
    return [e for e in field.taken if not (e in needed_to_be_real and e.has(*problem.costates))]


def holds_wherever_real(problem: Problem, condition: sp.Expr, u: sp.Symbol, root: sp.Expr) -> bool:
    """Whether a root solves its condition for all costates that make it real. (psi + 1)^2 fails sqrt(u) = psi + 1."""
    if not condition.diff(u).has(u):
        return True
    try:
        signs = _signs_for_a_root(problem, condition, u, root)
    except (InputError, TooLarge):
        return False
    return signs is not None and not sp.Tuple(*signs).has(*problem.costates)


def _costates_at_the_root(problem: Problem, conditions: Values, control: Values) -> tuple[Values, list[sp.Expr]]:
    """Some costates in terms of the stationary controls, under new names; and the signs that those controls have.

    So H = psi*sqrt(u) - u is seen to be concave whenever it has a stationary point, since then psi = 2*sqrt(u).
    """
    names = {u: sp.Dummy(f"{u.name}*") for u in conditions}
    inside = [*_facts(problem), *(g for e in control_set(problem).data for g in domain(standard(e)))]
    values: Values = {}
    for condition in conditions.values():
        condition = at(condition, values)
        for p in problem.costates:
            slope = condition.diff(p)
            varying = slope.as_independent(*problem.variables, as_Add=False)[1]
            if at(slope, control) != 0 and is_nonzero(varying, inside):
                values = joined(values, {p: at(-at(condition, {p: sp.S.Zero}) / slope, names)})
                break
    return values, [at(fact, names) for fact in inside if fact.has(*names)]


def _simplest(problem: Problem, needed: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Signs that imply the needed ones: those of the parameters in one, if that is enough."""
    provided: list[sp.Expr] = []
    for sign in needed:
        known = [*_facts(problem), *provided]
        if is_nonnegative(sign, known):
            continue
        parameters = [p for p in problem.parameters if sign.has(p) and not is_nonzero(p, known)]
        provided += parameters if is_nonnegative(sign, [*known, *parameters]) else [without_minus(sign)]
    return provided


def _solve_their_own_conditions(problem: Problem, conditions: Values, control: Values) -> bool:
    """Whether each dH/du that is linear in its control vanishes at the solved controls, whatever the others are.

    A control may have come from the condition of another, as u = psi[2] does in H = psi[1]*u + (psi[2] - u)*v.
    """
    if len(control) == len(problem.controls):  # Every condition was then needed, and so was solved.
        return True
    residuals = [at(condition, control) for u, condition in conditions.items() if not condition.diff(u).has(u)]
    field = Field(residuals, (problem.costates, problem.controls, problem.states, [problem.time]), problem.positive)
    return not any(map(field, residuals))


def maximum(problem: Problem, hamiltonian: sp.Expr, stationary: Sequence[sp.Expr], control: Values) -> Maximum:
    """What can be shown of the solved controls, whatever values the others have."""
    if not control:
        return Maximum(())
    H, facts = control_set(problem).explicit(hamiltonian), _facts(problem)
    conditions = {u: condition for u, condition in zip(problem.controls, stationary) if u in control}
    signs = signature(H, [*control], facts)
    if signs is None or sp.Tuple(*signs).has(*problem.costates):
        values, more = _costates_at_the_root(problem, conditions, control)
        at_the_root = signature(H, [*control], [*facts, *more], values)
        if at_the_root is not None and all(at_the_root) and not sp.Tuple(*at_the_root).atoms(sp.Dummy):
            signs = at_the_root
    if signs is None:
        return Maximum()
    needed = [-sign for sign in signs]
    determinant = sp.signsimp(sp.Mul(*(base**exponent for sign in needed for base, exponent in factors(sign))))
    if any(e != 0 and is_nonnegative(-e, facts) for e in (*needed, determinant)):
        return Maximum(is_convex=True)
    if not _solve_their_own_conditions(problem, conditions, control):
        return Maximum()
    for u, condition in conditions.items():
        if condition.diff(u).has(u):
            if (taken := _signs_for_a_root(problem, condition, u, control[u])) is None:
                return Maximum()
            needed += taken
    provided = _simplest(problem, needed)
    if sp.Tuple(*provided).count_ops() > _LONGEST_CONDITION or next(witnesses(facts, provided), None) is None:
        return Maximum()
    return Maximum(tuple(provided))
