"""The constraints on the path, along a trajectory: how far it strays over them between nodes, and where they bind."""

from itertools import groupby

import numpy as np
import sympy as sp

from ocsym.algebra.exact.functions import Absolute
from ocsym.constraint import Constraint
from ocsym.numerics.model import Model
from ocsym.numerics.sampling import along, samples
from ocsym.numerics.solution import Contact
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, nodes
from ocsym.stages.principle.as_states import Augmented

_LEAST_SIZE = 1e-7  # So that a gap whose terms are all zero is not measured against the noise of the solver.
_NEAR, _ON = 1e-4, 1e-7  # Shares of its size. A gap is that near zero around a contact, and so near without a price.
_BINDS = 1e-6  # The same share for a constraint that holds once.
_PRESSED = 1e-5  # A node with a smaller share of the price of a contact lies beside it.
_INSTANT = 2e-3  # A contact for a smaller share of the horizon is a touch.


def _gaps(model: Model, found: Trajectory, points: Array) -> tuple[Array, Array]:
    """The gap of each constraint at the points, and the greatest size of its terms."""
    gaps, terms = np.split(along(model, found, model.gaps, points), 2)
    return gaps, np.fmax(np.nanmax(terms, axis=1, initial=0), _LEAST_SIZE)


def _prices(model: Model, found: Trajectory) -> Array:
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
    worst = np.zeros((len(constraints), found.intervals))
    np.maximum.at(worst.T, rule.intervals, np.nan_to_num(beyond, nan=np.inf).T)
    means = np.array([np.bincount(rule.intervals, rule.weights * row, found.intervals) for row in beyond])
    holds_a_control = np.array([[c.gap.has(*problem.controls)] for c in constraints])
    shares = np.where(holds_a_control, np.nan_to_num(means, nan=np.inf), worst) / sizes[:, None]
    prices = _prices(model, found)[:, 1:].reshape(len(constraints), -1, DEGREE).sum(axis=2)
    return shares.max(axis=0), float((np.where(holds_a_control, means / np.diff(found.mesh), worst) * prices).sum())


def contacts(model: Model, found: Trajectory) -> list[Contact]:
    """Where each inequality binds. A gap may close very gently, so the ends of a contact are read off its prices."""
    constraints, points = model.problem.on_the_path, nodes(found.mesh)
    if not constraints:
        return []
    gaps, sizes = _gaps(model, found, points)
    spreads = np.abs(gaps).max(axis=1)
    sizes = np.where(spreads > _NEAR * sizes, spreads, sizes)  # Those of the gaps themselves, unless they are noise.
    shares, prices, every = gaps / sizes[:, None], _prices(model, found), []
    for c, share, price, size in zip(constraints, shares, prices, sizes):
        is_pressed = price * size > np.abs(share) * max(abs(found.objective), _LEAST_SIZE)
        runs = ([*run] for is_near, run in groupby(range(len(points)), key=lambda k: share[k] < _NEAR) if is_near)
        for run in () if c.is_equality else runs:
            pressed = [k for k in run if is_pressed[k] and price[k] > _PRESSED * price[run].sum()]
            at_the_ends = [k for k in run if k in (0, len(points) - 1) and share[k] < _ON]
            if held := sorted([*pressed, *at_the_ends]) if pressed else [k for k in run if share[k] < _ON]:
                first, last = points[held[0]], points[held[-1]]
                if last - first < _INSTANT:
                    first = last = points[at_the_ends[0] if at_the_ends else max(held, key=price.__getitem__)]
                every.append(Contact(c, float(model.times(found, first)), float(model.times(found, last))))
    return every


def binding(augmented: Augmented, model: Model, found: Trajectory) -> list[Constraint]:
    """The inequalities on the ends, the unknowns and the integrals that hold as equations."""
    stated = [c for c in augmented.stated.overall if not c.is_equality]
    margins = model.stated.margins
    sizes = [sp.Add(*map(Absolute, sp.Add.make_args(margin))) for margin in margins]
    values, terms = (part.full().ravel() for part in model.equations.compiled_at_ends(margins, sizes)(*found.ends))
    is_tight = np.abs(values) < _BINDS * np.maximum(terms, model.least_units.min())
    return [c for c, binds in zip(sorted(stated, key=lambda c: bool(c.integrals)), is_tight) if binds]
