"""What both induction models share: the materials' electric and magnetic properties, and the form of a result."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.case.part import Material
from fem_thermal.mesh.stash import Stash
from fem_thermal.physics.audit import Audit, require_physical
from fem_thermal.physics.binding import Binding

MU_0 = 4e-7 * np.pi
_MOST_ITERATIONS = 60


@dataclass(frozen=True)
class Joule:
    """Heat per square ampere of the inductor's current."""

    at_nodes: np.ndarray
    """This rank's share, in W."""
    in_cells: np.ndarray
    total: float


class Conductors:
    """Properties at a fixed set of points, each in some zone."""

    def __init__(self, case: Case, binding: Binding, zones: np.ndarray) -> None:
        self._parts: list[tuple[str, Material, Any]] = []
        for name in dict.fromkeys(body.material for body in case.bodies.values()):
            own = binding.zones([key for key, body in case.bodies.items() if body.material == name], "")
            here = np.isin(zones, own)
            self._parts.append((f"materials.{name}", case.materials[name], ... if here.all() else here))
        self.reads_field = any(
            material.permeability and "H" in material.permeability.variables for _, material, _ in self._parts
        )

    def at(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The electric conductivity and the relative permeability, for the RMS field strength."""
        conductivity, permeability = np.zeros(temperature.shape), np.ones(temperature.shape)
        for place, material, here in self._parts:
            variables = {"T": temperature[here], "H": field[here]}
            if material.resistivity:
                conductivity[here] = 1 / require_physical(
                    f"{place}.resistivity", material.resistivity, variables
                )
            if material.permeability:
                cold = require_physical(f"{place}.permeability", material.permeability, variables)
                permeability[here] = 1 + (cold - 1) * magnetic_share(material, variables["T"])
        return conductivity, permeability

    def audit(self, temperature: np.ndarray, field: np.ndarray, audit: Audit) -> None:
        for place, material, here in self._parts:
            for key in material.given("resistivity", "permeability"):
                audit.observe(
                    f"{place}.{key}", getattr(material, key), {"T": temperature[here], "H": field[here]}
                )


def magnetic_share(material: Material, temperature: np.ndarray) -> Any:
    """1 when cold and 0 past the Curie point; with a width, by the law of the TEAM 36 benchmark."""
    if material.curie is None:
        return 1.0
    if not (width := material.curie_width):
        return temperature < material.curie
    knee = material.curie + width * np.log(0.9)
    tail = 10 * (knee + 0.1 * width * np.log(0.1) - np.maximum(temperature, knee)) / width
    return np.where(
        temperature < knee, -np.expm1((np.minimum(temperature, knee) - material.curie) / width), np.exp(tail)
    )


def skin_depth(frequency: float, conductivity: Any, permeability: Any) -> Any:
    return 1 / np.sqrt(np.pi * frequency * MU_0 * permeability * np.maximum(conductivity, 1e-300))


class FieldModel(ABC):
    """Finds the Joule heat of a temperature field. Its methods are collective."""

    conductors: Conductors
    joule: Joule
    unit_field: np.ndarray
    """The RMS field strength per ampere at its points."""
    solves = 0

    @abstractmethod
    def temperatures(self, field: np.ndarray) -> np.ndarray:
        """At its points."""

    @abstractmethod
    def _solve(self, conductivity: np.ndarray, permeability: np.ndarray) -> np.ndarray:
        """Sets `joule` and `unit_field`, and gives each point's share of the heat on this rank."""

    @abstractmethod
    def _properties(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def _sum(self, value: float) -> float:
        """Over the ranks' points."""

    @abstractmethod
    def save(self, stash: Stash, key: str) -> None:
        """The properties last solved for, which lag behind the temperature, and what the warnings rest on."""

    @abstractmethod
    def restore(self, stash: Stash, key: str) -> None: ...

    def note_resolution(self) -> None:
        """After an accepted step, for a model whose field depends on the mesh."""
        return None

    def warnings(self) -> list[str]:
        return []

    def close(self) -> None:
        return None

    def update(self, field: np.ndarray, current_for: Any, tolerance: float) -> bool:
        """Solve again if the properties have moved by more than `tolerance`, weighted by the heat.

        `current_for` gives the current from the heat per square ampere.
        """
        temperature = self.temperatures(field)
        if not self.solves:
            self._adopt(
                *self._properties(
                    temperature, np.zeros_like(temperature) + self.unit_field * current_for(None)
                )
            )
        for iteration in range(_MOST_ITERATIONS):
            conductivity, permeability = self._properties(
                temperature, self.unit_field * current_for(self.joule.total)
            )
            ratios = [(conductivity + 1e-9) / (self._solved[0] + 1e-9), permeability / self._solved[1]]
            # The power goes with the root of each.
            if (
                self._sum(sum(float(np.sum(self._shares * np.abs(np.log(ratio)))) for ratio in ratios)) / 2
                <= tolerance
            ):
                return bool(iteration)
            # μ(H) feeds back on H, and would swing if followed all the way.
            self._adopt(conductivity, self._solved[1] * ratios[1] ** 0.7 if iteration else permeability)
            if not self.conductors.reads_field:
                break
        return True

    def _adopt(self, conductivity: np.ndarray, permeability: np.ndarray) -> None:
        self._solved = conductivity, permeability
        self._shares = self._solve(conductivity, permeability)
        self.solves += 1
