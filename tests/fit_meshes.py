"""Synthetic meshes and helpers for the tests of press fits and gaps."""

import numpy as np

from fem_thermal.output.text.describe import describe_summary

MATERIALS = {
    "housing": {"conductivity": 160, "youngs_modulus": 70e9, "poisson_ratio": 0.33, "expansion": 23e-6},
    "ring": {"conductivity": 48, "youngs_modulus": 210e9, "poisson_ratio": 0.3, "expansion": 12e-6},
}
BODIES = {name: {"material": name} for name in MATERIALS}
BORE, SEAT, OUTSIDE, HEIGHT = 0.026, 0.031, 0.05, 0.016


def lame(interference):
    """For rings of equal length."""
    ring = ((SEAT**2 + BORE**2) / (SEAT**2 - BORE**2) - 0.3) / 210e9
    housing = ((OUTSIDE**2 + SEAT**2) / (OUTSIDE**2 - SEAT**2) + 0.33) / 70e9
    return interference / (2 * SEAT) / (ring + housing)


def fit_of(summary):
    return summary["elasticity"]["fits"]["fit"]


def fit_line(summary):
    return next(line for line in describe_summary(summary) if line.startswith("fit "))


def _name_faces(gmsh, dim, tests):
    """Each test takes a face's bounding box."""
    boxes = {
        tag: np.reshape(gmsh.model.getBoundingBox(dim - 1, tag), (2, 3))
        for _, tag in gmsh.model.getEntities(dim - 1)
    }
    for name, test in tests.items():
        if tags := [tag for tag, box in boxes.items() if test(box)]:
            gmsh.model.addPhysicalGroup(dim - 1, tags, name=name)


def _at(values, value):
    return np.allclose(values, value, atol=1e-6)


def _mesh(gmsh, dim, bodies, sizes, order):
    for (name, entities), size in zip(bodies.items(), sizes, strict=True):
        gmsh.model.addPhysicalGroup(dim, [tag for _, tag in entities], name=name)
        gmsh.model.mesh.setSize(gmsh.model.getBoundary(entities, combined=False, recursive=True), size)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(order)


def ring_on_shoulder(dim, sizes, order=1, angle=np.pi / 2, depth=0.004, gap=0.0):
    """A ring in a housing, about the y axis, on a shoulder of this `depth`. With one size they share nodes."""

    def draw(gmsh):
        occ = gmsh.model.occ
        ring, hole = ((2, occ.addRectangle(BORE, y, 0, SEAT - BORE, HEIGHT - y)) for y in (0, -gap))
        whole = (2, occ.addRectangle(BORE, -depth, 0, OUTSIDE - BORE, HEIGHT + depth))
        parts = [occ.cut([whole], [hole])[0], [ring]]
        if dim == 3:
            parts = [
                [one for one in occ.revolve(part, 0, 0, 0, 0, -1, 0, angle) if one[0] == 3] for part in parts
            ]
        if len(sizes) == 1:
            parts = occ.fragment(*parts)[1]
        occ.synchronize()
        faces = {
            "seat": lambda box: _at(box[1], [SEAT, HEIGHT, SEAT * (dim == 3)]) and box[0, 1] < HEIGHT / 2,
            "shoulder": lambda box: _at(box[:, 1], 0),
            "base": lambda box: _at(box[:, 1], -depth),
            "x0": lambda box: _at(box[:, 0], 0),
            "z0": lambda box: dim == 3 and _at(box[:, 2], 0),
            "bore": lambda box: _at(box[:, 0], BORE),
            "outside": lambda box: _at(box[:, 0], OUTSIDE),
        }
        _name_faces(gmsh, dim, faces)
        _mesh(gmsh, dim, dict(zip(MATERIALS, parts, strict=True)), (sizes[0], sizes[-1]), order)

    return draw


def tubes(dim, radii, sizes, order=1, angle=2 * np.pi, height=0.1):
    """The bodies `inner` and `outer` between these four radii, about the z axis."""

    def draw(gmsh):
        occ, parts = gmsh.model.occ, []
        for low, high in (radii[:2], radii[2:]):
            if angle == 2 * np.pi:
                part = occ.cut(*([(2, occ.addDisk(0, 0, 0, r, r))] for r in (high, low)))[0]
            else:
                line = occ.addLine(occ.addPoint(low, 0, 0), occ.addPoint(high, 0, 0))
                part = [one for one in occ.revolve([(1, line)], 0, 0, 0, 0, 0, 1, angle) if one[0] == 2]
            parts.append(
                [one for one in occ.extrude(part, 0, 0, height) if one[0] == 3] if dim == 3 else part
            )
        occ.synchronize()
        top = height * (dim == 3)
        names = ("bore", "inner_face", "outer_face", "rim")
        faces = {
            name: lambda box, r=r: _at(box[1], [r, r, top]) and _at(box[0, 2], 0)
            for name, r in zip(names, radii, strict=True)
        }
        _name_faces(gmsh, dim, faces)
        _mesh(gmsh, dim, dict(zip(("inner", "outer"), parts, strict=True)), sizes, order)

    return draw
