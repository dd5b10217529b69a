"""Thresholds of any size, phases in any spelling, identities among constants, and long decimals."""

import pytest
import sympy as sp

import ocsym
from ocsym.algebra.real.inequalities import in_factors, possible_signs


@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        ("L := x'^2 + x*sin(2*Pi*(t - 1/4))", 5),
        ("L := x'^2 + x*cos(2*Pi*(t - 1/3))", 5),
        ("L := x'^2 + x*(sin(t) + sin(t + Pi/3))", 5),
        ("L := u^2; phi := [x' = cos(th), y' = sin(th + arctan(3/4)), th' = u]", 4),
        ("L := x'^2/2 - ln(x - 60)", 1),
        ("L := x'^2/2 - ln(x - 10^30)", 1),
        ("L := u^2; phi := [u*sqrt(x - 100)]", 5),
        ("assume(m > 100); L := (m - 50)*u^2; phi := [u]", 5),
        ("assume(eps > 0, eps < 0.01); L := u^2; phi := [eps*u]", 5),
        ("maximize := true; controls := [c]; L := ln(c); phi := [k' = k^0.3333333333 - c]", 1),
        ("L := exp(-0.0312345678*t)*u^2; phi := [x' = exp(0.5*t)*u + x]", 5),
        ("L := f(u); phi := [g(u)*x]", 2),
    ],
)
def test_awkward_constants_change_no_count(text, dimension):
    assert str(ocsym.analyze(ocsym.parse(text)).completeness) == f"complete: {dimension} of {dimension}"


def test_laws_are_real_beyond_a_large_threshold():
    report = ocsym.analyze(ocsym.parse("L := u^2; phi := [u*sqrt(x - 100)]"))
    for law in report.laws:
        assert law.expression.subs(dict.fromkeys(law.expression.free_symbols, 104)).is_real


@pytest.mark.parametrize(
    ("slope", "cosine", "sine"),
    [
        ("tan(Pi/8)", "cos(Pi/8)", "sin(Pi/8)"),
        ("tan(Pi/7)", "cos(Pi/7)", "sin(Pi/7)"),
        ("(1 + sqrt(2))", "1", "sqrt(3 + 2*sqrt(2))"),
        ("Pi/4", "1", "(arctan(1/2) + arctan(1/3))"),
    ],
)
def test_an_identity_among_constants_gives_no_false_count(slope, cosine, sine):
    """Both terms of the potential depend on one direction, so a translation and a boost exist."""
    text = f"L := x'^2 + y'^2 - (1 + t^2)*(x + {slope}*y)^4 - t*({cosine}*x + {sine}*y)^2"
    assert ocsym.analyze(ocsym.parse(text)).completeness.bound in (2, None)


def test_a_sign_is_proved_or_left_open():
    x, y = sp.symbols("x y")
    assert possible_signs(x - 10**40) == {-1, 0, 1}
    assert possible_signs(x**2 - 2 * x * y + y**2 + sp.Rational(1, 10**40)) == {1}
    assert possible_signs(x - 50, [x - 100]) == {1}


def test_a_quotient_of_nested_roots_is_the_number_that_it_equals():
    report = ocsym.analyze(ocsym.parse("L := u^2 + (x + t*sin(Pi/8)/cos(Pi/8))^4; phi := [u]"))
    assert report.completeness.found == report.completeness.bound == 1


@pytest.mark.parametrize("angle", ["Pi/8", "3*Pi/8", "Pi/5"])
@pytest.mark.parametrize(("potential", "laws"), [("({})^2", 5), ("exp({})", 3), ("1/({})^2", 5)])
def test_a_rotation_by_nested_roots_keeps_the_count(angle, potential, laws):
    text = "L := x'^2 + y'^2 - " + potential.format(f"x*cos({angle}) + y*sin({angle})")
    completeness = ocsym.analyze(ocsym.parse(text)).completeness
    assert completeness.found == completeness.bound == laws


def test_a_long_sum_is_factored_as_sympy_would():
    a, b, c, d = sp.symbols("a b c d")
    product = (a - b + sp.exp(c) + 1) ** 2 * (a * d - 3 * b + c + 2) * (a + 5) / (7 * d)
    assert in_factors(sp.expand(product)) == product
