"""The sentences for what the stages report: why a list of laws stops, why a verdict is open, and the remarks."""

import re
from collections.abc import Iterable, Sequence

import sympy as sp

from ocsym.algebra.exact.functions import as_partial
from ocsym.algebra.pde.ansatz import Ansatz
from ocsym.analysis.integrability import Integrability
from ocsym.analysis.remarks import Caveat, EndsOfTheDomain, Remark, Renamed, Undetermined
from ocsym.errors import OcsymError
from ocsym.limits import Stop
from ocsym.stages.classification.tree import Gap, Unsolved
from ocsym.stages.noether.conserved import Doubt, MayJump, Undecided
from ocsym.stages.symmetry.outcomes import (
    Cause,
    Failed,
    Generated,
    HigherTally,
    NotPointwise,
    Obstacle,
    Searched,
    Tally,
    Unwritten,
    Vanishing,
)

_UNKNOWN_IDENTITY = "may obey an identity that ocsym does not know"
_WHAT_TO_TRY = "to look for more, try other coordinates or numbers for the constants, or test a guess with Conserved"
_SENTENCES: dict[Obstacle | Caveat | Doubt | Gap, str] = {
    Obstacle.NOT_SMOOTH: (
        "the data is not smooth, so only laws that hold across its kinks were sought, and they cannot be counted"
    ),
    Obstacle.LOOSE_FACE: (
        "the stationary condition ties the controls by an equation that ocsym cannot solve, "
        "so only laws that hold without it were sought, and they cannot be counted"
    ),
    Obstacle.LOOSE_FORCE: (
        "the force depends on a control that is no velocity, "
        "so only laws that hold for any value of it were sought, and they cannot be counted"
    ),
    Obstacle.THIN_FACE: (
        "a control drops out where another rests on a bound, as an angle does at the radius 0, so only laws that hold "
        "there for all costates were sought, and they cannot be counted; try Cartesian controls with a constraint"
    ),
    Obstacle.UNSOLVED_CONSTRAINT: (
        "ocsym cannot tell exactly which symmetries keep the constraints, so it lists those that are sure to"
    ),
    Obstacle.INFINITE_WITHOUT_WALLS: (
        "without the constraints on the states there are infinitely many, and only some were tested against them"
    ),
    Obstacle.IDENTITY_IN_THE_DATA: f"the functions in the problem {_UNKNOWN_IDENTITY}, so they cannot be counted",
    Obstacle.IDENTITY_IN_THE_LAWS: f"the functions in the laws {_UNKNOWN_IDENTITY}, so some may be the same",
    Obstacle.COUNT_OUT_OF_STEPS: "the count ran out of steps",
    Obstacle.NOTHING_SMALL_ENOUGH: "every family of functions was too large to try",
    Caveat.NO_NORMAL_EXTREMALS: (
        "This problem has no normal extremals, so the laws say nothing of it. It may lack bounds on its controls."
    ),
    Caveat.NOT_CONCAVE: (
        "H is not concave in the controls, so the stationary control does not maximise it where the Hessian is regular."
    ),
    Caveat.MAXIMUM_NOT_SHOWN: "The stationary control was not shown to maximise H.",
    Caveat.IDLE_CONTROL: (
        "At some values of the controls, one of them drops out of the data. There the laws are shown for the "
        "extremals that maximise H, and may fail on those that only make it stationary."
    ),
    Caveat.ROOTS_OF_PARAMETERS: (
        "The laws hold for any values of the parameters, and are real where the roots under sqrt are."
    ),
    Caveat.UNDER_A_FORCE: "Under a force, brackets and integrability do not apply.",
    Caveat.BRACKETS_TOO_LARGE: "The Poisson brackets were too large to compute within the limits.",
    Caveat.CONSTRAINED: "Only the symmetries that keep the constraints on the path are listed and counted.",
    Caveat.INNER_CONDITIONS: (
        "The problem names a time between its ends. The costates may jump there, and the laws with them."
    ),
    Doubt.AT_AN_INNER_TIME: "it may jump at a time between the ends, where the problem has a condition",
    Doubt.AT_A_CONSTRAINT: "it may change where a constraint binds, and was not shown to change anywhere else",
    Doubt.TOO_MANY_CASES: "the bounds and kinks of the controls give too many cases",
    Doubt.UNSOLVED_KINK: "a control may rest at a kink whose equation ocsym cannot solve",
    Doubt.UNDEFINED_AT_REST: "the formula or the force is undefined where a control can rest",
    Doubt.UNSOLVED_CONDITION: "ocsym cannot solve the conditions that the extremals obey",
    Doubt.NO_COUNTEREXAMPLE: "its rate was not shown to vanish, and no extremal was found on which it does not",
    Doubt.CONFLICTING_SIGNS: "it holds only under signs that may contradict each other",
    Gap.MOVABLE_FACES: "a control can rest at a point that special values may take away, and that was not examined",
    Gap.SEVERAL_FUNCTIONS: "the functions were varied one at a time, so cases in which two are special are missing",
    Gap.ALREADY_INFINITE: "the generic case has infinitely many laws, so no count can tell a special one",
    Gap.DEPENDS_ON_A_SIGN: "a root or a power needs the sign of a varied name; give that with assume",
    Gap.NOT_CONFIRMED: "a count shows more laws, but their analysis failed or did not agree with it",
}


# The functions that were searched


def _with_primes(expr: sp.Expr) -> sp.Expr:
    """The expression with V'(x) for the derivative of an arbitrary function."""
    primed = {}
    for derivative in expr.atoms(sp.Derivative, sp.Subs):
        if form := as_partial(derivative):
            primed[derivative] = sp.Function(form.function.__name__ + "'" * len(form.slots))(*form.arguments)
    return expr.xreplace(primed)


def _listed(expressions: Iterable[sp.Expr]) -> str:
    """The expressions in SymPy's short way of writing, with the language's names for powers and functions."""
    text = ", ".join(str(_with_primes(e)) for e in expressions)
    for theirs, ours in {"**": "^", "log(": "ln(", "Absolute(": "abs(", "Signum(": "signum("}.items():
        text = text.replace(theirs, ours)
    return re.sub(r"\ba(sin|tan)\(", r"arc\1(", text)


def _family(ansatz: Ansatz) -> str:
    degree_of_all_unknowns = ansatz.degree - 1 if ansatz.short else ansatz.degree
    words = f"degree {degree_of_all_unknowns} in {_listed(ansatz.letters)}"
    if set(ansatz.factors) == {1}:
        return words
    return f"{words}, times {_listed(ansatz.factors)}" + (" where psi0^2 is a factor" if ansatz.bare else "")


def _widest(tried: Sequence[Ansatz]) -> list[Ansatz]:
    """The families that no later one covers."""
    return [a for k, a in enumerate(tried) if a.letters and not any(later.covers(a) for later in tried[k + 1 :])]


def _functions(searched: Searched) -> str:
    families = "; ".join(map(_family, _widest(searched.tried)))
    words = f"coefficients up to {families}" if families else "all coefficients"
    if cut := searched.cut:
        return f"{words}, with arbitrary functions of {_listed(cut.variables)} cut at degree {cut.degree}"
    return words


# The end of a search


def _stop(stop: Stop) -> str:
    if stop.too_large:
        return f"the search stopped because {stop.too_large}"
    limit = "the time limit" if stop.seconds is None else f"the time limit of {stop.seconds:g} s"
    return f"{limit} stopped the search, and --timeout gives it longer"


def _cause(cause: Cause, tally: Tally) -> str:
    match cause:
        case Stop():
            return _stop(cause)
        case Unwritten(number):
            return f"{number} more exist, but the ODEs that would define them are too large or not smooth"
        case Generated(are_all):
            rest = "every law comes from those listed in that way" if are_all else "such multiples are left out"
            return f"a law times any function of the laws without momenta is a law again, and {rest}"
        case Vanishing():
            return "a law is zero on every extremal, and its multiples by arbitrary functions are left out"
        case NotPointwise(number):
            return f"{number} more are found if the states without a velocity are declared as controls"
        case Searched():
            return "the simplest are listed" if tally.bound == "infinite" else _WHAT_TO_TRY
        case Failed(OcsymError(message=message)):
            return f"the search failed: {message}"
        case Failed(error):
            return f"the search failed with {type(error).__name__}"
        case _:
            return _SENTENCES[cause]


def searched(causes: Sequence[Cause | None]) -> str:
    """The functions that a search tried."""
    return "; ".join(_functions(cause) for cause in causes if isinstance(cause, Searched))


def reason(tally: Tally) -> str:
    """Why the list of point symmetries stops where it does. It is empty if the list is complete."""
    return "; ".join(_cause(cause, tally) for cause in tally.causes)


def _against_the_count(tally: HigherTally) -> str:
    if tally.dimension is None:
        return ""
    if tally.is_complete:
        return f"complete: there are {tally.dimension - 1} laws of degree at most {tally.degree}, products included"
    if tally.bound is not None and tally.dimension < tally.bound:
        return f"a count allows at most {tally.bound - tally.dimension} more"
    return "there is no count to show whether any are missing"


def statement(tally: HigherTally) -> str:
    """What the search at a higher degree has shown."""
    parts = [_stop(tally.stop)] if tally.stop else []
    parts.append(_against_the_count(tally))
    if tally.searched and not tally.is_complete and not tally.stop:
        parts.append(_WHAT_TO_TRY)
    return "; ".join(filter(None, parts))


# The rest


def integrability(found: Integrability) -> str:
    laws = "1 independent law" if found.laws == 1 else f"{found.laws} independent laws"
    verdict = ", so the normal extremal flow is integrable" if found.established else "; not established"
    if not found.established and found.settled > 1:
        verdict += f", and no further law is a polynomial of degree at most {found.settled} in the momenta"
    commuting = f"{found.commuting} in involution, of the {found.states} needed"
    return f"{laws} free of time, with brackets of rank {found.rank}, giving {commuting}{verdict}"


def note(remark: Remark) -> str:
    match remark:
        case Renamed(usual, written):
            return f"{usual} is one of your names, so ocsym's {usual} is written {written}."
        case Undetermined(control, is_bounded):
            bang = "; where the slope of H in it is not zero, it is at a bound" if is_bounded else ""
            return f"The stationary condition does not determine {control}{bang}."
        case EndsOfTheDomain(controls):
            return (
                f"It is assumed that the domain of the data does not stop {', '.join(controls)}. "
                "To have the laws tested at its ends, state them in bounds."
            )
        case _:
            return _SENTENCES[remark]


def gap(cause: Gap | Unsolved | Obstacle | Stop) -> str:
    """Why a branch of a classification is open."""
    match cause:
        case Stop():
            return _stop(cause)
        case Unsolved(conditions) if conditions:
            return "there may be more laws, but ocsym cannot solve this condition"
        case Unsolved():
            return "the conditions for more laws could not be found"
        case _:
            return _SENTENCES[cause]


def doubt(verdict: Undecided) -> str:
    """Why it cannot be decided whether a formula is conserved."""
    match verdict.doubt:
        case Stop(seconds):
            return f"the time limit of {seconds:g} s was reached"
        case MayJump(names, is_at_a_step=True):
            return f"it is constant on each smooth arc, but may jump at a step in {', '.join(names) or 'the costates'}"
        case MayJump(names):
            return f"it is constant on each smooth arc, but {', '.join(names)} may jump between arcs"
        case other:
            return _SENTENCES[other]
