"""The faces: all the sets of controls on which an extremal can stay. A law must hold on each.

`edges` cuts the control set into pieces on which the data (phi, L) is smooth. Inside a piece, H = (psi, psi0).data is
stationary where the momenta are orthogonal to the slopes of the data. As long as the slopes keep their rank, those
momenta vary continuously, and a law that holds at the generic controls of the piece holds at all of them.

Where the rank drops, as at u = 0 for phi = u^2, more momenta are stationary, and the law must be tested again. It can
drop only where a pivot of the elimination vanishes. So the zeros of the pivots are examined in turn, and each at which
the rank is lower is a face too. With more controls than states, every normal extremal lies on a face of this kind.

The list is therefore complete if every equation on the way was solved. Each one that was not gives a *loose* face.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from math import prod
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, Row, Scalar, size
from ocsym.algebra.exact.functions import Absolute, Signum
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.real.inequalities import is_nonnegative, is_nonzero, is_positive
from ocsym.algebra.real.kinks import domain, on_side, switches
from ocsym.algebra.real.zeros import NONE, UNKNOWN, Solver, Values, Zeros, at, is_finite, joined, union
from ocsym.errors import InputError
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import ControlSet, Piece, control_set, distance

_MOST = 300  # Pieces, or cases in one piece. Each costs a set of equations; one loose face stands in for more.


@dataclass(frozen=True)
class FaceData:
    """What defines a face: the data there, and its slope in each control that is stationary.

    The controls in `values` are fixed. Each of `sides` is positive.

    A `loose` face has no slopes, so it holds every control and all momenta. A law on it is right, but a law of the
    problem may fail on it. A face that `has_idle_controls` asks for H to be stationary at all their values. A face that
    `may_be_thin` holds all momenta, although perhaps only a lower-dimensional set of them makes the control rest there.
    """

    data: sp.Tuple
    slopes: tuple[sp.Tuple, ...]
    values: Values = field(default_factory=dict, compare=False)
    sides: tuple[sp.Expr, ...] = ()
    loose: bool = False
    has_idle_controls: bool = field(default=False, compare=False)
    may_be_thin: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Faces:
    """The faces besides the main one. No law is tested where one of `avoided` vanishes.

    There the data is 0/0, or else there may be a face, but no real point of it was found. Some faces exist only if the
    parameters make each of `provided` positive. The laws hold regardless, but otherwise there may be more of them.
    """

    special: Sequence[FaceData]
    avoided: Sequence[sp.Expr] = ()
    provided: Sequence[sp.Expr] = ()


def _slope(data: sp.Tuple, u: sp.Symbol) -> sp.Tuple:
    """The slope of the data in u, with abs(g)/g for the slope of abs(g), as a field has it."""
    signs = {Signum(kink.args[0]): kink / kink.args[0] for kink in data.atoms(Absolute)}
    return sp.Tuple(*(e.diff(u).xreplace(signs) for e in data))


class _Elimination:
    """The rank of the slopes on a face, and the places where it may drop."""

    def __init__(self, problem: Problem, face: FaceData, solver: Solver) -> None:
        tiers = (problem.controls, problem.states, [problem.time])
        self.field = Field([e for row in face.slopes for e in row], tiers, problem.positive)
        self.rows = [sparse(map(self.field, row)) for row in face.slopes]
        self.variables, self.solver = problem.variables, solver
        self.factors = self._pivots(lambda a: bool(self.field.symbols(a) & {*solver.variables}))
        self.rank = len(Span(self.rows).rows)

    def _pivots(self, avoided: Callable[[Scalar], Any]) -> list[Scalar]:
        """The factors of a largest minor that is not zero, chosen so as to avoid some entries."""

        def pivot(row: Row) -> int:
            return min(row, key=lambda j: (avoided(row[j]), size(row[j])))

        minor = prod(Span(self.rows, pivot).pivots, start=ONE)
        return [factor for factor, power in self.field.factor(minor) if power > 0]

    def switch(self) -> sp.Expr | None:
        """A kink on one side of which the minor may vanish altogether, as 1 + signum(g) does."""
        rough = (self.field.expr(factor) for factor in self.factors)
        found = (g for e in rough if not isinstance(e, Absolute | Signum) for g in switches(e))
        return next((g for g in found if g.has(*self.variables)), None)

    def _zeros(self, factor: Scalar) -> Zeros:
        """The zeros of a factor, if the field knows them as zeros: at any other, it would not see the rank drop."""
        expr = self.field.expr(factor)
        if isinstance(expr, Absolute | Signum):  # It vanishes on a kink, and that is another piece.
            return NONE
        zeros = self.solver.zeros(expr)
        left = [e for zero in zeros.found if is_finite(e := at(expr, zero))]
        try:
            return UNKNOWN if any(map(self.field.sibling(left), left)) else zeros
        except InputError:
            return UNKNOWN

    def _is_hard(self, a: Scalar) -> bool:
        return not all(self._zeros(f).complete for f, power in self.field.factor(a) if power > 0)

    def _functions(self, *scalars: Scalar) -> set[sp.FunctionClass]:
        """The arbitrary functions of the free controls."""
        calls = sp.Tuple(*self.field.letters(*scalars)).atoms(AppliedUndef)
        return {call.func for call in calls if call.has(*self.solver.variables)}

    def drops(self) -> Zeros:
        """Values that hold all those at which the rank is lower. If one minor is too hard, another is tried.

        Every minor vanishes there. Different arbitrary functions of one control are generic, and share no zero.
        """
        zeros = union(map(self._zeros, self.factors))
        if zeros.complete:
            return zeros
        hard = [*filter(self._is_hard, self.factors)]
        factors = self._pivots(lambda a: (self._is_hard(a), len(self._functions(a) & self._functions(*hard))))
        other = union(map(self._zeros, factors))
        if other.complete:
            return other
        are_apart = all(self._functions(f) - self._functions(*factors) for f in hard)
        return Zeros((zeros | other).found) if are_apart and len(self.solver.variables) == 1 else zeros


def _narrowed(controls: ControlSet, face: FaceData, zero: Values) -> FaceData:
    """The face where some more controls have values. A slope that is undefined there gives no condition."""
    values = controls.essential(joined(face.values, zero))
    zero = {u: value for u, value in zero.items() if u in values}
    slopes = tuple(row for row in (at(row, zero) for row in face.slopes) if is_finite(row))
    return replace(face, data=at(face.data, zero), slopes=slopes, values=joined(face.values, zero))


def _on_side(face: FaceData, g: sp.Expr, sign: int) -> FaceData:
    slopes = tuple(on_side(row, g, sign) for row in face.slopes)
    return replace(face, data=on_side(face.data, g, sign), slopes=slopes, sides=(*face.sides, sign * g))


def _by_signs(controls: ControlSet, face: FaceData) -> list[FaceData]:
    """The face in parts, if a root has become the size of a control on it, as sqrt(u1^2 + u2^2) has at u2 = 0.

    Between the parts the radicand is zero, and that is another piece.
    """
    data = sp.Tuple(*map(controls.explicit, face.data))
    kinks = [g for g in switches(data) if g not in switches(face.data) and g.has(*controls.problem.controls)]
    if not kinks:
        return [face]
    parts = [replace(face, data=data, slopes=tuple(sp.Tuple(*map(controls.explicit, row)) for row in face.slopes))]
    for g in kinks:
        parts = [_on_side(part, g, sign) for part in parts for sign in (1, -1)]
    return [part for part in parts if controls.allows(part.values, part.sides)]


def _with_idle_controls(face: FaceData, free: Sequence[sp.Symbol]) -> FaceData:
    """The face with a condition for each control that the data has lost, as the angle at radius 0.

    Such a control does not change H. So a maximum of H is a maximum, and is stationary, at all its values.
    """
    idle = [u for u in free if not face.data.has(u)]
    more = [_slope(row, u) for u in idle for row in face.slopes if row.has(u)]
    return replace(face, slopes=(*face.slopes, *more), has_idle_controls=bool(more))


def _loose(face: FaceData) -> FaceData:
    return replace(face, slopes=(), loose=True)


def _may_be_thin(problem: Problem, piece: Piece) -> bool:
    """Whether only few momenta may make the control rest on a bound at which another control is idle.

    H must fall inwards there for all values of the idle control, as at the tip of a cone.

    An open set of momenta does that if one slope keeps its sign, or if the idle control is an angle with less than half
    a turn. The origin of a half plane in polar coordinates is no such tip.
    """
    controls = control_set(problem)
    idle = [u for u in problem.controls if u not in piece.values and not piece.data.has(u)]
    for u in (u for u, value in piece.values.items() if idle and value in controls.ends.get(u, ())):
        inwards = 1 if piece.values[u] == problem.bounds[u][0] else -1
        *of_phi, of_the_cost = slopes = at(_slope(sp.Tuple(*map(standard, controls.data)), u), piece.values)
        turning = [v for v in idle if slopes.has(v)]
        facts = controls.admissible
        keeps_a_sign = is_positive(inwards * of_the_cost, facts) or any(is_nonzero(e, facts) for e in of_phi)
        low, high = problem.bounds.get(turning[0], (-sp.oo, sp.oo)) if turning else (sp.S.Zero, sp.S.Zero)
        is_narrow = len(turning) == 1 and (high - low - sp.pi).is_extended_negative
        is_a_direction = is_narrow and all(sp.expand(e + e.diff(turning[0], 2)) == 0 for e in slopes)
        if turning and not keeps_a_sign and not is_a_direction:
            return True
    return False


def _whole(problem: Problem, piece: Piece) -> FaceData:
    slopes = tuple(_slope(piece.data, u) for u in problem.controls if u not in piece.values)
    return FaceData(piece.data, slopes, piece.values, piece.exponents, may_be_thin=_may_be_thin(problem, piece))


def _faces_of(controls: ControlSet, piece: Piece) -> Iterator[FaceData]:
    """The piece itself, and then its parts of lower rank."""
    problem = controls.problem
    whole = _whole(problem, piece)
    if not piece.is_solved:
        yield _loose(whole)
    pending = deque([(whole, math.inf, whole)])  # Each with the rank of the face that it lies in, and that face.
    seen = set()
    while pending:
        face, rank_around, around = pending.popleft()
        if (key := (face, rank_around)) in seen or not is_finite(face.data):
            continue
        seen.add(key)
        if len(seen) > _MOST:
            yield _loose(whole)
            return
        solver = controls.solver(face.values, face.data, face.sides)
        try:
            elimination = _Elimination(problem, face, solver)
        except InputError:  # The slopes cannot be evaluated here, so nothing is known of their rank.
            if face is whole and not piece.values:
                raise
            yield _loose(around)
            continue
        if elimination.rank < rank_around:
            yield face if face is whole else _with_idle_controls(face, solver.variables)
        if (g := elimination.switch()) is not None:
            parts = [_on_side(face, g, sign) for sign in (1, -1)]
        else:
            drops = elimination.drops()
            if not drops.complete:
                yield _loose(face)
            allowed = (zero for zero in drops.found if controls.allows(joined(face.values, zero), face.sides))
            parts = [part for zero in allowed for part in _by_signs(controls, _narrowed(controls, face, zero))]
        pending += [(part, elimination.rank, face) for part in parts]


def _inside(controls: ControlSet, interior: Piece) -> tuple[list[FaceData], bool]:
    """The special faces of the interior, and whether its slopes are independent at every control."""
    problem = controls.problem
    if interior.is_solved and not interior.data.has(Absolute, Signum) and {*problem.controls} <= {*interior.data}:
        return [], True  # Each control is the rate of a state, so the slopes hold a unit matrix.
    whole = _whole(problem, interior)
    special = [face for face in _faces_of(controls, interior) if face != whole]
    rank = _Elimination(problem, whole, controls.solver({}, interior.data)).rank
    return special, not special and rank == len(problem.controls)


def is_regular(problem: Problem) -> bool:
    """Whether the slopes of the data are independent at every control. A symmetry then moves the controls smoothly."""
    controls = control_set(problem)
    return _inside(controls, next(controls.pieces(depth=0)))[1]


def restricts_the_parameters(problem: Problem, condition: sp.Expr, known: Sequence[sp.Expr]) -> bool:
    """Whether some values of the parameters may leave no point at which `condition` is positive.

    That cannot happen if its slope in some variable is a number other than 0.
    """
    if not condition.has(*problem.parameters) or is_nonnegative(condition, known):
        return False
    slopes = (condition.diff(v) for v in problem.variables)
    return not any(slope.is_number and slope != 0 for slope in slopes)


def _real(controls: ControlSet, candidates: Sequence[FaceData], undefined: Sequence[sp.Expr]) -> Faces:
    """The candidates that are shown to exist, all for the same values of the parameters."""
    real, avoided, provided = list[FaceData](), [*undefined], list[sp.Expr]()
    for face in dict.fromkeys(candidates):
        conditions = controls.conditions_for(face.values, face.sides)
        if face.values and not controls.reaches(face.values, [*conditions, *provided]):
            avoided.append(distance(face.values))
            continue
        real.append(face)
        for condition in conditions if face.values else ():
            known = [*controls.admissible, *controls.box, *domain(controls.hamiltonian), *provided]
            if restricts_the_parameters(controls.problem, condition, known):
                provided.append(condition)
    return Faces(real, avoided, provided)


@lru_cache(maxsize=16)
def faces(problem: Problem, degree: float) -> Faces:
    """The faces that are enough to test the laws up to a degree in the momenta.

    If the slopes are independent at every control, the rate of a law is a combination of them. Its coefficients have
    degree k - 1, and so a law that holds wherever k controls rest on bounds holds in every corner.
    """
    controls = control_set(problem)
    problem, interior = controls.problem, next(controls.pieces(depth=0))
    special, are_independent = _inside(controls, interior)
    interior, *edges = islice(controls.pieces(degree if are_independent else math.inf), _MOST + 2)
    if controls.gaps and not interior.is_solved:
        special.append(_loose(_whole(problem, interior)))
    if len(edges) > _MOST:
        return Faces([FaceData(interior.data, (), loose=True)])
    special += [face for piece in edges for face in _faces_of(controls, piece)]
    undefined = [distance(piece.values) for piece in edges if piece.data.has(sp.nan)]
    if not are_independent:  # With every control at rest, a constraint may still bind, at special states.
        corners = (at(gap, piece.values) for piece in edges for gap in controls.gaps)
        undefined += [g for g in corners if g.has(*problem.states) and not g.has(*problem.controls)]
    return _real(controls, special, undefined)
