"""Reads a run's fields back, and chooses which of them to show."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyvista

_MOST_SEARCHED = 10
_MOST_PICTURES = 6
_MECHANICAL = ("von_mises", "nodal_yield_ratio", "yield_ratio", "stress", "displacement", "pressure")
_SELDOM_WANTED = ("body", "temperature_jump", "heat_flux", "cooling_rate", "austenite", *_MECHANICAL)


@dataclass(frozen=True)
class Shot:
    field: str
    time: float
    title: str = ""
    zoom: list[list[float]] | None = None
    is_section: bool = False


class Snapshots:
    def __init__(self, folder: Path) -> None:
        index = folder / "skin.pvd" if (folder / "skin.pvd").exists() else folder / "fields.pvd"
        self._files = {
            float(str(one.get("timestep"))): folder / str(one.get("file"))
            for one in ElementTree.parse(index).iter("DataSet")
        }
        self.times = list(self._files)
        self.at = functools.lru_cache(3)(self._read)

    def shots(self, view: dict[str, Any]) -> list[Shot]:
        """The case's own; or else the temperature when it differs most and at the end, and other fields that vary."""
        last = self.times[-1]
        if view["pictures"]:
            shots = [
                Shot(one["field"], self._nearest(one["time"]), one["title"], one["zoom"])
                for one in view["pictures"]
            ]
        else:
            searched = self.times[1:][:: max(1, len(self.times) // _MOST_SEARCHED)] or [last]
            widest = max(searched, key=lambda time: np.ptp(self.at(time)["temperature"]))
            shots = [Shot("temperature", time) for time in dict.fromkeys([widest, last])]
            grid = self.at(last)
            others = [name for name in grid.array_names if name not in ("temperature", *_SELDOM_WANTED)]
            telling = [name for name in others if _is_telling(grid, name)]
            shots += [Shot(name, last) for name in telling[: _MOST_PICTURES - len(shots)]]
        if view["section"]:
            shots.insert(1, Shot(shots[0].field, shots[0].time, is_section=True))
        return shots

    def _read(self, time: float) -> Any:
        return pyvista.XMLPUnstructuredGridReader(self._files[time]).read()

    def _nearest(self, time: float | None) -> float:
        """None stands for the last time."""
        return self.times[-1] if time is None else min(self.times, key=lambda own: abs(own - time))


def _is_telling(grid: Any, name: str) -> bool:
    values = grid[name]
    if name == "peak_temperature" and np.allclose(values, grid["temperature"], atol=0.02 * np.ptp(values)):
        return False
    return bool(np.ptp(values) > 0.01 * np.abs(values).max())
