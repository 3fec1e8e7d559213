"""What `solve` returns."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_thermal.output.fields import Fields, Piece, arrays_at
from fem_thermal.output.record import Record
from fem_thermal.physics.model import Model
from fem_thermal.report.curves import probe_plot

if TYPE_CHECKING:
    import dolfinx.fem
    import matplotlib.figure
    import pyvista


class Result:
    """A finished run, as `solve` returns it. Temperatures are in °C, and all other numbers are SI.

    Args:
        model: The case on its mesh.
        record: What was kept of its states.
        summary: The content of summary.json.
        folder: The results folder, if there is one.

    Attributes:
        case: The case that was solved.
        summary: The content of summary.json. It is the same on all ranks, as are the next three.
        times: The end of each step, in seconds, from 0.
        probes: The temperature of each probe at those times, in °C.
        histories: The columns of histories.csv at those times.
        folder: The results folder, if there is one.
        temperature: The final field in °C, as a DOLFINx function.
    """

    def __init__(self, model: Model, record: Record, summary: dict[str, Any], folder: Path | None) -> None:
        state, history = record.state, record.temperatures
        assert state
        self._model, self._state = model, state
        self._arrays = arrays_at(model, state, record.exposure)
        self.case = model.case
        self.summary = summary
        self.times: np.ndarray = history.times
        self.probes: dict[str, np.ndarray] = history.probes
        self.histories: dict[str, np.ndarray] = record.others.probes
        self.folder = folder
        self.temperature: dolfinx.fem.Function = model.space.function(model.celsius(state), "temperature")

    @functools.cached_property
    def grid(self) -> "pyvista.UnstructuredGrid":
        """This rank's cells with the final fields; on one rank, the whole part."""
        return _as_grid(self._piece())

    def gather_grid(self) -> "pyvista.UnstructuredGrid | None":
        """Returns the whole part on rank 0, and None on the others. All ranks must call it."""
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
        """Returns a plot of the probes' temperatures over the time."""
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
