"""Formulas as a textbook writes them in a condition: in lowest terms, and without the factors whose sign is known."""

from collections.abc import Sequence

import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.real.inequalities import is_nonnegative, possible_signs
from ocsym.algebra.real.kinks import domain
from ocsym.algebra.writing.forms import tidy
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set

Facts = Sequence[sp.Expr]  # Each is positive.


def facts_of(problem: Problem) -> list[sp.Expr]:
    """What is positive at every inner point: the assumptions, the distances from the bounds, and the radicands."""
    controls = control_set(problem)
    return [*problem.positive, *controls.box, *(g for e in controls.data for g in domain(standard(e)))]


def field_of(problem: Problem, expressions: Sequence[sp.Expr], costates: Sequence[sp.Symbol] = ()) -> Field:
    tiers = (costates or problem.costates, problem.controls, problem.states, [problem.time])
    return Field([*expressions, *(v for tier in tiers for v in tier)], tiers, facts_of(problem))


def _chose_a_sign(field: Field, expr: sp.Expr, facts: Facts) -> bool:
    """Whether the field has simplified a root for one sign of something, as it does with that of (a - r)^2."""
    known = [*field.positive, *facts, *domain(standard(expr))]
    return not all(is_nonnegative(e, known) for e in field.taken)


def lowest_terms(problem: Problem, expr: sp.Expr) -> sp.Expr:
    field = field_of(problem, [expr])
    return expr if _chose_a_sign(field, expr, ()) else tidy(field, field(expr), problem.costates)


def with_the_sign_of(problem: Problem, expr: sp.Expr, facts: Facts) -> sp.Expr:
    """A simpler formula that has the same sign wherever the facts hold. It is -1, 0 or 1 if the sign is known."""
    field = field_of(problem, [expr])
    if _chose_a_sign(field, expr, facts):
        return expr
    if not (number := field(expr)):
        return sp.S.Zero
    kept = sp.S.One
    for factor, power in field.factor(number):
        number /= factor**power
        signs = possible_signs(field.expr(factor), facts)
        if signs in ({1}, {-1}):
            kept *= min(signs) ** (power % 2)
        elif power % 2:
            kept *= tidy(field, factor, problem.costates) ** sp.sign(power)
        elif power > 0:
            kept *= tidy(field, factor, problem.costates) ** 2
    return sp.sign(field.expr(number)) * kept
