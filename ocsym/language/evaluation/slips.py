"""Slips that would parse, and so pass in silence: a misspelt name, a missing *, another system's notation."""

from collections.abc import Iterable, Sequence
from os.path import commonprefix
from typing import Any

import sympy as sp

from ocsym.errors import InputError
from ocsym.language.builtins.table import COMMANDS, ELEMENTARY, TOOLS
from ocsym.language.syntax.trees import name_of
from ocsym.values import GREEK, Value

INFINITIES = ("oo", "inf", "Inf", "Infinity", "infty")  # As other languages spell it.
_SHORTEST_WORD = 3  # Shorter names are symbols, and nearly all of them are one letter away from each other.

# These are fair names for an arbitrary function, although some are one letter away from a built-in.
_ORDINARY_WORDS = GREEK.keys() | {"cost", "loss", "lag", "cap", "con", "inv", "sig", "inc", "sub"}
_FUNCTION_LETTERS = set("fhuFGUVW")  # Another single letter before a sum in brackets is likely a factor.
_FOREIGN_SPELLINGS = {
    "acot": "arccot",
    "sign": "signum",
    "sgn": "signum",
    "integrate": "int",
    "In": "ln",
    "sen": "sin",
    "tg": "tan",
    "arctg": "arctan",
}
_ONLY_IN_MAPLE = {
    "limit",
    "series",
    "taylor",
    "plot",
    "plot3d",
    "assign",
    "unassign",
    "pdsolve",
    "EulerLagrange",
}
_IN_ITS_PLACE = {
    "unassign": "; write x := 'x'",
    "EulerLagrange": "; Conditions() gives those equations, in the momenta",
}


def _one_apart(typed: str, known: str) -> bool:
    """Whether one letter added, dropped, changed or swapped with the next makes them equal."""
    shared = len(commonprefix([typed, known]))
    typed, known = typed[shared:], known[shared:]  # Now they differ in their first letter.
    is_added = typed[1:] == known
    is_dropped = typed == known[1:]
    is_changed = typed[1:] == known[1:]
    is_swapped = typed[1:2] + typed[:1] + typed[2:] == known
    return is_added or is_dropped or is_changed or is_swapped


def meant(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this is a slip: it differs only in case, or else in one letter after the first.

    >>> meant("guage", ["gauge", "point"]), meant("SIN", ["sinh", "sin"]), meant("pos", ["cos"])
    ('gauge', 'sin', None)
    """
    typed, candidates = name.lower(), list(known)
    if len(name) < _SHORTEST_WORD and typed != "ln":
        return None
    for candidate in candidates:
        if candidate.lower() == typed:
            return candidate
    for candidate in candidates:
        word = candidate.lower()
        if len(word) >= _SHORTEST_WORD and word[0] == typed[0] and _one_apart(typed, word):
            return candidate
    return None


def check_function(name: str, arguments: Sequence[Value], spaced: bool) -> str | None:
    """Judges a name that is called but not defined. A slip is an error; a doubtful case gives a warning's text.

    The call is `spaced` if a blank stands between the name and its bracket.
    """
    if spaced:
        raise InputError(
            f"an operator is missing: write {name}*(...) to multiply, or {name}(...) with no space for a function"
        )
    if name in _ONLY_IN_MAPLE:
        hint = _IN_ITS_PLACE.get(name, "")
        raise InputError(f"{name} is not available; help lists what there is{hint}")
    is_before_a_sum = len(arguments) == 1 and isinstance(arguments[0], sp.Add)
    if len(name) == 1 and name not in _FUNCTION_LETTERS and is_before_a_sum:
        return f"{name} is taken as an arbitrary function; to multiply, write {name}*(...)"
    if name in _ORDINARY_WORDS or "[" in name:
        return None
    if intended := _FOREIGN_SPELLINGS.get(name) or meant(name, [*COMMANDS, *TOOLS, *ELEMENTARY]):
        raise InputError(
            f"unknown function {name}; did you mean {intended}? An arbitrary function needs a name less like it"
        )
    if len(name) >= _SHORTEST_WORD and name[:_SHORTEST_WORD].isalpha():
        return f"{name} is not built in, so it is taken as an arbitrary function"
    return None


def check_operand(value: Value) -> None:
    """Refuses the name of a function in arithmetic, as in sin^2(x) or sin*x."""
    if isinstance(value, sp.Symbol) and value.name in ELEMENTARY:
        raise InputError(f"{value} is a function, and its argument comes next, as in {value}(x) or {value}(x)^2")


def check_index(name: str) -> None:
    """Refuses an index on the name of a function, as in Mathematica's Sin[x] or Maple's log[2](x)."""
    function = name.lower()
    if function in ELEMENTARY:
        with_a_base = "/ln(b) for base b" if function == "log" else ""
        raise InputError(f"functions take round brackets and lower case: write {function}(...){with_a_base}")


def check_module(name: str | None, after: str) -> None:
    """Refuses a function of a Python module, as in np.cos(x), which would be a product."""
    if name in ("np", "numpy", "sp", "sym", "sympy", "math", "ca", "casadi"):
        raise InputError(f"functions need no prefix; write {'Pi' if after == 'pi' else after} without {name}.")


def check_transposes(nodes: Sequence[Any], factors: Sequence[Value]) -> str | None:
    """Refuses SymPy's x.T.x in a product of arrays. MATLAB's x'.Q.x may be meant as it stands, and gets a warning."""
    advice = "the transpose is Transpose(x), and a quadratic form is just x.Q.x"
    for sign, node, factor in zip(nodes[1::2], nodes[2::2], factors[1:]):
        if sign == "." and name_of(node) == "T" and isinstance(factor, sp.Symbol):
            raise InputError(f"T is no matrix; {advice}, and a multiple is written with *")
    primed = name_of(nodes[0].children[0]) if nodes[0].data == "prime" else None
    if primed and primed == name_of(nodes[-1]):
        return f"{primed}' is the derivative of {primed} in time; {advice}"
    return None
