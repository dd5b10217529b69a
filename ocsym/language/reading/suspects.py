"""What suggests that a problem is not the one that was meant: constants that look like slips, and idle statements."""

import re
from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.language.arithmetic import describe
from ocsym.language.scope import Scope
from ocsym.problem import Problem
from ocsym.values import GREEK, Relation, expressions, is_relation

_FUNCTIONS = "arcsin|arccos|arctan|sinh|cosh|tanh|sqrt|sin|cos|tan|exp|log|ln|abs"
_WORDS = GREEK.keys() | {"cost", "tf", "dt", "ut", "max", "tax", "eps"}  # They only happen to end like a variable.
_LONGEST_PRODUCT = 3  # Letters before a variable, as in mgy.


def _is_idle(problem: Problem, constant: sp.Symbol, formula: sp.Expr) -> bool:
    """Whether it stands in the formula only in terms without a variable, or inside functions of no variable."""
    holding = [term for term in sp.Add.make_args(sp.expand_mul(formula, deep=False)) if term.has(constant)]
    inner = (part for part in formula.atoms(sp.Add) if part.has(*problem.variables[1:]))
    is_a_term_inside = any(
        term.has(constant) and not term.has(*problem.variables) for part in inner for term in part.args
    )
    return bool(holding) and (is_a_term_inside or not sp.Tuple(*holding).has(*problem.variables))


def _as_a_product(problem: Problem, constant: sp.Symbol) -> str | None:
    """k*x for kx, if it is a term by itself or if k is a constant too. In kx*x^2 it is likely a name."""
    name, known = constant.name, {p.name for p in (*problem.parameters, *problem.variables)}
    for v in sorted((v.name for v in problem.variables[1:]), key=len, reverse=True):
        stem = name.removesuffix(v)
        if stem == name or not stem or name in _WORDS:
            continue
        factors = [stem] if stem in known or stem in GREEK else [*stem]
        are_letters = stem.isalpha() and (len(factors) == 1 or (len(stem) <= _LONGEST_PRODUCT and stem.islower()))
        is_alone = any(_is_idle(problem, constant, formula) for formula in (problem.L, *problem.phi))
        if are_letters and is_alone and (len(factors) == 1 or not name.endswith(("max", "min"))):
            return "*".join([*factors, v])
    return None


def _spelling(problem: Problem, constant: sp.Symbol) -> str | None:
    name, variables = constant.name, {v.name for v in problem.variables}
    names = variables | {p.name for p in problem.parameters}
    if (call := re.fullmatch(r"(\w+)\[(.+)\]", name)) and variables & {*call[2].split(", ")}:
        return f"{call[1]}({call[2]})"
    other_index = re.sub(r"^(\D+?)_?(\d+)$", r"\1[\2]", name) if "[" not in name else re.sub(r"[\[\]]", "", name)
    if other_index in variables:
        return other_index
    if (call := re.fullmatch(rf"({_FUNCTIONS})_?(.+)", name)) and call[2] in variables and name not in _WORDS:
        return f"{call[1]}({call[2]})"
    if dotted := next(
        (
            m
            for d in ("dd", "d")
            if (m := re.fullmatch(rf"(.+?)_?({d})ot", name)) and (m[1] in names or len(m[1]) == 1 or m[1] in GREEK)
        ),
        None,
    ):
        return dotted[1] + "'" * len(dotted[2])
    return _as_a_product(problem, constant)


def slips(problem: Problem, has_dynamics: bool, lists_controls: bool) -> Iterator[str]:
    """A warning for each constant of the problem that was probably meant to be something else."""
    for constant in (p for p in problem.parameters if p not in problem.optimised):
        is_a_price = problem.L.has(constant) and not any(
            term.has(constant) and term.has(*problem.variables[1:])
            for term in sp.Add.make_args(sp.expand_mul(problem.L))
        )
        may_steer = has_dynamics and not lists_controls and sp.Tuple(*problem.phi).has(constant)
        is_a_curve = not has_dynamics and problem.time.name == "t" and sp.Symbol("y") in problem.states
        if spelling := _spelling(problem, constant):
            yield f"{constant} is taken as a constant; did you mean {spelling}?"
        elif may_steer and (is_a_price or (constant.name == "v" and problem.L.has(constant))):
            controls = ", ".join(v.name for v in (*problem.controls, constant))
            yield f"{constant} is taken as a constant; if it is a control, add the line: controls := [{controls}];"
        elif constant.name == "x" and is_a_curve and not problem.L.has(problem.time):
            yield "x is taken as a constant; if y is a function of x, begin with the line: time := x;"


def where_it_belongs(statement: Relation, problem: Problem, scope: Scope) -> str | None:
    """The warning for a relation that was a statement by itself, if it is about the problem."""
    formulas, variables = sp.Tuple(*expressions(statement)), {v.name for v in problem.variables[1:]}
    calls, text = formulas.atoms(AppliedUndef), describe(statement).replace(" .. ", "..")
    lhs, said = statement.lhs, "this statement defines nothing"
    is_about_it = variables & {part.name for part in (*formulas.free_symbols, *calls)}
    if is_relation(statement) and isinstance(lhs, AppliedUndef) and lhs.name in problem.functions:
        return f"{said}; to define {lhs.name}, write {describe(lhs)} := ..."
    if (
        is_relation(statement)
        and isinstance(lhs, sp.Symbol)
        and lhs.name not in variables
        and not is_relation(statement.rhs, "..")
    ):
        return f"{said}; to assign, write {lhs} := ..."
    if not is_about_it and not formulas.has(*problem.optimised):
        is_a_sign = statement.op != "=" and formulas.has(*problem.parameters)
        return f"{said}; to assume it, write assume({text})" if is_a_sign else None
    if any(call.name in variables and call.args != (scope.time,) for call in calls):
        return f"{said}; a condition at an end belongs in boundary := [...]"
    if is_relation(statement) and sp.Tuple(*expressions(lhs)).has(sp.Derivative):
        return f"{said}; an equation of motion belongs in phi := [...]"
    return f"{said}; it belongs in bounds := [...] or constraints := [...]"
