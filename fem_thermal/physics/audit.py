"""Watches coefficients over a run: refuses unphysical values, and warns where a range was left."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from mpi4py import MPI

from fem_thermal.errors import InputError
from fem_thermal.quantities.coefficient import Coefficient, Computed, Constant, Extent, variable_text

type RangeCheck = Callable[[Extent], str | None]


class Audit:
    def __init__(self) -> None:
        self._checks: dict[str, RangeCheck] = {}
        self._extents: dict[str, dict[str, tuple[float, float]]] = {}

    def observe(self, place: str, coefficient: Coefficient, values: Mapping[str, Any]) -> None:
        if isinstance(coefficient, Computed):
            require_physical(place, coefficient, values)
        elif not isinstance(coefficient, Constant):
            self.track(
                place, coefficient.range_warning, {name: values[name] for name in coefficient.variables}
            )

    def track(self, place: str, check: RangeCheck, values: Mapping[str, Any]) -> None:
        """Remember the extent of `values`, for `check` to judge at the end. All ranks must call it."""
        self._checks[place] = check
        extent = self._extents.setdefault(place, {})
        for name, seen in values.items():
            low, high = extent.get(name, (np.inf, -np.inf))
            extent[name] = float(np.min(seen, initial=low)), float(np.max(seen, initial=high))

    def warnings(self, comm: MPI.Comm) -> list[str]:
        """Collective."""
        everywhere = comm.allgather(self._extents)
        warnings = []
        for place, check in self._checks.items():
            seen = [extents[place] for extents in everywhere if place in extents]
            extent = {
                name: (min(one[name][0] for one in seen), max(one[name][1] for one in seen))
                for name in seen[0]
            }
            if all(low <= high for low, high in extent.values()) and (warning := check(extent)):
                warnings.append(f"{place}: {warning}")
        return warnings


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

        where = ", ".join(
            f"{name} = {variable_text(name, there(values[name]))}" for name in sorted(coefficient.variables)
        )
        raise InputError(f"{coefficient.kind.requirement}, but is {there(outcome):.6g} at {where}", place)
    return outcome


def variables_at(positions: np.ndarray, **others: Any) -> dict[str, Any]:
    return {"x": positions[0], "y": positions[1], "z": positions[2], **others}
