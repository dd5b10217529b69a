"""What may stand before := : a name, an indexed name, an entry of a list, or f(x) to define a function."""

from dataclasses import replace

import sympy as sp
from lark import Tree

from ocsym.errors import InputError
from ocsym.language.arithmetic import whole
from ocsym.language.evaluation.evaluator import Evaluation
from ocsym.language.reading.constraints import PARTS_WITH_CONSTRAINTS
from ocsym.language.reading.parts import PARTS
from ocsym.language.scope import CONSTANTS, FALSE, TRUE
from ocsym.language.syntax.trees import name_of, parts, written
from ocsym.values import Assignment, List

_QUOTED_LENGTH = 40  # A message repeats this much of a wrong target, so that it stays on one line.
_ASKS_FOR_A_MAXIMUM = {"maximise": TRUE, "minimize": FALSE, "minimise": FALSE}  # Other ways to set maximize.


def assignment(target: Tree, formula: Tree, evaluate: Evaluation) -> Assignment:
    """The name that `target := formula` is to change, and its new value. Nothing is assigned yet."""
    name = name_of(target)
    if name and name not in CONSTANTS:
        as_a_part = replace(evaluate, is_inert=name in PARTS_WITH_CONSTRAINTS, is_in_a_problem=name in PARTS)
        value = as_a_part(formula)
        if name in _ASKS_FOR_A_MAXIMUM and value in (TRUE, FALSE):
            return Assignment(sp.Symbol("maximize"), TRUE if value == _ASKS_FOR_A_MAXIMUM[name] else FALSE)
        return Assignment(sp.Symbol(name), value)
    change = None
    if target.data == "call":
        change = _function_definition(target, formula, evaluate)
    elif target.data in ("index", "subscript"):
        change = _entry_assignment(target, formula, evaluate)
    if change is None:
        raise _not_assignable(target, evaluate.source.code)
    return change


def _function_definition(target: Tree, formula: Tree, evaluate: Evaluation) -> Assignment | None:
    """f(x, y) := ... means f := (x, y) -> ... It gives None unless the function and its arguments are names."""
    head, *bracketed = target.children
    name = name_of(head)
    if name and all(name_of(argument) for argument in parts(bracketed)):
        return Assignment(sp.Symbol(name), evaluate.arrow(Tree("group", bracketed), None, formula))
    return None


def _entry_assignment(target: Tree, formula: Tree, evaluate: Evaluation) -> Assignment | None:
    """a[k] := ... sets the indexed name a[k] if a has no value, and changes one entry if a is a list."""
    head, *brackets = target.children
    base, index = evaluate(head), evaluate.indices(brackets)
    entry = evaluate.scope.index(base, index)  # For a list, this checks that there is such an entry.
    if isinstance(base, sp.Symbol):
        return Assignment(entry, evaluate(formula))
    name = name_of(head)
    if not name or not isinstance(base, List):
        return None
    position = whole(index, "an index")
    items = list(base.items)
    items[position - 1 if position > 0 else position] = evaluate(formula)  # Negative positions count from the end.
    return Assignment(sp.Symbol(name), type(base)(tuple(items)))


def _not_assignable(target: Tree, code: str) -> InputError:
    text = written(target, code)[:_QUOTED_LENGTH]
    if "'" in text or "diff" in text:
        hint = f"; dynamics go in phi := [{text} = ...]"
    elif target.data == "call":
        hint = "; conditions go in boundary := [...]"
    elif target.data == "sequence":
        hint = "; assign one at a time"
    else:
        hint = ""
    return InputError(f"only a name can be assigned, and not {text}{hint}")
