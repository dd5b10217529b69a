"""A problem without a checked solution is an error, which claims no more than is known."""

import pytest


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2; bounds := [u = -1..1]; boundary := [x(0) = 0, x(1) = 1.000001]",
        "L := u^2; bounds := [u = -1..1]; boundary := [x(0) = 10^10, x(1) = 10^10 + 50]",
        "L := u^2; phi := [abs(u)]; boundary := [x(0) = 0, x(1) = -1]",
        "L := u^2; boundary := [x(0) = 0, x(0) = 1, x(1) = 0]",
    ],
)
def test_infeasible_is_said_with_a_proof(refusal, text):
    assert "the problem is infeasible" in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2; phi := [u - x]; bounds := [u = -1..1]; boundary := [x(0) = 0, x(1) = 1 - exp(-1) + 10^(-8)]",
        "L := u^2 + sqrt((t - 0.37)^2 - 10^(-8)); boundary := [x(0) = 0, x(1) = 1]",
        "L := u^2; boundary := [x(0) = 0, x(1)^3 = 10^(-15)]",
    ],
    ids=["barely infeasible", "a gap in the domain", "feasible but badly scaled"],
)
def test_without_a_proof_no_start_succeeded(refusal, text):
    message = refusal(text)
    assert "no start succeeded" in message and "infeasible" not in message


def test_a_demand_below_the_tolerance_of_the_solver_is_not_dropped(refusal, impatient, small_meshes):
    bounds = "bounds := [u = -10^(-12)..10^(-12)]"
    assert "could not all be met" in refusal(
        f"L := u^2; phi := [u - x]; {bounds}; boundary := [x(0) = 0, x(1) = 10^(-11)]"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("L := u^2 - x^2; boundary := [x(0) = 0, x(4) = 0]", "unbounded"),
        ("L := u^2 - 1; boundary := [x(0) = 0, x(tf) = 1]", "unbounded"),
        ("L := u^2; boundary := [x(0) = 0, x(tf) = 1]", "no start succeeded"),
        ("L := t^2*u^2; boundary := [x(-1) = -1, x(1) = 1]", "no start succeeded"),
        ("L := sqrt((1 + u^2)/x); boundary := [x(0) = 0, x(Pi) = 2]", "no start succeeded"),
        ("L := u^2 + 1/(t - 0.37); boundary := [x(0) = 0, x(1) = 1]", "no start succeeded"),
        ("L := (u^2 - 1)^2 + x^2; boundary := [x(0) = 0, x(1) = 0]", "chattering"),
        ("L := exp(-u); boundary := [x(0) = 0]; horizon := 0..1", "levels off"),
        ("L := 1; bounds := [u = -10^7..10^7]; boundary := [x(0) = 1, x(tf) = 0]", "smaller unit"),
        ("assume(x > 0); L := u^2 + 40*x; boundary := [x(0) = 1, x(1) = 1]", "violates the assumption x > 0"),
    ],
)
def test_a_problem_without_an_optimum_in_reach_is_refused(refusal, impatient, text, words):
    assert words in refusal(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("L := u^2; boundary := [x(0) = 0, x(1/2) = 1, x(1) = 0]", "at time 1/2"),
        ("L := m*u^2; boundary := [x(0) = 0, x(1) = b]", "--set b=1 --set m=1"),
        ("L := u^2 + V(x); horizon := 0..1", "V is an arbitrary function"),
        ("L := u^2; boundary := [x(0) = 1]", "horizon := 0..1;"),
        ("L := u^2; boundary := [u(0) = 1, x(1) = 0]", "u is not a state"),
        ("L := u^2; horizon := -infinity..0", "finite first time"),
    ],
)
def test_a_problem_that_is_not_ready_says_what_it_needs(refusal, text, words):
    assert words in refusal(text)


@pytest.mark.parametrize("pole", ["10^(-4)/t", "10^(-9)/t", "10^(-6)/(t - 1/3)"])
def test_a_cost_that_diverges_is_no_optimum_however_small_its_pole(refusal, impatient, pole):
    assert "diverges at a pole" in refusal(f"L := u^2 + {pole}; boundary := [x(0) = 0, x(1) = 1]")


def test_the_error_covers_what_lies_next_to_an_integrable_pole(assert_optimum):
    assert_optimum("L := u^2 + 10^(-6)/t^(9/10); boundary := [x(0) = 0, x(1) = 1]", 1 + 1e-5)
