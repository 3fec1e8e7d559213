"""A few inner loops in C. They are compiled on first use, by the compiler that DOLFINx needs anyway."""

import ctypes
import functools
import hashlib
import platform
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fem_thermal.cache import compiler, own_cache
from fem_thermal.errors import SolveError

_SOURCE = Path(__file__).with_name("kernels.c")
# No flag for one kind of processor, as the nodes of a cluster may differ and share their cache.
_FLAGS = ("-O2", "-std=gnu11", "-shared", "-fPIC")
_TYPES = {"n": ctypes.c_int64, "p": ctypes.c_void_p, "d": ctypes.c_double, "f": ctypes.c_float}
_SIGNATURES = {
    "product": "nppppp",
    "add_product": "nppppp",
    "apply": "npppppp",
    "residual": "nppppppp",
    "relax": "npppppppfp",
    "relax_from_zero": "nppfp",
    "to_single": "npdp",
    "weigh": "npppppppp",
    "aggregate": "nppp",
    "gradients": "npnnpppnpppp",
    "cubics": "npddnpppp",
}


@functools.cache
def library() -> ctypes.CDLL:
    """Arrays go in by address, so they must be contiguous and of the type that kernels.c names."""
    mark = hashlib.sha256(_SOURCE.read_bytes() + repr((_FLAGS, platform.machine())).encode()).hexdigest()[:16]
    path = own_cache() / f"kernels-{mark}.so"
    try:
        loaded = ctypes.CDLL(str(path))
    except OSError:
        loaded = _compiled(path)
    for name, signature in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.argtypes = [_TYPES[letter] for letter in signature]
        function.restype = ctypes.c_double if name == "weigh" else None
    return loaded


def bound(kernel: str, *arguments: Any) -> Callable[..., Any]:
    """The kernel on its first arguments. It keeps the arrays among them alive."""
    addresses = (one.ctypes.data if hasattr(one, "ctypes") else one for one in arguments)
    call: Any = functools.partial(getattr(library(), kernel), *addresses)
    call.arguments = arguments
    return call


def _compiled(path: Path) -> ctypes.CDLL:
    """Jobs side by side each write a file of their own, and the last one's stays."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            command = [compiler(), *_FLAGS, "-o", str(draft), str(_SOURCE)]
            subprocess.run(command, check=True, capture_output=True, text=True)
            return ctypes.CDLL(str(draft.replace(path)))
    except (OSError, subprocess.CalledProcessError) as error:
        raise SolveError(f"cannot compile {_SOURCE.name}: {getattr(error, 'stderr', error)}") from None
