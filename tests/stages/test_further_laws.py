"""Essential laws, laws over invariants, first integrals under a force, and the law of a scaling."""

import json

import pytest
import sympy as sp
from oracle import Oracle
from worksheets import value

import ocsym

MINISUPERSPACE = "L := 2*a*N + 4*b*a'*b'/N + 2*a*b'^2/N;"


def counts(completeness):
    return completeness.found, completeness.bound


@pytest.mark.parametrize(
    ("text", "essential"),
    [
        ("L := sqrt(x'^2 + y'^2)/y", 3),
        ("L := sqrt(x'^2 + y'^2 + z'^2)", 6),
        ("L := sqrt(a'^2 + sin(a)^2*b'^2)", 3),
        ("L := sqrt((x'^2 + y'^2)*(E - V(x)))", 1),
        ("states := [N, x, y]; L := (x'^2 + y'^2)/N - N*x", 1),
    ],
)
def test_where_h_vanishes_only_the_essential_laws_are_listed(text, essential):
    report = ocsym.analyze(problem := ocsym.parse(text))
    assert counts(report.completeness.essential) == (essential, essential)
    assert counts(report.completeness) == (essential + 1, "infinite")
    assert report.vanishing == (report.laws[0].expression,) == (sp.Symbol("H"),)
    assert Oracle(problem).conserves(*report.laws)
    assert Oracle(problem).rank([law.expression for law in report.laws[1:]], {}) == essential + 1


@pytest.mark.parametrize(
    ("text", "zeros"),
    [
        ("L := sqrt(x'^2 + y'^2) + 1", "H + 1"),
        ("L := (x'^2 + y'^2)/n + n + 1; controls := [n]", "H + 1"),
        ("L := u1^2 + p*u2; phi := [u1, u2]", "psi[2] - p"),
        ("maximize := true; L := ln(c) - p*u; phi := [k' = -c, z' = u]; controls := [c, u]", "psi[2] - p"),
        ("L := u; phi := [u]", "H, psi[1] - 1"),
        ("L := u*x^2 + 1; phi := [u]", "H + 1, psi[1] - x^2"),
    ],
)
def test_what_is_said_to_be_zero_keeps_its_constant(text, zeros):
    said = {str(zero) for zero in ocsym.analyze(ocsym.parse(text)).vanishing}
    assert said == {str(zero) for zero in map(value, zeros.split(","))}


def test_a_lapse_gives_the_same_laws_as_a_state_and_as_a_control():
    as_state, as_control = (
        ocsym.analyze(ocsym.parse(f"{role}; {MINISUPERSPACE}")) for role in ("states := [a, b, N]", "controls := [N]")
    )
    of_the_lapse = as_state.problem.costates[2]
    assert [law.expression.subs(of_the_lapse, 0) for law in as_state.laws] == [
        law.expression for law in as_control.laws
    ]
    assert as_state.completeness == as_control.completeness and counts(as_state.completeness.essential) == (3, 3)


def test_the_papers_command_keeps_every_reparametrisation():
    assert len(ocsym.symmetry(ocsym.parse("L := sqrt(x'^2 + y'^2)/y"))) > 10


@pytest.mark.parametrize(
    ("text", "invariants", "others"),
    [
        ("L := u^2; phi := [x' = u, y' = u]", 1, 6),
        ("L := u^2; phi := [x' = u, y' = x*u, z' = -z]", 2, 7),
        ("L := 0*x; phi := [x' = y, y' = -x]; controls := []", 2, 2),
    ],
)
def test_where_any_function_of_a_law_is_one_the_generators_are_listed(text, invariants, others):
    report = ocsym.analyze(problem := ocsym.parse(text))
    has_momenta = [law.expression.has(*problem.costates, problem.names.energy) for law in report.laws]
    assert has_momenta == [False] * invariants + [True] * others
    assert report.completeness.bound == "infinite" and "every law comes from" in report.completeness.reason
    assert Oracle(problem).conserves(*report.laws)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("L := (x'^2 - x^2)/2; ncf := [-c*x']", 5),
        ("L := x'^2/2 + g*x; ncf := [-k*x'^2]", 5),
        ("L := x'^2/2; ncf := [-f(x)*x'^2]", 5),
        ("L := x'^2/2; ncf := [F(t)]", 5),
        ("maximize := true; L := -(x'^2 - x^2)/2; ncf := [-x' + cos(2*t)]", 5),
        ("L := (x'^2 + y'^2)/2 + 1/sqrt(x^2 + y^2); ncf := [-c*x', -c*y']", 1),
        ("L := (x'^2 + y'^2 - x^2 - (x - y)^2)/2; ncf := [-x', 0]", 4),
        ("L := (x'^2 - x^2)/2; ncf := [m*(1 - x^2)*x']", 0),
        ("L := u^2/2; phi := [u]; bounds := [u = -1..1]; ncf := [-u]", 1),
    ],
)
def test_first_integrals_under_a_force(text, number):
    integrals = ocsym.analyze(problem := ocsym.parse(text)).first_integrals
    assert counts(integrals.completeness) == (number, number) and not any(law.integrand for law in integrals.laws)
    assert not number or Oracle(problem).conserves(*integrals.laws)
    assert Oracle(problem).rank([law.expression for law in integrals.laws] or [sp.S.One], {}) == number + 1


@pytest.mark.parametrize(
    "text",
    ["L := x'^2/2; ncf := [-signum(x')]", "L := u^2; phi := [u^2]; bounds := [u = -1..1]; ncf := [u]"],
    ids=["dry friction", "two controls with one velocity"],
)
def test_first_integrals_are_not_counted_where_the_force_is_not_known_on_every_face(text):
    integrals = ocsym.analyze(ocsym.parse(text)).first_integrals
    assert counts(integrals.completeness) == (0, None)


def test_first_integrals_come_first_and_can_be_tested(ocsym_command):
    text = "L := (x'^2 - x^2)/2: ncf := [-c*x']: "
    page = ocsym_command("analyze", "-", "--format", "plain", stdin=text)[1]
    assert page.index("J[3] = exp(c*t)*(c*x*psi[1] + 2*H)") < page.index("I[1] = H + Int(")
    assert value(text + "Analyze(): Conserved(J[1]), Conserved(S)") == value("true, true")


@pytest.mark.parametrize(
    ("text", "law", "multiple"),
    [
        ("L := (x'^2 + y'^2)/2 + 1/sqrt(x^2 + y^2)", "2*x*psi[1] + 2*y*psi[2] - 3*t*H", -1),
        ("L := x^2; phi := [x'' = u]; bounds := [u = -1..1]", "2*x*psi[1] + x_t*psi[2] - t*H", -5),
        ("maximize := true; controls := [c]; L := exp(-r*t)*W(c); phi := [k' = f(k) - c]", "H", "r"),
        ("L := (x'^2 - x^2)/2; ncf := [-c*x']", "x*psi[1] + c*x^2/2", -2),
    ],
    ids=["virial", "Fuller", "Weitzman", "damped"],
)
def test_the_law_of_a_scaling(text, law, multiple):
    scaling = ocsym.analyze(problem := ocsym.parse(text)).scaling
    assert sp.expand(scaling.expression - value(law)) == 0
    assert sp.expand(scaling.integrand - value(str(multiple)) * problem.L) == 0
    assert Oracle(problem).conserves(scaling)


@pytest.mark.parametrize(
    "text",
    [
        "L := x'^2/2 + cos(x)",
        "L := 1; phi := [x'' = u]; bounds := [u = -1..1]",
        "L := x*u; phi := [u, u^2 + x1]; states := [x, x1]",
    ],
    ids=["none", "minimum time", "a total derivative"],
)
def test_no_scaling_is_shown_where_there_is_none_worth_it(text):
    assert ocsym.analyze(ocsym.parse(text)).scaling is None


def test_json_has_the_further_laws(ocsym_command):
    def report(text):
        return json.loads(ocsym_command("analyze", "-", "--format", "json", stdin=text)[1])

    plain, length, damped = map(report, ["L := x'^2 + cos(x)", "L := sqrt(x'^2 + y'^2)", "L := x'^2/2; ncf := [-x']"])
    assert (plain["functions"], plain["first_integrals"], plain["scaling"], plain["vanishing"]) == ([], None, None, [])
    assert plain["completeness"] == {"found": 1, "bound": 1, "reason": "", "searched": ""}
    assert length["completeness"]["essential"] == {"found": 3, "bound": 3, "reason": "", "searched": ""} and length[
        "vanishing"
    ] == ["H"]
    assert "exp(t)*psi[1]" in [law["expression"] for law in damped["first_integrals"]["laws"]]
    assert damped["first_integrals"]["completeness"]["bound"] == 5 and damped["scaling"]["integrand"] == "x_t^2"


def test_a_scaling_with_many_phases_does_not_swell():
    wave = "sin(2*Pi*(t - 0.1234567891) + {})"
    text = f"L := u^2/2 + x*{wave.format('arctan(2)')}; phi := [x' = y, y' = u + {wave.format('Pi/3')}]"
    assert Oracle(problem := ocsym.parse(text)).conserves(ocsym.analyze(problem).scaling)


@pytest.mark.parametrize("role", ["controls := [n]", "states := [x, n]"])
def test_a_new_root_is_real_where_the_constraint_of_the_lapse_can_be_met(role):
    report = ocsym.analyze(ocsym.parse(f"{role}; L := x'^2/n + n*(1 - x^2)"))
    assert [str(a) for a in report.assumptions if a.rel_op == ">" and a.has(sp.Symbol("x"))] == ["1 - x**2 > 0"]


def test_a_law_in_a_half_angle_does_not_change_its_sign():
    """The swinging Atwood machine is integrable at the mass ratio 3 (Tufillaro)."""
    report = ocsym.analyze(ocsym.parse("L := 2*r'^2 + r^2*a'^2/2 - r*(3 - cos(a))"), degree=2)
    law = report.laws[-1].expression
    assert law.has(sp.sin(sp.Symbol("a") / 2)) and all(power.exp.is_Integer for power in law.atoms(sp.Pow))
