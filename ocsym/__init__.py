"""Pontryagin systems, variational symmetries and Noether's conservation laws for optimal control."""

from typing import TYPE_CHECKING, Any

from ocsym.errors import ComputationError, InputError, OcsymError

if TYPE_CHECKING:
    from ocsym.api import (
        Classification,
        Conditions,
        ExactSolution,
        Problem,
        Report,
        Solution,
        Symmetry,
        analyze,
        classify,
        lagrangian,
        load,
        noether,
        parse,
        pmp,
        solve,
        symmetry,
    )

__all__ = [
    "Classification",
    "ComputationError",
    "Conditions",
    "ExactSolution",
    "InputError",
    "OcsymError",
    "Problem",
    "Report",
    "Solution",
    "Symmetry",
    "analyze",
    "classify",
    "lagrangian",
    "load",
    "noether",
    "parse",
    "pmp",
    "solve",
    "symmetry",
]


def __getattr__(name: str) -> Any:
    """SymPy is imported at the first use of the interface, so that the command line starts at once."""
    if name == "__version__":
        from importlib.metadata import version

        return version("ocsym")
    if name not in __all__:
        raise AttributeError(f"module 'ocsym' has no attribute {name!r}")
    from ocsym import api

    return getattr(api, name)


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext ocsym` calls this, and gets the cell magic %%ocp."""
    from ocsym import notebook

    notebook.load(shell)


def __dir__() -> list[str]:
    return __all__
