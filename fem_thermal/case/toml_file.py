"""Reading and writing case files."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from fem_thermal.case.base import to_data
from fem_thermal.case.builtin import builtin_cases
from fem_thermal.case.fields import listed
from fem_thermal.case.model import Case
from fem_thermal.case.overrides import apply_override, names_in
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.files import origins
from fem_thermal.quantities.text_file import read_text


def load(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Case:
    """Reads a case from a TOML file, or takes a built-in case.

    Args:
        source: The path of a case file, or the name of a built-in case such as "rail".
        overrides: Values to replace, under their dotted keys, as in {"time.end": "300 s"}. Bare numbers are SI, and
            a temperature needs its unit. None removes a key.

    Returns:
        The checked case. Its values read back in SI, with temperatures in K.

    Raises:
        InputError: The file cannot be read, or the case is not valid.
    """
    path = _find(source)
    data = _read(path)
    _anchor_files(data, path.absolute().parent)
    for key, value in (overrides or {}).items():
        apply_override(data, key, to_data(value))
        # A file named in an override is beside the case if it is there, or else in the working folder.
        _anchor_files(data, path.absolute().parent, only_existing=True)
    case = Case(**data)
    origins.note_case(case, [path])
    return case


def names_of(source: str | Path) -> set[str]:
    """The names that a dotted key of this case may hold."""
    return set(names_in(_read(_find(source))))


def to_toml(case: Case) -> str:
    """Gives the text of a case file that loads as the same case from any folder.

    Tables from files are written inline. A Python function is saved by its name only, and `load` refuses that file.

    Args:
        case: The case to write.

    Returns:
        The TOML text. Each value keeps the unit that it was given in.
    """
    return tomli_w.dumps(named_functions(to_data(case)))


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}", str(path)) from None


def _find(source: str | Path) -> Path:
    path, builtins = Path(source), builtin_cases()
    if path.is_file():
        return path
    if str(source) in builtins:
        return builtins[str(source)]
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the case file in it")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no case file {path}")
    raise InputError(unknown_name("file or built-in case", source, builtins))


def _anchor_files(data: Any, folder: Path, only_existing: bool = False) -> None:
    for key in ("file", "start_from"):
        if isinstance(data, dict) and key in data:
            data[key] = _anchored(data[key], folder, only_existing)
    if isinstance(data, dict) and isinstance(fit := data.get("fit"), dict) and "readings" in fit:
        fit["readings"] = [_anchored(entry, folder, only_existing) for entry in listed(fit["readings"])]
    if isinstance(data, dict | list):
        for entry in data.values() if isinstance(data, dict) else data:
            _anchor_files(entry, folder, only_existing)


def _anchored(name: Any, folder: Path, only_existing: bool) -> Any:
    is_beside = isinstance(name, str) and (not only_existing or (folder / name).exists())
    return str(folder / name) if is_beside else name


def named_functions(data: Any) -> Any:
    """Python functions have no TOML form; leave a marker that `load` refuses with the reason."""
    if isinstance(data, dict) and callable(data.get("formula")):
        data = data["formula"]
    if callable(data):
        return {"python": getattr(data, "__qualname__", type(data).__name__)}
    if isinstance(data, dict):
        return {key: named_functions(entry) for key, entry in data.items()}
    return [named_functions(entry) for entry in data] if isinstance(data, list) else data
