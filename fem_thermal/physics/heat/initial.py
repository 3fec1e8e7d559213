"""The initial condition: one field from the temperatures of the bodies."""

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.audit import require_physical, variables_at
from fem_thermal.physics.heat.storage import MaterialStorage


def initial_field(
    case: Case, space: Space, bodies: dict[str, Region], storages: dict[str, MaterialStorage], default: float
) -> np.ndarray:
    """A node between bodies takes the temperature that holds the enthalpy of its shares of them."""
    given = {}
    with collectively(space.comm):
        for name, region in bodies.items():
            initial, variables = case.bodies[name].initial, variables_at(space.positions[:, region.nodes])
            values = require_physical(f"bodies.{name}.initial", initial, variables) if initial else default
            given[name] = np.broadcast_to(values, region.node_indices.shape)
    count, total, square = np.zeros((3, space.size))
    for name, region in bodies.items():
        count[region.nodes] += 1
        total[region.nodes] += given[name] - default
        square[region.nodes] += (given[name] - default) ** 2
    count, total, square = map(space.summed, (count, total, square))
    mean = total / count
    spread = np.sqrt(np.maximum(square / count - mean**2, 0) * count)
    field = default + mean
    disputed = spread > 1e-4
    if not storages or not gather_rows(space.comm, [float(disputed.any())]).any():
        return field

    shares = []
    for name, region in bodies.items():
        storage, here = storages[case.bodies[name].material], disputed[region.nodes]
        grading = np.ones(space.size)
        grading[storage.nodes] = storage.grading
        nodes = region.node_indices[here]
        weights = (_node_sizes(space, region) * grading)[nodes]
        shares.append((storage.curve, nodes, weights, storage.curve(given[name][here])[0]))
    low, high = field - disputed * spread, field + disputed * spread
    for _ in range(50):
        field, residual = (low + high) / 2, np.zeros(space.size)
        for enthalpy, nodes, weights, wanted in shares:
            residual[nodes] += weights * (enthalpy(field[nodes])[0] - wanted)
        too_hot = space.summed(residual) > 0
        low, high = np.where(too_hot, low, field), np.where(too_hot, field, high)
    return field


def _node_sizes(space: Space, region: Region) -> np.ndarray:
    """Positive weights for a body's share of its nodes. Collective."""
    sizes = np.zeros(space.size)
    if space.degree == 1:
        sizes[region.nodes] = region.node_volumes
        return sizes
    # ∫φ can be zero or negative for degree 2, but is in proportion to the cell's volume.
    np.add.at(sizes, space.cell_nodes[region.cells], space.cell_volumes[region.cells, None])
    return sizes
