"""Press fits against closed forms."""

from collections.abc import Iterator
from typing import Any

from fem_thermal.verification.bench import Bench, Comparison
from fem_thermal.verification.contact.joints import two_blocks

ELASTIC_STEEL: dict[str, Any] = {
    "conductivity": 50,
    "density": 7800,
    "specific_heat": 500,
    "youngs_modulus": "210 GPa",
    "poisson_ratio": 0.3,
    "expansion": 12e-6,
}


def press_fit(bench: Bench) -> Iterator[Comparison]:
    """A thin ring on a disc: Lamé's pressure, its fall as the ring warms, and the rise at which it is loose."""
    bore, fit, outside, interference = 0.2, 0.9, 1.05, 1.2e-3
    compliance = (outside**2 + fit**2) / (outside**2 - fit**2) + (fit**2 + bore**2) / (fit**2 - bore**2)
    lame = interference / fit * 210e9 / compliance
    allowed = 0.005 * lame / 1e6
    loose = interference / (fit * 12e-6)
    for name, cells, degree in (("matched, degree 1", (40,), 1), ("unmatched, degree 2", (12, 7), 2)):
        rings = two_blocks((bore / 2, fit / 2, outside / 2), 2, cells, 0.01)
        result = bench.solve(
            mesh=bench.mesh(*rings, shape="brick", axisymmetric=True, degree=degree),
            materials={"steel": ELASTIC_STEEL},
            bodies={body: {"material": "steel", "initial": "20 degC"} for body in "ab"},
            contact=[{"name": "seat", "between": ["a", "b"], "conductance": 0, "interference": interference}],
            source=[{"in": "b", "density": 7800 * 500}],
            elasticity={},
            time={"end": 150, "step": 10},
        )
        seat = result.summary["elasticity"]["fits"]["seat"]
        yield Comparison(f"{name}: pressure", seat["initial_pressure"] / 1e6, lame / 1e6, allowed, "MPa")
        warm, expected = result.histories["seat:pressure"][result.times == 50].item(), lame * (1 - 50 / loose)
        yield Comparison(f"{name}: with the ring 50 K warmer", warm / 1e6, expected / 1e6, allowed, "MPa")
        yield Comparison(f"{name}: loose at a rise of", seat["loosens_at"], loose, 0.002 * loose, "K")
