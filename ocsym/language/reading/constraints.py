"""From the entries of `bounds`, `constraints` and `boundary` to what each of them says, wherever it was written."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from ocsym.algebra.exact.atoms import is_affine
from ocsym.algebra.exact.functions import Absolute, ordered
from ocsym.algebra.real.inequalities import is_nonnegative, is_positive
from ocsym.constraint import Constraint, between
from ocsym.errors import ProblemError
from ocsym.language.arithmetic import describe
from ocsym.language.reading.jets import Jets
from ocsym.language.reading.parts import as_formula, as_range, misplaced
from ocsym.language.scope import Scope
from ocsym.values import Relation, Value, entries, is_relation

PARTS_WITH_CONSTRAINTS = ("boundary", "bounds", "constraints")
_SIGNS = {"=": "=", "<=": "<=", "<": "<=", ">=": ">=", ">": ">="}  # A strict inequality is read as a weak one.


@dataclass
class Restrictions:
    """The constant `bounds` of the controls, the equations of the `boundary`, and all other `constraints`."""

    bounds: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict)
    boundary: list[sp.Expr] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)


def restrictions(
    parts: Mapping[str, Value], jets: Jets, controls: Sequence[sp.Symbol], unknowns: Sequence[sp.Expr], scope: Scope
) -> Restrictions:
    """What the entries say, sorted by kind. Several bounds on one control all hold.

    A bound that holds one of the `unknowns` is no constant, and so counts as a constraint.
    """
    found, variables = Restrictions(), [jets.time, *jets.symbols.values()]
    for part in PARTS_WITH_CONSTRAINTS:
        for constraint in (
            c for entry in entries(parts.get(part, ())) for c in _read(entry, part, jets, unknowns, scope)
        ):
            gap = constraint.gap
            is_about_the_ends = part == "boundary" or (_end_values(gap, jets) and not gap.has(*variables))
            if constraint.is_equality and is_about_the_ends and not constraint.integrals:
                found.boundary.append(gap)
            elif part == "boundary" and constraint.outside.has(*variables):
                raise ProblemError(f"{constraint} names no end; write it as x(1) <= 2, or move it to constraints", part)
            elif bound := _as_a_bound(constraint, controls, [*variables, *unknowns], jets):
                u, low, high = bound
                old_low, old_high = found.bounds.get(u, (-sp.oo, sp.oo))
                found.bounds[u] = _tighter(old_low, low, -sp.oo, scope), _tighter(old_high, high, sp.oo, scope)
            else:
                found.constraints.append(constraint)
    return found


def _end_values(expr: sp.Expr, jets: Jets) -> list[AppliedUndef]:
    names = {symbol.name for symbol in jets.symbols.values()}
    return [call for call in ordered(expr.atoms(AppliedUndef)) if call.name in names]


def _read(entry: Value, part: str, jets: Jets, unknowns: Sequence[sp.Expr], scope: Scope) -> Iterator[Constraint]:
    """The constraints of one entry. A range gives two, and so does a bound on abs(g), which is then smooth."""

    def formula(value: Value) -> sp.Expr:
        """An integral of given functions is a number, and is evaluated."""
        expr = jets.bare(as_formula(part, value), part)
        given = (i for i in ordered(expr.atoms(sp.Integral)) if not i.function.has(*jets.symbols.values()))
        return expr.xreplace({i: scope.call(sp.Symbol("value"), [i]) for i in given})

    if not isinstance(entry, Relation) or entry.op not in _SIGNS:
        raise misplaced(part, entry)
    lhs = formula(entry.lhs)
    if is_relation(entry) and is_relation(entry.rhs, ".."):
        low, high = map(formula, as_range(part, entry.rhs))
        if low == sp.oo or high == -sp.oo or (high - low).is_extended_negative:
            raise ProblemError(f"the lower bound of {describe(lhs)} must be less than the upper one", part)
        yield from between(lhs, low, high)
        return
    rhs, sign = formula(entry.rhs), _SIGNS[entry.op]
    smaller, larger = (lhs, rhs) if sign == "<=" else (rhs, lhs)
    is_a_constant = not larger.has(jets.time, *jets.symbols.values(), *unknowns) and not _end_values(larger, jets)
    is_a_length = smaller.is_Pow and smaller.exp == sp.S.Half and is_a_constant
    if sign == "=":
        is_a_distance = lhs.is_Pow and lhs.exp == sp.S.Half and is_positive(rhs, scope.positive)
        yield Constraint(lhs.base, sign, rhs**2) if is_a_distance and part != "boundary" else Constraint(lhs, sign, rhs)
    elif isinstance(smaller, Absolute):
        yield from between(smaller.args[0], -larger, larger)
    elif is_a_length and is_nonnegative(smaller.base) and not is_positive(-larger, scope.positive):
        yield Constraint(smaller.base, "<=", larger**2)
    elif smaller != -sp.oo and larger != sp.oo:
        yield Constraint(lhs, sign, rhs)


def _as_a_bound(
    constraint: Constraint, controls: Sequence[sp.Symbol], varying: Sequence[sp.Expr], jets: Jets
) -> tuple[sp.Symbol, sp.Expr, sp.Expr] | None:
    """A control with its least and its greatest value, if the constraint keeps it on one side of a constant."""
    gap = constraint.gap
    held = [v for v in varying if gap.has(v)]
    if constraint.is_equality or constraint.integrals or _end_values(gap, jets) or len(held) != 1:
        return None
    (u,) = held
    slope = gap.diff(u)
    if u not in controls or not is_affine(gap, u) or not slope.is_number or slope == 0:
        return None
    end = -gap.xreplace({u: sp.S.Zero}) / slope
    return (u, end, sp.oo) if slope > 0 else (u, -sp.oo, end)


def _tighter(old: sp.Expr, new: sp.Expr, unbounded: sp.Expr, scope: Scope) -> sp.Expr:
    """Which of two bounds on the same side binds. `unbounded` is the infinity on that side."""
    if old == unbounded:
        return new
    if new in (unbounded, old):
        return old
    outward = sp.sign(unbounded)
    if is_nonnegative(outward * (new - old), scope.positive):
        return old
    if is_nonnegative(outward * (old - new), scope.positive):
        return new
    raise ProblemError(f"it is not known which of {describe(old)} and {describe(new)} binds; keep one", "bounds")
