"""General solutions of the Pontryagin system, with constants K[i] for the end conditions to fix.

The system is first solved block by block, in which a constant costate is already a law at work. With one state and no
time in H, the law H = constant then gives x'^2 as a function of x. If some power w of x makes w'^2 a quadratic in w,
the solutions are waves, their hyperbolic kin, or parabolas. That is so for the catenary, and for a hyperbolic geodesic.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.real.inequalities import possible_signs
from ocsym.algebra.real.zeros import Values, at, is_finite
from ocsym.errors import OcsymError
from ocsym.problem import Problem
from ocsym.stages.pmp.closed_form import extremals
from ocsym.stages.pmp.system import Pontryagin
from ocsym.stages.principle.signs import lowest_terms

_POWERS = (1, 2, -1, sp.S.Half, sp.Rational(3, 2))


@dataclass(frozen=True)
class General:
    """Each state, control and costate has a formula in time and the `constants`, of which those in `positive` are."""

    formulas: Values
    constants: Sequence[sp.Symbol]
    positive: Sequence[sp.Expr] = ()


def _with_squared_rate(quadratic: sp.Poly, phase: sp.Expr, positive: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
    """The functions w of the phase for which w'^2 is the quadratic, in each case that the signs leave possible."""
    c, b, a = (*quadratic.all_coeffs()[::-1], sp.S.Zero, sp.S.Zero)[:3]
    if a == 0:
        yield from [b * phase**2 / 4 - c / b] if b != 0 else [sign * sp.sqrt(c) * phase for sign in (1, -1)]
        return
    centre, gap = sp.cancel(-b / (2 * a)), sp.cancel(b**2 / (4 * a**2) - c / a)  # w'^2 = a*((w - centre)^2 - gap).
    waves = {(1, 1): sp.cosh, (1, -1): sp.sinh, (-1, 1): sp.cos}
    for (of_a, of_the_gap), wave in waves.items():
        if of_a in possible_signs(a, positive) and of_the_gap in possible_signs(gap, positive):
            swing = sp.sqrt(of_the_gap * gap) * wave(sp.sqrt(of_a * a) * phase)
            yield from (centre + swing, centre - swing)


def _by_the_energy(problem: Problem, system: Pontryagin) -> Iterator[General]:
    """The candidates for one state, whose rate is the control. Squaring adds false ones, which a check must remove."""
    (x,), (u,), (p,), t = problem.states, problem.controls, problem.costates, problem.time
    size, shift = (problem.names.indexed("K", k) for k in (1, 2))
    level, w, square = sp.Dummy(positive=True), sp.Dummy(positive=True), sp.Dummy()
    momentum = problem.cost.diff(u)
    energy = lowest_terms(problem, at(system.hamiltonian, {p: momentum}))
    if any(call.has(u) for call in energy.atoms(sp.exp, sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh)):
        return  # The square of the rate would not be algebraic.
    for sign in (-1, 1):
        for rate in sp.solve(energy.subs(u, sp.sqrt(square)) - sign * level, square, check=False):
            for power in _POWERS:
                of_w = sp.cancel(power**2 * w ** (2 - sp.S(2) / power) * rate.subs(x, w ** (sp.S.One / power)))
                if not of_w.is_polynomial(w) or sp.degree(of_w, w) > 2:
                    continue
                for solution in _with_squared_rate(sp.Poly(of_w, w), t - shift, [*problem.positive, level]):
                    path = (solution ** (sp.S.One / power)).xreplace({level: size})
                    formulas = {x: path, u: path.diff(t)}
                    yield General(formulas | {p: at(momentum, formulas)}, [size, shift], [size])
                break


def _by_blocks(problem: Problem, system: Pontryagin, zero: Sequence[sp.Symbol] = ()) -> Iterator[General]:
    """The solution in which some constant costates are `zero`. If another is a frequency, it is set to 0 next."""
    rules = dict.fromkeys(zero, sp.S.Zero)
    state, adjoint = ([e.xreplace(rules) for e in rates] for rates in (system.state, system.adjoint))
    control = {u: formula.xreplace(rules) for u, formula in system.control.items()}
    if not is_finite(sp.Tuple(*control.values())):
        return
    if not (
        formulas := extremals(
            replace(problem, bounds={}, constraints=()), replace(system, control=control, state=state, adjoint=adjoint)
        )
    ):
        return
    constants = [problem.names.indexed("K", k + 1) for k in range(2 * len(problem.states))]
    yield General({**formulas, **rules}, constants)
    for p in (p for p in problem.costates if formulas[p] in constants and p not in zero):
        if any(call.has(formulas[p]) for call in sp.Tuple(*formulas.values()).atoms(sp.Function)):
            yield from _by_blocks(problem, system, [*zero, p])


def general_solutions(problem: Problem, system: Pontryagin) -> list[General]:
    """The general solutions on which every control is stationary. They have yet to be checked."""
    found: list[General] = []
    with suppress(OcsymError, NotImplementedError):
        found += _by_blocks(problem, system)
    is_a_curve = len(problem.states) == 1 and problem.phi == problem.controls
    if not found and is_a_curve and not problem.ncf and not problem.L.has(problem.time):
        with suppress(OcsymError, NotImplementedError, sp.PolynomialError):
            for new in _by_the_energy(problem, system):
                found += [] if new in found else [new]
    return found
