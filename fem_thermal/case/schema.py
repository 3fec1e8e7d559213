"""The JSON schema of the case file, from the models. Pydantic's own cannot see into quantities and coefficients."""

import tomllib
import types
import typing
from pathlib import Path
from typing import Any

from pydantic import BeforeValidator, PlainValidator
from pydantic.fields import FieldInfo

from fem_thermal.case.base import Section, to_data
from fem_thermal.case.fields import Measured
from fem_thermal.case.model import Case
from fem_thermal.quantities.coefficient import Coefficient

_PLAIN = {str: "string", Path: "string", bool: "boolean", int: "integer", float: "number"}
_QUANTITY = {"type": ["number", "string"]}
_PYTHON_ONLY = ("terms", "physics")


def json_schema() -> dict[str, Any]:
    """It knows every key, but leaves units, and what keys need of each other, to `check`."""
    maker = _Maker()
    maker.of(Case)
    whole = maker.definitions.pop("Case")
    return {"$schema": "http://json-schema.org/draft-07/schema#", **whole, "definitions": maker.definitions}


class _Maker:
    def __init__(self) -> None:
        self.definitions: dict[str, Any] = {}
        self._meanings = tomllib.loads(Path(__file__).with_name("meanings.toml").read_text(encoding="utf-8"))

    def of(self, hint: Any, metadata: tuple[Any, ...] = ()) -> dict[str, Any]:
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if origin is typing.Annotated:
            return self.of(arguments[0], (*metadata, *arguments[1:]))
        validators = [one.func for one in metadata if isinstance(one, PlainValidator | BeforeValidator)]
        if measured := next((one for one in validators if isinstance(one, Measured)), None):
            return _measured(measured)
        if origin in (typing.Union, types.UnionType):
            choices = [self.of(one) for one in arguments if one is not type(None)]
            found = choices[0] if len(choices) == 1 else {"anyOf": choices}
        elif origin is typing.Literal:
            found = {"enum": list(arguments)}
        elif origin is list:
            found = {"type": "array", "items": self.of(arguments[0])}
        elif origin is dict:
            found = {"type": "object", "additionalProperties": self.of(arguments[1])}
        elif isinstance(hint, type) and issubclass(hint, Section):
            found = self._section(hint)
        elif hint is Coefficient:
            found = {"anyOf": [_QUANTITY, {"type": "object"}]}
        else:
            found = {"type": _PLAIN[hint]} if hint in _PLAIN else {}
        return _with_short_forms(found) if validators else found

    def _section(self, section: type[Section]) -> dict[str, Any]:
        name = section.__name__
        if name not in self.definitions:
            self.definitions[name] = {}
            fields = {
                one.alias or key: one for key, one in section.model_fields.items() if key not in _PYTHON_ONLY
            }
            # A material may take any of its keys from the bank.
            required = [key for key, field in fields.items() if field.is_required() and name != "Material"]
            self.definitions[name] |= {
                "title": name,
                "description": " ".join((section.__doc__ or "").split()),
                "type": "object",
                "properties": {key: self._key(section, key, field) for key, field in fields.items()},
                "required": required,
                "additionalProperties": False,
            }
        return {"$ref": f"#/definitions/{name}"}

    def _key(self, section: type[Section], key: str, field: FieldInfo) -> dict[str, Any]:
        meanings = [self._meanings.get(one.__name__, {}) for one in section.__mro__]
        found, default = self.of(field.annotation, tuple(field.metadata)), field.default
        described = {"description": next(own[key] for own in meanings if key in own)}
        described |= (
            {}
            if field.is_required() or field.default_factory or default in (None, "")
            else {"default": to_data(default)}
        )
        return ({"allOf": [found]} if "$ref" in found else found) | described


def _measured(measured: Measured) -> dict[str, Any]:
    kind, forms = measured.kind, {"type": [*_QUANTITY["type"], *["object"] * measured.may_vary]}
    return forms | {"x-unit": kind.unit} | ({"x-of": sorted(kind.variables)} if measured.may_vary else {})


def _with_short_forms(found: dict[str, Any]) -> dict[str, Any]:
    """A key with a validator of its own also takes text with a unit, and one entry in place of a list."""
    single = [found["items"]] if found.get("type") == "array" else []
    lists = [{"type": "array"}] * ("$ref" not in str(found) or "anyOf" in found)
    return {"anyOf": [found, *single, _QUANTITY, *lists]} if found else found
