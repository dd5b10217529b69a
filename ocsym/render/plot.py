"""The figure of a numeric extremal: states, controls, costates, the drift of the laws, and a phase portrait."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from operator import mul

import sympy as sp
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ocsym.analysis.structure import labels
from ocsym.numerics.solution import Solution
from ocsym.problem import Problem
from ocsym.render.latex import Latex
from ocsym.stages.principle.current_value import discount_rate, present_time

Curves = Mapping[str, Sequence[float]]  # The values at the solution's times, by name.

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]  # Safe for colour-blind eyes.
_DASHES = ["-", "--", "-.", ":"]
_LINE_WIDTH, _NOISE_LINE_WIDTH = 1.4, 0.8  # In points. A drift is jagged, and would blot with the usual width.
_SHADE = 0.12  # The opacity of the band in which a constraint is active.
_INCHES = (9, 5)
_DOTS_PER_INCH = 200
_STYLE = {
    "font.family": "serif",
    "mathtext.fontset": "dejavuserif",
    "font.size": 9,
    "svg.hashsalt": "ocsym",  # The identifiers in an SVG file are then the same on every run.
    "pdf.fonttype": 42,  # TrueType, which publishers ask for.
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}  # The same solution then gives the same file.
_LEGEND_COLUMNS = 6
_NAMED_CURVES = 2 * _LEGEND_COLUMNS  # A legend of more than two rows would crowd out its panel.
_ROUNDING_ERROR = 1e-16  # A smaller drift is drawn as this, because a logarithmic axis has no zero.
_LONGEST_DISCOUNT = 100  # The rate times the horizon, beyond which a current value would be noise.
_AT_REST = 1e-2  # A curve within this share of its range from its last value has come to rest.
_LOST, _NOISE = 0.05, 1e-5  # Between these shares of the greatest curve of a panel, a curve is magnified.
_FLAT = 1e-3  # Curves that vary by less than this fraction of their size are drawn as constants.
_LEAST_SIZE = 1e-3  # The size that is assumed for curves that stay near zero.
_MATHEMATICAL_NAME = re.compile(r"[A-Za-z]+(\d+|_\w+|\[\d+\])?", re.ASCII)


def drawing(solution: Solution, kind: str) -> bytes:
    """The contents of a file with the figure. `kind` is png, svg or pdf."""
    write = Latex(solution.problem)
    panels = {"states": solution.states, "controls": solution.controls, **_costates(solution)}
    image = io.BytesIO()
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=_INCHES, layout="constrained")
        drifts = _drifts(solution)
        axes = figure.subplot_mosaic("abe;cde", width_ratios=(3, 3, 2)) if drifts else figure.subplot_mosaic("ab;ce")
        for key, (title, curves) in zip("abc", panels.items()):
            _draw_panel(axes[key], title, solution.time, curves, write, _LINE_WIDTH, "linear", _magnifiers(curves))
            _hide_noise(axes[key])
            _mark_contacts(axes[key], solution, curves)
        if drifts:
            _draw_panel(
                axes["d"], "relative drift of the laws", solution.time, drifts, write, _NOISE_LINE_WIDTH, "log", {}
            )
        if not solution.is_whole:
            for key in axes.keys() - {"e"}:
                axes[key].set_xlim(*_while_it_moves(solution))
        _draw_portrait(axes["e"], solution, write)
        figure.savefig(image, format=kind, dpi=_DOTS_PER_INCH, metadata=_UNDATED.get(kind))
    return image.getvalue()


def _costates(solution: Solution) -> dict[str, Curves]:
    """The panel of the costates, under its title. A discount is taken out of them, since it would hide their course."""
    rate = discount_rate(solution.problem)
    if rate is None or not rate.is_number:
        return {"costates": solution.costates}
    present = float(present_time(solution.problem, rate))
    if not 0 < rate * (solution.time[-1] - present) < _LONGEST_DISCOUNT:
        return {"costates": solution.costates}
    growth = [math.exp(float(rate) * (time - present)) for time in solution.time]
    stem = solution.problem.names.generated("lambda")
    curves = {f"{stem}[{k}]": [*map(mul, growth, values)] for k, values in enumerate(solution.costates.values(), 1)}
    return {"costates, in current value": curves}


def _while_it_moves(solution: Solution) -> tuple[float, float]:
    """The times to draw of a path that has no end: twice as long as it takes to come to rest."""
    start, last = solution.time[0], solution.time[1]
    for values in (*solution.states.values(), *solution.controls.values()):
        near = _AT_REST * (max(values) - min(values))
        last = max([last, *(time for time, value in zip(solution.time, values) if abs(value - values[-1]) > near)])
    return start, min(solution.time[-1], start + 2 * (last - start))


def _drifts(solution: Solution) -> Curves:
    """How far each independent law strays from its value, relative to its scale."""
    drifts = {}
    for label, law in zip(labels(solution.problem, solution.laws), solution.laws):
        if law.is_independent:
            drifts[label.name] = [max(abs(value - law.value) / law.scale, _ROUNDING_ERROR) for value in law.values]
    return drifts


def _axes_of_the_portrait(problem: Problem) -> tuple[str, str]:
    """The first state, and what it is drawn against.

    That is a second coordinate of a mechanical problem, or else its own rate, or another state. A lone state is drawn
    against its costate. If the data holds the time, as under a discount, the first control says more than that.
    """
    first, *others = problem.states
    rates = dict(zip(problem.states, problem.phi))
    coordinates = [x for x in problem.states if rates[x] in problem.states and x not in problem.phi]
    if first in coordinates and len(coordinates) > 1:
        return first.name, coordinates[1].name
    if rates[first] in others:
        return first.name, rates[first].name
    controls = problem.controls if sp.Tuple(problem.L, *problem.phi).has(problem.time) else ()
    return first.name, [*others, *controls, *problem.costates][0].name


def _draw_portrait(axes: Axes, solution: Solution, write: Latex) -> None:
    names, curves = (
        _axes_of_the_portrait(solution.problem),
        {**solution.states, **solution.controls, **solution.costates},
    )
    across, up = (curves[name] for name in names)
    axes.plot(across, up, color=_COLOURS[0], linewidth=_LINE_WIDTH)
    axes.plot(across[0], up[0], "o", color=_COLOURS[0], label="start")
    axes.set(xlabel=_label(names[0], write), ylabel=_label(names[1], write), box_aspect=1)
    axes.spines[["top", "right"]].set_visible(False)
    _hide_noise(axes)
    _put_legend_above(axes)


def _label(name: str, write: Latex) -> str:
    """A name as mathematics, if Matplotlib's small subset of LaTeX can set it, and otherwise as text."""
    if _MATHEMATICAL_NAME.fullmatch(name):
        return f"${write(sp.Symbol(name))}$"
    return name.replace("$", r"\$")


def _magnifiers(curves: Curves) -> dict[str, int]:
    """A power of ten for each curve that would be lost beside the greatest, unless it is mere noise."""
    sizes = {name: max(map(abs, values)) for name, values in curves.items()}
    greatest = max(sizes.values(), default=0)
    small = {name: size for name, size in sizes.items() if _NOISE * greatest < size < _LOST * greatest}
    return {name: 10 ** int(math.log10(greatest / size)) for name, size in small.items()}


def _draw_panel(
    axes: Axes,
    title: str,
    times: Sequence[float],
    curves: Curves,
    write: Latex,
    line_width: float,
    scale: str,
    magnifiers: Mapping[str, int],
) -> None:
    for number, (name, values) in enumerate(curves.items()):
        factor = magnifiers.get(name, 1)
        label = _label(name, write) if factor == 1 else f"{factor:g} {_label(name, write)}"
        axes.plot(
            times,
            [factor * value for value in values],
            label=label if number < _NAMED_CURVES else None,
            color=_COLOURS[number % len(_COLOURS)],
            linestyle=_DASHES[number % len(_DASHES)],
            linewidth=line_width,
        )
    axes.set(xlabel=_label(write.time.name, write), ylabel=title, yscale=scale)
    axes.spines[["top", "right"]].set_visible(False)
    if curves:
        _put_legend_above(axes)
    else:
        axes.set_axis_off()
        axes.text(0.5, 0.5, f"There are no {title}.", ha="center", transform=axes.transAxes)


def _mark_contacts(axes: Axes, solution: Solution, curves: Curves) -> None:
    """A band, or a line for a touch, where a constraint on these variables is active. A bound is drawn too."""
    for contact in solution.contacts:
        names = {symbol.name for symbol in contact.constraint.gap.free_symbols}
        if held := [number for number, name in enumerate(curves) if name in names]:
            colour = _COLOURS[held[0] % len(_COLOURS)] if len(held) == 1 else "grey"
            if contact.start < contact.end:
                axes.axvspan(contact.start, contact.end, color=colour, alpha=_SHADE, linewidth=0)
            else:
                axes.axvline(contact.start, color=colour, alpha=3 * _SHADE, linewidth=_LINE_WIDTH)
            if contact.constraint.lhs.is_Symbol and contact.constraint.rhs.is_number:
                level = float(contact.constraint.rhs) * _magnifiers(curves).get(contact.constraint.lhs.name, 1)
                axes.axhline(level, color=colour, linestyle=":", linewidth=_NOISE_LINE_WIDTH)


def _put_legend_above(axes: Axes) -> None:
    """There it hides no curve. It is set tightly, so that a row of it fits the panel's width."""
    axes.legend(
        frameon=False,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=_LEGEND_COLUMNS,
        handlelength=1.6,
        columnspacing=0.8,
        handletextpad=0.3,
        borderaxespad=0,
    )


def _hide_noise(axes: Axes) -> None:
    """Matplotlib would stretch the numerical noise of a constant to fill the panel, so such a range is widened."""
    low, high = axes.get_ylim()
    size = max(abs(low), abs(high), _LEAST_SIZE)
    if high - low < _FLAT * size:
        axes.set_ylim(low - size / 2, high + size / 2)
