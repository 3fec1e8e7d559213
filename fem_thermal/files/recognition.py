"""Knows our files by their content: large ones always, and all of them in a folder that has no manifest."""

import csv
import hashlib
import json
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from fem_thermal.files import layout

_HEAD = 1 << 18
_SIGNATURES = {
    ".npz": rb"PK\x03\x04.{26}values\.json\.npy",
    ".json": rb'\{"format": \d+, "summary": \{"format"|\{?\Z',
    ".pvd": rb'<\?xml version="1.0"\?>\n<VTKFile type="Collection" version="0.1">\n<Collection>\n'
    rb'(<DataSet timestep="[^"]+" file="(fields|skin)/\w+\.pvtu"/>\n|</Collection>)',
    ".pvtu": rb'<VTKFile type="PUnstructuredGrid"[^>]*>\s*<PUnstructuredGrid GhostLevel="0">\s*<PPointData '
    rb'Scalars="\w+">\s*<PDataArray type="\w+" Name="\w+" NumberOfComponents="1" />',
    ".vtu": rb'<VTKFile type="UnstructuredGrid"[^>]*>\s*<UnstructuredGrid>\s*<Piece [^>]*>\s*<PointData '
    rb'Scalars="\w+">\s*<DataArray type="\w+" Name="\w+" NumberOfComponents="1" format="appended" offset="0" />',
}
_HEADINGS = {
    "profiles": r"line,time,distance,temperature(,.*)?",
    "film": r"x \[m\],y \[m\],h \[W/\(m\^2 K\)\],y\+,distance \[m\]",
    "sweep": r"run,.*,status,notes",
    "regression": r"term,.*",
    "bands": r"time,.* 2\.5 %.* 97\.5 %\"?",
    "ranking": r"input(,.*)?",
    "fit": r"key,knot,knot_unit,value,low,high,unit",
    "residuals": r"reading,time,measured,fitted,residual",
    "design": r".*,status,notes",
    "converge": r"output,value,unit,extrapolated,error,bound,.*",
    "levels": r"halved,times,dofs,steps,.*",
}
_LOG = re.compile(r"fem-thermal \S+: \w+\n|(.*\n){0,9}.* cells of degree \d, [\d,]+ unknowns on |run \d+: ")
_PARAVIEW_SCRIPTS = ("cd8dac0e9a0455ae210a18a0fcda10f9fbfc7b766d131a11956c57d20976fb1e",)
"""SHA-256 of each released script, less its line that names the folder."""
_PLOT_RESOLUTION = b"pHYs" + (4724).to_bytes(4) * 2
"""120 dots per inch, as a PNG file states it."""


def has_signature(path: Path) -> bool:
    """For a checkpoint, a stored run or a part of the fields. One that a killed job left empty counts."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            head = _head(path, 1000)
            return not head or bool(re.match(_SIGNATURES[path.suffix], head, re.DOTALL))
    return False


def recognised(folder: Path) -> list[str]:
    """The names of its other files that a run or study has written there."""
    summary = our_summary(folder)
    if study := summary.get("study"):
        names = layout.study_files(study)
        names += [path.name for path in folder.glob(f"{layout.FOUND_CASES.get(study, layout.CASE)}-*.toml")]
    elif summary or has_signature(folder / layout.CHECKPOINT) or _is_ours(folder / layout.LOG, summary):
        walls = [layout.wall_file(at + 1) for at in range(len(summary.get("fluid", ())))]
        names = layout.run_files(walls, with_report=True)
    else:
        return []
    return [name for name in names if _is_ours(folder / name, summary)]


def our_summary(folder: Path) -> dict[str, Any]:
    """Empty if there is none."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        summary = json.loads((folder / layout.SUMMARY).read_bytes())
        is_study = summary.get("study") in layout.STUDY_TABLES
        if {"format", "status", "title", *(() if is_study else ("probes", "energy", "run"))} <= set(summary):
            return summary
    return {}


def is_history(path: Path) -> bool:
    """Whether its first rows have the digits that we would write, from the time 0."""
    try:
        header, *rows = csv.reader(_lines(path))
        again = [[repr(float(row[0])), *(f"{float(cell):.12g}" for cell in row[1:])] for row in rows]
    except (ValueError, IndexError, csv.Error):
        return False
    return header[:1] == ["time"] and rows == again and all(row[0] == "0.0" for row in rows[:1])


def _is_ours(path: Path, summary: dict[str, Any]) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file() and not path.is_symlink() and _looks_ours(path, summary)
    return False


def _looks_ours(path: Path, summary: dict[str, Any]) -> bool:
    match path.suffix:
        case ".json":
            return bool(summary)
        case ".toml":
            return _is_case(path)
        case ".log":
            text = _head(path).decode(errors="replace")
            first_line = text.partition("\n")[0]
            return not text or bool(_LOG.match(text)) or first_line in summary.get("findings", ())
        case ".html":
            page, ending = path.read_bytes(), b"beside this file.</p>\n</body>\n</html>"
            return page.startswith(b"<!doctype html>") and page.endswith(ending)
        case ".py":
            lines = path.read_bytes().splitlines(keepends=True)
            script = b"".join(line for line in lines if not line.startswith(b"folder = next("))
            return hashlib.sha256(script).hexdigest() in _PARAVIEW_SCRIPTS
        case ".png":
            return all(mark in _head(path, 200) for mark in (b"Matplotlib", _PLOT_RESOLUTION))
        case ".csv" if path.stem in ("probes", "histories"):
            return is_history(path) and _has_our_columns(path)
        case ".csv":
            heading = "".join(_lines(path)[:1]).strip()
            return bool(re.fullmatch(_HEADINGS[path.stem.partition("-")[0]], heading))
    return False


def _is_case(path: Path) -> bool:
    """One that has lost its first line, or gained a comment, has been taken over by its user."""
    header = layout.CASE_HEADER if path.name in (layout.CASE, layout.CASE_AS_RUN) else layout.FOUND_HEADER
    text = path.read_text(encoding="utf-8")
    rest = text.removeprefix(header)
    return rest != text and ("#" not in rest or tomli_w.dumps(tomllib.loads(rest)) == rest)


def _has_our_columns(path: Path) -> bool:
    names = [name.removeprefix("'") for name in next(csv.reader(_lines(path)))[1:]]
    if path.stem == "histories":
        return all(":" in name for name in names)
    for case in (path.with_name(name) for name in (layout.CASE_AS_RUN, layout.CASE)):
        with suppress(OSError, ValueError):
            if set(names) == set(tomllib.loads(case.read_text(encoding="utf-8")).get("probes", ())):
                return True
    return set(names) == set(our_summary(path.parent).get("probes", ["no summary"]))


def _head(path: Path, size: int = _HEAD) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _lines(path: Path) -> list[str]:
    """The first whole ones."""
    return [line for line in _head(path).decode(errors="replace").splitlines(keepends=True) if "\n" in line]
