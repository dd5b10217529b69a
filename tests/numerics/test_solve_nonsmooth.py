"""Kinks, jumps and pulses are solved as they are stated, or refused. Each optimum is derived in closed form."""

import math

import numpy as np
import pytest

FREE = "boundary := [x(0) = 0]; horizon := 0..1"
LOOP = "boundary := [x(0) = 0, x(1) = 0]"
RISE = "boundary := [x(0) = 0, x(1) = 1]"
CROSS = "boundary := [x(0) = -1, x(1) = 1]"

KINKS = {
    "shifted": (f"L := abs(u - 1/3) + u^2; {RISE}", 5 / 3),
    "rested on": (f"L := abs(u - 1/3) + u^2; {FREE}", 1 / 9),
    "concave in the state": (f"L := u^2/2 - abs(x); {LOOP}", -1 / 24),
    "concave in the control": (f"L := u^2 - abs(u - 1/10); {FREE}", -7 / 20),
    "concave at the end": (f"maximize := true; L := -u^2; terminal := abs(x - 1/10); {FREE}", 7 / 20),
    "a slack would relax it": (f"L := u^2 + (abs(x) - 1/2)^2; {LOOP}", np.tanh(1 / 2) / 2),
    "the same in small units": (f"L := u^2 + (abs(x) - 1/2000)^2; {LOOP}", np.tanh(1 / 2) / 2e6),
    "in time": (f"L := (u - abs(t - 0.37))^2; {LOOP}", (0.37**2 + 0.63**2) ** 2 / 4),
    "in the dynamics": (f"L := u^2; phi := [abs(u)]; {RISE}", 1),
    "in the final time": ("L := u^2; terminal := abs(t - 3); boundary := [x(0) = 0, x(tf) = 2]", 4 / 3),
    "with a free final time": ("L := 1 + abs(u) + u^2; boundary := [x(0) = 0, x(tf) = 2]", 6),
    "lured over a dead zone": (f"L := u^2; phi := [max(u - 3, 0)]; terminal := -20*x; {FREE}", -40),
    "lured to another well": (f"L := u^2; terminal := min(x^2 + 20, 9*(x - 4)^2); {FREE}", 72 / 5),
    "lured to another end": ("L := u^2; terminal := -10*x; boundary := [x(0) = 0, abs(x(1) - 2) = 3]", -25),
}

JUMPS = {
    "in time": (f"L := (2 + signum(t - 1/3))*u^2; {RISE}", 9 / 5),
    "square wave": (f"L := u^2; phi := [u + signum(sin(20*t))]; {LOOP}", (1 - 3 * np.pi / 10) ** 2),
    "short window": (f"L := u^2; phi := [u + 500*(signum(t - 0.4) - signum(t - 0.401))]; {LOOP}", 1),
    "before a free final time": ("L := u^2 + 3 + 2*signum(t - 1); boundary := [x(0) = 0, x(tf) = 4]", 8 * 5**0.5 - 4),
    "dry friction": ("L := u^2/2; phi := [u - signum(x)]; boundary := [x(0) = 1, x(1) = -1]", 5 / 2),
    "refraction": (
        "L := 1; phi := [u*(2 + signum(x))]; bounds := [u = -1..1]; boundary := [x(0) = -1, x(tf) = 1]",
        4 / 3,
    ),
    "in a force": (f"L := x'^2/2; ncf := [signum(t - 1/2)]; {LOOP}", 1 / 96),
}

PULSE_GAIN = -np.sqrt(np.pi / 2e4)  # The control follows the pulse, and gains the integral of its square.
PULSES = {
    "in the dynamics": (
        "L := u^2; phi := [u + exp(-(t - 100)^2/0.01)]; boundary := [x(0) = 0, x(365) = 0]",
        np.pi / 36500,
    ),
    "without effect at u = 0": (
        "L := u^2 - 2*u*exp(-10^4*(t - 37.3)^2); boundary := [x(0) = 0]; horizon := 0..100",
        PULSE_GAIN,
    ),
    "the same on a free horizon": (
        "L := u^2 - 2*u*exp(-10^4*(t - 1.37)^2); terminal := (t - 3)^2; boundary := [x(0) = 0]; horizon := 0..tf",
        PULSE_GAIN,
    ),
    "rational": (
        f"L := u^2; phi := [u + 1000/(1 + 10^8*(t - 0.613)^2)]; {LOOP}",
        (np.arctan(6130) + np.arctan(3870)) ** 2 / 100,
    ),
    "triangular": (f"L := u^2; phi := [u + 10^4*max(0, 1 - 10^4*abs(t - 0.613))]; {LOOP}", 1),
    "in the state": (f"L := u^2 + 1000*exp(-10^6*(x - 0.37)^2); phi := [1 + 0*u]; {FREE}", np.sqrt(np.pi)),
}


@pytest.mark.parametrize("name", KINKS)
def test_kinks(assert_optimum, name):
    assert_optimum(*KINKS[name])


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (f"L := u^2; phi := [min(u, 1)]; terminal := -4*x; {FREE}", -3),
        (f"L := u^2; terminal := 10*min(abs(x - 1), 5); {FREE}", 1),
    ],
)
def test_a_kink_that_the_optimum_rests_on_is_tied(assert_optimum, impatient, text, optimum):
    assert_optimum(text, optimum)


@pytest.mark.parametrize("name", JUMPS)
def test_jumps(assert_optimum, name):
    assert_optimum(*JUMPS[name])


@pytest.mark.parametrize("name", PULSES)
def test_pulses(assert_optimum, name):
    assert_optimum(*PULSES[name])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"L := u^2 + signum(u); {FREE}", "a jump in a control"),
        (f"L := u^2 + abs(u)/u; {FREE}", "a jump in a control"),
        (f"L := u^2; terminal := signum(x - 1); {FREE}", "the terminal cost jumps"),
        ("L := u^2/2; phi := [u - signum(x)]; boundary := [x(0) = 1, x(3) = 0]", "may slide"),
        (f"L := u^2 + 20*abs(signum(x)); {CROSS}", "may slide"),
        (f"L := u^2 + arctan(1/x); {CROSS}", "may reach x = 0"),
    ],
)
def test_a_jump_that_cannot_be_followed_is_refused(refusal, text, words):
    assert words in refusal(text)


def test_a_solution_is_refused_if_a_failed_start_did_better_beyond_a_jump(refusal, small_meshes):
    """Staying at x = 0 costs 50, and is a local minimum. Hurrying to x = 1 costs -30, and slides there."""
    assert "worse than one that did not" in refusal(f"L := u^2 - 50*signum(x - 1); {FREE}")


def test_arcs_far_shorter_than_the_mesh_are_all_found(solve):
    """Near each of the 8 peaks of sin(t), u = (sin(t) - a)/2 earns (sin(t) - a)^2/4."""
    a, half = 0.999, math.acos(0.999)
    optimum = 8 * ((1 + 2 * a**2) * half - 3 * a * math.sin(half)) / 4
    text = "maximize := true; L := (sin(t) - 0.999)*u - u^2; bounds := [u >= 0]; boundary := [x(0) = 0];"
    solution = solve(text + "horizon := 0..50")
    assert abs(solution.objective - optimum) <= solution.error < optimum / 20


@pytest.mark.parametrize(
    ("text", "is_impulsive"),
    [
        ("L := (1 + (t - 1/3)^2)*u; bounds := [u >= 0]", True),
        ("L := abs(u); phi := [u - x]", True),
        ("L := (1 + t)*u; bounds := [u = 0..1000]", False),
        ("L := 10^(-6)*u^2 + x^2", False),
    ],
)
def test_an_impulse_is_named(solve, text, is_impulsive):
    notes = solve(f"{text}; boundary := [x(0) = 0, x(1) = 1]").notes
    assert any("impulse" in note for note in notes) == is_impulsive
