"""The picture of the probe curves."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np

from fem_thermal.files import replacing
from fem_thermal.report.plotting import drawing, plain


def plot_probes(folder: Path) -> None:
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    if not summary["probes"]:
        return
    with (folder / "probes.csv").open(encoding="utf-8", newline="") as file:
        times, *columns = np.array(list(csv.reader(file))[1:], dtype=float).T
    probes, stages = dict(zip(map(plain, summary["probes"]), columns, strict=True)), summary["stages"]
    with drawing(summary["title"]) as figure:
        axes = figure.subplots()
        if len(times) > 1:
            lines = [axes.plot(times, values)[0] for values in probes.values()]
            axes.set(xlabel="time, s", ylabel="temperature, °C", xlim=(times[0], times[-1]))
            figure.legend(lines, list(probes), loc="outside right center", frameon=False)
            _mark_stages(axes, stages)
        else:
            finals = [values[0] for values in probes.values()]
            axes.plot(finals, list(probes), "o")
            for name, value in zip(probes, finals, strict=True):
                axes.annotate(f"{value:.5g}", (value, name), (0, 7), textcoords="offset points", ha="center")
            axes.margins(0.15)
            axes.invert_yaxis()
            axes.set(xlabel="steady temperature, °C")
    with replacing(folder / "probes.png") as draft:
        figure.savefig(draft, format="png")


def _mark_stages(axes: Any, stages: list[dict[str, Any]]) -> None:
    for number, stage in enumerate(stages if len(stages) > 1 else []):
        if number % 2 == 0:
            axes.axvspan(stage["start"], stage["end"], color="0.93", zorder=0)
        if stage["end"] - stage["start"] > 0.05 * stages[-1]["end"]:
            middle = (stage["start"] + stage["end"]) / 2
            axes.text(
                middle,
                1.01,
                plain(stage["name"]),
                transform=axes.get_xaxis_transform(),
                ha="center",
                va="bottom",
            )
