"""A number of a case, reached by its key."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fem_thermal.case.base import coefficients_in, join_place, to_data
from fem_thermal.case.model import Case
from fem_thermal.case.overrides import look_up
from fem_thermal.errors import InputError
from fem_thermal.mesh.readers.geometry import parameter_values
from fem_thermal.quantities import spans, units
from fem_thermal.quantities.coefficient import Coefficient


@dataclass(frozen=True)
class Setting:
    key: str
    unit: str
    """That of the numbers that go in and out; empty for SI."""
    present: Any
    """As the case writes it, or None."""
    is_whole: bool

    @classmethod
    def of(cls, case: Case, key: str, unit: str | None = None) -> "Setting":
        """With no `unit` it takes the case's."""
        path, present = look_up(to_data(case), key)
        is_whole = type(present) is int
        if path[:2] == ["mesh", "parameters"] and len(path) > 2 and case.mesh.geometry:
            known = parameter_values(case.mesh.geometry, case.mesh.parameters)
            default = look_up({"mesh": {"parameters": to_data(known)}}, key, required=True)[1]
            present = default if present is None else present
            is_whole = type(default[0] if isinstance(default, list) else default) is int
        elif path == ["mesh", "refine"]:
            is_whole = True
        if isinstance(present, list) and len(present) == 1:
            present = present[0]
        number = as_number(present)
        return cls(key, (number[1] if number else "") if unit is None else unit, present, is_whole)

    @property
    def heading(self) -> str:
        return f"{self.key} [{self.unit}]" if self.unit else self.key

    @property
    def start(self) -> float | None:
        return self.number(self.present) if as_number(self.present) else None

    def number(self, value: Any) -> float:
        return units.converted(*units.split(value), self.unit)

    def written(self, number: float, digits: int = 17) -> Any:
        return round(number) if self.is_whole else spans.written(float(f"{number:.{digits}g}"), self.unit)

    def text(self, number: float) -> str:
        return f"{number:.6g} {self.unit}".rstrip()

    def limits(self, case: Case) -> tuple[float, float]:
        """Whether the case refuses a number below 0, or above 1."""

        def is_refused(number: float) -> bool:
            try:
                case.with_values({self.key: self.written(number)})
            except InputError:
                return True
            return False

        is_share = not self.unit and is_refused(1 + 1e-9) and not is_refused(1.0)
        is_signed = not is_refused(-1e-9 * abs(self.start or 1.0))
        return -np.inf if is_signed else 0.0, 1.0 if is_share else np.inf

    def warnings(self) -> list[str]:
        own = (as_number(self.present) or (0, ""))[1]
        if self.unit or np.isclose(units.converted(1.0, own, ""), 1.0):
            return []
        return [f"{self.key}: bare numbers are SI, whereas the case gives this one in {own}"]


def as_number(value: Any) -> tuple[float, str] | None:
    try:
        return units.split(value)
    except InputError:
        return None


def coefficient_at(case: Case, key: str) -> Coefficient | None:
    return dict(coefficients_in(case)).get(join_place(*look_up(to_data(case), key)[0]))


def require_distinct(case: Case, keys: list[str]) -> None:
    """One entry has several spellings."""
    paths = [look_up(to_data(case), key)[0] for key in keys]
    for index, path in enumerate(paths):
        for other, key in zip(paths[:index], keys, strict=False):
            if path[: len(other)] == other[: len(path)]:
                raise InputError(f"it is the same as {key}, or a part of it", keys[index])
