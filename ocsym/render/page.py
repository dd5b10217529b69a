"""A page is lines of words and formulas. Here it is set for a terminal, for LaTeX and for a notebook."""

import html
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from ocsym.problem import Problem
from ocsym.render.latex import Latex, escape
from ocsym.render.plain import Plain
from ocsym.render.pretty import Pretty, Tall
from ocsym.values import Text, Value

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[margin=2.5cm]{geometry}
\setlength{\parskip}{0.8ex}\setlength{\lineskip}{0.8ex}\setlength{\lineskiplimit}{0.5ex}
\begin{document}\raggedright"""
CLOSING = r"\end{document}"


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


@dataclass(frozen=True)
class Page:
    lines: Sequence[Line]
    problem: Problem | None
    time: sp.Symbol


def plain(page: Page) -> str:
    """Words are comments, so that each line reads back."""
    write, rows = Plain(page.problem, page.time), []
    for line in page.lines:
        words = {"from": "generators"}.get(line.words, line.words.removesuffix(" of").rstrip(":"))
        comment = " ".join(filter(None, [words, line.remark]))
        rows.append("  ".join(filter(None, [", ".join(map(write, line.formulas)), comment and f"# {comment}"])))
    return "\n".join(rows)


def pretty(page: Page, width: int, unicode: bool = True) -> str:
    write = (Pretty if unicode else Tall)(page.problem, page.time)

    def rows() -> Iterator[str]:
        for k, line in enumerate(page.lines):
            if line.formulas and isinstance(line.formulas[0], Text):
                yield line.formulas[0].text
                continue
            if line.is_heading and k:
                yield ""
            formulas = [write(formula) for formula in line.formulas]
            short = ", ".join(
                text.replace(" ", "\xa0") if len(text) < width - 18 and "\n" not in text else text for text in formulas
            )
            remark = line.remark and f"  ({line.remark})".replace(" ", "\xa0").replace("\xa0", " ", 2)
            first, *rest = (" ".join(filter(None, [line.words, short])) + remark).split("\n")
            margin = "  " * line.level
            hang = margin + " " * min(len(re.split(r"[\[{]", first)[0]) + 1, 12)
            for start, text in [(margin, first), *((hang, text) for text in rest)]:
                indents = {"initial_indent": start, "subsequent_indent": start + "    " * bool(formulas)}
                yield from textwrap.wrap(text, width, break_on_hyphens=False, **indents)  # type: ignore[arg-type]

    return "\n".join(rows()).replace("\xa0", " ")


def typeset(line: Line, write: Latex) -> list[str]:
    """The formulas of a line in LaTeX, one string for each row."""
    return r",\quad ".join(map(write, line.formulas)).split("\n") if line.formulas else []


def latex(page: Page) -> str:
    """Paragraphs for the body of a document. Formulas are set in line, where TeX breaks them by itself."""
    write, paragraphs = Latex(page.problem, page.time), []
    for line in page.lines:
        # A line breaks between its formulas if it has several, and otherwise between the entries of its one.
        breaks = r",\\(quad|;) " if len(line.formulas) == 1 else r",\\(quad) "
        rows = (re.sub(breaks, r",\\\1\\allowbreak ", row) for row in typeset(line, write))
        formulas = "\\\\\n".join(rf"$\displaystyle {row}$" for row in rows)
        if line.formulas and isinstance(line.formulas[0], Text):
            formulas = r"\texttt{" + escape(line.formulas[0].text).replace("\n", "\\strut\\newline\n") + "}"
        text = " ".join(filter(None, [escape(line.words), formulas, line.remark and rf"\quad({escape(line.remark)})"]))
        indent = rf"\hangindent={2 * line.level + 2}em" * bool(formulas)
        paragraphs.append(
            rf"\subsection*{{{text}}}"
            if line.is_heading
            else rf"{indent}\hspace*{{{2 * max(0, line.level - 1)}em}}{text}"
        )
    return "\n\n".join(paragraphs) + "\n"


def markdown(page: Page) -> str:
    write, paragraphs = Latex(page.problem, page.time), []
    for line in page.lines:
        words, remark = (
            re.sub(r"([\\`*_$\[\]])", r"\\\1", html.escape(text, quote=False)) for text in (line.words, line.remark)
        )
        formulas = " ".join(rf"$\displaystyle {row}$" for row in typeset(line, write))
        text = " ".join(filter(None, [words, formulas, remark and f"({remark})"]))
        paragraphs.append(f"**{text}**" if line.is_heading else "&emsp;" * 2 * (line.level - 1) + text)
    return "\n\n".join(paragraphs)


def display(page: Page) -> str:
    """The whole page as one formula, for a notebook that shows no Markdown."""
    write = Latex(page.problem, page.time)
    rows = (
        [
            write.text(line.words + " ") * bool(line.words),
            *typeset(line, write),
            write.text(" " + line.remark) * bool(line.remark),
        ]
        for line in page.lines
    )
    return "$$\\begin{array}{l}" + r" \\ ".join(map("".join, rows)) + "\\end{array}$$"
