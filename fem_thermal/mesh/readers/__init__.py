"""Mesh and geometry files of any known format to a `SourceMesh`."""

from pathlib import Path

from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.mesh.readers import abaqus, gmsh_files, meshio_files
from fem_thermal.mesh.readers.conversion import to_source
from fem_thermal.mesh.readers.raw import RawMesh
from fem_thermal.mesh.refinement import subdivided
from fem_thermal.mesh.source import SourceMesh
from fem_thermal.parallel import release_memory
from fem_thermal.quantities import units


def read_file(spec: Mesh) -> SourceMesh:
    assert spec.file
    try:
        with spec.file.open("rb"):
            raw = _read_raw(spec, spec.file)
    except OSError as error:
        raise InputError(f"cannot read {spec.file}: {error.strerror or error}") from None
    release_memory()
    scale = 1.0 if spec.carries_unit else units.conversion(spec.unit, "m")[0]
    return refined_source(raw, scale, spec.refine or 0)


def refined_source(raw: RawMesh, scale: float, halvings: int) -> SourceMesh:
    """With those of the `halvings` that Gmsh has not made."""
    source, left = to_source(raw, scale), halvings - raw.halvings
    if left:
        gmsh_files.require_room(len(source.cells), source.dim, left)
    for _ in range(left):
        source = subdivided(source)
    return source


def _read_raw(spec: Mesh, path: Path) -> RawMesh:
    match path.suffix.lower():
        case ".msh" | ".msh2" | ".msh4":
            return gmsh_files.read_msh(path)
        case ".geo":
            size = spec.size and spec.size / units.conversion(spec.unit, "m")[0]
            return gmsh_files.read_geo(path, size, spec.refine or 0)
        case ".step" | ".stp":
            return gmsh_files.read_step(path, spec.size, spec.degree, spec.refine or 0)
        case ".inp":
            return abaqus.read(path)
        case ".med" | ".vtu" | ".xdmf" | ".xmf":
            return meshio_files.read(path, spec.tags)
    raise InputError(f"{path.name} is of no known format: .msh, .geo, .step, .inp, .med, .vtu or .xdmf")
