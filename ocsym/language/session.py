"""The interpreter: statements in, results out. A statement that fails changes nothing."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from lark import Tree

from ocsym import files, limits
from ocsym.errors import ComputationError, InputError, OcsymError, Place
from ocsym.language.arithmetic import describe
from ocsym.language.builtins.table import BUILTINS, COMMANDS
from ocsym.language.evaluation.assignment import assignment
from ocsym.language.evaluation.evaluator import Evaluation
from ocsym.language.evaluation.help import help_on
from ocsym.language.reading.parts import PARTS
from ocsym.language.reading.stated import stated
from ocsym.language.scope import Scope
from ocsym.language.syntax.parser import Statement, statements
from ocsym.language.syntax.trees import is_equation, name_of, spelling
from ocsym.problem import Problem
from ocsym.render.pages import Whole
from ocsym.values import Assignment, Text, Value, members

_RECENT_RESULTS = 3  # One each for %, %% and %%%.
_LEAST_SECONDS = 2  # A short time limit is meant for searches. It should not stop an ordinary statement.


class Session:
    """`settings` maps names to the text of values that win over the file's own, as --set does.

    `warn` hears of what may be a mistake, and `note` of what qualifies a result; without it, `warn` hears both.

    >>> session = Session(warn=print, settings={"m": "3"})
    >>> list(session.run("m := 1: f := x -> m*x^2: diff(f(y), y);", "example.ocp"))
    [6*y]
    >>> session.problem("L := m*u^2; phi := [u];", "example.ocp").L
    3*u**2
    """

    def __init__(
        self,
        warn: Callable[[str], None],
        seconds: float = limits.SECONDS,
        settings: Mapping[str, str] = {},
        note: Callable[[str], None] | None = None,
    ) -> None:
        self._warn = warn
        self._note = note or warn
        self._seconds = seconds
        self._settings = settings
        self._open_files: list[Path] = []  # Those that `read` is in the middle of.
        self._words_seen: set[str] = set()  # In all statements so far, to find a setting that nothing uses.
        self._place: Place | None = None  # That of the current statement.
        self.restart()

    def restart(self) -> None:
        """Forgets every definition except the settings."""
        self.scope = Scope(BUILTINS, self._seconds, lambda message: self.warn(message, self._place), self._note)
        self._recent: list[Value] = []
        self._transcript: list[str] = []  # The statements that succeeded, for `save`.
        self._warned: set[object] = set()
        self._pinned: set[str] = set()  # The names that a setting fixes.
        for name, text in self._settings.items():
            self._pin(name, text)
        self._recent.clear()

    def _pin(self, name: str, text: str) -> None:
        """Runs a setting as an assignment. Later assignments to the name have no effect."""
        parsed = list(statements(f"{name} := {text}", "--set"))
        result = self._execute(parsed[0]) if len(parsed) == 1 else None
        if not isinstance(result, Assignment) or isinstance(result.value, tuple):
            raise InputError(f"--set takes one name and one value, as in --set m=2.5, not {name}={text}")
        self._pinned.add(result.name.name)

    def warn(self, message: str, place: Place | None) -> None:
        """Passes a warning on, unless the same one was already given for the same line."""
        line = (place.file, place.line, place.text) if place else None
        if (message, line) not in self._warned:
            self._warned.add((message, line))
            self._warn(f"{place.file}:{place.line}:{place.column}: {message}" if place else message)

    def run(self, text: str, file: str) -> Iterator[Value]:
        """The results to be shown, each as soon as it is known."""
        for statement in statements(text, file):
            if self._settings:
                self._words_seen |= {spelling(str(token)) for token in statement.tree.scan_values(bool)}
            results = self._read(statement) if statement.tree.data == "read" else [self._execute(statement)]
            for result in results:
                if statement.shown and result != ():
                    yield result

    def problem(self, text: str, file: str) -> Problem:
        """The problem that a text states. Its results are not shown."""
        deque(self.run(text, file), maxlen=0)
        self._place = None
        self.check_settings()
        try:
            return limits.within(self._seconds + limits.GRACE, lambda: stated(self.scope).problem)
        except TimeoutError:
            raise ComputationError("the time limit was reached before the problem was in control form") from None
        except RecursionError:
            raise InputError(f"{file}: a definition of the problem nests too deeply, or leads back to itself") from None
        except OcsymError as failure:
            if not failure.place:
                failure.message = f"{file}: {failure.message}"
            raise

    def check_settings(self) -> None:
        """Warns of each setting whose name is no part of a problem, and has occurred in no statement."""
        used = self._words_seen | PARTS.keys()
        for name in sorted(self._pinned):
            stem = name.partition("[")[0]
            if stem not in used:
                self.warn(f"--set gives {name} a value, but the file does not use that name", None)

    def _read(self, statement: Statement) -> Iterator[Value]:
        """The results of the file that a `read` names. Its path is relative to the file that holds the statement."""
        evaluate = self._evaluation(statement)
        name = evaluate.string(statement.tree.children[1])
        path = Path(statement.source.file).parent / Path(name).expanduser()
        try:
            if path.resolve() in self._open_files or len(self._open_files) >= limits.NESTING:
                raise InputError(f"{name} is already being read: files must not read each other in a circle")
            text = files.read("./-" if name == "-" else str(path))  # Here - is a file, and not standard input.
        except OcsymError as failure:
            raise InputError(failure.message, evaluate.place(statement.tree)) from None
        self._open_files.append(path.resolve())
        earlier = dict(self.scope.places)
        try:
            yield from self.run(text, str(path))
        finally:
            self._open_files.pop()
        kept = [
            part for part in PARTS if part in self.scope.values and self.scope.places.get(part) is earlier.get(part)
        ]
        replaces_a_problem = any(part in earlier and part not in kept for part in ("L", "phi", "terminal"))
        if replaces_a_problem and (inherited := [part for part in kept if part not in self._pinned]):
            self.warn(
                f"{name} states another problem, but keeps {', '.join(inherited)} from the one before; "
                "to be rid of that, restart and read it again",
                evaluate.place(statement.tree),
            )

    def _evaluation(self, statement: Statement) -> Evaluation:
        return Evaluation(self.scope, statement.source, self._recent, self.warn)

    def _execute(self, statement: Statement) -> Value:
        """The result of one statement, within the time limit. Any failure becomes an OcsymError that has a place."""
        evaluate = self._evaluation(statement)
        self._place = place = evaluate.place(statement.tree)
        try:
            result = limits.within(self._seconds_for(statement), lambda: self._result(statement.tree, evaluate))
        except OcsymError as failure:
            failure.place = failure.place or place
            raise
        except TimeoutError:
            message = f"the time limit of {self._seconds:g} s was reached; --timeout changes it"
            raise ComputationError(message, place) from None
        except RecursionError:
            raise InputError("this nests too deeply, or a definition leads back to itself", place) from None
        except Exception as failure:
            raise ComputationError.unforeseen(failure, place) from failure
        self._record(statement, result)
        return result

    def _seconds_for(self, statement: Statement) -> float:
        """Commands keep the time limit themselves, so they get some more in which to show what they found."""
        if any(name in statement.text for name in COMMANDS):
            return self._seconds + limits.GRACE
        return max(self._seconds, _LEAST_SECONDS)

    def _record(self, statement: Statement, result: Value) -> None:
        """Keeps the value for %, and the statement for `save`. Help and other text count for neither."""
        value = result.value if isinstance(result, Assignment) else result
        if isinstance(value, Text):
            return
        if value != ():
            self._recent.append(value)
            del self._recent[:-_RECENT_RESULTS]
        if statement.tree.data not in ("save", "restart"):
            self._transcript.append(statement.text + (";" if statement.shown else ":"))

    def _result(self, tree: Tree, evaluate: Evaluation) -> Value:
        """Carries out a statement of any kind but `read`. One that has no result gives the empty sequence."""
        evaluate.notice_primes(tree)
        if tree.data == "help":
            return help_on(str(tree.children[0]).removeprefix("?"))
        if name_of(tree) == "help" and "help" not in self.scope.values:
            return help_on("")
        if tree.data == "restart":
            self.restart()
            return ()
        if tree.data == "save":
            path = evaluate.string(tree.children[1])
            files.create(path, "".join(f"{text}\n" for text in self._transcript))
            return ()
        if tree.data == "assignment":
            target, _, formula = tree.children
            return self._assign(target, formula, evaluate)
        if is_equation(tree):
            self._check_equation(tree, evaluate)
        result = evaluate(tree)
        if tree.data in ("relation", "chain"):  # If it is about a problem, it was probably meant to be a part of that.
            warn = partial(self.warn, place=evaluate.place(tree))
            self.scope.remembered.setdefault("idle statements", []).extend((one, warn) for one in members(result))
        return self.scope.with_laws(result)

    def _check_equation(self, equation: Tree, evaluate: Evaluation) -> None:
        """Refuses L = ... as a statement, if L is a part of a problem and has no value yet."""
        lhs, sign, _ = equation.children
        name = name_of(lhs)
        if name in PARTS and name not in self.scope.values:
            raise InputError(f"= makes an equation; to assign, write {name} := ...", evaluate.place(sign))

    def _assign(self, target: Tree, formula: Tree, evaluate: Evaluation) -> Value:
        """Carries out an assignment, and gives what is shown for it. A report or a solution is shown by itself."""
        scope = self.scope
        change = assignment(target, formula, evaluate)
        name, value = change.name, change.value
        if name.name in self._pinned:
            return Assignment(name, scope.lookup(name.name))
        if name.name == "time" and value != scope.time and "primes" in scope.remembered:
            raise InputError(
                f"primes above were taken with respect to {scope.time}; move time := {describe(value)} before them"
            )
        scope.assign(name, value)
        scope.places[name.name] = evaluate.place(formula)
        return value if isinstance(value, Whole) else change
