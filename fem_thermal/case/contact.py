"""Joints between bodies, and the models that give their conductance."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, one_of
from fem_thermal.case.loads import Layer, Load
from fem_thermal.correlations.contact import PSEUDO_LAYER_MEDIA
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Kind
from fem_thermal.quantities.specification import make_coefficient

PERFECT = "perfect"
FROM_MESH = "mesh"
_MODELS = ("pseudo-layer", "cooper-mikic-yovanovich", "mikic")


def _press_fit(value: Any) -> Any:
    return value if value == FROM_MESH else Kind("m", least=0).parse(value)


def _medium(value: Any) -> Any:
    if isinstance(value, str) and value[:1].isalpha():
        if value not in PSEUDO_LAYER_MEDIA:
            raise InputError(unknown_name("medium", value, PSEUDO_LAYER_MEDIA))
        return value
    return Kind("W/(m K)", least=0).parse(value)


_PressFit = Annotated[fields.Parsed[float | str], PlainValidator(_press_fit)]


class ContactModel(Section):
    """A model that gives the contact conductance from what a drawing says of the joint.

    Give exactly one of `pressure`, `force`, `interference` and `clearance`. A property of the two sides is one
    value for both, or a list of two in the order of the sides.
    """

    model: str
    """The name of the model: "pseudo-layer", "cooper-mikic-yovanovich" or "mikic"."""
    roughness: fields.Pair[fields.Size]
    """The roughness Ra of the two sides."""
    medium: Annotated[str | float, PlainValidator(_medium)] = "air"
    """What fills the gaps: "air", "oil", "vacuum", or a thermal conductivity. A bare number is in W/(m K)."""
    pressure: Annotated[fields.Varying, fields.coefficient("Pa", least=0)] | None = None
    """The contact pressure."""
    force: fields.Force | None = None
    """The force that presses each joint together."""
    interference: _PressFit | None = None
    """The interference of a press fit on the diameter. The word "mesh" takes it from the mesh.
    A bare number is in m.
    """
    clearance: _PressFit | None = None
    """The clearance on the diameter, for the model "pseudo-layer" only. The word "mesh" takes it from the mesh.
    A bare number is in m.
    """
    diameters: list[fields.Length] | None = None
    """The three diameters of a press fit: the bore (0 if solid), the joint and the outside."""
    slope: fields.Pair[Annotated[fields.Number, fields.quantity("", positive=True)]] | None = None
    """The slope of the asperities of the two sides. By default it follows from the roughness."""
    yield_stress: fields.Pair[fields.Stress] | None = None
    """The yield stress of the two sides. By default it comes from their materials."""
    hardness: fields.Pair[fields.Stress] | None = None
    """The microhardness of the two sides. By default it comes from their materials."""
    youngs_modulus: fields.Pair[fields.Stress] | None = None
    """Young's modulus of the two sides. By default it comes from their materials."""
    poisson_ratio: fields.Pair[fields.PoissonRatio] | None = None
    """Poisson's ratio of the two sides. By default it comes from their materials."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model not in _MODELS:
            raise InputError(unknown_name("contact model", self.model, _MODELS), "model")
        self.require_one_of("pressure", "force", "interference", "clearance")
        if self.clearance is not None and self.model != "pseudo-layer":
            raise InputError('only the model "pseudo-layer" covers a clearance fit', "clearance")
        if self.diameters is not None:
            if self.interference is None:
                raise InputError("they belong to an interference", "diameters")
            if len(self.diameters) != 3 or not 0 <= self.diameters[0] < self.diameters[1] < self.diameters[2]:
                raise InputError(
                    "give three that rise: the bore (0 if solid), the fit, the outside", "diameters"
                )
        if max(self.roughness) > 1e-3:
            raise InputError('it is over 1 mm. Bare numbers are metres; write "0.63 um"', "roughness")
        return self

    @property
    def properties_needed(self) -> set[str]:
        """The keys of the properties that the model takes from the materials."""
        if self.clearance is not None:
            return set()
        elastic = {"youngs_modulus", "poisson_ratio"}
        keys = {"pseudo-layer": {"yield_stress"}, "mikic": elastic}.get(self.model, {"hardness"})
        keys = keys if self.interference is None else keys | elastic
        return keys - set(self.given(*keys))


def _conductance(value: Any) -> Any:
    if isinstance(value, ContactModel) or (isinstance(value, str) and value == PERFECT):
        return value
    if isinstance(value, str) and value[:1].isalpha():
        raise InputError(
            f'expected a number, "{PERFECT}", or {{ model = "pseudo-layer", ... }}; got \'{value}\''
        )
    if isinstance(value, Mapping) and {"model", "roughness"} & value.keys():
        return ContactModel(**value)
    return make_coefficient(value, Kind("W/(m^2 K)", POSITION | {"T", "t", "p"}, least=0))


_Conductance = fields.Parsed[Coefficient | ContactModel | Literal["perfect"]]


class GapRadiation(Section):
    """Radiation across a joint, between parallel grey faces."""

    emissivity: fields.Pair[fields.Emissivity]
    """The emissivity: one value for both faces, or one for each. It has no unit."""


class Friction(Section):
    """The heat that friction releases in a joint."""

    power: fields.Power | None = None
    """The total friction power."""
    flux: fields.HeatFlux | None = None
    """The friction power per area, in place of `power`."""
    share: fields.Share = 0.5
    """The share of the heat that enters the first side directly. The rest enters the second side."""

    _one_strength = one_of("power", "flux")


class Contact(Load):
    """A joint with a thermal contact conductance. It lies `between` bodies, or on named `surfaces`."""

    between: fields.Two[fields.Names] | None = None
    """The two bodies that touch, or two lists of bodies."""
    surfaces: fields.Names | None = None
    """Two surfaces that face each other, or one inner surface.
    Together with `between`, they limit the joint to these surfaces.
    """
    max_gap: fields.Size | None = None
    """The widest gap that the joint bridges."""
    conductance: Annotated[_Conductance, PlainValidator(_conductance)] | None = None
    """The contact conductance, or "perfect", or a contact model. A bare number is in W/(m^2 K).
    It may depend on T, t, x, y, z and the contact pressure p.
    """
    resistance: Annotated[fields.Varying, fields.coefficient("m^2 K/W", positive=True)] | None = None
    """The contact resistance, in place of `conductance`. It is the inverse of the conductance."""
    interference: _PressFit | None = None
    """The interference of a press fit on the diameter, for elasticity in a joint with no contact model.
    The word "mesh" takes it from the mesh. A bare number is in m.
    """
    layers: fields.Listed[Layer] = []
    """The thin layers in the joint. They are in series with the conductance."""
    radiation: GapRadiation | None = None
    """Radiation across the gap."""
    friction: Friction | None = None
    """The heat that friction releases in the joint."""
    mechanics: Literal["sliding", "stuck"] | None = None
    """For elasticity, whether the joint may slide and open ("sliding") or is bonded ("stuck").
    A press fit always slides.
    The default is "sliding" between two bodies that also have a press fit, and "stuck" elsewhere.
    """

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.between and not 1 <= len(self.surfaces or []) <= 2:
            raise InputError("give between = two bodies, or surfaces = two facing surfaces or one inner one")
        if self.between and not self.body_pairs:
            raise InputError("name two different bodies; for a joint inside one body use surfaces", "between")
        if self.interference is not None and isinstance(self.conductance, ContactModel):
            raise InputError("a contact model takes it among its own keys", "interference")
        if self.mechanics == "stuck" and self.is_fit:
            raise InputError(
                "a joint with an interference or a clearance always slides and may open. To bond the "
                "bodies, leave that size out, and give a contact model a pressure instead",
                "mechanics",
            )
        if self.conductance is not None and self.resistance is not None:
            raise InputError("give conductance or resistance, not both")
        if not (self.given("conductance", "resistance", "radiation") or self.layers):
            raise InputError(
                f'give conductance (a value, "{PERFECT}" or a model), resistance, layers or radiation'
            )
        return self

    @property
    def body_pairs(self) -> list[tuple[str, str]]:
        """Each pair of different bodies that `between` names, once."""
        pairs: list[tuple[str, str]] = []
        for first, second in product(*self.between) if self.between else ():
            if second != first and (second, first) not in pairs:
                pairs.append((first, second))
        return pairs

    @property
    def is_fit(self) -> bool:
        """Whether the joint has an interference or a clearance."""
        model = self.conductance
        in_model = isinstance(model, ContactModel) and bool(model.given("interference", "clearance"))
        return self.interference is not None or in_model

    @property
    def has_account(self) -> bool:
        """Whether the joint has a line in the energy balance. It has one if friction heats it."""
        return self.friction is not None

    @property
    def is_bond(self) -> bool:
        """Whether the contact is perfect, so that both sides have one temperature."""
        return self.conductance == PERFECT and not self.layers
