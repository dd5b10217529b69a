"""The limit of a formula as time goes to infinity, when the formula holds constants that are still to be chosen."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.inequalities import is_positive


class NoLimit(ArithmeticError):
    """The formula is of no kind whose limit can be told."""


@dataclass(frozen=True)
class Limit:
    """The limit is `value` if each of `growing` is zero, given that each of `assumed` is positive.

    Those of the growing terms that are `waving` take both signs.
    """

    value: sp.Expr
    growing: Sequence[sp.Expr]
    assumed: Sequence[sp.Expr]
    waving: Sequence[sp.Expr]


def _decay(shape: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """For exp(-a*t)*t^n, perhaps times waves: a; or -n if there is no exponential. It is positive if that fades."""
    rate, power = sp.S.Zero, sp.S.Zero
    for factor in sp.Mul.make_args(shape):
        base, exponent = factor.as_base_exp()
        if not base.has(t) and not exponent.diff(t).has(t):
            rate -= exponent.diff(t) * sp.log(base)
        elif base.diff(t).is_number and base.diff(t) != 0 and not exponent.has(t):
            power += exponent
        elif not (isinstance(base, sp.sin | sp.cos) and exponent.is_positive):
            raise NoLimit
    return sp.expand(rate) or -power


def limit(expr: sp.Expr, t: sp.Symbol, positive: Sequence[sp.Expr], witness: Witness) -> Limit:
    """The limit of a formula. If the parameters decide whether a term fades, those of the witness are taken."""
    terms: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in filter(None, sp.Add.make_args(sp.expand(sp.expand_log(expr, force=True)))):
        coefficient, shape = sp.factor_terms(term).as_independent(t, as_Add=False)
        terms[sp.powsimp(shape)] += coefficient
    value, growing, assumed, waving = terms.pop(sp.S.One, sp.S.Zero), [], [], []
    for shape, coefficient in terms.items():
        decay = _decay(shape, t)
        fades = decay != 0 and witness.sign(decay) > 0
        if decay != 0 and not is_positive(needed := decay if fades else -decay, positive):
            assumed.append(sp.factor_terms(needed))
        if not fades:
            growing.append(coefficient)
            waving += [coefficient] if shape.has(sp.sin, sp.cos) else []
    return Limit(value, growing, assumed, waving)
