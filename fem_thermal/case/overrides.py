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


def parse_assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE from a command line. The value is TOML, or else plain text, as the shell strips quotes."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or not value.strip():
        raise InputError(f"expected KEY=VALUE, as in time.end=\"300 s\"; got '{text}'", "--set")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if value.lstrip()[0] in "[{":
            raise InputError(f"cannot read the value {value}: {error}", key.strip()) from None
        return key.strip(), value.strip()


def apply_override(data: dict[str, Any], key: str, value: Any) -> None:
    """List entries go by index, as in boundary[0] or boundary.0, or by their name. None removes a key."""
    path = [quoted or plain for quoted, plain in re.findall(r'"([^"]+)"|([^.\[\]"]+)', key)]
    if not path:
        raise InputError(f"'{key}' is not a key")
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


def _index(entries: list[Any], part: str, key: str) -> int:
    slots = {str(index): index for index in range(len(entries))}
    for index, entry in enumerate(entries):
        if isinstance(entry, dict) and isinstance(entry.get("name"), str):
            slots.setdefault(entry["name"], index)
    if part not in slots:
        raise InputError(unknown_name("entry", part, slots), key)
    return slots[part]
