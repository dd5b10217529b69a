"""Radau collocation on one mesh, solved by IPOPT, and the choice of a finer mesh.

On each interval the state is a polynomial whose slope matches the dynamics at the Radau points. The multiplier of that
condition, divided by the point's quadrature weight, is minus the costate there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import legendre

from ocsym.numerics.model import Model

Array = Any
DEGREE = 5
SHORTEST = 1e-6  # Of a free horizon.
RUNAWAY = "the objective improves without limit"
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
    objective: float = 1.0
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
        return Trajectory(mesh, x, u, self.p, objective=self.objective)


def _units(found: Trajectory) -> Array:
    """The ranges of the states, and the sizes of the controls and the objective, as powers of 100."""
    ranges = np.maximum(np.ptp(found.x, axis=1), 1e-5 * np.abs(found.x).max(axis=1))
    sizes = np.maximum(np.nan_to_num([*ranges, *np.abs(found.u).max(axis=1)], posinf=1), 1)
    cost = max(np.nan_to_num(abs(found.objective), nan=1, posinf=1), 1e-20)
    return 100 ** np.trunc(np.log10([*sizes, max(cost / 100, min(cost, 1))]) / 2)


def _program(model: Model, mesh: Array) -> tuple[dict[str, ca.MX], ca.Function, int]:
    """The nonlinear program, with the units as parameters; what reads its solution; how many inequalities end it."""
    n, m, intervals = len(model.states), len(model.controls), len(mesh) - 1
    count = intervals * DEGREE
    X, U, p = ca.MX.sym("x", n, count + 1), ca.MX.sym("u", m, count), ca.MX.sym("p", len(model.constants))
    of_x, of_u, of_cost = ca.vertsplit(units := ca.MX.sym("units", n + m + 1), [0, n, n + m, n + m + 1])
    x, u = ca.diag(of_x) @ X, ca.diag(of_u) @ U
    span, widths = p[0] - model.start, np.repeat(np.diff(mesh), DEGREE)
    rates, running, path = model.inside.map(count)(model.start + span * nodes(mesh)[None, 1:], x[:, 1:], u, p)
    rows = [k * DEGREE + i for k in range(intervals) for i in range(DEGREE + 1) for _ in range(DEGREE)]
    columns = [k * DEGREE + j for k in range(intervals) for _ in range(DEGREE + 1) for j in range(DEGREE)]
    slopes = ca.DM.triplet(rows, columns, np.tile(_SLOPES.ravel(), intervals), count + 1, count)
    defects = ca.diag(span / of_x) @ rates * np.tile(widths, (n, 1)) - X @ slopes
    conditions, terminal = model.ends(ca.vertcat(x[:, 0], u[:, 0]), ca.vertcat(x[:, -1], u[:, -1]), p)
    inner = [j for j in range(count) if j % DEGREE]
    level = [(U[k, inner] - U[k, [j - 1 for j in inner]]).T for k in model.stepped]
    objective = span * (running @ (np.tile(_WEIGHTS.ravel(), intervals) * widths)) + terminal
    w, g = ca.veccat(X, U, p), ca.veccat(defects, conditions, *level, path)
    program = {"x": w, "p": units, "f": objective / of_cost if model.minimises else 0, "g": g}
    return program, ca.Function("parts", [w, units], [x, u, p, running, objective]), path.numel()


def _box(model: Model, start: Trajectory, side: int) -> Trajectory:
    """The lower (0) or upper (1) bounds. A state that is given at an end is fixed there, and so met exactly."""
    x, u, p = (np.full(a.shape, (-np.inf, np.inf)[side]) for a in (start.x, start.u, start.p))
    for end, known in zip((0, -1), model.known if model.minimises else ()):
        x[[model.states.index(z) for z in known], end] = [*known.values()]
    u.T[:] = [ends[side] for ends in model.bounds]
    p[0] = (model.start + SHORTEST, np.inf)[side] if model.end is None else model.end
    return Trajectory(start.mesh, x, u, p)


def solver(model: Model, mesh: Array, seconds: float) -> Callable[[Trajectory], Trajectory]:
    """From a start on this mesh to where IPOPT ends."""
    n, (program, parts, inequalities) = len(model.states), _program(model, mesh)
    options = {"ipopt": _OPTIONS | {"max_wall_time": seconds}, "print_time": False, "show_eval_warnings": False}
    ipopt = ca.nlpsol("collocation", "ipopt", program, options | {"calc_lam_p": False, "inputs_check": False})
    most = np.concatenate([np.zeros(program["g"].numel() - inequalities), np.full(inequalities, model.slack)])
    weights = np.tile(_WEIGHTS.ravel(), len(mesh) - 1)

    def once(start: Trajectory) -> Trajectory:
        units = _units(start)
        begin, low, high = (
            np.concatenate([(own.x.T / units[:n]).ravel(), (own.u[:, 1:].T / units[n:-1]).ravel(), own.p])
            for own in (start, _box(model, start, 0), _box(model, start, 1))
        )
        found = ipopt(x0=begin, p=units, lbx=low, ubx=high, lbg=0, ubg=most)
        if (status := ipopt.stats()["return_status"]) == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt
        states, controls, constants, cost, value = (np.array(part) for part in parts(found["x"], units))
        multipliers = (np.array(found["lam_g"]).ravel()[: n * len(weights)].reshape(-1, n) * units[-1] / units[:n]).T
        costates = np.column_stack([multipliers[:, :DEGREE] @ _SLOPES[0], -multipliers / weights])
        controls[list(model.angles)] = np.unwrap(np.angle(np.exp(1j * controls[list(model.angles)])))
        first = controls[:, :DEGREE] @ _MODES.T @ (-1.0) ** np.arange(DEGREE)
        controls = np.column_stack([np.clip(first, *np.reshape(model.bounds, (-1, 2)).T), controls])
        residual = np.array(found["g"]).ravel()
        violation = np.max(np.maximum(-residual, residual - most)) / (1 + np.max(np.abs(np.array(found["x"]))))
        return Trajectory(mesh, states, controls, constants.ravel(), costates, cost, value.item(), violation, status)

    return lambda start: _rescaled(model, once, start)


def _rescaled(model: Model, once: Callable[[Trajectory], Trajectory], start: Trajectory) -> Trajectory:
    """IPOPT's tolerances are absolute, so a result of another size than its start is solved again in its own units.

    One that outgrows those too has no optimum to settle on.
    """
    found = once(start)
    if not found.solved and _units(start)[-1] < 1:  # An objective of zero has no size.
        return once(replace(start, objective=1.0))
    if found.violation > 1e-6 or np.abs(np.log10(_units(found) / _units(start))).max() < 3:
        return found
    again = once(found)
    grows = again.status == "Diverging_Iterates" or (_units(again) > 100 * _units(found)).any()
    if grows and again.objective < -1e10 and again.violation < 1e-6:
        escapes = (_units(again) > _units(start))[:-1].any() or again.p[0] > 1e3 * start.p[0]
        return replace(again, status=RUNAWAY if escapes else "the objective runs into a pole")
    if abs(again.objective) < 1e-3 * abs(found.objective) and not np.isfinite(model.bounds).all():
        third = once(again)
        if abs(third.objective) < 1e-3 * abs(again.objective) and np.ptp(third.x) > 1.1 * np.ptp(again.x) + 1:
            return replace(third, status="the objective only levels off as the states grow")
    return again if again.solved or not found.solved or found.objective < -1e10 else found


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
