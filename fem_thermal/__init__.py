"""Finite-element heat transfer for manufacturing and repair, on FEniCSx.

Names load on first use, so that importing the package starts neither MPI nor DOLFINx.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fem_thermal.errors import FemThermalError, InputError, MissingDependencyError, SolveError, Stopped
from fem_thermal.runtime import set_environment_defaults
from fem_thermal.version import __version__

set_environment_defaults()

if TYPE_CHECKING:
    from fem_thermal.case.answers import Baseline as Baseline
    from fem_thermal.case.answers import CoolingRate as CoolingRate
    from fem_thermal.case.answers import Depth as Depth
    from fem_thermal.case.answers import Figure as Figure
    from fem_thermal.case.answers import Growth as Growth
    from fem_thermal.case.answers import Rise as Rise
    from fem_thermal.case.changes import Austenite as Austenite
    from fem_thermal.case.changes import Curves as Curves
    from fem_thermal.case.changes import Latent as Latent
    from fem_thermal.case.changes import Product as Product
    from fem_thermal.case.changes import Reaction as Reaction
    from fem_thermal.case.contact import Contact as Contact
    from fem_thermal.case.contact import ContactModel as ContactModel
    from fem_thermal.case.contact import Friction as Friction
    from fem_thermal.case.contact import GapRadiation as GapRadiation
    from fem_thermal.case.elasticity import Elasticity as Elasticity
    from fem_thermal.case.fluid import Fluid as Fluid
    from fem_thermal.case.fluid import Inlet as Inlet
    from fem_thermal.case.fluid import Outlet as Outlet
    from fem_thermal.case.fluid import Wall as Wall
    from fem_thermal.case.induction import Control as Control
    from fem_thermal.case.induction import Induction as Induction
    from fem_thermal.case.loads import Bearing as Bearing
    from fem_thermal.case.loads import Boundary as Boundary
    from fem_thermal.case.loads import Convection as Convection
    from fem_thermal.case.loads import Layer as Layer
    from fem_thermal.case.loads import Radiation as Radiation
    from fem_thermal.case.loads import Source as Source
    from fem_thermal.case.model import Case as Case
    from fem_thermal.case.model import Solver as Solver
    from fem_thermal.case.output import Line as Line
    from fem_thermal.case.output import Output as Output
    from fem_thermal.case.output import Picture as Picture
    from fem_thermal.case.part import Body as Body
    from fem_thermal.case.part import Material as Material
    from fem_thermal.case.part import Mesh as Mesh
    from fem_thermal.case.part import Probe as Probe
    from fem_thermal.case.part import Selection as Selection
    from fem_thermal.case.studies import Converge as Converge
    from fem_thermal.case.studies import Design as Design
    from fem_thermal.case.studies import Fit as Fit
    from fem_thermal.case.studies import Sweep as Sweep
    from fem_thermal.case.time import Every as Every
    from fem_thermal.case.time import Stage as Stage
    from fem_thermal.case.time import Time as Time
    from fem_thermal.case.time import Until as Until
    from fem_thermal.case.toml_file import load as load
    from fem_thermal.case.toml_file import to_toml as to_toml
    from fem_thermal.output.result import Result as Result
    from fem_thermal.physics.ufl_terms.term import Symbols as Symbols
    from fem_thermal.quantities.specification import Formula as Formula
    from fem_thermal.quantities.specification import Table as Table
    from fem_thermal.run import solve as solve
    from fem_thermal.studies.converge.converge import converge as converge
    from fem_thermal.studies.design.design import design as design
    from fem_thermal.studies.fit.fit import fit as fit
    from fem_thermal.studies.study import Study as Study
    from fem_thermal.studies.sweep.sweep import sweep as sweep

_NAMES_BY_MODULE = {
    "case.answers": ("Baseline", "CoolingRate", "Depth", "Figure", "Growth", "Rise"),
    "case.output": ("Line", "Output", "Picture"),
    "case.elasticity": ("Elasticity",),
    "case.fluid": ("Fluid", "Inlet", "Outlet", "Wall"),
    "case.induction": ("Control", "Induction"),
    "case.changes": ("Austenite", "Curves", "Latent", "Product", "Reaction"),
    "case.contact": ("Contact", "ContactModel", "Friction", "GapRadiation"),
    "case.loads": ("Bearing", "Boundary", "Convection", "Layer", "Radiation", "Source"),
    "case.model": ("Case", "Solver"),
    "case.part": ("Body", "Material", "Mesh", "Probe", "Selection"),
    "case.time": ("Every", "Stage", "Time", "Until"),
    "case.toml_file": ("load", "to_toml"),
    "output.result": ("Result",),
    "physics.ufl_terms.term": ("Symbols",),
    "quantities.specification": ("Formula", "Table"),
    "run": ("solve",),
    "case.studies": ("Converge", "Design", "Fit", "Sweep"),
    "studies.study": ("Study",),
    **{f"studies.{name}.{name}": (name,) for name in ("converge", "design", "fit", "sweep")},
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = ["FemThermalError", "InputError", "MissingDependencyError", "SolveError", "Stopped", "__version__"]
__all__ += list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'fem_thermal' has no attribute '{name}'")
    return getattr(importlib.import_module(f"fem_thermal.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
