"""A named convection correlation as a coefficient h(T, T_ambient)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fem_thermal.correlations.convection import CORRELATIONS, AirLayer, Outcome
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.materials import air
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import Coefficient, Extent, Kind, leaves_range


class Correlated(Coefficient):
    variables = frozenset({"T", "T_ambient"})

    def __init__(self, entries: Mapping[str, Any], kind: Kind) -> None:
        self.kind = kind
        self.name = entries["correlation"]
        if not isinstance(self.name, str) or self.name not in CORRELATIONS:
            raise InputError(unknown_name("correlation", self.name, CORRELATIONS))
        self.correlation = CORRELATIONS[self.name]
        for key in entries.keys() - {"correlation", *self.correlation.parameters}:
            raise InputError(unknown_name("key", key, self.correlation.parameters))
        self._parameters: dict[str, units.Quantity] = {}
        for key, unit in self.correlation.parameters.items():
            if key not in entries:
                raise InputError(f"the correlation '{self.name}' needs {key} ({unit})")
            try:
                self._parameters[key] = Kind(unit, positive=True).parse(entries[key])
            except InputError as error:
                raise InputError(error.reason, key) from None
        self.written = {"correlation": self.name} | {key: at.written for key, at in self._parameters.items()}

    def _outcome(self, surface: Any, ambient: Any) -> Outcome:
        return self.correlation.formula(AirLayer.between(surface, ambient), **self._parameters)

    def __call__(self, **values: Any) -> Any:
        return self._outcome(values["T"], values["T_ambient"])[0]

    def range_warning(self, extent: Extent) -> str | None:
        surface, ambient = np.meshgrid(np.linspace(*extent["T"], 20), extent["T_ambient"])
        groups = self._outcome(surface, ambient)[1]
        faults = [
            f"holds for {name} from {low:.3g} to {high:.3g}, but it reached {value:.3g}"
            for name, (low, high) in self.correlation.ranges.items()
            for value in {float(np.min(groups[name])), float(np.max(groups[name]))}
            if not low * (1 - 1e-9) <= value <= high * (1 + 1e-9)
        ]
        mean = (surface + ambient) / 2
        if left := leaves_range("T", (mean.min(), mean.max()), air.RANGE):
            faults.append(f"uses air data at the film temperature that {left}")
        return f"the correlation '{self.name}' {'; it '.join(faults)}" if faults else None
