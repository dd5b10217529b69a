"""Numeric extremals of smooth problems, against closed forms."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("text", "state", "costate"),
    [
        (
            "L := (u^2 + x^2)/2; phi := [u]; boundary := [x(0) = 1]; horizon := 0..2",
            lambda t: np.cosh(2 - t) / np.cosh(2),
            lambda t: -np.sinh(2 - t) / np.cosh(2),
        ),
        ("L := u^2; phi := [u]; boundary := [x(1) = 0, x(3) - 2*x(1) = 4]", lambda t: 2 * (t - 1), lambda t: 4 + 0 * t),
        (
            "maximize := true; L := ln(u); phi := [x' = -u]; terminal := 2*x; boundary := [x(0) = 3]; horizon := 0..4",
            lambda t: 3 - t / 2,
            lambda t: 2 + 0 * t,
        ),
        (
            "L := x'^2/2; ncf := [-x']; boundary := [x(0) = 0, x(1) = 1 - exp(-1)]",
            lambda t: 1 - np.exp(-t),
            lambda t: np.exp(-t),
        ),
        ("L := x'^2/2; ncf := [1]; boundary := [x(0) = 0]; horizon := 0..1", lambda t: t**2 / 2 - t, lambda t: t - 1),
        (
            "L := x'^2/2 + 2; ncf := [2]; boundary := [x(0) = 0, x(tf) = 3/4]; guess := [tf = 0.4]",
            lambda t: t**2 + t,
            lambda t: 2 * t + 1,
        ),
        (
            "L := (u + 1)^2; phi := [u]; bounds := [u = 0..infinity]; boundary := [x(0) = 1]; horizon := 0..1",
            lambda t: 1 + 0 * t,
            lambda t: 0 * t,
        ),
    ],
)
def test_states_and_costates_match_the_closed_form(solve_with_laws, text, state, costate):
    solution = solve_with_laws(text)
    t = np.array(solution.time)
    assert solution.states["x"] == pytest.approx(state(t), abs=1e-7)
    assert solution.costates["psi[1]"] == pytest.approx(costate(t), abs=1e-6)
    assert solution.laws and max(law.drift for law in solution.laws) < 1e-4


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("L := u^2 - x; boundary := [x(0) = 0]; horizon := 0..5000", -(5000**3) / 12),
        ("L := 10^6*(u^2/2 - 12*x); boundary := [x(0) = 10^4, x(10) = 10^4]", -1.206e12),
        ("L := 1/u^4; bounds := [u >= 0]; boundary := [x(0) = 0, x(10) = 1000]", 1e-7),
        ("L := u^4; bounds := [u >= 0]; boundary := [x(0) = 0, x(1) = 0.001]", 1e-12),
        ("terminal := exp(-x); bounds := [u = -1..1]; boundary := [x(0) = 0]; horizon := 0..30", np.exp(-30)),
        ("terminal := (x/10^7 - 1)^2; boundary := [x(0) = 0]; horizon := 0..1", 0),
        ("phi := [u*x]; L := (u - 1)*x; bounds := [u = 0..1]; boundary := [x(0) = 1]; horizon := 0..5", -np.exp(4)),
        ("phi := [u*x]; terminal := -x; bounds := [u = 0..1]; boundary := [x(0) = 1]; horizon := 0..30", -np.exp(30)),
        ("L := 1/u; boundary := [x(0) = 0, x(10) = 1]", 100),
        ("L := u^2 + 3*sqrt(x)*u; boundary := [x(0) = 1, x(1) = 0]", -1),
        ("L := 1 + (x - t)^2; boundary := [x(0) = 0]; horizon := 0..3", 3),
        ("L := (u - 1)^2 + (x - t)^2; boundary := [x(0) = 0]; horizon := 0..3", 0),
    ],
)
def test_the_objective_is_right_at_any_scale(solve, text, objective):
    assert solve(text).objective == pytest.approx(objective, rel=1e-6, abs=1e-19)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("L := u^2; phi := [20*x + u]; boundary := [x(0) = 1, x(5) = 0]", 40),
        ("L := u^2; phi := [u*exp(-x)]; boundary := [x(0) = 0, x(1) = 8]", np.expm1(8) ** 2),
        ("L := u^2; phi := [u - x]; boundary := [x(0) = 0, x(1) = 10^(-9)]", 2e-18 / (1 - np.exp(-2))),
        ("L := u^2; bounds := [u = -1..1]; boundary := [x(0) = 0, x(1) = 1]", 1),
        ("L := -sqrt(1 - u^2); boundary := [x(0) = 0, x(1) = 3/5]", -4 / 5),
    ],
    ids=["unstable", "far", "tiny", "barely feasible", "bounded domain"],
)
def test_the_error_covers_the_optimum_of_a_hard_problem(assert_optimum, text, optimum):
    assert_optimum(text, optimum)


def test_a_free_final_time_does_not_shrink_before_the_end_is_reached(solve):
    ends = "boundary := [x(0) = 9, x'(0) = 0, x(tf) = 0, x'(tf) = 0]"
    solution = solve(f"L := 1; phi := [x'' = u - x]; bounds := [u = -1..1]; {ends}")
    assert 4 * np.pi < solution.objective < 5 * np.pi  # Each half turn takes 2 off the amplitude.


def test_a_guess_chooses_a_local_minimum_of_an_unbounded_problem(solve):
    text = "L := y*sqrt(1 + y'^2); boundary := [y(-1) = cosh(1), y(1) = cosh(1)]; guess := [y = cosh(t)];"
    assert solve(text).objective == pytest.approx(1 + np.sinh(2) / 2, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("L := 1/(1 + u^2); bounds := [u >= 0]; boundary := [x(0) = 0, x(1) = 0.8]", 0.6),
        ("L := u^2*(u - 2)^2 + u^2/10; boundary := [x(0) = 0, x(1) = 1]", 0.1975),
    ],
)
def test_the_error_allows_for_jumps_of_the_control_that_the_mesh_has_frozen(solve, text, optimum):
    solution = solve(text)
    assert abs(solution.objective - optimum) <= solution.error


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("L := (t - 1)*u; horizon := 0..1000", -1 / 2),
        ("L := ((t - 100)^2 - 1)*u; horizon := 0..365", -4 / 3),
        ("L := (1 - 2*exp(-t))*u; horizon := 0..1000", np.log(2) - 1),
        ("L := (1/2 - cos(t))*u + u^2; horizon := 0..Pi", -(np.pi / 4 - 3 * np.sqrt(3) / 8) / 4),
    ],
)
def test_a_short_arc_off_a_bound_is_not_stepped_over(solve, text, optimum):
    solution = solve(f"{text}; bounds := [u = 0..1]; boundary := [x(0) = 0]")
    assert abs(solution.objective - optimum) <= solution.error <= 1e-3


def test_laws_in_defined_functions_are_integrated_along_the_extremal(solve_with_laws):
    for lagrangian in ("x'^2 + t*x^2", "exp(x^2)*x'^2"):
        solution = solve_with_laws(f"L := {lagrangian}; boundary := [x(0) = 1, x(2) = 0]")
        assert len(solution.laws) == 5 and all(law.drift < 1e-6 and abs(law.value) > 1e-3 for law in solution.laws)


@pytest.mark.parametrize(
    ("ends", "optimum"),
    [
        ("x(0) = 1.57, sin(x(1)) = 1", (np.pi / 2 - 1.57) ** 2),
        ("x(0) = 0.001, cos(x(1)) = 1", 1e-6),
        ("x(0) = 0, (x(1) - 1)^3 = 0", 1),
    ],
)
def test_the_error_covers_the_miss_of_a_multiple_root(solve, ends, optimum):
    solution = solve(f"L := u^2; boundary := [{ends}]")
    assert abs(solution.objective - optimum) <= solution.error < optimum / 500


def test_a_steep_term_is_no_pole(solve):
    solution = solve("L := u^2 + 10^8*exp(-10^8*t); boundary := [x(0) = 0, x(1) = 1]")
    assert abs(solution.objective - 2) <= min(solution.error, 1e-5)


@pytest.mark.parametrize(
    ("text", "optimum"),
    [("L := 1 + x; phi := [u^3]; bounds := [u = -1..2]", 0.5), ("L := 2 + u^3; bounds := [u = -1..3]", 1)],
)
def test_an_inflection_of_h_is_no_solution(solve, text, optimum):
    solution = solve(f"{text}; horizon := 0..1; boundary := [x(0) = 0]")
    assert abs(solution.objective - optimum) <= min(solution.error, 1e-4)


def test_a_control_that_is_beaten_is_not_called_a_solution(solve):
    (note,) = solve(
        "L := (u^2 - 1)^2 + 1; bounds := [u = -2..2]; boundary := [x(0) = 0, x(1) = 0.99]; guess := [u = 1, x = t]"
    ).notes
    assert "makes H greater" in note
