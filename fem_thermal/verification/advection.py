"""Material that moves through the mesh."""

from collections.abc import Iterator

import numpy as np
from scipy import integrate

from fem_thermal.verification.bench import Bench, Comparison, block, one_body


def wear(bench: Bench) -> Iterator[Comparison]:
    """A face at 600 °C recedes at 1 mm/s through a material that absorbs heat at 300 °C, until it is steady."""
    speed, capacity, diffusivity, absorbed = 1e-3, 1e6, 4e-6, 2e8
    reaction = {"absorbs": f"{absorbed} J/m^3", "from": "290 degC", "to": "310 degC"}
    result = bench.solve(
        mesh=block([0.05], 1000),
        **one_body("0 degC", conductivity=4, density=1000, specific_heat=1000, reactions=[reaction]),
        boundary=[{"on": "xmin", "temperature": "600 degC", "wear": speed}],
        time={"end": 120, "step": 0.25},
        answers={"front": {"kind": "depth", "from": [0], "to": [0.02], "above": "300 degC"}},
    )
    flux = speed * (capacity * 600 + absorbed)
    yield Comparison("heat flux", result.summary["heat_flow"]["xmin"], flux, 0.005 * flux, "W/m²")

    def distance_per_kelvin(T: float) -> float:
        """In the steady frame λ·dT/dx = −speed·H(T)."""
        return diffusivity * capacity / (speed * (capacity * T + absorbed * np.clip((T - 290) / 20, 0, 1)))

    depth, front = integrate.quad(distance_per_kelvin, 300, 600)[0], result.summary["answers"]["front"]
    yield Comparison("depth of 300 °C", 1e3 * front["value"], 1e3 * depth, 10 * depth, "mm")
