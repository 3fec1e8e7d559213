"""Small synthetic problems from a seed: two blocks side by side along x, with a random choice of features.

Formulas read the part's own coordinates X, Y and Z, so that the part can be moved and turned.
"""

import copy
import os
import random
import re
from dataclasses import dataclass, field

import numpy as np

import fem_thermal as ft
from fem_thermal.mesh.readers.geometry import geometry_script

WIDTH, HEIGHT, END = 0.01, 0.012, 4.0
SCALES = {"m": 1, "mm": 1e3, "cm": 1e2}


@dataclass
class Problem:
    dim: int
    shape: str
    grids: list
    """For each set of nodes, its lines along each axis."""
    mesh: dict
    sections: dict = field(default_factory=dict)
    features: list = field(default_factory=list)
    names: dict = field(default_factory=lambda: {"a": "a", "b": "b"})
    """The bodies' names in the mesh."""
    rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    shift: np.ndarray = field(default_factory=lambda: np.zeros(3))
    unit: str = "m"

    def copy(self):
        return copy.deepcopy(self)

    def case(self, bench):
        sections = self._placed(self.sections)
        for probe in sections["probes"].values():
            probe["at"] = (self.rotation @ np.pad(probe["at"], (0, 3 - self.dim)) + self.shift)[
                : self.dim
            ].tolist()
        for material in sections["materials"].values():
            if isinstance(along := material["conductivity"], list):
                turn = self.rotation[: self.dim, : self.dim]
                tensor = turn @ np.diag(along) @ turn.T
                material["conductivity"] = ((tensor + tensor.T) / 2).tolist()
        return ft.Case(mesh=bench.drawn(self._draw, unit=self.unit, **self.mesh), **sections)

    def _placed(self, value):
        if isinstance(value, dict):
            return {
                key: re.sub(r"\b[XYZ]\b", self._coordinate, one) if key == "formula" else self._placed(one)
                for key, one in value.items()
            }
        return [self._placed(one) for one in value] if isinstance(value, list) else value

    def _coordinate(self, match):
        column = self.rotation[:, "XYZ".index(match[0])]
        parts = zip("xyz"[: self.dim], column.tolist(), self.shift.tolist(), strict=False)
        return "(" + (" + ".join(f"{a!r}*({axis} - {b!r})" for axis, a, b in parts if a) or "0") + ")"

    def _body(self, centres):
        x, y = centres[:2]
        is_coil = (x > 3.3 * WIDTH) & (x < 3.7 * WIDTH) & (y < HEIGHT)
        return np.select(
            [x < 2 * WIDTH, x < 3 * WIDTH, is_coil], [self.names["a"], self.names["b"], "coil"], "air"
        )

    def _draw(self, gmsh):
        script = geometry_script("block")
        for axes in self.grids:

            def surface(centres, axes=axes):
                inside = np.clip(centres[0], axes[0][0] + 1e-9, axes[0][-1] - 1e-9)
                prefix = np.select([inside < 2 * WIDTH, inside < 3 * WIDTH], ["a_", "b_"], "air_")
                return np.char.add(prefix, script.side_namer(axes)(centres))

            script.add_grid(axes, self.shape, self._body, surface)
        placement = SCALES[self.unit] * np.column_stack([self.rotation, self.shift])
        gmsh.model.mesh.affineTransform(placement.ravel().tolist())
        gmsh.option.setNumber("Mesh.Binary", 1)


def formula(text, **keys):
    return {"formula": text, **({"temperature_unit": "degC"} if re.search(r"\bT\b", text) else {}), **keys}


class Drawing:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.features = []

    def pick(self, label, **choices):
        name = self.random.choice(list(choices))
        self.features += [f"{label}:{name}"] * (not name.startswith("no"))
        return choices[name]

    def maybe(self, label, chance):
        self.features += [label] * (happens := self.random.random() < chance)
        return happens

    def problem(self):
        dim = self.dim = self.pick("dim", d1=1, d2=2, plane=2, axi=2, d3=3)
        is_axisymmetric, degree = self.features[0] == "dim:axi", self.pick("degree", p1=1, p2=2)
        self.is_transient = self.maybe("transient", 0.7)
        has_flow = dim == 2 and self.maybe("flow", 0.15)
        has_coil = is_axisymmetric and not has_flow and self.maybe("coil", 0.35)
        self.is_elastic = dim > 1 and not has_flow and self.maybe("elasticity", 0.4)
        nodes = "shared"
        if not (has_flow or has_coil):
            nodes = self.pick("nodes", shared="shared", matched="matched", unmatched="unmatched")
        count = 2 if dim == 3 else 4
        inner, outer = (WIDTH * np.linspace(at, at + 1, count + 1 + at % 2) for at in (1, 2))
        across, other = ([np.linspace(0, HEIGHT, count + more)] * (dim - 1) for more in (1, 2))
        beyond = WIDTH * np.array([3.3, 3.7, 5, 8][: 4 * has_coil])
        grids = [[inner, *across], [outer, *(other if nodes == "unmatched" else across)]]
        if nodes == "shared":
            grids = [[np.concatenate([inner, outer[1:], beyond]), *across]]
        mesh = {"degree": degree, "axisymmetric": is_axisymmetric}
        mesh |= {"surroundings": ["air", "coil"]} if has_coil else {}
        shape = self.pick("shape", simplex="simplex", brick="brick")
        sections = {
            "materials": {"first": self.material(40), "second": self.material(15)},
            "bodies": {
                "a": {"material": "first", "initial": "20 degC"},
                "b": {"material": self.random.choice(["first", "second", "second"]), "initial": "30 degC"},
            },
            "probes": {
                body: {"at": [at * WIDTH, 0.4 * HEIGHT, 0.55 * HEIGHT][:dim], "body": body}
                for body, at in (("a", 1.13), ("b", 2.21))
            },
            "boundary": self.boundary("b_ymax" if has_coil else "b_xmax"),
            "source": [{"name": "source", "in": "b", **self.supply("density", 1e7, 2.4)}]
            * self.maybe("source", 0.5),
        }
        if self.is_transient:
            sections["time"] = {
                "end": END,
                **self.pick("steps", fixed={"step": 0.1}, adaptive={"tolerance": 0.02}),
            }
        if not has_flow and (nodes != "shared" or self.maybe("contact", 0.6)):
            sections["contact"] = [self.joint(is_axisymmetric)]
        if self.is_elastic:
            sections["elasticity"] = {}
        if has_coil:
            sections["induction"] = [
                {"name": "coil", "coil": "coil", "frequency": 300, "turns": 4, "current": 900}
            ]
        elif not has_flow and self.maybe("wave", 0.25):
            wave = {"on": "a_xmin", "frequency": 2e4, "turns": 2, "height": 0.02, "current": 400}
            sections["induction"] = [{"name": "coil", **wave}]
        if has_flow:
            self.add_flow(sections)
        elif not (degree == 2 and any("reactions" in one for one in sections["materials"].values())):
            sections["boundary"] += [{"name": "worn", "on": "a_xmin", "wear": 2e-4}] * self.maybe(
                "wear", 0.25
            )
        return Problem(dim, shape, grids, mesh, sections, self.features)

    def material(self, conductivity):
        along = [conductivity * factor for factor in (1, 2, 0.5)[: self.dim]]
        material = {
            "conductivity": self.pick(
                "conductivity",
                no=conductivity,
                of_T=formula(f"{conductivity}*(1 + T/500)"),
                graded=formula(f"{conductivity}*(1 + 20*X + T/900)"),
                **({"anisotropic": along} if self.dim > 1 else {}),
            ),
            "density": self.pick("density", no=2000, nor=3000, graded=formula("2000*(1 + 30*X)")),
            "specific_heat": self.pick("capacity", no=500, of_T=formula("450 + 0.5*T")),
            "resistivity": self.pick("resistivity", no=4e-7, of_T=formula("4e-7*(1 + T/900)")),
        }
        if self.is_elastic:
            material |= {"expansion": conductivity * 4e-7, "youngs_modulus": 1e11, "poisson_ratio": 0.3}
        band = {"from": "35 degC", "to": "45 degC"}
        if self.is_transient:
            slow = {"releases": "20 MJ/m^3", "law": "arrhenius", "prefactor": 1e4, "activation_energy": 3e4}
            blended = {"absorbs": "20 MJ/m^3", **band, "time_constant": 0.5, "product": {"conductivity": 9}}
            material |= self.pick(
                "change",
                no={},
                nor={},
                latent={"latent": [{"heat": 2e4, **band}]},
                arrhenius={"reactions": [slow]},
                blended={"reactions": [blended]},
            )
        if "reactions" in material:
            material["density"] = 2500
        return material

    def supply(self, key, size, centre):
        """`centre` is the x of a narrow source, in widths."""
        spot = "(Y - 0.0051)^2 + (Z - 0.0043)^2" if self.dim == 3 else "(Y - 0.0051)^2"
        if centre or self.dim == 1:
            spot = f"(X - {centre or 1}*{WIDTH})^2"
        shapes = {
            "no": "1",
            "sloped": "(1 + 40*X + 50*Y)",
            "narrow": f"8*exp(-({spot})/6e-4^2)",
            "of_T": "(1 - T/900)",
            "on_off": "(T < 50)",
        }
        if self.is_transient:
            shapes |= {"pulsed": "20*(t % 1.3 < 0.05)", "ramp": "t/2*(1 + 50*Y)"}
        return {key: formula(f"{size}*{self.pick(key, **shapes)}")}

    def boundary(self, cooled):
        h = self.pick("h", no=3000, of_T=formula("2000 + 9*T"), sloped=formula("2000*(1 + 80*Y)"))
        sink = {"name": "film", "on": cooled, "convection": {"h": h, "ambient": "15 degC"}}
        if self.maybe("dirichlet", 0.25):
            sink = {"name": "held", "on": cooled, "temperature": "30 degC"}
        torch = {"name": "torch", "on": "a_xmin", **self.supply("flux", 1e5, None)}
        if self.maybe("coating", 0.2):
            sink["layers"] = [{"thickness": 1e-4, "conductivity": 1}]
        glow = {"name": "glow", "on": "a_xmin", "radiation": {"emissivity": 0.6, "ambient": "600 degC"}}
        entries = [torch, sink] + [glow] * self.maybe("radiation", 0.5)
        if self.dim > 1 and self.maybe("rest", 0.4):
            entries.append({"name": "rest", "on": "*", "convection": {"h": 200, "ambient": "25 degC"}})
        if self.is_transient and self.maybe("skin", 0.2):
            entries.append({"name": "skin", "on": "a_xmin", "capacity": "2000 J/(m^2 K)"})
        return entries

    def joint(self, is_axisymmetric):
        model = {
            "model": "mikic",
            "roughness": ["1 um", "2 um"],
            "youngs_modulus": 1e11,
            "poisson_ratio": 0.3,
        }
        laws = {
            "no": 8000,
            "of_T": formula("5000 + 30*T"),
            "sloped": formula("5000*(1 + 60*Y)"),
            "perfect": "perfect",
            "model": model | {"pressure": 1e6},
        }
        if is_axisymmetric and self.is_elastic:
            laws |= {"fit": model | {"interference": "30 um"}, "tight": model | {"interference": "45 um"}}
        joint = {"name": "joint", "between": ["a", "b"], "conductance": self.pick("conductance", **laws)}
        if joint["conductance"] != "perfect" and self.maybe("gap radiation", 0.3):
            joint["radiation"] = {"emissivity": [0.9, 0.4]}
        if self.maybe("friction", 0.4):
            flux = self.pick("friction", no="5e4", of_T="5e4*(1 - T/700)", sloped="5e4*(1 + 70*Y)")
            joint["friction"] = {"flux": formula(flux), "share": 0.3}
        if self.is_elastic and self.maybe("sliding", 0.4):
            joint["mechanics"] = "sliding"
        return joint

    def add_flow(self, sections):
        water = {"conductivity": 5, "density": 1000, "specific_heat": 1000, "viscosity": 0.01}
        sections["materials"]["water"] = water
        sections["bodies"]["b"]["material"] = "water"
        inlet = {"on": "b_ymin", "speed": 0.002, "temperature": "25 degC"}
        sections["fluid"] = [{"name": "stream", "in": "b", "inlets": [inlet], "outlets": [{"on": "b_ymax"}]}]


def draw(seed):
    return Drawing(seed).problem()


def seeds(usual):
    """FEM_THERMAL_SEEDS=200, or 100-300, runs that range in place of the few `usual` ones."""
    asked = os.environ.get("FEM_THERMAL_SEEDS")
    return list(range(*map(int, asked.split("-")))) if asked else usual
