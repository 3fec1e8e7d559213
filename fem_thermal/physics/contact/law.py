"""A joint's conductance as a function of its state, from a value, a model and thin layers."""

import math
from typing import Any

import numpy as np

from fem_thermal.case.base import coefficients_in
from fem_thermal.case.contact import FROM_MESH, Contact, ContactModel
from fem_thermal.case.model import Case
from fem_thermal.case.part import Material
from fem_thermal.correlations import contact as formulas
from fem_thermal.errors import InputError
from fem_thermal.fem.ties import Stiffness
from fem_thermal.mesh.catalogue import Joint
from fem_thermal.physics.audit import variables_at
from fem_thermal.physics.heat.layers import LayerStack, Variables, mean_conductivity
from fem_thermal.quantities.coefficient import Coefficient, Extent

_ROOM = 293.15
"""A joint's roughness is flattened when it is assembled, so strengths are taken there."""
_BOND_STIFFNESS = 1e7
"""A perfect bond conducts this many times better than the whole part."""


def fit_size(size: float | str, sign: int, joint: Joint, place: str) -> float:
    """A diametral clearance (`sign` 1) or interference (-1)."""
    if size != FROM_MESH:
        return float(size)
    if (gap := joint.fit.gap) is None:
        raise InputError("flat cells on a curved joint hide its size; give a number", place)
    if sign * gap < -1e-12:
        drawn = f"{'a gap' if gap > 0 else 'an overlap'} of {1e6 * abs(gap):.3g} µm"
        raise InputError(f"the joint '{joint.key}' is drawn with {drawn}", place)
    return 2 * abs(gap)


class JointLaw:
    """T among its variables is the mean of the two sides."""

    def __init__(
        self, case: Case, contact: Contact, joint: Joint, part_size: float, temperature: float, slides: bool
    ) -> None:
        self._contact, self._layers = contact, LayerStack(case, contact.layers)
        materials = [case.materials[case.bodies[body].material] for body in joint.bodies]
        given = [contact.conductance, contact.resistance]
        self.variables = self._layers.variables.union(*(one.variables for _, one in coefficients_in(given)))
        place = f"contact[{joint.entry}]"
        self.model = None
        self.radial_overlap = None
        if contact.interference is not None:
            self.radial_overlap = fit_size(contact.interference, -1, joint, f"{place}.interference") / 2
        self.follows_elasticity = bool(case.elasticity and case.elasticity.coupled) and (
            "p" in self.variables or getattr(contact.conductance, "interference", None) is not None
        )
        if isinstance(contact.conductance, ContactModel):
            place += ".conductance"
            self.model = RoughJoint(contact.conductance, joint, materials, place, self.follows_elasticity)
            self.variables |= self.model.variables
            self.radial_overlap = self.model.radial_overlap
        typical = variables_at(joint.centre, T=temperature, t=0.0)
        typical |= {"p": 1e7} if self.follows_elasticity else {}
        solid = abs(min(float(mean_conductivity(material)[0](typical)) for material in materials))
        self._bond = _BOND_STIFFNESS * solid / part_size
        instants = (0.0, case.time.latest_end) if case.time else (0.0,)
        conductance = max(float(self.conductance(typical | {"t": time})) for time in instants)
        self.stiffness = Stiffness(contact.is_bond, conductance * joint.cell_depth / solid, slides)

    def conductance(self, variables: Variables) -> Any:
        contact = self._contact
        if contact.is_bond:
            return self._bond
        if self.model:
            bare = self.model.conductance(variables)
        elif isinstance(contact.conductance, Coefficient):
            bare = contact.conductance(**variables)
        elif contact.resistance:
            bare = 1 / contact.resistance(**variables)
        else:
            return 1 / self._layers.resistance(variables) if contact.layers else 0.0
        return bare / (1 + bare * self._layers.resistance(variables))


class RoughJoint:
    """A contact model with everything filled in from the mesh and the materials."""

    def __init__(
        self, spec: ContactModel, joint: Joint, materials: list[Material], place: str, is_elastic_fit: bool
    ) -> None:
        self._spec, self._joint, self._materials, self._place = spec, joint, materials, place
        self._solids, reads = zip(*map(mean_conductivity, materials), strict=True)
        self.variables = frozenset().union(*reads)
        self._is_layer, self._is_elastic = spec.model == "pseudo-layer", spec.model == "mikic"
        self._fit_pressure = 0.0 if spec.interference is None or is_elastic_fit else self._lame()
        if self._is_layer:
            clearance = self._fit_size("clearance", 1) if spec.clearance is not None else 0.0
            self._thicknesses = [
                formulas.pseudo_layer_thickness(sum(spec.roughness), gap) for gap in (clearance, 0.0)
            ]
            """On the seat, and on a shoulder."""
            is_loose = spec.clearance is not None
            self._strength = np.inf if is_loose else float(np.mean(self._pair("yield_stress")))
            return
        self._rms = [formulas.RMS_PER_RA * roughness for roughness in spec.roughness]
        self._slope = math.hypot(*(spec.slope or map(formulas.asperity_slope, self._rms)))
        if self._is_elastic:
            moduli, ratios = self._pair("youngs_modulus"), self._pair("poisson_ratio")
            self._strength = formulas.elastic_hardness(self._slope, moduli, ratios)
        else:
            self._strength = min(self._pair("hardness"))
        self.variables |= {"T"} if spec.medium == "air" else set()

    def pressure(self, variables: Variables) -> Any:
        if "p" in variables:
            return variables["p"]
        if self._spec.force:
            return self._spec.force(**variables) / self._joint.area
        if self._spec.pressure:
            return self._spec.pressure(**variables)
        return self._fit_pressure * variables.get("is_seat", True)

    def conductance(self, variables: Variables) -> Any:
        first, second = (solid(variables) for solid in self._solids)
        solid = 2 * first * second / (first + second)
        pressure, medium, opening = self.pressure(variables), self._spec.medium, variables.get("opening", 0.0)
        if self._is_layer:
            filling = formulas.PSEUDO_LAYER_MEDIA[medium] if isinstance(medium, str) else medium
            thickness = np.where(variables.get("is_seat", True), *self._thicknesses) + opening
            return formulas.pseudo_layer_conductivity(pressure, self._strength, solid, filling) / thickness
        relative, rms = np.maximum(pressure, 0) / self._strength, math.hypot(*self._rms)
        spots = formulas.spot_conductance(relative, solid, rms, self._slope, self._is_elastic)
        return spots + formulas.gap_conductance(relative, rms, medium, variables["T"], opening)

    def range_warning(self, extent: Extent) -> str | None:
        spec, pressures = self._spec, np.array(extent["pressure"])
        ranges: list[tuple[str, Any, tuple[float, float], float, str]]
        if self._is_layer:
            most = min(formulas.PSEUDO_LAYER_MOST_PRESSURE, self._strength)
            ranges = [
                ("Ra", spec.roughness, formulas.PSEUDO_LAYER_ROUGHNESS, 1e6, " µm"),
                ("a pressure", pressures, (0.0, most), 1e-6, " MPa"),
            ]
        else:
            relative = pressures / self._strength
            ranges = [("a pressure over hardness", relative, formulas.RELATIVE_PRESSURE_RANGE, 1, "")]
            if not spec.slope:
                ranges.append(("an rms roughness", self._rms, formulas.SLOPE_FIT_RANGE, 1e6, " µm"))
        faults = [
            f"holds for {name} from {low * scale:.3g} to {high * scale:.3g}{unit}, "
            f"but it reached {value * scale:.3g}{unit}"
            for name, values, (low, high), scale, unit in ranges
            for value in np.unique(np.array(values))
            if not low * (1 - 1e-9) <= value <= high * (1 + 1e-9)
        ]
        if spec.interference is not None and not self.radial_overlap:
            faults.append("has no pressure, as flattening the roughness takes up all of the interference")
        return f"the model '{spec.model}' {'; it '.join(faults)}" if faults else None

    def _pair(self, key: str) -> tuple[float, float]:
        values = getattr(self._spec, key) or [getattr(material, key) for material in self._materials]
        if None in values:
            body = self._joint.bodies[values.index(None)]
            reason = f"this joint needs {key}: give it here, or in the material of '{body}'"
            raise InputError(reason, self._place)
        first, second = (float(one(T=_ROOM)) if isinstance(one, Coefficient) else one for one in values)
        return first, second

    def _fit_size(self, key: str, sign: int) -> float:
        return fit_size(getattr(self._spec, key), sign, self._joint, f"{self._place}.{key}")

    @property
    def radial_overlap(self) -> float | None:
        """Once the roughness is flattened; negative for a clearance, and None if it is no fit."""
        if self._spec.interference is not None:
            interference = self._fit_size("interference", -1)
            return formulas.effective_interference(interference, sum(self._spec.roughness)) / 2
        return None if self._spec.clearance is None else -self._fit_size("clearance", 1) / 2

    def _lame(self) -> float:
        spec, fit = self._spec, self._joint.fit
        diameters = spec.diameters or fit.diameters
        if diameters is None:
            raise InputError(
                "only a cylindrical joint in an axisymmetric mesh shows them; give [bore, fit, outside]",
                f"{self._place}.diameters",
            )
        moduli, ratios = self._pair("youngs_modulus"), self._pair("poisson_ratio")
        if fit.inner:
            moduli, ratios = moduli[::-1], ratios[::-1]
        bore, seat, outside = diameters
        interference, roughness = self._fit_size("interference", -1), sum(spec.roughness)
        return formulas.lame_pressure(interference, roughness, (bore, seat, outside), moduli, ratios)
