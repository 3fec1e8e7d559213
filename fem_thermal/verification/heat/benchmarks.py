"""Published conduction benchmarks."""

from collections.abc import Iterator

import numpy as np

from fem_thermal.quantities.units import ZERO_CELSIUS
from fem_thermal.verification.bench import Bench, Comparison, Grid, block, final, graded_lines, one_body
from fem_thermal.verification.references import conduction


def nafems_t2(bench: Bench) -> Iterator[Comparison]:
    """NAFEMS T2: a steady bar that radiates from one end."""
    result = bench.solve(
        mesh=block([0.1], 10),
        **one_body(conductivity=55.563),
        boundary=[
            {"on": "xmin", "temperature": "1000 K"},
            {"on": "xmax", "radiation": {"emissivity": 0.98, "ambient": "300 K"}},
        ],
        probes={"end": [0.1]},
    )
    end = final(result, "end") + ZERO_CELSIUS
    yield Comparison("end, against the target", end, 927.0, 0.05, "K")
    exact = conduction.radiating_bar_end(0.1, 55.563, 1000, 300, 0.98)
    yield Comparison("end, against the closed form", end, exact, 1e-5, "K")


def nafems_t3(bench: Bench) -> Iterator[Comparison]:
    """NAFEMS T3: a bar with a sine temperature at one end."""
    result = bench.solve(
        mesh=block([0.1], 50, degree=2),
        **one_body("0 degC", conductivity=35, specific_heat=440.5, density=7200),
        boundary=[
            {"on": "xmin", "temperature": "0 degC"},
            {"on": "xmax", "temperature": {"formula": "100*sin(pi*t/40)", "unit": "degC"}},
        ],
        time={"end": 32, "tolerance": "0.005 K"},
        probes={"point": [0.08]},
    )
    series = 100 * conduction.bar_with_sine_end(0.08, 32, 0.1, 35 / (440.5 * 7200), np.pi / 40)
    yield Comparison("x = 0.08 m at 32 s, against the target", final(result, "point"), 36.6, 0.05, "°C")
    yield Comparison("x = 0.08 m at 32 s, against the series", final(result, "point"), series, 0.005, "°C")


def nafems_t4(bench: Bench) -> Iterator[Comparison]:
    """NAFEMS T4: a steady plate with convection on two sides."""
    result = bench.solve(
        mesh=block([0.6, 1.0], [48, 80], degree=2),
        **one_body(conductivity=52),
        boundary=[
            {"on": "ymin", "temperature": "100 degC"},
            {"on": ["xmax", "ymax"], "convection": {"h": 750, "ambient": "0 degC"}},
        ],
        probes={"point": [0.6, 0.2]},
    )
    yield Comparison("(0.6, 0.2) m, against the target", final(result, "point"), 18.3, 0.05, "°C")
    series = 100 * conduction.cooled_plate(0.6, 0.2, 0.6, 1.0, 750 / 52)
    yield Comparison("(0.6, 0.2) m, against the series", final(result, "point"), series, 0.005, "°C")


def nafems_cylinder(bench: Bench) -> Iterator[Comparison]:
    """NAFEMS: an axisymmetric cylinder whose surface jumps to 1000 °C."""
    result = bench.solve(
        mesh=block([0.3, 0.4], [30, 40], degree=2, axisymmetric=True),
        **one_body("0 degC", conductivity=52, specific_heat=460, density=7850),
        boundary=[{"on": "*", "temperature": "1000 degC"}],
        time={"end": 190, "tolerance": "0.05 K"},
        probes={"point": [0.1, 0.3]},
    )
    series = 1000 * (1 - conduction.quenched_cylinder(0.1, 0.3, 190, 0.3, 0.4, 52 / (460 * 7850)))
    yield Comparison("(0.1, 0.3) m at 190 s, against the target", final(result, "point"), 186.5, 0.1, "°C")
    yield Comparison("(0.1, 0.3) m at 190 s, against the series", final(result, "point"), series, 0.05, "°C")


def wilson(bench: Bench) -> Iterator[Comparison]:
    """Wilson, Rydin and Orivuori (1988): a square with λ = ρc = 1 + T/2; the mean of each quadrant."""
    lines = np.linspace(0, 3, 41)
    names = np.array(["origin", "side", "opposite"])
    rising = {"formula": "1 + 0.5*T", "temperature_unit": "degC"}
    result = bench.solve(
        mesh=bench.mesh(Grid([lines, lines], lambda centres: names[(centres > 1.5).sum(axis=0)]), degree=2),
        materials={"solid": {"conductivity": rising, "specific_heat": rising, "density": 1}},
        bodies={str(name): {"material": "solid", "initial": "0 degC"} for name in names},
        boundary=[{"on": ["xmin", "ymin"], "flux": 1}, {"on": ["xmax", "ymax"], "temperature": "1 degC"}],
        time={"end": 17.25, "tolerance": "0.0005 K"},
    )
    by_series = conduction.wilson_quadrants(17.25)[[0, 0, 1], [0, 1, 1]].tolist()
    for name, published, series in zip(names, (2.3872, 1.5903, 1.1972), by_series, strict=True):
        mean = result.summary["bodies"][name]["mean"]
        yield Comparison.within(f"{name} quadrant, against the published mean", mean, published, 0.005, "°C")
        yield Comparison(f"{name} quadrant, against the series", mean, series, 0.001, "°C")


def _iso_body(centres: np.ndarray) -> np.ndarray:
    x, y, z = centres
    depth = np.minimum(x, y)
    layers = {
        "slab": (x > 0.05) & (y > -0.7) & (z > 1.0) & (z < 1.15),
        "floor": (depth > 0.2) & (z > 1.15) & (z < 1.2),
        "": depth > 0.2,
        "inner_wall": depth > 0.05,
        "insulation": depth > 0,
        "outer_wall": depth > -0.1,
    }
    return np.select(list(layers.values()), list(layers), "")


def _iso_surface(centres: np.ndarray) -> np.ndarray:
    x, y, z = centres
    is_cut = np.isclose(np.maximum(x, y), 1.2) | np.isclose(z, 0) | np.isclose(z, 2.15)
    return np.select([is_cut, np.minimum(x, y) < 0.1, z < 1.1], ["", "outside", "lower_room"], "upper_room")


def iso_10211(bench: Bench) -> Iterator[Comparison]:
    """ISO 10211 case 3: a 3D corner of two rooms with a balcony, in five materials."""
    marks = [(-0.1, 0, 0.05, 0.2, 1.2), (-0.7, -0.1, 0, 0.05, 0.2, 1.2), (0, 1.0, 1.15, 1.2, 2.15)]
    axes = [graded_lines(along, 5) for along in marks]
    conductivities = {"outer_wall": 1.0, "insulation": 0.04, "inner_wall": 0.7, "floor": 1.0, "slab": 2.5}
    surfaces = {"lower_room": (0.2, 20, 46.09), "upper_room": (0.2, 15, 13.89), "outside": (0.05, 0, -59.98)}
    result = bench.solve(
        mesh=bench.mesh(Grid(axes, _iso_body, _iso_surface), shape="brick", degree=2),
        materials={name: {"conductivity": value} for name, value in conductivities.items()},
        bodies={name: {"material": name} for name in conductivities},
        boundary=[
            {"on": name, "convection": {"h": 1 / resistance, "ambient": f"{air} degC"}}
            for name, (resistance, air, _) in surfaces.items()
        ],
        probes={"lower": [0.2, 0.2, 1.0], "upper": [0.2, 0.2, 1.2]},
    )
    flows = result.summary["heat_flow"]
    for name, (_, _, published) in surfaces.items():
        yield Comparison.within(f"heat from {name.replace('_', ' ')}", flows[name], published, 0.01, "W")
    yield Comparison("corner of the lower room", final(result, "lower"), 11.32, 0.1, "°C")
    yield Comparison("corner of the upper room", final(result, "upper"), 11.11, 0.1, "°C")


def rail_half_space(bench: Bench) -> Iterator[Comparison]:
    """Sarychev et al. (2020): a half-space from 815 °C under h = 600, at the default tolerance, by its closed form."""
    times = [10, 30, 50, 100, 200]
    depths = (0.0, 0.5)
    conductivity, h, time_scale = 35, 600, 567
    specific_heat = time_scale * h**2 / (conductivity * 7850)
    result = bench.solve(
        mesh=block([0.3], 200, growth=1.02),
        **one_body("815 degC", conductivity=conductivity, density=7850, specific_heat=specific_heat),
        boundary=[{"on": "xmin", "convection": {"h": h, "ambient": "20 degC"}}],
        time={"end": 200, "outputs": times},
        probes={str(depth): [depth * conductivity / h] for depth in depths},
    )
    for depth in depths:
        for time in times:
            expected = 20 + 795 * conduction.half_space_with_convection(depth, time / time_scale, 1, 1, 1)
            value = result.probes[str(depth)][result.times == time].item()
            yield Comparison(f"ξ = {depth:g} at {time} s", value, expected, 0.1, "°C")
