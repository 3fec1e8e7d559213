import json
import subprocess

import numpy as np
import pytest
import pyvista
from launch import fem_thermal

import fem_thermal as ft
from fem_thermal.verification.bench import block, one_body

SYSTEM_PYTHON = "/usr/bin/python3"
PARAVIEW_SCRIPT = """
import json, sys
from paraview import servermanager, simple
reader = simple.OpenDataFile(sys.argv[1])
found = {}
for time in reader.TimestepValues:
    reader.UpdatePipeline(time)
    found[time] = {
        "cells": reader.GetDataInformation().GetNumberOfCells(),
        "arrays": sorted([*reader.PointData.keys(), *reader.CellData.keys()]),
        "range": reader.PointData["temperature"].GetRange(),
    }
print(json.dumps(found))
"""


def rising_case(dim, degree, shape):
    """Its exact field, T = t + 10·x^degree, lies in the finite-element space."""
    exact = {"formula": f"t + 10*x^{degree}", "unit": "degC"}
    return ft.Case(
        mesh=block([1.0, 2.0, 3.0][:dim], 4, degree, shape=shape),
        **one_body(exact | {"formula": f"10*x^{degree}"}, conductivity=1, density=1, specific_heat=1),
        boundary=[{"on": ["xmin", "xmax"], "temperature": exact}],
        source=[{"in": "*", "density": 1 - 20 * (degree - 1)}],
        time={"end": 3, "outputs": {"every": 1}},
    )


@pytest.fixture(scope="module")
def from_three_ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "input.toml").write_text(ft.to_toml(rising_case(3, 2, "brick")))
    assert fem_thermal("run", "input.toml", "--out", "out", ranks=3, cwd=folder).returncode == 0
    return folder / "out" / "fields.pvd"


def check_series(index, dim, degree):
    reader = pyvista.get_reader(index)
    assert reader.time_values == [0, 1, 2, 3]
    reader.set_active_time_value(2.0)
    grid = reader.read()[0]
    # Interpolating inside the cells shows that their nodes are in VTK's order.
    points = np.random.default_rng(1).random((50, 3)) * np.array([1, 2, 3]) * (np.arange(3) < dim)
    sampled = pyvista.PolyData(points).sample(grid)["temperature"]
    assert sampled == pytest.approx(2 + 10 * points[:, 0] ** degree, abs=1e-3 if dim > 1 else 0.05)
    sizes = grid.compute_cell_sizes()[["Length", "Area", "Volume"][dim - 1]]
    assert np.abs(sizes).sum() == pytest.approx([1, 2, 6][dim - 1])
    assert sizes.min() > 0
    centres = grid.cell_centers().points[:, 0]
    assert grid["heat_flux"][:, 0] == pytest.approx(-10 * degree * centres ** (degree - 1), abs=1e-4)
    assert set(grid["body"]) == {1}


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    ("dim", "shape"), [(1, "simplex"), (2, "simplex"), (2, "brick"), (3, "simplex"), (3, "brick")]
)
def test_pyvista_reads_every_cell_type(tmp_path, dim, shape, degree):
    result = ft.solve(rising_case(dim, degree, shape), out=tmp_path)
    check_series(tmp_path / "fields.pvd", dim, degree)
    assert result.gather_grid()["temperature"].max() == result.temperature.x.array.max() == pytest.approx(13)


def test_pyvista_reads_pieces_from_three_ranks(from_three_ranks):
    check_series(from_three_ranks, 3, 2)


def test_paraview_reads_pieces_from_three_ranks(from_three_ranks):
    if subprocess.run(["env", SYSTEM_PYTHON, "-c", "import paraview"], capture_output=True).returncode:
        pytest.skip("python3-paraview is not installed")
    job = subprocess.run(
        [SYSTEM_PYTHON, "-c", PARAVIEW_SCRIPT, from_three_ranks], capture_output=True, text=True, timeout=120
    )
    found = json.loads(job.stdout.splitlines()[-1])
    assert list(map(float, found)) == [0, 1, 2, 3]
    for time, snapshot in found.items():
        assert (snapshot["cells"], snapshot["arrays"]) == (
            64,
            ["body", "cooling_rate", "heat_flux", "peak_temperature", "temperature"],
        )
        assert snapshot["range"] == pytest.approx([float(time), float(time) + 10])
