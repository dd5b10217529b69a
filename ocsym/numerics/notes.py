"""The notes on a numeric extremal: the sentences that say how far it can be trusted."""

from collections.abc import Iterator, Sequence

import sympy as sp

from ocsym.algebra.exact.functions import Signum
from ocsym.numerics.endless import stays_off_its_end
from ocsym.numerics.model import Model
from ocsym.numerics.objections import impulses
from ocsym.numerics.shortfall import with_better_controls
from ocsym.numerics.solution import Stretch, written_time
from ocsym.numerics.trajectory import Trajectory

_MOST = 0.8  # A share of the horizon.

CUT_SHORT = (
    "The time limit stopped the refinement of the mesh. So no error below 0.1% is claimed, "
    "and the arcs and the active constraints are not reliable."
)
RIVAL = "Another start reached a better objective on the coarse mesh, but then failed."
INEXACT = "H' = dH/dt holds only roughly, so this is not quite an extremal. The error allows for that."
UNCONFIRMED = (
    "A second solve failed, ran out of time or found another objective. So it is not shown that the objective decides "
    "this path, its arcs and its active constraints, nor that an optimum exists."
)


def _at(model: Model, found: Trajectory, time: float) -> str:
    return written_time(time, [model.initial_time, found.final_time])


def on_the_solution(model: Model, shown: Trajectory) -> Iterator[str]:
    """What kind of solution this is."""
    problem = model.problem
    if not model.minimises:
        yield "Under a force there is no minimum: this is a local solution of the Pontryagin system."
    elif with_better_controls(model, shown):
        yield "Another value of a control makes H greater, so this is at best a weak local optimum."
    else:
        yield "This is a local solution; a better one may exist, unless pmp shows a sufficient condition."
    if model.has_free_end:
        yield f"The final time {model.equations.final_time} is free."
    if model.stepped:
        but = ", except along a constraint" if shown.loose else ""
        yield f"A control that enters linearly is held constant on each interval of the mesh{but}."
    for u, time in impulses(model, shown):
        yield (
            f"{problem.names.written(u)} appears to be an impulse near {problem.time} = {_at(model, shown, time)}. "
            "If so, the objective is a limit that no control attains; bound the control to get an optimum."
        )
    for c in (c for c in problem.on_the_path if c.gap.has(Signum) and not c.is_equality):
        yield f"The constraint {c} has a step, so the times at which it is active are not reliable."


def on_an_infinite_horizon(model: Model, found: Trajectory, shown: Trajectory) -> Iterator[str]:
    """How it was reached, and whether the path is on its way to meeting the conditions there."""
    yield (
        "The infinite horizon is the limit of finite ones. "
        f"The last ended at {_at(model, shown, float(model.horizon[1]))}. "
        "The error estimates the rest from the decay so far. The trajectory is shown as far as it had settled."
    )
    if stays_off_its_end(model, found):
        yield (
            "The path settles without meeting a condition at infinity. "
            "If it never does, the objective is a limit that no path attains."
        )


def on_a_lost_tail(model: Model, found: Trajectory) -> str:
    times = model.times(found, found.mesh)
    return (
        f"The path is shown only up to {model.problem.time} = {_at(model, found, times[-1 - found.lost])}, "
        "with its arcs and active constraints. "
        f"From there to {_at(model, found, times[-1])} "
        "it matters too little to the objective for the solver to find it."
    )


def on_the_undecided(model: Model, shown: Trajectory, stretches: Sequence[Stretch]) -> str:
    """Names each variable that is not decided, with its first and last such time unless those are near the ends."""
    named = []
    for name in dict.fromkeys(stretch.variable for stretch in stretches):
        own = [stretch for stretch in stretches if stretch.variable == name]
        start, end = own[0].start, own[-1].end
        times = f" between {_at(model, shown, start)} and {_at(model, shown, end)}"
        is_most = end - start > _MOST * model.duration(shown)
        named.append(model.problem.names.written(sp.Symbol(name)) + ("" if is_most else times))
    return (
        f"The solver cannot decide {', '.join(named)}: other values give the same objective within its tolerance. "
        "So these values are not reliable, nor are their arcs and active constraints. "
        "There may be one optimum, many, or none."
    )
