r"""Values in LaTeX. Long parts avoid \frac and \left, inside which a line cannot break. A user's text stays text."""

import re
from collections.abc import Sequence

import sympy as sp

from ocsym.render.pretty import Pretty
from ocsym.values import GREEK, Array, List, Relation, RowVector, Set, entries

_THIN_SPACE = r"\,"
_LONG = 24  # A part with more visible marks takes about a third of a line, so it should be able to break.
_LONGEST_DENOMINATOR = 150  # With more characters of LaTeX, a denominator may be wider than the page.

# LaTeX has no command for a Greek letter that looks like a Latin one, and \pi is kept for the constant Pi.
_GREEK_COMMANDS = {name for name in GREEK if name.islower()} - {"omicron", "pi"}
_GREEK_COMMANDS |= {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"}
_FUNCTION_COMMANDS = {"sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "ln"}
_FUNCTION_COMMANDS |= {"arcsin", "arccos", "arctan", "max", "min"}

_SAFE_BEYOND_ASCII = "\nàáâäãåçèéêëìíîïñòóôöõøùúûüßÀÁÂÄÉÈÖÜ"
_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}

_NAME = re.compile(
    r"""
    (?P<stem>[A-Za-z]+)
    (?: (?P<digits>\d+)                     # x1
      | __?(?P<suffix>[A-Za-z0-9]+)         # m_p, or Maple's m__p
      | \[(?P<index>[A-Za-z0-9, +-]+)\]     # x[i + 1]
    )?
    """,
    re.VERBOSE,
)
_VISIBLE_COMMAND = re.compile(r"\\(?!frac|left|right)[a-zA-Z]+")
_INVISIBLE = re.compile(r"[{}_^ ]|\\,|\\frac|\\left|\\right")
_TRIGONOMETRIC_COMMAND = re.compile(r"\\(sin|cos|tan|cot|sec|csc)h?\b")
_IN_BRACKETS = re.compile(r"(?:\\left|\\[bB]igl)?\((?P<inside>.*?)(?:\\right|\\[bB]igr)?\)")


def escape(text: str) -> str:
    """The text, made safe for LaTeX's text mode. A character that pdfLaTeX may lack is shown by its code."""
    return "".join(map(_escaped, text))


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if " " <= character <= "~" or character in _SAFE_BEYOND_ASCII:
        return character
    return f"U+{ord(character):04X}"


def _is_long(latex: str) -> bool:
    r"""Whether it has many visible marks. A command such as \omega counts as one."""
    marks = _INVISIBLE.sub("", _VISIBLE_COMMAND.sub("x", latex))
    return len(marks) > _LONG


def _beside_a_bar(factors: Sequence[str]) -> str:
    """The numerator or the denominator of a fraction. There a lone sum needs no brackets."""
    if len(factors) == 1 and (bracketed := _IN_BRACKETS.fullmatch(factors[0])):
        return bracketed["inside"]
    return _THIN_SPACE.join(factors)


def _stem(letters: str) -> str:
    """A Greek letter, a single italic one, or an upright word."""
    if letters in _GREEK_COMMANDS:
        return "\\" + letters
    return letters if len(letters) == 1 else rf"\mathrm{{{letters}}}"


class Latex(Pretty):
    r"""The source of a formula, for LaTeX's math mode.

    >>> omega, x = sp.symbols("omega x[1]")
    >>> print(Latex()(omega * sp.sin(x) ** 2 / 2))
    \frac{\omega\,\sin^{2}(x_{1})}{2}
    """

    times = _THIN_SPACE
    glue = " "
    prime = "'"
    brackets = {List: (r"\bigl[", r"\bigr]"), Set: (r"\bigl\{", r"\bigr\}")}
    signs = {"<=": r"\le", ">=": r"\ge", "<>": r"\ne", "..": r"\mathbin{..}"}
    constants = {sp.pi: r"\pi", sp.E: r"\mathrm{e}", sp.I: r"\sqrt{-1}", sp.oo: r"\infty"}

    def separator(self, value: List | Set) -> str:
        return super().separator(value).replace(" ", r"\; ")

    def array(self, value: Array) -> str:
        rows = [value] if isinstance(value, RowVector) else value.items
        return (
            r"{\begin{pmatrix}" + r" \\ ".join(" & ".join(map(self, entries(row))) for row in rows) + r"\end{pmatrix}}"
        )

    def text(self, text: str) -> str:
        return rf"\text{{{escape(text)}}}"

    def name(self, name: str) -> str:
        """A stem with a subscript, if the name has that form. Any other name is set as text."""
        parts = _NAME.fullmatch(name)
        if not parts:
            return self.text(name)
        stem = _stem(parts["stem"])
        subscript = parts["digits"] or parts["suffix"] or parts["index"]
        if not subscript:
            return stem
        if subscript.isalpha():
            subscript = self.name(subscript)
        return f"{stem}_{{{subscript}}}"

    def group(self, text: str) -> str:
        """Brackets that stretch around what is tall. Around what is long they have a fixed size, so it can break."""
        has_fraction = r"\frac" in text
        if _is_long(text):
            return rf"\Bigl({text}\Bigr)" if has_fraction else rf"\bigl({text}\bigr)"
        return rf"\left({text}\right)" if has_fraction or "^" in text else f"({text})"

    def quotient(self, upper: Sequence[str], lower: Sequence[str]) -> str:
        """A fraction with a bar. A long numerator stands after the fraction, and a huge denominator after a slash."""
        numerator, denominator = self.times.join(upper), self.times.join(lower)
        if _is_long(denominator) and len(denominator) > _LONGEST_DENOMINATOR:
            return super().quotient(upper, lower)
        if not _is_long(numerator):
            return rf"\frac{{{_beside_a_bar(upper)}}}{{{_beside_a_bar(lower)}}}"
        number, others = (upper[0], upper[1:]) if upper[0].isdigit() else ("1", upper)
        return rf"\frac{{{number}}}{{{_beside_a_bar(lower)}}}\,{self.times.join(others) or numerator}"

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> str:
        below = self.operand(base)
        is_fraction = exponent.is_Rational and exponent.q > 1
        above = f"{exponent.p}/{exponent.q}" if is_fraction else self(exponent)
        command = _TRIGONOMETRIC_COMMAND.match(below)
        if command and base.is_Function and exponent.is_Integer:  # The exponent goes before the argument.
            return f"{command[0]}^{{{above}}}{below[command.end() :]}"
        # LaTeX refuses a second superscript. An exponential has one already, and a prime is one.
        if isinstance(base, sp.exp):
            below = self.group(below)
        elif below.endswith("'"):
            below = f"{{{below}}}"
        return f"{below}^{{{above}}}"

    def root(self, radicand: sp.Expr) -> str:
        text = self(radicand)
        return f"{self.group(text)}^{{1/2}}" if _is_long(text) else rf"\sqrt{{{text}}}"

    def function(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        if name == "abs":
            return rf"\left|{self(arguments[0])}\right|"
        if name == "exp" and not _is_long(self(arguments[0])):
            return rf"\mathrm{{e}}^{{{self(arguments[0])}}}"
        head = "\\" + name if name in _FUNCTION_COMMANDS else rf"\operatorname{{{escape(name)}}}"
        return self.applied(head, arguments)

    def piecewise(self, branches: Sequence[sp.Basic]) -> str:
        *others, (otherwise, _) = branches
        rows = [rf"{self(value)} & \text{{if }}{self(Relation(c.lhs, c.rhs, c.rel_op))}" for value, c in others]
        return r"{\begin{cases}" + r" \\ ".join([*rows, rf"{self(otherwise)} & \text{{otherwise}}"]) + r"\end{cases}}"

    def slot(self, number: int) -> str:
        return rf"\partial_{{{number}}}"

    def integral(self, integrand: sp.Expr, variable: sp.Symbol, ends: Sequence[sp.Expr]) -> str:
        interval = f"_{{{self(ends[0])}}}^{{{self(ends[1])}}}" if ends else ""
        return rf"\int{interval} {self.integrand(integrand)}\,\mathrm{{d}}{self(variable)}"
