import gmsh
import numpy as np
import pytest
from launch import ROOT, python

import fem_thermal as ft
from fem_thermal.mesh.readers import read_file
from fem_thermal.mesh.readers.geometry import build_geometry, geometry_names
from fem_thermal.verification.bench import final, one_body


@pytest.fixture
def model():
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.add("the user's own")
    yield gmsh.model
    gmsh.finalize()


def plate(model, path, version=4.1, binary=0):
    """40 × 10 mm, with groups that overlap, share a number across dimensions, or have no name."""
    model.occ.addRectangle(0, 0, 0, 40, 10)
    model.occ.synchronize()
    model.addPhysicalGroup(2, [1], 1, "пластина 1")
    model.addPhysicalGroup(2, [1], 2, "everything")
    model.addPhysicalGroup(1, [4], 1, "left end")
    model.addPhysicalGroup(1, [2], 55)
    model.addPhysicalGroup(1, [2, 4], 3, "ends")
    model.mesh.generate(2)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(path))
    return {"file": path, "unit": "mm"}


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_groups_by_name_and_number(bench, model, tmp_path, version, binary):
    result = bench.solve(
        mesh=plate(model, tmp_path / "plate.msh", version, binary),
        materials={"m": {"conductivity": 20}},
        bodies={"пластина 1": {"material": "m"}},
        boundary=[{"on": "left end", "temperature": "0 degC"}, {"on": 55, "flux": 1000}],
        source=[{"in": ["everything", 1], "density": 0}],
        probes={"end": ["40 mm", "5 mm"]},
    )
    assert final(result, "end") == pytest.approx(2)
    assert result.summary["heat_flow"] == pytest.approx({"left end": -10, "55": 10, "ends": 0}, abs=1e-9)
    assert model.getCurrent() == "the user's own"


def test_overlapping_names_in_one_entry_count_once(bench, model, tmp_path):
    result = bench.solve(
        mesh=plate(model, tmp_path / "plate.msh"),
        **one_body(conductivity=20),
        boundary=[{"on": ["ends", "left end"], "flux": 1000}, {"on": "*", "temperature": "0 degC"}],
    )
    assert result.summary["heat_flow"] == pytest.approx({"left end": 10, "55": 10, "ends": 20, "*": -20})


def test_curved_cells_and_no_groups(bench, model, tmp_path):
    model.occ.addSphere(0, 0, 0, 1)
    model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.3)
    model.mesh.generate(3)
    model.mesh.setOrder(2)
    gmsh.write(str(tmp_path / "ball.msh"))
    result = bench.solve(
        mesh={"file": tmp_path / "ball.msh", "unit": "m", "degree": 2},
        **one_body(conductivity=1),
        boundary=[{"on": "*", "convection": {"h": 2, "ambient": "0 degC"}}],
        source=[{"in": "*", "density": 6}],
        probes={"centre": [0, 0, 0], "skin": [0.6, 0.64, 0.48]},
    )
    assert [final(result, "centre"), final(result, "skin")] == pytest.approx([2, 1], abs=2e-3)
    assert result.summary["heat_flow"]["*"] == pytest.approx(-8 * np.pi, rel=3e-4)


def test_a_script_named_msh_is_not_run(tmp_path):
    (tmp_path / "part.msh").write_text(f'Printf("ran") > "{tmp_path}/ran";\n')
    with pytest.raises(ft.InputError, match=r"not a Gmsh \.msh file"):
        read_file(ft.Mesh(file=tmp_path / "part.msh", unit="m"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kept", [0.02, 0.4, 0.8, 0.99])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_file_cut_short_is_refused(model, tmp_path, version, kept):
    path = plate(model, tmp_path / "plate.msh", version)["file"]
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ft.InputError, match="cut short"):
        read_file(ft.Mesh(file=path, unit="m"))


@pytest.mark.parametrize(
    ("profile", "area", "centroid", "inertia"), [("R65", 82.65, 81.30, 3540), ("60E1", 76.70, 80.92, 3038.3)]
)
def test_rail_section_against_its_standard(profile, area, centroid, inertia):
    mesh = build_geometry("rail", {"profile": profile})
    corners = mesh.points[mesh.cells]
    areas, heights = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2, corners[..., 1].mean(axis=1)
    centre = areas @ heights / areas.sum()
    assert [1e4 * areas.sum(), 1e3 * centre] == pytest.approx([area, centroid], rel=0.002)
    assert 1e8 * areas @ (heights - centre) ** 2 == pytest.approx(inertia, rel=0.002)
    edges = {
        group.name: np.linalg.norm(np.diff(mesh.points[group.members], axis=1), axis=2)
        for group in mesh.surfaces
    }
    assert set(edges) == {"head", "web", "foot"}
    assert edges["foot"].min() < 0.21e-3 < 0.9e-3 < edges["foot"].max()


@pytest.mark.parametrize(("shape", "half"), [("simplex", False), ("brick", True)])
def test_extruded_rail_cools_like_its_section(bench, shape, half):
    coarse = {"size": "8 mm", "curve_size": "2 mm", "shape": shape, "half": half}
    section = ft.load(
        "rail", {"mesh.parameters": coarse, "time.end": 50, "time.step": 5, "probes": {}, "answers": {}}
    )
    flat = bench.solve_case(section).summary
    solid = bench.solve_case(section.with_values({"mesh.parameters.length": "30 mm"})).summary
    assert solid["bodies"]["rail"]["mean"] == pytest.approx(flat["bodies"]["rail"]["mean"], abs=0.05)
    for name in ("head", "web", "foot"):
        assert solid["heat_flow"][name] == pytest.approx(0.03 * flat["heat_flow"][name], rel=1e-3)
    assert solid["heat_flow"]["ends"] == 0


@pytest.mark.parametrize("name", geometry_names())
def test_geometry_script_runs_alone(name, tmp_path):
    script = ROOT / "geometries" / f"{name.replace('-', '_')}.py"
    assert python(script, "-o", tmp_path / "part.msh").returncode == 0
    assert len(read_file(ft.Mesh(file=tmp_path / "part.msh", unit="m")).cells) == len(
        build_geometry(name, {}).cells
    )
