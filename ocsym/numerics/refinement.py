"""From a solution on a coarse mesh to one on a mesh that is fine enough, with an estimate of its error.

An interval is divided where the polynomials are rough, where the check between the nodes finds a misfit, or where a
stepped control jumps. When nothing is left to divide, the whole mesh is halved until the objective settles.
"""

from dataclasses import dataclass, replace

import numpy as np

from ocsym.limits import progress
from ocsym.numerics.checking import NEGLIGIBLE, Check, checked_between_nodes, is_the_barriers
from ocsym.numerics.collocation import OUT_OF_TIME, SHORTEST_HORIZON, Collocation
from ocsym.numerics.compiling import at_each_time
from ocsym.numerics.fading import with_its_tail
from ocsym.numerics.model import Model
from ocsym.numerics.poles import beyond_the_samples
from ocsym.numerics.solving import RUNAWAY, solved_from, with_final_time
from ocsym.numerics.starts import first_mesh, watchful_mesh
from ocsym.numerics.steps import loose_on
from ocsym.numerics.trajectory import DEGREE, MODES, Array, Trajectory, divided, halved, nodes

# What a mesh aims at.
_TOLERANCE = 1e-6  # The roughness and the misfit that need no division. The objective is then much finer.
_NEARLY = 4  # An excess over that which is not worth a round of its own.
_STEP_TOLERANCE = 2e-5  # The same for a control's relative jump times the width of its interval.
_SETTLED = 1e-7  # The relative change of the objective at which refinement has done its work.
_ZERO = 1e-18  # An objective that changes by less is zero, and has no relative change.
_OUT_OF_FOCUS = 1e-4  # The weight of what is rough on a part of the horizon that is not shown.
_STATE_FLOOR, _COSTATE_FLOOR = 1e-6, 1e-3  # A row below this share of the largest is measured against that share.
_RIPPLE = 1e-5  # A smaller cost may come from the steps of a control alone, where the true one is zero.

# What it may cost.
_MOST_PIECES = 4  # Of one interval in one round, since the next solution shows better where they are needed.
_FINEST = 1e-9  # A narrower interval is lost in rounding.
_MOST_INTERVALS = 600  # IPOPT then takes seconds for a round.
_MOST_HALVED = 120  # A larger mesh is not halved throughout, which would pass that limit in a few rounds.
_ROUNDS = 20  # Enough to reach the finest width, and to halve after that.
_CALM_ROUNDS, _EARLY_ROUNDS = 2, 4  # After this, what is still rough is the noise of a singular arc or of a tie.
_RINGING = 1e-5  # The misfit that such noise may have.

# When the result is refused.
_UNRESOLVED = 1e-3  # A roughness, a misfit or a relative error that is left on the last mesh.
_INSTANT, _LEAP = 1e-7, 0.2  # A state jumps if it covers this share of its range on intervals this short.
_LONG_HORIZON = 10  # A free horizon beyond this may have stopped growing only because the objective is flat.
_GLANCE, _CLEARLY = 0.02, 1e-2  # Shares of the time and of the objective, for a first look at a longer horizon.
_IDLE, _A_WHILE = 1e-4, 0.02  # A path dawdles if the terms of H are below this share of their mean, so long.
_AT_THE_BOUND = 1.01  # The barrier keeps a horizon within this factor of the least one that is allowed.

# What error is claimed.
_CAUTION = 2  # The check is itself an approximation, and only to first order.
_LEAST_ERROR = 1e-8  # IPOPT's tolerance allows no smaller relative error to be claimed.


@dataclass(frozen=True)
class Refined:
    """A trajectory with its check, and the change of its objective from the mesh before.

    It `is_cut_short` if a finer mesh was wanted, but time ran out.
    """

    found: Trajectory
    check: Check
    change: float = np.inf
    is_cut_short: bool = False

    @property
    def is_settled(self) -> bool:
        is_zero = max(self.change, abs(self.found.objective)) < self.found.duality_gap
        return is_zero or self.change <= _SETTLED * abs(self.found.objective) + _ZERO

    @property
    def error(self) -> float:
        estimate = self.change + _CAUTION * (self.check.error + self.found.duality_gap)
        return float(max(estimate, _LEAST_ERROR * abs(self.found.objective)))

    @property
    def claimed_error(self) -> float:
        """The error to report. If refinement was cut short, it is no less than the error that would be refused."""
        return max(self.error, _UNRESOLVED * abs(self.found.objective)) if self.is_cut_short else self.error


def _roughness(model: Model, found: Trajectory) -> Array:
    """On each interval, the largest last Legendre term of a state, a costate or the cost, as a share of its size."""

    def tails(rows: Array, floor: float, least: Array = 0) -> Array:
        sizes = np.maximum(np.abs(rows).max(axis=1), np.maximum(max(floor * np.abs(rows).max(), NEGLIGIBLE), least))
        return (np.abs(rows.reshape(len(rows), -1, DEGREE) @ MODES[-1]) / sizes[:, None]).max(axis=0)

    ripple = _RIPPLE if model.stepped else 0
    measures = [tails(found.x[:, 1:], _STATE_FLOOR, model.least_motions)]
    if model.minimises and is_the_barriers(model, found):  # A finer mesh would only make the barrier stronger.
        return measures[0]
    measures.append(tails(found.running, 0, ripple) * np.diff(found.mesh))
    if model.minimises:
        may_jump = bool(model.problem.on_the_path)  # No division would then make a costate smooth.
        measures.append(tails(found.costates[:, 1:], _COSTATE_FLOOR) * (np.diff(found.mesh) if may_jump else 1))
    return np.max(measures, axis=0)


def _unrest(model: Model, current: Refined) -> Array:
    """The roughness or the misfit of each interval. Where it is not shown, it matters only through the objective."""
    mesh = current.found.mesh
    weights = np.where(mesh[:-1] < min(model.focus, mesh[-1 - current.found.lost]), 1, _OUT_OF_FOCUS)
    unrest = np.maximum(_roughness(model, current.found), current.check.misfit)
    return np.nan_to_num(unrest, nan=1) * weights  # Where the data has no value, nothing is resolved.


def _finer(model: Model, current: Refined) -> Array:
    """The next mesh. At the limit of intervals, those with the least error stay whole."""
    found, widths = current.found, np.diff(current.found.mesh)
    excess = _unrest(model, current) / _TOLERANCE
    is_nearly_fine = excess.max() < _NEARLY and not model.stepped
    pieces = np.ones(found.intervals) if is_nearly_fine else np.ceil(excess ** (1 / (DEGREE - 1)))
    for k in model.stepped:
        jumps = np.abs(np.diff(found.u[k, 1:])[DEGREE - 1 :: DEGREE]) / (np.abs(found.u[k]).max() + _TOLERANCE)
        nearest_jumps = np.maximum([0, *jumps], [*jumps, 0])
        pieces = np.maximum(pieces, np.ceil(np.sqrt(nearest_jumps * widths / _STEP_TOLERANCE)))
    pieces = np.where(widths > _FINEST, np.clip(pieces, 1, _MOST_PIECES), 1).astype(int)
    for k in np.argsort(excess):
        if pieces.sum() <= _MOST_INTERVALS:
            break
        pieces[k] = 1
    return divided(found.mesh, pieces)


def _is_noise(model: Model, current: Refined) -> bool:
    """Whether what is rough may be the noise of a tie or of a singular arc, which no division would remove."""
    return model.is_tied or (bool(model.stepped) and current.check.misfit.max() <= _RINGING)


def _doubt_of_the_mesh(model: Model, last: Refined) -> str:
    """Why the last mesh does not resolve the dynamics or the end conditions, or nothing."""
    found = last.found
    leaps = np.abs(np.diff(found.x[:, ::DEGREE]))[:, np.diff(found.mesh) < _INSTANT].sum(axis=1)
    if (leaps > _LEAP * np.ptp(found.x, axis=1) + _TOLERANCE).any():
        return "a state jumps on the finest mesh, as when no control attains the optimum"
    if _unrest(model, last).max() > _UNRESOLVED:
        return "the finest mesh fails the check between its nodes, as when the data is singular or oscillates fast"
    if last.check.miss > _UNRESOLVED:
        return "an end condition is only nearly met, and may need another scale"
    return ""


def _dawdles(model: Model, found: Trajectory) -> bool:
    """Whether for a while neither the cost nor any motion adds to H. That while could then last longer."""
    points, weights = nodes(found.mesh), np.vstack([np.ones(found.x.shape[1]), found.costates])
    data = at_each_time(model.stated_data, model.times(found, points), found.x, found.u, found.p)
    terms, widths = np.abs(weights * data).sum(axis=0)[1:], np.diff(points)
    return bool(widths[terms < _IDLE * (terms @ widths)].sum() > _A_WHILE)


def _doubt_of_the_horizon(collocation: Collocation, found: Trajectory) -> str:
    """Why a free final time may not be the best one, or nothing."""
    model = collocation.model
    if not model.has_free_end:
        return ""
    if model.duration(found) < _AT_THE_BOUND * SHORTEST_HORIZON:
        return f"the horizon shrinks below {SHORTEST_HORIZON:g}, so time needs a smaller unit"
    is_idle = model.minimises and _dawdles(model, found)
    if not model.minimises or not (is_idle or model.duration(found) > _LONG_HORIZON):
        return ""
    if np.isfinite(model.ranges([model.equations.final_time])[1, 0]):  # A best one then exists.
        return ""
    if not is_idle:
        glance = Collocation(model, collocation.deadline, _GLANCE)
        rough = with_final_time(glance, found.on(first_mesh(model)), stretch=2)
        if not rough.solved or rough.objective > found.objective + _CLEARLY * abs(found.objective):
            return ""
    longer = with_final_time(collocation, found.on(halved(found.mesh)) if is_idle else found, stretch=2)
    if longer.failure == OUT_OF_TIME:
        return OUT_OF_TIME
    if longer.solved and longer.objective <= found.objective + _SETTLED * abs(found.objective):
        return "a later final time is no worse, so there may be no best one"
    return ""


def _doubt_of_the_objective(model: Model, last: Refined) -> str:
    """Why the objective cannot be trusted, or nothing. Its terms may cancel, so their size counts for its error."""
    found = last.found
    mean_size = np.abs(found.running[0]) @ np.repeat(np.diff(found.mesh), DEGREE) / DEGREE
    scale = max(abs(found.objective), model.duration(found) * mean_size)
    noise = _RIPPLE if model.stepped else NEGLIGIBLE
    if last.change > _UNRESOLVED * abs(found.objective) + noise or last.error > _UNRESOLVED * scale + noise:
        return "the objective is still changing"
    return ""


def _on_the_last_mesh(collocation: Collocation, coarse: Trajectory) -> Refined:
    """Refines until a halving leaves the objective settled, or until the mesh, the rounds or the time run out.

    If a finer mesh fails, the one before it stands only if its objective had nearly settled. Otherwise the failure is
    returned.
    """
    model, coarse = collocation.model, with_its_tail(collocation, coarse)
    current = Refined(coarse, checked_between_nodes(model, coarse))
    calm_rounds, was_halved = 0, False
    for rounds in range(_ROUNDS):
        found, mesh = current.found, _finer(model, current)
        calm_rounds = calm_rounds + 1 if current.is_settled else 0
        is_calm = calm_rounds >= _CALM_ROUNDS and rounds >= _EARLY_ROUNDS
        if len(mesh) == len(found.mesh) or (is_calm and _is_noise(model, current)):
            if (was_halved and current.is_settled) or (rounds > 0 and found.intervals >= _MOST_HALVED):
                return current
            mesh = halved(found.mesh)
        was_halved = len(mesh) - 1 == 2 * found.intervals
        if rounds == 0:
            mesh = watchful_mesh(model, found, mesh)
        progress(f"refining the mesh to {len(mesh) - 1} intervals")
        start = replace(found.on(mesh), loose=loose_on(model, found, mesh))
        better = with_its_tail(collocation, solved_from(collocation, start))
        if better.failure == OUT_OF_TIME:
            return replace(current, is_cut_short=True)
        if not better.solved:
            stands = current.change <= _TOLERANCE * abs(found.objective) and better.failure != RUNAWAY
            return current if stands else replace(current, found=better)
        current = Refined(better, checked_between_nodes(model, better), abs(better.objective - found.objective))
    return current


def refined(collocation: Collocation, coarse: Trajectory) -> Refined:
    """The solution on the last mesh, which has a `failure` if it cannot be trusted."""
    model, last = collocation.model, _on_the_last_mesh(collocation, coarse)
    if not last.found.solved:
        return last
    at_poles = beyond_the_samples(model, last.found)
    if np.isinf(at_poles):
        return replace(last, found=last.found.failed("the integral of the data diverges at a pole"))
    last = replace(last, check=replace(last.check, error=last.check.error + at_poles))
    doubt = (
        _doubt_of_the_mesh(model, last)
        or _doubt_of_the_horizon(collocation, last.found)
        or _doubt_of_the_objective(model, last)
    )
    if not doubt:
        return last
    return replace(last, found=last.found.failed(OUT_OF_TIME if last.is_cut_short else doubt))
