"""From the places that were counted to the cases that a reader needs, each under its parent.

A place is a case if it has more laws than every place that holds it, and than the generic one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from ocsym.algebra.special.sections import ARGUMENT
from ocsym.stages.classification.containing import contains, equations_of, is_zero
from ocsym.stages.classification.places import Place
from ocsym.stages.classification.tree import Counted, Family


@dataclass(frozen=True)
class Special:
    """A place with the `dimension` of its laws, and the position of the case that it is listed under."""

    place: Place
    dimension: float
    parent: int | None


def _relettered(family: Family, place: Place) -> Place:
    """The place with the first free letters for its constants: first the factors, then the shifts and exponents."""
    relettered = Place(place.values)
    for name, formula in place.functions.items():
        terms = sorted(sp.Add.make_args(formula), key=lambda term: (-sp.count_ops(term), not term.has(ARGUMENT)))
        held = [c for term in terms for c in place.constants if term.has(c)]
        order = sorted(dict.fromkeys(held), key=lambda c: formula.diff(c, 2) != 0)
        relettered = relettered.with_function(name, formula, order, family.taken)
    return relettered


def cases(family: Family, counted: Sequence[Counted]) -> list[Special]:
    """The generic case, then the others, with each followed by its own cases."""
    generic = counted[0]

    @cache
    def holds(outer: int, inner: int) -> bool:
        """Whether a case covers a place. A family's equations may leave out some members, which must then be listed."""
        place, other = counted[outer].place, counted[inner].place
        if outer == inner or not contains(place, other):
            return False
        return not place.functions or not any(is_zero(other.put_into(e)) for e in equations_of(place).unless)

    def is_implied(k: int) -> bool:
        rivals = (j for j in special if counted[j].dimension >= counted[k].dimension)
        return any(holds(j, k) and (j < k or not holds(k, j)) for j in rivals)

    special = [k for k, found in enumerate(counted) if found.dimension > generic.dimension]
    kept = [k for k in special if not is_implied(k)]

    def parent_of(k: int) -> int:
        outer = (j for j in kept if counted[j].dimension < counted[k].dimension)
        holding = [j for j in outer if contains(counted[j].place, counted[k].place)]
        return max(holding, key=lambda j: counted[j].dimension, default=0)

    def order(k: int) -> tuple[object, ...]:
        place = counted[k].place
        larger_first = tuple(-n for n in family.freedom(place))
        return counted[k].dimension, larger_first, sp.default_sort_key(sp.Tuple(*sorted(place.values.items(), key=str)))

    def under(k: int) -> Iterator[int]:
        yield k
        for child in sorted((j for j in kept if parents[j] == k), key=order):
            yield from under(child)

    parents = {k: parent_of(k) for k in kept}
    listed = [*under(0)]
    return [
        Special(_relettered(family, counted[k].place), counted[k].dimension, listed.index(parents[k]) if k else None)
        for k in listed
    ]
