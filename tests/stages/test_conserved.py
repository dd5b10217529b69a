"""Conserved says true only of what is constant on every extremal, and false only with an extremal to show."""

import pytest
from worksheets import value, warnings

import ocsym

SQUARE = "L := 1: bounds := [u1 = -1..1, u2 = -1..1]: phi := [u1, u2]: "
BANG = "L := x^2: phi := [u]: bounds := [u = -1..1]: "


@pytest.mark.parametrize(
    "text",
    [
        "L := x^2/2: phi := [u]: ncf := [sin(t)]: Conserved(x + sin(t))",
        "maximize := true: L := sqrt(k) - u: phi := [k' = u - k/10]: Conserved(k)",
        "states := [x, y]: L := x^3*y^2 + x*y*x'^2: Conserved(x^(1/4)*psi[1])",
        "L := x'^2/2 - abs(x): Conserved(x'^2/2 + abs(x))",
        "L := x'^2/2 - signum(x): Conserved(x'^2/2 + signum(x))",
        "L := abs(u): phi := [x'' = u]: Conserved(psi[2] + t*psi[1])",
        "L := sqrt(x'^2 + y'^2): Conserved(t*H)",
        "L := q'^4: Conserved(q')",
        "L := u^2: phi := [u]: bounds := [u = -1..1]: Conserved(u)",
        "L := m*(x'^2 + y'^2)/2 + k/sqrt(x^2 + y^2): Conserved(m*y'*(x*y' - y*x') - k*x/sqrt(x^2 + y^2))",
        BANG + "Conserved(psi[1]*u - x^2)",
        BANG + "Conserved(abs(psi[1]) - x^2)",
        "L := x^2: phi := [u]: Conserved(Int(signum(x), t))",
        "assume(s > 1): L := u^(1 - s)/(s - 1): phi := [-u]: bounds := [u >= 0]: Conserved(x + t*psi[1]^(-1/s))",
    ],
)
def test_true(text):
    assert value(text) == value("true")


@pytest.mark.parametrize(
    ("text", "rate", "where"),
    [
        (SQUARE + "Conserved(t*psi[1]*psi[2])", "psi[1]*psi[2]", "u1 = -1, u2 = -1"),
        ("L := abs(u): phi := [x'' = u]: Conserved(psi[2])", "-psi[1]", "u = 0"),
        (
            "L := sqrt((u1 - 1)^2 + u2^2) + y^2: phi := [x' = u1, y' = u2]: Conserved(psi[1]^2 + psi[2]^2)",
            "4*y*psi[2]",
            "u1 = 1, u2 = 0",
        ),
        (
            "L := sqrt(x''^2 + (y'' + g)^2): Conserved(psi[3]^2 + psi[4]^2)",
            "-2*psi[1]*psi[3] - 2*psi[2]*psi[4]",
            "= -g",
        ),
        ("L := (x*y' - y*x')/2 - (x^2 + y^2)/2: ncf := [sin(t), 0]: Conserved(x^2 + y^2)", "2*x*sin(t)", ""),
        ("L := u^4: phi := [u^2]: Conserved(t*(psi[1] - 2*u^2))", "psi[1]", "u = 0"),
        ("L := x: phi := [x' = 1, y' = y*u]: Conserved(psi[2])", "-u*psi[2]", "y = 0"),
        ("L := u^2: phi := [u]: Conserved(sqrt(x^2) - x)", "-2*u", "signum(x) = -1"),
        ("L := abs(u*x): phi := [u - 1]: Conserved(x + t)", "u", "x = 0"),
        ("L := x'^2/2 - abs(x) + x/2: Conserved(psi + Int(signum(x) - 1/2, t))", "-1/2", "x = 0"),
        (
            "L := u1^4: phi := [x' = u1^2, y' = cos(2*u2)]: bounds := [u1 >= 0]: Conserved(x - t*psi[1]/2)",
            "-psi[1]/2",
            "u1 = 0",
        ),
        (
            "L := u1^2: phi := [x' = u1*cos(u2), y' = u1*sin(u2)]: bounds := [u1 = 0..1]: Conserved(x)",
            "cos(u2)",
            "u1 = 1",
        ),
        ("L := 1: phi := [x' = cos(u), y' = sin(u)]: bounds := [u = 0..5]: Conserved(x)", "cos(u)", ""),
    ],
)
def test_false_with_the_extremals_that_show_it(text, rate, where):
    assert value(text) == value(f"false, rate = {rate}")
    assert where in warnings(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("L := u^2/2: phi := [v' = u - v/abs(v)]: Conserved(psi[1])", "may jump at a step in v"),
        ("L := x'^2/2 - x*abs(t - 1)/(t - 1): Conserved(H)", "may jump at a step in t"),
        ("L := u^2: phi := [u]: Conserved(signum(x))", "may jump at a step in x"),
        ("L := (u^2 - 1)^2: phi := [u]: Conserved(u)", "u may jump"),
        ("L := x: phi := [u]: bounds := [u = -1..1]: Conserved(u)", "u may jump"),
        ("L := x: phi := [x'' = u]: bounds := [u = -1..1]: Conserved(x' - t*u)", "u may jump"),
        ("L := u^2 + 1/u^2: phi := [u]: Conserved(u)", "u may jump"),
        ("L := 1: phi := [x' = cos(u) - y, y' = x + sin(u)]: bounds := [u = -Pi..Pi]: Conserved(u - t)", "u may jump"),
        ("L := u^2*(arctan(t) + arctan(1/t) + Pi/2): phi := [1]: Conserved(Int(u, t))", "cannot solve"),
        ("L := u^(1 - s)/(s - 1): phi := [-u]: bounds := [u >= 0]: Conserved(x + t*psi[1]^(-1/s))", "no extremal"),
        ("L := abs(u) + (u^2 - 1)^2: phi := [u]: Conserved(Int((psi[1] - 4*u*(u^2 - 1))^2 - 1, t))", "no extremal"),
        ("L := V(x): phi := [u]: Conserved(sin(x) + t)", "cannot solve"),
    ],
)
def test_undecided_with_the_reason(text, reason):
    assert value(text) == value("undecided")
    assert reason in warnings(text)


def test_a_minimum_of_h_refutes_nothing():
    """Only u = -1 and u = 1 maximise H. The stationary control varies, but it is the minimum."""
    assert value("L := x - u^2: phi := [u]: bounds := [u = -1..1]: Conserved(u^2)") == value("undecided")


def test_true_names_what_it_assumes():
    assert "<> 0" in warnings("L := (x'^2 - x^2)/2: Conserved(arctan(x/x') - t)")


def test_without_extremals_there_is_no_verdict():
    with pytest.raises(ocsym.InputError, match="no normal extremals"):
        value("L := u: phi := [x]: Conserved(x)")


@pytest.mark.parametrize(
    ("cost", "high", "best"),
    [
        ("min(u^2, 10^6*abs(u - 1/3) - 1)", "1", "1/3"),
        ("u^2*(u - 700)^2 - u^2 - 2*(u - 700)^2*u/10^6", "700", "700"),
        ("-u^2/10^60", "2", "2"),
    ],
)
def test_a_control_that_is_only_locally_best_refutes_nothing(cost, high, best):
    text = f"L := {cost}: phi := [1]: controls := [u]: bounds := [u = -1..{high}]: Conserved(Int(u - {best}, t))"
    assert value(text) in (value("true"), value("undecided"))


def test_the_end_of_a_symbolic_power_is_assumed_away():
    assert "u > 0" in warnings("assume(a > 1): L := u^a + x: phi := [u]: Conserved(a*u^(a - 1) - t)")


@pytest.mark.parametrize(("cost", "tip"), [("(x^2 + t^2*x^4)^(3/2)", "x"), ("sqrt(x^2 + u1^2)", "u1^2 + x^2")])
def test_an_arc_on_which_a_radicand_stays_zero_is_found_or_assumed_away(cost, tip):
    """Such an arc is singular, and there u2 is not at a bound."""
    text = f"L := {cost}: phi := [u2]: bounds := [u2 = -1..1]: Conserved(Int(u2^2 - 1, t))"
    assert value(text) != value("true") or (tip in warnings(text) and "<> 0" in warnings(text))


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2 - ln(u^2): phi := [u]: Conserved(u)",
        "L := u^2 - ln(u^2): phi := [u]: bounds := [u = -2..2]: Conserved(x - t*u)",
        "L := u^2 - ln(u^2 - 1): phi := [u]: Conserved(u)",
        "L := u1^2 + u2^2 - ln(u1*u2): phi := [u1, u2]: Conserved(u1)",
    ],
)
def test_a_control_may_jump_over_a_gap_in_its_domain(text):
    assert value(text) == value("undecided")


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("L := (x - sin(t))^2: phi := [u]: Conserved(u - cos(t))", "true"),
        ("L := (x^2 - t^2)^2: phi := [u]: Conserved(u)", "undecided"),
        ("L := -u: phi := [x*(1 - x) - u]: Conserved(u)", "undecided"),
    ],
)
def test_no_assumption_rules_out_every_singular_arc(text, verdict):
    assert value(text) == value(verdict) and "assumed" not in warnings(text)


@pytest.mark.parametrize("formula", ["H(t)", "x' - x'(0)*cos(t) + x(0)*sin(t)", "t*(H - H(0))", "x(t + 2*Pi) - x"])
def test_a_variable_at_another_time_is_never_refuted(formula):
    text = f"L := x'^2 - x^2: Conserved({formula})"
    assert str(value(text)) == "undecided"
    assert "unrelated to the motion" in warnings(text)


def test_the_stiffnesses_at_an_equilibrium_differ():
    text = "L := x'^2 + y'^2 - D[1,1](V)(0, 0)*x^2 - D[2,2](V)(0, 0)*y^2"
    assert str(value(f"{text}: Conserved(x*y' - y*x')")[0]) == "false"
    assert ocsym.analyze(ocsym.parse(text)).completeness.bound == 5


@pytest.mark.parametrize(
    "problem", ["L := abs(t - 1)*u^2/2: phi := [(t - 1)*u]", "L := abs(y)*u^2: phi := [x' = y*u, y' = 1]"]
)
def test_a_control_can_jump_where_its_weight_vanishes(problem):
    text = f"{problem}: Conserved(u)"
    assert value(text) != value("true") or "<> 0" in warnings(text)
