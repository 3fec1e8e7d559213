"""A whole case, and the checks that span its sections."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import Field, field_validator

from fem_thermal.case import fields
from fem_thermal.case.base import Section, coefficients_in, to_data
from fem_thermal.case.loads import Boundary, Load, Source
from fem_thermal.case.overrides import apply_override
from fem_thermal.case.part import Body, Material, Mesh
from fem_thermal.case.time import ONLY_STAGE, Time
from fem_thermal.errors import InputError, unknown_name

FORMAT = 1


class Solver(Section):
    """`tolerance` is Newton's error relative to a step's change in temperature; `petsc` holds KSP options."""

    tolerance: float = Field(1e-6, ge=1e-14, le=1e-2)
    petsc: dict[str, Any] = Field(default_factory=dict)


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
    time: Time | None = None
    probes: dict[str, fields.Point] = Field(default_factory=dict)
    solver: Solver = Field(default_factory=Solver)
    terms: list[Callable[..., Any]] = Field(default_factory=list)

    def __init__(self, /, **data: Any) -> None:
        version = data.get("format", FORMAT)
        if isinstance(version, int) and not 1 <= version <= FORMAT:
            raise InputError(f"this release reads format {FORMAT}, not {version}; upgrade it", "format")
        super().__init__(**data)
        # Not a validator, so that a script can change a case one attribute at a time.
        self._check_bodies()
        self._check_loads()
        self._check_probes()

    @field_validator("terms", mode="before")
    @classmethod
    def _python_only(cls, terms: Any) -> Any:
        if isinstance(terms, list) and not all(map(callable, terms)):
            raise InputError("UFL terms are Python functions; run the script that holds them")
        return terms

    def with_values(self, overrides: Mapping[str, Any]) -> "Case":
        """A checked copy with the values at dotted keys replaced, as in {"time.end": "300 s"}."""
        data = to_data(self)
        for key, value in overrides.items():
            apply_override(data, key, to_data(value))
        return Case(**data)

    @property
    def stage_names(self) -> list[str]:
        return [stage.name for stage in self.time.stages] if self.time else [ONLY_STAGE]

    def loads(self) -> dict[str, Load]:
        """Boundary and source entries under their keys."""
        lists: dict[str, list[Any]] = {"boundary": self.boundary, "source": self.source}
        return {f"{key}[{index}]": load for key, loads in lists.items() for index, load in enumerate(loads)}

    def _check_bodies(self) -> None:
        for name, body in self.bodies.items():
            if body.material not in self.materials:
                reason = unknown_name("material", body.material, self.materials)
                raise InputError(reason, f"bodies.{name}.material")
            if self.time is None:
                continue
            if body.initial is None:
                raise InputError("a transient run needs an initial temperature", f"bodies.{name}.initial")
            for key in ("density", "specific_heat"):
                if getattr(self.materials[body.material], key) is None:
                    raise InputError(
                        "a transient run needs this property", f"materials.{body.material}.{key}"
                    )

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
                if "t" in coefficient.variables:
                    raise InputError("depends on t, but a case without [time] is a steady state", place)

    def _check_probes(self) -> None:
        if "time" in self.probes:
            raise InputError("'time' is the first column of probes.csv; choose another name", "probes.time")
        for index, stage in enumerate(self.time.stage if self.time else []):
            for kind, valid in (("probe", self.probes), ("body", self.bodies)):
                name = getattr(stage.until, kind, None)
                if name is not None and name not in valid:
                    raise InputError(unknown_name(kind, name, valid), f"time.stage[{index}].until")
