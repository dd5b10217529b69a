"""The cell magic %%ocp, which `%load_ext ocsym` adds to IPython. All cells share one worksheet."""

import sys
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ocsym.errors import OcsymError
from ocsym.language.session import Session
from ocsym.render import page
from ocsym.render.latex import Latex
from ocsym.render.pages import page_of

_WIDTH = 100  # Of the text that stands in for a result where no mathematics can be shown.


@dataclass(frozen=True)
class _Shown:
    sheet: page.Page

    def __repr__(self) -> str:
        return page.pretty(self.sheet, _WIDTH)

    def _repr_markdown_(self) -> str:
        return page.markdown(self.sheet)


def _with_greek_costates(expr: sp.Expr) -> str | None:
    """SymPy would set psi[1] as it is spelt. A formula without such a name is left to SymPy."""
    is_ours = any(str(symbol).startswith("psi[") for symbol in expr.free_symbols)
    return rf"$\displaystyle {Latex()(expr)}$" if is_ours else expr._repr_latex_()


def load(shell: Any) -> None:
    from IPython.display import display  # It is there if a shell is.

    def teller(kind: str) -> Any:
        return lambda message: print(f"{kind}: {message}", file=sys.stderr)

    session = Session(teller("warning"), note=teller("note"))

    def ocp(line: str, cell: str) -> None:
        """Runs the statements of a cell in ocsym's language."""
        try:
            for result in session.run(f"{line} {cell}" if line.strip() else cell, "<cell>"):
                display(_Shown(page_of(result, session.scope.time)))
        except OcsymError as failure:
            teller("error")(str(failure))

    shell.register_magic_function(ocp, "cell", "ocp")
    shell.display_formatter.formatters["text/latex"].for_type(sp.Expr, _with_greek_costates)
