"""The space in which extremals live, and the one equation that every law obeys there.

With H = psi0*L + psi.phi, an extremal has x' = phi, psi' = -dH/dx, H' = dH/dt and dH/du = 0. Treat H as one more
momentum. Then I(t, x, H, psi, psi0) is a law if its *rate*

    dI/dt + phi.dI/dx - dH/dx.dI/dpsi + dH/dt*dI/dH

vanishes wherever H = psi0*L + psi.phi and dH/du = 0. Both conditions are linear in the momenta. So they are solved
for momenta, never for the control, and singular problems need no special case.

A symmetry knows nothing of a force f. A first integral does, and is sought in a space that is *forced*. There
psi' = -dH/dx - psi0*f and H' = dH/dt - psi0*f.phi, which keeps the rate homogeneous in the momenta.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import sympy as sp

from ocsym.algebra.exact.atoms import ROUGH, denominators, standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ONE, ZERO, Row, Scalar, dot, size, total
from ocsym.algebra.exact.functions import Definition, definitions_in, ordered
from ocsym.algebra.exact.linear import Span, sparse
from ocsym.algebra.real.zeros import at, is_finite
from ocsym.problem import Problem
from ocsym.stages.pmp.edges import control_set
from ocsym.stages.pmp.faces import FaceData, faces
from ocsym.stages.pmp.pricing import priced


def momentum_degree(problem: Problem, expr: sp.Expr) -> float:
    """The degree for which the faces must be chosen to test this function. That matters only with bounds."""
    momenta = [problem.names.energy, *problem.costates]
    if not problem.is_restricted or not expr.is_polynomial(*momenta):
        return math.inf
    return max(1, int(sp.total_degree(expr, *momenta)))


def force_on(problem: Problem, special: FaceData | None) -> tuple[list[sp.Expr], bool]:
    """The force on a face, or with every control free; and whether that is just the force on its extremals.

    A face is known by its data, so only a control that is a velocity is sure to have one value there. Any other stays
    free in the force. That asks more of a law than the problem does.
    """
    controls = control_set(problem)
    force = sp.Tuple(*map(controls.explicit, problem.ncf))
    data = (special or controls).data
    velocities = {u: value for u, value in zip(problem.phi, data) if u in problem.controls}
    there = at(sp.Tuple(*map(standard, force)), velocities) if special else force
    is_known = not force.has(*(u for u in problem.controls if u not in velocities)) or not (
        special or problem.is_restricted
    )
    return ([*there], is_known) if is_finite(there) else ([*force], False)


class Face:
    """The extremals on a special face, or with every control free.

    `data` is (phi, L) there, and `rows` are its slopes in the controls that are stationary. Entry j of each goes with
    psi[j + 1], and the last with psi0. So H is the product of the momenta with `data`, and dH/du that with a row.
    """

    def __init__(self, space: "PhaseSpace", special: FaceData | None) -> None:
        self.space, field = space, space.field
        force, is_known = force_on(space.problem, special) if space.is_forced else ([], True)
        self.force = [field(f) for f in force]
        self.loose = special is not None and special.loose
        self.may_be_thin = special is not None and special.may_be_thin
        self.has_loose_force = not is_known
        self.data = [field(e) for e in (special or control_set(space.problem)).data]
        self.hamiltonian = dot(self.data, space.momenta[1:])
        if special is None:
            self.rows = [sparse(field.derive(a, u) for a in self.data) for u in space.problem.controls]
        else:
            self.rows = [sparse(map(field, row)) for row in special.slopes]

    @cached_property
    def stationary(self) -> Span:
        """dH/du = 0, solved for the momenta with the simplest coefficients; for psi0 only if nothing else is left."""
        multiplier = len(self.data) - 1
        span = Span(pivot=lambda row: min(row, key=lambda j: (j == multiplier, size(row[j]))))
        for k, row in enumerate(self.rows):
            span.add(row, k)
        return span

    @property
    def is_normal(self) -> bool:
        """Whether dH/du = 0 leaves psi0 free, so that it can be -1."""
        return len(self.data) - 1 not in self.stationary.rows

    @cached_property
    def values(self) -> dict[int, Scalar]:
        """H and the momenta that were solved for, in terms of the rest. Each is under its position in the field."""
        space, momenta = self.space, self.space.momenta[1:]
        solved = {}
        for j, row in self.stationary.rows.items():
            solved[j] = momenta[j] - dot(row.values(), (momenta[k] for k in row))
        energy = dot(self.data, (solved.get(j, p) for j, p in enumerate(momenta)))
        return {space.indices[0]: energy} | {space.indices[j + 1]: value for j, value in solved.items()}

    def restrict(self, a: Scalar) -> Scalar:
        """The function on these extremals. It is zero just if it vanishes on all of them."""
        return self.space.field.substitute(a, self.values)

    @cached_property
    def velocity(self) -> dict[sp.Symbol, Scalar]:
        """The derivatives along these extremals: t' = 1, x' = phi, H' = dH/dt and psi' = -dH/dx, and the force."""
        space = self.space
        in_time, *in_states = (space.field.derive(self.hamiltonian, z) for z in space.coordinates)
        if self.force:
            in_time -= space.momenta[-1] * dot(self.force, self.data)
            in_states = [slope + space.momenta[-1] * f for slope, f in zip(in_states, self.force)]
        rates = [ONE, *self.data[:-1], in_time, *(-slope for slope in in_states)]
        return dict(zip([*space.coordinates, *space.names], rates))

    def rate(self, law: Scalar) -> Scalar:
        """The derivative along these extremals of a function of t, x, H and psi, by the chain rule."""
        field = self.space.field
        present = field.symbols(law)
        return total(field.derive(law, z) * rate for z, rate in self.velocity.items() if z in present)

    def balance(self, law: Scalar) -> Scalar:
        """The rate of a law I + c that is homogeneous but for a constant c, which stands for c*psi0*Int(L, t)."""
        return self.rate(law) + self.space.weight_of_the_cost(law) * self.space.momenta[-1] * self.data[-1]


class PhaseSpace:
    """A problem over a field that holds its data, its momenta, and any `more` expressions.

    The momenta (H, psi, psi0) have `names`, are the elements `momenta` of the field, and are its generators at
    `indices`. The `main` face has every control free. Others follow where a control rests or its slopes lose rank,
    and they are enough to test laws up to the `degree`.

    The generators in `fibre` depend on a momentum or a control, and those in `moving` on anything but the parameters.

    >>> x, u = sp.symbols("x u")
    >>> space = PhaseSpace(Problem(u**2 / 2, [u], [x], [u]))
    >>> energy = space.normal(space.main.restrict(space.momenta[0]))
    >>> space.field.expr(energy)
    u**2/2
    """

    def __init__(
        self, problem: Problem, more: Iterable[sp.Expr] = (), degree: float = 1, is_forced: bool = False
    ) -> None:
        problem = priced(problem)
        self.problem, self.degree, self.is_forced = problem, degree, is_forced
        self.coordinates = (problem.time, *problem.states)
        self.names = (problem.names.energy, *problem.costates, problem.names.multiplier)
        data, special = control_set(problem).data, faces(problem, degree).special
        on_the_faces = (e for face in special for e in chain(face.data, *face.slopes))
        forces = (f for face in (None, *special) if is_forced for f in force_on(problem, face)[0])
        held = chain(problem.variables, self.names, data, more, on_the_faces, forces)
        tiers = (self.names, problem.controls, problem.states, [problem.time])
        below = ordered(g for g in denominators(data) if not g.is_Symbol)
        self.field = Field(held, tiers, [*problem.positive, *control_set(problem).bounds_under_roots], below)
        self.momenta = [self.field(name) for name in self.names]
        self.indices = [self.field.index[name] for name in self.names]
        self.main = Face(self, None)
        self.faces = [self.main, *(Face(self, face) for face in special)]
        self.fibre = self.field.depending(*self.names, *problem.controls)
        self.moving = self.field.depending(*self.names, *problem.variables)

    def holding(self, expressions: Sequence[sp.Expr]) -> "PhaseSpace":
        """This space if its field holds the expressions, as it mostly does. Otherwise one for the data and them."""
        if self.field.holds(expressions):
            return self
        return PhaseSpace(self.problem, expressions, self.degree, self.is_forced)

    def for_degree(self, degree: int, more: Iterable[sp.Expr] = ()) -> "PhaseSpace":
        """A space whose faces serve for this degree. Only under bounds does a higher one need more of them."""
        return PhaseSpace(self.problem, more, degree, self.is_forced) if self.problem.is_restricted else self

    def coefficients(self, a: Scalar) -> dict[tuple[int, ...], Scalar]:
        """The coefficients of a polynomial in the momenta, by the exponents of (H, psi, psi0)."""
        below = self.field.wrap(self.field.unit, a.bottom)
        return {exponents: c * below for exponents, c in self.field.split(a.top, self.indices).items()}

    def weight_of_the_cost(self, law: Scalar) -> Scalar:
        """The term of a law that holds no momentum. Only the law of a scaling has one; see `Face.balance`."""
        return self.field.substitute(law, dict.fromkeys(self.indices, ZERO))

    @cached_property
    def definitions(self) -> list[Definition]:
        """The functions here that are defined by an ODE."""
        return definitions_in(*(g.expr for g in self.field.generators))

    @cached_property
    def telling(self) -> list[int]:
        """The generators that must vary to tell laws apart. It is `moving`, unless there are defined functions.

        Those may have a constant that the field takes for a function of time, such as a Wronskian. But laws that are
        independent are so at any one time, and so time is then held fixed.
        """
        return self.field.depending(*self.names, *self.problem.variables[1:]) if self.definitions else self.moving

    @property
    def has_controls(self) -> bool:
        """Whether the data really depends on one."""
        return any(self.main.rows)

    def normal(self, a: Scalar) -> Scalar:
        """The function with psi0 = -1."""
        return self.field.substitute(a, {self.indices[-1]: -ONE})

    def expand(self, a: Scalar) -> Scalar:
        """The function with the Hamiltonian written out."""
        return self.field.substitute(a, {self.indices[0]: self.main.hamiltonian})

    def vanishes(self, a: Scalar, face: Face, normal: bool) -> bool:
        """Whether a function is zero on the extremals of a face, or on the normal ones."""
        if normal:
            return not face.is_normal or not self.normal(face.restrict(a))
        return not face.restrict(a)

    @property
    def is_smooth(self) -> bool:
        variables = self.problem.variables
        return not any(g.expr.func in ROUGH and g.expr.has(*variables) for g in self.field.generators)

    @cached_property
    def gradient(self) -> list[Scalar]:
        """The derivatives of H in t, x, u and psi."""
        return [self.field.derive(self.main.hamiltonian, v) for v in (*self.problem.variables, *self.problem.costates)]

    @cached_property
    def hessian(self) -> list[Row]:
        """The second derivatives of H in the controls, where the first vanish."""
        field, controls, main = self.field, self.problem.controls, self.main
        slopes = [field.derive(main.hamiltonian, u) for u in controls]
        return [sparse(main.restrict(field.derive(slope, u)) for u in controls) for slope in slopes]
