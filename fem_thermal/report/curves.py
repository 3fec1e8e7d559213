"""The plots of a run."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fem_thermal.report.plotting import drawing, panels, plain
from fem_thermal.report.results import read_columns, read_rows
from fem_thermal.report.wording import name_text, number_text, scale_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TIMES = 7
_MOST_PANELS = 6
_HISTORY_UNITS = {
    "current": "A",
    "power": "W",
    "curie_depth": "m",
    "pressure": "Pa",
    "open_share": "%",
    "pearlite": "%",
}


def probe_plot(times: np.ndarray, probes: dict[str, np.ndarray], summary: dict[str, Any]) -> "Figure":
    names = list(map(plain, probes))
    with drawing(summary["title"]) as figure:
        axes = figure.subplots()
        if len(times) > 1:
            lines = [axes.plot(times, values)[0] for values in probes.values()]
            axes.set(ylabel="temperature, °C")
            figure.legend(lines, names, loc="outside right center", frameon=False)
            _time_axis(axes, times, summary["stages"])
        else:
            finals = [values[0] for values in probes.values()]
            axes.plot(finals, names, "o")
            for name, value in zip(names, finals, strict=True):
                axes.annotate(f"{value:.5g}", (value, name), (0, 7), textcoords="offset points", ha="center")
            axes.margins(0.15)
            axes.invert_yaxis()
            axes.set(xlabel="steady temperature, °C")
    return figure


def history_plot(folder: Path, summary: dict[str, Any]) -> "Figure | None":
    """What else was followed over the time: inductors, press fits and pearlite."""
    columns = read_columns(folder / "histories.csv")
    kinds = {}
    for kind in _HISTORY_UNITS:
        own = {name.rpartition(":")[0]: one for name, one in columns.items() if name.endswith(f":{kind}")}
        if any(values.any() for values in own.values()):
            kinds[kind] = own
    if not kinds or len(columns["time"]) < 2:
        return None
    with drawing("") as figure:
        spaces = panels(figure, len(kinds), across=2 if len(kinds) < 5 else 3)
        for axes, (kind, own) in zip(spaces, kinds.items(), strict=True):
            scale, unit = scale_for(np.nanmax(np.abs(list(own.values()))), _HISTORY_UNITS[kind])
            lines = [axes.plot(columns["time"], values / scale)[0] for values in own.values()]
            axes.legend(lines[:8], list(map(plain, own))[:8], frameon=False)
            axes.set(ylabel=f"{kind.replace('_', ' ').replace('curie', 'Curie')}, {unit}")
            _time_axis(axes, columns["time"], summary["stages"])
    return figure


def profile_plot(folder: Path, is_transient: bool) -> "Figure | None":
    from matplotlib import colormaps

    lines: dict[str, dict[float, list[list[float]]]] = {}
    for name, seconds, *pair in read_rows(folder / "profiles.csv")[1:]:
        point = [float(cell or "nan") for cell in pair]
        lines.setdefault(name, {}).setdefault(float(seconds), []).append(point)
    if not lines:
        return None
    with drawing("") as figure:
        spaces = panels(figure, min(len(lines), _MOST_PANELS), across=2)
        for axes, (name, profiles) in zip(spaces, lines.items(), strict=False):
            shown = np.unique(np.linspace(0, len(profiles) - 1, _MOST_TIMES).round()).astype(int)
            colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
            for time, colour in zip(np.array(list(profiles))[shown], colours, strict=True):
                distances, celsius = np.array(profiles[time]).T
                axes.plot(1e3 * distances, celsius, color=colour, label=f"{number_text(time, 4)} s")
            axes.set(xlabel="distance, mm", ylabel="temperature, °C", title=plain(name_text(name)))
            if np.isnan(celsius).any():
                axes.set(xlabel="distance, mm; no curve where the line is outside the part")
            if is_transient:
                axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def wall_plot(folder: Path) -> "Figure | None":
    if not (columns := read_columns(folder / "film.csv")):
        return None
    x, y, h, _, distance = columns.values()
    with drawing("") as figure:
        along, outline = figure.subplots(1, 2, width_ratios=[2, 1])
        along.plot(1e3 * distance[distance >= 0], h[distance >= 0])
        along.set(xlabel="distance along the wall from its top, mm", ylabel="h, W/(m² K)", ylim=(0, None))
        figure.colorbar(outline.scatter(1e3 * x, 1e3 * y, 8, h, vmin=0), label="h, W/(m² K)")
        outline.set(aspect=1, xlabel="x, mm", ylabel="y, mm")
    return figure


def _time_axis(axes: Any, times: np.ndarray, stages: list[dict[str, Any]]) -> None:
    """Where a stage is too short to be seen, the time runs on a logarithmic scale from there."""
    axes.set(xlabel="time, s", xlim=(times[0], times[-1]))
    lengths = [stage["end"] - stage["start"] for stage in stages]
    if len(stages) > 1 and 0 < lengths[0] < 0.04 * times[-1]:
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(lengths[0])))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel=f"time, s (logarithmic from {10 ** np.ceil(np.log10(lengths[0])):g} s)")
    to_share = axes.transScale + axes.transLimits
    for number, stage in enumerate(stages if len(stages) > 1 else []):
        if number % 2 == 0:
            axes.axvspan(stage["start"], stage["end"], color="0.93", zorder=0)
        left, right = (to_share.transform((stage[end], 0))[0] for end in ("start", "end"))
        if right - left > 0.05:
            name = plain(stage["name"])
            axes.text((left + right) / 2, 1.01, name, transform=axes.transAxes, ha="center", va="bottom")
