"""A whole case, and the checks that span its sections."""

from collections.abc import Callable, Mapping
from itertools import chain
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from fem_thermal.case import fields
from fem_thermal.case.answers import Answer, Baseline
from fem_thermal.case.base import Section, coefficients_in, to_data
from fem_thermal.case.contact import Contact
from fem_thermal.case.elasticity import Elasticity
from fem_thermal.case.fluid import Fluid, check_fluids
from fem_thermal.case.induction import Induction
from fem_thermal.case.loads import Boundary, Load, Source
from fem_thermal.case.output import Output
from fem_thermal.case.overrides import apply_override
from fem_thermal.case.part import Body, Material, Mesh, Probe
from fem_thermal.case.studies import Converge, Design, Fit, Sweep
from fem_thermal.case.time import ONLY_STAGE, Time
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.files import origins

FORMAT = 1


class Solver(Section):
    """The settings of Newton's method and of the linear solver."""

    tolerance: float = Field(default=1e-6, ge=1e-14, le=1e-2)
    """The error that Newton's method may leave, relative to the change in temperature over a step. It has no unit."""
    petsc: dict[str, Any] = {}
    """Options for the linear solver (KSP) of PETSc, such as `ksp_type` and `pc_type`."""


def _probe(value: Any) -> Any:
    if isinstance(value, Mapping | Probe):
        return value if isinstance(value, Probe) else Probe(**value)
    try:
        return Probe(at=value).at
    except InputError as error:
        raise InputError(error.reason) from None


class Case(Section):
    """A thermal problem: the part, what heats and cools it, and what to report. With no `time` it is a steady state."""

    format: int = FORMAT
    """The version of the case file format."""
    title: str = ""
    """The title at the head of the log and the report."""
    assumed: list[str] = []
    """Sentences that say which inputs are assumed. The results repeat them."""
    mesh: Mesh
    """The shape of the part and its mesh."""
    materials: dict[fields.Name, Material] = Field(min_length=1)
    """The materials, each under its name."""
    bodies: dict[fields.Name, Body] = Field(min_length=1)
    """The bodies, each under the name or number of a volume group of the mesh.
    The name "*" stands for all cells that are left.
    """
    boundary: list[Boundary] = []
    """The boundary conditions. A surface that no entry names is insulated."""
    source: list[Source] = []
    """The heat sources in volumes."""
    contact: list[Contact] = []
    """The joints between bodies."""
    induction: list[Induction] = []
    """The inductors that heat the part."""
    fluid: list[Fluid] = []
    """The bodies that flow."""
    elasticity: Elasticity | None = None
    """With this section, the run also computes thermal expansion and stress."""
    time: Time | None = None
    """The time span and the time steps. Without this section the case is a steady state."""
    start_from: fields.AbsolutePath | None = None
    """The results folder of an earlier run. Its last state is the initial state of this run."""
    probes: dict[str, Annotated[fields.Parsed[list[float] | Probe], PlainValidator(_probe)]] = {}
    """The points at which the temperature is recorded, each under its name.
    Give the coordinates, or a point in a named body. A bare number is in m.
    """
    answers: dict[str, Answer] = {}
    """The values that open the report, each under its name."""
    output: Output = Field(default_factory=Output)
    """What the field files and the report show."""
    baseline: Baseline | None = None
    """A variant of the case that is solved too, for comparison."""
    sweep: Sweep | None = None
    """The parameter sweep that `fem-thermal sweep` runs."""
    fit: Fit | None = None
    """The parameter fit that `fem-thermal fit` runs."""
    design: Design | None = None
    """The design optimisation that `fem-thermal design` runs."""
    converge: Converge | None = None
    """The convergence study that `fem-thermal converge` runs."""
    solver: Solver = Field(default_factory=Solver)
    """The settings of the nonlinear and linear solvers. They are rarely needed."""
    terms: list[Callable[..., Any]] = []
    """Your own terms of the weak form, in Python only.
    Each is a function that takes `Symbols` and returns a UFL form: the heat into the solid, tested with `v`.
    """
    physics: list[Callable[..., Any]] = []
    """Your own physics, in Python only. Each entry is a subclass of `Physics`."""

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, data: Any) -> Any:
        version = data.get("format") if isinstance(data, Mapping) else None
        if isinstance(version, int) and not 1 <= version <= FORMAT:
            raise InputError(f"this release reads format {FORMAT}, not {version}; upgrade it", "format")
        return data

    def model_post_init(self, context: Any, /) -> None:
        """Checks across sections. It is not a validator, so that a script can change one attribute at a time."""
        self._check_bodies()
        self._check_loads()
        self._check_references()
        self._check_couplings()
        check_fluids(self)
        self.baseline_case()

    @field_validator("terms", "physics", mode="before")
    @classmethod
    def _python_only(cls, entries: Any, info: ValidationInfo) -> Any:
        if isinstance(entries, list) and not all(map(callable, entries)):
            what = "UFL terms are Python functions" if info.field_name == "terms" else "give Python classes"
            raise InputError(f"{what}; run the script that holds them")
        return entries

    def with_values(self, overrides: Mapping[str, Any]) -> "Case":
        """Makes a checked copy of the case with some values replaced.

        Args:
            overrides: The new values under their dotted keys, as in {"time.end": "300 s"}. Bare numbers are SI, and
                a temperature needs its unit. None removes a key.

        Returns:
            The copy. This case stays as it is.

        Raises:
            InputError: A key is unknown, or the copy is not a valid case.
        """
        data = to_data(self)
        for key, value in overrides.items():
            apply_override(data, key, to_data(value))
        copy = Case(**data)
        origins.note_case(copy, origins.case_files(self))
        return copy

    def baseline_case(self) -> "Case | None":
        """Makes the variant that `baseline` describes.

        Returns:
            That variant, or None if the case has no baseline.

        Raises:
            InputError: The variant is not a valid case.
        """
        try:
            return self.with_values({"baseline": None, **self.baseline.set}) if self.baseline else None
        except InputError as error:
            raise InputError(str(error), "baseline.set") from None

    @property
    def probe_places(self) -> dict[str, Probe]:
        """Every probe as a `Probe`, under its name."""
        return {name: one if isinstance(one, Probe) else Probe(at=one) for name, one in self.probes.items()}

    @property
    def fluid_bodies(self) -> set[str]:
        """The names of the bodies that flow."""
        return {name for entry in self.fluid for name in entry.in_}

    @property
    def stage_names(self) -> list[str]:
        """The names of the stages, in order. A case that names none has the one stage "run"."""
        return [stage.name for stage in self.time.stages] if self.time else [ONLY_STAGE]

    def loads(self) -> dict[str, Load]:
        """Collects the boundary, source, contact, induction and fluid entries.

        Returns:
            Each entry under its key, such as "boundary[0]".
        """
        keys = ("boundary", "source", "contact", "induction", "fluid")
        return {f"{key}[{index}]": load for key in keys for index, load in enumerate(getattr(self, key))}

    def _check_bodies(self) -> None:
        for name, body in self.bodies.items():
            if body.material not in self.materials:
                reason = unknown_name("material", body.material, self.materials)
                raise InputError(reason, f"bodies.{name}.material")
            if self.time:
                if body.initial is None and not self.start_from:
                    raise InputError("a transient run needs an initial temperature", f"bodies.{name}.initial")
                self.require_capacity(body.material, "a transient run")

    def require_capacity(self, material: str, purpose: str) -> None:
        """Checks that a material has a density and a specific heat.

        Args:
            material: The name of one of the materials of the case.
            purpose: What needs them, for the message, such as "a transient run".

        Raises:
            InputError: One of the two is missing.
        """
        given = self.materials[material]
        for key, value in (("density", given.density), ("specific_heat", given.heat_capacity)):
            if value is None:
                raise InputError(f"{purpose} needs this property", f"materials.{material}.{key}")

    def _check_loads(self) -> None:
        stages = [stage.name for stage in self.time.stage] if self.time else []
        names: set[str] = set()
        for place, load in self.loads().items():
            for stage in load.during or []:
                if stage not in stages:
                    raise InputError(unknown_name("stage", stage, stages), f"{place}.during")
            if load.name in names:
                raise InputError(f"two entries are named '{load.name}'", f"{place}.name")
            names |= {load.name} if load.name else set()
        if self.time is None:
            for place, coefficient in coefficients_in(self):
                if "t" in coefficient.variables and ".reactions[" not in place:
                    raise InputError("depends on t, but a case without [time] is a steady state", place)

    def _check_couplings(self) -> None:
        for index, entry in enumerate(self.induction):
            if entry.coil and not (self.mesh.axisymmetric and self.mesh.surroundings):
                raise InputError(
                    "a coil needs an axisymmetric mesh whose air and coil are listed in mesh.surroundings",
                    f"induction[{index}]",
                )
        for name in set(self.mesh.surroundings or []) & set(self.bodies):
            raise InputError(f"'{name}' is also a body", "mesh.surroundings")
        for index, contact in enumerate(self.contact):
            reads_pressure = any("p" in one.variables for _, one in coefficients_in(contact.conductance))
            has_pressure = contact.interference is not None and self.elasticity and self.elasticity.coupled
            if reads_pressure and not has_pressure:
                raise InputError(
                    "p is the pressure of a fit, which needs interference here and a coupled [elasticity]",
                    f"contact[{index}]",
                )
            if contact.interference is not None and not self.elasticity:
                raise InputError(
                    "without a contact model it needs [elasticity]", f"contact[{index}].interference"
                )
        for name, answer in self.answers.items():
            if answer.kind == "growth" and not self.elasticity:
                raise InputError("it needs [elasticity]", f"answers.{name}")

    def _check_references(self) -> None:
        if "time" in self.probes:
            raise InputError("'time' is the first column of probes.csv; choose another name", "probes.time")
        stages = self.time.stage if self.time else []
        holders: dict[str, Any] = {f"time.stage[{at}].until": stage.until for at, stage in enumerate(stages)}
        holders |= {f"probes.{name}": probe for name, probe in self.probes.items()}
        holders |= {f"answers.{name}": answer for name, answer in self.answers.items()}
        for place, load in self.loads().items():
            holders |= {f"{place}.layers[{at}]": one for at, one in enumerate(getattr(load, "layers", []))}
        holders |= {f"induction[{index}].control": one.control for index, one in enumerate(self.induction)}
        valid: dict[str, Any] = {"probe": self.probes, "body": self.bodies, "material": self.materials}
        references = [
            (kind, getattr(holder, kind, None), place) for place, holder in holders.items() for kind in valid
        ]
        for index, contact in enumerate(self.contact):
            names = chain(*contact.between or [])
            references += [("body", name, f"contact[{index}].between") for name in names]
        for kind, name, place in references:
            if name is not None and name not in valid[kind]:
                raise InputError(unknown_name(kind, name, valid[kind]), place)


def require_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(f"expected a Case, got {case!r}; load a file or a built-in name with ft.load")
