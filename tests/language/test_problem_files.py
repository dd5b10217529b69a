"""Problems as people write, save and paste them."""

import json

import pytest
import sympy as sp
from worksheets import value, warnings

import ocsym
from ocsym.render.plain import Plain


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("L := m*l^2*th'^2/2 - m*g*l*(1-cos(th));", 1),
        ("L := (x'^2 + m__p*phi'^2)/2 + m__p*cos(phi);", 3),
        ("L := (x'^2 + C*psi'^2)/2 + D*cos(psi);", 3),
        ("L := diff(y(t),t$2)^2;", 7),
        ("time := r; L := sqrt(1 + diff(z(r),r)^2);", 3),
        ("time := r; L := t*sqrt(1 + z'^2);", 3),
        ("maximize := true; L := exp(-rho*t)*ln(c); phi := [k' = a*k - c]; controls := [c];", 3),
        ("L := T^2; phi := [q' = v, diff(v(t),t) = T(t)]; controls := [T];", 7),
        ("L := u^2; phi := [m*q'' = u];", 7),
        ("L := u[1]^2 + u[2]^2; phi := [u[1], u[2], x[1]*u[2]];", 6),
        ("L := u1^2 + u2^2; phi := [x' = u1*cos(phi), y' = u1*sin(phi), phi' = u2];", 4),
        ("L := 1; phi := [x2, u]; bounds := [abs(u) <= 1];", 8),
        ("L := exp(-t)*u^2; phi := [u]; horizon := 0..infinity;", 5),
    ],
)
def test_number_of_laws(text, count):
    found = ocsym.analyze(ocsym.parse(text)).completeness
    assert (found.found, found.bound) == (count, count)


@pytest.mark.parametrize(
    ("text", "part", "expected"),
    [
        ("L := y''^2 + x'^2", "states", "y, x, y_t"),
        ("L := y''^2 + x'^2", "controls", "y_tt, x_t"),
        ("L := x'^2 + x_t*x", "controls", "x_t_"),
        ("terminal := x^2; phi := [u]", "L", "0"),
        ("L := u^2; phi := [u]; terminal := x(2)^2; horizon := 0..2", "terminal", "x^2"),
        ("L := q'^2 + u^2; phi := [q' = v, v' = u]", "L", "u^2 + v^2"),
        ("L := u^2; phi := [q' = v, v' = u]; states := [v, q]", "phi", "u, v"),
        ("L := u10 + u2^2 + u1^2; phi := [u1, u2, u10]", "controls", "u1, u2, u10"),
        ("L := q''^2; ncf := [-q']", "ncf", "-q_t, 0"),
    ],
)
def test_what_is_inferred(text, part, expected):
    assert Plain()(getattr(ocsym.parse(text), part)) == expected


def test_one_sided_bounds_combine():
    u1, u2 = sp.symbols("u1 u2")
    problem = ocsym.parse("L := 1; phi := [u1, u2]; bounds := [u1 >= -1, 2 >= u1, u2 = 0..infinity]")
    assert problem.bounds == {u1: (-1, 2), u2: (0, sp.oo)}


def test_an_undetermined_control_is_named():
    assert "does not determine y'" in str(ocsym.analyze(ocsym.parse("L := (x^2 + y^2 - x'^2 - y')/2;")))


def test_a_maximum_has_the_economists_hamiltonian():
    problem = ocsym.parse("maximize := true; L := ln(c); phi := [k' = -c]; controls := [c];")
    assert ocsym.pmp(problem).hamiltonian == value("ln(c) - psi[1]*c")


def test_an_assumed_sign_gives_exponentials():
    laws = sp.Tuple(*(law.expression for law in ocsym.analyze(ocsym.parse("assume(k < 0); L := x'^2 - k*x^2;")).laws))
    assert len(laws) == 5 and laws.has(sp.exp) and not laws.has(sp.sin, sp.I)


def test_set_gives_the_special_case(ocsym_command):
    text = "b := 3; L := x'^2 + y'^2 - a*x^4 - b*y^4 - 2*a*x^2*y^2;"
    reports = [
        ocsym_command("analyze", "-", "--format", "json", *more, stdin=text)[1] for more in ([], ["--set", "b=a"])
    ]
    assert [len(json.loads(report)["laws"]) for report in reports] == [1, 2]
    assert "does not use that name" in ocsym_command("analyze", "-", "--set", "c=1", stdin=text)[2]


def test_generated_names_give_way():
    text = "L := C*T^2 + H*psi^4: phi := [psi' = T]: controls := [T]: Symmetry(); Noether(H, noabn)"
    assert value(text) == value("-c[1]*Ham = const")
    assert all(f"ocsym's {name} is written" in warnings(text) for name in ("psi", "T", "C", "H"))


CLEAN = "# Oscillator, café\nL := x'^2/2 - omega^2*x^2/2;\n"


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        "L\xa0:=\xa0x’²/2 − ω²·x²/2;".encode(),
        "L := x’²/2 – omega²×x²/2;".encode("cp1252"),
        "> restart:\n> Digits := 15:\n> with(plots):\n> L := x′^2/2\n>   - ω**2*x^2/2;".encode(),
    ],
    ids=lambda data: str(len(data)),
)
def test_a_file_as_saved_or_pasted(tmp_path, data):
    path = tmp_path / "saved.ocp"
    path.write_bytes(data)
    assert ocsym.load(path) == ocsym.parse(CLEAN)


@pytest.mark.parametrize(
    ("data", "words"),
    [(None, "No such file"), (b"\x89PNG\r\n\x1a\n\0\0\x01", "not a text file")],
    ids=["missing", "binary"],
)
def test_a_file_that_cannot_be_read(tmp_path, data, words):
    if data:
        (tmp_path / "a.ocp").write_bytes(data)
    with pytest.raises(ocsym.InputError, match=f"a.ocp: .*{words}"):
        ocsym.load(tmp_path / "a.ocp")


def test_the_system_of_a_lagrangian_has_no_identity():
    assert value("L := x'^2: PMP(evalSyst, noabn)") == value("[{}, {psi[1]' = 0}, {psi[1] - 2*x' = 0}]")


def test_all_bounds_on_a_control_hold():
    problem = ocsym.parse(
        "assume(a > 0); L := 1; phi := [u1, u2]; bounds := [u1 >= 0, abs(u1) <= 1, u2 = -a..a, u2 >= 0]"
    )
    assert [*problem.bounds.values()] == [(0, 1), (0, sp.Symbol("a"))]


def test_a_command_supplies_only_what_the_names_leave_out():
    problem = ocsym.parse("L := w^2; phi := [w]; Symmetry(L, phi, t, y, w): horizon := 0..2", values={"maximize": True})
    assert (str(problem.states), problem.horizon, problem.maximize) == ("(y,)", (0, 2), True)
