"""The transversality conditions.

Let g = 0 be the end conditions, and let K be the terminal cost. Then (-psi(t0), psi(t1) + dK/dx, dK/dt - H(t1)) is a
combination of the gradients of g in (x(t0), x(t1), t1). It is so just if it is orthogonal to every direction in which
the ends can move, and that needs no multipliers. An inequality keeps its multiplier, and is paid for in K. An
unknown constant p is one more direction, whose price is dK/dp less the integral of dH/dp.

At an infinite end none of this is necessary. The same formulas are assumed to hold in the limit, wherever the problem
speaks of the states there. The value psi*x of a state that no equation holds is assumed to fade.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import sympy as sp

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, Row, Scalar, size, total
from ocsym.algebra.exact.functions import Signum
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.real.inequalities import is_nonzero
from ocsym.algebra.writing.forms import primitive, tidy
from ocsym.errors import ProblemError
from ocsym.problem import Problem
from ocsym.stages.principle.ends import Ends

SUM_OVER_JUMPS = sp.Function("sum_over_jumps")


def _cost_at_the_ends(ends: Ends) -> sp.Expr:
    """The terminal cost, with the price of each inequality but the `floors`."""
    problem = ends.problem
    if ends.end == sp.oo and problem.terminal.has(problem.time):
        raise ProblemError("on an infinite horizon the terminal cost cannot hold the time", "terminal")
    paid = (problem.multipliers[c] * ends.in_values(c.outside) for c in problem.overall if not ends.is_a_floor(c))
    return ends.explicit(ends.terminal_cost - sp.Add(*paid))


def _values_that_fade(ends: Ends, cost: sp.Expr) -> list[sp.Expr]:
    """At an infinite end, the price times the amount of each state that is in no equation, or of its excess.

    A wall of any other kind is taken to exert no force there, so that the prices of its states fade too.
    """
    problem, floors = ends.problem, ends.floors
    if ends.end != sp.oo:
        return []
    last = dict(zip(problem.states, ends.values(problem.states, ends.end)))
    walls, values = sp.Tuple(*(c.gap for c in ends.other_walls)).xreplace(last), []
    for p, x in zip(ends.values(problem.costates, ends.end), last.values()):
        if sp.Tuple(*ends.conditions).has(x):
            continue
        if any(wall.has(x) and wall.has(problem.time) for wall in walls):
            raise ProblemError("no limit at infinity is derived beside a constraint that moves", "constraints")
        values.append(p * sp.Mul(*{*floors[x].values()}) if x in floors else (p + cost.diff(x)) * x)
        if walls.has(x) and not cost.has(x):
            values.append(p)
    return values


def _may_vanish(slope: sp.Expr, movable: Sequence[sp.Symbol], problem: Problem) -> bool:
    return slope.has(*movable) and not is_nonzero(slope, problem.positive)


def _determinant(rows: Sequence[Row], columns: Sequence[int]) -> Scalar:
    if not rows:
        return ONE
    first, *others = rows
    held = (k for k, column in enumerate(columns) if column in first)
    return total((-1) ** k * first[columns[k]] * _determinant(others, [*columns[:k], *columns[k + 1 :]]) for k in held)


def _if_a_combination(prices: Row, gradients: Sequence[Row], may_vanish: Callable[[Scalar], bool]) -> list[Scalar]:
    """What vanishes just if the prices are a combination of the gradients, wherever those are independent.

    An entry that may vanish, as x does in the gradient of a sphere, is no pivot. Such rows need all their minors.
    """
    flat = Span(pivot=lambda row: min((k for k in row if not may_vanish(row[k])), key=lambda k: size(row[k])))
    curved = [*gradients]
    while safe := [row for row in curved if not all(map(may_vanish, row.values()))]:
        flat.add(safe[0])
        curved = [rest for row in curved if (rest := flat.reduce(row))]
    generic, left = Span(), flat.reduce(prices)
    curved = [row for row in curved if generic.add(row)]
    columns = sorted({k for row in curved for k in row})
    minors = (_determinant([*curved, left], chosen) for chosen in combinations(columns, len(curved) + 1))
    return [*(left[k] for k in sorted(left) if k not in columns), *filter(None, minors)]


def is_assumed(ends: Ends, condition: sp.Expr) -> bool:
    """Whether a condition holds a limit at infinity."""
    names, infinite = [*ends.problem.states, *ends.problem.costates], (ends.start, ends.end)
    return any(time.is_infinite and condition.has(*ends.values(names, time)) for time in infinite)


def transversality(ends: Ends, hamiltonian: sp.Expr) -> list[sp.Expr]:
    """Formulas in the values at the ends that vanish on the normal extremals. Those that are assumed come last."""
    problem = ends.problem
    if any(step.has(*problem.optimised) and step.has(*problem.variables) for step in ends.data.atoms(Signum)):
        raise ProblemError("an unknown moves a step of the data, and the jump of H there is not derived", "unknowns")
    first, last = (ends.values(problem.states, time) for time in (ends.start, ends.end))
    cost, conditions = _cost_at_the_ends(ends), [*map(ends.explicit, ends.conditions)]
    prices = {x: cost.diff(x) - p for x, p in zip(first, ends.values(problem.costates, ends.start))}
    prices |= {
        x: p + cost.diff(x)
        for x, p in zip(last, ends.values(problem.costates, ends.end))
        if ends.end != sp.oo or sp.Tuple(cost, *conditions).has(x)
    }
    unknowns = [*problem.constants, *([ends.end] if ends.has_free_time else [])]
    through_the_data = {p: sp.Dummy() for p in unknowns if hamiltonian.has(p)}
    prices |= {p: cost.diff(p) - through_the_data.get(p, 0) for p in unknowns}
    if ends.has_free_time:
        (energy,) = ends.values([problem.names.energy], ends.end)
        prices[ends.end] -= energy
    gradients = [[g.diff(z) for z in prices] for g in conditions if g.has(*prices)]
    field = Field([*prices.values(), *(e for gradient in gradients for e in gradient)], [[*prices]], problem.positive)
    rows = [sparse(map(field, row)) for row in (*gradients, prices.values())]
    left = _if_a_combination(rows[-1], rows[:-1], lambda a: _may_vanish(field.expr(a), [*prices], problem))
    formulas = [*dict.fromkeys(tidy(field, field.cancel(primitive(field, field.parts(a)[0]))) for a in left)]
    horizon = problem.time, ends.start, ends.end
    walls = {
        k: c
        for k, c in enumerate(problem.on_the_path, 1)
        if hamiltonian.has(problem.multipliers[c]) and not c.gap.has(*problem.controls)
    }

    def in_the_jumps(p: sp.Symbol) -> sp.Expr:
        """Each jump of the momenta adds to the integral of its multiplier."""
        terms = sp.Add(*(problem.names.for_a_constraint("eta", k) * c.gap.diff(p) for k, c in walls.items()))
        return terms and SUM_OVER_JUMPS(terms)

    integrals = {
        name: sp.Integral(hamiltonian.diff(p), horizon) + in_the_jumps(p) for p, name in through_the_data.items()
    }
    every = [*(e.xreplace(integrals) for e in formulas), *_values_that_fade(ends, cost)]
    return sorted(every, key=lambda e: is_assumed(ends, e))
