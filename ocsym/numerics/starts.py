"""Where the solver starts: the guess, or straight lines between the given ends, with seeded random waves on top.

The mesh must see a narrow feature of the data even where a solution gives it no effect. If u*pulse(t) falls between
the nodes, then u = 0 looks best, and along u = 0 there is nothing to find. So the mesh is also tried on other curves.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np
import sympy as sp

from ocsym.numerics.arcs import cut_into_arcs
from ocsym.numerics.checking import unseen
from ocsym.numerics.compiling import function
from ocsym.numerics.model import Model
from ocsym.numerics.trajectory import Array, Trajectory, divided, nodes, polynomial

_MESH = (1 - np.cos(np.linspace(0, np.pi, 13))) / 4 + np.linspace(0, 0.5, 13)  # A little finer at the ends.
_HORIZONS = (1, 4, 0.3, 15)  # Tried in turn for a free final time, and doubled after each cycle.
_LEVELS = (0.5, 0.1, 2, -0.5)  # Tried in turn for an unbounded control. They have several sizes and both signs.
_SPEED_SHARE = 0.2  # The greatest level is at least this share of a mean rate, to suit states in large units.
_ORDINARY = 30  # A time within this factor of 1 needs no unit of its own.
_FREE_STATE = 0.5  # For a state that is given at neither end. Many functions are singular at 0 or at 1.
_INSIDE = 0.1  # How far a variable starts from its only bound.
_FIRST_NOISE, _NOISE = 0.01, 0.3  # The first waves only break a symmetry. The others explore, more with each cycle.
_HARMONICS = np.array([1, 2, 3])  # Few enough for the coarse mesh to resolve.
_SEEN = 1e-3  # A misfit below which a mesh sees the data well enough to compare starts.
_MOST_INTERVALS, _MOST_DIVISIONS = 300, 15  # Beyond these, the data is left to the refinement.
_PIECES = 4  # Of an interval that does not see the data.


def _level(low: float, high: float, preferred: float) -> float:
    """The middle between two bounds, or else the preferred level, moved inside the one bound that there may be."""
    return (low + high) / 2 if high - low < np.inf else float(np.clip(preferred, low + _INSIDE, high - _INSIDE))


def _state_ends(model: Model) -> list[tuple[float, float]]:
    """The first and the last value of each state. One that is given at a single end starts as a constant."""
    ends = []
    for x, at_first, at_last in zip(model.equations.states, model.range_at(0).T, model.range_at(1).T):
        first = _level(at_first[0], at_first[1], float(model.given[1].get(x, _FREE_STATE)))
        ends.append((first, first if at_last[0] <= first <= at_last[1] else _level(at_last[0], at_last[1], first)))
    return ends


def _time_unit(model: Model) -> float:
    """The time in which the slowest state would reach its given end at its first rate, if that is far from 1."""
    first, last = np.transpose(_state_ends(model))
    controls = [_level(low, high, _LEVELS[0]) for low, high in model.bounds.T]
    constants, sides = np.ones(len(model.equations.constants)), np.ones(len(model.switches))
    rates = model.inside(model.initial_time, (first + last) / 2, controls, constants, sides)[0].full().ravel()
    times = np.abs((last - first) / rates)
    times = times[np.isfinite(times) & (times > 0)]
    unit = float(np.median(times)) if len(times) else 1.0
    return 1.0 if 1 / _ORDINARY < unit < _ORDINARY else unit


def _start(model: Model, mesh: Array, index: int, dice: np.random.Generator) -> Trajectory:
    """Start number `index`. Its sides are all positive, whatever its states are."""
    problem, equations, points = model.problem, model.equations, nodes(mesh)
    cycle, turn = divmod(index, len(_HORIZONS))
    noise = _NOISE * (1 + cycle) if index else _FIRST_NOISE
    trial_end = problem.guess.get(
        equations.final_time, model.initial_time + _time_unit(model) * _HORIZONS[turn] * 2**cycle
    )
    final_time = float(
        model.horizon[1]
        if not model.has_free_end
        else np.clip(float(trial_end), *model.ranges([equations.final_time])[:, 0])
    )
    duration = final_time - model.initial_time

    def row(variable: sp.Symbol, first: float, last: float, size: float) -> Array:
        """The guess for a variable or else a straight line, with waves of this size that vanish at both ends."""
        line = first + (last - first) * points
        if variable in problem.guess:
            guess = function([[problem.time]], [[problem.guess[variable]]])
            line = guess(model.initial_time + duration * points[None]).full().ravel()
        amplitudes = noise * size * dice.normal(size=len(_HARMONICS)) / _HARMONICS
        return line + amplitudes @ np.sin(np.pi * np.outer(_HARMONICS, points))

    ends = _state_ends(model)
    sizes = [max(abs(a), abs(b)) / 2 or unit for (a, b), unit in zip(ends, model.least_units)]
    sizes = [size if rate != 0 else 0 for size, rate in zip(sizes, equations.rates)]
    x = np.clip(
        [row(z, *end, size) for z, end, size in zip(equations.states, ends, sizes)], *model.state_bounds[:, :, None]
    )
    preferred = _LEVELS[turn]
    if preferred == max(_LEVELS):
        preferred = max(preferred, *(_SPEED_SHARE * abs(b - a) / duration for a, b in ends))
    u = []
    for control, low, high in zip(equations.controls, *model.bounds):
        level = _level(low, high, preferred)
        u.append(np.clip(row(control, level, level, size=min((high - low) / 2, abs(level) or 1)), low, high))
    constants = np.append(final_time, np.zeros(len(equations.constants) - 1))
    sides = np.ones((len(model.switches), len(mesh) - 1))
    return Trajectory(mesh, x, np.reshape(u, (-1, len(points))), constants, sides)


def _plain(model: Model, mesh: Array) -> Trajectory:
    """The first start, on any mesh."""
    return _start(model, mesh, 0, np.random.default_rng(0))


def _seeing(model: Model, mesh: Array, probe: Callable[[Array], Trajectory]) -> Array:
    """The mesh, divided until its nodes see the data along a curve. `probe` puts that curve on a mesh."""
    for _ in range(_MOST_DIVISIONS):
        misfit = unseen(model, probe(mesh))
        pieces = np.where(np.isfinite(misfit) & (misfit > _SEEN), _PIECES, 1)
        if pieces.max() == 1 or pieces.sum() > _MOST_INTERVALS:
            break
        mesh = divided(mesh, pieces)
    return mesh


def _has_features(model: Model, *variables: sp.Symbol) -> bool:
    return any(argument.has(*variables) for argument in model.arguments)


def watchful_mesh(model: Model, found: Trajectory, mesh: Array) -> Array:
    """The mesh, divided until it sees the data over the horizon of a solution, with other controls and other states."""

    def with_other_states(mesh: Array) -> Trajectory:
        return replace(_plain(model, mesh), p=found.p)

    def with_other_controls(mesh: Array) -> Trajectory:
        return replace(with_other_states(mesh), x=polynomial(found.mesh, found.x, nodes(mesh), continuous=True))

    if _has_features(model, *model.problem.states):
        mesh = _seeing(model, mesh, with_other_controls)
    if _has_features(model, model.problem.time):
        mesh = _seeing(model, mesh, with_other_states)
    return mesh


def first_mesh(model: Model) -> Array:
    """The coarse mesh. For an infinite horizon it is finer at the beginning, where most happens."""
    return _MESH if model.focus == 1 else np.union1d(_MESH, _MESH[1] * 0.5 ** np.arange(1, 5))


def starts(model: Model) -> Iterator[Trajectory]:
    """Ever more starts, the same on every run. On a known horizon, their mesh sees the features of the data in time."""
    mesh, dice = first_mesh(model), np.random.default_rng(0)
    if not model.has_free_end and _has_features(model, model.problem.time):
        if model.switches:
            mesh = cut_into_arcs(model, _plain(model, mesh)).mesh
        mesh = _seeing(model, mesh, lambda mesh: _plain(model, mesh))
    return (_start(model, mesh, index, dice) for index in count())
