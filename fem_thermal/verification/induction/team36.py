"""TEAM benchmark 36, whose published power and published temperatures disagree with each other."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fem_thermal.output.result import Result
from fem_thermal.verification.bench import Bench, Comparison, Grid, final, one_body
from fem_thermal.verification.induction.eddy_currents import LONG_COIL, long_coil, stretched_lines
from fem_thermal.verification.references import team36

_STEEL: dict[str, Any] = {"from": "team36-steel"}
_FIELD = 20 * 3500.0
"""RMS, in A/m."""
_MAGNETIC_UNTIL = 10.1
"""A published time at which the whole billet is still below its Curie point."""
_READING = "the result depends on which field μ is read at, and the source's rule is not known"
_SOURCES = "the published power is too small for the published temperatures"
_EARLY_MISSES = {("axis", 18.4): 0.07, ("surface", 1.5): 0.18} | {
    ("surface", time): 0.16 for time in (3.8, 7.1, 10.1)
}
_POWER_MISSES = {0.3: 0.36, 5.2: 0.45, 10.2: 0.5, 25.7: 0.21, 41.1: 0.16, 63.3: 0.13}


def team_36(bench: Bench) -> Iterator[Comparison]:
    """TEAM 36: a billet through the Curie point in 20 evenly spaced turns, against two papers and finite volumes."""
    result = _billet(bench, 250)
    yield from _temperatures(result)
    yield from _power(result)
    yield from _endless(bench)
    table = [[f"{field / np.sqrt(2)} A/m", 1 + value] for field, value in team36.SUSCEPTIBILITY.items()]
    other = _billet(bench, 20, permeability={"table": table})
    yield Comparison("with μ read at the amplitude: peak power", _kilowatts(other).max(), 358, None, "kW")
    surface = float(np.interp(_MAGNETIC_UNTIL, other.times, other.probes["surface"]))
    quantity = f"with μ read at the amplitude: surface at {_MAGNETIC_UNTIL} s"
    yield Comparison(quantity, surface, team36.SURFACE[_MAGNETIC_UNTIL], None, "°C")
    # One public model of the benchmark leaves twice the gap between the two middle turns, right over the probes.
    gapped = final(_billet(bench, 250, first_turn=0.01), "surface")
    yield Comparison("with a double gap at the middle: surface at 250 s", gapped, 1256, None, "°C")


def _temperatures(result: Result) -> Iterator[Comparison]:
    for name, curve in (("axis", team36.AXIS), ("surface", team36.SURFACE)):
        for time, published in curve.items():
            quantity, value = f"{name} at {time:g} s", np.interp(time, result.times, result.probes[name])
            if stated := _EARLY_MISSES.get((name, time)):
                yield Comparison.miss(quantity, value, published, stated, "°C", _READING)
            else:
                yield Comparison.within(quantity, value, published, 0.03, "°C")


def _kilowatts(result: Result) -> np.ndarray:
    """In both halves."""
    return 2e-3 * result.histories["induction[0]:power"]


def _power(result: Result) -> Iterator[Comparison]:
    kilowatts, (times, published) = _kilowatts(result), np.array(list(team36.KILOWATTS.items())).T
    yield Comparison.miss("peak power", kilowatts.max(), published.max(), 0.27, "kW", _SOURCES)
    peak_time = result.times[kilowatts.argmax()]
    yield Comparison.miss("time of the peak", peak_time, times[published.argmax()], 0.37, "s", _SOURCES)
    for time, stated in _POWER_MISSES.items():
        value = float(np.interp(time, result.times, kilowatts))
        cause = _SOURCES if time < peak_time else "our billet reaches its Curie point earlier"
        yield Comparison.miss(f"power at {time} s", value, team36.KILOWATTS[time], stated, "kW", cause)

    def megajoules(end: float) -> tuple[float, float]:
        dense = np.linspace(0, end, 2001)
        own = 2e-6 * np.interp(end, result.times, result.histories["induction[0]:energy"])
        return float(own), float(1e-3 * np.trapezoid(np.interp(dense, times, published), dense))

    yield Comparison.within(f"energy absorbed by {times[-1]} s", *megajoules(times[-1]), 0.03, "MJ")
    # The ends of the billet take a little less heat than its middle, where the temperatures are read.
    own, theirs = megajoules(_MAGNETIC_UNTIL)
    surface = dict(zip(result.times, result.probes["surface"], strict=True))
    needed = team36.least_heat(surface, _MAGNETIC_UNTIL)
    label = f"energy by {_MAGNETIC_UNTIL} s, against the surface's need"
    yield Comparison.within(f"ours: {label}", own, 1e-6 * needed, 0.05, "MJ")
    needed = team36.least_heat(team36.SURFACE, _MAGNETIC_UNTIL)
    yield Comparison(f"published: {label}", theirs, 1e-6 * needed, None, "MJ")


def _endless(bench: Bench) -> Iterator[Comparison]:
    """The same steel and field without the coil's ends, where an independent solution is at hand."""
    billet = {
        "mesh": long_coil(bench, 80, 1),
        **one_body("25 degC", **_STEEL),
        "induction": [LONG_COIL | {"frequency": 2000, "current": 0.01 * _FIELD, "tolerance": 0.005}],
        "probes": {"axis": [0, 0], "surface": [0.03, 0]},
    }
    result = bench.solve(**billet, time={"end": 25, "tolerance": 1})
    exact, power = team36.endless_billet(_FIELD, 25), result.histories["induction[0]:power"] / 0.01
    ours, theirs = power.max(), exact["power"].max()
    yield Comparison.within("endless billet: peak power", ours / 1e3, theirs / 1e3, 0.02, "kW/m")
    for time in (1, 5, 10, 15, 25):
        ours, theirs = np.interp(time, result.times, power), np.interp(time, exact["time"], exact["power"])
        yield Comparison.within(f"endless billet: power at {time} s", ours / 1e3, theirs / 1e3, 0.02, "kW/m")
    for name, time in (("surface", 10), ("axis", 25)):
        ours = np.interp(time, result.times, result.probes[name])
        theirs = np.interp(time, exact["time"], exact[name])
        yield Comparison.within(f"endless billet: {name} at {time} s", ours, theirs, 0.02, "°C")
    stored = bench.solve(**billet, time={"end": 1e-4, "step": 1e-4}).summary["energy"]["stored"]
    cold, in_time = stored / 1e-4 / 0.01 / 1e3, team36.cold_power_in_time(_FIELD) / 1e3
    quantity = "endless billet: cold power, against B(H) in time"
    cause = "one permeability stands for the whole cycle"
    yield Comparison.miss(quantity, cold, in_time, 0.07, "kW/m", cause)


def _billet(bench: Bench, end: float, first_turn: float = 0.005, **steel: Any) -> Result:
    """The upper half. Its lowest turn starts at the height `first_turn`."""

    def part(centres: np.ndarray) -> np.ndarray:
        r, z = centres[:2]
        along = (z - first_turn) % 0.05
        in_turn = (r > 0.048) & (r < 0.068) & (z < 0.5) & (along < 0.04)
        in_bore = (r > 0.051) & (r < 0.065) & (along > 0.003) & (along < 0.037)
        return np.select([(r < 0.03) & (z < 0.5), in_turn & ~in_bore], ["billet", "coil"], "air")

    def surface(centres: np.ndarray) -> np.ndarray:
        return np.where(centres[1] < 1e-9, "midplane", "")

    coil = [(0.048, 0.051, 1, 1), (0.051, 0.065, 1, 1), (0.065, 0.068, 1, 1)]
    radii = stretched_lines((0, 0.03, 45, 0.94), (0.03, 0.048, 4, 1), *coil, (0.068, 0.8, 10, 1.6))
    offsets = (0, 0.003, 0.02, 0.037, 0.04)
    marks = [0.05 * turn + first_turn + offset for turn in range(10) for offset in offsets]
    heights = np.unique(np.round([0, *marks, *stretched_lines((0.5, 1.3, 10, 1.6))], 9))
    losses = {
        "convection": {"h": 7, "ambient": "70 degC"},
        "radiation": {"emissivity": 0.8, "ambient": "70 degC"},
    }
    grid = Grid([radii, heights], part, surface)
    return bench.solve(
        mesh=bench.mesh(grid, shape="brick", axisymmetric=True, surroundings=["air", "coil"]),
        **one_body("25 degC", **_STEEL, **steel),
        induction=[{"coil": "coil", "turns": 10, "symmetry": "midplane", "frequency": 2000, "current": 3500}],
        boundary=[{"on": "*", **losses}, {"on": "midplane", "insulated": True}],
        time={"end": end, "tolerance": 2},
        probes={"axis": [0, 0], "surface": [0.03, 0]},
    )
