"""A body of two materials with a joint, against finite volumes."""

from collections.abc import Iterator

import numpy as np

from fem_thermal.verification.bench import Bench, Comparison
from fem_thermal.verification.contact.joints import two_blocks
from fem_thermal.verification.references.split_scheme import CompositeBody, Side


def split_scheme(bench: Bench) -> Iterator[Comparison]:
    """A tyre on a centre with conditions of all four kinds, against Kiselev's scheme on 90 × 60 cells."""
    properties = {"a": (55.0, 3.6e6), "b": (35.0, 4.5e6)}
    result = bench.solve(
        mesh=bench.mesh(*two_blocks((0.4, 0.45, 0.525), 2, (16, 21), 0.1), axisymmetric=True, degree=2),
        materials={
            name: {"conductivity": own[0], "density": 1000, "specific_heat": own[1] / 1000}
            for name, own in properties.items()
        },
        bodies={name: {"material": name, "initial": "20 degC"} for name in properties},
        boundary=[
            {"on": "a_xmin", "temperature": "20 degC"},
            {"on": "b_xmax", "flux": 2e5},
            {"on": ["a_ymax", "b_ymax"], "convection": {"h": 400, "ambient": "50 degC"}},
        ],
        contact=[{"between": ["a", "b"], "conductance": 2500}],
        time={"end": 400, "tolerance": 0.02},
    )
    x, y = np.union1d(np.linspace(0.4, 0.45, 37), np.linspace(0.45, 0.525, 55)), np.linspace(0, 0.1, 61)
    in_tyre = np.outer(x[1:] > 0.4501, np.ones(60, bool))
    sides = {"xmin": Side(temperature=20), "xmax": Side(flux=2e5), "ymax": Side(h=400, ambient=50)}
    conductivity, capacity = (np.where(in_tyre, b, a) for a, b in zip(*properties.values(), strict=True))
    part = CompositeBody(x, y, in_tyre, conductivity, capacity, sides, 1 / 2500, axisymmetric=True)
    temperatures = part.march(np.full(in_tyre.shape, 20.0), 400, 2000)
    for name, words, own in (("a", "centre", ~in_tyre), ("b", "tyre", in_tyre)):
        mean = float(np.average(temperatures[own], weights=part.volumes[own]))
        solved = result.summary["bodies"][name]["mean"]
        yield Comparison(f"mean of the {words} at 400 s", solved, mean, 0.1, "°C")
