"""Values in Unicode, for a terminal. A newline breaks a tall list, and a no-break space holds a line together."""

import re
from collections.abc import Sequence

import sympy as sp

from ocsym.render.plain import Plain
from ocsym.values import GREEK, List, Relation, Set

_LOW, _HIGH = (str.maketrans("0123456789", digits) for digits in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


class Tall(Plain):
    """Plain text with one equation a line, for a terminal that shows only ASCII."""

    glue = "\xa0"

    def separator(self, value: List | Set) -> str:
        nested = any(
            isinstance(item, List | Set) and any(isinstance(e, Relation) for e in item.items) for item in value.items
        )
        equations = all(isinstance(item, Relation) for item in value.items)
        return ",\n" if nested or (equations and (len(value.items) > 3 or len(Plain()(value)) > 70)) else ", "


class Pretty(Tall):
    times = "·"
    signs = {"<=": "≤", ">=": "≥", "<>": "≠"}
    constants = Plain.constants | {sp.pi: "π", sp.I: "√(-1)", sp.oo: "∞"}
    prime = "′"

    def name(self, name: str) -> str:
        if name != "pi":  # Only the constant Pi is shown as the letter.
            name = re.sub(r"^[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), name)
        return re.sub(r"(?<!\])\[(\d+)\]", lambda index: index[1].translate(_LOW), name)

    def symbol(self, symbol: sp.Symbol) -> str:
        base, order = self.primes.get(symbol, (symbol, 0))
        return self.name(base.name) + self.prime * order

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return (
            self.operand(base) + str(exponent).translate(_HIGH)
            if exponent.is_Integer
            else super().raised(base, exponent)
        )

    def operand(self, expr: sp.Expr) -> str:
        return self.group(self(expr)) if isinstance(expr, sp.Integral) else super().operand(expr)

    def root(self, radicand: sp.Expr) -> str:
        return "√" + self.operand(radicand)

    def function(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        return f"|{self(arguments[0])}|" if name == "abs" else super().function(name, arguments)

    def partial(self, name: str, slots: Sequence[int], arguments: Sequence[sp.Expr]) -> str:
        if len(arguments) > 1:
            return self.applied("".join(self.slot(k + 1) for k in slots) + self.name(name), arguments)
        head = self.name(name) + self.prime * len(slots)
        return head if slots and arguments[0] == self.time else self.applied(head, arguments)

    def slot(self, number: int) -> str:
        return "∂" + str(number).translate(_LOW)

    def integral(self, integrand: sp.Expr, variable: sp.Symbol, ends: Sequence[sp.Expr]) -> str:
        between = f"[{self(ends[0])}, {self(ends[1])}]" if ends else ""
        return f"∫{between}\xa0{self.operand(integrand) if integrand.is_Add else self(integrand)}\xa0d{self(variable)}"
