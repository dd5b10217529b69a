"""A family of symmetries as the paper writes it: a list of equations [T = ..., X = ..., ...] in constants C[k]."""

from collections.abc import Sequence

import sympy as sp

from ocsym.errors import InputError
from ocsym.language.arithmetic import describe
from ocsym.language.builtins.notation import Notation
from ocsym.problem import Problem
from ocsym.render.plain import Plain
from ocsym.render.report import generator_names
from ocsym.stages.noether.theorem import completed
from ocsym.stages.symmetry.infinitesimals import Symmetry, assemble, components
from ocsym.values import List, Relation, Value, entries, is_relation


def _left_sides(problem: Problem, one_state: bool, one_control: bool) -> list[sp.Symbol]:
    """The names of the generators as in a report, but with the paper's name for the gauge term."""
    *moves, _ = generator_names(problem, one_state, one_control)
    return [*moves, sp.Symbol(problem.names.generated("GAUGE"))]


def as_a_family(notation: Notation, symmetries: Sequence[Symmetry], gauge: bool) -> List:
    """The general combination of some symmetries. The richest comes first, as in the paper, each with a plus."""
    problem, write = notation.problem, Plain(notation.problem)
    names = _left_sides(problem, notation.stated.one_state, notation.stated.one_control)
    sums: list[list[sp.Expr]] = [[] for _ in names]
    for k, symmetry in enumerate(reversed(symmetries), 1):
        parts = components(symmetry)
        sign = -1 if write(next(filter(None, parts))).startswith("-") else 1
        for terms, part in zip(sums, parts):
            terms.append(problem.names.indexed("C", k) * (sign * part))
    rows = tuple(Relation(name, notation.shown(sp.Add(*terms))) for name, terms in zip(names, sums))
    return List(rows if gauge else rows[:-1])


def _positions(problem: Problem) -> dict[sp.Symbol, int]:
    """The position among the components of each name that a generator may go by: with or without a lone index."""
    indexed = _left_sides(problem, one_state=False, one_control=False)
    short = _left_sides(problem, len(problem.states) == 1, len(problem.controls) == 1)
    positions = {name: k for names in (indexed, short) for k, name in enumerate(names)}
    return positions | {sp.Symbol(problem.names.generated("G")): len(indexed) - 1}


def as_a_symmetry(notation: Notation, family: Value, normal: bool) -> Symmetry:
    """The symmetry of a family. What it leaves out is zero; but without any U and Psi, those follow from the rest."""
    problem, positions = notation.problem, _positions(notation.problem)
    usual = _left_sides(problem, notation.stated.one_state, notation.stated.one_control)
    given: dict[int, sp.Expr] = {}
    for entry in entries(family):
        if not is_relation(entry) or entry.lhs not in positions or positions[entry.lhs] in given:
            raise InputError(
                f"a symmetry is a list with one equation for each of {', '.join(map(str, usual))}, "
                f"but this one has {describe(entry)}"
            )
        given[positions[entry.lhs]] = notation.bare(entry.rhs)
    symmetry = assemble((given.get(k, sp.S.Zero) for k in range(len(usual))), len(problem.states))
    has_U_or_Psi = any(len(problem.states) < k < len(usual) - 1 for k in given)
    return symmetry if has_U_or_Psi else completed(problem, symmetry, normal)
