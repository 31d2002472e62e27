"""Linear filters beside the navigation filter, each on some of its observations, with bounded errors.

The navigation filter is tuned for accuracy, so the worst biases would move it far. A companion is
less accurate, but has a much smaller bound. Its distance from the filter is known, so
|filter error| ≤ |separation| + |companion's error|, whatever has happened to the filter.
"""

import math
from typing import NamedTuple

import numpy as np

from navfilter._algebra import carried, whitener
from navfilter._arrays import Booleans, Floats
from navfilter._kernel import kernel
from navfilter.integrity.bias_bound import BiasBound
from navfilter.integrity.bounds import RowBounds
from navfilter.integrity.linear_model import Transition, Update

_PHASE_WEIGHTING = 6.0
"""The gain takes phases to have this many times their bounding variance. Any gain gives a
valid bound. This one trades a little noise for less bias, which is the larger term."""


class Observed(NamedTuple):
    update: Update
    bounds: RowBounds
    used: Booleans
    """By companion and row."""


class Companions:
    """Every array has the companions along its first axis."""

    def __init__(self, count: int, columns: int = 2) -> None:
        self.separations = np.zeros((count, 0, columns))
        """Each state minus the filter's; and the same, had all begun anew at the last exclusion."""
        self.covariances = np.zeros((count, 0, 0))
        """They overbound the noise in the companions' errors."""
        self.weightings = np.zeros((count, 0, 0))
        """The covariances from which the gains follow."""
        self.biases = BiasBound(count)

    def advance(self, transition: Transition, observed: Observed, moved: Floats) -> None:
        """`moved` is the sum of the filter's corrections before this update, carried to now."""
        rows, bounds = observed.update.rows, observed.bounds
        weights_m2 = bounds.covariance_m2.copy()
        weights_m2.flat[:: len(weights_m2) + 1] *= np.where(rows.is_phase, _PHASE_WEIGHTING, 1.0)
        self.weightings, gains = _weigh(self.weightings, *transition, rows.design, weights_m2, observed.used)
        self.covariances = _bound_noise(
            self.covariances, *transition, rows.design, bounds.covariance_m2, gains
        )
        before = transition.matrix @ self.separations - moved[:, None]
        innovations_m = rows.innovations_m.reshape(len(rows.design), -1) - rows.design @ before
        self.separations = before + gains @ innovations_m - observed.update.correction.reshape(len(moved), -1)
        closed = transition.matrix - gains @ rows.design.dot(transition.matrix)
        self.biases.advance(closed, gains @ bounds.biases_m, self.covariances[0])

    def levels_m(self, axes_gcrf: Floats, factors: Floats, coast: Transition, moved: Floats) -> Floats:
        """Bounds on the filter's error, a `coast` after the last update: the largest on each axis of
        K·σ + |S|·b (Wang et al. 2021, eq. 19) plus the separation."""
        directions = axes_gcrf.dot(coast.matrix[:3])
        biases_m = self.biases.along(directions)
        return _largest_levels_m(
            axes_gcrf, directions, coast.noise, moved, self.covariances, self.separations, factors, biases_m
        )


def variances_m2(covariances: Floats, axes_gcrf: Floats) -> Floats:
    return (axes_gcrf @ covariances[:, :3, :3] * axes_gcrf).sum(axis=2)


@kernel
def _weigh(
    weightings: Floats, matrix: Floats, noise: Floats, design: Floats, weights_m2: Floats, used: Booleans
) -> tuple[Floats, Floats]:
    """A Kalman step of each weighting, and its gain. A row that a companion does not use gets none."""
    count, states, rows = len(weightings), len(matrix), len(design)
    later, gains = np.empty((count, states, states)), np.empty((count, states, rows))
    for companion in range(count):
        prior = carried(matrix, weightings[companion], noise)
        crosses = np.dot(design, prior)
        spread = np.dot(crosses, design.T)
        for i in range(rows):
            for j in range(rows):
                spread[i, j] += weights_m2[i, j]
            if not used[companion, i]:
                spread[i, i] = 0.0  # with no pivot, the whitener leaves it out
        white = whitener(spread)
        whitened = np.dot(white, crosses)
        np.dot(whitened.T, white, gains[companion])
        _symmetric_rest(prior, np.dot(whitened.T, whitened), 0.5, later[companion])
    return later, gains


@kernel
def _bound_noise(
    covariances: Floats, matrix: Floats, noise: Floats, design: Floats, noise_m2: Floats, gains: Floats
) -> Floats:
    """Joseph's form, which holds for any gain, multiplied out: P - K G - (K G)ᵀ with G = H P - S Kᵀ / 2."""
    later = np.empty((len(covariances), len(matrix), len(matrix)))
    for companion in range(len(covariances)):
        prior, gain = carried(matrix, covariances[companion], noise), gains[companion]
        crosses = np.dot(design, prior)
        spread = np.dot(crosses, design.T)
        for i in range(len(design)):
            for j in range(len(design)):
                spread[i, j] += noise_m2[i, j]
        overshoot = np.dot(spread, gain.T)
        for i in range(len(design)):
            for j in range(len(matrix)):
                crosses[i, j] -= overshoot[i, j] / 2
        _symmetric_rest(prior, np.dot(gain, crosses), 1.0, later[companion])
    return later


@kernel
def _symmetric_rest(prior: Floats, part: Floats, factor: float, rest: Floats) -> None:
    """rest ← prior - factor · (part + partᵀ), symmetric to the last bit."""
    for i in range(len(prior)):
        for j in range(i + 1):
            rest[i, j] = rest[j, i] = (prior[i, j] + prior[j, i]) / 2 - factor * (part[i, j] + part[j, i])


@kernel
def _largest_levels_m(
    axes: Floats,
    directions: Floats,
    noise: Floats,
    moved: Floats,
    covariances: Floats,
    separations: Floats,
    factors: Floats,
    biases_m: Floats,
) -> Floats:
    """Infinite where any companion's level is no number."""
    levels_m, states = np.zeros(3), directions.shape[1]
    for companion in range(len(factors)):
        spread = np.dot(directions, covariances[companion])
        for axis in range(3):
            variance_m2 = apart_m = 0.0
            for i in range(states):
                variance_m2 += spread[axis, i] * directions[axis, i]
                apart_m += directions[axis, i] * separations[companion, i, 0]
            for i in range(3):
                apart_m -= axes[axis, i] * moved[i]
                for j in range(3):
                    variance_m2 += axes[axis, i] * noise[i, j] * axes[axis, j]
            level_m = factors[companion] * math.sqrt(variance_m2) + biases_m[companion, axis] + abs(apart_m)
            levels_m[axis] = max(levels_m[axis], math.inf if math.isnan(level_m) else level_m)
    return levels_m
