"""What heats and cools the part: boundary conditions and sources."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, one_of
from fem_thermal.errors import InputError


class Convection(Section):
    """Convection to a fluid, as a Robin condition. The heat flux into the solid is h·(ambient − T)."""

    h: fields.HeatTransferCoefficient
    """The heat transfer coefficient, or a correlation as `{ correlation = NAME, ... }`.
    A bare number is in W/(m^2 K). It may depend on T, T_ambient, t, x, y, z.
    """
    ambient: fields.OuterTemperature
    """The temperature of the fluid."""


class Radiation(Section):
    """Grey radiation to surroundings that enclose the surface."""

    emissivity: fields.Emissivity
    """The emissivity, from 0 to 1, or the name of a surface finish in the material library. It has no unit.
    It may depend on T, t, x, y, z.
    """
    ambient: fields.OuterTemperature
    """The temperature of the surroundings."""


class Layer(Section):
    """A coating or other layer that is too thin to mesh. It has a `material` of the case, or its own `conductivity`."""

    thickness: fields.Size
    """The thickness of the layer."""
    material: fields.Name | None = None
    """The name of one of the materials of the case."""
    conductivity: Annotated[fields.Varying, fields.coefficient("W/(m K)", positive=True)] | None = None
    """The thermal conductivity of the layer, in place of `material`."""

    _one_conductivity = one_of("material", "conductivity")


_Viscosity = Annotated[fields.Number, fields.quantity("m^2/s", least=1e-6, most=1e-2)]
_CAPACITY = fields.either_unit(
    "J/K", "J/(m^2 K)", 'a total or per area, as in "500 J/K" or "3.6e5 J/(m^2 K)"', positive=True
)
_EXCHANGES = ("temperature", "flux", "power", "convection", "radiation")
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
    """The friction of one or more rolling bearings, as a heat source."""

    model: Literal["palmgren", "proportional"] = "palmgren"
    """The friction model: Palmgren's formulas, or a power that is proportional to the speed."""
    speed: Annotated[fields.Varying, fields.coefficient("rad/s", "t")]
    """The speed of rotation, such as "4000 rpm"."""
    count: int = Field(default=1, ge=1)
    """The number of identical bearings."""
    share: fields.Share = 1.0
    """The share of the friction heat that enters the bodies of this source."""
    power: Annotated[fields.Number, fields.quantity("W", least=0)] | None = None
    """For the model "proportional", the friction power of one bearing at `at_speed`."""
    at_speed: Annotated[fields.Number, fields.quantity("rad/s", positive=True)] | None = None
    """For the model "proportional", the speed of rotation at which `power` holds."""
    mean_diameter: fields.Size | None = None
    """For the model "palmgren", the diameter of the circle through the centres of the balls."""
    static_rating: Annotated[fields.Number, fields.quantity("N", positive=True)] | None = None
    """For the model "palmgren", the static load rating C0."""
    contact_angle: Annotated[fields.Number, fields.quantity("rad", least=0.1, most=1.1)] | None = None
    """For the model "palmgren", the contact angle of the balls."""
    preload: fields.Force | None = None
    """For the model "palmgren", the axial preload."""
    radial_load: fields.Force | None = None
    """For the model "palmgren", the radial load. It is optional."""
    lubrication: Literal["oil-air", "grease", "oil-bath", "oil-jet"] | None = None
    """For the model "palmgren", the method of lubrication."""
    viscosity_40: _Viscosity | None = None
    """For the model "palmgren", the kinematic viscosity of the oil at 40 °C."""
    viscosity_100: _Viscosity | None = None
    """For the model "palmgren", the kinematic viscosity of the oil at 100 °C."""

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
    """What the entries that heat or cool the part have in common."""

    name: str | None = None
    """The name of this entry in the energy balance, and in dotted keys such as `boundary.NAME.flux`."""
    during: fields.Names | None = None
    """The stages in which this entry acts. The default is all stages."""

    def acts_in(self, stage: str) -> bool:
        """Says whether this entry acts in a stage.

        Args:
            stage: The name of the stage.

        Returns:
            True if `during` names the stage or is not given.
        """
        return self.during is None or stage in self.during

    @property
    def has_account(self) -> bool:
        """Whether it has a line in the energy balance."""
        return True

    @property
    def openings(self) -> list[list[str]]:
        """The surfaces that this entry takes for itself, so that "*" leaves them out."""
        return []


class Boundary(Load):
    """The boundary conditions on some surfaces. Flux and power are positive into the solid."""

    on: fields.Names
    """The names of the surfaces. The name "*" stands for every outer surface that no other entry names."""
    temperature: fields.OuterTemperature | None = None
    """The temperature that is imposed on the surfaces (a Dirichlet condition)."""
    flux: fields.HeatFlux | None = None
    """The heat flux into the solid (a Neumann condition)."""
    power: fields.Power | None = None
    """The total heat flow into the solid, in place of `flux`. It is spread evenly over the surfaces."""
    convection: Convection | None = None
    """Convection to a fluid (a Robin condition). It may be combined with radiation and a flux."""
    radiation: Radiation | None = None
    """Radiation to the surroundings. It may be combined with convection and a flux."""
    capacity: Annotated[fields.Number, _CAPACITY] | None = None
    """A heat capacity that has the temperature of the surface.
    It needs its unit, as a total (J/K) or per area (J/(m^2 K)).
    """
    wear: Annotated[fields.Varying, fields.coefficient("m/s", "t", least=0)] | None = None
    """The speed at which the surface recedes."""
    insulated: bool | None = None
    """If true, no heat crosses these surfaces, and "*" leaves them out."""
    layers: fields.Listed[Layer] = []
    """The coatings on the surfaces. The conditions of this entry act on their outer side."""

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        given = self.given(*_EXCHANGES)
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
        """Whether it says what heat crosses its surfaces. A capacity or wear alone leaves that to other entries."""
        return bool(self.insulated or self.given(*_EXCHANGES))

    @property
    def kinds(self) -> list[str]:
        """The keys that say what it does."""
        return [key for key in (*_EXCHANGES, "insulated", "capacity", "wear", "layers") if getattr(self, key)]

    @property
    def holds_solid(self) -> bool:
        """Whether it is a Dirichlet condition on the solid itself, and not on a coating."""
        return self.temperature is not None and not self.layers


class Source(Load):
    """A heat source in a volume. Give exactly one of `power`, `density` and `bearing`."""

    in_: fields.Names
    """The names of the bodies, or of other volume groups, in which the heat is released."""
    power: fields.Power | None = None
    """The total power. It is spread evenly over the volume."""
    density: fields.PowerDensity | None = None
    """The power per volume."""
    bearing: Bearing | None = None
    """The bearings whose friction gives the power. It is spread evenly over the volume."""

    _one_strength = one_of("power", "density", "bearing")
