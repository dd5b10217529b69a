"""Whether a function of one variable stays above zero on an interval, by bisection in ball arithmetic.

A ball holds all values on a piece of the interval, so no dip, however narrow, is stepped over. Where the function is
smooth, the mean value theorem gives a tighter ball, and then even a double zero is passed in a few steps.
"""

from contextlib import suppress

import sympy as sp
from flint import acb, arb, ctx

from ocsym.algebra.exact.atoms import ROUGH, standard
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.quadrature import in_balls
from ocsym.errors import InputError

_BITS = 100
_MOST_PIECES = 20_000  # About a second.
_ROUNDING = 1e-9  # A dip below this share of the values is the error of a constant that was found numerically.
_INSTANT = 2.0**-40  # A piece with this share of the interval is a single point, such as a step.
_SHARES = (0.1, 0.37, 0.62, 0.9)  # The points at which the size of the values is taken.


def stays_nonnegative(expr: sp.Expr, limit: sp.Tuple, witness: Witness) -> bool | None:
    """True if that is shown up to rounding, False if a negative value is found, and otherwise None.

    >>> t = sp.Symbol("t")
    >>> dip = 1 - 2 * sp.exp(-(10**12) * (3 * t - 1) ** 2)
    >>> [stays_nonnegative(e, sp.Tuple(t, 0, 1), Witness(0)) for e in (dip, sp.expand((3 * t - 1) ** 2))]
    [False, True]
    """
    x, *ends = limit
    with suppress(InputError, KeyError, ArithmeticError, ValueError), ctx.workprec(_BITS):
        plain, (low, high) = standard(expr), (witness.ball(end).real.mid() for end in ends)
        function = in_balls(plain, x, witness)
        slope = None if plain.has(*ROUGH) else in_balls(standard(plain.diff(x)), x, witness)
        least = -_ROUNDING * max(function(acb(low + (high - low) * share), False).abs_upper() for share in _SHARES)
        pieces = [((low + high) / 2, (high - low) / 2)]
        for _ in range(_MOST_PIECES):
            if not pieces:
                return True
            middle, radius = pieces.pop()
            value, piece = function(acb(middle), False).real, acb(middle + radius * arb(0, 1))
            if value < least:
                return False
            is_above = function(piece, False).real >= least
            is_above = is_above or bool(slope and value - radius * slope(piece, False).abs_upper() >= least)
            if not is_above and radius > _INSTANT * (high - low):
                pieces += [(middle - radius / 2, radius / 2), (middle + radius / 2, radius / 2)]
    return None
