"""Bodies that flow."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section
from fem_thermal.case.loads import Load
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.coefficient import POSITION, Coefficient

if TYPE_CHECKING:
    from fem_thermal.case.model import Case

_Speed = Annotated[Coefficient, fields.coefficient("m/s", POSITION)]
_Velocity = Annotated[list[_Speed], Field(min_length=2, max_length=2)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Inlet(Section):
    """The fluid enters at a `speed` along the normal, or with a `velocity`."""

    on: fields.Names
    temperature: fields.InitialTemperature
    speed: _Speed | None = None
    velocity: _Velocity | None = None
    viscosity_ratio: float = Field(10.0, ge=0, le=1e6)
    """The turbulence that it brings: the working viscosity of Spalart and Allmaras, over the fluid's own."""

    @model_validator(mode="after")
    def _one_motion(self) -> Self:
        self.require_one_of("speed", "velocity")
        return self


class Outlet(Section):
    """An opening to still surroundings. What is drawn in there has the `ambient` temperature, or else its own."""

    on: fields.Names
    pressure: Annotated[float, fields.quantity("Pa")] = 0.0
    ambient: fields.InitialTemperature | None = None


class Wall(Section):
    """A wall that slides."""

    on: fields.Names
    velocity: _Velocity


class Fluid(Load):
    """A steady, incompressible flow in 2D. Its surfaces are resting walls unless they are named here."""

    in_: fields.Names = Field(alias="in")
    inlets: Annotated[list[Inlet], BeforeValidator(_listed)] = Field(default_factory=list)
    outlets: Annotated[list[Outlet], BeforeValidator(_listed)] = Field(default_factory=list)
    walls: Annotated[list[Wall], BeforeValidator(_listed)] = Field(default_factory=list)
    symmetry: fields.Names | None = None
    turbulence: Literal["none", "spalart-allmaras"] = "none"
    turbulent_prandtl: float = Field(0.9, gt=0.1, le=10)
    gravity: (
        Annotated[list[Annotated[float, fields.quantity("m/s^2")]], Field(min_length=2, max_length=2)] | None
    ) = None
    reference: fields.Temperature | None = None
    """Its properties are taken at this temperature, and h and buoyancy are counted from it."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.inlets and not self.outlets:
            raise InputError("what enters by inlets needs outlets", "outlets")
        if not (self.outlets or self.walls or self.gravity):
            raise InputError("nothing moves it; give inlets and outlets, sliding walls or gravity")
        if self.reference is None and not self.inlets:
            raise InputError(
                "without an inlet it needs the temperature to take its properties at", "reference"
            )
        return self

    @property
    def openings(self) -> list[list[str]]:
        """Its inlets, outlets and planes of symmetry."""
        return [*(one.on for one in self.inlets), *(one.on for one in self.outlets), self.symmetry or []]

    @property
    def exchanges_heat(self) -> bool:
        """With the surroundings."""
        return bool(self.inlets or any(outlet.ambient for outlet in self.outlets))


def check_fluids(case: "Case") -> None:
    for index, entry in enumerate(case.fluid):
        place = f"fluid[{index}].in"
        for name in set(entry.in_) - set(case.bodies):
            raise InputError(unknown_name("body", name, case.bodies), place)
        materials = {case.bodies[name].material for name in entry.in_}
        solids = [
            name
            for name, body in case.bodies.items()
            if body.material in materials and name not in case.fluid_bodies
        ]
        if len(materials) > 1 or solids:
            raise InputError("the bodies of a fluid have one material, which no solid has", place)
        for at, other in enumerate(case.fluid[:index]):
            if set(entry.in_) & set(other.in_) and any(
                entry.acts_in(one) and other.acts_in(one) for one in case.stage_names
            ):
                raise InputError(f"fluid[{at}] fills it already; part the two with during", place)
    if case.fluid and (case.elasticity or case.induction):
        raise InputError(
            "a flow cannot stand beside elasticity or induction; use its film.csv in a case of their own",
            "fluid",
        )
