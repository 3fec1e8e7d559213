"""A slab, rectangle or box on a structured grid. Body: block. Surfaces: xmin, xmax, ymin, ... zmax."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import gmsh
import numpy as np

type Namer = Callable[[np.ndarray], np.ndarray]
"""Takes centres as rows x, y, z and gives a name for each; an empty name leaves it out."""

_POINT, _LINE, _TRIANGLE, _QUADRANGLE, _TETRAHEDRON, _HEXAHEDRON = 15, 1, 2, 3, 4, 5
_ELEMENT_TYPES = {
    "simplex": (_POINT, _LINE, _TRIANGLE, _TETRAHEDRON),
    "brick": (_POINT, _LINE, _QUADRANGLE, _HEXAHEDRON),
}
_BRICK_CORNERS = np.array(
    [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
)


@dataclass(frozen=True)
class Parameters:
    size: Annotated[tuple[float, ...], "m"] = (0.1, 0.1)
    """One, two or three lengths."""
    origin: Annotated[tuple[float, ...], "m"] = (0.0,)
    cells: tuple[int, ...] = (20,)
    """Along each axis. Here, in origin and in growth, one value serves all axes."""
    growth: tuple[float, ...] = (1.0,)
    """Each cell's width over that of the one before it."""
    shape: Literal["simplex", "brick"] = "simplex"


def build(p: Parameters) -> None:
    dim = len(p.size)
    if not 1 <= dim <= 3 or min(p.size) <= 0 or min(p.cells) < 1 or min(p.growth) <= 0:
        raise ValueError("size takes 1 to 3 lengths; size, cells and growth must be positive")
    if any(len(values) not in (1, dim) for values in (p.origin, p.cells, p.growth)):
        raise ValueError(f"origin, cells and growth take 1 or {dim} values")
    if np.prod(np.broadcast_to(p.cells, dim), dtype=float) > 2e8:
        raise ValueError("that is over 200,000,000 cells")
    axes = []
    for size, origin, cells, growth in zip(
        *np.broadcast_arrays(p.size, p.origin, p.cells, p.growth), strict=True
    ):
        marks = np.append(0, np.cumsum(float(growth) ** np.arange(cells)))
        axes.append(origin + size * marks / marks[-1])
    add_grid(axes, p.shape, lambda centres: np.full(centres.shape[1], "block"), side_namer(axes))


def side_namer(axes: Sequence[np.ndarray], prefix: str = "") -> Namer:
    """Names the faces of the grid's bounding box."""

    def name(centres: np.ndarray) -> np.ndarray:
        ends = [(axis, end) for axis in range(len(axes)) for end in (0, -1)]
        on_side = [
            np.abs(centres[axis] - axes[axis][end]) <= 1e-12 * np.ptp(axes[axis]) for axis, end in ends
        ]
        return np.select(
            on_side, [f"{prefix}{'xyz'[axis]}{'max' if end else 'min'}" for axis, end in ends], ""
        )

    return name


def add_grid(axes: Sequence[np.ndarray], shape: str, body_name: Namer, surface_name: Namer) -> None:
    """Add the grid with lines at `axes` to the current model, on nodes of its own."""
    dim = len(axes)
    first_tag = int(gmsh.model.mesh.getMaxNodeTag()) + 1
    nodes = np.arange(np.prod([len(axis) for axis in axes])).reshape([len(axis) for axis in axes])
    points = np.zeros((nodes.size, 3))
    points[:, :dim] = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dim)
    strides = np.array(nodes.strides) // nodes.itemsize
    holder = gmsh.model.addDiscreteEntity(dim)
    gmsh.model.mesh.addNodes(dim, holder, nodes.ravel() + first_tag, points.ravel())

    def add(corners: np.ndarray, names: np.ndarray, steps: np.ndarray) -> None:
        for name in np.unique(names[names != ""]):
            elements = corners[names == name, None] + _pattern(len(steps), shape) @ steps + first_tag
            _add_group(len(steps), str(name), _ELEMENT_TYPES[shape][len(steps)], elements)

    def centres(corners: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return (points[corners] + points[corners + steps.sum()]).T / 2

    corners = nodes[(slice(-1),) * dim].ravel()
    names = body_name(centres(corners, strides))
    add(corners, names, strides)
    solid = (names != "").reshape([len(axis) - 1 for axis in axes])
    for axis in range(dim):
        is_skin = np.diff(solid, axis=axis, prepend=False, append=False)
        corners = nodes[tuple(slice(None if other == axis else -1) for other in range(dim))][is_skin]
        steps = np.delete(strides, axis)
        add(corners, surface_name(centres(corners, steps)), steps)


def _pattern(dim: int, shape: str) -> np.ndarray:
    """The grid offsets of the nodes of all elements in one cell."""
    if shape == "brick" or dim < 2:
        return _BRICK_CORNERS[: 2**dim, :dim]
    # Simplices along the main diagonal have no obtuse angle, so a quench cannot overshoot on them.
    paths = [
        np.cumsum([np.zeros(dim, int), *order], axis=0)
        for order in itertools.permutations(np.eye(dim, dtype=int))
    ]
    return np.concatenate(
        [path if np.linalg.det(path[1:]) > 0 else path[[1, 0, *range(2, dim + 1)]] for path in paths]
    )


def _add_group(dim: int, name: str, element_type: int, nodes: np.ndarray) -> None:
    entities = [gmsh.model.addDiscreteEntity(dim)]
    gmsh.model.mesh.addElementsByType(entities[0], element_type, [], nodes.ravel())
    for group in gmsh.model.getPhysicalGroups(dim):
        if gmsh.model.getPhysicalName(*group) == name:
            entities += list(gmsh.model.getEntitiesForPhysicalGroup(*group))
            gmsh.model.removePhysicalGroups([group])
    gmsh.model.addPhysicalGroup(dim, entities, name=name)


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "block.msh")
