"""dsolve. SymPy finds the general solution, the conditions fix its constants, and each branch is then checked.

A coefficient of the equations becomes a rate of the solution, so here every number of great height has a stand-in.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import ordered
from ocsym.algebra.exact.witnesses import Witness, names_in
from ocsym.errors import InputError
from ocsym.language.arithmetic import expandable, scalar
from ocsym.language.builtins.algebraic import part
from ocsym.language.builtins.checking import is_nonzero_at, never_vanishes, unsigned, vanishes
from ocsym.language.builtins.solving import by_sympy, residuals_of
from ocsym.language.builtins.translation import (
    FOR_SOLVING,
    exact,
    for_sympy,
    from_sympy,
    hidden_numbers,
    is_elementary,
    veiled,
)
from ocsym.language.scope import Scope
from ocsym.names import free_name
from ocsym.values import List, Procedure, Relation, Set, Value, entries, sequence

Solution = dict[sp.Expr, sp.Expr]

_FOR_LINEAR = 10_000  # The highest coefficient of a linear equation that SymPy sees as a number, in their common unit.
_FOR_NONLINEAR = 24  # The same for other equations, where SymPy factors in the exponentials.
_JUST_AFTER = sp.Rational(1, 10**20)  # The start, where a branch is tried. A ball resolves a residual of this size.


def dsolve(scope: Scope, equations: Value, unknowns: Value = None) -> Value:
    """The sequence of solutions, each an equation or a set of them. It is empty, with a warning, if none is found.

    An equation that has no unknown function at the variable itself, such as y(0) = 1, is a condition.
    """
    given = expandable(exact(sp.Tuple(*map(scope.lifted, residuals_of(equations)))))
    functions = _unknown_functions(scope, given, unknowns)
    (t,) = functions[0].args
    odes = sp.Tuple(*(residual for residual in given if residual.has(*functions)))
    conditions = [residual for residual in given if not residual.has(*functions) and residual != 0]
    _refuse_what_is_no_ode(odes, conditions, functions)
    start = _starting_point(given)
    parameters = unsigned(scope, ordered(given.free_symbols - {t}))
    rows = []
    with suppress(NotImplementedError):
        for general in _with_named_constants(scope, odes, functions, given):
            for solution in _meeting(scope, conditions, general, given):
                residuals = [*scope.substituted(List(odes.args), solution).items]
                with suppress(InputError):  # A condition may hold as a limit only, as 1/coth(t) is 0 at 0.
                    residuals += _unmet(scope, conditions, solution)
                row = tuple(Relation(function, formula) for function, formula in solution.items())
                if row not in rows and _may_solve(scope, residuals, t, start, parameters):
                    rows.append(row)
    if not rows:
        scope.warn("dsolve found no explicit solution in elementary functions")
    elif not all(_is_linear(ode, functions) for ode in odes):
        scope.note("the equations are not linear, so there may be solutions that dsolve did not find")
    has_one_unknown = len(functions) == 1 and not isinstance(unknowns, List | Set)
    return sequence(row[0] if has_one_unknown and len(row) == 1 else Set(row) for row in rows)


def _refuse_what_is_no_ode(odes: sp.Tuple, conditions: Sequence[sp.Expr], functions: Sequence[sp.Expr]) -> None:
    """Refuses y(t - 1) beside y(t), which SymPy would take for a given function; and the t in y(0) = t."""
    (t,), unknowns = functions[0].args, [function.func for function in functions]
    if any(call.func in unknowns and call.args != (t,) for call in odes.atoms(AppliedUndef)):
        raise InputError(f"a differential equation may take its unknown functions only at {t}")
    if any(condition.has(*unknowns) and t in condition.free_symbols for condition in conditions):
        raise InputError(f"a condition such as y(0) = 1 may not depend on {t}")


def _starting_point(given: sp.Tuple) -> sp.Expr | None:
    """The first number at which a function is taken, as the 0 in y(0), if there is one."""
    points = [call.args[0] for call in ordered(given.atoms(AppliedUndef))]
    return next((point for point in points if point.is_number), None)


def _unknown_functions(scope: Scope, given: sp.Tuple, unknowns: Value) -> list[sp.Expr]:
    """The unknowns as calls such as y(t), all at the same variable. A bare name is a function of time."""
    named = _implied_unknowns(given) if unknowns is None else [scalar(entry) for entry in entries(unknowns)]
    functions = list(dict.fromkeys(scope.of_time(entry.name) if entry.is_Symbol else entry for entry in named))
    share_their_variable = len({function.args for function in functions}) == 1
    if not share_their_variable or not all(map(_is_function_of_one_name, functions)):
        raise InputError("dsolve needs differential equations, and unknown functions of one variable, as in y(t)")
    return functions


def _is_function_of_one_name(expr: sp.Expr) -> bool:
    return isinstance(expr, AppliedUndef) and len(expr.args) == 1 and expr.args[0].is_Symbol


def _implied_unknowns(given: sp.Tuple) -> list[sp.Expr]:
    """The functions that are differentiated; and the others of the same variable, if there are equations enough."""
    derivatives = ordered(given.atoms(sp.Derivative))
    # A condition on y'(0) holds a derivative in a placeholder, whose name begins with an underscore.
    differentiated = [derivative.expr for derivative in derivatives if not derivative.variables[0].name.startswith("_")]
    if not differentiated:
        return []
    all_functions = [call for call in ordered(given.atoms(AppliedUndef)) if call.args == differentiated[0].args]
    equations = [residual for residual in given if residual.has(*all_functions)]
    return differentiated + all_functions if len(all_functions) <= len(equations) else differentiated


def _is_linear(ode: sp.Expr, functions: Sequence[sp.Expr]) -> bool:
    letters = {call: sp.Dummy() for call in (*functions, *ode.atoms(sp.Derivative)) if call.has(*functions)}
    plain = ode.xreplace(letters)
    return not any(plain.diff(letter).has(*letters.values()) for letter in letters.values())


def _general(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Expr]) -> list[Solution]:
    """The general solutions. An unknown that an equation gives outright is eliminated first: SymPy cannot."""
    if not equations:
        return [{}]
    outright = _given_outright(equations, unknowns)
    if outright is None:
        return _general_by_sympy(equations, unknowns)
    used, eliminated, formula = outright
    reduced = [sp.expand(equation.subs(eliminated, formula).doit()) for equation in equations if equation != used]
    other_unknowns = [unknown for unknown in unknowns if unknown != eliminated]
    solutions = _general([equation for equation in reduced if equation != 0], other_unknowns)
    return [solution | {eliminated: formula.subs(solution).doit()} for solution in solutions]


def _given_outright(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Expr]
) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """An equation, an unknown that it has without derivatives, and its one solution for that; or None.

    The equations with the fewest derivatives are tried first.
    """

    def derivatives_in(equation: sp.Expr) -> list[sp.Expr]:
        return [derivative for derivative in equation.atoms(sp.Derivative) if derivative.has(*unknowns)]

    for equation in sorted(equations, key=lambda equation: len(derivatives_in(equation))):
        for unknown in unknowns:
            is_differentiated = any(derivative.has(unknown) for derivative in derivatives_in(equation))
            if equation.has(unknown) and not is_differentiated:
                roots = sp.solve(equation, unknown)
                if len(roots) == 1:
                    return equation, unknown, roots[0]
    return None


def _general_by_sympy(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Expr]) -> list[Solution]:
    """SymPy's general solutions. It raises NotImplementedError unless every branch is explicit and elementary."""
    if len(equations) != len(unknowns) or not all(equation.has(*unknowns) for equation in equations):
        raise NotImplementedError
    if len(equations) > 1:  # For a system, SymPy's list is one solution.
        branches = [sp.dsolve(equations, unknowns)]
    else:  # For one equation, a list holds alternatives.
        found = sp.dsolve(equations[0], unknowns[0])
        alternatives = found if isinstance(found, list) else [found]
        branches = [[alternative] for alternative in alternatives]
    for branch in branches:
        for equation in branch:
            is_explicit = equation.lhs in unknowns and not equation.rhs.has(*unknowns)
            if not is_explicit or not is_elementary(equation.rhs):
                raise NotImplementedError
    return [{equation.lhs: equation.rhs for equation in branch} for branch in branches]


def _in_its_case(odes: sp.Tuple, functions: Sequence[sp.Expr]) -> list[Solution]:
    """The general solutions, also where the hidden numbers give critical damping or resonance.

    Then a radicand or a denominator is zero at those numbers. One stand-in is written in the others, so that SymPy
    sees this, and the equations are solved again.
    """
    solutions = _general(list(odes), functions)
    values = sp.Tuple(*(value for solution in solutions for value in solution.values()))
    numbers = hidden_numbers(values)
    for base in ordered({power.base for power in values.atoms(sp.Pow) if not power.exp.is_Integer or power.exp < 0}):
        if base.has(*numbers) and base.is_polynomial(*numbers) and base.xreplace(numbers) == 0:
            return _in_its_case(odes.xreplace(_solved_for_a_stand_in(base, numbers)), functions)
    return solutions


def _solved_for_a_stand_in(polynomial: sp.Expr, numbers: dict[sp.Symbol, sp.Rational]) -> dict[sp.Symbol, sp.Expr]:
    """A rule for one stand-in that makes the polynomial zero. It gives up unless the polynomial is linear in one."""
    for name in ordered(polynomial.free_symbols & numbers.keys()):
        slope = polynomial.diff(name)
        if not slope.has(name) and slope.xreplace(numbers) != 0:
            return {name: sp.expand(name - polynomial / slope)}
    raise NotImplementedError


def _in_real_form(scope: Scope, general: Solution, constants: Sequence[sp.Symbol]) -> Solution:
    """The solution of real linear equations, with two conjugate parts replaced by their real and imaginary parts.

    The two are told apart by the sign of their imaginary part at one point. If a part cannot be found, the solution
    stays complex.
    """
    real, imaginary = (partial(part(which), scope) for which in (sp.re, sp.im))
    without_constants = dict.fromkeys(constants, sp.S.Zero)
    real_form = {function: real(formula.xreplace(without_constants)) for function, formula in general.items()}
    for constant in constants:
        mode = {function: formula.diff(constant) for function, formula in general.items()}
        signs = (Witness(0).sign(imaginary(formula)) for formula in mode.values())
        first_sign = next((sign for sign in signs if sign), 0)
        chosen_part = imaginary if first_sign > 0 else real
        for function, formula in mode.items():
            real_form[function] += constant * chosen_part(formula)
    return general if sp.Tuple(*real_form.values()).has(sp.re, sp.im) else real_form


def _with_named_constants(
    scope: Scope, odes: sp.Tuple, functions: Sequence[sp.Expr], given: sp.Tuple
) -> Iterator[Solution]:
    """The general solutions for positive parameters, with constants K[i] whose name is not in use."""
    (t,) = functions[0].args
    is_linear = all(_is_linear(ode, functions) for ode in odes)
    highest = _FOR_LINEAR if is_linear else _FOR_NONLINEAR
    translated = for_sympy(scope, veiled(odes, highest, everywhere=True), odes.free_symbols - {t})
    translated = translated.xreplace({symbol: t for symbol in translated.free_symbols if symbol.name == t.name})
    # SymPy cannot see from stand-ins that a solution oscillates, so it may write that with complex exponentials.
    needs_real_form = is_linear and hidden_numbers(translated) and odes.free_symbols == {t} and not odes.has(sp.I)
    names_in_use = [*scope.values, *(symbol.name for symbol in given.free_symbols)]
    stem = free_name("K", {name.partition("[")[0] for name in names_in_use})
    for general in _in_its_case(translated, functions):
        values = sp.Tuple(*general.values())
        sympy_constants = ordered(values.free_symbols - translated.free_symbols - hidden_numbers(values).keys())
        constants = {old: sp.Symbol(f"{stem}[{number}]") for number, old in enumerate(sympy_constants, 1)}
        solved = [function for function in functions if function in general]
        named = {function: from_sympy(scope, general[function].xreplace(constants)) for function in solved}
        if needs_real_form and any(formula.has(sp.I) for formula in named.values()):
            named = _in_real_form(scope, named, list(constants.values()))
        yield named


def _unmet(scope: Scope, conditions: Sequence[sp.Expr], solution: Solution) -> list[sp.Expr]:
    """What a solution leaves of each condition that it is not proved to meet."""
    if conditions and sp.Tuple(*solution.values()).has(sp.Integral):
        raise NotImplementedError  # An indefinite integral has no value at a point.
    functions = {sp.Symbol(call.name): _function(scope, call.args[0], formula) for call, formula in solution.items()}
    residuals = (scope.substituted(condition, functions) for condition in conditions)
    return [residual for residual in residuals if not vanishes(scope, residual)]


def _meeting(scope: Scope, conditions: Sequence[sp.Expr], general: Solution, given: sp.Tuple) -> list[Solution]:
    """The members of a general solution that meet the conditions."""
    unmet = _unmet(scope, conditions, general)
    if not unmet:
        return [general]
    constants = ordered(sp.Tuple(*general.values()).free_symbols - given.free_symbols)
    if not constants:
        return []
    members = []
    for found in by_sympy(for_sympy(scope, veiled(sp.Tuple(*unmet), FOR_SOLVING)), constants):
        values = {constant: from_sympy(scope, value) for constant, value in found.items()}
        members.append({function: scope.renamed(formula, values) for function, formula in general.items()})
    return members


def _function(scope: Scope, t: sp.Symbol, body: sp.Expr) -> Procedure:
    """The function t -> body. It is never shown, so it has no text."""
    return Procedure("", lambda argument: scope.substituted(body, {t: argument}))


def _may_solve(
    scope: Scope, residuals: Sequence[sp.Expr], t: sp.Symbol, start: sp.Expr | None, parameters: Sequence[sp.Symbol]
) -> bool:
    """False only if the branch is shown to fail at the start. One that is not proved to hold gets a caveat."""
    doubtful = [residual for residual in residuals if not vanishes(scope, residual)]
    positive = [*scope.positive, *parameters]
    if start is not None and any(_fails_at(residual, t, start, positive) for residual in doubtful):
        return False
    if signed := [parameter.name for parameter in parameters if sp.Tuple(*doubtful).has(parameter)]:
        scope.note(f"taken as positive: {', '.join(signed)}")
    if not all(vanishes(scope, residual, parameters) for residual in doubtful):
        scope.note(f"this solution was not proved to hold for all {t}")
    return True


def _fails_at(residual: sp.Expr, t: sp.Symbol, start: sp.Expr, positive: Sequence[sp.Expr]) -> bool:
    """Whether the residual is nonzero for all values of the parameters, at the start or just after it."""
    if names_in(residual) <= {t}:
        return is_nonzero_at(Witness(0), residual.subs(t, start + _JUST_AFTER))
    return never_vanishes(residual.subs(t, start), positive)
