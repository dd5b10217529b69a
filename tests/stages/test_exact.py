"""Extremals in closed form, against their textbook solutions."""

import math

import pytest
import sympy as sp
from worksheets import value

import ocsym

PATIENCE = 3600  # Seconds. No result here may depend on the speed of the machine.
HEISENBERG = (
    "L := (u^2 + v^2)/2; phi := [x' = u, y' = v, z' = (x*v - y*u)/2]; controls := [u, v];"
    "boundary := [x(0) = 0, y(0) = 0, z(0) = 0, x(1) = {}, y(1) = {}, z(1) = {}]"
)
ENDLESS = "L := exp(t)*x'^2; horizon := 0..infinity;"
SAVING = "maximize := true; phi := [k' = r*k - c]; controls := [c]; boundary := [k(0) = w]; horizon := 0..infinity;"


def solve(text):
    return ocsym.solve(ocsym.parse(text), exact=True, timeout=PATIENCE)


def same(formula, text):
    point = {name: sp.Rational(k + 3, 11) for k, name in enumerate(sorted(value(text).free_symbols, key=str))}
    return abs((formula - value(text)).subs(point).evalf(30)) < 1e-20


@pytest.mark.parametrize(
    ("text", "name", "path", "objective"),
    [
        ("L := x''^2/2; boundary := [x(0) = 0, x'(0) = 0, x(1) = 1, x'(1) = 0]", "x", "3*t^2 - 2*t^3", "6"),
        ("L := x^2 + x'^2; boundary := [x(0) = 1]; horizon := 0..1", "x", "cosh(t - 1)/cosh(1)", "tanh(1)"),
        ("L := x^2 + x'^2; boundary := [x(0) = 1]; horizon := 0..infinity", "x", "exp(-t)", "1"),
        (
            "L := x'^2 - w^2*x^2; boundary := [x(0) = 0, x(T) = 1]; unknowns := []",
            "x",
            "sin(w*t)/sin(w*T)",
            "w*cot(w*T)",
        ),
        ("L := sqrt(1 + y'^2); boundary := [y(0) = 1, y(1) = 2]", "y", "t + 1", "sqrt(2)"),
        ("L := sqrt(1 + y'^2)/y; boundary := [y(0) = 1, y(1) = 2]", "y", "sqrt(5 - (t - 2)^2)", "arccosh(3/2)"),
        (
            "L := x'^2; terminal := -ln(x); boundary := [x(0) = -1]; horizon := 0..1",
            "x",
            "(1 + sqrt(3))*t/2 - 1",
            "1 + sqrt(3)/2 - ln((sqrt(3) - 1)/2)",
        ),
        ("L := 4 + x'^2; boundary := [x(0) = 0, x(tf) = -3]", "x", "-2*t", "12"),
        (SAVING + "L := exp(-p*t)*ln(c)", "c", "p*w*exp((r - p)*t)", "ln(p*w)/p + (r - p)/p^2"),
        (
            "L := 1; phi := [x' = cos(u), y' = sin(u)]; boundary := [x(0) = 0, y(0) = 0, x(T) = 3, y(T) = 4]",
            "y",
            "4*t/5",
            "5",
        ),
        ("L := x'^2; boundary := [x(-a) = 1, x(0) = 0]", "x", "-t/a", "1/a"),
        (ENDLESS + "terminal := x^2; boundary := [x(0) = 1]", "x", "(1 + exp(-t))/2", "1/2"),
        (ENDLESS + "boundary := [x(0) = 0, x(infinity) >= 1]", "x", "1 - exp(-t)", "1"),
        (ENDLESS + "boundary := [x(0) = 2, x(infinity) >= 1]", "x", "2", "0"),
        (
            "L := exp(t)*(x'^2 + y'^2); boundary := [x(0) = 0, y(0) = 0, x(infinity) + y(infinity) = 2]",
            "y",
            "1 - exp(-t)",
            "2",
        ),
        (
            "L := x'^2 + y'^2 + z'^2; boundary := [x(0) = 0, y(0) = 0, z(0) = 2, x(1)^2 + y(1)^2 + z(1)^2 = 1]",
            "z",
            "2 - t",
            "1",
        ),
        (
            "L := -exp(-t)*ln(u); phi := [-u]; bounds := [x >= -1]; boundary := [x(0) = 2]; horizon := 0..infinity",
            "u",
            "3*exp(-t)",
            "1 - ln(3)",
        ),
        (HEISENBERG.format(1, 2, 0), "y", "2*t", "5/2"),
        (HEISENBERG.format(0, 0, 1), "z", "t - sin(2*Pi*t)/(2*Pi)", "2*Pi"),
    ],
)
def test_textbook_solutions(text, name, path, objective):
    solution = solve(text)
    assert same(solution.exact[name], path) and same(solution.objective, objective) and not solution.conditions


def test_of_two_catenaries_the_shallow_one_is_given_with_the_equations_of_its_constants():
    solution = solve("L := y*sqrt(1 + y'^2); boundary := [y(-1) = 2, y(1) = 2]")
    size = solution.roots["K[1]"]
    assert solution.exact["y"].has(sp.cosh) and len(solution.conditions) == 2 and solution.others == 1
    assert math.isclose(size * math.cosh(1 / size), 2) and size > 1


def test_what_the_parameters_must_obey_is_stated():
    assert value("a") in [sign.lhs for sign in solve("L := 1 + x'^2; boundary := [x(0) = 0, x(tf) = a]").assumptions]
    stock = solve("L := u^2 + x; phi := [u]; bounds := [u >= 0]; boundary := [x(0) = 0, x(1) = B]")
    (kept,) = stock.assumptions
    assert [bool(kept.subs({"t": 0, "B": B})) for B in (sp.Rational(1, 5), sp.Rational(1, 4))] == [False, True]


@pytest.mark.parametrize(
    "text",
    [
        "L := x'^2/2 + cos(x); boundary := [x(0) = 0, x(1) = 2]",
        "L := x'^2 - x^2; boundary := [x(0) = 0, x(Pi) = 1]",
        "L := t^2*x'^2; boundary := [x(-1) = -1, x(1) = 1]",
        "L := -x'^2; boundary := [x(0) = 0, x(1) = 1]",
        "L := y*sqrt(1 + y'^2); boundary := [y(-1) = 1, y(1) = 1]",
        "L := u^2; phi := [x'' = u]; bounds := [u <= 5.9999]; boundary := [x(0) = 0, x'(0) = 0, x(1) = 1, x'(1) = 0]",
        SAVING.replace("r*k", "3*k/100").replace("= w", "= 100") + "L := exp(-t/20)*ln(c); bounds := [c >= 1]",
        "L := t^n*x'^2; boundary := [x(0) = 0, x(1) = 1]; assume(n > 1)",
    ],
    ids=[
        "elliptic",
        "conjugate",
        "a pole",
        "a minimum of H",
        "too far apart",
        "barely out of bounds",
        "late out of bounds",
        "infinite at the start",
    ],
)
def test_no_closed_form_is_said(text):
    with pytest.raises(ocsym.ComputationError, match="no closed form was found"):
        solve(text)


@pytest.mark.parametrize(
    ("text", "good", "bad"),
    [
        ("L := (1 - t)^2*x'^2; boundary := [x(0) = 0, x(a) = 1]; unknowns := []", 0.9, 2),
        ("L := u^2; phi := [x' = t^a*u]; boundary := [x(0) = 0, x(1) = 1]", 1, -0.75),
    ],
)
def test_a_pole_on_the_way_is_assumed_away(text, good, bad):
    def holds(a):
        return all(sign.subs({"a": a, "t": t * max(a, 0)}) for sign in assumptions for t in (0.1, 0.9))

    assumptions = solve(text).assumptions
    assert holds(good) and not holds(bad)


def test_in_the_language():
    assert value("L := x'^2: boundary := [x(0) = 0, x(2) = 2]: Solve(exact)").objective == 2


def test_objectives_without_a_closed_form_are_compared_too():
    found = solve("L := sqrt(y)*sqrt(1 + y'^2); boundary := [y(-1) = 2, y(1) = 2]")
    assert found.others == 1 and found.objective.evalf() == pytest.approx(2.80, abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2; phi := [u + cos(t)]; boundary := [x(0) = 0, x(infinity) >= 0]",
        "L := -exp(-t)*ln(u); phi := [-u]; boundary := [x(0) = 1]; constraints := [x^2 <= 4]",
        "L := -exp(-t)*ln(u); phi := [x/2 - u]; boundary := [x(0) = 1]; constraints := [x*exp(-t/2) >= -1]",
    ],
    ids=["a wave has no limit", "a wall binds at infinity", "a moving wall does"],
)
def test_a_path_that_fails_at_infinity_is_not_given(text):
    with pytest.raises(ocsym.ComputationError, match="no closed form"):
        solve(f"{text}; horizon := 0..infinity")


def test_a_wall_that_does_not_bind_at_infinity_changes_nothing():
    text = "L := u^2 + x^2; phi := [u]; boundary := [x(0) = 1]; constraints := [x^2 <= 4]; horizon := 0..infinity"
    assert solve(text).objective == 1
