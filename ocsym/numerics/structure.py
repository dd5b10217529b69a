"""The arcs of each control along a numeric extremal: at rest, singular, or interior."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ocsym.numerics.model import Model
from ocsym.numerics.solution import Arc, Contact
from ocsym.numerics.trajectory import Array, Trajectory, nodes

_AT_REST, _STEP_AT_REST = 1e-5, 1e-3  # Within this share of its largest value from a bound or a kink, a control rests.
_BRIEF = 2e-3  # An arc off the rests for a smaller share of the horizon is the passage from one arc to the next.
_BRIEFEST_REST = 1e-4  # A shorter rest may be the ringing beside a singular arc.
_RINGING = 0.04  # The share of the horizon in which that dies away.
_PASSAGE = 0.004  # The share beside a junction in which it still changes the integral of the control.
_CONTINUOUS = 0.1  # A singular control that has covered less of its range by then has left its rest without a jump.

Run = tuple[str, int, int]


def clearance(model: Model, found: Trajectory, k: int) -> Array:
    """At each node after the start, how far a control is from its nearest rest. It is 0 where it counts as resting."""
    distances = np.abs(found.u[k, 1:, None] - [*model.rests[k].values()]).min(axis=1, initial=np.inf)
    near = (_STEP_AT_REST if k in model.stepped else _AT_REST) * model.sizes(found)[len(found.x) + k]
    return np.where(distances > near, distances, 0)


def _runs(model: Model, found: Trajectory, k: int) -> Iterator[Run]:
    """The kind of each stretch of nodes, with the first node and the one after the last. Node 0 is not collocated."""
    rests, free = model.rests[k], "singular" if k in model.stepped else "interior"
    kinds = [
        free if distance else min(rests, key=lambda kind: abs(value - rests[kind]))
        for value, distance in zip(found.u[k, 1:], clearance(model, found, k))
    ]
    position = 0
    for kind, run in groupby(kinds):
        first, position = position, position + len([*run])
        yield kind, first, position


def _switch(edges: Array, values: Array, before: float, after: float) -> float:
    """The point in a passage at which a jump would give the control the same integral."""
    share = np.clip((values - after) / (before - after), 0, 1) if before != after else 0.5
    return float(edges[0] + (share * np.diff(edges)).sum())


def _contact(points: Array, values: Array, k: int, is_leaving: bool) -> float:
    """Where an interior control meets its rest between nodes k - 1 and k, by the line through two values."""
    rest, near, far = (k - 1, k, min(k + 1, len(values) - 1)) if is_leaving else (k, k - 1, max(k - 2, 0))
    pace = np.nan_to_num((points[far] - points[near]) / (values[far] - values[near]))
    return float(np.clip(points[near] + pace * (values[rest] - values[near]), points[k - 1], points[k]))


def _is_a_ramp(values: Array, first: int, last: int, singular: Sequence[Run]) -> bool:
    """Whether the control changes little over a passage, beside its whole range on the singular arc."""
    on_the_arc = values[singular[0][1] : singular[-1][2]]
    return bool(abs(values[last] - values[first - 1]) < _CONTINUOUS * np.ptp(on_the_arc))


def _cuts(edges: Array, values: Array, merged: Sequence[tuple[str, Sequence[Run]]]) -> list[float]:
    """The share of the horizon at which each arc begins, and then 1."""
    cuts = [0.0]
    for (old, before), (new, after) in pairwise(merged):
        first, last = before[-1][2], after[0][1]
        if old == "singular":  # Beside a junction a singular control rings, so the passage takes in some of its arc.
            first = max(np.searchsorted(edges, edges[first] - _PASSAGE), (before[0][1] + first + 1) // 2)
        if new == "singular":
            last = min(np.searchsorted(edges, edges[last] + _PASSAGE), (last + after[-1][2] - 1) // 2)
        if "singular" in (old, new) and _is_a_ramp(values, first, last, after if new == "singular" else before):
            cuts.append(float(edges[before[-1][2] if new == "singular" else after[0][1]]))
        elif first == last and "interior" in (old, new):
            cuts.append(_contact(edges[1:], values, first, is_leaving=new == "interior"))
        else:
            cuts.append(_switch(edges[first : last + 1], values[first:last], values[first - 1], values[last]))
    return [*cuts, 1.0]


def _of_a_control(model: Model, found: Trajectory, k: int) -> list[Arc]:
    edges, values, rests = nodes(found.mesh), found.u[k, 1:], model.rests[k]
    runs = [*_runs(model, found, k)]
    lasting = [run for run in runs if edges[run[2]] - edges[run[1]] > (_BRIEFEST_REST if run[0] in rests else _BRIEF)]
    if k in model.stepped:  # Away from the singular arcs a rest is true, however short it is.
        ringing = [(edges[a] - _RINGING, edges[b] + _RINGING) for kind, a, b in lasting if kind == "singular"]
        true = (run for run in runs if run[0] in rests and not any(a < edges[run[1]] < b for a, b in ringing))
        lasting = sorted({*lasting, *true}, key=lambda run: run[1])
    while True:  # A blurred switch looks singular, until its ends are placed and next to nothing is left of it.
        merged = [(kind, [*same]) for kind, same in groupby(lasting, key=lambda run: run[0])]
        cuts = _cuts(edges, values, merged)
        lengths = zip(merged, np.diff(cuts))
        blurs = [own for (kind, own), length in lengths if length <= (_BRIEF if kind == "singular" else 0)]
        if not blurs:
            break
        lasting = [run for run in lasting if run not in blurs[0]]
    times, name = model.times(found, np.array(cuts)), model.problem.controls[k].name
    return [Arc(name, kind.split()[0], float(a), float(b)) for (kind, _), a, b in zip(merged, times, times[1:])]


def _split(arc: Arc, contacts: Sequence[Contact], brief: float) -> Iterator[Arc]:
    """The arc with each singular part on which a constraint is active marked as a boundary arc."""
    start = arc.start
    for contact in sorted(contacts, key=lambda contact: contact.start) if arc.kind == "singular" else ():
        first, last = max(contact.start, start), min(contact.end, arc.end)
        if last - first > min(brief, (arc.end - arc.start) / 2):
            if first - start > brief:
                yield replace(arc, start=start, end=first)
                start = first
            last = last if arc.end - last > brief else arc.end
            yield replace(arc, kind="boundary", start=start, end=last)
            start = last
    if start < arc.end:
        yield replace(arc, start=start)


def arcs_of(model: Model, found: Trajectory, contacts: Sequence[Contact]) -> list[Arc]:
    """The arcs of each control in turn, in the order of time."""
    arcs = (arc for k in range(len(model.problem.controls)) for arc in _of_a_control(model, found, k))
    return [part for arc in arcs for part in _split(arc, contacts, _RINGING * model.duration(found) / 4)]
