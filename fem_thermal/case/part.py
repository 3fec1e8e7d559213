"""The part: its mesh, its materials and its bodies."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, to_data
from fem_thermal.case.changes import Austenite, Latent, Reaction
from fem_thermal.case.heat_checks import require_heat_counted_once, require_rising_enthalpy
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.materials.library import LIBRARY, Datum
from fem_thermal.quantities import units
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Interpolated, Kind, Slope
from fem_thermal.quantities.specification import make_coefficient


def _span(value: Any) -> Any:
    if isinstance(value, str) and value in ("min", "max"):
        return value
    if isinstance(value, list | tuple) and len(value) == 2:
        return [units.parse(end, "m") for end in value]
    return units.parse(value, "m")


def _condition(value: Any) -> Coefficient:
    return make_coefficient({"formula": value} if isinstance(value, str) else value, Kind("", POSITION))


_Span = Annotated[fields.Parsed[str | float | list[float]], PlainValidator(_span)]


class Selection(Section):
    """A surface that is chosen by position: the outer facets whose vertices all meet every condition given."""

    x: _Span | None = None
    """The x coordinate of the surface: "min", "max", a value or a range of two values. A bare number is in m."""
    y: _Span | None = None
    """The y coordinate of the surface: "min", "max", a value or a range of two values. A bare number is in m."""
    z: _Span | None = None
    """The z coordinate of the surface: "min", "max", a value or a range of two values. A bare number is in m."""
    where: Annotated[fields.Varying, PlainValidator(_condition)] | None = None
    """A formula that is true on the surface, such as "hypot(x, y) < 0.01".
    It reads x, y and z, and a bare number is in m.
    """


class Mesh(Section):
    """A mesh or CAD `file` that is drawn in `unit`, or a built-in `geometry` with its `parameters`."""

    file: fields.AbsolutePath | None = None
    """A .msh, .geo, STEP, .inp, .med, .vtu or .xdmf file. In a case file, the path is relative to that file."""
    geometry: str | None = None
    """The name of a built-in geometry, in place of `file`."""
    unit: str | None = None
    """The unit of the coordinates in the file, such as "mm". A STEP file states its own unit."""
    axisymmetric: StrictBool = False
    """If true, a 2D mesh is the section of a body of revolution: x is the radius and y is the axis."""
    degree: Literal[1, 2] = 1
    """The polynomial degree of the finite elements."""
    refine: Annotated[StrictInt, Field(ge=0, le=12)] | None = None
    """How many times every edge is halved.
    New nodes follow the true curves of a geometry, a .geo file or a STEP file.
    """
    surroundings: fields.Names | None = None
    """Volume groups that carry no heat and need no body, such as the air around a coil."""
    size: fields.Size | None = None
    """The size of the largest cell, for a STEP or .geo file."""
    tags: str | None = None
    """The cell array that numbers the groups of a VTU or XDMF file.
    It is needed if the file has several such arrays.
    """
    surfaces: dict[str, Selection] = {}
    """Further surfaces that are chosen by position, each under its name."""
    parameters: dict[str, Any] = {}
    """The parameters of the built-in geometry, each under its name."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one_of("file", "geometry")
        if self.file and self.parameters:
            raise InputError("parameters belong to a geometry, not to a mesh file", "parameters")
        suffix = self.file.suffix.lower() if self.file else ""
        if not (self.unit or self.carries_unit):
            raise InputError(f'a {suffix} file does not say its unit: add unit = "mm" or "m"', "unit")
        if self.size and suffix not in (".geo", ".step", ".stp"):
            raise InputError("it belongs to a .geo or STEP file, which is meshed when it is read", "size")
        if self.tags and suffix not in (".vtu", ".xdmf", ".xmf"):
            raise InputError("it names a cell array of a VTU or XDMF file", "tags")
        if self.unit and not units.fits(self.unit, "m"):
            raise InputError(f"'{self.unit}' is not a unit of length, such as mm or m", "unit")
        return self

    @property
    def carries_unit(self) -> bool:
        """Whether the geometry or the file states its own unit of length."""
        return self.file is None or self.file.suffix.lower() in (".step", ".stp")


class Material(Section):
    """The properties of a material. An entry of the material library can supply those that are not given."""

    from_: str | None = None
    """The name of an entry in the material library. It supplies the keys that are not given."""
    conductivity: fields.Conductivity = None
    """The thermal conductivity: one value, one value for each axis, or a symmetric matrix.
    It is required unless the material library supplies it. A bare number is in W/(m K).
    It may depend on T, t, x, y, z.
    """
    density: fields.Density | None = None
    """The mass density. A transient run needs it."""
    specific_heat: fields.SpecificHeat | None = None
    """The specific heat capacity. A transient run needs it, or else `enthalpy`."""
    enthalpy: Annotated[fields.Varying, fields.coefficient("J/kg", "T")] | None = None
    """A table of the specific enthalpy against temperature, in place of `specific_heat`."""
    latent: list[Latent] = []
    """The latent heats, each over a band of temperature."""
    reactions: list[Reaction] = []
    """The reactions and phase changes that absorb or release heat."""
    austenite: Austenite | None = None
    """With this section, the material is a steel that starts as austenite and transforms as it cools."""
    resistivity: Annotated[fields.Varying, fields.coefficient("ohm m", "T", positive=True)] | None = None
    """The electrical resistivity. Without it, the material carries no induced current."""
    permeability: Annotated[fields.Varying, fields.coefficient("", "TH", least=0.99)] | None = None
    """The relative magnetic permeability. Its variable H is the RMS field strength in A/m."""
    curie: fields.Temperature | None = None
    """The Curie temperature. Above it the relative permeability is 1."""
    curie_width: Annotated[fields.Number, fields.quantity("K", least=0)] | None = None
    """The range of temperature over which the permeability falls to 1. Without it, the permeability jumps."""
    expansion: Annotated[fields.Varying, fields.coefficient("1/K", "T", positive=True)] | None = None
    """The coefficient of linear thermal expansion, for elasticity."""
    viscosity: Annotated[fields.Varying, fields.coefficient("Pa s", "T", positive=True)] | None = None
    """The dynamic viscosity of a fluid."""
    volume_expansion: Annotated[fields.Varying, fields.coefficient("1/K", "T")] | None = None
    """The coefficient of volume expansion of a fluid, for buoyancy."""
    yield_stress: fields.Strength | None = None
    """The yield stress, for contact models and for the warning that the part yields."""
    hardness: fields.Stress | None = None
    """The microhardness, for contact models."""
    youngs_modulus: fields.Strength | None = None
    """Young's modulus, for contact models and elasticity."""
    poisson_ratio: fields.PoissonRatio | None = None
    """Poisson's ratio, for contact models and elasticity."""

    @model_validator(mode="before")
    @classmethod
    def _from_library(cls, data: Any) -> Any:
        name = data.get("from", data.get("from_")) if isinstance(data, Mapping) else None
        if not isinstance(name, str):
            return data
        if name not in LIBRARY:
            raise InputError(unknown_name("library material", name, LIBRARY), "from")
        inherited = {key: datum.value for key, datum in LIBRARY[name].properties.items()}
        return {**inherited, **({"specific_heat": None} if data.get("enthalpy") else {}), **data}

    @model_validator(mode="after")
    def _separable_capacity(self) -> Self:
        given = self.given("density", "specific_heat")
        of_position = [name for name in given if getattr(self, name).variables & POSITION]
        for name in of_position:
            if "T" in getattr(self, name).variables:
                raise InputError("may depend on T or on position, but not on both", name)
        if self.latent and "specific_heat" in of_position:
            raise InputError("cannot depend on position in a material with latent heat", "specific_heat")
        if (self.reactions or self.austenite) and of_position:
            raise InputError("density and specific_heat cannot depend on position in a material that reacts")
        names = [reaction.name for reaction in self.reactions]
        if len(set(names)) < len(names):
            raise InputError("give each reaction a name of its own", "reactions")
        self._check_enthalpy_table()
        require_rising_enthalpy(self)
        require_heat_counted_once(self)
        return self

    def _check_enthalpy_table(self) -> None:
        if self.enthalpy is None:
            return
        if self.specific_heat or not isinstance(self.enthalpy, Interpolated):
            raise InputError(
                "it is a table or file against T, and stands in place of specific_heat", "enthalpy"
            )
        if (falls := self.enthalpy.arguments[:-1][np.diff(self.enthalpy.values) <= 0]).size:
            raise InputError(
                f"it does not rise after {units.celsius_text(falls[0])}, so the temperature has no unique solution. "
                "Give the heat that is released there as a reaction with a time_constant",
                "enthalpy",
            )

    @property
    def heat_capacity(self) -> Coefficient | None:
        """The specific heat in J/(kg K), as given or as the slope of the enthalpy table."""
        if isinstance(self.enthalpy, Interpolated):
            return Slope(self.enthalpy, Kind("J/(kg K)", positive=True))
        return self.specific_heat

    def bank_data(self) -> dict[str, Datum]:
        """Finds the properties that still have the values of the material library.

        Returns:
            The library's record of each such property, with its source, under its key.
        """
        if self.from_ is None:
            return {}
        original = Material(from_=self.from_)
        return {
            key: datum
            for key, datum in LIBRARY[self.from_].properties.items()
            if to_data(getattr(self, key)) == to_data(getattr(original, key))
        }


class Body(Section):
    """A volume of the mesh, with its material and its initial temperature."""

    material: fields.Name
    """The name of one of the materials of the case."""
    initial: fields.InitialTemperature | None = None
    """The initial temperature. A transient run needs it, unless the case has `start_from`."""


class Probe(Section):
    """A point in a named body. A point on a joint needs this form, because it has two temperatures."""

    at: fields.Point
    """The coordinates of the point."""
    body: fields.Name | None = None
    """The body whose temperature is read, if the point lies on a joint or on the wall of a fluid."""
