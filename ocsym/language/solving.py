"""solve and dsolve. SymPy does the work; here no root is dropped in silence, and no false branch is kept."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.polyerrors import BasePolynomialError, UnsolvableFactorError

from ocsym.algebra.functions import ROOT, Absolute, RootOf, as_partial, ordered
from ocsym.algebra.signs import Witness
from ocsym.errors import ComputationError, InputError
from ocsym.language.algebraic import for_sympy, from_sympy, is_elementary
from ocsym.language.arithmetic import describe, scalar
from ocsym.language.scope import Scope
from ocsym.problem import spellings
from ocsym.values import List, Procedure, Relation, Set, Value, entries, sequence


def _residuals(equations: Value) -> list[sp.Expr]:
    if isinstance(equations, List | Set) and any(isinstance(e, List | Set) for e in equations.items):
        return [residual for e in equations.items for residual in _residuals(e)]
    if wrong := [e for e in entries(equations) if isinstance(e, Relation) and e.op != "="]:
        raise InputError(f"only equations can be solved, not {describe(wrong[0])}")
    return [scalar(e.lhs) - scalar(e.rhs) if isinstance(e, Relation) else scalar(e) for e in entries(equations)]


def _solutions(system: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[dict[sp.Symbol, sp.Expr]]:
    """All of them: SymPy leaves out the roots that have no radicals."""
    tops = [e.as_numer_denom()[0] for e in system]
    if all(top.is_polynomial(*unknowns) for top in tops):
        if len(system) == len(unknowns) == 1:
            (z,), found = unknowns, list[sp.Expr]()
            for factor, _ in sp.factor_list(sp.cancel(system[0]).as_numer_denom()[0], z)[1]:
                degree = int(sp.degree(factor, z))
                simple = (
                    degree < 3 or sp.Poly(factor, z).length() == 2 or (degree == 4 and factor == factor.subs(z, -z))
                )
                found += sp.solve(factor, z) if simple else [RootOf(factor.subs(z, ROOT), k + 1) for k in range(degree)]
            return [{z: root} for root in found]
        if any(sp.total_degree(top, *unknowns) > 1 for top in tops):
            try:
                sp.solve_poly_system(tops, *unknowns, strict=True)
            except UnsolvableFactorError:
                raise NotImplementedError from None
            except (NotImplementedError, BasePolynomialError):  # Not finitely many roots, which solve handles.
                pass
    return sp.solve(system, unknowns, dict=True)


def solve(scope: Scope, equations: Value, unknowns: Value = None) -> Value:
    residuals = sp.Tuple(*_residuals(equations))
    names = ordered(residuals.free_symbols) if unknowns is None else [scalar(v) for v in entries(unknowns)]
    if wrong := [v for v in names if not v.is_Symbol and not as_partial(v)]:
        raise InputError(f"cannot solve for {describe(wrong[0])}: it is no name")
    stand_ins = [sp.Symbol(f"_x{k}", real=residuals.has(Absolute) or None) for k in range(len(names))]
    apart = {d: d for d in residuals.atoms(sp.Derivative)} | dict(zip(names, stand_ins))
    apart |= {sp.Function(v.name)(scope.time): z for v, z in zip(names, stand_ins) if v.is_Symbol}
    system = [e for e in for_sympy(scope, residuals.xreplace(apart)) if e != 0]
    try:
        found = _solutions(system, stand_ins) if system else [{}]
    except NotImplementedError:
        found = None
    if found is None or not all(is_elementary(e) for solution in found for e in solution.values()):
        raise ComputationError("solve cannot write all the solutions in elementary functions")
    if any(not e.has(*stand_ins) for e in system):
        found = []
    back = dict(zip(stand_ins, names))
    found = [{z: e.xreplace(back) for z, e in solution.items()} for solution in found]
    rows = [tuple(Relation(v, from_sympy(scope, s.get(z, v))) for z, v in back.items()) for s in found]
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
    if not all(s.lhs in unknowns and not s.rhs.has(*unknowns) and is_elementary(s.rhs) for b in branches for s in b):
        raise NotImplementedError
    return [{s.lhs: s.rhs for s in branch} for branch in branches]


def dsolve(scope: Scope, equations: Value, unknowns: Value = None) -> Value:
    given = sp.Tuple(*map(scope.lifted, _residuals(equations)))
    derived = [d.expr for d in ordered(given.atoms(sp.Derivative)) if not d.variables[0].name.startswith("_")]
    every = [f for f in ordered(given.atoms(AppliedUndef)) if derived and f.args == derived[0].args]
    if len(every) <= sum(e.has(*every) for e in given):  # There are equations enough for the underived ones too.
        derived += every
    named = derived if unknowns is None else [scalar(f) for f in entries(unknowns)]
    functions = list(dict.fromkeys(sp.Function(f.name)(scope.time) if f.is_Symbol else f for f in named))
    if len({f.args for f in functions}) != 1 or not all(
        isinstance(f, AppliedUndef) and len(f.args) == 1 and f.args[0].is_Symbol for f in functions
    ):
        raise InputError("dsolve needs differential equations, and unknown functions of one variable, as in y(t)")
    (t,) = functions[0].args
    equations = sp.Tuple(*(e for e in given if e.has(*functions)))
    odes = for_sympy(scope, equations, equations.free_symbols - {t})
    odes = odes.xreplace({s: t for s in odes.free_symbols if s.name == t.name})
    start = next((f.args[0] for f in ordered(given.atoms(AppliedUndef)) if f.args[0].is_number), None)
    conditions = [e for e in given if not e.has(*functions) and e != 0]
    taken = {name.partition("[")[0] for name in (*scope.values, *(s.name for s in given.free_symbols))}
    stem = next(name for name in spellings("K") if name not in taken)
    results = []
    with suppress(NotImplementedError):
        for general in _general(list(odes), functions):
            new = ordered(sp.Tuple(*general.values()).free_symbols - odes.free_symbols)
            constants = dict(zip(new, (sp.Symbol(f"{stem}[{k}]") for k in count(1))))
            solution = {f: from_sympy(scope, general[f].xreplace(constants)) for f in functions if f in general}
            heads = {sp.Symbol(f.name): _function(scope, t, e) for f, e in solution.items()}
            left = [e for c in conditions if (e := scope.substituted(c, heads)) != 0]
            for fixed in sp.solve(left, list(constants.values()), dict=True) if left else [{}]:
                own = {f: e.subs(fixed) for f, e in solution.items()}
                if start is None or not _fails_near(scope.substituted(List(equations.args), own), t, start):
                    results.append(tuple(Relation(f, e) for f, e in own.items()))
    if not results:
        scope.warn("dsolve found no explicit solution in elementary functions")
    return sequence(
        row[0] if len(functions) == len(row) == 1 and not isinstance(unknowns, List | Set) else Set(row)
        for row in results
    )


def _fails_near(residuals: List, t: sp.Symbol, start: sp.Expr) -> bool:
    with suppress(ArithmeticError, ValueError, AttributeError):
        return any(abs(Witness(0)(e.subs(t, start + sp.Rational(1, 100)))) > 1e-7 for e in residuals.items)
    return False


def _function(scope: Scope, t: sp.Symbol, body: sp.Expr) -> Procedure:
    return Procedure("", lambda argument: scope.substituted(body, {t: argument}))
