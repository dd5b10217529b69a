"""Lagrangians in SymPy, laws and flows as numbers, and notebooks."""

import json

import numpy as np
import pytest
import sympy as sp
from catalogue import ROOT
from jupyter_client.manager import start_new_kernel
from scipy.integrate import solve_ivp
from sympy.physics.mechanics import dynamicsymbols

import ocsym

r, theta = dynamicsymbols("r theta")
m, k = sp.symbols("m k", positive=True)
KINETIC = m * (r.diff() ** 2 + r**2 * theta.diff() ** 2) / 2


def report_on(text):
    return ocsym.analyze(ocsym.parse(text))


def test_laws_come_back_in_the_functions_that_were_given():
    report = ocsym.analyze(ocsym.lagrangian(KINETIC + k / r, [r, theta]))
    energy, momentum = map(report.in_velocities, report.laws)
    assert sp.expand(energy - KINETIC + k / r) == 0 and momentum == m * r**2 * theta.diff()


def test_explicit_laws_are_constant_along_the_flow():
    report = ocsym.analyze(ocsym.lagrangian(KINETIC + k / r, [r, theta]), degree=2)
    path = solve_ivp(report.flow({m: 2, "k": 3}), (0, 9), [1, 0, 0.3, 2.5], rtol=1e-11, atol=1e-11)
    problem = report.problem
    assert len(report.laws) == 4 and np.ptp(path.y[0]) > 0.1
    for law in report.laws:
        along = sp.lambdify([*problem.states, *problem.costates], report.explicit(law).subs({m: 2, k: 3}))(*path.y)
        assert np.ptp(along) < 1e-7 < abs(along[0])


def test_the_flow_keeps_a_control_within_its_bounds():
    rates = ocsym.analyze(ocsym.parse("L := u^2/2; phi := [u]; bounds := [u = -1..1]")).flow()
    assert [rates(0, [0, costate])[0] for costate in (-3, 0.5, 3)] == [-1, 0.5, 1]
    assert report_on("L := 1; phi := [u]; bounds := [u = -1..1]").flow()(0, np.array([0.0, -2.0])) == [-1, 0]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: ocsym.lagrangian(KINETIC, [m]), "functions of one time"),
        (lambda: ocsym.lagrangian(KINETIC, [r, theta], force=[0, 0]), "force is no part"),
        (lambda: ocsym.lagrangian(KINETIC, [r]), "theta, which is not among the coordinates"),
        (lambda: ocsym.lagrangian(KINETIC + sp.Symbol("r"), [r, theta]), "both a symbol and a function"),
        (lambda: report_on("L := k*u^2; phi := [u]; bounds := [u = -1..1]").flow({"k": -2}), "where k > 0"),
        (lambda: report_on("L := u^2 + signum(x); phi := [u]").flow(), "costates jump"),
        (lambda: report_on("L := x'^2 - V(x)").flow(), "needs a formula for V"),
        (lambda: (own := report_on("L := x'^2; ncf := [-x']")).explicit(own.laws[1]), "holds an integral"),
        (lambda: ocsym.analyze(ocsym.parse("L := a*x'^2")).flow(), "needs a value for a"),
        (lambda: ocsym.analyze(ocsym.parse("L := u^2; phi := [x*u]")).shown(velocities=True), "only for a Lagrangian"),
    ],
)
def test_what_cannot_be_done_is_said(action, cause):
    with pytest.raises(ocsym.InputError, match=cause):
        action()


def test_a_brief_report_in_velocities(ocsym_command):
    status, out, err = ocsym_command("analyze", "-", "--brief", "--velocities", stdin="L := m*x'^2/2 - V(x);")
    assert (status, err) == (0, "") and out.startswith("Conservation laws") and "ψ" not in out
    assert "I₁ = m·x′²/2 + V(x)" in out and "complete: 1 of 1" in out
    data = json.loads(ocsym_command("analyze", "-", "--velocities", "--format=json", stdin="L := x'^2/2;")[1])
    assert data["laws"][1]["in_velocities"] == "x_t"


def test_examples_are_listed_and_printed(ocsym_command):
    assert "mechanics/kepler" in ocsym_command("examples")[1]
    assert ocsym_command("examples", "kepler")[1] == (ROOT / "problems/mechanics/kepler.ocp").read_text()
    status, _, err = ocsym_command("examples", "keppler")
    assert status == 1 and "did you mean kepler?" in err


def test_a_real_kernel_displays_results_and_runs_the_magic(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager, client = start_new_kernel(startup_timeout=600, cwd=str(tmp_path))

    def shown(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=lambda message: messages.append(message["content"]))
        assert reply["content"]["status"] == "ok"
        pieces = [content.get("data", {"text/markdown": content.get("text", "")}) for content in messages]
        return "".join(data.get("text/markdown", "") + data.get("text/latex", "") for data in pieces)

    try:
        shown(
            "%load_ext ocsym\nimport ocsym\nproblem = ocsym.parse('L := u^2; phi := [u]')\nr = ocsym.analyze(problem)"
        )
        for result in ("r", "r.laws", "r.laws[1]", "r.laws[1].expression", "ocsym.pmp(problem)"):
            assert r"\psi" in shown(result), result
        assert "$" in shown("ocsym.symmetry(problem)")
        assert shown("%%ocp\nL := x'^2/2 - g*x:") == ""
        assert "complete: 5 of 5" in shown("%%ocp\nAnalyze(brief);")
        assert "error: <cell>:1:" in shown("%%ocp\n2x;")
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_solution_saves_its_figure_and_its_table(tmp_path):
    solution = ocsym.solve(ocsym.parse("L := exp(-t)*(u^2 + x^2); phi := [u]; boundary := [x(0) = 1, x(1) = 0]"))
    solution.save(plot=tmp_path / "a.svg", csv=tmp_path / "a.csv")
    assert "current value" in (tmp_path / "a.svg").read_text()
    assert len((tmp_path / "a.csv").read_text().splitlines()) == len(solution.time) + 1
