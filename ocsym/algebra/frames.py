"""Moving frames. In the frame of its own vector fields and their brackets, a system often has constant coefficients.

That is so for every left-invariant problem on a Lie group, and for every linear control system. The completion of
such a system in coordinates drags polynomials of high degree along; in the frame it is arithmetic on numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.field import Field
from ocsym.algebra.fraction import ONE, Row, Scalar, combine, size, total
from ocsym.algebra.linear import Span
from ocsym.algebra.system import VALUE, System

_LONGEST = 60  # Terms in a vector field that is still worth taking into a frame.


@dataclass(frozen=True)
class Frame:
    """vectors[a] holds the components of e_a, inverse[i] those of d/dz_i in the frame. `pivots` divide them."""

    vectors: list[Row]
    inverse: list[Row]
    commutators: dict[tuple[int, int], Row]
    pivots: list[Scalar]

    def rewrite(self, system: System) -> System:
        """The system for derivatives along the frame. Its first unknowns, a vector field, get frame components too."""

        def image(k: int, i: int) -> Row:
            own = {a: e[k] for a, e in enumerate(self.vectors) if k in e} if k < len(self.vectors) else {k: ONE}
            if i == VALUE:
                return {(a, VALUE): c for a, c in own.items()}
            row = {(a, b): c * m for a, c in own.items() for b, m in self.inverse[i].items()}
            return row | {(a, VALUE): system.field.derive(c, system.variables[i]) for a, c in own.items()}

        images = {key: image(*key) for key in {key for equation in system.equations for key in equation}}
        return replace(system, equations=[combine((c, images[k]) for k, c in e.items()) for e in system.equations])


def bracket_frame(field: Field, variables: Sequence[sp.Symbol], generators: Sequence[Row]) -> Frame:
    """A frame from vector fields and their iterated brackets, filled up with coordinate directions."""

    def along(a: Row, b: Row) -> Row:
        return {k: total(c * field.derive(b[k], variables[i]) for i, c in a.items()) for k in b}

    def bracket(a: Row, b: Row) -> Row:
        return combine([(ONE, along(a, b)), (-ONE, along(b, a))])

    span, vectors = Span(), list[Row]()

    def take(vector: Row) -> None:
        if sum(map(size, vector.values())) <= _LONGEST and span.add(vector, len(vectors)):
            vectors.append(vector)

    for vector in sorted(generators, key=lambda v: sum(map(size, v.values()))):
        take(vector)
    first = vectors[:]
    for vector in vectors:
        for generator in first if len(vectors) < len(variables) else ():
            take(bracket(generator, vector))
    for i in range(len(variables)):
        take({i: ONE})
    pairs = ((i, j, bracket(a, b)) for i, a in enumerate(vectors) for j, b in enumerate(vectors[:i]))
    commutators = {(i, j): span.origin(c) for i, j, c in pairs if c}
    return Frame(vectors, [span.origin({i: ONE}) for i in range(len(variables))], commutators, span.pivots)
