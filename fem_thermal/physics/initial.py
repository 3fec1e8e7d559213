"""The temperature field that a run starts from."""

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError
from fem_thermal.fem.region import Region
from fem_thermal.fem.space import Space
from fem_thermal.fem.state_store import StateStore
from fem_thermal.parallel import collectively, gather_rows
from fem_thermal.physics.audit import require_physical, variables_at
from fem_thermal.physics.base import State
from fem_thermal.physics.heat.storage import MaterialStorage
from fem_thermal.quantities.coefficient import Coefficient
from fem_thermal.quantities.units import ZERO_CELSIUS

_ROOM = ZERO_CELSIUS + 20


def typical_temperature(case: Case, centre: np.ndarray) -> float:
    """A temperature that the run will be near, the same on all ranks."""
    initial = [body.initial for body in case.bodies.values()]
    held = [entry.temperature for entry in case.boundary]
    robins = [robin for entry in case.boundary for robin in (entry.convection, entry.radiation) if robin]
    variables = variables_at(np.pad(centre, (0, 3 - len(centre))), t=0.0)

    def values(coefficients: list[Coefficient | None]) -> list[float]:
        found = [float(coefficient(**variables)) for coefficient in coefficients if coefficient]
        return [value for value in found if np.isfinite(value)]

    if known := values(initial) or values(held):
        return float(np.mean(known))
    # Above the ambient, as natural convection has no slope at it, nor radiation at 0 K.
    return max([_ROOM, *values([robin.ambient for robin in robins])]) + 10


def earlier_run(case: Case, space: Space) -> StateStore | None:
    """The checkpoint that the case starts from. Collective."""
    if not case.start_from:
        return None
    store = StateStore(space)
    store.read(case.start_from, "start_from")
    if not store.values["is_finished"]:
        raise InputError(f"the run in {case.start_from} did not finish; --resume it first", "start_from")
    return store


def start_of_material(case: Case, space: Space, name: str, region: Region, store: StateStore | None) -> float:
    """Its mean temperature when its reactions began. Collective."""
    if store:
        return (
            store.values.get(f"materials.{name}.start")
            or region.statistics(store.nodes("temperature"))["mean"]
        )
    centre = space.domain.catalogue.bounds.mean(axis=0)
    own = {key: body for key, body in case.bodies.items() if body.material == name}
    return typical_temperature(case.model_copy(update={"bodies": own}), centre)


def starting_state(
    case: Case,
    space: Space,
    bodies: dict[str, Region],
    storages: dict[str, MaterialStorage],
    default: float,
    store: StateStore | None,
) -> tuple[State, str | None]:
    """With the id of the checkpoint that it comes from, if it does."""
    reacting = [storage.reacting for storage in storages.values() if storage.reacting]
    if not store:
        field = _initial_field(case, space, bodies, storages, default)
        return State(field, 0.0, {one: one.initial(field) for one in reacting}), None
    field = store.nodes("temperature")
    return State(field, 0.0, {one: one.carried_over(store, field) for one in reacting}), store.values["id"]


def _initial_field(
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
        shares.append((storage.enthalpy, nodes, weights, storage.enthalpy(given[name][here])[0]))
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
