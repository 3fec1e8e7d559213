"""The statistics of a least-squares problem near one point."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

CONFIDENCE = 0.95
_DECADES = np.arange(-12, 4.01, 0.1)
_LEAST_NOISE = 1e-3
"""In kelvin: no model is closer than this to readings that were made without noise."""
_BLIND = 1e-7
"""A direction this much weaker than the strongest is lost in the error of the sensitivities."""
_INSEPARABLE, _ENTANGLED = 20.0, 5.0
"""By how much the other unknowns widen an interval."""


@dataclass(frozen=True)
class Linearised:
    """Residuals and their Jacobian are in units of the stated noise, or of 1."""

    vector: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    penalties: list[np.ndarray]
    is_noise_stated: bool


@dataclass(frozen=True)
class Inference:
    noise: float
    """The level in use, in the residuals' units."""
    is_noise_estimated: bool
    weights: np.ndarray
    """Of each penalty."""
    spare: float
    """The readings, less the unknowns that they effectively determine."""
    covariance: np.ndarray
    inflation: np.ndarray

    @property
    def half_widths(self) -> np.ndarray:
        """Infinite if the noise is neither stated nor shown by spare readings."""
        if self.is_noise_estimated and self.spare < 0.5:
            return np.full(len(self.covariance), np.inf)
        law = stats.t(self.spare) if self.is_noise_estimated else stats.norm()
        return law.ppf((1 + CONFIDENCE) / 2) * np.sqrt(np.diag(self.covariance))

    @property
    def correlation(self) -> np.ndarray:
        spread = np.sqrt(np.diag(self.covariance))
        return self.covariance / spread / spread[:, None]

    def inseparable(self, is_wide: np.ndarray) -> np.ndarray:
        return (self.inflation > _INSEPARABLE) | ((self.inflation > _ENTANGLED) & is_wide)


def infer(problem: Linearised) -> Inference:
    """The stated noise holds unless the residuals refute it. Far from the answer they do, which smooths more."""
    count, square = len(problem.residuals), float(problem.residuals @ problem.residuals)
    spare = float(max(count - len(problem.vector), count / 2 if problem.penalties else 0))
    for _ in range(3 if problem.penalties else 1):
        is_refuted = spare >= 0.5 and square > stats.chi2.ppf(0.99, spare)
        is_estimated = is_refuted or not problem.is_noise_stated
        noise = max(np.sqrt(square / spare), _LEAST_NOISE) if is_estimated and spare >= 0.5 else 1.0
        normal = problem.jacobian.T @ problem.jacobian / noise**2
        weights = _most_probable_weights(problem, noise)
        penalty = sum(weight * rows.T @ rows for weight, rows in zip(weights, problem.penalties, strict=True))
        whole = normal + penalty
        covariance = _inverse(whole)
        spare = count - float(np.sum(covariance * normal))
    inflation = np.sqrt(np.diag(covariance) * np.diag(whole))
    return Inference(float(noise), bool(is_estimated), weights, spare, covariance, inflation)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    sizes = np.sqrt(np.maximum(np.diag(matrix), 1e-100))
    strengths, directions = np.linalg.eigh(matrix / sizes / sizes[:, None])
    return (directions / np.maximum(strengths, _BLIND**2)) @ directions.T / sizes / sizes[:, None]


def _most_probable_weights(problem: Linearised, noise: float) -> np.ndarray:
    """Those under which the readings are most likely, at this noise (the marginal likelihood of MacKay)."""
    if not problem.penalties:
        return np.empty(0)
    jacobian = problem.jacobian / noise
    normal, pull = jacobian.T @ jacobian, jacobian.T @ (jacobian @ problem.vector - problem.residuals / noise)
    normal += 1e-13 * np.diag(np.diag(normal) + np.diag(normal).mean() * 1e-3) + 1e-100 * np.eye(len(normal))
    squares = np.array([rows.T @ rows for rows in problem.penalties])
    ranks = np.count_nonzero(np.diagonal(squares, axis1=1, axis2=2), axis=1) - 1

    def unlikeliness(weights: np.ndarray) -> float:
        whole = normal + np.tensordot(weights, squares, 1)
        explained = pull @ np.linalg.solve(whole, pull)
        return float(np.linalg.slogdet(whole)[1] - explained - ranks @ np.log(weights))

    balanced = np.array([np.diag(normal)[np.diag(square) > 0].sum() / np.trace(square) for square in squares])
    weights = balanced.copy()
    for curve in list(range(len(weights))) * min(len(weights), 3):
        tried = np.tile(weights, (len(_DECADES), 1))
        tried[:, curve] = balanced[curve] * 10**_DECADES
        weights = min(tried, key=unlikeliness)
    return weights
