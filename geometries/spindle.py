"""The sleeve of a jig borer's spindle, with its bearings' outer rings, spacers and covers; axisymmetric.

x is the radius and y runs from the front. Every part is a body with a mesh of its own, drawn with its
interference or clearance. Surfaces: outside, inside, bore (of the sleeve) and sleeve_ends.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Annotated

import gmsh

_MM = 1e-3
_BORE, _RING_BORE, _COVER_BORE = 57.5 * _MM, 50.5 * _MM, 46 * _MM
# The stack from the front, with lengths in mm. Rings carry the block numbers of the dissertation.
_STACK = {
    "front_cover": 40, "ring_10": 20, "front_spacer": 11, "ring_16": 20, "long_spacer": 141, "ring_26": 20,
    "rear_spacer": 10, "ring_31": 20, "rear_cover": 28,
}  # fmt: skip
_SPANS = dict(
    zip(_STACK, pairwise(_MM * mark for mark in accumulate(_STACK.values(), initial=0)), strict=True)
)
_SLEEVE = (26 * _MM, 297 * _MM)
_FLANGE = (71 * _MM, 106 * _MM)
_GROOVED_END = 262 * _MM

type Outline = list[tuple[float, float, str]]
"""Corners, each with the surface of the edge that starts at it."""


@dataclass(frozen=True)
class Parameters:
    sleeve_diameter: Annotated[float, "m"] = 155 * _MM
    flange_diameter: Annotated[float, "m"] = 230 * _MM
    groove_depth: Annotated[float, "m"] = 0.0
    """As deep as wide doubles the grooved area, and twice as deep triples it."""
    groove_width: Annotated[float, "m"] = 3 * _MM
    """The ribs are as wide."""
    interference: Annotated[float, "m"] = 23e-6
    """Of the press fit of the rings, on the diameter."""
    clearance: Annotated[float, "m"] = 18.5e-6
    """Of the spacers and the covers' spigots, on the diameter."""
    size: Annotated[float, "m"] = 2 * _MM


def build(p: Parameters) -> None:
    if not 2 * (_BORE + p.groove_depth) < p.sleeve_diameter < p.flange_diameter:
        raise ValueError(
            "sleeve_diameter must exceed the 115 mm bore plus the grooves, and be below flange_diameter"
        )
    if p.size <= 0 or p.groove_depth < 0 or not 0.2 * _MM <= p.groove_width <= 50 * _MM:
        raise ValueError("size must be positive, groove_depth not negative, and groove_width 0.2 to 50 mm")
    if not (0 <= p.interference < _MM and 0 <= p.clearance < _MM):
        raise ValueError('interference and clearance must be 0 to 1 mm; write them as in "23 um"')
    geo, bodies = gmsh.model.geo, {}
    surfaces: dict[str, list[int]] = {}
    for name, outline in _outlines(p).items():
        points = [geo.addPoint(x, y, 0, p.size) for x, y, _ in outline]
        lines = [geo.addLine(*ends) for ends in pairwise([*points, points[0]])]
        bodies[name] = geo.addPlaneSurface([geo.addCurveLoop(lines)])
        for line, (_, _, surface) in zip(lines, outline, strict=True):
            surfaces.setdefault(surface, []).append(line)
    geo.synchronize()
    for name, body in bodies.items():
        gmsh.model.addPhysicalGroup(2, [body], name=name)
    for name in filter(None, surfaces):
        gmsh.model.addPhysicalGroup(1, surfaces[name], name=name)
    gmsh.model.mesh.generate(2)


def _outlines(p: Parameters) -> dict[str, Outline]:
    outer, loose = p.sleeve_diameter / 2, _BORE - p.clearance / 2
    (front, rear), outlines = _SLEEVE, {"sleeve": _sleeve(p)}
    for name, (start, end) in _SPANS.items():
        if name == "front_cover":
            step = front + 6 * _MM
            outlines[name] = [
                (_COVER_BORE, start, "outside"), (outer, start, "outside"), (outer, front, ""), (loose, front, ""),
                (loose, end, ""), (_RING_BORE, end, "inside"), (_RING_BORE, step, "inside"),
                (_COVER_BORE, step, "inside"),
            ]  # fmt: skip
        elif name == "rear_cover":
            outlines[name] = [
                (_RING_BORE, start, ""), (loose, start, ""), (loose, rear, ""), (outer, rear, "outside"),
                (outer, end, "outside"), (_RING_BORE, end, "inside"),
            ]  # fmt: skip
        else:
            radius = _BORE + p.interference / 2 if name.startswith("ring") else loose
            outlines[name] = [
                (_RING_BORE, start, ""),
                (radius, start, ""),
                (radius, end, ""),
                (_RING_BORE, end, "inside"),
            ]
    return outlines


def _sleeve(p: Parameters) -> Outline:
    outer, flange, (front, rear) = p.sleeve_diameter / 2, p.flange_diameter / 2, _SLEEVE
    skin = [
        (outer, front),
        (outer, _FLANGE[0]),
        (flange, _FLANGE[0]),
        (flange, _FLANGE[1]),
        (outer, _FLANGE[1]),
    ]
    count = int((_GROOVED_END - _FLANGE[1]) / (2 * p.groove_width) + 1e-9) if p.groove_depth else 0
    for groove in range(count):
        start, floor = _FLANGE[1] + (2 * groove + 1) * p.groove_width, outer - p.groove_depth
        skin += [
            (outer, start),
            (floor, start),
            (floor, start + p.groove_width),
            (outer, start + p.groove_width),
        ]
    edges = [(x, y, "outside") for x, y in skin]
    return [(_BORE, front, "sleeve_ends"), *edges, (outer, rear, "sleeve_ends"), (_BORE, rear, "bore")]


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "spindle.msh")
