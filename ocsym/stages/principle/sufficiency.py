"""When an extremal is optimal: the theorems of Mangasarian and of Arrow, for a fixed horizon.

Mangasarian asks that H be concave in the states and the controls together. Arrow asks only that its maximum over the
controls be concave in the states. Both ask for a convex terminal cost, for linear end conditions, and for constraints
with concave gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.exact.atoms import is_affine
from ocsym.algebra.exact.witnesses import witnesses
from ocsym.algebra.real.concavity import signature
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.algebra.real.zeros import at
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.pricing import priced
from ocsym.stages.pmp.system import blocks
from ocsym.stages.principle.ends import Ends
from ocsym.stages.principle.maximising import Maximiser
from ocsym.stages.principle.signs import facts_of, lowest_terms

_LONGEST = 40  # Operations in all the signs. A longer condition would not be checked by anyone.


@dataclass(frozen=True)
class Sufficient:
    """The `theorem`, "Mangasarian" or "Arrow", holds for an extremal along which each of `provided` is positive."""

    theorem: str
    provided: Sequence[sp.Expr]


def _concave_if(problem: Problem, expr: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr] | None:
    """What must be positive for a function to be concave. It is None if no such signs are found."""
    facts = facts_of(problem)
    held = [v for v in variables if expr.has(v)]
    signs = signature(expr, held, facts) if held else []
    if signs is None:
        return None
    needed = [*dict.fromkeys(sp.factor(-sign) for sign in signs if not is_nonnegative(-sign, facts))]
    is_plain = sp.Tuple(*needed).count_ops() <= _LONGEST
    return needed if is_plain and next(witnesses(problem.positive, needed), None) is not None else None


def _maximised(problem: Problem, best: Maximiser) -> sp.Expr | None:
    """The terms of the greatest H that hold a state, if they are one smooth formula."""
    H = sp.expand_mul(control_set(problem).hamiltonian)
    total = H.as_independent(*problem.controls, as_Add=True)[0]
    for block, part in blocks(H, problem.controls):
        if part.has(*problem.states):
            formulas = {u: best.formulas[u] for u in block if u in best.formulas and u not in problem.bounds}
            if len(formulas) < len(block) or sp.Tuple(*formulas.values(), *best.provided).has(sp.Piecewise):
                return None
            total += lowest_terms(problem, at(part, formulas))
    return total


def _has_convex_constraints(problem: Problem) -> bool:
    """Whether, outside its integrals, each inequality has a concave gap and each equality a linear one."""
    for c in problem.constraints:
        names = {call: sp.Dummy() for call in problem.end_values(c.outside)}
        gap, variables = c.outside.xreplace(names), [*problem.controls, *problem.states, *names.values()]
        if any(_concave_if(problem, sign * gap, variables) != [] for sign in ((1, -1) if c.is_equality else (1,))):
            return False
    return True


def sufficient(problem: Problem, ends: Ends | None, best: Maximiser) -> Sufficient | None:
    """The theorem that applies with the fewest signs, or None if neither is shown to."""
    if problem.ncf or (ends and ends.has_free_time) or problem.constants or not _has_convex_constraints(problem):
        return None
    moving = [*problem.controls, *problem.states]
    if any(_concave_if(problem, e, moving) != [] for e in problem.positive):  # Concavity needs a convex domain.
        return None
    signed = [problem.multipliers[c] for c in problem.overall if c.integrals and not c.is_equality]
    problem = replace(priced(problem), positive=[*problem.positive, *signed])
    if ends and not all(is_affine(g, *ends.calls) for g in ends.conditions):
        return None
    if problem.end_values(problem.terminal):  # A cost on the first state is not examined.
        return None
    at_the_end = _concave_if(problem, problem.terminal if problem.maximize else -problem.terminal, problem.states)
    if at_the_end is None:
        return None
    found = []
    if (signs := _concave_if(problem, control_set(problem).hamiltonian, moving)) is not None:
        found.append(Sufficient("Mangasarian", [*at_the_end, *signs]))
    has_a_maximiser = len(best.formulas) == len(problem.controls) and not control_set(problem).gaps
    greatest = _maximised(problem, best) if has_a_maximiser and signs != [] else None
    is_for_all_states = greatest is not None and not sp.Tuple(*best.provided).has(*problem.states)
    if is_for_all_states and (signs := _concave_if(problem, greatest, problem.states)) is not None:
        found.append(Sufficient("Arrow", [*dict.fromkeys([*at_the_end, *signs, *best.provided])]))
    possible = (one for one in found if next(witnesses(problem.positive, one.provided), None) is not None)
    return min(possible, key=lambda theorem: len(theorem.provided), default=None)
