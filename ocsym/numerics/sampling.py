"""Points between the nodes at which to look at a trajectory, so that nothing in the data is stepped over.

A pulse such as exp(-(t - 100)^2/0.01) is invisible from a few widths away, but its argument is not. So the zeros and
extrema of the arguments are the landmarks, and Gauss points are laid on pieces that shrink geometrically towards each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.polynomial import legendre

from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import Array, Trajectory, halved, interval_of, nodes, polygon, polynomial

SCAN = np.linspace(0, 1, 2001)  # Finer than any mesh, so it follows each argument that a mesh could resolve.
_NOISE = 1e-10  # A change of an argument below this share of its size is the solver's, and makes no extremum.
_ZOOM, _ZOOMS = np.linspace(0, 1, 17), 10  # Each zoom keeps an eighth of a bracket, which ends below 1e-12.
_GRADING = 4.0 ** -np.arange(1, 17)  # Down to 2e-10 of the way to the next landmark, below the finest mesh.
_SHORTEST_PIECE = 2e3 * np.finfo(float).eps  # On a shorter piece a point would round onto a pole.
POINTS_PER_PIECE = 7  # A Gauss rule of order 14, against the 9 of the collocation.
_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(POINTS_PER_PIECE)


@dataclass(frozen=True)
class Samples:
    """Ascending points of the horizon, with their quadrature weights and their intervals of the mesh."""

    points: Array
    weights: Array
    intervals: Array


def along(model: Model, found: Trajectory, function: ca.Function, points: Array) -> Array:
    """The rows of a function of (t, x, u, p) at points of the horizon, with the controls kept within their bounds.

    Where a polynomial overshoots the domain of the function, the straight line between the nodes stands in for it.
    """
    low, high = model.bounds[:, :, None]

    def values(at: Array, x: Array, u: Array) -> Array:
        return at_each_time(function, model.times(found, at), x, np.clip(u, low, high), found.p)

    mesh = found.mesh
    rows = values(points, polynomial(mesh, found.x, points, continuous=True), polynomial(mesh, found.u, points))
    if (outside := ~np.isfinite(rows).all(axis=0)).any():
        at = points[outside]
        rows[:, outside] = values(at, polygon(mesh, found.x, at), polygon(mesh, found.u, at))
    return rows


class _Bracket(NamedTuple):
    """Two points between which an argument has a minimum (`bend` is 1), a maximum (-1) or a zero (0)."""

    argument: int
    left: float
    right: float
    bend: float


def _brackets(scan: Array, arguments: Array) -> Iterator[_Bracket]:
    """The intervals that may hold a zero, from the values of the arguments at the points of a scan."""
    for k, values in enumerate(arguments):
        for i in np.flatnonzero(np.abs(np.diff(np.sign(values))) > 0):
            yield _Bracket(k, scan[i], scan[i + 1], bend=0)
        steps = np.diff(values)
        moving = np.flatnonzero(np.abs(steps) > _NOISE * np.abs(values[1:]))
        for turn in np.flatnonzero(np.diff(np.sign(steps[moving]))):
            before, after = moving[turn], moving[turn + 1]
            yield _Bracket(k, scan[before], scan[after + 1], bend=np.sign(steps[after]))


def landmarks(model: Model, found: Trajectory) -> Array:
    """The two ends, and the points at which an argument vanishes or turns. All brackets are narrowed together."""
    scan = np.union1d(SCAN, nodes(found.mesh))
    brackets = list(_brackets(scan, along(model, found, model.argument_values, scan)))
    of_time_alone = [not argument.has(*model.stated.states, *model.stated.controls) for argument in model.arguments]
    brackets = [b for b in brackets if b.left < model.focus or of_time_alone[b.argument]]
    if not brackets:
        return np.array([0.0, 1.0])
    argument, left, right, bend = map(np.array, zip(*brackets))
    each = np.arange(len(brackets))
    for _ in range(_ZOOMS):
        grid = left[:, None] + (right - left)[:, None] * _ZOOM
        rows = along(model, found, model.argument_values, grid.ravel()).reshape(-1, *grid.shape)[argument, each]
        best = np.where(bend[:, None] == 0, np.abs(rows), bend[:, None] * rows).argmin(axis=1)
        left, right = grid[each, np.maximum(best - 1, 0)], grid[each, np.minimum(best + 1, len(_ZOOM) - 1)]
    return np.union1d([0, 1], (left + right) / 2)


def samples(model: Model, found: Trajectory, more_cuts: Array = ()) -> Samples:
    """A quadrature rule that is finer than the mesh, and shares no point with it."""
    cuts = np.union1d(halved(found.mesh), more_cuts)
    if model.arguments:
        marks = landmarks(model, found)
        offsets = np.diff(marks)[:, None] * _GRADING
        graded = np.concatenate([marks[:-1, None] + offsets, marks[1:, None] - offsets], axis=None)
        cuts = np.unique(np.concatenate([cuts, marks, graded]))
    middles, halves = (cuts[1:] + cuts[:-1])[:, None] / 2, np.diff(cuts)[:, None] / 2
    distinct = np.diff(cuts) > _SHORTEST_PIECE
    points = (middles + halves * _GAUSS_POINTS)[distinct].ravel()
    return Samples(points, (halves * _GAUSS_WEIGHTS)[distinct].ravel(), interval_of(found.mesh, points))
