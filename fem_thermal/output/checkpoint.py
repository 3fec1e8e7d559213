"""Saves a run so that it can go on later, and decides whether a case may go on from it."""

import hashlib
import tomllib
from pathlib import Path
from typing import Any

from fem_thermal.case.studies import STUDIES
from fem_thermal.case.toml_file import to_toml
from fem_thermal.errors import InputError
from fem_thermal.files import replacing
from fem_thermal.mesh.stash import FILE_NAME, Stash
from fem_thermal.output.exposure import threshold_of
from fem_thermal.output.folder import writing
from fem_thermal.output.record import Record
from fem_thermal.solver.base import Solver

_FREE_TO_CHANGE = ("format", "title", "assumed", "time", "solver", "baseline", "output", *STUDIES)
_KNOWN_BY_CONTENT = ("file", "unit", "geometry", "parameters", "size")
"""Keys of the mesh, which is compared as it was built, so that its file may move."""


class Checkpoint:
    """Its methods are collective."""

    def __init__(self, solver: Solver, record: Record, folder: Path) -> None:
        self._solver, self._record, self._folder = solver, record, folder
        self._stash = Stash(solver.model.space)
        self._physics = self._describe_physics()

    def save(self, snapshots: list[float], seconds: dict[str, float]) -> None:
        stash = self._stash
        stash.values |= {"physics": self._physics, "snapshots": snapshots, "seconds": seconds}
        self._solver.save(stash)
        self._record.save(stash)
        with writing(stash.comm):
            stash.write(lambda: replacing(self._folder / FILE_NAME))
        stash.clear()

    def restore(self) -> tuple[list[float], dict[str, float]] | None:
        """What `save` was given. None for a steady state, which is solved again."""
        stash = self._stash
        stash.read(self._folder, "--resume")
        if changed := _differences(stash.values["physics"], self._physics):
            raise InputError(
                f"the run in {self._folder} differs in {', '.join(changed[:8])}. Only its [time] and [solver] may "
                "change. To begin another case where it ended, use start_from",
                "--resume",
            )
        given = None
        if stash.values.get("threshold") not in (None, threshold_of(self._solver.model.case)):
            raise InputError(f"the run in {self._folder} differs in output.time_above", "--resume")
        if state := self._solver.restore(stash):
            self._record.restore(stash, state)
            given = stash.values["snapshots"], stash.values["seconds"]
        stash.clear()
        return given

    def _describe_physics(self) -> dict[str, Any]:
        model = self._solver.model
        data = {
            key: entry
            for key, entry in tomllib.loads(to_toml(model.case)).items()
            if key not in _FREE_TO_CHANGE
        }
        data["mesh"] = {key: entry for key, entry in data["mesh"].items() if key not in _KNOWN_BY_CONTENT}
        data["mesh"]["groups"] = model.space.domain.catalogue.group_digest
        # How an answer is worded, and one that only reads the summary, bear on nothing that is stored.
        answers = {
            name: one | {"title": None}
            for name, one in data.pop("answers", {}).items()
            if one["kind"] != "figure"
        }
        data |= {"answers": answers} if answers else {}
        # The order of the probes is that of the columns.
        order = hashlib.sha256(repr(model.probes.names).encode()).hexdigest()
        return data | {"start_from": model.start_id, "time": bool(model.case.time), "probe order": order}


def _differences(old: Any, new: Any, place: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = [(old.get(key), new.get(key), f"{place}.{key}".lstrip(".")) for key in old | new]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = [(one, new[index], f"{place}[{index}]") for index, one in enumerate(old)]
    else:
        return [] if old == new else [place]
    return [found for pair in pairs for found in _differences(*pair)]
