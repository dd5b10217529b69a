"""The parts of a path that hardly matter to the objective, as late under a discount.

The solver's tolerances and its barrier are the same at all times. Where little is at stake they decide the path, and
lift it off its bounds. By Bellman's principle, the tail of a solution solves the problem that starts there. So a faint
tail is solved again in a unit of its own, with the path before it held fixed.
"""

from dataclasses import replace

import numpy as np
import sympy as sp

from ocsym.numerics.collocation import OUT_OF_TIME, Collocation
from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, nodes

_PROBES = 12  # The points of the path that are tried at each time.
_ASIDE = 1.5  # One more has a control that is so many times that of the first.
_MOST_TAILS = 12  # Each reaches further by a factor of about a thousand in the stakes.

# Shares of the greatest stakes of one solve.
_CLEAR = 1e-2  # Up to here it is accurate, and a tail may start from it.
_FAINT = 1e-4  # Below this a path is not trusted, if there is a barrier.
_FAINT_WITHOUT_BARRIER = 1e-7

_TAIL_SIZE = 30  # That of a tail's objective in its own unit, which makes the barrier weak.


def _clocks(model: Model) -> list[sp.Symbol]:
    """The states that move, but that no control reaches. They are functions of time, as a discount y' = -y is."""
    stated = model.stated
    rates, reached = dict(zip(stated.states, stated.rates)), [*stated.controls]
    while more := [x for x, rate in rates.items() if x not in reached and rate.has(*reached)]:
        reached += more
    return [x for x, rate in rates.items() if x not in reached and rate != 0]


def stakes(model: Model, found: Trajectory) -> Array:
    """At each node, how much H could change if the path were at another of its points. A dip in between is filled."""
    stated, times = model.stated, model.times(found, nodes(found.mesh))
    expanded = (sp.expand_mul(e, deep=False) for e in (stated.cost, *stated.rates))
    varying = [e.as_independent(*stated.states, *stated.controls, as_Add=True)[1] for e in expanded]
    data, clocks = model.equations.compiled(varying), _clocks(model)
    is_a_clock = np.array([[x in clocks] for x in stated.states])

    def tried_on(part: Array) -> Array:
        probes = part[np.linspace(0, len(part) - 1, _PROBES).astype(int)]
        points = [(found.x[:, k], found.u[:, k]) for k in probes]
        first_x, first_u = points[0]
        aside = np.where(first_u == 0, model.sizes(found)[len(first_x) :], _ASIDE * first_u)
        points.append((first_x, np.clip(aside, *model.bounds)))  # The path itself may cost nothing.
        rows = ((np.where(is_a_clock, found.x, x[:, None]), u) for x, u in points)
        values = [np.abs(at_each_time(data, times, x, u, found.p)) for x, u in rows]
        cost, *rates = np.nan_to_num(values, posinf=0).max(axis=0)
        sizes = np.nan_to_num(cost + (np.abs(found.costates[: len(rates)]) * rates).sum(axis=0))
        return np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])

    first = tried_on(np.arange(len(times)))
    return tried_on(np.flatnonzero(first >= _CLEAR * first.max()))  # A faint part may have been pushed far away.


def weights(model: Model, found: Trajectory) -> Array:
    """At each node, the share to which the stakes have faded. It is 1 where they have not."""
    at_stake = stakes(model, found)
    return np.fmin(at_stake / (_CLEAR * at_stake.max()), 1)


def _faint(model: Model) -> float:
    has_a_barrier = bool(model.equations.path) or np.isfinite([*model.bounds.flat, *model.state_bounds.flat]).any()
    return _FAINT if has_a_barrier else _FAINT_WITHOUT_BARRIER


def _spliced(head: Trajectory, tail: Trajectory, held: int) -> Trajectory:
    """The tail has the states and the controls of both. The multipliers of the held intervals are the head's."""
    cut = held * DEGREE + 1
    costates = np.hstack([head.costates[:, :cut], tail.costates[:, cut:]])
    prices = np.hstack([head.prices[:, :cut], tail.prices[:, cut:]])
    return replace(tail, costates=costates, prices=prices, duality_gap=head.duality_gap, unit=head.unit)


def with_its_tail(collocation: Collocation, found: Trajectory) -> Trajectory:
    """The solution with its faint tail solved again. Its `lost` intervals are those for which that has failed.

    Data that is free of time and of clocks has no discount. If its stakes fade, the tail is as good as any other.
    A tail is not tried with a clock, whose small values are lost in the tolerance, nor with junctions, which may move.
    """
    model, held = collocation.model, 0
    if not found.solved or not model.minimises or not model.stated.data.has(model.stated.time, *_clocks(model)):
        return found
    for tails in range(_MOST_TAILS + 1):
        at_the_ends = stakes(model, found)[::DEGREE]
        peak = held + int(at_the_ends[held:].argmax())
        shares = at_the_ends[peak + 1 :] / at_the_ends[peak]
        is_lost = shares < _faint(model)
        if not (is_lost & (found.mesh[peak:-1] < model.focus)).any():
            return found
        held = peak + max(1, int((shares >= _CLEAR).sum()))
        if held == found.intervals or len(found.junctions) or _clocks(model) or tails == _MOST_TAILS:
            break
        size = at_the_ends[held + 1 :] @ np.diff(model.times(found, found.mesh[held:]))
        if not size:
            break
        tail = collocation(found, unit=size / _TAIL_SIZE, held=held)
        if tail.failure == OUT_OF_TIME:
            return found.failed(OUT_OF_TIME)
        if not tail.solved:
            break
        found = _spliced(found, tail, held)
    return replace(found, lost=min(int(is_lost.sum()), found.intervals - 1))
