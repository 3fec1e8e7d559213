"""What heats and cools the part: boundary conditions and sources."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.errors import InputError
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import Coefficient, Kind


class Convection(Section):
    h: fields.HeatTransferCoefficient
    ambient: fields.OuterTemperature


class Radiation(Section):
    """Grey radiation to surroundings that enclose the surface."""

    emissivity: fields.Emissivity
    ambient: fields.OuterTemperature


class Layer(Section):
    """A film or coating too thin to mesh, of a `material` of the case or with its own `conductivity`."""

    thickness: fields.Size
    material: fields.Name | None = None
    conductivity: Annotated[Coefficient, fields.coefficient("W/(m K)", positive=True)] | None = None

    @model_validator(mode="after")
    def _one_conductivity(self) -> Self:
        self.require_one_of("material", "conductivity")
        return self


Layers = Annotated[
    list[Layer], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
]
_Viscosity = Annotated[float, fields.quantity("m^2/s", least=1e-6, most=1e-2)]
_BEARING_KEYS = {
    "proportional": ("power", "at_speed"),
    "palmgren": (
        "mean_diameter",
        "static_rating",
        "contact_angle",
        "preload",
        "lubrication",
        "viscosity_40",
        "viscosity_100",
    ),
}


class Bearing(Section):
    """The friction of `count` bearings, of which `share` enters the heated bodies."""

    model: Literal["palmgren", "proportional"] = "palmgren"
    speed: Annotated[Coefficient, fields.coefficient("rad/s", frozenset("t"))]
    count: int = Field(1, ge=1)
    share: fields.Share = 1.0
    power: Annotated[float, fields.quantity("W", least=0)] | None = None
    at_speed: Annotated[float, fields.quantity("rad/s", positive=True)] | None = None
    mean_diameter: fields.Size | None = None
    static_rating: Annotated[float, fields.quantity("N", positive=True)] | None = None
    contact_angle: Annotated[float, fields.quantity("rad", least=0.1, most=1.1)] | None = None
    preload: fields.Force | None = None
    radial_load: fields.Force | None = None
    lubrication: Literal["oil-air", "grease", "oil-bath", "oil-jet"] | None = None
    viscosity_40: _Viscosity | None = None
    viscosity_100: _Viscosity | None = None

    @model_validator(mode="after")
    def _fits_model(self) -> Self:
        for model, keys in _BEARING_KEYS.items():
            for key in keys:
                if (getattr(self, key) is None) == (model == self.model):
                    need = "needs" if model == self.model else "does not use"
                    raise InputError(f"the model '{self.model}' {need} this key", key)
        if self.viscosity_40 and self.viscosity_100 and self.viscosity_100 > self.viscosity_40:
            raise InputError("it cannot exceed viscosity_40", "viscosity_100")
        return self


class Load(Section):
    name: str | None = None
    during: fields.Names | None = None

    def acts_in(self, stage: str) -> bool:
        return self.during is None or stage in self.during

    @property
    def has_account(self) -> bool:
        """Whether it has a line in the energy balance."""
        return True

    @property
    def openings(self) -> list[list[str]]:
        """Surfaces that it takes for itself, so that "*" leaves them out."""
        return []


def _capacity(value: Any) -> units.Quantity:
    unit = units.split(value)[1]
    if not unit:
        raise InputError('say whether it is a total or per area, as in "500 J/K" or "3.6e5 J/(m^2 K)"')
    return Kind("J/K" if units.fits(unit, "J/K") else "J/(m^2 K)", positive=True).parse(value)


class Boundary(Load):
    """Conditions on surfaces. Flux and power count into the solid; "*" is every outer surface left over."""

    on: fields.Names
    temperature: fields.OuterTemperature | None = None
    flux: fields.HeatFlux | None = None
    power: fields.Power | None = None
    convection: Convection | None = None
    radiation: Radiation | None = None
    capacity: Annotated[float, PlainValidator(_capacity)] | None = None
    wear: Annotated[Coefficient, fields.coefficient("m/s", frozenset("t"), least=0)] | None = None
    insulated: bool | None = None
    layers: Layers = Field(default_factory=list)

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        given = self.given("temperature", "flux", "power", "convection", "radiation")
        given = ["insulated", *given] if self.insulated else given
        if not given and not self.given("capacity", "wear"):
            raise InputError(
                "give temperature, flux, power, convection, radiation, capacity, wear or insulated = true"
            )
        if self.capacity and self.during:
            raise InputError("a capacity cannot come and go; give it an entry with no during", "capacity")
        if self.layers and not given:
            raise InputError(
                "they need a temperature, flux, power, convection or radiation beyond them", "layers"
            )
        if len(given) > 1 and given[0] in ("temperature", "insulated"):
            raise InputError(f"{given[0]} cannot stand beside {given[1]} on one surface")
        if self.flux and self.power:
            raise InputError("give flux or power, not both")
        return self

    @property
    def sets_exchange(self) -> bool:
        """Whether it says what crosses its surface. A capacity or wear alone leaves that to other entries."""
        return bool(self.insulated or self.given("temperature", "flux", "power", "convection", "radiation"))

    @property
    def kinds(self) -> list[str]:
        """The keys that say what it does."""
        keys = ("temperature", "flux", "power", "convection", "radiation", "insulated", "capacity", "wear")
        return [key for key in (*keys, "layers") if getattr(self, key)]

    @property
    def holds_solid(self) -> bool:
        """Whether it imposes the temperature of the solid itself, and not that of a coating."""
        return self.temperature is not None and not self.layers


class Source(Load):
    """Heat released in a volume: a `density`, or a `power` or `bearing` friction that is spread evenly."""

    in_: fields.Names = Field(alias="in")
    power: fields.Power | None = None
    density: fields.PowerDensity | None = None
    bearing: Bearing | None = None

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one_of("power", "density", "bearing")
        return self
