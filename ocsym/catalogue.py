"""The example problems that ship with ocsym."""

import difflib
from importlib.resources import files
from importlib.resources.abc import Traversable

from ocsym.errors import InputError


def _examples() -> dict[str, Traversable]:
    folders = (folder for folder in files("ocsym_problems").iterdir() if folder.is_dir())
    found = ((folder, file) for folder in folders for file in folder.iterdir() if file.name.endswith(".ocp"))
    return dict(
        sorted(
            ((f"{folder.name}/{file.name.removesuffix('.ocp')}", file) for folder, file in found),
            key=lambda pair: pair[0],
        )
    )


def listing() -> str:
    """Each name, with the title in the first line of its file."""
    titles = {
        name: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") for name, file in _examples().items()
    }
    width = max(map(len, titles))
    return "".join(f"{name:{width}}  {title}\n" for name, title in titles.items())


def text_of(name: str) -> str:
    """The text of an example. Its folder may be left out, and the first file of that name is then taken."""
    examples, wanted = _examples(), name.removesuffix(".ocp")
    for full_name, file in examples.items():
        if wanted in (full_name, full_name.partition("/")[2]):
            return file.read_text(encoding="utf-8")
    similar = difflib.get_close_matches(wanted, [full_name.partition("/")[2] for full_name in examples], n=1)
    hint = f"did you mean {similar[0]}?" if similar else "ocsym examples lists them"
    raise InputError(f"there is no example {name}; {hint}")
