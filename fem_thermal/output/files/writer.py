"""Writes a run into its results folder as it goes."""

import json
from pathlib import Path
from typing import Any

from fem_thermal import report
from fem_thermal.case.toml_file import to_toml
from fem_thermal.files.layout import REPORT, SUMMARY, run_files
from fem_thermal.files.manifest import Manifest
from fem_thermal.output.fields import Fields, arrays_at
from fem_thermal.output.files import folder as results_folder
from fem_thermal.output.files.folder import writing
from fem_thermal.output.files.history_file import HistoryFile, table_text
from fem_thermal.output.files.inputs import Inputs
from fem_thermal.output.files.profiles import Profiles
from fem_thermal.output.files.vtk_series import VtkSeries
from fem_thermal.output.record import Record
from fem_thermal.output.view import shown_cells
from fem_thermal.parallel import on_root, release_memory
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model

_PARAVIEW = Path(report.__file__).with_name("templates") / "open_in_paraview.py.txt"
_LARGE = 200_000
"""Nodes, from which a snapshot's arrays should not come on top of what the solver has freed."""


class Writer:
    """Its methods are collective."""

    def __init__(
        self,
        model: Model,
        record: Record,
        folder: Path,
        snapshots: list[float] | None,
        profiles: Profiles,
        inputs: Inputs,
    ) -> None:
        """A resumed run gives the times of the `snapshots` that it keeps."""
        self._model, self._comm, self._record, self._folder = model, model.comm, record, folder
        self._fields = Fields(model)
        self._series = VtkSeries(folder, "fields", model.comm)
        self._skin, self._shown = VtkSeries(folder, "skin", model.comm), shown_cells(model)
        self._profiles = profiles
        self._tables: list[HistoryFile] = []
        if snapshots is None:
            on_root(self._comm, lambda: results_folder.clear(folder, inputs))
        else:
            for series in (self._series, self._skin)[: 1 if self._shown is None else 2]:
                series.keep_only(list(snapshots))
        with writing(self._comm):
            if self._comm.rank == 0:
                files = Manifest(folder)
                files.remove([REPORT])  # it shows the run as it was
                results_folder.begin(files, to_toml(model.case), inputs, "run")
                script = _PARAVIEW.read_text(encoding="utf-8")
                files.write(_PARAVIEW.stem, script.replace("WRITTEN_TO", repr(str(folder.absolute()))))
                self._tables.append(HistoryFile(files, "probes.csv", record.temperatures))
                if record.others.names:
                    self._tables.append(HistoryFile(files, "histories.csv", record.others))
        profiles.begin(folder, max(snapshots or [-1]))

    @property
    def snapshot_times(self) -> list[float]:
        return self._series.times

    def latest_rows(self) -> None:
        with writing(self._comm):
            for table in self._tables:
                table.append_latest()

    def snapshot(self, state: State) -> None:
        if state.time not in self._series.times[-1:]:
            if self._model.space.size > _LARGE:
                release_memory()
            piece = self._fields.piece(state, arrays_at(self._model, state, self._record.exposure))
            self._series.write(float(state.time), piece)
            if self._shown is not None:
                self._skin.write(float(state.time), piece.part(self._shown))
            self._profiles.write(state)

    def finish(self, summary: dict[str, Any]) -> None:
        tables = self._model.merge(lambda one: one.tables(), run_files([], with_report=True))
        with writing(self._comm):
            if self._comm.rank == 0:
                files = Manifest(self._folder)
                for name, table in tables.items():
                    files.write(name, table_text(table))
                files.write(SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False) + "\n")

    def close(self) -> None:
        for table in self._tables:
            table.close()
        if self._comm.rank == 0:
            results_folder.seal(self._folder)
