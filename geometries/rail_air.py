"""Half a rail in the air around it, with slot nozzles that blow on its head and foot.

Bodies: rail and air. Surfaces: head, web and foot; head_jets and foot_jets, the nozzles' mouths, and jets, both;
nozzles, their walls; open, the edge of the air; and symmetry.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal

import gmsh

if TYPE_CHECKING or not __package__:
    import rail
else:
    from . import rail

_MM = 1e-3
_LIP, _BODY = 1.5 * _MM, 8 * _MM
"""A nozzle's wall beside its mouth, and its length."""
_WIDEST_ANGLE, _FOOT = math.radians(90), 75 * _MM
_THICKEST_LAYER = 2.5 * _MM
"""Of the whole boundary layer, which must fit into the fillets."""
_HEAD_CENTRE = 20 * _MM
"""Below the running surface: the head's nozzles point at it."""


@dataclass(frozen=True)
class Parameters:
    profile: Literal["R65", "60E1"] = "R65"
    head_nozzles: int = 3
    """Across the whole rail, evenly from one side of the head over the top to the other."""
    foot_nozzles: int = 2
    """Across the whole rail, evenly under the base."""
    width: Annotated[float, "m"] = 6 * _MM
    stand_off: Annotated[float, "m"] = 30 * _MM
    margin: Annotated[float, "m"] = 80 * _MM
    """Of the air beyond the nozzles."""
    first_cell: Annotated[float, "m"] = 0.008 * _MM
    """The thickness of the air's first layer of cells."""
    layer_growth: float = 1.2
    wall_size: Annotated[float, "m"] = 0.6 * _MM
    """Of the cells along the rail; in the jets they are 0.8 of it."""
    growth: float = 1.12


@dataclass(frozen=True)
class _Nozzle:
    mouth: complex
    backward: complex
    surface: str


def build(p: Parameters) -> None:
    if min(p.head_nozzles, p.foot_nozzles) < 0 or not p.head_nozzles + p.foot_nozzles:
        raise ValueError("there must be at least one nozzle")
    if (
        min(p.width, p.margin, p.first_cell) <= 0
        or p.wall_size < 0.1 * _MM
        or min(p.growth, p.layer_growth) <= 1.02
    ):
        raise ValueError("sizes must be positive, wall_size at least 0.1 mm, and the growths above 1.02")
    if p.stand_off < max(4 * p.wall_size, 2 * _THICKEST_LAYER) or p.first_cell > min(p.wall_size / 2, _MM):
        raise ValueError(
            "stand_off must be at least 5 mm and 4 × wall_size; first_cell at most 1 mm and half of wall_size"
        )
    geo = gmsh.model.geo
    loop, names, radii = rail.outline(rail.Parameters(profile=p.profile, half=True, wide_web=True))
    solid = geo.addPlaneSurface([geo.addCurveLoop(loop)])
    geo.synchronize()
    wall = [-curve for curve in reversed(loop[1:])]
    height = _samples(wall[0])[0].imag
    nozzles = _nozzles(p, wall, height)
    sizes = {abs(curve): p.wall_size * min(1, radii[abs(curve)] / (4 * _MM)) for curve in wall}
    layers, edge, ends = _boundary_layer(p, wall, sizes, names)
    air, mouths = _air(p, nozzles, edge, ends, height, names)
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, [solid], name="rail")
    gmsh.model.addPhysicalGroup(2, [air, *layers], name="air")
    for name in dict.fromkeys(names.values()):
        gmsh.model.addPhysicalGroup(1, [tag for tag in names if names[tag] == name], name=name)
    gmsh.model.addPhysicalGroup(1, mouths, name="jets")
    _grade(p, nozzles, sizes | dict.fromkeys(mouths, min(0.4 * p.wall_size, p.width / 6)))
    gmsh.model.mesh.generate(2)


def _samples(curve: int) -> list[complex]:
    flat = gmsh.model.getValue(1, curve, [step / 200 for step in range(201)])
    return [complex(x, y) for x, y in zip(flat[::3], flat[1::3], strict=True)]


def _boundary_layer(
    p: Parameters, wall: list[int], sizes: dict[int, float], names: dict[int, str]
) -> tuple[list[int], list[int], tuple[int, int]]:
    """A structured strip along the wall: its surfaces, its outer curves and their two ends.

    Gmsh's own boundary layers differ from one build to the next, and a run could then not be resumed.
    """
    geo, growth = gmsh.model.geo, p.layer_growth
    # The last layer is about half as thick as the cells are long.
    thickest = min(0.5 * p.wall_size, _THICKEST_LAYER * (growth - 1) / growth)
    count = max(1, round(math.log(thickest / p.first_cell, growth)) + 1)
    thickness = p.first_cell * (growth**count - 1) / (growth - 1)

    def beside(before: complex, point: complex, after: complex) -> int:
        moved = point + 1j * thickness * (after - before) / abs(after - before)
        return geo.addPoint(moved.real if abs(point.real) > 1e-9 else 0, moved.imag, 0)

    lines = [_samples(curve) for curve in wall]
    corners = [gmsh.model.getBoundary([(1, curve)], combined=False, oriented=True) for curve in wall]
    feet = [abs(ends[0][1]) for ends in corners] + [abs(corners[-1][1][1])]
    tips = [beside(line[0], *line[:2]) for line in lines] + [
        beside(lines[-1][-2], lines[-1][-1], lines[-1][-1])
    ]
    rungs = [geo.addLine(*pair) for pair in zip(feet, tips, strict=True)]
    names.update(dict.fromkeys((rungs[0], rungs[-1]), "symmetry"))
    for rung in rungs:
        geo.mesh.setTransfiniteCurve(rung, count + 1, "Progression", growth)
    surfaces, edge = [], []
    for at, (curve, line) in enumerate(zip(wall, lines, strict=True)):
        between = [beside(*line[step - 1 : step + 2]) for step in range(20, 200, 20)]
        edge.append(geo.addSpline([tips[at], *between, tips[at + 1]]))
        length = sum(abs(later - point) for point, later in pairwise(line))
        for side in (curve, edge[-1]):
            geo.mesh.setTransfiniteCurve(side, math.ceil(length / sizes[curve]) + 1)
        surfaces.append(
            geo.addPlaneSurface([geo.addCurveLoop([curve, rungs[at + 1], -edge[-1], -rungs[at]])])
        )
        geo.mesh.setTransfiniteSurface(surfaces[-1])
    return surfaces, edge, (tips[0], tips[-1])


def _nozzles(p: Parameters, wall: list[int], height: float) -> list[_Nozzle]:
    """Those on or beyond the plane of symmetry."""
    outline = [point for curve in wall for point in _samples(curve)]
    centre, nozzles = complex(0, height - _HEAD_CENTRE), []
    for place in range((p.head_nozzles + 1) % 2, p.head_nozzles, 2):
        backward = 1j * cmath.exp(-1j * _WIDEST_ANGLE * place / max(p.head_nozzles - 1, 1))
        hit = min(outline, key=lambda point, way=backward: abs(cmath.phase((point - centre) / way)))  # type: ignore[misc]
        nozzles.append(_Nozzle(centre + (abs(hit - centre) + p.stand_off) * backward, backward, "head_jets"))
    places = range((p.foot_nozzles + 1) % 2, p.foot_nozzles, 2)
    nozzles += [
        _Nozzle(complex(_FOOT * place / p.foot_nozzles, -p.stand_off), -1j, "foot_jets") for place in places
    ]
    mouths = [one.mouth for one in nozzles] + [
        -one.mouth.conjugate() for one in nozzles if one.mouth.real > 1e-9
    ]
    if any(abs(one - other) < p.width + 3 * _LIP for at, one in enumerate(mouths) for other in mouths[:at]):
        raise ValueError("the nozzles touch each other; take fewer or narrower ones")
    return nozzles


def _air(
    p: Parameters,
    nozzles: list[_Nozzle],
    wall: list[int],
    ends: tuple[int, int],
    height: float,
    names: dict[int, str],
) -> tuple[int, list[int]]:
    """Its surface, and the curves of the nozzles' mouths. It adds its curves to `names`."""
    geo, half = gmsh.model.geo, p.width / 2

    def chain(corners: list[complex | int], surfaces: list[str]) -> list[int]:
        points = [one if isinstance(one, int) else geo.addPoint(one.real, one.imag, 0) for one in corners]
        lines = [geo.addLine(*pair) for pair in pairwise(points)]
        names.update(zip(lines, surfaces, strict=True))
        return lines

    holes: list[int] = []
    notches: dict[str, tuple[list[complex | int], list[str]]] = {}
    for one in nozzles:
        across = one.backward * (-1j if one.surface == "head_jets" else 1j)
        side = [half * across, (half + _LIP) * across, (half + _LIP) * across + _BODY * one.backward]
        if abs(one.mouth.real) < 1e-9:
            corners: list[complex | int] = [one.mouth + offset for offset in (0, *side, _BODY * one.backward)]
            notches[one.surface] = corners, [one.surface, *["nozzles"] * 3, "symmetry"]
            continue
        other = [offset - 2 * (offset / across).real * across for offset in reversed(side)]
        first = geo.addPoint((one.mouth + other[-1]).real, (one.mouth + other[-1]).imag, 0)
        around = [first, *(one.mouth + offset for offset in (*side, *other[:-1])), first]
        holes.append(geo.addCurveLoop(chain(around, [one.surface, *["nozzles"] * 5])))
    reach = p.stand_off + _BODY + p.margin
    upper, lower = (notches.get(name, ([], [])) for name in ("head_jets", "foot_jets"))
    far = [
        1j * (height + reach),
        complex(_FOOT / 2 + reach, height + reach),
        complex(_FOOT / 2 + reach, -reach),
        -1j * reach,
    ]
    outside = chain(
        [ends[0], *upper[0], *far, *lower[0][::-1], ends[1]],
        ["symmetry", *upper[1], *["open"] * 3, *lower[1][::-1], "symmetry"],
    )
    surface = geo.addPlaneSurface(
        [geo.addCurveLoop([*outside, *(-curve for curve in reversed(wall))]), *holes]
    )
    return surface, [curve for curve, name in names.items() if name.endswith("_jets")]


def _grade(p: Parameters, nozzles: list[_Nozzle], sizes: dict[int, float]) -> None:
    field, largest = gmsh.model.mesh.field, 15 * p.wall_size
    ramps = [
        rail.ramp([curve for curve in sizes if sizes[curve] == size], size, largest, p.growth)
        for size in set(sizes.values())
    ]
    for one in nozzles:
        jet, span = field.add("Cylinder"), -one.backward * p.stand_off / 2
        centre = one.mouth + span
        settings = {
            "XCenter": centre.real,
            "YCenter": centre.imag,
            "XAxis": span.real,
            "YAxis": span.imag,
            "ZAxis": 0,
        }
        for key, value in (
            settings | {"Radius": 1.2 * p.width, "VIn": min(0.8 * p.wall_size, p.width / 4), "VOut": largest}
        ).items():
            field.setNumber(jet, key, value)
        ramps.append(jet)
    rail.use_finest(ramps)


if __name__ == "__main__":
    from _standalone import main

    main(Parameters, build, __doc__, "rail_air.msh")
