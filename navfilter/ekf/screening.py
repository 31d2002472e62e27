"""Outlier rejection on the innovations."""

import math

import numpy as np

from navfilter._algebra import innovation_covariance, whitener
from navfilter._arrays import Booleans, Floats
from navfilter._kernel import kernel
from navfilter.integrity.linear_model import Rows

CRITICAL = 4.0
"""Of Baarda's w-test: one false rejection in 16,000."""


def screen(rows: Rows, covariance: Floats) -> Booleans:
    """Which rows to keep."""
    return w_statistics(rows, covariance) <= CRITICAL


def w_statistics(rows: Rows, covariance: Floats) -> Floats:
    """Each row against the others. The worst goes first, since it makes its neighbours look bad."""
    return _snoop(rows.design, covariance, rows.variances_m2, rows.innovations_m)


@kernel
def _snoop(design: Floats, covariance: Floats, variances_m2: Floats, innovations_m: Floats) -> Floats:
    """|S⁻¹ ν| over the root of the diagonal of S⁻¹. A row that cannot be tested gets NaN, and so fails."""
    spread, count = innovation_covariance(design, covariance, variances_m2), len(design)
    statistics, whitened, is_out = np.zeros(count), np.zeros(count), np.zeros(count, np.bool_)
    for _ in range(count):
        white = whitener(spread)
        for i in range(count):
            whitened[i] = 0.0
            for j in range(i + 1):
                if not is_out[j]:
                    whitened[i] += white[i, j] * innovations_m[j]
        worst, largest = -1, CRITICAL
        for j in range(count):
            if is_out[j]:
                continue
            score = weight = 0.0
            for i in range(j, count):
                score += white[i, j] * whitened[i]
                weight += white[i, j] * white[i, j]
            statistics[j] = abs(score) / math.sqrt(weight) if weight > 0 else math.nan
            size = math.inf if math.isnan(statistics[j]) else statistics[j]
            if size > largest:
                worst, largest = j, size
        if worst < 0:
            break
        is_out[worst], spread[worst, worst] = True, 0.0  # with no pivot, the whitener leaves it out
    return statistics
