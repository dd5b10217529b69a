"""Constraints in the symbolic stages: which laws they leave, and what the maximum principle says of them."""

import pytest
import sympy as sp
from worksheets import results, value, warnings

import ocsym
from ocsym.render.plain import Plain

PLANE = "phi := [x' = u, y' = v]; controls := [u, v];"
SPHERE = "L := x'^2 + y'^2 + z'^2; constraints := [x^2 + y^2 + z^2 = 1];"


def laws(text, degree=1):
    report = ocsym.analyze(problem := ocsym.parse(text), degree)
    return report, [Plain(problem)(law.expression) for law in report.laws]


@pytest.mark.parametrize(
    ("text", "count", "one_of_them"),
    [
        ("L := u^2/2; phi := [q' = v, v' = u]; bounds := [q <= 0];", 3, "H"),
        ("L := x'^2 + y'^2; constraints := [x^2 + y^2 >= 1];", 2, "x*psi[2] - y*psi[1]"),
        ("L := x'^2; constraints := [x >= t];", 3, "psi[1] - H"),
        ("L := x'^2; constraints := [x^2 >= t];", 1, "x*psi[1] - 2*t*H"),
        ("L := x'^2; constraints := [x^3 >= 0];", 3, "x*psi[1] - 2*t*H"),
        ("L := x'^2; bounds := [x >= 0, x >= -1];", 3, "x*psi[1] - 2*t*H"),
        ("L := x'^2; constraints := [x^2 >= -1];", 5, "psi[1]"),
        ("L := u^2; phi := [u]; constraints := [x + u <= 0];", 1, "H"),
        (SPHERE, 4, "z*psi[2] - y*psi[3]"),
        ("L := (x'^2 + y'^2)/2 - g*y; constraints := [x^2 + y^2 = l^2];", 1, "H"),
        ("L := x'^2; constraints := [Int(x, t = 0..1) = 1];", 5, "psi[1] + nu[1]*t"),
        ("L := w^2 + x; phi := [x' = w]; controls := [u, w]; constraints := [u^2 + x^2 = 1];", 1, "H"),
        # The light cone has the conformal group of three dimensions.
        (f"L := 1; {PLANE} constraints := [u^2 + v^2 <= 1];", 10, "x*psi[2] - y*psi[1]"),
    ],
)
def test_only_the_symmetries_that_keep_the_constraints_are_counted(text, count, one_of_them):
    report, found = laws(text)
    assert (report.completeness.found, report.completeness.bound) == (count, count)
    assert one_of_them in found and not report.assumptions


@pytest.mark.parametrize(
    ("text", "broken"),
    [
        ("L := x'^2; constraints := [x >= signum(t - 1)];", "H"),
        ("L := x'^2 + y'^2; constraints := [y >= signum(x)];", "psi[1]"),
        ("L := x'^2 + y'^2; constraints := [x + y >= sin(x*y)];", "psi[1]"),
        (f"L := 1; {PLANE} constraints := [u^2 + v^2 = 1, u <= 0, v <= 0];", "x*psi[2] - y*psi[1]"),
    ],
)
def test_a_constraint_that_is_not_solved_gives_no_count(text, broken):
    report, found = laws(text)
    assert report.completeness.bound is None and broken not in found


def test_a_half_plane_in_polar_controls_is_not_counted_as_if_it_had_a_tip():
    polar = "L := u1^2; phi := [u1*cos(u2), u1*sin(u2)]; bounds := [u1 >= 0, u2 = 0..%s];"
    assert laws(polar % "Pi")[0].completeness.bound is None
    assert laws(polar % "Pi/2")[0].completeness.bound == 4


def test_a_wall_leaves_the_hidden_laws_that_are_tangent_to_it():
    report, found = laws("L := x'^2 + y'^2 - x^4 - y^4; bounds := [x >= 0];", degree=2)
    assert len(found) == 2 and not report.laws[1].expression.has(report.problem.costates[0])
    assert not report.searches[0].complete


@pytest.mark.parametrize(
    ("problem", "formula", "verdict"),
    [
        ("L := x'^2 + y'^2; constraints := [x^2 + y^2 >= 1];", "x*y' - y*x'", "true"),
        ("L := x'^2 + y'^2; constraints := [x^2 + y^2 >= 1];", "psi[1]", "undecided"),
        ("L := x'^2 + y'^2; constraints := [x^2 + y^2 >= 1];", "x", "false"),
        ("L := x'^2; constraints := [Int(x, t = 0..1) = 1];", "psi[1]", "false"),
        ("L := x'^2; constraints := [x >= signum(t - 1)];", "H", "undecided"),
        (SPHERE, "z*x' - x*z'", "true"),
        (SPHERE, "psi[1]", "undecided"),
    ],
)
def test_conserved(problem, formula, verdict):
    assert str(results(f"{problem} Conserved({formula});")[-1]).lstrip("(").startswith(verdict)


def test_a_verdict_from_one_half_of_a_circle_says_so():
    assert "y > 0" in warnings("L := x'^2 + y'^2; constraints := [x^2 + y^2 = 1]; Conserved(abs(y) - y);")


def test_noether_refuses_what_moves_a_wall():
    with pytest.raises(ocsym.InputError, match="constraints"):
        results("L := x'^2; bounds := [x >= 0]; Noether([T = 0, X = 1]);")


def test_the_order_the_boundary_control_and_the_jump():
    found = ocsym.pmp(ocsym.parse("L := u^2/2 + q; phi := [q' = v, v' = u + v]; constraints := [q <= sin(t)];"))
    (wall,), (u,) = found.constraints, found.problem.controls
    assert (wall.kind, wall.order, sp.expand(wall.control[u])) == ("state", 2, value("-sin(t) - cos(t)"))
    assert {str(p): gain for p, gain in wall.jump.items()} == {"psi[1]": value("eta[1]"), "H": value("eta[1]*cos(t)")}
    on_the_arc = {value("psi[1]"): value("cos(t) - sin(t) - psi[2]")}  # From the derivative of psi[2] = u.
    assert sp.expand(wall.value.subs(on_the_arc)) == value("-1 - 2*sin(t)")


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        (f"L := 1; {PLANE} constraints := [sqrt(u^2 + v^2) <= 2];", "2*psi[1]/sqrt(psi[1]^2 + psi[2]^2)"),
        (f"L := 1; {PLANE} constraints := [u^2 + 4*v^2 = 1];", "psi[1]/sqrt(psi[1]^2 + psi[2]^2/4)"),
        (f"L := u^2 + v^2; {PLANE} constraints := [u^2 + v^2 <= 1];", "min(1/2, 1/sqrt(psi[1]^2 + psi[2]^2))*psi[1]"),
        ("L := u^2; phi := [u]; constraints := [x + u <= 0];", "min(psi[1]/2, -x)"),
    ],
)
def test_the_maximiser_keeps_to_the_constraints(text, formula):
    found = ocsym.pmp(ocsym.parse(text))
    got, wanted = found.maximiser[found.problem.controls[0]], value(formula)
    for numbers in ((3, -4, 1), (0.3, 0.4, -1)):
        point = dict(zip(sp.symbols("psi[1] psi[2] x"), numbers))
        assert float(got.subs(point)) == pytest.approx(float(wanted.subs(point)))


def test_transversality_for_an_unknown_has_the_jumps():
    text = "L := p + u^2; phi := [u]; unknowns := [p]; constraints := [x <= p]; boundary := [x(0) = 0, x(1) = 1];"
    (condition,) = ocsym.pmp(ocsym.parse(text)).transversality
    assert condition.has(sp.Symbol("eta[1]"), sp.Symbol("mu[1]")) and "sum_over_jumps" in str(condition)


@pytest.mark.parametrize(
    ("more", "objective"),
    [
        ("boundary := [x(0) = 0, x(1) = 0, int(x, t = 0..1) = 1];", "12"),
        ("boundary := [x(0) = 0, x(1) = 0]; constraints := [Int(x, t = 0..1) >= -1];", "0"),
        ("boundary := [x(0) = 0, x(1) >= 2];", "4"),
        ("boundary := [x(0) = 0, x(1) = p]; unknowns := [p]; terminal := (p - 2)^2;", "2"),
    ],
)
def test_exact_extremals(more, objective):
    assert ocsym.solve(ocsym.parse(f"L := x'^2; {more}"), exact=True).objective == value(objective)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("bounds := [x >= 1, x <= 0]", "x >= 1 and x <= 0 contradict each other"),
        ("bounds := [x >= 1]; boundary := [x(0) = 0, x(1) = 2]", "x >= 1 and x(0) = 0 contradict"),
        ("bounds := [u = 0..1]; constraints := [u + x^2 <= -1]", "contradict"),
        ("constraints := [Int(x^2, t = 0..1) <= -1]", "Int(x^2, t = 0..1) <= -1 can never hold"),
        ("constraints := [Int(x, t = 0..1)^2 = 1]", "linear in its integrals"),
        ("constraints := [Int(x, t) = 1]", "integral over the horizon"),
        ("constraints := [x <= x(0)]", "mixes present values"),
        ("boundary := [x <= 1]", "names no end"),
    ],
)
def test_a_constraint_that_cannot_hold_or_be_read_is_an_error(more, words):
    with pytest.raises(ocsym.InputError) as caught:
        ocsym.parse(f"L := u^2; phi := [u]; {more};")
    assert words in caught.value.message and caught.value.place


def test_the_new_names_keep_their_old_meaning_as_numbers():
    problem = ocsym.parse("constraints := 2; unknowns := 3; L := constraints*u^2; phi := [unknowns*u];")
    assert (str(problem.L), problem.constraints, problem.unknowns) == ("2*u**2", (), None)
    assert "no list" in warnings("L := u^2; phi := [u]; constraints := x <= 1; Analyze():")


def test_an_integral_that_took_a_control_for_a_constant_is_noticed():
    assert "write Int" in warnings(
        "E := int(u^2, t = 0..1): L := x: phi := [u]: constraints := [E <= x]: Conditions():"
    )


def test_python_takes_sympy_relations():
    t, x, u = sp.symbols("t x u")
    problem = ocsym.Problem(u**2, [u], [x], [u], bounds={x: (0, sp.oo)}, constraints=[sp.Integral(x, (t, 0, 1)) <= 1])
    assert [*map(str, problem.constraints)] == ["Int(x, t = 0..1) <= 1", "x >= 0"] and not problem.bounds


@pytest.mark.parametrize("wall", ["sqrt(x) >= 0", "sqrt(x) + 1 >= 0"])
def test_the_end_of_the_domain_of_a_constraint_is_a_wall(wall):
    report = ocsym.analyze(ocsym.parse(f"L := x'^2/2 + x; constraints := [{wall}]"))
    assert [str(law.expression) for law in report.laws] == ["H"]


@pytest.mark.parametrize(
    ("text", "false_law"),
    [
        ("L := u^2/2 + x: phi := [u]: constraints := [x*(1 + u^2) >= 0]", "psi[1] - t"),
        ("L := u^2/2 + x: phi := [u]: constraints := [max(-x, abs(u) - 5) <= 0]", "psi[1] - t"),
        ("L := u^2/2: phi := [x' = v, v' = u]: constraints := [min(1/9 - x, u + 100) >= 0]", "psi[1]"),
        ("L := u1^2 + u2^2 + y: phi := [x' = u1, y' = u2]: constraints := [y*(u1 - 1) = 0]", "psi[2] - t"),
        ("L := u^2/2 + x: phi := [u]: constraints := [exp(x*(1 + u^2)) >= 1]", "psi[1] - t"),
        ("L := u^2/2 + x: phi := [u]: constraints := [x*u^2 + sinh(x) >= 0]", "psi[1] - t"),
        ("L := u^2: phi := [u]: constraints := [x*(t - 1) >= 0]", "H"),
        ("L := u^2: phi := [u]: constraints := [x/(t - 1) >= 0]", "H"),
        ("L := (u - 1)^2: phi := [u]: constraints := [u*sin(t) >= 0]", "H"),
        ("L := u^2/2 + x: phi := [u]: constraints := [x >= signum(u)]", "psi[1] - t"),
        ("L := u^2/2 + x: phi := [u]: constraints := [x <= max(u, 0)]", "psi[1] - t"),
        ("L := u^2/2: phi := [u]: constraints := [sqrt(u) + 1 >= 0]", "psi[1]*t - x"),
        ("L := u^2/2: phi := [u]: constraints := [(x - u)^2 + (x - t)^2 <= 0]", "psi[1]"),
    ],
)
def test_a_wall_that_hides_in_a_constraint_is_found(text, false_law):
    verdict, report = results(f"{text}: Conserved({false_law}); Analyze();")
    assert str(verdict) == "undecided" and false_law not in [str(law.expression) for law in report.laws]


@pytest.mark.parametrize(
    ("constraint", "verdict"),
    [
        ("x^3 >= 0", "complete: 3 of 3"),
        ("x*u >= 0", "complete: 2 of 2"),
        ("x^2 <= t", "complete: 1 of 1"),
        ("x^2*(1 - x) >= 0", "not decided"),  # The zero of x^2 bounds nothing, but it has cost two laws.
        ("x >= 0, x <= 0", "not decided"),
    ],
)
def test_a_count_rests_only_on_walls_that_bound_the_states(constraint, verdict):
    report = value(f"L := u^2: phi := [u]: constraints := [{constraint}]: Analyze();")
    assert str(report.completeness).startswith(verdict)


def test_a_minimum_of_h_inside_a_control_set_refutes_nothing():
    assert str(value("L := -u^2: phi := [x' = u + x]: constraints := [u^2 <= 1]: Conserved(u^2);")) == "undecided"


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("L := x'^2 + y'^2: constraints := [max(t - 1, 0)*y = 0]", "H"),
        ("L := x'^2 + y'^2: constraints := [(sqrt((t - 1)^2) + t - 1)*y = 0]", "H"),
        ("L := u^2: phi := [u]: constraints := [u <= x]", "sqrt(psi[1]^2) - psi[1]"),
        ("L := u^2: phi := [u]: constraints := [x >= sin(t)]", "psi[1]*(sqrt(k^2) - k)"),
        ("L := u^2/2: phi := [q' = v, v' = u]: constraints := [q <= 1/5]", "arctan(psi[1]) + arctan(1/psi[1])"),
        ("L := x: phi := [u]: constraints := [u >= -x, u <= x]", "x*exp(t)"),
    ],
)
def test_what_may_change_at_a_constraint_is_not_called_conserved(text, formula):
    assert str(value(f"{text}: Conserved({formula});")) != "true"


def test_a_function_of_laws_survives_a_wall_with_its_poles():
    assert str(value("L := x'^2 + y'^2: constraints := [y >= 0]: Conserved(sqrt(H)/psi[1]);")) == "true"


@pytest.mark.parametrize("ceiling", ["piecewise(t < 0.101, 2, t < 0.104, 0, 2)", "2 - 3*exp(-10^6*(t - 0.3126)^2)"])
def test_an_exact_extremal_does_not_step_over_a_narrow_obstacle(ceiling):
    with pytest.raises(ocsym.OcsymError, match="keeps off the constraints"):
        value(f"L := u^2: phi := [u]: constraints := [x <= {ceiling}]: boundary := [x(0) = 0, x(1) = 1]: Solve(exact);")


@pytest.mark.parametrize("constraint", ["u^2 <= x", "sin(u) <= x", "u >= 0, u <= x", "u = sqrt(x)", "u = arcsin(x)"])
def test_a_constraint_that_leaves_no_control_is_a_wall(constraint):
    text = f"L := v^2 + x: phi := [x' = v]: controls := [u, v]: constraints := [{constraint}]"
    verdict, report = results(f"{text}: Conserved(psi[1] - t); Analyze();")
    assert str(verdict) == "undecided" and [str(law.expression) for law in report.laws] == ["H"]


@pytest.mark.parametrize(
    ("constraints", "bound", "assumed"),
    [
        ("x >= 0, x >= a", None, []),
        ("x^2 + y^2 <= 1, x <= a", None, ["1 - a**2 > 0"]),
        ("x^2 + y^2 >= a", 2, ["a > 0"]),
        ("x^2 + y^2 >= a^2", 2, []),
    ],
)
def test_a_count_says_for_which_parameters_its_walls_exist(constraints, bound, assumed):
    report = value(f"L := x'^2 + y'^2: constraints := [{constraints}]: Analyze();")
    assert report.completeness.bound == bound and [*map(str, report.assumptions)] == assumed


@pytest.mark.parametrize(
    "part",
    [
        "constraints := [Int(x, t = 0..1) = Int(x, t = 1..2)]",
        "constraints := [Int(x, t = 0..1/2) = 1]: horizon := 0..1",
        "constraints := [Int(x, t = 0..t) <= 1]",
        "constraints := [t*Int(x, t = 0..1) = 1]",
        "terminal := Int(x, t = 0..1)",
    ],
)
def test_an_integral_that_no_constant_prices_is_refused(part):
    with pytest.raises(ocsym.InputError, match="integra|whole horizon"):
        value(f"L := x'^2: {part}: Analyze();")


def test_no_law_is_promised_across_a_condition_between_the_ends():
    verdict, report = results("L := x'^2: boundary := [x(0) = 0, x(1/2) = 1, x(1) = 0]: Conserved(psi[1]); Analyze();")
    assert str(verdict) == "undecided" and "may jump there" in report.notes[-1]


def test_a_chart_takes_the_side_on_which_the_data_is_real():
    report = value("L := (x'^2 + y'^2)*sqrt(-y): constraints := [x^2 + y^2 = 1]: Analyze();")
    assert "y > 0" not in [*map(str, report.assumptions)] and not any(law.expression.has(sp.I) for law in report.laws)


def test_a_multiplier_is_no_free_parameter():
    text = "L := u^2: phi := [u]: constraints := [Int({}, t = 0..1) >= 1]"
    assert str(value(text.format("x") + ": Conserved(abs(nu[1])*t + psi[1]);")) == "undecided"
    assert "nu[1] - 1 <> 0" in warnings(text.format("u^2") + ": Conserved(u);")


def test_a_wall_at_which_the_data_has_a_root_is_assumed_away():
    report = value("L := u^2 + sqrt(x): phi := [u*sqrt(x)]: bounds := [x >= 0]: Analyze();")
    assert "Ne(x, 0)" in [*map(str, report.assumptions)]


def test_the_domain_of_an_equality_outlives_its_solution():
    report = value("L := x'^2 + y'^2 + x: constraints := [y/(1 + sqrt(x)) = 0]: Analyze();")
    assert [str(law.expression) for law in report.laws] == ["H"]


@pytest.mark.parametrize("wall", ["x", "z"])
def test_a_hemisphere_keeps_one_rotation(wall):
    problem = ocsym.parse(f"L := x'^2 + y'^2 + z'^2; constraints := [x^2 + y^2 + z^2 = 1, {wall} >= 0]")
    verdict = ocsym.analyze(problem, timeout=3600).completeness
    assert verdict.found == verdict.bound == 2


def test_on_half_a_circle_of_controls_the_laws_need_the_sign_of_the_root():
    problem = ocsym.parse("L := 1; phi := [x' = u, y' = v]; controls := [u, v]; constraints := [u^2 + v^2 = 1, v >= 0]")
    assert [*map(str, ocsym.analyze(problem, timeout=3600).assumptions)] == ["u > 0"]


@pytest.mark.parametrize("bound", [1, 2])
def test_a_box_around_a_disc_changes_nothing(bound):
    disc = "L := u^2 + w^2; phi := [x' = u, y' = w]; controls := [u, w]; constraints := [u^2 + w^2 <= 1]"
    report = ocsym.analyze(
        ocsym.parse(f"{disc}; bounds := [u = -{bound}..{bound}, w = -{bound}..{bound}]"), timeout=3600
    )
    assert report.completeness.found == report.completeness.bound == 4 and not report.assumptions
