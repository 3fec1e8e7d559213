"""Fields on the nodes that are shown, and not solved for."""

import numpy as np

from fem_thermal.physics.base import State
from fem_thermal.physics.model import Model
from fem_thermal.quantities.units import ZERO_CELSIUS


def shown_celsius(model: Model, state: State) -> np.ndarray:
    """A fluid that takes no part in a stage is shown at its reference, and not as it was left."""
    temperature = state.temperature
    for fluid in sorted(model.fluids if state.time else [], key=lambda one: one.acted_in(state)):
        own = state.temperature if fluid.acted_in(state) else fluid.medium.reference
        temperature = np.where(fluid.borders.is_fluid & ~fluid.borders.on_solid, own, temperature)
    return temperature - ZERO_CELSIUS


def material_fields(model: Model, state: State, complete: bool = True) -> dict[str, np.ndarray]:
    """Fractions and the like, 0 in materials that have none.

    Collective if `complete`; otherwise ranks may differ at their borders.
    """
    sums: dict[str, np.ndarray] = {}
    for storage in model.material_storages.values():
        for name, values in storage.fields(state).items():
            total, count = sums.setdefault(name, np.zeros((2, model.space.size)))
            total[storage.nodes] += values
            count[storage.nodes] += 1
    gather = model.space.summed if complete else np.asarray
    return {name: gather(total) / np.maximum(gather(count), 1) for name, (total, count) in sums.items()}


def jump_field(model: Model, state: State) -> np.ndarray:
    """The first side's temperature less the second's on the joints' nodes, and 0 elsewhere. Collective."""
    weighted, weights = np.zeros((2, model.space.size))
    for term in model.joints:
        term.add_jump(state, weighted, weights)
    return model.space.summed(weighted) / np.maximum(model.space.summed(weights), 1e-300)
