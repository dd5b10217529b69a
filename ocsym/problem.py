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
from ocsym.algebra.real.contradictions import contradiction
from ocsym.algebra.real.inequalities import is_nonnegative
from ocsym.constraint import Constraint, between, vanishing
from ocsym.errors import ProblemError
from ocsym.names import Names

_MAY_HOLD_INFINITY = ("bounds", "horizon", "boundary", "constraints")


def exact(value: Any, part: str) -> sp.Expr:
    """An exact SymPy expression. Text is refused: it would have to be evaluated."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool | sp.Basic):
        value = sp.Rational(value) if isinstance(value, numbers.Rational) else sp.Float(float(value))
    if isinstance(value, sp.MatrixBase) and value.shape == (1, 1):  # As a quadratic form is.
        value = value[0]
    if not isinstance(value, sp.Expr):
        hint = "; for no bound, use sympy.oo" if part == "bounds" else ""
        hint = "; for text, use ocsym.parse" if isinstance(value, str) else hint
        raise ProblemError(f"{part} must be made of SymPy expressions or numbers{hint}", part)
    value = value.xreplace({f: sp.Rational(repr(float(f))) for f in value.atoms(sp.Float)})
    if value.has(sp.nan, sp.zoo) or (value.has(sp.oo, -sp.oo) and part not in _MAY_HOLD_INFINITY):
        raise ProblemError(f"{part} is not finite", part)
    return value.replace(sp.Abs, Absolute).replace(sp.sign, Signum) if value.has(sp.Abs, sp.sign) else value


def _expressions(values: Any, part: str) -> tuple[sp.Expr, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable | sp.MatrixBase):
        values = [values]
    return tuple(exact(v.lhs - v.rhs if isinstance(v, sp.Eq) else v, part) for v in values)


def _constraint(value: Any) -> Constraint:
    if isinstance(value, sp.Rel) and value.rel_op != "!=":
        value = Constraint(value.lhs, value.rel_op[0] + "=" if value.rel_op != "==" else "=", value.rhs)
    if not isinstance(value, Constraint):
        raise ProblemError("constraints must be a list of SymPy's inequalities and equations", "constraints")
    return value.mapped(lambda side: exact(side, "constraints"))


@dataclass(frozen=True)
class Problem:
    """The fields are the names of a problem file, and hold SymPy expressions in plain symbols.

    `boundary` lists expressions that vanish, or equations, with Function("x")(0) for the state x at time 0. `positive`
    lists the expressions assumed positive. `guess` maps states, controls and a free final time to starting values.
    `unknowns` are constants to be optimised. If it is given, a name for the final time is free only if it is listed.

    `constraints` takes inequalities and equations: in the variables, in the values at the ends and the unknowns, or
    with an Integral over the horizon. It also gets any bound that is not on a control.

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
    constraints: Sequence[Constraint] = ()
    names: Names = field(default=Names(), repr=False, compare=False)

    def __post_init__(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        self._gather_constraints()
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
        on_others = (between(z, *ends) for z, ends in self.bounds.items() if z not in self.controls and len(ends) == 2)
        constraints = dict.fromkeys([*self.constraints, *chain(*on_others)])
        put("constraints", tuple(filter(self._says_something, constraints)))
        put("bounds", {u: ends for u, ends in self.bounds.items() if u in self.controls or len(ends) != 2})
        self._check_variables()
        self._check_lengths()
        self._check_bounds()
        self._check_feasibility()
        put("ncf", self.ncf if any(self.ncf) else ())
        put("positive", tuple(dict.fromkeys([*self.positive, *(-p for p in self.parameters if p.is_negative)])))
        symbols = (*self.variables, *self.parameters, *self.constants)
        called = (call.name for call in self._data.atoms(AppliedUndef))
        put("names", replace(self.names, used=frozenset([*(s.name for s in symbols), *called])))

    def _gather_constraints(self) -> None:
        """Moves each boundary condition that is an inequality, or holds an integral, to the constraints."""

        def listed(values: Any) -> list[Any]:
            return (
                [*values] if isinstance(values, Iterable | sp.MatrixBase) and not isinstance(values, str) else [values]
            )

        def is_a_constraint(e: Any) -> bool:
            return isinstance(e, sp.Basic) and (e.has(sp.Integral) or (e.is_Relational and not isinstance(e, sp.Eq)))

        boundary = listed(self.boundary)
        moved = [e if e.is_Relational else Constraint(e, "=", sp.S.Zero) for e in boundary if is_a_constraint(e)]
        object.__setattr__(self, "boundary", [e for e in boundary if not is_a_constraint(e)])
        object.__setattr__(self, "constraints", [*map(_constraint, (*listed(self.constraints), *moved))])

    def _says_something(self, constraint: Constraint) -> bool:
        """False for a true statement about numbers. A constraint that no stage could make sense of is an error."""

        def refuse(cause: str) -> ProblemError:
            return ProblemError(f"{constraint} {cause}", "constraints")

        gap, outside, moving = constraint.gap, constraint.outside, self.variables[1:]
        if gap.is_number and not constraint.integrals:
            if not (gap.equals(0) or (not constraint.is_equality and gap.is_positive)):
                raise refuse("is false, so the problem is infeasible")
            return False
        if gap.xreplace(dict.fromkeys([*constraint.integrals, *self.end_values(gap)], sp.Dummy())).has(sp.oo, -sp.oo):
            raise refuse("is not finite")
        if any(i.limits[0][0] != self.time or [*map(len, i.limits)] != [3] for i in constraint.integrals):
            raise refuse(f"needs an integral over the horizon, as in Int(u^2, {self.time} = 0..1)")
        weights = sp.Tuple(*constraint.weights)
        if (
            weights.atoms(sp.Dummy)
            or self.end_values(weights + (constraint.integrand,))
            or constraint.integrand.has(sp.Integral)
        ):
            raise refuse("must be linear in its integrals; for anything else, make each integral a state")
        if outside.has(*self.variables) and (constraint.integrals or self.end_values(outside)):
            raise refuse("mixes present values with an integral or an end value; let an unknown stand for that")
        if not gap.has(*moving, *self.optimised) and not self.end_values(gap):
            names = ordered(gap.free_symbols - {self.time})
            hint = f"; to optimise {names[0]}, add unknowns := [{names[0]}]" if names else ""
            raise refuse(f"holds no state, control or unknown{hint}")
        if gap.has(self.time) and not gap.has(*moving):
            raise refuse("holds the time, but no state or control")
        return True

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
        if wrong := [name for name in self.unknowns or () if not name.is_Symbol or name in roles]:
            raise ProblemError(f"{wrong[0]} is no constant, so it cannot be among the unknowns", "unknowns")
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
            if len(ends) != 2 or any(end.has(*self.variables) for end in ends):
                raise ProblemError(f"the bounds of {u} must be two constants, as in {u} = -1..1", "bounds")
            if ends[0] == ends[1] or (ends[1] - ends[0]).is_extended_negative:
                raise ProblemError(f"the lower bound of {u} must be less than the upper one", "bounds")

    def _check_feasibility(self) -> None:
        """The constraints on the path must agree with each other; and at each end, with the conditions there."""
        if not self.constraints:
            return
        on_the_path = [*self.on_the_path, *(c for u, ends in self.bounds.items() for c in between(u, *ends))]
        conditions = [*map(vanishing, self.boundary), *self.overall]
        gaps = [(c, c.gap) for c in (*on_the_path, *conditions)]
        for time in (time for time in self.end_times if time.is_finite is not False):
            there = {x: sp.Function(x.name)(time) for x in self.states} | {self.time: time}
            gaps += [(c, c.gap.xreplace(there)) for c in on_the_path if not c.gap.has(*self.controls)]
        gaps += [(c, -gap) for c, gap in gaps if c.is_equality]
        every = sp.Tuple(*(gap for _, gap in gaps))
        names = {part: sp.Dummy() for part in self.end_values(every)}
        names |= {i: sp.Dummy() ** (2 if is_nonnegative(i.function) else 1) for i in every.atoms(sp.Integral)}
        if positions := contradiction(every.xreplace(names)):
            *others, last = dict.fromkeys(str(gaps[k][0]) for k in positions)
            cause = f"{', '.join(others)} and {last} contradict each other" if others else f"{last} can never hold"
            raise ProblemError(f"the problem is infeasible: {cause}", "constraints")

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """Time, states and controls."""
        return (self.time, *self.states, *self.controls)

    @cached_property
    def _data(self) -> sp.Tuple:
        """L, phi, ncf, bounds and what constrains the path, with the ODEs of the defined functions in them."""
        stated = sp.Tuple(self.L, *self.phi, *self.ncf, *chain(*self.bounds.values()))
        stated += (*(c.gap for c in self.on_the_path), *(c.integrand for c in self.constraints))
        return stated + tuple(with_definitions(f.equals, [f]) for f in definitions_in(stated))

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The other symbols of L, phi, ncf, bounds and the constraints on the path."""
        return tuple(sorted(self._data.free_symbols - set(self.variables), key=lambda s: s.name))

    @cached_property
    def functions(self) -> tuple[str, ...]:
        """The names of the arbitrary functions in the same parts."""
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

    # Constraints and unknowns

    def end_values(self, expr: sp.Basic) -> list[AppliedUndef]:
        """The variables that an expression takes at given times, such as x(0)."""
        names = {v.name for v in self.variables[1:] if v.is_Symbol}
        return [call for call in ordered(expr.atoms(AppliedUndef)) if call.name in names]

    @property
    def end_times(self) -> list[sp.Expr]:
        """The times that the conditions and the terminal cost name, and those between which they integrate."""
        conditions = sp.Tuple(*self.boundary, self.terminal, *(c.gap for c in self.constraints))
        of_integrals = (time for c in self.constraints for i in c.integrals for time in i.limits[0][1:])
        return ordered({*(call.args[0] for call in self.end_values(conditions)), *of_integrals})

    @property
    def has_inner_conditions(self) -> bool:
        """Whether more times are named than the two ends. The costates jump at the others."""
        return len({*self.end_times, *self.horizon}) > 2

    @property
    def optimised(self) -> Sequence[sp.Expr]:
        """The unknowns. If those are not stated, it is the final time, if that is a name."""
        times = self.horizon[1:] or self.end_times
        return [time for time in times if time.is_Symbol] if self.unknowns is None else self.unknowns

    @property
    def constants(self) -> list[sp.Symbol]:
        """The unknowns other than the final time."""
        return [name for name in self.unknowns or () if name not in (self.horizon[1:] or self.end_times)]

    @cached_property
    def on_the_path(self) -> tuple[Constraint, ...]:
        """The constraints that hold at every time."""
        return tuple(c for c in self.constraints if c.outside.has(*self.variables))

    @property
    def is_restricted(self) -> bool:
        """Whether a bound or a constraint limits the path."""
        return bool(self.bounds or self.on_the_path)

    @cached_property
    def overall(self) -> tuple[Constraint, ...]:
        """The constraints that hold once: on integrals, on the values at the ends, and on the unknowns."""
        return tuple(c for c in self.constraints if c not in self.on_the_path)

    @cached_property
    def multipliers(self) -> Mapping[Constraint, sp.Symbol]:
        """mu[k], a function of time, for each constraint on the path; and a constant nu[k] for each other one."""
        kinds = {"mu": self.on_the_path, "nu": self.overall}
        return {c: self.names.for_a_constraint(stem, k) for stem, kind in kinds.items() for k, c in enumerate(kind, 1)}
