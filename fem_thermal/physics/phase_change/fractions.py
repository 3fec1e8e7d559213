"""Fractions and what follows from them, at nodes, at probes and over bodies."""

import functools
from typing import Any

import numpy as np

from fem_thermal.parallel import gather_rows
from fem_thermal.physics.base import Fields, State
from fem_thermal.physics.model import Model
from fem_thermal.physics.phase_change.austenite import TRACE
from fem_thermal.physics.phase_change.reacting import Reacting

UNITS = {"transformation_temperature": "degC", "lamellar_spacing": "m"}


class Fractions:
    """Its methods are collective."""

    def __init__(self, model: Model, materials: list[str], reacting: dict[str, Reacting]) -> None:
        self._model, self._materials, self._reacting = model, materials, reacting

    @functools.cached_property
    def _of_body(self) -> dict[str, list[str]]:
        own = {name: list(self._of_material(name, self._model.initial_state)) for name in self._materials}
        return {name: own.get(body.material, []) for name, body in self._model.case.bodies.items()}

    @functools.cached_property
    def columns(self) -> list[tuple[str, str]]:
        """Each probe with each field of its body."""
        probes = zip(self._model.probes.names, self._model.probes.bodies, strict=True)
        return [(probe, field) for probe, body in probes for field in self._of_body[body]]

    def _of_material(self, name: str, state: State) -> Fields:
        fields = self._reacting[name].fields(state) if name in self._reacting else {}
        bands = self._model.case.materials[name].latent
        if total := sum(abs(band.heat) for band in bands):
            temperature = state.temperature[self._model.materials[name].nodes]
            taken = sum(abs(one.heat) * np.interp(temperature, [one.from_, one.to], [0, 1]) for one in bands)
            fields["latent_fraction"] = np.asarray(taken) / total
        return fields

    def at_nodes(self, state: State, complete: bool = True) -> Fields:
        """0 in materials that have none. Unless `complete`, ranks do not communicate and may differ at borders."""
        space, sums = self._model.space, dict[str, np.ndarray]()
        for material in self._materials:
            nodes = self._model.materials[material].nodes
            for name, values in self._of_material(material, state).items():
                total, count = sums.setdefault(name, np.zeros((2, space.size)))
                total[nodes] += values
                count[nodes] += 1
        gather = space.summed if complete else np.asarray
        return {name: gather(total) / np.maximum(gather(count), 1) for name, (total, count) in sums.items()}

    def at_probes(self, state: State) -> list[float]:
        """In the order of `columns`."""
        if not self.columns:
            return []
        probes, fields = self._model.probes, self.at_nodes(state, complete=False)
        read = dict(zip(fields, probes.read_all(list(fields.values())), strict=True))
        return [read[field][probes.names.index(probe)] for probe, field in self.columns]

    def report(self, state: State) -> dict[str, Any]:
        """A value that does not exist, such as the spacing of no pearlite, is None."""
        probes: dict[str, Any] = {}
        for (probe, field), value in zip(self.columns, self.at_probes(state), strict=True):
            probes.setdefault(probe, {})[field] = _number(value)
        fields = self.at_nodes(state)
        bodies = {
            body: {field: self._statistics(body, fields[field]) for field in names}
            for body, names in self._of_body.items()
            if names
        }
        return {"probes": probes, "bodies": bodies}

    def warnings(self, state: State) -> list[str]:
        model, fields, found = self._model, self.at_nodes(state), []
        for body, names in self._of_body.items():
            austenite = model.case.materials[model.case.bodies[body].material].austenite
            if not (austenite and names):
                continue
            nodes = model.bodies[body].node_indices
            left = fields["austenite"] * (state.temperature < austenite.critical_temperatures[1])
            unwanted = {
                "bainite forms": fields["bainite"],
                "martensite forms": fields["martensite"],
                "austenite is left below Bs, where it can no longer become pearlite": left,
            }
            for words, field in unwanted.items():
                here = 0.0, ""
                if nodes.size:
                    worst = nodes[np.argmax(field[nodes])]
                    here = round(float(field[worst]), 4), model.space.point_text(worst)
                most, place = max(model.comm.allgather(here))
                if most > TRACE:
                    mean = self._statistics(body, field)["mean"] or 0.0
                    extent = f"up to {most:.0%} at {place}, and {mean:.1%} of the body"
                    found.append(f"bodies.{body}: {words}, {extent}")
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


def field_text(field: str, value: float) -> str:
    special = {
        "transformation_temperature": f"{value:.0f} °C",
        "lamellar_spacing": f"{1e9 * value:.0f} nm",
        "hardness": f"{value:.0f} HV",
    }
    return f"{field} {special.get(field, f'{value:.1%}')}"
