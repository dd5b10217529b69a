"""The table of built-ins. Each has an example that runs and one line of help; `?name` and the manual show both."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp

from ocsym import limits
from ocsym.algebra.functions import ROOT, Absolute, RootOf, Signum, as_partial
from ocsym.algebra.signs import Witness, witnesses
from ocsym.errors import InputError
from ocsym.language import algebraic, commands, solving
from ocsym.language.arithmetic import angle, describe, expandable, exponential, operate, power, product, scalar, whole
from ocsym.language.laws import is_law, law
from ocsym.language.scope import Scope
from ocsym.values import List, Relation, Set, Value, entries, is_relation, mapped, members, sequence


@dataclass(frozen=True)
class Builtin:
    """`function` takes the scope, then the arguments. If it `loops`, they are the values of a formula over a range.

    A command has `options`, which are known by their spelling and passed by keyword.
    """

    function: Callable[..., Value]
    example: str
    help: str
    loops: bool = False
    options: tuple[str, ...] | None = None

    def __call__(self, scope: Scope, *arguments: Value, **options: Value) -> Value:
        code = self.function.__code__
        most = code.co_argcount - 1
        if len(arguments) < most - len(self.function.__defaults__ or ()) or (
            len(arguments) > most and not code.co_flags & inspect.CO_VARARGS
        ):
            raise InputError(f"wrong number of arguments ({len(arguments)}); an example is {self.example}")
        return self.function(scope, *arguments, **options)


def _rules(equations: Value) -> dict[sp.Expr, Value]:
    if wrong := [e for e in entries(equations) if not is_relation(e)]:
        raise InputError(f"a substitution is an equation such as x = 1, not {describe(wrong[0])}")
    return {scalar(e.lhs): e.rhs for e in reversed(entries(equations))}


def _subs(scope: Scope, first: Value, *rest: Value) -> Value:
    *steps, value = first, *rest
    for step in steps:
        value = scope.substituted(value, _rules(step))
    return value


def _diff(scope: Scope, value: Value, first: Value, *rest: Value) -> Value:
    variables = [scalar(v) for own in (first, *rest) for v in entries(angle(own))]
    if len(variables) > limits.ORDER:
        raise InputError(f"the order of a derivative is above the limit of {limits.ORDER}")
    if wrong := [
        v for v in variables if not v.is_Symbol and not isinstance(v, sp.Derivative | sp.core.function.AppliedUndef)
    ]:
        raise InputError(
            f"cannot differentiate with respect to {describe(wrong[0])}: it is no name, or its name has a value"
        )
    return mapped(lambda e: scope.total_derivative(e, variables), value)


def _operands(value: Value) -> tuple[Value, ...]:
    if isinstance(value, Relation):
        return value.lhs, value.rhs
    if not isinstance(value, sp.Expr):
        return entries(value)
    if isinstance(value, sp.Integral | sp.Derivative | sp.Subs):
        return form[2] if (form := as_partial(value)) else (value.args[0],)
    return value.args or (value,)


def _op(scope: Scope, first: Value, value: Value = None) -> Value:
    return sequence(_operands(first)) if value is None else scope.index(_operands(value), first)


def _map(scope: Scope, function: Value, value: Value, *rest: Value) -> Value:
    def apply(item: Value) -> Value:
        return scope.call(function, [item, *rest])

    if isinstance(value, List | Set):
        return type(value)(members(sequence(map(apply, value.items))))
    if isinstance(value, Relation):
        return Relation(apply(value.lhs), apply(value.rhs), value.op)
    if isinstance(value, sp.Add | sp.Mul):
        return operate(sp.Add if value.is_Add else product, [apply(a) for a in value.args])
    return apply(value)


def _sides(value: Value) -> Relation:
    if not isinstance(value, Relation):
        raise InputError(f"expected an equation or a range, but got {describe(value)}")
    return value


def _collect(scope: Scope, value: Value, names: Value) -> Value:
    return mapped(lambda e: sp.collect(sp.expand(expandable(e)), [scalar(v) for v in entries(angle(names))]), value)


def _simplify(scope: Scope, value: Value, *hints: Value) -> Value:
    """Maple's hints, such as trig, change nothing."""
    if wrong := [hint for hint in hints if not isinstance(hint, sp.Symbol)]:
        raise InputError(f"simplify takes no {describe(wrong[0])}; use assume or subs")
    return algebraic.through(lambda e: sp.simplify(expandable(e), doit=False))(scope, value)


def _arctan(scope: Scope, y: Value, x: Value = None) -> Value:
    return (
        operate(sp.atan, [y])
        if x is None
        else operate(
            lambda b, a: sp.atan2(b, a) if a.is_number and b.is_number else 2 * sp.atan(b / (sp.sqrt(a**2 + b**2) + a)),
            [y, x],
        )
    )


def _value(scope: Scope, value: Value) -> Value:
    result = algebraic.evaluate_integrals(scope, value)
    return law(result.lhs, scope.time) if is_law(result) else result


def _evalf(scope: Scope, value: Value, digits: Value = None) -> Value:
    digits = scope.values.get("Digits", sp.Integer(10)) if digits is None else digits
    if not 1 <= (n := whole(digits, "the number of digits")) <= limits.EXPONENT:
        raise InputError(f"the number of digits must be from 1 to {limits.EXPONENT}")

    def number(e: sp.Expr) -> sp.Expr:
        roots = {r: Witness(0)(r) for r in e.atoms(RootOf) if not r.free_symbols}
        return e.xreplace({r: sp.Float(z.real) + sp.I * sp.Float(z.imag) for r, z in roots.items()}).evalf(
            min(n, 14) if roots else n
        )

    return mapped(number, value)


def _root_of(scope: Scope, polynomial: Value, index: Value) -> Value:
    own = expandable(scalar(polynomial))
    if not own.is_polynomial(ROOT) or not 1 <= whole(index, "the index") <= sp.degree(own, ROOT):
        raise InputError("RootOf takes a polynomial in _Z, and an index from 1 to its degree")
    return RootOf(own, index)


def _part(which: sp.FunctionClass) -> Callable[[Scope, Value], Value]:
    return lambda scope, z: which(z, evaluate=False) if isinstance(z, RootOf) else algebraic.through(which)(scope, z)


def _assume(scope: Scope, first: Value, *rest: Value) -> Value:
    facts = [first, *rest]
    if len(rest) == 1 and str(rest[0]) in ("positive", "negative", "real"):
        facts = [Relation(first, sp.S.Zero, ">" if str(rest[0]) == "positive" else "<")] * (str(rest[0]) != "real")
    positive = []
    for fact in facts:
        if not isinstance(fact, Relation) or fact.op not in ("<", "<=", ">", ">="):
            raise InputError(f"assume takes inequalities such as k < 0, not {describe(fact)}")
        gap = (scalar(fact.lhs) - scalar(fact.rhs)) * (1 if ">" in fact.op else -1)
        if gap.is_number and not gap.is_nonnegative:
            raise InputError(f"this assumption is false: {describe(fact)}")
        positive += [gap.primitive()[1]] * (not gap.is_number)
    positive = [*dict.fromkeys([*(e for e in scope.positive if -e not in positive), *positive])]
    if next(witnesses(positive), None) is None:
        raise InputError(
            "no values were found that meet all the assumptions; take one back with its opposite, or restart"
        )
    scope.positive = positive
    return ()


def _elementary(name: str, function: Callable[[sp.Expr], sp.Expr], words: str) -> Builtin:
    return Builtin(lambda scope, x: operate(function, [x]), f"diff({name}(x), x)", words)


def _extreme(sign: int) -> Callable[..., Value]:
    return lambda scope, a, b: operate(lambda x, y: (x + y + sign * Absolute(x - y)) / 2, [a, b])


_ANGLES = {"sin": "sine", "cos": "cosine", "tan": "tangent", "cot": "cotangent", "sec": "secant", "csc": "cosecant"}
_FUNCTIONS = {
    "exp": (exponential, "The exponential function."),
    "ln": (sp.log, "The natural logarithm."),
    "log": (sp.log, "The same as ln."),
    "sqrt": (partial(power, exponent=sp.S.Half), "The square root; sqrt(-1) is the imaginary unit."),
    "abs": (Absolute, "The absolute value of a real number."),
    "signum": (Signum, "The sign of a real number."),
    **{f: (getattr(sp, f), f"The {words}.") for f, words in _ANGLES.items()},
    **{f + "h": (getattr(sp, f + "h"), f"The hyperbolic {words}.") for f, words in _ANGLES.items()},
    **{
        f"arc{f}": (getattr(sp, "a" + f), f"The inverse of {f}.") for f in ("sin", "cos", "cot", "sinh", "cosh", "tanh")
    },
}
ELEMENTARY = {name: _elementary(name, *entry) for name, entry in _FUNCTIONS.items()}
ELEMENTARY["arctan"] = Builtin(
    _arctan, "arctan(1, -1)", "The inverse of tan; arctan(y, x) is the angle of the point (x, y)."
)
_STAGE, _CLASS = ("showt", "noabn", "ncf"), ("gauge", "mindep", "alldep", "dep", "point", "degree")
_STATED = "L := u^2: phi := [u]: "
COMMANDS = {
    "PMP": Builtin(
        commands.pmp,
        "PMP(u^2, u, t, x, u, noabn)",
        "The extremals; with evalH the Hamiltonian, with evalSyst the Pontryagin system.",
        options=(*_STAGE, "evalH", "evalSyst"),
    ),
    "Symmetry": Builtin(
        commands.symmetry,
        "Symmetry(u^2, u, t, x, u, gauge)",
        "The family of variational symmetries in a class; point gives all point symmetries.",
        options=(*_STAGE, *_CLASS),
    ),
    "Noether": Builtin(
        commands.noether,
        "Noether(u^2, u, t, x, u, [T = 2*t, X = x], H)",
        "The conservation law of a family of symmetries.",
        options=(*_STAGE, "H", *_CLASS),
    ),
    "Analyze": Builtin(
        commands.analyze,
        _STATED + "Analyze()",
        "The report on the stated problem: all its laws, and whether any are missing.",
        options=("degree",),
    ),
    "Conserved": Builtin(
        commands.conserved,
        _STATED + "Conserved(t*psi[1] - x)",
        "Whether a formula is constant along the normal extremals; if not, its rate of change.",
        options=(),
    ),
    "Bracket": Builtin(
        commands.bracket,
        _STATED + "Bracket(t*psi[1] - 2*x, H)",
        "The Poisson bracket of two formulas in the states and costates.",
        options=(),
    ),
    "Solve": Builtin(
        commands.solve,
        _STATED + "boundary := [x(0) = 0, x(1) = 1]: Solve()",
        "A numeric extremal of the stated problem, with the laws checked along it.",
        options=("plot", "csv"),
    ),
}
TOOLS = {
    "diff": Builtin(_diff, "diff(x^3*y, x$2, y)", "A derivative, with respect to names, to x(t) or to x'."),
    "D": Builtin(
        lambda scope, f: scope.derived(f, [0]),
        "D(sin)(x), D[2](f)(x, y)",
        "The derivative of a function; D[k] is that in argument k.",
    ),
    "int": Builtin(
        lambda scope, f, over: _value(scope, algebraic.integral(scope, f, over)),
        "int(t*exp(t), t = 0..1)",
        "An integral, evaluated if it is elementary.",
    ),
    "Int": Builtin(algebraic.integral, "Int(f(t), t)", "An integral, left as it is."),
    "value": Builtin(_value, "value(Int(2*t, t))", "Evaluates each Int."),
    "subs": Builtin(
        _subs, "subs(a = b, {b = c, c = b}, a + 2*c)", "Substitutes in turn; the equations of one set or list, at once."
    ),
    "eval": Builtin(
        lambda scope, e, at=(): scope.substituted(scope.evaluated(e), _rules(at)),
        "eval(x^2 + y, [x = 2, y = x])",
        "A formula at a point.",
    ),
    "evalf": Builtin(_evalf, "evalf(Pi, 20)", "A decimal approximation, to 10 digits, or to Digits."),
    "solve": Builtin(solving.solve, "solve({a + b = 5, a - b = 1}, {a, b})", "Solves equations for names."),
    "dsolve": Builtin(
        solving.dsolve,
        "dsolve({y'' + y = 0, y(0) = 1}, y(t))",
        "Solves differential equations, with any algebraic ones and conditions.",
    ),
    "expand": Builtin(
        algebraic.through(lambda e: sp.expand(sp.expand_trig(expandable(e)))),
        "expand((a + b)^2*sin(2*x))",
        "Multiplies out.",
    ),
    "simplify": Builtin(
        _simplify,
        "simplify(sin(x)^2 + cos(x)^2)",
        "Looks for a shorter form.",
    ),
    "factor": Builtin(
        algebraic.through(lambda e: sp.factor(expandable(e))), "factor(x^2 - y^2)", "Factors over the rationals."
    ),
    "normal": Builtin(
        algebraic.through(lambda e: sp.cancel(expandable(e))), "normal(1/x + 1/y)", "One fraction in lowest terms."
    ),
    "collect": Builtin(_collect, "collect(a*x + b*x + c, x)", "Collects in a name, or in a list of them."),
    "seq": Builtin(
        lambda scope, *items: sequence(items),
        "seq(x[i], i = 1..3)",
        "The sequence of a formula over a range or a list.",
        loops=True,
    ),
    "add": Builtin(
        lambda scope, *items: operate(sp.Add, items),
        "add(u[i]^2, i = 1..3)",
        "The sum of a formula over a range or a list.",
        loops=True,
    ),
    "sum": Builtin(lambda scope, *items: operate(sp.Add, items), "sum(i, i = 1..4)", "The same as add.", loops=True),
    "mul": Builtin(
        lambda scope, *items: operate(product, items),
        "mul(x - k, k = [1, 3])",
        "The product of a formula over a range or a list.",
        loops=True,
    ),
    "map": Builtin(_map, "map(y -> y^2, [a, b])", "Applies a function to each entry."),
    "lhs": Builtin(lambda scope, e: _sides(e).lhs, "lhs(a = b)", "The left side of an equation or range."),
    "rhs": Builtin(lambda scope, e: _sides(e).rhs, "rhs(a = b)", "The right side of an equation or range."),
    "nops": Builtin(
        lambda scope, e: sp.Integer(len(_operands(e))), "nops([a, b, c])", "The number of entries, terms or factors."
    ),
    "op": Builtin(_op, "op(2, [a, b, c])", "The entries, terms or factors; or one of them."),
    "max": Builtin(_extreme(1), "max(x, 0)", "The larger of two formulas, written with abs."),
    "min": Builtin(_extreme(-1), "min(2, 3)", "The smaller of two formulas, written with abs."),
    "RootOf": Builtin(
        _root_of,
        "evalf(RootOf(_Z^3 - _Z - 1, 1))",
        "Root k of a polynomial: the real ones ascending, then the complex ones in pairs.",
    ),
    "Re": Builtin(_part(sp.re), "Re((a + sqrt(-1))^2)", "The real part."),
    "Im": Builtin(_part(sp.im), "Im((a + sqrt(-1))^2)", "The imaginary part."),
    "assume": Builtin(_assume, "assume(k < 0): simplify(abs(k))", "Fixes the sign of a name or a formula."),
    "latex": Builtin(
        lambda scope, *items: commands.latex(sequence(items)), "latex(psi[1]^2/2)", "The LaTeX source of a value."
    ),
    "with": Builtin(lambda scope, *names: (), "with(plots)", "Does nothing, so that Maple worksheets run."),
}
BUILTINS = COMMANDS | TOOLS | ELEMENTARY
