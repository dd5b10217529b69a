"""A proof that some inequalities have no common solution, by Fourier and Motzkin's elimination.

Each term, such as x^2 or x*y, counts as an unknown of its own. That only adds solutions, so a contradiction is real.
"""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.witnesses import Witness
from ocsym.algebra.real.inequalities import is_factorable, is_nonnegative

_MOST_ROWS = 400  # The elimination can square their number at each step. It then gives up.

Row = tuple[dict[sp.Expr, sp.Expr], frozenset[int]]  # The coefficient of each term, and the inequalities it came from.


def _coefficients(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(expr) if is_factorable(expr) else expr):
        number, rest = term.as_independent(*term.free_symbols, as_Add=False) if term.free_symbols else (term, sp.S.One)
        found[rest] += number
    return found


def _sign(row: Row, term: sp.Expr) -> int:
    return Witness(0).sign(row[0].get(term, sp.S.Zero))


def _cancelling(term: sp.Expr, above: Row, below: Row) -> Row:
    (a, from_a), (b, from_b) = above, below
    others = (a.keys() | b.keys()) - {term}
    return {key: sp.expand(a.get(key, 0) / a[term] - b.get(key, 0) / b[term]) for key in others}, from_a | from_b


def contradiction(nonnegative: Sequence[sp.Expr]) -> list[int]:
    """The positions of some expressions that cannot all be zero or more. None are returned if that is not shown.

    >>> x, y = sp.symbols("x y")
    >>> contradiction([x - 1, y, 2 - x, -(x**2) - y - 1]), contradiction([x - 1, 1 - x])
    ([1, 3], [])
    """
    rows: list[Row] = [(_coefficients(e), frozenset([k])) for k, e in enumerate(nonnegative)]
    terms = ordered({term for row, _ in rows for term in row} - {sp.S.One})
    rows += [({term: sp.S.One}, frozenset()) for term in terms if is_nonnegative(term)]
    for term in terms:
        above, below = ([row for row in rows if _sign(row, term) == sign] for sign in (1, -1))
        rows = [row for row in rows if row[0].get(term, 0) == 0]
        rows += [_cancelling(term, a, b) for a in above for b in below][:_MOST_ROWS]
    return min((sorted(row[1]) for row in rows if _sign(row, sp.S.One) < 0), key=len, default=[])
