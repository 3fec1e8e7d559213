"""Watches coefficients over a run: refuses unphysical values, and warns where a range was left."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from mpi4py import MPI

from fem_thermal.errors import InputError
from fem_thermal.fem.state_store import StateStore
from fem_thermal.quantities.coefficient import Coefficient, Computed, Constant, Extent, variable_text

type RangeCheck = Callable[[Extent], str | None]


class Audit:
    def __init__(self) -> None:
        self._checks: dict[str, RangeCheck] = {}
        self._extents: dict[str, dict[str, tuple[float, float]]] = {}
        self._inherited: dict[str, str] = {}
        """From before a resume, for coefficients that this job may never evaluate."""
        self._notes: dict[str, tuple[float, str]] = {}

    def note(self, key: str, severity: float, warning: str) -> None:
        """Of the warnings under one key, on any rank, the most severe is kept."""
        self._notes[key] = max(self._notes.get(key, (severity, warning)), (severity, warning))

    def observe(self, place: str, coefficient: Coefficient, values: Mapping[str, Any]) -> None:
        if isinstance(coefficient, Computed):
            require_physical(place, coefficient, values)
        elif not isinstance(coefficient, Constant):
            read = {name: values[name] for name in coefficient.variables}
            self.track(place, coefficient.range_warning, read)

    def track(self, place: str, check: RangeCheck, values: Mapping[str, Any]) -> None:
        """Remember the extent of `values`, for `check` to judge at the end. All ranks must call it."""
        self._checks[place] = check
        extent = self._extents.setdefault(place, {})
        for name, seen in values.items():
            low, high = extent.get(name, (np.inf, -np.inf))
            extent[name] = float(np.min(seen, initial=low)), float(np.max(seen, initial=high))

    def warnings(self, comm: MPI.Comm) -> list[str]:
        """Collective."""
        ranges = [f"{place}: {warning}" for place, warning in self._judged(self._merged(comm)).items()]
        return ranges + [warning for _, warning in self._merged_notes(comm).values()]

    def save(self, store: StateStore) -> None:
        extents = self._merged(store.comm)
        store.values["ranges"] = {"extents": extents, "warnings": self._judged(extents)}
        store.values["notes"] = self._merged_notes(store.comm)

    def restore(self, store: StateStore) -> None:
        self._extents, self._inherited = store.values["ranges"]["extents"], store.values["ranges"]["warnings"]
        self._notes = {key: tuple(note) for key, note in store.values.get("notes", {}).items()}

    def _merged_notes(self, comm: MPI.Comm) -> dict[str, tuple[float, str]]:
        return dict(sorted(pair for notes in comm.allgather(self._notes) for pair in notes.items()))

    def _merged(self, comm: MPI.Comm) -> dict[str, dict[str, tuple[float, float]]]:
        merged: dict[str, dict[str, tuple[float, float]]] = {}
        for extents in comm.allgather(self._extents):
            for place, extent in extents.items():
                for name, (low, high) in extent.items():
                    least, most = merged.setdefault(place, {}).get(name, (low, high))
                    merged[place][name] = min(low, least), max(high, most)
        return merged

    def _judged(self, extents: Mapping[str, Extent]) -> dict[str, str]:
        found = {
            place: check(extents[place])
            for place, check in self._checks.items()
            if place in extents and all(low <= high for low, high in extents[place].values())
        }
        return self._inherited | {place: warning for place, warning in found.items() if warning}


def require_physical(place: str, coefficient: Coefficient, values: Mapping[str, Any]) -> Any:
    """The coefficient's values, or an error that says where one is not physical."""
    try:
        outcome = coefficient(**values)
    except Exception as error:  # a user's function may raise anything
        raise InputError(f"the function raised {type(error).__name__}: {error}", place) from error
    is_bad = ~coefficient.kind.admits(np.asarray(outcome))
    if np.any(is_bad):
        first = int(np.argmax(is_bad))

        def there(array: Any) -> float:
            return float(np.broadcast_to(array, is_bad.shape).flat[first])

        names = sorted(coefficient.variables)
        where = ", ".join(f"{name} = {variable_text(name, there(values[name]))}" for name in names)
        raise InputError(f"{coefficient.kind.requirement}, but is {there(outcome):.6g} at {where}", place)
    return outcome


def variables_at(positions: np.ndarray, **others: Any) -> dict[str, Any]:
    return {"x": positions[0], "y": positions[1], "z": positions[2], **others}
