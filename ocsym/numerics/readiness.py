"""What a numeric extremal needs beyond a valid problem: two end times, and a number for everything else."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.functions import ordered
from ocsym.errors import ProblemError
from ocsym.problem import Problem
from ocsym.stages.principle.ends import Ends, horizon_of

_EXAMPLES = [sp.Rational(text) for text in ("1", "1/2", "2", "1/10", "-1")]
_MEANT = {"pi": "Pi for the constant", **dict.fromkeys(["inf", "Inf", "oo"], "infinity for no end")}


def checked_ends(problem: Problem) -> Ends:
    """The first and last time of a problem that is ready. The last is a symbol if it is free."""
    ends = Ends(problem, *(horizon := horizon_of(problem)))
    if ends.start.is_infinite:
        raise ProblemError("a numeric extremal needs a finite first time", "horizon")
    if problem.ncf and (
        ends.end == sp.oo
        or problem.constants
        or any(not c.is_equality or c in problem.on_the_path for c in problem.constraints)
    ):
        raise ProblemError(
            "under a force nothing is minimised, and solve cannot take unknowns, an infinite horizon, "
            "or a constraint other than an equation for an integral",
            "ncf",
        )
    if first := problem.end_values(problem.terminal):
        raise ProblemError(
            f"solve takes no cost on {first[0]}; list p in unknowns, and state {first[0]} = p", "terminal"
        )
    _check_values(problem, {*problem.constants, *([ends.end] if ends.has_free_time else [])}, horizon)
    return ends


def _examples(problem: Problem, names: Sequence[str]) -> dict[sp.Symbol, sp.Expr]:
    """A simple value for each name, which if possible breaks no assumption."""
    values: dict[sp.Symbol, sp.Expr] = {}
    for name in map(sp.Symbol, names):
        facts = sp.Tuple(*problem.positive).xreplace(values)
        fitting = (v for v in _EXAMPLES if not any(f.is_nonpositive for f in facts.xreplace({name: v})))
        values[name] = next(fitting, _EXAMPLES[0])
    return values


def _check_values(problem: Problem, free: set[sp.Symbol], horizon: Sequence[sp.Expr]) -> None:
    parts = {"L": problem.L, "phi": problem.phi, "ncf": problem.ncf, "terminal": problem.terminal, "horizon": horizon}
    parts |= {
        "boundary": problem.boundary,
        "bounds": tuple(problem.bounds.values()),
        "constraints": tuple(c.gap for c in problem.constraints),
        "guess": tuple(problem.guess.values()),
    }
    data = {part: sp.Tuple(value) for part, value in parts.items()}
    allowed = {
        part: {*problem.variables, *free} if part not in ("bounds", "guess") else {problem.time} for part in parts
    }
    if missing := {s.name: part for part in reversed(data) for s in data[part].free_symbols - allowed[part]}:
        if name := min(missing.keys() & _MEANT, default=""):
            raise ProblemError(f"{name} is an ordinary name, and has no value; write {_MEANT[name]}", missing[name])
        settings = (f"{name}={value}" for name, value in _examples(problem, sorted(missing)).items())
        flags = " ".join(f"--set '{one}'" if "[" in one else f"--set {one}" for one in settings)
        raise ProblemError(
            f"no value is given for {', '.join(sorted(missing))}; add, for example, {flags}", missing[min(missing)]
        )
    for part, value in data.items():
        at_the_ends = problem.end_values(value) if part in ("boundary", "constraints") else []
        if calls := [call for call in ordered(value.atoms(AppliedUndef)) if call not in at_the_ends]:
            raise ProblemError(
                f"{calls[0].name} is an arbitrary function; define it, as in {calls[0].name} := x -> x^2;", part
            )
        if value.has(sp.I):
            raise ProblemError(f"{part} is not real", part)
    if strangers := ordered(problem.guess.keys() - {*problem.states, *problem.controls, *free}):
        raise ProblemError(f"{strangers[0]} is no state, control or unknown", "guess")
