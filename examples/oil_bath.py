"""A lumped unknown of your own: a pin is quenched in a small bath, which warms up. All inputs are assumed."""

from typing import Any

import numpy as np

import fem_thermal as ft

H, BATH_CAPACITY = 1500.0, 400.0  # W/(m² K) and J/K


class BathTemperature(ft.InternalVariable):
    """C·dT/dt = ∫h (T_pin − T) ds, by the trapezoidal rule."""

    location, kelvin_per_unit = "shared", 1.0

    def __init__(self, model: Any) -> None:
        self.comm, self.areas = model.comm, model.areas("xmax")
        self.area = model.comm.allreduce(self.areas.sum())

    def initial(self, temperature: np.ndarray) -> float:
        return 273.15 + 40

    def advance(self, old: Any, state: ft.State) -> float:
        pin = self.comm.allreduce(self.areas @ (old.temperature + state.temperature)) / (2 * self.area)
        share = H * self.area * (state.time - old.time) / BATH_CAPACITY
        return old.values + share * (pin - old.values) / (1 + share / 2)


class Bath(ft.Physics):
    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.variables = [bath := BathTemperature(model)]
        self.quench = ft.UflTerm(model, "quench", lambda s: H * (s.of(bath) - s.T) * s.v * s.ds("xmax"))

    def terms(self, stage: str) -> list[ft.Term]:
        return [self.quench]

    def columns(self) -> list[str]:
        return ["bath"]

    def observe(self, step: ft.AcceptedStep) -> list[float]:
        return [self.variables[0].at(step.state).values - 273.15]


case = ft.Case(
    mesh=ft.Mesh(
        geometry="block", parameters={"size": ["10 mm", "50 mm"], "cells": [10, 2]}, axisymmetric=True
    ),
    materials={"steel": ft.Material(conductivity=30, density=7850, specific_heat=600)},
    bodies={"block": ft.Body(material="steel", initial="850 degC")},
    physics=[Bath],
    time=ft.Time(end="200 s"),
)

if __name__ == "__main__":
    pin = 7850 * 600 * np.pi * 0.01**2 * 0.05
    reached, by_hand = ft.solve(case).histories["bath"][-1], 40 + 810 * pin / (pin + BATH_CAPACITY)
    print(f"The bath ends at {reached:.1f} °C; by hand, {by_hand:.1f} °C")
