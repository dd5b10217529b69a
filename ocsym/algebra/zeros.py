"""Where an irreducible polynomial in the generators of a field vanishes, as the value of one variable."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.forms import tidy
from ocsym.algebra.fraction import Scalar
from ocsym.algebra.signs import witnesses
from ocsym.errors import InputError

Zero = dict[sp.Symbol, sp.Expr]


def solved(inner: sp.Expr, value: sp.Expr, v: sp.Symbol) -> Zero:
    """From inner = value, if `inner` is linear in v."""
    slope = inner.diff(v)
    return {v: (value - inner.subs(v, 0)) / slope} if slope and not slope.has(v) else {}


def plain_zeros(field: Field, factor: Scalar, variables: Sequence[sp.Symbol]) -> list[Zero]:
    """All zeros of a factor that is linear in a variable; or in one turn, of one that vanishes only at right angles."""
    for v in variables:
        slope = field.derive(factor, v)
        if slope and v not in field.symbols(slope) and v not in field.symbols(rest := field(v) - factor / slope):
            return [{v: tidy(field, rest)}]
    shift, wave = field.expr(factor).as_coeff_Add()
    if variables and shift in (0, 1, -1) and isinstance(wave, sp.sin | sp.cos):
        angles = (a for k in range(4) if wave.func(a := k * sp.pi / 2) + shift == 0)
        return [zero for a in angles if (zero := solved(wave.args[0], a, variables[0]))]
    return []


def changes_sign(field: Field, factor: Scalar, variables: Sequence[sp.Symbol]) -> bool:
    """Whether it is seen to, with each variable in turn at scales from tiny to huge."""
    expr, draws = field.expr(factor), list(islice(witnesses(field.positive), 0, None, 6))
    scaled = (expr.subs(v, v * sp.Integer(10) ** k) for v in variables for k in (0, 4, -4, 16, -16))
    return {1, -1} <= {witness.sign(e) for e in scaled for witness in draws}


def inverted_zeros(field: Field, factor: Scalar, variables: Sequence[sp.Symbol]) -> list[Zero]:
    """The real zeros of a factor that fixes a power, exponential, logarithm or tangent of a variable.

    They are given only if the factor is seen to vanish there.
    """
    for v in variables:
        own = [i for i in field.depending(v) if i in field.present(factor)]
        if len(terms := field.split(factor.top, own)) != 2:
            continue
        (high, a), (low, b) = sorted(terms.items(), key=lambda term: term[0], reverse=True)
        ratio = sp.powsimp(sp.Mul(*(field.expressions[i] ** int(m - n) for i, m, n in zip(own, high, low))))
        value, (base, exponent) = tidy(field, -b / a), ratio.as_base_exp()
        if isinstance(ratio, sp.exp):
            zeros = [solved(exponent, sp.log(value), v)]
        elif (
            len(own) == 2
            and (waves := ratio.atoms(sp.sin))
            and ratio == sp.cos(angle := waves.pop().args[0]) / sp.sin(angle)
        ):
            zeros = [solved(angle, sp.atan(1 / value) + turn, v) for turn in (0, sp.pi)]
        elif isinstance(ratio, sp.log):
            zeros = [solved(ratio.args[0], sp.exp(value), v)]
        else:
            zeros = [solved(base, sign * value ** (1 / exponent), v) for sign in (1, -1)[: 1 + bool(exponent.is_even)]]
        with suppress(InputError):
            left = [field.expr(factor).subs(zero) for zero in zeros]
            if all(zeros) and not any(zero[v].has(v) for zero in zeros) and not any(map(field.beside(left), left)):
                return zeros
    return []
