"""Histories with a known cause, to make synthetic readings from."""

import numpy as np
from scipy import integrate, sparse


def triangular_flux(time: np.ndarray) -> np.ndarray:
    return np.maximum(0.6 - np.abs(time - 0.6), 0)


def back_under_triangular_flux(time: np.ndarray) -> np.ndarray:
    """Beck's case: the insulated back of a unit plate, with k = ρc = 1, from 0."""
    orders = np.arange(1, 400)[:, None]

    def under_ramp(since: np.ndarray) -> np.ndarray:
        since = np.maximum(since, 0)
        modes = (-1.0) ** orders * -np.expm1(-((orders * np.pi) ** 2) * since) / (orders * np.pi) ** 4
        return since**2 / 2 - since / 6 - 2 * modes.sum(axis=0)

    return under_ramp(time) - 2 * under_ramp(time - 0.6) + under_ramp(time - 1.2)


def boiling_curve(celsius: np.ndarray) -> np.ndarray:
    """A made-up h in W/(m² K): a vapour film, a peak of nucleate boiling at 420 °C, then convection."""
    return 400 + 500 / (1 + np.exp((celsius - 350) / 60)) + 5000 * np.exp(-(((celsius - 420) / 110) ** 2))


def quenched_plate(times: np.ndarray) -> np.ndarray:
    """The °C at 1.5 mm depth in a 20 mm steel plate under the boiling curve, by 400 finite volumes and Radau."""
    conductivity, capacity, initial, ambient = 25, 7900 * 560, 850, 40
    places = np.linspace(0, 0.01, 401)
    width = places[1]
    held = capacity * width * np.concatenate([[0.5], np.ones(len(places) - 2), [0.5]])

    def rates(_: float, celsius: np.ndarray) -> np.ndarray:
        from_water = boiling_curve(celsius[:1]) * (ambient - celsius[0])
        inward = np.concatenate([from_water, -conductivity * np.diff(celsius) / width, [0]])
        return -np.diff(inward) / held

    pattern = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(len(places),) * 2)
    start = np.full(len(places), initial)
    solution = integrate.solve_ivp(
        rates, (0, times[-1]), start, "Radau", times, rtol=1e-7, atol=1e-5, jac_sparsity=pattern
    )
    return np.array([np.interp(1.5e-3, places, profile) for profile in solution.y.T])
