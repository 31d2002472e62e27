"""The orbit dilution of precision (Li et al. 2019, equations 8 to 10).

It is the PDOP with the roles exchanged. The n receivers that track a satellite would fix its position and
clock with H = [e₁ 1; ...; eₙ 1], where e is the unit vector from the satellite to a receiver. With
Q = (HᵀH)⁻¹, ODOP = √(Q₁₁ + Q₂₂ + Q₃₃). Eliminating the clock leaves the inverse of Σ (e - ē)(e - ē)ᵀ.
"""

import numpy as np

from navfilter._arrays import Floats, Integers

_FEWEST_RECEIVERS = 4


def orbit_dilution(
    epochs: Integers, satellites: Integers, directions: Floats, shape: tuple[int, int]
) -> tuple[Floats, Integers]:
    """The ODOP, NaN if it is undefined, and the number of receivers; both by epoch and satellite."""
    cells, size = epochs * shape[1] + satellites, shape[0] * shape[1]
    counts = np.bincount(cells, minlength=size)
    apart = [each - np.bincount(cells, each, size)[cells] / counts[cells] for each in directions.T]
    scatter = np.array([[np.bincount(cells, a * b, size) for a in apart] for b in apart], dtype=np.float64).T
    spreads = np.linalg.eigvalsh(scatter)
    spreads[(counts < _FEWEST_RECEIVERS) | (spreads[:, 0] <= 0)] = np.nan
    return np.sqrt((1 / spreads).sum(axis=1)).reshape(shape), counts.reshape(shape)
