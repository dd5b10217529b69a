"""The built-ins that hand their work to SymPy: simplify, int, solve and dsolve."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.atoms import FUNCTIONS
from ocsym.algebra.functions import Absolute, RootOf, Signum, as_partial, ordered
from ocsym.errors import ComputationError, InputError
from ocsym.language.arithmetic import describe, scalar
from ocsym.language.scope import Scope
from ocsym.problem import spellings
from ocsym.values import List, Procedure, Relation, Set, Value, entries, is_relation, mapped, sequence


def _is_elementary(expr: sp.Basic) -> bool:
    known = (*FUNCTIONS, RootOf, AppliedUndef, sp.re, sp.im, sp.factorial)
    return all(isinstance(f, known) for f in expr.atoms(sp.Function)) and not expr.has(sp.RootOf, sp.RootSum, sp.Order)


def _for_sympy(scope: Scope, expr: sp.Basic, but: Iterable[sp.Expr] = (), **default: bool) -> sp.Basic:
    """Exact, with SymPy's abs, and with symbols that know their signs."""

    def known(s: sp.Symbol) -> sp.Symbol:
        sign = {"positive": True} if s in scope.positive else {"negative": True} if -s in scope.positive else default
        return sp.Symbol(s.name, **sign)

    exact = expr.xreplace({f: sp.Rational(str(f)) for f in expr.atoms(sp.Float)})
    signed = exact.xreplace({s: known(s) for s in exact.atoms(sp.Symbol) - set(but) if not s.name.startswith("_")})
    return signed.replace(Absolute, sp.Abs).replace(Signum, sp.sign)


def _from_sympy(scope: Scope, expr: sp.Basic) -> sp.Expr:
    bare = expr.replace(sp.Abs, Absolute).replace(sp.sign, Signum)
    return scope.substituted(bare.xreplace({s: sp.Symbol(s.name) for s in bare.free_symbols}), {})


def through(operation: Callable[[sp.Expr], sp.Expr]) -> Callable[[Scope, Value], Value]:
    """An operation on each formula in a value. A result that needs a function the language lacks is not taken."""

    def each(scope: Scope, expr: sp.Expr) -> sp.Expr:
        result = operation(_for_sympy(scope, expr, real=True))
        return _from_sympy(scope, result) if _is_elementary(result) else expr

    return lambda scope, value: mapped(lambda expr: each(scope, expr), value)


def integral(scope: Scope, integrand: Value, over: Value) -> Value:
    variable, ends = (over.lhs, over.rhs) if is_relation(over) else (over, None)
    if not isinstance(variable, sp.Symbol) or not (ends is None or is_relation(ends, "..")):
        raise InputError(f"integrate over a name, as t, or a range, as t = 0..1, not {describe(over)}")
    span = (variable,) if ends is None else (variable, scalar(ends.lhs), scalar(ends.rhs))
    return mapped(lambda e: sp.Integral(scope.lifted(e) if variable == scope.time else e, span), integrand)


evaluate_integrals = through(lambda e: e.replace(lambda a: isinstance(a, sp.Integral), lambda a: a.doit(conds="none")))


def _residuals(equations: Value) -> list[sp.Expr]:
    if wrong := [e for e in entries(equations) if isinstance(e, Relation) and e.op != "="]:
        raise InputError(f"only equations can be solved, not {describe(wrong[0])}")
    return [scalar(e.lhs) - scalar(e.rhs) if isinstance(e, Relation) else scalar(e) for e in entries(equations)]


def solve(scope: Scope, equations: Value, unknowns: Value = None) -> Value:
    residuals = sp.Tuple(*_residuals(equations))
    names = ordered(residuals.free_symbols) if unknowns is None else [scalar(v) for v in entries(unknowns)]
    if wrong := [v for v in names if not v.is_Symbol and not as_partial(v)]:
        raise InputError(f"cannot solve for {describe(wrong[0])}: it is no name")
    stand_ins = [sp.Symbol(f"_x{k}") for k in range(len(names))]
    apart = {d: d for d in residuals.atoms(sp.Derivative)} | dict(zip(names, stand_ins))
    apart |= {sp.Function(v.name)(scope.time): z for v, z in zip(names, stand_ins) if v.is_Symbol}
    system = [e for e in _for_sympy(scope, residuals.xreplace(apart)) if e != 0]
    try:
        found = sp.solve(system, stand_ins, dict=True) if system else [{}]
    except NotImplementedError:
        found = None
    if found is None or not all(_is_elementary(e) for solution in found for e in solution.values()):
        raise ComputationError("solve found no solution in elementary functions")
    if any(not e.has(*stand_ins) for e in system):
        found = []
    back = dict(zip(stand_ins, names))
    rows = [tuple(Relation(v, _from_sympy(scope, s.get(z, z)).xreplace(back)) for z, v in back.items()) for s in found]
    if isinstance(unknowns, List):
        return List(tuple(map(List, rows)))
    lone = len(names) == 1 and not isinstance(equations, List | Set) and not isinstance(unknowns, Set)
    return sequence(row[0].rhs if lone else Set(row) for row in rows)


def _general(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Expr]) -> list[dict[sp.Expr, sp.Expr]]:
    """The general solutions. An unknown that an equation gives outright is eliminated first: SymPy cannot."""
    if not equations:
        return [{}]
    for equation in sorted(equations, key=lambda e: sum(d.has(*unknowns) for d in e.atoms(sp.Derivative))):
        for f in (f for f in unknowns if equation.has(f) and not any(d.has(f) for d in equation.atoms(sp.Derivative))):
            if len(roots := sp.solve(equation, f)) == 1:
                rest = [
                    e for old in equations if old != equation and (e := sp.expand(old.subs(f, roots[0]).doit())) != 0
                ]
                solutions = _general(rest, [g for g in unknowns if g != f])
                return [s | {f: roots[0].subs(s).doit()} for s in solutions]
    if len(equations) != len(unknowns) or not all(e.has(*unknowns) for e in equations):
        raise NotImplementedError
    found = sp.dsolve(*((equations[0], unknowns[0]) if len(equations) == 1 else (equations, unknowns)))
    branches = [found] if len(equations) > 1 else [[s] for s in (found if isinstance(found, list) else [found])]
    if not all(s.lhs in unknowns and not s.rhs.has(*unknowns) and _is_elementary(s.rhs) for b in branches for s in b):
        raise NotImplementedError
    return [{s.lhs: s.rhs for s in branch} for branch in branches]


def dsolve(scope: Scope, equations: Value, unknowns: Value = None) -> Value:
    given = sp.Tuple(*map(scope.lifted, _residuals(equations)))
    derived = [d.expr for d in ordered(given.atoms(sp.Derivative)) if not d.variables[0].name.startswith("_")]
    named = derived if unknowns is None else [scalar(f) for f in entries(unknowns)]
    functions = list(dict.fromkeys(sp.Function(f.name)(scope.time) if f.is_Symbol else f for f in named))
    if len({f.args for f in functions}) != 1 or not all(
        isinstance(f, AppliedUndef) and len(f.args) == 1 and f.args[0].is_Symbol for f in functions
    ):
        raise InputError("dsolve needs differential equations, and unknown functions of one variable, as in y(t)")
    (t,) = functions[0].args
    odes = _for_sympy(scope, sp.Tuple(*(e for e in given if e.has(*functions))), but=[t], positive=True)
    conditions = [e for e in given if not e.has(*functions) and e != 0]
    taken = {name.partition("[")[0] for name in (*scope.values, *(s.name for s in given.free_symbols))}
    stem = next(name for name in spellings("K") if name not in taken)
    results = []
    with suppress(NotImplementedError):
        for general in _general(list(odes), functions):
            new = ordered(sp.Tuple(*general.values()).free_symbols - odes.free_symbols)
            constants = dict(zip(new, (sp.Symbol(f"{stem}[{k}]") for k in count(1))))
            solution = {f: _from_sympy(scope, general[f].xreplace(constants)) for f in functions if f in general}
            heads = {sp.Symbol(f.name): _function(scope, t, e) for f, e in solution.items()}
            left = [e for c in conditions if (e := scope.substituted(c, heads)) != 0]
            for fixed in sp.solve(left, list(constants.values()), dict=True) if left else [{}]:
                results.append(tuple(Relation(f, e.subs(fixed)) for f, e in solution.items()))
    if not results:
        scope.warn("dsolve found no explicit solution in elementary functions")
    return sequence(
        row[0] if len(functions) == len(row) == 1 and not isinstance(unknowns, List | Set) else Set(row)
        for row in results
    )


def _function(scope: Scope, t: sp.Symbol, body: sp.Expr) -> Procedure:
    return Procedure("", lambda argument: scope.substituted(body, {t: argument}))
