"""What help() shows of a section: its signature and its arguments, both made from its fields."""

import contextlib
import functools
import inspect
import re
import sys
from inspect import Parameter
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from fem_thermal.case.fields import Measured, with_validators
from fem_thermal.quantities.coefficient import Coefficient

ARGUMENTS = "\n\nArgs:"
_DOCUMENTED_FIELD = re.compile(
    r'^    (\w+): .*\n(?:(?:     |    [)\]]).*\n)*    """((?s:.*?))"""', re.MULTILINE
)
_WRITTEN = {Coefficient: "float | str | Table | Formula | Callable", NoneType: "None", Path: "str | Path"}


class _Unquoted(str):
    __repr__ = str.__str__


def document(section: type[BaseModel]) -> inspect.Signature:
    """Gives each field the docstring under it, lists them in the class's docstring, and returns the signature."""
    own = dict(_DOCUMENTED_FIELD.findall(_class_sources(section.__module__).get(section.__name__, "")))
    section.__doc__ = inspect.cleandoc(section.__doc__ or "") + ARGUMENTS
    parameters = [Parameter("self", Parameter.POSITIONAL_ONLY)]
    for name, field in section.model_fields.items():
        lines = own.get(name, field.description or "").strip().split("\n    ")
        field.description = " ".join(lines)
        written = _Unquoted(_written_type(field.rebuild_annotation(), lines))
        section.__doc__ += f"\n    {name}: " + "\n        ".join(lines)
        default = Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=written))
    return inspect.Signature(parameters, return_annotation=None)


@functools.cache
def _class_sources(module: str) -> dict[str, str]:
    """The text of each class in a module. Parsing it, as use_attribute_docstrings does, slows every start."""
    with contextlib.suppress(KeyError, OSError, TypeError):  # the source may not be there
        return {
            re.split(r"\W", one)[0]: one for one in inspect.getsource(sys.modules[module]).split("\nclass ")
        }
    return {}


def _written_type(hint: Any, notes: list[str]) -> str:
    """The type that a user may give for a field that holds `hint`. The unit is added to `notes`."""
    hint, validators = with_validators(hint)
    origin, arguments = get_origin(hint), get_args(hint)
    notes += [one.note for one in validators if isinstance(one, Measured)]
    if origin is Literal:
        return f"Literal{list(arguments)}"
    if origin not in (Union, UnionType, list, dict):
        return "float | str" if hint is float and validators else _WRITTEN.get(hint, hint.__name__)
    parts = [_written_type(one, notes) for one in arguments]
    if origin in (Union, UnionType):
        return " | ".join(parts)
    whole = f"{origin.__name__}[{', '.join(parts)}]"
    return f"{parts[0]} | {whole}" if origin is list and validators else whole
