"""Induction heating against closed forms and series."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.verification.bench import Bench, Comparison, Grid, block, one_body
from fem_thermal.verification.references import induction

KOROL_STEEL: dict[str, Any] = {
    "conductivity": 40,
    "density": 7800,
    "specific_heat": 650,
    "resistivity": {"formula": "2e-7 if T < 755 else 1e-6", "temperature_unit": "degC"},
    "permeability": 16,
    "curie": "755 degC",
}


def two_layer_power(bench: Bench) -> Iterator[Comparison]:
    """Korol: the power that a hot layer on cold steel takes from 1e5 A/m at 1 kHz, on cells of 25 mm."""
    for millimetres in (0, 2, 5, 10, 20, 500):
        kilowatts = 1e5**2 * induction.two_layer_power(millimetres / 1e3, 1000, (1e-6, 1), (2e-7, 16)) / 1e3
        result = bench.solve(
            mesh=block([0.3], 12),
            **one_body({"formula": f"754.9999 + {millimetres} - 1e3*x", "unit": "degC"}, **KOROL_STEEL),
            induction=[{"on": "xmin", "frequency": 1000, "height": 1, "current": 1e5 / np.sqrt(2)}],
            time={"end": 1e-6, "step": 1e-6},
        )
        absorbed = result.summary["energy"]["stored"] / 1e-3
        yield Comparison.within(f"{millimetres} mm hot", absorbed, kilowatts, 0.005, "kW/m²")


def stretched_lines(*segments: tuple[float, float, int, float]) -> np.ndarray:
    """From (start, end, cells, growth) for each stretch."""
    lines = [np.array([segments[0][0]])]
    for start, end, cells, growth in segments:
        marks = np.cumsum(growth ** np.arange(cells))
        lines.append(start + (end - start) * marks / marks[-1])
    return np.concatenate(lines)


def long_coil(bench: Bench, radial_cells: int, degree: int) -> dict[str, Any]:
    """A slice, 10 mm high, of an endless bar of 30 mm radius in its coil."""
    radii = stretched_lines((0, 0.03, radial_cells, 0.95), (0.03, 0.05, 4, 1), (0.05, 0.06, 4, 1))
    axes = [radii, np.array([0, 0.005, 0.01])]
    grid = Grid(axes, lambda at: np.select([at[0] < 0.03, at[0] < 0.05], ["bar", "air"], "coil"))
    return bench.mesh(grid, shape="brick", axisymmetric=True, degree=degree, surroundings=["air", "coil"])


LONG_COIL = {"coil": "coil", "symmetry": ["ymin", "ymax", "xmax"], "turns": 1}


def bessel_cylinder(bench: Bench) -> Iterator[Comparison]:
    """Eddy currents in an endless bar, with a skin from far below to above its radius."""
    thermal = {"conductivity": 40, "density": 7800, "specific_heat": 500}
    for degree, cells in ((1, 80), (2, 40)):
        for frequency, steel in ((50, (1e-6, 1.0)), (2000, (1e-6, 1.0)), (2000, (2e-7, 16.0))):
            result = bench.solve(
                mesh=long_coil(bench, cells, degree),
                **one_body("20 degC", **thermal, resistivity=steel[0], permeability=steel[1]),
                induction=[LONG_COIL | {"frequency": frequency, "current": 500}],
                time={"end": 1, "step": 1},
            )
            exact = induction.long_cylinder_power(0.03, np.sqrt(2) * 500 / 0.01, frequency, steel)
            name = f"degree {degree}, {frequency} Hz, μr = {steel[1]:g}"
            yield Comparison(name, result.summary["energy"]["stored"] / 0.01, exact, 0.005 * exact, "W/m")


def korol_series(bench: Bench) -> Iterator[Comparison]:
    """A slab heated through the Curie point by a plane wave, against Korol's two-stage series."""
    depths = {"surface": 0.0, "30 mm deep": 0.03, "100 mm deep": 0.1}
    inductor = {"on": "xmin", "frequency": 1000, "turns": 7, "height": 0.11, "current": 1800}
    result = bench.solve(
        mesh=block([0.3675], 150, growth=1.025),
        **one_body("20 degC", **KOROL_STEEL),
        induction=[inductor | {"tolerance": 0.005}],
        boundary=[{"on": "xmin", "convection": {"h": 100, "ambient": "20 degC"}}],
        time={"end": 600, "outputs": [30, 200]},
        probes={name: [depth] for name, depth in depths.items()},
    )
    slab = induction.KorolSlab(40, 40 / (7800 * 650), 100, 1000, np.sqrt(2) * 7 * 1800 / 0.11)
    for time in (30, 200, 600):
        series = slab.temperatures(np.array(list(depths.values())), time).tolist()
        for name, expected in zip(depths, series, strict=True):
            value = result.probes[name][result.times == time].item()
            yield Comparison(f"{name} at {time} s", value, expected, max(0.005 * (expected - 20), 0.1), "°C")
