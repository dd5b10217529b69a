"""A page for each folder of problems/. A file's first comment line is its title, and the next ones describe it."""

import re
from collections.abc import Iterator
from pathlib import Path

_DEGREE = 2  # Higher degrees would take most of the time of a build.


def _commands(text: str) -> Iterator[str]:
    """What to ask of a file: its cases or its laws, unless it asks itself; and an extremal if it has end conditions."""
    if cases := re.search(r"^# cases: [\d, ]*(?:up to degree (\d))?$", text, re.MULTILINE):
        yield f"Classify(degree = {cases[1]});" if cases[1] else "Classify();"
    elif not re.search(r"\b(Noether|Analyze)\(", text):
        has_hidden_laws = re.search(rf"^# hidden: [1-9]\d* up to degree {_DEGREE}$", text, re.MULTILINE)
        yield f"Analyze(brief, degree = {_DEGREE});" if has_hidden_laws else "Analyze(brief);"
    if re.search(r"^boundary :=", text, re.MULTILINE):
        yield "Solve();"


def _as_text(comment: str) -> str:
    """With an entity for each mark that Markdown, HTML or the mathematics of a page could take for its own."""
    return re.sub(
        r"^\s*\d+\.|^[-+\s]|[*_$`\\<>&\[\]{}#|~!]", lambda found: "".join(f"&#{ord(c)};" for c in found[0]), comment
    )


def _entry(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    comments = re.findall(r"^# (?!\w+: )(.*)", text.partition("\n\n")[0], re.MULTILINE)
    title, *words = (_as_text(line) for line in comments or [path.stem])
    name = f"problems/{path.parent.name}/{path.name}"
    fence = "\n".join([f"```ocp fresh brief {name}", *_commands(text), "```"])
    return f"## {title}\n\n{' '.join(words)} The file is `{name}`.\n\n{fence}\n"


def pages(problems: Path) -> dict[str, str]:
    return {
        f"gallery/{folder.name}.md": "\n".join(
            [f"# {folder.name.replace('_', ' ').capitalize()}\n", *map(_entry, sorted(folder.glob("*.ocp")))]
        )
        for folder in sorted({path.parent for path in problems.glob("*/*.ocp")})
    }
