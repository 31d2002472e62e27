"""Which of the filter's updates the companions take, when these come faster than the bounds allow for.

Samples within 30 s count as one. While the dynamics bridge that time, the companions take one and coast,
which is cheaper and leaves fewer biases to enclose. Otherwise they take all, each with a share of the
weight. The choice looks at covariances alone, and never at an observation.
"""

from navfilter._arrays import Floats
from navfilter.earth.time import SECOND_NS
from navfilter.integrity.bounds import INDEPENDENT_S

_LARGEST_GROWTH = 0.15
"""What the velocity's error may add in a coast, over the position's error."""


class Thinning:
    def __init__(self, interval_s: float) -> None:
        self._crowding = max(INDEPENDENT_S / interval_s, 1.0)
        self._taken_ns = 0
        self._position_m2 = self._velocity_m2_s2 = 0.0

    def crowding(self, time_ns: int, coast_noise: Floats) -> float | None:
        """How many samples share their weight with this one, or None if it is to be passed over."""
        if self._crowding == 1.0:
            return 1.0
        velocity_m2_s2 = self._velocity_m2_s2 + coast_noise[3, 3] + coast_noise[4, 4] + coast_noise[5, 5]
        growth_m2 = (
            INDEPENDENT_S**2 * velocity_m2_s2 + coast_noise[0, 0] + coast_noise[1, 1] + coast_noise[2, 2]
        )
        if not growth_m2 < _LARGEST_GROWTH**2 * self._position_m2:
            return self._crowding
        return 1.0 if time_ns - self._taken_ns >= INDEPENDENT_S * SECOND_NS else None

    def note_taken(self, time_ns: int, covariance: Floats) -> None:
        variances = covariance.diagonal()[:6].tolist()
        self._taken_ns = time_ns
        self._position_m2, self._velocity_m2_s2 = sum(variances[:3]), sum(variances[3:])
