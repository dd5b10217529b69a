"""Results as HTML. A browser breaks no line inside a <math>, so each term of a formula is one of its own."""

import base64
import html
import re
from collections.abc import Iterator

from math_core import LatexToMathML

from ocsym.render import page
from ocsym.render.latex import Latex
from ocsym.values import Text

_CONVERTER = LatexToMathML()
_MARKS = re.compile(r"\\left|\\right|\\[{}]|[{}]| (?:[-+=<>]|:=|\\[lgn]e) |,\\(?:quad|;) |\\,")
_FACTORS = 45  # Characters of a term after which it may break between any factors, not only before a bracket.


def _terms(latex: str) -> Iterator[str]:
    depth = start = 0
    for mark in _MARKS.finditer(latex):
        depth += {"{": 1, r"\left": 1, "}": -1, r"\right": -1}.get(mark[0], 0)
        factor = mark[0] == r"\," and (mark.start() - start > _FACTORS or latex.startswith(r"\left", mark.end()))
        if not depth and (mark[0][0] in " ," or factor):
            end = mark.start() if mark[0][0] == " " else mark.end()
            yield latex[start:end]
            start = end
    yield latex[start:]


def mathml(latex: str, display: bool = True) -> str:
    terms = (r"\displaystyle " * display + ("{}" + term if term.startswith(" ") else term) for term in _terms(latex))
    return "<wbr>".join(_CONVERTER.convert_with_local_state(term, displaystyle=False) for term in terms)


def figure(svg: bytes, description: str) -> str:
    source = base64.b64encode(svg).decode()
    return f'<img class="figure" alt="{html.escape(description)}" src="data:image/svg+xml;base64,{source}">'


def result(own: page.Page) -> str:
    write, rows = Latex(own.problem, own.time), []
    for line in own.lines:
        if line.formulas and isinstance(line.formulas[0], Text):
            rows.append(f"<pre>{html.escape(line.formulas[0].text)}</pre>")
            continue
        each = [
            "<br>".join(map(mathml, f"{write(f)}{',' * (k < len(line.formulas))}".split("\n")))
            for k, f in enumerate(line.formulas, 1)
        ]
        formulas = each[0] if len(each) == 1 else " ".join(f'<span class="formula">{own}</span>' for own in each)
        remark = line.remark and f'<span class="remark">{html.escape(line.remark)}</span>'
        kind = "heading" if line.is_heading else f"line level-{line.level}"
        rows.append(f'<div class="{kind}">{" ".join(filter(None, [html.escape(line.words), formulas, remark]))}</div>')
    return "".join(rows)
