"""The check between the nodes: a separate, finer integration of the dynamics and the cost as they are stated.

The collocation knows L and phi only at the nodes. Along its result, let q(t) be the integral of the stated L less the
cost that it counted, and let r(t) be the integral of the stated phi less the change of its state. Then r is how far the
true state leaves the computed one, and to first order the objective is off by the sum of q - psi.r over the intervals.

Each interval is integrated from its own start, since one integration over the whole horizon would blow up wherever
the dynamics is unstable.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from ocsym.numerics.contacts import trespass
from ocsym.numerics.model import Model
from ocsym.numerics.sampling import POINTS_PER_PIECE, along, samples
from ocsym.numerics.shortfall import shortfall
from ocsym.numerics.steps import cost_of_the_steps
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, nodes, polynomial, slopes

NEGLIGIBLE = 1e-7  # The least size that a quantity is measured against. Below it lies the noise of the solver.
_ROUNDING = 1e-6  # Nor is a state measured against less than this share of the largest one.
_MULTIPLICITY = 5  # Of a root of an end condition. With the caution of the estimate, twice as much is covered.
_BARRIER = 10  # A cost within so many duality gaps of zero is the barrier's.
_INWARDS = 1e-13  # The last node of an interval may lie on a jump. Moved by this, it has the value of its own side.


@dataclass(frozen=True)
class Check:
    """`misfit` is the largest of q, r, the `shortfall` of H and the `trespass` on each interval, as a share of a total.

    `error` is that of the objective. Both are infinite where the data has no finite value. `miss` is how far the ends
    are from meeting their conditions, as a share of the size of the states.
    """

    misfit: Array
    error: float
    miss: float


@dataclass(frozen=True)
class _Residuals:
    """For each row of some data, the integral of what its polynomials leave out, from the start of each interval.

    `final` is its size at the end of the interval, and `peak` its greatest size on the way. `totals` has the integral
    of the size of each row over the horizon.
    """

    final: Array
    peak: Array
    totals: Array

    def misfit(self, floors: Array | float) -> Array:
        """The largest share of a total on each interval. No total counts as less than its floor.

        The first row is the cost. It is judged at the end alone, as nothing depends on what has accrued before that.
        """
        shares = np.vstack([self.final[:1], self.peak[1:]]) / np.maximum(self.totals, floors)[:, None]
        return np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max(axis=0)


def _residuals(model: Model, found: Trajectory, data: ca.Function, at_nodes: Array) -> _Residuals:
    """Integrates the difference between the data and the polynomials through the values at the nodes."""
    rule = samples(model, found)
    steps = model.duration(found) * rule.weights
    stated = along(model, found, data, rule.points)
    left_out = steps * (stated - polynomial(found.mesh, at_nodes, rule.points))
    by_piece = left_out.reshape(len(left_out), -1, POINTS_PER_PIECE).sum(axis=2)
    first_pieces = np.searchsorted(rule.intervals[::POINTS_PER_PIECE], np.arange(1, found.intervals))
    by_interval = np.split(by_piece, first_pieces, axis=1)
    return _Residuals(
        final=np.transpose([np.abs(pieces.sum(axis=1)) for pieces in by_interval]),
        peak=np.transpose([np.abs(pieces.cumsum(axis=1)).max(axis=1, initial=0) for pieces in by_interval]),
        totals=np.abs(np.nan_to_num(steps * stated, posinf=0, neginf=0)).sum(axis=1),
    )


def unseen(model: Model, probe: Trajectory) -> Array:
    """The misfit of the nodes along any curve, which need not obey the dynamics.

    Each term of the data is also judged alone, so that a large one does not hide a small one.
    """
    at_nodes = along(model, probe, model.stated_terms, np.maximum(nodes(probe.mesh) - _INWARDS, 0))
    return _residuals(model, probe, model.stated_terms, at_nodes).misfit(_noise(probe))


def _noise(found: Trajectory) -> float:
    """The size below which the motion of a state is taken for noise."""
    return max(NEGLIGIBLE, _ROUNDING * np.abs(found.x).max())


def is_the_barriers(model: Model, found: Trajectory) -> bool:
    """Whether the running cost and the whole objective are zero, but for what the barrier leaves."""
    total = model.duration(found) * np.abs(found.running[0]) @ np.diff(nodes(found.mesh))
    return bool(max(total, abs(found.objective)) < _BARRIER * found.duality_gap)


def _floors(model: Model, found: Trajectory) -> Array:
    """The least total of the cost and of each rate. A change that the end conditions demand is never noise."""
    initial, final = model.given
    demanded = [abs(float(final[x] - initial[x])) if x in initial and x in final else 0 for x in model.equations.states]
    noises = np.maximum(_noise(found), model.least_motions)
    of_the_cost = found.duality_gap / _ROUNDING if is_the_barriers(model, found) else NEGLIGIBLE
    return np.array([of_the_cost, *(min(noise, change or np.inf) for noise, change in zip(noises, demanded))])


def _miss(model: Model, found: Trajectory) -> tuple[float, float]:
    """The longest Newton step |c|/|grad c| to an end condition c = 0, as a share of the states; and the cost of all.

    IPOPT asks only that c be small, which exp(-x) - 10^(-15) is at x = 25 as well as at its root. Near a multiple root,
    as that of sin(x) - 1, even a c that rounds to zero leaves x far from exact, and the step is too short by the
    multiplicity. The costates are the prices of the states at the ends.
    """
    arguments = [ca.SX.sym("end", len(values)) for values in found.ends]
    conditions, unknowns = model.ends(*arguments)[0], ca.vertcat(*arguments)
    evaluate = ca.Function("conditions", arguments, [conditions, ca.jacobian(conditions, unknowns)])
    values, gradients = (np.abs(part.full()) for part in evaluate(*found.ends))
    sizes = np.full(unknowns.numel(), max(np.abs(found.x).max(), NEGLIGIBLE))
    sizes[-len(found.p) :] = np.maximum(np.abs(found.p), NEGLIGIBLE)
    share = np.nan_to_num(values.ravel() / (gradients @ sizes), posinf=np.inf).max(initial=0)

    of_the_controls = np.zeros(len(found.u))
    prices = np.abs([*found.costates[:, 0], *of_the_controls, *found.costates[:, -1], *of_the_controls, *0 * found.p])
    unseen_values = values.ravel() + np.finfo(float).eps * model.sizes_of_the_conditions(*found.ends).full().ravel()
    costs = np.nan_to_num(unseen_values * (gradients @ prices) / (gradients**2).sum(axis=1))
    return float(share), float(_MULTIPLICITY * costs.sum())


def checked_between_nodes(model: Model, found: Trajectory) -> Check:
    """The check of a solution on its mesh. Its terminal cost, too, is compared with the stated one."""
    counted = np.vstack([found.running, slopes(found.mesh, found.x) / model.duration(found)])
    at_nodes = np.pad(counted, ((0, 0), (1, 0)))  # The polynomials do not use the first node.
    residuals = _residuals(model, found, model.stated_data, at_nodes)
    q, r = residuals.final[0], residuals.final[1:]
    psi = np.abs(found.costates[:, 1:]).reshape(len(found.x), -1, DEGREE).max(axis=2)
    at_the_end = float(model.ends(*found.ends)[2] - model.stated_terminal(*found.ends))
    missed, (miss, cost_of_the_miss) = shortfall(model, found), _miss(model, found)
    error = q.sum() + (psi * r).sum() + abs(at_the_end) + missed.sum() + cost_of_the_miss
    error += cost_of_the_steps(model, found)
    beyond, gained = trespass(model, found)
    floors = _floors(model, found)
    size = max(residuals.totals[0], abs(found.objective), floors[0])
    return Check(
        misfit=np.max([residuals.misfit(floors), missed / size, beyond], axis=0),
        error=float(np.nan_to_num(error + gained, nan=np.inf, posinf=np.inf)),
        miss=miss,
    )
