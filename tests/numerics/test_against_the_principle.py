"""The numeric extremals of the catalogue have their objectives, and obey the formulas of `pmp` and `solve --exact`."""

from contextlib import suppress

import numpy as np
import pytest
import sympy as sp
from catalogue import ROOT, claiming

import ocsym

PATIENCE = 3600  # Seconds.
OBJECTIVES = claiming("objective")
NUMERIC = {"Absolute": np.abs, "Signum": np.sign, "Angle": np.arctan2}


class Along:
    """Formulas at the points of a numeric extremal."""

    def __init__(self, solution):
        problem, self.solution = solution.problem, solution
        self.names = [*problem.variables, *problem.costates]
        rows = {**solution.states, **solution.controls, **solution.costates, problem.time.name: solution.time}
        self.rows = [np.array(rows[name.name]) for name in self.names]
        self.time, self.constants = self.rows[0], {sp.Symbol(name): a for name, a in solution.constants.items()}

    def __call__(self, formula):
        formula = formula.subs(sp.Symbol("tf"), self.time[-1]).subs(self.constants)
        with np.errstate(all="ignore"):
            return sp.lambdify(self.names, formula, [NUMERIC, "numpy"], dummify=True)(*self.rows) + 0 * self.time

    def inside(self, arc):
        """The points of an arc that are clear of its junctions."""
        margin = (arc.end - arc.start) / 5
        return (arc.start + margin < self.time) & (self.time < arc.end - margin)


@pytest.mark.parametrize("path", OBJECTIVES, ids=lambda path: path.stem)
def test_an_extremal_of_the_catalogue(solve_with_laws, path):
    expected, _, tolerance = OBJECTIVES[path].split()
    solution = solve_with_laws(path)
    assert solution.objective == pytest.approx(float(expected), abs=float(tolerance))
    assert all(law.drift < (1e-4 if solution.problem.is_restricted else 1e-6) for law in solution.laws)
    assert len(solution.laws) == solution.completeness.found
    assert_the_formulas_hold(solution)


def assert_the_formulas_hold(solution):
    along, problem = Along(solution), solution.problem
    found = ocsym.pmp(problem, timeout=PATIENCE)
    for arc in solution.arcs:
        u = next(u for u in problem.controls if u.name == arc.control)
        formula = found.singular[u].control if arc.kind == "singular" else found.maximiser.get(u)
        if formula is not None:
            gap = (along(formula) - along(u))[along.inside(arc)]
            gap = np.sin(gap / 2) if "Angle" in str(formula) else gap
            assert np.median(np.abs(gap)) < 1e-3 * max(1, np.abs(along(u)).max()), arc
    values = {name.name: along(name) for name in along.names} | {"H": along(found.hamiltonian)}
    for condition in (e for e in found.transversality if not e.has(sp.Integral) and e not in found.assumed):
        calls = condition.atoms(sp.core.function.AppliedUndef)
        ends = {call: sp.Float(values[call.name][0 if call.args[0] == found.horizon[0] else -1]) for call in calls}
        assert abs(condition.xreplace(ends).subs(sp.Symbol("tf"), along.time[-1])) < 1e-3
    if problem.constants:  # The search for a closed form would only be slow to fail.
        return
    with suppress(ocsym.ComputationError):
        exact = ocsym.solve(problem, exact=True, timeout=PATIENCE)
        objective = exact.objective.subs({sp.Symbol(name): root for name, root in exact.roots.items()})
        assert abs(objective.evalf() - solution.objective) <= solution.error + 1e-9


@pytest.mark.parametrize(
    ("text", "kinds", "times"),
    [
        ("L := x^2; boundary := [x(0) = 1, x(3) = 1/2]", ["lower", "singular", "upper"], [1, 2.5]),
        (
            "L := abs(u); phi := [x'' = u]; boundary := [x(0) = 1, x'(0) = 0, x(3) = 0, x'(3) = 0]",
            ["lower", "kink", "upper"],
            [(3 - 5**0.5) / 2, (3 + 5**0.5) / 2],
        ),
        ("L := u^2/2 - 2*t*u; boundary := [x(0) = 0]; horizon := 0..1", ["interior", "upper"], [0.5]),
    ],
)
def test_the_arcs_and_their_switching_times(solve, text, kinds, times):
    solution = solve(f"{text}; bounds := [u = -1..1]")
    assert [arc.kind for arc in solution.arcs] == kinds
    assert solution.switching_times["u"] == pytest.approx(times, abs=2e-3)


def test_a_control_near_one_end_of_a_wide_range_is_interior(solve):
    solution = solve("L := u^2; bounds := [u = 0..10000]; boundary := [x(0) = 0, x(1) = 1]")
    assert [arc.kind for arc in solution.arcs] == ["interior"]


def test_a_blurred_switch_is_no_singular_arc():
    solution = ocsym.solve(ocsym.load(ROOT / "problems/aerospace/moon_landing.ocp"))
    assert [arc.kind for arc in solution.arcs] == ["lower", "upper"]
    assert len(solution.independent) == 6 < len(solution.laws) and "783000" not in str(solution)
