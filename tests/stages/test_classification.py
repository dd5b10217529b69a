"""The special cases of families: classical lists, planted symmetries, and what a list must say that it lacks."""

import json
import random

import pytest
import sympy as sp
from catalogue import claiming, named
from oracle import Oracle
from worksheets import value

import ocsym
from ocsym import limits
from ocsym.cli import main
from ocsym.stages.classification import tree

PATIENCE = 3600  # Seconds. No result here may depend on the speed of the machine.
CASES = claiming("cases")


def classify(text, degree=1, **options):
    return ocsym.classify(ocsym.parse(text), degree, timeout=PATIENCE, **options)


def table(result):
    """The dimension of each special case, under its values as text."""
    return {", ".join(f"{k} = {v}" for k, v in case.values.items()): case.dimension for case in result.cases[1:]}


def dimension_at(result, values):
    """The largest dimension among the cases whose conditions hold for these parameters and functions."""

    def vanishes(expr):
        for name, given in values.items():
            expr = expr.replace(sp.Function(name), given) if isinstance(given, sp.Lambda) else expr.subs(name, given)
        return sp.simplify(expr.doit()) == 0

    holding = (c for c in result.cases if all(map(vanishes, c.conditions)) and not any(map(vanishes, c.unless)))
    return max(case.dimension for case in holding)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_families_of_the_catalogue(path):
    dimensions, _, degree = CASES[path].partition(" up to degree ")
    result = ocsym.classify(ocsym.load(path), int(degree or 1), timeout=PATIENCE)
    assert result.exhaustive and ", ".join(str(case.dimension) for case in result.cases) == dimensions
    for case in result.cases[1:]:
        assert case.added and case.dimension > result.cases[case.parent].dimension
        assert case.report.problem.ncf or Oracle(case.report.problem).conserves(*case.added[:2])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L := (x'^2 + y'^2)/2 - x^n - 2*x^2*y^2 - y^4", {"n = 4": 2}),
        ("L := x'^2/2 + cos(a*x) + b*cos(x)", {"a = -1, b = -1": 5, "a = 0, b = 0": 5, "a = 1, b = -1": 5}),
        ("L := x'^2/2 - ln(x + a) + ln(x + 2)", {"a = 2": 5}),
        ("L := x'^2/2 - 1/(x^2 + a)", {"a = 0": 3}),
        ("L := x'^n*x^m", {"n = -1": 5, "n = 2": 5}),
        ("L := a^3*(q'^2/2 - exp(k*q)) - 3*a*a'^2", {"k = -sqrt(6)/2": 6, "k = sqrt(6)/2": 6, "k = 0": 8}),
        ("L := (x'^2 + y'^2)/2 - x^4 - y^4 - 2*x^2*y^2 - (a^2 + (b - 1)^2)*x^3", {"a = 0, b = 1": 2}),
        ("L := (x'^2 + y'^2)/2 - x^4 - y^4 - 2*x^2*y^2 - (a^2 + 1)*x^3", {}),
        ("L := (x'^2 + y'^2)/2 - x^4 - y^4 - 2^a*x^2*y^2", {"a = 1": 2}),
        ("L := x'^2/2 - (sqrt(a) - b)*x^4", {"b = sqrt(a)": 5}),
        ("L := x'^2/2 - sqrt(x + a^2) + sqrt(x + 4)", {"a = -2": 5, "a = 2": 5}),
        ("L := x'^2/2 - sqrt(x^2 + a^2) + sqrt(x^2 + 4)", {"a = -2": 5, "a = 2": 5}),
        ("L := x'^2/2 - a^Pi*x^4", {"a = 0": 5}),
        ("assume(n > 0); L := x'^2/2 - x^n", {"n = 1": 5, "n = 2": 5}),
        ("L := sqrt(x'^2 + y'^2)*y^n", {"n = -1": 3, "n = 0": 3}),
    ],
)
def test_atoms_that_collide_and_values_that_are_real(text, expected):
    result = classify(text)
    assert table(result) == expected and result.exhaustive


def test_a_case_inside_a_branch_that_is_not_special_itself():
    result = classify("maximize := true; L := exp(-r*t)*c^(1 - s)/(1 - s); phi := [k' = k^a - c]; controls := [c]")
    assert [dimension_at(result, {"a": 1, "r": 7, "s": s}) for s in (2, 3)] == [5, 3]
    assert {(*flaw.values.items(), flaw.kind) for flaw in result.degenerate} == {
        (("s", 0), "singular"),
        (("s", 1), "undefined"),
    }


@pytest.mark.parametrize(
    ("text", "name", "samples"),
    [
        ("L := x'^2/2 - V(x)", "V", {"x^3": 1, "2/(x + 1)^2 + 3*x^2": 1, "2/(x + 1)^2 + 3*(x + 1)^2": 3, "x^2 + x": 5}),
        ("L := (x'^2 + f(x)^2*y'^2)/2", "f", {"x^2 + 1": 2, "(x + 1)^3": 3, "sin(2*x)": 4, "cosh(x)": 4, "x": 8}),
    ],
)
def test_the_odes_tell_the_members_of_the_families(text, name, samples):
    result, x = classify(text), sp.Symbol("x")
    found = {formula: dimension_at(result, {name: sp.Lambda(x, value(formula))}) for formula in samples}
    assert found == samples and result.exhaustive


def test_a_function_of_a_formula():
    result, (a, b, c, s) = classify("L := (x'^2 + y'^2)/2 - V(x^2 + y^2)"), sp.symbols("a b c s")
    assert [case.values["V"] for case in result.cases[1:]] == [sp.Lambda(s, a / s + b * s + c), sp.Lambda(s, a * s + b)]


def test_the_powers_of_f_of_r():
    result = classify("L := 6*a*a'^2*D(f)(R) + 6*a^2*a'*R'*D(D(f))(R) + a^3*(f(R) - R*D(f)(R))")
    powers = {power.exp for case in result.cases[1:] for power in case.values["f"].atoms(sp.Pow)}
    assert {sp.Rational(3, 2), sp.Rational(7, 8)} <= powers


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_symmetry_is_found_and_no_other_value_has_more_laws(seed):
    """A central potential is spoilt by terms that vanish only at hidden values of two coefficients and an exponent."""
    dice = random.Random(seed)

    def number():
        return sp.Rational(dice.choice([-5, -3, -2, -1, 1, 2, 3, 7]), dice.choice([1, 2, 3]))

    a, b, n = number(), number(), dice.choice([3, 5, sp.Rational(5, 2)])
    first, second = dice.sample(["x^2*y", "x*y^3", "y^5", "x^3*y^2", "sin(y)", "x*exp(y)"], 2)
    central = dice.choice(["(x^2 + y^2)^2", "exp(x^2 + y^2)", "ln(x^2 + y^2)"])
    spoilers = f"(a - ({a}))*{first} + (b - ({b}) + ({number()})*(a - ({a}))^2)*{second} + x^n - x^({n})"
    text = f"L := (x'^2 + y'^2)/2 - {central} - ({spoilers})"
    result = classify(text)
    assert result.exhaustive and dimension_at(result, {"a": a, "b": b, "n": n}) > result.cases[0].dimension
    for kept in ({}, {"a": a, "b": b}, {"a": a, "n": n}):
        values = {"a": number(), "b": number(), "n": dice.choice([-2, 0, 1, 2, 4])} | kept
        report = ocsym.analyze(ocsym.parse(text, values=values), timeout=PATIENCE)
        assert report.completeness.bound == dimension_at(result, values)


def test_only_the_names_that_are_given_vary():
    result = classify("L := (x'^2 + y'^2)/2 - a*x^2 - b*y^2", vary=["b"])
    assert table(result) == {"b = a": 8} and result.generic == ("a",)


def test_a_function_of_two_variables_stays_generic():
    result = classify("L := (x'^2 + y'^2)/2 - V(x, y) - a*x")
    assert result.generic == ("V",) and "These stay generic: V." in str(result)


@pytest.mark.parametrize(("name", "cause"), [("m", "it has a, V"), ("V", "no function of one variable")])
def test_a_name_that_cannot_vary(name, cause):
    with pytest.raises(ocsym.InputError, match=cause):
        classify("L := (x'^2 + y'^2)/2 - V(x, y) - a*x", vary=[name])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("L := x'^2/2 - (sqrt(a^2 + b^2) + a)*x^4", "where b = 0, a root or a power needs the sign"),
        ("L := x'^2/2 - ln(a^2)*x^4", "needs the sign"),
        ("L := x'^2/2 - abs(x)^n", "not smooth"),
        ("L := (x'^2 + y'^2)/2 - V(x) - W(y)", "one at a time"),
        ("L := x'^2/2 - f(t)*x^3", "cannot solve this condition"),
        ("L := (x'^2 + y'^2)/2 - x^4 - y^4 - (2 + sin(a))*x^2*y^2", "sin(a) = 0"),
        ("L := u^2; phi := [x' = u, y' = a*u]", "infinitely many"),
    ],
)
def test_what_is_not_followed_is_named(text, reason):
    result = classify(text)
    assert not result.exhaustive and reason in result.reason and "not exhaustive" in str(result)


def test_at_the_time_limit_the_cases_so_far_are_kept(monkeypatch):
    visits = iter(range(1000))

    def for_three_places(seconds, visit):
        if next(visits) >= 3:
            raise TimeoutError
        return limits.within(seconds, visit)

    monkeypatch.setattr(tree, "within", for_three_places)
    result = classify("L := x'^2/2 - x^n")
    assert len(result.cases) == 3 and len(result.open) == 2 and "time limit" in result.reason


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("pretty", "1      n = -2      3 "),
        ("plain", "n = -2  # case: 1, laws: 3"),
        ("latex", r"1 & $\displaystyle n = -2$ & 3 &"),
    ],
)
def test_the_table_in_each_format(form, expected, capsys):
    assert main(["classify", str(named("power_potential")), "--format", form, "--timeout", str(PATIENCE)]) == 0
    assert expected in capsys.readouterr().out


def test_json_has_the_conditions_the_values_and_the_reports(capsys):
    main(["classify", str(named("varying_cubic_force")), "--format", "json", "--timeout", str(PATIENCE)])
    result = json.loads(capsys.readouterr().out)
    assert (result["schema"], result["exhaustive"], result["cases"][0]["conditions"]) == (1, True, [])
    last = result["cases"][-1]
    assert (last["conditions"], last["values"], last["added"]) == (["D(f)(t)"], {"f": "t -> a"}, ["H"])
    assert last["report"]["completeness"]["found"] == 1


def test_in_the_language_and_in_a_notebook():
    assert len(value("L := m*x'^2/2 - x^n: Classify([n], degree = 1)").cases) == 5
    assert r"| 1 | $\displaystyle n = -2$ | 3 |" in classify("L := x'^2/2 - x^n")._repr_markdown_()
