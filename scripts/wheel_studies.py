"""The studies of Kiselev and Korol on the built-in wheels; prints the tables of docs/wheel.md."""

from typing import Any

import fem_thermal as ft  # isort: skip  (first, as it sets the thread count before NumPy loads)
from markdown_table import table

SLAB = {
    "mesh": {"geometry": "block", "parameters": {"size": 0.3675, "cells": 120, "growth": 1.03}},
    "bodies": {"block": {"material": "steel", "initial": "20 degC"}},
    "induction.0.on": "xmin",
    "boundary.0.on": "xmin",
    "probes": {"tread": [0]},
    "answers": {"warm": {"kind": "depth", "from": [0], "to": [0.3675], "above": "50 degC"}},
}


def preheat(changes: dict[str, Any], seconds: float) -> ft.Case:
    return ft.load("wheel-preheat", {**changes, "time": {"end": seconds, "step": seconds / 100}})


def setting_for(
    changes: dict[str, Any], key: str, seconds: float, celsius: float, low: float, high: float
) -> float:
    study = ft.design(
        preheat(changes, seconds), vary={key: (low, high)}, target=f"tread = {celsius} degC ± 0.1 K"
    )
    return study.summary["settings"][key]["value"]


def korol() -> None:
    slab = SLAB | {"induction.0.current": 1800}
    height = setting_for(slab, "induction.0.height", 700, 1520, 0.05, 0.2)
    print(f"calibrated height: {1e3 * height:.1f} mm\n")
    slab["induction.0.height"], rows = height, []
    for seconds, celsius, depth in ((100, 900, 115), (700, 1520, 245)):
        summary = ft.solve(preheat(slab, seconds)).summary
        ours = (
            f"{summary['probes']['tread']['final']:.0f}",
            f"{1e3 * summary['answers']['warm']['value']:.0f}",
        )
        rows.append([f"{seconds}", ours[0], f"{celsius}", ours[1], f"{depth}"])
    table("Time, s | Surface, °C | Paper | Depth of 50 °C, mm | Paper", rows)
    rows = []
    for frequency in (250, 500, 1000, 2500, 8000):
        at = {**slab, "induction.0.frequency": frequency}
        rows.append(
            [
                f"{frequency}",
                *(
                    f"{setting_for(at, 'induction.0.current', time, 1450, 800, 4000):.0f}"
                    for time in (150, 300, 600, 1200)
                ),
            ]
        )
    table("Frequency, Hz | 150 s | 300 s | 600 s | 1200 s", rows)


def radiation() -> None:
    """At a fixed power, how much hotter the tread gets if the surface only convects."""
    rows = []
    for kilowatts, seconds in ((1400, 8), (300, 120), (100, 1000), (50, 3600)):
        fixed = {
            "induction.0": {"coil": "coil", "turns": 2, "frequency": 2500, "power": 1e3 * kilowatts},
            "time": {"end": seconds, "step": seconds / 40},
            "elasticity": None,
            "mesh.parameters.skin_size": "0.5 mm",
        }
        real, plain = (
            ft.solve(ft.load("wheel", fixed | change)).probes["tread"][-1]
            for change in ({}, {"boundary.air.radiation": None})
        )
        rows.append([f"{kilowatts}", f"{seconds}", f"{real:.0f}", f"{plain:.0f}", f"{plain / real - 1:.1%}"])
    table("Power, kW | Time, s | Tread, °C | Without radiation, °C | Too high by", rows)


if __name__ == "__main__":
    korol()
    radiation()
