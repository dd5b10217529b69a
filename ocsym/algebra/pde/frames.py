"""Moving frames. In the frame of its own vector fields and their brackets, a system often has constant coefficients.

That is so for every left-invariant problem on a Lie group, and for every linear control system. The completion of
such a system in coordinates drags polynomials of high degree along; in the frame it is arithmetic on numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import sympy as sp

from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, Row, Scalar, combine, row_size, total
from ocsym.algebra.exact.linear import Span
from ocsym.algebra.pde.system import VALUE, System

_LONGEST = 60  # Terms in a vector field that is still worth taking into a frame.


@dataclass(frozen=True)
class Frame:
    """vectors[a] holds the components of e_a, inverse[i] those of d/dz_i in the frame. `pivots` divide them.

    The first vectors, as many as are `generated`, come from the given vector fields. The rest only fill the frame up.
    """

    vectors: list[Row]
    inverse: list[Row]
    commutators: dict[tuple[int, int], Row]
    pivots: list[Scalar]
    generated: int
    directions: int  # Derivatives are taken along so many of the vectors.

    def along_the_generators(self, system: System) -> "Frame | None":
        """The frame with derivatives along the generated vectors alone, if neither the system nor they need more."""
        within = range(VALUE, self.generated)
        brackets = {pair: row for pair, row in self.commutators.items() if max(pair) < self.generated}
        needed = [*(i for equation in self.rewrite(system).equations for _, i in equation), *chain(*brackets.values())]
        return (
            replace(self, commutators=brackets, directions=self.generated) if all(i in within for i in needed) else None
        )

    def rewrite(self, system: System) -> System:
        """The system for derivatives along the frame. Its first unknowns, a vector field, get frame components too."""
        if system.is_in_a_frame:
            return system

        def components(unknown: int) -> Row:
            """An old unknown as a combination of the new ones."""
            if unknown >= len(self.vectors):
                return {unknown: ONE}
            return {a: vector[unknown] for a, vector in enumerate(self.vectors) if unknown in vector}

        def image(unknown: int, i: int) -> Row:
            """The value of an unknown, or else its derivative in variable i, by the product rule."""
            weights = components(unknown)
            if i == VALUE:
                return {(a, VALUE): c for a, c in weights.items()}
            along_the_frame = {(a, b): c * m for a, c in weights.items() for b, m in self.inverse[i].items()}
            of_the_weights = {(a, VALUE): system.field.derive(c, system.variables[i]) for a, c in weights.items()}
            return along_the_frame | of_the_weights

        images = {key: image(*key) for key in {key for equation in system.equations for key in equation}}
        equations = [combine((c, images[key]) for key, c in equation.items()) for equation in system.equations]
        return replace(system, equations=equations, is_in_a_frame=True)


def bracket_frame(field: Field, variables: Sequence[sp.Symbol], generators: Sequence[Row]) -> Frame:
    """A frame from vector fields and their iterated brackets, filled up with coordinate directions."""
    span, vectors = Span(), list[Row]()

    def along(a: Row, b: Row) -> Row:
        return {k: total(c * field.derive(b[k], variables[i]) for i, c in a.items()) for k in b}

    def bracket(a: Row, b: Row) -> Row:
        return combine([(ONE, along(a, b)), (-ONE, along(b, a))])

    def take_if_independent(vector: Row) -> None:
        if row_size(vector) <= _LONGEST and span.add(vector, len(vectors)):
            vectors.append(vector)

    for vector in sorted(generators, key=row_size):
        take_if_independent(vector)
    first, bracketed = list(vectors), 0
    while bracketed < len(vectors) < len(variables):
        for generator in first:
            take_if_independent(bracket(generator, vectors[bracketed]))
        bracketed += 1
    generated = len(vectors)
    axes = [{i: ONE} for i in range(len(variables))]
    for axis in axes:
        take_if_independent(axis)
    brackets = {(i, j): bracket(a, b) for i, a in enumerate(vectors) for j, b in enumerate(vectors[:i])}
    commutators = {pair: span.origin(vector) for pair, vector in brackets.items() if vector}
    return Frame(vectors, [span.origin(axis) for axis in axes], commutators, span.pivots, generated, len(vectors))
