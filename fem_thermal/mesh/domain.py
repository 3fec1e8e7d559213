"""The mesh of a case, spread over the ranks with its labels."""

from dataclasses import dataclass, replace
from pathlib import Path

import basix
import basix.ufl
import dolfinx.graph
import dolfinx.mesh
import numpy as np
import ufl
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import Catalogue, members_of
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.geometry import build_geometry
from fem_thermal.mesh.interface import Interface
from fem_thermal.mesh.joint_search import Joints, JointSearch
from fem_thermal.mesh.labelling import Labels, check_axisymmetric, label, pieces
from fem_thermal.mesh.quality import unit_warning
from fem_thermal.mesh.readers import read_file
from fem_thermal.mesh.selection import selected_surfaces
from fem_thermal.mesh.source import SourceMesh, indices_of
from fem_thermal.mesh.splitting import split
from fem_thermal.mesh.subset import without_cells
from fem_thermal.parallel import collectively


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
    surroundings: "tuple[Domain, np.ndarray] | None" = None
    """The mesh with its air and coils, and where each of this one's cells is in it."""

    @property
    def dim(self) -> int:
        return self.mesh.geometry.dim

    @property
    def file_cells(self) -> np.ndarray:
        """The number that each of this rank's cells has in the whole mesh."""
        return np.asarray(self.mesh.topology.original_cell_index)

    def cells_in(self, zones: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.labels.cell_zone, zones)).astype(np.int32)

    def facets_in(self, patches: np.ndarray) -> np.ndarray:
        """Indices into the facet arrays of `labels`."""
        return np.flatnonzero(np.isin(self.labels.facet_patch, patches))


@dataclass(frozen=True)
class _Prepared:
    """A whole mesh with its labels, on rank 0."""

    source: SourceMesh
    labels: Labels
    catalogue: Catalogue
    interfaces: list[Interface]


def load_domain(case: Case, comm: MPI.Comm) -> Domain:
    whole = part = kept = None
    with collectively(comm):
        if comm.rank == 0:
            whole = read_source(case.mesh)
            if case.mesh.axisymmetric:
                check_axisymmetric(whole)
            solid, kept = _solid(whole, case.mesh.surroundings)
            part = _prepare(solid, case)
    domain = _distribute(part, comm, case.mesh.axisymmetric)
    return _with_surroundings(domain, whole, kept) if any(entry.coil for entry in case.induction) else domain


def _solid(whole: SourceMesh, surroundings: list[str] | None) -> tuple[SourceMesh, np.ndarray | None]:
    if not surroundings:
        return whole, None
    dropped = members_of(
        surroundings, whole.regions, whole.surfaces, ("body", "surface"), "mesh.surroundings"
    )
    if len(dropped) == len(whole.cells):
        raise InputError("they leave no cells for the bodies", "mesh.surroundings")
    return without_cells(whole, dropped)


def _prepare(source: SourceMesh, case: Case) -> _Prepared:
    table, cell_piece = FacetTable(source), pieces(source)
    joints = JointSearch(case, table, cell_piece).run()
    if joints.cut.size:
        source = split(table, joints.cut)
        cell_piece = pieces(source)
    return _Prepared(source, *label(table, joints, cell_piece, case.mesh.axisymmetric), joints.interfaces)


def _distribute(
    whole: _Prepared | None, comm: MPI.Comm, axisymmetric: bool, ranks: np.ndarray | None = None
) -> Domain:
    """`ranks` says where each cell goes; by default a graph partitioner does."""
    catalogue, shape, order = comm.bcast(
        whole and (whole.catalogue, whole.source.cell_type.name, whole.source.order)
    )
    dim = catalogue.bounds.shape[1]
    element = basix.ufl.element("Lagrange", shape, order, basix.LagrangeVariant.equispaced, shape=(dim,))
    cells = whole.source.cells if whole else np.empty((0, element.basix_element.dim), np.int64)
    points = whole.source.points if whole else np.empty((0, dim))
    destinations = None if ranks is None else dolfinx.graph.adjacencylist(ranks.astype(np.int32)[:, None])
    partitioner = None if destinations is None else lambda *_: destinations._cpp_object
    mesh = dolfinx.mesh.create_mesh(comm, cells, ufl.Mesh(element), points, partitioner)
    wanted = comm.gather(np.asarray(mesh.topology.original_cell_index))
    labels = comm.scatter([_share(whole.labels, cells) for cells in wanted] if whole and wanted else None)
    return Domain(comm, mesh, labels, catalogue, axisymmetric, whole.interfaces if whole else [])


def _with_surroundings(domain: Domain, whole: SourceMesh | None, kept: np.ndarray | None) -> Domain:
    """The solid's cells keep their ranks, so that nothing has to be sent between the two meshes."""
    comm, prepared, ranks, own = domain.comm, None, np.empty(0, int), None
    held = comm.gather(domain.file_cells)
    if whole and held and kept is not None:
        prepared = _Prepared(
            whole, *label(FacetTable(whole), Joints(), pieces(whole), domain.axisymmetric), []
        )
        heights = whole.points[whole.cells[:, 0], 1]
        ranks, own = (
            np.argsort(np.argsort(heights)) * comm.size // len(heights),
            [kept[cells] for cells in held],
        )
        for rank, cells in enumerate(own):
            ranks[cells] = rank
    around = _distribute(prepared, comm, domain.axisymmetric, ranks)
    cells = indices_of(comm.scatter(own), around.file_cells)
    return replace(domain, surroundings=(around, cells.astype(np.int32)))


def read_source(spec: Mesh, save_as: Path | None = None) -> SourceMesh:
    """The whole mesh, with the surfaces that are chosen by position. A geometry can also be saved."""
    if spec.geometry is not None:
        source = build_geometry(spec.geometry, spec.parameters, save_as, spec.refine or 0)
    else:
        try:
            source = read_file(spec)
        except InputError as error:
            raise InputError(error.reason, "mesh.file") from None
        source.warnings += [] if spec.carries_unit else unit_warning(source, str(spec.unit))
    source.surfaces += selected_surfaces(source, spec.surfaces)
    return source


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
