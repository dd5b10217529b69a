"""A derivative does not show a step, so no test of a shape may rest on derivatives alone."""

import pytest
import sympy as sp
from worksheets import value

import ocsym


def pmp(text):
    return ocsym.pmp(ocsym.parse(text), timeout=3600)


@pytest.mark.parametrize(
    "text",
    [
        "L := 1; phi := [x' = abs(cos(u)), y' = sin(u)]",
        "L := 1; phi := [x' = sqrt(1 - sin(u)^2), y' = sin(u)]",
        "L := signum(u - 1); phi := [x' = cos(u), y' = sin(u)]",
        "L := arcsin(sin(u)); phi := [u]; bounds := [u = -4..4]",
        "L := u^2; phi := [u]; constraints := [u + signum(u) <= x]",
    ],
)
def test_no_maximiser_and_no_concavity_is_claimed(text):
    found = pmp(text)
    assert not found.maximiser and found.sufficient is None


@pytest.mark.parametrize("step", ["signum(u)", "sqrt(u^2)/u"])
def test_a_constraint_with_a_step_is_no_bound(step):
    assert not ocsym.parse(f"L := u^2; phi := [u]; constraints := [u + {step} <= 1/2]").bounds


def test_an_end_condition_with_a_step_is_not_linear():
    assert pmp("L := u^2; phi := [u]; boundary := [x(0) = 0, x(1) - 2*signum(x(1)) = -1]").sufficient is None


def test_an_angle_with_two_best_values_may_jump():
    assert str(value("L := 1: phi := [x' = abs(cos(u)), y' = sin(u)]: Conserved(cos(u));")) != "true"


def test_a_law_in_velocities_has_no_value_where_the_velocity_sticks():
    report = ocsym.analyze(problem := ocsym.parse("L := x'^2 + abs(x') - x"))
    assert report.in_velocities(report.laws[1]).subs(problem.controls[0], 0) is sp.nan
    assert "only where x′ ≠ 0" in str(report.shown(velocities=True))
