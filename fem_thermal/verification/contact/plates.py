"""Joints against the dissertation on the 2440SF4 spindle, and against its large-block method."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from fem_thermal.case.toml_file import load
from fem_thermal.correlations import contact
from fem_thermal.verification.bench import Bench, Comparison, Grid, final, graded_lines
from fem_thermal.verification.references.block_network import Block, Exposure, Network, subdivided

PLATE_FLUX = 5000.0
"""Not stated there; it is what 100 K across 0.5 mm of air implies."""
PLATE_ENDS = [{"on": "ymax", "flux": PLATE_FLUX}, {"on": "ymin", "temperature": "0 degC"}]
STEEL_PLATES: dict[str, Any] = {
    "materials": {"steel": {"conductivity": 50}},
    "bodies": {name: {"material": "steel"} for name in ("upper", "lower")},
    "boundary": PLATE_ENDS,
}
COARSE_SOURCE = "the source's cells of 1 mm and more do not resolve the crowding of the heat into a spot"
_RIG_POWER, _RIG_AREA, _RIG_H = 7.56, 0.02 * 0.01, 10.0
"""The heat transfer coefficient is assumed."""


def pseudo_layer(bench: Bench) -> Iterator[Comparison]:
    """The layer's conductivity and thickness, and the Lamé pressures, as the dissertation prints them."""
    for megapascals, printed in {165.8: 11.409, 164.9: 11.347, 0.6688: 0.074}.items():
        value = float(contact.pseudo_layer_conductivity(1e6 * megapascals, 350e6, 50, 0.028))
        yield Comparison(f"λp at {megapascals} MPa", value, printed, 0.001, "W/(m K)")
    tight, loose = contact.pseudo_layer_thickness(1.26e-6), contact.pseudo_layer_thickness(2e-6, 18.5e-6)
    yield Comparison("δ for Ra 0.63", 1e6 * tight, 3.276, 0.001, "µm")
    yield Comparison("δ for Ra 1 and 18.5 µm of clearance", 1e6 * loose, 14.45, 0.001, "µm")
    places = {"ring_10": "in the sleeve", "ring_16": "under the flange"}
    for interference, pressures in {13: (0.990, 1.178), 23: (2.621, 3.117), 33: (4.252, 5.057)}.items():
        case = load("spindle", {"mesh.parameters.interference": f"{interference} um", "mesh.degree": 1})
        joints = bench.solve_case(case).summary["contacts"]
        for (ring, where), printed in zip(places.items(), pressures, strict=True):
            quantity = f"pressure of {interference} µm {where}, from the mesh"
            pressure = joints[f"press-fit: {ring}/sleeve"]["pressure"] / 1e6
            yield Comparison(quantity, pressure, printed, 0.002, "MPa")


def two_plates(bench: Bench) -> Iterator[Comparison]:
    """Table 2.2: the jump across a layer between two plates, less that across as much metal."""
    table = {
        0.5: (0.45, 100),
        0.4: (0.35, 80),
        0.3: (0.27, 60),
        0.2: (0.18, 40),
        0.1: (0.09, 20),
        0.07: (0.06, 14),
    }
    axes = [np.linspace(0, 0.02, 3), np.linspace(0, 0.04, 5)]
    mesh = bench.mesh(Grid(axes, lambda at: np.where(at[1] > 0.02, "upper", "lower")))
    for millimetres, row in table.items():
        for conductivity, printed, tolerance in zip((5, 0.025), row, (0.015, 0.1), strict=True):
            layer = {"thickness": f"{millimetres} mm", "conductivity": conductivity}
            joint = {"between": ["upper", "lower"], "layers": [layer]}
            summary = bench.solve(mesh=mesh, **STEEL_PLATES, contact=[joint]).summary
            excess = summary["contacts"]["upper/lower"]["mean_jump"] - PLATE_FLUX * millimetres / 1e3 / 50
            name = f"{millimetres} mm of λ = {conductivity}"
            if (millimetres, conductivity) == (0.5, 0.025):
                name += ", which the flux is taken from"
                yield Comparison(name, excess, printed, tolerance, "K", kind="calibration")
            else:
                yield Comparison(name, excess, printed, tolerance, "K")


def metal_bridges(bench: Bench) -> Iterator[Comparison]:
    """Bridges across 0.5 mm of air: the rise of the upper plate over solid metal. Their offsets are assumed."""
    studies: dict[str, tuple[list[tuple[float, float]], float, float]] = {
        "2 mm, central": ([(9, 11)], 2.35, 0.2),
        "2 mm, halfway out": ([(13.5, 15.5)], 2.80, 0.12),
        "2 mm, at the edge": ([(18, 20)], 4.75, 0.06),
        "3 mm, central": ([(8.5, 11.5)], 1.73, 0.25),
        "three of 1 mm": ([(2.75, 3.75), (9.5, 10.5), (16.25, 17.25)], 0.67, 0.38),
    }
    for name, (bridges, printed, stated) in studies.items():
        marks = np.unique([0, 20, *np.ravel(bridges)]) / 1e3
        levels = np.array([0, 17, 20, 20.5, 23.5, 39, 40]) / 1e3

        def body(centres: np.ndarray, bridges: Sequence[tuple[float, float]] = bridges) -> np.ndarray:
            x, y = 1e3 * centres[:2]
            in_bridge = np.any([(low < x) & (x < high) for low, high in bridges], axis=0)
            return np.select([y > 39, (y > 20) & (y < 20.5) & ~in_bridge], ["top", "air"], "metal")

        conductivities = {"top": 50, "metal": 50, "air": 0.025}
        grid = Grid([graded_lines(marks, 14), graded_lines(levels, 10)], body)
        mesh = bench.mesh(grid, shape="brick", degree=2)
        result = bench.solve(mesh=mesh, **_conductors(conductivities), boundary=PLATE_ENDS)
        solid = PLATE_FLUX * 0.0395 / 50
        rise = result.summary["bodies"]["top"]["mean"] - solid
        blocks = []
        for x, y in product(pairwise(graded_lines(marks, 20)), pairwise(graded_lines(levels, 12))):
            lower, upper = zip(x, y, strict=True)
            key = str(body((np.add(lower, upper) / 2)[:, None])[0])
            blocks.append(Block(key, lower, upper, conductivities[key]))
        by_blocks = Network(blocks, lambda *_: 0.0, _plate_surroundings).mean("top") - solid
        yield Comparison(f"{name}: against the block network", rise, by_blocks, 0.02 * by_blocks, "K")
        quantity = f"{name}: against the published jump"
        yield Comparison.miss(quantity, rise, printed, stated, "K", COARSE_SOURCE)
        coarse = bench.solve(
            mesh=bench.drawn(functools.partial(_source_mesh, bridges=bridges)),
            **_conductors({key: conductivities[key] for key in ("metal", "air")}),
            boundary=PLATE_ENDS,
            probes={"top": [0.01, 0.04]},
        )
        rise = final(coarse, "top") - PLATE_FLUX * 0.04 / 50
        yield Comparison(f"{name}: on cells of the source's sizes", rise, printed, None, "K")


def _conductors(conductivities: dict[str, float]) -> dict[str, Any]:
    """The [materials] and [bodies] sections for bodies that each have a material of their own."""
    materials = {name: {"conductivity": value} for name, value in conductivities.items()}
    return {"materials": materials, "bodies": {name: {"material": name} for name in conductivities}}


def _source_mesh(gmsh: Any, bridges: Sequence[tuple[float, float]]) -> None:
    """Triangles of 1 mm at the layer, 5 mm at the bottom and 4 mm at the top, as the dissertation states."""
    geo, marks = gmsh.model.geo, np.unique([0, 20, *np.ravel(bridges)])

    def points(places: Iterable[float], y: float, size: float) -> list[int]:
        return [geo.addPoint(x / 1e3, y / 1e3, 0, size / 1e3) for x in places]

    def lines(*corners: int) -> list[int]:
        return [geo.addLine(*pair) for pair in pairwise(corners)]

    def surface(*curves: int) -> int:
        return geo.addPlaneSurface([geo.addCurveLoop(curves)])

    low, high = points(marks, 20, 1), points(marks, 20.5, 1)
    under, over, upright = lines(*low), lines(*high), list(map(geo.addLine, low, high))
    bottom = lines(low[-1], *points((20, 0), 0, 5), low[0])
    top = lines(high[-1], *points((20, 15, 10, 5, 0), 40, 4), high[0])
    bodies = {"metal": [surface(*under, *bottom), surface(*over, *top)], "air": []}
    for at, ends in enumerate(pairwise(marks)):
        piece = surface(under[at], upright[at + 1], -over[at], -upright[at])
        bodies["metal" if ends in bridges else "air"].append(piece)
    geo.synchronize()
    for dim, groups in ((2, bodies), (1, {"ymin": bottom[1:-1], "ymax": top[1:-1]})):
        for name, tags in groups.items():
            gmsh.model.addPhysicalGroup(dim, tags, name=name)
    gmsh.model.mesh.generate(2)


def _plate_surroundings(block: Block, axis: int, side: int) -> Exposure:
    return Exposure() if axis == 0 else Exposure(flux=PLATE_FLUX) if side else Exposure(np.inf)


def _rig(bench: Bench, bars: int = 2, steel: str = "steel-45", **joint: Any) -> dict[str, Any]:
    """80 mm of bar in equal lengths, heated at one end and held at the other, in air."""
    names = [f"bar{number}" for number in range(bars)]
    axes = [np.linspace(0, 0.08, 13), np.linspace(0, 0.02, 3), np.linspace(0, 0.01, 3)]
    model = {"model": "pseudo-layer", "roughness": "3.2 um", "force": "417 N"} | joint
    grid = Grid(axes, lambda at: np.array(names)[(at[0] * bars / 0.08).astype(int)])
    return bench.solve(
        mesh=bench.mesh(grid, shape="brick", degree=2),
        materials={"steel": {"from": steel}},
        bodies={name: {"material": "steel"} for name in names},
        boundary=[
            {"on": "xmin", "power": _RIG_POWER},
            {"on": "xmax", "temperature": "20 degC"},
            {"on": "*", "convection": {"h": _RIG_H, "ambient": "20 degC"}},
        ],
        contact=[{"between": pair, "conductance": model} for pair in pairwise(names)],
    ).summary


def two_bar_rig(bench: Bench) -> Iterator[Comparison]:
    """The rig's readings are lost, so this holds its stated trends, and the block network in 3D."""

    def resistance(**change: Any) -> float:
        joints = _rig(bench, **change)["contacts"].values()
        return sum(joint["mean_jump"] / joint["heat_flow"] for joint in joints)

    lightest, at_15_mpa, heaviest = (resistance(force=force) for force in (417, 3000, 8022))
    yield Comparison.above("R at 15 MPa over R at 40 MPa", at_15_mpa / heaviest, 1)
    early = (lightest - at_15_mpa) / (lightest - heaviest)
    yield Comparison.above("share of R's fall that lies below 15 MPa", early, 0.5)
    smooth = resistance(roughness="0.1 um")
    yield Comparison("R for Ra 3.2 over R for Ra 0.1", lightest / smooth, 32, 1e-4)
    oiled = resistance(medium="oil")
    yield Comparison.above("oil lowers the jump for Ra 3.2 by", _RIG_POWER * (lightest - oiled), 1, "K")
    oiled = resistance(roughness="0.1 um", medium="oil")
    yield Comparison("oil lowers the jump for Ra 0.1 by", _RIG_POWER * (smooth - oiled), 0, 0.2, "K")
    grades = [resistance(steel=f"steel-{grade}") for grade in ("15", "45", "40kh", "40khn")]
    yield Comparison.above("least rise of R along steels 15, 45, 40Kh, 40KhN", min(np.diff(grades)), 0, "K/W")
    yield Comparison("R of two joints over R of one", resistance(bars=3) / lightest, 2, 1e-4)

    layer = 2.6 * 6.4e-6 / (0.48075 * 417 / _RIG_AREA / 680e6 * (48.1 - 0.028) + 0.028)
    bars = [Block(f"bar{n}", (0.04 * n, 0, 0), (0.04 * (n + 1), 0.02, 0.01), 48.1) for n in (0, 1)]
    ends = (Exposure(flux=_RIG_POWER / _RIG_AREA), Exposure(np.inf, 20))
    solved = _rig(bench)["bodies"]
    network = Network(
        subdivided(bars, 0.0025),
        lambda one, other, _: layer * (one.body != other.body),
        lambda _, axis, side: Exposure(_RIG_H, 20) if axis else ends[side],
    )
    for name, body in solved.items():
        quantity = f"mean of {name}, against the block network"
        yield Comparison(quantity, body["mean"], network.mean(name), 0.02, "°C")
