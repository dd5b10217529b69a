"""Whether one place lies inside another, and the equations that single a place out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.functions import partial
from ocsym.algebra.exact.linear import Span, scalar_coefficient_rows
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.zeros import at, is_finite
from ocsym.algebra.special.implicit import ode_of
from ocsym.algebra.special.sections import ARGUMENT
from ocsym.algebra.special.suspects import Examination, Suspects
from ocsym.algebra.special.unknowns import Varied
from ocsym.algebra.special.values import zeros_of
from ocsym.algebra.writing.forms import primitive
from ocsym.errors import InputError, TooLarge
from ocsym.stages.classification.places import Place

_JETS = sp.symbols("jet:9", cls=sp.Dummy)


def is_zero(expr: sp.Expr) -> bool:
    if expr.is_Rational or not is_finite(expr):
        return bool(expr == 0)
    if Witness(0).sign(expr):
        return False
    with suppress(InputError, TooLarge):
        return not Field([expr], [[ARGUMENT]])(expr)
    return False


def _zeros(function: sp.Expr, varied: Varied) -> Suspects:
    """Where a function of ARGUMENT may vanish identically."""
    field = Field([function, ARGUMENT], [[ARGUMENT]])
    top, bottom = map(field.cancel, field.parts(field(function)))
    examination = Examination(field, varied, [bottom])
    return examination.dependence([top], [ARGUMENT]) | examination.singularities()


def specialised(family: sp.Expr, constants: Sequence[sp.Symbol], formula: sp.Expr) -> dict[sp.Symbol, sp.Expr] | None:
    """Values of the constants for which a family is this formula, whatever the formula's own constants are."""
    names = {c: sp.Dummy(c.name) for c in constants}
    patterns = {c: sp.Wild(c.name, exclude=[ARGUMENT]) for c in constants}
    if (matched := formula.match(family.xreplace(patterns))) is not None:  # Most are plain to see.
        seen = {c: matched.get(pattern, sp.S.One) for c, pattern in patterns.items()}
        if is_zero(family.xreplace(seen) - formula):
            return seen

    def search(place: Place) -> Place | None:
        difference = place.put_into(family.xreplace(names)) - formula
        if is_zero(difference):
            return place
        if not is_finite(difference) or not (free := [c for c in names.values() if difference.has(c)]):
            return None
        suspects = _zeros(difference, Varied(free))
        return next(filter(None, (search(place.with_values(values)) for values in suspects.values)), None)

    with suppress(InputError, TooLarge):
        if found := search(Place()):
            any_value = dict.fromkeys(names.values(), sp.S.One)
            return {c: found.put_into(name).xreplace(any_value) for c, name in names.items()}
    return None


def contains(outer: Place, inner: Place) -> bool:
    """Whether the inner place comes from the outer by giving values to some of its free names. A limit does not."""
    if not outer.functions.keys() <= inner.functions.keys() or len(outer.values) > len(inner.values):
        return False
    of_the_parameters = Place(inner.values)
    differences = [name - value for name, value in outer.values.items()]
    if any(Witness(0).sign(at(difference, {**inner.values})) for difference in differences):
        return False
    if not all(is_zero(of_the_parameters.put_into(difference)) for difference in differences):
        return False
    return all(
        specialised(of_the_parameters.put_into(family), outer.constants, inner.functions[name]) is not None
        for name, family in outer.functions.items()
    )


def leanest(place: Place) -> Place:
    """The same place, with 0 for each constant that adds no function to its families."""
    formulas = sp.Tuple(*place.functions.values())
    for c in sorted(place.constants, key=lambda c: all(formula.diff(c, 2) == 0 for formula in formulas)):
        smaller = place.with_values({c: sp.S.Zero})
        if smaller.is_finite and _is_redundant(place, c) and contains(smaller, place):
            place = smaller
    return place


def _is_redundant(place: Place, constant: sp.Symbol) -> bool:
    """Whether the other constants can make up for a small change of this one."""
    if constant not in place.constants:
        return False
    formula = next(formula for formula in place.functions.values() if formula.has(constant))
    slopes = [formula.diff(c) for c in place.constants if c != constant and formula.has(c)]
    field = Field([*slopes, formula.diff(constant), ARGUMENT], [[ARGUMENT]])
    *others, own = scalar_coefficient_rows(field, map(field, [*slopes, formula.diff(constant)]), field.varying)
    return not Span(others).reduce(own)


@dataclass(frozen=True)
class Equations:
    """Where all `conditions` vanish and none of `unless` does. A function stands in them at ARGUMENT."""

    conditions: Sequence[sp.Expr]
    unless: Sequence[sp.Expr]


def _factors(field: Field, expr: sp.Expr) -> list[sp.Expr]:
    factors = (field.cancel(primitive(field, f.top)) for f, _ in field.factor(field(expr)))
    return [field.expr(f) for f in factors if field.symbols(f)]


def _of_a_value(name: sp.Symbol, value: sp.Expr) -> Equations:
    """name = p/q holds where q*name - p vanishes. Where p and q can both vanish, that is left out."""
    field = Field([name, value])
    top, bottom = field.parts(field(name - value))
    above, below = (field.expr(field.cancel(part)) for part in field.parts(field(value)))
    varied = Varied(sorted(value.free_symbols, key=str))

    def meets_the_numerator(factor: sp.Expr) -> bool:
        zeros = zeros_of(factor, varied)
        there = [Place(zero).put_into(above) for zero in zeros.found]
        return not zeros.complete or any(e.free_symbols or e == 0 for e in there)

    meets = [*filter(meets_the_numerator, _factors(field, below))]
    condition = field.expr(field.cancel(primitive(field, top)))
    return Equations([-condition if condition.coeff(name).could_extract_minus_sign() else condition], meets)


def _of_a_family(name: str, formula: sp.Expr, constants: Sequence[sp.Symbol]) -> Equations:
    """The ODE of a family. A solution on which the slope in the highest derivative vanishes need not belong to it."""
    ode = ode_of(formula, [*constants], _JETS)
    separant = ode.diff(next(jet for jet in reversed(_JETS) if ode.has(jet)))
    unless = [f for f in _factors(Field([separant]), separant) if f.has(*_JETS)]
    derivatives = {jet: partial(sp.Function(name), [0] * k, [ARGUMENT]) for k, jet in enumerate(_JETS)}
    return Equations([ode.xreplace(derivatives)], [f.xreplace(derivatives) for f in unless])


def left_out(place: Place, varied: Varied) -> Suspects:
    """The members of the families that their equations leave out. They need equations of their own."""
    suspects = Suspects()
    for name, formula in place.functions.items():
        for factor in _of_a_family(name, formula, place.constants).unless:
            suspects |= _zeros(place.put_into(factor), Varied(varied.parameters, constants=varied.constants))
    return suspects


def equations_of(place: Place) -> Equations:
    """The equations of a place, which are free of its constants."""
    parts = [_of_a_value(name, value) for name, value in place.values.items()]
    parts += [_of_a_family(name, formula, place.constants) for name, formula in place.functions.items()]
    unless = dict.fromkeys(e for part in parts for e in part.unless)
    return Equations([e for part in parts for e in part.conditions], [*unless])
