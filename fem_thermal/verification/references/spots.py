"""Two long plates, end to end, whose joint conducts well in one spot. Solved by boundary elements."""

import functools
from itertools import pairwise

import numpy as np
from scipy import special


def joint_resistance(
    width: float, conductivity: float, spot: tuple[float, float], h_spot: float, h_gap: float
) -> float:
    """The mean jump over the mean flux, in m² K/W. `spot` holds its two ends, and the plates' sides are insulated."""
    edges, spreading = _elements(width, spot)
    centres = (edges[1:] + edges[:-1]) / 2
    local = 1 / np.where((spot[0] < centres) & (centres < spot[1]), h_spot, h_gap)
    flux = np.linalg.solve(spreading / conductivity + np.diag(local), np.ones(len(centres)))
    return float(width / (flux @ np.diff(edges)))


@functools.cache
def _elements(width: float, spot: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Their edges, and what a flux through each adds to the jump at each centre, at unit conductivity."""
    shares = (1 - np.cos(np.linspace(0, np.pi, 25)[1:])) / 2
    # Applied twice, the cosine spacing also resolves the flux beside a narrow spot.
    shares = (1 - np.cos(np.pi * shares)) / 2
    marks = np.unique(np.clip([0, *spot, width], 0, width))
    edges = np.concatenate([[0], *(low + (high - low) * shares for low, high in pairwise(marks))])
    centres = (edges[1:, None] + edges[:-1, None]) / 2

    def clausen(distances: np.ndarray) -> np.ndarray:
        """Σ sin(nθ)/n², the integral of the plate's Green's function."""
        return special.spence(1 - np.exp(1j * np.pi * distances / width)).imag

    return edges, 2 * width / np.pi**2 * np.diff(clausen(edges + centres) + clausen(edges - centres), axis=1)
