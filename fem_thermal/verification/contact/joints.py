"""Joints against closed forms."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.output.result import Result
from fem_thermal.verification.bench import Bench, Comparison, Grid, final, l2_error, observed_order
from fem_thermal.verification.references.conduction import half_space_with_convection

TWO_BODIES: dict[str, Any] = {
    "materials": {"a": {"conductivity": 50.0}, "b": {"conductivity": 20.0}},
    "bodies": {name: {"material": name} for name in "ab"},
}
_ENDS = [{"on": "a_xmin", "temperature": "100 degC"}, {"on": "b_xmax", "temperature": "0 degC"}]


def two_blocks(
    marks: tuple[float, float, float], dim: int, cells: tuple[int, ...], width: float = 1.0
) -> list[Grid]:
    """Bodies a and b in a row along x. With one count of `cells` they share nodes; with two they do not."""

    def across(count: int, warp: float) -> list[np.ndarray]:
        even = np.linspace(0, 1, count + 1)
        return [width * (even + warp * np.sin(np.pi * even))] * (dim - 1)

    start, joint, end = marks
    along = np.linspace(start, joint, cells[0] + 1), np.linspace(joint, end, cells[-1] + 1)
    if len(cells) == 2:
        return [
            Grid([along[0], *across(cells[0], 0.0)], "a", "a_"),
            Grid([along[1], *across(cells[1], 0.05)], "b", "b_"),
        ]

    def surface(centres: np.ndarray) -> np.ndarray:
        at_ends = [np.isclose(centres[0], start), np.isclose(centres[0], end)]
        return np.select(at_ends, ["a_xmin", "b_xmax"], "")

    axes = [np.union1d(*along), *across(cells[0], 0.0)]
    return [Grid(axes, lambda at: np.where(at[0] < joint, "a", "b"), surface)]


def _solve_joined(bench: Bench, mesh: dict[str, Any], h: float, boundary: list[Any] = _ENDS) -> Result:
    joint = {"between": ["a", "b"], "conductance": h if np.isfinite(h) else "perfect"}
    return bench.solve(mesh=mesh, **TWO_BODIES, boundary=boundary, contact=[joint])


def _row_temperature(x: np.ndarray, flux: float, h: float, in_second: np.ndarray) -> np.ndarray:
    return 100 - flux * np.where(in_second, 0.1 / 50 + 1 / h + (x - 0.1) / 20, x / 50)


def contact_slabs(bench: Bench) -> Iterator[Comparison]:
    """The patch test: a uniform flux through two slabs and their joint is exact at every node."""
    for meshes, cells in {"matched": (4,), "unmatched": (5, 3)}.items():
        for joint, h in {"h = 1000": 1e3, "bonded": np.inf}.items():
            flux = 100 / (0.1 / 50 + 1 / h + 0.1 / 20)
            worst_node = worst_flow = 0.0
            for dim, shape, degree in itertools.product((1, 2, 3), ("simplex", "brick"), (1, 2)):
                mesh = bench.mesh(*two_blocks((0, 0.1, 0.2), dim, cells, 0.1), shape=shape, degree=degree)
                result = _solve_joined(bench, mesh, h)
                grid = result.grid
                in_second = grid.cell_data_to_point_data()["body"] > 1.5
                error = np.abs(grid["temperature"] - _row_temperature(grid.points[:, 0], flux, h, in_second))
                worst_node = max(worst_node, *bench.comm.allgather(error.max(initial=0)))
                flow = result.summary["contacts"]["a/b"]["heat_flow"]
                worst_flow = max(worst_flow, abs(flow / (flux * 0.1 ** (dim - 1)) - 1))
            # A bond is a conductance 1e7 times that of the part.
            name, limit = f"{meshes}, {joint}", 1e-9 if np.isfinite(h) else 1e-6
            yield Comparison(f"{name}: worst node, all cell types", worst_node, 0, 100 * limit, "K")
            yield Comparison(f"{name}: heat flow, relative", worst_flow, 0, limit)


def contact_cylinders(bench: Bench) -> Iterator[Comparison]:
    """Two concentric tubes with h = 2000 between them: axisymmetric, and as curved 2D and 3D meshes."""
    radii = (0.02, 0.03, 0.05)
    flow = 2 * np.pi * 100 / (np.log(1.5) / 50 + 1 / (2000 * 0.03) + np.log(5 / 3) / 20)
    jump = flow / (2 * np.pi * 0.03 * 2000)
    matched = bench.mesh(*two_blocks(radii, 2, (8,), 0.01), degree=2, axisymmetric=True)
    unmatched = bench.mesh(*two_blocks(radii, 2, (8, 11), 0.01), degree=2, axisymmetric=True)
    flat = bench.drawn(lambda gmsh: _tubes(gmsh, radii, 0, 0.001, 1))
    curved = bench.drawn(lambda gmsh: _tubes(gmsh, radii, 0.01, 0.005, 2), degree=2)
    for name, mesh, length, share in (
        ("axisymmetric, matched", matched, 0.01, 1e-5),
        ("axisymmetric, unmatched", unmatched, 0.01, 1e-5),
        ("2D flat cells, unmatched", flat, 1, 1e-3),
        ("3D curved cells, unmatched", curved, 0.01, 1e-3),
    ):
        joint = _solve_joined(bench, mesh, 2000).summary["contacts"]["a/b"]
        yield Comparison(f"{name}: heat flow", joint["heat_flow"] / length, flow, share * flow, "W/m")
        yield Comparison(f"{name}: jump", joint["mean_jump"], jump, share * jump, "K")


def _tubes(gmsh: Any, radii: tuple[float, float, float], length: float, size: float, order: int) -> None:
    occ, dim = gmsh.model.occ, 3 if length else 2

    def solid(radius: float) -> list[tuple[int, int]]:
        if length:
            return [(dim, occ.addCylinder(0, 0, 0, 0, 0, length, radius))]
        return [(dim, occ.addDisk(0, 0, 0, radius, radius))]

    for name, surface, inner, outer, held, scale in (
        ("a", "a_xmin", *radii[:2], radii[0], 1),
        ("b", "b_xmax", *radii[1:], radii[2], 1.37),
    ):
        tube = occ.cut(solid(outer), solid(inner))[0]
        occ.synchronize()
        area = 2 * np.pi * held * (length or 1)
        faces = gmsh.model.getBoundary(tube, oriented=False)
        _, face = min(faces, key=lambda face: abs(occ.getMass(*face) - area))
        occ.mesh.setSize(gmsh.model.getBoundary(tube, recursive=True), scale * size)
        occ.synchronize()
        gmsh.model.addPhysicalGroup(dim, [tube[0][1]], name=name)
        gmsh.model.addPhysicalGroup(dim - 1, [face], name=surface)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(order)


def contact_order(bench: Bench) -> Iterator[Comparison]:
    """Unmatched meshes under a flux that varies along the joint: the order of the L2 error."""
    for dim, degree, counts in ((2, 1, (4, 8, 16)), (2, 2, (2, 4, 8)), (3, 1, (3, 5, 7))):
        for name, h in {"h = 30": 30.0, "h = 1e6": 1e6, "bonded": np.inf}.items():
            wave = np.sqrt(dim - 1)

            def side(x: Any, y: Any, z: Any, second: Any, h: float = h, wave: float = wave) -> Any:
                level, slope = np.where(second, 1 + 50 * wave / h, 1), np.where(second, 50 / 20, 1)
                return (level * np.cosh(wave * x) + slope * np.sinh(wave * x)) * np.cos(y) * np.cos(z)

            boundary, errors = [], []
            for body, end in (("a", "xmin"), ("b", "xmax")):
                exact = {"formula": lambda x, y, z, second=body == "b": side(x, y, z, second), "unit": "degC"}
                faces = [f"{body}_{face}" for face in (end, "ymax", "zmax")[:dim]]
                boundary.append({"on": faces, "temperature": exact})
            for count in counts:
                mesh = bench.mesh(*two_blocks((-1, 0, 1), dim, (3 * count, 2 * count)), degree=degree)
                result = _solve_joined(bench, mesh, h, boundary)
                errors.append(l2_error(result, side, lambda centres: centres[0] > 0))
            order = -observed_order(counts, errors)
            yield Comparison(f"{dim}D, degree {degree}, {name}", order, degree + 1, 0.1)


def contact_transient(bench: Bench) -> Iterator[Comparison]:
    """Two long steel bars, at 500 and 20 °C, meet through a joint: each sees convection of 2h to their mean."""
    depths = 0.1 * np.linspace(0, 1, 41) ** 2
    across = [np.linspace(0, 0.01, count) for count in (4, 3)]
    result = bench.solve(
        mesh=bench.mesh(Grid([-depths[::-1], across[0]], "a"), Grid([depths, across[1]], "b"), degree=2),
        materials={"steel": {"conductivity": 40, "density": 8000, "specific_heat": 500}},
        bodies={
            "a": {"material": "steel", "initial": "500 degC"},
            "b": {"material": "steel", "initial": "20 degC"},
        },
        contact=[{"between": ["a", "b"], "conductance": 1500}],
        time={"end": 20, "tolerance": 0.01},
        probes={body: {"at": [0, 0.004], "body": body} for body in "ab"},
    )
    excess = 240 * half_space_with_convection(0, 20, 40, 1e-5, 3000)
    yield Comparison("hot face at 20 s", final(result, "a"), 260 + excess, 0.01, "°C")
    yield Comparison("cold face at 20 s", final(result, "b"), 260 - excess, 0.01, "°C")
