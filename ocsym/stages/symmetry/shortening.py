"""The shortest way to write a law of higher degree.

The law says the same after a product of older laws is taken from it, or a multiple of a polynomial that vanishes on
the extremals. Each of those is tried with the factor that cancels one term, as long as that makes the law shorter.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from math import prod

from ocsym.algebra.exact.fraction import ONE, Row, Scalar, combine, evaluate, length
from ocsym.algebra.writing.echelon import terms, textbook_basis
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.symmetry.laws import Laws
from ocsym.stages.symmetry.products import products

LONG = 60  # Terms in a law that is not worth comparing with every product of the others.
_FACTORS_TRIED = 4  # For each product. The factor that cancels most terms is nearly always among the first.


def _length(coefficients: Row) -> int:
    """The terms in the coefficients of the momenta, where a number counts as a monomial does."""
    return sum(map(length, coefficients.values()))


def _older(known: Laws, degree: int) -> list[Scalar]:
    """The products of the known laws, brought to this degree by powers of psi0."""
    psi0, older = known.space.momenta[-1], []
    for factors in products(known.degrees, degree):
        padding = psi0 ** (degree - sum(known.degrees[k] for k in factors))
        older.append(prod((known.laws[k] for k in factors), start=padding))
    return older


def _less_a_zero(law: Row, trivial: Sequence[Row]) -> Iterator[Row]:
    for zero in trivial:
        yield from (combine([(ONE, law), (-law[key] / c, zero)]) for key, c in zero.items() if key in law)


def _less_a_product(space: PhaseSpace, law: Scalar, older: Sequence[Scalar]) -> Iterator[Row]:
    terms_of_the_law, *terms_of_older = terms(space.field, [law, *older], space.names)
    for product, its_terms in zip(older, terms_of_older):
        ratios = (terms_of_the_law[term] / c for term, c in its_terms.items() if term in terms_of_the_law)
        for factor in space.field.distinct(ratios)[:_FACTORS_TRIED]:
            if rest := law - factor * product:
                yield space.coefficients(rest)


def shortest(known: Laws, law: Scalar, degree: int, trivial: Sequence[Scalar]) -> Scalar:
    """A form of the law that no single step makes shorter."""
    space, older = known.space, cache(lambda: _older(known, degree))
    form, zeros = space.coefficients(law), [*map(space.coefficients, trivial)]
    while True:
        others = [*filter(None, _less_a_zero(form, zeros))]
        if _length(form) <= LONG:
            others += _less_a_product(space, evaluate(form.items(), space.momenta), older())
        best = min(others, key=_length, default=form)
        if _length(best) >= _length(form):
            return textbook_basis(space.field, [evaluate(form.items(), space.momenta)], space.names)[0]
        form = best
