"""Colours for the language, in the REPL and in the manual."""

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text

_LETTER = r"[^\W\d]"  # Of any alphabet, or the underscore.


class OcpLexer(RegexLexer):
    name = "ocp"
    tokens = {
        "root": [
            (r"#.*", Comment.Single),
            (r"\(\*", Comment.Multiline, "comment"),
            (r'"[^"\n]*"', String),
            (words(("read", "save", "restart", "help", "true", "false", "Pi", "infinity"), suffix=r"\b"), Keyword),
            (_LETTER + r"\w*(?=\s*:=)", Name.Variable),
            (_LETTER + r"\w+(?=\()", Name.Function),  # Two letters at least: x(t) is a variable.
            (_LETTER + r"\w*", Name),
            (r"\d+(\.\d+)?", Number),
            (r":=|->|\.\.|[-+*/^=<>$%'!.|@]", Operator),
            (r"[][(){},;:]", Punctuation),
            (r"\s+|.", Text),
        ],
        "comment": [
            (r"\(\*", Comment.Multiline, "#push"),
            (r"\*\)", Comment.Multiline, "#pop"),
            (r"[\s\S]", Comment.Multiline),
        ],
    }
