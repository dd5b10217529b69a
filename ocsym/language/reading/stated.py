"""The problem that some assigned names state. What cannot be inferred safely is an error that shows the line to add."""

import difflib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import ordered, with_definitions
from ocsym.errors import ProblemError
from ocsym.language import definitions
from ocsym.language.reading.constraints import restrictions
from ocsym.language.reading.dynamics import control_form
from ocsym.language.reading.jets import Jets
from ocsym.language.reading.parts import PARTS, as_equations, as_formula, as_names, as_range, misplaced
from ocsym.language.reading.suspects import slips, where_it_belongs
from ocsym.language.scope import FALSE, TRUE, Scope
from ocsym.names import Names
from ocsym.problem import Problem
from ocsym.values import List, Relation, Set, Value, entries, expressions

_PARTS_WITH_DATA = ("L", "phi", "ncf", "terminal", "bounds", "constraints")  # Their names are the problem's own.
_ONLY_AS_LISTS = ("constraints", "unknowns")
_LIKENESS = 0.85  # By difflib's ratio, `bound` and `control` are slips for parts, but `times2` and `phi12` are not.


@dataclass(frozen=True)
class Stated:
    """A problem, how its variables were written, and whether its one state or control was given without a list."""

    problem: Problem
    jets: Jets
    one_state: bool
    one_control: bool


def stated(scope: Scope, **more: Value) -> Stated:
    """The problem that the names assigned so far state, together with the parts in `more`.

    If those do not make a problem, but a command was last given the same L and phi in its arguments, then those
    arguments supply the parts that are lacking.
    """
    _warn_of_misspelt_parts(scope)
    parts = _parts(scope)
    try:
        read = build(parts | more, scope)
    except ProblemError as failure:
        given = {part: scope.evaluated(value) for part, value in scope.remembered.get("given", {}).items()}
        if given and all(part not in parts or parts[part] == given[part] for part in ("L", "phi")):
            with suppress(ProblemError):
                return build(given | parts | more, scope)
        raise located(failure, scope) from None
    for message in slips(read.problem, "phi" in parts, "controls" in parts):
        scope.warn(message)
    for statement, warn in scope.remembered.pop("idle statements", ()):
        if advice := where_it_belongs(scope.evaluated(statement), read.problem, scope):
            warn(advice)
    return read


def located(failure: ProblemError, scope: Scope) -> ProblemError:
    """The fault, pointing to where its part was assigned, or else to L or to phi."""
    parts = [failure.part, *(("bounds", "boundary") if failure.part == "constraints" else ()), "L", "phi"]
    failure.place = failure.place or next((scope.places[part] for part in parts if part in scope.places), None)
    return failure


def build(parts: Mapping[str, Value], scope: Scope) -> Stated:
    """The problem with these parts, which are named as in `PARTS`. A fault is a ProblemError that names its part.

    >>> t = sp.Symbol("t")
    >>> q = sp.Function("q")(t)
    >>> problem = build({"L": q.diff(t) ** 2 - q**2}, Scope({}, seconds=10, warn=print, note=print)).problem
    >>> problem.L, problem.states, problem.controls, problem.phi
    (-q**2 + q_t**2, (q,), (q_t,), (q_t,))
    """
    if "L" not in parts and "terminal" not in parts:
        raise ProblemError("no problem is stated; add its Lagrangian, with a line such as: L := u^2;")
    time = _time(parts, scope)
    maximize = _is_maximized(parts)
    L = _lagrangian(parts)
    data = _data(parts)
    jets = Jets(time, _names_in(data, time))
    states, phi, controls = control_form(parts, L, jets, scope)
    _check_calls(data, parts, jets)
    horizon = as_range("horizon", parts["horizon"]) if "horizon" in parts else ()
    unknowns = [*map(sp.Symbol, as_names("unknowns", parts["unknowns"], time))] if "unknowns" in parts else None
    at_the_ends = sp.Tuple(*expressions(parts.get("boundary", ()))).atoms(AppliedUndef)
    final_times = horizon[1:] or [call.args[0] for call in at_the_ends]
    optimised = [end for end in final_times if end.is_Symbol] if unknowns is None else unknowns
    restricted = restrictions(parts, jets, controls, optimised, scope)
    conditions = [*restricted.boundary, *(c.outside for c in restricted.constraints)]
    problem = Problem(
        jets.bare(L, "L"),
        phi,
        states,
        controls,
        time=time,
        ncf=_force(parts.get("ncf", ()), jets, len(states), scope),
        bounds=restricted.bounds,
        maximize=maximize,
        boundary=restricted.boundary,
        terminal=_terminal_cost(parts.get("terminal", sp.S.Zero), jets, horizon, conditions),
        horizon=horizon,
        positive=_assumptions(jets, scope),
        guess={jets.bare(name, "guess"): start for name, start in as_equations("guess", parts.get("guess", ()))},
        unknowns=unknowns,
        constraints=restricted.constraints,
        names=_spellings(jets, scope),
    )
    problem = _with_defined_functions(problem, jets, scope)
    _warn_of_constant_variables(problem, scope)
    one_state = len(states) == 1 and isinstance(parts.get("states"), sp.Expr)
    one_control = len(controls) == 1 and isinstance(parts.get("controls"), sp.Expr)
    return Stated(problem, jets, one_state, one_control)


def _warn_of_misspelt_parts(scope: Scope) -> None:
    unassigned = PARTS.keys() - scope.values.keys() - {"L", "unknowns"}
    for name in scope.values.keys() - PARTS.keys():
        if similar := difflib.get_close_matches(name.lower(), unassigned, n=1, cutoff=_LIKENESS):
            scope.warn(f"{name} is not part of a problem; did you mean {similar[0]}?")


def _parts(scope: Scope) -> dict[str, Value]:
    """The parts that have values. Older files may use the names of the newer ones for numbers of their own."""
    parts = {part: scope.lookup(part) for part in PARTS if part in scope.values}
    for part in _ONLY_AS_LISTS:
        value = parts.get(part)
        if isinstance(value, Relation | Set | tuple) or (part == "unknowns" and isinstance(value, sp.Symbol)):
            scope.warn(f"{part} is left out, because it is no list; write {part} := [...]")
        if not isinstance(value, List):
            parts.pop(part, None)
    return parts


def _warn_of_constant_variables(problem: Problem, scope: Scope) -> None:
    """Warns if an int or a derivative in time took a variable of the problem as a constant.

    Unless u is known to vary, int(u^2, t = 0..1) is just u^2, and (u*x(t))' is u*x'. That is seldom what was meant.
    """
    in_an_int, in_a_rate = (
        [v for v in (*problem.states, *problem.controls) if v in scope.remembered.get(key, ())]
        for key in ("constant in an integral", "constant in a derivative")
    )
    if in_an_int:
        scope.warn(
            f"an int above took {in_an_int[0]} as a constant; "
            "L is the integrand alone, and for an integral along the motion in a constraint, write Int"
        )
    if in_a_rate:
        name = in_a_rate[0]
        scope.warn(f"a derivative above took {name} as a constant; if it varies there, write {name}({problem.time})")


def _time(parts: Mapping[str, Value], scope: Scope) -> sp.Symbol:
    time = parts.get("time", sp.Symbol("t"))
    if not isinstance(time, sp.Symbol):
        raise misplaced("time", time)
    if "time" not in parts and "t" in scope.values:
        raise ProblemError("t is the time, but it has a value; remove that, or name another time: time := s;", "t")
    return time


def _is_maximized(parts: Mapping[str, Value]) -> bool:
    maximize = parts.get("maximize", FALSE)
    if maximize not in (TRUE, FALSE):
        raise misplaced("maximize", maximize)
    return maximize == TRUE


def _lagrangian(parts: Mapping[str, Value]) -> sp.Expr:
    L = as_formula("L", parts.get("L", sp.S.Zero))
    if L.has(sp.Integral):
        raise ProblemError("L is the integrand alone, and cannot hold an Int; the times go in horizon := 0..1;")
    return L


def _data(parts: Mapping[str, Value]) -> sp.Tuple:
    """All formulas of the cost, the dynamics and the constraints."""
    values = tuple(value for part, value in parts.items() if part in _PARTS_WITH_DATA)
    return sp.Tuple(*expressions(values))


def _names_in(data: sp.Tuple, time: sp.Symbol) -> set[str]:
    """The names that occur bare, as q, or as functions of time, as q(t)."""
    functions_of_time = [call for call in data.atoms(AppliedUndef) if call.args == (time,)]
    return {named.name for named in (*data.free_symbols, *functions_of_time)}


def _check_calls(data: sp.Tuple, parts: Mapping[str, Value], jets: Jets) -> None:
    """Only a variable may occur both bare and called. For any other name, m(x + 1) beside m is likely a missing *."""
    for call in ordered(data.atoms(AppliedUndef)):
        name = call.name
        is_variable = (name, 0) in jets.symbols or name == jets.time.name
        if is_variable or sp.Symbol(name) not in data.free_symbols:
            continue
        part = next(part for part, value in parts.items() if any(expr.has(call) for expr in expressions(value)))
        alternative = f", or list {name} in states or controls" if call.args == (jets.time,) else ""
        raise ProblemError(
            f"{name} is used both as a name and as a function; to multiply, write {name}*(...){alternative}", part
        )


def _force(value: Value, jets: Jets, state_count: int, scope: Scope) -> list[sp.Expr]:
    """The nonconservative force, which should have one entry for each state.

    Surplus zeros are dropped. A force with one entry for each coordinate q gets zeros for the states q', q'', ...
    Any other length is returned as it is, for `Problem` to refuse.
    """
    force = [jets.bare(as_formula("ncf", entry), "ncf") for entry in entries(value)]
    surplus = force[state_count:]
    if surplus and not any(surplus):
        states = "states" if state_count > 1 else "state"
        scope.warn(f"ncf has {len(force)} entries for {state_count} {states}; the surplus zeros are dropped")
        return force[:state_count]
    coordinates = [name for name, order in jets.symbols if order == 0 and (name, 1) in jets.symbols]
    if len(force) == len(coordinates):
        return force + [sp.S.Zero] * (state_count - len(force))
    return force


def _terminal_cost(value: Value, jets: Jets, horizon: Sequence[sp.Expr], boundary: Sequence[sp.Expr]) -> sp.Expr:
    """The cost may name the final time, as q(1) does. Without a horizon, the boundary conditions tell that time."""
    calls = sp.Tuple(*boundary).atoms(AppliedUndef)
    boundary_times = ordered({call.args[0] for call in calls if sp.Symbol(call.name) in jets.symbols.values()})
    final_times = horizon[1:] or boundary_times[1:]
    return jets.bare(as_formula("terminal", value), "terminal", final_times)


def _assumptions(jets: Jets, scope: Scope) -> list[sp.Expr]:
    """What is assumed to be positive, except what later assignments have turned into a number."""
    facts = [jets.bare(scope.evaluated(fact), "L") for fact in scope.positive]
    return [fact for fact in facts if not fact.is_number]


def _with_defined_functions(problem: Problem, jets: Jets, scope: Scope) -> Problem:
    """The problem with each function that an assumed ODE defines. Such an ODE must not reach into the motion."""
    functions, variables = definitions.in_force(scope), {name for name, _ in jets.symbols} | {problem.time.name}
    variables |= {problem.names.generated("psi"), problem.names.energy.name, *(p.name for p in problem.costates)}
    for function in functions:
        names = {named.name for named in (*function.equals.free_symbols, *function.equals.atoms(AppliedUndef))}
        if function.name in variables:
            raise ProblemError(f"{function.name} is a variable of the problem, so assume cannot give it an ODE")
        if others := sorted(names & variables - {function.variable.name}):
            raise ProblemError(
                f"the ODE for {function.name} may hold no variable but {function.variable}, and it holds {others[0]}"
            )
    if not functions:
        return problem
    of_time = {sp.Symbol(f.name): scope.of_time(f.name) for f in functions if f.variable == problem.time}

    def defined(parts: Sequence[sp.Expr]) -> list[sp.Expr]:
        return [with_definitions(scope.renamed(part, of_time), functions) for part in parts]

    (L,) = defined([problem.L])
    constraints = [c.mapped(lambda side: defined([side])[0]) for c in problem.constraints]
    phi, ncf, positive = map(defined, (problem.phi, problem.ncf, problem.positive))
    return replace(problem, L=L, phi=phi, ncf=ncf, positive=positive, constraints=constraints)


def _spellings(jets: Jets, scope: Scope) -> Names:
    """Each variable that stands for a derivative is to be shown with primes."""
    primes = {symbol: (sp.Symbol(name), order) for (name, order), symbol in jets.symbols.items() if order}
    in_odes = sp.Tuple(*(function.equals for function in scope.definitions.values()))
    elsewhere = {*scope.values, *scope.definitions, *_names_in(in_odes, jets.time)}
    return Names(elsewhere=frozenset(elsewhere), primes=primes)
