"""All that the maximum principle says of a problem. A part that is too hard is named and left out."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, TypeVar

import sympy as sp

from ocsym import limits
from ocsym.errors import ComputationError, OcsymError, ProblemError
from ocsym.problem import Problem
from ocsym.stages.pmp.pricing import adjoined, priced
from ocsym.stages.pmp.system import Pontryagin, hamiltonian, pontryagin
from ocsym.stages.principle.abnormal import abnormal
from ocsym.stages.principle.admissible import maximiser
from ocsym.stages.principle.boundary_arcs import Multiplier, multipliers, named
from ocsym.stages.principle.current_value import CurrentValue, current_value
from ocsym.stages.principle.ends import Ends, horizon_of
from ocsym.stages.principle.maximising import Maximiser
from ocsym.stages.principle.singular import Singular, singular, switching
from ocsym.stages.principle.sufficiency import Sufficient, sufficient
from ocsym.stages.principle.transversality import is_assumed, transversality

Part = TypeVar("Part")
_SHARE_OF_A_PART = 0.25  # Of the time that is left.


@dataclass(frozen=True, kw_only=True)
class Conditions(Pontryagin):
    """The Pontryagin system, and the further conditions on the normal extremals.

    Each formula of `maximiser` maximises H over the admissible set, wherever each of `maximiser_provided` is positive.
    A control that enters linearly has its coefficient in `switching`, and is in `singular` if it can have such an arc.
    The formulas of `abnormal` vanish on the abnormal extremals; it is None if there are none.

    The formulas of `transversality` vanish at the ends of the `horizon`, which is None if the problem has none. The
    last of them are `assumed` at an infinite end. `omitted` names the parts that could not be computed, with the cause.

    Transversality is shown only where none of the `kinks` of the terminal cost and the end conditions vanishes.

    `constraints` has the multiplier of each. Singular arcs and the current-value form are those off the constraints.
    """

    schema: ClassVar[int] = 1
    problem: Problem
    maximiser: Mapping[sp.Symbol, sp.Expr]
    maximiser_provided: Sequence[sp.Expr]
    switching: Mapping[sp.Symbol, sp.Expr]
    singular: Mapping[sp.Symbol, Singular]
    abnormal: Sequence[sp.Expr] | None
    horizon: tuple[sp.Expr, sp.Expr] | None
    transversality: Sequence[sp.Expr]
    assumed: Sequence[sp.Expr]
    current_value: CurrentValue | None
    sufficient: Sufficient | None
    constraints: Sequence[Multiplier] = ()
    omitted: Mapping[str, str] = field(default_factory=dict)
    kinks: Sequence[sp.Expr] = ()


@limits.suspended()
def conditions(problem: Problem, seconds: float, normal: bool = True) -> Conditions:
    """All conditions of the maximum principle. Unless `normal`, psi0 stays a symbol in the Pontryagin system.

    All the further conditions have psi0 = -1.
    """
    deadline, omitted = time.monotonic() + seconds, {}

    def part(name: str, compute: Callable[[], Part], otherwise: Part) -> Part:
        try:
            return limits.within(_SHARE_OF_A_PART * max(deadline - time.monotonic(), 0), compute)
        except TimeoutError:
            omitted[name] = "the time limit was reached"
        except OcsymError as failure:
            omitted[name] = failure.message
        except Exception as failure:  # SymPy has no one family for what it cannot do.
            omitted[name] = ComputationError.unforeseen(failure).message
        return otherwise

    shown = limits.within(seconds, lambda: pontryagin(problem, normal))
    system = shown if normal else limits.within(seconds, lambda: pontryagin(problem, normal=True))
    ends = None
    if problem.end_times or problem.horizon:
        try:
            ends = Ends(problem, *horizon_of(problem))
        except ProblemError as failure:
            omitted["transversality"] = failure.message
    energy_vanishes = bool(ends and ends.energy_vanishes)
    best = part("maximiser", lambda: maximiser(problem), Maximiser())
    free = replace(priced(problem), constraints=())
    off_the_constraints = limits.within(seconds, lambda: pontryagin(free, True)) if problem.on_the_path else system
    inside = replace(free, positive=[*free.positive, *(c.gap for c in problem.on_the_path)])
    has_an_interior = not any(c.is_equality for c in problem.on_the_path)
    ties = sp.Tuple(*(c.gap for c in problem.on_the_path if sum(map(c.gap.has, problem.controls)) > 1))
    linear = {
        u: slope for u, slope in switching(free, off_the_constraints).items() if has_an_interior and not ties.has(u)
    }
    chosen = {*problem.optimised, *(problem.multipliers[c] for c in problem.overall if c.integrals)}
    arcs: Mapping[sp.Symbol, Singular | None] = part(
        "singular", lambda: {u: singular(free, off_the_constraints, u, energy_vanishes, chosen) for u in linear}, {}
    )
    nothing_known: list[sp.Expr] | None = []
    has_multipliers = bool(problem.on_the_path) or any(c.integrals for c in problem.overall)
    is_beyond_the_test = has_multipliers or sp.Tuple(*problem.phi, *problem.bounds.values()).has(*chosen)
    without_the_cost = (
        [] if is_beyond_the_test else part("abnormal", lambda: abnormal(free, energy_vanishes), nothing_known)
    )
    # Without the cost, costates that vanish at a free end vanish throughout.
    has_a_free_end = ends and not problem.constraints and (ends.is_free_at(ends.start) or ends.is_free_at(ends.end))
    at_the_ends: list[sp.Expr] = (
        part("transversality", lambda: transversality(ends, hamiltonian(adjoined(problem), normal=True)), [])
        if ends
        else []
    )
    assumed = [e.xreplace(ends.calls) for e in at_the_ends if ends and is_assumed(ends, e)]
    are_ends_known = "transversality" not in omitted
    return Conditions(
        **{member.name: getattr(shown, member.name) for member in fields(shown)},
        problem=problem,
        maximiser=best.formulas,
        maximiser_provided=best.provided,
        switching=linear,
        singular={u: arc for u, arc in arcs.items() if arc},
        abnormal=None if has_a_free_end else without_the_cost,
        horizon=(ends.start, ends.end) if ends else None,
        transversality=[e.xreplace(ends.calls) for e in at_the_ends if ends],
        assumed=assumed,
        kinks=[g.xreplace(ends.calls) for g in ends.kinks] if ends and at_the_ends else [],
        current_value=part("current_value", lambda: current_value(inside, chosen) if has_an_interior else None, None),
        constraints=part("constraints", lambda: multipliers(problem, system), named(problem)),
        sufficient=part("sufficient", lambda: sufficient(problem, ends, best), None) if are_ends_known else None,
        omitted=omitted,
    )
