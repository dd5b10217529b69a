"""Radau collocation on one mesh, solved by IPOPT, and the choice of a finer mesh.

On each interval the state is a polynomial whose slope matches the dynamics at the Radau points. The multiplier of that
condition, divided by the point's quadrature weight, is minus the costate there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import legendre

from ocsym.numerics.model import Model

Array = Any
DEGREE = 5
_POINTS = np.array(ca.collocation_points(DEGREE, "radau"))
_SLOPES, _, _WEIGHTS = (np.array(a) for a in ca.collocation_coeff(list(_POINTS)))
_MODES = np.linalg.inv(legendre.legvander(2 * _POINTS - 1, DEGREE - 1))  # From values to Legendre coefficients.
_TOLERANCE, _STEP_TOLERANCE, _FINEST, _MOST = 1e-6, 2e-5, 1e-9, 600
_OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-10, "acceptable_tol": 1e-7, "acceptable_constr_viol_tol": 1e-8}
_OPTIONS |= {"max_iter": 400, "mu_strategy": "adaptive", "bound_relax_factor": 0, "diverging_iterates_tol": 1e15}


def nodes(mesh: Array) -> Array:
    """The start, then the Radau points of each interval, between 0 and 1."""
    return np.concatenate([[0], (mesh[:-1, None] + np.diff(mesh)[:, None] * _POINTS).ravel()])


def integral(mesh: Array, values: Array) -> Array:
    """From the start to each node, of a function that is given at the nodes."""
    within = values[1:].reshape(-1, DEGREE) @ np.linalg.inv(_SLOPES[1:]) * np.diff(mesh)[:, None]
    return np.concatenate([[0], (within + (np.cumsum(within[:, -1]) - within[:, -1])[:, None]).ravel()])


@dataclass(frozen=True)
class Trajectory:
    """Rows of states, controls and costates at the nodes of the mesh, the constants, and IPOPT's verdict."""

    mesh: Array
    x: Array
    u: Array
    p: Array
    costates: Array = None
    running: Array = None
    objective: float = 0.0
    violation: float = 0.0
    status: str = ""

    @property
    def solved(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")

    def on(self, mesh: Array) -> "Trajectory":
        x, u = (
            np.reshape([np.interp(nodes(mesh), nodes(self.mesh), row) for row in rows], (-1, len(nodes(mesh))))
            for rows in (self.x, self.u)
        )
        return Trajectory(mesh, x, u, self.p)


def solver(model: Model, mesh: Array, seconds: float) -> Callable[[Trajectory], Trajectory]:
    """From a start on this mesh to where IPOPT ends."""
    n, m, intervals = len(model.states), len(model.controls), len(mesh) - 1
    count = intervals * DEGREE
    x, u, p = ca.MX.sym("x", n, count + 1), ca.MX.sym("u", m, count), ca.MX.sym("p", len(model.constants))
    span, widths = p[0] - model.start, np.repeat(np.diff(mesh), DEGREE)
    rates, running, path = model.inside.map(count)(model.start + span * nodes(mesh)[None, 1:], x[:, 1:], u, p)
    rows = [k * DEGREE + i for k in range(intervals) for i in range(DEGREE + 1) for _ in range(DEGREE)]
    columns = [k * DEGREE + j for k in range(intervals) for _ in range(DEGREE + 1) for j in range(DEGREE)]
    slopes = ca.DM.triplet(rows, columns, np.tile(_SLOPES.ravel(), intervals), count + 1, count)
    defects = span * rates * np.tile(widths, (n, 1)) - x @ slopes
    conditions, terminal = model.ends(ca.vertcat(x[:, 0], u[:, 0]), ca.vertcat(x[:, -1], u[:, -1]), p)
    inner = [j for j in range(count) if j % DEGREE]
    level = [(u[k, inner] - u[k, [j - 1 for j in inner]]).T for k in model.stepped]
    weights = np.tile(_WEIGHTS.ravel(), intervals)
    objective = span * (running @ (weights * widths)) + terminal
    w, g = ca.veccat(x, u, p), ca.veccat(defects, conditions, *level, path)
    options = {"ipopt": _OPTIONS | {"max_wall_time": seconds}, "print_time": False, "show_eval_warnings": False}
    options |= {"calc_lam_p": False, "inputs_check": False}
    ipopt = ca.nlpsol("collocation", "ipopt", {"x": w, "f": objective if model.minimises else 0, "g": g}, options)
    parts = ca.Function("parts", [w], [x, u, p, running, objective])
    low, high = (
        np.concatenate([np.full(x.numel(), far), np.tile([b[k] for b in model.bounds], count), np.full(p.numel(), far)])
        for k, far in enumerate((-np.inf, np.inf))
    )
    low[-p.numel()], high[-p.numel()] = (model.start + 1e-6, np.inf) if model.end is None else (model.end, model.end)
    most = np.concatenate([np.zeros(g.numel() - path.numel()), np.full(path.numel(), model.slack)])

    def solve(start: Trajectory) -> Trajectory:
        found = ipopt(
            x0=np.concatenate([start.x.T.ravel(), start.u[:, 1:].T.ravel(), start.p]),
            lbx=low,
            ubx=high,
            lbg=0,
            ubg=most,
        )
        if (status := ipopt.stats()["return_status"]) == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt
        states, controls, constants, cost, value = (np.array(part) for part in parts(found["x"]))
        multipliers = np.array(found["lam_g"]).ravel()[: n * count].reshape(count, n).T
        costates = np.column_stack([multipliers[:, :DEGREE] @ _SLOPES[0], -multipliers / weights])
        controls[list(model.angles)] = np.unwrap(np.angle(np.exp(1j * controls[list(model.angles)])))
        first = controls[:, :DEGREE] @ _MODES.T @ (-1.0) ** np.arange(DEGREE)
        controls = np.column_stack([np.clip(first, *np.reshape(model.bounds, (-1, 2)).T), controls])
        residual = np.array(found["g"]).ravel()
        violation = np.max(np.maximum(-residual, residual - most)) / (1 + np.max(np.abs(np.array(found["x"]))))
        return Trajectory(mesh, states, controls, constants.ravel(), costates, cost, value.item(), violation, status)

    return solve


def roughness(model: Model, found: Trajectory) -> Array:
    """On each interval, the largest last Legendre term of a state, a costate or the cost, as a share of its size."""

    def tails(rows: Array, floor: float) -> Array:
        scale = np.maximum(np.abs(rows).max(axis=1), max(floor * np.abs(rows).max(), 1e-7))[:, None]
        return (np.abs(rows.reshape(len(rows), -1, DEGREE) @ _MODES[-1]) / scale).max(axis=0)

    errors = np.maximum(tails(found.x[:, 1:], 1e-6), tails(found.costates[:, 1:], 1e-3) * model.minimises)
    return np.maximum(errors, tails(found.running, 0) * np.diff(found.mesh))


def finer(model: Model, found: Trajectory) -> Array:
    """The mesh, divided where the solution is rough, or where a stepped control jumps."""
    mesh, widths, errors = found.mesh, np.diff(found.mesh), roughness(model, found) / _TOLERANCE
    pieces = np.ceil(errors ** (1 / (DEGREE - 1)))
    for k in model.stepped:
        jumps = np.abs(np.diff(found.u[k, 1::DEGREE])) / (np.abs(found.u[k]).max() + 1e-6)
        pieces = np.maximum(pieces, np.ceil(np.sqrt(np.maximum([0, *jumps], [*jumps, 0]) * widths / _STEP_TOLERANCE)))
    pieces = np.where(widths > _FINEST, np.clip(pieces, 1, 4), 1).astype(int)
    for k in np.argsort(errors):  # Over the limit, the least urgent intervals stay whole.
        if pieces.sum() <= _MOST:
            break
        pieces[k] = 1
    return np.concatenate([*(np.linspace(a, b, k, endpoint=False) for a, b, k in zip(mesh, mesh[1:], pieces)), [1]])
