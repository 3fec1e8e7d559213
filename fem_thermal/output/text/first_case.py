"""A case file for a user's mesh, which runs as it is and shows what to change."""

import os
from pathlib import Path

import numpy as np
import tomli_w

from fem_thermal.case.part import Mesh
from fem_thermal.errors import InputError
from fem_thermal.mesh.preparation import read_source
from fem_thermal.mesh.source import SourceMesh
from fem_thermal.output.text.mesh_listing import describe_mesh

_MOST_BODIES = 50
_TEMPLATE = """\
# A hot part cools in still air. Put your own inputs in place of these; the mesh's groups are listed at the end.
format = 1
{title}
assumed = ["The material, the temperatures and h are placeholders."]

[mesh]
{mesh}

[materials.steel]
from = "en1993-carbon-steel"    # `fem-thermal materials` lists others; or give conductivity, density and specific_heat

{bodies}

# [[boundary]]
# {surface}
# flux = "10 kW/m^2"            # or temperature = "100 degC", or power = "50 W"

[[boundary]]
on = "*"                        # every outer surface that no other entry names
convection = {{ h = 10, ambient = "20 degC" }}
radiation = {{ emissivity = 0.8, ambient = "20 degC" }}

[time]                          # without it: the steady state
end = "10 min"
outputs = {{ every = "2 min" }}

[probes]
{probe}

{listing}
"""


def first_case(file: Path, unit: str | None, folder: Path) -> str:
    """Its text, for a file in `folder`."""
    if not file.is_file():
        raise InputError(f"there is no mesh file {file}")
    if not (unit or Mesh(file=file, unit="m").carries_unit):
        raise InputError(f"a {file.suffix} file does not say its unit: give one, as in --unit mm", "--unit")
    source = read_source(Mesh(file=file, unit=unit))
    path = str(file) if file.is_absolute() else os.path.relpath(file.resolve(), folder.resolve())
    mesh = [_toml(file=path), *([_toml(unit=unit)] if unit else [])]
    mesh += ["# axisymmetric = true           # if x is the radius and y the axis"] * (source.dim == 2)
    body = {"material": "steel", "initial": "500 degC"}
    return _TEMPLATE.format(
        title=_toml(title=file.stem),
        mesh="\n".join(mesh),
        bodies=_toml(bodies=dict.fromkeys(_body_names(source), body)),
        surface=_toml(on=source.surfaces[0].label if source.surfaces else "*"),
        probe=f"middle = [{', '.join(f'"{1e3 * value:.9g} mm"' for value in _middle(source))}]",
        listing="\n".join(f"# {_printable(line)}" for line in describe_mesh(source)),
    )


def _body_names(source: SourceMesh) -> list[str]:
    """The groups, if each can be a body of its own."""
    groups = [group for group in source.regions if group.members.size]
    claims = np.zeros(len(source.cells), int)
    for group in groups:
        claims[group.members] += 1
    if claims.max() > 1 or len(groups) > _MOST_BODIES:
        return ["*"]
    return [group.label for group in groups] + ["*"] * int(claims.min() == 0)


def _middle(source: SourceMesh) -> np.ndarray:
    """The centre of a cell, as the part's own may lie in a hole."""
    nearest = np.linalg.norm(source.points - source.points.mean(axis=0), axis=1)[source.cells[:, 0]].argmin()
    return source.points[source.cells[nearest]].mean(axis=0)


def _toml(**keys: object) -> str:
    return tomli_w.dumps(keys).strip()


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in line)
