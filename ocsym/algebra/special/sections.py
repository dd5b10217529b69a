"""Numbers for some of the variables, so that no atom holds both a variable and something that is varied.

Atoms that are independent in general need not be so at special values: x^n meets x^4, and sqrt(x^2 + a) becomes x.
So coefficients cannot be compared. But a function that vanishes identically has derivatives that all vanish at x = 1,
and there x^n and its derivatives are just polynomials in n. No collision of atoms has then to be foreseen.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.exact import atoms
from ocsym.algebra.exact.field import Field, Map
from ocsym.algebra.exact.fraction import Scalar
from ocsym.algebra.exact.functions import as_partial, ordered, partial
from ocsym.algebra.real.kinks import domain
from ocsym.algebra.real.zeros import Solver, Values, at, is_finite
from ocsym.algebra.special.unknowns import Unknowns, Varied
from ocsym.algebra.special.values import chosen_signs
from ocsym.errors import InputError, TooLarge

ARGUMENT = sp.Dummy("s")  # That of the varied function, in every ODE and every family.
_NUMBERS = sp.Tuple(1, 0, sp.pi / 2, 2, sp.S.Half, -1, 3, sp.Rational(7, 5))


@dataclass(frozen=True)
class Section:
    """A smaller field with its `unknowns`, and the map that `takes` elements there. If `is_whole`, it is faithful."""

    unknowns: Unknowns
    takes: Map
    is_whole: bool


def _put(expr: sp.Expr, values: Values) -> sp.Expr:
    """The expression at the values. A derivative of an arbitrary function stays one."""
    if form := as_partial(expr):
        return partial(form.function, form.slots, [_put(a, values) for a in form.arguments])
    if not expr.has(*values) or expr in values:
        return values.get(expr, expr)
    if expr.has(sp.Derivative, sp.Subs):
        return expr.func(*(_put(a, values) for a in expr.args))
    return at(expr, values)


def _is_regular(expressions: Sequence[sp.Expr], divisors: Sequence[sp.Expr], values: Values, varied: Varied) -> bool:
    """Whether the generators are finite, real and smooth there, no divisor is zero, and no sign is lost."""
    there = sp.Tuple(*(_put(e, values) for e in expressions))
    inside = [_put(g, values) for e in expressions for g in domain(e)]
    if not is_finite(there) or there.has(sp.I) or any(g.is_number and not g.is_positive for g in inside):
        return False
    with suppress(InputError, TooLarge):
        below = [_put(divisor, values) for divisor in divisors]
        field = Field(below)
        of_the_atoms = Field([*there], [ordered(there.free_symbols - {*varied.parameters})], inside)
        return all(map(field, below)) and not chosen_signs(of_the_atoms)
    return False


def _number_for(
    v: sp.Symbol, expressions: Sequence[sp.Expr], divisors: Sequence[sp.Expr], values: Values, varied: Varied
) -> Values:
    """The value of one more variable that leaves the fewest atoms. Beside (x + c)^n that is x = 1 - c."""

    def atoms_left(number: sp.Expr) -> int:
        there = (atoms.standard(e) for e in (_put(e, values | {v: number}) for e in expressions) if is_finite(e))
        return len({atom for e in there for atom in atoms.outermost(e) if not atom.is_Symbol})

    bases = (_put(g, values) for e in expressions for g in domain(e))
    making_one = [
        sp.expand(v + (1 - base) / base.diff(v)) for base in bases if base.diff(v).is_Rational and base.has(v)
    ]
    for number in sorted([*_NUMBERS, *making_one], key=atoms_left):
        if _is_regular(expressions, divisors, values | {v: number}, varied):
            return values | {v: number}
    raise TooLarge("no regular point was found")


def _with_the_argument(call: sp.Expr, kept: sp.Symbol, values: Values) -> Values:
    """The value of the variable that was kept, for which the function is taken at ARGUMENT."""
    equation = _put(call.args[0], values) - ARGUMENT
    for zero in Solver([kept], [ARGUMENT]).zeros(equation).found:
        return values | zero
    raise TooLarge(f"the argument of {call.func} cannot be inverted")


def section(field: Field, varied: Varied, divisors: Sequence[Scalar]) -> Section:
    """The section at a point where none of the divisors is zero, for general values of the unknowns."""
    call, expressions = varied.function, [g.expr for g in field.generators]
    mixed = [e for e in expressions if varied.occurs_in(e) and e.has(*field.variables)]
    if not mixed:
        return Section(Unknowns(field, replace(varied, function=None)), lambda a: a, is_whole=True)
    fixed, kept = ordered(sp.Tuple(*mixed).free_symbols & {*field.variables}), None
    if call is not None:
        kept = next(v for v in reversed(fixed) if call.has(v))
        fixed.remove(kept)
    values: Values = {}
    avoided = [field.expr(divisor) for divisor in divisors]
    if call is not None:
        avoided.append(call.args[0].diff(kept))
    for v in fixed:
        values = _number_for(v, [e for e in expressions if e.has(v)], [e for e in avoided if e.has(v)], values, varied)
    if call is not None:
        values = _with_the_argument(call, kept, values)
        varied = replace(varied, function=call.func(ARGUMENT))
    images = [_image(e, call, values) for e in expressions]
    tiers = [*([v for v in tier if v not in values] for tier in field.tiers), [ARGUMENT]]
    smaller = Field([*images, *varied.parameters, *([ARGUMENT, varied.function] if call is not None else [])], tiers)
    return Section(Unknowns(smaller, varied), smaller.substitution(field, images), is_whole=not fixed)


def _image(expr: sp.Expr, call: sp.Expr | None, values: Values) -> sp.Expr:
    """The expression on the section, with the varied function and its derivatives taken at ARGUMENT."""
    if (form := as_partial(expr)) and call is not None and form.function == call.func:
        return partial(form.function, form.slots, [ARGUMENT])
    if call is not None and expr.has(call.func):
        return expr.func(*(_image(a, call, values) for a in expr.args))
    return _put(expr, values)
