"""A physics of your own: an adhesive cures, and its heat warms it. All inputs are assumed."""

from typing import Any

import numpy as np

import fem_thermal as ft

HEAT, CAPACITY = 1.2e8, 1200 * 1500  # J/m³ and J/(m³ K)


class Cure(ft.InternalVariable):
    """dX/dt = k(T)·(1 − X) at each node, with k at the middle of the step."""

    def initial(self, temperature: np.ndarray) -> np.ndarray:
        return np.zeros_like(temperature)

    def advance(self, old: Any, state: ft.State) -> np.ndarray:
        rate = 1e5 * np.exp(-6000 / ((old.temperature + state.temperature) / 2))
        return 1 - (1 - old.values) * np.exp(-rate * (state.time - old.time))


class CureHeat(ft.Storage):
    def __init__(self, region: Any, cure: Cure) -> None:
        super().__init__(region)
        self.cure = cure

    def enthalpy(self, state: ft.State) -> np.ndarray:
        return -HEAT * self.cure.at(state).values[self.nodes]


class Curing(ft.Physics):
    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.cure, self.region = Cure(), model.bodies["block"]
        self.variables = [self.cure]

    def storages(self) -> list[ft.Storage]:
        return [CureHeat(self.region, self.cure)]

    def nodal_fields(self, state: ft.State) -> dict[str, np.ndarray]:
        return {"cure": self.cure.at(state).values}

    def summary(self, state: ft.State) -> dict[str, Any]:
        return {"cure": self.region.statistics(self.cure.at(state).values)}

    def warnings(self, state: ft.State) -> list[str]:
        least = self.summary(state)["cure"]["min"]
        return [f"the adhesive is only {least:.0%} cured in places"] if least < 0.95 else []


case = ft.Case(
    mesh=ft.Mesh(geometry="block", parameters={"size": "10 mm", "cells": 20}),
    materials={"epoxy": ft.Material(conductivity=0.2, density=1200, specific_heat=1500)},
    bodies={"block": ft.Body(material="epoxy", initial="60 degC")},
    physics=[Curing],
    time=ft.Time(end="20 min"),
    probes={"middle": ["5 mm"]},
)

if __name__ == "__main__":
    reached = ft.solve(case).probes["middle"][-1]
    print(f"The insulated adhesive reaches {reached:.1f} °C; by hand, {60 + HEAT / CAPACITY:.1f} °C")
