"""The problem that a command works on, and how the worksheet writes its variables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ocsym.algebra.exact.functions import Definition, partial, with_definitions, without_definitions
from ocsym.analysis.remarks import renamed
from ocsym.errors import InputError
from ocsym.language import definitions
from ocsym.language.arithmetic import scalar
from ocsym.language.reading.dynamics import Jets
from ocsym.language.reading.stated import Stated, build, stated
from ocsym.language.scope import Scope
from ocsym.problem import Problem
from ocsym.render import wording
from ocsym.stages.pmp.system import hamiltonian
from ocsym.values import List, Value, mapped

POSITIONAL = ("L", "phi", "time", "states", "controls")  # The arguments of the paper's commands.


@dataclass(frozen=True)
class Notation:
    """How a worksheet writes the variables of a problem. With `showt`, each is written as a function of time.

    A lone costate may go without its index.
    """

    scope: Scope
    stated: Stated
    problem: Problem
    showt: bool

    @property
    def _costates(self) -> dict[sp.Symbol, sp.Symbol]:
        """Each costate, as it is written."""
        if self.stated.one_state:
            return {self.problem.costates[0]: sp.Symbol(self.problem.names.generated("psi"))}
        return {p: p for p in self.problem.costates}

    def jet(self, v: sp.Symbol, derivatives: int = 0) -> sp.Expr:
        """A variable, or a derivative of it, as a function of time."""
        base, order = self.problem.names.primes.get(v, (self._costates.get(v, v), 0))
        return partial(sp.Function(base.name), [0] * (order + derivatives), [self.problem.time])

    def shown(self, value: Value) -> Value:
        """A result of the stages, as the worksheet writes it."""
        problem = self.problem
        timed = (*problem.states, *problem.controls, *problem.costates) if self.showt else problem.names.primes
        rules = self._costates | {v: self.jet(v) for v in timed}
        return mapped(lambda e: self.scope.renamed(without_definitions(e), rules), value)

    def bare(self, value: Value) -> sp.Expr:
        """The inverse of `shown`, whichever way it was written."""
        problem, jets = self.problem, self.stated.jets
        costates = {p.name: p for p in problem.costates}
        if len(problem.states) == 1:
            costates[problem.names.generated("psi")] = problem.costates[0]
        symbols = jets.symbols | {(name, 0): p for name, p in costates.items()}
        untimed = Jets(jets.time, jets.taken, symbols, jets.rates).bare(scalar(value), "")
        functions = self._functions
        of_time = (f.name for f in functions if f.variable == problem.time)
        rules = {sp.Symbol(name): self.scope.of_time(name) for name in of_time}
        rules |= {sp.Symbol(name): p for name, p in costates.items()}
        return with_definitions(self.scope.renamed(untimed, rules), functions)

    @property
    def _functions(self) -> list[Definition]:
        """The functions that the last search for laws of this problem defined, and those that are assumed."""
        problem, found = self.scope.remembered.get("functions", (None, ()))
        return [*(found if problem == replace(self.problem, ncf=()) else ()), *definitions.in_force(self.scope)]

    def remember(self, functions: Sequence[Definition]) -> None:
        """Let later formulas use the functions that some laws were written in."""
        self.scope.remembered["functions"] = replace(self.problem, ncf=()), functions

    def note_renamed(self, usual: Sequence[str]) -> None:
        """Say which of these generated names had to give way."""
        for remark in renamed(self.problem, usual):
            self.scope.note(wording.note(remark))


def _from_the_arguments(scope: Scope, arguments: Sequence[Value], force: Mapping[str, Value]) -> Stated:
    """The problem in the arguments. If they repeat the assigned L, the assigned constraints and sense still apply."""
    is_the_assigned_one = "L" in scope.values and scope.lookup("L") == arguments[0]
    carried_over = ("bounds", "constraints", "maximize") if is_the_assigned_one else ()
    kept = {part: scope.lookup(part) for part in carried_over if part in scope.values}
    if not isinstance(kept.get("constraints"), List):
        kept.pop("constraints", None)
    if is_the_assigned_one and "ncf" in scope.values and not force:
        scope.warn(
            "the assigned ncf is left out, because the problem is given in the arguments; add the option ncf=ncf"
        )
    given = {**dict(zip(POSITIONAL, arguments)), **force}
    problem = build(given | kept, scope)
    scope.remembered["given"] = given
    return problem


def _reserving(notation: Notation, names: set[str]) -> Notation:
    """The notation with generated names that keep clear of these."""
    problem = notation.problem
    return replace(notation, problem=replace(problem, names=replace(problem.names, reserved=frozenset(names))))


def _is_the_hamiltonian(notation: Notation, name: str) -> bool:
    try:
        value = notation.bare(notation.scope.lookup(name))
    except InputError:
        return False
    return any(sp.expand(value - hamiltonian(notation.problem, normal)) == 0 for normal in (True, False))


def notation_of(
    scope: Scope, arguments: Sequence[Value], options: Mapping[str, Value], generated: Sequence[str]
) -> Notation:
    """The notation of the problem in the arguments, or else of the stated one.

    The `generated` names avoid those that have values. But H keeps its name if its value is the Hamiltonian.
    """
    if len(arguments) not in (0, len(POSITIONAL)):
        raise InputError(
            f"expected L, phi, t, x, u or none of them, but got {len(arguments)} arguments that are no options"
        )
    force = {"ncf": options["ncf"]} if "ncf" in options else {}
    read = _from_the_arguments(scope, arguments, force) if arguments else stated(scope, **force)
    assigned = {name.partition("[")[0] for name in scope.values.keys() - {"psi[0]"}}
    notation = _reserving(Notation(scope, read, read.problem, "showt" in options), assigned - {"H"})
    if "H" in assigned and not _is_the_hamiltonian(notation, "H"):
        notation = _reserving(notation, assigned)
    notation.note_renamed(generated)
    return notation
