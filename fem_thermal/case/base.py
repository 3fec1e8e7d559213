"""What every part of a case shares: strict keys, one readable error, and a way back to plain data."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from fem_thermal.case.help_text import document
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities.coefficient import Coefficient
from fem_thermal.quantities.units import Quantity

_PLAIN_REASONS = {
    "missing": "this key is required",
    "list_type": "expected a list; a repeated section has double brackets, as in [[boundary]]",
    "dict_type": "expected a section of named entries",
    "model_type": "expected a section, or { key = value, ... }",
}


def key_of(name: str) -> str:
    """The case-file key of a field. Python spells `from` and `in` with an underscore."""
    return name.rstrip("_")


class Section(BaseModel):
    """A section of a case file, and the Python object of the same name."""

    model_config = ConfigDict(
        extra="forbid",
        validate_assignment=True,
        alias_generator=key_of,
        validate_by_name=True,
        validate_default=True,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Gives the section a constructor of its own, so that help() shows its keys in place of **data."""
        signature = document(cls)
        if "__init__" not in vars(cls):

            def __init__(self: Any, /, **data: Any) -> None:
                super(cls, self).__init__(**data)

            vars(__init__)["__signature__"] = signature
            cls.__init__ = __init__  # type: ignore[method-assign]

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise _first_fault(error) from None

    def __setattr__(self, name: str, value: Any) -> None:
        fields = type(self).model_fields
        if name not in fields:
            raise InputError(unknown_name("attribute", name, fields))
        before, set_before = dict(self.__dict__), set(self.model_fields_set)
        try:
            super().__setattr__(name, value)
        except ValidationError as error:
            # A check across fields fails only after the new value is in place.
            self.__dict__.update(before)
            self.model_fields_set.intersection_update(set_before)
            raise _first_fault(error) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key not in cls.model_fields and key not in (keys := list(map(key_of, cls.model_fields))):
                raise InputError(unknown_name("key", key, keys))
        return data

    def entries(self) -> Iterator[tuple[str, Any]]:
        """Yields each case-file key with its value, except for values that are None or empty."""
        for name in type(self).model_fields:
            value = getattr(self, name)
            if value is not None and not (isinstance(value, list | dict | str) and not value):
                yield key_of(name), value

    def given(self, *names: str) -> list[str]:
        """Finds the fields that are set.

        Args:
            *names: The names of the fields to look at.

        Returns:
            The names whose value is not None, in the same order.
        """
        return [name for name in names if getattr(self, name) is not None]

    def require_one_of(self, *names: str) -> Self:
        """Checks that exactly one of some fields is set.

        Args:
            *names: The names of the fields that exclude each other.

        Returns:
            This section.

        Raises:
            InputError: None of them is set, or several are.
        """
        if len(self.given(*names)) != 1:
            raise InputError(f"give exactly one of {', '.join(names[:-1])} and {names[-1]}")
        return self


def one_of(*names: str) -> Any:
    """A validator for a section that takes exactly one of these keys."""
    return model_validator(mode="after")(lambda section: section.require_one_of(*names))


def to_data(value: Any) -> Any:
    """Plain dicts, lists and scalars from which the same parts are built again."""
    if isinstance(value, Section):
        return {key: to_data(entry) for key, entry in value.entries()}
    if isinstance(value, Coefficient | Quantity):
        return to_data(value.written)
    if isinstance(value, Mapping):
        return {key: to_data(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [to_data(entry) for entry in value]
    if isinstance(value, np.generic):
        return value.item()
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return f"{value.magnitude} {value.units}"
    return str(value) if isinstance(value, Path) else value


def coefficients_in(value: Any, place: str = "") -> Iterator[tuple[str, Coefficient]]:
    """Every coefficient under `value`, with its key."""
    if isinstance(value, Coefficient):
        yield place, value
    elif isinstance(value, Section | Mapping):
        for key, entry in value.entries() if isinstance(value, Section) else value.items():
            yield from coefficients_in(entry, join_place(place, key))
    elif isinstance(value, list):
        for index, entry in enumerate(value):
            yield from coefficients_in(entry, join_place(place, index))


def join_place(*parts: str | int) -> str:
    text = ""
    for part in parts:
        text += f"[{part}]" if isinstance(part, int) else f".{part}" if text and part else part
    return text


def _first_fault(error: ValidationError) -> InputError:
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.reason, join_place(*fault["loc"], cause.place))
    reason = _PLAIN_REASONS.get(fault["type"]) or f"{fault['msg']}, got {fault['input']!r}"
    return InputError(reason.replace("Input should be", "expected"), join_place(*fault["loc"]))
