"""The command line. Nothing heavy is imported until there is work to do."""

import argparse
import contextlib
import gc
import os
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import ocsym
from ocsym import files, limits
from ocsym.errors import ComputationError, InputError, OcsymError, ProblemError
from ocsym.terminal import FORMATS, Terminal

if TYPE_CHECKING:
    from ocsym.language.session import Session
    from ocsym.render.displayed import Problem

_COMMANDS = {
    "run": "execute the statements of a file",
    "analyze": "report all conservation laws of the problem that a file states",
    "classify": "find the values of the parameters and functions at which there are more laws",
    "pmp": "derive the conditions of the maximum principle",
    "solve": "find a numeric extremal and check the laws along it, or find an exact one",
    "repl": "work interactively, after running a file if one is given (the default)",
}
_SUCCESS, _FAILURE = 0, 1
_INTERRUPTED = 130  # The status that shells give a program which Ctrl-C has ended.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # Far above Python's own: the algebra makes many small objects and few cycles.


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command line, and gives its exit status. No failure shows a traceback."""
    defaults = argparse.Namespace(format="pretty", timeout=limits.SECONDS, file=None, settings_after=[])
    args = parser().parse_args(argv, defaults)
    terminal = Terminal(args.format)
    try:
        with terminal.progress():
            return _dispatch(args, terminal)
    except KeyboardInterrupt:
        terminal.error("interrupted")
        return _INTERRUPTED
    except OSError as failure:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Keep Python from flushing to it again.
        if isinstance(failure, BrokenPipeError):  # The reader has what it wanted.
            return _SUCCESS
        terminal.error(f"the output cannot be written: {failure.strerror}")
        return _FAILURE
    except OcsymError as failure:
        terminal.error(str(failure))
        return _FAILURE
    except Exception as failure:
        terminal.error(str(ComputationError.unforeseen(failure)))
        return _FAILURE


# The commands


def _dispatch(args: argparse.Namespace, terminal: Terminal) -> int:
    if args.command in (None, "repl"):
        from ocsym.repl import repl

        return repl(lambda: _new_session(args, terminal), terminal, args.file)
    if args.command == "examples":
        from ocsym import catalogue

        print(catalogue.text_of(args.name) if args.name else catalogue.listing(), end="")
        return _SUCCESS
    text = files.read(args.file)
    file_name = "<stdin>" if args.file == "-" else args.file
    session = _new_session(args, terminal)
    if args.command == "run":
        _run(session, text, file_name, terminal)
    else:
        _answer(session, text, file_name, args, terminal)
    return _SUCCESS


def _new_session(args: argparse.Namespace, terminal: Terminal) -> "Session":
    """Imports the interpreter, and SymPy with it, which takes most of the time of a short run."""
    gc.disable()  # Importing makes no garbage, but would be searched for it many times.
    from ocsym.language.session import Session

    gc.freeze()  # What was imported need never be searched again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    settings = dict([*args.settings_before, *args.settings_after])
    return Session(terminal.warn, args.timeout, settings, terminal.note)


def _run(session: "Session", text: str, file_name: str, terminal: Terminal) -> None:
    with terminal.results():
        for result in session.run(text, file_name):
            terminal.show(result, session.scope.time)
    session.check_settings()


def _answer(session: "Session", text: str, file_name: str, args: argparse.Namespace, terminal: Terminal) -> None:
    from ocsym.language.reading.stated import located
    from ocsym.render.displayed import Problem, displayed_as

    problem = displayed_as(Problem, session.problem(text, file_name))
    result: object
    try:
        if args.command == "analyze":
            result = ocsym.analyze(problem, args.degree, timeout=args.timeout).shown(
                brief=args.brief, velocities=args.velocities
            )
        elif args.command == "classify":
            result = ocsym.classify(problem, args.degree, vary=args.vary, timeout=args.timeout)
        elif args.command == "pmp":
            result = ocsym.pmp(problem, timeout=args.timeout)
        else:
            result = _solve(problem, args)
    except ProblemError as failure:
        raise located(failure, session.scope) from None
    with terminal.results(alone=True):
        terminal.show(result, problem.time)


def _solve(problem: "Problem", args: argparse.Namespace) -> object:
    from ocsym.render.solution_files import export

    if args.exact and (args.plot or args.csv):
        raise InputError("--plot and --csv need numbers; leave out --exact to get them")
    if args.exact:
        return ocsym.solve(problem, exact=True, timeout=args.timeout)
    for output in (args.plot, args.csv):
        if output and os.path.realpath(output) == os.path.realpath(args.file):
            raise InputError(f"{args.file} is the problem itself; choose another name for the output")
    return export(lambda: ocsym.solve(problem, timeout=args.timeout), args.plot, args.csv)


# The arguments


def parser() -> argparse.ArgumentParser:
    program = argparse.ArgumentParser("ocsym", description=ocsym.__doc__, allow_abbrev=False)
    program.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    _add_shared_options(program, settings_into="settings_before")
    subparsers = program.add_subparsers(dest="command", metavar="COMMAND")
    commands = {}
    for name, summary in _COMMANDS.items():
        command = commands[name] = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument(
            "file", metavar="FILE", nargs="?" if name == "repl" else None, help="an .ocp file, or - for standard input"
        )
        _add_shared_options(command, settings_into="settings_after")
    for name in ("analyze", "classify"):
        commands[name].add_argument(
            "--degree",
            type=int,
            choices=range(1, limits.DEGREE + 1),
            default=1,
            metavar="K",
            help="also seek laws up to this degree in the momenta",
        )
    commands["analyze"].add_argument(
        "--brief", action="store_true", help="show only the laws, and whether any are missing"
    )
    commands["analyze"].add_argument(
        "--velocities", action="store_true", help="write the laws of a Lagrangian in its velocities"
    )
    summary = "list the example problems, or print one"
    examples = subparsers.add_parser("examples", help=summary, description=summary)
    examples.add_argument("name", metavar="NAME", nargs="?", help="such as kepler")
    commands["classify"].add_argument(
        "--vary",
        type=_names,
        action="extend",
        metavar="NAMES",
        help="vary only these parameters and functions, as in n,V; the rest stay generic",
    )
    commands["solve"].add_argument("--exact", action="store_true", help="find the extremal in closed form")
    commands["solve"].add_argument("--plot", metavar="IMAGE", help="draw the extremal to a .png, .svg or .pdf file")
    commands["solve"].add_argument("--csv", metavar="TABLE", help="write the trajectory to a file")
    return program


def _add_shared_options(parser: argparse.ArgumentParser, settings_into: str) -> None:
    """The options that may stand before the command or after it.

    argparse lets whatever a command's parser yields overwrite what came before. So --format and --timeout have their
    defaults in `main` and not here, and the settings from the two places go into two lists.
    """
    parser.add_argument(
        "--format", choices=FORMATS, default=argparse.SUPPRESS, help="how results are written (default: pretty)"
    )
    parser.add_argument(
        "--set",
        dest=settings_into,
        type=_settings,
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="give a name a value, over any in the file; repeat it, or write a=1,b=2",
    )
    parser.add_argument(
        "--timeout",
        type=_seconds,
        default=argparse.SUPPRESS,
        metavar="SECONDS",
        help=f"the time limit of a computation (default: {limits.SECONDS:g})",
    )


class _Version(argparse.Action):
    """Unlike argparse's own action, this looks the version up only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        print("ocsym", ocsym.__version__)
        parser.exit()


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not {text!r}")


def _names(text: str) -> list[str]:
    """The names in n,V or in a[1,2],b."""
    if names := re.findall(r"[^\s,\[\]]+(?:\[[^\]]*\])?", text):
        return names
    raise argparse.ArgumentTypeError("expected names with commas between them, as in n,V")


def _settings(text: str) -> list[tuple[str, str]]:
    """The settings in m=2,k=3. A comma inside brackets, as in bounds=[u=0..1,v=0..1], parts nothing."""
    pieces = [""]
    for piece in re.split(r"(,)(?=\s*[^\W\d][\w\[\]]*\s*:?=)", text):
        is_inside = sum(map(pieces[-1].count, "([{")) > sum(map(pieces[-1].count, ")]}"))
        if piece == "," and not is_inside:
            pieces.append("")
        else:
            pieces[-1] += piece
    return [*map(_setting, pieces)]


def _setting(text: str) -> tuple[str, str]:
    """The name, and the text of the value, in m=2 or in m := 2."""
    before_sign, _, value = text.partition("=")
    name = before_sign.strip(": ")
    if not name or not value.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, as in m=2, not {text!r}")
    return name, value
