"""A general solution against the ends of a problem: the conditions on its constants, and their solutions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import sympy as sp

from ocsym.algebra.exact.atoms import is_power, outermost, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, dot
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.exact.witnesses import Witness, witnesses
from ocsym.algebra.pde.forcing import antiderivative
from ocsym.algebra.real.inequalities import is_factorable, is_nonnegative
from ocsym.algebra.real.kinks import domain
from ocsym.algebra.real.zeros import Solver, Values, at, exponents_of_zero, is_finite, joined
from ocsym.algebra.writing.forms import tidy
from ocsym.constraint import Constraint
from ocsym.errors import OcsymError
from ocsym.limits import within
from ocsym.stages.pmp.system import Pontryagin
from ocsym.stages.principle.ends import Ends
from ocsym.stages.principle.general import General
from ocsym.stages.principle.limits import NoLimit, limit

_SECONDS_FOR_SYMPY = 5  # It solves a system at once, or never.
_TURN = 7  # A constant inside a wave is tried at the zeros of a divisor up to this size, which holds one whole turn.
_WITNESSES = 40  # Values of the parameters, at one of which a solution must be seen to exist.


Step = tuple[Values, list[sp.Expr]]  # Values of some unknowns, and the equations that are left.


def _with_a_plain_base(power: sp.Pow) -> sp.Expr:
    """cosh(x) for the root of sinh(x)^2 + 1, and one fraction under any other root."""
    waves = {wave**2: sp.cosh(*wave.args) ** 2 - 1 for wave in power.base.atoms(sp.sinh)}
    base = sp.factor_terms(sp.together(power.base.xreplace(waves)))
    if base.is_Pow and isinstance(base.base, sp.cosh):
        return base.base ** (base.exp * power.exp)
    return min(base, sp.factor(base) if is_factorable(base) else base, power.base, key=sp.count_ops) ** power.exp


def with_plain_roots(expr: sp.Expr) -> sp.Expr:
    return expr.replace(is_power, _with_a_plain_base)


def _positive_inside(expr: sp.Expr) -> list[sp.Expr]:
    """The radicands, also multiplied out, as a field has them."""
    radicands = domain(standard(expr))
    return [*radicands, *map(sp.expand, filter(is_factorable, radicands))]


def _by_sympy(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[Values]:
    """Some solutions of algebraic equations. They may be false, and are checked afterwards."""
    if any(call.has(*unknowns) for call in sp.Tuple(*equations).atoms(sp.Function)):
        return []
    with suppress(TimeoutError, NotImplementedError, ArithmeticError, ValueError, sp.PolynomialError):
        held = [k for k in unknowns if sp.Tuple(*equations).has(k)]
        found = within(_SECONDS_FOR_SYMPY, lambda: sp.solve(equations, held, dict=True, cubics=False, quartics=False))
        return [values for values in found if not sp.Tuple(*values.values()).has(sp.I, sp.CRootOf)]
    return []


class Fitting:
    """One general solution against the ends of a problem, where only the `binding` inequalities have multipliers."""

    def __init__(self, ends: Ends, system: Pontryagin, general: General, binding: Sequence[Constraint]) -> None:
        self.ends, self.problem, self.system, self.general = ends, ends.problem, system, general
        self.t, held = self.problem.time, sp.Tuple(*general.formulas.values())
        self.unknowns = [*filter(held.has, general.constants), *([ends.end] if ends.has_free_time else [])]
        self.binding, self.prices = binding, [self.problem.multipliers[c] for c in binding]
        self.unknowns += self.prices
        margins = (ends.in_values(c.gap) for c in self.problem.overall)
        stated = sp.Tuple(
            *self.problem.parameters, *margins, *ends.conditions, ends.terminal_cost, ends.start, ends.end
        )
        self.parameters = ordered(stated.free_symbols - {*ends.calls, *self.unknowns})
        duration = [ends.end - ends.start] if ends.end.free_symbols or ends.start.free_symbols else []
        self.positive = [*(e for e in self.problem.positive if not e.has(*self.problem.variables)), *general.positive]
        self.positive += [e for e in duration if is_finite(e)]
        self.assumed: list[sp.Expr] = [e for e in system.provided if not e.has(*general.formulas, self.t)]
        self.witness = next(self.possible_values(), Witness(0))

    def possible_values(self, more: Sequence[sp.Expr] = ()) -> Iterator[Witness]:
        """Values of the parameters that obey the assumptions, those with every parameter positive first."""
        needed = [*self.positive, *self.assumed, *more]
        usual = [p for p in self.parameters if not is_nonnegative(-p, needed)]
        return chain(*(islice(witnesses(needed, wanted), _WITNESSES // 2) for wanted in (usual, [])))

    def simplified(self, expr: sp.Expr) -> sp.Expr:
        """The formula in lowest terms, unless that needs a sign which is not known."""
        expr = with_plain_roots(expr)
        with suppress(OcsymError):
            field = Field([expr, self.t], [[self.t]], self.positive)
            if all(is_nonnegative(e, [*self.positive, *self.assumed, *_positive_inside(expr)]) for e in field.taken):
                return min(tidy(field, field(expr)), expr, key=sp.count_ops)
        return expr

    def at_the_ends(self, expr: sp.Expr, formulas: Values) -> list[sp.Expr]:
        """What vanishes if a formula in the values at the ends does. At infinity, so must each term that grows.

        A term that waves is listed with both signs. So the formula is not negative either, if none of these is.
        """
        problem, ends = self.problem, self.ends
        paths = formulas | {problem.names.energy: at(self.system.hamiltonian, formulas)}
        names = [*problem.states, *problem.costates, problem.names.energy]
        values: Values = {}
        for time in (ends.start, ends.end):
            moment = {} if time == sp.oo else {self.t: time}
            used = sp.Tuple(*(paths[name] for symbol, name in zip(ends.values(names, time), names) if expr.has(symbol)))
            self.assumed += exponents_of_zero(used, moment)
            values |= {symbol: at(paths[name], moment) for symbol, name in zip(ends.values(names, time), names)}
        integrals = {i: self.integral(at(i.function, formulas))[0] for i in expr.atoms(sp.Integral)}
        there = expr.xreplace(integrals).xreplace(values)
        if not there.has(self.t) or there.has(sp.Integral):
            return [there]
        found = limit(there, self.t, [*self.positive, *self.assumed], self.witness)
        self.assumed += found.assumed
        return [found.value, *found.growing, *(-e for e in found.waving)]

    def integral(self, integrand: sp.Expr) -> tuple[sp.Expr, bool]:
        """The integral over the horizon, and whether it was evaluated. It raises NoLimit if that diverges."""
        t, ends, primitive = self.t, self.ends, None
        constants = (atom for atom in outermost(standard(integrand)) if not atom.has(t) and domain(atom))
        names = {atom: sp.Dummy() for atom in constants}  # So that none is split into factors of unknown sign.
        with suppress(OcsymError, ArithmeticError):
            field = Field([bare := standard(integrand).xreplace(names), t], [[t]], self.positive)
            known = [*self.positive, *self.assumed, *_positive_inside(bare)]
            if all(is_nonnegative(e, known) for e in field.taken) and (found := antiderivative(field, t, field(bare))):
                primitive = tidy(*found).xreplace({name: atom for atom, name in names.items()})
        if primitive is None or not is_finite(first := at(primitive, {t: ends.start})):
            return sp.Integral(integrand, (t, ends.start, ends.end)), False
        self.assumed += exponents_of_zero(primitive, {t: ends.start})
        if ends.end != sp.oo:
            self.assumed += exponents_of_zero(primitive, {t: ends.end})
            return at(primitive, {t: ends.end}) - first, True
        last = limit(primitive, t, [*self.positive, *self.assumed], self.witness)
        if any(self.simplified(e) != 0 for e in last.growing):
            raise NoLimit
        self.assumed += last.assumed
        return last.value - first, True

    # The constants

    def _linear(self, equations: Sequence[sp.Expr]) -> list[Step] | None:
        """The step that solves the linear equations, and those to the zeros of its divisors. None if none is linear."""
        field = Field([*equations, *self.unknowns], [self.unknowns], self.positive)
        plain = [k for k in self.unknowns if len(field.depending(k)) == 1]
        for chosen in (plain, [k for k in plain if k != self.ends.end], *([k] for k in plain)):
            gens, span, others = [*map(field, chosen), ONE], Span(pivot=min), []
            for equation in (field.cancel(field.parts(field(e))[0]) for e in equations):
                row = [field.derive(equation, k) for k in chosen]
                if any(row) and field.symbols(*row).isdisjoint(chosen if len(chosen) > 1 else self.unknowns):
                    rest = sparse([*row, equation - dot(row, gens)])
                    left = span.reduce(rest)
                    if left.keys() == {len(chosen)}:
                        others.append(field.expr(left[len(chosen)]))
                    else:
                        span.add(rest)
                elif equation:
                    others.append(field.expr(equation))
            if span.rows:
                solved = {k: gens[k] - dot(row.values(), (gens[j] for j in row)) for k, row in span.rows.items()}
                divisors = field.distinct(f for pivot in span.pivots for f, k in field.factor(pivot) if k > 0)
                special = (zero for f in divisors for zero in self._zeros_in_a_turn(field.expr(f)))
                generic = {chosen[k]: tidy(field, value) for k, value in solved.items()}
                return [(generic, others), *((zero, [*equations]) for zero in special)]
        return None

    def _zeros_in_a_turn(self, divisor: sp.Expr) -> list[Values]:
        held = [k for k in self.unknowns if divisor.has(k)]
        near = [gap for k in held for gap in (_TURN - k, _TURN + k)] if divisor.has(sp.sin, sp.cos) else []
        return [*filter(None, Solver(held, [*self.positive, *near]).zeros(divisor).found)] if held else []

    def solutions(self, equations: Sequence[sp.Expr]) -> Iterator[Step]:
        """Values of some unknowns, each with the equations that are left."""
        equations = [e for e in map(self.simplified, equations) if e != 0]
        if not is_finite(sp.Tuple(*equations)) or not all(e.has(*self.unknowns) for e in equations):
            return
        if not equations or (steps := self._steps(equations)) is None:
            yield {}, equations
            return
        for values, others in steps:
            yield from ((joined(values, more), left) for more, left in self.solutions([at(e, values) for e in others]))

    def _steps(self, equations: Sequence[sp.Expr]) -> list[Step] | None:
        """All ways to solve the linear equations, or else the simplest that can be solved. None if there is no such."""
        if sp.Tuple(*equations).has(sp.Integral):
            return None
        if linear := self._linear(equations):
            return linear
        for e in sorted(equations, key=sp.count_ops):
            zeros = Solver(self.unknowns, self.positive).zeros(e)
            calls = sp.Tuple(*(value for zero in zeros.found for value in zero.values())).atoms(sp.Function)
            if zeros.complete and all(zeros.found) and not sp.Tuple(*calls).has(*self.unknowns):
                return [(zero, [other for other in equations if other != e]) for zero in zeros.found]
        return [(values, []) for values in _by_sympy(equations, self.unknowns)] or None
