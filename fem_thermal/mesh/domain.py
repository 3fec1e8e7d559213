"""The mesh of a case, spread over the ranks with its labels."""

from dataclasses import dataclass, replace
from pathlib import Path

import basix
import basix.ufl
import dolfinx.common
import dolfinx.cpp
import dolfinx.fem
import dolfinx.graph
import dolfinx.mesh
import numpy as np
import ufl
from mpi4py import MPI

from fem_thermal.case.model import Case
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.mesh.contact.interface import Interface
from fem_thermal.mesh.labelling import Labels
from fem_thermal.mesh.partition import cache as converted
from fem_thermal.mesh.partition.prepared import Numbering, Prepared, Share
from fem_thermal.mesh.preparation import Preparation
from fem_thermal.parallel import collectively, on_root, release_memory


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
    was_stored: bool = False
    """Whether the ranks read it from an earlier conversion."""
    surroundings: "tuple[Domain, np.ndarray] | None" = None
    """The mesh with its air and coils, and where each of this one's cells is in it."""

    @property
    def dim(self) -> int:
        return self.mesh.geometry.dim

    @property
    def surroundings_digest(self) -> str | None:
        """To know the air and the coils again."""
        whole = self.surroundings[0].catalogue if self.surroundings else None
        return f"{whole.digest} {whole.group_digest}" if whole else None

    @property
    def file_cells(self) -> np.ndarray:
        """The number that each of this rank's cells has in the whole mesh."""
        return np.asarray(self.mesh.topology.original_cell_index)

    def cells_in(self, zones: np.ndarray) -> np.ndarray:
        is_wanted = np.isin(np.arange(len(self.catalogue.zone_piece)), zones)
        return np.flatnonzero(is_wanted[self.labels.cell_zone]).astype(np.int32)

    def facets_in(self, patches: np.ndarray) -> np.ndarray:
        """Indices into the facet arrays of `labels`."""
        return np.flatnonzero(np.isin(self.labels.facet_patch, patches))


def load_domain(case: Case, comm: MPI.Comm) -> Domain:
    has_coil, axisymmetric = any(entry.coil for entry in case.induction), case.mesh.axisymmetric
    folder = None if has_coil else on_root(comm, lambda: converted.folder_for(case))
    if folder and (stored := _read_stored(folder, comm, axisymmetric)):
        return stored
    solid = around = cuts = None
    interfaces: list[Interface] = []
    with collectively(comm):
        if comm.rank == 0:
            preparation = Preparation(case)
            solid, interfaces = preparation.solid, preparation.interfaces
            around, cuts = preparation.surroundings(comm.size) if has_coil else (None, None)
            del preparation
            release_memory()
            is_large = solid.catalogue.cell_count >= converted.LARGE
            # A file may have changed while it was read.
            if folder and is_large and converted.folder_for(case) == folder:
                converted.store(folder, solid, interfaces)
    head, share = _scattered(solid, solid.even_cuts(comm.size) if solid else None, comm)
    domain = _domain(comm, head, share, axisymmetric, interfaces)
    if not has_coil:
        return domain
    whole = _domain(comm, *_scattered(around, cuts, comm), axisymmetric, [])
    return replace(domain, surroundings=(whole, np.arange(len(domain.file_cells), dtype=np.int32)))


def _read_stored(folder: Path, comm: MPI.Comm, axisymmetric: bool) -> Domain | None:
    """None unless all ranks can see it."""
    mesh, interfaces = converted.opened(folder), converted.stored_interfaces(folder) if comm.rank == 0 else []
    if comm.allreduce(int(mesh is None or interfaces is None)) or mesh is None or interfaces is None:
        return None
    with collectively(comm):
        share = mesh.share(mesh.even_cuts(comm.size), comm.rank)
    mesh = replace(mesh, arrays={})
    return replace(_domain(comm, mesh, share, axisymmetric, interfaces), was_stored=True)


def _scattered(mesh: Prepared | None, cuts: np.ndarray | None, comm: MPI.Comm) -> tuple[Prepared, Share]:
    """The mesh without its arrays, and this rank's share. Rank 0 sends one share at a time."""
    head = comm.bcast(mesh and replace(mesh, arrays={}))
    if mesh is None or cuts is None:
        return head, comm.recv(source=0)
    for rank in range(1, comm.size):
        comm.send(mesh.share(cuts, rank), dest=rank)
    share = mesh.share(cuts, 0)
    mesh.arrays.clear()
    return head, share


def _domain(
    comm: MPI.Comm, head: Prepared, share: Share, axisymmetric: bool, interfaces: list[Interface]
) -> Domain:
    variant, shape = basix.LagrangeVariant.equispaced, share.points.shape[1:]
    element = basix.ufl.element("Lagrange", head.cell_type, head.order, variant, shape=shape)
    mesh = _mesh_as_numbered(comm, share, ufl.Mesh(element))
    return Domain(comm, mesh, share.labels, head.catalogue, axisymmetric, interfaces)


def _mesh_as_numbered(comm: MPI.Comm, share: Share, domain: ufl.Mesh) -> dolfinx.mesh.Mesh:
    """The only use of DOLFINx's private layer, as 0.11 has no public way to make a topology from index maps.

    The public `create_mesh` builds a graph of all facets: for a million nodes on one rank it takes 41 s and 2.0 GB,
    where this takes 0.5 s and 0.4 GB. It also reorders the cells, and so the sums over them.
    """

    def index_map(numbering: Numbering) -> dolfinx.common.IndexMap:
        return dolfinx.common.IndexMap(comm, numbering.owned, numbering.ghosts, numbering.owners, 1101)

    nodes, vertices, cells = share.nodes, share.vertices, share.file_cells
    maps = index_map(vertices), dolfinx.common.IndexMap(comm, len(cells))
    offsets = vertices.cells.shape[1] * np.arange(len(cells) + 1, dtype=np.int32)
    links = dolfinx.graph.adjacencylist(vertices.cells.ravel(), offsets)
    cell_type = dolfinx.mesh.to_type(domain.ufl_cell().cellname)
    topology = dolfinx.cpp.mesh.Topology(cell_type, *maps, links._cpp_object, cells)
    del links, offsets
    element = dolfinx.fem.coordinate_element(domain.ufl_coordinate_element().basix_element)
    points, numbers = share.points, nodes.global_numbers
    geometry = dolfinx.mesh.create_geometry(index_map(nodes), nodes.cells, element, points, numbers)
    return dolfinx.mesh.Mesh(dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object), domain)
