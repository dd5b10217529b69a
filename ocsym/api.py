"""The Python interface. Nothing here prints, and every failure is an OcsymError."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar, overload

import sympy as sp

from ocsym import files, limits, numerics
from ocsym.analysis import classification
from ocsym.analysis.conditions import conditions
from ocsym.analysis.exact import exact_solution
from ocsym.analysis.overview import overview
from ocsym.errors import ComputationError, InputError, OcsymError
from ocsym.language.reading.from_python import from_a_lagrangian
from ocsym.language.session import Session
from ocsym.problem import exact
from ocsym.render.classification import classification_of
from ocsym.render.displayed import (
    Classification,
    Conditions,
    ExactSolution,
    Law,
    Problem,
    Report,
    Several,
    Solution,
    Symmetry,
    displayed_as,
    displayed_report,
)
from ocsym.render.plain import Plain
from ocsym.render.results import report_of, solution_of
from ocsym.stages.noether import theorem
from ocsym.stages.symmetry.checking import checked
from ocsym.stages.symmetry.classes import CLASSES, in_class
from ocsym.stages.symmetry.infinitesimals import assemble, components
from ocsym.stages.symmetry.pipeline import all_laws, check_degree

Result = TypeVar("Result")
Values = Mapping[str, str | float | sp.Expr]

_log = logging.getLogger("ocsym")
_log.addHandler(logging.NullHandler())


def _setting(value: object) -> str:
    """A value as the language writes it."""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else Plain()(exact(value, "values"))


def _stated(text: str, file: str, values: Values | None) -> Problem:
    if not isinstance(values, Mapping | None):
        raise InputError('values maps names to values, as in {"m": 2}')
    settings = {str(name): _setting(value) for name, value in (values or {}).items()}
    return displayed_as(Problem, Session(_log.warning, settings=settings).problem(text, file))


def parse(text: str, *, values: Values | None = None) -> Problem:
    """The problem that a text states. `values` gives names their values, as --set does."""
    if not isinstance(text, str):
        raise InputError(f"parse takes the text of a problem, not a {type(text).__name__}")
    return _stated(text, "<text>", values)


def load(path: str | os.PathLike[str], *, values: Values | None = None) -> Problem:
    """The problem that a file states. `values` gives names their values, as --set does."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a file, not a {type(path).__name__}")
    return _stated(files.read(os.fspath(path)), os.fspath(path), values)


def lagrangian(L: sp.Expr, coordinates: sp.Expr | Iterable[sp.Expr], **keywords: Any) -> Problem:
    """The problem of a Lagrangian in functions of time, such as dynamicsymbols. The keywords are those of Problem."""
    return displayed_as(Problem, from_a_lagrangian(L, coordinates, keywords, Session(_log.warning).scope))


def _guarded(problem: Any, timeout: Any, compute: Callable[[], Result]) -> Result:
    """Check the two arguments that every function shares, keep to the time limit, and raise only an OcsymError."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not a {type(problem).__name__}; ocsym.parse, ocsym.load and ocsym.lagrangian make one"
        )
    if not isinstance(timeout, int | float) or not timeout > 0:
        raise InputError("timeout must be a positive number of seconds")
    try:
        return limits.within(timeout, compute)
    except OcsymError:
        raise
    except TimeoutError:
        raise ComputationError(f"the time limit of {timeout:g} s was reached") from None
    except Exception as failure:
        raise ComputationError.unforeseen(failure) from failure


def analyze(problem: Problem, degree: int = 1, *, timeout: float = limits.SECONDS) -> Report:
    """All laws up to a degree in the momenta, with psi[0] = -1. At the time limit, those found so far."""
    return displayed_report(_guarded(problem, timeout, lambda: report_of(overview(problem, degree, timeout))))


def classify(
    problem: Problem, degree: int = 1, *, vary: Iterable[str | sp.Symbol] | None = None, timeout: float = limits.SECONDS
) -> Classification:
    """The values of the parameters and functions with more laws. At the time limit, the cases so far.

    `vary` has the names of those to vary, and the rest stay generic. By default all are varied.
    """

    def compute() -> Classification:
        names = None if vary is None else [*map(str, [vary] if isinstance(vary, str | sp.Symbol) else vary)]
        found = classification_of(classification.classify(problem, degree, names, timeout))
        cases = tuple(replace(case, report=displayed_report(case.report)) for case in found.cases)
        return displayed_as(Classification, replace(found, cases=cases))

    return _guarded(problem, timeout, compute)


def pmp(problem: Problem, *, normal: bool = True, timeout: float = limits.SECONDS) -> Conditions:
    """The Pontryagin system and all further conditions. Unless `normal`, psi[0] stays a symbol in the system."""
    return displayed_as(Conditions, _guarded(problem, timeout, lambda: conditions(problem, timeout, normal)))


def symmetry(
    problem: Problem,
    *,
    dep: str = "D1",
    gauge: bool = True,
    degree: int = 1,
    normal: bool = True,
    timeout: float = limits.SECONDS,
) -> Sequence[Symmetry]:
    """A basis of the symmetries in one of the paper's classes: by default, all point symmetries.

    Only `analyze` can say that a list is incomplete, so here the time limit is an error.
    """

    def compute() -> Sequence[Symmetry]:
        if dep not in CLASSES or (check_degree(degree) > 1 and (dep != "D1" or not gauge)):
            raise InputError('dep is one of "D1" to "D4", and a degree above 1 needs "D1" with gauge')
        every = all_laws(problem, degree, 2 * timeout).laws  # So the limit around this call strikes first.
        with limits.suspended():
            return Several(
                displayed_as(Symmetry, one) for one in checked(in_class(every, dep, gauge), normal).symmetries
            )

    return _guarded(problem, timeout, compute)


def noether(problem: Problem, symmetry: Symmetry, *, normal: bool = True, timeout: float = limits.SECONDS) -> Law:
    """The law of a symmetry. What is no symmetry of the problem is an InputError that shows the residual."""

    def compute() -> Law:
        n, m = len(problem.states), len(problem.controls)
        if not isinstance(symmetry, Symmetry) or (len(symmetry.X), len(symmetry.U), len(symmetry.Psi)) != (n, m, n):
            raise InputError(f"expected a Symmetry with {n} entries in X and in Psi, and {m} in U")
        generators = assemble((exact(e, "symmetry") for e in components(symmetry)), n)
        return displayed_as(Law, theorem.noether(problem, generators, normal))

    return _guarded(problem, timeout, compute)


@overload
def solve(problem: Problem, *, exact: Literal[False] = False, timeout: float = ...) -> Solution: ...


@overload
def solve(problem: Problem, *, exact: Literal[True], timeout: float = ...) -> ExactSolution: ...


def solve(problem: Problem, *, exact: bool = False, timeout: float = limits.SECONDS) -> Solution | ExactSolution:
    """A numeric extremal with the laws checked along it, which needs the extra `solve`; or an `exact` one."""
    if exact:
        return displayed_as(ExactSolution, _guarded(problem, timeout, lambda: exact_solution(problem, timeout)))
    return displayed_as(Solution, _guarded(problem, timeout, lambda: solution_of(numerics.solve(problem, timeout))))
