"""The table of built-ins. Each has an example that runs and one line of help; `?name` and the manual show both."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp

from ocsym.errors import InputError
from ocsym.language.arithmetic import exponential, operate, power, product
from ocsym.language.builtins import (
    algebraic,
    arrays,
    cases,
    commands,
    differential,
    foreign,
    integrals,
    operands,
    operations,
    paper,
    solving,
)
from ocsym.language.matrices import transposed
from ocsym.language.scope import Scope
from ocsym.values import Value, sequence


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
        if not self._accepts(len(arguments)):
            raise InputError(f"wrong number of arguments ({len(arguments)}); an example is {self.example}")
        return self.function(scope, *arguments, **options)

    def _accepts(self, count: int) -> bool:
        """Whether the function's signature allows so many arguments after the scope."""
        code = self.function.__code__
        named = code.co_argcount - 1
        optional = len(self.function.__defaults__ or ())
        takes_any_more = bool(code.co_flags & inspect.CO_VARARGS)
        return count >= named - optional and (count <= named or takes_any_more)


def _elementary(name: str, function: Callable[[sp.Expr], sp.Expr], help_line: str) -> Builtin:
    """The built-in for a function of one formula."""
    return Builtin(lambda scope, x: operate(function, [x]), f"diff({name}(x), x)", help_line)


_TRIGONOMETRIC = {
    "sin": "sine",
    "cos": "cosine",
    "tan": "tangent",
    "cot": "cotangent",
    "sec": "secant",
    "csc": "cosecant",
}
_INVERSES = {"sin": sp.asin, "cos": sp.acos, "sinh": sp.asinh, "cosh": sp.acosh, "tanh": sp.atanh}
_FUNCTIONS = {
    "exp": (exponential, "The exponential function."),
    "ln": (sp.log, "The natural logarithm."),
    "log": (sp.log, "The same as ln."),
    "sqrt": (partial(power, exponent=sp.S.Half), "The square root; sqrt(-1) is the imaginary unit."),
    **{name: (getattr(sp, name), f"The {word}.") for name, word in _TRIGONOMETRIC.items()},
    **{f"{name}h": (getattr(sp, f"{name}h"), f"The hyperbolic {word}.") for name, word in _TRIGONOMETRIC.items()},
    **{f"arc{name}": (inverse, f"The inverse of {name}.") for name, inverse in _INVERSES.items()},
    "arccot": (lambda x: sp.pi / 2 - sp.atan(x), "The inverse of cot, with values between 0 and Pi."),
}
ELEMENTARY = {name: _elementary(name, *entry) for name, entry in _FUNCTIONS.items()} | {
    "arctan": Builtin(
        algebraic.arctan, "arctan(1, -1)", "The inverse of tan; arctan(y, x) is the angle of the point (x, y)."
    ),
    "abs": Builtin(algebraic.absolute, "diff(abs(x), x)", "The absolute value."),
    "signum": Builtin(algebraic.signum, "signum(-2)", "The sign: -1, 0 or 1."),
}

_STAGE_OPTIONS = ("showt", "noabn", "ncf")  # Each of the paper's three commands takes these.
_CLASS_OPTIONS = ("gauge", "mindep", "alldep", "dep", "point", "degree")  # These choose a class of symmetries.
_SAMPLE_PROBLEM = "L := u^2: phi := [u]: "
COMMANDS = {
    "PMP": Builtin(
        paper.pmp,
        "PMP(u^2, u, t, x, u, noabn)",
        "The extremals; with evalH the Hamiltonian, with evalSyst the Pontryagin system.",
        options=(*_STAGE_OPTIONS, "evalH", "evalSyst"),
    ),
    "Symmetry": Builtin(
        paper.symmetry,
        "Symmetry(u^2, u, t, x, u, gauge)",
        "The family of variational symmetries in a class; point gives all point symmetries.",
        options=(*_STAGE_OPTIONS, *_CLASS_OPTIONS),
    ),
    "Noether": Builtin(
        paper.noether,
        "Noether(u^2, u, t, x, u, [T = 2*t, X = x], H)",
        "The conservation law of a family of symmetries.",
        options=(*_STAGE_OPTIONS, "H", *_CLASS_OPTIONS),
    ),
    "Analyze": Builtin(
        commands.analyze,
        _SAMPLE_PROBLEM + "Analyze()",
        "The report on the stated problem: all its laws, and whether any are missing.",
        options=("degree", "brief", "velocities"),
    ),
    "Classify": Builtin(
        commands.classify,
        "L := u^2 - x^n: phi := [u]: Classify([n])",
        "The values of the parameters and functions, or of those in a list, at which there are more laws.",
        options=("degree",),
    ),
    "Conditions": Builtin(
        commands.principle,
        _SAMPLE_PROBLEM + "bounds := [u = -1..1]: Conditions()",
        "The maximum principle in full: the maximiser, singular arcs, transversality and sufficiency.",
        options=(),
    ),
    "Conserved": Builtin(
        commands.conserved,
        _SAMPLE_PROBLEM + "Conserved(t*psi[1] - x)",
        "Whether a formula is constant along the normal extremals: "
        "true, false with its rate of change, or undecided when it cannot tell.",
        options=(),
    ),
    "Bracket": Builtin(
        commands.bracket,
        _SAMPLE_PROBLEM + "Bracket(t*psi[1] - 2*x, H)",
        "The Poisson bracket of two formulas in the states and costates.",
        options=(),
    ),
    "Solve": Builtin(
        commands.solve,
        _SAMPLE_PROBLEM + "boundary := [x(0) = 0, x(1) = 1]: Solve()",
        "A numeric extremal of the stated problem, with the laws checked along it; with exact, a closed form.",
        options=("plot", "csv", "exact"),
    ),
}
TOOLS = {
    "diff": Builtin(operations.diff, "diff(x^3*y, x$2, y)", "A derivative, with respect to names, to x(t) or to x'."),
    "D": Builtin(
        lambda scope, function: scope.derived(function, [0]),
        "D(sin)(x), D[2](f)(x, y)",
        "The derivative of a function; D[k] is that in argument k.",
    ),
    "int": Builtin(
        integrals.evaluated_integral,
        "int(t*exp(t), t = 0..1)",
        "An integral, evaluated if it is elementary.",
    ),
    "Int": Builtin(integrals.integral, "Int(f(t), t)", "An integral, left as it is."),
    "value": Builtin(integrals.value_of, "value(Int(2*t, t))", "Evaluates each Int."),
    "subs": Builtin(
        operations.subs,
        "subs(a = b, {b = c, c = b}, a + 2*c)",
        "Substitutes in turn; the equations of one set or list, at once.",
    ),
    "eval": Builtin(
        operations.evaluate,
        "eval(x^2 + y, [x = 2, y = x])",
        "A formula at a point.",
    ),
    "evalf": Builtin(algebraic.evalf, "evalf(Pi, 20)", "A decimal approximation, to 10 digits, or to Digits."),
    "solve": Builtin(
        solving.solve,
        "solve({a + b = 5, a - b = 1}, {a, b})",
        "Solves equations for names, and warns if solutions may be missing.",
    ),
    "dsolve": Builtin(
        differential.dsolve,
        "dsolve({y'' + y = 0, y(0) = 1}, y(t))",
        "Solves differential equations, with any algebraic ones and conditions.",
    ),
    "expand": Builtin(
        algebraic.through(algebraic.multiplied_out),
        "expand((a + b)^2*sin(2*x))",
        "Multiplies out.",
    ),
    "simplify": Builtin(
        algebraic.simplify,
        "simplify(sin(x)^2 + cos(x)^2)",
        "Looks for a shorter form.",
    ),
    "factor": Builtin(algebraic.through(sp.factor), "factor(x^2 - y^2)", "Factors over the rationals."),
    "normal": Builtin(algebraic.through(sp.cancel), "normal(1/x + 1/y)", "One fraction in lowest terms."),
    "collect": Builtin(algebraic.collect, "collect(a*x + b*x + c, x)", "Collects in a name, or in a list of them."),
    "seq": Builtin(
        lambda scope, *items: sequence(items),
        "seq(x[i], i = 1..5, 2)",
        "The sequence of a formula over a list, or over a range with any step.",
        loops=True,
    ),
    "add": Builtin(
        lambda scope, *items: operate(sp.Add, items),
        "add(u[i]^2, i = 1..3)",
        "The sum of a formula over a range or a list.",
        loops=True,
    ),
    "sum": Builtin(
        lambda scope, *items: operate(sp.Add, items),
        "sum(i, i = 1..4)",
        "As add; but over a reversed range m..n, minus the sum over n + 1..m - 1.",
        loops=True,
    ),
    "mul": Builtin(
        lambda scope, *items: operate(product, items),
        "mul(x - k, k = [1, 3])",
        "The product of a formula over a range or a list.",
        loops=True,
    ),
    "map": Builtin(operands.map_over, "map(y -> y^2, [a, b])", "Applies a function to each operand."),
    "lhs": Builtin(operands.lhs, "lhs(a = b)", "The left side of an equation or range."),
    "rhs": Builtin(operands.rhs, "rhs(a = b)", "The right side of an equation or range."),
    "nops": Builtin(
        operands.nops,
        "nops([a, b, c])",
        "The number of operands.",
    ),
    "op": Builtin(
        operands.op, "op(2, [a, b, c])", "The operands, such as entries, terms, factors or arguments; or some of them."
    ),
    "max": Builtin(algebraic.extreme(1), "max(x, 0)", "The largest of some formulas or lists, written with abs."),
    "min": Builtin(algebraic.extreme(-1), "min(2, 3, 1)", "The smallest of some formulas or lists, written with abs."),
    "piecewise": Builtin(
        cases.piecewise,
        "piecewise(2 < 1, a, 2 < 3, b, c)",
        "The value after the first inequality that holds, and otherwise the last value or 0; written with signum.",
    ),
    "RootOf": Builtin(
        algebraic.root_of,
        "evalf(RootOf(_Z^3 - _Z - 1, 1))",
        "Root k of a polynomial: the real ones ascending, then the complex ones in pairs.",
    ),
    "Re": Builtin(algebraic.part(sp.re), "Re((a + sqrt(-1))^2)", "The real part."),
    "Im": Builtin(algebraic.part(sp.im), "Im((a + sqrt(-1))^2)", "The imaginary part."),
    "assume": Builtin(
        operations.assume, "assume(k < 0): simplify(abs(k))", "Fixes a sign, or defines a function by an ODE."
    ),
    "latex": Builtin(
        lambda scope, *items: commands.latex(sequence(items)), "latex(psi[1]^2/2)", "The LaTeX source of a value."
    ),
    "Vector": Builtin(
        arrays.vector, "Vector([a, b]), Vector(2, symbol = x)", "A column, as <a, b> is; <a | b> is a row."
    ),
    "Matrix": Builtin(
        arrays.matrix, "Matrix([[0, 1], [2, 3]]).<a, b>", "A matrix from its rows, or from its size and a function."
    ),
    "Determinant": Builtin(arrays.determinant, "Determinant(Matrix([[a, b], [c, d]]))", "The determinant."),
    "DiagonalMatrix": Builtin(arrays.diagonal, "DiagonalMatrix([10, 1])", "The matrix with this diagonal."),
    "IdentityMatrix": Builtin(arrays.identity, "IdentityMatrix(2)", "The unit matrix of this size."),
    "MatrixInverse": Builtin(arrays.inverse, "MatrixInverse(Matrix([[1, a], [0, 1]]))", "The inverse, as A^(-1) is."),
    "Transpose": Builtin(lambda scope, value: transposed(value), "Transpose(<a, b>).<a, b>", "The transpose."),
    "alias": Builtin(foreign.alias, "alias(q = q(t)): diff(q^2, t)", "Says that a name is a function of time."),
    "with": Builtin(lambda scope, *names: (), "with(plots)", "Does nothing, so that Maple worksheets run."),
}
_EXPORTED = {
    name: Builtin(function, f"{name}({arguments})", "A spelling that SymPy or Maple exports.")
    for name, (function, arguments) in foreign.FOREIGN.items()
}
BUILTINS = COMMANDS | TOOLS | ELEMENTARY | _EXPORTED
