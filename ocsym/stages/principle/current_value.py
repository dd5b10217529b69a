"""A discounted problem, L = exp(-r*t)*F, as an economist writes it.

With lambda = exp(r*t)*psi, the current-value Hamiltonian exp(r*t)*H holds no discount factor, and
lambda' = r*lambda - dH/dx. The derivative of dH/du = 0 gives the rate of each control, its Euler equation. At a steady
state all these rates vanish. It is a saddle if as many eigenvalues as there are states have a negative real part.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import chain

import mpmath
import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, standard
from ocsym.algebra.exact.fraction import ONE, ZERO, Row, Scalar, dot, size, total
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import domain
from ocsym.algebra.real.zeros import Solver, Values, Zeros, at, is_finite
from ocsym.algebra.writing.forms import tidy
from ocsym.problem import Problem
from ocsym.stages.pmp.system import derivative
from ocsym.stages.principle.signs import facts_of, field_of, lowest_terms, with_the_sign_of

_ON_THE_AXIS = 1e-9  # An eigenvalue whose real part is a smaller share of the largest one decides nothing.


@dataclass(frozen=True)
class CurrentValue:
    """`adjoint` has the rates of the current-value `costates`, and `euler` those of the controls where they are free.

    The `steady_conditions` vanish at a steady state. `steady_states` has some, or all if `is_solved`. Each is a
    saddle if its entry in `saddles` is positive: that is 1 or -1 if it is known, a formula, or None.
    """

    rate: sp.Expr
    costates: Sequence[sp.Symbol]
    hamiltonian: sp.Expr
    adjoint: Sequence[sp.Expr]
    stationary: Sequence[sp.Expr]
    euler: Mapping[sp.Symbol, sp.Expr]
    steady_conditions: Sequence[sp.Expr]
    steady_states: Sequence[Mapping[sp.Symbol, sp.Expr]]
    saddles: Sequence[sp.Expr | None]
    is_solved: bool


def discount_rate(problem: Problem) -> sp.Expr | None:
    """The r for which exp(r*t)*L is free of time, or else that of an exponential factor of L."""
    t, L = problem.time, problem.L
    factors = (f for f in sp.Mul.make_args(sp.factor_terms(L)) if f.as_base_exp()[1].has(t))
    for part in (L, sp.Mul(*factors)) if L.has(t) else ():
        rate = lowest_terms(problem, -part.diff(t) / part)
        if rate != 0 and not rate.has(*problem.variables):
            return rate
    return None


def present_time(problem: Problem, rate: sp.Expr) -> sp.Expr:
    """The time to which L is discounted, which is 2025 for exp(-r*(t - 2025))."""
    t, powers = problem.time, ordered(problem.L.atoms(sp.exp))
    exponents = (sp.expand(power.exp + rate * t) for power in powers)
    return next((rest / rate for rest in exponents if rest.is_number), sp.S.Zero)


def _take_in(span: Span, equation: Row, last: int) -> None:
    """Adds a linear equation whose constant term is in the `last` column, unless no unknown is left in it.

    Such an equation only ties the other variables. As a row it would wipe out the constant terms of all others.
    """
    if span.reduce(equation).keys() - {last}:
        span.add(equation)


class _System:
    """The current-value system in one field, with the stationary conditions solved for some costates."""

    def __init__(self, problem: Problem, rate: sp.Expr) -> None:
        self.problem = problem
        self.costates = [problem.names.indexed("lambda", i + 1) for i in range(len(problem.states))]
        payoff = sp.powsimp(-problem.cost * sp.exp(rate * problem.time))
        if payoff.has(problem.time):
            payoff = lowest_terms(problem, payoff)
        self.hamiltonian = H = payoff + sp.Add(*map(sp.Mul, self.costates, problem.phi))
        self.adjoint = [rate * p - derivative(H, x) for p, x in zip(self.costates, problem.states)]
        self.stationary = [derivative(H, u) for u in problem.controls]
        self.all_rates = [*problem.phi, *self.adjoint, *self.stationary]  # They vanish at a steady state.
        self.field = field = field_of(problem, [H, *self.adjoint, *self.stationary], self.costates)
        self.rates = dict(zip([*problem.states, *self.costates], map(field, [*problem.phi, *self.adjoint])))
        self.slopes = [*map(field, self.stationary)]
        self.divisors: list[sp.Expr] = []  # The prices say nothing where one of these vanishes.
        self.prices = self._solved_for_costates()

    def _solved_for_costates(self) -> dict[int, Scalar]:
        field, last = self.field, len(self.costates)
        gens = [*map(field, self.costates), ONE]
        span = Span(pivot=lambda row: min(row, key=lambda k: (k == last, size(row[k]))))
        for slope in self.slopes:
            row = [field.derive(slope, p) for p in self.costates]
            _take_in(span, sparse([*row, slope - dot(row, gens)]), last)
        factors = (field.expr(f) for pivot in span.pivots for f, power in field.factor(pivot) if power > 0)
        varying = (f for f in factors if f.has(*self.problem.variables))
        self.divisors = [f for f in varying if not is_nonzero(f, facts_of(self.problem))]
        solved = {k: gens[k] - dot(row.values(), (gens[j] for j in row)) for k, row in span.rows.items()}
        return {field.index[self.costates[k]]: value for k, value in solved.items()}

    def written(self, a: Scalar) -> sp.Expr:
        return tidy(self.field, self.field.substitute(a, self.prices), self.costates)

    def responses(self, changes: Sequence[Scalar]) -> dict[sp.Symbol, Scalar]:
        """How the controls must change to keep dH/du = 0, where those slopes change so. Some may be left open."""
        field, controls = self.field, self.problem.controls
        span, last = Span(pivot=min), len(controls)
        for slope, change in zip(self.slopes, changes):
            row = [*(field.derive(slope, u) for u in controls), change]
            _take_in(span, sparse(field.substitute(a, self.prices) for a in row), last)
        return {controls[k]: -row.get(last, ZERO) for k, row in span.rows.items() if row.keys() <= {k, last}}

    def euler(self) -> dict[sp.Symbol, sp.Expr]:
        velocity = {self.problem.time: ONE, **self.rates}
        changes = [total(self.field.derive(slope, z) * rate for z, rate in velocity.items()) for slope in self.slopes]
        return {u: self.written(rate) for u, rate in self.responses(changes).items()}

    def steady_conditions(self) -> list[sp.Expr]:
        """What vanishes at a steady state, without the factors that cannot.

        The last are those stationary conditions that gave no costate.
        """
        field, facts, unknowns = self.field, facts_of(self.problem), {*self.problem.variables, *self.costates}
        conditions = []
        for rate in (field.substitute(a, self.prices) for a in (*self.rates.values(), *self.slopes)):
            factors = (f for f, k in field.factor(rate) if k > 0 and field.symbols(f) & unknowns) if rate else ()
            vanishing = [e for f in factors if not is_nonzero(e := tidy(field, f), facts)]
            conditions += [sp.Mul(*vanishing) if vanishing else tidy(field, rate)] if rate else []
        return conditions

    def jacobian(self) -> list[list[sp.Expr]] | None:
        """The Jacobian of the rates of the states and the costates, with the controls stationary."""
        field, columns = self.field, []
        for z in self.rates:
            moved = self.responses([field.derive(slope, z) for slope in self.slopes])
            if len(moved) < len(self.problem.controls):
                return None
            through: Row = {z: ONE, **moved}
            columns.append(
                [total(field.derive(rate, v) * c for v, c in through.items()) for rate in self.rates.values()]
            )
        return [[*map(self.written, row)] for row in zip(*columns)]


def _saddle(problem: Problem, jacobian: list[list[sp.Expr]] | None, steady: Values) -> sp.Expr | None:
    """A formula that is positive just if a steady state is a saddle, or None.

    With one state, that is minus the determinant. With more, only numbers can tell.
    """
    if jacobian is None or not is_finite(at(sp.Tuple(*chain(*jacobian)), steady)):
        return None
    if len(jacobian) == 2:
        (a, b), (c, d) = jacobian
        if lowest_terms(problem, at(a * d, steady)) == 0:  # What is left is mostly a product, whose sign is plain.
            sign = with_the_sign_of(problem, b * c, facts_of(problem))
        else:
            sign = b * c - a * d
        sign = with_the_sign_of(problem, at(sign, steady), facts_of(problem))
        return None if sign == 0 else sign
    there = [[at(entry, steady) for entry in row] for row in jacobian]
    if not all(entry.is_number for row in there for entry in row):
        return None
    eigenvalues = mpmath.eig(mpmath.matrix([[*map(Witness(0), row)] for row in there]), right=False)
    if any(abs(value.real) <= _ON_THE_AXIS * max(map(abs, eigenvalues)) for value in eigenvalues):
        return None
    return sp.Integer(1 if 2 * sum(value.real < 0 for value in eigenvalues) == len(eigenvalues) else -1)


def _shortest(problem: Problem, value: sp.Expr) -> sp.Expr:
    """In lowest terms, if that is shorter and needs no sign that is not known."""
    field, plain = field_of(problem, [value]), sp.factor_terms(value)
    known = [*problem.positive, *domain(standard(value))]
    is_safe = all(is_nonnegative(e, known) for e in field.taken)
    return min(tidy(field, field(value)), plain, key=sp.count_ops) if is_safe else plain


def _is_no_maximum(system: _System, values: Values) -> bool:
    """Whether H is shown to bend upwards in a control there."""
    problem = system.problem
    curvatures = (at(derivative(slope, u), values) for slope, u in zip(system.stationary, problem.controls))
    return any(is_finite(e) and is_positive(e, facts_of(problem)) for e in curvatures)


def _steady_states(system: _System, conditions: Sequence[sp.Expr]) -> tuple[list[Values], bool]:
    """The isolated steady states that may be admissible, and whether they are all."""
    problem, field, facts = system.problem, system.field, facts_of(system.problem)
    free = [p for p in system.costates if field.index[p] not in system.prices]
    unknowns = [*problem.states, *problem.controls, *free]
    by_unknowns = sorted(conditions, key=lambda e: len(e.free_symbols & {*unknowns}))
    zeros = Solver([*free, *problem.controls, *problem.states], facts).common_zeros(by_unknowns)
    priced = (
        zero | {p: at(system.written(field(p)), zero) for p in system.costates if p not in free} for zero in zeros.found
    )
    zeros = Zeros(tuple(priced), zeros.complete)
    every = Solver([*system.costates, *problem.controls, *problem.states], facts)
    for divisor in system.divisors:
        zeros |= every.common_zeros([divisor, *system.all_rates])
    found, is_solved = [], zeros.complete
    for zero in zeros.found:
        values = {v: zero.get(v, v) for v in (*problem.states, *problem.controls, *system.costates)}
        inside = (at(fact, zero) for fact in facts if fact.has(*unknowns))
        if not is_finite(sp.Tuple(*values.values())) or any(is_nonnegative(-e, problem.positive) for e in inside):
            continue
        if _is_no_maximum(system, zero):
            continue
        if zero.keys() < values.keys():
            is_solved = False
        else:
            found.append({v: _shortest(problem, value) for v, value in values.items()})
    found = [values for k, values in enumerate(found) if values not in found[:k]]
    return sorted(found, key=lambda values: sp.default_sort_key(sp.Tuple(*values.values()))), is_solved


def current_value(problem: Problem, chosen: Set[sp.Symbol]) -> CurrentValue | None:
    """The current-value form, or None unless L is discounted.

    Steady states are sought only if the rest of the data is smooth and free of time. Those that need a special value
    of a multiplier or an unknown, which are `chosen` by the optimum, are not.
    """
    if problem.ncf or (rate := discount_rate(problem)) is None:
        return None
    system = _System(problem, rate)
    is_smooth = not sp.Tuple(*system.hamiltonian.atoms(*ROUGH)).has(*problem.variables)
    limits = (e for e in problem.positive if e.has(*problem.states, *problem.controls))
    is_autonomous = not sp.Tuple(system.hamiltonian, *limits).has(problem.time)
    conditions = system.steady_conditions() if is_smooth and is_autonomous else []
    steady, is_solved = _steady_states(system, conditions) if conditions else ([], False)
    jacobian = system.jacobian() if steady else None
    saddles = [
        None if any(at(f, values) == 0 for f in system.divisors) else _saddle(problem, jacobian, values)
        for values in steady
    ]
    may_be_special = system.hamiltonian.has(*chosen)
    conditions = system.all_rates if conditions and (system.divisors or may_be_special) else conditions
    is_solved = is_solved and not may_be_special
    equations = (system.costates, system.hamiltonian, system.adjoint, system.stationary)
    return CurrentValue(rate, *equations, system.euler() if is_smooth else {}, conditions, steady, saddles, is_solved)
