"""Each mistake gets its place, its cause and its fix; nothing that is typed brings a traceback."""

import random
import re

import pytest
from catalogue import FILES
from worksheets import results, warnings

import ocsym
from ocsym.language.session import Session

MISTAKES = [  # The caret belongs under the character after @.
    ("L := 2@u;", "write 2*u"),
    ("L := 2 @u;", "write 2*u"),
    ("L := @x (y+1);", "write x*(...)"),
    ("L := @2(x+1);", "write * before the bracket"),
    ("L := @u^2 + x(u+1); phi := [u];", "x is a state, but is called as a function"),
    ("L := @m*u^2 + m(x+1); phi := [u];", "write m*(...)"),
    ("L @= u^2;", "write L := ..."),
    ("L := u^2@\nphi := [u];", "a ; is missing"),
    ("L := @(u^2 + x;", "never closed; add )"),
    ("@[a, b;", "never closed; add ]"),
    ("L := u^2@);", "closes no bracket"),
    ("@(* open", "end it with *)"),
    ("L := @Sin[x];", "write sin(...)"),
    ("L := u^2 + @sinn(x);", "did you mean sin?"),
    ("@Symetry(u^2, u, t, x, u);", "did you mean Symmetry?"),
    ("Symmetry(u^2, u, t, x, u, @guage);", "did you mean gauge?"),
    ("L := u^2; phi := @[u]; states := [x, y];", "one entry for each state: x, y"),
    ("L := u^2; phi := [u]; ncf := @[1, 2];", "ncf has length 2"),
    ("L := u^2; phi := [u]; states := [u]; controls := @[u];", "both a state and a control"),
    ("L := u^2 + q^2; phi := @[v, u];", "states := [q, v];"),
    ("L := c^2; phi := @[k' = a*k - c];", "controls := [c];"),
    ("L := @x^2;", "phi := [x' = u];"),
    ("L := @diff(x, t)^2;", "phi := [x' = u];"),
    ("L := u^2; phi := [u]; bounds := @[k = 0..1];", "add unknowns := [k]"),
    ("L := x'^2; @time := s;", "move time := s before them"),
    ("@x' := u;", "phi := [x' = ...]"),
    ("2^3@^2;", "write a^(b^c)"),
    ("@y := y+1;", "in terms of itself"),
    ("@[a, b][3];", "there is no entry 3"),
    ("1/@0;", "division by zero"),
    ("@sin^2(x);", "sin(x)^2"),
    ("@(x^2)';", "write x(t)"),
    ("L := @diff(y(x), x)^2;", "time := x;"),
    ("phi := [x' @:= u];", "written with ="),
    ("L := u^2; phi := [x' @:= u];", "written with ="),
    ("L := x'^2 - sin @x;", "as in sin(x)"),
    ("L := u^2; phi := @[dx/dt = u];", "write dq/dt as q'"),
    ("L := 1; phi := [u1, u2]; bounds := @[u1^2 + u2^2 <= -1];", "can never hold"),
    ("L := 1; phi := [u]; bounds := @[u >= 0, u >= a];", "which of 0 and a binds"),
    ("L := u^2; phi := @[u]; states := [x, y]; PMP(L, phi, t, x, u):", "one entry for each state"),
    ("L := q^2; phi := @[v, u]; PMP(u^2, u, t, x, u):", "states := [q, v];"),
    ("@exp(exp(100));", "limit of 4000"),
    ("@limit(1/x, x = 0);", "not available"),
    ("@|x|;", "write abs(x)"),
    ("f := n -> f(n): @f(1);", "leads back to itself"),
    ("@Noether(u^2, u, t, x, u, [T = t]);", "residual"),
    ("@9^(9^9);", "limit of 1000"),
    ("@(10^1000)^1000;", "limit of 4000"),
    ("@1e999999999;", "limit of 4000"),
    ("@exp(10^9*ln(2));", "limit of 1000"),
    ("@10000!;", "limit of 1000"),
    ("[@x$10^9];", "limit of 10000"),
    ("add(@add(1, j = 1..9000), i = 1..9000);", "limit of 10000"),
    ("@expand((a+b+c+d+e)^500);", "limit of 50000"),
    ("@diff(x^2, x$5000);", "limit of 50"),
    ("(" * 60 + "@(1" + ")" * 61, "limit of 60"),
    ("L := u^2; phi := @[u$61];", "1 to 60 states"),
]


@pytest.mark.parametrize(("marked", "words"), MISTAKES, ids=[marked[:40] for marked, _ in MISTAKES])
def test_mistake(marked, words):
    with pytest.raises(ocsym.InputError, match=re.escape(words)) as caught:
        ocsym.parse(marked.replace("@", ""))
    column = marked.index("@")
    assert (caught.value.place.line, caught.value.place.column) == (1, column + 1)
    assert str(caught.value).splitlines()[-1] == " " * (column + 2) + "^"


@pytest.mark.parametrize("step", ["a := f(a, a):", "a := a, a:", "#" * 9000], ids=["formula", "sequence", "file"])
def test_growth_meets_a_limit(step):
    with pytest.raises(ocsym.InputError, match="limit"):
        results("a := x:" + step * 40)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("e^x", "exp(x)"),
        ("X := x(t) + sin(th): X'", "holds th constant"),
        ("a(1 - x)", "write a*(...)"),
        ("l(1 - cos(x))", "write l*(...)"),
        ("2*pi", "the constant is Pi"),
        ("BesselJ(0, x)", "arbitrary function"),
        ("L := u^2: phi := [u]: bound := [u = 0..1]: PMP(evalH)", "did you mean bounds?"),
        ("L := u^2: phi := [u]: ncf := [f, 0]: PMP(evalH)", "surplus zeros"),
    ],
)
def test_warning(text, words):
    assert words in warnings(text)


def test_ordinary_names_get_no_warning():
    assert warnings("e^2 + tau(t) + rho(x) + V(r) + f(x, y) + pos(t)") == ""


STRAY_TOKENS = [*"()[]{},;:'\"$%^!=<-/0?²ω\n", ":=", "->", "..", "(*"]
STRAY_TOKENS += ["NULL", "infinity", "diff", "D", "seq", "phi", "L"]
MUTANTS_PER_SEED = 400  # Enough for both outcomes to occur, in a few seconds.


def mutated(text, dice):
    """The text with one to three edits. Each inserts up to two tokens, its own or stray ones, and may drop one."""
    tokens = re.findall(r"\w+|:=|\S", text)
    for _ in range(dice.randint(1, 3)):
        position = dice.randrange(len(tokens))
        supply = dice.choice([tokens, STRAY_TOKENS])
        inserted = dice.choices(supply, k=dice.randint(0, 2))
        dropped = dice.randint(0, 1)
        tokens[position : position + dropped] = inserted
    return "".join(tokens)


@pytest.mark.parametrize("seed", range(4))
def test_mutated_files_fail_cleanly(seed):
    dice = random.Random(seed)
    texts = [re.sub(r"#.*", "", path.read_text()) for path in FILES if path.parent.name not in ("paper", "large")]
    outcomes = set()
    for _ in range(MUTANTS_PER_SEED):
        text = mutated(dice.choice(texts), dice)
        try:
            Session(lambda message: None).problem(text, "fuzz.ocp")
            outcomes.add("read")
        except ocsym.OcsymError as failure:
            assert isinstance(failure, ocsym.InputError), f"{text}\n{failure}"
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
