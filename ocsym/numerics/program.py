"""The nonlinear program of Radau collocation on one mesh.

On each interval the state is a polynomial whose slope matches the dynamics at the Radau points. The multiplier of that
condition, divided by the point's quadrature weight, is minus the costate there.

Where there are several arcs their lengths are unknowns, and the mesh stretches with them. Each junction is held on
its switching surface, and the multiplier of that condition makes the costates jump.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import DEGREE, SLOPES, Array, Trajectory, nodes, weights

SHORTEST_ARC = 1e-9  # As a fraction of the horizon. It keeps the points of the mesh distinct.


@dataclass(frozen=True)
class Program:
    """The nonlinear program. Its parameters are the units, and the number of first intervals that cost nothing.

    Its constraints begin with the defects of the dynamics, and go on with the path.
    `parts` reads a solution: the mesh, the states, the controls, the constants, the running cost and the objective.
    """

    nlp: dict[str, ca.MX]
    lower: Array
    upper: Array
    parts: ca.Function
    intervals: int


@dataclass(frozen=True)
class Pull:
    """A term that is added to the objective: the mean square distance of the path and the final time from a `target`.

    The distances are shares of the `sizes` of the states and the controls. The `strength` is in the objective's unit.
    """

    target: Trajectory
    sizes: Array
    strength: float

    def cost(self, x: ca.MX, u: ca.MX, final_time: ca.MX, duration: float) -> ca.MX:
        """The states and the controls are those at the nodes after the start."""
        target = self.target
        distances = ca.diag(1 / self.sizes) @ (ca.vertcat(x, u) - np.vstack([target.x, target.u])[:, 1:])
        shares = weights(target.intervals) * np.repeat(np.diff(target.mesh), DEGREE)
        return self.strength * (ca.sum1(distances**2) @ shares + ((final_time - target.final_time) / duration) ** 2)


def _differentiation(intervals: int) -> ca.DM:
    """From the values at all nodes to the slopes at the Radau points, for intervals of length 1."""
    rows = [k * DEGREE + i for k in range(intervals) for i in range(DEGREE + 1) for _ in range(DEGREE)]
    columns = [k * DEGREE + j for k in range(intervals) for _ in range(DEGREE + 1) for j in range(DEGREE)]
    count = intervals * DEGREE
    return ca.DM.triplet(rows, columns, np.tile(SLOPES.ravel(), intervals), count + 1, count)


def _stretched(start: Trajectory, knots: ca.MX, points: Array) -> ca.MX:
    """Where points of the horizon go when the junctions move to the knots."""
    if not knots.numel():
        return ca.DM(points)
    hats = [np.interp(points, start.mesh[start.arc_ends], row) for row in np.eye(len(start.arc_ends))]
    return ca.sparsify(ca.DM(np.transpose(hats))) @ ca.vertcat(0, knots, 1)


def _held_steps(model: Model, start: Trajectory, u: ca.MX) -> Iterator[ca.MX]:
    """What vanishes if each stepped control has the same value at all nodes of an interval, unless it is loose."""
    for k in model.stepped:
        if later := [node for node in range(u.shape[1]) if node % DEGREE and (k, node // DEGREE) not in start.loose]:
            yield (u[k, later] - u[k, [node - 1 for node in later]]).T


def _at_junctions(model: Model, start: Trajectory, times: ca.MX, x: ca.MX, u: ca.MX, p: ca.MX) -> list[ca.MX]:
    """At each junction, the first switch that changes its side there. Times, x and u begin after the first node."""
    values = []
    for junction in start.junctions:
        node = int(junction * DEGREE) - 1
        switch = int(np.argmax(start.sides[:, junction] != start.sides[:, junction - 1]))
        values.append(model.surfaces(times[node], x[:, node], u[:, node], p)[switch])
    return values


def program_of(model: Model, start: Trajectory, pull: Pull | None = None) -> Program:
    """The program for the mesh and the sides of this start. The `knots` are the unknown places of its junctions."""
    n, m, count = len(start.x), len(start.u), start.intervals * DEGREE
    scaled_x, scaled_u = ca.MX.sym("x", n, count + 1), ca.MX.sym("u", m, count)
    constants, knots = ca.MX.sym("p", len(start.p)), ca.MX.sym("knots", len(start.junctions))
    units = ca.MX.sym("units", n + m + 1)
    state_units, control_units, cost_unit = ca.vertsplit(units, [0, n, n + m, n + m + 1])
    x, u = ca.diag(state_units) @ scaled_x, ca.diag(control_units) @ scaled_u

    # A known final time is put in as a number. As an unknown it would couple all nodes, which is slow to differentiate.
    p = constants if model.has_free_end else ca.vertcat(float(model.horizon[1]), *ca.vertsplit(constants)[1:])
    duration, mesh = p[0] - model.initial_time, _stretched(start, knots, start.mesh)
    widths = ca.vec(ca.repmat(ca.diff(mesh).T, DEGREE, 1))
    times = model.initial_time + duration * _stretched(start, knots, nodes(start.mesh)[1:]).T
    rates, running, path = model.inside.map(count)(times, x[:, 1:], u, p, np.repeat(start.sides, DEGREE, axis=1))
    steps = ca.diag(duration / state_units) @ rates * ca.repmat(widths.T, n, 1)
    defects = steps - scaled_x @ _differentiation(start.intervals)
    conditions, margins, terminal = model.ends(ca.vertcat(x[:, 0], u[:, 0]), ca.vertcat(x[:, -1], u[:, -1]), p)
    quadrature, held = duration * weights(start.intervals) * widths, ca.MX.sym("held")
    objective = running @ quadrature + terminal
    counted = running @ (quadrature * (ca.DM(np.arange(count) // DEGREE) >= held)) + terminal

    equations = [conditions, *_held_steps(model, start, scaled_u)]
    equations += _at_junctions(model, start, times, x[:, 1:], u, p)
    inequalities = [margins]
    lower, upper = np.zeros(path.shape), np.zeros(path.shape)
    if model.minimises:
        upper[model.equations.equalities :] = np.inf
        lower[model.idle_at_the_end, -1], upper[model.idle_at_the_end, -1] = -np.inf, np.inf
    if knots.numel():
        inequalities.append(ca.diff(ca.vertcat(0, knots, 1)) - SHORTEST_ARC)

    unknowns = ca.veccat(scaled_x, scaled_u, constants, knots)
    zero, nonnegative = ca.veccat(*equations), ca.veccat(*inequalities)
    goal = counted / cost_unit if model.minimises else 0
    if pull:
        goal += pull.cost(x[:, 1:], u, p[0], model.duration(start))
    return Program(
        nlp={"x": unknowns, "p": ca.vertcat(units, held), "f": goal, "g": ca.veccat(defects, path, zero, nonnegative)},
        lower=np.concatenate(
            [np.zeros(defects.numel()), lower.T.ravel(), np.zeros(zero.numel() + nonnegative.numel())]
        ),
        upper=np.concatenate(
            [np.zeros(defects.numel()), upper.T.ravel(), np.repeat([0, np.inf], [zero.numel(), nonnegative.numel()])]
        ),
        parts=ca.Function("parts", [unknowns, units], [mesh, x, u, p, running, objective]),
        intervals=start.intervals,
    )
