"""Finds a force that is too weak to fail many observations at once, such as electric thrust.

Such a force fails them one by one, and each would be taken for a slip until none is left to follow
the orbit. But it pushes all innovations the same way, epoch after epoch. The score of a displacement,
Hᵀ S⁻¹ ν, is white without such a force, with covariance Hᵀ S⁻¹ H, so its fading sum is a χ² test.
"""

import math

import numpy as np

from navfilter._algebra import innovation_covariance, whitener
from navfilter._arrays import Booleans, Floats, Integers
from navfilter._kernel import kernel
from navfilter.earth.rsw import rsw_axes
from navfilter.ekf.estimate import DECAYING, ORBIT, Estimate
from navfilter.ekf.process_noise import white_acceleration
from navfilter.integrity.linear_model import Rows

_MEMORIES_S = np.array([60.0, 400.0])
_CRITICAL = 30.0
"""Of χ² with three degrees of freedom: one false alarm in 700,000."""
_ONE_SATELLITE_SHARE = 0.8
"""If one satellite explains this much of the statistic, the fault is more likely its own."""
_MARGIN = 5.0
"""The innovations show only a part of the displacement, since the ambiguities take up the rest."""
_LAG = 2.5
"""A growing displacement is ahead of its fading mean, the filter hides a part, and noise may too."""
_LEAST_INFORMATION_PER_M2 = 1e-4
_FIRST_LEVEL, _LEAST_LEVEL = 3.0, 0.6
_FIRST_WEIGHT_S, _LEARNING_S = 300.0, 7200.0


class DriftTest:
    """Every array has the memories along its first axis."""

    def __init__(self) -> None:
        self._levels = np.full(len(_MEMORIES_S), _FIRST_LEVEL)
        """The statistic's usual size over its size in theory, since the products' errors are not white."""
        self._age_s = _FIRST_WEIGHT_S
        self.clear()

    def clear(self) -> None:
        self._scores = np.zeros((len(_MEMORIES_S), 3))
        self._variances = np.zeros((len(_MEMORIES_S), 3, 3))
        self._gains = np.zeros((len(_MEMORIES_S), 3, 3))
        """What a displacement of 1 m would have added to the scores."""
        self._satellites: list[str] = []
        """In the order of `_own`."""
        self._own = np.zeros((len(_MEMORIES_S), 0, 2))
        """By satellite, the score of a range error and its variance."""

    def noise(self, rows: Rows, satellites: list[str], estimate: Estimate, span_s: float) -> Floats | None:
        """What to add to the covariance, if these accepted rows complete the evidence of a force."""
        observed = rows.design, rows.variances_m2, rows.innovations_m, rows.link_indices
        evidence = _evidence(*observed, len(satellites), estimate.state, estimate.covariance)
        if satellites == self._satellites:
            places = np.arange(len(satellites))
        else:
            before = {name: place for place, name in enumerate(self._satellites)}
            places, self._satellites = np.array([before.get(name, -1) for name in satellites]), satellites
        self._own = _fade_in(evidence, span_s, self._scores, self._variances, self._gains, self._own, places)

        self._age_s = min(self._age_s + min(span_s, _MEMORIES_S[0]), _LEARNING_S)
        statistics, is_large = _test(self._variances, self._scores, self._levels, span_s, self._age_s)
        if not np.count_nonzero(is_large):
            return None
        rivals = (self._own[..., 0] ** 2 / (self._own[..., 1] + _LEAST_INFORMATION_PER_M2)).max(axis=1)
        is_force = is_large & (rivals < _ONE_SATELLITE_SHARE * statistics)
        if not is_force.any():
            return None
        memory = int(is_force.argmax())
        sigma_m = _MARGIN * float(np.linalg.norm(_inverse(self._gains[memory]) @ self._scores[memory]))
        since_s = max(2 * _MEMORIES_S[memory], span_s)
        noise = np.zeros_like(estimate.covariance)
        noise[ORBIT, ORBIT] = white_acceleration(since_s, 3 * sigma_m**2 / since_s**3)
        noise[DECAYING, DECAYING] = (sigma_m / since_s**2) ** 2 * np.eye(3)  # the force may go on
        self.clear()
        return noise

    @property
    def unseen_rsw_m(self) -> Floats | None:
        """How far a burn can carry the orbit before this test finds it; None while it has no evidence."""
        return _reach_m(self._variances, self._levels) if self._satellites else None


@kernel
def _reach_m(variances: Floats, levels: Floats) -> Floats:
    inverse, reach_m = _inverse(variances[0]), np.empty(3)
    for axis in range(3):
        reach_m[axis] = _LAG * math.sqrt(_CRITICAL * levels[0] * inverse[axis, axis])
    return reach_m


@kernel
def _evidence(
    design: Floats,
    variances_m2: Floats,
    innovations_m: Floats,
    link_indices: Integers,
    link_count: int,
    state: Floats,
    covariance: Floats,
) -> Floats:
    """Cᵀ S⁻¹ C, where the columns of C are a displacement along each axis, each link's range error, and ν.

    So the last column holds the scores, and the others their covariance.
    """
    white, axes = whitener(innovation_covariance(design, covariance, variances_m2)), rsw_axes(state)
    causes = np.zeros((3 + link_count + 1, len(design)))
    for row in range(len(design)):
        for axis in range(3):
            for k in range(3):
                causes[axis, row] += design[row, k] * axes[axis, k]
        causes[3 + link_indices[row], row] = 1.0
        causes[-1, row] = innovations_m[row]
    whitened = np.dot(causes, white.T)
    products: Floats = np.dot(whitened, whitened.T)
    return products


@kernel
def _fade_in(
    evidence: Floats,
    span_s: float,
    scores: Floats,
    variances: Floats,
    gains: Floats,
    own: Floats,
    places: Integers,
) -> Floats:
    """Updates the displacement's sums in place, and returns the satellites'. A new one's place is -1."""
    now = np.zeros((len(_MEMORIES_S), len(places), 2))
    for memory in range(len(_MEMORIES_S)):
        kept = math.exp(-span_s / _MEMORIES_S[memory])
        for i in range(3):
            scores[memory, i] = kept * scores[memory, i] + evidence[i, -1]
            for j in range(3):
                variances[memory, i, j] = kept * kept * variances[memory, i, j] + evidence[i, j]
                gains[memory, i, j] = kept * gains[memory, i, j] + evidence[i, j]
        for link in range(len(places)):
            score, variance = evidence[3 + link, -1], evidence[3 + link, 3 + link]
            if places[link] >= 0:
                score += kept * own[memory, places[link], 0]
                variance += kept * kept * own[memory, places[link], 1]
            now[memory, link, 0], now[memory, link, 1] = score, variance
    return now


@kernel
def _test(
    variances: Floats, scores: Floats, levels: Floats, span_s: float, age_s: float
) -> tuple[Floats, Booleans]:
    """The χ² statistics, and which are large.

    The levels learn in place: slowly, and from clipped values, so that a force cannot pass for the usual.
    """
    statistics, is_large = np.zeros(len(scores)), np.zeros(len(scores), np.bool_)
    for memory in range(len(scores)):
        weights = _inverse(variances[memory])
        for i in range(3):
            for j in range(3):
                statistics[memory] += scores[memory, i] * weights[i, j] * scores[memory, j]
        level = levels[memory]
        is_large[memory], usual = (
            statistics[memory] > _CRITICAL * level,
            min(statistics[memory] / 3, 4 * level),
        )
        levels[memory] = max(level + (usual - level) * min(span_s, _MEMORIES_S[0]) / age_s, _LEAST_LEVEL)
    return statistics, is_large


@kernel
def _inverse(information: Floats) -> Floats:
    """Regular even along an axis that nothing has observed."""
    regular, inverse = np.zeros((3, 3)), np.zeros((3, 3))
    for i in range(3):
        for j in range(3):
            regular[i, j] = information[i, j]
        regular[i, i] += _LEAST_INFORMATION_PER_M2
    white = whitener(regular)
    for i in range(3):
        for j in range(3):
            for k in range(3):
                inverse[i, j] += white[k, i] * white[k, j]
    return inverse
