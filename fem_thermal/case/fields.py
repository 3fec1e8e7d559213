"""Field types that take what a user writes and hold it in SI."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args, get_origin

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from fem_thermal.correlations.coefficient import Correlated
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.materials.emissivity import EMISSIVITIES
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Kind
from fem_thermal.quantities.specification import make_coefficient
from fem_thermal.quantities.units import TEMPERATURE, fits, split

_T = TypeVar("_T")
if TYPE_CHECKING:
    # A field reads back as its type, but also takes other forms such as "20 degC". Any lets an editor accept them.
    type Parsed[T] = T | Any
else:
    Parsed = Annotated[_T, "parsed"]

_ANYTHING = POSITION | {"T", "t"}
_CONDUCTIVITY = Kind("W/(m K)", _ANYTHING, positive=True)
_CROSS_CONDUCTIVITY = Kind("W/(m K)", _ANYTHING)
_HEAT_TRANSFER_COEFFICIENT = Kind("W/(m^2 K)", _ANYTHING | {"T_ambient"}, least=0)


@dataclass(frozen=True)
class Measured:
    """Validates a quantity, or a coefficient, and lets the schema see its kind."""

    kind: Kind
    may_vary: bool

    def __call__(self, value: Any) -> Any:
        return make_coefficient(value, self.kind) if self.may_vary else self.kind.parse(value)

    @property
    def note(self) -> str:
        """What help() says of its unit and its variables."""
        unit = f"A bare number is in {self.kind.unit}." if self.kind.unit else "It has no unit."
        if self.kind.unit == TEMPERATURE:
            unit = 'A temperature needs its unit, as in "20 degC". It is read back in K.'
        return unit + f" It may depend on {', '.join(sorted(self.kind.variables))}." * self.may_vary


def with_validators(hint: Any) -> tuple[Any, list[Any]]:
    """The plain type of a field, and the functions that convert what a user writes to it."""
    hint, *metadata = get_args(hint) if get_origin(hint) is Annotated else [hint]
    return hint, [one.func for one in metadata if isinstance(one, PlainValidator | BeforeValidator)]


def quantity(unit: str, **limits: Any) -> PlainValidator:
    return PlainValidator(Measured(Kind(unit, **limits), may_vary=False))


def coefficient(unit: str, variables: Iterable[str] = _ANYTHING, **limits: Any) -> PlainValidator:
    return PlainValidator(Measured(Kind(unit, frozenset(variables), **limits), may_vary=True))


def either_unit(first: str, second: str, question: str, **limits: Any) -> PlainValidator:
    """For a quantity whose unit says what it is, such as a total or a value per area."""

    def validate(value: Any) -> float:
        if not (unit := split(value)[1]):
            raise InputError(f"say whether it is {question}")
        return Kind(first if fits(unit, first) else second, **limits).parse(value)

    return PlainValidator(validate)


def listed(value: Any) -> list[Any]:
    """One entry may stand for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _name(value: Any) -> Any:
    """Mesh groups may be given by number."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _names(value: Any) -> list[Any]:
    if not (names := listed(value)):
        raise InputError("give at least one name")
    are_plain = all(isinstance(one, str | int) for one in names)
    return list(dict.fromkeys(map(_name, names))) if are_plain else names


def _point(value: Any) -> list[Any]:
    return list(value) if isinstance(value, np.ndarray) else listed(value)


def _heat_transfer_coefficient(value: Any) -> Coefficient:
    written = value.written if isinstance(value, Coefficient) else value
    if isinstance(written, Mapping) and "correlation" in written:
        return Correlated(written, _HEAT_TRANSFER_COEFFICIENT)
    return make_coefficient(value, _HEAT_TRANSFER_COEFFICIENT)


def _emissivity(value: Any) -> Coefficient:
    written = value.written if isinstance(value, Coefficient) else value
    kind = Kind("", _ANYTHING, least=0, most=1)
    if not (isinstance(written, str) and written[:1].isalpha()):
        return make_coefficient(value, kind)
    if written not in EMISSIVITIES:
        raise InputError(unknown_name("surface finish", written, EMISSIVITIES))
    emissivity = make_coefficient(EMISSIVITIES[written].value, kind)
    emissivity.written = written
    return emissivity


def _conductivity(value: Any) -> Any:
    """One coefficient, one per axis, or a symmetric matrix of them."""
    if value is None:
        raise InputError("this key is required")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return make_coefficient(value, _CONDUCTIVITY)
    size = len(value)
    is_row = [isinstance(row, list | tuple) for row in value]
    if size in (2, 3) and not any(is_row):
        return [make_coefficient(entry, _CONDUCTIVITY) for entry in value]
    if size not in (2, 3) or not all(is_row) or any(len(row) != size for row in value):
        raise InputError("expected one value, a list of one per axis, a square matrix, or { table = ... }")
    matrix = [
        [make_coefficient(value[i][j], _CONDUCTIVITY if i == j else _CROSS_CONDUCTIVITY) for j in range(size)]
        for i in range(size)
    ]
    if any(matrix[i][j] != matrix[j][i] for i in range(size) for j in range(i)):
        raise InputError("a conductivity matrix must be symmetric")
    return matrix


def _pair(value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple) else [value, value]
    if len(values) != 2:
        raise InputError("give one value for both sides, or a list of two")
    return values


Number = Parsed[float]
Varying = Parsed[Coefficient]
Listed = Annotated[Parsed[list[_T]], BeforeValidator(listed)]
Pair = Annotated[Parsed[list[_T]], BeforeValidator(_pair)]
Two = Annotated[list[_T], Field(min_length=2, max_length=2)]

Name = Annotated[Parsed[str], BeforeValidator(_name)]
Names = Annotated[Parsed[list[str]], BeforeValidator(_names)]
AbsolutePath = Annotated[Parsed[Path], AfterValidator(Path.absolute)]
Length = Annotated[Number, quantity("m")]
Point = Annotated[Parsed[list[Length]], BeforeValidator(_point)]
Instant = Annotated[Number, quantity("s", least=0)]
Duration = Annotated[Number, quantity("s", positive=True)]
Temperature = Annotated[Number, quantity(TEMPERATURE)]
TemperatureDifference = Annotated[Number, quantity("K", positive=True)]
Size = Annotated[Number, quantity("m", positive=True)]
Stress = Annotated[Number, quantity("Pa", positive=True)]
PoissonRatio = Annotated[Number, quantity("", least=0, most=0.5)]
Share = Annotated[Number, quantity("", least=0, most=1)]

Strength = Annotated[Varying, coefficient("Pa", "T", positive=True)]
Force = Annotated[Varying, coefficient("N", "t", least=0)]
Density = Annotated[Varying, coefficient("kg/m^3", POSITION | {"T"}, positive=True)]
SpecificHeat = Annotated[Varying, coefficient("J/(kg K)", POSITION | {"T"}, positive=True)]
_PerAxis = list[Coefficient] | list[list[Coefficient]]
Conductivity = Annotated[Parsed[Coefficient | _PerAxis], PlainValidator(_conductivity)]
InitialTemperature = Annotated[Varying, coefficient(TEMPERATURE, POSITION, least=0)]
OuterTemperature = Annotated[Varying, coefficient(TEMPERATURE, POSITION | {"t"}, least=0)]
HeatTransferCoefficient = Annotated[Varying, PlainValidator(_heat_transfer_coefficient)]
Emissivity = Annotated[Varying, PlainValidator(_emissivity)]
HeatFlux = Annotated[Varying, coefficient("W/m^2")]
PowerDensity = Annotated[Varying, coefficient("W/m^3")]
Power = Annotated[Varying, coefficient("W", "Tt")]
