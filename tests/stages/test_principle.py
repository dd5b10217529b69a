"""The maximum principle against textbook solutions, and each maximiser against a search over the control set."""

import json
import math
import random

import pytest
import sympy as sp
from catalogue import named
from worksheets import value

import ocsym
from ocsym.cli import main
from ocsym.render.plain import Plain
from ocsym.stages.principle.admissible import maximiser

PATIENCE = 3600  # Seconds. No result here may depend on the speed of the machine.
GODDARD = (
    "maximize := true; terminal := h; phi := [h' = v, v' = (u - k*v^2*exp(-b*h))/m - g, m' = -u/c];"
    "bounds := [u = 0..U]; boundary := [h(0) = 0, v(0) = 0, m(0) = m0, m(tf) = m1]"
)
RAMSEY = "maximize := true; L := exp(-r*t)*c^(1 - s)/(1 - s); phi := [k' = k^a - d*k - c]; controls := [c];"


def pmp(text):
    found = ocsym.pmp(ocsym.parse(text), timeout=PATIENCE)
    assert not found.omitted
    return found


def written(found, formulas):
    return ", ".join(map(Plain(found.problem), formulas))


def same(a, text, **values):
    return sp.simplify((a - value(text)).subs(values)) == 0


@pytest.mark.parametrize(
    ("text", "formulas", "provided"),
    [
        ("L := u^2/2; phi := [u]; bounds := [u = -1..1]", "max(-1, min(1, psi[1]))", ""),
        ("L := 1; phi := [x'' = u]; bounds := [u = -2..2]", "2*signum(psi[2])", ""),
        ("L := abs(u); phi := [u]; bounds := [u = -1..1]", "piecewise(psi[1] < -1, -1, psi[1] < 1, 0, 1)", ""),
        ("L := -u^2; phi := [u]; bounds := [u = 0..1]", "piecewise(psi[1] < -1, 0, 1)", ""),
        ("L := u; phi := [u]; bounds := [u >= 0]", "0", "1 - psi[1]"),
        ("L := -ln(u); phi := [-u]; bounds := [u = 0..2]", "piecewise(psi[1] > 1/2, 1/psi[1], 2)", ""),
        ("L := -sqrt(u); phi := [-u]; bounds := [u >= 0]", "1/(4*psi[1]^2)", "psi[1]"),
        ("L := m*u^2/2; phi := [u]; bounds := [u >= 0]", "max(0, psi[1]/m)", "m"),
        ("L := 1; phi := [x' = cos(u) + y, y' = sin(u)]", "arctan(psi[2], psi[1])", ""),
        ("L := -ln(u - 1); phi := [-u]; bounds := [u >= 0]", "1 + 1/psi[1]", "psi[1]"),
        ("L := u^3; phi := [u]; bounds := [u = -1..1]", "", ""),
    ],
)
def test_maximisers(text, formulas, provided):
    found = pmp(text)
    assert (written(found, found.maximiser.values()), written(found, found.maximiser_provided)) == (formulas, provided)
    assert ("No formula was found" in str(found)) == (not formulas)


def random_problem(dice):
    def number():
        return f"({dice.choice([-3, -2, -1, 1, 2, 3])}/{dice.choice([1, 2])})"

    low = dice.choice([-2, -1, 0, 1])
    costs = ["u^2", "x*u^2", "abs(u)", "abs(u - 1/2)", "x*u", "exp(u)", "u^4", "0"]
    costs += ["ln(u)", "sqrt(u)", "u^(3/2)"] * (low >= 0)
    rates = ["u", "u", "x*u", "u^2", "abs(u)"]
    if dice.random() < 0.2:
        costs, rates = ["0", "cos(u)"], ["cos(u)", "sin(u)", "x*sin(u + 1)"]
    L = " + ".join(f"{number()}*{cost}" for cost in dice.sample(costs, dice.choice([1, 2])))
    high = low + dice.choice([1, 3, 7])
    return f"L := x + {L}; phi := [x' = {dice.choice(rates)}]; controls := [u]; bounds := [u = {low}..{high}]"


def test_no_admissible_control_beats_a_maximiser():
    dice, with_a_formula = random.Random(0), 0
    for _ in range(40):
        text = random_problem(dice)
        found = maximiser(problem := ocsym.parse(text))
        (u,), (x,), (psi,) = problem.controls, problem.states, problem.costates
        low, high = map(float, problem.bounds[u])
        with_a_formula += u in found.formulas
        H = sp.lambdify([u, x, psi], psi * problem.phi[0] - problem.L, [{"Absolute": abs}, "math"])
        for _ in range(6 * (u in found.formulas)):
            point = {x: sp.Float(dice.uniform(-3, 3)), psi: sp.Float(dice.uniform(-6, 6))}
            if all(e.subs(point) > 0 for e in found.provided):
                best, others = float(found.formulas[u].subs(point)), [*map(float, point.values())]
                rivals = (low + (high - low) * max(k, 1e-9) / 400 for k in range(401))
                assert low - 1e-12 <= best <= high + 1e-12, text
                assert H(best, *others) >= max(H(rival, *others) for rival in rivals) - 1e-9, text
    assert with_a_formula >= 20


def test_a_thrust_points_along_the_primer_vector():
    found = pmp("L := u; phi := [x' = u*cos(a), y' = u*sin(a)]; controls := [u, a]; bounds := [u = 0..1]")
    assert written(found, found.maximiser.values()) == (
        "piecewise(sqrt(psi[1]^2 + psi[2]^2) < 1, 0, 1), arctan(psi[2], psi[1])"
    )


def test_goddards_singular_arc():
    """On it m*g = (1 + v/c)*D. The thrust is the one that keeps that so."""
    found = pmp(GODDARD)
    (h, v, m), (u,) = found.problem.states, found.problem.controls
    arc, surface = found.singular[u], value("m*g - (1 + v/c)*k*v^2*exp(-b*h)")
    rate = sum(surface.diff(x) * f for x, f in zip((h, v, m), found.state)).subs(u, arc.control)
    on_it = {m: sp.solve(surface, m)[0]}
    assert arc.order == 1 and sp.simplify(arc.surface[-1].subs(on_it)) == 0 == sp.simplify(rate.subs(on_it))
    assert written(found, found.transversality) == "psi[1](tf) - 1, psi[2](tf), H(tf)"


@pytest.mark.parametrize(
    ("text", "order", "control", "may_be_optimal"),
    [
        ("L := x^2; phi := [u]", 1, "0", True),
        ("L := -x^2; phi := [u]", 1, "0", False),
        ("L := (x - sin(t))^2; phi := [u]", 1, "cos(t)", True),
        ("L := x^2; phi := [x'' = u]", 2, "0", True),
        ("L := x^2 + v^2; phi := [x' = v, v' = u]", 1, "x", True),
        ("L := 1; phi := [x' = cos(a), y' = sin(a) + x, a' = u]", 1, "sin(a)^2", None),
        ("L := exp(-r*t)*(c - p*x)*u; phi := [x' = g*x*(1 - x/K) - u*x]", 1, "g*(1 - x/K)", None),
    ],
)
def test_singular_arcs(text, order, control, may_be_optimal):
    (arc,) = pmp(f"{text}; bounds := [u = -1..1]").singular.values()
    assert (arc.order, arc.may_be_optimal) == (order, may_be_optimal) and same(arc.control, control)


def test_the_fastest_transfer_of_a_mass_has_no_singular_arc():
    found = pmp("L := 1; phi := [x'' = u]; bounds := [u = -1..1]; boundary := [x(0) = 1, x(tf) = 0, x'(tf) = 0]")
    assert not found.singular and "no singular arcs" in str(found)


@pytest.mark.parametrize(
    "text",
    [
        "L := -x*v; phi := [u]; controls := [u, v]; bounds := [u = 0..1, v = 0..1]",
        "L := v*(1 - x^2); phi := [u]; controls := [u, v]; bounds := [u = -1..1, v = 0..1]",
        "L := x + (v - x)^2; phi := [u]; controls := [u, v]; bounds := [u = -1..1, v = 0..1]",
        "L := max(0, t - 1)*x; phi := [u]; bounds := [u = -1..1]",
        "L := x^(3/2); phi := [u]; bounds := [u = -1..1]",
    ],
)
def test_an_arc_beside_a_bound_a_kink_or_an_end_of_the_domain_is_not_ruled_out(text):
    assert pmp(text).singular[sp.Symbol("u")].may_be_optimal is not False


def test_a_steady_state_at_which_the_control_has_no_effect():
    (steady,) = pmp("L := exp(-t/10)*(u^2 + x^2); phi := [x*u - x]").current_value.steady_states
    assert [*steady.values()] == [0, 0, 0]


def test_two_names_for_the_times_need_a_horizon():
    found = ocsym.pmp(ocsym.parse("L := u^2; phi := [u]; boundary := [x(t0) = 0, x(T) = 1]"))
    assert "horizon cannot be inferred" in found.omitted["transversality"]


def test_abnormal_extremals():
    assert pmp("L := u^2; phi := [x'' = u]").abnormal is None
    assert pmp("L := u^2; phi := [x' = u, y' = 0]; boundary := [x(0) = 0]; horizon := 0..1").abnormal is None
    martinet = pmp("L := u^2 + v^2; phi := [x' = u, y' = v, z' = y^2*u/2]; controls := [u, v]")
    line = dict(zip([*martinet.problem.costates, *sp.symbols("y u v")], [0, 0, 1, 0, 1, 0]))
    assert [e.subs(line) for e in martinet.abnormal] == [0, 0, 0, 0]


@pytest.mark.parametrize(
    ("ends", "conditions"),
    [
        ("boundary := [x(0) = 0, y(0) = 0, x(1) = 1, y(1) = 1]", ""),
        ("boundary := [x(0) = x(1), y(0) = 0]", "psi[1](1) - psi[1](0), psi[2](1)"),
        ("boundary := [x(0) = 0, y(0) = 0]; horizon := 0..1; terminal := x*y", "psi[1](1) + y(1), psi[2](1) + x(1)"),
        ("boundary := [x(0) = 0, y(0) = 0, x(1)^2 + y(1)^2 = 4]", "psi[1](1)*y(1) - psi[2](1)*x(1)"),
        ("boundary := [x(0) = 0, y(0) = 0, x(T) = 2*T, y(T) = 1]", "H(T) - 2*psi[1](T)"),
        ("boundary := [x(0) = 0, y(0) = 0, x(T) = 2*T, y(T) = 1]; unknowns := []", ""),
        ("boundary := [x(0) = 0, y(0) = 0, y(infinity) = 0]", "psi[1](infinity)*x(infinity)"),
        ("boundary := [x(0) = 0, y(0) = 0, x(infinity) + y(infinity) = 2]", "psi[1](infinity) - psi[2](infinity)"),
        ("boundary := [x(0) = 0, y(0) = 0, x(infinity) >= 1, y(infinity) = 0]", "(x(infinity) - 1)*psi[1](infinity)"),
        ("boundary := [x(-a) = 0, y(-a) = 0, y(0) = 1]; terminal := x", "psi[1](0) + 1"),
        ("assume(a < 1); boundary := [x(a) = 0, y(a) = 0, y(1) = 1]; terminal := x", "psi[1](1) + 1"),
    ],
)
def test_transversality(ends, conditions):
    found = pmp(f"L := 1 + u^2 + v^2; phi := [x' = u, y' = v]; controls := [u, v]; {ends}")
    assert written(found, found.transversality) == conditions and bool(found.assumed) == ("infinity" in ends)


def test_the_keynes_ramsey_rule_and_its_saddle():
    form = pmp(RAMSEY + "assume(a > 0, a < 1, s > 0, r > 0, d > 0)").current_value
    ((steady,), c, k) = form.steady_states, *sp.symbols("c k")
    assert same(form.euler[c], "c*(a*k^(a - 1) - d - r)/s") and form.saddles == [1]
    assert math.isclose(steady[k].subs({"a": 0.5, "d": 0.1, "r": 0.15}), 4)


def test_a_saddle_that_depends_on_the_parameters_gets_its_condition():
    text = "maximize := true; L := exp(-t/10)*(K - b*K^2/2 - I^2/2); phi := [K' = I - K]; controls := [I]"
    (saddle,) = pmp(text).current_value.saddles
    assert [saddle.subs("b", b) > 0 for b in (1, -1, -2)] == [True, True, False]


def test_a_saddle_condition_chooses_no_sign_under_a_root():
    text = "maximize := true; L := exp(-r*t)*ln(c); phi := [k' = sqrt(k) + A*k - c]; controls := [c]"
    (saddle,) = pmp(text).current_value.saddles
    assert saddle.subs({"A": sp.Rational(1, 25), "r": sp.Rational(1, 20)}) > 0


def test_an_abnormal_extremal_on_a_bound_is_not_ruled_out():
    text = "L := 1 + v^2; phi := [x' = u, y' = v]; controls := [u, v]; bounds := [u = 0..1];"
    assert pmp(text + "boundary := [x(0) = 0, y(0) = 0, x(T) = 0, y(T) = 1]").abnormal is not None


def test_two_states_are_judged_by_their_eigenvalues():
    assert pmp("L := exp(-t)*(u^2 + x^2); phi := [x'' = u]").current_value.saddles == [1]


def test_a_steady_state_without_a_formula_is_given_by_its_equations():
    form = pmp("maximize := true; L := exp(-r*t)*ln(c); phi := [k' = f(k) - c]; controls := [c]").current_value
    assert not form.steady_states and not form.is_solved and len(form.steady_conditions) == 2


@pytest.mark.parametrize(
    ("text", "theorem"),
    [
        ("L := u^2 + x^2; phi := [u + x]", "Mangasarian"),
        ("L := abs(u) + x^2; phi := [u]; bounds := [u = -1..1]", "Arrow"),
        ("L := u^2 - x^2; phi := [u]", None),
        ("L := (u^2 - 1)^2; phi := [u]", None),
        ("L := u^2; phi := [u]; terminal := -x^2; horizon := 0..2", None),
        ("L := u^2; phi := [u]; boundary := [x(0) = 0, x(1)^2 = 1]", None),
        ("L := 1 + u^2; phi := [u]; boundary := [x(0) = 0, x(tf) = 1]", None),
    ],
)
def test_sufficiency(text, theorem):
    found = pmp(text).sufficient
    assert (found and found.theorem) == theorem


def test_analyze_shows_the_maximiser_in_place_of_a_stationary_condition():
    page = str(ocsym.analyze(ocsym.load(named("minimum_time"))))
    assert "maximising control: u = signum" in page and "stationary" not in page


@pytest.mark.parametrize("form", ["pretty", "plain", "latex"])
def test_the_command(form, capsys):
    assert main(["pmp", str(named("minimum_fuel")), "--format", form]) == 0
    assert {"latex": r"\begin{cases}"}.get(form, "piecewise(") in capsys.readouterr().out


def test_json(capsys):
    main(["pmp", str(named("fuller")), "--format", "json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["schema"], found["singular"]["u"]["order"], found["current_value"]) == (1, 2, None)


@pytest.mark.parametrize(("x", "expected"), [(-2, "a"), (-1, "b"), (1, "b"), (2, "0")])
def test_piecewise_reads_back_with_its_thresholds(x, expected):
    assert value(f"eval(piecewise(x < -1, a, x <= 1, b), x = {x})") == value(expected)


@pytest.mark.parametrize("cost", ["abs(x)", "sqrt(x^2)"])
def test_transversality_is_not_claimed_at_a_kink_of_the_terminal_cost(cost):
    found = ocsym.pmp(
        ocsym.parse(f"L := u^2; phi := [u]; terminal := {cost}; boundary := [x(0) = 1/4]; horizon := 0..1")
    )
    assert [*map(str, found.kinks)] == ["x(1)"] and "signum(x(1))" in str(found)


def test_the_page_says_that_the_costates_jump_at_a_step():
    assert "the costates jump" in " ".join(str(ocsym.pmp(ocsym.parse("L := u^2 + signum(x); phi := [u]"))).split())


def test_a_free_final_time_in_the_data_is_not_called_fixed():
    page = str(ocsym.pmp(ocsym.parse("L := u^2 + tf*x; phi := [u]; boundary := [x(0) = 0, x(tf) = 1]")))
    assert "unknowns: tf" in page and "held fixed" not in page


def test_a_cost_on_the_first_state_has_its_transversality_condition():
    text = "L := u^2; phi := [u]; terminal := x(0)^2; boundary := [x(1) = 1]; horizon := 0..1"
    assert ocsym.solve(ocsym.parse(text), exact=True).objective == sp.Rational(1, 2)


def test_transversality_is_not_claimed_where_the_data_is_rough_in_an_unknown():
    ends = "unknowns := [p]; boundary := [x(0) = 0, x(1) = 2]"
    assert "transversality" in ocsym.pmp(ocsym.parse(f"L := u^2 + signum(t - p); phi := [u]; {ends}")).omitted
    assert pmp(f"L := u^2 + 3*abs(p); phi := [u + p]; {ends}").kinks == [sp.Symbol("p")]
    assert pmp("L := u^2 + signum(t - 1); phi := [u]; boundary := [x(0) = 0, x(T) = 1]").kinks == [sp.Symbol("T") - 1]


@pytest.mark.parametrize(
    ("text", "special"),
    [
        ("L := 1 + x^2; boundary := [x(0) = 0, x(T) = 0]; constraints := [Int(x, t = 0..T) = 5]", "nu[1]^2 - 4"),
        ("L := u; boundary := [x(0) = 0, x(2) = 1]; constraints := [Int(x, t = 0..2) <= 1]", "nu[1]"),
        ("L := u + p*x + p^2; unknowns := [p]; boundary := [x(0) = 0, x(2) = 1]", "p"),
    ],
)
def test_a_singular_arc_may_need_a_special_multiplier_or_unknown(text, special):
    found = pmp(f"{text}; phi := [u]; bounds := [u = -1..1]")
    (arc,) = found.singular.values()
    assert written(found, arc.surface[-1:]) == special


def test_a_steady_state_may_need_a_special_multiplier():
    found = pmp("L := exp(-t)*u^2; phi := [u]; constraints := [Int(exp(-t)*x, t = 0..infinity) <= 5]")
    assert not found.current_value.is_solved and "no steady state" not in str(found)


def test_an_unknown_may_make_an_extremal_abnormal():
    assert pmp("L := u^2 + p^2; phi := [p*u]; unknowns := [p]; boundary := [x(0) = 0, x(1) = 0]").abnormal is not None


def test_no_steady_state_minimises_the_hamiltonian():
    growth = "L := exp(-t/10)*ln(c); phi := [k' = sqrt(k) - c - k/10]; controls := [c]"
    assert pmp(f"maximize := true; {growth}").current_value.steady_states
    assert not pmp(growth).current_value.steady_states


def test_an_assumption_on_a_control_says_nothing_of_its_rivals():
    text = "L := abs(u) + x^2; phi := [u]; bounds := [u = -5..5]"
    assert pmp(f"{text}; assume(u > 0)").maximiser == pmp(text).maximiser != {}


def test_what_is_optimal_only_under_an_assumption_says_so():
    page = " ".join(str(pmp("L := 1/u; phi := [u]; assume(u > 0)")).split())
    assert "only among the controls that obey" in page and "only with paths on which" in page


def test_sufficiency_needs_a_convex_domain():
    assert pmp("L := u^2 + x^4 - x^2; phi := [u]; assume(6*x^2 > 1)").sufficient is None


def test_the_costate_is_normal_to_a_sphere_also_at_its_pole():
    ends = "boundary := [x(0) = 0, y(0) = 0, z(0) = 2, x(1)^2 + y(1)^2 + z(1)^2 = 1]"
    found = pmp(f"L := x'^2 + y'^2 + z'^2; {ends}")
    at_the_pole = [e.subs({sp.Function(x)(1): a for x, a in zip("xyz", (0, 0, 1))}) for e in found.transversality]
    assert written(found, [e for e in at_the_pole if e]) == "psi[1](1), psi[2](1)"


def test_a_wall_has_no_one_multiplier_on_a_kink():
    (wall,) = pmp("L := abs(u) - x/10; phi := [u]; bounds := [u = -1..1, x >= 1]").constraints
    assert wall.control and wall.value is None


@pytest.mark.parametrize(
    "text", ["L := exp(-t)*(u^4 + x^2); phi := [u - x]", "L := exp(-t)*(u^4 + x^2); phi := [x' = y, y' = u]"]
)
def test_a_degenerate_steady_state_is_not_judged(text):
    assert pmp(text).current_value.saddles == [None]


def test_nothing_is_necessary_or_sufficient_at_minus_infinity():
    found = pmp("L := u^2; phi := [u - x]; boundary := [x(0) = 1]; horizon := -infinity..0")
    assert found.assumed == found.transversality != [] and "At minus infinity" in str(found)


@pytest.mark.parametrize("branch", ["ln(x)", "sqrt(x) - 1", "arccosh(x)"])
def test_one_branch_does_not_limit_the_domain_of_another(branch):
    cost = f"piecewise(x > 1, {branch}, x - 1)"
    assert pmp(f"L := u^2 + {cost}; phi := [x*u]").abnormal is not None
    assert value(f"eval({cost}, x = 0)") == -1 and value(f"eval({cost}, x = 4)") == value(f"eval({branch}, x = 4)")


@pytest.mark.parametrize(
    ("cost", "bounds", "control"), [("u2^2", "1/2..1", None), ("-u2^2", "-1..1", None), ("u2^2", "-1..1", 0)]
)
def test_a_singular_control_needs_the_others_to_be_stationary(cost, bounds, control):
    (arc,) = pmp(f"L := x^2 + {cost}; phi := [u1 + u2]; bounds := [u1 = -1..1, u2 = {bounds}]").singular.values()
    assert arc.control == control


def test_a_theorem_that_needs_opposite_signs_is_not_named():
    assert (
        pmp("L := x*(w + 1); phi := [x' = u, y' = w^2]; controls := [u, w]; bounds := [u = -1..1]").sufficient is None
    )


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        (
            "L := -exp(-p*t)*(ln(c) - h^2/2); phi := [k' = r*k + w*h - c]; controls := [c, h]",
            {"c": "(r - p)*c", "h": "(p - r)*h"},
        ),
        ("L := exp(-t)*(x^2 + u1^2 + u2^2); phi := [u1 + u2]", {"u1": "x + u1", "u2": "x + u1"}),
        (
            "L := exp(-t)*(x^2 + u^2 + y^2 + (v + w)^2); phi := [x' = u, y' = v, z' = w]; controls := [u, v, w]",
            {"u": "x + u"},
        ),
    ],
    ids=["labour", "two instruments", "a singular Hessian"],
)
def test_euler_equations_with_several_controls(text, rates):
    form = pmp(text).current_value
    on_the_extremals = sp.solve(form.stationary, [*form.costates, *map(sp.Symbol, [*rates][1:])], dict=True)[0]
    assert {u.name for u in form.euler} == {*rates}
    assert all(sp.simplify((rate - value(rates[u.name])).subs(on_the_extremals)) == 0 for u, rate in form.euler.items())


def test_a_moving_constraint_leaves_no_steady_state():
    growth = "L := -exp(-t/10)*ln(c); phi := [k' = sqrt(k) - c]; controls := [c]"
    assert not pmp(f"{growth}; constraints := [c <= 5*exp(-t)]").current_value.steady_states
