"""What a study returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fem_thermal.case.model import Case
from fem_thermal.report.plotting import drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

type Table = dict[str, Any]
"""Columns under their headings."""


@dataclass(repr=False)
class Study:
    """What `sweep`, `fit`, `design` and `converge` return. It is the same on all ranks.

    Printing a study shows its findings. A notebook also shows its plot.

    Attributes:
        summary: The content of summary.json. Numbers stand beside their units.
        tables: All tables, under the names of their CSV files. The main table comes first. A table maps each
            heading to its column, and a heading gives its unit in brackets, as in "probes.core.max [degC]".
        lines: The findings and the warnings, as lines of text.
        draw: A function that draws the study's plot on an empty matplotlib figure.
        case: The case with the values that a fit or a design found. It is None for the other studies, and for
            a design that found no setting.
        other_cases: The case with the chosen settings for each variant of a design, under the variant's name.
        folder: The results folder, or None if the study wrote no files.
    """

    summary: dict[str, Any]
    tables: dict[str, Table]
    lines: list[str]
    draw: Callable[["Figure"], None]
    case: Case | None = None
    other_cases: dict[str, Case] = field(default_factory=dict)
    folder: Path | None = None

    @property
    def table(self) -> Table:
        """The main table, as columns under their headings. `pandas.DataFrame` accepts it as it is."""
        return next(iter(self.tables.values()))

    def figure(self) -> "Figure":
        """Draws the study's plot.

        Returns:
            A new matplotlib figure, which can be changed and then saved with its `savefig` method.
        """
        with drawing(self.summary["title"]) as figure:
            self.draw(figure)
        return figure

    def _repr_html_(self) -> str:
        from fem_thermal.report.page import png_of, template

        return template("notebook.html").render(summary=self.summary, plot=png_of(self.figure()))

    def __repr__(self) -> str:
        return "\n".join(self.lines)
