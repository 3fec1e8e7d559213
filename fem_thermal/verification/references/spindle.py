"""The dissertation on the 2440SF4 spindle: its published values, and its sleeve as a block network."""

import numpy as np

from fem_thermal.verification.references.block_network import Block, Exposure, Network, subdivided

RINGS = ("ring_10", "ring_16", "ring_26", "ring_31")
RING_TEMPERATURES = {
    "base": (28.413, 28.409, 28.774, 28.827),
    "square grooves": (26.996, 26.964, 27.185, 27.248),
    "deep grooves": (26.05, 25.999, 26.123, 26.192),
    "sleeve Ø175": (27.952, 27.948, 28.304, 28.353),
    "sleeve Ø195": (27.562, 27.558, 27.907, 27.954),
    "Ra 0.32": (27.37, 27.358, 28.727, 28.782),
    "all measures, 5000 rpm": (26.659, 26.588, 26.74, 26.824),
    "all measures, 6300 rpm": (28.39, 28.301, 28.493, 28.599),
}
"""In °C, from its tables 5.8 to 5.11."""
FACTORIAL_JUMPS = (
    (0.18, 0.16, 0.15), (0.89, 0.89, 0.87), (0.025, 0.02, 0.04), (0.09, 0.13, 0.15),
    (0.17, 0.18, 0.16), (0.92, 0.92, 0.96), (0.11, 0.14, 0.12), (0.49, 0.46, 0.44),
    (0.17, 0.18, 0.18), (0.98, 0.97, 0.97), (0.06, 0.06, 0.06), (0.23, 0.25, 0.21),
    (0.175, 0.19, 0.19), (1.0, 1.01, 1.0), (0.11, 0.13, 0.125), (0.54, 0.53, 0.54),
)  # fmt: skip
"""In K, from its table 2.8: three repeats of a 2⁴ design in standard order."""
FACTORIAL_EFFECTS = (0.386, 0.257, -0.175, 0.056, 0.025)
"""In K, its equation 2.8: the constant, then thickness, pressure, yield stress and offset."""

# Lengths in mm along the axis, and the body inside the sleeve's bore.
_SLICES = (
    (26, "front_cover"), (6, "front_cover"), (8, "front_cover"), (20, "ring_10"), (11, "front_spacer"),
    (20, "ring_16"), (15, "long_spacer"), (111, "long_spacer"), (15, "long_spacer"), (20, "ring_26"),
    (10, "rear_spacer"), (20, "ring_31"), (15, "rear_cover"), (13, "rear_cover"),
)  # fmt: skip


def sleeve_network(ring_power: float, h: float, largest: float = 1.0) -> Network:
    """The base variant. By default its blocks are the dissertation's own, from its table 5.3."""
    blocks, start = [], 0.0
    ring_volume = np.pi * (0.0575**2 - 0.0505**2) * 0.02
    for index, (length, inner) in enumerate(_SLICES):
        layers = [(50.5, 57.5, inner), (57.5, 77.5, inner if index in (0, len(_SLICES) - 1) else "sleeve")]
        layers += [(46, 50.5, inner)] * (index < 2) + [(77.5, 115, "sleeve")] * (index in (5, 6))
        for low, high, body in layers:
            density = ring_power / ring_volume if body in RINGS else 0.0
            lower, upper = (low / 1e3, start / 1e3), (high / 1e3, (start + length) / 1e3)
            blocks.append(Block(body, lower, upper, 50.0, density))
        start += length

    def surroundings(block: Block, axis: int, side: int) -> Exposure:
        is_inside = (axis, side) == (0, 0) or (axis == 1 and side == 1 and block.upper[0] < 0.051)
        return Exposure() if is_inside else Exposure(h, 20.0)

    return Network(subdivided(blocks, largest), _sleeve_joint, surroundings, rings=True)


def _sleeve_joint(one: Block, other: Block, axis: int) -> float:
    """δ/λp from the dissertation's own values: its table 5.5, and the Lamé pressures of its text."""
    if one.body == other.body:
        return 0.0
    if axis == 1:
        return 3.276e-6 / (0.074 if "sleeve" in (one.body, other.body) else 11.37)
    if one.body not in RINGS:
        return 14.45e-6 / 0.028
    megapascals = 3.117 if one.body == "ring_16" else 2.621
    return 3.276e-6 / (0.48075 * megapascals / 350 * (50 - 0.028) + 0.028)
