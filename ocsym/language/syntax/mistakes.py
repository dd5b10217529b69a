"""What a syntax error says. The parser knows only where it stopped; the cause and the fix are guessed from there."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from lark import Token

from ocsym.errors import InputError
from ocsym.language.syntax.source import Source, Unfinished
from ocsym.language.syntax.trees import span

CLOSERS = {"(": ")", "[": "]", "{": "}"}  # The closing bracket for each opening one.

# These are types of tokens, as the grammar names them.
_OPERANDS = ("NAME", "NUMBER", "STRING", "DITTO")
_ENDS_OF_OPERANDS = (*_OPERANDS, "PRIME", "BANG", "QUOTATION", "SUBSCRIPT", "SUPERSCRIPT")
_KEYWORDS = ("READ", "SAVE", "RESTART")

_OFTEN_WITHOUT_BRACKETS = ("help", "sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "ln", "log")
_MAPLE_KEYWORD = re.compile(r"\b(proc|for|while|if|assuming|union|mod|in)\b")
_START_OF_ASSIGNMENT = re.compile(r"[\w\[\]]+\s*:=")
_FOREIGN_COMMENT = re.compile(r"(^|[;:,])\s*(?P<mark>%+(?=\s*[^\W\d]|\s*$)|//|/\*|--(?= ))")
_MATLAB_MATRIX = re.compile(r"\[[^][=;]+(;[^][=;]+)+\]")
_HINTS = {
    "|": "write abs(x) for |x|",
    "√": "write sqrt(x)",
    "@": "write f(g(x)) to compose, and diff(x(t), t$2) for a higher derivative",
    "\\": "write names without a backslash",
    '"': "it is never closed",
    "'": "a quotation needs its closing ', and a prime follows a name",
    "`": "a name in back quotes must be an ordinary name, or a Greek letter such as `&omega;`",
}


def foreign_comment(source: Source, position: int) -> InputError | None:
    """The error if the position lies in what another language takes for a comment."""
    start = source.code.rfind("\n", 0, position) + 1
    found = _FOREIGN_COMMENT.search(source.code[start:].partition("\n")[0])
    if not found or start + found.start("mark") > position:
        return None
    message = f"a comment starts with #, or stands between (* and *), and not after {found['mark']}"
    return InputError(message, source.place(start + found.start("mark")))


def stray_character(source: Source, position: int) -> InputError:
    """The error for a character with which no token begins."""
    if comment := foreign_comment(source, position):
        return comment
    character = source.code[position]
    if character.isprintable() and character.isascii():
        shown = character
    else:
        shown = f"U+{ord(character):04X} ({unicodedata.name(character, 'no name').lower()})"
    return InputError(f"unexpected character {shown}; {_HINTS.get(character, 'remove it')}", source.place(position))


@dataclass(frozen=True)
class Mistake:
    """The parser refused `token`. It had accepted `previous`, and `open_brackets` were open, the innermost last."""

    source: Source
    token: Token
    previous: Token | None
    open_brackets: Sequence[Token]

    def error(self) -> InputError:
        """The first explanation that fits. Each of the methods below gives None if its explanation does not."""
        return (
            self._foreign_comment()
            or self._feature_of_maple()
            or self._foreign_matrix()
            or self._assignment_in_brackets()
            or self._unclosed_bracket()
            or self._early_end()
            or self._unopened_bracket()
            or self._mistyped_statement()
            or self._missing_operator()
            or self._repeated_operator()
            or self._unexpected_token()
        )

    @property
    def _start(self) -> int:
        return span(self.token)[0]

    @property
    def _end_of_previous(self) -> int:
        return span(self.previous)[1] if self.previous else 0

    @property
    def _is_end_of_text(self) -> bool:
        return self.token.type == "$END"

    @property
    def _follows_an_operand(self) -> bool:
        if self.previous is None:
            return False
        return self.previous.type in _ENDS_OF_OPERANDS or self.previous in CLOSERS.values()

    @property
    def _is_in_next_assignment(self) -> bool:
        """Whether the token is the name or the := of what looks like a new statement."""
        return self.token.type == "ASSIGN" or bool(_START_OF_ASSIGNMENT.match(self.source.code, self._start))

    def _at(self, position: int, message: str) -> InputError:
        kind = Unfinished if self._is_end_of_text else InputError
        return kind(message, self.source.place(position))

    def _here(self, message: str) -> InputError:
        return self._at(self._start, message)

    def _foreign_comment(self) -> InputError | None:
        return foreign_comment(self.source, self._start)

    def _feature_of_maple(self) -> InputError | None:
        code = self.source.code
        line_start = code.rfind("\n", 0, self._end_of_previous) + 1
        line_so_far = code[line_start : self._start]
        if keyword := _MAPLE_KEYWORD.search(f"{line_so_far} {self.token}"):
            return self._here(f"the language has no {keyword[0]}; it has seq, add, assume, and arrows such as x -> x^2")
        if code.startswith("::", self._start):
            return self._here("the language has no types; give a sign as in assume(k > 0)")
        return None

    def _foreign_matrix(self) -> InputError | None:
        code = self.source.code
        before = code[: self._start].rstrip()
        if before.endswith(("^%", "^+")):
            return self._here("the transpose is Transpose(x), and a quadratic form is just x.Q.x")
        if self.previous == "." and self.token in ("^", "*", "/"):
            return self._here(f"write {self.token} without the point")
        if self.open_brackets and _MATLAB_MATRIX.match(code, span(self.open_brackets[-1])[0]):
            return self._here("a matrix is written by its rows, as in Matrix([[0, 1], [2, 3]]), and a column as <0, 1>")
        return None

    def _assignment_in_brackets(self) -> InputError | None:
        if self.token.type != "ASSIGN" or not self.open_brackets:
            return None
        since_bracket = self.source.code[span(self.open_brackets[-1])[0] : self._start]
        if ";" in since_bracket or "\n" in since_bracket:  # More likely, the bracket was left open.
            return None
        return self._here("inside brackets an equation is written with =, not :=")

    def _unclosed_bracket(self) -> InputError | None:
        if not self.open_brackets or not self._follows_an_operand:
            return None
        statement_is_over = self._is_end_of_text or self._is_in_next_assignment or self.token.type == "END"
        if statement_is_over or self.token in CLOSERS.values():
            bracket = self.open_brackets[-1]
            return self._at(span(bracket)[0], f"this {bracket} is never closed; add {CLOSERS[bracket]}")
        return None

    def _early_end(self) -> InputError | None:
        if not self._is_end_of_text:
            return None
        return self._at(self._end_of_previous, f"the statement ends too soon; something must follow {self.previous}")

    def _unopened_bracket(self) -> InputError | None:
        if self.token in CLOSERS.values() and not self.open_brackets:
            return self._here(f"this {self.token} closes no bracket; remove it, or add the opening one")
        return None

    def _mistyped_statement(self) -> InputError | None:
        previous = self.previous
        if previous == ":" and self.token == "=":
            return self._at(self._end_of_previous, "write := with no space in it")
        if previous == "=" and self.token == "=":
            return self._here("write a single = for an equation, or := to assign")
        if previous in ("read", "save"):
            return self._here(f'{previous} takes a file name in double quotes: {previous} "file.ocp"')
        return None

    def _missing_operator(self) -> InputError | None:
        """Two operands stand side by side. What is missing between them is a ; or brackets or an operator."""
        token, previous = self.token, self.previous
        begins_an_operand = token.type in _OPERANDS or token.type in _KEYWORDS or token in CLOSERS
        if not (self._follows_an_operand and begins_an_operand):
            return None
        is_on_a_new_line = "\n" in self.source.code[self._end_of_previous : self._start]
        if not self.open_brackets and (self._is_in_next_assignment or is_on_a_new_line):
            return self._at(self._end_of_previous, "a ; is missing at the end of this statement")
        if previous in _OFTEN_WITHOUT_BRACKETS:
            return self._here(f"the argument of {previous} goes in round brackets, as in {previous}({token})")
        alternative = ", or put a comma between entries" if self.open_brackets else ""
        return self._here(f"an operator is missing; to multiply, write {previous}*{token}{alternative}")

    def _repeated_operator(self) -> InputError | None:
        """After an operand, the grammar refuses one of these operators only if it is the second of its kind."""
        messages = {
            "POWER": "a^b^c is ambiguous; write a^(b^c) or (a^b)^c",
            "ASSIGN": "a second := in one statement; a ; is missing before its name",
            "RELATION": "at most two inequalities can be chained; write the others by themselves",
        }
        kind = "RELATION" if self.token.type in ("LESS", "GREATER") else self.token.type
        if self._follows_an_operand and kind in messages:
            return self._here(messages[kind])
        return None

    def _unexpected_token(self) -> InputError:
        if self.token.type in ("PRIME", "QUOTATION") or self.token == "|":
            return stray_character(self.source, self._start)
        where = f"after {self.previous}" if self.previous else "first"
        return self._here(f"unexpected {self.token}; a name, a number or a bracket must come {where}")
