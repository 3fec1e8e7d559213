"""Spreads the joints' operators over the ranks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array

from fem_thermal.fem.space import Space
from fem_thermal.mesh.contact.mortar import Coupling, Trace, couple, couple_by_face
from fem_thermal.mesh.source import indices_of
from fem_thermal.parallel import collectively

# Conductances, over that of the cells beside the joint.
_STIFF = 10.0
_STIFFEST_RIM = 300.0


@dataclass(frozen=True)
class Stiffness:
    is_bond: bool
    biot: float
    """The joint's conductance over that of the cells beside it."""
    slides: bool

    @property
    def treatment(self) -> tuple[float | bool, bool]:
        """All of it that the joint's operators depend on."""
        return self.biot if self.is_bond else self.biot > _STIFF, self.slides


@dataclass(frozen=True)
class Ties:
    """Entries of P, in global numbers, on the rows that this rank owns.

    With T = (I + P)·u, the unknown at a stiff joint's carrier node is its jump. The stiffness then stands on
    the diagonal, where no preconditioner minds it.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


def distribute_couplings(
    space: Space, stiffness: list[Stiffness], dirichlet_patches: np.ndarray
) -> tuple[list[list[Coupling]], Ties | None]:
    """Each joint's share for this rank, with the first side first. It adds the ghosts that they read. Collective.

    A joint's first coupling carries the heat, and its last the forces. They differ only in a bond that slides.
    """
    domain, comm, labels = space.domain, space.comm, space.domain.labels
    if not domain.catalogue.joints:
        return [], None
    facets = domain.facets_in(np.union1d(np.flatnonzero(domain.catalogue.patch_in_joint), dirichlet_patches))
    cells = domain.file_cells[labels.facet_cell[facets]]
    numbers = cells * len(space.cells.field.facet_nodes) + labels.facet_side[facets]
    nodes = space.global_nodes[space.facets(facets).nodes]
    gathered = comm.gather((numbers, nodes, labels.facet_patch[facets]))
    shares = None
    with collectively(comm):
        if gathered:
            shares = _shares(space, stiffness, dirichlet_patches, gathered)
    couplings, ties = comm.scatter(shares)
    space.add_ghosts(np.concatenate([coupling.nodes for own in couplings for coupling in own]))
    return [[replace(one, nodes=space.local_nodes(one.nodes)) for one in own] for own in couplings], ties


def _shares(
    space: Space, stiffness: list[Stiffness], dirichlet_patches: np.ndarray, gathered: list[tuple]
) -> list[tuple[list[list[Coupling]], Ties | None]]:
    """`gathered` has, from each rank, its facets' numbers in the whole mesh, their nodes and their patches."""
    numbers, nodes, patches = (np.concatenate(part) for part in zip(*gathered, strict=True))
    catalogue, ranks = space.domain.catalogue, range(space.comm.size)
    shares: list[list[list[Coupling]]] = [[] for _ in ranks]
    projections, dirichlet_nodes = [], nodes[np.isin(patches, dirichlet_patches)]
    for joint, interface, own in zip(catalogue.joints, space.domain.interfaces, stiffness, strict=True):
        traces = []
        for side in interface.sides:
            rows = indices_of(side.facets, numbers)
            traces.append(Trace(side, nodes[rows], patches[rows]))
        # The rim of a bond cannot be tied, so it is made no stiffer than the solvers can bear.
        bond = (dirichlet_nodes, min(1.0, _STIFFEST_RIM / own.biot)) if own.is_bond else None
        parts = interface, traces, space.cells.field.facet, len(catalogue.patch_zone)
        whole, projection = couple(*parts, bond)
        if own.biot > _STIFF:
            projections.append((whole.nodes, projection))
        couplings = [whole]
        if own.slides and (own.is_bond or interface.faces.number.any()):
            couplings = [whole] * own.is_bond + [couple_by_face(*parts)]
        for share in shares:
            share.append([])
        for one in couplings:
            owners = space.owners(one.nodes[one.sides[0].indices[one.sides[0].indptr[:-1]]])
            ordered = one.swapped() if joint.carrier else one
            for rank in ranks:
                shares[rank][-1].append(ordered.rows(np.flatnonzero(owners == rank)))
    if not projections:
        return [(share, None) for share in shares]
    rows, columns, values = _chained(projections)
    mine = [space.owners(rows) == rank for rank in ranks]
    return [(shares[rank], Ties(rows[own], columns[own], values[own])) for rank, own in enumerate(mine)]


def _chained(projections: list[tuple[np.ndarray, csr_array]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One P for several joints, of which one may read the nodes that another ties."""
    nodes = np.unique(np.concatenate([own for own, _ in projections]))
    identity = eye_array(len(nodes), format="csr")
    basis, is_tied = identity, np.zeros(len(nodes), bool)
    for own, projection in projections:
        entries, slots = coo_array(projection), np.searchsorted(nodes, own)
        places = slots[entries.row], slots[entries.col]
        reads = csr_array((entries.data, places), shape=identity.shape) @ basis
        is_new = (np.diff(reads.indptr) > 0) & ~is_tied
        is_new &= abs(reads) @ is_new == 0
        basis = basis @ (identity + diags_array(1.0 * is_new) @ reads)
        is_tied |= is_new
    ties = coo_array(basis - identity)
    return nodes[ties.row], nodes[ties.col], ties.data
