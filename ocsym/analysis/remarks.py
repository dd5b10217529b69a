"""What a reader of a report should know besides its results. `render.wording` gives each remark its sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import sympy as sp

from ocsym.algebra.exact.functions import RootOf
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.faces import faces
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.pmp.singular_arcs import has_no_normal_extremals
from ocsym.stages.pmp.system import Pontryagin
from ocsym.stages.principle.maximising import Maximiser


class Caveat(Enum):
    NO_NORMAL_EXTREMALS = auto()
    NOT_CONCAVE = auto()
    MAXIMUM_NOT_SHOWN = auto()
    IDLE_CONTROL = auto()
    ROOTS_OF_PARAMETERS = auto()
    UNDER_A_FORCE = auto()
    BRACKETS_TOO_LARGE = auto()
    CONSTRAINED = auto()
    INNER_CONDITIONS = auto()


@dataclass(frozen=True)
class Renamed:
    """A generated name had to give way to one of the user's."""

    usual: str
    written: str


@dataclass(frozen=True)
class Undetermined:
    """The stationary condition leaves a control open."""

    control: str
    is_bounded: bool


@dataclass(frozen=True)
class EndsOfTheDomain:
    """These controls may run into the end of the domain of the data, where no law was tested."""

    controls: Sequence[str]


Remark = Caveat | Renamed | Undetermined | EndsOfTheDomain


def renamed(problem: Problem, usual: Sequence[str]) -> list[Renamed]:
    """A remark for each of these generated names that had to give way."""
    spellings = ((name, problem.names.generated(name)) for name in usual)
    return [Renamed(name, written) for name, written in spellings if written != name]


def _on_the_controls(problem: Problem, system: Pontryagin, best: Maximiser) -> Iterator[Remark]:
    yield from (
        Undetermined(problem.names.written(u), u in problem.bounds)
        for u in system.undetermined
        if u not in best.formulas and not sp.Tuple(*(c.gap for c in problem.on_the_path)).has(u)
    )
    if system.control.keys() - best.formulas.keys() and not control_set(problem).gaps:
        if system.is_convex:
            yield Caveat.NOT_CONCAVE
        elif not system.maximises and not system.provided:
            yield Caveat.MAXIMUM_NOT_SHOWN
    if any(face.has_idle_controls for face in faces(replace(problem, constraints=()), 1).special):
        yield Caveat.IDLE_CONTROL
    ends = sp.Tuple(*control_set(problem).reachable_ends)
    if stopped := [problem.names.written(u) for u in problem.controls if ends.has(u)]:
        yield EndsOfTheDomain(stopped)


def remarks(
    problem: Problem, space: PhaseSpace, system: Pontryagin, best: Maximiser, laws: Sequence[sp.Expr]
) -> Iterator[Remark]:
    """The remarks on the names, on the controls and on the laws, in that order."""
    yield from renamed(problem, ["psi", "H", "T", "X", "U", "Psi", "G", *(["I"] if laws else [])])
    yield from _on_the_controls(problem, system, best)
    if system.undetermined and has_no_normal_extremals(space):
        yield Caveat.NO_NORMAL_EXTREMALS
    if any(root.free_symbols for law in laws for root in law.atoms(RootOf)):
        yield Caveat.ROOTS_OF_PARAMETERS
    if problem.on_the_path:
        yield Caveat.CONSTRAINED
    if problem.has_inner_conditions:
        yield Caveat.INNER_CONDITIONS
    if problem.ncf:
        yield Caveat.UNDER_A_FORCE
