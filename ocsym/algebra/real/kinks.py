"""Where a function is not smooth, known by its meaning and not by its spelling.

An elementary function is analytic except where a denominator, a radicand, or the argument of abs or signum vanishes.
Across such a surface it has a pole, or its domain ends, or it has a kink, or it jumps. Only the last two are crossed,
and they must be told apart, since the costates jump where the data does.

`explicit` writes each kink that it recognises with abs, and each jump with signum. `breaks` lists the other surfaces
on which a jump could not be ruled out.
"""

from collections.abc import Iterator, Sequence

import sympy as sp

from ocsym.algebra.exact.atoms import denominators, is_power, is_rational, outermost, standard
from ocsym.algebra.exact.functions import Absolute, RootOf, Signum, as_partial, ordered
from ocsym.algebra.exact.witnesses import names_in, witnesses
from ocsym.algebra.real.inequalities import (
    in_factors,
    is_factorable,
    is_nonnegative,
    is_nonzero,
    is_positive,
    possible_signs,
)

Symbols = Sequence[sp.Symbol]
Facts = Sequence[sp.Expr]

_MOST_SURDS = 3  # Square roots of numbers over which a polynomial is factored. Each doubles the degree of the field.


def factors(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Bases and exponents whose product is the expression. What is too large to factor stays whole."""
    factored = in_factors(expr) if is_factorable(expr) else expr
    return [(f.base, f.exp) if f.is_Pow else (f, sp.S.One) for f in sp.Mul.make_args(factored)]


def radicands(expr: sp.Basic) -> list[sp.Expr]:
    """What must not be negative for the roots, powers and arcsines in a standard expression to be real."""
    roots = {power.base for power in expr.atoms(sp.Pow) if is_power(power)}
    arcsines = {1 - arcsine.args[0] ** 2 for arcsine in expr.atoms(sp.asin)}
    return ordered(e for e in roots | arcsines if not e.is_number)


def domain(expr: sp.Basic) -> list[sp.Expr]:
    """What is positive inside the domain of a standard expression."""
    logarithms = ordered(log.args[0] for log in expr.atoms(sp.log) if not log.is_number)
    return [*dict.fromkeys([*radicands(expr), *logarithms])]


def unproved(taken: Facts, expr: sp.Basic, positive: Facts) -> list[sp.Expr]:
    """Of the signs that a field took for its roots, those that do not follow from a standard expression being real.

    So a field writes x for sqrt(x^2), and is right only where x is positive.
    """
    ends = domain(expr)
    known = [*positive, *ends]

    def follows(sign: sp.Expr) -> bool:
        """Whether the sign follows directly, or is that of one radicand, as 1 - k^2 has that of -1/(k^2 - 1)."""
        quotients = (sp.Mul(*(f**k for f, k in factors(sign / g))) for g in ends)
        return is_nonnegative(sign, known) or any(is_nonnegative(quotient, known) for quotient in quotients)

    return [sign for sign in taken if not follows(sign)]


def _is_polynomial(expr: sp.Expr) -> bool:
    """Whether it is a rational polynomial in its names, arbitrary functions and Pi. Then no factor hides a square."""
    plain = expr.xreplace({name: sp.Dummy() for name in (*names_in(expr), sp.pi)})
    has_irrationals = any(part.is_number for part in plain.atoms(sp.Pow, sp.Function, sp.NumberSymbol))
    return plain.is_polynomial() is True and not has_irrationals


def _factors_with_surds(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The same as `factors`, but x^2 + 2*sqrt(2)*x + 2 is seen to be a square."""
    surds = {power for power in expr.atoms(sp.Pow) if power.base.is_Rational and abs(power.exp) == sp.S.Half}
    stand_ins = {surd: sp.Dummy() for surd in surds}
    if not 0 < len(surds) <= _MOST_SURDS or not is_factorable(expr) or not _is_polynomial(expr.xreplace(stand_ins)):
        return factors(expr)
    number, parts = sp.sqf_list(expr, extension=True) if expr.free_symbols else (expr, [])
    return [(number, sp.S.One), *((part, sp.S(power)) for part, power in parts)]


def _are_apart(f: sp.Expr, g: sp.Expr, variables: Symbols, positive: Facts) -> bool:
    """Whether it is shown that no surface lies in the zeros of both."""
    if not any(f.has(v) and g.has(v) for v in variables) or is_nonzero(f, positive):
        return True
    is_algebraic = all(_is_polynomial(e) and is_factorable(e) for e in (f, g))
    return is_algebraic and not sp.gcd(f, g).has(*variables)


def _factors_below(expr: sp.Basic) -> list[sp.Expr]:
    """The factors of the denominators."""
    return [*dict.fromkeys(f for base in denominators(expr) for f, k in factors(base) if not k.is_negative)]


def on_side(expr: sp.Basic, g: sp.Expr, sign: sp.Expr | int) -> sp.Basic:
    """The expression where g has this sign."""
    return expr.xreplace({Absolute(g): sign * g, Signum(g): sp.S.One * sign})


def switches(expr: sp.Basic) -> list[sp.Expr]:
    """The arguments of abs and signum, the innermost first."""
    arguments = ordered({atom.args[0] for atom in expr.atoms(Absolute, Signum)})
    return sorted(arguments, key=lambda g: len(g.atoms(Absolute, Signum)))


def _rough(function: sp.FunctionClass, argument: sp.Expr, positive: Facts) -> sp.Expr:
    """abs or signum, with each factor whose sign is known taken out, and the rest in one standard form."""
    outside, inside = sp.S.One, sp.S.One
    for base, exponent in factors(argument):
        signs = possible_signs(base**exponent, positive)
        if function is Absolute and not {-1, 1} <= signs:
            outside *= base**exponent * (-1 if -1 in signs else 1)
        elif function is Signum and len(signs) == 1:
            outside *= min(signs)
        elif exponent.is_negative:
            outside *= function(base) ** (exponent if function is Absolute else -exponent)
        else:
            inside *= base**exponent
    if is_factorable(inside):
        inside = sp.expand(inside, deep=False)
    if inside.could_extract_minus_sign():
        return outside * function(-inside) * (-1 if function is Signum else 1)
    return outside * function(inside)


def _square_factors(radicand: sp.Expr, variables: Symbols, positive: Facts) -> list[tuple[sp.Expr, sp.Expr]]:
    """The factors that may change their sign while the radicand does not."""
    squares = [(f, k) for f, k in _factors_with_surds(radicand) if k.is_even and f.has(*variables)]
    return [(f, k) for f, k in squares if {-1, 1} <= possible_signs(f, positive)]


def _root(power: sp.Pow, variables: Symbols, positive: Facts, split_in: Symbols) -> sp.Expr:
    """The power with abs(f) for each square f^2 that is taken out from under it. See `explicit` for `split_in`."""
    squares = _square_factors(power.base, variables, positive)
    rest = [(f, k) for f, k in _factors_with_surds(power.base) if (f, k) not in squares]
    if any(f.has(*variables) for f, _ in rest):
        rest += [(f, k) for f, k in squares if not f.has(*split_in)]
        squares = [square for square in squares if square not in rest]
    if not squares:
        return power
    outside = sp.Mul(*(_rough(Absolute, f, positive) ** (k * power.exp) for f, k in squares))
    return outside * sp.Mul(*(f**k for f, k in rest)) ** power.exp


def _as_kink_or_jump(expr: sp.Expr, g: sp.Expr, variables: Symbols, positive: Facts) -> sp.Expr:
    """A rational function of abs(g) and signum(g), written with abs if it is continuous, and else with signum."""
    atoms = {atom: sp.Dummy() for atom in outermost(expr) if not atom.is_Symbol and atom.has(Absolute(g), Signum(g))}
    size, sign = atoms.pop(Absolute(g), sp.Dummy()), atoms.pop(Signum(g), sp.Dummy())
    rational = expr.xreplace(atoms).xreplace({Absolute(g): size, Signum(g): sign})
    back = {size: Absolute(g), sign: Signum(g)} | {stand_in: atom for atom, stand_in in atoms.items()}

    def cancelled(e: sp.Expr) -> sp.Expr:
        return in_factors(e) if is_factorable(e) else e

    kink = cancelled(rational.xreplace({sign: size / g})) if rational.has(sign) else rational
    below = [f.xreplace({size: side}).xreplace(back) for f in _factors_below(kink) for side in (g, -g)]
    if all(_are_apart(f, g, variables, positive) for f in below):
        return kink.xreplace(back)

    def without_quotients(e: sp.Expr) -> sp.Expr:
        """The expression with no sign below a bar. A sign squares to 1, unless it is a signum, which can be 0."""
        powers = (power for power in e.atoms(sp.Pow) if power.base == sign)
        return e.xreplace({p: sign ** (abs(p.exp) if rational.has(sign) else p.exp % 2) for p in powers})

    jump = cancelled(without_quotients(rational.xreplace({size: g * sign})))
    step = cancelled(jump.subs(sign, 1) - jump.subs(sign, -1))
    if not rational.has(sign) and {f for f, _ in factors(g) if f.has(*variables)} <= {*_factors_below(step)}:
        return expr  # A pole, as in 1/abs(g), which nothing crosses.
    return without_quotients(jump).xreplace(back)


def explicit(expr: sp.Expr, variables: Symbols, positive: Facts, split_in: Symbols | None = None) -> sp.Expr:
    """The same function of the variables, with abs for the kinks that are recognised and signum for the jumps.

    A radicand that is a square always gives an abs. From one that has other factors too, a square is taken out only
    if it holds a variable of `split_in`, which by default is any. With `split_in=[u]`, sqrt(u^2*(1 + x)) becomes
    abs(u)*sqrt(1 + x), but sqrt(x^2*(1 + u)) stays whole. A control may rest on its kink, so that one must be seen. An
    abs of a state would cost the count, and a stated sign of the state does as well.

    >>> x = sp.Symbol("x")
    >>> explicit(x / sp.sqrt(x**2), [x], []), explicit(x * Signum(x), [x], [])
    (Signum(x), Absolute(x))
    """

    def in_the_atoms(e: sp.Expr) -> sp.Expr:
        """Each abs, signum and root is rewritten by itself, from the inside out."""
        is_an_arbitrary_derivative = as_partial(e) and not e.is_Function
        if e.is_Atom or isinstance(e, RootOf) or is_an_arbitrary_derivative:
            return e
        if not e.has(Absolute, Signum) and not any(map(is_power, e.atoms(sp.Pow))):
            return e
        arguments = tuple(map(in_the_atoms if is_rational(e) else in_the_whole, e.args))
        e = e if arguments == e.args else e.func(*arguments)
        if isinstance(e, Absolute | Signum):
            return _rough(e.func, e.args[0], positive)
        if e.is_Pow and isinstance(e.base, Absolute) and e.exp.is_even:
            return e.base.args[0] ** e.exp
        if is_power(e) and e.base.has(*variables):
            return _root(e, variables, positive, variables if split_in is None else split_in)
        return e

    def in_the_whole(e: sp.Expr) -> sp.Expr:
        """Then the rational function around them shows whether each is a kink or a jump, as abs(x)/x is."""
        e = in_the_atoms(e)
        rough_atoms = sp.Tuple(*(atom for atom in outermost(e) if isinstance(atom, Absolute | Signum)))
        for g in switches(rough_atoms):
            if g.has(*variables):
                e = _as_kink_or_jump(e, g, variables, positive)
        return e

    return in_the_whole(expr)


def _may_vanish_on_a_surface(g: sp.Expr, variables: Symbols, positive: Facts) -> bool:
    """The zeros of an irreducible polynomial that keeps its sign, such as x^2 + y^2, are too few to be crossed."""
    if not g.has(*variables) or is_nonzero(g, positive):
        return False
    return not (_is_polynomial(g) and (is_nonnegative(g, positive) or is_nonnegative(-g, positive)))


def _suspects(expr: sp.Expr, variables: Symbols, positive: Facts) -> Iterator[sp.Expr]:
    # A pole inside a function that may stay bounded, as in arctan(1/x).
    for call in ordered(expr.atoms(sp.atan, sp.exp, sp.sinh, sp.cosh, sp.sin, sp.cos, Signum)):
        yield from _factors_below(call.args[0])
    for power in ordered(expr.atoms(sp.Pow)):
        yield from _factors_below(power.exp)
    # A radicand that touches zero, as in sqrt(1 - cos(x)) or sqrt(x^2 + x^4). The root is a kink in disguise.
    for radicand in (e for e in radicands(expr) if e.has(*variables)):
        yield from (f for f, _ in _square_factors(radicand, variables, positive))
        is_algebraic = all(map(_is_polynomial, radicand.as_numer_denom()))
        may_touch = not is_algebraic and not is_positive(radicand, positive)
        if may_touch and (is_nonnegative(radicand, positive) or next(witnesses(positive, [-radicand]), None) is None):
            yield radicand
    # A kink inside a function, over a denominator that vanishes with it, as in sin(abs(x))/x.
    calls = sp.Tuple(*(a for atom in outermost(expr) for a in atom.args))
    for g in (atom.args[0] for atom in ordered(calls.atoms(Absolute))):
        if not all(_are_apart(f, g, variables, positive) for f in _factors_below(expr)):
            yield g


def breaks(expr: sp.Expr, variables: Symbols, positive: Facts) -> list[sp.Expr]:
    """Expressions on whose zeros an `explicit` function may jump, besides the arguments of its signums.

    >>> x = sp.Symbol("x")
    >>> breaks(sp.atan(1 / x) + 1 / (x - 1), [x], [])
    [x]
    """
    found = _suspects(standard(expr), variables, positive)
    suspects = dict.fromkeys(g.args[0] if isinstance(g, Absolute) else g for g in found)
    return [g for g in suspects if _may_vanish_on_a_surface(g, variables, positive)]
