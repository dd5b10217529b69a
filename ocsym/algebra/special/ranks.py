"""Where the rank drops, of some rows of functions together with all their derivatives.

It can drop only where every minor of full size vanishes. One minor gives some chains. Most are false: at a random point
of such a chain the rank is still full. That point then shows a minor which is not zero on the chain, and the zeros of
that minor cut the chain down. What is left in the end are the chains on which the rank really is lower.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial

from flint import fmpq_mpoly

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, Row, combine, row_size, size
from ocsym.algebra.exact.points import Point, Rank
from ocsym.algebra.special.chains import Chain, chains, intersected, lies_in, obeys, prolonged
from ocsym.algebra.special.sections import Section
from ocsym.errors import TooLarge

Name = tuple[int, ...]  # The number of a row, then the directions in which it is differentiated, in ascending order.

_PATIENCE = 3  # At one point, the rank may stall for some derivatives and then grow again. So many are waited for.
_DRAWS = 200  # Of a prime and a point. An equation has a root modulo at least one prime in as many as its degree.


class Rows:
    """Some rows over a field, and their derivatives in each of so many `directions`, which are made when needed."""

    def __init__(self, field: Field, rows: Sequence[Row], derive: Callable[[Row, int], Row], directions: int) -> None:
        self.field, self.given, self.directions = field, sorted(filter(None, rows), key=row_size), directions
        self._derive, self.row = derive, cache(self._row)

    def _row(self, name: Name) -> Row:
        return self._derive(self.row(name[:-1]), name[-1]) if len(name) > 1 else self.given[name[0]]

    def basis(self, rank: Rank, value: Callable[[Name], dict], patience: int = 1, enough: int = -1) -> list[Name]:
        """Rows whose values are independent. A row is differentiated until so many in a line have added nothing."""
        pending = deque[tuple[Name, int]](((k,), 0) for k in range(len(self.given)))
        found, seen = list[Name](), set[Name]()
        while pending and len(found) != enough:
            name, idle = pending.popleft()
            if name in seen:
                continue
            seen.add(name)
            if rank.add(value(name)):
                found.append(name)
                idle = -1
            if idle + 1 < patience and self.row(name):
                pending += [((name[0], *sorted([*name[1:], i])), idle + 1) for i in range(self.directions)]
        return found

    def rank(self) -> int:
        """The rank for general values of everything."""
        point = Point(self.field)
        return len(self.basis(Rank(point.prime), lambda name: {key: point(a) for key, a in self.row(name).items()}))


class Drops:
    """The search for the chains on which some rows fall below their general `rank`.

    A chain that `is_enough` is not cut down, since it can be used as it is.
    """

    def __init__(self, rows: Rows, rank: int, section: Section, is_enough: Callable[[Chain], bool]) -> None:
        self.rows, self.rank, self.section, self.is_enough = rows, rank, section, is_enough
        self.unknowns, self.field = section.unknowns, section.unknowns.field
        self._poles: dict[str, fmpq_mpoly] = {}
        self._minors: list[list[fmpq_mpoly]] = []
        self._on_the_section = cache(self._cleared)

    def _cleared(self, name: Name) -> Row:
        """A row on the section, as polynomials. It says nothing where its denominator vanishes there."""
        row = self.rows.row(name)
        there = {key: image for key, a in row.items() if (image := self.section.takes(a))}
        if not self.section.is_whole:
            for bottom in self.rows.field.distinct(self.rows.field.parts(a)[1] for a in row.values()):
                pole = self.field.parts(self.section.takes(self.rows.field.cancel(bottom)))[0]
                self._poles[str(pole)] = pole
        return dict(zip(there, map(self.field.cancel, self.field.clear(there.values())[0])))

    def _point_on(self, chain: Chain) -> Point | None:
        steps = chain.equations[::-1]
        if chain.ode is not None:
            if self.unknowns.order(chain.ode) < 0:
                return None
            steps = tuple(prolonged(self.unknowns, chain.ode, len(self.unknowns.jets) - 1))
        points = (Point(self.field, seed) for seed in range(_DRAWS))
        return next((point for point in points if point.onto(steps)), None)

    def _of_full_rank_at(self, point: Point) -> list[Row] | None:
        """Rows that have the full rank at the point, if there are any. Those to spare offer simpler pivots."""
        values: dict[Name, dict] = {}

        def value(name: Name) -> dict:
            if name not in values:
                values[name] = {key: point(a) for key, a in self._on_the_section(name).items()}
            return values[name]

        for patience in range(1, 2 if self.section.is_whole else _PATIENCE + 1):
            if len(self.rows.basis(Rank(point.prime), value, patience, self.rank)) == self.rank:
                given = ((k,) for k in range(len(self.rows.given)))
                return [*map(self._on_the_section, dict.fromkeys([*values, *given]))]
        return None

    def _minor(self, rows: list[Row], point: Point) -> list[fmpq_mpoly]:
        """The factors of a minor that is not zero at the point. Each pivot is the simplest entry that will do."""
        minor = ONE
        for _ in range(self.rank):
            entries = sorted((size(a), len(row), k, key) for k, row in enumerate(rows) for key, a in row.items())
            k, key = next((k, key) for _, _, k, key in entries if point(rows[k][key]))
            chosen = rows.pop(k)
            minor *= chosen[key]
            rows = [combine([(ONE, row), (-row[key] / chosen[key], chosen)]) if key in row else row for row in rows]
        self._minors.append([f for f, _ in self.field.parts(minor)[0].factor()[1]])
        return self._minors[-1]

    def _is_one_orbit(self, chain: Chain) -> bool:
        """Whether the chain is a point and its conjugates, so that what holds at one of them holds at all."""
        field, nonlinear = self.field, [i for i, f in chain.equations[:-1] if f.degrees()[i] > 1]
        leaves_nothing_free = len(chain.equations) == len(self.unknowns.parameters) and not self.unknowns.jets
        return leaves_nothing_free and not nonlinear and set(field.relations) <= set(field.varying)

    def _minors_at(self, point: Point) -> Iterator[Callable[[], list[fmpq_mpoly]]]:
        """The minors that are not zero at the point: those that are known, and then a new one if there is any."""
        for known in self._minors:
            if all(map(point.at, known)):
                yield known.copy
        if rows := self._of_full_rank_at(point):
            yield partial(self._minor, rows, point)

    def _cut_down(self, chain: Chain) -> list[Chain] | None:
        """Smaller chains that hold all points of this one with a lower rank; or None if there are no such chains."""
        with suppress(TooLarge):
            point = self._point_on(chain)
            for minor in self._minors_at(point) if point else ():
                if self._is_one_orbit(chain):
                    return []
                with suppress(TooLarge):
                    smaller = [zeros for f in minor() for zeros in intersected(self.unknowns, chain, f, self.is_enough)]
                    if all(self._is_smaller(zeros, chain) for zeros in smaller):
                        return smaller
        return None

    def _is_smaller(self, new: Chain, old: Chain) -> bool:
        """Whether a new chain is a gain. A longer ODE than the one before is none: it would lead to longer ones yet."""
        if old.ode is None:
            return obeys(new, old) and (new.ode is not None or not obeys(old, new))
        if new.ode is None or self.is_enough(new):
            return True
        return self.unknowns.rank(new.ode) < self.unknowns.rank(old.ode) and len(new.ode) <= len(old.ode)

    def __iter__(self) -> Iterator[Chain]:
        """The chains, but none inside another. The empty one is everything, and means that no minor could be used."""
        pending, seen, kept = [Chain()], set[frozenset[str]](), list[Chain]()
        while pending:
            chain = min(pending, key=lambda chain: (len(chain.polynomials), sum(map(len, chain.polynomials))))
            pending.remove(chain)
            if chain.key in seen or any(lies_in(chain, other) for other in kept):
                continue
            seen.add(chain.key)
            smaller = None if self.is_enough(chain) else self._cut_down(chain)
            if smaller is None:
                kept.append(chain)
                yield chain
            pending += smaller or []
        for pole in self._poles.values():
            yield from chains(self.unknowns, [pole])
