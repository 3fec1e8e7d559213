"""Flows, and the heat that they carry."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.verification.bench import Bench, Comparison, Grid, graded_lines
from fem_thermal.verification.references.cavity import conjugate_nusselt
from fem_thermal.verification.references.jets import slot_jet_nusselt

AIR = {"density": 1.2043, "viscosity": 18.21e-6, "conductivity": 0.02587, "specific_heat": 1006}
_NU = AIR["viscosity"] / AIR["density"]
_PRANDTL = AIR["viscosity"] * AIR["specific_heat"] / AIR["conductivity"]
_COLD = "20 degC"


def one_fluid(**properties: Any) -> dict[str, Any]:
    return {"materials": {"fluid": properties}, "bodies": {"fluid": {"material": "fluid"}}}


def _stretched(first: float, length: float, count: int) -> np.ndarray:
    """From 0 to `length`, with cells that grow evenly from about `first`."""
    growths = np.linspace(1.001, 2, 2000)
    growth = np.interp(np.log(length / first), np.log((growths**count - 1) / (growths - 1)), growths)
    return length * (growth ** np.arange(count + 1) - 1) / (growth**count - 1)


def schaefer_turek(bench: Bench) -> Iterator[Comparison]:
    """Schäfer and Turek's case 2D-1: a cylinder in a channel at Re = 20."""

    def draw(gmsh: Any) -> None:
        occ, model = gmsh.model.occ, gmsh.model
        occ.cut([(2, occ.addRectangle(0, 0, 0, 2.2, 0.41))], [(2, occ.addDisk(0.2, 0.2, 0, 0.05, 0.05))])
        occ.synchronize()
        model.addPhysicalGroup(2, [tag for _, tag in model.getEntities(2)], name="fluid")
        boxes = {"in": (0, 0, 0, 1), "out": (2.2, 0, 2.2, 1), "cylinder": (0.1, 0.1, 0.3, 0.3)}
        for name, (x0, y0, x1, y1) in boxes.items():
            found = model.getEntitiesInBoundingBox(x0 - 1e-3, y0 - 1e-3, -1, x1 + 1e-3, y1 + 1e-3, 1, 1)
            model.addPhysicalGroup(1, [tag for _, tag in found], name=name)
        model.mesh.setSizeCallback(
            lambda dim, tag, x, y, z, size: min(0.05, 0.2 * np.hypot(x - 0.2, y - 0.2) - 0.005)
        )
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        model.mesh.generate(2)
        model.mesh.removeSizeCallback()
        model.mesh.setOrder(2)

    inlet = {"on": "in", "speed": {"formula": "4*0.3*y*(0.41 - y)/0.41^2"}, "temperature": _COLD}
    flow = bench.solve(
        mesh=bench.drawn(draw, degree=2),
        **one_fluid(density=1, viscosity=1e-3, conductivity=1e-3, specific_heat=1),
        fluid=[{"name": "flow", "in": "fluid", "inlets": inlet, "outlets": {"on": "out"}}],
        probes={"front": [0.15, 0.2], "back": [0.25, 0.2]},
    ).summary["fluid"]["flow"]
    cylinder, dynamic = flow["walls"]["cylinder"], 0.2**2 * 0.1 / 2
    yield Comparison.within("drag coefficient", cylinder["force_x"] / dynamic, 5.5795352338, 0.01)
    difference = flow["probes"]["front"]["pressure"] - flow["probes"]["back"]["pressure"]
    yield Comparison.within("pressure difference", difference, 0.11752016697, 0.01)
    # The lift is 1/500 of the drag. The benchmark's own interval for it is 0.0104 to 0.0110.
    yield Comparison.within("lift coefficient", cylinder["force_y"] / dynamic, 0.010618937712, 0.02)


def _cavity(bench: Bench, rayleigh: float, prandtl: float, wall_conductivity: float | None) -> float:
    """The Nusselt number of a unit square, heated from the left, through a wall 0.2 thick if there is one."""
    lines = graded_lines([0, 1], 16)
    across = lines if wall_conductivity is None else np.append(np.linspace(-0.2, 0, 4)[:-1], lines)
    sections = one_fluid(density=1, viscosity=prandtl, conductivity=1, specific_heat=1, volume_expansion=1)
    if wall_conductivity:
        sections["materials"]["wall"] = {"conductivity": wall_conductivity}
        sections["bodies"]["wall"] = {"material": "wall"}
    grid = Grid([across, lines], lambda centres: np.where(centres[0] < 0, "wall", "fluid"))
    return bench.solve(
        mesh=bench.mesh(grid, degree=2),
        **sections,
        fluid=[{"in": "fluid", "gravity": [0, -rayleigh * prandtl], "reference": "0.5 degC"}],
        boundary=[{"on": "xmin", "temperature": "1 degC"}, {"on": "xmax", "temperature": "0 degC"}],
    ).summary["heat_flow"]["xmin"]


def de_vahl_davis(bench: Bench) -> Iterator[Comparison]:
    """Natural convection in a square cavity, with Pr = 0.71."""
    for rayleigh, published in ((1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.800)):
        nusselt = _cavity(bench, rayleigh, 0.71, None)
        yield Comparison.within(f"mean Nu at Ra = {rayleigh:.0e}", nusselt, published, 0.01)


def conjugate_cavity(bench: Bench) -> Iterator[Comparison]:
    """The cavity of Kaminski and Prakash, behind a conducting wall, against a spectral solution."""
    for ratio, grashof in ((1, 1e3), (1, 1e6), (5, 1e5), (10, 1e6)):
        rayleigh = 0.7 * grashof
        nusselt, exact = _cavity(bench, rayleigh, 0.7, ratio), conjugate_nusselt(rayleigh, 0.7, ratio)
        yield Comparison.within(f"Nu at λ ratio {ratio} and Gr = {grashof:.0e}", nusselt, exact, 0.01)


def turbulent_channel(bench: Bench) -> Iterator[Comparison]:
    """Air between heated plates, 60 to 80 diameters in, against Petukhov's friction and Gnielinski's Nu."""
    half, flux = 0.01, 100.0
    diameter = 4 * half
    for reynolds in (2e4, 1e5):
        speed, marks = reynolds * _NU / diameter, {"near": 60 * diameter, "far": 80 * diameter}
        axes = [_stretched(half, 90 * diameter, 60), _stretched(12 * diameter / reynolds, half, 36)]
        summary = bench.solve(
            mesh=bench.mesh(Grid(axes, "fluid"), shape="brick"),
            **one_fluid(**AIR),
            fluid=[{
                "name": "flow", "in": "fluid", "turbulence": "spalart-allmaras", "symmetry": "ymax",
                "inlets": {"on": "xmin", "speed": speed, "temperature": _COLD}, "outlets": {"on": "xmax"},
            }],
            boundary=[{"on": "ymin", "flux": flux}],
            probes={name: [x, 0] for name, x in marks.items()},
        ).summary  # fmt: skip
        flow, friction = summary["fluid"]["flow"], (0.79 * np.log(reynolds) - 1.64) ** -2
        drop = flow["probes"]["near"]["pressure"] - flow["probes"]["far"]["pressure"]
        bulk = 20 + flux * marks["far"] / (AIR["density"] * AIR["specific_heat"] * speed * half)
        nusselt = flux / (summary["probes"]["far"]["final"] - bulk) * diameter / AIR["conductivity"]
        denominator = 1 + 12.7 * np.sqrt(friction / 8) * (_PRANDTL ** (2 / 3) - 1)
        gnielinski = friction / 8 * (reynolds - 1000) * _PRANDTL / denominator
        name, dynamic = f"Re = {reynolds:.0e}", AIR["density"] * speed**2 / 2
        yield Comparison.within(f"{name}: friction factor", drop / 20 / dynamic, friction, 0.15)
        yield Comparison.within(f"{name}: Nu", nusselt, gnielinski, 0.15)
        leaving, entering = -summary["heat_flow"]["xmax"], flux * 90 * diameter
        yield Comparison.within(f"{name}: heat that leaves by the outlet", leaving, entering, 1e-3, "W/m")


def slot_jet(bench: Bench) -> Iterator[Comparison]:
    """A free slot jet of air, 6 mm wide, at 40 m/s and 5 widths from a warm plate, against Martin's mean Nu."""
    width, speed, distance, reaches = 0.006, 40.0, 0.03, (0.03, 0.06, 0.12)
    lip = width / 2
    near = [lip - _stretched(1.5e-4, lip, 9)[:0:-1], lip + _stretched(1.5e-4, reaches[0] - lip, 26)[:-1]]
    middle = [np.linspace(*reaches[:2], 13)[:-1], np.linspace(*reaches[1:], 15)[:-1]]
    along = np.concatenate([*near, *middle, np.linspace(reaches[2], 0.16, 7)]).clip(min=0)
    up = np.concatenate([_stretched(6e-6, 0.01, 34)[:-1], np.linspace(0.01, distance, 16)])

    def surfaces(centres: np.ndarray) -> np.ndarray:
        x, y, _ = centres
        plate = np.char.add("plate", np.searchsorted(reaches, x).astype(str))
        in_mouth = (y > distance - 1e-9) & (x < width / 2)
        return np.select([y < 1e-9, x < 1e-9, in_mouth], [plate, "axis", "mouth"], "open")

    summary = bench.solve(
        mesh=bench.mesh(Grid([along, up], "fluid", surfaces)),
        **one_fluid(**AIR),
        fluid=[{
            "name": "jet", "in": "fluid", "turbulence": "spalart-allmaras", "symmetry": "axis",
            "inlets": {"on": "mouth", "speed": speed, "temperature": _COLD},
            "outlets": {"on": "open", "ambient": _COLD},
        }],
        boundary=[{"on": [f"plate{at}" for at in range(4)], "temperature": "21 degC"}],
    ).summary  # fmt: skip
    for count, reach in enumerate(reaches, start=1):
        martin = slot_jet_nusselt(speed * 2 * width / _NU, _PRANDTL, distance / width, reach / width)
        h = sum(summary["heat_flow"][f"plate{at}"] for at in range(count)) / reach
        nusselt = h * 2 * width / AIR["conductivity"]
        yield Comparison.within(f"mean Nu over ±{reach / width:g} widths", nusselt, martin, 0.25)
    yield Comparison("largest y+, within the viscous sublayer", summary["fluid"]["jet"]["max_y_plus"], 0, 5)
