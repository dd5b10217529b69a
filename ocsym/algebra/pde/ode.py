"""All solutions of dw/dy = A(y) w, block by block through the triangular form of A.

Each block on the diagonal has solutions of its own. Each of those forces the later blocks, and needs a particular
solution there. Both are sought in closed form first, and only what has none is given a name and an ODE. The smallest
blocks and the last solutions go first, since the functions that they define often serve for the others.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, product

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, Row, combine, dot, row_size, size
from ocsym.algebra.exact.functions import as_partial, definitions_in
from ocsym.algebra.exact.linear import Span, relations, sparse
from ocsym.algebra.pde import defining
from ocsym.algebra.pde.closed_forms import closed_forms, paced_seeds
from ocsym.algebra.pde.defining import Glossary
from ocsym.algebra.pde.forcing import image, particular, with_logarithms
from ocsym.algebra.pde.matrices import apply, transpose
from ocsym.algebra.pde.vectors import Vectors, common_field
from ocsym.errors import TooLarge

Block = tuple[int, ...]  # The numbers of some components.


def _blocks(matrix: Sequence[Row]) -> list[Block]:
    """The groups of components that depend on each other. Each comes after those that it depends on."""
    edges = [(j, k) for j, row in enumerate(matrix) for k in row]
    return [tuple(sorted(block)) for block in strongly_connected_components((range(len(matrix)), edges))]


def _diagonal(system: Vectors, block: Block) -> Vectors:
    matrix = system.rows
    return Vectors(system.field, [{n: matrix[j][k] for n, k in enumerate(block) if k in matrix[j]} for j in block])


def _placed(block: Block, row: Row) -> Row:
    return {block[n]: a for n, a in row.items()}


# One solution of a forced block


def _for_a_particular_solution(y: sp.Symbol, glossary: Glossary, *data: Vectors) -> Field:
    """A field with all that a particular solution may hold: the data, y, the defined functions, and F beside F'."""
    calls = filter(None, (as_partial(e) for vectors in data for e in vectors.letters))
    return common_field(*data, more=[y, *glossary.letters(y), *(call.function(*call.arguments) for call in calls)])


def _integral(integrand: Vectors, y: sp.Symbol, glossary: Glossary) -> Vectors:
    """The integral of a vector with one entry, in closed form or in functions that are defined as integrals."""
    field = _for_a_particular_solution(y, glossary, integrand)
    return _forced(Vectors(field, [{}]), y, integrand.within(field)[0], Vectors(field, []), glossary)


def _by_variation_of_constants(unforced: Vectors, y: sp.Symbol, forcing: Vectors, glossary: Glossary) -> Vectors:
    """w = Phi*Int(f/Phi), where the columns of Phi are all the unforced solutions."""
    field, span = forcing.field, Span()
    for k, solution in enumerate(unforced.within(field)):
        span.add(solution, k)
    rates = span.origin(*forcing.rows)
    integrals = {k: _integral(Vectors(field, [{0: rate}]), y, glossary) for k, rate in rates.items()}
    wider = common_field(unforced, *integrals.values())
    constants = {k: integral.within(wider)[0][0] for k, integral in integrals.items()}
    return Vectors(wider, [apply(unforced.within(wider), constants)])


def _forced(block: Vectors, y: sp.Symbol, forcing: Row, unforced: Vectors, glossary: Glossary) -> Vectors:
    """One solution of dw/dy = A w + f. It raises ArithmeticError if a function is needed that cannot be defined."""
    field = block.field
    solution, remainder = particular(field, y, block.rows, forcing, unforced.within(field))
    if not remainder:
        return Vectors(field, [solution])
    if found := with_logarithms(block, y, forcing, unforced):
        return found
    are_integrals = all(definition.order == 1 for definition in definitions_in(*unforced.letters))
    if any(block.rows) and len(unforced.rows) == len(block.rows) and are_integrals:
        return _by_variation_of_constants(unforced, y, Vectors(field, [forcing]), glossary)
    if row_size(remainder) > row_size(forcing):
        solution, remainder = {}, forcing
    first, rest = Vectors(field, [solution]), defining.forced(block, y, remainder, glossary)
    wider = common_field(first, rest)
    return Vectors(wider, [combine((ONE, row) for row in (*first.within(wider), *rest.within(wider)))])


# The solutions of a block by itself


def _of_one_equation(block: Vectors, y: sp.Symbol, glossary: Glossary) -> Vectors:
    """w = exp(Int(a)) solves w' = a*w."""
    integral = _integral(block, y, glossary)
    solution = integral.field.exponential(integral.rows[0][0])
    wider = block.field.sibling([solution])
    return Vectors(wider, [{0: wider(solution)}])


def _in_a_triangular_basis(block: Vectors, y: sp.Symbol, first: Vectors, glossary: Glossary) -> Vectors:
    """All solutions of a block, given some vectors whose span it keeps. It splits in a basis that starts with those."""
    field = common_field(block, first)
    matrix, span = block.within(field), Span()
    basis = [dict(zip(row, map(field.cancel, field.clear(row.values())[0]))) for row in first.within(field)]
    # The pivots are divided by, and so should not bring in new poles.
    pivots = Span(basis, pivot=lambda row: min(row, key=lambda j: (y in field.symbols(row[j]), size(row[j])))).rows
    basis += [{j: ONE} for j in range(len(matrix)) if j not in pivots]
    for k, vector in enumerate(basis):
        span.add(vector, k)
    columns = [span.origin(combine([(-ONE, image(field, y, matrix, vector))])) for vector in basis]
    solutions = fundamental(Vectors(field, transpose(columns, len(basis))), y, glossary)
    wider = common_field(solutions, Vectors(field, basis))
    basis = Vectors(field, basis).within(wider)
    return Vectors(wider, [apply(basis, v) for v in solutions.within(wider)])


def _kept_by_integrals(block: Vectors, y: sp.Symbol) -> Vectors:
    """The vectors on which the first integrals c.w in closed form vanish, if there are any such integrals.

    Their coefficients obey dc/dy = -c A.
    """
    order = len(block.rows)
    dual = [combine([(-ONE, column)]) for column in transpose(block.rows, order)]
    field, integrals = closed_forms(block.field, y, dual)
    return Vectors(field, relations(transpose(integrals, order)) if integrals else [])


def _by_integrals(block: Vectors, y: sp.Symbol, known: Vectors, met: Sequence[sp.Expr], glossary: Glossary) -> Vectors:
    """All solutions of a block, if it splits. Some may be `known`, and other blocks have `met` some exponentials."""
    if len(block.rows) == 1:
        return _of_one_equation(block, y, glossary)
    some = known if known.rows else defining.from_powers(block, y, met)
    if some.rows or (some := _kept_by_integrals(block, y)).rows:
        return _in_a_triangular_basis(block, y, some, glossary)
    return known


def _by_definitions(
    block: Vectors, y: sp.Symbol, known: Vectors, met: Sequence[sp.Expr], glossary: Glossary
) -> Vectors:
    """All solutions of a block that did not split at first: in the functions that exist by now, or in new ones."""
    if products := defining.from_products(block, y, glossary):
        return products
    if met and (some := defining.from_powers(block, y, met)).rows:
        return _in_a_triangular_basis(block, y, some, glossary)
    return defining.homogeneous(block, y, glossary)


def _in_closed_form(diagonals: Sequence[Vectors], y: sp.Symbol, glossary: Glossary) -> list[Vectors]:
    """The solutions of each block that have a closed form. Those of one block may hint at those of another."""
    found: list[Vectors] = []
    for field, matrix in diagonals:
        twin = next((solutions for other, solutions in zip(diagonals, found) if other.rows == matrix), None)
        is_better_defined = glossary.replaces(field, y, matrix)
        found.append(Vectors(field, []) if is_better_defined else twin or closed_forms(field, y, matrix))
    coupled = [k for k, block in enumerate(diagonals) if len(block.rows) > 1]
    for k in (k for k in coupled if len(found[k].rows) < len(diagonals[k].rows) - 1):
        field, matrix = diagonals[k]
        if hints := [seed for n in coupled if n != k for seed in paced_seeds(field, y, diagonals[n].rows, found[n])]:
            found[k] = closed_forms(field, y, matrix, hints)
    return found


# The whole system


class _Triangular:
    """A system with its `blocks`, and the solutions that each has on its `own`."""

    def __init__(self, system: Vectors, y: sp.Symbol, glossary: Glossary) -> None:
        self.system, self.y, self.glossary = system, y, glossary
        self.blocks = _blocks(system.rows)
        diagonals = {block: _diagonal(system, block) for block in self.blocks}
        self.own = dict(zip(self.blocks, _in_closed_form([*diagonals.values()], y, glossary)))
        for solve, block in product((_by_integrals, _by_definitions), sorted(self.blocks, key=len)):
            known, diagonal = self.own[block], diagonals[block]
            is_to_be_defined = solve is _by_integrals and glossary.replaces(diagonal.field, y, diagonal.rows)
            if len(known.rows) < len(block) and not is_to_be_defined:
                letters = (e for solutions in self.own.values() for e in solutions.letters)
                met = [e for e in letters if isinstance(e, sp.exp) and e.has(y)]
                with suppress(ArithmeticError, TooLarge):
                    self.own[block] = solve(diagonal, y, known, met, glossary)

    def _with_block(self, solution: Vectors, block: Block) -> Vectors:
        """A solution of the earlier blocks, with its components in this one."""
        if all(solution.rows[0].keys().isdisjoint(self.system.rows[j]) for j in block):
            return solution
        own = self.own[block]
        field = _for_a_particular_solution(self.y, self.glossary, self.system, solution, own)
        matrix, (w,) = self.system.within(field), solution.within(field)
        forcing = sparse(dot(matrix[j].values(), (w.get(k, ZERO) for k in matrix[j])) for j in block)
        if not forcing:
            return solution
        found = _forced(_diagonal(Vectors(field, matrix), block), self.y, forcing, own, self.glossary)
        wider = field if found.field is field else common_field(found, solution)
        return Vectors(wider, [solution.within(wider)[0] | _placed(block, *found.within(wider))])

    def starting_in(self, block: Block) -> list[Vectors]:
        """The solutions that vanish in the earlier blocks. One that needs a function that cannot be defined is lost."""
        field, rows = self.own[block]
        solutions = []
        for row in rows:
            solution = Vectors(field, [_placed(block, row)])
            with suppress(ArithmeticError, TooLarge):
                for later in self.blocks[self.blocks.index(block) + 1 :]:
                    solution = self._with_block(solution, later)
                solutions.append(solution)
        return solutions


def fundamental(system: Vectors, y: sp.Symbol, glossary: Glossary) -> Vectors:
    """Independent solutions of dw/dy = A w, where the rows of A are given. They are all, unless some are undefinable.

    >>> t = sp.Symbol("t")
    >>> field = Field([t], [[t]])
    >>> wider, solutions = fundamental(Vectors(field, [{1: ONE}, {0: field(t)}]), t, Glossary(["a", "b"]))
    >>> [wider.expr(solution[0]) for solution in solutions]
    [a(t), b(t)]
    """
    triangular = _Triangular(system, y, glossary)
    solutions = [*chain(*map(triangular.starting_in, reversed(triangular.blocks)))]
    field = common_field(system, *solutions)
    return Vectors(field, [row for solution in solutions for row in solution.within(field)])
