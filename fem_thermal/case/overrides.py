"""Changing one value of a case by its dotted key."""

import re
import tomllib
from typing import Any

from fem_thermal.errors import InputError, unknown_name

# Setting one of these replaces those it cannot stand beside.
_REPLACES = {
    ("time", "step"): ("tolerance", "max_step"),
    ("time", "tolerance"): ("step",),
    ("mesh", "file"): ("geometry", "parameters"),
    ("mesh", "geometry"): ("file", "unit"),
}


def parse_assignment(text: str, flag: str = "--set") -> tuple[str, Any]:
    """KEY=VALUE from a command line. The value is TOML, or else plain text, as the shell strips quotes."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(f"expected KEY=VALUE, as in time.end=\"300 s\"; got '{text}'", flag)
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if value.lstrip()[0] in "[{":
            raise InputError(f"cannot read the value {value}: {error}", key.strip()) from None
        return key.strip(), value.strip()


def apply_override(data: dict[str, Any], key: str, value: Any) -> None:
    """List entries go by index, as in boundary[0] or boundary.0, or by their name. None removes a key."""
    path = _parts(key)
    holder: Any = data
    for depth, part in enumerate(path, start=1):
        if not isinstance(holder, dict | list):
            raise InputError(f"'{path[depth - 2]}' is a single value, with no '{part}' in it", key)
        slot = _index(holder, part, key) if isinstance(holder, list) else part
        container: Any = holder
        if depth < len(path):
            holder = container[slot] if isinstance(holder, list) else container.setdefault(slot, {})
        elif value is not None:
            container[slot] = value
        elif isinstance(holder, list) or slot in holder:
            del container[slot]
    for replaced in _REPLACES.get((path[0], path[-1]), ()) if len(path) == 2 and value is not None else ():
        holder.pop(replaced, None)


def look_up(data: dict[str, Any], key: str, required: bool = False) -> tuple[list[Any], Any]:
    """The key's parts, with lists by index, and its value. Unless `required`, the last part may be absent."""
    path: list[Any] = []
    holder: Any = data
    parts = _parts(key)
    for part in parts:
        if not isinstance(holder, dict | list):
            raise InputError(f"'{path[-1]}' is a single value, with no '{part}' in it", key)
        path.append(_index(holder, part, key) if isinstance(holder, list) else part)
        if isinstance(holder, list) or part in holder:
            holder = holder[path[-1]]
        elif not required and (len(path) == len(parts) or path == ["mesh", "parameters"]):
            return path + [int(one) if one.isdigit() else one for one in parts[len(path) :]], None
        else:
            raise InputError(unknown_name("key", part, holder), key)
    return path, holder


def _parts(key: str) -> list[str]:
    parts = [quoted or plain for quoted, plain in re.findall(r'"([^"]+)"|([^.\[\]"]+)', key)]
    if not parts:
        raise InputError(f"'{key}' is not a key")
    return parts


def _index(entries: list[Any], part: str, key: str) -> int:
    slots = {str(index): index for index in range(len(entries))}
    for index, entry in enumerate(entries):
        if isinstance(entry, dict) and isinstance(entry.get("name"), str):
            slots.setdefault(entry["name"], index)
    if part not in slots:
        raise InputError(unknown_name("entry", part, slots), key)
    return slots[part]
