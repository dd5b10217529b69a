"""Whether a formula of the user's is constant along every normal extremal, force included.

It is, if its rate vanishes on every branch of the extremals, and it does not jump between arcs. It is not, if there
is an extremal along which its rate is not zero. When neither is shown, the answer is that it is undecided.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import reduce
from itertools import chain
from math import inf
from operator import and_

import sympy as sp
from sympy.utilities.iterables import sift

from ocsym.algebra.exact.atoms import denominators, standard
from ocsym.algebra.exact.functions import Signum, is_taken_elsewhere
from ocsym.algebra.exact.witnesses import witnesses
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import breaks, domain, explicit, radicands
from ocsym.algebra.real.zeros import at, is_finite
from ocsym.algebra.writing.forms import tidy
from ocsym.errors import InputError
from ocsym.limits import Stop
from ocsym.problem import Problem
from ocsym.stages.noether.branches import Branch, Flow, leaves
from ocsym.stages.noether.continuity import in_momenta, jump, signs_for_continuous_controls
from ocsym.stages.noether.counterexamples import has_counterexample
from ocsym.stages.pmp.edges import control_set, distance

_MOST_PIECES = 800  # Of the control set. Six bounded controls give 729.


class Doubt(Enum):
    TOO_MANY_CASES = auto()
    UNSOLVED_KINK = auto()
    UNDEFINED_AT_REST = auto()
    UNSOLVED_CONDITION = auto()
    NO_COUNTEREXAMPLE = auto()
    CONFLICTING_SIGNS = auto()
    AT_A_CONSTRAINT = auto()
    AT_AN_INNER_TIME = auto()


@dataclass(frozen=True)
class MayJump:
    """The formula is constant on each arc. It may jump at a step in these variables, or else these controls may."""

    names: Sequence[str]
    is_at_a_step: bool


@dataclass(frozen=True)
class Holds:
    """The formula is conserved wherever each of `positive` is positive, and none of `nonzero` is zero."""

    positive: Sequence[sp.Expr] = ()
    nonzero: Sequence[sp.Expr] = ()

    def __and__(self, other: "Holds") -> "Holds":
        return Holds((*self.positive, *other.positive), (*self.nonzero, *other.nonzero))


@dataclass(frozen=True)
class Fails:
    """The formula has this rate on the extremals where the two sides of each pair in `where` are equal."""

    rate: sp.Expr
    where: Sequence[tuple[sp.Expr, sp.Expr]]


@dataclass(frozen=True)
class Undecided:
    doubt: Doubt | MayJump | Stop


Verdict = Holds | Fails | Undecided


def _moving(problem: Problem) -> tuple[sp.Symbol, ...]:
    return (*problem.variables, *problem.costates, problem.names.energy)


def _readable(flow: Flow, expr: sp.Expr) -> sp.Expr:
    """The expression with signum(g) for the sign of a kink, and a derivative for the rate of a control."""
    problem = flow.problem
    names = {sign: Signum(g) for g, sign in (*flow.signs.items(), *flow.steps.items())}
    for u in flow.free:
        base, order = problem.names.primes.get(u, (u, 0))
        names[flow.rates[u]] = sp.Function(base.name)(problem.time).diff(problem.time, order + 1)
    return expr.xreplace(names)


def _description(branch: Branch) -> list[tuple[sp.Expr, sp.Expr]]:
    """The equations that tell this branch from the others, but not those that merely give the costates."""
    flow, costates = branch.flow, branch.flow.problem.costates
    signs = [flow.steps.get(g, sign) for g, sign in flow.signs.items()]
    telling = (*flow.free, *signs, *flow.problem.states)
    fixed = [(v, value) for v, value in branch.values.items() if v in telling and not value.has(*costates)]
    exceptions = [] if branch.vanishing_divisor is None else [(branch.vanishing_divisor, sp.S.Zero)]
    pairs = dict.fromkeys([*flow.piece.values.items(), *fixed, *exceptions])
    return [(_readable(flow, left), _readable(flow, right)) for left, right in pairs]


def _refuted(branch: Branch, rate: sp.Expr) -> Fails:
    """The verdict that the formula fails, with the shorter of the rate as it was derived and the rate on the branch."""
    flow = branch.flow

    def written(expr: sp.Expr) -> sp.Expr:
        field = branch.field(expr)
        return tidy(field, field(expr), [p for p in flow.problem.costates if p in field.index])

    on_the_branch = at(flow.smooth(rate), branch.values)
    means_something_alone = not flow.steps and not rate.has(*flow.rates.values())
    shortest = min(map(written, [rate, on_the_branch] if means_something_alone else [on_the_branch]), key=sp.count_ops)
    return Fails(_readable(flow, shortest), _description(branch))


def _on_a_branch(branch: Branch, rate: sp.Expr, vanishes: bool) -> Verdict:
    """The verdict on one branch. An exceptional branch that cannot be settled is assumed away.

    So is one on which dH/du = 0 leaves the rate open.
    """
    flow, is_exceptional = branch.flow, branch.vanishing_divisor is not None
    is_open = is_exceptional and rate.has(*flow.rates.values())
    can_be_refuted = not is_open and not is_taken_elsewhere(rate, flow.held)
    if not vanishes and can_be_refuted and has_counterexample(branch, flow.smooth(rate)):
        return _refuted(branch, rate)
    if vanishes and not (is_exceptional and branch.taken):
        return Holds(positive=[_readable(flow, e) for e in branch.taken])
    if is_exceptional:
        return Holds(nonzero=[_readable(flow, branch.vanishing_divisor)])
    return Undecided(Doubt.UNSOLVED_CONDITION if branch.pending or branch.unsolved else Doubt.NO_COUNTEREXAMPLE)


def _on_each_branch(problem: Problem, expr: sp.Expr, term: sp.Expr) -> Iterator[Verdict]:
    """A verdict for each branch in each piece of the control set, and for each piece that cannot be followed."""
    for count, piece in enumerate(control_set(problem).pieces(inf)):
        if count == _MOST_PIECES:
            yield Undecided(Doubt.TOO_MANY_CASES)
            return
        if piece.data.has(sp.nan):
            yield Holds(nonzero=[distance(piece.values)])
        if not is_finite(piece.data):
            continue
        if not piece.is_solved:
            yield Undecided(Doubt.UNSOLVED_KINK)
        if not all(is_finite(at(standard(e), piece.values)) for e in (expr, term, *problem.ncf)):
            yield Undecided(Doubt.UNDEFINED_AT_REST)
            continue
        flow = Flow(problem, piece, [expr, term])
        rate = flow.rate(flow.literally(expr)) + flow.literally(term)
        for branch, vanishes in leaves(flow, flow.smooth(rate)):
            yield _on_a_branch(branch, rate, vanishes)


def _on_the_arcs(problem: Problem, expr: sp.Expr, term: sp.Expr) -> Verdict:
    """Whether the rate of `expr`, plus `term`, vanishes on every arc. One failure outweighs any doubt."""
    holding, doubts = list[Holds](), list[Undecided]()
    for verdict in _on_each_branch(problem, expr, term):
        if isinstance(verdict, Fails):
            return verdict
        if isinstance(verdict, Holds):
            holding.append(verdict)
        else:
            doubts.append(verdict)
    if doubts:
        return doubts[0]
    if not holding:
        raise InputError("this problem has no normal extremals on which the formula is defined")
    return reduce(and_, holding)


def _across_the_arcs(problem: Problem, expr: sp.Expr) -> Holds | Undecided:
    """Whether a formula keeps its value from one arc to the next."""

    def names_in(e: sp.Expr, variables: Sequence[sp.Symbol]) -> list[str]:
        return [problem.names.written(v) for v in variables if e.has(v)]

    if (surface := jump(problem, expr)) is not None:
        return Undecided(MayJump(names_in(surface, problem.variables), is_at_a_step=True))
    if not expr.has(*problem.controls):
        return Holds()
    signs = signs_for_continuous_controls(problem, expr)
    return Undecided(MayJump(names_in(expr, problem.controls), is_at_a_step=False)) if signs is None else Holds(*signs)


def _through_the_momenta(problem: Problem, formula: sp.Expr, integrand: sp.Expr) -> Holds | None:
    """The verdict on a conserved function of the momenta that equals the formula on every arc, if one is found."""

    def vanishes(expr: sp.Expr) -> Verdict | None:
        with suppress(InputError):  # It is defined on no extremal.
            return _on_the_arcs(problem, sp.S.Zero, expr)
        return None

    for other, divisors in chain([(sp.S.Zero, [])], in_momenta(problem, formula)):
        # A bounded control may switch just where a divisor vanishes. To assume that away would hide the jump.
        if divisors and formula.has(*problem.bounds):
            continue
        # To assume that a divisor is not zero would leave no extremal, if it were zero on them all.
        if not all(isinstance(vanishes(divisor), Fails) for divisor in divisors):
            continue
        if not isinstance(equal := vanishes(formula - other), Holds):
            continue
        constant, continuous = _on_the_arcs(problem, other, integrand), _across_the_arcs(problem, other)
        if isinstance(constant, Holds) and isinstance(continuous, Holds):
            return constant & equal & Holds(nonzero=divisors) & continuous
    return None


def _up_to_a_number(expr: sp.Expr) -> sp.Expr:
    primitive = expr.as_content_primitive()[1]
    return -primitive if primitive.could_extract_minus_sign() else primitive


def _roots_of_the_states(problem: Problem) -> list[sp.Expr]:
    """The radicands of the data and the force that an arc could keep at zero. The branches take them as positive."""
    controls = control_set(problem)
    motion = sp.Tuple(*(standard(controls.explicit(e)) for e in (*controls.data, *problem.ncf)))
    poles = denominators(motion)
    suspects = (g for g in radicands(motion) if g not in poles and controls.vanishes_at_special_states(g))
    return [g for g in suspects if not is_positive(g, controls.admissible)]


def _with_domains(problem: Problem, formula: sp.Expr, verdict: Holds) -> Verdict:
    """The verdict with the assumptions that keep an extremal from the ends of domains and from hidden jumps."""
    controls, formula = control_set(problem), standard(formula)
    given = [*problem.positive, *controls.box, *(g for e in controls.data for g in domain(standard(e)))]
    ends = [g for g in radicands(formula) if g.has(*_moving(problem))]
    tips, ends_in_the_states = sift(_roots_of_the_states(problem), is_nonnegative, binary=True)
    positive = [*controls.domain_ends, *ends_in_the_states]
    positive += [e for e in (*verdict.positive, *ends) if not is_positive(e, given)]
    if positive and next(witnesses(problem.positive, positive), None) is None:
        return Undecided(Doubt.CONFLICTING_SIGNS)
    known = [*given, *positive]
    nonzero = [*controls.breaks, *tips, *breaks(formula, _moving(problem), known)]
    nonzero += [e for e in verdict.nonzero if not is_nonzero(e, known)]
    return Holds([*dict.fromkeys(positive)], [*dict.fromkeys(map(_up_to_a_number, nonzero))])


def free_verdict(problem: Problem, formula: sp.Expr, integrand: sp.Expr) -> Verdict:
    """The verdict without constraints: the formula must be constant on each arc, and keep its value between arcs."""
    formula, integrand = (explicit(standard(e), _moving(problem), problem.positive) for e in (formula, integrand))
    constant = _on_the_arcs(problem, formula, integrand)
    if not isinstance(constant, Holds):
        return constant
    continuous = _across_the_arcs(problem, formula)
    needs_more = isinstance(continuous, Undecided) or continuous.positive or continuous.nonzero
    # The momenta are better behaved than the controls, and may do in their place.
    if needs_more and (through_the_momenta := _through_the_momenta(problem, formula, integrand)):
        return _with_domains(problem, formula, through_the_momenta)
    return continuous if isinstance(continuous, Undecided) else _with_domains(problem, formula, constant & continuous)
