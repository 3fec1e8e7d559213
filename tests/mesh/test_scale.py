"""What large runs rest on: the multigrid cycle, converted meshes, and arrays in slabs."""

import os

import dolfinx.mesh
import numpy as np
import pytest

import fem_thermal as ft
from fem_thermal.mesh.domain import load_domain
from fem_thermal.mesh.partition import cache as converted
from fem_thermal.mesh.partition.slabs import Route
from fem_thermal.parallel import on_root
from fem_thermal.verification.bench import Grid, block, one_body, write_grids

pytestmark = pytest.mark.parallel

CONVECTION = {"convection": {"h": 2000, "ambient": "20 degC"}}


@pytest.fixture
def cache(bench, tmp_path, monkeypatch):
    folder = bench.comm.bcast(tmp_path)
    monkeypatch.setattr(converted, "own_cache", lambda: folder)
    monkeypatch.setattr(converted, "LARGE", 1)
    return folder


def test_iterations_hardly_grow_with_the_mesh(bench):
    def iterations(cells):
        loads = {"boundary": [{"on": "xmin", **CONVECTION}], "source": [{"in": "*", "density": 1e6}]}
        summary = bench.solve(mesh=block([0.1] * 3, cells), **one_body(conductivity=40), **loads).summary
        assert summary["bodies"]["*"]["mean"] == pytest.approx(20 + 1e5 / 2000 + 1e4 / 120, rel=1e-3)
        assert summary["run"]["linear_solver"] == "cg + multigrid"
        return summary["run"]["linear_iterations"]

    # Without coarse levels they would double.
    assert iterations(32) <= 1.4 * iterations(16)


def test_the_cycle_and_a_factorisation_agree_on_unlike_bodies(bench):
    axes = [np.linspace(0, 0.05, 17)] * 2 + [np.geomspace(0.01, 0.06, 13)]
    case = ft.Case(
        mesh=bench.mesh(Grid(axes, lambda centres: np.where(centres[0] < 0.025, "copper", "foam"))),
        materials={
            "copper": {
                "conductivity": ft.Formula("400 - 0.1*T", temperature_unit="degC"),
                "density": 8900,
                "specific_heat": 385,
            },
            "foam": {"conductivity": 0.04, "density": 30, "specific_heat": 1400},
        },
        bodies={name: {"material": name, "initial": "300 degC"} for name in ("copper", "foam")},
        boundary=[{"on": "zmin", **CONVECTION}, {"on": "xmax", "temperature": "50 degC"}],
        time={"end": 60, "step": 15},
    )
    ours, direct = (
        bench.solve_case(case.with_values({"solver.petsc": options})).summary
        for options in ({}, {"pc_type": "redundant"})
    )
    assert ours["run"]["linear_solver"] == "gmres + multigrid"
    for name in case.bodies:
        assert ours["bodies"][name] == pytest.approx(direct["bodies"][name], abs=1e-3)


def test_a_converted_mesh_is_read_again_until_its_file_changes(bench, cache):
    def write(length):
        grids = [
            Grid([np.linspace(start, start + length, 7), np.linspace(0, 1, count)], name, name)
            for start, name, count in ((0, "a", 4), (length, "b", 6))
        ]
        on_root(bench.comm, lambda: write_grids(cache / "part.msh", grids))

    case = ft.Case(
        mesh={"file": cache / "part.msh", "unit": "m", "degree": 2},
        materials={"solid": {"conductivity": 1}},
        bodies={name: {"material": "solid"} for name in "ab"},
        boundary=[{"on": "axmin", "temperature": "100 degC"}, {"on": "bxmax", "temperature": "0 degC"}],
        contact=[{"between": ["a", "b"], "conductance": 1}],
    )
    for length in (1.0, 2.0):
        write(length)
        assert [load_domain(case, bench.comm).was_stored for _ in range(2)] == [False, True]
        assert bench.solve_case(case).summary["heat_flow"]["axmin"] == pytest.approx(100 / (2 * length + 1))
    on_root(bench.comm, lambda: os.truncate(converted.folder_for(case) / "nodes.npy", 200))
    assert [load_domain(case, bench.comm).was_stored for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("name", "text", "other"),
    [
        ("part.geo", 'Include "sizes.txt";\n', "sizes.txt"),
        ("part.inp", "*INCLUDE, INPUT=nodes.inp\n", "nodes.inp"),
        ("part.xdmf", "<DataItem>part.h5:/data0</DataItem>", "part.h5"),
    ],
)
def test_a_change_in_an_included_file_is_seen(tmp_path, name, text, other):
    (tmp_path / name).write_text(text)
    case = ft.Case(mesh={"file": tmp_path / name, "unit": "m"}, **one_body(conductivity=1))
    folders = set()
    for content in ("1", "22"):
        (tmp_path / other).write_text(content)
        folders.add(converted.folder_for(case))
    assert len(folders - {None}) == 2


def test_rows_reach_their_slabs_and_come_back(bench):
    comm, whole = bench.comm, np.arange(22.0).reshape(11, 2)
    places = np.random.default_rng(0).permutation(11)[comm.rank :: comm.size]
    route = Route(comm, places, 11)
    slab = np.zeros((route.slab_size, 2))
    slab[route.slots] = route.forward(whole[places])
    assert np.concatenate(comm.allgather(slab)).tolist() == whole.tolist()
    assert route.back(slab[route.slots]).tolist() == whole[places].tolist()


@pytest.mark.parametrize("size", [[1.0, 2.0], [1.0, 2.0, 3.0]])
def test_the_mesh_is_the_one_that_create_mesh_makes(bench, size):
    """It is put together through DOLFINx's private layer, which a new release may change."""
    ours = load_domain(ft.Case(mesh=block(size, 4), **one_body(conductivity=1)), bench.comm).mesh
    nodes, dim = ours.geometry.index_map(), len(size)
    cells = np.append(np.arange(*nodes.local_range), nodes.ghosts)[ours.geometry.dofmaps[0]]
    points = ours.geometry.x[: nodes.size_local, :dim]
    public = dolfinx.mesh.create_mesh(bench.comm, cells, ours.ufl_domain().ufl_coordinate_element(), points)

    def entities(mesh, entity_dim):
        """The midpoints of those of all ranks, sorted. Each counts on its owner alone."""
        mesh.topology.create_entities(entity_dim)
        mesh.topology.create_connectivity(entity_dim, dim)
        owned = np.arange(mesh.topology.index_map(entity_dim).size_local, dtype=np.int32)
        midpoints = dolfinx.mesh.compute_midpoints(mesh, entity_dim, owned)
        return sorted(np.vstack(bench.comm.allgather(midpoints)).round(9).tolist())

    def outer_facets(mesh):
        return bench.comm.allreduce(len(dolfinx.mesh.exterior_facet_indices(mesh.topology)))

    for entity_dim in range(dim + 1):
        assert entities(ours, entity_dim) == entities(public, entity_dim)
    assert outer_facets(ours) == outer_facets(public)
