"""The control that maximises H over the admissible set, where constraints shape that set as well as bounds.

Two shapes have formulas: an interval whose ends move with the state, and an ellipsoid. For any other, the stationary
conditions with their multipliers are all that is said.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from ocsym.algebra.exact.atoms import is_affine
from ocsym.algebra.real.inequalities import is_nonnegative, is_positive
from ocsym.algebra.real.zeros import at, is_finite
from ocsym.constraint import Constraint
from ocsym.errors import InputError, TooLarge
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.system import blocks
from ocsym.stages.principle.maximising import Maximiser, of_a_block, of_all
from ocsym.stages.principle.signs import facts_of, lowest_terms, with_the_sign_of


def _between_moving_bounds(problem: Problem, h: sp.Expr, u: sp.Symbol, gaps: Sequence[sp.Expr]) -> Maximiser | None:
    """The best control, if its constraints are linear in it and so are bounds that move.

    The formula is found with a name for each bound.
    """
    low, high = ([end] if is_finite(end) else [] for end in problem.bounds.get(u, (-sp.oo, sp.oo)))
    for gap in gaps:
        sign = with_the_sign_of(problem, gap.diff(u), facts_of(problem))
        if not is_affine(gap, u) or sign not in (1, -1):
            return None
        (low if sign == 1 else high).append(lowest_terms(problem, u - gap / gap.diff(u)))
    ends = [sp.Max(*low, evaluate=len(low) < 2), sp.Min(*high, evaluate=len(high) < 2)]
    names = [sp.Dummy() if end.has(*problem.variables) or end.has(sp.Max, sp.Min) else end for end in ends]
    in_order = [names[1] - names[0]] if low and high else []
    boxed = replace(
        problem, bounds={**problem.bounds, u: (names[0], names[1])}, positive=[*problem.positive, *in_order]
    )
    if (found := of_a_block(boxed, h, [u])) is None:
        return None
    values = dict(zip(names, ends))
    with sp.evaluate(False):
        return Maximiser({u: found.formulas[u].xreplace(values)}, [e.xreplace(values) for e in found.provided])


def _in_an_ellipsoid(problem: Problem, h: sp.Expr, controls: Sequence[sp.Symbol], rim: Constraint) -> Maximiser | None:
    """For h = b.u - c*Q(u) under Q(u) <= r, with a positive diagonal form Q, the best control points along Q^-1(b)."""
    if not all(e.is_polynomial(*controls) for e in (h, rim.gap)):
        return None
    origin, facts = dict.fromkeys(controls, sp.S.Zero), facts_of(problem)
    gap = -rim.gap if rim.is_equality and rim.gap.diff(controls[0], 2).could_extract_minus_sign() is False else rim.gap
    weights, radius = [-gap.diff(u, 2) / 2 for u in controls], at(gap, origin)
    form, pulls = sp.Add(*(a * u**2 for a, u in zip(weights, controls))), [at(h.diff(u), origin) for u in controls]
    if (
        sp.Tuple(*weights).has(*controls)
        or not all(is_positive(a, facts) for a in weights)
        or not is_finite(sp.Tuple(radius, *pulls))
    ):
        return None
    price = lowest_terms(problem, -h.diff(controls[0], 2) / (2 * weights[0]))
    rest = lowest_terms(problem, h - sp.Add(*map(sp.Mul, pulls, controls)) + price * form)
    if sp.Tuple(price, rest).has(*controls) or sp.expand(gap - radius + form) != 0 or not any(pulls):
        return None
    size = sp.sqrt(radius) / sp.sqrt(sp.Add(*(b**2 / a for b, a in zip(pulls, weights))))
    if not rim.is_equality and not is_nonnegative(-price, facts):
        if not is_positive(price, facts):
            return None
        size = sp.Min(1 / (2 * price), size, evaluate=False)
    return Maximiser({u: size * b / a for u, b, a in zip(controls, pulls, weights)})


def _under_constraints(problem: Problem, H: sp.Expr) -> Maximiser:
    """The maximisers block by block, where controls that share a constraint belong to one block."""
    constraints = [c for c in problem.on_the_path if c.gap.has(*problem.controls)]
    ties = (sp.Function("tie")(c.gap) for c in constraints)
    free, found = replace(problem, constraints=()), Maximiser()
    for block, part in blocks(H + sp.Add(*ties), problem.controls):
        h, held = part.replace(sp.Function("tie"), lambda gap: 0), [c for c in constraints if c.gap.has(*block)]
        with suppress(InputError, TooLarge):
            best = of_all(free, h, block) if not held else None
            if held and h != 0 and len(block) == 1 and not any(c.is_equality for c in held):
                best = _between_moving_bounds(free, h, block[0], [c.gap for c in held])
            if best is None and len(held) == 1 and problem.bounds.keys().isdisjoint(block):
                best = _in_an_ellipsoid(free, h, block, held[0])
            found |= best or Maximiser()
    return found


def _over_the_control_set(problem: Problem) -> Maximiser:
    controls = control_set(problem)
    problem, H = controls.problem, sp.Add(*map(sp.Mul, (*problem.costates, -1), controls.data))
    found = _under_constraints(problem, H) if controls.gaps else of_all(problem, H, problem.controls)
    return Maximiser({u: found.formulas[u] for u in problem.controls if u in found.formulas}, found.provided)


def maximiser(problem: Problem) -> Maximiser:
    """The formulas for those controls that have one.

    An assumption on a control does not limit it, and so is no fact about its rivals. If there is no formula without
    such assumptions, they are made limits after all, and the report says so.

    >>> x, u = sp.symbols("x u")
    >>> maximiser(Problem(u**2 / 2, [u], [x], [u], bounds={u: (-1, 1)})).formulas
    {u: Max(-1, Min(1, psi[1]))}
    """
    on_controls = [fact for fact in problem.positive if fact.has(*problem.controls)]
    free = replace(problem, positive=[fact for fact in problem.positive if fact not in on_controls])
    found = _over_the_control_set(free)
    if not on_controls or len(found.formulas) == len(problem.controls):
        return found
    limits = [Constraint(fact, ">=", sp.S.Zero) for fact in on_controls]
    limited = _over_the_control_set(replace(free, constraints=[*free.constraints, *limits]))
    return max(found, limited, key=lambda one: len(one.formulas))
