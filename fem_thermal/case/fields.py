"""Field types that take what a user writes and hold it in SI."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainValidator

from fem_thermal.correlations.coefficient import Correlated
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.materials.emissivity import EMISSIVITIES
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Kind
from fem_thermal.quantities.specification import make_coefficient
from fem_thermal.quantities.units import TEMPERATURE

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


def quantity(unit: str, **limits: Any) -> PlainValidator:
    return PlainValidator(Measured(Kind(unit, **limits), may_vary=False))


def coefficient(unit: str, variables: frozenset[str] = _ANYTHING, **limits: Any) -> PlainValidator:
    return PlainValidator(Measured(Kind(unit, variables, **limits), may_vary=True))


def _name(value: Any) -> Any:
    """Mesh groups may be given by number."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _names(value: Any) -> list[Any]:
    names = list(value) if isinstance(value, list | tuple) else [value]
    if not names:
        raise InputError("give at least one name")
    return (
        list(dict.fromkeys(map(_name, names))) if all(isinstance(one, str | int) for one in names) else names
    )


def _point(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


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
    if isinstance(value, np.ndarray):
        value = value.tolist()
    along_axis = functools.partial(make_coefficient, kind=_CONDUCTIVITY)
    if not isinstance(value, list | tuple):
        return along_axis(value)
    size = len(value)
    is_row = [isinstance(row, list | tuple) for row in value]
    if size in (2, 3) and not any(is_row):
        return [along_axis(entry) for entry in value]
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


PAIR = BeforeValidator(_pair)

Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[list[str], BeforeValidator(_names)]
Length = Annotated[float, quantity("m")]
Point = Annotated[list[Length], BeforeValidator(_point)]
Instant = Annotated[float, quantity("s", least=0)]
Duration = Annotated[float, quantity("s", positive=True)]
Temperature = Annotated[float, quantity(TEMPERATURE)]
TemperatureDifference = Annotated[float, quantity("K", positive=True)]
Size = Annotated[float, quantity("m", positive=True)]
Stress = Annotated[float, quantity("Pa", positive=True)]
PoissonRatio = Annotated[float, quantity("", least=0, most=0.5)]
Share = Annotated[float, quantity("", least=0, most=1)]

Strength = Annotated[Coefficient, coefficient("Pa", frozenset("T"), positive=True)]
Force = Annotated[Coefficient, coefficient("N", frozenset("t"), least=0)]
Density = Annotated[Coefficient, coefficient("kg/m^3", POSITION | {"T"}, positive=True)]
SpecificHeat = Annotated[Coefficient, coefficient("J/(kg K)", POSITION | {"T"}, positive=True)]
Conductivity = Annotated[
    Coefficient | list[Coefficient] | list[list[Coefficient]], PlainValidator(_conductivity)
]
InitialTemperature = Annotated[Coefficient, coefficient(TEMPERATURE, POSITION, least=0)]
OuterTemperature = Annotated[Coefficient, coefficient(TEMPERATURE, POSITION | {"t"}, least=0)]
HeatTransferCoefficient = Annotated[Coefficient, PlainValidator(_heat_transfer_coefficient)]
Emissivity = Annotated[Coefficient, PlainValidator(_emissivity)]
HeatFlux = Annotated[Coefficient, coefficient("W/m^2")]
PowerDensity = Annotated[Coefficient, coefficient("W/m^3")]
Power = Annotated[Coefficient, coefficient("W", frozenset({"T", "t"}))]
