"""An abrasive disc, axisymmetric, on quadrilaterals graded toward the rim and the faces.

x is the radius, and y runs from the mid-plane. Body: disc. Surfaces: rim, bore, face and, on a half, midplane.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import gmsh

_MM = 1e-3


@dataclass(frozen=True)
class Parameters:
    radius: Annotated[float, "m"] = 250 * _MM
    bore_radius: Annotated[float, "m"] = 100 * _MM
    width: Annotated[float, "m"] = 40 * _MM
    half: bool = True
    """Only y >= 0."""
    rim_size: Annotated[float, "m"] = 0.05 * _MM
    """Of the cells in the fine ring."""
    fine_depth: Annotated[float, "m"] = 4 * _MM
    """Of the fine ring, which should hold the reaction zone."""
    face_size: Annotated[float, "m"] = 0.4 * _MM
    growth: float = 1.1
    """Inward from the fine ring; from the faces it is the square of this."""


def build(p: Parameters) -> None:
    if not 0 < p.bore_radius < p.radius - p.fine_depth < p.radius:
        raise ValueError("bore_radius must be positive, and fine_depth must end between it and the radius")
    if min(p.width, p.rim_size, p.face_size) <= 0 or p.growth <= 1:
        raise ValueError("width and the sizes must be positive, and growth above 1")
    geo = gmsh.model.geo
    radii = [p.radius, p.radius - p.fine_depth, p.bore_radius]
    radial = [
        (round(p.fine_depth / p.rim_size) or 1, 1.0),
        _graded(radii[1] - radii[2], p.rim_size * p.growth, p.growth),
    ]
    axial = _graded(p.width / 2, p.face_size, p.growth**2)

    def line(start: int, end: int, cells: int, growth: float) -> int:
        tag = geo.addLine(start, end)
        geo.mesh.setTransfiniteCurve(tag, cells + 1, coef=growth)
        return tag

    def ring_lines(y: float) -> tuple[list[int], list[int]]:
        points = [geo.addPoint(radius, y, 0) for radius in radii]
        return points, [line(points[ring], points[ring + 1], *radial[ring]) for ring in (0, 1)]

    middle_points, middle = ring_lines(0)
    surfaces: dict[str, list[int]] = {
        "rim": [],
        "bore": [],
        "face": [],
        **({"midplane": middle} if p.half else {}),
    }
    blocks = []
    for side in (1,) if p.half else (1, -1):
        face_points, face = ring_lines(side * p.width / 2)
        across = [line(*ends, *axial) for ends in zip(face_points, middle_points, strict=True)]
        for ring in (0, 1):
            loop = geo.addCurveLoop([face[ring], across[ring + 1], -middle[ring], -across[ring]])
            blocks.append(geo.addPlaneSurface([loop]))
            geo.mesh.setTransfiniteSurface(blocks[-1])
            geo.mesh.setRecombine(2, blocks[-1])
        for name, lines in {"rim": across[:1], "bore": across[2:], "face": face}.items():
            surfaces[name] += lines
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, blocks, name="disc")
    for name, lines in surfaces.items():
        gmsh.model.addPhysicalGroup(1, lines, name=name)
    gmsh.model.mesh.generate(2)


def _graded(length: float, first: float, growth: float) -> tuple[int, float]:
    """The cells that fill `length` from no more than `first`, and their growth."""
    return math.ceil(math.log1p(length * (growth - 1) / first) / math.log(growth)), growth


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "disc.msh")
