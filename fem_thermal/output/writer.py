"""Writes a run into its results folder as it goes."""

import csv
import json
from pathlib import Path
from typing import Any, TextIO

from fem_thermal.case.toml_file import to_toml
from fem_thermal.output import folder as results_folder
from fem_thermal.output.fields import Fields, arrays_at
from fem_thermal.output.folder import CASE_HEADER, replace_file, writing
from fem_thermal.output.history import History
from fem_thermal.output.probe_plot import plot_probes
from fem_thermal.output.record import Record
from fem_thermal.output.vtk_series import VtkSeries
from fem_thermal.parallel import on_root
from fem_thermal.physics.model import Model
from fem_thermal.physics.term import State


class Writer:
    """Its methods are collective."""

    def __init__(self, model: Model, record: Record, folder: Path) -> None:
        self._model, self._comm, self._record, self._folder = model, model.comm, record, folder
        self._fields = Fields(model)
        self._series = VtkSeries(folder, "fields", model.comm)
        self._tables: list[tuple[History, TextIO]] = []
        on_root(self._comm, lambda: results_folder.clear(folder))
        with writing(self._comm):
            if self._comm.rank == 0:
                replace_file(folder / "case.toml", CASE_HEADER + to_toml(model.case))
                self._open_table("probes.csv", record.temperatures)
                if record.others.names:
                    self._open_table("histories.csv", record.others)

    def _open_table(self, name: str, history: History) -> None:
        file = (self._folder / name).open("w", buffering=1, newline="", encoding="utf-8")
        self._tables.append((history, file))
        csv.writer(file, lineterminator="\n").writerow(["time", *history.names])

    def latest_rows(self) -> None:
        with writing(self._comm):
            for history, file in self._tables:
                time, *values = history.latest
                file.write(",".join([repr(time), *(f"{value:.12g}" for value in values)]) + "\n")

    def snapshot(self, state: State) -> None:
        if state.time not in self._series.times[-1:]:
            self._series.write(float(state.time), self._fields.piece(state, arrays_at(self._model, state)))

    def finish(self, summary: dict[str, Any]) -> None:
        history = self._record.temperatures
        with writing(self._comm):
            if self._comm.rank == 0:
                replace_file(
                    self._folder / "summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n"
                )
                if history.names and history.times.size:
                    plot_probes(self._folder / "probes.png", history, summary["stages"], summary["title"])

    def close(self) -> None:
        for _, file in self._tables:
            file.close()
