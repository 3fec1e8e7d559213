"""A loop over variants of a case, with a plot. `ft.sweep` does the same on many ranks, and can resume."""

from matplotlib.figure import Figure

import fem_thermal as ft

case = ft.load("rail-1d")
figure = Figure(layout="constrained")
axes = figure.subplots()
for h in (300, 600, 1200):
    result = ft.solve(case.with_values({"boundary.jets.convection.h": h}))
    (surface,) = axes.plot(result.times, result.probes["surface"], label=f"h = {h} W/(m² K)")
    axes.plot(result.times, result.probes["depth_20mm"], "--", color=surface.get_color())
    print(f"h = {h}: the surface ends at {result.probes['surface'][-1]:.0f} °C")
axes.set(xlabel="time, s", ylabel="temperature, °C", title="The surface, and 20 mm deep (dashed)")
axes.legend()
figure.savefig("cooling.png")
