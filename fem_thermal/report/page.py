"""Puts a results folder's report together: one file, which needs no network."""

import base64
import functools
import io
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from fem_thermal.files.layout import CASE, CASE_AS_RUN, REPORT
from fem_thermal.files.manifest import Manifest
from fem_thermal.report import curves
from fem_thermal.report.results import read_columns, read_rows, read_summary
from fem_thermal.report.wording import name_text, number_text, quantity_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 100


@functools.cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "quantity": quantity_text,
        "name": name_text,
        "number": number_text,
        "inline": _inline,
        "cell": _cell,
    }
    return environment.get_template(name)


def png_of(figure: "Figure | None") -> bytes:
    if figure is None:
        return b""
    figure.savefig(png := io.BytesIO(), format="png", pil_kwargs={"compress_level": 3})
    return png.getvalue()


def write_report(folder: Path, with_page: bool, without_fields: str) -> None:
    """`without_fields` is the reason to leave out the pictures that need OpenGL, if there is one."""
    summary = read_summary(folder)
    if "study" in summary:
        page = _study_page(folder, summary)
    else:
        probe_png = _probe_png(folder, summary)
        if not with_page:
            return
        page = _run_page(folder, summary, probe_png, without_fields)
    Manifest(folder).write(REPORT, page)


def _probe_png(folder: Path, summary: dict[str, Any]) -> bytes:
    columns = read_columns(folder / "probes.csv")
    if not (summary["probes"] and columns):
        return b""
    png = png_of(curves.probe_plot(columns.pop("time"), columns, summary))
    Manifest(folder).write("probes.png", png)
    return png


def _run_page(folder: Path, summary: dict[str, Any], probe_png: bytes, without_fields: str) -> str:
    drawn: list[Any] = []
    faults = [without_fields] * bool(without_fields)
    if summary.get("view", {}).get("dimension", 1) > 1 and summary["bodies"] and not without_fields:
        try:
            from fem_thermal.report.pictures import pictures

            drawn, faults = pictures(folder, summary)
        except Exception as error:  # the rest of the report is worth having, whatever VTK raised
            faults = [f"The fields could not be drawn ({type(error).__name__}: {error})."]
    energy = summary["energy"]
    flows = energy["by_load"] | ({"stored in the part": energy["stored"]} if summary["stages"] else {})
    return template("run.html").render(
        summary={"fluid": {}, "view": {}} | summary,
        case_file=_case_file(folder),
        pictures=drawn,
        faults=faults,
        probes=probe_png,
        histories=png_of(curves.history_plot(folder, summary)),
        profiles=png_of(curves.profile_plot(folder, bool(summary["stages"]))),
        wall=png_of(curves.wall_plot(folder)) if summary.get("fluid") else b"",
        flows=flows,
        largest=max(map(abs, flows.values()), default=0) or 1,
    )


def _study_page(folder: Path, summary: dict[str, Any]) -> str:
    kind, plot = summary["study"], b""
    with suppress(OSError):
        plot = (folder / f"{kind}.png").read_bytes()
    header, *rows = read_rows(folder / f"{kind}.csv") or [[]]
    filled = [at for at in range(len(header)) if any(row[at] for row in rows)]
    return template("study.html").render(
        summary={"findings": [], "warnings": [], "assumed": [], "runs": {}, "run": {}} | summary,
        case_file=_case_file(folder),
        plot=plot,
        header=[header[at].replace("degC", "°C") for at in filled],
        rows=[[row[at] for at in filled] for row in rows[:_MOST_ROWS]],
        left_out=max(0, len(rows) - _MOST_ROWS),
    )


def _case_file(folder: Path) -> str:
    return CASE_AS_RUN if (folder / CASE_AS_RUN).exists() else CASE


def _inline(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _cell(text: str) -> str:
    try:
        return number_text(float(text), 5)
    except (ValueError, OverflowError):
        return text
