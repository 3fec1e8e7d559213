"""The studies of Tsokur et al. on the built-in disc; prints the tables of docs/disc.md."""

from typing import Any

import fem_thermal as ft  # isort: skip  (first, as it sets the thread count before NumPy loads)
import numpy as np
from markdown_table import table

from fem_thermal.verification.phase_change import REACTION, as_source

DEPTHS = np.linspace(0, 0.02, 81)
FROM_FACE = np.linspace(0, 0.012, 25)


def disc(changes: dict[str, Any], half_width: float = 0.02) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """At 8 s: temperatures along the mid-plane, those from the face inward 3 mm under the rim, and the summary."""
    probes = {f"r{index}": [0.25 - depth, 0] for index, depth in enumerate(DEPTHS)}
    probes |= {f"z{index}": [0.247, half_width - offset] for index, offset in enumerate(FROM_FACE)}
    case = ft.load(
        "disc", {"baseline": None, "probes": probes, "mesh.parameters.width": 2 * half_width, **changes}
    )
    result = ft.solve(case)
    finals = np.array([history[-1] for history in result.probes.values()])
    return finals[: len(DEPTHS)], finals[len(DEPTHS) :], result.summary


def zone(summary: dict[str, Any]) -> str:
    return f"{1e3 * summary['answers']['zone_depth']['value']:.2f}"


def sinks(plain: np.ndarray) -> None:
    rows = []
    contents = [(6.1e9, *pair) for pair in ((1, 0), (3, 0), (10, 3), (15, 3), (20, 3), (40, 3))]
    for heat, before, after in [*contents, (1e10, 10, 3), (2e10, 10, 3), (2e10, 15, 3)]:
        radial, _, summary = disc(
            {f"{REACTION}.absorbs": f"{heat} J/m^3", f"{REACTION}.content": [before / 100, after / 100]}
        )
        cooling = plain - radial
        slower = cooling[8] / (plain[8] - 19.85)
        reach = 1e3 * DEPTHS[np.flatnonzero(cooling > 1)[-1]]
        rows.append(
            [
                f"{heat:.2g}",
                f"{before}/{after}",
                zone(summary),
                f"{cooling.max():.0f}",
                f"{slower:.0%}",
                f"{reach:.1f}",
            ]
        )
    table(
        "H, J/m³ | Vs/Vf, % | Zone, mm | Most cooling, K | Less rise at 2 mm | Over 1 K cooler to, mm", rows
    )


def faces() -> None:
    rows = []
    for h, width in ((200, 40), (300, 40), (500, 40), (300, 70)):
        _, axial, summary = disc({"boundary.coolant.convection.h": h}, width / 2e3)
        drop = axial[-1] - axial
        rows.append([str(h), str(width), zone(summary), f"{drop[0]:.0f}", f"{drop[10]:.1f}"])
    table("h, W/(m² K) | Width, mm | Zone, mm | Face cooler by, K | 5 mm from the face, K", rows)


def wear() -> None:
    rows = []
    for rate in (0.01, 0.1, 0.5):
        _, _, summary = disc({"boundary.rim.wear": f"{rate} mm/s"})
        loads = summary["energy"]["by_load"]
        rows.append([f"{rate}", zone(summary), f"{-loads['rim: wear'] / loads['rim']:.0%}"])
    table("Wear, mm/s | Zone, mm | Rim's heat carried off", rows)


def sources(plain: np.ndarray) -> None:
    rows = []
    runs = [(lag, 0.1, 0.5) for lag in (10, 3, 1, 0.3, 0.1, 0.03)] + [
        (0.1, 0.2, 0.5),
        (0.1, 0.05, 0.5),
        (0.1, 0.1, 5),
        (0.1, 0.1, 0.05),
    ]
    for lag, size, tolerance in runs:
        fine = {
            "mesh.parameters.rim_size": f"{size} mm",
            "mesh.parameters.face_size": "8 mm",
            "time.tolerance": tolerance,
        }
        radial, _, summary = disc(as_source(lag) | fine)
        rows.append([f"{lag}", f"{size}", f"{tolerance}", zone(summary), f"{(radial - plain).max():.1f}"])
    table("Lag, s | Cells, mm | Tolerance, K | Zone, mm | Most heating, K", rows)


def main() -> None:
    plain = disc({"materials.abrasive.reactions": []})[0]
    sinks(plain)
    faces()
    wear()
    sources(plain)


if __name__ == "__main__":
    main()
