"""What is varied in a problem: its parameters, and its functions of one variable; or those that the user names."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.functions import as_partial, definitions_in, ordered
from ocsym.errors import InputError, ProblemError
from ocsym.problem import Problem
from ocsym.stages.classification.tree import Family
from ocsym.stages.pmp.pricing import priced


def _only_call(problem: Problem, name: str) -> sp.Expr | None:
    """The function at its argument, if it has one argument, which is the same everywhere and is not constant."""
    data = sp.Tuple(*map(standard, (problem.L, *problem.phi, *problem.ncf)))
    bound = {v for point in data.atoms(sp.Subs) for v in point.variables}
    forms = filter(None, map(as_partial, ordered(data.atoms(AppliedUndef, sp.Subs))))
    calls = {form.function(*form.arguments) for form in forms if form.function.__name__ == name}
    call, *others = [call for call in ordered(calls) if not call.has(*bound)] or [None]
    if call is None or others or len(call.args) > 1 or not call.has(*problem.variables):
        return None
    inner = sp.Tuple(*(other.args for other in data.atoms(AppliedUndef)))
    return None if inner.has(call.func) or call.args[0].atoms(AppliedUndef) else call


def family_of(problem: Problem, degree: int, names: Sequence[str] | None) -> Family:
    """The problem with what is to be varied: the `names`, or else all that can be.

    What the ODE of a defined function holds stays generic.
    """
    if problem.ncf and degree > 1:
        raise ProblemError("under a force the first integrals are classified, and those only at degree 1", "ncf")
    if problem.on_the_path:
        raise ProblemError(
            "a family with constraints on its path cannot be classified; classify it without them, "
            "and analyze each case with them",
            "constraints",
        )
    problem = priced(problem)
    in_definitions = sp.Tuple(*(f.equals for f in definitions_in(problem.L, *problem.phi, *problem.ncf)))
    fixed = {*(p.name for p in in_definitions.free_symbols), *(f.name for f in in_definitions.atoms(AppliedUndef))}
    parameters = {p.name: p for p in problem.parameters if p.name not in fixed}
    calls = {name: call for name in problem.functions if name not in fixed and (call := _only_call(problem, name))}
    every = [*(p.name for p in problem.parameters), *problem.functions]
    for name in names or ():
        if name not in every:
            there = f"it has {', '.join(every)}" if every else "it has none"
            raise InputError(f"{name} is no parameter or arbitrary function of the problem; {there}")
        if name not in parameters and name not in calls:
            cause = "the ODE of a function holds it" if name in fixed else "it is no function of one variable"
            raise InputError(f"{name} cannot be varied, since {cause}")
    chosen = {*parameters, *calls} if names is None else {*names}
    return Family(
        problem,
        [p for name, p in parameters.items() if name in chosen],
        [call for name, call in calls.items() if name in chosen],
        degree,
    )
