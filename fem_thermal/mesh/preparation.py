"""What one rank does once with a whole mesh: reads it, finds and cuts its joints, labels and orders it."""

from pathlib import Path

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.mesh.catalogue import members_of
from fem_thermal.mesh.contact.joint_search import Joints, JointSearch
from fem_thermal.mesh.contact.splitting import split
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.labelling import check_axisymmetric, label, pieces
from fem_thermal.mesh.partition.prepared import Prepared, bisection_order, prepared
from fem_thermal.mesh.quality import unit_warning
from fem_thermal.mesh.readers import read_file
from fem_thermal.mesh.readers.geometry import build_geometry
from fem_thermal.mesh.selection import selected_surfaces
from fem_thermal.mesh.source import SourceMesh
from fem_thermal.mesh.subset import without_cells
from fem_thermal.parallel import release_memory


class Preparation:
    def __init__(self, case: Case) -> None:
        self._whole = source = read_source(case.mesh)
        release_memory()
        self._kept = np.empty(0, int)
        if case.mesh.axisymmetric:
            check_axisymmetric(source)
        if names := case.mesh.surroundings:
            dropped = members_of(source, "body", names, "mesh.surroundings")
            if len(dropped) == len(source.cells):
                raise InputError("they leave no cells for the bodies", "mesh.surroundings")
            source, self._kept = without_cells(source, dropped)
        table, cell_piece = FacetTable(source), pieces(source)
        joints = JointSearch(case, table, cell_piece).run()
        if joints.cut.size:
            source = split(table, joints.cut)
            cell_piece = pieces(source)
        labelled = label(table, joints, cell_piece, case.mesh.axisymmetric)
        del table, cell_piece
        self.solid = prepared(source, *labelled, bisection_order(source.points, source.cells))
        self.interfaces = joints.interfaces

    def surroundings(self, ranks: int) -> tuple[Prepared, np.ndarray]:
        """With the air and coils, and its cuts. Each rank's solid cells come first, so the two need no messages."""
        whole, air = self._whole, np.setdiff1d(np.arange(len(self._whole.cells)), self._kept)
        solid = np.split(self._kept[self.solid.arrays["file_cells"]], self.solid.even_cuts(ranks)[1:-1])
        around = np.array_split(air[bisection_order(whole.points, whole.cells[air])], ranks)
        shares = [np.concatenate(pair) for pair in zip(solid, around, strict=True)]
        labelled = label(FacetTable(whole), Joints(), pieces(whole), axisymmetric=True)
        return prepared(whole, *labelled, np.concatenate(shares)), np.cumsum([0, *map(len, shares)])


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
