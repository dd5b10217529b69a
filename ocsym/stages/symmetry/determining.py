"""The determining equations for laws of degree k in the momenta p = (-H, psi, psi0).

Write I = sum c(t, x)*p^a. On each face its rate is a polynomial in the free momenta and the controls' atoms, and every
coefficient must vanish: a first-order linear system for the c. At degree 1 they are (T, X, Y), and I = p.(T, X, Y).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from math import prod
from typing import NamedTuple

from ocsym.algebra.exact.fraction import ONE, ZERO, Monomial, Row, Scalar, combine, dot, size, total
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


@dataclass(frozen=True)
class _Momenta:
    """The momenta on one face, each with its motion; and the `speeds` of (t, x) in the directions that they go with."""

    motions: Sequence[Motion]
    speeds: Row

    def of_the_words(self, words: Sequence[Word]) -> list[Motion]:
        """The motions of the monomials, by the product rule."""

        @cache
        def motion(word: Word) -> Motion:
            if len(word) == 1:
                return self.motions[word[0]]
            rest, last = motion(word[:-1]), self.motions[word[-1]]
            return Motion(rest.value * last.value, dot([rest.rate, rest.value], [last.value, last.rate]))

        return [*map(motion, words)]


def _in_coordinates(space: PhaseSpace, face: Face) -> _Momenta:
    momenta = [monomial(space, (j,)) for j in range(len(space.momenta))]
    motions = [Motion(face.restrict(p), face.restrict(face.rate(p))) for p in momenta]
    return _Momenta(motions, sparse([ONE, *face.data[:-1]]))


def _in_the_frame(space: PhaseSpace, face: Face, frame: Frame) -> _Momenta:
    """The momenta h = p.e of the vectors e of a frame, and then psi0.

    Some of them take the place, and the names, of the costates that are free on the face. Only then do the
    coordinates drop out of a left-invariant problem.
    """
    field, plain = space.field, _in_coordinates(space, face)
    momenta = [*(dot(e.values(), (monomial(space, (j,)) for j in e)) for e in frame.vectors), space.momenta[-1]]
    motions = [Motion(face.restrict(h), face.restrict(face.rate(h))) for h in momenta]
    free = {i: name for i, name in zip(space.indices, space.names) if i not in face.values}
    span, names = Span(), [*free]
    for motion in reversed(motions):
        slopes = {i: slope for i, name in free.items() if (slope := field.derive(motion.value, name))}
        if names and span.add(slopes, names[-1]):
            names.pop()
    renamed = {i: dot(weights.values(), (field.gens[k] for k in weights)) for i, weights in span.origins.items()}
    motions = [Motion(*(field.substitute(a, renamed) for a in motion)) for motion in motions]
    return _Momenta(motions, combine((speed, frame.inverse[i]) for i, speed in plain.speeds.items()))


def _trivial(space: PhaseSpace, motions: Sequence[Sequence[Motion]]) -> dict[int, Row]:
    """The polynomials that vanish with their rates on every face, by their coefficients; each under its last monomial.

    Any multiple of one is a law that says nothing. Leaving that monomial out of the ansatz leaves all of those out.
    """
    values = [{f: motion.value for f, motion in enumerate(on_each_face)} for on_each_face in zip(*motions)]
    zeros = relations(coefficient_rows(space.field, values, space.fibre))

    def rate(zero: Row, face: Face, moving: Sequence[Motion]) -> Scalar:
        return total(c * moving[k].rate + (face.rate(c) * moving[k].value if size(c) else 0) for k, c in zero.items())

    rates = [sparse(rate(zero, *on_a_face) for on_a_face in zip(space.faces, motions)) for zero in zeros]
    found = relations(coefficient_rows(space.field, rates, space.fibre))
    return {max(zeros[max(weights)]): combine((c, zeros[k]) for k, c in weights.items()) for weights in found}


def _polynomial(space: PhaseSpace, words: Sequence[Word], coefficients: Row) -> Scalar:
    return dot(coefficients.values(), (monomial(space, words[k]) for k in coefficients))


def _equations_on(space: PhaseSpace, speeds: Row, motions: Sequence[Motion]) -> dict[Monomial, Row]:
    """The rate of sum c*m is sum (c*m' + (dc/dt + phi.dc/dx)*m). Each coefficient in the fibre must vanish."""
    rate = {(k, VALUE): motion.rate for k, motion in enumerate(motions)}
    for direction, speed in speeds.items():
        rate |= {(k, direction): motion.value * speed for k, motion in enumerate(motions)}
    return separate(space.field, {term: c for term, c in rate.items() if c}, space.fibre)


def _vanishing(space: PhaseSpace) -> dict[int, Scalar]:
    """The trivial polynomials of degree 1, each under the unknown that it makes needless: T, if it can be."""
    words = [(j,) for j in reversed(range(len(space.momenta)))]
    trivial = _trivial(space, [_in_coordinates(space, face).of_the_words(words) for face in space.faces])
    return {words[k][0]: _polynomial(space, words, zero) for k, zero in reversed(trivial.items())}


def of_degree_one(space: PhaseSpace, essential: bool = False, scaling: bool = False) -> Determining:
    """The equations for (T, X, Y).

    If only the `essential` laws are wanted, the multiples of those that vanish on the extremals are left out. With
    `scaling` there is one more unknown, the constant c of a law I + c*psi0*Int(L, t). Its monomial is 1.
    """
    words: list[Word] = [(j,) for j in range(len(space.momenta))]
    by_face = []
    for face in space.faces:
        of_the_cost = [Motion(ZERO, face.restrict(face.balance(ONE)))] if scaling else []
        momenta = _in_coordinates(space, face)
        by_face.append(_equations_on(space, momenta.speeds, [*momenta.motions, *of_the_cost]))
    equations = [equation for on_face in by_face for equation in on_face.values()]
    if scaling:
        equations += [{(len(words), direction): ONE} for direction in range(len(space.coordinates))]
        words.append(())
    trivial = _vanishing(space) if essential and space.has_controls else {}
    needless = trivial if space.has_controls else [0]  # Moving along the trajectories is then a symmetry with law 0.
    equations += [{(k, VALUE): ONE} for k in needless]
    system = System(space.field, space.coordinates, len(words), equations)
    return Determining(system, words, [*trivial.values()], [[*on_face] for on_face in by_face])


def determining_equations(
    space: PhaseSpace, degree: int, frame: Frame | None = None, keeps_the_energy: bool = False
) -> Determining:
    """The equations of the laws of this degree that hold on every face of the space.

    Above degree 1 they can be written in a frame, for counting. The words are then in the momenta of that.
    If the ansatz `keeps_the_energy`, it has every power of H, and lacks some multiples of the first costate.
    """
    if degree == 1:
        return of_degree_one(space)
    energy = next(a for a, vector in enumerate(frame.vectors) if 0 in vector) if frame else 0
    multiplier = len(space.momenta) - 1

    def multiples_of_the_energy_last(word: Word) -> tuple[int, int]:
        """The last monomial of a trivial polynomial is left out. psi0*H suits that, as its coefficient is constant."""
        if keeps_the_energy:
            return word.count(energy + 1), -word.count(energy)
        return min(word.count(energy), word.count(multiplier)), word.count(energy)

    def rank_for_completion(word: Word) -> int:
        """The unknowns that the potential does not multiply rank highest, so that the completion solves for them."""
        return word.count(multiplier) - word.count(energy)

    words = sorted(combinations_with_replacement(range(len(space.momenta)), degree), key=multiples_of_the_energy_last)
    momenta = [_in_the_frame(space, face, frame) if frame else _in_coordinates(space, face) for face in space.faces]
    motions = [on_a_face.of_the_words(words) for on_a_face in momenta]
    trivial = _trivial(space, motions)
    kept = [k for k in range(len(words)) if k not in trivial]
    kept.sort(key=lambda k: rank_for_completion(words[k]))
    by_face = [_equations_on(space, one.speeds, [every[k] for k in kept]) for one, every in zip(momenta, motions)]
    equations = [equation for on_face in by_face for equation in on_face.values()]
    system = System(space.field, space.coordinates, len(kept), equations, is_in_a_frame=frame is not None)
    zeros = [] if frame else [_polynomial(space, words, zero) for zero in trivial.values()]
    return Determining(system, [words[k] for k in kept], zeros, [[*on_face] for on_face in by_face])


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
