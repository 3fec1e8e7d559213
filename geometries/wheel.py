"""A railway wheel with a tyre, or solid, and a ring inductor over its tread; axisymmetric. All dimensions are assumed.

x is the radius, and y runs along the axle from the back of the flange. Bodies: tyre (rim, if solid), centre and hub.
With an inductor there are also the groups coil and air. Surfaces: tread and axle_seat.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import gmsh

_MM = 1e-3


@dataclass(frozen=True)
class Parameters:
    solid: bool = False
    diameter: Annotated[float, "m"] = 1050 * _MM
    tyre_thickness: Annotated[float, "m"] = 75 * _MM
    width: Annotated[float, "m"] = 140 * _MM
    flange_height: Annotated[float, "m"] = 30 * _MM
    flange_thickness: Annotated[float, "m"] = 33 * _MM
    seat_ring: Annotated[float, "m"] = 35 * _MM
    """The thickness of the centre's ring under a tyre."""
    web_thickness: Annotated[float, "m"] = 24 * _MM
    hub_diameter: Annotated[float, "m"] = 270 * _MM
    hub_length: Annotated[float, "m"] = 190 * _MM
    bore: Annotated[float, "m"] = 190 * _MM
    turns: int = 2
    """0 leaves out the inductor and the air."""
    gap: Annotated[float, "m"] = 5 * _MM
    coil_thickness: Annotated[float, "m"] = 15 * _MM
    skin_size: Annotated[float, "m"] = 0.5 * _MM
    """Of the cells on the tread."""
    size: Annotated[float, "m"] = 6 * _MM
    growth: float = 1.2


def build(p: Parameters) -> None:
    radius, seat = p.diameter / 2, p.diameter / 2 - p.tyre_thickness
    if not 0 < p.bore < p.hub_diameter < 2 * (seat - p.seat_ring) - 120 * _MM:
        raise ValueError(
            "bore, hub_diameter and the tyre's seat must rise in this order, and leave room for the web"
        )
    if (
        not 0 < 1.8 * p.flange_thickness < p.width
        or not 0 < p.web_thickness < p.width / 2
        or p.hub_length < p.width / 2
    ):
        raise ValueError(
            "the flange and the web must each be under half the width, and the hub over half of it"
        )
    if min(p.tyre_thickness, p.flange_height, p.seat_ring, p.gap, p.coil_thickness, p.skin_size, p.size) <= 0:
        raise ValueError("sizes must be positive")
    if p.turns < 0 or p.growth <= 1:
        raise ValueError("turns must not be negative, and growth must be above 1")
    occ, tread = gmsh.model.occ, (1.4 * p.flange_thickness, p.width - 6 * _MM)
    shapes = {name: [_polygon(outline)] for name, outline in _outlines(p, tread).items()}
    if p.turns:
        pitch, reach = (tread[1] - tread[0]) / p.turns, 0.75 * p.diameter
        shapes["coil"] = [
            occ.addRectangle(
                radius + p.gap, tread[0] + (turn + 0.05) * pitch, 0, p.coil_thickness, 0.9 * pitch
            )
            for turn in range(p.turns)
        ]
        shapes["air"] = [occ.addRectangle(0, p.width / 2 - reach, 0, radius + reach, 2 * reach)]
    owners = [name for name, tags in shapes.items() for _ in tags]
    _, children = occ.fragment([(2, tag) for tags in shapes.values() for tag in tags], [])
    occ.synchronize()
    # The air holds every other shape too, and so comes last.
    group_of: dict[int, str] = {}
    for name, pieces in zip(owners, children, strict=True):
        group_of = {tag: name for _, tag in pieces} | group_of
    for name in shapes:
        gmsh.model.addPhysicalGroup(2, [tag for tag in group_of if group_of[tag] == name], name=name)
    tread_lines = _lines_in(radius, radius, *tread)
    gmsh.model.addPhysicalGroup(1, tread_lines, name="tread")
    gmsh.model.addPhysicalGroup(1, _lines_in(p.bore / 2, p.bore / 2, -1, 1), name="axle_seat")
    _grade(p, tread_lines, _lines_in(seat, radius + p.flange_height, 0, p.width), group_of)
    gmsh.model.mesh.generate(2)


def _outlines(p: Parameters, tread: tuple[float, float]) -> dict[str, list[tuple[float, float]]]:
    radius, seat, hub = p.diameter / 2, p.diameter / 2 - p.tyre_thickness, p.hub_diameter / 2
    high, thick, middle = p.flange_height, p.flange_thickness, p.width / 2
    flange = [(0, 0), (0.7, 0.1), (0.95, 0.3), (1, 0.5), (0.93, 0.72), (0.7, 0.88), (0.3, 1.03), (0.08, 1.18)]
    tyre = [
        (seat, 0.0),
        *((radius + up * high, across * thick) for up, across in flange),
        *((radius, y) for y in tread),
        (radius - 6 * _MM, p.width),
        (seat, p.width),
    ]
    # Half of the centre, as (radius, half thickness), from the hub outward.
    web, ring = p.web_thickness / 2, seat - p.seat_ring
    flare = [(seat - 40 * _MM, web), (seat - 12 * _MM, 1.5 * web), (seat, 2.8 * web)]
    seat_ring = [
        (ring - 40 * _MM, web),
        (ring - 12 * _MM, 1.6 * web),
        (ring, middle - 10 * _MM),
        (seat, middle - 10 * _MM),
    ]
    half = [
        (hub, 3 * web),
        (hub + 15 * _MM, 1.6 * web),
        (hub + 50 * _MM, web),
        *(flare if p.solid else seat_ring),
    ]
    ends = middle - p.hub_length / 2, middle + p.hub_length / 2
    return {
        "rim" if p.solid else "tyre": tyre,
        "centre": [*((r, middle - y) for r, y in half), *((r, middle + y) for r, y in reversed(half))],
        "hub": [(p.bore / 2, ends[0]), (hub, ends[0]), (hub, ends[1]), (p.bore / 2, ends[1])],
    }


def _polygon(corners: list[tuple[float, float]]) -> int:
    occ = gmsh.model.occ
    points = [occ.addPoint(x, y, 0) for x, y in corners]
    return occ.addPlaneSurface(
        [occ.addCurveLoop([occ.addLine(*ends) for ends in pairwise([*points, points[0]])])]
    )


def _lines_in(inner: float, outer: float, low: float, high: float) -> list[int]:
    margin = 1e-5
    box = inner - margin, low - margin, -margin, outer + margin, high + margin, margin
    return [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(*box, dim=1)]


def _grade(p: Parameters, tread: list[int], tyre_lines: list[int], group_of: dict[int, str]) -> None:
    """Finest on the tread, and fine on the flank of the flange and the chamfer, which the field also reaches."""
    field, occ = gmsh.model.mesh.field, gmsh.model.occ
    near_coil = [line for line in tyre_lines if occ.getCenterOfMass(1, line)[0] > p.diameter / 2 - 5 * _MM]
    solids = [tag for tag, name in group_of.items() if name != "air"]
    ramps = []
    for lines, size in ((tread, p.skin_size), (near_coil, 2 * p.skin_size)):
        for growth, inside in ((p.growth, solids), (p.growth**2, [])):
            distance, ramp = field.add("Distance"), field.add("Threshold")
            field.setNumbers(distance, "CurvesList", lines)
            field.setNumber(distance, "Sampling", 400)
            largest = p.size if inside else p.diameter / 8
            for key, value in {
                "InField": distance,
                "SizeMin": size,
                "SizeMax": largest,
                "DistMin": 0,
                "DistMax": largest / (growth - 1),
            }.items():
                field.setNumber(ramp, key, value)
            ramps.append(field.add("Restrict") if inside else ramp)
            if inside:
                field.setNumber(ramps[-1], "InField", ramp)
                field.setNumbers(ramps[-1], "SurfacesList", inside)
    # The air grows away from the whole wheel, and not only from its tread.
    spread = field.add("Extend")
    field.setNumbers(spread, "SurfacesList", [tag for tag in group_of if tag not in solids])
    outline = gmsh.model.getBoundary([(2, tag) for tag in solids], oriented=False)
    field.setNumbers(spread, "CurvesList", [tag for _, tag in outline])
    for key, value in {"DistMax": p.diameter / 4, "SizeMax": p.diameter / 8}.items():
        field.setNumber(spread, key, value)
    finest = field.add("Min")
    field.setNumbers(finest, "FieldsList", [*ramps, *([spread] if p.turns else [])])
    field.setAsBackgroundMesh(finest)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "wheel.msh")
