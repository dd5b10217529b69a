"""The figure of a numeric extremal: states, controls, costates, and the drift of the laws."""

import io
import re

import sympy as sp
from matplotlib import rc_context
from matplotlib.figure import Figure

from ocsym.analysis.structure import labels
from ocsym.numerics.solution import Solution
from ocsym.render.latex import Latex

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]  # Safe for colour-blind eyes.
_DASHES = ["-", "--", "-.", ":"]
_STYLE = {
    "font.family": "serif",
    "mathtext.fontset": "dejavuserif",
    "font.size": 9,
    "svg.hashsalt": "ocsym",
    "pdf.fonttype": 42,
}
_LEGEND = 12


def drawing(solution: Solution, kind: str) -> bytes:
    """As the contents of a png, svg or pdf file."""
    problem, write = solution.problem, Latex(solution.problem)

    def label(name: str) -> str:
        return (
            f"${write(sp.Symbol(name))}$"
            if re.fullmatch(r"[A-Za-z]+(\d+|_\w+|\[\d+\])?", name, re.ASCII)
            else name.replace("$", r"\$")
        )

    names = (name.name for name in labels(problem, solution.laws))
    drifts = {
        name: [max(abs(v - law.value) / law.scale, 1e-16) for v in law.values]
        for name, law in zip(names, solution.laws)
    }
    panels = {
        "states": solution.states,
        "controls": solution.controls,
        "costates": solution.costates,
        "relative drift of the laws": drifts,
    }
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(7.2, 5), layout="constrained")
        for axes, (title, curves) in zip(figure.subplots(2, 2).flat, panels.items()):
            for k, (name, values) in enumerate(curves.items()):
                style = {
                    "color": _COLOURS[k % 7],
                    "linestyle": _DASHES[k % 4],
                    "linewidth": 0.8 if curves is drifts else 1.4,
                }
                axes.plot(solution.time, values, label=label(name) if k < _LEGEND else None, **style)
            axes.set(xlabel=label(problem.time.name), ylabel=title, yscale="log" if curves is drifts else "linear")
            axes.spines[["top", "right"]].set_visible(False)
            low, high = axes.get_ylim()
            if curves is not drifts and high - low < 1e-3 * (
                size := max(abs(low), abs(high), 1e-3)
            ):  # A constant, not its noise.
                axes.set_ylim(low - size / 2, high + size / 2)
            if curves:
                axes.legend(
                    frameon=False,
                    loc="lower left",
                    bbox_to_anchor=(0, 1),
                    ncols=6,
                    handlelength=1.6,
                    columnspacing=0.8,
                    handletextpad=0.3,
                    borderaxespad=0,
                )
            else:
                axes.text(0.5, 0.5, "none", ha="center", transform=axes.transAxes)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        figure.savefig(image := io.BytesIO(), format=kind, dpi=200, metadata=undated)
    return image.getvalue()
