"""Which of the filter's updates the companions take, when these come faster than the bounds allow for.

Samples within 30 s count as one. So the companions coast for as long as the dynamics allow, up to that time,
and a sample gets the share of the weight that its spacing earns. That is cheaper than taking all, and leaves
fewer biases to enclose. The spacing follows from covariances alone.
"""

import math

from navfilter._arrays import Floats
from navfilter.earth.time import SECOND_NS
from navfilter.integrity.bounds import INDEPENDENT_S

_LARGEST_GROWTH = 0.15
"""What the velocity's error may add in a coast, over the position's error."""


class Thinning:
    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._taken_ns = 0
        self._position_m2 = self._velocity_m2_s2 = 0.0

    def crowding(self, time_ns: int, coast_noise: Floats, is_needed: bool) -> float | None:
        """How many samples share their weight with this one, or None if it is to be passed over."""
        if self._interval_s >= INDEPENDENT_S:
            return 1.0
        noises = coast_noise.diagonal()[:6].tolist()
        room_m2 = _LARGEST_GROWTH**2 * self._position_m2 - sum(noises[:3])
        velocity_m2_s2 = self._velocity_m2_s2 + sum(noises[3:])
        spacing_s = math.sqrt(room_m2 / velocity_m2_s2) if room_m2 > 0 and velocity_m2_s2 > 0 else 0.0
        steps = max(spacing_s // self._interval_s, 1)
        spacing_s = INDEPENDENT_S if spacing_s >= INDEPENDENT_S else steps * self._interval_s
        if spacing_s > self._interval_s and time_ns - self._taken_ns < round(spacing_s * SECOND_NS):
            return INDEPENDENT_S / self._interval_s if is_needed else None
        return INDEPENDENT_S / spacing_s

    def note_taken(self, time_ns: int, covariance: Floats) -> None:
        variances = covariance.diagonal()[:6].tolist()
        self._taken_ns = time_ns
        self._position_m2, self._velocity_m2_s2 = sum(variances[:3]), sum(variances[3:])
