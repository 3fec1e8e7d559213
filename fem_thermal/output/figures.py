"""The numbers of a run's summary, reached by their keys."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.quantities import units

CELSIUS = "degC"
_UNITS = {
    r"baseline\.change\.(probes|bodies)\..*|.*\.(mean_jump|largest_drop)": "K",
    r"(baseline\.)?(probes|bodies)\..*|coatings\..*|fields\..*\.transformation_temperature(\.\w+)?": CELSIUS,
    r"(.*\.)?heat_flow(\..*)?|.*[._](power|friction_heat)": "W",
    r".*[._](pressure|von_mises)": "Pa",
    r".*[._]depth|.*\.lamellar_spacing(\.\w+)?": "m",
    r"time|stages\..*|.*_(at|seconds)": "s",
    r"induction\..*current": "A",
    r"induction\..*\.energy": "J",
    r".*\.(conductance|mean_h)": "W/(m^2 K)",
}
_SECTIONS = (
    "time", "answers", "probes", "bodies", "heat_flow", "contacts", "coatings", "fields", "wear", "induction",
    "elasticity", "fluid", "energy", "stages", "run", "baseline",
)  # fmt: skip


@dataclass(frozen=True)
class Figure:
    key: str
    path: tuple[str, ...]
    unit: str

    @property
    def heading(self) -> str:
        return f"{self.key} [{self.unit}]" if self.unit else self.key

    def read(self, summary: dict[str, Any] | None) -> float:
        """NaN if this run has no such number."""
        value: Any = summary
        for part in self.path:
            value = _entries(value).get(part)
        return math.nan if value is None else float(value)

    def number(self, text: Any, is_difference: bool = False) -> float:
        """A value that a user gave for it. A bare one is as the summary would show it."""
        number, unit = units.split(text)
        try:
            if unit and self.unit == CELSIUS and not is_difference:
                return units.parse(text, units.TEMPERATURE) - units.ZERO_CELSIUS
            if self.unit:
                return float(units.parse(text, "K" if self.unit == CELSIUS else self.unit))
            return units.converted(number, unit, "")
        except InputError as error:
            raise InputError(error.reason, self.key) from None

    def text(self, number: float) -> str:
        return f"{number:.6g} {self.unit.replace(CELSIUS, '°C')}".rstrip()


def find_figures(summary: dict[str, Any], patterns: Sequence[str]) -> list[Figure]:
    """A pattern may hold *, and may leave out a last .value or .final, or a first probes. or answers."""
    paths = {".".join(path): path for path in _paths(summary)}
    found: dict[str, Figure] = {}
    for pattern in patterns:
        spellings = [
            start + pattern + end for start in ("", "probes.", "answers.") for end in ("", ".value", ".final")
        ]
        matches = (_matching(_by_name(summary, spelling), paths, pattern) for spelling in spellings)
        if not (keys := next(filter(None, matches), None)):
            near = [key for key in paths if key.startswith(pattern.partition(".")[0])] or paths
            raise InputError(unknown_name("figure of the summary", pattern, near))
        found |= {key: Figure(key, paths[key], _unit(summary, paths[key])) for key in keys}
    return list(found.values())


def require_known(case: Case, patterns: Sequence[str]) -> None:
    """As far as that can be told before a run."""
    named: dict[str, Any] = {"probes": case.probes, "answers": case.answers, "bodies": case.bodies}
    for pattern in patterns:
        if "*" in pattern or pattern in (*case.probes, *case.answers):
            continue
        section, rest = require_section(case, pattern)
        if section in named and not any(f"{rest}.".startswith(f"{name}.") for name in named[section]):
            raise InputError(unknown_name("name", rest.partition(".")[0], named[section]), pattern)


def require_section(case: Case, pattern: str, place: str = "") -> tuple[str, str]:
    """The first part of the key, and the rest."""
    section, _, rest = pattern.replace("[", ".").partition(".")
    if section not in (valid := (*_SECTIONS, *case.probes, *case.answers)):
        raise InputError(unknown_name("figure of the summary", section, valid), place)
    return section, rest


def default_patterns(case: Case) -> list[str]:
    chosen = ["answers.*.value"] * bool(case.answers) + ["probes.*.final"] * bool(case.probes)
    return chosen or ["bodies.*.*"]


def _entries(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {entry["name"]: entry for entry in value if isinstance(entry, dict) and "name" in entry}
    return value if isinstance(value, dict) else {}


def _paths(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if value is None or type(value) in (int, float):
        yield path
    for name, entry in _entries(value).items():
        yield from _paths(entry, (*path, name))


def _by_name(summary: dict[str, Any], pattern: str) -> str:
    """Stages are also known by their index."""
    match = re.match(r"stages[.\[](\d+)\]?", pattern)
    if not match or int(match[1]) >= len(summary["stages"]):
        return pattern
    return f"stages.{summary['stages'][int(match[1])]['name']}{pattern[match.end() :]}"


def _matching(spelling: str, paths: dict[str, tuple[str, ...]], pattern: str) -> list[str]:
    if spelling in paths or "*" not in pattern:
        return [spelling] * (spelling in paths)
    expression = re.compile("[^.]*".join(map(re.escape, spelling.split("*"))))
    return [key for key in paths if expression.fullmatch(key)]


def _unit(summary: dict[str, Any], path: tuple[str, ...]) -> str:
    if "answers" in path[:-2]:
        return summary["answers"].get(path[-2], {}).get("unit", "")
    if path[0] == "energy" and path[1] != "relative_imbalance":
        return "J" if summary["stages"] else "W"
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, ".".join(path))), "")
