"""A file's elements and groups as they stand in it."""

from dataclasses import dataclass, field

import numpy as np

SHAPES = {
    "point": (0, 1), "interval": (1, 2), "triangle": (2, 3), "quadrilateral": (2, 4), "tetrahedron": (3, 4),
    "pyramid": (3, 5), "prism": (3, 6), "hexahedron": (3, 8),
}  # fmt: skip
"""The dimension and the number of vertices of each."""


@dataclass(frozen=True)
class Block:
    """Vertices come first and run round each face, as in Gmsh, VTK and Abaqus; other nodes are in any fixed order."""

    shape: str
    nodes: np.ndarray

    @property
    def dim(self) -> int:
        return SHAPES[self.shape][0]

    @property
    def vertices(self) -> np.ndarray:
        return self.nodes[:, : SHAPES[self.shape][1]]


@dataclass
class RawGroup:
    name: str
    number: int | None = None
    elements: dict[int, np.ndarray] = field(default_factory=dict)
    """Rows of blocks, under each block's index."""
    nodes: np.ndarray | None = None
    """A node set stands for the outer facets that have all their vertices in it."""


@dataclass
class RawMesh:
    points: np.ndarray
    blocks: list[Block]
    groups: list[RawGroup]
    halvings: int = 0
    """How often Gmsh has refined it."""
