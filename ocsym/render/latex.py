r"""Values in LaTeX. Long parts avoid \frac and \left, inside which a line cannot break. A user's text stays text."""

import re
from collections.abc import Sequence

import sympy as sp

from ocsym.render.pretty import Pretty
from ocsym.values import GREEK, List, Set

_LONG = 24  # Marks in a part that should be able to break.
_LETTERS = GREEK.keys() - {"omicron", "pi"} - {name for name in GREEK if name[0].isupper()}
_LETTERS |= {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"}
_ACCENTED = "\nàáâäãåçèéêëìíîïñòóôöõøùúûüßÀÁÂÄÉÈÖÜ"
_OPERATORS = {
    "sin",
    "cos",
    "tan",
    "cot",
    "sec",
    "csc",
    "sinh",
    "cosh",
    "tanh",
    "coth",
    "ln",
    "arcsin",
    "arccos",
    "arctan",
}
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}"}
_ESCAPES |= {"~": r"\textasciitilde{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}


def escape(text: str) -> str:
    """For text mode. A character that pdfLaTeX may lack is shown by its code."""
    return "".join(_ESCAPES.get(c) or (c if " " <= c <= "~" or c in _ACCENTED else f"U+{ord(c):04X}") for c in text)


def _is_long(latex: str) -> bool:
    return (
        len(re.sub(r"[{}_^ ]|\\,|\\frac|\\left|\\right", "", re.sub(r"\\(?!frac|left|right)[a-zA-Z]+", "x", latex)))
        > _LONG
    )


class Latex(Pretty):
    times, glue, prime = r"\,", " ", "'"
    brackets = {List: (r"\bigl[", r"\bigr]"), Set: (r"\bigl\{", r"\bigr\}")}
    signs = {"<=": r"\le", ">=": r"\ge", "<>": r"\ne", "..": r"\mathbin{..}"}
    constants = {sp.pi: r"\pi", sp.E: r"\mathrm{e}", sp.I: r"\sqrt{-1}", sp.oo: r"\infty"}

    def separator(self, value: List | Set) -> str:
        return super().separator(value).replace(" ", r"\; ")

    def text(self, text: str) -> str:
        return rf"\text{{{escape(text)}}}"

    def name(self, name: str) -> str:
        parts = re.fullmatch(r"([A-Za-z]+)(?:(\d+)|__?([A-Za-z0-9]+)|\[([A-Za-z0-9, +-]+)\])?", name)
        if not parts:
            return self.text(name)
        stem, index = parts[1], parts[parts.lastindex or 1] if parts.lastindex != 1 else ""
        stem = "\\" + stem if stem in _LETTERS else stem if len(stem) == 1 else rf"\mathrm{{{stem}}}"
        return f"{stem}_{{{self.name(index) if index.isalpha() else index}}}" if index else stem

    def group(self, text: str) -> str:
        if _is_long(text):
            return rf"\Bigl({text}\Bigr)" if r"\frac" in text else rf"\bigl({text}\bigr)"
        return rf"\left({text}\right)" if r"\frac" in text or "^" in text else f"({text})"

    def quotient(self, upper: Sequence[str], lower: Sequence[str]) -> str:
        if _is_long(bottom := self.times.join(lower)) and len(bottom) > 150:
            return super().quotient(upper, lower)
        if _is_long(top := self.times.join(upper)):
            number = upper[0] if upper[0].isdigit() else ""
            return rf"\frac{{{number or 1}}}{{{_bare(lower)}}}\,{self.times.join(upper[bool(number) :]) or top}"
        return rf"\frac{{{_bare(upper)}}}{{{_bare(lower)}}}"

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> str:
        text, power = (
            self.operand(base),
            f"{exponent.p}/{exponent.q}" if exponent.is_Rational and exponent.q > 1 else self(exponent),
        )
        if base.is_Function and exponent.is_Integer and (head := re.match(r"\\(sin|cos|tan|cot|sec|csc)h?\b", text)):
            return f"{head[0]}^{{{power}}}{text[head.end() :]}"
        if isinstance(base, sp.exp):
            text = self.group(text)
        return f"{{{text}}}^{{{power}}}" if text.endswith("'") else f"{text}^{{{power}}}"

    def root(self, radicand: sp.Expr) -> str:
        text = self(radicand)
        return f"{self.group(text)}^{{1/2}}" if _is_long(text) else rf"\sqrt{{{text}}}"

    def function(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        if name == "abs":
            return rf"\left|{self(arguments[0])}\right|"
        if name == "exp" and not _is_long(power := self(arguments[0])):
            return rf"\mathrm{{e}}^{{{power}}}"
        return self.applied("\\" + name if name in _OPERATORS else rf"\operatorname{{{escape(name)}}}", arguments)

    def slot(self, number: int) -> str:
        return rf"\partial_{{{number}}}"

    def integral(self, integrand: sp.Expr, variable: sp.Symbol, ends: Sequence[sp.Expr]) -> str:
        between = f"_{{{self(ends[0])}}}^{{{self(ends[1])}}}" if ends else ""
        body = self.operand(integrand) if integrand.is_Add else self(integrand)
        return rf"\int{between} {body}\,\mathrm{{d}}{self(variable)}"


def _bare(factors: Sequence[str]) -> str:
    """Above or below a bar, a lone sum needs no brackets."""
    lone = (
        re.fullmatch(r"(?:\\left|\\[bB]igl)?\((.*?)(?:\\right|\\[bB]igr)?\)", factors[0]) if len(factors) == 1 else None
    )
    return lone[1] if lone else r"\,".join(factors)
