"""Further starts, for when the plain ones fail: the result of a simulation, and the solutions of easier problems."""

from collections.abc import Iterator
from dataclasses import replace

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.numerics.collocation import Collocation
from ocsym.numerics.model import Model
from ocsym.numerics.solving import solved_from
from ocsym.numerics.trajectory import Trajectory, nodes

_SUBSTEPS = 8  # Of the classical Runge-Kutta method, from one node to the next.
_WILD = 1e6  # A simulation that outgrows its start by this factor has blown up.
_EFFORTS = (1e-1, 1e-3, 1e-5)  # The weights of the controls against the misses at the ends, in turn.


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
    sizes = model.sizes_of_the_conditions(*start.ends).full().ravel()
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


def _easier(model: Model, start: Trajectory) -> Iterator[Model]:
    """The final time is held at first, since it would shrink before anything else could move."""
    yield _aiming(model, start, _EFFORTS[0]).ending_at(start.final_time)
    yield from (_aiming(model, start, effort) for effort in _EFFORTS[1:])


def by_continuation(collocation: Collocation, start: Trajectory) -> Trajectory:
    """The solution from a trajectory that obeys the dynamics, and has been led step by step towards the ends."""
    found = start = simulated(collocation.model, start)
    for model in _easier(collocation.model, start):
        nearer = Collocation(model, collocation.deadline, collocation.share)(found)
        found = nearer if nearer.is_feasible else found
    return solved_from(collocation, replace(found, objective=start.objective))
