"""What is timed: steel quenched from 815 °C for 200 s, with λ(T), a peaked c(T), convection and radiation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import fem_thermal as ft
from fem_thermal.mesh.readers.geometry import build_geometry
from fem_thermal.verification.bench import Grid, write_grids

SIZE = (0.075, 0.045, 0.1)
END, STEPS = 200.0, 50
MARKS = [40.0, 80.0, 120.0, 160.0, 200.0]
"""The times at which answers are compared."""
PLATE = {"conductivity": 160.0, "density": 2700.0, "specific_heat": 900.0}
JOINT = 3000.0


@dataclass(frozen=True)
class Problem:
    name: str
    mesh_file: Path
    core: tuple[float, ...]
    has_plate: bool = False
    """The steel then stands on cold aluminium, through a joint."""

    def case(self, **time: Any) -> ft.Case:
        def of_celsius(text: str) -> ft.Formula:
            return ft.Formula(text, temperature_unit="degC")

        steel = ft.Material(
            density=7850,
            conductivity=of_celsius("54 - 0.0333*T"),
            specific_heat=of_celsius("450 + 0.28*T + 1600/cosh((T - 650)/25)^2"),
        )
        quench = ft.Boundary(
            on="*",
            convection=ft.Convection(h=600, ambient="20 degC"),
            radiation=ft.Radiation(emissivity=0.8, ambient="20 degC"),
        )
        case = ft.Case(
            mesh=ft.Mesh(file=self.mesh_file, unit="m"),
            materials={"steel": steel, "plate": PLATE},
            bodies={"*": ft.Body(material="steel", initial="815 degC")},
            boundary=[quench],
            time=ft.Time(end=END, **time),
            probes={"core": self.core},
        )
        joined = {
            "bodies.plate": {"material": "plate", "initial": "20 degC"},
            "contact": [{"between": ["*", "plate"], "conductance": JOINT}],
        }
        return case.with_values(joined) if self.has_plate else case


def box(folder: Path, cells: int) -> Problem:
    path = folder / f"box{cells}.msh"
    if not path.exists():
        write_grids(path, [Grid([np.linspace(0, length, cells + 1) for length in SIZE], "steel")])
    return Problem("box", path, tuple(length / 2 for length in SIZE))


def assembly(folder: Path) -> Problem:
    axes = [np.linspace(0, length, 25) for length in SIZE]
    write_grids(
        folder / "assembly.msh",
        [Grid(axes, lambda centres: np.where(centres[2] < SIZE[2] / 4, "plate", "steel"))],
    )
    return Problem(
        "assembly", folder / "assembly.msh", (SIZE[0] / 2, SIZE[1] / 2, 0.625 * SIZE[2]), has_plate=True
    )


def rail(folder: Path) -> Problem:
    build_geometry("rail", {"length": 0.15, "size": 0.004, "curve_size": 0.001}, folder / "rail.msh")
    return Problem("rail", folder / "rail.msh", (0, 0.16, 0.075))
