"""The JSON schema of the case file, from the models. Pydantic's own cannot see into quantities and coefficients."""

from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from fem_thermal.case.base import Section, key_of, to_data
from fem_thermal.case.fields import Measured, with_validators
from fem_thermal.case.help_text import ARGUMENTS
from fem_thermal.case.model import Case
from fem_thermal.quantities.coefficient import Coefficient

_PLAIN = {str: "string", Path: "string", bool: "boolean", int: "integer", float: "number"}
_QUANTITY = {"type": ["number", "string"]}
_PYTHON_ONLY = ("terms", "physics")


def json_schema() -> dict[str, Any]:
    """It knows every key, but leaves units, and what keys need of each other, to `check`."""
    definitions: dict[str, Any] = {}
    _define(Case, definitions)
    whole = definitions.pop("Case")
    return {"$schema": "http://json-schema.org/draft-07/schema#", **whole, "definitions": definitions}


def _define(section: type[Section], definitions: dict[str, Any]) -> None:
    fields = {key_of(name): one for name, one in section.model_fields.items() if name not in _PYTHON_ONLY}
    # It is entered first, so that it comes before the sections inside it.
    definition = definitions.setdefault(section.__name__, {})
    definition |= {
        "title": section.__name__,
        "description": " ".join(str(section.__doc__).partition(ARGUMENTS)[0].split()),
        "type": "object",
        "properties": {key: _key(field, definitions) for key, field in fields.items()},
        "required": [key for key, field in fields.items() if field.is_required()],
        "additionalProperties": False,
    }


def _key(field: FieldInfo, definitions: dict[str, Any]) -> dict[str, Any]:
    found, described = _of(field.rebuild_annotation(), definitions), {"description": field.description}
    if not (field.is_required() or field.default_factory or field.default in (None, "", [], {})):
        described["default"] = to_data(field.default)
    return ({"allOf": [found]} if "$ref" in found else found) | described


def _of(hint: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    hint, validators = with_validators(hint)
    origin, arguments = get_origin(hint), get_args(hint)
    if measured := next((one for one in validators if isinstance(one, Measured)), None):
        return _measured(measured)
    if origin in (Union, UnionType):
        choices = [_of(one, definitions) for one in arguments if one is not NoneType]
        found = choices[0] if len(choices) == 1 else {"anyOf": choices}
    elif origin is Literal:
        found = {"enum": list(arguments)}
    elif origin is list:
        found = {"type": "array", "items": _of(arguments[0], definitions)}
    elif origin is dict:
        found = {"type": "object", "additionalProperties": _of(arguments[1], definitions)}
    elif isinstance(hint, type) and issubclass(hint, Section):
        _define(hint, definitions)
        found = {"$ref": f"#/definitions/{hint.__name__}"}
    elif hint is Coefficient:
        found = {"anyOf": [_QUANTITY, {"type": "object"}]}
    else:
        found = {"type": _PLAIN[hint]} if hint in _PLAIN else {}
    return _with_short_forms(found) if validators else found


def _measured(measured: Measured) -> dict[str, Any]:
    kind, forms = measured.kind, {"type": [*_QUANTITY["type"], *["object"] * measured.may_vary]}
    return forms | {"x-unit": kind.unit} | ({"x-of": sorted(kind.variables)} if measured.may_vary else {})


def _with_short_forms(found: dict[str, Any]) -> dict[str, Any]:
    """A key with a validator of its own also takes text with a unit, and one entry in place of a list."""
    single = [found["items"]] if found.get("type") == "array" else []
    lists = [{"type": "array"}] * ("$ref" not in str(found) or "anyOf" in found)
    return {"anyOf": [found, *single, _QUANTITY, *lists]} if found else found
