"""The numbers of a run's summary, reached by their keys."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fem_thermal.case.model import Case
from fem_thermal.errors import InputError, unknown_name
from fem_thermal.physics.base import KeyPath
from fem_thermal.physics.registry import BUILT_IN
from fem_thermal.quantities import units

CELSIUS = "degC"
NEVER = "never"
_BETWEEN = "\0"
"""Joins the parts of a key for matching, as a name may hold a dot."""
_UNITS = {
    r"heat_flow|(.*_)?power": "W",
    r"(.*_)?pressure": "Pa",
    r"(.*_)?depth": "m",
    r"time|start|end|.*_(at|seconds)": "s",
    r"(.*_)?current": "A",
    r"energy": "J",
}
"""By the last part of a key, where that is not a user's name."""


@dataclass(frozen=True)
class SummaryValue:
    key: str
    path: KeyPath
    unit: str

    @property
    def heading(self) -> str:
        return f"{self.key} [{self.unit}]" if self.unit else self.key

    def read(self, summary: dict[str, Any] | None) -> float:
        """Infinite for the time of something that never happened; NaN if this run has no such number."""
        holder: Any = summary
        for part in self.path[:-1]:
            holder = _entries(holder).get(part)
        entries, last = _entries(holder), self.path[-1]
        if entries.get(last) is not None:
            return float(entries[last])
        # An answer is also null where the run did not get as far as it.
        is_never = entries.get("text") == NEVER if last == "value" else last in entries
        return math.inf if is_never and self.unit == "s" else math.nan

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
        if not math.isfinite(number):
            return NEVER if number == math.inf else "unknown"
        return f"{number:.6g} {self.unit.replace(CELSIUS, '°C')}".rstrip()


def find_values(
    summaries: Sequence[dict[str, Any]], patterns: Sequence[str], prefer_one: bool = False
) -> list[SummaryValue]:
    """Those of any of the `summaries`. A pattern that matches nothing is an error.

    A pattern may hold *, and may leave out a last .value or .final, or a first probes. or answers.
    With `prefer_one`, a * that is part of a name stands for itself.
    """
    paths: dict[KeyPath, dict[str, Any]] = {}
    for summary in summaries:
        for path in key_paths(summary):
            # An answer that a run did not reach does not know its unit.
            if path not in paths or ("answers" in path and not _unit(paths[path], path)):
                paths[path] = summary
    found: dict[KeyPath, SummaryValue] = {}
    for pattern in patterns:
        if not (matches := matching(pattern, list(paths), prefer_one)):
            raise no_match(pattern, list(paths))
        found |= {path: SummaryValue(".".join(path), path, _unit(paths[path], path)) for path in matches}
    return list(found.values())


def default_patterns(case: Case) -> list[str]:
    chosen = ["answers.*.value"] * bool(case.answers) + ["probes.*.final"] * bool(case.probes)
    return chosen or ["bodies.*.*"]


def reached_every_stage(case: Case, summary: dict[str, Any]) -> bool:
    """If not, a key that the summary lacks may still be right."""
    return not case.time or len(summary["stages"]) == len(case.stage_names)


def key_paths(value: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        yield path
    for name, entry in _entries(value).items():
        yield from key_paths(entry, (*path, name))


def matching(pattern: str, paths: Sequence[KeyPath], prefer_one: bool = False) -> list[KeyPath]:
    """By the first of the pattern's spellings that matches any."""
    joined = {_BETWEEN.join(path): path for path in paths}
    stages = list(dict.fromkeys(path[1] for path in paths if path[0] == "stages" and len(path) > 1))
    for written in dict.fromkeys([pattern, _by_name(pattern, stages)]):
        for is_literal in (True, False)[not prefer_one :]:
            core = _expression(written, is_literal)
            for start in ("", f"probes{_BETWEEN}", f"answers{_BETWEEN}"):
                for end in ("", f"{_BETWEEN}value", f"{_BETWEEN}final"):
                    expression = re.compile(start + core + end)
                    if found := [path for key, path in joined.items() if expression.fullmatch(key)]:
                        return found
    return []


def starts_with(pattern: str, path: KeyPath) -> bool:
    """Whether the pattern could match a key that goes on from `path`."""
    heads = (pattern[: dot.start()] for dot in re.finditer(r"\.(?=.)", pattern))
    return any(re.fullmatch(_expression(head, False), _BETWEEN.join(path)) for head in heads)


def no_match(pattern: str, paths: Sequence[KeyPath]) -> InputError:
    """Names the first part that is wrong, if the parts before it are right."""
    rest = pattern
    for depth in range(max(map(len, paths), default=0)):
        names = dict.fromkeys(path[depth] for path in paths if len(path) > depth)
        fitting = [name for name in names if f"{rest}.".startswith((f"{name}.", f'"{name}".'))]
        if not fitting:
            break
        name = max(fitting, key=len)
        rest = rest[len(name) + (1 if rest.startswith(name) else 3) :]
        paths = [path for path in paths if path[depth : depth + 1] == (name,)]
    else:
        names = {}
    if names and rest and rest != pattern and "*" not in rest.partition(".")[0]:
        return InputError(unknown_name("name", rest.partition(".")[0], names), pattern)
    return InputError(unknown_name("figure of the summary", pattern, map(".".join, paths)))


def _entries(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {entry["name"]: entry for entry in value if isinstance(entry, dict) and "name" in entry}
    return value if isinstance(value, dict) else {}


def _by_name(pattern: str, stages: list[str]) -> str:
    """Stages are also known by their index."""
    match = re.match(r"stages(?:\.(\d+)|\[(\d+)\])(?=\.)", pattern)
    if not match or (index := int(match[1] or match[2])) >= len(stages):
        return pattern
    return f'stages."{stages[index]}"{pattern[match.end() :]}'


def _expression(pattern: str, is_literal: bool) -> str:
    """A dot parts two names or lies within one. A name in double quotes is taken as it stands."""
    special = {".": f"[.{_BETWEEN}]"} | ({} if is_literal else {"*": f"[^{_BETWEEN}]*"})
    pieces = re.findall(r'(?<![^.])".+?"(?![^.])|.', pattern, re.DOTALL)
    return "".join(
        f"(?:{re.escape(piece[1:-1])}|{re.escape(piece)})"
        if len(piece) > 1
        else special.get(piece, re.escape(piece))
        for piece in pieces
    )


def _unit(summary: dict[str, Any], path: KeyPath) -> str:
    """It follows from the place in the summary, never from a name that the user chose."""
    match path:
        case ("baseline", "change", *rest):
            return _unit(summary, tuple(rest)).replace(CELSIUS, "K")
        case ("baseline", *rest):
            return _unit(summary["baseline"], tuple(rest))
        case ("answers", name, *_):
            return summary["answers"].get(name, {}).get("unit", "")
        case ("probes" | "bodies", *_):
            return CELSIUS
        case ("heat_flow", *_):
            return "W"
        case ("energy", "relative_imbalance") | ("body_numbers", *_):
            return ""
        case ("energy", *_):
            return "J" if summary["stages"] else "W"
    for kind in BUILT_IN:
        if (unit := kind.unit_of(path)) is not None:
            return unit
    return next((unit for last, unit in _UNITS.items() if re.fullmatch(last, path[-1])), "")
