"""What heats and cools the part: boundary conditions and sources."""

from typing import Self

from pydantic import Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.errors import InputError


class Convection(Section):
    h: fields.FilmCoefficient
    ambient: fields.OuterTemperature


class Radiation(Section):
    """Grey radiation to surroundings that enclose the surface."""

    emissivity: fields.Emissivity
    ambient: fields.OuterTemperature


class Load(Section):
    name: str | None = None
    during: fields.Names | None = None

    def acts_in(self, stage: str) -> bool:
        return self.during is None or stage in self.during


class Boundary(Load):
    """Conditions on surfaces. Flux and power count into the solid; "*" is every outer surface left over."""

    on: fields.Names
    temperature: fields.OuterTemperature | None = None
    flux: fields.HeatFlux | None = None
    power: fields.Power | None = None
    convection: Convection | None = None
    radiation: Radiation | None = None
    insulated: bool | None = None

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        given = self.given("temperature", "flux", "power", "convection", "radiation")
        given = ["insulated", *given] if self.insulated else given
        if not given:
            raise InputError("give temperature, flux, power, convection, radiation or insulated = true")
        if given[0] in ("temperature", "insulated") and len(given) > 1:
            raise InputError(f"{given[0]} cannot stand beside {given[1]} on one surface")
        if self.flux and self.power:
            raise InputError("give flux or power, not both")
        return self


class Source(Load):
    """Heat released in a volume: a total `power`, spread evenly, or a `density`."""

    in_: fields.Names = Field(alias="in")
    power: fields.Power | None = None
    density: fields.PowerDensity | None = None

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        self.require_one_of("power", "density")
        return self
