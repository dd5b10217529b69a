"""A page is lines of words and formulas. Here it is set for a terminal, for LaTeX and for a notebook."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import sympy as sp

from ocsym.problem import Problem
from ocsym.render.latex import Latex, escape
from ocsym.render.plain import Plain
from ocsym.render.pretty import NO_BREAK_SPACE, Pretty, Tall
from ocsym.values import GREEK, Text, Value

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,array,longtable}
\usepackage[margin=2.5cm]{geometry}
\setlength{\parskip}{0.8ex}\setlength{\lineskip}{0.8ex}\setlength{\lineskiplimit}{0.5ex}
\begin{document}\raggedright"""
CLOSING = r"\end{document}"

_INDENT = "  "  # In a terminal, for each level.
_CONTINUATION = "    "  # The further indent of a formula that goes on in the next line.
_LABEL_ROOM = 18  # A formula is kept in one piece if it leaves this many columns for the indent and the words.
_DEEPEST_HANG = 12  # The entries of a tall list line up after its bracket, unless that wastes more columns than this.
_GUTTER = "   "  # Between the columns of a table.
_WIDEST_COLUMN, _NARROWEST_COLUMN = 0.4, 24  # A share of the room for a short cell, and the columns for the last.
_EMS_PER_LEVEL = 2  # The indent in LaTeX and in Markdown.
_LATEX_SHARES = 0.28, 0.48  # Of the width of the page, for a column of short formulas and for the last.
_WORD = re.compile(r"[A-Za-z]+")
_MARKDOWN_MARK = re.compile(r"([\\`*_$\[\]])")


@dataclass(frozen=True)
class Line:
    """Words, then formulas, then a remark. Level 0 without formulas is a heading; higher levels are indented."""

    words: str = ""
    formulas: Sequence[Value] = ()
    remark: str = ""
    level: int = 1

    @property
    def is_heading(self) -> bool:
        return not self.level and not self.formulas

    @property
    def verbatim(self) -> str | None:
        """The text of a line that holds help or source code in place of formulas, and None for any other line."""
        if self.formulas and isinstance(self.formulas[0], Text):
            return self.formulas[0].text
        return None


def heading(words: str) -> Line:
    return Line(words, level=0)


Cell = Sequence[Line]


@dataclass(frozen=True)
class Table:
    """Each cell is some lines. The last column holds the long formulas, and takes the room that the others leave."""

    titles: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @property
    def with_titles(self) -> list[Sequence[Cell]]:
        return [[[Line(title)] for title in self.titles], *self.rows]

    def as_lines(self) -> Iterator[Line]:
        """For a notation without columns: each row as its short cells under their titles, and then its last cell."""
        for *short, last in self.rows:
            cells = [(title, line) for title, cell in zip(self.titles, short) for line in cell]
            words = ", ".join(f"{title.lower()}: {line.words}" for title, line in cells if line.words)
            yield Line("", [formula for _, line in cells for formula in line.formulas], words)
            yield from (replace(line, level=3) for line in last)


@dataclass(frozen=True)
class Page:
    """The problem, if there is one, decides the order and the spelling of the names in the formulas."""

    lines: Sequence[Line | Table]
    problem: Problem | None
    time: sp.Symbol

    @property
    def without_columns(self) -> list[Line]:
        return [line for part in self.lines for line in (part.as_lines() if isinstance(part, Table) else [part])]

    @property
    def with_greek_words(self) -> "Page":
        """The page with the problem's Greek names as letters in its sentences too, as they are in its formulas."""
        names = (*self.problem.variables, *self.problem.parameters) if self.problem else ()
        stems = {word for name in names for word in _WORD.findall(name.name)} - {"pi"}

        def spelt(text: str) -> str:
            return _WORD.sub(lambda word: GREEK.get(word[0], word[0]) if word[0] in stems else word[0], text)

        lines = (
            replace(part, words=spelt(part.words), remark=spelt(part.remark)) if isinstance(part, Line) else part
            for part in self.lines
        )
        return replace(self, lines=[*lines])


def _joined(*pieces: str, by: str = " ") -> str:
    """The pieces that are not empty, with a separator between them."""
    return by.join(piece for piece in pieces if piece)


# Plain text


def plain(page: Page) -> str:
    """The page with its words as comments, so that each line reads back.

    >>> t, x = sp.symbols("t x")
    >>> plain(Page([Line("energy:", [x**2 / 2], remark="a guess")], None, t))
    'x^2/2  # energy a guess'
    """
    write = Plain(page.problem, page.time)
    rows = []
    for line in page.without_columns:
        formulas = ", ".join(map(write, line.formulas))
        comment = _joined(_as_label(line.words), line.remark)
        rows.append(_joined(formulas, f"# {comment}" if comment else "", by="  "))
    return "\n".join(rows)


def _as_label(words: str) -> str:
    """Words that lead up to their formulas, reworded to stand after them."""
    return "generators" if words == "from" else words.removesuffix(" of").rstrip(":")


# A terminal


def pretty(page: Page, width: int, unicode: bool = True) -> str:
    """The page in rows of at most `width` columns. Without `unicode`, formulas are written as they are typed."""
    notation, page = (Pretty, page.with_greek_words) if unicode else (Tall, page)
    write = notation(page.problem, page.time)
    rows: list[str] = []
    for number, line in enumerate(page.lines):
        if isinstance(line, Table):
            rows += _in_columns(line, write, width)
            continue
        if line.verbatim is not None:
            rows.append(line.verbatim)
            continue
        if line.is_heading and number > 0:
            rows.append("")
        rows += _wrapped(line, _unwrapped(line, write, width), width)
    return "\n".join(rows).replace(NO_BREAK_SPACE, " ")


def _unbreakable(text: str) -> str:
    return text.replace(" ", NO_BREAK_SPACE)


def _unwrapped(line: Line, write: Plain, width: int) -> str:
    """The text of a line. It must break at a newline, and may break at an ordinary space."""
    formulas = []
    for text in map(write, line.formulas):
        fits_a_row = len(text) < width - _LABEL_ROOM and "\n" not in text
        formulas.append(_unbreakable(text) if fits_a_row else text)
    words = _unbreakable(line.remark) if len(line.remark) < width - _LABEL_ROOM else line.remark
    remark = f"  ({words})" if words else ""
    return _joined(line.words, ", ".join(formulas)) + remark


def _wrapped(line: Line, text: str, width: int) -> Iterator[str]:
    """The indented rows of a line's text. After a newline, an entry of a tall list lines up with the first entry."""
    first, *entries = text.split("\n")
    margin = _INDENT * line.level
    before_bracket = re.split(r"[\[{]", first)[0]
    hanging_margin = margin + " " * min(len(before_bracket) + 1, _DEEPEST_HANG)
    continuation = _CONTINUATION if line.formulas else ""

    def rows(piece: str, indent: str) -> list[str]:
        return textwrap.wrap(
            piece, width, initial_indent=indent, subsequent_indent=indent + continuation, break_on_hyphens=False
        )

    yield from rows(first, margin)
    for entry in entries:
        yield from rows(entry, hanging_margin)


def _in_columns(table: Table, write: Plain, width: int) -> Iterator[str]:
    """A table with a rule under its titles. If the terminal is too narrow for it, each row is some lines."""

    def rows_of(cell: Cell, room: int) -> list[str]:
        flush = (replace(line, level=0) for line in cell)
        return [row for line in flush for row in _wrapped(line, _unwrapped(line, write, room), room)]

    room = width - len(_INDENT)
    short = [[rows_of(cell, int(_WIDEST_COLUMN * room)) for cell in row[:-1]] for row in table.with_titles]
    widths = [max(_columns(text) for cell in column for text in cell) + len(_GUTTER) for column in zip(*short)]
    if room - sum(widths) < _NARROWEST_COLUMN:
        yield from (row for line in table.as_lines() for row in _wrapped(line, _unwrapped(line, write, width), width))
        return
    cells = [[*first, rows_of(row[-1], room - sum(widths))] for first, row in zip(short, table.with_titles)]
    widths.append(max(_columns(text) for row in cells for text in row[-1]))
    cells.insert(1, [["-" * sum(widths)]])
    for texts in (texts for row in cells for texts in zip_longest(*row, fillvalue="")):
        yield (_INDENT + "".join(text + " " * (n - _columns(text)) for text, n in zip(texts, widths))).rstrip()


def _columns(text: str) -> int:
    """The width of a text on the screen. A dot over a letter takes no room."""
    return sum(not unicodedata.combining(character) for character in text)


# LaTeX and notebooks


def typeset(line: Line, write: Latex) -> list[str]:
    """The formulas of a line in LaTeX, one string for each row."""
    return r",\quad ".join(map(write, line.formulas)).split("\n") if line.formulas else []


def _in_line(formula: str) -> str:
    return rf"$\displaystyle {formula}$"


def latex(page: Page) -> str:
    """Paragraphs for the body of a document. Formulas are set in line, where TeX breaks them by itself."""
    write = Latex(page.problem, page.time)
    parts = (_latex_table(p, write) if isinstance(p, Table) else _latex_paragraph(p, write) for p in page.lines)
    return "\n\n".join(parts) + "\n"


def _latex_table(table: Table, write: Latex) -> str:
    """A longtable, which may go on over several pages. Its columns of formulas have a width, so that those break."""

    def cell(lines: Cell) -> str:
        return r"\newline ".join(_latex_text(line, write).replace("\\\\\n", "\\newline\n") for line in lines)

    has_formulas = [any(line.formulas for lines in column for line in lines) for column in zip(*table.rows)]
    shares = [*(_LATEX_SHARES[0] if wide else None for wide in has_formulas[:-1]), _LATEX_SHARES[1]]
    columns = "".join(rf">{{\raggedright\arraybackslash}}p{{{share}\linewidth}}" if share else "l" for share in shares)
    titles, *rows = (" & ".join(map(cell, row)) + r" \\ \hline" for row in table.with_titles)
    return "\n".join([rf"\begin{{longtable}}{{{columns}}}\hline", titles + r"\endhead", *rows, r"\end{longtable}"])


def _latex_text(line: Line, write: Latex) -> str:
    remark = rf"\quad({escape(line.remark)})" if line.remark else ""
    return _joined(escape(line.words), _latex_formulas(line, write), remark)


def _latex_paragraph(line: Line, write: Latex) -> str:
    text = _latex_text(line, write)
    if line.is_heading:
        return rf"\subsection*{{{text}}}"
    hanging_indent = rf"\hangindent={_EMS_PER_LEVEL * (line.level + 1)}em" if line.formulas else ""
    indent = rf"\hspace*{{{_EMS_PER_LEVEL * max(0, line.level - 1)}em}}"
    return hanging_indent + indent + text


def _latex_formulas(line: Line, write: Latex) -> str:
    """A line may break between its formulas if it has several, and otherwise between the entries of its one."""
    if line.verbatim is not None:
        return r"\texttt{" + escape(line.verbatim).replace("\n", "\\strut\\newline\n") + "}"
    separator = r",\\(quad|;) " if len(line.formulas) == 1 else r",\\(quad) "
    rows = [re.sub(separator, r",\\\1\\allowbreak ", row) for row in typeset(line, write)]
    return "\\\\\n".join(map(_in_line, rows))


def markdown(page: Page) -> str:
    """Paragraphs for a notebook, with the formulas between dollar signs."""
    write = Latex(page.problem, page.time)
    lines = page.with_greek_words.lines
    parts = (_markdown_table(p, write) if isinstance(p, Table) else _markdown_paragraph(p, write) for p in lines)
    return "\n\n".join(parts)


def _markdown_paragraph(line: Line, write: Latex) -> str:
    formulas = " ".join(map(_in_line, typeset(line, write)))
    remark = f"({_escaped_for_markdown(line.remark)})" if line.remark else ""
    text = _joined(_escaped_for_markdown(line.words), formulas, remark)
    indent = "&emsp;" * _EMS_PER_LEVEL * max(0, line.level - 1)
    return f"**{text}**" if line.is_heading else indent + text


def _markdown_table(table: Table, write: Latex) -> str:
    def cell(lines: Cell) -> str:
        return "<br>".join(_markdown_paragraph(line, write) for line in lines).replace("|", r"\vert ")

    titles, *rows = ("| " + " | ".join(map(cell, row)) + " |" for row in table.with_titles)
    return "\n".join([titles, "|:--" * len(table.titles) + "|", *rows])


def _escaped_for_markdown(text: str) -> str:
    return _MARKDOWN_MARK.sub(r"\\\1", html.escape(text, quote=False))


def display(page: Page) -> str:
    """The whole page as one formula, for a notebook that shows no Markdown."""
    write = Latex(page.problem, page.time)
    rows = []
    for line in page.without_columns:
        words = write.text(line.words + " ") if line.words else ""
        remark = write.text(" " + line.remark) if line.remark else ""
        rows.append(words + "".join(typeset(line, write)) + remark)
    return r"$$\begin{array}{l}" + r" \\ ".join(rows) + r"\end{array}$$"
