"""Where the objective levels off, so that the solver stops although no optimum is there.

As u grows, exp(-u) soon changes by less than any tolerance. So a variable lies on a plateau if it costs next to nothing
to multiply it, while it costs much to divide it. To first order, each of those costs is a loss of H.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import Array, Pair, Trajectory, nodes

_FACTORS = (1.7, 3, 1e-3)  # Two greater ones, which are not both periods of any wave, and a smaller one.
_FLAT = 1e-6  # The share of the cost of a smaller value that a greater one has on a plateau.
_FURTHER = 1.01  # A factor of growth that is no noise.
_SAME = 1e-9  # A share of the values by which rounding changes a condition.
_IDLE, _A_WHILE = 1e-4, 0.02  # A path dawdles if the terms of H are below this share of their mean, so long.


def _data(model: Model, found: Trajectory) -> Array:
    return at_each_time(model.stated_data, model.times(found, nodes(found.mesh)), found.x, found.u, found.p)


def _is_admissible(model: Model, found: Trajectory, other: Trajectory) -> bool:
    """Whether other values meet the conditions and the constraints as well as those that were found."""
    (conditions, margins, _), (new_conditions, new_margins, _) = (
        [part.full() for part in model.ends(*one.ends)] for one in (found, other)
    )
    times, count = model.times(found, nodes(found.mesh)), len(model.problem.on_the_path)
    gaps, new_gaps = (at_each_time(model.gaps, times, one.x, one.u, one.p)[:count] for one in (found, other))
    is_equality = np.array([c.is_equality for c in model.problem.on_the_path], bool)
    changes = [*(new_conditions - conditions).flat, *(new_gaps - gaps)[is_equality].flat]
    ranges = [(other.x[:, 0], model.range_at(0)), (other.x[:, -1], model.range_at(1)), (other.u.T, model.bounds)]
    slack = _SAME * np.abs(other.x).max()
    return bool(
        np.allclose(changes, 0, atol=slack)
        and (new_margins >= np.minimum(margins, 0) - slack).all()
        and (new_gaps >= np.minimum(gaps, 0) - slack).all()
        and all(((low - slack <= values) & (values <= high + slack)).all() for values, (low, high) in ranges)
    )


def _cost_of(model: Model, found: Trajectory, other: Trajectory) -> float:
    """How much the objective would differ with other values, to first order."""
    terminal, new_terminal = (float(model.ends(*one.ends)[-1]) for one in (found, other))
    weights = np.vstack([np.ones(found.x.shape[1]), -found.costates])
    losses = np.abs((weights * (_data(model, other) - _data(model, found))).sum(axis=0))
    return float(model.duration(found) * losses[1:] @ np.diff(nodes(found.mesh)) + abs(new_terminal - terminal))


def _ways_out(model: Model, found: Trajectory) -> Iterator[tuple[sp.Symbol, list[Trajectory]]]:
    """Each variable with the path at the `_FACTORS` times its size. A state is shifted, alone or with all others."""
    for k, u in enumerate(model.problem.controls):
        is_it = np.arange(len(found.u))[:, None] == k
        if k not in model.stepped:
            yield u, [replace(found, u=np.where(is_it, factor * found.u, found.u)) for factor in _FACTORS]
    for k, x in enumerate(model.problem.states):
        for is_shifted in (np.arange(len(found.x))[:, None] == k, True):
            shifts = ((factor - 1) * np.median(found.x[k]) * is_shifted for factor in _FACTORS)
            yield x, [replace(found, x=found.x + shift) for shift in shifts]


def on_a_plateau(model: Model, found: Trajectory) -> list[sp.Symbol]:
    """The controls, states and unknown constants that could grow far, at no cost that the solver can see."""
    flat = []
    for variable, (*greater, smaller) in _ways_out(model, found) if model.minimises else ():
        if all(_is_admissible(model, found, other) for other in greater):
            most = _FLAT * _cost_of(model, found, smaller)
            flat += [variable] if all(_cost_of(model, found, other) < most for other in greater) else []
    return [*dict.fromkeys(flat)]


def dawdles(model: Model, found: Trajectory) -> bool:
    """Whether for a while neither the cost nor any motion adds to H. That while could then last longer."""
    weights, widths = np.vstack([np.ones(found.x.shape[1]), found.costates]), np.diff(nodes(found.mesh))
    terms = np.abs(weights * _data(model, found)).sum(axis=0)[1:]
    return bool(widths[terms < _IDLE * (terms @ widths)].sum() > _A_WHILE)


def still_moving(model: Model, found: Trajectory, pair: Callable[[], Pair]) -> list[sp.Symbol]:
    """The variables that go further out under a finer tolerance, as they do on a plateau in any direction.

    That takes one more solve. It is made only if a term of the cost that is no polynomial has all but vanished.
    """
    stated, moving = model.stated, (*model.problem.states, *model.problem.controls)
    terms = [e for e in sp.Add.make_args(stated.cost) if e.has(*moving) and not e.is_polynomial(*moving)]
    if not terms or not model.minimises:
        return []
    times = model.times(found, nodes(found.mesh))
    sizes = np.abs(at_each_time(model.equations.compiled(terms), times, found.x, found.u, found.p)).max(axis=1)
    if sizes.min() * model.duration(found) > _FLAT * max(abs(found.objective), 1):
        return []
    n, m = len(model.problem.states), len(model.problem.controls)
    sharp, blunt = (np.abs(np.vstack([one.x[:n], one.u[:m]])).mean(axis=1) for one in pair())
    return [v for v, far, near in zip(moving, sharp, blunt) if far > _FURTHER * max(near, 1)]
