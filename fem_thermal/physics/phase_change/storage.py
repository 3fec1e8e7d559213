"""The enthalpy of a material that reacts: that of its temperature, plus that of its fractions."""

import numpy as np

from fem_thermal.case.part import Material
from fem_thermal.fem.region import Region
from fem_thermal.parallel import collectively
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.base import State
from fem_thermal.physics.heat.storage import MaterialStorage
from fem_thermal.physics.phase_change.reacting import Reacting


class ReactingStorage(MaterialStorage):
    def __init__(self, region: Region, place: str, material: Material, anchor: float, start: float) -> None:
        """`start` is the material's temperature when its reactions began."""
        super().__init__(region, place, material, anchor)
        with collectively(region.space.comm):
            self.reacting = Reacting(place, material, region.nodes, self.curve, anchor, start)
        self.is_linear = False
        slow = [one for one in material.reactions if not one.is_instant]
        # The heat changes its sign if the reaction runs back, and may do so with the product's specific heat.
        either = any(one.reversible or (one.product and one.product.specific_heat) for one in slow)
        may_absorb = either or any(one.absorbs for one in slow)
        may_release = either or material.austenite or any(one.releases for one in material.reactions)
        self.limits = -np.inf if may_absorb else np.inf, np.inf if may_release else -np.inf

    def enthalpy(self, state: State) -> np.ndarray:
        return super().enthalpy(state) + self.reacting.enthalpy(self.reacting.at(state))

    def capacity(self, state: State) -> np.ndarray | float:
        return super().capacity(state) + self.reacting.capacity(state)

    def released(self, first: State, last: State) -> float:
        before, after = (self.reacting.enthalpy(one.origin[self.reacting]) for one in (first, last))
        return float(self.volumes @ (before - after))

    def audit(self, state: State, audit: Audit) -> None:
        super().audit(state, audit)
        self.reacting.audit(state, audit)
