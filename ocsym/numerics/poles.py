"""Poles of the data along a trajectory: what its integral holds closer to a pole than any point of the check lies.

Near a pole a term grows as d^(-p) with the distance d. Its integral up to d is then d^(1 - p)/(1 - p), or infinite if
p >= 1. Two distances give p. A small multiple of 1/t is thus told from one of 1/sqrt(t), which no mesh could do.
"""

import numpy as np

from ocsym.numerics.model import Model
from ocsym.numerics.sampling import along, landmarks
from ocsym.numerics.trajectory import Trajectory

_FAR, _NEAR = 1e-7, 1e-9  # Shares of the horizon. A landmark is known to 1e-12, so both are good to three digits.
_DIVERGENT = 0.99  # An order p that those digits cannot tell from 1.
_STEEP = 0.5  # Below this order, the points of the check leave nothing that matters.
_STILL_GROWING = 10  # From the nearer distance to the landmark itself. A steep but finite term has levelled off.
_RESIDUE = 1e-7  # The noise of a state that should vanish at a pole gives a term no greater weight than this.


def beyond_the_samples(model: Model, found: Trajectory) -> float:
    """The integral of the sizes of the terms of the data, next to their poles. It is infinite if one diverges."""
    if not model.terms_with_arguments:
        return 0.0
    terms, marks = model.terms_with_arguments, landmarks(model, found)
    places, sides = np.concatenate([marks[:-1], marks[1:]]), np.repeat([1, -1], len(marks) - 1)
    values = model.equations.compiled(terms)
    far, near = (np.abs(along(model, found, values, places + sides * distance)) for distance in (_FAR, _NEAR))
    on_it = np.nan_to_num(np.abs(along(model, found, values, places)), nan=np.inf)
    order, weight = np.log(near / far) / np.log(_FAR / _NEAR), model.duration(found) * _NEAR * near
    is_exact = np.array([[not term.has(*model.stated.states, *model.stated.controls)] for term in terms])
    is_a_pole = (
        (order > _STEEP)
        & (far > 0)
        & (on_it > _STILL_GROWING * near)
        & (is_exact | (weight > _RESIDUE * max(abs(found.objective), 1)))
    )
    if (order[is_a_pole] > _DIVERGENT).any():
        return np.inf
    return float((weight / (1 - order))[is_a_pole].sum())
