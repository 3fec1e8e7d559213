"""Conduction in a material whose conductivity changes as it reacts."""

from typing import Any

import numpy as np

from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.physics.base import JacobianSink, State
from fem_thermal.physics.heat.general_conduction import Entries, GeneralConduction
from fem_thermal.physics.phase_change.reacting import Reacting
from fem_thermal.quantities.coefficient import Coefficient


class BlendedConduction(GeneralConduction):
    """Each fraction replaces its share of the conductivity with its product's."""

    def __init__(
        self, space: Space, region: Region, place: str, entries: Entries, reacting: Reacting
    ) -> None:
        super().__init__(space, region, place, entries)
        self._reacting, self.is_linear = reacting, False

    def add_jacobian(self, state: State, jacobian: JacobianSink) -> None:
        super().add_jacobian(state, jacobian)
        # The fractions follow the temperatures at the nodes, and move the conductivity with them.
        variables, form, rates = self._variables(state), self._jacobian, np.zeros(self._space.size)
        self._conductivity.x.array[:] = 0
        for index, (product, rate) in enumerate(self._blended(self._reacting.fraction_slopes(state))):
            blend, ends = list(variables["blend"]), []
            for share in (0.0, 1.0):
                blend[index] = product, np.full_like(variables["T"], share)
                ends.append(self._tensor(variables | {"blend": blend}))
            # Degree 2 overshoots between its nodes, where the share is cut off.
            is_cut = np.abs(variables["uncut"][index] - 0.5) > 0.5
            self._store(self._slope, (ends[1] - ends[0]) * ~is_cut[..., None, None])
            rates[self._reacting.nodes] = rate
            entries = form.values() * rates[form.columns]
            jacobian.add_entries(form.rows, form.columns, entries, symmetric=False)

    def _blended(self, states: list[np.ndarray]) -> list[tuple[Coefficient, np.ndarray]]:
        """Each product's conductivity, with the sum of its fractions."""
        return [
            (kinetics.product.conductivity, rows[: len(kinetics.names)].sum(axis=0))
            for kinetics, rows in zip(self._reacting.kinetics, states, strict=True)
            if kinetics.product and kinetics.product.conductivity
        ]

    def _variables(self, state: State) -> dict[str, Any]:
        blend, uncut, field = [], [], np.zeros(self._space.size)
        for conductivity, shares in self._blended(self._reacting.at(state).values):
            field[self._reacting.nodes] = shares
            uncut.append(self._points.values(field))
            blend.append((conductivity, uncut[-1].clip(0, 1)))
        return super()._variables(state) | {"blend": blend, "uncut": uncut}

    def _tensor(self, variables: dict[str, Any]) -> np.ndarray:
        tensor, identity = super()._tensor(variables), np.eye(self._space.domain.dim)
        for conductivity, share in variables["blend"]:
            own = (share * conductivity(T=variables["T"]))[..., None, None] * identity
            tensor = (1 - share[..., None, None]) * tensor + own
        return tensor
