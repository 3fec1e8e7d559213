"""The mesh of a case, spread over the ranks with its labels."""

from dataclasses import dataclass

import basix
import basix.ufl
import dolfinx.mesh
import numpy as np
import ufl
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.geometry import build_geometry
from fem_thermal.mesh.gmsh_reader import read_msh
from fem_thermal.mesh.interface import Interface
from fem_thermal.mesh.joint_search import JointSearch
from fem_thermal.mesh.labelling import Labels, check_axisymmetric, label, pieces
from fem_thermal.mesh.source import SourceMesh
from fem_thermal.mesh.splitting import split
from fem_thermal.parallel import collectively
from fem_thermal.quantities import units


@dataclass(frozen=True)
class Domain:
    """Each cell, with its facets, is on one rank alone."""

    comm: MPI.Comm
    mesh: dolfinx.mesh.Mesh
    labels: Labels
    catalogue: Catalogue
    axisymmetric: bool
    interfaces: list[Interface]
    """Those of the catalogue's joints, on rank 0 alone."""

    @property
    def dim(self) -> int:
        return self.mesh.geometry.dim

    def cells_in(self, zones: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.labels.cell_zone, zones)).astype(np.int32)

    def facets_in(self, patches: np.ndarray) -> np.ndarray:
        """Indices into the facet arrays of `labels`."""
        return np.flatnonzero(np.isin(self.labels.facet_patch, patches))


def load_domain(case: Case, comm: MPI.Comm) -> Domain:
    source = labels = shared = None
    interfaces: list[Interface] = []
    with collectively(comm):
        if comm.rank == 0:
            source, labels, catalogue, interfaces = _prepare(case)
            shared = catalogue, source.cell_type.name, source.order
    catalogue, shape, order = comm.bcast(shared)
    dim = catalogue.bounds.shape[1]
    element = basix.ufl.element("Lagrange", shape, order, basix.LagrangeVariant.equispaced, shape=(dim,))
    cells = source.cells if source else np.empty((0, element.basix_element.dim), np.int64)
    points = source.points if source else np.empty((0, dim))
    mesh = dolfinx.mesh.create_mesh(comm, cells, ufl.Mesh(element), points)
    wanted = comm.gather(np.asarray(mesh.topology.original_cell_index))
    local_labels = comm.scatter([_share(labels, cells) for cells in wanted] if labels and wanted else None)
    return Domain(comm, mesh, local_labels, catalogue, case.mesh.axisymmetric, interfaces)


def _prepare(case: Case) -> tuple[SourceMesh, Labels, Catalogue, list[Interface]]:
    source = _read(case.mesh)
    if case.mesh.axisymmetric:
        check_axisymmetric(source)
    table, cell_piece = FacetTable(source), pieces(source)
    joints = JointSearch(case, table, cell_piece).run()
    if joints.cut.size:
        source = split(table, joints.cut)
        cell_piece = pieces(source)
    return source, *label(table, joints, cell_piece, case.mesh.axisymmetric), joints.interfaces


def _read(spec: Mesh) -> SourceMesh:
    if spec.geometry is not None:
        return build_geometry(spec.geometry, spec.parameters)
    assert spec.file and spec.unit
    try:
        return read_msh(spec.file, units.conversion(spec.unit, "m")[0])
    except InputError as error:
        raise InputError(error.reason, "mesh.file") from None


def _share(labels: Labels, cells: np.ndarray) -> Labels:
    """The labels of `cells`, numbered by their place in it."""
    local_cell = np.full(len(labels.cell_zone), -1, np.int32)
    local_cell[cells] = np.arange(len(cells))
    facet_cell = local_cell[labels.facet_cell]
    here = facet_cell >= 0
    return Labels(
        labels.cell_zone[cells],
        facet_cell[here],
        labels.facet_side[here],
        labels.facet_patch[here],
        labels.facet_exposure[here],
    )
