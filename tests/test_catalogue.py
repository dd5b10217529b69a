"""Each problem of the catalogue has the laws that its comments claim, by an independent check."""

from dataclasses import replace

import pytest
import sympy as sp
from catalogue import FILES, claiming, named
from oracle import Oracle
from worksheets import value

import ocsym
from ocsym.render.plain import Plain

LAWS, HIDDEN = claiming("laws"), claiming("hidden")


def test_every_problem_states_its_number_of_laws():
    assert [path for path in FILES if path not in LAWS and path.parent.name != "paper"] == []


@pytest.mark.parametrize("path", LAWS, ids=lambda path: path.stem)
def test_point_laws(path):
    report = ocsym.analyze(problem := ocsym.load(path))
    claim, oracle, laws = LAWS[path], Oracle(problem), [law.expression for law in report.laws]
    assert str(report.completeness.bound).replace("None", "not decided") == claim
    assert report.completeness.found == len(laws) == len(report.symmetries)
    assert len(laws) == int(claim) if claim.isdigit() else len(laws) > 2
    assert oracle.conserves(*report.laws)
    assert len(laws) > 20 or oracle.rank(laws) == len(laws) + 1
    assert not any(law.has(sp.I) for law in laws)


@pytest.mark.parametrize("path", HIDDEN, ids=lambda path: path.stem)
def test_hidden_laws(path):
    new, *_, degree = HIDDEN[path].split()
    report = ocsym.analyze(problem := ocsym.load(path), int(degree))
    higher = [law for law in report.laws if law.degree > 1]
    assert len(higher) == int(new) == sum(search.new for search in report.searches)
    assert Oracle(problem).conserves(*higher[:2])
    if path.stem == "calogero_moser":  # Its count is met, and one cubic law gives the rest.
        assert report.searches[-1].complete and report.structure.generating == [*range(6)] and len(str(report)) < 5000
    if path.stem == "kerr":
        assert_the_last_law_is_carters_constant(report)


@pytest.mark.parametrize("name", ["kepler", "harmonic_oscillator", "quadratic_drag", "dubins_car", "central_potential"])
def test_a_corrupted_law_is_rejected(name):
    report = ocsym.analyze(problem := ocsym.load(named(name)))
    x, law, symmetry = problem.states[0], report.laws[-1], report.symmetries[-1]
    assert not Oracle(problem).conserves(replace(law, expression=law.expression + x**3 / 1000))
    with pytest.raises(ocsym.InputError, match="no symmetry"):
        ocsym.noether(problem, replace(symmetry, G=symmetry.G + x**3 / 1000))


@pytest.mark.parametrize(
    ("name", "degree", "text", "kind"),
    [
        ("kepler", 1, "H", "time translation"),
        ("kepler", 1, "x*psi[2] - y*psi[1]", "rotation"),
        ("kepler", 2, "x*psi[2]^2 - y*psi[1]*psi[2] - k*m*x/sqrt(x^2 + y^2)", None),
        ("harmonic_oscillator", 1, "sin(2*w*t)*(H - w^2*x^2) - w*x*cos(2*w*t)*psi[1]", None),
        ("free_particle", 1, "t*psi[1] - m*x", "boost"),
        ("free_particle", 1, "x*psi[1] - 2*t*H", "scaling"),
        ("heisenberg", 1, "psi[3]", "translation"),
        ("ak_growth", 1, "exp(a*t)*psi[1]", None),
    ],
)
def test_laws_read_like_a_textbook(name, degree, text, kind):
    report = ocsym.analyze(problem := ocsym.load(named(name)), degree)
    assert (text, kind) in [(Plain(problem)(law.expression), law.name) for law in report.laws]


def assert_the_last_law_is_carters_constant(report):
    problem = report.problem
    p = dict(zip(map(str, problem.states), problem.costates))
    carter = value(f"(1-z^2)*{p['z']}^2 + (a*(1-z^2)*{p['t']} + {p['phi']})^2/(1-z^2) - 2*a^2*z^2*H")
    span = [p["t"] ** 2, p["t"] * p["phi"], p["phi"] ** 2, report.laws[-1].expression]
    assert Oracle(problem).rank([*span, carter], {}) == Oracle(problem).rank(span, {}) == 5
    assert report.searches[0].complete and report.structure.integrability.established
