"""What the user meant: slips get a warning that fits, and ordinary files get none."""

import pytest
import sympy as sp
from catalogue import ROOT
from worksheets import results, value, warnings

import ocsym
from ocsym.language.session import Session

CONTROL = "L := u^2: phi := [x' = u]: "


def heard(text):
    return warnings(text + " PMP():")


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("u <= 2", "bounds := ["),
        ("x' = 2*u", "phi := ["),
        ("x(0) = 3", "boundary := ["),
    ],
)
def test_a_statement_that_defines_nothing_is_told_where_it_belongs(statement, advice):
    assert advice in heard(f"{CONTROL}{statement}:")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("L := y'^2/2 - mgy:", "m*g*y"),
        ("L := u^2: phi := [q' = u - aq]:", "a*q"),
        ("L := theta'^2 + sinθ:", "sin(theta)"),
        ("L := x'^2 + zdot^2:", "z'"),
        ("L := q'^2 - W[q]:", "W(q)"),
        ("L := u^2 + x2^2: phi := [x[1]' = x[2], x[2]' = u]:", "x[2]"),
        ("L := x'^2: horizon := 0..Inf:", "write infinity"),
        ("X := <x1, x2>: L := X'.X + u^2: phi := <x2, u>:", "Transpose"),
        ("L := x*y'^2:", "time := x"),
    ],
)
def test_a_slip_that_became_a_constant_gets_its_likely_spelling(text, meant):
    assert meant in heard(text)


@pytest.mark.parametrize(
    "text",
    ["L := x'^2 - kx*x^2:", "L := (u - umax)^2: phi := [x' = u]:", "L := u^2 + tax*x: phi := [x' = u - delta*x]:"],
)
def test_an_ordinary_constant_gets_no_warning(text):
    assert heard(text) == ""


def test_no_shipped_problem_gets_a_warning(caplog):
    paths = [path for path in (ROOT / "problems").glob("*/*.ocp") if path.parent.name != "paper"]
    assert len([ocsym.load(path) for path in paths]) > 90
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []


def test_a_second_file_does_not_inherit_in_silence(tmp_path):
    (tmp_path / "a.ocp").write_text(CONTROL + "bounds := [u = 0..1]: maximize := true:")
    (tmp_path / "b.ocp").write_text("L := u^4: phi := [x' = u]:")
    said = warnings(f'read "{tmp_path}/a.ocp": read "{tmp_path}/b.ocp":')
    assert "bounds" in said and "maximize" in said
    assert warnings(f'read "{tmp_path}/a.ocp": restart: read "{tmp_path}/b.ocp":') == ""


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("% the cost\nL := u^2;", "#"),
        ("// the cost\nL := u^2;", "#"),
        ("L := np.exp(x);", "exp("),
        ("2 x;", "2*x"),
        ("A := [0 1; 0 0];", "Matrix([["),
        ("B := [0; 1];", "<0, 1>"),
        ("X^%T.X;", "Transpose"),
        ("X^+.X;", "Transpose"),
        ("X := <a, b>: X.T.X;", "Transpose"),
        ("x.^2;", "without the point"),
    ],
)
def test_advice_fits_the_mistake(text, advice):
    with pytest.raises(ocsym.InputError) as failure:
        results(text)
    assert advice in failure.value.message and "%*" not in failure.value.message


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("Matrix([[1, 2], [3, 4]]).<a, b>", "<a + 2*b, 3*a + 4*b>"),
        ("<a, b>.Matrix([[1, 2], [3, 4]]).<a, b>", "a^2 + 5*a*b + 4*b^2"),
        ("<a | b>.Matrix([[1, 2], [3, 4]])", "<a + 3*b | 2*a + 4*b>"),
        ("<a, b>.Transpose(<c, d>)", "Matrix([[a*c, a*d], [b*c, b*d]])"),
        ("<<1, 3> | <2, 4>>", "Matrix([[1, 2], [3, 4]])"),
        ("Matrix([[1, 1], [0, 1]])^(-2)", "Matrix([[1, -2], [0, 1]])"),
        ("Matrix(2, 2, (i, j) -> i - 2*j)[1, 2]", "-3"),
        ("Matrix([[1, 2], [3, 4]])[1..2, 1]", "<1, 3>"),
        ("Matrix(3, 3, (i, j) -> 3*i + j)[2..3, 1..2]", "Matrix([[7, 8], [10, 11]])"),
        ("Matrix([<1, 3>, <2, 4>])", "Matrix([[1, 2], [3, 4]])"),
        ("diag(2, 4).MatrixInverse(2*eye(2))", "DiagonalMatrix([1, 2])"),
        ("DiagonalMatrix([1, 2]) + IdentityMatrix(2)", "Matrix([[2, 0], [0, 3]])"),
        ("Vector(2, symbol = x)", "<x[1], x[2]>"),
        ("[seq(i, i = 7..1, -3)]", "[7, 4, 1]"),
        ("[seq(i, i = 0..1, 1/2)]", "[0, 1/2, 1]"),
        ("Derivative(q(t), (t, 2))**2", "q''^2"),
        ("(D@@2)(q)(t)", "q''"),
        ("Abs(x) + atan2(y, x) + Rational(1, 3)", "abs(x) + arctan(y, x) + 1/3"),
        ("Piecewise((0, x < 1), (x, True))", "piecewise(x < 1, 0, x)"),
    ],
)
def test_matrices_steps_and_exported_forms(text, same):
    assert value(text) == value(same)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Matrix([[1, 2], [3, 4]]).<a, b, c>", "2 by 2 cannot be multiplied by one of 3 by 1"),
        ("Matrix([[1, 2], [3]])", "same length"),
        ("Matrix([[1, 2], [2, 4]])^(-1)", "no inverse"),
        ("Matrix([1, 2])", "list of rows"),
    ],
)
def test_a_wrong_matrix_is_refused(text, cause):
    with pytest.raises(ocsym.InputError, match=cause):
        results(text)


def test_a_problem_in_matrices_is_the_problem_written_out():
    matrices = "x := <x1, x2>: u := <u1>: L := x.x + u.u: phi := Matrix([[0, 1], [0, 0]]).x + Matrix([[0], [1]]).u:"
    short, long = ocsym.parse(matrices), ocsym.parse("L := x1^2 + x2^2 + u1^2: phi := [x2, u1]:")
    assert (short.L, short.phi, short.states, short.controls) == (long.L, long.phi, long.states, long.controls)


def test_the_laws_of_a_report_are_values_unless_the_name_is_the_users():
    report, slope = results("L := x'^2/2 - g*x: Analyze(); diff(I[2], t);")
    assert slope == sp.Symbol("g") and report.laws[1].expression.has(slope)
    assert results("I[2] := x^2: L := x'^2/2 - g*x: Analyze(): diff(I[2], x);") == [2 * sp.Symbol("x")]
    session = Session(lambda message: None)
    assert [*session.run("L := x'^2/2 - g*x: Analyze(): restart: diff(I[2], t);", "test")] == [0]


def test_a_law_of_an_earlier_problem_is_no_constant():
    verdict = results("L := u^2/2 - x^2/2: phi := [u]: Analyze(): f := I[2]: L := u^2/2: Conserved(f);")[0]
    assert str(verdict[0]) == "false"
    with pytest.raises(ocsym.InputError, match="is a law"):
        results("L := x'^2: Analyze(): I[2]';")


def test_a_stored_law_stays_that_of_its_report():
    (kept,) = results("L := x'^2/2 - g*x: Analyze(): f := I[2]: L := x'^2: Analyze(): diff(f, t);")
    assert kept == sp.Symbol("g")


def test_a_chain_of_inequalities_bounds_a_control():
    problem = ocsym.parse("L := u^2; phi := [u]; bounds := [0 <= u <= 2]; maximise := true")
    assert [*problem.bounds.values()] == [(0, 2)] and problem.maximize
    with pytest.raises(ocsym.InputError, match="point the same way"):
        results("0 <= u >= 2;")


def test_one_flag_sets_several_names(ocsym_command):
    _, out, _ = ocsym_command("run", "-", "--set", "a=2,b=[p=1,q=3]", "--format", "plain", stdin="a, b;")
    assert out.strip() == "2, [p = 1, q = 3]"


def test_after_a_report_in_velocities_its_labels_are_in_velocities():
    (slope,) = results("L := r'^2/2 + r^2*a'^2/2 - V(r): Analyze(velocities): diff(I[2], r);")
    assert str(slope) == "2*r*Derivative(a(t), t)"


@pytest.mark.parametrize(("line", "maximize"), [("minimize := false", True), ("minimise := true", False)])
def test_minimize_is_the_opposite_of_maximize(line, maximize):
    assert ocsym.parse(f"L := u^2; phi := [u]; {line}").maximize == maximize


def test_free_is_no_end_condition(caplog):
    ocsym.parse("L := u^2; phi := [u]; boundary := [x(0) = 0, x(1) = free]")
    assert "to leave an end free" in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("L := int(exp(-t)*u^2, t = 0..1); phi := [u]", "an int above took u"),
        ("L := u^2; phi := [u]; terminal := int(x^2, t = 0..1)", "an int above took x"),
        ("L := u^2; phi := [u]; fuel := int(u*exp(-t), t = 0..1); constraints := [fuel <= 1]", "an int above took u"),
        ("X := x + sin(th(t)); K := X'^2; L := K + x'^2", "a derivative above took x"),
        ("X := x(t) + l*sin(th(t)); K := X'^2; L := K + x'^2", ""),
    ],
)
def test_a_variable_that_was_held_constant_gets_a_warning(caplog, text, warning):
    ocsym.parse(text)
    assert warning in caplog.text and bool(caplog.text) == bool(warning)
