"""A trajectory as polynomials on the intervals of a mesh, given by their values at the Radau points.

A mesh runs from 0 to 1, in fractions of the horizon. The last Radau point of an interval is its right end.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import legendre

Array = Any

_FEASIBLE = 1e-6  # The largest relative violation of a trajectory whose objective still means something.
DEGREE = 5  # High enough for a dozen intervals to resolve a smooth problem, and low enough to stay sparse.
_POINTS = np.array(ca.collocation_points(DEGREE, "radau"))
# From the values of a state on an interval of length 1 to its slopes at the Radau points.
SLOPES, _, _WEIGHTS = (np.array(a) for a in ca.collocation_coeff(list(_POINTS)))
# From values to Legendre coefficients. A state also has a value at the left end, and so one degree more.
MODES = np.linalg.inv(legendre.legvander(2 * _POINTS - 1, DEGREE - 1))
_STATE_MODES = np.linalg.inv(legendre.legvander(2 * np.append(0, _POINTS) - 1, DEGREE))


def nodes(mesh: Array) -> Array:
    """The start, then the Radau points of each interval."""
    return np.concatenate([[0], (mesh[:-1, None] + np.diff(mesh)[:, None] * _POINTS).ravel()])


def weights(intervals: int) -> Array:
    """The quadrature weight of each node after the start, for intervals of length 1."""
    return np.tile(_WEIGHTS.ravel(), intervals)


def integral(mesh: Array, values: Array) -> Array:
    """The integral from the start to each node, of a function that is given at the nodes."""
    within = values[1:].reshape(-1, DEGREE) @ np.linalg.inv(SLOPES[1:]) * np.diff(mesh)[:, None]
    before = np.cumsum(within[:, -1]) - within[:, -1]
    return np.concatenate([[0], (within + before[:, None]).ravel()])


def slopes(mesh: Array, states: Array) -> Array:
    """The derivatives of the polynomials of the states, at the nodes after the start."""
    by_interval = sliding_window_view(states, DEGREE + 1, axis=1)[:, ::DEGREE]
    changes = by_interval - by_interval[:, :, :1]  # A large constant part would only add rounding.
    return (changes @ SLOPES / np.diff(mesh)[:, None]).reshape(len(states), -1)


def interval_of(mesh: Array, points: Array) -> Array:
    """The index of the interval of each point. A point of the mesh belongs to the interval that it ends."""
    return np.clip(np.searchsorted(mesh, points) - 1, 0, len(mesh) - 2)


def divided(mesh: Array, pieces: Array) -> Array:
    """The mesh with each interval cut into its number of equal pieces."""
    parts = (np.linspace(a, b, count, endpoint=False) for a, b, count in zip(mesh, mesh[1:], pieces))
    return np.concatenate([*parts, [1]])


def halved(mesh: Array) -> Array:
    return divided(mesh, np.full(len(mesh) - 1, 2))


def polynomial(mesh: Array, rows: Array, points: Array, continuous: bool = False) -> Array:
    """Rows of values at the nodes, at other points. States are `continuous`; controls and costates need not be."""
    k = interval_of(mesh, points)
    local = 2 * (points - mesh[k]) / np.diff(mesh)[k] - 1
    modes, first = (_STATE_MODES, 0) if continuous else (MODES, 1)
    lagrange = legendre.legvander(local, len(modes) - 1) @ modes
    return np.einsum("rpn,pn->rp", rows[:, DEGREE * k[:, None] + np.arange(first, DEGREE + 1)], lagrange)


def polygon(mesh: Array, rows: Array, points: Array) -> Array:
    """Rows of values at the nodes, at other points, along straight lines. Unlike polynomials, they never overshoot."""
    known = nodes(mesh)
    return np.reshape([np.interp(points, known, row) for row in rows], (-1, len(points)))


@dataclass(frozen=True)
class Trajectory:
    """Rows of states `x`, controls `u` and costates at the nodes of the mesh, and the constants `p`.

    `sides` has the sign of each switch on each interval. `running` is the cost at the nodes after the start.
    `prices` has the multipliers at the nodes, of the bounds of each state and then of each row of the path.
    `duality_gap` is what IPOPT's barrier and residuals leave in the objective. `failure` says why this is no solution.
    The solver counted the objective in the `unit`. `loose` has the pairs of a stepped control and an interval on
    which it may vary after all.
    On the last `lost` intervals, the path matters too little to the objective to have been found.
    """

    mesh: Array
    x: Array
    u: Array
    p: Array
    sides: Array
    costates: Array = None
    prices: Array = None
    running: Array = None
    objective: float = 1.0
    violation: float = np.inf
    duality_gap: float = 0.0
    failure: str = ""
    lost: int = 0
    unit: float = 1.0
    loose: frozenset[tuple[int, int]] = frozenset()

    @property
    def solved(self) -> bool:
        return not self.failure

    @property
    def is_feasible(self) -> bool:
        return self.violation < _FEASIBLE

    @property
    def final_time(self) -> float:
        return self.p[0]

    @property
    def play(self) -> float:
        """The play of the ties, if the model has any. It is zero in a start that has never been solved."""
        return self.p[-1]

    @property
    def intervals(self) -> int:
        return len(self.mesh) - 1

    @property
    def junctions(self) -> Array:
        """The indices of the mesh points at which one arc ends and the next begins."""
        return np.flatnonzero(np.diff(self.sides, axis=1).any(axis=0)) + 1

    @property
    def arc_ends(self) -> Array:
        return np.array([0, *self.junctions, self.intervals])

    @property
    def ends(self) -> tuple[Array, Array, Array]:
        """The arguments of a function of the ends: (x, u) at the first node and at the last, and p."""
        return np.append(self.x[:, 0], self.u[:, 0]), np.append(self.x[:, -1], self.u[:, -1]), self.p

    def with_play(self, play: float) -> "Trajectory":
        return replace(self, p=np.append(self.p[:-1], play))

    def until(self, intervals: int, initial_time: float) -> "Trajectory":
        """The first intervals, as a trajectory of their own."""
        share, count = self.mesh[intervals], DEGREE * intervals
        rows = {name: getattr(self, name)[:, : count + 1] for name in ("x", "u", "costates", "prices")}
        p = np.array([initial_time + share * (self.final_time - initial_time), *self.p[1:]])
        mesh, sides, running = self.mesh[: intervals + 1] / share, self.sides[:, :intervals], self.running[:, :count]
        return replace(self, mesh=mesh, p=p, sides=sides, running=running, **rows)

    def failed(self, failure: str) -> "Trajectory":
        return replace(self, failure=failure)

    def on(self, mesh: Array) -> "Trajectory":
        """The trajectory as a start on another mesh, which must hold the junctions if the sides are to stay right."""
        x, u = (polygon(self.mesh, rows, nodes(mesh)) for rows in (self.x, self.u))
        sides = self.sides[:, interval_of(self.mesh, (mesh[1:] + mesh[:-1]) / 2)]
        return Trajectory(mesh, x, u, self.p, sides, objective=self.objective)


class Pair(NamedTuple):
    """One solution under a weak barrier and under a strong one. What differs between them is the barrier's work."""

    sharp: Trajectory
    blunt: Trajectory
