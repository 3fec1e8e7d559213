"""What a check works with: a way to solve, a way to mesh, and a form for its findings."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

import dolfinx.fem
import numpy as np
import ufl
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.fem.forms import compile_form
from fem_thermal.mesh.readers.geometry import geometry_script
from fem_thermal.mesh.readers.gmsh_session import scratch_model
from fem_thermal.output.result import Result
from fem_thermal.parallel import on_root
from fem_thermal.run import solve

type Namer = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Comparison:
    quantity: str
    value: float
    expected: float
    tolerance: float | None
    """None: the two are shown side by side, and not judged."""
    unit: str = ""
    is_lower_bound: bool = False
    kind: Literal["test", "calibration", "miss"] = "test"
    """A calibration is a value that an input was fitted to, so its agreement proves nothing."""
    cause: str = ""

    @classmethod
    def above(cls, quantity: str, value: float, bound: float, unit: str = "") -> Self:
        return cls(quantity, float(value), bound, None, unit, is_lower_bound=True)

    @classmethod
    def within(cls, quantity: str, value: float, expected: float, share: float, unit: str = "") -> Self:
        return cls(quantity, float(value), float(expected), float(share * abs(expected)), unit)

    @classmethod
    def miss(cls, quantity: str, value: float, expected: float, stated: float, unit: str, cause: str) -> Self:
        """A known disagreement with a source. It fails if it grows past the share `stated` of the expected value."""
        return replace(cls.within(quantity, value, expected, stated, unit), kind="miss", cause=cause)

    @property
    def passed(self) -> bool:
        if self.is_lower_bound:
            return bool(self.value > self.expected)
        return self.tolerance is None or bool(abs(self.value - self.expected) <= self.tolerance)

    @property
    def verdict(self) -> str:
        if not self.passed:
            return "FAIL"
        if self.tolerance is None and not self.is_lower_bound:
            return "shown"
        return {"test": "pass", "calibration": "fitted", "miss": "miss"}[self.kind]

    @property
    def expectation(self) -> str:
        if self.kind == "miss":
            off = f"{100 * (self.value / self.expected - 1):+.0f} %"
            grown = "" if self.passed else ", more than is known"
            return f"{self.expected:.6g} {self.unit}".rstrip() + f"; off by {off}{grown}: {self.cause}"
        allowed = "" if self.tolerance is None else f" ± {self.tolerance:.2g}"
        return f"{'above ' * self.is_lower_bound}{self.expected:.6g}{allowed} {self.unit}".rstrip()


@dataclass(frozen=True)
class Grid:
    """A structured mesh on nodes of its own. The namers take centres as rows x, y, z."""

    axes: Sequence[np.ndarray]
    body_name: Namer | str
    surface_name: Namer | str = ""
    """Text is a prefix for the names xmin, xmax, ..."""


class Bench:
    def __init__(self, comm: MPI.Comm, folder: Path) -> None:
        self.comm, self._folder = comm, folder
        self._mesh_count = 0
        self.worst_imbalance: float | None = None

    def solve(self, **sections: Any) -> Result:
        return self.solve_case(Case(**sections))

    def solve_case(self, case: Case) -> Result:
        result = solve(case, self.comm)
        imbalance = result.summary["energy"]["relative_imbalance"]
        self.worst_imbalance = max(self.worst_imbalance or 0.0, imbalance)
        return result

    def mesh(self, *grids: Grid, shape: str = "simplex", **options: Any) -> dict[str, Any]:
        """The [mesh] section for a file that holds the grids."""
        return self._file(lambda path: write_grids(path, grids, shape), options)

    def drawn(self, draw: Callable[[Any], None], **options: Any) -> dict[str, Any]:
        """The same for a function that builds and meshes a model, given the gmsh module."""

        def write(path: Path) -> None:
            with scratch_model() as gmsh:
                draw(gmsh)
                gmsh.write(str(path))

        return self._file(write, options)

    def _file(self, write: Callable[[Path], None], options: dict[str, Any]) -> dict[str, Any]:
        self._mesh_count += 1
        path = self._folder / f"mesh{self._mesh_count}.msh"
        on_root(self.comm, lambda: write(path))
        return {"file": path, "unit": "m", **options}


@contextmanager
def open_bench(comm: MPI.Comm) -> Iterator[Bench]:
    # Only rank 0 reads meshes, so its folder need not be visible to the others.
    with tempfile.TemporaryDirectory() as folder:
        yield Bench(comm, Path(comm.bcast(folder)))


def write_grids(path: Path, grids: Sequence[Grid], shape: str = "simplex") -> None:
    with scratch_model() as gmsh:
        script = geometry_script("block")
        for grid in grids:
            body, surface = grid.body_name, grid.surface_name
            script.add_grid(
                grid.axes,
                shape,
                body if callable(body) else lambda centres, name=body: np.full(centres.shape[1], name),
                surface if callable(surface) else script.side_namer(grid.axes, surface),
            )
        gmsh.option.setNumber("Mesh.Binary", 1)
        gmsh.write(str(path))


def block(
    size: Sequence[float],
    cells: int | Sequence[int],
    degree: int = 1,
    axisymmetric: bool = False,
    **parameters: Any,
) -> dict[str, Any]:
    """The [mesh] section for the geometry `block`."""
    parameters |= {"size": list(size), "cells": cells}
    return {"geometry": "block", "parameters": parameters, "degree": degree, "axisymmetric": axisymmetric}


def one_body(initial: Any = None, **properties: Any) -> dict[str, Any]:
    """The [materials] and [bodies] sections for a part of one material."""
    return {"materials": {"solid": properties}, "bodies": {"*": {"material": "solid", "initial": initial}}}


def final(result: Result, probe: str) -> float:
    return float(result.probes[probe][-1])


def observed_order(sizes: Sequence[float], errors: Sequence[float]) -> float:
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def l2_error(result: Result, exact: Callable[..., np.ndarray], side_of: Namer | None = None) -> float:
    """Of the final field against exact(x, y, z) in °C, integrated by DOLFINx and not by the solver's own rules.

    For a field that jumps, `exact` also takes what `side_of` says of each cell's centre.
    """
    mesh = result.temperature.function_space.mesh
    space = dolfinx.fem.functionspace(mesh, ("DG", result.case.mesh.degree + 2))
    points, nodes = space.tabulate_dof_coordinates().T[:, space.dofmap.list], space.dofmap.list
    reference = dolfinx.fem.Function(space)
    sides = [side_of(points.mean(axis=2))[:, None]] if side_of else []
    reference.x.array[nodes] = exact(*points, *sides)
    weight = ufl.SpatialCoordinate(mesh)[0] if result.case.mesh.axisymmetric else 1
    square = compile_form((result.temperature - reference) ** 2 * weight * ufl.dx)
    return float(np.sqrt(mesh.comm.allreduce(dolfinx.fem.assemble_scalar(square))))


def graded_lines(marks: Sequence[float] | np.ndarray, count: int) -> np.ndarray:
    """`count` cells between each two marks, finest next to them."""
    shares = (1 - np.cos(np.linspace(0, np.pi, count + 1)[1:])) / 2
    return np.concatenate([marks[:1], *(low + (high - low) * shares for low, high in pairwise(marks))])
