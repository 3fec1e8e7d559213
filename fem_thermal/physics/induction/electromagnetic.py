"""What both induction models share: the materials' electric and magnetic properties, and the form of a result."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.case.part import Material
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.audit import Audit, require_physical
from fem_thermal.physics.binding import Binding

MU_0 = 4e-7 * np.pi
_MOST_ITERATIONS = 60
_EASY_ITERATIONS = 10


@dataclass(frozen=True)
class Joule:
    """A distribution of Joule heat."""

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
        self.reads_field = saturates(case)

    def at(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The electric conductivity and the relative permeability, for the RMS field strength."""
        conductivity, permeability = np.zeros(temperature.shape), np.ones(temperature.shape)
        for place, material, here in self._parts:
            variables = {"T": temperature[here], "H": field[here]}
            if material.resistivity:
                resistivity = require_physical(f"{place}.resistivity", material.resistivity, variables)
                conductivity[here] = 1 / resistivity
            if material.permeability:
                cold = require_physical(f"{place}.permeability", material.permeability, variables)
                permeability[here] = 1 + (cold - 1) * magnetic_share(material, variables["T"])
        return conductivity, permeability

    def audit(self, temperature: np.ndarray, field: np.ndarray, audit: Audit) -> None:
        for place, material, here in self._parts:
            for key in material.given("resistivity", "permeability"):
                variables = {"T": temperature[here], "H": field[here]}
                audit.observe(f"{place}.{key}", getattr(material, key), variables)


def saturates(case: Case) -> bool:
    """Whether a permeability depends on the field."""
    laws = [case.materials[body.material].permeability for body in case.bodies.values()]
    return any(law and "H" in law.variables for law in laws)


def same_frequency(one: Induction, other: Induction) -> bool:
    return math.isclose(one.frequency, other.frequency, rel_tol=1e-9)


def magnetic_share(material: Material, temperature: np.ndarray) -> Any:
    """1 when cold and 0 past the Curie point; with a width, by the law of the TEAM 36 benchmark."""
    if material.curie is None:
        return 1.0
    if not (width := material.curie_width):
        return temperature < material.curie
    knee = material.curie + width * np.log(0.9)
    tail = 10 * (knee + 0.1 * width * np.log(0.1) - np.maximum(temperature, knee)) / width
    below_knee = -np.expm1((np.minimum(temperature, knee) - material.curie) / width)
    return np.where(temperature < knee, below_knee, np.exp(tail))


def skin_depth(frequency: float, conductivity: Any, permeability: Any) -> Any:
    return 1 / np.sqrt(np.pi * frequency * MU_0 * permeability * np.maximum(conductivity, 1e-300))


class FieldModel(ABC):
    """Finds the Joule heat of some inductors in a temperature field. Its methods are collective.

    For given properties the field is linear in the currents. So it is solved for one ampere in each inductor, at that
    inductor's phase, and the heat is a quadratic form in the vector of their RMS `currents`.
    """

    conductors: Conductors
    resistances: np.ndarray
    """The symmetric matrix of that form for the whole part. It is 0 between different frequencies."""

    def __init__(self, entries: Mapping[str, Induction]) -> None:
        self.places, self.entries = list(entries), list(entries.values())
        self.name = " and ".join(self.places)
        self.tolerance = min(entry.tolerance for entry in self.entries)
        self.solves, self.is_solved = 0, False
        self.unsettled = 0.0
        """The share by which the heat was still moving, if the last iteration on μ(H) did not converge."""
        self._phasors = np.exp(1j * np.array([entry.phase or 0.0 for entry in self.entries]))
        self._frequencies: dict[float, list[int]] = {}
        """Each with the indices of its inductors."""
        for index, entry in enumerate(self.entries):
            first = next(other for other in self.entries if same_frequency(entry, other))
            self._frequencies.setdefault(first.frequency, []).append(index)
        self._kept: dict[Any, tuple[bytes, Any]] = {}

    @abstractmethod
    def temperatures(self, field: np.ndarray) -> np.ndarray:
        """At its points."""

    @abstractmethod
    def _solve(self, conductivity: np.ndarray, permeability: np.ndarray) -> None:
        """Finds each inductor's field per ampere, and sets `resistances`."""

    @abstractmethod
    def _strength(self, currents: np.ndarray) -> np.ndarray:
        """The RMS strength of the total field at its points; a guess before the first solve."""

    @abstractmethod
    def _heat(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """σ Re(E·E*) in W at its points, with one E from each vector of currents."""

    @abstractmethod
    def _spread(self, heat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From its points to this rank's nodes and cells."""

    def _properties(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.conductors.at(temperature, field)

    def _sum(self, value: float) -> float:
        """Over the ranks' points. By default, each rank holds all of them."""
        return value

    @abstractmethod
    def save(self, store: StateStore, key: str) -> None:
        """The properties last solved for, which lag behind the temperature, and what the warnings rest on."""

    @abstractmethod
    def restore(self, store: StateStore, key: str) -> None: ...

    @abstractmethod
    def note_accuracy(self, currents: np.ndarray) -> None:
        """After an accepted step, remember what the warnings need."""

    @abstractmethod
    def warnings(self) -> list[str]: ...

    def close(self) -> None:
        return None

    def joule(self, left: np.ndarray, right: np.ndarray) -> Joule:
        """As `_heat`. Not collective."""
        return Joule(*self._spread(self._heat(left, right)), float(left @ self.resistances @ right))

    def share(self, index: int, currents: np.ndarray) -> Joule:
        """One inductor's part of the heat, σ Re(E_own·E_total*), per square ampere of its current. Not collective."""
        own = np.eye(len(currents))[index]
        ratios = currents / currents[index] if currents[index] else own
        return self._for_ratios(index, ratios, lambda: self.joule(own, ratios))

    def strength(self, currents: np.ndarray) -> np.ndarray:
        """As `_strength`."""
        ratios = _ratios(currents)
        return currents.max() * self._for_ratios("strength", ratios, lambda: self._strength(ratios))

    def update(
        self, temperature: np.ndarray, currents_for: Callable[["FieldModel"], np.ndarray], slack: float
    ) -> bool:
        """Solve again if the properties have moved by more than `slack` times the tolerance, weighted by the heat.

        The `temperature` is at its points.
        """
        self.unsettled = 0.0
        if not self.is_solved:
            self._adopt(*self._properties(temperature, self.strength(currents_for(self))))
        relaxation, change = 0.7, np.inf
        for iteration in range(_MOST_ITERATIONS):
            currents = currents_for(self)
            conductivity, permeability = self._properties(temperature, self.strength(currents))
            ratios = [(conductivity + 1e-9) / (self._solved[0] + 1e-9), permeability / self._solved[1]]
            weights, earlier_change = self._weights(currents), change
            # The power goes with the root of each.
            change = self._sum(sum(float(np.sum(weights * np.abs(np.log(ratio)))) for ratio in ratios)) / 2
            if change <= slack * self.tolerance:
                return bool(iteration)
            # μ(H) feeds back on H, and would swing if followed all the way.
            if iteration >= _EASY_ITERATIONS and change > 0.95 * earlier_change:
                relaxation = max(0.7 * relaxation, 0.1)
            relaxed = self._solved[1] * ratios[1] ** relaxation if iteration else permeability
            self._adopt(conductivity, relaxed)
            if not self.conductors.reads_field:
                return True
        self.unsettled = change
        return True

    def _weights(self, currents: np.ndarray) -> np.ndarray:
        """Each point's share of the heat."""
        ratios = _ratios(currents)

        def shares() -> np.ndarray:
            heat = self._heat(ratios, ratios)
            return heat / max(self._sum(float(heat.sum())), 1e-300)

        return self._for_ratios("weights", ratios, shares)

    def _for_ratios[Value](self, name: Any, ratios: np.ndarray, build: Callable[[], Value]) -> Value:
        """What depends only on the ratios of the currents is kept until they change, or the field does."""
        if name not in self._kept or self._kept[name][0] != ratios.tobytes():
            self._kept[name] = ratios.tobytes(), build()
        return self._kept[name][1]

    def _adopt(self, conductivity: np.ndarray, permeability: np.ndarray) -> None:
        self._solved, self._kept = (conductivity, permeability), {}
        self._solve(conductivity, permeability)
        self.solves, self.is_solved = self.solves + 1, True


def _ratios(currents: np.ndarray) -> np.ndarray:
    return currents / currents.max() if currents.any() else np.ones(len(currents))
