"""From a start to where IPOPT ends on its mesh: the units, the bounds, and the costates and prices of the result."""

import time
from collections.abc import Hashable, Mapping

import casadi as ca
import numpy as np

from ocsym.numerics.deadline import Deadline
from ocsym.numerics.model import Model
from ocsym.numerics.program import Program, Pull, program_of
from ocsym.numerics.trajectory import DEGREE, SLOPES, Array, Trajectory, polynomial, weights

SHORTEST_HORIZON = 1e-6  # A free horizon needs a lower bound, or time could run backwards.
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
_NARROWEST = 1e-12  # A narrower range is a point. IPOPT crashes if a warm start is within rounding of a bound.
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


def _ipopt(model: Model, program: Program, seconds: float, changes: Options = _AS_USUAL) -> ca.Function:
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
        _ipopt(model, program_of(model, thinner), seconds)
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
    low, high = box
    is_a_point = high - low < _NARROWEST * np.maximum(np.abs(low), 1)
    return [low, np.where(is_a_point, low, high)]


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
        self._built_for: Hashable = None
        self._seconds = 0.0

    def _is_ready_for(self, start: Trajectory) -> bool:
        """Builds IPOPT if that is needed, unless it would take too long.

        Its time limit is fixed when it is built, so it is also built again once that limit would pass the deadline.
        """
        layout = (start.mesh.tobytes(), start.sides.tobytes(), start.loose)
        if layout == self._built_for and self._seconds <= self.deadline.remaining:
            return True
        building = _seconds_to_build(self.model, start, self.deadline)
        if building >= self.deadline.remaining:
            return False
        self._built_for, self._seconds = layout, self.share * (self.deadline.remaining - building)
        self._program = program_of(self.model, start, self.pull)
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
            loose=start.loose,
            failure=_FAILURES.get(status, status.replace("_", " ").lower()),
        )
