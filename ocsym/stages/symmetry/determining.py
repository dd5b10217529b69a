"""The determining equations for laws of degree k in the momenta p = (-H, psi, psi0).

Write I = sum c(t, x)*p^a. On each face its rate is a polynomial in the free momenta and the controls' atoms, and every
coefficient must vanish: a first-order linear system for the c. At degree 1 they are (T, X, Y), and I = p.(T, X, Y).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import prod
from typing import NamedTuple

from ocsym.algebra.exact.fraction import ONE, ZERO, Monomial, Row, Scalar, dot, size, total
from ocsym.algebra.exact.linear import Span, coefficient_rows, relations, sparse
from ocsym.algebra.pde.frames import Frame, bracket_frame
from ocsym.algebra.pde.system import VALUE, System, separate
from ocsym.stages.pmp.phase_space import Face, PhaseSpace

Word = tuple[int, ...]  # A monomial in the momenta, by their positions: 0 for -H, and the last for psi0.


@dataclass(frozen=True)
class Determining:
    """Unknown k of the system multiplies the monomial words[k]. `trivial` polynomials vanish, with their rates.

    For each face, `separated_by` has the monomials in the fibre whose coefficients are the equations.
    """

    system: System
    words: Sequence[Word]
    trivial: Sequence[Scalar]
    separated_by: Sequence[Sequence[Monomial]]


class Motion(NamedTuple):
    """The value of a monomial on the extremals of a face, and its derivative along them."""

    value: Scalar
    rate: Scalar


def monomial(space: PhaseSpace, word: Word) -> Scalar:
    energy, *others = space.momenta
    return prod(([-energy, *others][j] for j in word), start=ONE)


def _motions(space: PhaseSpace, face: Face, words: Sequence[Word]) -> list[Motion]:
    """The motions of the monomials, from those of the momenta by the product rule."""
    momenta = [monomial(space, (j,)) for j in range(len(space.momenta))]
    values = [face.restrict(p) for p in momenta]
    rates = [face.restrict(face.rate(p)) for p in momenta]

    def rate(word: Word) -> Scalar:
        return total(prod((values[j] for j in word[:n] + word[n + 1 :]), start=rates[k]) for n, k in enumerate(word))

    return [Motion(prod((values[j] for j in word), start=ONE), rate(word)) for word in words]


def _trivial(space: PhaseSpace, words: Sequence[Word], motions: Sequence[Sequence[Motion]]) -> dict[int, Scalar]:
    """The polynomials that vanish with their rates on every face, each under the position of its last monomial.

    Any multiple of one is a law that says nothing. Leaving that monomial out of the ansatz leaves all of those out.
    """
    field = space.field
    values = [{f: on_face[k].value for f, on_face in enumerate(motions)} for k in range(len(words))]
    zeros = relations(coefficient_rows(field, values, space.fibre))
    polynomials = [dot(zero.values(), (monomial(space, words[k]) for k in zero)) for zero in zeros]
    rates = [sparse(face.restrict(face.rate(a)) for face in space.faces) for a in polynomials]
    trivial = {}
    for weights in relations(coefficient_rows(field, rates, space.fibre)):
        last_monomial = max(zeros[max(weights)])
        trivial[last_monomial] = dot(weights.values(), (polynomials[k] for k in weights))
    return trivial


def _equations_on(space: PhaseSpace, face: Face, motions: Sequence[Motion]) -> dict[Monomial, Row]:
    """The rate of sum c*m is sum (c*m' + (dc/dt + phi.dc/dx)*m). Each coefficient in the fibre must vanish."""
    rate = {(k, VALUE): motion.rate for k, motion in enumerate(motions)}
    for direction, speed in enumerate([ONE, *face.data[:-1]]):
        rate |= {(k, direction): motion.value * speed for k, motion in enumerate(motions)}
    return separate(space.field, {term: c for term, c in rate.items() if c}, space.fibre)


def _vanishing(space: PhaseSpace) -> dict[int, Scalar]:
    """The trivial polynomials of degree 1, each under the unknown that it makes needless: T, if it can be."""
    words = [(j,) for j in reversed(range(len(space.momenta)))]
    trivial = _trivial(space, words, [_motions(space, face, words) for face in space.faces])
    return {words[k][0]: polynomial for k, polynomial in reversed(trivial.items())}


def of_degree_one(space: PhaseSpace, essential: bool = False, scaling: bool = False) -> Determining:
    """The equations for (T, X, Y).

    If only the `essential` laws are wanted, the multiples of those that vanish on the extremals are left out. With
    `scaling` there is one more unknown, the constant c of a law I + c*psi0*Int(L, t). Its monomial is 1.
    """
    words: list[Word] = [(j,) for j in range(len(space.momenta))]
    by_face = []
    for face in space.faces:
        of_the_cost = [Motion(ZERO, face.restrict(face.balance(ONE)))] if scaling else []
        by_face.append(_equations_on(space, face, [*_motions(space, face, words), *of_the_cost]))
    equations = [equation for on_face in by_face for equation in on_face.values()]
    if scaling:
        equations += [{(len(words), direction): ONE} for direction in range(len(space.coordinates))]
        words.append(())
    trivial = _vanishing(space) if essential and space.has_controls else {}
    needless = trivial if space.has_controls else [0]  # Moving along the trajectories is then a symmetry with law 0.
    equations += [{(k, VALUE): ONE} for k in needless]
    system = System(space.field, space.coordinates, len(words), equations)
    return Determining(system, words, [*trivial.values()], [[*on_face] for on_face in by_face])


def determining_equations(space: PhaseSpace, degree: int) -> Determining:
    """The equations of the laws of this degree that hold on every face of the space."""
    if degree == 1:
        return of_degree_one(space)
    energy, multiplier = 0, len(space.momenta) - 1

    def multiples_of_the_energy_last(word: Word) -> tuple[int, int]:
        """The last monomial of a trivial polynomial is left out. psi0*H suits that, as its coefficient is constant."""
        return min(word.count(energy), word.count(multiplier)), word.count(energy)

    def rank_for_completion(word: Word) -> int:
        """The unknowns that the potential does not multiply rank highest, so that the completion solves for them."""
        return word.count(multiplier) - word.count(energy)

    words = sorted(combinations_with_replacement(range(len(space.momenta)), degree), key=multiples_of_the_energy_last)
    motions = [_motions(space, face, words) for face in space.faces]
    trivial = _trivial(space, words, motions)
    kept = [k for k in range(len(words)) if k not in trivial]
    kept.sort(key=lambda k: rank_for_completion(words[k]))
    by_face = [_equations_on(space, face, [every[k] for k in kept]) for face, every in zip(space.faces, motions)]
    equations = [equation for on_face in by_face for equation in on_face.values()]
    system = System(space.field, space.coordinates, len(kept), equations)
    return Determining(system, [words[k] for k in kept], [*trivial.values()], [[*on_face] for on_face in by_face])


def control_frame(space: PhaseSpace) -> Frame:
    """The frame of the vector fields that make up d/dt + phi.d/dx, one for each function of the controls."""
    vector_fields = separate(space.field, sparse([ONE, *space.main.data[:-1]]), space.fibre)
    return bracket_frame(space.field, space.coordinates, [*vector_fields.values()])


def singular_set(space: PhaseSpace, frame: Frame) -> list[Scalar]:
    """Functions of time and the states on whose zeros the problem degenerates, so that a law may have poles there."""
    field, main = space.field, space.main
    determinants = [prod(pivots, start=ONE) for pivots in (frame.pivots, Span(space.hessian).pivots)]
    denominators = [field.cancel(field.parts(a)[1]) for a in main.data]
    speeds = [] if space.problem.controls else filter(None, main.data[:-1])  # Each vanishes where the flow stalls.
    suspects = [*speeds, *determinants, *main.stationary.pivots, *denominators]
    factors = (factor for a in suspects for factor, _ in field.factor(a))
    return field.distinct(factor for factor in factors if set(field.present(factor)).isdisjoint(space.fibre))


def data_degree(space: PhaseSpace) -> int:
    """The degree in the states of those of phi and L that have at most a monomial below."""
    field, states = space.field, [space.field.index[x] for x in space.problem.states]
    numerators = [a.top for a in space.main.data if size(a) and len(a.bottom) == 1]
    return max((int(sum(powers)) for top in numerators for powers in field.split(top, states)), default=0)
