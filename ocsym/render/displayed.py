"""The problem and the results as Python users receive them: the same values, which also know how to show themselves."""

import shutil
from dataclasses import fields, replace
from os import PathLike
from typing import Any, TypeVar

from ocsym import problem
from ocsym.analysis import conditions, exact
from ocsym.render import classification, page, results
from ocsym.render.pages import page_of
from ocsym.render.solution_files import export
from ocsym.stages.noether import theorem
from ocsym.stages.symmetry import infinitesimals

Kind = TypeVar("Kind")


class Displayed:
    """`print` shows the page that the command line shows, and Jupyter shows it as mathematics."""

    def __str__(self) -> str:
        return page.pretty(page_of(self), shutil.get_terminal_size().columns)

    def _repr_markdown_(self) -> str:
        return page.markdown(page_of(self))

    def _repr_latex_(self) -> str:
        return page.display(page_of(self))


class Problem(Displayed, problem.Problem):
    __doc__ = problem.Problem.__doc__


class Report(Displayed, results.Report):
    __doc__ = results.Report.__doc__


class Solution(Displayed, results.Solution):
    __doc__ = results.Solution.__doc__

    def save(self, *, plot: str | PathLike[str] | None = None, csv: str | PathLike[str] | None = None) -> None:
        """Writes the figure, the table, or both, as --plot and --csv do."""
        export(lambda: self, str(plot or ""), str(csv or ""))


class Classification(Displayed, classification.Classification):
    __doc__ = classification.Classification.__doc__


class Conditions(Displayed, conditions.Conditions):
    __doc__ = conditions.Conditions.__doc__


class ExactSolution(Displayed, exact.ExactSolution):
    __doc__ = exact.ExactSolution.__doc__


class Law(Displayed, theorem.Law):
    __doc__ = theorem.Law.__doc__
    __str__ = theorem.Law.__repr__


class Symmetry(Displayed, infinitesimals.Symmetry):
    __doc__ = infinitesimals.Symmetry.__doc__
    __str__ = infinitesimals.Symmetry.__repr__


class Several(tuple[Any, ...]):
    """A tuple of laws or of symmetries, which Jupyter shows one under the other."""

    def _repr_markdown_(self) -> str:
        return "\n\n".join(item._repr_markdown_() for item in self)


def displayed_report(report: results.Report) -> Report:
    laws = Several(displayed_as(Law, law) for law in report.laws)
    symmetries = Several(displayed_as(Symmetry, symmetry) for symmetry in report.symmetries)
    return displayed_as(Report, replace(report, laws=laws, symmetries=symmetries))


def displayed_as(kind: type[Kind], value: Any) -> Kind:
    """A value from the layers below, as the class of this module that has the same fields."""
    return kind(**{part.name: getattr(value, part.name) for part in fields(value)})
