"""Radau collocation on one mesh, solved by IPOPT.

On each interval the state is a polynomial whose slope matches the dynamics at the Radau points. The multiplier of that
condition, divided by the point's quadrature weight, is minus the costate there.

Where there are several arcs their lengths are unknowns, and the mesh stretches with them. Each junction is held on
its switching surface, and the multiplier of that condition makes the costates jump.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ocsym.numerics.deadline import Deadline
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import DEGREE, SLOPES, Array, Trajectory, nodes, polynomial, weights

SHORTEST_HORIZON = 1e-6  # A free horizon needs a lower bound, or time could run backwards.
SHORTEST_ARC = 1e-9  # As a fraction of the horizon. It keeps the points of the mesh distinct.
OUT_OF_TIME = "a solve ran out of time"
NOT_MET = "the dynamics, the constraints and the end conditions could not all be met"
DIVERGING = "the iterates diverge"
QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "inputs_check": False}
IPOPT = {
    "print_level": 0,
    "sb": "yes",  # No banner.
    "tol": 1e-10,  # Well below the error of the mesh, so that refinement sees only that.
    "acceptable_tol": 1e-7,  # Where rounding stalls IPOPT, as on a singular arc.
    "acceptable_constr_viol_tol": 1e-8,
    "max_iter": 400,  # Another start is then more promising than more iterations.
    "mu_strategy": "adaptive",
    "bound_relax_factor": 0,  # A bound may be the end of a function's domain.
    "diverging_iterates_tol": 1e15,  # Beyond this a step of size 1 is lost in rounding.
}
Options = Mapping[str, float | str]
_AS_USUAL: Options = {}
_FAILURES = {
    "Solve_Succeeded": "",
    "Solved_To_Acceptable_Level": "",
    "Feasible_Point_Found": "",
    "Infeasible_Problem_Detected": NOT_MET,
    "Not_Enough_Degrees_Of_Freedom": "there are more conditions than unknowns",
    "Maximum_WallTime_Exceeded": OUT_OF_TIME,
    "Diverging_Iterates": DIVERGING,
}
# MUMPS permutes a matrix to put large entries on its diagonal, which helps with a badly scaled problem. On a finer mesh
# than this it can make one iteration take many seconds, as for a state that oscillates fast.
_PERMUTED = 125
_FOREVER = 1e20  # IPOPT takes no infinite time limit.
_LARGE = 10_000  # A program with fewer unknowns is built in about a second at most.
_THINNING = 4  # A trial with this many times fewer intervals adds little to the work.
_UNIT_STEP = 100  # Units are powers of this, so that a problem of ordinary size is left as it is.
_LEAST_RANGE = 1e-5  # Of a state's size. In a smaller unit, rounding would exceed IPOPT's tolerance.
_LEAST_COST = 1e-20  # An objective below this is taken for zero.


def units_of(model: Model, found: Trajectory) -> Array:
    """The ranges of the states, then the sizes of the controls and of the objective; but no size of mere noise."""
    ranges = np.maximum(np.ptp(found.x, axis=1), _LEAST_RANGE * np.abs(found.x).max(axis=1))
    sizes = np.maximum(np.nan_to_num([*ranges, *np.abs(found.u).max(axis=1)], posinf=1), model.least_units)
    whole, varying = abs(found.objective), abs(found.objective - model.offset)
    cost = max(np.nan_to_num(min(whole, max(varying, 1)), nan=1, posinf=1), _LEAST_COST)
    if cost > 1:  # IPOPT copes with a large objective, and its tolerance is then the finer.
        cost = max(cost / _UNIT_STEP, 1)
    return _UNIT_STEP ** np.trunc(np.log10([*sizes, cost]) / np.log10(_UNIT_STEP))


@dataclass(frozen=True)
class _Program:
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


def _held_steps(model: Model, u: ca.MX) -> list[ca.MX]:
    """What vanishes if each stepped control has the same value at all nodes of an interval."""
    later = [node for node in range(u.shape[1]) if node % DEGREE]
    return [(u[k, later] - u[k, [node - 1 for node in later]]).T for k in model.stepped]


def _at_junctions(model: Model, start: Trajectory, times: ca.MX, x: ca.MX, u: ca.MX, p: ca.MX) -> list[ca.MX]:
    """At each junction, the first switch that changes its side there. Times, x and u begin after the first node."""
    values = []
    for junction in start.junctions:
        node = int(junction * DEGREE) - 1
        switch = int(np.argmax(start.sides[:, junction] != start.sides[:, junction - 1]))
        values.append(model.surfaces(times[node], x[:, node], u[:, node], p)[switch])
    return values


def _program(model: Model, start: Trajectory, pull: Pull | None = None) -> _Program:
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

    equations = [conditions, *_held_steps(model, scaled_u)]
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
    return _Program(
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


def _ipopt(model: Model, program: _Program, seconds: float, changes: Options = _AS_USUAL) -> ca.Function:
    options = {**IPOPT, **changes, "max_wall_time": np.clip(seconds, np.finfo(float).eps, _FOREVER)}
    if program.intervals > _PERMUTED:
        options["mumps_permuting_scaling"] = 0
    if model.is_indifferent:  # The Hessian is then zero, and the search for pivots can take minutes in one iteration.
        options["mumps_pivtol"] = 0
    return ca.nlpsol("collocation", "ipopt", program.nlp, QUIET | {"ipopt": options})


def _seconds_to_build(model: Model, start: Trajectory, deadline: Deadline) -> float:
    """A cautious forecast, which is needed because nothing can interrupt CasADi while it differentiates a program.

    A large program is timed on a thinner mesh, if there is time for that. The work grows at most with the square of
    the mesh.
    """
    if start.x.size + start.u.size < _LARGE or start.intervals < _THINNING:
        return 0.0
    thinner = start.on(np.append(start.mesh[:-1:_THINNING], 1))
    seconds = _seconds_to_build(model, thinner, deadline)
    if seconds < deadline.remaining:
        began = time.monotonic()
        _ipopt(model, _program(model, thinner), seconds)
        seconds = time.monotonic() - began
    return _THINNING**2 * seconds


def _packed(x: Array, u: Array, p: Array, knots: Array, units: Array) -> Array:
    """The vector of the program's unknowns."""
    return np.concatenate([(x.T / units[: len(x)]).ravel(), (u[:, 1:].T / units[len(x) : -1]).ravel(), p, knots])


def _box(model: Model, start: Trajectory, units: Array) -> list[Array]:
    """The lower and the upper bounds of the unknowns. A state that is given at an end is fixed, and so met exactly."""
    if model.has_free_end:
        earliest, latest = model.ranges([model.equations.final_time])[:, 0]
        final_times = [max(earliest, model.initial_time + SHORTEST_HORIZON), latest]
    else:
        final_times = [float(model.horizon[1])] * 2
    box = []
    for side, far in enumerate((-np.inf, np.inf)):
        x, u, p, knots = (np.full(part.shape, far) for part in (start.x, start.u, start.p, start.junctions))
        if model.minimises:
            x.T[:] = model.state_bounds[side]
            x[:, 0], x[:, -1] = model.range_at(0)[side], model.range_at(1)[side]
        u.T[:] = model.bounds[side]
        p[0] = final_times[side]
        if model.is_tied:
            p[-1] = start.play
        box.append(_packed(x, u, p, knots, units))
    return box


def _costates(multipliers: Array, start: Trajectory, units: Array) -> Array:
    """The costates at the nodes, from the multipliers of the defects."""
    n, quadrature = len(start.x), weights(start.intervals)
    of_defects = (multipliers[: n * len(quadrature)].reshape(-1, n) * units[-1] / units[:n]).T
    return np.column_stack([of_defects[:, :DEGREE] @ SLOPES[0], -of_defects / quadrature])


def _prices(model: Model, multipliers: Array, pressures: Array, start: Trajectory, units: Array) -> Array:
    n, rows, count = len(start.x), len(model.equations.path), start.intervals * DEGREE
    of_the_bounds = pressures[: n * (count + 1)].reshape(-1, n) / units[:n]
    of_the_bounds[0], of_the_bounds[-1] = (
        of_the_bounds[0] * (np.ptp(model.range_at(0), axis=0) > 0),
        of_the_bounds[-1] * (np.ptp(model.range_at(1), axis=0) > 0),
    )
    of_the_path = multipliers[n * count : (n + rows) * count].reshape(count, rows)
    return units[-1] * np.vstack([of_the_bounds.T, np.pad(of_the_path.T, ((0, 0), (1, 0)))])


def _controls(model: Model, mesh: Array, collocated: Array) -> Array:
    """The controls at all nodes. Angles are unwound, and the first value, which is not collocated, is extrapolated."""
    collocated[model.angles] = np.unwrap(np.angle(np.exp(1j * collocated[model.angles])))
    u = np.column_stack([collocated[:, 0], collocated])
    u[:, 0] = np.clip(polynomial(mesh, u, np.zeros(1))[:, 0], *model.bounds)
    return u


class Collocation:
    """Solves one model from any start. The program is built again only for a new mesh or new sides.

    One run of IPOPT may take `share` of the time that is left, and none passes the deadline. The `options` of IPOPT
    replace the usual ones. A `pull` must have its target on the mesh of every start.
    """

    def __init__(
        self, model: Model, deadline: Deadline, share: float, options: Options = _AS_USUAL, pull: Pull | None = None
    ) -> None:
        self.model, self.deadline, self.share, self.options, self.pull = model, deadline, share, options, pull
        self._built_for: tuple[bytes, bytes] | None = None
        self._seconds = 0.0

    def _is_ready_for(self, start: Trajectory) -> bool:
        """Builds IPOPT if that is needed, unless it would take too long.

        Its time limit is fixed when it is built, so it is also built again once that limit would pass the deadline.
        """
        layout = (start.mesh.tobytes(), start.sides.tobytes())
        if layout == self._built_for and self._seconds <= self.deadline.remaining:
            return True
        building = _seconds_to_build(self.model, start, self.deadline)
        if building >= self.deadline.remaining:
            return False
        self._built_for, self._seconds = layout, self.share * (self.deadline.remaining - building)
        self._program = _program(self.model, start, self.pull)
        self._ipopt = _ipopt(self.model, self._program, self._seconds, self.options)
        return True

    def _holding(self, start: Trajectory, held: int, units: Array) -> tuple[Array, Array, Array, Array]:
        """The bounds of the unknowns and of the constraints. One that the held intervals settle is dropped."""
        low, high = _box(self.model, start, units)
        if not held:
            return low, high, self._program.lower, self._program.upper
        is_early = np.arange(start.x.shape[1]) <= held * DEGREE
        x, u = (np.broadcast_to(is_early, rows.shape) for rows in (start.x, start.u))
        is_held = _packed(x, u, np.ones(len(start.p)), np.zeros(0), units) > 0
        begin = _packed(start.x, start.u, start.p, np.zeros(0), units)
        low[is_held] = high[is_held] = begin[is_held]
        rows, columns = map(np.array, self._ipopt.get_function("nlp_jac_g").sparsity_out(1).get_triplet())
        is_open = np.isin(np.arange(len(self._program.lower)), rows[low[columns] < high[columns]])
        return (
            low,
            high,
            np.where(is_open, self._program.lower, -np.inf),
            np.where(is_open, self._program.upper, np.inf),
        )

    def __call__(self, start: Trajectory, unit: float | None = None, held: int = 0) -> Trajectory:
        """Where IPOPT ends, in the units of the start. That is a solution only if it has no `failure`.

        The objective may have another `unit`. The first `held` intervals stay as they are, and cost nothing.
        """
        if self.deadline.has_passed or not self._is_ready_for(start):
            return start.failed(OUT_OF_TIME)
        units = units_of(self.model, start)
        units[-1] = unit or units[-1]
        if self.pull:  # It would be lost in rounding for a state that is much larger than its range.
            units[:-1] = np.maximum(units[:-1], self.pull.sizes / _UNIT_STEP)
        begin = _packed(start.x, start.u, start.p, start.mesh[start.junctions], units)
        low, high, lower, upper = self._holding(start, held, units)
        result = self._ipopt(x0=begin, p=[*units, held], lbx=low, ubx=high, lbg=lower, ubg=upper)
        status = self._ipopt.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # This is how Ctrl-C comes back.
            raise KeyboardInterrupt
        unknowns, residuals, multipliers, pressures = (
            result[key].full().ravel() for key in ("x", "g", "lam_g", "lam_x")
        )
        mesh, x, u, p, running, objective = (part.full() for part in self._program.parts(unknowns, units))
        mesh = mesh.ravel() if (np.diff(mesh.ravel()) > 0).all() else start.mesh  # A failed run may end out of order.
        clearances = np.nan_to_num(np.minimum(unknowns - low, high - unknowns), posinf=0)
        return Trajectory(
            mesh=mesh,
            x=x,
            u=_controls(self.model, mesh, u),
            p=p.ravel(),
            sides=start.sides,
            costates=_costates(multipliers, start, units),
            prices=_prices(self.model, multipliers, pressures, start, units),
            running=running,
            objective=objective.item(),
            violation=np.maximum(lower - residuals, residuals - upper).max() / (1 + np.abs(unknowns).max()),
            duality_gap=units[-1] * (np.abs(multipliers * residuals).sum() + np.abs(pressures * clearances).sum()),
            unit=units[-1],
            failure=_FAILURES.get(status, status.replace("_", " ").lower()),
        )
