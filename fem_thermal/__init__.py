"""Finite-element heat transfer for manufacturing and repair, on FEniCSx.

The exported names are listed in __init__.pyi. They load on first use, so that importing the package starts
neither MPI nor DOLFINx.
"""

import importlib
import re
from pathlib import Path
from typing import Any

from fem_thermal.runtime import set_environment_defaults

set_environment_defaults()

_STUB = Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_MODULE_OF = {
    name: module for module, name in re.findall(r"^from (\S+) import \W*(\w+)", _STUB, re.MULTILINE)
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'fem_thermal' has no attribute '{name}'")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
