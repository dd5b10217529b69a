"""The constraints on the path, along a trajectory: how far it strays over them between nodes, and where they bind."""

from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

import numpy as np
import sympy as sp

from ocsym.algebra.exact.functions import Absolute
from ocsym.constraint import Constraint
from ocsym.numerics.fading import weights
from ocsym.numerics.model import Model
from ocsym.numerics.sampling import along, samples
from ocsym.numerics.solution import Contact
from ocsym.numerics.trajectory import DEGREE, Array, Pair, Trajectory, nodes
from ocsym.stages.principle.as_states import Augmented

_LEAST_SIZE = 1e-7  # So that a gap whose terms are all zero is not measured against the noise of the solver.

# Shares of the size of a gap.
_ON, _BINDS = 1e-6, 1e-8  # Somewhere in a contact it is that small; and that small is one that holds once and binds.
_EXACTLY_ON = 1e-9  # A gap that has no price, and is not the barrier's, is a contact only if it is this small.
_LIFTED_TOUCH = 1.5  # Where the barrier lifts a whole contact, that has up to so many times the least gap.
_MOST_LIFTED = 1e-4  # Beside a large objective the barrier is stronger, and a contact may have this gap.
_LIFTED_WHERE_FINE, _LONG_ARC = 10, 4 * DEGREE  # A fine mesh lifts the ends of an arc of so many nodes more.
_NEAR = 2e-3  # A gap that stays smaller does not part two contacts.
_HUMP, _HUMP_AT_AN_END = 0.5, 1e-2  # A smaller one may be the work of the barrier.
_NOISE, _NOISE_OF_A_CONTROL = 1e-8, 1e-4  # Of its terms. A gap that stays smaller has no size of its own.

_SHRUNK, _TRUE_PRICE = 0.5, 0.03  # A weaker barrier leaves less of a gap that it made, and more of a true price.
_CLOSING = 0.25  # Of a gap that it made alone, along a whole arc, it leaves less than this.
_MOST = 0.9  # A node with this share of the price of a contact may be all of it.
_PRESSED = 1e-5  # A node with a smaller share of the price of a contact lies beside it.
_INSTANT = 2e-3  # A contact for a smaller share of the horizon is a touch.


def _gaps(model: Model, found: Trajectory, points: Array) -> tuple[Array, Array]:
    """The gap of each constraint at the points, and the size of its terms: there, or at most if they can all vanish."""
    gaps, terms = np.split(along(model, found, model.gaps, points), 2)
    has_a_constant = np.array(
        [[c.gap.as_independent(*model.problem.variables, as_Add=True)[0] != 0] for c in model.problem.on_the_path]
    )
    least = [[max(model.least_motions[row] if factor else 0, _LEAST_SIZE)] for row, factor in model.price_rows]
    greatest = np.fmax(np.nanmax(terms, axis=1, initial=0, keepdims=True), least)
    return gaps, np.where(has_a_constant & (terms > 0), terms, greatest)


def prices_of(model: Model, found: Trajectory) -> Array:
    """For each constraint and each node, what the objective would gain from one more unit of its gap there."""
    return np.array(
        [
            np.maximum(factor * found.prices[row], 0) if factor else np.abs(found.prices[row])
            for row, factor in model.price_rows
        ]
    )


def trespass(model: Model, found: Trajectory) -> tuple[Array, float]:
    """On each interval, the largest violation as a share of the size of its gap; and what all of them may have gained.

    A control overshoots wherever it has a corner, and only its integral matters. So its violation counts by the width.
    """
    constraints, problem = model.problem.on_the_path, model.problem
    if not constraints:
        return np.zeros(found.intervals), 0.0
    rule = samples(model, found)
    gaps, sizes = _gaps(model, found, rule.points)
    beyond = np.where([[c.is_equality] for c in constraints], np.abs(gaps), np.maximum(-gaps, 0))
    holds_a_control = np.array([[c.gap.has(*problem.controls)] for c in constraints])

    def by_interval(rows: Array, widths: Array | float) -> Array:
        worst, rows = np.zeros((len(rows), found.intervals)), np.nan_to_num(rows, nan=np.inf)
        np.maximum.at(worst.T, rule.intervals, rows.T)
        integrals = np.array([np.bincount(rule.intervals, rule.weights * row, found.intervals) for row in rows])
        return np.where(holds_a_control, integrals / widths, worst)

    prices = prices_of(model, found)[:, 1:].reshape(len(constraints), -1, DEGREE).sum(axis=2)
    return by_interval(beyond / sizes, 1).max(axis=0), float((by_interval(beyond, np.diff(found.mesh)) * prices).sum())


def _held(shares: Array, prices: Array, on: float, is_near: Array) -> Iterator[list[int]]:
    """For each contact, the nodes that bear its price, or else those on which the gap is zero."""
    for is_a_contact, nodes_there in groupby(range(len(shares)), key=is_near.__getitem__):
        run = np.array([*nodes_there])
        if is_a_contact and (is_on := shares[run] < on).any():
            is_pressed = prices[run] > np.maximum(_PRESSED, shares[run]) * prices[run].sum()
            is_an_end = (run == 0) | (run == len(shares) - 1)
            held = is_on & (is_pressed | is_an_end)
            if held.sum() > _LONG_ARC and on == _ON:
                held |= is_pressed & (shares[run] < _LIFTED_WHERE_FINE * on)
            yield [*run[held if held.any() else is_on]]


def _is_in_doubt(shares: Array) -> bool:
    """Whether the least gap is not quite zero, or there is a low hump beside a contact. Both may be the barrier's."""
    runs = (np.array([*run]) for is_near, run in groupby(shares, key=lambda share: share < _NEAR) if not is_near)
    return shares.min() < _MOST_LIFTED and (shares.min() > _ON or any(run.max() < _HUMP for run in runs))


def _stays_open(model: Model, pair: Pair, k: int, held: list[int], share: float) -> bool:
    """Whether a weaker barrier leaves more than this share of a gap. It is then true, however small."""
    sharp, blunt = (_gaps(model, one, nodes(one.mesh)[held])[0][k] for one in pair)
    return pair.sharp is not pair.blunt and bool((sharp > share * blunt).all())


def contacts(model: Model, found: Trajectory, pair: Callable[[], Pair]) -> list[Contact]:
    """Where each inequality binds. A gap may close very gently, so the ends of a contact are read off its prices.

    The barrier lifts a path off a wall that exerts little force, and it puts a price on a gap that is merely small. In
    doubt, a `pair` of solutions tells: under the weaker barrier, such gaps and such prices shrink.
    """
    problem, points, every = model.problem, nodes(found.mesh), []
    if not problem.on_the_path:
        return []
    weight, (gaps, all_terms) = weights(model, found), _gaps(model, found, points)
    for k, (c, gap, terms, prices) in enumerate(zip(problem.on_the_path, gaps, all_terms, prices_of(model, found))):
        if c.is_equality:
            continue
        noise = (_NOISE_OF_A_CONTROL if c.gap.has(*problem.controls) else _NOISE) * terms.max()
        has_a_size = np.abs(gap).max() > noise
        if min(noise, _ON * terms.max()) < gap.max() < _NEAR * terms.max():  # All of it may be the barrier's.
            sharp, blunt = (_gaps(model, one, points)[0][k] for one in pair())
            if sharp.max() < _CLOSING * blunt.max():
                every.append(Contact(c, model.initial_time, float(found.final_time)))
                continue
            has_a_size &= sharp.max() > _SHRUNK * blunt.max()
        size = np.abs(gap).max() if has_a_size else terms.max()
        on = np.clip(np.nan_to_num(found.duality_gap / (prices.sum() * size)), _ON, _MOST_LIFTED)
        is_near = gap / size < _NEAR
        is_free_of_price = on > _ON and _EXACTLY_ON < gap.min() / size < on
        if is_free_of_price or _is_in_doubt(gap / size):
            sharp, blunt = (_gaps(model, one, points)[0][k] for one in pair())
            is_lifted = sharp < _SHRUNK * blunt
            is_near |= is_lifted
            if not is_lifted.any():
                on = _EXACTLY_ON if is_free_of_price else _ON
            elif is_lifted[gap.argmin()] and gap.min() / size >= on:
                on = _LIFTED_TOUCH * gap.min() / size
        touches = np.flatnonzero(gap / size < on)
        for first, last in pairwise(touches):  # The mesh cannot show that a gap opens within one interval.
            is_near[first:last] |= last - first <= DEGREE + 1
        for held in _held(gap / size, prices / weight, on, is_near):
            is_wide = gap[held].min() > _MOST_LIFTED * model.least_units.min()
            is_a_lifted_arc = len(held) > _LONG_ARC and gap[held].min() > _ON * size
            if (is_wide or is_a_lifted_arc) and _stays_open(model, pair(), k, held, _SHRUNK if is_wide else _CLOSING):
                continue
            if points[held[-1]] - points[held[0]] >= _INSTANT and prices[held].max() > _MOST * prices[held].sum():
                is_true = prices_of(model, pair().sharp)[k] > _TRUE_PRICE * prices_of(model, pair().blunt)[k]
                held = [n for n in held if is_true[n] or n in (0, len(points) - 1)] or held
            first, last = points[held[0]], points[held[-1]]
            if last - first < _INSTANT:
                first = last = first if first == 0 else last if last == 1 else points[max(held, key=prices.__getitem__)]
            every.append(Contact(c, float(model.times(found, first)), float(model.times(found, last))))
    return every


def binding(augmented: Augmented, model: Model, found: Trajectory, pair: Callable[[], Pair]) -> list[Constraint]:
    """The inequalities on the ends, the unknowns and the integrals that hold as equations, but for the barrier."""
    stated = [c for c in augmented.stated.overall if not c.is_equality]
    margins = model.stated.margins
    sizes = [sp.Add(*map(Absolute, sp.Add.make_args(margin))) for margin in margins]
    at_the_ends = model.equations.compiled_at_ends(margins, sizes)
    values, terms = (part.full().ravel() for part in at_the_ends(*found.ends))
    shares = np.abs(values) / np.maximum(terms, model.least_units.min())
    has_a_constant = np.array([margin.as_coeff_Add()[0] != 0 for margin in margins], bool)
    is_tight = np.where(has_a_constant, np.abs(values) / terms, shares) < _BINDS
    if (~is_tight & (shares < _HUMP_AT_AN_END)).any():
        sharp, blunt = (at_the_ends(*one.ends)[0].full().ravel() for one in pair())
        is_tight |= sharp < _SHRUNK * blunt
    return [c for c, binds in zip(sorted(stated, key=lambda c: bool(c.integrals)), is_tight) if binds]
