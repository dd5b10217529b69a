"""The dimension does not depend on how a problem is written, and no more is claimed than was shown."""

from dataclasses import replace

import pytest
import sympy as sp
from catalogue import named
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle
from sympy.core.function import AppliedUndef

import ocsym

SMALL = st.sampled_from(["heisenberg", "double_integrator", "martinet", "engel", "hyperbolic_plane", "henon_heiles"])
WHOLE = st.integers(-3, 3).filter(bool)


def changed(problem, phi, rules):
    return replace(problem, L=problem.L.xreplace(rules), phi=[f.xreplace(rules) for f in phi])


def assert_same_dimension(problem, other):
    before, after = ocsym.analyze(problem).completeness, ocsym.analyze(other)
    assert after.completeness == before and before.found == before.bound
    assert Oracle(other).conserves(*after.laws)


@settings(max_examples=10)
@given(SMALL, WHOLE, WHOLE, st.integers(1, 2))
def test_a_change_of_coordinates_keeps_the_dimension(name, a, b, k):
    problem = ocsym.load(named(name))
    (x, y, *_), (f, g, *rest) = problem.states, problem.phi
    assert_same_dimension(
        problem, changed(problem, [a * f + b * k * y ** (k - 1) * g, g, *rest], {x: (x - b * y**k) / a})
    )


@settings(max_examples=8)
@given(SMALL, WHOLE, WHOLE, st.integers(0, 1))
def test_a_feedback_keeps_the_dimension(name, a, b, k):
    problem = ocsym.load(named(name))
    u = problem.controls[0]
    assert_same_dimension(problem, changed(problem, problem.phi, {u: a * u + b * problem.states[k] ** 2}))


@settings(max_examples=8)
@given(SMALL, WHOLE, st.integers(0, 2), st.integers(0, 1))
def test_a_total_derivative_keeps_the_dimension(name, a, j, k):
    problem = ocsym.load(named(name))
    S = a * problem.states[0] ** j * problem.states[1] * problem.time**k
    rate = S.diff(problem.time) + sum(S.diff(x) * f for x, f in zip(problem.states, problem.phi))
    assert_same_dimension(problem, replace(problem, L=problem.L + rate))


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("L := (r'^2 + r^2*(th'^2 + sin(th)^2*phi'^2))/2", 12),
        ("L := q'^2/cos(q)^4", 5),
        ("L := q'^2/cosh(q)^4", 5),
        ("L := q'^2/(1 - q^2)", 5),
        ("L := diff(f(q), q)^2*q'^2", 5),
        ("L := x'^2 + y'^2 + (x*x' + y*y')^2/(1 - x^2 - y^2)", 4),
        ("L := (x'^2 + y'^2 + z'^2)/2 + g*z*(x*y' - y*x')/((x^2 + y^2)*sqrt(x^2 + y^2 + z^2))", 6),
        ("L := (s^2 + q^2)*(s'^2 + q'^2)/2", 8),
        ("L := ((x' - W*y)^2 + (y' + W*x)^2)/2", 8),
        ("L := (x'^2 + y'^2)/(1 - x^2 - y^2)^2", 4),
        ("L := -m*sqrt(1 - x'^2) + E*x", 3),
        ("time := s; L := (-cosh(r)^2*t'^2 + r'^2 + sinh(r)^2*phi'^2)/2", 7),
        ("L := u1^2 + u2^2; phi := [r' = u1, th' = u2/r, z' = r*u2/2]", 6),
        ("L := exp(-r*t)*(I + I^2/(2*K) - A*K); phi := [K' = I - d*K]; controls := [I]", 5),
        ("L := u^2; phi := [t*x + sqrt(t)*u]", 5),
        ("L := u1^2 + u2^2; phi := [x' = u1 - t*y, y' = u2 + t*x]", 8),
        ("L := x'^2 - x^2/t^4", 5),
        ("L := (1 - r^2)*s'^2 - r'^2/(1 - r^2) - r^2*ph'^2", 7),
        ("L := s'^2 - s^2*(c'^2 + sinh(c)^2*ph'^2)", 12),
        ("L := (cosh(a)^2 - cos(b)^2)*(a'^2 + b'^2)", 8),
        ("L := x^2; phi := [x' = y^a*u^b, y' = u]", 3),
        ("L := x'^2 - x^2 + x*(sin(t) + sin(12*t))", 5),
        ("L := x'^2 + x*arctan(t)", 5),
        ("L := x'^2/cosh(x)^2", 5),
        ("L := exp(-t)*x'^2 - exp(t)*x^2", 5),
        ("maximize := true; L := exp(-rho*t)*ln(c); phi := [k' = (a + b*t)*k - c]; controls := [c]", 3),
    ],
)
def test_problems_whose_dimension_is_known_from_other_coordinates(text, dimension):
    report = ocsym.analyze(problem := ocsym.parse(text))
    assert (report.completeness.found, report.completeness.bound) == (dimension, dimension)
    assert not any(law.expression.atoms(AppliedUndef) - problem.L.atoms(AppliedUndef) for law in report.laws)
    assert Oracle(problem).rank([law.expression for law in report.laws]) == dimension + 1
    assert Oracle(problem).conserves(*report.laws)


@pytest.mark.parametrize(
    ("text", "found", "bound", "words"),
    [
        ("L := u^2 + t*x1^2; phi := [x2, x3, x4, u]", 0, 8, "too large"),
        ("L := abs(u) + u^2; phi := [u]", None, None, "not smooth"),
        ("L := abs(u); phi := [u]", None, "infinite", "not smooth"),
        ("L := x^2; phi := [x' = -x]; controls := []", None, "infinite", "infinitely many"),
    ],
)
def test_an_incomplete_list_says_why(text, found, bound, words):
    report = ocsym.analyze(problem := ocsym.parse(text))
    assert report.completeness.bound == bound and words in str(report.completeness)
    assert len(report.laws) == found if found is not None else report.laws
    assert Oracle(problem).conserves(*report.laws)


def test_at_the_time_limit_the_laws_so_far_are_incomplete():
    report = ocsym.analyze(ocsym.load(named("three_bodies")), timeout=0.01)
    assert report.completeness.found != report.completeness.bound and "time limit" in str(report.completeness)


@pytest.mark.parametrize(
    ("dep", "gauge", "count"), [("D1", True, 5), ("D3", True, 4), ("D3", False, 3), ("D4", False, 3)]
)
def test_the_classes_restrict_the_point_symmetries(dep, gauge, count):
    assert len(ocsym.symmetry(ocsym.parse("L := x'^2"), dep=dep, gauge=gauge)) == count


def test_a_sign_that_is_taken_is_reported():
    report = ocsym.analyze(ocsym.parse("L := x'^2 - k*x^2"))
    assert report.assumptions == (sp.Gt(sp.Symbol("k"), 0),)


def test_a_denominator_inside_an_exponential_is_reported():
    report = ocsym.analyze(ocsym.parse("L := u^2; phi := [t^a*x + u]"))
    assert sp.Ne(sp.Symbol("a") + 1, 0) in report.assumptions


def test_a_new_root_is_real_where_the_problem_is():
    x, y = sp.symbols("x y")
    report = ocsym.analyze(ocsym.parse("L := x'^2 + y'^2 + (x*x' + y*y')^2/(1 - x^2 - y^2)"))
    assert report.assumptions == (sp.Gt(1 - x**2 - y**2, 0),)


def test_a_first_integral_with_logarithms():
    x, y = sp.symbols("x y")
    report = ocsym.analyze(ocsym.parse("L := 0; phi := [x' = x*(1 - y), y' = y*(x - 1)]; controls := []"))
    assert report.laws[0].expression == x - sp.log(x) + y - sp.log(y)


@pytest.mark.parametrize(
    ("L", "word"), [("u1^2 + u2^2", "optimal"), ("-u1^2 - u2^2", "stationary"), ("u1*u2", "stationary")]
)
def test_a_control_is_called_optimal_only_if_it_maximises(L, word):
    assert f"{word} control: u1" in str(ocsym.analyze(ocsym.parse(f"L := {L}; phi := [u1, u2]")))


def test_conjugate_radicands_give_no_constant_in_disguise():
    problem = ocsym.parse("r := sqrt(x^2 + y^2); L := x'^2 + y'^2 - (a*sqrt(r + x) + b*sqrt(r - x))/r")
    assert str(ocsym.analyze(problem).completeness) == "complete: 1 of 1"


def test_without_controls_the_energy_is_still_h():
    report = ocsym.analyze(problem := ocsym.parse("L := x^2; phi := [x' = -x]; controls := []"))
    assert problem.names.energy in [law.expression for law in report.laws]


@pytest.mark.parametrize("weight", ["sqrt(a)", "sqrt(a*b)"])
def test_a_root_of_a_parameter_does_not_hide_the_rates(weight):
    report = ocsym.analyze(problem := ocsym.parse(f"L := {weight}*u^2 + x^2; phi := [u]"))
    assert str(report.completeness) == "complete: 5 of 5" and Oracle(problem).conserves(*report.laws)


def test_a_root_that_is_one_in_disguise_is_no_error():
    assert len(ocsym.analyze(ocsym.parse("L := sqrt(1 + tan(u)^2); phi := [tan(u)]")).laws) == 3


def test_dependent_roots_at_a_higher_degree_lose_no_laws_and_give_no_new_ones():
    report = ocsym.analyze(ocsym.parse("L := u^2; phi := [x' = y, y' = z, z' = x + y + u]"), 2, timeout=600)
    assert (report.completeness.found, report.searches[0].new) == (7, 0)
