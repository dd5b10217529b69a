"""Runs the examples of a page, and sets its mathematics. The kinds of fence are listed in docs/contributing.md."""

import contextlib
import html
import io
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import typeset
import weave
from pygments import highlight
from pygments.formatters import HtmlFormatter

from ocsym import OcsymError, cli
from ocsym.language.session import Session
from ocsym.language.syntax.highlighting import OcpLexer
from ocsym.language.syntax.parser import span, statements
from ocsym.render.classification import Classification
from ocsym.render.page import Line, Table
from ocsym.render.pages import page_of
from ocsym.render.plot import drawing
from ocsym.render.results import Report, Solution
from ocsym.values import Assignment, Value

_FENCE = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_PROSE = re.compile(r"^```.*?^```$|`[^`\n]+`|\\\$|\$\$(.+?)\$\$|\$([^$]+)\$", re.MULTILINE | re.DOTALL)
_OPENING_COMMENTS = re.compile(r"\A(#.*\n)+\n")
_TERMINATOR = re.compile(r"\A\s*[;:]?[ \t]*(#.*)?")


class Page:
    """Its fences share their definitions. `pieces` maps each mark left in the Markdown to the HTML for its place."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.pieces: dict[str, str] = {}
        self.errors: list[str] = []
        self._remarks: list[str] = []
        self._session = Session(partial(self._remark, "warning"), note=partial(self._remark, "note"))
        self._globals: dict[str, Any] = {"figure": lambda *args: self._mark(typeset.figure(*args))}

    def executed(self, markdown: str) -> str:
        if re.search(r"^\s*(```|~~~)", _FENCE.sub("", markdown), re.MULTILINE):
            self.errors.append("a fence is indented or never closed, so it would not run")
        with contextlib.chdir(self.root):
            return _PROSE.sub(self._mathematics, _FENCE.sub(self._fence, markdown))

    def _remark(self, kind: str, message: str) -> None:
        text = html.escape(re.sub(r"^example:[0-9:]+ ", "", message))
        self._remarks.append(f'<div class="warning">{kind}: {text}</div>')

    def _mark(self, piece: str) -> str:
        self.pieces[mark := f"ocsympiece{len(self.pieces)}x"] = piece
        return mark

    def _mathematics(self, found: re.Match[str]) -> str:
        """A formula becomes a mark. Code stays as it is, and an escaped dollar sign loses its backslash."""
        displayed, inline = (" ".join(tex.split()) if tex else "" for tex in found.groups())
        if displayed:
            return self._mark(f'<div class="display">{typeset.mathml(displayed)}</div>')
        if inline:
            return self._mark(typeset.mathml(inline, display=False))
        return found[0].removeprefix("\\")

    def _fence(self, found: re.Match[str]) -> str:
        """What stands in the page in place of a fence. One of a kind that does not run stays as it is."""
        kind, options, body = found[1], found[2].split(), found[3]
        try:
            if re.search(r"^```", body, re.MULTILINE):
                raise ValueError("this fence is never closed")
            if kind == "ocp":
                return self._mark(f'<div class="worksheet">{self._worksheet(body, options)}</div>')
            if kind == "source":
                return self._mark("".join(map(weave.listing, body.split())))
            if kind == "console":
                return f"```console\n{_printed_by(lambda: self._console(body))}```"
            if kind == "python":
                printed = _printed_by(lambda: exec(body, self._globals))
                if "markdown" in options:
                    return printed
                return f"{found[0]}\n\n```text\n{printed}```" if printed else found[0]
        except Exception as failure:
            self.errors.append(f"{type(failure).__name__}: {failure}\nin the example\n{found[0]}")
        return found[0]

    def _console(self, body: str) -> None:
        for line in body.splitlines():
            print(line)
            try:
                with contextlib.redirect_stderr(sys.stdout):
                    status: object = cli.main(shlex.split(line.removeprefix("$ ocsym")))
            except SystemExit as stop:
                status = stop.code
            if status:
                raise ValueError(f"exit status {status}")

    def _answers(self, statement: str, brief: bool) -> list[str]:
        """The notes and the results of one statement. A brief page echoes only what the paper's commands assign."""
        results = list(self._session.run(statement.strip(), "example"))
        if brief and not re.search(r"PMP|Symmetry|Noether", statement):
            results = [result for result in results if not isinstance(result, Assignment)]
        remarks, self._remarks = self._remarks, []
        return [*remarks, *(_result(result, self._session, brief) for result in results)]

    def _worksheet(self, body: str, options: list[str]) -> str:
        """Each stretch of input, followed by what it answers."""
        if "fresh" in options:
            self._session.restart()
        files = [option for option in options if option not in ("fresh", "brief", "error")]
        text = "".join(_OPENING_COMMENTS.sub("", Path(name).read_text(encoding="utf-8")) for name in files) + body
        pieces, shown_up_to, start = list[str](), 0, 0
        try:
            for end in _ends_of_statements(text):
                if answers := self._answers(text[start:end], "brief" in options):
                    pieces += [_input(text[shown_up_to:end]), *answers]
                    shown_up_to = end
                start = end
        except OcsymError as failure:
            if "error" not in options:
                raise
            message = f'<pre class="error">error: {html.escape(str(failure))}</pre>'
            return "".join([*pieces, _input(text[shown_up_to:]), message])
        if "error" in options:
            raise ValueError("this example should fail, but does not")
        rest = text[shown_up_to:]
        return "".join([*pieces, _input(rest)] if rest.strip() else pieces)


def _printed_by(action: Callable[[], object]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        action()
    return out.getvalue()


def _ends_of_statements(text: str) -> Iterator[int]:
    """Each is after the statement's terminator, and after a comment on the same line."""
    for statement in statements(text, "example"):
        rest = text[span(statement.tree)[1] :]
        yield len(text) - len(_TERMINATOR.sub("", rest))


def _input(text: str) -> str:
    return highlight(text.strip(), OcpLexer(), HtmlFormatter(wrapcode=True))


def _abridged(value: Solution | Classification, lines: Sequence[Line | Table]) -> list[Line | Table]:
    """The cases, or the objective and the time of a solution."""
    sections: list[list[Line | Table]] = []
    for line in lines:
        if isinstance(line, Line) and line.is_heading:
            sections.append([])
        else:
            sections[-1].append(line)
    return sections[1][:2] if isinstance(value, Solution) else [*sections[1], *sections[-1]]


def _result(value: Value, session: Session, brief: bool) -> str:
    """A page that is cut says so, unless the example itself asked for a brief one."""
    is_cut = brief and isinstance(value, Report | Solution | Classification) and not getattr(value, "is_brief", False)
    if is_cut and isinstance(value, Report):
        value = value.shown(brief=True, velocities=value.shows_velocities)
    sheet = page_of(value, session.scope.time)
    if is_cut and not isinstance(value, Report):
        sheet = replace(sheet, lines=_abridged(value, sheet.lines))
    plot = typeset.figure(drawing(value, "svg"), "The numeric extremal") if isinstance(value, Solution) else ""
    note = '<div class="abridged">This output is abridged.</div>' if is_cut else ""
    return f'<div class="output">{typeset.result(sheet)}{plot}{note}</div>'
