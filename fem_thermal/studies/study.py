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
    """The same on all ranks."""

    summary: dict[str, Any]
    """The content of summary.json."""
    tables: dict[str, Table]
    """Under the names of their CSV files; the main one comes first."""
    lines: list[str]
    """The findings in words."""
    draw: Callable[["Figure"], None]
    case: Case | None = None
    """With the fitted or chosen values."""
    other_cases: dict[str, Case] = field(default_factory=dict)
    """Those of a design's variants."""
    folder: Path | None = None

    @property
    def table(self) -> Table:
        return next(iter(self.tables.values()))

    def figure(self) -> "Figure":
        with drawing(self.summary["title"]) as figure:
            self.draw(figure)
        return figure

    def _repr_html_(self) -> str:
        from fem_thermal.report.page import png_of, template

        return template("notebook.html").render(summary=self.summary, plot=png_of(self.figure()))

    def __repr__(self) -> str:
        return "\n".join(self.lines)
