"""A numeric extremal: the best of a few seeded starts on a coarse mesh, refined, with each law evaluated along it."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np
import sympy as sp

from ocsym.algebra.functions import Signum
from ocsym.analysis.report import laws_of
from ocsym.errors import ComputationError
from ocsym.limits import progress
from ocsym.numerics.collocation import (
    DEGREE,
    RUNAWAY,
    SHORTEST,
    Array,
    Trajectory,
    finer,
    integral,
    nodes,
    roughness,
    solver,
)
from ocsym.numerics.model import Model, function, model
from ocsym.numerics.solution import Drift, Solution
from ocsym.problem import Problem
from ocsym.stages.noether import Law
from ocsym.stages.pmp import hamiltonian
from ocsym.stages.symmetry import all_laws, checked

_MESH = (1 - np.cos(np.linspace(0, np.pi, 13))) / 4 + np.linspace(0, 0.5, 13)  # A little finer at the ends.
_STARTS, _MORE_STARTS, _ROUNDS = 4, 12, 16
_HALVED = 120  # The most intervals that are all halved, to confirm the objective.
_BROKEN = 0.2  # A drift of the Hamiltonian that no error of the mesh explains.


def _starts(problem: Problem, own: Model) -> Iterator[Trajectory]:
    """The guess, or else straight lines between the given ends; with ever larger random waves on top."""
    dice, s = np.random.default_rng(0), nodes(_MESH)
    for k in count():
        end = (
            own.end
            if own.end is not None
            else float(problem.guess.get(own.constants[0], own.start + (1, 4, 0.3, 15)[k % 4] * 2 ** (k // 4)))
        )
        times, noise = own.start + (end - own.start) * s, 0.01 if k == 0 else 0.3 * (1 + k // 4)

        def row(v: sp.Symbol, first: float, last: float, size: float) -> Array:
            if v in problem.guess:
                line = np.array(function([[problem.time]], [[problem.guess[v]]])(times[None])).ravel()  # noqa: B023
            else:
                line = first + (last - first) * s
            return line + noise * size * dice.normal(size=3) / [1, 2, 3] @ np.sin(np.pi * np.outer([1, 2, 3], s))  # noqa: B023

        ends = [[a.get(x, b.get(x, 0.5)) for a, b in (own.known, own.known[::-1])] for x in own.states]
        x = np.array([row(x, a, b, max(abs(a), abs(b)) / 2 or 1) for x, (a, b) in zip(own.states, ends)])
        pace = max(1, max(abs(b - a) for a, b in ends) / (end - own.start) / 10)  # For states in large units.
        middles = [
            (a + b) / 2 if b - a < np.inf else np.clip((0.5, 0.1, 2 * pace, -0.5)[k % 4], a + 0.1, b - 0.1)
            for a, b in own.bounds
        ]
        u = [
            np.clip(row(u, c, c, min(b - a, 2 * abs(c) or 2) / 2), a, b)
            for u, c, (a, b) in zip(own.controls, middles, own.bounds)
        ]
        yield Trajectory(_MESH, x, np.reshape(u, (-1, len(s))), np.array([end, *[0] * (len(own.constants) - 1)]))


def _is_runaway(found: Trajectory) -> bool:
    return found.status == RUNAWAY


def _patient(own: Model, mesh: Array, seconds: float) -> Callable[[Trajectory], Trajectory]:
    """A free final time may shrink before the end conditions are met. If so, meet them first, with time to spare."""
    free = solver(own, mesh, seconds)

    def solve(start: Trajectory) -> Trajectory:
        found = free(start)
        if found.solved or _is_runaway(found) or own.end is not None or not own.minimises:
            return found
        held = solver(replace(own, end=own.start + 1.1 * (start.p[0] - own.start)), mesh, seconds)(start)
        return free(held) if held.solved else found

    return solve


def _failure(own: Model, tries: Sequence[Trajectory]) -> ComputationError:
    statuses = {found.status for found in tries if not found.solved}
    if own.minimises and any(map(_is_runaway, tries)):
        return ComputationError(
            "the problem is unbounded: the objective improves without limit; add bounds or end conditions, "
            "or a guess near a local optimum"
        )
    stuck = "Infeasible_Problem_Detected"
    if stuck in statuses and not any(found.violation < 1e-7 for found in tries if found.status != stuck):
        return ComputationError(
            "the problem is infeasible: no start led to a trajectory that meets the dynamics, the bounds "
            "and the end conditions; if one exists, give a guess"
        )
    if statuses == {"Not_Enough_Degrees_Of_Freedom"}:
        return ComputationError("the problem is infeasible: it has more end conditions than can be met")
    cause = "; ".join(sorted(status.replace("_", " ").lower() for status in statuses))
    return ComputationError(f"the solver did not converge ({cause}); give a guess, or check that an optimum exists")


def _refined(own: Model, found: Trajectory, deadline: float) -> tuple[Trajectory, float]:
    """The solution on a mesh that is fine enough, and the last change in its objective."""
    change, calm, halved = np.inf, 0, False
    for k in range(_ROUNDS):
        mesh, settled = finer(own, found), change <= 1e-7 * abs(found.objective) + 1e-18
        calm = (calm + 1) * settled
        noise = own.stepped and calm >= 2 and k >= 4  # By now only singular arcs are rough, and they stay so.
        if len(mesh) == len(found.mesh) or noise:
            if (halved and settled) or (k and len(found.mesh) > _HALVED):
                break
            mesh = np.sort([*found.mesh, *(found.mesh[1:] + found.mesh[:-1]) / 2])  # Also where nothing looks rough.
        halved = len(mesh) == 2 * len(found.mesh) - 1
        progress(f"refining the mesh to {len(mesh) - 1} intervals")
        better = _patient(own, mesh, max(0.01, deadline - time.monotonic()))(found.on(mesh))
        if not better.solved:
            if change > 1e-6 * abs(found.objective) or _is_runaway(better):
                return better, change
            break
        found, change = better, abs(better.objective - found.objective)
    return replace(found, status=_doubt(own, found, change) or found.status), change


def _doubt(own: Model, found: Trajectory, change: float) -> str:
    """Why a solution on the last mesh is no solution of the problem, if it is none."""
    steps = np.abs(np.diff(found.x[:, ::DEGREE]))[:, np.diff(found.mesh) < 1e-7]
    if (steps.sum(axis=1) > 0.2 * np.ptp(found.x, axis=1) + 1e-6).any():
        return "a state jumps, so no control attains the optimum"
    if roughness(own, found).max() > 1e-3:
        return "the finest mesh does not resolve the solution, which may be singular"
    if own.end is None and found.p[0] - own.start < 1.01 * SHORTEST:
        return f"the horizon shrinks below {SHORTEST:g}, so time needs a smaller unit"
    if own.end is None and own.minimises and (span := found.p[0] - own.start) > 10:
        longer = solver(replace(own, end=own.start + 2 * span), found.mesh, 5)(found)
        if longer.solved and longer.objective <= found.objective + 1e-12 * abs(found.objective):
            return "a later final time is no worse, so there may be no best one"
    return "the objective is still changing" * bool(change > 1e-3 * abs(found.objective) + 1e-7)


def _best(problem: Problem, own: Model, deadline: float) -> tuple[Trajectory, float]:
    seconds = max(0.01, (deadline - time.monotonic()) / 8)
    solve, tries = _patient(own, _MESH, seconds), list[Trajectory]()
    for start in _starts(problem, own):
        progress(f"trying start {len(tries) + 1}")
        tries.append(solve(start))
        if (
            len(tries) >= ((1 if problem.guess else _STARTS) if any(found.solved for found in tries) else _MORE_STARTS)
            or time.monotonic() > deadline
        ):
            break
    candidates = sorted(
        (found for found in tries if found.solved), key=lambda found: float(f"{found.objective:.4g}") * own.minimises
    )
    for candidate in candidates[:_STARTS]:
        if own.minimises and any(map(_is_runaway, tries)):
            break
        found, change = _refined(own, candidate, deadline)
        if found.solved:
            return found, change
        tries.append(found)
    raise _failure(own, tries)


def _drift(problem: Problem, law: Law, symbols: Sequence[sp.Symbol], rows: Array, mesh: Array) -> Drift:
    expanded = sp.expand_mul(law.expression.xreplace({problem._energy: hamiltonian(problem, normal=True)}))
    outputs = [sp.Add.make_args(expanded), [law.integrand or sp.S.Zero]]
    terms, integrand = (np.array(part) for part in function([symbols], outputs)(rows))
    terms = np.vstack([terms, integral(mesh, integrand.ravel()) * (rows[0, -1] - rows[0, 0])])
    values, costates = terms.sum(axis=0), rows[len(problem.variables) : -1]
    scale = float(max(np.abs(terms).sum(axis=0).max(), 1e-3 * np.abs(costates).max(), 1e-6))
    return Drift(law, values.tolist(), float(np.median(values)), float(np.ptp(values)) / scale, scale)


def extremal(problem: Problem, seconds: float) -> Solution:
    own, deadline = model(problem), time.monotonic() + seconds
    with np.errstate(all="ignore"):
        found, change = _best(problem, own, deadline)
        n, m = len(problem.states), len(problem.controls)
        times = own.start + (found.p[0] - own.start) * nodes(found.mesh)
        groups = {
            problem.states: found.x[:n],
            problem.controls: found.u[:m],
            problem.costates: found.costates if own.minimises else found.x[n:],
        }
        rows = np.vstack([times, *groups.values(), np.full(len(times), found.p[0])])
        symbols, H = [*problem.variables, *problem.costates, own.constants[0]], hamiltonian(problem, normal=True)
        energy = Law(H, integrand=-H.diff(problem.time))
        if own.minimises and not H.has(Signum) and _drift(problem, energy, symbols, rows, found.mesh).drift > _BROKEN:
            raise ComputationError(
                "the solver did not converge to an extremal: H' = dH/dt fails along its result; "
                "there may be no optimum, as when the control gains by chattering"
            )
        known, completeness, _ = all_laws(problem, 1, min(10, max(1, deadline - time.monotonic())))
        drifts = [_drift(problem, law, symbols, rows, found.mesh) for law in laws_of(checked(known, normal=True))]
    notes = [
        "This is a local solution."
        if own.minimises
        else "Under a force there is no minimum: this is a local solution of the Pontryagin system."
    ]
    notes += [f"The final time {own.constants[0]} is free."] * (own.end is None)
    notes += ["A control that enters linearly is held constant on each interval of the mesh."] * bool(own.stepped)
    if len(real := [drift for drift in drifts if np.isfinite(drift.drift)]) < len(drifts):
        notes.append(f"Laws left out for having no finite real value along it: {len(drifts) - len(real)}.")
    states, controls, costates = ({v.name: row.tolist() for v, row in zip(*group)} for group in groups.items())
    objective = -found.objective if problem.maximize else found.objective
    error = max(change, 1e-9 * abs(objective))
    return Solution(problem, objective, error, times.tolist(), states, controls, costates, real, completeness, notes)
