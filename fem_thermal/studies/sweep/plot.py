"""The plots of sweeps."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fem_thermal.output.text.describe import brief
from fem_thermal.report.plotting import label, panels
from fem_thermal.studies.study import Table
from fem_thermal.studies.sweep.table import SweepTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 9
_MOST_BARS = _MOST_NAMED_CURVES = 10


def curves(table: SweepTable, is_paired: bool, figure: "Figure") -> None:
    """Each output against the input with most values, a curve for each combination of the others."""
    along = 0 if is_paired else int(np.argmax([len(set(values)) for values in table.inputs]))
    others = [] if is_paired else [index for index in range(len(table.inputs)) if index != along]
    families: dict[str, list[int]] = {}
    for run in range(len(table.rows)):
        families.setdefault(", ".join(brief(table.rows[run][index]) for index in others), []).append(run)
    shown, x = table.outputs[:_MOST_PANELS], table.inputs[along]
    ordered = [sorted(runs, key=x.__getitem__) if x.dtype.kind == "f" else runs for runs in families.values()]
    for axes, output in zip(panels(figure, len(shown)), shown, strict=True):
        lines = [axes.plot(x[runs], table.by_output[output][runs], "o-", markersize=4)[0] for runs in ordered]
        axes.set(xlabel=label(table.settings[along].heading), ylabel=label(output.heading))
        if x.dtype.kind == "f" and 0 < 30 * x.min() < x.max():
            axes.set_xscale("log")
    if others and len(families) <= _MOST_NAMED_CURVES:
        title = ", ".join(table.settings[index].key for index in others)
        figure.legend(lines, list(families), title=title, loc="outside lower center", ncols=5, frameon=False)


def rankings(bars: dict[str, dict[str, float]], meaning: str, figure: "Figure") -> None:
    shown = list(bars)[:_MOST_PANELS]
    for axes, name in zip(panels(figure, len(shown)), shown, strict=True):
        _bars(axes, name, bars[name], meaning)


def uncertainty(
    table: SweepTable, bands: Table, probes: list[str], shares: dict[str, dict[str, float]], figure: "Figure"
) -> None:
    shown = [one for one in table.outputs if shares.get(one.key)][: 5 if bands else 4]
    spaces = iter(panels(figure, max(1, len(shown) + (1 if bands else len(shown))), across=2))
    if bands:
        axes = next(spaces)
        for probe in probes[:_MOST_NAMED_CURVES]:
            (line,) = axes.plot(bands["time"], bands[f"{probe} 50 %"], label=f" {probe}")
            low, high = bands[f"{probe} 2.5 %"], bands[f"{probe} 97.5 %"]
            axes.fill_between(bands["time"], low, high, color=line.get_color(), alpha=0.25, linewidth=0)
        axes.set(xlabel="time, s", ylabel="temperature, °C", title="median, and 95 % of the runs")
        axes.legend(frameon=False)
    for output in shown:
        if not bands:
            axes, values = next(spaces), table.columns[output.heading]
            axes.hist(values[np.isfinite(values)], bins="auto")
            axes.set(xlabel=label(output.heading), ylabel="runs")
        _bars(next(spaces), output.key, shares[output.key], "share of the variance")


def _bars(axes: Any, title: str, bars: dict[str, float], meaning: str) -> None:
    known = [name for name in bars if np.isfinite(bars[name])]
    names = sorted(known, key=lambda name: -abs(bars[name]))[:_MOST_BARS]
    axes.barh([label(name, 26) for name in names], [bars[name] for name in names], height=0.6)
    axes.invert_yaxis()
    axes.set(title=label(title), xlabel=meaning)
