"""A scratch Gmsh model that leaves a caller's own Gmsh session as it was."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fem_thermal.errors import MissingDependencyError

_LIBRARIES = "libglu1-mesa libgl1 libxft2 libxinerama1 libxcursor1 libgomp1"
# Every option that this package or a geometry script sets, or that would change what they build.
_OPTIONS = {
    "General.Terminal": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Binary": 0,
    "Mesh.ElementOrder": 1,
    "Mesh.LcIntegrationPrecision": 1e-9,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.RecombinationAlgorithm": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.SecondOrderIncomplete": 0,
    "Mesh.SwitchElementTags": 0,
}


@contextmanager
def scratch_model() -> Iterator[Any]:
    """Yields the gmsh module, with an empty current model."""
    try:
        import gmsh
    except OSError as error:
        reason = f"Gmsh cannot load ({error}). Run: apt-get install {_LIBRARIES}"
        raise MissingDependencyError(reason) from None
    borrowed = gmsh.isInitialized()
    if not borrowed:
        _initialise(gmsh)
    current, options = gmsh.model.getCurrent(), {name: gmsh.option.getNumber(name) for name in _OPTIONS}
    try:
        for name, value in _OPTIONS.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("fem_thermal scratch")
        yield gmsh
    finally:
        if borrowed:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in options.items():
                gmsh.option.setNumber(name, value)
        else:
            gmsh.finalize()


def _initialise(gmsh: Any) -> None:
    """The PETSc inside Gmsh resets signal handlers, and a job would then die without its checkpoint."""
    numbers = signal.SIGTERM, signal.SIGHUP, signal.SIGPIPE
    handlers = {number: signal.getsignal(number) for number in numbers}
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    for number, handler in handlers.items():
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(number, handler)
