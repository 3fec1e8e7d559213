"""The temperature along the case's lines at each snapshot."""

import csv
from contextlib import suppress
from pathlib import Path

import numpy as np

from fem_thermal.case.answers import Depth
from fem_thermal.case.part import Probe
from fem_thermal.errors import InputError
from fem_thermal.files.manifest import Manifest
from fem_thermal.output.files.folder import writing
from fem_thermal.output.files.history_file import table_text
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model

_SHARES = np.linspace(0, 1, 41) ** 1.7
"""Closest at the start, where a line usually meets the surface."""
_HEADINGS = ["line", "time", "distance", "temperature"]


class Profiles:
    """Its methods are collective. Points in no body are left out."""

    def __init__(self, model: Model) -> None:
        self._model, self._places, points = model, [], {}
        for name, (start, end) in _lines(model).items():
            for share in _SHARES:
                points[f"{name} {share}"] = Probe(at=np.add(start, share * np.subtract(end, start)))
                self._places.append((name, share * float(np.linalg.norm(np.subtract(end, start)))))
        self._probes = model.probes_at(points, may_miss=True)
        inside = {line for (line, _), body in zip(self._places, self._probes.bodies, strict=True) if body}
        for name in model.case.output.lines:
            if name not in inside:
                raise InputError("it lies outside the part. Bare numbers are metres", f"output.lines.{name}")

    def begin(self, folder: Path, until: float) -> None:
        """Keeps the rows that an earlier job wrote up to this time."""
        self._path, rows = folder / "profiles.csv", []
        with writing(self._model.comm):
            if self._model.comm.rank == 0 and self._places:
                with suppress(FileNotFoundError), self._path.open(encoding="utf-8", newline="") as file:
                    rows = list(csv.reader(file))[1:]
                kept = [row for row in rows if len(row) == 4 and float(row[1]) <= until * (1 + 1e-11)]
                values = [(row[0], *(float(cell or "nan") for cell in row[1:])) for row in kept]
                columns = zip(*values, strict=True) if values else [[]] * 4
                text = table_text(dict(zip(_HEADINGS, columns, strict=True)))
                Manifest(folder).write(self._path.name, text, may_grow=True)

    def write(self, state: State) -> None:
        celsius = self._probes.read(self._model.celsius(state))
        with writing(self._model.comm):
            if self._model.comm.rank == 0 and self._places:
                names, distances = zip(*self._places, strict=True)
                inside = np.where(np.array(self._probes.bodies) != "", celsius, np.nan)
                columns = [names, [state.time] * len(names), distances, inside]
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(table_text(dict(zip(_HEADINGS, columns, strict=True))).partition("\n")[2])


def _lines(model: Model) -> dict[str, tuple[list[float], list[float]]]:
    """The case's own; or else that of its first depth; or else across a slab, or from its first probe to its last."""
    case, bounds = model.case, model.space.domain.catalogue.bounds
    if case.output.lines:
        return {name: (line.from_, line.to) for name, line in case.output.lines.items()}
    for name, answer in case.answers.items():
        if isinstance(answer, Depth):
            return {f"along {name}": (answer.from_, answer.to)}
    if model.space.domain.dim == 1:
        return {"through the slab": (bounds[0].tolist(), bounds[1].tolist())}
    names, points = list(case.probes), [probe.at for probe in case.probe_places.values()]
    if len(points) > 1 and len(points[0]) == len(points[-1]) and points[0] != points[-1]:
        return {f"from {names[0]} to {names[-1]}": (points[0], points[-1])}
    return {}
