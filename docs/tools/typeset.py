"""Results as HTML. A browser breaks no line inside a <math>, so each term of a formula is one of its own."""

import base64
import html
import re
import unicodedata
from collections.abc import Iterator
from xml.etree import ElementTree

from math_core import LatexToMathML

from ocsym.render import page
from ocsym.render.latex import Latex

_CONVERTER = LatexToMathML()
_MARKS = re.compile(r"\\left|\\right|\\[{}]|[{}]| (?:[-+=<>]|:=|\\[lgn]e) |,\\(?:quad|;) ")
_SHORT_FACTOR = re.compile(r"\((?:[^()]|\([^()]*\)){0,100}\)")  # A longer one must break, or it would leave the page.


def _break_at(mark: re.Match[str]) -> int | None:
    """Where a line may break at this mark: before an operator or after a comma, and so never inside a product."""
    if mark[0].startswith(" "):
        return mark.start()
    return mark.end() if mark[0].startswith(",") else None


def _terms(latex: str) -> Iterator[str]:
    """The formula in pieces, cut only outside all brackets but the long round ones."""
    depth = start = 0
    factors = [range(*found.span()) for found in _SHORT_FACTOR.finditer(latex)]
    for mark in _MARKS.finditer(latex):
        depth += {"{": 1, r"\left": 1, "}": -1, r"\right": -1}.get(mark[0], 0)
        if depth == 0 and (end := _break_at(mark)) is not None and not any(end in factor for factor in factors):
            yield latex[start:end]
            start = end
    yield latex[start:]


def _with_level_primes(math: str) -> str:
    """The font's prime is already raised. As a superscript it would be tiny, so it stands after its letter instead."""
    root = ElementTree.fromstring(re.sub(r"&\w+;", lambda entity: html.escape(html.unescape(entity[0])), math))
    for script in [*root.iter("msup"), *root.iter("msubsup")]:
        *letter, prime = script
        if (marks := unicodedata.normalize("NFKC", prime.text or "")).startswith("′"):
            below = ElementTree.Element("msub" if len(letter) > 1 else "mrow")
            below.extend(letter)
            script.tag, script[:] = "mrow", [below, prime]
            prime.tag, prime.attrib, prime.text = "mtext", {"class": "prime"}, marks
    return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)


def mathml(latex: str, display: bool = True) -> str:
    """An empty group before a leading operator keeps the space that it has between two terms."""
    style = r"\displaystyle " if display else ""
    terms = (style + ("{}" + term if term.startswith(" ") else term) for term in _terms(latex))
    pieces = (_CONVERTER.convert_with_local_state(term, displaystyle=False) for term in terms)
    return "<wbr>".join(map(_with_level_primes, pieces))


def figure(svg: bytes, description: str) -> str:
    source = base64.b64encode(svg).decode()
    return f'<img class="figure" alt="{html.escape(description)}" src="data:image/svg+xml;base64,{source}">'


def _formulas(sources: list[str]) -> str:
    """With commas between them. Each of several is kept together where it fits on a line."""
    with_commas = [*(source + "," for source in sources[:-1]), *sources[-1:]]
    formulas = ["<br>".join(map(mathml, source.split("\n"))) for source in with_commas]
    if len(formulas) == 1:
        return formulas[0]
    return " ".join(f'<span class="formula">{formula}</span>' for formula in formulas)


def _line(line: page.Line, write: Latex) -> str:
    if line.verbatim is not None:
        return f"<pre>{html.escape(line.verbatim)}</pre>"
    formulas = _formulas([write(formula) for formula in line.formulas])
    remark = line.remark and f'<span class="remark">{html.escape(line.remark)}</span>'
    kind = "heading" if line.is_heading else f"line level-{line.level}"
    return f'<div class="{kind}">{" ".join(filter(None, [html.escape(line.words), formulas, remark]))}</div>'


def _table(table: page.Table, write: Latex) -> str:
    titles = "".join(f"<th>{html.escape(title)}</th>" for title in table.titles)
    rows = ("".join(f"<td>{''.join(_line(line, write) for line in cell)}</td>" for cell in row) for row in table.rows)
    return f'<table class="cases">{"".join(f"<tr>{row}</tr>" for row in (titles, *rows))}</table>'


def result(sheet: page.Page) -> str:
    write = Latex(sheet.problem, sheet.time)
    parts = sheet.with_greek_words.lines
    return "".join(_table(part, write) if isinstance(part, page.Table) else _line(part, write) for part in parts)
