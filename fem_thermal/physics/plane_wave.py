"""A plane wave under a surface: H'' = iωμσH along each normal, through layers of their own temperature."""

import numpy as np

from fem_thermal.case.induction import Induction
from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.mesh.rays import Rays
from fem_thermal.mesh.space import Space
from fem_thermal.mesh.stash import Stash
from fem_thermal.physics.binding import Binding
from fem_thermal.physics.electromagnetic import MU_0, Conductors, FieldModel, Joule, skin_depth

_GROWTH = 1.05
_SAMPLES = 4
"""Of the properties in each layer, so that the edge of the hot layer is placed well inside one."""
# A skin between these bounds is resolved: from cold iron in a weak field to hot graphite.
_THINNEST, _THICKEST = (1e7, 1e3), (1e5, 1.0)


class PlaneWave(FieldModel):
    """The layers are its own, so the absorbed power does not depend on the mesh. All ranks hold all of them."""

    def __init__(self, case: Case, space: Space, binding: Binding, place: str, entry: Induction) -> None:
        assert entry.on and entry.height
        catalogue = space.domain.catalogue
        patches = catalogue.patches(entry.on, f"{place}.on")
        if not patches.size or not catalogue.patch_is_outer[patches].all():
            raise InputError("a plane wave enters through outer surfaces only", f"{place}.on")
        for body in binding.bodies_in(catalogue.patch_zone[patches]):
            if not case.materials[name := case.bodies[body].material].resistivity:
                raise InputError(
                    f"{place} heats this material, so it needs this property", f"materials.{name}.resistivity"
                )
        self._place, self._frequency, self._surface_field = place, entry.frequency, entry.turns / entry.height
        first = min(skin_depth(entry.frequency, *_THINNEST) / 4, 1e-3 * catalogue.size)
        reach = min(8 * skin_depth(entry.frequency, *_THICKEST), catalogue.size)
        count = int(np.log1p(reach * (_GROWTH - 1) / first) / np.log(_GROWTH)) + 2
        self._thickness = first * _GROWTH ** np.arange(count)
        self._depths = np.cumsum(self._thickness) - self._thickness / 2
        self._rays = Rays(space, patches, self._depths)
        # Where a ray leaves the part, the last layer inside is taken to go on.
        self._last_inside = np.minimum(
            np.arange(count), np.maximum(self._rays.is_inside.sum(axis=1, keepdims=True) - 1, 0)
        )
        zones = np.take_along_axis(self._rays.zones, self._last_inside, 1)
        self.conductors = Conductors(case, binding, np.repeat(zones[..., None], _SAMPLES, axis=2))
        self.unit_field = np.full((*zones.shape, _SAMPLES), self._surface_field)
        self._passed_through = 0.0

    def temperatures(self, field: np.ndarray) -> np.ndarray:
        centres = np.take_along_axis(self._rays.read(field), self._last_inside, 1)
        slopes = np.pad(np.diff(centres, axis=1) / np.diff(self._depths), ((0, 0), (1, 1)), mode="edge")
        offsets = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5) * self._thickness[:, None]
        return centres[..., None] + np.where(offsets < 0, slopes[:, :-1, None], slopes[:, 1:, None]) * offsets

    def _properties(self, temperature: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.conductors.at(temperature, field)

    def _sum(self, value: float) -> float:
        return value

    def _solve(self, conductivity: np.ndarray, permeability: np.ndarray) -> np.ndarray:
        # Across thin layers both add up, so their means stand for each.
        sigma = np.maximum(conductivity.mean(axis=2), 1e-6).T
        wave = np.sqrt(2j * np.pi * self._frequency * MU_0 * permeability.mean(axis=2).T * sigma)
        own, decay = wave / sigma, np.exp(-wave * self._thickness[:, None])
        impedance, passing = np.vstack([own, own[-1:]]), np.empty_like(own)
        for layer in reversed(range(len(own))):
            reflection = (own[layer] - impedance[layer + 1]) / (own[layer] + impedance[layer + 1])
            back = reflection * decay[layer] ** 2
            impedance[layer] = own[layer] * (1 - back) / (1 + back)
            passing[layer] = decay[layer] * (1 + reflection) / (1 + back)
        fields = self._surface_field * np.vstack(
            [np.ones((1, own.shape[1])), np.cumprod(np.abs(passing), axis=0)]
        )
        flows = (fields**2 * impedance.real * self._rays.areas).T
        absorbed = -np.diff(flows, axis=1) * self._rays.is_inside
        total = float(absorbed.sum())
        self._passed_through = max(self._passed_through, 1 - total / float(flows[:, 0].sum()))
        self.joule = Joule(self._rays.to_nodes(absorbed), self._rays.to_cells(absorbed), total)
        self.unit_field = np.repeat(np.sqrt(fields[1:] * fields[:-1]).T[..., None], _SAMPLES, axis=2)
        return absorbed[..., None] / (_SAMPLES * max(total, 1e-300))

    def save(self, stash: Stash, key: str) -> None:
        stash.put_shared(key, np.stack(self._solved)[:, self._rays.file_order])
        stash.values[key] = self._passed_through

    def restore(self, stash: Stash, key: str) -> None:
        self._adopt(*stash.shared(key)[:, np.argsort(self._rays.file_order)])
        self._passed_through = stash.values[key]

    def warnings(self) -> list[str]:
        lost = f"up to {self._passed_through:.0%} of the wave's power passes through the part and is lost"
        return [f"{self._place}: {lost}; for a part not much thicker than the skin, use a coil"] * (
            self._passed_through > 0.02
        )
