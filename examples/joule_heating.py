"""A field of your own: a direct current heats a metal bar between two cooled clamps. All inputs are assumed."""

from typing import Any

import numpy as np
import ufl

import fem_thermal as ft

VOLTAGE, CONDUCTIVITY, LORENZ = 0.2, 45.0, 2.44e-8  # V, W/(m K) and V²/K²


def sigma(s: ft.Symbols) -> Any:
    """The electric conductivity in S/m, by the law of Wiedemann and Franz."""
    return CONDUCTIVITY / (LORENZ * s.T)


class DirectCurrent(ft.Physics):
    def __init__(self, model: Any) -> None:
        super().__init__(model)

        def current(s: ft.Symbols, phi: Any, w: Any) -> Any:
            return sigma(s) * ufl.dot(ufl.grad(phi), ufl.grad(w)) * s.dx()

        def heat(s: ft.Symbols) -> Any:
            field = ufl.grad(self.potential.function)
            return sigma(s) * ufl.dot(field, field) * s.v * s.dx()

        self.potential = ft.UflField(
            model, "potential", ("Lagrange", 2), current, {"xmin": 0, "xmax": VOLTAGE}
        )
        self.heat = ft.UflTerm(model, "Joule heat", heat)

    def terms(self, stage: str) -> list[Any]:
        return [self.potential, self.heat]

    def nodal_fields(self, state: ft.State) -> dict[str, np.ndarray]:
        return {"potential": self.potential.at_nodes(state)}


case = ft.Case(
    mesh=ft.Mesh(geometry="block", parameters={"size": ["100 mm", "10 mm"], "cells": [40, 2]}, degree=2),
    materials={"metal": ft.Material(conductivity=CONDUCTIVITY)},
    bodies={"block": ft.Body(material="metal")},
    boundary=[ft.Boundary(on=["xmin", "xmax"], temperature="300 K")],
    physics=[DirectCurrent],
    probes={"middle": ["50 mm", "5 mm"]},
)

if __name__ == "__main__":
    reached, by_hand = (
        ft.solve(case).probes["middle"][-1],
        np.sqrt(300**2 + VOLTAGE**2 / (4 * LORENZ)) - 273.15,
    )
    print(f"The middle of the bar reaches {reached:.1f} °C; by Kohlrausch's formula, {by_hand:.1f} °C")
