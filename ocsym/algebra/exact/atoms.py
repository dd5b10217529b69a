"""Atoms: the parts of an expression that are not rational in its symbols, each in one standard form."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

import sympy as sp

from ocsym.algebra.exact.functions import Absolute, Angle, RootOf, Signum, as_partial, definition_of, ordered, partial
from ocsym.errors import InputError

_REWRITES: dict[sp.FunctionClass, Callable[..., sp.Expr]] = {
    sp.tan: lambda a: sp.sin(a) / sp.cos(a),
    sp.cot: lambda a: sp.cos(a) / sp.sin(a),
    sp.sec: lambda a: 1 / sp.cos(a),
    sp.csc: lambda a: 1 / sp.sin(a),
    sp.tanh: lambda a: sp.sinh(a) / sp.cosh(a),
    sp.coth: lambda a: sp.cosh(a) / sp.sinh(a),
    sp.sech: lambda a: 1 / sp.cosh(a),
    sp.csch: lambda a: 1 / sp.sinh(a),
    sp.acos: lambda a: sp.pi / 2 - sp.asin(a),
    sp.acot: lambda a: sp.atan(1 / a),  # SymPy's, which jumps at 0. The language's arccot is Maple's.
    Angle: lambda y, x: 2 * sp.atan(y / (sp.sqrt(x**2 + y**2) + x)),
    sp.atan2: Angle,
    sp.asinh: lambda a: sp.log(a + sp.sqrt(a**2 + 1)),
    sp.acosh: lambda a: sp.log(a + sp.sqrt(a**2 - 1)),
    sp.atanh: lambda a: (sp.log(1 + a) - sp.log(1 - a)) / 2,
    sp.Abs: Absolute,
    sp.sign: Signum,
}
TRIGONOMETRIC, HYPERBOLIC = (sp.sin, sp.cos), (sp.sinh, sp.cosh)
_DIRAC = sp.Function("Dirac")
ROUGH = (Absolute, Signum, _DIRAC)
_KEPT = (sp.exp, sp.log, sp.atan, sp.asin, *TRIGONOMETRIC, *HYPERBOLIC, *ROUGH)
FUNCTIONS = (*_KEPT, *_REWRITES)
_SLOPES = {sp.sin: sp.cos, sp.cos: lambda a: -sp.sin(a), sp.sinh: sp.cosh, sp.cosh: sp.sinh}
# The derivatives of an arbitrary function that a field holds, by its number of arguments. Each order costs generators.
_ORDERS, _LOWEST_ORDER = {1: 8, 2: 4, 3: 3}, 2
_HIGHEST_MULTIPLE = 12  # Of an inverse angle that is multiplied out. A higher one leaves the count undecided.


@lru_cache(maxsize=20_000)
def standard(expr: sp.Expr) -> sp.Expr:
    """The same function, written with few kinds of atom."""
    if expr.is_Atom or isinstance(expr, RootOf):
        return expr
    if form := as_partial(expr):
        if (definition := definition_of(expr)) and len(form.slots) >= definition.order:
            return standard(definition.derivative(len(form.slots)).subs(definition.variable, form.arguments[0]))
        return partial(form.function, form.slots, [standard(a) for a in form.arguments])
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.func in FUNCTIONS or _is_part(expr)):
        raise InputError(f"{expr.func.__name__} is not a function that symmetries can be computed with")
    args = tuple(standard(a) for a in expr.args)
    if expr.func in _REWRITES:
        return standard(_REWRITES[expr.func](*args))
    if is_power(expr) and args[0].is_Add and args[0].is_number and (2 * args[1]).is_Integer:
        return _nested_root(args[0]) ** (2 * args[1])
    has_a_radicand = (expr.is_Pow and not args[1].is_Integer) or isinstance(expr, sp.log)
    if has_a_radicand and (apart := _with_exponentials_outside(expr.func, *args)) is not None:
        return apart
    if expr.func in TRIGONOMETRIC + HYPERBOLIC and (added := _without_inverses(expr.func, args[0])) is not None:
        return standard(added)
    return expr if args == expr.args else expr.func(*args)


def _nested_root(number: sp.Expr) -> sp.Expr:
    """The square root of a sum of numbers, without nesting if that can be.

    SymPy writes sin(Pi/8) and cos(Pi/8) as the roots of a - b and a + b, with a fraction a, and so hides that their
    ratio is simpler. The first is then written by the second. A root with a whole a, such as a frequency, stays.

    >>> _nested_root(sp.sin(sp.pi / 8) ** 2) / sp.cos(sp.pi / 8)
    -1 + sqrt(2)
    """
    root, (a, minus_b) = sp.sqrtdenest(sp.sqrt(number)), number.as_coeff_Add()
    is_nested = any(power.base.is_Add for power in root.atoms(sp.Pow))
    if is_nested and not a.is_Integer and minus_b.is_negative and (minus_b**2).is_Rational and number.is_positive:
        norm = a**2 - minus_b**2  # It is (a - b)*(a + b).
        return sp.expand(number / sp.sqrt(norm)) * sp.sqrt(a - minus_b)
    return root


def _with_exponentials_outside(
    function: sp.FunctionClass, inner: sp.Expr, exponent: sp.Expr = sp.S.One
) -> sp.Expr | None:
    """A power or a logarithm, if exponentials or other powers can be taken out from under it."""
    if inner.is_Add and all(any(map(_is_exponential, sp.Mul.make_args(term))) for term in inner.args):
        inner = sp.factor_terms(sp.expand_power_exp(inner))
    powers = [factor for factor in sp.Mul.make_args(inner) if isinstance(factor, sp.exp) or is_power(factor)]
    if not powers:
        return None
    rest, pairs = inner / sp.Mul(*powers), [power.as_base_exp() for power in powers]
    if function is sp.log:
        return sp.log(rest) + sum(e * sp.log(base) for base, e in pairs)
    return rest**exponent * sp.Mul(*(base ** (e * exponent) for base, e in pairs))


def _added(wave: sp.FunctionClass, angle: sp.Expr, sine: sp.Expr, cosine: sp.Expr) -> sp.Expr:
    """The sine or cosine of a sum of two angles, from the sine and the cosine of the second angle."""
    return wave(angle) * cosine + _SLOPES[wave](angle) * sine


def _without_inverses(wave: sp.FunctionClass, angle: sp.Expr) -> sp.Expr | None:
    """The wave multiplied out, if its angle has a term such as 2*arctan(x), whose sine is algebraic."""
    inverses = (sp.atan, sp.asin) if wave in TRIGONOMETRIC else (sp.log,)
    if not angle.has(*inverses):
        return None
    angle = sp.expand_mul(angle)
    for term in sp.Add.make_args(angle):
        multiple, unit = term.as_coeff_Mul()
        if not isinstance(unit, inverses):
            continue
        if isinstance(unit, sp.log):
            power = unit.args[0] ** multiple
            return _added(wave, angle - term, (power - 1 / power) / 2, (power + 1 / power) / 2)
        if multiple.is_Integer and abs(multiple) <= _HIGHEST_MULTIPLE:
            return _added(wave, angle - term, sp.expand_trig(sp.sin(term)), sp.expand_trig(sp.cos(term)))
    return None


@lru_cache(maxsize=20_000)
def without_phases(expr: sp.Expr) -> sp.Expr:
    """A standard expression, with each rational multiple of Pi taken out of its angle.

    >>> without_phases(sp.sin(sp.Symbol("t") + sp.pi / 6))
    sqrt(3)*sin(t)/2 + cos(t)/2
    """

    def multiplied_out(wave: sp.Expr) -> sp.Expr:
        angle = sp.expand_mul(wave.args[0])
        phase = sp.Add(*(term for term in sp.Add.make_args(angle) if (term / sp.pi).is_Rational))
        if phase in (0, angle):
            return wave
        return _added(wave.func, angle - phase, sp.sin(phase), sp.cos(phase))

    return standard(expr.replace(lambda e: isinstance(e, TRIGONOMETRIC) and e.has(sp.pi), multiplied_out))


def _is_exponential(expr: sp.Expr) -> bool:
    return isinstance(expr, sp.exp) or bool(expr.is_Pow and not expr.exp.is_Rational)


def _is_part(expr: sp.Expr) -> bool:
    """Whether it is the real or the imaginary part of a RootOf."""
    return isinstance(expr, sp.re | sp.im) and isinstance(expr.args[0], RootOf)


def is_power(expr: sp.Expr) -> bool:
    """Whether the exponent is not a whole number."""
    return bool(expr.is_Pow and not expr.exp.is_Integer)


def denominators(expr: sp.Basic) -> list[sp.Expr]:
    """The bases of the negative powers anywhere in an expression."""
    return [*dict.fromkeys(power.base for power in ordered(expr.atoms(sp.Pow)) if power.exp.is_negative)]


def is_rational(expr: sp.Expr) -> bool:
    """Whether the outermost operation is one of a field."""
    return bool(expr.is_Add or expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp.is_Integer))


def arguments(atom: sp.Expr) -> tuple[sp.Expr, ...]:
    """What the atom is a function of. A power b^e is exp(e*ln(b)), with a radical for the rational part of e."""
    if atom is sp.E:
        return (sp.S.One,)
    if atom is sp.I:
        return (sp.S.NegativeOne,)
    if atom.is_Pow:
        return (atom.base,) if atom.exp.is_Rational else (atom.base, atom.exp, sp.log(atom.base))
    if isinstance(atom, RootOf):
        return tuple(standard(c) for c in atom.coefficients())
    if _is_part(atom):
        polynomial, index = atom.args[0].args
        return atom.args[0], RootOf(polynomial, index + 1)
    return form.arguments if (form := as_partial(atom)) else atom.args


def slopes(atom: sp.Expr) -> list[sp.Expr]:
    """The derivatives, in each argument, of an atom that is a generator by itself.

    Nothing is known of abs(g) but that its derivative is abs(g)/g, and nothing at all of signum(g). What follows
    from so little is true on both sides of the kink or the jump, and across it.
    """
    if form := as_partial(atom):
        higher = (partial(form.function, (*form.slots, i), form.arguments) for i in range(len(form.arguments)))
        return [*map(standard, higher)] if definition_of(atom) else [*higher]
    if isinstance(atom, Absolute):
        return [atom / atom.args[0]]
    return [_DIRAC(*atom.args) if isinstance(atom, Signum) else atom.fdiff()]


def is_opaque(atom: sp.Expr) -> bool:
    """Whether nothing is known of the atom but its derivative."""
    return isinstance(atom, (sp.atan, sp.asin, *ROUGH)) or as_partial(atom) is not None


def outermost(expr: sp.Expr) -> Iterator[sp.Expr]:
    """The symbols and atoms of which a standard expression is a rational function."""
    if is_rational(expr):
        for a in expr.args:
            yield from outermost(a)
    else:
        yield expr


def collect(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The outermost symbols and atoms, with those of their derivatives; of an arbitrary function, the first few."""
    found = dict.fromkeys(atom for e in expressions for atom in outermost(e))
    pending = deque(found)
    while pending:
        atom = pending.popleft()
        form = as_partial(atom)
        if is_opaque(atom) and not (form and len(form.slots) >= _ORDERS.get(len(form.arguments), _LOWEST_ORDER)):
            new = dict.fromkeys(a for slope in slopes(atom) for a in outermost(slope) if a not in found)
            found |= new
            pending += new
    return list(found)


def is_affine(expr: sp.Expr, *variables: sp.Expr) -> bool:
    """Whether it is so by its form. Its slopes cannot tell, since they do not show a step such as signum(u)."""
    return bool(expr.is_polynomial(*variables)) and not any(expr.diff(v).has(*variables) for v in variables)


def is_trigonometric(expr: sp.Expr, u: sp.Symbol) -> bool:
    """Whether it is a polynomial in sines and cosines of angles that are affine in u, and so is smooth in u."""
    waves = {w: sp.Dummy() for w in expr.atoms(sp.sin, sp.cos) if w.has(u) and is_affine(w.args[0], u)}
    plain = expr.xreplace(waves)
    return not plain.has(u) and (not waves or bool(plain.is_polynomial(*waves.values())))
