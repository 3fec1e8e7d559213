"""The one place that loads MPI and DOLFINx, in the order that the binary wheel needs."""

import importlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fem_thermal.errors import InputError, MissingDependencyError

if TYPE_CHECKING:
    from mpi4py import MPI

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")

_NO_DOLFINX = """DOLFINx 0.11 is not installed in this Python. Take one of these routes:
  Linux x86_64:  pip install ".[wheel]"   (in the fem_thermal source folder; the extra is fem-thermal[wheel])
  conda:         conda install -c conda-forge fenics-dolfinx=0.11 mpich
  a cluster:     load its DOLFINx module or Spack environment, then: pip install .
  a container:   start from the dolfinx/dolfinx image, then: pip install ."""


def set_environment_defaults() -> None:
    """Must run before NumPy and MPI load, as both read these variables once."""
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if int(os.environ.get("MPI_LOCALNRANKS", "1")) > (os.cpu_count() or 1):
        # A waiting MPICH rank spins, which starves the others when ranks share a core.
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")


def launcher_rank() -> int:
    """This process's rank as mpirun announced it, for commands that never start MPI."""
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if name in os.environ), 0)


def load_dolfinx() -> None:
    if importlib.util.find_spec("dolfinx") is None:
        raise MissingDependencyError(_NO_DOLFINX)
    try:
        importlib.import_module("mpi4py.MPI")
        dolfinx = importlib.import_module("dolfinx")
    except (ImportError, RuntimeError) as error:
        raise MissingDependencyError(f"{error}\n{_NO_DOLFINX}") from None
    if tuple(int(part) for part in dolfinx.__version__.split(".")[:2]) < (0, 11):
        raise MissingDependencyError(f"Found DOLFINx {dolfinx.__version__}.\n{_NO_DOLFINX}")


def world() -> "MPI.Intracomm":
    load_dolfinx()
    from mpi4py import MPI

    if MPI.COMM_WORLD.size == 1 and not os.environ.get("FEM_THERMAL_ALONE"):
        _refuse_foreign_launcher(" ".join(MPI.Get_library_version().split()[:3]))
    return MPI.COMM_WORLD


def _refuse_foreign_launcher(library: str) -> None:
    """Each process would solve the whole case, and all would write the same files."""
    name = next((name for name in _SIZE_VARIABLES if os.environ.get(name, "").isdigit()), None)
    if (name and int(os.environ[name]) > 1) or launcher_rank():
        beside = Path(sys.executable).with_name("mpirun")
        raise InputError(
            f"several processes were launched, but this one is alone in its MPI ({library}): the mpirun or srun "
            f"belongs to another MPI library. Use {beside if beside.exists() else 'the one that came with DOLFINx'}"
            ". If the processes are meant to be separate jobs, set FEM_THERMAL_ALONE=1"
        )
