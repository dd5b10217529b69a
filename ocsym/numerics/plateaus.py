"""Where the objective levels off, so that the solver stops although no optimum is there.

As u grows, exp(-u) soon changes by less than any tolerance. So a variable lies on a plateau if it costs next to nothing
to multiply it, while it costs much to divide it. To first order, each of those costs is a loss of H.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import Array, Trajectory, nodes

_GREATER, _SMALLER = (1.7, 3), 1e-3  # Factors. The first two are not both periods of any wave.
_FLAT = 1e-6  # The share of the cost of a smaller value that a greater one has on a plateau.
_IDLE = 1e-2  # A path dawdles where its speed and its cost are below this share of their greatest.


def _data(model: Model, found: Trajectory) -> Array:
    return at_each_time(model.stated_data, model.times(found, nodes(found.mesh)), found.x, found.u, found.p)


def _cost_of(model: Model, found: Trajectory, other: Trajectory) -> float:
    """How much the objective would differ with other values, to first order. It is NaN if they break a condition."""
    (conditions, margins, terminal), (new_conditions, new_margins, new_terminal) = (
        [part.full() for part in model.ends(*one.ends)] for one in (found, other)
    )
    if not np.array_equal(conditions, new_conditions) or (new_margins < np.minimum(margins, 0)).any():
        return np.nan
    weights = np.vstack([np.ones(found.x.shape[1]), -found.costates])
    losses = np.abs((weights * (_data(model, other) - _data(model, found))).sum(axis=0))
    return model.duration(found) * losses[1:] @ np.diff(nodes(found.mesh)) + abs((new_terminal - terminal).item())


def on_a_plateau(model: Model, found: Trajectory) -> Iterator[sp.Symbol]:
    """The controls and the unknown constants that could grow without end, at no cost that the solver can see."""
    if not model.minimises:
        return
    problem, path = model.problem, sp.Tuple(*model.equations.path)
    controls = [("u", k, u, model.bounds) for k, u in enumerate(problem.controls) if k not in model.stepped]
    constants = [("x", k, x, model.range_at(0)) for k, x in enumerate(problem.states) if problem.phi[k] == 0]
    for kind, k, variable, bounds in (*controls, *constants):
        rows = getattr(found, kind)
        if path.has(variable) or np.isfinite(bounds[int(np.median(rows[k]) > 0), k]):
            continue
        is_it = np.arange(len(rows))[:, None] == k
        others = (replace(found, **{kind: np.where(is_it, factor * rows, rows)}) for factor in (*_GREATER, _SMALLER))
        *greater, smaller = (_cost_of(model, found, other) for other in others)
        if all(cost < _FLAT * smaller for cost in greater):
            yield variable


def dawdles(model: Model, found: Trajectory) -> bool:
    """Whether the path all but rests somewhere, at almost no cost. It could then rest for longer."""
    sizes = np.abs(_data(model, found))
    return bool((sizes <= _IDLE * sizes.max(axis=1, keepdims=True)).all(axis=0).any())
