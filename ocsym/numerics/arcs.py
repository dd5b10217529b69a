"""Arcs: the stretches of a trajectory on which each switch g keeps its sign.

A trajectory that crosses g = 0 is solved exactly, arc by arc. One that slides along g = 0 is not, since the data has
no agreed value there. Nor is a crossing optimal if a short slide put into it would pay. By the maximum principle that
is so if some control, with some value of signum(g) from -1 to 1, keeps g' = 0 and has a greater Hamiltonian.
"""

from dataclasses import replace

import casadi as ca
import numpy as np
import sympy as sp

from ocsym.constraint import spelt
from ocsym.numerics.collocation import IPOPT, QUIET
from ocsym.numerics.model import Model
from ocsym.numerics.program import SHORTEST_ARC
from ocsym.numerics.sampling import Samples, along, samples
from ocsym.numerics.trajectory import DEGREE, Array, Trajectory, interval_of, nodes

_ON_SURFACE = 1e-6  # The share of its size within which a switch in the states counts as zero.
_LEAST_SIZE = 1e-3  # So that a switch which is zero throughout is not measured against its own noise.
_COLLAPSED = 10 * SHORTEST_ARC  # An arc this short is one that the solver wants to be rid of.
_SLIVER = 1e-6  # A shorter interval is a trace of a collapsed arc, and is not kept.
_LINGERING = 0.05  # A share of the horizon on a surface that no crossing or tangent end explains.
_GAIN = 1e-5  # The least gain in H, as a share of its terms, that the error of the costates does not explain.


def _signs(model: Model, found: Trajectory, rule: Samples) -> Array:
    """The sign of each switch at the samples. It is zero where a state is within the solver's error of the surface."""
    values = np.nan_to_num(along(model, found, model.surfaces, rule.points))
    tolerances = _ON_SURFACE * np.maximum(np.abs(values).max(axis=1), _LEAST_SIZE)
    tolerances[[not g.has(*model.equations.states) for g in model.switches]] = 0
    return np.where(np.abs(values) > tolerances[:, None], np.sign(values), 0)


def keeps_its_sides(model: Model, found: Trajectory) -> bool:
    """Whether no arc has collapsed, and each lies on the side whose formulas it uses."""
    if np.diff(found.mesh[found.arc_ends]).min() < _COLLAPSED:
        return False
    rule = samples(model, found)
    strays = (_signs(model, found, rule) * found.sides[:, rule.intervals] < 0).any(axis=0)
    return bool(rule.weights[strays].sum() < _COLLAPSED)


def _mesh_through(arc_ends: Array, mesh: Array) -> Array:
    """A mesh with the ends and the middle of each arc, and with each point of the old mesh that leaves no sliver."""
    others = np.union1d(mesh[1:][np.diff(mesh) > _SLIVER], (arc_ends[1:] + arc_ends[:-1]) / 2)
    arc = interval_of(arc_ends, others)
    is_clear = np.minimum(others - arc_ends[arc], arc_ends[arc + 1] - others) > _SLIVER
    return np.union1d(arc_ends, others[is_clear & (np.diff(others, prepend=0) > _SLIVER)])


def cut_into_arcs(model: Model, found: Trajectory) -> Trajectory:
    """A start whose mesh has a point wherever a switch changes its sign, and whose sides are those signs."""
    rule = samples(model, found)
    first_signs, crossings = [], []
    for signs in _signs(model, found, rule):
        points, signs = rule.points[signs != 0], signs[signs != 0]
        changes = np.flatnonzero(np.diff(signs))
        first_signs.append(signs[0] if len(signs) else 1)
        crossings.append((points[changes] + points[changes + 1]) / 2)
    cuts = np.unique(np.concatenate([[0, 1], *crossings]))
    beginnings = cuts[:-1][np.diff(cuts) > _COLLAPSED]
    mesh = _mesh_through(np.array([0, *beginnings[1:], 1]), found.mesh)
    middles = (mesh[1:] + mesh[:-1]) / 2
    sides = [sign * (-1.0) ** np.searchsorted(places, middles) for sign, places in zip(first_signs, crossings)]
    return replace(found.on(mesh), sides=np.array(sides))


def _slide_pays(model: Model, found: Trajectory, switch: int, node: int) -> bool:
    """Whether H can be made greater along the surface than it is at this node, which lies on the surface.

    If no control holds the trajectory on the surface, there is no slide.
    """
    time = model.times(found, nodes(found.mesh)[node])
    state, control, costate = found.x[:, node], found.u[:, node], found.costates[:, node]
    sides = found.sides[:, max(node - 1, 0) // DEGREE]
    rates, cost, _ = (part.full().ravel() for part in model.inside(time, state, control, found.p, sides))
    terms = np.append(costate * rates, -cost)

    t, x, u, value = ca.SX.sym("t"), ca.SX.sym("x", len(state)), ca.SX.sym("u", len(control)), ca.SX.sym("value")
    sliding_sides = ca.SX(sides)
    sliding_sides[switch] = value
    rates, cost, path = model.inside(t, x, u, found.p, sliding_sides)
    g = model.surfaces(t, x, u, found.p)[switch]
    g_rate = ca.jacobian(g, t) + ca.jacobian(g, x) @ rates
    goal, conditions = cost - ca.dot(costate, rates), ca.vertcat(g_rate, path)
    program = {"x": ca.vertcat(u, value), "p": ca.vertcat(t, x), "f": goal, "g": conditions}
    ipopt = ca.nlpsol("slide", "ipopt", program, QUIET | {"ipopt": IPOPT})
    low, high = np.column_stack([model.bounds, (-1, 1)])
    upper = [0, *[np.inf] * path.numel()]
    best = ipopt(x0=[*control, 0], p=[time, *state], lbx=low, ubx=high, lbg=0, ubg=upper)
    stays = abs(float(best["g"][0])) < _ON_SURFACE
    return stays and -float(best["f"]) > terms.sum() + _GAIN * max(np.abs(terms).sum(), _LEAST_SIZE)


def slide(model: Model, found: Trajectory) -> sp.Expr | None:
    """A switch on whose surface a solution lingers, or would gain by lingering. The solution must keep its sides."""
    moving = [k for k, g in enumerate(model.switches) if g.has(*model.equations.states)]
    if not moving:
        return None
    rule = samples(model, found)
    signs, at_nodes = _signs(model, found, rule), along(model, found, model.surfaces, nodes(found.mesh))
    for k in moving:
        tolerance = _ON_SURFACE * max(np.abs(at_nodes[k]).max(), _LEAST_SIZE)
        contacts = [node for node in DEGREE * found.arc_ends if abs(at_nodes[k, node]) <= tolerance]
        lingers = rule.weights[signs[k] == 0].sum() > _LINGERING
        if lingers or any(_slide_pays(model, found, k, node) for node in contacts):
            return model.switches[k]
    return None


def unsettled(model: Model) -> str:
    """The failure of a solve whose arcs keep changing."""
    surfaces = " or ".join(f"{spelt(g)} = 0" for g in model.switches)
    return (
        f"the crossings of {surfaces}, where the data has a jump or a kink, do not settle; the optimum may slide there"
    )
