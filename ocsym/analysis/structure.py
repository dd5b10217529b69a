"""How the laws fit together: their Poisson brackets, how many are independent, and which generate the rest."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from itertools import combinations
from math import prod

import sympy as sp

from ocsym.algebra.exact.fraction import ONE, Row, Scalar, row_size, size
from ocsym.algebra.exact.linear import Span, coefficient_rows, sparse
from ocsym.algebra.exact.points import Point, independent_at
from ocsym.algebra.real.zeros import Values
from ocsym.algebra.writing.forms import tidy
from ocsym.analysis.integrability import Integrability, integrability
from ocsym.problem import Problem
from ocsym.stages.pmp.brackets import Gradient, bracket, gradient
from ocsym.stages.pmp.phase_space import PhaseSpace
from ocsym.stages.pmp.singular_arcs import Locus, fills_its_locus, locus_of, restrict
from ocsym.stages.symmetry.checking import Checked
from ocsym.stages.symmetry.laws import Laws
from ocsym.stages.symmetry.products import dependences_among, products

Pair = tuple[int, int]
Table = dict[Pair, sp.Expr | None]

_LONG = 5000  # The product of the lengths of two laws of higher degree whose bracket is not sought.
_LONGEST_WRONSKIAN = 40  # Terms in a constant that is written in defined functions, and can still be read.
_PRODUCTS = 400  # The most among which a bracket is sought.


@dataclass(frozen=True)
class Structure:
    """`brackets` maps positions (i, j), i < j, to a polynomial in the `labels` of the laws, or to None for none.

    `integrability` is None unless the problem is regular. If not `is_exact`, then `independent` is an upper bound: the
    extremals may obey further conditions, which make more laws depend on each other. Every law is a
    function of those at the positions `generating`, and of their brackets.
    """

    labels: Sequence[sp.Symbol]
    brackets: Mapping[Pair, sp.Expr | None]
    independent: int
    integrability: Integrability | None
    is_exact: bool = True
    generating: Sequence[int] = ()


def labels(problem: Problem, laws: Sized, stem: str = "I") -> list[sp.Symbol]:
    """The names I[1], I[2], ... by which laws are shown."""
    return [problem.names.indexed(stem, k + 1) for k in range(len(laws))]


def _as_combinations(
    space: PhaseSpace, targets: Sequence[Row], basis: Sequence[Row], names: Sequence[sp.Expr]
) -> list[sp.Expr | None]:
    """Each target as a combination of the basis with constant coefficients, exactly; None if it is no such thing."""
    rows, span = coefficient_rows(space.field, [*basis, *targets], space.telling), Span()
    for k, row in enumerate(rows[: len(basis)]):
        span.add(row, k)

    def written(target: Row) -> sp.Expr | None:
        weights = span.origin(target)
        if span.reduce(target) or (space.definitions and row_size(weights) > _LONGEST_WRONSKIAN):
            return None
        return sp.Add(*(tidy(space.field, weight) * names[k] for k, weight in weights.items()))

    return [written(target) for target in rows[len(basis) :]]


def _as_polynomials(known: Laws, loci: Sequence[Locus], brackets: Mapping[Pair, Scalar], degree: int) -> Table:
    """The brackets that, on the extremals, are polynomials in the laws up to this degree.

    Random points pick out the few products that are needed. Only those enter the exact computation.
    """
    space, laws, words = known.space, known.laws, products(known.degrees, degree)
    if len(words) > _PRODUCTS:
        return {}
    every = [*laws, *brackets.values()]
    each_bracket = [(k,) for k in range(len(laws), len(every))]
    found = dependences_among(space, loci, every, [0] * len(every), [*words, *each_bracket])[len(words) :]
    uses = {pair: used for pair, used in zip(brackets, found) if used is not None and max(used, default=0) < len(words)}
    needed = [words[k] for k in sorted(set().union(*uses.values()))]

    restricted = {k: [restrict(space, locus, laws[k]) for locus in loci] for k in set().union(*needed)}
    basis = [sparse(prod((restricted[k][i] for k in word), start=ONE) for i in range(len(loci))) for word in needed]
    targets = [sparse(restrict(space, locus, brackets[pair]) for locus in loci) for pair in uses]
    names = labels(space.problem, laws)
    return dict(zip(uses, _as_combinations(space, targets, basis, [sp.Mul(*(names[k] for k in w)) for w in needed])))


def _bracket_table(known: Laws, gradients: Sequence[Gradient], loci: Sequence[Locus]) -> Table:
    """Each bracket as a linear combination of the laws and 1 if it is one, and otherwise as a polynomial in them."""
    space, laws, degrees = known.space, known.laws, known.degrees
    table: Table = dict.fromkeys(combinations(range(len(laws)), 2))
    sought = [(i, j) for i, j in table if degrees[i] == 1 or size(laws[i]) * size(laws[j]) <= _LONG]
    brackets = {(i, j): bracket(gradients[i], gradients[j]) for i, j in sought}
    table |= {pair: sp.S.Zero for pair, value in brackets.items() if not value}

    nonzero = {pair: value for pair, value in brackets.items() if value}
    targets, basis = [{0: value} for value in nonzero.values()], [{0: a} for a in (ONE, *laws)]
    table |= zip(nonzero, _as_combinations(space, targets, basis, [1, *labels(space.problem, laws)]))

    left: dict[int, dict[Pair, Scalar]] = defaultdict(dict)
    for (i, j), value in nonzero.items():
        if table[i, j] is None and (degree := degrees[i] + degrees[j] - 1) > 1:
            left[degree][i, j] = value
    for degree, of_this_degree in left.items():
        table |= _as_polynomials(known, loci, of_this_degree, degree)
    return table


def _independent(space: PhaseSpace, point: Point, locus: Locus, laws: Sequence[Scalar]) -> list[int]:
    """The positions of the laws that are functionally independent on a locus, by their gradients at a point."""
    field, variables = space.field, (*space.problem.variables, *space.problem.costates)

    def slopes(a: Scalar) -> Row:
        present = field.symbols(a)
        return {v: field.derive(a, v) for v in variables if v in present}

    return independent_at(point, (slopes(restrict(space, locus, law)) for law in laws))


def _is_regular(space: PhaseSpace, point: Point) -> bool:
    """Whether dH/du = 0 fixes a smooth control, so that the extremals are the flow of one Hamiltonian."""
    has_full_rank = len(independent_at(point, space.hessian)) == len(space.problem.controls)
    return has_full_rank and space.main.is_normal and space.is_smooth and not space.problem.is_restricted


def _generating(known: Laws, table: Table, independent: Sequence[int]) -> list[int]:
    """The laws of degree 1, and each `independent` one that brackets and products of those before do not give."""
    names = labels(known.space.problem, known.laws)
    chosen = [k for k, degree in enumerate(known.degrees) if degree == 1]
    reached = {names[k] for k in chosen}

    def next_reached() -> sp.Symbol | None:
        for (i, j), value in table.items():
            new = value.free_symbols & {*names} - reached if value and {names[i], names[j]} <= reached else set()
            if value and len(new) == 1 and not value.diff(*new).has(*names):
                return new.pop()
        return None

    for k in independent:
        if names[k] not in reached:
            chosen.append(k)
            reached.add(names[k])
        while name := next_reached():
            reached.add(name)
    return sorted(chosen)


def _normal_loci(space: PhaseSpace) -> list[Locus]:
    normal_faces = [face for face in space.faces if face.is_normal] or space.faces
    return [[*locus_of(space, face), {space.indices[-1]: -ONE}] for face in normal_faces]


def independent_laws(shown: Checked) -> set[int]:
    """The positions of the laws that, on some face, are no functions of those before them."""
    space, point = shown.space, Point(shown.space.field)
    laws = [*map(space.field, shown.laws)]
    return {k for locus in _normal_loci(space) for k in _independent(space, point, locus, laws)}


def structure(shown: Checked, control: Values, degree: int, settled: int) -> Structure:
    """The brackets, the independence and the integrability of laws that are written with psi0 = -1.

    They were sought up to a `degree`, and none is missing up to the degree `settled`. `control` is the stationary one.
    """
    space = shown.space
    known = Laws(space, [space.field(law) for law in shown.laws], shown.degrees)
    gradients = [gradient(space, law) for law in known.laws]
    loci = _normal_loci(space)
    table, point = _bracket_table(known, gradients, loci), Point(space.field)
    verdict = None
    if _is_regular(space, point):
        verdict = replace(integrability(known, gradients, loci[0], degree, control), settled=settled)
    on_each_locus = [_independent(space, point, locus, known.laws) for locus in loci]
    independent, generating = (
        max(map(len, on_each_locus)),
        _generating(known, table, sorted(set().union(*on_each_locus))),
    )
    is_exact = verdict is not None or independent == 0 or fills_its_locus(space)
    return Structure(labels(space.problem, known.laws), table, independent, verdict, is_exact, generating)
