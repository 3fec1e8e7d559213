"""A round cutting insert seated on the end of a holder. All dimensions are assumed.

The origin is the centre of the seat, z is up, and the cutting edge points to -x. Bodies: insert and holder,
each with its own mesh. Surfaces: rake (under the chip), flank (the wear land) and clamped (the holder's far end).
"""

import math
from dataclasses import dataclass
from typing import Annotated

import gmsh

_MM = 1e-3


@dataclass(frozen=True)
class Parameters:
    diameter: Annotated[float, "m"] = 30 * _MM
    thickness: Annotated[float, "m"] = 10 * _MM
    hole_diameter: Annotated[float, "m"] = 10 * _MM
    engaged_angle: Annotated[float, "rad"] = math.radians(40)
    """The arc of the edge that cuts."""
    chip_length: Annotated[float, "m"] = 2.5 * _MM
    """Of the chip's contact, inward from the edge."""
    wear_land: Annotated[float, "m"] = 0.8 * _MM
    holder: Annotated[tuple[float, ...], "m"] = (120 * _MM, 40 * _MM, 40 * _MM)
    """Length, width and height. Its front face is flush with the edge."""
    size: Annotated[float, "m"] = 8 * _MM
    edge_size: Annotated[float, "m"] = 0.4 * _MM


def build(p: Parameters) -> None:
    radius = p.diameter / 2
    if len(p.holder) != 3 or min(p.holder[:2]) < p.diameter or min(p.size, p.edge_size, *p.holder) <= 0:
        raise ValueError(
            "holder takes a length and a width of at least the diameter, and a height; sizes are positive"
        )
    if not (
        0 < p.chip_length < radius - p.hole_diameter / 2
        and 0 < p.wear_land < p.thickness
        and p.hole_diameter >= 0
    ):
        raise ValueError("chip_length must end before the hole, and wear_land above the seat")
    if not 0.01 < p.engaged_angle <= math.pi:
        raise ValueError('engaged_angle must be above 0 and at most "180 deg"')
    occ = gmsh.model.occ
    insert = [(3, occ.addCylinder(0, 0, 0, 0, 0, p.thickness, radius))]
    if p.hole_diameter:
        insert = occ.cut(insert, [(3, occ.addCylinder(0, 0, 0, 0, 0, p.thickness, p.hole_diameter / 2))])[0]
    # A sliver of the insert along the edge imprints the rake and flank patches.
    outer, inner = (
        [
            (
                3,
                occ.addCylinder(
                    0, 0, p.thickness - p.wear_land, 0, 0, p.wear_land, reach, angle=p.engaged_angle
                ),
            )
        ]
        for reach in (radius, radius - p.chip_length)
    )
    edge = occ.cut(outer, inner)[0]
    occ.rotate(edge, 0, 0, 0, 0, 0, 1, math.pi - p.engaged_angle / 2)
    insert, (_, edge) = occ.fragment(insert, edge)
    length, width, height = p.holder
    holder = occ.addBox(-radius, -width / 2, -height, length, width, height)
    occ.synchronize()

    skin = set(gmsh.model.getBoundary(insert, oriented=False))
    faces = [tag for dim, tag in gmsh.model.getBoundary(edge, oriented=False) if (dim, tag) in skin]
    flank, rake = sorted(faces, key=lambda face: occ.getCenterOfMass(2, face)[2])
    _, clamped = max(
        gmsh.model.getBoundary([(3, holder)], oriented=False), key=lambda face: occ.getCenterOfMass(*face)[0]
    )
    gmsh.model.addPhysicalGroup(3, [tag for _, tag in insert], name="insert")
    gmsh.model.addPhysicalGroup(3, [holder], name="holder")
    for name, face in {"rake": rake, "flank": flank, "clamped": clamped}.items():
        gmsh.model.addPhysicalGroup(2, [face], name=name)

    field = gmsh.model.mesh.field
    distance, ramp = field.add("Distance"), field.add("Threshold")
    field.setNumbers(distance, "SurfacesList", [rake, flank])
    field.setNumber(distance, "Sampling", 60)
    for key, value in {
        "InField": distance,
        "SizeMin": p.edge_size,
        "SizeMax": p.size,
        "DistMin": 0,
        "DistMax": 5 * p.size,
    }.items():
        field.setNumber(ramp, key, value)
    field.setAsBackgroundMesh(ramp)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 24)
    gmsh.model.mesh.generate(3)


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "insert.msh")
