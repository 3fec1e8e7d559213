"""What is heated: the mesh, its materials and its bodies."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, StrictBool, StrictInt, model_validator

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


_Span = Annotated[str | float | list[float], PlainValidator(_span)]


class Selection(Section):
    """The outer facets whose vertices all lie at "min", "max", a value or a range on each given axis, and `where`."""

    x: _Span | None = None
    y: _Span | None = None
    z: _Span | None = None
    where: Annotated[Coefficient, PlainValidator(_condition)] | None = None


class Mesh(Section):
    """A mesh or CAD `file` drawn in `unit`, or a built-in `geometry` with its `parameters`."""

    file: Annotated[Path, AfterValidator(Path.absolute)] | None = None
    geometry: str | None = None
    unit: str | None = None
    axisymmetric: StrictBool = False
    degree: Literal[1, 2] = 1
    refine: Annotated[StrictInt, Field(ge=0, le=12)] | None = None
    surroundings: fields.Names | None = None
    size: fields.Size | None = None
    tags: str | None = None
    surfaces: dict[str, Selection] = Field(default_factory=dict)
    parameters: dict[str, Any] = Field(default_factory=dict)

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
        return self.file is None or self.file.suffix.lower() in (".step", ".stp")


class Material(Section):
    """Thermal properties. `from_` names a bank entry that supplies those not given."""

    from_: str | None = Field(None, alias="from")
    conductivity: fields.Conductivity
    density: fields.Density | None = None
    specific_heat: fields.SpecificHeat | None = None
    enthalpy: Annotated[Coefficient, fields.coefficient("J/kg", frozenset("T"))] | None = None
    latent: list[Latent] = Field(default_factory=list)
    reactions: list[Reaction] = Field(default_factory=list)
    austenite: Austenite | None = None
    resistivity: Annotated[Coefficient, fields.coefficient("ohm m", frozenset("T"), positive=True)] | None = (
        None
    )
    permeability: Annotated[Coefficient, fields.coefficient("", frozenset("TH"), least=0.99)] | None = None
    curie: fields.Temperature | None = None
    curie_width: Annotated[float, fields.quantity("K", least=0)] | None = None
    expansion: Annotated[Coefficient, fields.coefficient("1/K", frozenset("T"), positive=True)] | None = None
    viscosity: Annotated[Coefficient, fields.coefficient("Pa s", frozenset("T"), positive=True)] | None = None
    volume_expansion: Annotated[Coefficient, fields.coefficient("1/K", frozenset("T"))] | None = None
    yield_stress: fields.Strength | None = None
    hardness: fields.Stress | None = None
    youngs_modulus: fields.Strength | None = None
    poisson_ratio: fields.PoissonRatio | None = None

    def __init__(self, /, **data: Any) -> None:
        name = data.get("from", data.get("from_"))
        if isinstance(name, str) and name in LIBRARY:
            inherited = {key: datum.value for key, datum in LIBRARY[name].properties.items()}
            data = inherited | ({"specific_heat": None} if data.get("enthalpy") else {}) | data
        super().__init__(**data)

    @model_validator(mode="before")
    @classmethod
    def _in_library(cls, data: Any) -> Any:
        name = data.get("from", data.get("from_")) if isinstance(data, Mapping) else None
        if isinstance(name, str) and name not in LIBRARY:
            raise InputError(unknown_name("bank material", name, LIBRARY), "from")
        return data

    @model_validator(mode="after")
    def _separable_capacity(self) -> Self:
        for name in self.given("density", "specific_heat"):
            variables = getattr(self, name).variables
            if "T" in variables and variables & POSITION:
                raise InputError("may depend on T or on position, but not on both", name)
        if self.latent and self.specific_heat and self.specific_heat.variables & POSITION:
            raise InputError("cannot depend on position in a material with latent heat", "specific_heat")
        if (self.reactions or self.austenite) and any(
            getattr(self, name).variables & POSITION for name in self.given("density", "specific_heat")
        ):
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
        """The specific heat, as given or from the enthalpy table."""
        table = self.enthalpy
        return (
            Slope(table, Kind("J/(kg K)", positive=True))
            if isinstance(table, Interpolated)
            else self.specific_heat
        )

    def bank_data(self) -> dict[str, Datum]:
        """The properties that are still the bank's."""
        if self.from_ is None:
            return {}
        original = Material(from_=self.from_)
        return {
            key: datum
            for key, datum in LIBRARY[self.from_].properties.items()
            if to_data(getattr(self, key)) == to_data(getattr(original, key))
        }


class Body(Section):
    material: fields.Name
    initial: fields.InitialTemperature | None = None


class Probe(Section):
    """A point in a named body, for one that lies on a joint and so has two temperatures."""

    at: fields.Point
    body: fields.Name | None = None
