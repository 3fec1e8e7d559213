"""A source as a Python function, and a term in UFL: a wire is drawn through a furnace. All inputs are assumed."""

from typing import Any

import numpy as np

import fem_thermal as ft

SPEED, CAPACITY = 0.05, 7850 * 460


def furnace(x: np.ndarray) -> np.ndarray:
    """W/m³. Its parameters say what it depends on."""
    return 4e8 * np.exp(-(((x - 0.3) / 0.05) ** 2))


def carried_along(s: ft.Symbols) -> Any:
    """The heat into the solid, tested with v."""
    return -CAPACITY * SPEED * s.T.dx(0) * s.v * s.dx("block")


case = ft.Case(
    mesh=ft.Mesh(geometry="block", parameters={"size": "1 m", "cells": 400}, degree=2),
    materials={"steel": ft.Material(conductivity=45)},
    bodies={"block": ft.Body(material="steel")},
    boundary=[ft.Boundary(on="xmin", temperature="20 degC")],
    source=[ft.Source(in_="block", density=furnace)],
    terms=[carried_along],
    probes={"exit": [1]},
)
result = ft.solve(case)
by_hand = 20 + 4e8 * 0.05 * np.sqrt(np.pi) / (CAPACITY * SPEED)
print(f"The wire leaves at {result.probes['exit'][-1]:.1f} °C; by hand, {by_hand:.1f} °C")
