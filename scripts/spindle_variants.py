"""Fits one quantity to the base spindle and predicts the published variants; prints the tables of docs/spindle.md."""

import fem_thermal as ft  # isort: skip  (first, as it sets the thread count before NumPy loads)
import numpy as np
from scipy import optimize

from fem_thermal.verification.contact.spindle import VARIANTS
from fem_thermal.verification.references.spindle import RING_TEMPERATURES, RINGS

PALMGREN = {
    "speed": "4000 rpm", "count": 4, "share": 0.5, "mean_diameter": "95 mm", "static_rating": "44 kN",
    "contact_angle": "25 deg", "preload": "408 N", "lubrication": "grease", "viscosity_40": "22 cSt",
    "viscosity_100": "5 cSt",
}  # fmt: skip


def rings(case: ft.Case) -> np.ndarray:
    result = ft.solve(case)
    return np.array([result.probes[ring][-1] for ring in RINGS])


def fitted(case: ft.Case, key: str, low: float, high: float) -> ft.Case:
    def misfit(value: float) -> float:
        return float(np.mean(rings(case.with_values({key: value})) - RING_TEMPERATURES["base"]))

    value = optimize.brentq(misfit, low, high, rtol=1e-5)
    case = case.with_values({key: value})
    print(
        f"{key} = {value:.4g}; the rings take {ft.solve(case).summary['energy']['by_load']['bearings']:.4g} W\n"
    )
    return case


def main() -> None:
    spindle = ft.load("spindle")
    by_power = fitted(spindle, "source.bearings.bearing.power", 1, 100)
    by_convection = fitted(
        spindle.with_values({"source.bearings.bearing": PALMGREN}), "boundary.air.convection.h", 10, 2000
    )
    print("| Variant | Published | Power fitted | h fitted |\n|---|---|---|---|")
    for name, change in VARIANTS.items():
        columns = [
            np.array(RING_TEMPERATURES[name]),
            *(rings(case.with_values(change)) for case in (by_power, by_convection)),
        ]
        cells = (", ".join(f"{celsius - 20:.2f}" for celsius in column) for column in columns)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
