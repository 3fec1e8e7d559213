"""A digest of a case's data that also covers its Python functions: their code, and every value that they can reach."""

import dis
import hashlib
import importlib.util
import os
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_MOST_OBJECTS = 100_000
_PACKAGE = str(Path(__file__).parents[1]) + os.sep
_LIBRARIES = (_PACKAGE, *{sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")})
_READS_OUTSIDE = {
    "open", "load", "loadtxt", "genfromtxt", "fromfile", "loadmat", "memmap", "read", "read_text", "read_bytes",
    "read_csv", "read_excel", "read_table", "File", "environ", "getenv", "argv", "input", "random", "default_rng",
    "now", "eval", "exec", "globals", "import_module", "subprocess",
}  # fmt: skip
"""What a function with one of these names gives may change while it stays the same."""


class _Unknown(Exception):
    pass


def functions_in(data: Any) -> Iterator[Any]:
    if callable(data):
        yield data
    elif isinstance(data, Mapping | list):
        for entry in data.values() if isinstance(data, Mapping) else data:
            yield from functions_in(entry)


def fingerprint(functions: list[Any]) -> str | None:
    """None if a change in one of them could go unseen."""
    walk = _Walk()
    try:
        walk.add(functions)
    except Exception:  # a user's object may raise anything
        return None
    return walk.digest.hexdigest()


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}

    def add(self, value: Any) -> None:
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            self.digest.update(f"{value!r},".encode(errors="backslashreplace"))
        elif type(value) in (tuple, list):
            self.add(f"{len(value)} entries")
            for entry in value:
                self.add(entry)
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self.add((str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()))
        elif id(value) in self._seen:
            self.add(f"object {self._seen[id(value)][0]}")
        elif len(self._seen) < _MOST_OBJECTS:
            self._seen[id(value)] = len(self._seen), value
            self.add(_parts(value))
        else:
            raise _Unknown


def _parts(value: Any) -> Any:
    match value:
        case types.FunctionType():
            return _function_parts(value)
        case types.CodeType():
            return value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_argcount
        case types.ModuleType():
            return value.__name__ if _is_library(getattr(value, "__file__", None)) else _members(value)
        case type():
            return [_class_parts(one, is_called=True) for one in value.__mro__]
        case types.MethodType():
            return value.__func__, value.__self__
        case types.BuiltinFunctionType():
            return value.__qualname__, value.__self__
        case types.MemberDescriptorType():
            return value.__name__
        case np.ufunc() if value.__name__.isidentifier():
            return value.__name__
        case property():
            return value.fget
        case set() | frozenset():
            return sorted(value, key=repr)
        case dict() if type(value) is dict:
            return list(value.items())
    if hasattr(value, "__wrapped__"):
        return value.__wrapped__
    # What pickle would store of it.
    if isinstance(stored := value.__reduce_ex__(2), str):
        raise _Unknown
    # Its __init__ has done its work, and may have read a file.
    kind = [_class_parts(one, is_called=False) for one in type(value).__mro__]
    parts = [part for part in (stored[0], *stored[1], *stored[2:]) if part is not type(value)]
    return kind, [list(part) if isinstance(part, Iterator) else part for part in parts]


def _class_parts(kind: type, is_called: bool) -> Any:
    if kind.__module__ != "__main__" and _is_library(
        getattr(sys.modules.get(kind.__module__), "__file__", None)
    ):
        return kind.__module__, kind.__qualname__
    return _members(kind), [
        vars(kind).get(name) for name in ("__init__", "__post_init__", "__new__") if is_called
    ]


def _function_parts(function: types.FunctionType) -> Any:
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    own = function.__defaults__, function.__kwdefaults__, cells
    if _is_library(function.__code__.co_filename):
        if function.__name__ in _READS_OUTSIDE:
            raise _Unknown
        return function.__module__, function.__qualname__, own
    read = {}
    for instruction in _instructions(function.__code__):
        name = instruction.argval
        if instruction.opname == "IMPORT_NAME":
            spec = importlib.util.find_spec(name.partition(".")[0])
            if not (spec and _is_library(spec.origin)):
                raise _Unknown
        elif instruction.opcode in dis.hasname and name in _READS_OUTSIDE:
            raise _Unknown
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
            read[name] = function.__globals__[name]
    return sys.version_info[:2], function.__code__, own, read, vars(function)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        yield from _instructions(constant) if isinstance(constant, types.CodeType) else ()


def _members(holder: Any) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(holder).items()
        if name in ("__call__", "__getitem__", "__getattr__") or not name.startswith(("__", "_abc"))
    }


def _is_library(file: str | None) -> bool:
    """Installed code is known by its name."""
    return file in (None, "built-in", "frozen") or str(file).startswith((*_LIBRARIES, "<frozen"))
