"""An optimal control problem: make the integral of L(t, x, u) least, subject to x' = phi(t, x, u)."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym import limits
from ocsym.algebra.exact.functions import Absolute, Signum, definition_of, definitions_in, ordered, with_definitions
from ocsym.errors import ProblemError
from ocsym.names import Names


def exact(value: Any, part: str) -> sp.Expr:
    """An exact SymPy expression. Text is refused: it would have to be evaluated."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool | sp.Basic):
        value = sp.Rational(value) if isinstance(value, numbers.Rational) else sp.Float(float(value))
    if not isinstance(value, sp.Expr):
        hint = "; for no bound, use sympy.oo" if part == "bounds" else ""
        hint = "; for text, use ocsym.parse" if isinstance(value, str) else hint
        raise ProblemError(f"{part} must be made of SymPy expressions or numbers{hint}", part)
    value = value.xreplace({f: sp.Rational(repr(float(f))) for f in value.atoms(sp.Float)})
    if value.has(sp.nan, sp.zoo) or (value.has(sp.oo, -sp.oo) and part not in ("bounds", "horizon", "boundary")):
        raise ProblemError(f"{part} is not finite", part)
    return value.replace(sp.Abs, Absolute).replace(sp.sign, Signum) if value.has(sp.Abs, sp.sign) else value


def _expressions(values: Any, part: str) -> tuple[sp.Expr, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable | sp.MatrixBase):
        values = [values]
    return tuple(exact(v.lhs - v.rhs if isinstance(v, sp.Eq) else v, part) for v in values)


@dataclass(frozen=True)
class Problem:
    """The fields are the names of a problem file, and hold SymPy expressions in plain symbols.

    `boundary` lists expressions that vanish, or equations, with Function("x")(0) for the state x at time 0. `positive`
    lists the expressions assumed positive. `guess` maps states, controls and a free final time to starting values.
    If `unknowns` is given, a name for the final time is free only if it is listed there.

    `names` is how ocsym spells the problem and its results. It is not for users to set, and is not kept stable.
    """

    L: sp.Expr
    phi: Sequence[sp.Expr]
    states: Sequence[sp.Symbol]
    controls: Sequence[sp.Symbol]
    _: KW_ONLY
    time: sp.Symbol = sp.Symbol("t")
    ncf: Sequence[sp.Expr] = ()
    bounds: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict, hash=False)
    maximize: bool = False
    boundary: Sequence[sp.Expr] = ()
    terminal: sp.Expr = sp.S.Zero
    horizon: Sequence[sp.Expr] = ()
    positive: Sequence[sp.Expr] = ()
    guess: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict, hash=False)
    unknowns: Sequence[sp.Expr] | None = None
    names: Names = field(default=Names(), repr=False, compare=False)

    def __post_init__(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        for name in ("L", "terminal", "time"):
            put(name, exact(getattr(self, name), name))
        for name in ("phi", "states", "controls", "ncf", "boundary", "horizon", "positive"):
            put(name, _expressions(getattr(self, name), name))
        for name, read in (("bounds", _expressions), ("guess", exact)):
            if not isinstance(given := getattr(self, name), Mapping):
                raise ProblemError(f"{name} must be a mapping from symbols", name)
            put(name, {key: read(value, name) for key, value in given.items()})
        if self.unknowns is not None:
            put("unknowns", _expressions(self.unknowns, "unknowns"))
        self._check_variables()
        self._check_lengths()
        self._check_bounds()
        put("ncf", self.ncf if any(self.ncf) else ())
        put("positive", tuple(dict.fromkeys([*self.positive, *(-p for p in self.parameters if p.is_negative)])))
        symbols = (*self.variables, *self.parameters)
        called = (call.name for call in self._data.atoms(AppliedUndef))
        put("names", replace(self.names, used=frozenset([*(s.name for s in symbols), *called])))

    def _check_variables(self) -> None:
        roles: dict[sp.Expr, str] = {}
        for part, role in (("time", "the time"), ("states", "a state"), ("controls", "a control")):
            for v in [self.time] if part == "time" else getattr(self, part):
                if not v.is_Symbol:
                    raise ProblemError(f"{role} must be a name, not {v}", part)
                if v in roles:
                    cause = "is listed twice" if roles[v] == role else f"is both {roles[v]} and {role}"
                    raise ProblemError(f"{v} {cause}; take it out of {part}, or rename one of them", part)
                roles[v] = role
        names = {v.name: v for v in roles}
        for part in ("L", "phi"):
            expr = sp.Tuple(getattr(self, part))
            for call in ordered(expr.atoms(AppliedUndef)):
                if (name := call.func.__name__) in names:
                    role = roles[names[name]]
                    raise ProblemError(
                        f"{name} is {role}, but is called as a function; to multiply, write {name}*(...)", part
                    )
            for symbol in ordered(expr.free_symbols):
                if names.get(symbol.name, symbol) != symbol:
                    raise ProblemError(
                        f"two different symbols are named {symbol}; give them the same assumptions", part
                    )

    def _check_lengths(self) -> None:
        n = len(self.states)
        if not n or max(n, len(self.controls)) > limits.STATES:
            raise ProblemError(f"a problem has 1 to {limits.STATES} states, and at most as many controls", "phi")
        for part, entries in (("phi", self.phi), ("ncf", self.ncf or self.phi)):
            if len(entries) != n:
                states = ", ".join(map(str, self.states))
                raise ProblemError(
                    f"{part} has length {len(entries)}, but needs one entry for each state: {states}", part
                )
        if len(self.horizon) not in (0, 2):
            raise ProblemError("horizon needs a first and a last time", "horizon")

    def _check_bounds(self) -> None:
        for u, ends in self.bounds.items():
            if u not in self.controls:
                raise ProblemError(f"{u} is not a control, and only controls can have bounds", "bounds")
            if len(ends) != 2 or any(end.has(*self.variables) for end in ends):
                raise ProblemError(f"the bounds of {u} must be two constants, as in {u} = -1..1", "bounds")
            if ends[0] == ends[1] or (ends[1] - ends[0]).is_extended_negative:
                raise ProblemError(f"the lower bound of {u} must be less than the upper one", "bounds")

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """Time, states and controls."""
        return (self.time, *self.states, *self.controls)

    @cached_property
    def _data(self) -> sp.Tuple:
        """L, phi, ncf and bounds, with the ODEs of the functions in them that are defined so."""
        stated = sp.Tuple(self.L, *self.phi, *self.ncf, *chain(*self.bounds.values()))
        return stated + tuple(with_definitions(f.equals, [f]) for f in definitions_in(stated))

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The other symbols of L, phi, ncf and bounds."""
        return tuple(sorted(self._data.free_symbols - set(self.variables), key=lambda s: s.name))

    @cached_property
    def functions(self) -> tuple[str, ...]:
        """The names of the arbitrary functions in L, phi, ncf and bounds."""
        calls = self._data.atoms(AppliedUndef)
        return tuple(sorted({call.func.__name__ for call in calls if not definition_of(call)}))

    @cached_property
    def costates(self) -> tuple[sp.Symbol, ...]:
        """psi[1] to psi[n], under another name if the problem uses psi itself."""
        return tuple(self.names.indexed("psi", i) for i in range(1, len(self.states) + 1))

    @property
    def cost(self) -> sp.Expr:
        """The Lagrangian to be made least."""
        return -self.L if self.maximize else self.L
