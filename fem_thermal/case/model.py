"""A whole case, and the checks that span its sections."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, field_validator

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
    """`tolerance` is Newton's error relative to a step's change in temperature; `petsc` holds KSP options."""

    tolerance: float = Field(1e-6, ge=1e-14, le=1e-2)
    petsc: dict[str, Any] = Field(default_factory=dict)


def _probe(value: Any) -> Any:
    if isinstance(value, Mapping | Probe):
        return value if isinstance(value, Probe) else Probe(**value)
    try:
        return Probe(at=value).at
    except InputError as error:
        raise InputError(error.reason) from None


class Case(Section):
    """A thermal problem. With no `time` it is a steady state."""

    format: int = FORMAT
    title: str = ""
    assumed: list[str] = Field(default_factory=list)
    mesh: Mesh
    materials: dict[fields.Name, Material] = Field(min_length=1)
    bodies: dict[fields.Name, Body] = Field(min_length=1)
    boundary: list[Boundary] = Field(default_factory=list)
    source: list[Source] = Field(default_factory=list)
    contact: list[Contact] = Field(default_factory=list)
    induction: list[Induction] = Field(default_factory=list)
    fluid: list[Fluid] = Field(default_factory=list)
    elasticity: Elasticity | None = None
    time: Time | None = None
    start_from: Path | None = None
    probes: dict[str, Annotated[list[float] | Probe, PlainValidator(_probe)]] = Field(default_factory=dict)
    answers: dict[str, Answer] = Field(default_factory=dict)
    output: Output = Field(default_factory=Output)
    baseline: Baseline | None = None
    sweep: Sweep | None = None
    fit: Fit | None = None
    design: Design | None = None
    converge: Converge | None = None
    solver: Solver = Field(default_factory=Solver)
    terms: list[Callable[..., Any]] = Field(default_factory=list)
    physics: list[Callable[..., Any]] = Field(default_factory=list)

    def __init__(self, /, **data: Any) -> None:
        version = data.get("format", FORMAT)
        if isinstance(version, int) and not 1 <= version <= FORMAT:
            raise InputError(f"this release reads format {FORMAT}, not {version}; upgrade it", "format")
        super().__init__(**data)
        # Not a validator, so that a script can change a case one attribute at a time.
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

    @field_validator("start_from")
    @classmethod
    def _absolute(cls, folder: Path | None) -> Path | None:
        return folder and folder.absolute()

    def with_values(self, overrides: Mapping[str, Any]) -> "Case":
        """A checked copy with the values at dotted keys replaced, as in {"time.end": "300 s"}."""
        data = to_data(self)
        for key, value in overrides.items():
            apply_override(data, key, to_data(value))
        copy = Case(**data)
        origins.note_case(copy, origins.case_files(self))
        return copy

    def baseline_case(self) -> "Case | None":
        try:
            return self.with_values({"baseline": None, **self.baseline.set}) if self.baseline else None
        except InputError as error:
            raise InputError(str(error), "baseline.set") from None

    @property
    def probe_places(self) -> dict[str, Probe]:
        return {
            name: probe if isinstance(probe, Probe) else Probe(at=probe)
            for name, probe in self.probes.items()
        }

    @property
    def fluid_bodies(self) -> set[str]:
        return {name for entry in self.fluid for name in entry.in_}

    @property
    def stage_names(self) -> list[str]:
        return [stage.name for stage in self.time.stages] if self.time else [ONLY_STAGE]

    def loads(self) -> dict[str, Load]:
        """Boundary, source, contact, induction and fluid entries under their keys."""
        lists: dict[str, list[Any]] = {
            "boundary": self.boundary,
            "source": self.source,
            "contact": self.contact,
            "induction": self.induction,
            "fluid": self.fluid,
        }
        return {f"{key}[{index}]": load for key, loads in lists.items() for index, load in enumerate(loads)}

    def _check_bodies(self) -> None:
        for name, body in self.bodies.items():
            if body.material not in self.materials:
                reason = unknown_name("material", body.material, self.materials)
                raise InputError(reason, f"bodies.{name}.material")
            if self.time is None:
                continue
            if body.initial is None and not self.start_from:
                raise InputError("a transient run needs an initial temperature", f"bodies.{name}.initial")
            self.require_capacity(body.material, "a transient run")

    def require_capacity(self, material: str, purpose: str) -> None:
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
            if reads_pressure and (
                contact.interference is None or not (self.elasticity and self.elasticity.coupled)
            ):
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
        holders: dict[str, Any] = {
            f"time.stage[{index}].until": stage.until for index, stage in enumerate(stages)
        }
        holders |= {f"probes.{name}": probe for name, probe in self.probes.items()}
        holders |= {f"answers.{name}": answer for name, answer in self.answers.items()}
        for place, load in self.loads().items():
            holders |= {
                f"{place}.layers[{index}]": layer for index, layer in enumerate(getattr(load, "layers", []))
            }
        holders |= {f"induction[{index}].control": one.control for index, one in enumerate(self.induction)}
        valid: dict[str, Any] = {"probe": self.probes, "body": self.bodies, "material": self.materials}
        references = [
            (kind, getattr(holder, kind, None), place) for place, holder in holders.items() for kind in valid
        ]
        for index, contact in enumerate(self.contact):
            references += [
                ("body", name, f"contact[{index}].between") for side in contact.between or [] for name in side
            ]
        for kind, name, place in references:
            if name is not None and name not in valid[kind]:
                raise InputError(unknown_name(kind, name, valid[kind]), place)


def require_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(f"expected a Case, got {case!r}; load a file or a built-in name with ft.load")
