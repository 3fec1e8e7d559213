"""Natural convection in a unit square behind a conducting wall, by Chebyshev collocation and Newton's method."""

import numpy as np
from scipy import linalg


def _derivative(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The Chebyshev points from 0 to 1, and the matrix that differentiates there."""
    points = (1 - np.cos(np.linspace(0, np.pi, order + 1))) / 2
    weights = (-1.0) ** np.arange(order + 1) * np.concatenate([[2], np.ones(order - 1), [2]])
    matrix = np.outer(weights, 1 / weights) / (np.subtract.outer(points, points) + np.eye(order + 1))
    return points, matrix - np.diag(matrix.sum(axis=1))


def _clamped(points: np.ndarray, derivative: np.ndarray) -> list[np.ndarray]:
    """Derivatives 0 to 4 at all points, of a function with no value or slope at either end, from its inner values."""
    # It is x·(1 − x) times a polynomial that is zero at the ends.
    bubble = (points * (1 - points))[:, None]
    powers = [np.linalg.matrix_power(derivative, n)[:, 1:-1] / bubble[1:-1].T for n in range(5)]
    slope = (1 - 2 * points)[:, None]
    return [bubble * powers[n] + n * slope * powers[n - 1] - n * (n - 1) * powers[n - 2] for n in range(5)]


def _wall_conductance(derivative: np.ndarray, thickness: float) -> np.ndarray:
    """Takes the drop across the wall, at the inner heights, to the heat flux out of it at unit conductivity."""
    whole = np.eye(len(derivative))[:, 1:-1]
    ends = [0, -1]
    whole[ends] = -np.linalg.solve(derivative[np.ix_(ends, ends)], derivative[ends, 1:-1])
    squares, modes = np.linalg.eig(-(derivative @ derivative @ whole)[1:-1])
    waves = np.sqrt(np.abs(squares)) + 1e-9
    return (modes * (waves / np.tanh(waves * thickness)) @ np.linalg.inv(modes)).real


def conjugate_nusselt(
    rayleigh: float, prandtl: float, conductivity_ratio: float, thickness: float = 0.2, order: int = 20
) -> float:
    """Q/(λ_fluid·ΔT), with ΔT from the wall's outer face to the cold side. The top and the bottom are insulated."""
    points, first = _derivative(order)
    clamped, same, size = _clamped(points, first), np.eye(order + 1), (order + 1) ** 2
    index = np.arange(size).reshape(order + 1, order + 1)
    inner, hot, cold = index[1:-1, 1:-1].ravel(), index[0, 1:-1], index[-1]
    insulated = index[:-1, [0, -1]].ravel()

    def of_stream(along_x: int, along_y: int) -> np.ndarray:
        return np.kron(clamped[along_x][1:-1], clamped[along_y][1:-1])

    u, v = of_stream(0, 1), -of_stream(1, 0)
    spin_x, spin_y = of_stream(3, 0) + of_stream(1, 2), of_stream(2, 1) + of_stream(0, 3)
    friction = of_stream(4, 0) + 2 * of_stream(2, 2) + of_stream(0, 4)
    d_x, d_y = np.kron(first, same), np.kron(same, first)
    wall = conductivity_ratio * _wall_conductance(first, thickness)
    conduction, loads = -(d_x @ d_x + d_y @ d_y), np.zeros(size)
    conduction[insulated], conduction[cold], conduction[hot] = d_y[insulated], np.eye(size)[cold], -d_x[hot]
    conduction[np.ix_(hot, hot)] += wall
    loads[hot] = wall.sum(axis=1)

    def newton_step(stream: np.ndarray, heat: np.ndarray, buoyancy: float) -> list[np.ndarray]:
        across, up = (u @ stream)[:, None], (v @ stream)[:, None]
        momentum = friction - (across * spin_x + up * spin_y) / prandtl
        by_velocity = ((spin_x @ stream)[:, None] * u + (spin_y @ stream)[:, None] * v) / prandtl
        transport, by_stream = conduction.copy(), np.zeros((size, len(inner)))
        transport[inner] += across * d_x[inner] + up * d_y[inner]
        by_stream[inner] = (d_x[inner] @ heat)[:, None] * u + (d_y[inner] @ heat)[:, None] * v
        jacobian = np.block([[momentum - by_velocity, -buoyancy * d_x[inner]], [by_stream, transport]])
        residual = np.append(momentum @ stream - buoyancy * d_x[inner] @ heat, transport @ heat - loads)
        return np.split(linalg.lu_solve(linalg.lu_factor(jacobian), -residual), [len(inner)])

    stream, heat = np.zeros(len(inner)), np.linalg.solve(conduction, loads)
    # The buoyancy is doubled step by step, so that Newton's method stays near the answer.
    for step in range(-max(int(np.log2(rayleigh / 500)), 0), 20):
        stream_change, heat_change = newton_step(stream, heat, rayleigh * 2.0 ** min(step, 0))
        stream, heat = stream + stream_change, heat + heat_change
        if step > 0 and np.abs(heat_change).max() < 1e-6:
            break
    else:
        raise ArithmeticError("the cavity's flow did not converge")
    face = np.polynomial.Chebyshev.fit(points, heat[index[0]], order).integ(lbnd=0)
    return float(conductivity_ratio * (1 - face(1.0)) / thickness)
