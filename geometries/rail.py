"""A rail section, R65 (reconstructed) or 60E1, in 2D or extruded along z.

x is across the rail and y is up from the base. Body: rail. Surfaces: head, web and foot, with symmetry
on a half and ends on an extrusion.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import gmsh

_MM = 1e-3

# The right half in mm, clockwise from the top centre: where each segment ends, and its radius.
# A positive radius is convex, a negative one concave, and 0 is a straight line.
type Segments = list[tuple[float, float, float]]
_PROFILES: dict[str, tuple[float, dict[str, Segments]]] = {
    # Height, widths and area are those of GOST 8161-75. Radii and slopes are assumed, and the R12 under
    # the head is fitted to the area.
    "R65": (180.0, {
        "head": [(10.0, 179.9, 500), (24.55, 178.269, 80), (36.503, 164.327, 15), (37.378, 146.837, 0),
                 (35.109, 143.777, 3), (21.074, 140.268, 0)],
        "web": [(12.084, 130.173, -12), (9.0, 82.5, -370), (10.812, 44.468, -400), (29.636, 22.591, -25)],
        "foot": [(71.97, 12.007, 0), (75.0, 8.127, 4), (75.0, 2.0, 0), (73.0, 0.0, 2), (0.0, 0.0, 0)],
    }),
    # The construction of EN 13674-1.
    "60E1": (172.0, {
        "head": [(10.228, 171.826, 300), (26.026, 169.697, 80), (36.0, 157.7, 13), (37.049, 136.725, 0),
                 (35.078, 133.755, 3), (16.502, 127.001, 0)],
        "web": [(12.238, 122.59, -7), (11.45, 119.779, -35), (8.25, 92.25, -120), (8.25, 60.25, 0),
                (11.45, 32.721, -120), (12.238, 29.91, -35), (16.502, 25.499, -7)],
        "foot": [(44.862, 15.186, 0), (55.682, 12.88, -40), (71.285, 11.765, 0), (75.0, 7.776, 4),
                 (75.0, 2.0, 0), (73.0, 0.0, 2), (0.0, 0.0, 0)],
    }),
}  # fmt: skip
_TIGHTEST_RADIUS = 2 * _MM


@dataclass(frozen=True)
class Parameters:
    profile: Literal["R65", "60E1"] = "R65"
    half: bool = False
    """Only x >= 0."""
    wide_web: bool = False
    """Count the slopes under the head and on top of the foot as web: jets do not reach them."""
    length: Annotated[float, "m"] = 0.0
    """0 gives the 2D section."""
    size: Annotated[float, "m"] = 2 * _MM
    """Of the cells in the core; along the outline they are half of it."""
    curve_size: Annotated[float, "m"] = 0.2 * _MM
    """Of the cells on the tightest curve, R2; on wider curves it rises with the radius."""
    growth: float = 1.2
    layer_size: Annotated[float, "m"] = 10 * _MM
    """Of the cells along an extrusion."""
    shape: Literal["simplex", "brick"] = "simplex"
    order: Literal[1, 2] = 1
    """2 gives curved cells."""


def build(p: Parameters) -> None:
    if min(p.size, p.curve_size, p.layer_size) <= 0 or p.length < 0 or p.growth <= 1:
        raise ValueError("sizes must be positive, length not negative, and growth above 1")
    if 0.02 / p.size**2 * max(1, 3 * p.length / p.layer_size) > 2e8:
        raise ValueError("these sizes would make over 200,000,000 cells")
    geo = gmsh.model.geo
    loop, curve_names, radii = outline(p)
    section = geo.addPlaneSurface([geo.addCurveLoop(loop)])
    dim, body, names = 2, section, curve_names
    if p.length:
        layers = [math.ceil(p.length / p.layer_size - 1e-9)]
        far_end, volume, *sides = geo.extrude(
            [(2, section)], 0, 0, p.length, layers, recombine=p.shape == "brick"
        )
        names = {side: curve_names[abs(curve)] for (_, side), curve in zip(sides, loop, strict=True)}
        dim, body, names = 3, volume[1], names | {section: "ends", far_end[1]: "ends"}
    geo.synchronize()
    gmsh.model.addPhysicalGroup(dim, [body], name="rail")
    for name in dict.fromkeys(names.values()):
        gmsh.model.addPhysicalGroup(dim - 1, [tag for tag in names if names[tag] == name], name=name)
    _grade(p, radii)
    if p.shape == "brick":
        gmsh.model.mesh.setRecombine(2, section)
        gmsh.option.setNumber("Mesh.RecombinationAlgorithm", 3)  # leaves no triangles
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(p.order)


def outline(p: Parameters) -> tuple[list[int], dict[int, str], dict[int, float]]:
    """The closed chain of curves, the surface that each belongs to, and the radii of the outer ones."""
    geo = gmsh.model.geo
    height, parts = _PROFILES[p.profile]
    top, bottom = geo.addPoint(0, height * _MM, 0), geo.addPoint(0, 0, 0)
    chains, names, radii = [], {}, {}
    for side in (1,) if p.half else (1, -1):
        chain, start, start_point = [], complex(0, height), top
        for name, segments in parts.items():
            for x, y, radius in segments:
                end_point = geo.addPoint(side * x * _MM, y * _MM, 0) if x else bottom
                if radius:
                    centre = _arc_centre(start, complex(x, y), radius) * _MM
                    curve = geo.addCircleArc(
                        start_point, geo.addPoint(side * centre.real, centre.imag, 0), end_point
                    )
                else:
                    curve = geo.addLine(start_point, end_point)
                chain.append(curve)
                is_slope = (name == "head" and x < 25 and y < 150) or (name == "foot" and y > 11)
                names[curve] = "web" if p.wide_web and is_slope else name
                radii[curve] = abs(radius) * _MM or math.inf
                start, start_point = complex(x, y), end_point
        chains.append(chain)
    if p.half:
        chains.append([geo.addLine(top, bottom)])
        names[chains[1][0]] = "symmetry"
    return chains[1] + [-curve for curve in reversed(chains[0])], names, radii


def _arc_centre(start: complex, end: complex, radius: float) -> complex:
    chord = end - start
    reach = math.sqrt(radius**2 - abs(chord) ** 2 / 4)
    return (start + end) / 2 - 1j * chord / abs(chord) * math.copysign(reach, radius)


def _grade(p: Parameters, radii: dict[int, float]) -> None:
    """Cells grow by `growth` from each curve's own size toward the core's."""
    sizes = {
        curve: min(p.size / 2, p.curve_size * radius / _TIGHTEST_RADIUS) for curve, radius in radii.items()
    }
    groups = {
        size: [curve for curve in sizes if sizes[curve] == size] for size in sorted(set(sizes.values()))
    }
    use_finest([ramp(curves, size, p.size, p.growth) for size, curves in groups.items()])


def ramp(curves: list[int], size: float, largest: float, growth: float) -> int:
    field = gmsh.model.mesh.field
    distance, sizes = field.add("Distance"), field.add("Threshold")
    field.setNumbers(distance, "CurvesList", curves)
    field.setNumber(distance, "Sampling", 200)
    reach = (largest - size) / (growth - 1)
    for key, value in {
        "InField": distance,
        "SizeMin": size,
        "SizeMax": largest,
        "DistMin": 0,
        "DistMax": reach,
    }.items():
        field.setNumber(sizes, key, value)
    return sizes


def use_finest(ramps: list[int]) -> None:
    field = gmsh.model.mesh.field
    finest = field.add("Min")
    field.setNumbers(finest, "FieldsList", ramps)
    field.setAsBackgroundMesh(finest)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "rail.msh")
