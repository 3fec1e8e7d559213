"""The parametric Gmsh scripts that ship with the package."""

import functools
import importlib
import re
import sys
import typing
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from fem_thermal.errors import InputError, unknown_name
from fem_thermal.mesh.readers import refined_source
from fem_thermal.mesh.readers.gmsh_files import extract_refined
from fem_thermal.mesh.readers.gmsh_session import scratch_model
from fem_thermal.mesh.source import SourceMesh
from fem_thermal.quantities import units

_LEAST_LENGTH = 1e-7
_MODULES = "fem_thermal._geometries"
_PACKAGE = Path(__file__).parents[2]
# In a checkout the scripts stand beside the package, and in a wheel inside it.
_FOLDER = next(
    path
    for path in (_PACKAGE.parent / "geometries", _PACKAGE / "_geometries")
    if (path / "_standalone.py").exists()
)


def geometry_files() -> list[Path]:
    return sorted(_FOLDER.glob("[!_]*.py"))


def geometry_names() -> list[str]:
    return [path.stem.replace("_", "-") for path in geometry_files()]


@functools.cache
def geometry_script(name: str) -> ModuleType:
    if name not in geometry_names():
        raise InputError(unknown_name("geometry", name, geometry_names()), "mesh.geometry")
    if _MODULES not in sys.modules:
        sys.modules[_MODULES] = package = ModuleType(_MODULES)
        package.__path__ = [str(_FOLDER)]
    return importlib.import_module(f"{_MODULES}.{name.replace('-', '_')}")


def build_geometry(
    name: str, values: Mapping[str, Any], save_as: Path | None = None, halvings: int = 0
) -> SourceMesh:
    with scratch_model() as gmsh:
        script = geometry_script(name)
        parameters = _parameters(script.Parameters, values)
        try:
            script.build(parameters)
        except Exception as error:  # a script's ValueError, or Gmsh's bare Exception
            raise InputError(f"cannot build the geometry '{name}': {error}", "mesh.parameters") from None
        raw = extract_refined(gmsh, halvings)
        if save_as:
            try:
                gmsh.write(str(save_as))
            except Exception as error:  # Gmsh raises no narrower type
                raise InputError(f"cannot write {save_as}: {error}") from None
        return refined_source(raw, 1.0, halvings)


def parameter_values(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """All parameters of a geometry in SI, its defaults included."""
    return vars(_parameters(geometry_script(name).Parameters, given))


def _parameters(parameters: type, values: Mapping[str, Any]) -> Any:
    hints = typing.get_type_hints(parameters, include_extras=True)
    converted = {}
    for key, value in values.items():
        if key not in hints:
            raise InputError(unknown_name("parameter", key, hints), "mesh.parameters")
        try:
            converted[key] = _convert(value, hints[key])
        except InputError as error:
            raise InputError(error.reason, f"mesh.parameters.{key}") from None
    return parameters(**converted)


def _convert(value: Any, hint: Any, unit: str = "") -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return _convert(value, *arguments)
    if origin is tuple:
        entries = value if isinstance(value, list | tuple) and value else [value]
        return tuple(_convert(entry, arguments[0], unit) for entry in entries)
    if origin is typing.Literal:
        choices = {str(choice): choice for choice in arguments}
        # On a command line, the name 60E1 arrives as the number 600.
        numbers = {str(float(name)): one for name, one in choices.items() if re.fullmatch(r"\d+E\d+", name)}
        if str(value) not in choices | numbers:
            raise InputError(unknown_name("choice", value, choices))
        return (choices | numbers)[str(value)]
    if hint is float:
        number = float(units.parse(value, unit))
        if unit == "m" and 0 < abs(number) < _LEAST_LENGTH:
            raise InputError(f"{number:g} m is below {_LEAST_LENGTH:g} m, the least that Gmsh can draw")
        return number
    if type(value) is not hint:
        raise InputError(f"expected {'true or false' if hint is bool else 'a whole number'}, got {value!r}")
    return value
