"""The interface between a physics and the rest of the package: `Physics`, `Term` and `CoupledField`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from fem_thermal.case.model import Case
from fem_thermal.fem.state_store import StateStore
from fem_thermal.mesh.catalogue import Catalogue
from fem_thermal.physics.audit import Audit
from fem_thermal.physics.coupled_field import CoupledField
from fem_thermal.physics.stage import Part
from fem_thermal.physics.state import AcceptedStep, LoadWindow, State
from fem_thermal.physics.storage import Storage
from fem_thermal.physics.term import JacobianSink, Term
from fem_thermal.physics.variable import InternalVariable

if TYPE_CHECKING:
    from fem_thermal.physics.model import Model

__all__ = [
    "AcceptedStep",
    "CoupledField",
    "JacobianSink",
    "LoadWindow",
    "Part",
    "Physics",
    "State",
    "Storage",
    "Term",
]

type Fields = dict[str, np.ndarray]
type Summary = dict[str, Any]
type KeyPath = tuple[str, ...]
type Derivative = Literal["tangent", "difference", "noisy"]
ANY_KEY = ""
"""Ends a key of the summary under which only the run tells what stands."""


class Physics:
    """One kind of physics in a model. Every method has a default that does nothing.

    All ranks call each method together, so most may communicate. Numbers are SI, with temperatures in kelvin.

    Args:
        model: The case on its mesh. The physics before this one are already built.

    Attributes:
        place: Its key in the case, such as "physics[0]". Start its names in a checkpoint with it.
        variables: Its internal variables.
        accounts: Lines of the energy balance, if it wants them in another order than that of its terms.
        sections: Its keys of the summary that stand there, empty, even if it has nothing to say.
        compared: Those of them that are compared with a baseline.
    """

    place = ""
    variables: Sequence[InternalVariable] = ()
    accounts: Sequence[str] = ()
    sections: ClassVar[tuple[str, ...]] = ()
    compared: ClassVar[tuple[str, ...]] = ()

    def __init__(self, model: "Model") -> None:
        self.model, self.case, self.space = model, model.case, model.space

    # Its part of the equations.

    def storages(self) -> Sequence[Storage]:
        """Returns the heat that it holds. It is asked once, and only in a transient run."""
        return ()

    def terms(self, stage: str) -> Sequence[Part]:
        """Returns its terms, coupled fields and Dirichlet conditions in a stage.

        Args:
            stage: The name of the stage. A case without stages has one.
        """
        return ()

    def instant_terms(self, stage: str) -> Sequence[Term]:
        """Returns terms that come to their equilibrium at once when a stage begins.

        Args:
            stage: The name of the stage.
        """
        return ()

    def initial_temperature(self) -> np.ndarray | None:
        """Returns the temperature at the nodes at the start, in kelvin. The last physics that gives one decides."""
        return None

    def heat_outlets(self) -> Sequence[np.ndarray]:
        """Returns the zones of the mesh from which it takes more heat as they warm, so that a steady state exists."""
        return ()

    def tolerance_factor(self, before: np.ndarray, after: np.ndarray, tolerance: float) -> float:
        """Returns a factor on the tolerance of a time step, where the mesh and not the step limits the accuracy.

        Args:
            before: The temperature up to two steps earlier, in kelvin.
            after: The temperature at the end of the step, in kelvin.
            tolerance: That of the steps, in kelvin.
        """
        return 1.0

    # Its state.

    def columns(self) -> Sequence[str]:
        """Returns the headings of its columns in histories.csv."""
        return ()

    def observe(self, step: AcceptedStep) -> Sequence[float]:
        """Take note of a step that is part of the solution.

        Args:
            step: Its `state`, its `stage` and its length `step`.

        Returns:
            One value for each of its `columns`.
        """
        return ()

    def audit(self, state: State, audit: Audit) -> None:
        """Check coefficients that belong to no term. This must not communicate.

        Args:
            state: An accepted state.
            audit: Refuses values that are not physical, and keeps warnings.
        """

    def save(self, store: StateStore) -> None:
        """Put what it remembers into a checkpoint. Its internal variables are stored without this.

        Args:
            store: Its `values` take what JSON can hold. `put_nodes` and `put_cells` take arrays.
        """

    def restore(self, store: StateStore, state: State) -> None:
        """Take back what `save` stored, on any number of ranks.

        Args:
            store: The checkpoint, with `values`, `nodes` and `cells`.
            state: The state from which the run goes on.
        """

    def close(self) -> None:
        """Free its PETSc objects."""

    # Its results.

    def nodal_fields(self, state: State) -> Fields:
        """Returns scalar fields at this rank's nodes, by name, for the files and for answers. NaN means no value.

        Args:
            state: An accepted state, or the initial one.
        """
        return {}

    def point_data(self, state: State) -> Fields:
        """Returns further fields [node, ...] for the files, which may be vectors or need a solve.

        Args:
            state: An accepted state.
        """
        return {}

    def cell_data(self, state: State) -> Fields:
        """Returns fields [cell, ...] for the files.

        Args:
            state: An accepted state.
        """
        return {}

    def heat_fluxes(self, state: State) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        """Returns pairs of cells and their heat flux [cell, axis] in W/m². This must not communicate.

        Args:
            state: An accepted state.
        """
        return ()

    def shown_temperature(self, state: State, temperature: np.ndarray) -> np.ndarray:
        """Returns the temperature for the results, if the solved one has no meaning at some nodes.

        Args:
            state: An accepted state.
            temperature: In kelvin, as the physics before this one would show it.
        """
        return temperature

    def summary(self, state: State) -> Summary:
        """Returns its keys of summary.json, which must be the same on all ranks.

        Args:
            state: The last accepted state.
        """
        return {}

    def tables(self) -> dict[str, Fields]:
        """Returns CSV files for the results folder: the columns of each, under its name. Only rank 0's are written."""
        return {}

    def setup_warnings(self) -> list[str]:
        """Returns doubts about the inputs and the mesh. It is asked before the run, and again after it."""
        return []

    def warnings(self, state: State) -> list[str]:
        """Returns why the results may not be right.

        Args:
            state: The last accepted state.
        """
        return []

    def describe_setup(self) -> list[str]:
        """Returns lines for `fem-thermal check`."""
        return []

    def surface_conditions(self, stage: str) -> Sequence[tuple[str, np.ndarray, bool]]:
        """Returns what it does to surfaces: words, the patches of the mesh, and whether heat passes through them.

        Args:
            stage: The name of the stage.
        """
        return ()

    # What is asked of the class, with no mesh.

    @staticmethod
    def is_needed(case: Case) -> bool:
        """Returns whether a built-in physics is built for a case.

        Args:
            case: The case.
        """
        return True

    @staticmethod
    def describe(summary: Summary) -> list[str]:
        """Returns its results as lines for the terminal and the log.

        Args:
            summary: That of the whole run.
        """
        return []

    @staticmethod
    def summary_keys(case: Case, catalogue: Catalogue | None) -> list[KeyPath]:
        """Returns the keys that its summary will have, so that a wrong one is refused before the run.

        Args:
            case: The case.
            catalogue: The names in the mesh, if it has been read.
        """
        return []

    @staticmethod
    def unit_of(path: KeyPath) -> str | None:
        """Returns the unit of a value of its summary. None leaves it to the last word of the key, such as "power".

        Args:
            path: The parts of the value's key.
        """
        return None

    @staticmethod
    def table_files(case: Case) -> list[str]:
        """Returns the names that `tables` may give, so that a user's file of that name is refused before the run.

        Args:
            case: The case.
        """
        return []

    @staticmethod
    def derivative(case: Case) -> Derivative:
        """Returns how a parameter fit finds sensitivities: by a "tangent" solve, or by the "difference" of two runs.

        "noisy" asks for a wider difference, where an iteration stops at a loose tolerance.

        Args:
            case: The case.
        """
        return "tangent"
