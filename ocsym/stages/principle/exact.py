"""The extremal that meets the end conditions, in closed form, and its objective.

A general solution is put into the boundary and transversality conditions, which are solved for its constants as far as
they can be. Nothing is returned that was not substituted back into every equation.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice, product

import mpmath
import sympy as sp
from sympy.utilities.iterables import subsets

from ocsym.algebra.exact.atoms import denominators, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.witnesses import Witness, witnesses
from ocsym.algebra.real.contradictions import contradiction
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import domain, factors
from ocsym.algebra.real.ranges import stays_nonnegative
from ocsym.algebra.real.zeros import Values, at, is_finite
from ocsym.constraint import Constraint
from ocsym.errors import OcsymError
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.system import Pontryagin
from ocsym.stages.principle.ends import Ends
from ocsym.stages.principle.fitting import Fitting, with_plain_roots
from ocsym.stages.principle.general import general_solutions
from ocsym.stages.principle.limits import NoLimit
from ocsym.stages.principle.transversality import transversality

_SAMPLES = 200  # Times at which a solution must be real, and keep to the bounds and the domain.
_BESIDE_AN_END = 1e-9  # The first and last of them.
_FAR, _LATER = 40, [1.25**k for k in range(1, 60)]  # On an infinite horizon: the length for those, and its multiples.
_STARTS, _MOST_STARTS = (1.1, 0.3, -0.4, 2.7, -1.3, 0.05, 5.2, -3.1), 30  # For a constant that has no formula.
_STEP, _SOLVED = 1e-7, 1e-12  # For the slopes in Newton's method, and for the residuals at its end.
_DIGITS_OF_A_ROOT, _CLEAR = 5, 1e-3  # Roots that agree so far are one. A smaller divisor may be zero at the true root.
_TRIED = 4  # Values of the parameters at which such constants are sought.
_AGREEMENT = 1e-8  # Between the formula for an integral and a quadrature of it.


@dataclass(frozen=True)
class Extremal:
    """`formulas` gives each state, control and costate on a horizon that ends at `final_time`.

    The `constants` that are left in them must make each of `conditions` vanish. Each of `assumed` must be positive,
    each of `nonzero` must not be zero, and each of `throughout` must not be negative at any time. All that was
    seen to hold at the `witness`, which has values for the parameters and the constants.
    """

    formulas: Mapping[sp.Symbol, sp.Expr]
    final_time: sp.Expr
    objective: sp.Expr = sp.S.Zero
    constants: Sequence[sp.Symbol] = ()
    conditions: Sequence[sp.Expr] = ()
    assumed: Sequence[sp.Expr] = ()
    nonzero: Sequence[sp.Expr] = ()
    throughout: Sequence[sp.Expr] = ()
    witness: Witness = field(default=Witness(0), compare=False)


def _is_zero(expr: sp.Expr, fitting: Fitting, inside: Sequence[sp.Expr]) -> bool:
    """Whether it is zero by exact arithmetic, and also at a real point if the sign of a root was chosen."""
    if expr == 0:
        return True
    with suppress(OcsymError, ArithmeticError, ValueError):
        point = next(witnesses([*fitting.positive, *fitting.assumed], inside), None)
        field = Field([expr, fitting.t], [[fitting.t]], [*fitting.positive, *fitting.assumed, *inside])
        return point is not None and not field(expr) and (not field.taken or point.ball(expr).contains(0))
    return False


def _inside(problem: Problem, system: Pontryagin, formulas: Values) -> list[sp.Expr]:
    """What must be positive along a solution for the data to be real, and for its control to be the maximum."""
    data = (g for e in control_set(problem).data for g in domain(standard(e)))
    needed = (at(e, formulas) for e in (*data, *problem.positive, *system.provided))
    own = (g for formula in formulas.values() for g in domain(standard(formula)))
    return [e for e in dict.fromkeys(chain(needed, own)) if not is_positive(e)]


def _solves_the_system(fitting: Fitting, formulas: Values) -> bool:
    problem, system, t = fitting.problem, fitting.system, fitting.t
    rates = zip((*problem.states, *problem.costates), (*system.state, *system.adjoint))
    residuals = [
        *(formulas[z].diff(t) - at(rate, formulas) for z, rate in rates),
        *at(sp.Tuple(*system.stationary), formulas),
    ]
    inside = _inside(problem, system, formulas)
    return is_finite(sp.Tuple(*residuals)) and all(_is_zero(with_plain_roots(e), fitting, inside) for e in residuals)


def _times(ends: Ends, final_time: sp.Expr, witness: Witness) -> list[sp.Rational]:
    """Times inside the horizon at a witness. There are none if it does not end after it begins."""
    start = witness.real(ends.start)
    length = _FAR if final_time == sp.oo else witness.real(final_time - ends.start)
    if start is None or length is None or not length > 0:
        return []
    shares = [_BESIDE_AN_END, *(k / _SAMPLES for k in range(1, _SAMPLES)), 1 - _BESIDE_AN_END]
    shares += _LATER if final_time == sp.oo else []
    return [sp.Rational(float(start) + float(length) * share) for share in shares]


def _stays_admissible(gap: sp.Expr, fitting: Fitting, found: Extremal, witness: Witness) -> bool | None:
    """Whether a gap stays above zero along a solution, if that is known. Of an infinite horizon only a part is seen."""
    is_endless, start = found.final_time == sp.oo, fitting.ends.start
    verdict = stays_nonnegative(
        gap, sp.Tuple(fitting.t, start, start + _FAR if is_endless else found.final_time), witness
    )
    return None if is_endless and verdict else verdict


def _exists_at(witness: Witness, fitting: Fitting, found: Extremal) -> bool:
    """Whether the solution is real and admissible at these values of the parameters, and has no pole on its way."""
    times = _times(fitting.ends, found.final_time, witness)
    points = [witness.at(fitting.t, time) for time in times]
    poles = [g for formula in found.formulas.values() for g in denominators(standard(formula)) if g.has(fitting.t)]
    return (
        bool(points)
        and all(witness.sign(e) > 0 for e in found.assumed)
        and all(points[0].real(formula) is not None for formula in found.formulas.values())
        and not any((value := point.real(e)) is None or value < 0 for e in found.throughout for point in points)
        and all(_stays_admissible(e, fitting, found, witness) is not False for e in found.throughout)
        and all(len({point.sign(g) for point in points[:_SAMPLES]}) == 1 for g in poles)
    )


def _has_its_integral(witness: Witness, fitting: Fitting, found: Extremal, integrand: sp.Expr, value: sp.Expr) -> bool:
    """An antiderivative may jump inside the horizon, as an arctangent can. A quadrature would show that."""
    if found.final_time == sp.oo:
        return True
    with suppress(ArithmeticError, ValueError):
        horizon = mpmath.linspace(*(witness(time).real for time in (fitting.ends.start, found.final_time)), 5)
        number = mpmath.quad(
            lambda time: witness.at(fitting.t, sp.Rational(float(time)))(integrand).real, horizon, maxdegree=4
        )
        return abs(number - witness(value)) <= _AGREEMENT * max(abs(number), 1)
    return False


def _with_objective(fitting: Fitting, found: Extremal, witness: Witness) -> Extremal:
    problem, ends, formulas = fitting.problem, fitting.ends, {**found.formulas}
    at_the_end = {ends.end: found.final_time} if ends.has_free_time else {}
    integrand = fitting.simplified(at(at(problem.L, formulas), at_the_end))
    value, is_evaluated = fitting.integral(integrand)
    value = at(value, at_the_end)
    if is_evaluated and not _has_its_integral(witness, fitting, found, integrand, value):
        value = sp.Integral(integrand, (fitting.t, ends.start, found.final_time))
    terminal, *growing = fitting.at_the_ends(ends.terminal_cost, formulas)
    if any(e != 0 for e in growing):
        raise NoLimit
    objective = value + at(-terminal if problem.maximize else terminal, at_the_end)
    return replace(found, objective=objective if objective.has(sp.Integral) else fitting.simplified(objective))


def _away_from_poles(fitting: Fitting, formulas: Values) -> list[sp.Expr]:
    """What is positive if each denominator in time, of the solution and of the data along it, keeps its first sign."""
    t, data = fitting.t, at(control_set(fitting.problem).data, formulas)
    below = (g for e in (*formulas.values(), *data) for g in denominators(standard(e)) if g.has(t))
    first = {g: at(g, {t: fitting.ends.start}) for g in below}
    return [g / value for g, value in first.items() if value != 0 and is_finite(value)]


def _margins_at_the_ends(fitting: Fitting, formulas: Values) -> list[sp.Expr]:
    """What must not be negative: the gaps that need not bind, and the prices of the floors at infinity."""
    ends = fitting.ends
    margins = [ends.in_values(c.gap) for c in ends.problem.overall if c not in fitting.binding]
    costates = dict(zip(*(ends.values(names, ends.end) for names in (ends.problem.states, ends.problem.costates))))
    slopes = {x: {gap.diff(x) for gap in gaps.values()} for x, gaps in ends.floors.items()}
    margins += [costates[x] * own.pop() for x, own in slopes.items() if len(own) == 1]
    return [e for margin in margins for e in fitting.at_the_ends(margin, formulas)]


def _with_assumptions(fitting: Fitting, found: Extremal, values: Values) -> Extremal:
    """The solution with the signs and the divisors that it needs beyond the problem's own."""
    problem, t = fitting.problem, fitting.t
    formulas = {**found.formulas}
    needed = [*fitting.assumed, *fitting.general.positive, *_inside(problem, fitting.system, formulas)]
    at_the_ends = (g for e in (fitting.ends.terminal_cost, *fitting.ends.conditions) for g in domain(standard(e)))
    needed += [fitting.at_the_ends(g, formulas)[0] for g in at_the_ends if fitting.ends.end != sp.oo]
    away_from_poles = _away_from_poles(fitting, formulas)
    needed += away_from_poles
    needed += [fitting.ends.end - fitting.ends.start] if fitting.ends.has_free_time else []
    known = [e for e in fitting.positive if not e.has(*fitting.unknowns)]
    assumed, throughout = list[sp.Expr](), list[sp.Expr]()
    in_time = [t - fitting.ends.start, *([found.final_time - t] if found.final_time != sp.oo else [])]
    for e in (fitting.simplified(at(e, values)) for e in needed):
        sign = sp.Mul(
            *(
                f
                for f in sp.Mul.make_args(sp.factor_terms(e))
                if not is_positive(f, [*known, *assumed, *(in_time if f.has(t) else ())])
            )
        )
        if sign != 1:
            (throughout if sign.has(t) else assumed).append(sign)
    margins = [at(gap, formulas) for gap in (*control_set(problem).box, *(c.gap for c in problem.on_the_path))]
    margins += _margins_at_the_ends(fitting, formulas)
    gaps = (fitting.simplified(at(gap, values)) for gap in (*margins, *fitting.prices))
    throughout += [gap for gap in gaps if not is_nonnegative(gap, [*known, *assumed, *in_time])]
    every = sp.Tuple(*formulas.values(), found.final_time, found.objective)
    below = (f for g in denominators(every) if not g.has(t) for f, _ in factors(g))
    last = [at(g, {t: found.final_time}) for g in away_from_poles if found.final_time != sp.oo]
    nonzero = [f for f in dict.fromkeys(chain(below, last)) if f.free_symbols and not is_nonzero(f, [*known, *assumed])]
    return replace(found, assumed=assumed, nonzero=nonzero, throughout=[*dict.fromkeys(throughout)])


def _roots_at(witness: Witness, found: Extremal) -> Iterator[Witness]:
    """The witness with the constants moved to each numeric solution of the conditions that some starts lead to."""
    names = [k for k in found.constants if sp.Tuple(*found.conditions).has(k)]

    def moved(numbers: Sequence[mpmath.mpf]) -> Witness:
        return replace(witness, moved=(*zip(names, (sp.Rational(float(a)) for a in numbers)), *witness.moved))

    def residuals(*numbers: mpmath.mpf) -> list[float]:
        values = [moved(numbers).real(e) for e in found.conditions]
        if None in values:
            raise ValueError("a condition is not real here")
        return [float(value) for value in values if value is not None]

    seen = set()
    starts = product(_STARTS[: len(_STARTS) // len(names)], repeat=len(names)) if names else [()]
    for start in islice(starts, _MOST_STARTS) if len(names) == len(found.conditions) else ():
        with suppress(ArithmeticError, ValueError):
            root = [*mpmath.findroot(residuals, start, solver="mdnewton", tol=_SOLVED**2, h=_STEP)] if names else []
            point, key = moved(root), tuple(round(float(a), _DIGITS_OF_A_ROOT) for a in root)
            if key not in seen and all(abs(point(e)) > _CLEAR for e in found.nonzero):
                seen.add(key)
                yield point


def _completed(fitting: Fitting, found: Extremal, values: Values, points: Sequence[Witness]) -> Iterator[Extremal]:
    """The solution with its objective, at each point. Without parameters, the points show what a finite one needs."""
    for point in points:
        with suppress(NoLimit):
            whole = _with_assumptions(fitting, _with_objective(fitting, replace(found, witness=point), point), values)
            if any(is_nonnegative(-e, fitting.positive) for e in whole.assumed):
                continue
            if not is_finite(sp.Tuple(whole.objective, *whole.assumed, *whole.throughout)):
                continue
            free = (k for k in whole.constants if not whole.conditions and not whole.objective.has(sp.Integral))
            if any(point.sign(whole.objective.diff(k)) for k in free):  # Along a family of extremals it is constant.
                continue
            is_one_curve = not fitting.parameters and len(whole.constants) == len(whole.conditions)
            unseen = [e for e in whole.throughout if is_one_curve and not _stays_admissible(e, fitting, whole, point)]
            yield replace(whole, assumed=(), nonzero=(), throughout=unseen) if is_one_curve else whole


def _fitted(fitting: Fitting) -> Iterator[Extremal]:
    ends, general = fitting.ends, fitting.general
    idle = {ends.problem.multipliers[c]: 0 for c in ends.problem.overall if c not in fitting.binding}
    wanted = [*ends.conditions, *(ends.in_values(c.gap) for c in fitting.binding)]
    wanted += [e.xreplace(idle) for e in transversality(ends, fitting.system.hamiltonian)]
    equations = [e for condition in wanted for e in fitting.at_the_ends(condition, general.formulas)]
    for values, left in fitting.solutions(equations):
        formulas = {z: fitting.simplified(at(formula, values)) for z, formula in general.formulas.items()}
        if not is_finite(sp.Tuple(*formulas.values())) or not _solves_the_system(fitting, formulas):
            continue
        final_time = fitting.simplified(at(ends.end, values)) if ends.end != sp.oo else sp.oo
        constants = [k for k in fitting.unknowns if sp.Tuple(*formulas.values(), final_time, *left).has(k)]
        if not left and any(fitting.simplified(at(e, values)) != 0 for e in equations):
            continue
        found = _with_assumptions(fitting, Extremal(formulas, final_time, sp.S.Zero, constants, left), values)
        for witness in islice(
            fitting.possible_values(found.assumed), (_TRIED if left else None) if fitting.parameters or not left else 1
        ):
            if points := [point for point in _roots_at(witness, found) if _exists_at(point, fitting, found)]:
                yield from _completed(fitting, found, values, points)
                break


def _ways_to_bind(ends: Ends) -> Iterator[Sequence[Constraint]]:
    """The sets of inequalities at the ends that may bind together. A floor has no multiplier."""
    for binding in subsets([c for c in ends.problem.overall if not ends.is_a_floor(c)]):
        gaps = [*(ends.in_values(c.gap) for c in ends.problem.overall), *ends.conditions]
        if not contradiction([*gaps, *(-g for g in ends.conditions), *(-ends.in_values(c.gap) for c in binding)]):
            yield binding


def exact_extremals(ends: Ends, system: Pontryagin) -> list[Extremal]:
    """The normal extremals with stationary controls that were found to meet the end conditions."""
    found: list[Extremal] = []
    for general, binding in product(general_solutions(ends.problem, system), _ways_to_bind(ends)):
        with suppress(OcsymError, ArithmeticError):
            for new in _fitted(Fitting(ends, system, general, binding)):
                found += [new] if new.conditions or new not in found else []
    return found
