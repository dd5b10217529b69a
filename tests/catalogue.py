"""The files of problems/, and what their opening comments say of them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = sorted((ROOT / "problems").glob("*/*.ocp"))


def claiming(key):
    """Each file that has a comment `# key: value`, with the value."""
    found = ((path, re.search(rf"^# {key}: (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)) for path in FILES)
    return {path: match[1] for path, match in found if match}


def named(name):
    (path,) = (path for path in FILES if path.stem == name and path.parent.name != "paper")
    return path
