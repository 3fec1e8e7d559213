"""Conduction in a material whose conductivity changes as it reacts."""

from typing import Any

import numpy as np

from fem_thermal.mesh.space import Space
from fem_thermal.physics.general_conduction import Entries, GeneralConduction
from fem_thermal.physics.reacting import Reacting
from fem_thermal.physics.region import Region
from fem_thermal.physics.term import State


class BlendedConduction(GeneralConduction):
    """Each fraction replaces its share of the conductivity with its product's."""

    def __init__(
        self, space: Space, region: Region, place: str, entries: Entries, reacting: Reacting
    ) -> None:
        super().__init__(space, region, place, entries)
        self._reacting, self.is_linear = reacting, False

    def _variables(self, state: State) -> dict[str, Any]:
        blend, field = [], np.zeros(self._space.size)
        for kinetics, rows in zip(
            self._reacting.kinetics, self._reacting.progress(state).states, strict=True
        ):
            if kinetics.product and kinetics.product.conductivity:
                field[self._reacting.nodes] = rows[: len(kinetics.names)].sum(axis=0)
                blend.append((kinetics.product.conductivity, self._points.values(field).clip(0, 1)))
        return super()._variables(state) | {"blend": blend}

    def _tensor(self, variables: dict[str, Any]) -> np.ndarray:
        tensor, identity = super()._tensor(variables), np.eye(self._space.domain.dim)
        for conductivity, share in variables["blend"]:
            own = (share * conductivity(T=variables["T"]))[..., None, None] * identity
            tensor = (1 - share[..., None, None]) * tensor + own
        return tensor
