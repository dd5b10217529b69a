"""What `?name` and `help` say."""

import textwrap
from collections.abc import Iterable

from ocsym.errors import InputError
from ocsym.language.builtins.table import BUILTINS, COMMANDS, ELEMENTARY, TOOLS
from ocsym.language.evaluation.slips import meant
from ocsym.language.reading.parts import PARTS
from ocsym.values import Text

STATEMENTS = {
    "restart": "Forgets every definition.",
    "read": 'Runs a file: read "problem.ocp";',
    "save": 'Writes the statements that succeeded to a new file: save "problem.ocp";',
    "help": "Lists what there is; ?name explains one name.",
    "quit": "Leaves the REPL, as Ctrl-D does.",
}
OPTIONS = {
    "showt": "Writes each variable as a function of time, as x(t).",
    "noabn": "Leaves out abnormal extremals: psi[0] = -1.",
    "ncf": "A nonconservative force, one entry for each state: ncf=[f, 0].",
    "evalH": "Gives the Hamiltonian.",
    "evalSyst": "Gives the state, adjoint and stationary equations, as a list of three sets.",
    "gauge": "Allows a gauge term.",
    "point": "All point symmetries, with their gauge terms.",
    "mindep": "The class D4.",
    "alldep": "The class D1, cut at a degree in the momenta.",
    "dep": "One of the paper's classes: dep=D1, D2, D3 (the default) or D4.",
    "degree": "The highest degree of a law in the momenta: degree=2.",
    "H": "Keeps the Hamiltonian as the symbol H.",
    "brief": "Shows only the laws, and whether any are missing.",
    "velocities": "Writes the laws of a Lagrangian in its velocities.",
    "exact": "Gives the extremal in closed form.",
    "plot": 'Draws the extremal to a PNG, SVG or PDF file: plot="extremal.png".',
    "csv": 'Writes the trajectory: csv="extremal.csv".',
}
TOPICS = [*BUILTINS, *PARTS, *OPTIONS, *STATEMENTS]

_WIDTH = 78  # The overview fits a terminal of 80 columns.
_TITLE_WIDTH = len("Functions: ")  # The longest title in the overview.
_OPTION_WIDTH = len("velocities ")  # The longest option.


def help_on(name: str) -> Text:
    """The help on a topic, or the overview if the name is empty.

    >>> help_on("gauge").text
    'gauge: Allows a gauge term.'
    """
    name = name.strip()
    if not name:
        return Text(_overview())
    if name in BUILTINS:
        return Text(_on_builtin(name))
    if name in PARTS:
        return Text(f"{name} is {PARTS[name]};")
    if name in TOPICS:
        return Text(f"{name}: {(OPTIONS | STATEMENTS)[name]}")
    intended = meant(name, TOPICS)
    hint = f"did you mean {intended}?" if intended else "help lists the names"
    raise InputError(f"there is no help on {name}; {hint}")


def _overview() -> str:
    groups: dict[str, Iterable[str]] = {
        "Problem": PARTS,
        "Commands": COMMANDS,
        "Tools": TOOLS,
        "Functions": ELEMENTARY,
        "Session": STATEMENTS,
    }
    lines = ["State a problem, then ask for its laws:", "", "    L := u^2 - x^2; phi := [u]; Analyze();", ""]
    for title, names in groups.items():
        label = f"{title}:".ljust(_TITLE_WIDTH)
        lines += textwrap.wrap(" ".join(names), _WIDTH, initial_indent=label, subsequent_indent=" " * _TITLE_WIDTH)
    lines += ["", "?name explains a name. A statement ends with ; or, to hide its result, with :"]
    return "\n".join(lines)


def _on_builtin(name: str) -> str:
    builtin = BUILTINS[name]
    options = [f"  {option.ljust(_OPTION_WIDTH)}{OPTIONS[option]}" for option in builtin.options or ()]
    return "\n".join([f"{name}: {builtin.help}", *options, f"Example: {builtin.example};"])
