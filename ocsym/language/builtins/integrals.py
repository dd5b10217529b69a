"""int, Int and value. SymPy integrates, and its answer is taken only if it passes a check."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import mpmath
import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, TRIGONOMETRIC, denominators, standard
from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.witnesses import Witness, names_in, witnesses
from ocsym.algebra.real.inequalities import is_nonzero, is_positive
from ocsym.algebra.real.kinks import breaks
from ocsym.algebra.real.quadrature import enclosure
from ocsym.errors import InputError
from ocsym.language.arithmetic import describe, expandable, scalar
from ocsym.language.builtins.checking import is_nonzero_at, points, unsigned, vanishes
from ocsym.language.builtins.translation import exact, for_sympy, from_sympy, hidden_numbers, is_elementary
from ocsym.language.collecting import is_law, law
from ocsym.language.scope import Scope
from ocsym.values import Value, is_relation, mapped

_DISAGREES = 1e-5  # A relative gap between a result and a quadrature that refutes the result.
_DIGITS, _BITS_THAT_CONFIRM = 14, 40  # That a rigorous quadrature aims at, and that it must reach to confirm a result.
_PARTS = (
    7,
    11,
)  # Two quadratures cut the range differently. Their difference shows the error, also at a kink or a pole.
_MARGIN = 10  # A gap must be so many times that difference.
_QUADRATURE_LEVELS = 4  # Each doubles the number of nodes.
_TRIALS, _EVERY = 4, 23  # Values of the parameters, so many witnesses apart, so that some are large and some small.


def integral(scope: Scope, integrand: Value, over: Value) -> Value:
    """The inert integral over a name or a range. In an integral over time, every timed name varies."""
    variable, ends = (over.lhs, over.rhs) if is_relation(over) else (over, None)
    if not isinstance(variable, sp.Symbol) or not (ends is None or is_relation(ends, "..")):
        raise InputError(f"integrate over a name, as t, or a range, as t = 0..1, not {describe(over)}")
    limit = (variable,) if ends is None else (variable, scalar(ends.lhs), scalar(ends.rhs))
    return mapped(lambda expr: sp.Integral(scope.lifted(expr) if variable == scope.time else expr, limit), integrand)


def evaluated_integral(scope: Scope, integrand: Value, over: Value) -> Value:
    return value_of(scope, integral(scope, integrand, over))


def value_of(scope: Scope, value: Value) -> Value:
    """The value with each integral in it evaluated, where that succeeds."""

    def with_integrals_evaluated(expr: sp.Expr) -> sp.Expr:
        return expr.replace(lambda part: isinstance(part, sp.Integral), lambda inert: _evaluated(scope, inert))

    result = mapped(with_integrals_evaluated, value)
    return law(result.lhs, scope.time) if is_law(result) else result


def _evaluated(scope: Scope, inert: sp.Integral) -> sp.Expr:
    """One variable at a time, from the inside out. The integral is left as it is where no answer passes."""
    *inner_limits, outer_limit = inert.limits
    integrand = _evaluated(scope, sp.Integral(inert.function, *inner_limits)) if inner_limits else inert.function
    integrand, limit = exact(integrand), exact(outer_limit)
    variable, *ends = limit
    if inner_limits and integrand.has(sp.Integral):
        return inert
    if ends and variable == scope.time:
        scope.remembered.setdefault("constant in an integral", set()).update(integrand.free_symbols - {variable})
    parameters = unsigned(scope, ordered(integrand.free_symbols - {variable}))
    result = _by_sympy(scope, sp.Integral(expandable(integrand), limit), parameters)
    if result is None or result == inert:
        return inert
    check = _passes_as_definite if ends else _passes_as_antiderivative
    if not check(scope, result, integrand, limit, parameters):
        return inert
    if signed := _whose_sign_matters(parameters, sp.Tuple(integrand, result, *ends)):
        scope.note(f"taken as positive: {', '.join(parameter.name for parameter in signed)}")
    return result


def _passes_as_antiderivative(
    scope: Scope, result: sp.Expr, integrand: sp.Expr, limit: sp.Tuple, parameters: Sequence[sp.Symbol]
) -> bool:
    """False if its derivative differs from the integrand at a point. If equality is unproved, a note says so."""
    (variable,) = limit
    residual = scope.derivative(result, [variable]) - integrand
    trials = points([*scope.positive, *parameters], variable)
    if any(witness.real(integrand) is not None and is_nonzero_at(witness, residual) for witness in trials):
        return False
    if not vanishes(scope, residual, parameters):
        scope.note("the derivative of this integral was not proved to be the integrand")
    return True


def _passes_as_definite(
    scope: Scope, result: sp.Expr, integrand: sp.Expr, limit: sp.Tuple, parameters: Sequence[sp.Symbol]
) -> bool:
    """False if a quadrature refutes the result. A jump or a pole that may have been overlooked gets a warning."""
    variable, low, high = limit
    facts = [*(fact for fact in scope.positive if not fact.has(variable)), *parameters]
    has_names = names_in(sp.Tuple(integrand, *limit)) != {variable}
    trials = islice(witnesses(facts), 0, _TRIALS * _EVERY if has_names else 1, _EVERY)
    agreements = [_agrees_with_quadrature(result, integrand, limit, witness) for witness in trials]
    is_complex_for_no_reason = result.has(sp.oo, -sp.oo) and result.has(sp.I) and not integrand.has(sp.I)
    is_infinite_of_either_sign = result.has(sp.oo, -sp.oo) and len(_inside_of_range(variable, low, high, facts)) > 1
    has_a_power_of_zero = any(power.base == 0 for power in result.atoms(sp.Pow))  # It is 0 or else infinite.
    if False in agreements or is_complex_for_no_reason or is_infinite_of_either_sign or has_a_power_of_zero:
        return False
    if not has_names and (agreements == [True] or result.is_infinite):
        return True
    if _antiderivative_may_jump(integrand, variable, facts):
        scope.warn("this integral is right only if its antiderivative has no jump within the range")
    for pole in _possible_poles(integrand, limit, facts):
        scope.warn(f"this integral is right only if {describe(pole)} has no zero within the range")
    return True


def _by_sympy(scope: Scope, inert: sp.Integral, parameters: Sequence[sp.Symbol]) -> sp.Expr | None:
    """SymPy's integral for positive, generic parameters. None if it has further conditions, or is not elementary."""
    translated = for_sympy(scope, inert, parameters, real=True)
    numbers = hidden_numbers(translated)

    def generic_case(*pieces: tuple[sp.Expr, sp.Basic]) -> sp.Expr:
        """SymPy puts the generic case first, under a condition such as a != 0."""
        cases = sp.Piecewise(*((value, condition.xreplace(numbers)) for value, condition in pieces))
        if cases.is_Piecewise and cases.args[0].cond.func is sp.Ne:
            return cases.args[0].expr
        return cases

    result = translated.doit(deep=False).replace(sp.Piecewise, generic_case)
    if not is_elementary(result) or result.has(sp.nan, sp.zoo, sp.AccumBounds):
        return None
    with suppress(InputError):  # The numbers behind the stand-ins may be those for which the formula fails.
        return from_sympy(scope, result)
    return None


def _whose_sign_matters(parameters: Sequence[sp.Symbol], formulas: sp.Tuple) -> list[sp.Symbol]:
    """All parameters if there is an infinity or a rough function; otherwise those under a root or a logarithm."""
    if formulas.has(sp.oo, -sp.oo, *ROUGH):
        return list(parameters)
    branched = [part for part in formulas.atoms(sp.Pow, sp.log) if not part.is_Pow or not part.exp.is_Integer]
    return [parameter for parameter in parameters if any(part.has(parameter) for part in branched)]


def _agrees_with_quadrature(result: sp.Expr, integrand: sp.Expr, limit: sp.Tuple, witness: Witness) -> bool | None:
    """Whether the result agrees with a quadrature, at one choice of the parameters.

    It is None if the quadrature is unsure, or if the integrand has no numeric values.
    """
    variable, *ends = limit
    if any(variable in name.free_symbols for name in names_in(integrand) - {variable}):
        return None
    with suppress(ArithmeticError, ValueError):
        if (ball := enclosure(integrand, limit, witness, _DIGITS)) is not None:
            if not ball.overlaps(witness.ball(result)):
                return False
            if ball.rel_accuracy_bits() > _BITS_THAT_CONFIRM:
                return True

    def height(x: float) -> complex:
        return witness.at(variable, sp.Rational(float(x)))(integrand)

    try:
        low, high = (float(end) if end.is_infinite else witness(end).real for end in ends)
        area, other = (mpmath.quad(height, _cuts(low, high, n), maxdegree=_QUADRATURE_LEVELS) for n in _PARTS)
        gap, tolerance = abs(area - witness(result)), _DISAGREES * abs(area)
    except (ArithmeticError, ValueError, TypeError):
        return None
    if gap <= tolerance:
        return True
    return False if gap > _MARGIN * abs(area - other) else None


def _cuts(low: float, high: float, parts: int) -> list[float]:
    """The ends of the parts of a range. They are unequal, so that no node is a round number, where poles tend to be.

    An infinite range is cut once, that far from its finite end or from 0.
    """
    if math.isfinite(high - low):
        return [low + (high - low) * math.log2(1 + k / parts) for k in range(parts)] + [high]
    finite = next(filter(math.isfinite, (low, high)), 0.0)
    infinite = high if math.isinf(high) else low
    return [low, finite + math.copysign(parts, infinite), high]


def _antiderivative_may_jump(integrand: sp.Expr, variable: sp.Symbol, facts: Sequence[sp.Expr]) -> bool:
    """Whether SymPy's antiderivative may jump.

    It may if the integrand has a break, or a sine or cosine in a denominator, a root or a function. For those, SymPy
    substitutes tan(x/2).
    """
    try:
        integrand = standard(integrand)
    except InputError:
        return False
    powers = (power.base for power in integrand.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0))
    inner = sp.Tuple(*powers, *(argument for call in integrand.atoms(sp.Function) for argument in call.args))
    has_an_inner_wave = any(wave.has(variable) for wave in inner.atoms(*TRIGONOMETRIC))
    return has_an_inner_wave or bool(breaks(integrand, [variable], facts))


def _possible_poles(integrand: sp.Expr, limit: sp.Tuple, facts: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The denominators that may vanish within the range, for some values of the names."""
    variable, low, high = limit
    with suppress(InputError):
        integrand = standard(integrand)
    ranges = _inside_of_range(variable, low, high, facts)
    suspects = (g for g in denominators(integrand) if g.has(variable))
    return [g for g in suspects if not all(is_nonzero(g, [*facts, *inside]) for inside in ranges)]


def _inside_of_range(variable: sp.Symbol, low: sp.Expr, high: sp.Expr, facts: Sequence[sp.Expr]) -> list[list[sp.Expr]]:
    """What is positive while the variable is between the ends: one list for each order that the ends may have."""
    if low == -sp.oo or high == sp.oo:
        orders = [(low, high)]
    else:
        orders = [(a, b) for a, b in ((low, high), (high, low)) if not is_positive(a - b, facts)]
    ranges = []
    for a, b in orders:
        ranges.append([gap for gap in (variable - a, b - variable) if not gap.has(sp.oo, -sp.oo)])
    return ranges
