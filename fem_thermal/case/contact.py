"""Joints between bodies, and the models that give their conductance."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.case.loads import Layers, Load
from fem_thermal.correlations.contact import PSEUDO_LAYER_MEDIA
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Kind
from fem_thermal.quantities.specification import make_coefficient

PERFECT = "perfect"
FROM_MESH = "mesh"
_MODELS = ("pseudo-layer", "cooper-mikic-yovanovich", "mikic")


def _fit(value: Any) -> Any:
    return value if value == FROM_MESH else Kind("m", least=0).parse(value)


def _medium(value: Any) -> Any:
    if isinstance(value, str) and value[:1].isalpha():
        if value not in PSEUDO_LAYER_MEDIA:
            raise InputError(unknown_name("medium", value, PSEUDO_LAYER_MEDIA))
        return value
    return Kind("W/(m K)", least=0).parse(value)


class ContactModel(Section):
    """What a drawing says of a joint. A pair is one value for both sides, or one for each, in their order.

    Properties that are not given come from the bodies' materials.
    """

    model: str
    roughness: Annotated[list[fields.Size], fields.PAIR]
    medium: Annotated[str | float, PlainValidator(_medium)] = "air"
    pressure: Annotated[Coefficient, fields.coefficient("Pa", least=0)] | None = None
    force: fields.Force | None = None
    interference: Annotated[float | str, PlainValidator(_fit)] | None = None
    clearance: Annotated[float | str, PlainValidator(_fit)] | None = None
    diameters: list[fields.Length] | None = None
    slope: Annotated[list[Annotated[float, fields.quantity("", positive=True)]], fields.PAIR] | None = None
    yield_stress: Annotated[list[fields.Stress], fields.PAIR] | None = None
    hardness: Annotated[list[fields.Stress], fields.PAIR] | None = None
    youngs_modulus: Annotated[list[fields.Stress], fields.PAIR] | None = None
    poisson_ratio: Annotated[list[fields.PoissonRatio], fields.PAIR] | None = None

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
        """Those that it takes from the materials."""
        elastic = {"youngs_modulus", "poisson_ratio"}
        keys = {"pseudo-layer": {"yield_stress"}, "mikic": elastic}.get(self.model, {"hardness"})
        keys = (
            set() if self.clearance is not None else keys | elastic if self.interference is not None else keys
        )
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


class GapRadiation(Section):
    """Between parallel grey faces."""

    emissivity: Annotated[list[fields.Emissivity], fields.PAIR]


class Friction(Section):
    """Heat released in the joint. `share` of it enters the first side directly, and the rest the second."""

    power: fields.Power | None = None
    flux: fields.HeatFlux | None = None
    share: fields.Share = 0.5

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one_of("power", "flux")
        return self


class Contact(Load):
    """A joint `between` two bodies (or two lists of them), on two `surfaces`, or on those of two bodies."""

    between: Annotated[list[fields.Names], Field(min_length=2, max_length=2)] | None = None
    surfaces: fields.Names | None = None
    max_gap: fields.Size | None = None
    conductance: (
        Annotated[Coefficient | ContactModel | Literal["perfect"], PlainValidator(_conductance)] | None
    ) = None
    resistance: Annotated[Coefficient, fields.coefficient("m^2 K/W", positive=True)] | None = None
    interference: Annotated[float | str, PlainValidator(_fit)] | None = None
    layers: Layers = Field(default_factory=list)
    radiation: GapRadiation | None = None
    friction: Friction | None = None
    mechanics: Literal["sliding", "stuck"] | None = None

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
        pairs: list[tuple[str, str]] = []
        for first in self.between[0] if self.between else []:
            others = self.between[1] if self.between else []
            pairs += [
                (first, second) for second in others if second != first and (second, first) not in pairs
            ]
        return pairs

    @property
    def is_fit(self) -> bool:
        model = self.conductance
        return self.interference is not None or (
            isinstance(model, ContactModel) and (model.interference, model.clearance) != (None, None)
        )

    @property
    def has_account(self) -> bool:
        """Whether friction heats it."""
        return self.friction is not None

    @property
    def is_bond(self) -> bool:
        return self.conductance == PERFECT and not self.layers
