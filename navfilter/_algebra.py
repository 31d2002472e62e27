"""A Kalman filter's matrix algebra, compiled: at this size a call of numpy costs more than its arithmetic.

H is the design, P the covariance, R the rows' variances, ν their innovations, and S = H P Hᵀ + R.
"""

import math

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel


@kernel
def is_finite(matrix: Floats) -> bool:
    faults = 0
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            faults += not math.isfinite(matrix[i, j])
    return faults == 0


@kernel
def carried(matrix: Floats, covariance: Floats, noise: Floats) -> Floats:
    """Φ P Φᵀ + Q."""
    later: Floats = np.dot(np.dot(matrix, covariance), matrix.T)
    for i in range(len(later)):
        for j in range(len(later)):
            later[i, j] += noise[i, j]
    return later


@kernel
def innovation_covariance(design: Floats, covariance: Floats, variances_m2: Floats) -> Floats:
    spread: Floats = np.dot(np.dot(design, covariance), design.T)
    for i in range(len(spread)):
        spread[i, i] += variances_m2[i]
    return spread


@kernel
def whitener(spread: Floats) -> Floats:
    """W, the inverse of the Cholesky factor, so that S⁻¹ = Wᵀ W.

    A row whose pivot is not positive gets no weight: its row and column of W are zero, and the others are
    as they would be without it.
    """
    count = len(spread)
    factor, inverse = np.zeros((count, count)), np.zeros((count, count))
    for i in range(count):
        pivot = spread[i, i]
        for j in range(i):
            if inverse[j, j] > 0:
                rest = spread[i, j]
                for k in range(j):
                    rest -= factor[i, k] * factor[j, k]
                factor[i, j] = rest * inverse[j, j]
                pivot -= factor[i, j] * factor[i, j]
        if 0 < pivot < math.inf:
            inverse[i, i] = 1 / math.sqrt(pivot)
            for j in range(i):
                share = factor[i, j] * inverse[i, i]
                for k in range(j + 1):
                    inverse[i, k] -= share * inverse[j, k]
    return inverse


@kernel
def joseph_update(
    design: Floats, covariance: Floats, variances_m2: Floats, innovations_m: Floats
) -> tuple[Floats, Floats]:
    """The correction K ν, and the covariance (I - K H) P (I - K H)ᵀ + K R Kᵀ, with K = P Hᵀ S⁻¹."""
    white = whitener(innovation_covariance(design, covariance, variances_m2))
    gain = np.dot(np.dot(np.dot(covariance, design.T), white.T), white)
    count = len(covariance)
    correction, scaled_gain = np.zeros(count), np.zeros(gain.shape)
    kept = np.dot(gain, design)  # K H - I, since the sign cancels
    for i in range(count):
        kept[i, i] -= 1.0
        for row in range(len(design)):
            correction[i] += gain[i, row] * innovations_m[row]
            scaled_gain[i, row] = gain[i, row] * variances_m2[row]
    updated, added = np.dot(np.dot(kept, covariance), kept.T), np.dot(scaled_gain, gain.T)
    for i in range(count):
        for j in range(i + 1):
            updated[i, j] = updated[j, i] = (updated[i, j] + updated[j, i]) / 2 + added[i, j]
    return correction, updated


@kernel
def sigmas_along(axes: Floats, covariance: Floats) -> Floats:
    """Of the first three states, along each of three rows."""
    sigmas = np.empty(3)
    for axis in range(3):
        variance = 0.0
        for i in range(3):
            for j in range(3):
                variance += axes[axis, i] * covariance[i, j] * axes[axis, j]
        sigmas[axis] = math.sqrt(variance)
    return sigmas
