"""Linearised observations. A row holds a code and a phase, which share nearly all of their partials."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel

SHARED, CODE_ONLY, PHASE_ONLY, WIDTH = 27, 27, 28, 30
"""So many entries of a row are shared. One of the code alone and two of the phase alone follow."""


class Rows(NamedTuple):
    columns: NDArray[np.int32]
    """[row, WIDTH]; -1 is padding."""
    partials: Floats
    weights: Floats
    """[row, code or phase], as are residuals."""
    epochs: Integers
    private: Integers
    """By row, the one of its unknowns to eliminate first, or -1. Every row that has it names it here."""


@kernel
def multiply(rows: Rows, step: Floats) -> Floats:
    """What a step of the unknowns adds to the codes and the phases."""
    result = np.zeros((len(rows.columns), 2))
    for row in range(len(result)):
        for k in range(WIDTH):
            if rows.columns[row, k] >= 0:
                term = rows.partials[row, k] * step[rows.columns[row, k]]
                result[row, 0] += term * (k < PHASE_ONLY)
                result[row, 1] += term * (k != CODE_ONLY)
    return result


@kernel
def gradient(rows: Rows, residuals: Floats, count: int) -> Floats:
    """Aᵀ W r"""
    result = np.zeros(count)
    for row in range(len(residuals)):
        code, phase = rows.weights[row, 0] * residuals[row, 0], rows.weights[row, 1] * residuals[row, 1]
        for k in range(WIDTH):
            if rows.columns[row, k] >= 0:
                pull = code * (k < PHASE_ONLY) + phase * (k != CODE_ONLY)
                result[rows.columns[row, k]] += rows.partials[row, k] * pull
    return result
