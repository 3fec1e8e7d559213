"""The plot of a fit: the readings beside the model, the residuals, and each curve with its interval."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fem_thermal.report.plotting import label, panels, plain
from fem_thermal.studies.fit.inference import CONFIDENCE
from fem_thermal.studies.study import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(residuals: Table, parameters: dict[str, Any], readings: dict[str, Any], figure: "Figure") -> None:
    curves = {key: found for key, found in parameters.items() if "knots" in found}
    names, is_timed = np.array(residuals["reading"]), np.isfinite(residuals["time"])
    spaces = panels(figure, 2 * is_timed.any() + (not is_timed.all()) + len(curves))
    if is_timed.any():
        histories, misses = spaces.pop(0), spaces.pop(0)
        for name in dict.fromkeys(names[is_timed]):
            own = np.flatnonzero(is_timed & (names == name))
            own = own[np.argsort(residuals["time"][own])]
            times, measured = residuals["time"][own], residuals["measured"][own]
            (dots,) = histories.plot(times, measured, "o", markersize=3, alpha=0.6, label=f" {plain(name)}")
            histories.plot(times, residuals["fitted"][own], color="k", linewidth=0.8)
            misses.plot(times, residuals["residual"][own], "o", markersize=3, color=dots.get_color())
        noise = max(readings[name]["noise"] for name in names[is_timed])
        misses.axhspan(-2 * noise, 2 * noise, color="0.9", zorder=0)
        histories.set(xlabel="time, s", ylabel="temperature, °C", title="readings (dots) and the fit (lines)")
        histories.legend(frameon=False)
        misses.set(xlabel="time, s", ylabel="reading − fit, K", title="residuals; grey is twice the noise")
    if not is_timed.all():
        axes, singles = spaces.pop(0), names[~is_timed]
        noises = np.array([readings[name]["noise"] for name in singles])
        axes.plot(residuals["residual"][~is_timed] / noises, [label(name) for name in singles], "o")
        axes.axvspan(-2, 2, color="0.9", zorder=0)
        axes.set(xlabel="(reading − fit)/noise", title="residuals; grey is twice the noise")
    for axes, (key, found) in zip(spaces, curves.items(), strict=True):
        axes.plot(found["knots"], found["value"], "o-", markersize=3)
        low, high = axes.get_ylim()
        reach = low - (high - low) / 2, high + (high - low) / 2
        band = np.clip([found["low"], found["high"]], *reach)
        axes.fill_between(found["knots"], *band, alpha=0.25, linewidth=0)
        axes.set(
            xlabel=label(f"{found['of']} [{found['knot_unit']}]"),
            ylabel=label(f"{key} [{found['unit'] or 'SI'}]"),
            title=f"the fitted curve and its {CONFIDENCE:.0%} interval",
        )
