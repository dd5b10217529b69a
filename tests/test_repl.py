"""The REPL in a real pseudo-terminal, and with piped input."""

import os
import signal
import sys

import pexpect
import pytest

LONG = "f := x -> add(k, k = 1..9000): g := x -> add(f(j), j = 1..9000): 40 + 2; g(1);"


@pytest.fixture
def start(tmp_path):
    def spawn(*argv, **more):
        own = {
            "XDG_STATE_HOME": str(tmp_path),
            "TERM": "xterm",
            "PROMPT_TOOLKIT_NO_CPR": "1",
            "PYTHONUTF8": "1",
            **more,
        }
        base = {name: text for name, text in os.environ.items() if name != "NO_COLOR"}
        return pexpect.spawn(
            sys.executable,
            ["-m", "ocsym", *argv],
            env=base | own,
            cwd=tmp_path,
            encoding="utf-8",
            timeout=40,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    return spawn


def converse(child, *steps):
    for keys, reply in steps:
        child.expect_exact("\x1b[?2004h")  # The prompt is ready for keys.
        child.send(keys)
        child.expect_exact(reply)


def leave(child):
    converse(child, ("\x04", pexpect.EOF))
    child.close()
    return child.exitstatus


def test_a_session(start, tmp_path):
    converse(
        child := start(), ("L := (x'^2 -\rx^2)/2\r", "L := x′²/2 - x²/2"), ("2u;\r", "write 2*u"), ("Analy\t", "ze")
    )
    child.send("();\r")
    child.expect_exact("complete: 5 of 5")
    converse(child, ("?Noether\r", "Example:"), ('save "s.ocp"; 6*7\r', "42\r\n"), ('save "s.ocp"\r', "exists already"))
    converse(child, ("restart; L + 1\r", "L + 1\r\n"), ('read "s.ocp": latex(L)\r', r"\frac{x^{2}}{2}"))
    assert leave(child) == 0
    assert (tmp_path / "s.ocp").read_text() == "L := (x'^2 -\nx^2)/2;\nAnalyze();\n"
    converse(child := start(), ("1 + 1\r", "2\r\n"), ("\x1b[A\x1b[A", "latex"))
    child.close()


def test_ctrl_c_keeps_every_definition(start):
    converse(child := start(), ("a := 1234:" + LONG + "\r", "42\r\n"))
    child.sendintr()
    child.expect_exact("interrupted")
    converse(child, ("half\x03", "half"), ("a + 1\r", "1235"))
    assert leave(child) == 0


def test_ctrl_c_ends_a_run_with_130(start, tmp_path):
    (tmp_path / "long.ocp").write_text(LONG)
    (child := start("run", "long.ocp")).expect_exact("42")
    child.sendintr()
    child.expect(pexpect.EOF)
    child.close()
    assert child.exitstatus == 130 and "Traceback" not in child.before


@pytest.mark.parametrize(("more", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour(start, more, coloured):
    converse(child := start(**more), ('"text" + 1\r', "expected a formula"))
    assert ("\x1b[31m" in child.before, ";31m" in child.before) == (coloured, coloured)
    child.close()


def test_a_terminal_shows_what_is_being_tried(start, tmp_path):
    (tmp_path / "slow.ocp").write_text("L := add(x[i]'^2 - exp(x[i]*x[1]), i = 1..5);")
    child = start("analyze", "slow.ocp", "--degree", "6")
    assert child.expect([r"\d+ s: (counting|trying)", pexpect.EOF]) == 0
    child.close()


def test_piped_input_goes_on_after_an_error(ocsym_command, tmp_path):
    (tmp_path / "first.ocp").write_text("b := 5:")
    status, out, err = ocsym_command("repl", tmp_path / "first.ocp", stdin="a := 1\n + b;\n1/0;\na*2")
    assert (status, out) == (1, "a := 6\n12\n") and "division by zero" in err


def test_quit_may_follow_a_statement(ocsym_command):
    assert ocsym_command("repl", stdin="1 + 1; quit; # bye\n3;\n")[:2] == (0, "2\n")


def test_files_cannot_read_each_other_in_a_circle(ocsym_command, tmp_path):
    (tmp_path / "a.ocp").write_text('read "a.ocp";')
    assert "in a circle" in ocsym_command("run", tmp_path / "a.ocp")[2]
