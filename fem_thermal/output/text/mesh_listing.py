"""What is in a mesh, in words."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.files.single import save_mesh
from fem_thermal.mesh.facet_table import FacetTable
from fem_thermal.mesh.labelling import pieces
from fem_thermal.mesh.preparation import read_source
from fem_thermal.mesh.quality import volumes_and_qualities
from fem_thermal.mesh.source import Group, SourceMesh, point_text

_POOR = 0.05
_PIECES_SHOWN = 20


def inspect_mesh(
    name: str, unit: str | None, values: dict[str, Any], out: Path | None, overwrite: bool
) -> list[str]:
    """Of a file, or of a geometry, which is saved too."""
    values = {key.removeprefix("mesh.").removeprefix("parameters."): value for key, value in values.items()}
    if Path(name).suffix or Path(name).is_file():
        if out:
            raise InputError("only a built-in geometry is saved", "--out")
        spec = Mesh(**{"file": Path(name), "unit": unit or "m", **values})
        guess = "The file does not say its unit, and is read as metres; --unit changes that."
        return ([] if unit or spec.carries_unit else [guess]) + describe_mesh(read_source(spec))
    out = out or Path(f"{name}.msh")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out} exists; choose another file, or give --overwrite", "--out")
    with tempfile.TemporaryDirectory() as scratch:
        source = read_source(Mesh(geometry=name, parameters=values), built := Path(scratch) / out.name)
        save_mesh(built, out)
    return [*describe_mesh(source), f'Saved {out}, for unit = "m".']


def describe_mesh(source: SourceMesh) -> list[str]:
    table, piece, (volumes, qualities) = FacetTable(source), pieces(source), volumes_and_qualities(source)
    dim, sizes = source.dim, 1e3 * volumes ** (1 / source.dim)

    def extent(nodes: np.ndarray) -> str:
        points = source.points[nodes.ravel()]
        return f"{point_text(points.min(axis=0))} to {point_text(points.max(axis=0))}"

    def amount(value: float, power: int) -> str:
        return f"{value * 1e3**power:.6g} mm{f'^{power}' * (power > 1)}, " if power else ""

    def cell_line(label: str, cells: np.ndarray) -> str:
        return f"  {label}: {len(cells):,} cells, {amount(volumes[cells].sum(), dim)}{extent(source.cells[cells])}"

    def facet_line(label: str, facets: np.ndarray) -> str:
        facets = facets[table.partner[facets] < facets]
        if not facets.size:
            return f"  {label}: on no cell"
        elements, inner = table.elements(facets), np.mean(table.partner[facets] >= 0)
        where = "" if not inner else "inner, " if inner == 1 else "partly inner, "
        area = amount(elements.rule(4, False)[2].sum(), dim - 1)
        return f"  {label}: {len(facets):,} facets, {where}{area}{extent(elements.nodes)}"

    kind = f"{source.cell_type.name} cells of order {source.order}"
    lines = [f"{dim}D, {len(source.cells):,} {kind}, {len(source.points):,} nodes"]
    lines += ["whole:", cell_line("all", np.arange(len(volumes))), "bodies:"]
    lines += [cell_line(_label(group), group.members) for group in source.regions if group.members.size]
    if (rest := _others(np.arange(len(volumes)), source.regions)).size:
        lines.append(cell_line('"*" (in no group)', rest))
    lines += ["surfaces:", *(facet_line(_label(group), group.members) for group in table.surfaces)]
    if (rest := _others(table.outer, table.surfaces)).size:
        lines.append(facet_line('"*" (outer, in no group)', rest))
    count = int(piece.max()) + 1
    lines.append(f"separate pieces: {count}")
    shown = range(min(count, _PIECES_SHOWN)) if count > 1 else ()
    lines += [cell_line(f"piece {one + 1}", np.flatnonzero(piece == one)) for one in shown]
    worst = point_text(source.points[source.cells[qualities.argmin()]].mean(axis=0))
    lines.append(f"cell size: {sizes.min():.3g} to {sizes.max():.3g} mm, median {np.median(sizes):.3g} mm")
    median, least = np.median(qualities), qualities.min()
    lines.append(f"quality (1 is regular): median {median:.2f}, worst {least:.2g} at {worst}")
    lines += [f"  {poor:,} cells are below {_POOR}"] if (poor := int(np.sum(qualities < _POOR))) else []
    return lines + [f"warning: {warning}" for warning in source.warnings]


def _label(group: Group) -> str:
    number = f" (number {group.number})" if group.name and group.number is not None else ""
    return f'"{group.label}"{number}'


def _others(everything: np.ndarray, groups: list[Group]) -> np.ndarray:
    return np.setdiff1d(everything, np.concatenate([everything[:0], *(group.members for group in groups)]))
