"""Poisson brackets and integrability."""

from itertools import combinations

import pytest
import sympy as sp
from catalogue import named
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle
from worksheets import value

import ocsym
from ocsym.analysis.bracket import poisson_bracket

HEISENBERG = ocsym.load(named("heisenberg"))
MONOMIALS = st.lists(
    st.sampled_from([*HEISENBERG.states, *HEISENBERG.costates, HEISENBERG.time]), min_size=1, max_size=3
)
POLYNOMIALS = st.lists(MONOMIALS.map(sp.prod), min_size=1, max_size=3).map(sum)


@settings(max_examples=15)
@given(POLYNOMIALS, POLYNOMIALS, POLYNOMIALS)
def test_brackets_are_antisymmetric_and_obey_jacobi(f, g, h):
    def bracket(a, b):
        return poisson_bracket(HEISENBERG, a, b)

    assert sp.expand(bracket(f, g) + bracket(g, f)) == 0
    assert sp.expand(sum(bracket(a, bracket(b, c)) for a, b, c in ((f, g, h), (g, h, f), (h, f, g)))) == 0


@pytest.mark.parametrize(("name", "degree"), [("cartan", 1), ("harmonic_oscillator", 1), ("sphere", 1), ("kepler", 2)])
def test_a_complete_algebra_closes_on_the_table(name, degree):
    report = ocsym.analyze(problem := ocsym.load(named(name)), degree)
    oracle, table = Oracle(problem), report.structure.brackets
    laws = [law.expression for law in report.laws]

    def slope(law, v):
        """On the extremals H is a function of x and psi, whose derivatives are those at a fixed control."""
        return law.diff(v) + law.diff(oracle.H) * oracle.h.diff(v)

    differences = [
        sum(slope(f, x) * slope(g, p) - slope(f, p) * slope(g, x) for x, p in zip(problem.states, problem.costates))
        - table[i, j].subs(dict(zip(report.structure.labels, laws)))
        for (i, f), (j, g) in combinations(enumerate(laws), 2)
    ]
    assert any(table.values()) and oracle.vanish(differences)


@pytest.mark.parametrize(
    ("name", "degree", "expected"),
    [
        ("heisenberg", 1, (4, 2, True)),
        ("engel", 1, (5, 2, True)),
        ("cartan", 1, (7, 4, True)),
        ("nilpotent_2358", 1, (10, 6, False)),
        ("sawada_kotera", 1, (1, 0, False)),
        ("sawada_kotera", 2, (2, 0, True)),
    ],
)
def test_integrability(name, degree, expected):
    found = ocsym.analyze(ocsym.load(named(name)), degree).structure.integrability
    assert (found.laws, found.rank, found.established) == expected
    assert found.established or str(found).endswith(
        f"{found.commuting} in involution, of the {found.states} needed; not established"
    )


def test_what_does_not_apply_is_left_out():
    forced = ocsym.analyze(ocsym.load(named("quadratic_drag")))
    assert forced.structure is None and "do not apply" in " ".join(forced.notes)
    assert ocsym.analyze(ocsym.load(named("higher_order"))).structure.integrability is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Conserved(x'^2 + x^2)", "true"),
        ("Conserved(psi[1])", "false, rate = -x"),
        ("Conserved(psi + Int(x, t))", "true"),
        ("Conserved(Noether(point, noabn))", "true"),
        ("ncf := [-x']: Conserved(H)", "false, rate = -x'^2"),
        ("ncf := [-x']: Conserved(Noether(noabn))", "true"),
        ("Bracket(x, psi)", "1"),
        ("Bracket(psi, H)", "-x"),
        ("Analyze(): Bracket(I[2], I[3])", "1"),
    ],
)
def test_the_users_own_guesses(text, expected):
    assert value(f"L := (x'^2 - x^2)/2: {text}") == value(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L := exp(q'): Conserved(q - t*q'), Conserved(q - t*ln(psi))", "true, true"),
        ("L := y*sqrt(1 + y'^2): Conserved(y/sqrt(1 + y'^2))", "true"),
        ("L := 1: phi := [x' = cos(u), y' = sin(u)]: Conserved(u)", "true"),
        ("L := q'^4 - q: Conserved(q')", "false, rate = -1/(12*q'^2)"),
        ("L := m*q'^2/2: Bracket(q, q')", "1/m"),
    ],
)
def test_a_guess_may_hold_a_control_that_is_never_solved_for(text, expected):
    assert value(text) == value(expected)


def test_brackets_give_a_law_that_the_ansatz_lacks():
    report = ocsym.analyze(problem := ocsym.parse("L := (x + y)*(x'^2/x + y'^2/y) + k/(x + y)"), 2)
    assert (report.searches[0].new, report.searches[0].complete) == (2, True) and Oracle(problem).conserves(
        *report.laws
    )


def test_a_law_is_not_free_of_time_if_its_h_is_not():
    assert ocsym.analyze(ocsym.parse("L := x'^2 - cos(x - t)")).structure.integrability.laws == 0


@pytest.mark.parametrize(
    ("text", "is_exact"),
    [("L := sin(x); phi := [u]", False), ("L := x*y; phi := [x' = u, y' = u*y]", False), ("L := x'^2", True)],
)
def test_independence_is_an_upper_bound_where_the_extremals_are_not_known(text, is_exact):
    report = ocsym.analyze(ocsym.parse(text))
    assert report.structure.is_exact == is_exact != ("laws: at most" in str(report))


@pytest.mark.parametrize(("L", "has_none"), [("x", True), ("t*x", True), ("x^2", False), ("t*u + x", False)])
def test_a_problem_without_normal_extremals_says_so(L, has_none):
    notes = ocsym.analyze(ocsym.parse(f"L := {L}; phi := [u]")).notes
    assert any("no normal extremals" in note for note in notes) == has_none


@pytest.mark.parametrize(
    ("lagrangian", "combination"),
    [
        ("(r'^2 + r^2*theta'^2)/2 - W(theta)/r^2", "psi[2]^2 + 2*W(theta)"),
        ("(x'^2 + y'^2)/2 - a*x^2 - b*y^2", "psi[1]^2 + 2*a*x^2"),
    ],
)
def test_a_law_free_of_time_may_be_a_polynomial_in_laws_that_are_not(lagrangian, combination):
    verdict = ocsym.analyze(ocsym.parse(f"L := {lagrangian};")).structure.integrability
    assert verdict.established and [*verdict.combinations] == [value(combination)]


def test_three_masses_are_integrable_through_the_roots_of_a_cubic():
    report = ocsym.analyze(ocsym.parse("L := x'^2 + y'^2 + z'^2 - x^2 - (x - y)^2 - (y - z)^2;"))
    assert (report.structure.integrability.laws, report.structure.integrability.rank) == (3, 0)


@pytest.mark.parametrize(("name", "degree", "count"), [("cartan", 4, 494), ("nilpotent_2358", 3, 363)])
def test_a_left_invariant_problem_is_counted_at_higher_degrees(name, degree, count):
    report = ocsym.analyze(ocsym.load(named(name)), degree)
    assert all(search.complete and not search.new for search in report.searches)
    assert f"there are {count} laws" in report.searches[-1].statement
    verdict = report.structure.integrability
    assert verdict.settled == degree and ("no further law" in str(verdict)) != verdict.established
