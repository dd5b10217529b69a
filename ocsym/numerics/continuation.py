"""Further starts, for when the plain ones fail: the result of a simulation, and the solutions of easier problems."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.limits import progress
from ocsym.numerics.collocation import Collocation
from ocsym.numerics.model import Model
from ocsym.numerics.solving import solved_from
from ocsym.numerics.trajectory import DEGREE, Trajectory, nodes

_SUBSTEPS = 8  # Of the classical Runge-Kutta method, from one node to the next.
_WILD = 1e6  # A simulation that outgrows its start by this factor has blown up.
_ITERATIONS = 60  # An easier problem that takes more is no easier.
_HIT = 1e-4  # A sum of squared relative misses from which the problem itself can be solved.
_STRETCH, _STRETCHES = 1.3, 12  # The factor and the most steps by which a free horizon grows.
_EFFORTS = (1e-2, 1e-5)  # The weights of the controls against the misses at the ends, in turn.


def simulated(model: Model, start: Trajectory) -> Trajectory:
    """The start with the states that its controls lead to. They stay within their bounds, and stop if they blow up."""
    t, h, x, u = ca.SX.sym("t"), ca.SX.sym("h"), ca.SX.sym("x", len(start.x)), ca.SX.sym("u", len(start.u))

    def rate(time: ca.SX, state: ca.SX) -> ca.SX:
        return model.inside(time, state, u, start.p, start.sides[:, 0])[0]

    k1 = rate(t, x)
    k2 = rate(t + h / 2, x + h * k1 / 2)
    k3 = rate(t + h / 2, x + h * k2 / 2)
    k4 = rate(t + h, x + h * k3)
    step = ca.Function("step", [t, h, x, u], [x + h * (k1 + 2 * k2 + 2 * k3 + k4) / 6])
    times, states = model.times(start, nodes(start.mesh)), start.x.copy()
    for k, width in enumerate(np.diff(times) / _SUBSTEPS):
        state = states[:, k]
        for n in range(_SUBSTEPS):
            state = np.clip(
                step(times[k] + n * width, width, state, start.u[:, k + 1]).full().ravel(), *model.state_bounds
            )
        is_tame = (np.abs(state) < _WILD * (1 + np.abs(start.x).max())).all()
        states[:, k + 1] = state if is_tame else states[:, k]
    return replace(start, x=states)


def _aiming(model: Model, start: Trajectory, effort: float) -> Model:
    """The problem of coming near the conditions at the end, from the given first values, with tame controls."""
    equations, given = model.equations, model.given[1]
    at_some_ends = [
        (start.ends[0], np.append(start.x[:, k], start.u[:, k]), start.p) for k in range(0, start.x.shape[1], DEGREE)
    ]
    sizes = np.nanmax([model.sizes_of_the_conditions(*ends).full().ravel() for ends in at_some_ends], axis=0)
    misses = [condition / sp.Float(size or 1) for condition, size in zip(equations.conditions, sizes)]
    for x, value in given.items():
        row = start.x[equations.states.index(x)]
        misses.append(
            (equations.last[x] - value) / sp.Float(max(np.ptp([*row, float(value)]), 1e-3 * abs(float(value))) or 1)
        )
    spreads = np.where(
        np.isfinite(np.ptp(model.bounds, axis=0)), np.ptp(model.bounds, axis=0), np.abs(start.u).max(axis=1) + 1
    )
    moves = (
        ((u - sp.Float(row.mean())) / sp.Float(spread)) ** 2
        for u, row, spread in zip(equations.controls, start.u, spreads)
    )
    cost = sp.Add(*moves) * effort / sp.Float(model.duration(start))
    aiming = replace(equations, cost=cost, terminal=sp.Add(*(miss**2 for miss in misses)), conditions=())
    return replace(model, equations=aiming, given=[model.given[0], {}])


def _aimed(collocation: Collocation, start: Trajectory) -> Trajectory:
    """A trajectory that obeys the dynamics, led step by step towards the ends. Its objective is their miss.

    The final time is held, since it would shrink before anything else could move.
    """
    found = start
    for effort in _EFFORTS:
        model = _aiming(collocation.model, start, effort).ending_at(start.final_time)
        found = Collocation(model, collocation.deadline, collocation.share, {"max_iter": _ITERATIONS})(
            replace(found, objective=1.0)
        )
        if not found.is_feasible:
            return replace(found, objective=np.inf)
    return found


def _given_more_time(collocation: Collocation, near: Trajectory) -> Trajectory:
    """A free horizon is stretched for as long as that brings the ends nearer."""
    model = collocation.model
    for _ in range(_STRETCHES if model.has_free_end else 0):
        nearer = _aimed(collocation, replace(near, p=np.array([model.times(near, _STRETCH), *near.p[1:]])))
        if near.objective < _HIT or nearer.objective >= near.objective:
            break
        near = nearer
    return near


def continued(collocation: Collocation, starts: Iterable[Trajectory]) -> Iterator[Trajectory]:
    """The results from each start that can be led to the ends, and at last from the one that came nearest."""
    misses = []
    for start in starts:
        progress("leading a simulation towards the ends")
        near = _aimed(collocation, simulated(collocation.model, start))
        if near.objective < _HIT:
            yield solved_from(collocation, replace(near, objective=start.objective))
        elif near.is_feasible:
            misses.append(near)
    if misses:
        nearest = _given_more_time(collocation, min(misses, key=lambda near: near.objective))
        yield solved_from(collocation, replace(nearest, objective=1.0))
