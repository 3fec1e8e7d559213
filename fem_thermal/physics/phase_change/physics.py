"""Fractions and what follows from them, at probes and over bodies."""

from typing import Any

import numpy as np

from fem_thermal.output.nodal import material_fields
from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.physics.phase_change.austenite import TRACE


class MaterialFields:
    """Its methods are collective."""

    def __init__(self, model: Model) -> None:
        self._model = model
        own = {
            name: list(storage.fields(model.initial_state))
            for name, storage in model.material_storages.items()
        }
        self._of_body = {name: own.get(body.material, []) for name, body in model.case.bodies.items()}
        self.columns = [
            (probe, field)
            for probe, body in zip(model.probes.names, model.probes.bodies, strict=True)
            for field in self._of_body[body]
        ]
        """Each probe with each field of its body."""

    def at_probes(self, state: State) -> np.ndarray:
        """In the order of `columns`."""
        if not self.columns:
            return np.empty(0)
        probes, fields = self._model.probes, material_fields(self._model, state, complete=False)
        read = dict(zip(fields, probes.read_all(list(fields.values())), strict=True))
        return np.array([read[field][probes.names.index(probe)] for probe, field in self.columns])

    def report(self, state: State) -> dict[str, Any]:
        """A value that does not exist, such as the spacing of no pearlite, is None."""
        probes: dict[str, Any] = {}
        for (probe, field), value in zip(self.columns, self.at_probes(state), strict=True):
            probes.setdefault(probe, {})[field] = _number(value)
        fields = material_fields(self._model, state)
        bodies = {
            body: {field: self._statistics(body, fields[field]) for field in names}
            for body, names in self._of_body.items()
            if names
        }
        return {"probes": probes, "bodies": bodies}

    def warnings(self, state: State) -> list[str]:
        model, fields, found = self._model, material_fields(self._model, state), []
        for body, names in self._of_body.items():
            if (
                not (austenite := model.case.materials[model.case.bodies[body].material].austenite)
                or not names
            ):
                continue
            nodes, too_cold = (
                model.bodies[body].node_indices,
                state.temperature < austenite.critical_temperatures[1],
            )
            unwanted = {
                "bainite forms": fields["bainite"],
                "martensite forms": fields["martensite"],
                "austenite is left below Bs, where it can no longer become pearlite": fields["austenite"]
                * too_cold,
            }
            for words, field in unwanted.items():
                worst = nodes[np.argmax(field[nodes])] if nodes.size else None
                here = (
                    (0.0, "")
                    if worst is None
                    else (round(float(field[worst]), 4), model.space.point_text(worst))
                )
                most, place = max(model.comm.allgather(here))
                if most > TRACE:
                    mean = self._statistics(body, field)["mean"] or 0.0
                    found.append(
                        f"bodies.{body}: {words}, up to {most:.0%} at {place}, and {mean:.1%} of the body"
                    )
        return found

    def _statistics(self, body: str, field: np.ndarray) -> dict[str, float | None]:
        """Over the nodes that have a value."""
        region = self._model.bodies[body]
        values = field[region.nodes]
        values, volumes = values[np.isfinite(values)], region.node_volumes[np.isfinite(values)]
        here = [values.min(initial=np.inf), values.max(initial=-np.inf), volumes @ values, volumes.sum()]
        least, most, integral, volume = gather_rows(self._model.comm, here).T
        mean = integral.sum() / volume.sum() if volume.sum() > 0 else np.nan
        return {"min": _number(least.min()), "max": _number(most.max()), "mean": _number(mean)}


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
