"""Times fem_thermal against a plain DOLFINx script on a quenched steel box: same mesh, same steps, one core."""

import argparse
import tempfile
from pathlib import Path

import fem_thermal as ft  # isort: skip  (first, as it sets the thread count before NumPy loads)
import numpy as np
import plain_dolfinx

from fem_thermal.verification.bench import Grid, write_grids

SIZE = (0.075, 0.045, 0.1)
CENTRE = [length / 2 for length in SIZE]
END, STEPS = 200.0, 50
AGREEMENT = 0.5
"""In kelvin. The two differ in lumping and in their first step."""


def box_case(mesh_file: Path) -> ft.Case:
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
    return ft.Case(
        mesh=ft.Mesh(file=mesh_file, unit="m"),
        materials={"steel": steel},
        bodies={"box": ft.Body(material="steel", initial="815 degC")},
        boundary=[quench],
        time=ft.Time(end=END, step=END / STEPS),
        probes={"core": CENTRE},
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cells", type=int, nargs="+", default=[24, 40], help="per edge, even; default: 24 40"
    )
    agree = True
    for cells in parser.parse_args().cells:
        with tempfile.TemporaryDirectory() as folder:
            mesh_file = Path(folder) / "box.msh"
            write_grids(mesh_file, [Grid([np.linspace(0, length, cells + 1) for length in SIZE], "box")])
            summary = ft.solve(box_case(mesh_file)).summary
            peers = {
                name: plain_dolfinx.solve_box(mesh_file, CENTRE, END, STEPS, name)
                for name in plain_dolfinx.PRECONDITIONERS
            }
        core, seconds = summary["probes"]["core"]["final"], summary["run"]["solve_seconds"]
        print(f"{summary['run']['dofs']:,} nodes, {STEPS} steps")
        print(f"  {'fem_thermal':<28}{seconds:8.2f} s   core {core:.2f} °C")
        for name, (peer_core, peer_seconds) in peers.items():
            print(f"  {'plain DOLFINx, ' + name:<28}{peer_seconds:8.2f} s   core {peer_core:.2f} °C")
            agree &= abs(peer_core - core) < AGREEMENT
        print(
            f"  ratio to the fastest plain run: {min(time for _, time in peers.values()) / seconds:.1f}",
            flush=True,
        )
    print("The answers agree." if agree else f"The answers differ by more than {AGREEMENT} K.")
    return 0 if agree else 1


if __name__ == "__main__":
    raise SystemExit(main())
