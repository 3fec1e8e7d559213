"""The plane wave of weak_form.py, along each normal of a surface, through layers of their own temperature."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem.rays import Rays
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.induction.coil_height import short_coil_warnings
from fem_thermal.physics.induction.electromagnetic import Conductors, FieldModel, skin_depth
from fem_thermal.physics.induction.layered_wave import Wave, unit_wave

_GROWTH = 1.05
_SAMPLES = 4
"""Of the properties in each layer, so that the edge of the hot layer is placed well inside one."""
# A skin between these bounds is resolved: from cold iron in a weak field to hot graphite.
_THINNEST, _THICKEST = (1e7, 1e3), (1e5, 1.0)
_NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class _Waves:
    """Those of one frequency, for a unit field at the near side of each ray, or at the far side of a plate."""

    near: Wave
    far: Wave
    heat: np.ndarray
    """[layer, ray], of the near wave alone, in W."""
    far_heat: np.ndarray
    cross_heat: np.ndarray
    """Complex. These two are [layer, ray in a plate]."""


class PlaneWave(FieldModel):
    """The layers are its own, so the absorbed power does not depend on the mesh. All ranks hold all of them.

    In a plate that waves enter from both sides, a ray solves for the whole thickness and heats its own half.
    """

    def __init__(self, case: Case, space: Space, binding: Binding, entries: Mapping[str, Induction]) -> None:
        super().__init__(entries)
        catalogue = space.domain.catalogue
        patches = [_entered_patches(case, space, binding, *pair) for pair in entries.items()]
        self._warnings: list[str] = []
        for (place, entry), own in zip(entries.items(), patches, strict=True):
            self._warnings += short_coil_warnings(space, place, entry, own)
        first = min(skin_depth(max(self._frequencies), *_THINNEST) / 4, 1e-3 * catalogue.size)
        reach = min(8 * skin_depth(min(self._frequencies), *_THICKEST), catalogue.size)
        count = int(np.log1p(reach * (_GROWTH - 1) / first) / np.log(_GROWTH)) + 2
        self._thickness = first * _GROWTH ** np.arange(count)
        self._depths = np.cumsum(self._thickness) - self._thickness / 2
        self._rays = rays = Rays(space, np.unique(np.concatenate(patches)), self._depths)
        # Where a ray leaves the part, the last layer inside is taken to go on.
        last = np.maximum(rays.is_inside.sum(axis=1, keepdims=True) - 1, 0)
        self._last_inside = np.minimum(np.arange(count), last)
        zones = np.take_along_axis(rays.zones, self._last_inside, 1)
        self.conductors = Conductors(case, binding, np.repeat(zones[..., None], _SAMPLES, axis=2))
        self._near = self._phasors[:, None] * [
            entry.turns / float(entry.height or 0) * np.isin(rays.patches, own)
            for entry, own in zip(self.entries, patches, strict=True)
        ]
        """[inductor, ray]: the field at the surface per ampere."""
        self._find_plates()
        self._doubts = np.zeros((2, len(entries)))
        """The worst so far for each inductor: the power that passes through, and the field that crosses a bar."""

    def _find_plates(self) -> None:
        rays, crossings = self._rays, self._rays.crossings()
        self._plate, self._bar = crossings.rays[crossings.in_plate], crossings.rays[~crossings.in_plate]
        self._far = self._near[:, crossings.opposite[crossings.in_plate]]
        lengths = np.full(len(rays.areas), np.inf)
        lengths[self._plate] = crossings.lengths[crossings.in_plate]
        self._in_plate = np.isfinite(lengths)
        tops, thickness = (self._depths - self._thickness / 2)[:, None], self._thickness[:, None]
        self._layers = np.clip(lengths - tops, 0, thickness)
        self._areas = rays.areas * rays.is_inside.T * np.clip((lengths / 2 - tops) / thickness, 0, 1)
        """[layer, ray], as far as the ray heats that layer."""

    def temperatures(self, field: np.ndarray) -> np.ndarray:
        centres = np.take_along_axis(self._rays.read(field), self._last_inside, 1)
        slopes = np.pad(np.diff(centres, axis=1) / np.diff(self._depths), ((0, 0), (1, 1)), mode="edge")
        offsets = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5) * self._thickness[:, None]
        return centres[..., None] + np.where(offsets < 0, slopes[:, :-1, None], slopes[:, 1:, None]) * offsets

    def _solve(self, conductivity: np.ndarray, permeability: np.ndarray) -> None:
        # Across thin layers both add up, so their means stand for each.
        layers = np.maximum(conductivity.mean(axis=2), 1e-6).T, permeability.mean(axis=2).T, self._layers
        self._waves = {frequency: self._unit_waves(frequency, layers) for frequency in self._frequencies}
        self.resistances = np.zeros((len(self.entries),) * 2)
        for frequency, own in self._frequencies.items():
            waves, near, far = self._waves[frequency], self._near[own], self._far[own]
            cross = ((near[:, self._plate] * waves.cross_heat.sum(axis=0)) @ far.conj().T).real
            alone = (near * waves.heat.sum(axis=0)) @ near.conj().T
            alone += (far * waves.far_heat.sum(axis=0)) @ far.conj().T
            self.resistances[np.ix_(own, own)] = alone.real + cross + cross.T

    def _unit_waves(self, frequency: float, layers: tuple[np.ndarray, np.ndarray, np.ndarray]) -> _Waves:
        plate, near = self._plate, unit_wave(frequency, *layers, self._in_plate)
        far = in_plate = Wave(near.magnetic[:, plate], near.electric[:, plate])
        if plate.size:
            conductivity, permeability, thickness = (values[::-1, plate] for values in layers)
            far = unit_wave(frequency, conductivity, permeability, thickness, True).mirrored()
        heat = -np.diff((near.electric * near.magnetic.conj()).real, axis=0) * self._areas
        areas = self._areas[:, plate]
        return _Waves(near, far, heat, far.absorbed(far).real * areas, in_plate.absorbed(far) * areas)

    def _at_surfaces(self, currents: np.ndarray, own: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The total field of the inductors `own`, at the near side of each ray and at the far side of plates."""
        return currents[own] @ self._near[own], currents[own] @ self._far[own]

    def _strength(self, currents: np.ndarray) -> np.ndarray:
        squares = np.zeros(self._layers.shape)
        for frequency, own in self._frequencies.items():
            near, far = self._at_surfaces(currents, own)
            if self.is_solved:
                fields = near * self._waves[frequency].near.magnetic
                fields[:, self._plate] += far * self._waves[frequency].far.magnetic
                squares += np.abs(fields[1:] * fields[:-1])
            else:
                squares += np.abs(near) ** 2
        return np.repeat(np.sqrt(squares).T[..., None], _SAMPLES, axis=2)

    def _heat(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        heat, plate = np.zeros(self._layers.shape), self._plate
        for frequency, own in self._frequencies.items():
            waves = self._waves[frequency]
            (near, far), (other_near, other_far) = (self._at_surfaces(one, own) for one in (left, right))
            heat += (near * other_near.conj()).real * waves.heat
            mixed = near[plate] * other_far.conj() + other_near[plate] * far.conj()
            heat[:, plate] += (far * other_far.conj()).real * waves.far_heat + (mixed * waves.cross_heat).real
        return heat.T

    def _weights(self, currents: np.ndarray) -> np.ndarray:
        return super()._weights(currents)[..., None] / _SAMPLES

    def _spread(self, heat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._rays.to_nodes(heat), self._rays.to_cells(heat)

    def note_accuracy(self, currents: np.ndarray) -> None:
        for frequency, own in self._frequencies.items():
            waves, bar = self._waves[frequency], self._bar
            entering = waves.near.electric[0].real * self._rays.areas
            lost = (entering - waves.heat.sum(axis=0)) * ~self._in_plate
            crossing = np.zeros(len(entering))
            # What it adds to the wave from the other side goes with its amplitude, and not with its power.
            crossing[bar] = np.abs(waves.near.magnetic[self._last_inside[bar, -1] + 1, bar]) * entering[bar]
            squares = np.abs(self._near[own]) ** 2
            shares = np.array([lost, crossing]) @ squares.T / (squares @ entering)
            self._doubts[:, own] = np.maximum(self._doubts[:, own], shares * (currents[own] > 0))

    def save(self, store: StateStore, key: str) -> None:
        store.put_shared(key, np.stack(self._solved)[:, self._rays.file_order])
        store.values[key], store.values[f"{key}.crossing"] = self._doubts.tolist()

    def restore(self, store: StateStore, key: str) -> None:
        self._adopt(*store.shared(key)[:, np.argsort(self._rays.file_order)])
        self._doubts[0], self._doubts[1] = store.values[key], store.values.get(f"{key}.crossing", 0.0)

    def warnings(self) -> list[str]:
        warnings = list(self._warnings)
        for place, lost, crossing in zip(self.places, *self._doubts, strict=True):
            if lost > _NEGLIGIBLE:
                doubt = f"up to {lost:.0%} of the wave's power passes through the part and is lost"
            elif crossing > _NEGLIGIBLE:
                doubt = (
                    f"up to {crossing:.0%} of the wave's field reaches the opposite heated surface, "
                    "and the waves from several sides are added only in a plate"
                )
            else:
                continue
            warnings.append(f"{place}: {doubt}; for a part not much thicker than the skin, use a coil")
        return warnings


def _entered_patches(case: Case, space: Space, binding: Binding, place: str, entry: Induction) -> np.ndarray:
    catalogue = space.domain.catalogue
    patches = catalogue.patches(entry.on or [], f"{place}.on")
    if not patches.size or not catalogue.patch_is_outer[patches].all():
        raise InputError("a plane wave enters through outer surfaces only", f"{place}.on")
    for body in binding.bodies_in(catalogue.patch_zone[patches]):
        if not case.materials[name := case.bodies[body].material].resistivity:
            reason = f"{place} heats this material, so it needs this property"
            raise InputError(reason, f"materials.{name}.resistivity")
    return patches
