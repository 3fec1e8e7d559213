"""Saves a run so that it can go on later, and decides whether a case may go on from it."""

import hashlib
import tomllib
from pathlib import Path
from typing import Any

from fem_thermal.case.base import to_data
from fem_thermal.case.corrections import corrected_features
from fem_thermal.case.fingerprint import fingerprint, functions_in
from fem_thermal.case.studies import STUDIES
from fem_thermal.case.toml_file import to_toml
from fem_thermal.errors import InputError
from fem_thermal.fem.state_store import FILE_NAME, StateStore
from fem_thermal.files import replacing
from fem_thermal.output.exposure import threshold_of
from fem_thermal.output.files.folder import writing
from fem_thermal.output.record import Record
from fem_thermal.parallel import on_root
from fem_thermal.solver.base import Solver

_FREE_TO_CHANGE = ("format", "title", "assumed", "time", "solver", "baseline", "output", *STUDIES)
_KNOWN_BY_CONTENT = ("file", "unit", "geometry", "parameters", "size")
"""Keys of the mesh, which is compared as it was built, so that its file may move."""


class Checkpoint:
    """Its methods are collective."""

    def __init__(self, solver: Solver, record: Record, folder: Path) -> None:
        self._solver, self._record, self._folder = solver, record, folder
        self._store = StateStore(solver.model.space)
        self._physics = self._describe_physics()
        data = to_data(solver.model.case)
        self._functions = list(functions_in([data[key] for key in data if key not in _FREE_TO_CHANGE]))
        self._fingerprint = self._take_fingerprint()
        time = data.get("time", {})
        self._accuracy = repr([data["solver"], *(time.get(key) for key in ("step", "tolerance", "max_step"))])
        self._doubts: list[str] = []
        self._restored: tuple[int, str | None] = -1, None
        """The steps that came from the checkpoint, and the accuracy that the last of them was asked for."""

    def warnings(self) -> list[str]:
        """Why the steps that came from the checkpoint may differ from those of a new run."""
        unused = (
            "--resume: no step was left to take, so the changed [solver] or [time] settings have no effect; "
            "--overwrite solves the case with them"
        )
        return self._doubts + [unused] * (self._last_accuracy != self._accuracy)

    def save(self, snapshots: list[float], seconds: dict[str, float]) -> None:
        store = self._store
        store.values |= {"physics": self._physics, "snapshots": snapshots, "seconds": seconds}
        store.values["made_from"] = {
            # A function that keeps notes of its calls cannot be known again.
            "functions": self._fingerprint if self._take_fingerprint() == self._fingerprint else None,
            "surroundings": self._solver.model.space.domain.surroundings_digest,
            "accuracy": self._last_accuracy,
            "doubts": self._doubts,
        }
        self._solver.save(store)
        self._solver.model.save(store)
        self._record.save(store)
        with writing(store.comm):
            store.write(lambda: replacing(self._folder / FILE_NAME))
        store.clear()

    def restore(self) -> tuple[list[float], dict[str, float]] | None:
        """What `save` was given. None for a steady state, which is solved again."""
        store = self._store
        store.read(self._folder, "--resume")
        made_from = store.values.get("made_from", {})
        changed = _differences(store.values["physics"], self._physics) or self._changed_sources(made_from)
        if changed:
            raise InputError(
                f"the run in {self._folder} differs in {', '.join(changed[:8])}. Only its [time] and [solver] may "
                "change. To begin another case where it ended, use start_from; --overwrite starts again",
                "--resume",
            )
        given = None
        if store.values.get("threshold") not in (None, threshold_of(self._solver.model.case)):
            raise InputError(f"the run in {self._folder} differs in output.time_above", "--resume")
        if state := self._solver.restore(store):
            self._record.restore(store, state)
            given = store.values["snapshots"], store.values["seconds"]
            self._restored = self._solver.steps, made_from.get("accuracy")
            self._doubts = made_from.get("doubts", []) + self._new_doubts(made_from, state.time)
        store.clear()
        return given

    @property
    def _last_accuracy(self) -> str:
        steps, accuracy = self._restored
        return accuracy if accuracy and 0 < steps == self._solver.steps else self._accuracy

    def _take_fingerprint(self) -> str | None:
        return on_root(self._store.comm, lambda: fingerprint(self._functions)) if self._functions else None

    def _changed_sources(self, made_from: dict[str, Any]) -> list[str]:
        """What the text of the case does not show. A steady state is solved again anyway."""
        model = self._solver.model
        pairs = {
            "a Python function, or a value that one reads": (made_from.get("functions"), self._fingerprint),
            "mesh.surroundings": (made_from.get("surroundings"), model.space.domain.surroundings_digest),
        }
        return [name for name, (old, new) in pairs.items() if model.case.time and old and new and old != new]

    def _new_doubts(self, made_from: dict[str, Any], time: float) -> list[str]:
        causes = []
        if self._functions and not (made_from.get("functions") and self._fingerprint):
            causes.append("with Python functions, and it cannot be told whether they have changed since")
        if not made_from and (features := corrected_features(self._solver.model.case)):
            causes.append(f"by an earlier release, whose results can be wrong for {', '.join(features)}")
        known = made_from.get("doubts", [])
        return [
            f"--resume: the first {time:.6g} s were solved {cause}; --overwrite solves them again"
            for cause in causes
            if time and not any(cause in doubt for doubt in known)
        ]

    def _describe_physics(self) -> dict[str, Any]:
        model = self._solver.model
        whole = tomllib.loads(to_toml(model.case))
        data = {key: entry for key, entry in whole.items() if key not in _FREE_TO_CHANGE}
        data["mesh"] = {key: entry for key, entry in data["mesh"].items() if key not in _KNOWN_BY_CONTENT}
        data["mesh"]["groups"] = model.space.domain.catalogue.group_digest
        # How an answer is worded, and one that only reads the summary, bear on nothing that is stored.
        given = data.pop("answers", {})
        answers = {name: one | {"title": None} for name, one in given.items() if one["kind"] != "figure"}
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
