"""Why a trajectory on which the solver converges may still be no answer to the problem as it is stated."""

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import Signum, ordered
from ocsym.algebra.real.inequalities import is_nonzero
from ocsym.constraint import spelt
from ocsym.numerics.arcs import slide
from ocsym.numerics.checking import NEGLIGIBLE, is_the_barriers
from ocsym.numerics.drift import drift_of
from ocsym.numerics.model import Model
from ocsym.numerics.nonsmooth import Fence, facts_of, fences
from ocsym.numerics.sampling import along, samples
from ocsym.numerics.solution import Drift
from ocsym.numerics.trajectory import DEGREE, Trajectory, nodes
from ocsym.stages.noether.theorem import Law
from ocsym.stages.pmp.system import hamiltonian

_TOUCHING = 1e-4  # Within this of a fence, the error of the mesh may hide which side the solution is on.
_NEAR_AN_END = 0.02  # For this share of the horizon, a solution may be leaving a fence that it was given to start on.
_VIOLATED = 1e-6  # The share of its size by which the error of the mesh may take a quantity below zero.
_BROKEN = 0.2  # A drift of the Hamiltonian that no error of the mesh explains.
_BARRIER = 1e4  # A Hamiltonian within so many times the duality gap is the barrier's, and may drift.
_INEXACT = 1e-3  # A drift of the Hamiltonian that is ten times what a mesh leaves at a bound.
_CURVATURE = 10  # A cautious factor for an error of the second order.
_SUDDEN, _MUCH = 100, 0.01  # An impulse is so many times the mean of its control, and this share of its integral.
_SPIKE = 3  # So many intervals away, an impulse has fallen by half. A steep but smooth control has not.
_DIGITS_OF_A_TIME = 3
_SMOOTH_IT = "smooth it, as with tanh(100*x) for signum(x)"


def against_the_jumps(model: Model) -> str:
    """A jump that a control or a free end can take at will, or nothing.

    The solver sees only slopes, so it would report an optimum however much better the other side is.
    """
    stated = model.stated
    if not model.minimises:
        return ""
    for jump in ordered((stated.data + tuple(stated.path)).atoms(Signum)):
        g = jump.args[0]
        if g.has(*stated.controls) and not is_nonzero(g, facts_of(model.problem, model.horizon)):
            return f"the data jumps at {spelt(g)} = 0, and a jump in a control cannot be optimised; {_SMOOTH_IT}"
    given = {stated.last[x]: value for x, value in model.given[1].items()}
    for jump in ordered(stated.terminal.xreplace(given).atoms(Signum)):
        if jump.has(*stated.last.values(), *model.horizon[1].free_symbols):
            return f"the terminal cost jumps at {spelt(jump.args[0])} = 0, and cannot be optimised; {_SMOOTH_IT}"
    return ""


def _meets(model: Model, found: Trajectory, fence: Fence) -> bool:
    """Whether the solution crosses or touches a fence on its way.

    A fence on a bound always counts as touched, since the barrier keeps a control off it by an unknown distance.
    """
    at_bounds = [{u: end} for u, ends in model.problem.bounds.items() for end in ends if end.is_finite]
    if fence.active == 1 and any(fence.gap.xreplace(bound) == 0 for bound in at_bounds):
        return True
    points = samples(model, found).points
    gap, active = along(model, found, model.equations.compiled([fence.gap, fence.active]), points)
    is_inner = np.minimum(points, 1 - points) > _NEAR_AN_END
    touches = (active > 0) & is_inner & (np.abs(gap) < _TOUCHING * max(1, np.abs(gap).max()))
    crosses = (active[1:] > 0) & (gap[1:] * gap[:-1] < 0)
    return bool(touches.any() or crosses.any())


def _met_fence(model: Model, found: Trajectory) -> sp.Expr | None:
    """The gap of a fence that the solution meets on its way, in its terminal cost or in its end conditions."""
    for fence in model.fences:
        if _meets(model, found, fence):
            return fence.gap
    stated = model.stated
    end_values = [*stated.first.values(), *stated.last.values(), stated.final_time]
    for fence in fences(sp.Tuple(stated.terminal, *stated.conditions), end_values):
        gap, active = map(float, model.equations.compiled_at_ends([fence.gap], [fence.active])(*found.ends))
        if active > 0 and abs(gap) < _TOUCHING:
            return fence.gap
    return None


def at_a_jump(model: Model, found: Trajectory) -> str:
    """What the solution does at a jump of the data that the collocation cannot follow, or nothing."""
    if (gap := _met_fence(model, found)) is not None:
        return f"the trajectory may reach {spelt(gap)} = 0, where the data may jump; {_SMOOTH_IT}"
    if (gap := slide(model, found)) is not None:
        return f"the optimum may slide along {spelt(gap)} = 0, where the data has a jump or a kink; {_SMOOTH_IT}"
    return ""


def against_assumptions(model: Model, found: Trajectory) -> str:
    """The first assumption that the solution violates, or nothing. One that holds a name without a value is skipped."""
    names = {*model.problem.variables, model.equations.final_time}
    for fact in model.problem.positive:
        if fact.free_symbols <= names and not fact.atoms(AppliedUndef):
            points = np.union1d(samples(model, found).points, nodes(found.mesh))
            (values,) = along(model, found, model.equations.compiled([fact]), points)
            sizes = np.abs(values[np.isfinite(values)])
            if not (values >= -_VIOLATED * sizes.max(initial=_TOUCHING)).all():
                return (
                    f"the solution that was found violates the assumption {spelt(fact)} > 0; "
                    "assume does not constrain the solver, so state it in constraints, or give a guess that obeys it"
                )
    return ""


def impulses(model: Model, found: Trajectory) -> list[tuple[sp.Symbol, float]]:
    """Each stepped control that does much of its work in a spike which no bound stops, with the time of the spike."""
    widths, middles = np.diff(found.mesh), (found.mesh[1:] + found.mesh[:-1]) / 2
    spikes = []
    for k in (k for k in model.stepped if k < len(model.problem.controls)):
        values = found.u[k, 1::DEGREE]
        peak, work = np.abs(values).argmax(), np.abs(values) * widths
        height, beside = abs(values[peak]), np.abs(np.pad(values, _SPIKE)[[peak, peak + 2 * _SPIKE]]).max()
        is_a_spike = height > _SUDDEN * work.sum() and height > 2 * beside
        does_much = work[peak] > max(_MUCH * work.sum(), NEGLIGIBLE)
        if is_a_spike and does_much and np.isinf(model.bounds[int(values[peak] > 0), k]):
            time = model.times(found, round(middles[peak], _DIGITS_OF_A_TIME))
            spikes.append((model.problem.controls[k], float(time)))
    return spikes


def _drift_of_the_hamiltonian(model: Model, found: Trajectory) -> Drift | None:
    """Along an extremal H' = dH/dt. That is not tested under a force, nor where H may jump or a constraint moves."""
    H = hamiltonian(model.problem, normal=True)
    if (
        not model.minimises
        or sp.Tuple(*model.stated.path).has(model.stated.time)
        or model.stated.data.has(Signum)
        or H.has(Signum)
    ):
        return None
    return drift_of(model, found, Law(H, integrand=-H.diff(model.problem.time)))


def against_the_principle(model: Model, found: Trajectory) -> str:
    """That the result is far from an extremal, or nothing."""
    drift = _drift_of_the_hamiltonian(model, found)
    if drift and drift.drift > _BROKEN and drift.scale * model.duration(found) > _BARRIER * found.duality_gap:
        return (
            "the solver did not converge to an extremal: H' = dH/dt fails along its result; "
            "there may be no optimum, as when the control gains by chattering"
        )
    return ""


def gain_left(model: Model, found: Trajectory) -> tuple[float, bool]:
    """What a better control may still gain, by the drift of H; and whether that is more than the mesh explains.

    A mesh can freeze the times at which the control jumps. H then falls short of its maximum by up to its spread, and
    the integral of that shortfall is what moving the jumps would gain. A smaller drift is one of the trajectory, to
    which the objective answers with its square. For a stepped control, the shortfall already covers that.
    """
    drift = _drift_of_the_hamiltonian(model, found)
    if not drift or not np.isfinite(drift.drift):
        return 0.0, False
    is_inexact = drift.drift > _INEXACT and not is_the_barriers(model, found)
    of_the_second_order = 0 if model.stepped else _CURVATURE * drift.drift**2
    share = drift.drift if is_inexact else of_the_second_order
    return float(share * drift.scale * np.ptp(model.times(found, found.mesh))), is_inexact
