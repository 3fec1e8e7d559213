"""On/off laws of T. A jump has no solution at its set point, so it is spread over a few millikelvin."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem_thermal.physics.audit import variables_at
from fem_thermal.quantities.coefficient import POSITION, Coefficient, Computed, Interpolated

_BAND = 1.5e-5
"""Relative to the absolute temperature."""
_LEAST = 0.01
"""In kelvin. Below it the band no longer narrows."""
_SCANNED = np.concatenate([np.geomspace(0.01, 50, 850), np.arange(50.5, 4000, 0.5)])


def is_switch(coefficient: Coefficient, bounds: np.ndarray, end: float) -> bool:
    """Whether it jumps with T, or nearly so. `bounds` are the part's corners, and `end` is that of the run."""
    if "T" not in coefficient.variables or not isinstance(coefficient, Computed | Interpolated):
        return False
    has_more = bool(coefficient.variables & (POSITION | {"t"}))
    expression = coefficient.expression if isinstance(coefficient, Computed) else None
    if has_more and expression and "T" in expression.jumps_with:
        return True
    for share in (0.5, 0.02, 0.27, 0.98)[: None if has_more else 1]:
        point = np.pad(bounds[0] + share * (bounds[1] - bounds[0]), (0, 3 - bounds.shape[1]))
        variables = variables_at(point, T=_SCANNED, T_ambient=293.15, t=share * end, p=1e7, X=0.3)
        try:
            values = coefficient(**variables) + 0 * _SCANNED
        except Exception:  # a user's function: if the run reaches the fault, it reports it
            continue
        with np.errstate(all="ignore"):
            rises, sizes = np.abs(np.diff(values)), np.maximum(np.abs(values[1:]), np.abs(values[:-1]))
            if np.any((rises[4:-4] > 10 * np.maximum(rises[:-8], rises[8:])) & (rises > 0.01 * sizes)[4:-4]):
                return True
    return False


def softened(coefficient: Callable[..., Any], variables: dict[str, Any]) -> Any:
    """Its value, interpolated between temperatures that are one band apart."""
    below, above = _band_around(variables["T"])
    first, second = (coefficient(**variables | {"T": one}) for one in (below, above))
    return first + (second - first) * (variables["T"] - below) / (above - below)


def delta_within_band(temperature: Any) -> Any:
    """For a slope that is exact, as it does not reach past the band's end."""
    below, above = _band_around(temperature)
    return np.where(2 * temperature < below + above, 0.25, -0.25) * (above - below)


def _band_around(temperature: Any) -> tuple[Any, Any]:
    place = np.floor(np.arcsinh(temperature / _LEAST) / _BAND)
    return _LEAST * np.sinh(_BAND * place), _LEAST * np.sinh(_BAND * (place + 1))


def share_to_switch(
    density: Callable[[Any], Any], temperature: np.ndarray, slope: Any, change: np.ndarray
) -> np.ndarray:
    """The share of Newton's `change` that ends inside a switch which opposes it; 1 where there is none."""
    start = density(temperature)

    def surprise(share: Any) -> np.ndarray:
        return density(temperature + share * change) - start - slope * share * change

    whole = surprise(1.0)
    ends_beyond = np.abs(whole - surprise(0.999)) < 0.5e-3 * np.abs(whole)
    is_open = is_met = (whole * change < 0) & (np.abs(whole) > 1e-3 * np.abs(start)) & ends_beyond
    low, high, share = np.zeros(whole.shape), np.ones(whole.shape), np.ones(whole.shape)
    for _ in range(40):
        if not is_open.any():
            break
        share = np.where(is_open, (low + high) / 2, share)
        passed = surprise(share) / np.where(is_met, whole, 1.0)
        is_open = is_open & (np.abs(passed - 0.5) > 0.3)
        low, high = np.where(passed < 0.5, share, low), np.where(passed < 0.5, high, share)
    return share
