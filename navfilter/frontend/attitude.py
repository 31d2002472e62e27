"""The measured attitude at an epoch, from the samples received so far."""

import bisect
import math
from typing import TYPE_CHECKING

import numpy as np

from navfilter._arrays import Floats
from navfilter.earth.time import SECOND_NS
from navfilter.spacecraft import Spacecraft
from navfilter.stream.inputs import Attitude
from navfilter.stream.log import Log

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_LONGEST_STEP_NS = 60 * SECOND_NS
"""Samples further apart than this give no rate."""
_LIFE_NS = 30 * SECOND_NS
_LIFE_WITHOUT_RATE_NS = SECOND_NS
_NORM_TOLERANCE = 1e-3
_MOST_SAMPLES = 1 << 20
_ORBITAL_RATES_RAD_S = 0.7e-3, 1.4e-3


class MeasuredAttitude:
    def __init__(self, spacecraft: Spacecraft, log: Log) -> None:
        self._spacecraft = spacecraft
        self._log = log
        self._samples: list[Attitude] = []
        self._was_measured: bool | None = None
        self._previous: tuple[int, Rotation] | None = None
        self.is_reversed = False
        """The body was last seen half a turn in yaw from its nominal attitude. A gap keeps that."""

    def add(self, sample: Attitude) -> None:
        if not abs(math.hypot(sample.w, sample.x, sample.y, sample.z) - 1) < _NORM_TOLERANCE:
            self._log.count("bad-attitude")
        elif self._samples and sample.time_ns <= self._samples[-1].time_ns:
            self._log.count("late-attitude")
        else:
            self._samples.append(sample)
            if len(self._samples) > _MOST_SAMPLES:
                del self._samples[: _MOST_SAMPLES // 2]

    def axes_itrf(self, time_ns: int, itrf_from_gcrf: Floats, satellites_itrf_m: Floats) -> Floats | None:
        """The body's axes as rows, or None where the nominal attitude has to do. Times must ascend."""
        if not self._samples:
            return None
        rotation = self._at(time_ns)
        self._announce(time_ns, rotation is not None)
        if rotation is None:
            return None
        self._follow_yaw(time_ns, rotation)
        axes_itrf = np.ascontiguousarray((itrf_from_gcrf @ rotation.as_matrix()).T)
        boresight = self._spacecraft.antenna.boresight_body @ axes_itrf
        if len(satellites_itrf_m) >= 4 and (satellites_itrf_m @ boresight).mean() < 0:
            text = (
                "by the measured attitude, the antenna faces away from the satellites that it tracks; "
                "check the quaternions' convention, and that the spacecraft is described in their body frame"
            )
            self._log.warn_once(time_ns, "attitude", text)
        return axes_itrf

    def _at(self, time_ns: int) -> "Rotation | None":
        """At the constant rate of the two samples around the time, or else of the last two before it."""
        after = bisect.bisect_right(self._samples, time_ns, key=lambda sample: sample.time_ns)
        del self._samples[: max(after - 2, 0)]
        after = min(after, 2)
        if not after:
            return None
        latest = self._samples[after - 1]
        age_ns = time_ns - latest.time_ns
        for other in self._samples[after : after + 1] + self._samples[: after - 1]:
            step_ns = other.time_ns - latest.time_ns
            if abs(step_ns) <= _LONGEST_STEP_NS and age_ns <= max(_LIFE_NS, 1.5 * abs(step_ns)):
                # A rotation vector takes the short way round, whatever the signs of the two quaternions.
                start = _rotation(latest)
                turn_rad = (start.inv() * _rotation(other)).as_rotvec()
                return start * start.from_rotvec(turn_rad * age_ns / step_ns)
        return _rotation(latest) if age_ns <= _LIFE_WITHOUT_RATE_NS else None

    def _follow_yaw(self, time_ns: int, rotation: "Rotation") -> None:
        """A nadir-pointing body turns about the orbit's normal, which is its -y axis at zero yaw."""
        previous, self._previous = self._previous, (time_ns, rotation)
        if previous is None or not 0 < time_ns - previous[0] <= 10 * _LONGEST_STEP_NS:
            return
        x, y, z = (previous[1].inv() * rotation).as_rotvec() * SECOND_NS / (time_ns - previous[0])
        slowest, fastest = _ORBITAL_RATES_RAD_S
        if slowest < math.hypot(x, y) < fastest and abs(z) < slowest:
            self.is_reversed = math.cos(math.atan2(-x, -y) - math.radians(self._spacecraft.yaw_deg)) < 0

    def _announce(self, time_ns: int, is_measured: bool) -> None:
        if is_measured and not self._was_measured:
            self._log.inform(time_ns, "attitude", "using the measured attitude")
        elif not is_measured and self._was_measured is not False:
            yaw_deg = (self._spacecraft.yaw_deg + 180 * self.is_reversed) % 360
            text = f"the measured attitude has a gap; using the nominal one, at a yaw of {yaw_deg:g}°"
            self._log.warn(time_ns, "attitude", text)
        self._was_measured = is_measured


def _rotation(sample: Attitude) -> "Rotation":
    from scipy.spatial.transform import Rotation  # slow to import, and many runs have no attitude

    return Rotation.from_quat([sample.x, sample.y, sample.z, sample.w])
