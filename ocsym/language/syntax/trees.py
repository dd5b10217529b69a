"""Questions about a node of the tree: the name that it is, its parts, and where it stands in the text."""

import unicodedata
from collections.abc import Sequence

from lark import Token, Tree

from ocsym.values import GREEK

_CONSTANT_SIGNS = {"π": "Pi", "∞": "infinity"}
_LETTER_NAMES = {ord(letter): name for name, letter in GREEK.items()} | {ord("ς"): "sigma"}


def spelling(token: str) -> str:
    """A name with its Greek letters written out.

    >>> spelling("ω0"), spelling("π")
    ('omega0', 'Pi')
    """
    name = unicodedata.normalize("NFKC", token).strip("`&;")  # Maple exports a Greek letter as `&omega;`.
    return _CONSTANT_SIGNS.get(name) or name.translate(_LETTER_NAMES)


def name_of(node: Tree) -> str | None:
    """The spelling of a node that is a bare name, and None for any other node."""
    return spelling(str(node.children[0])) if node.data == "name" else None


def is_equation(node: Tree) -> bool:
    return node.data == "relation" and node.children[1] == "="


def parts(nodes: Sequence[Tree | Token]) -> list[Tree]:
    """The comma-separated parts of what stands between two brackets. The brackets may be among the nodes."""
    found: list[Tree] = []
    for node in nodes:
        if isinstance(node, Tree):
            found += node.children if node.data == "sequence" else [node]
    return found


def span(node: Tree | Token) -> tuple[int, int]:
    """The position of the node's first character, and the position after its last."""
    first = last = node
    while isinstance(first, Tree):
        first = first.children[0]
    while isinstance(last, Tree):
        last = last.children[-1]
    return first.start_pos or 0, last.end_pos or 0


def written(node: Tree | Token, text: str) -> str:
    """The piece of the text from which the node was parsed."""
    start, end = span(node)
    return text[start:end]
