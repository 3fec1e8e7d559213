"""Each file holds a bar whose ends are at 0 and 100 °C, so the heat through it is k A ΔT / L."""

import gmsh
import meshio
import numpy as np
import pytest
from launch import ROOT, fem_thermal, read_summary

import fem_thermal as ft
from fem_thermal.mesh.readers import read_file
from fem_thermal.verification.bench import Grid, block, final, one_body

PUBLIC = ROOT.parent / "shared" / "meshes"
ENDS = {"cold": {"x": "min"}, "hot": {"x": "max"}}
CUBE = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], float
)


@pytest.fixture
def model():
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model
    gmsh.finalize()


def run_study(bench, mesh, cold="cold", hot="hot", **sections):
    boundary = [{"on": cold, "temperature": "0 degC"}, {"on": hot, "temperature": "100 degC"}]
    return bench.solve(mesh=mesh, **one_body(conductivity=2) | sections, boundary=boundary)


def heat(bench, path, **mesh):
    return run_study(bench, {"file": path, "unit": "m", "surfaces": ENDS} | mesh).summary["heat_flow"]["hot"]


def two_cubes():
    """2 × 1 × 1, as points and two hexahedra."""
    points, cells = np.unique(np.vstack([CUBE, CUBE + np.eye(3)[0]]), axis=0, return_inverse=True)
    return points, cells.reshape(2, 8)


@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_a_cell_array_numbers_the_bodies(bench, tmp_path, suffix):
    points, cells = two_cubes()
    path = tmp_path / f"bar.{suffix}"
    meshio.write_points_cells(path, points, [("hexahedron", cells)], cell_data={"a": [[7, 9]], "b": [[1, 1]]})
    mesh = {"file": path, "unit": "m", "surfaces": ENDS}
    with pytest.raises(ft.InputError, match=r"choose with mesh\.tags"):
        run_study(bench, mesh)
    materials = {"one": {"conductivity": 1}, "three": {"conductivity": 3}}
    bodies = {"7": {"material": "one"}, "9": {"material": "three"}}
    result = run_study(bench, mesh | {"tags": "a"}, materials=materials, bodies=bodies)
    assert result.summary["heat_flow"]["hot"] == pytest.approx(100 / (1 + 1 / 3))


def test_med_families_give_overlapping_groups(tmp_path):
    points, cells = two_cubes()
    mesh = meshio.Mesh(points, [("hexahedron", cells)], cell_data={"cell_tags": [np.array([-1, -2])]})
    mesh.cell_tags = {-1: ["left", "both"], -2: ["both"]}
    mesh.write(tmp_path / "bar.med")
    source = read_file(ft.Mesh(file=tmp_path / "bar.med", unit="m"))
    assert {group.name: len(group.members) for group in source.regions} == {"left": 1, "both": 2}


def test_abaqus_instances_with_gaps_in_their_numbers(bench, tmp_path):
    nodes = "\n".join(f"{10 * (n + 1)}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(CUBE))
    (tmp_path / "pair.inp").write_text(f"""*Heading
*Part, name=Cube
*Node
{nodes}
*Element, type=DC3D8
5, 10, 20, 30, 40,
50, 60, 70, 80
*End Part
*Assembly, name=Pair
*Instance, name=A, part=Cube
*End Instance
*Instance, name=B, part=Cube
0., 3., 0.
*End Instance
*End Assembly
""")
    path = tmp_path / "pair.inp"
    assert heat(bench, path) == pytest.approx(2 * 200)
    assert read_file(ft.Mesh(file=path, unit="m")).warnings == []
    path.write_text(path.read_text().replace("0., 3., 0.\n", ""))
    assert "on top of others" in read_file(ft.Mesh(file=path, unit="m")).warnings[0]


def test_step_keeps_its_own_unit(bench, model, tmp_path):
    model.occ.addBox(0, 0, 0, 2, 1, 1)
    model.occ.synchronize()
    gmsh.write(str(path := tmp_path / "bar.step"))
    mesh = {"file": path, "surfaces": ENDS, "size": "0.5 mm"}
    assert run_study(bench, mesh).summary["heat_flow"]["hot"] == pytest.approx(0.1)
    path.write_text(path.read_text().replace(".MILLI.,.METRE.", "$,.METRE."))
    assert run_study(bench, mesh | {"size": "0.5 m"}).summary["heat_flow"]["hot"] == pytest.approx(100)


def test_geo_file(bench, tmp_path):
    (tmp_path / "bar.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 1, 1};\n'
        'Physical Surface("cold") = {1}; Physical Surface("hot") = {2};\n'
    )
    result = run_study(bench, {"file": tmp_path / "bar.geo", "unit": "m", "size": 0.5})
    assert result.summary["heat_flow"]["hot"] == pytest.approx(100)


def test_mixed_shapes_stay_joined(bench, tmp_path):
    points, (first, second) = two_cubes()
    cells = [("hexahedron", [first]), ("wedge", [second[[0, 1, 2, 4, 5, 6]], second[[0, 2, 3, 4, 6, 7]]])]
    meshio.write_points_cells(tmp_path / "bar.vtu", points, cells)
    assert heat(bench, tmp_path / "bar.vtu") == pytest.approx(100)


def test_inverted_node_order(bench, tmp_path):
    points, cells = two_cubes()
    cells[1] = np.roll(cells[1], 4)
    meshio.write_points_cells(tmp_path / "bar.vtu", points, [("hexahedron", cells)])
    assert heat(bench, tmp_path / "bar.vtu") == pytest.approx(100)


def test_hexahedra_of_20_nodes_saved_with_all_elements(bench, model, tmp_path):
    model.occ.addBox(0, 0, 0, 2, 1, 1)
    model.occ.synchronize()
    model.mesh.setTransfiniteAutomatic()
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    model.mesh.generate(3)
    model.mesh.setOrder(2)
    gmsh.write(str(tmp_path / "bar.msh"))
    assert heat(bench, tmp_path / "bar.msh", degree=2) == pytest.approx(100)


@pytest.mark.parametrize("angle", [np.pi / 2, 0.6])
def test_a_section_in_another_plane(bench, model, tmp_path, angle):
    model.occ.rotate([(2, model.occ.addRectangle(0, 0, 0, 2, 1))], 0, 0, 0, 1, 0, 0, angle)
    model.occ.synchronize()
    model.mesh.generate(2)
    gmsh.write(str(tmp_path / "bar.msh"))
    probes = {"p": [0.5, np.cos(angle) / 2, np.sin(angle) / 2]}
    result = run_study(bench, {"file": tmp_path / "bar.msh", "unit": "m", "surfaces": ENDS}, probes=probes)
    assert (result.summary["heat_flow"]["hot"], final(result, "p")) == pytest.approx((100, 25))


def test_a_selection_that_misses_says_where_the_part_is(bench):
    with pytest.raises(ft.InputError, match=r"mesh\.surfaces\.hot: no node lies there; the part spans"):
        run_study(bench, block([1, 1], 2) | {"surfaces": ENDS | {"hot": {"x": 3}}})


def test_a_likely_wrong_unit_is_warned_of(bench):
    result = run_study(
        bench, bench.mesh(Grid([np.array([0.0, 400]), np.array([0.0, 100])], "bar"), surfaces=ENDS)
    )
    assert any("unit" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(("cells", "is_coarse"), [(4, True), (100, False)])
def test_a_first_cell_too_coarse_for_the_shock_is_warned_of(bench, cells, is_coarse):
    # In 1 s heat gets 3.2 mm deep.
    result = bench.solve(
        mesh=block([0.1], cells),
        **one_body("800 degC", conductivity=40, density=8000, specific_heat=500),
        boundary=[{"on": "xmin", "temperature": "20 degC"}],
        time={"end": 1, "step": 0.5},
    )
    assert any("3.2 mm deep" in warning for warning in result.summary["warnings"]) == is_coarse


def test_the_mesh_command_lists_groups_and_pieces(tmp_path):
    points = np.vstack([CUBE, 2 * CUBE + 5])
    cells = [("hexahedron", np.arange(16).reshape(2, 8))]
    meshio.write_points_cells(tmp_path / "two.vtu", points, cells, cell_data={"part": [[3, 4]]})
    listing = fem_thermal("mesh", tmp_path / "two.vtu", "--unit", "mm").stdout
    for line in ['"3": 1 cells, 1 mm^3', '"4": 1 cells, 8 mm^3', "30 mm^2", "separate pieces: 2", "worst 1 "]:
        assert line in listing


@pytest.mark.parametrize("path", sorted(PUBLIC.glob("*_*.*")), ids=lambda path: path.name)
def test_public_meshes_hold_a_linear_field(path, tmp_path):
    """Any valid mesh reproduces T = 300 + x / length, on any number of ranks."""
    options = {} if path.suffix == ".step" else {"unit": "m"}
    source = read_file(ft.Mesh(file=path, **options))
    centres = source.points[source.cells[:: max(1, len(source.cells) // 7)]].mean(axis=1)
    length = float(np.ptp(source.points[:, 0]))
    case = ft.Case(
        mesh={"file": path, "degree": source.order, "surfaces": {"outside": {"where": "1"}}, **options},
        **one_body(conductivity=1),
        boundary=[{"on": "outside", "temperature": {"formula": f"300 + x / {length}", "unit": "K"}}],
        probes={f"p{number}": centre.tolist() for number, centre in enumerate(centres)},
    )
    (tmp_path / "case.toml").write_text(ft.to_toml(case))
    done = fem_thermal("run", tmp_path / "case.toml", "--out", tmp_path / "two", ranks=2)
    assert done.returncode == 0, done.stderr
    for summary in (ft.solve(case).summary, read_summary(tmp_path / "two")):
        found = [probe["final"] for probe in summary["probes"].values()]
        assert found == pytest.approx(26.85 + centres[:, 0] / length, abs=1e-5)
