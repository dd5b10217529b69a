"""The kinks and jumps of the data, each put in a form that leaves the problem as it is stated.

- A kink abs(g) with which the cost is proved to grow becomes a slack s >= g, s >= -g. At a minimum, s = abs(g).
- Any other kink is left as it is. If that fails, its slack is tied to abs(g) by s^2 - g^2 <= play, and the play is
  taken down to the tolerance of the solver. The check between the nodes charges what is left of it to the error.
- A jump signum(g) in the time or the states is a switch: the trajectory is cut into arcs, each on one side of g = 0.
- Any other place where the data may jump is a fence, and a solution that comes to one is refused.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.functions import Absolute, Angle, Signum, ordered
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.algebra.real.kinks import breaks, explicit, switches
from ocsym.numerics.equations import Symbols
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import is_angle

_OPAQUE_ANGLE = sp.Function("_angle")  # `standard` would write an Angle by a formula that fails on its cut.


@dataclass(frozen=True)
class Fence:
    """The data may jump where `gap` vanishes while `active` is positive."""

    gap: sp.Expr
    active: sp.Expr = sp.S.One


def _standard(expr: sp.Expr) -> sp.Expr:
    return standard(expr.replace(Angle, _OPAQUE_ANGLE).replace(sp.atan2, _OPAQUE_ANGLE))


def _with_angles(expr: sp.Expr) -> sp.Expr:
    return expr.replace(_OPAQUE_ANGLE, Angle)


def with_explicit_kinks(expr: sp.Expr, variables: Symbols) -> sp.Expr:
    """The same function, with abs for its kinks and signum for its jumps. A smooth one keeps its spelling.

    No bound or assumption is used, since signum(u) is not 1 on all of u >= 0.
    """
    rewritten = explicit(_standard(expr), variables, [])
    return _with_angles(rewritten) if sp.Tuple(expr, rewritten).has(Absolute, Signum) else expr


def facts_of(problem: Problem, horizon: Sequence[sp.Expr]) -> list[sp.Expr]:
    """What is positive inside the horizon and the bounds of the controls. The solver does not enforce assumptions."""
    ranges = {**problem.bounds, problem.time: horizon}
    gaps = (gap for z, (low, high) in ranges.items() for gap in (z - low, high - z))
    return [gap for gap in gaps if not gap.has(sp.oo, -sp.oo)]


def with_slacks(cost: sp.Expr, unknowns: Symbols, facts: Sequence[sp.Expr]) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """The cost with a slack for each abs(g) in which it is proved not to decrease, and the g of each slack.

    The proof covers every value of the slacks above their kinks. A kink without a proof stays as it is. So does one
    inside another kink, where the cost may be flat and nothing would press the slack down.
    """
    slacks: dict[sp.Symbol, sp.Expr] = {}
    for g in reversed(switches(cost)):
        slack = sp.Dummy()
        lifted = cost.xreplace({Absolute(g): slack})
        is_nested = any(outer.has(slack) for outer in lifted.atoms(Absolute, Signum, Angle))
        if not g.has(*unknowns) or not lifted.has(slack) or is_nested:
            continue
        above = [*facts, *slacks, slack]
        slope = _standard(lifted.diff(slack))
        if is_nonnegative(slope, above) or is_nonnegative(slope, [*above, slack - g, slack + g]):
            cost, slacks[slack] = lifted, g
    return cost, slacks


def slack_conditions(slacks: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """s - g and s + g for each slack s of a kink abs(g). None of them may be negative."""
    return [condition for slack, g in slacks.items() for condition in (slack - g, slack + g)]


def tied(parts: sp.Tuple, unknowns: Symbols) -> tuple[sp.Tuple, dict[sp.Symbol, sp.Expr]]:
    """The parts with a slack for each abs(g) in the unknowns, and the g of each slack."""
    ties: dict[sp.Symbol, sp.Expr] = {}
    while kinks := [g for g in switches(parts) if parts.has(Absolute(g)) and g.has(*unknowns, *ties)]:
        innermost, slack = kinks[0], sp.Dummy()
        parts, ties[slack] = parts.xreplace({Absolute(innermost): slack}), innermost
    return parts, ties


def tie_conditions(ties: dict[sp.Symbol, sp.Expr], play: sp.Symbol) -> list[sp.Expr]:
    """The formulas that tie each slack to abs(g), up to the play. None of them may be negative."""
    return [*slack_conditions(ties), *(play - (slack - g) * (slack + g) for slack, g in ties.items())]


def fences(data: sp.Tuple, unknowns: Symbols, crossable: Sequence[sp.Expr] = ()) -> Iterator[Fence]:
    """Where explicit data may jump as the unknowns vary, apart from the switches that can be crossed."""
    for jump in ordered(data.atoms(Signum)):
        if jump.has(*unknowns) and jump.args[0] not in crossable:
            yield Fence(jump.args[0])
    for expr in data:
        yield from (Fence(_with_angles(g)) for g in breaks(_standard(expr), unknowns, []))
    for angle in ordered(data.atoms(Angle, sp.atan2)):
        turn = sp.Dummy()
        if angle.has(*unknowns) and not is_angle(data.xreplace({angle: turn}), turn):
            y, x = angle.args
            yield Fence(y, active=-x)
