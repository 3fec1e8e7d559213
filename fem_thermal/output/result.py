"""What `solve` returns."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_thermal.output.fields import Fields, Piece, arrays_at
from fem_thermal.output.nodal import shown_celsius
from fem_thermal.output.record import Record
from fem_thermal.physics.model import Model
from fem_thermal.report.curves import probe_plot

if TYPE_CHECKING:
    import dolfinx.fem
    import matplotlib.figure
    import pyvista


class Result:
    """A finished run. Temperatures are in °C. `summary`, `times` and `probes` are the same on all ranks."""

    def __init__(self, model: Model, record: Record, summary: dict[str, Any], folder: Path | None) -> None:
        state, history = record.state, record.temperatures
        assert state
        self._model, self._state = model, state
        self._arrays = arrays_at(model, state, record.exposure)
        self.case = model.case
        self.summary = summary
        """The content of summary.json."""
        self.times: np.ndarray = history.times
        self.probes: dict[str, np.ndarray] = history.probes
        self.histories: dict[str, np.ndarray] = record.others.probes
        """The columns of histories.csv."""
        self.folder = folder
        self.temperature: dolfinx.fem.Function = model.space.function(
            shown_celsius(model, state), "temperature"
        )
        """The final field."""

    @functools.cached_property
    def grid(self) -> "pyvista.UnstructuredGrid":
        """This rank's cells with the final fields; on one rank, the whole part."""
        return _as_grid(self._piece())

    def gather_grid(self) -> "pyvista.UnstructuredGrid | None":
        """The whole part on rank 0, and None on the others. All ranks must call it."""
        import pyvista

        pieces = self._model.comm.gather(self._piece())
        return (
            pyvista.merge([_as_grid(piece) for piece in pieces if len(piece.cells)], merge_points=False)
            if pieces
            else None
        )

    def _piece(self) -> Piece:
        return Fields(self._model).piece(self._state, self._arrays)

    def figure(self) -> "matplotlib.figure.Figure":
        """The probes' curves."""
        return probe_plot(self.times, self.probes, self.summary)

    def _repr_html_(self) -> str:
        from fem_thermal.report.page import png_of, template

        plot = png_of(self.figure()) if self.probes and len(self.times) > 1 else b""
        return template("notebook.html").render(summary=self.summary, plot=plot)

    def __repr__(self) -> str:
        probes = "".join(f", {name} = {values[-1]:.5g} °C" for name, values in self.probes.items())
        return f"<Result at t = {self.summary['time']:g} s{probes}>"


def _as_grid(piece: Piece) -> "pyvista.UnstructuredGrid":
    import pyvista

    count, nodes_per_cell = piece.cells.shape
    cells = np.column_stack([np.full(count, nodes_per_cell), piece.cells]).ravel()
    grid = pyvista.UnstructuredGrid(cells, np.full(count, piece.cell_type, np.uint8), piece.points.copy())
    grid.point_data.update(piece.point_data)
    grid.cell_data.update(piece.cell_data)
    grid.set_active_scalars(next(iter(piece.point_data)))
    return grid
