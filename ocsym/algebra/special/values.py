"""The real values of the parameters on a chain: each leader as a formula in the parameters that stay free."""

from collections.abc import Iterator

import sympy as sp

from ocsym.algebra.exact.atoms import standard
from ocsym.algebra.exact.field import Field
from ocsym.algebra.exact.fraction import ZERO
from ocsym.algebra.pde.roots import real_roots
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.algebra.real.kinks import domain
from ocsym.algebra.real.zeros import EVERYWHERE, NONE, UNKNOWN, Solver, Values, Zeros, at, joined, union
from ocsym.algebra.special.chains import Chain, chains
from ocsym.algebra.special.unknowns import Unknowns, Varied
from ocsym.algebra.writing.forms import tidy


def chosen_signs(field: Field, *data: sp.Expr) -> list[sp.Expr]:
    """The signs of constants that a field took, and that neither the assumptions nor the domain of its data give."""
    known = [*field.positive, *(g for e in data for g in domain(standard(e)))]
    return [e for e in field.taken if not e.has(*field.variables) and not is_nonnegative(e, known)]


def simplified(expr: sp.Expr) -> sp.Expr:
    """A formula in parameters, in lowest terms; unless that would choose a sign, as for the root of a^2."""
    if expr.is_Atom:
        return expr
    field = Field([expr])
    return expr if chosen_signs(field, expr) else tidy(field, field(expr))


def _either_root(square: sp.Expr) -> sp.Expr:
    field = Field([root := sp.sqrt(square)])
    return tidy(field, field(root))


def _roots(equation: sp.Expr, name: sp.Symbol, varied: Varied) -> Zeros:
    """The real roots of a polynomial in one name, for general values of the others.

    Two complex roots become real where they meet, and so those points are added.
    """
    field = Field([equation, name])
    zeros = NONE
    for factor, power in field.factor(field(equation)) if field(equation) else ():
        terms = field.split(factor.top, [field.index[name]])
        degree = max(terms)[0]
        if power < 0 or degree == 0:
            continue
        monic = [terms.get((k,), ZERO) / terms[degree,] for k in range(degree + 1)]
        if degree == 1:
            zeros |= Zeros(({name: tidy(field, -monic[0])},))
        elif not field.symbols(*monic):
            (roots,) = real_roots(field, [monic])
            zeros |= Zeros(tuple({name: simplified(real)} for (real, imaginary), _ in roots if not imaginary))
        elif degree == 2:
            mean, square = tidy(field, -monic[1] / 2), tidy(field, monic[1] ** 2 / 4 - monic[0])
            if not is_nonnegative(-square):
                zeros |= Zeros(tuple({name: mean + sign * _either_root(square)} for sign in (1, -1)))
            meeting = zeros_of(square, varied)
            zeros |= Zeros(tuple(joined({name: mean}, zero) for zero in meeting.found), meeting.complete)
        else:
            zeros |= UNKNOWN
    return zeros


def _extended(lower: Values, name: sp.Symbol, equation: sp.Expr, varied: Varied) -> Zeros:
    """The values of the parameters with one more equation of the chain solved for its leader.

    If the equation holds for any value of the leader, its initial is zero, and another chain has these points.
    """
    roots = _roots(at(equation, lower), name, varied)
    return Zeros(tuple(joined(lower, root) for root in roots.found), roots.complete)


def values_on(unknowns: Unknowns, chain: Chain) -> Zeros:
    """The real values of the parameters on a chain.

    An equation that is led by an atom, such as 2^n, is solved only if there is no other.
    """
    field, varied = unknowns.field, unknowns.varied
    equations = [(field.generators[i].expr, unknowns.expr(f)) for i, f in chain.equations]
    if any(equation.has(*field.variables) for leader, equation in equations if leader.is_Symbol):
        return UNKNOWN
    if not any(leader.is_Symbol for leader, _ in equations):
        is_solvable = bool(equations) and not equations[-1][1].has(*field.variables)
        return Solver(varied.parameters).zeros(equations[-1][1]) if is_solvable else UNKNOWN
    zeros = EVERYWHERE
    for name, equation in reversed(equations):
        if name.is_Symbol:
            parts = [_extended(lower, name, equation, varied) for lower in zeros.found]
            zeros = union([*parts, Zeros(complete=zeros.complete)])
    return Zeros(tuple(dict(_simplified(zero)) for zero in zeros.found), zeros.complete)


def _simplified(values: Values) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    return ((name, simplified(value)) for name, value in values.items())


def zeros_of(expr: sp.Expr, varied: Varied) -> Zeros:
    """The values of the varied parameters at which a formula in parameters vanishes, with perhaps some more.

    >>> a, b = sp.symbols("a b")
    >>> zeros_of((a**2 + (b - 1) ** 2) * (a * b - 2), Varied([a, b])).found
    ({a: 2/b}, {a: 0, b: 1})
    """
    field = Field([expr, *varied.parameters])
    unknowns = Unknowns(field, Varied(varied.parameters, constants=varied.constants))
    return union(values_on(unknowns, chain) for chain in chains(unknowns, [field.parts(field(expr))[0]]))
