"""Bodies that flow."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, one_of
from fem_thermal.case.loads import Load
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.coefficient import POSITION

if TYPE_CHECKING:
    from fem_thermal.case.model import Case

_Speed = Annotated[fields.Varying, fields.coefficient("m/s", POSITION)]
_Velocity = fields.Two[_Speed]


class Inlet(Section):
    """An opening through which the fluid enters, at a `speed` along the normal or with a `velocity`."""

    on: fields.Names
    """The names of outer surfaces of the fluid."""
    temperature: fields.InitialTemperature
    """The temperature of the fluid that enters."""
    speed: _Speed | None = None
    """The speed along the inward normal."""
    velocity: _Velocity | None = None
    """The velocity along x and y, in place of `speed`."""
    viscosity_ratio: float = Field(default=10.0, ge=0, le=1e6)
    """The turbulence at the inlet: the working viscosity of the Spalart–Allmaras model over the viscosity of the
    fluid. It has no unit.
    """

    _one_motion = one_of("speed", "velocity")


class Outlet(Section):
    """An opening to surroundings at rest."""

    on: fields.Names
    """The names of outer surfaces of the fluid."""
    pressure: Annotated[fields.Number, fields.quantity("Pa")] = 0.0
    """The pressure of the surroundings."""
    ambient: fields.InitialTemperature | None = None
    """The temperature of any fluid that flows back in. By default that fluid has the temperature at the opening."""


class Wall(Section):
    """A wall that slides along a fluid."""

    on: fields.Names
    """The names of the surfaces that slide."""
    velocity: _Velocity
    """The velocity of the wall along x and y."""


class Fluid(Load):
    """A steady, incompressible flow in 2D. Its surfaces are walls at rest, unless they are named here."""

    in_: fields.Names
    """The names of the bodies that the fluid fills. They have one material."""
    inlets: fields.Listed[Inlet] = []
    """The openings at which the velocity is given."""
    outlets: fields.Listed[Outlet] = []
    """The openings at which the pressure is given."""
    walls: fields.Listed[Wall] = []
    """The walls that slide."""
    symmetry: fields.Names | None = None
    """The surfaces along which the fluid slips without friction."""
    turbulence: Literal["none", "spalart-allmaras"] = "none"
    """The turbulence model."""
    turbulent_prandtl: float = Field(default=0.9, gt=0.1, le=10)
    """The turbulent Prandtl number: the eddy viscosity over the eddy diffusivity. It has no unit."""
    gravity: fields.Two[Annotated[fields.Number, fields.quantity("m/s^2")]] | None = None
    """The acceleration of gravity along x and y. It turns buoyancy on."""
    reference: fields.Temperature | None = None
    """The temperature at which the properties of the fluid are taken.
    The heat transfer coefficient and the buoyancy refer to it too.
    The default is the temperature of the first inlet.
    """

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
        """The surfaces of its inlets, its outlets and its planes of symmetry."""
        return [*(one.on for one in self.inlets), *(one.on for one in self.outlets), self.symmetry or []]

    @property
    def exchanges_heat(self) -> bool:
        """Whether the flow carries heat to or from the surroundings."""
        return bool(self.inlets or any(outlet.ambient for outlet in self.outlets))


def check_fluids(case: "Case") -> None:
    for index, entry in enumerate(case.fluid):
        place = f"fluid[{index}].in"
        for name in set(entry.in_) - set(case.bodies):
            raise InputError(unknown_name("body", name, case.bodies), place)
        materials = {case.bodies[name].material for name in entry.in_}
        solids = {body.material for name, body in case.bodies.items() if name not in case.fluid_bodies}
        if len(materials) > 1 or materials & solids:
            raise InputError("the bodies of a fluid have one material, which no solid has", place)
        for at, other in enumerate(case.fluid[:index]):
            at_once = any(entry.acts_in(one) and other.acts_in(one) for one in case.stage_names)
            if at_once and set(entry.in_) & set(other.in_):
                raise InputError(f"fluid[{at}] fills it already; part the two with during", place)
    if case.fluid and (case.elasticity or case.induction):
        raise InputError(
            "a flow cannot stand beside elasticity or induction; use its film.csv in a case of their own",
            "fluid",
        )
