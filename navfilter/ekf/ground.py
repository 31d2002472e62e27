"""The ground platform: a free position in the Earth's frame, under a troposphere that is estimated."""

import math
from dataclasses import replace

import numpy as np

from navfilter._arrays import Floats
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS
from navfilter.ekf.estimate import DYNAMIC_COUNT, MEDIUM, ORBIT, Estimate
from navfilter.ekf.platform import Forces, Start
from navfilter.ekf.process_noise import kinematic_m2_s3, white_acceleration
from navfilter.frontend.cold_start import ColdStart, Fix
from navfilter.frontend.front_end import FrontEnd
from navfilter.frontend.noise import Noise
from navfilter.frontend.ranges import Ranges
from navfilter.gnss.measurement import Prediction
from navfilter.gnss.site import SiteModel, is_on_ground, up_north_east
from navfilter.gnss.troposphere import residual_sigmas_m
from navfilter.settings import AXIS_NAMES, Settings
from navfilter.stream.outputs import Alert

_FIX_SIGMA_M = 100.0
_TROPOSPHERE_SIGMAS_M = np.array([0.15, 0.001, 0.001])
"""The zenith wet delay less the standard atmosphere's, and the two gradients."""
_TROPOSPHERE_WALKS_M2_S = np.array([0.006, 0.0003, 0.0003]) ** 2 / 3600
_RESIDUAL_LIFE_S = 1800.0
"""In this time a low satellite climbs by some ten degrees, and the mapping's error is another."""
_IONOSPHERE_SIGMA_M = 6.0
"""The vertical delay below a low orbit, where a single-frequency code goes uncorrected."""
_SHELL_RATIO = 6378.0 / (6378.0 + 350.0)
_UP_NORTH_EAST = dict(zip(AXIS_NAMES["orbit"], AXIS_NAMES["ground"], strict=True))


class GroundPlatform:
    def __init__(self, settings: Settings, front_end: FrontEnd) -> None:
        self.obstacle = ColdStart().obstacle
        self._settings = settings
        self._front_end = front_end
        self._model = SiteModel(settings.spacecraft)
        text = (
            "on the ground: the solution is kinematic, the batch is left out, and up, north and east "
            "stand in the places of radial, along-track and cross-track"
        )
        front_end.log.inform(None, "ground", text)

    def objection(self, fix: Fix) -> str:
        return (
            ""
            if is_on_ground(fix.position_itrf_m)
            else "the receiver is not on the ground; set platform=orbit"
        )

    def start(self, fix: Fix, time_ns: int) -> Start | None:
        if objection := self.objection(fix):
            self.obstacle = objection
            return None
        state_gcrf = self._front_end.earth.to_gcrf(time_ns, np.append(fix.position_itrf_m, np.zeros(3)))
        interval_s = self._settings.filter.interval_s
        return Start(_Wanderer(self._front_end, time_ns, state_gcrf, interval_s), interval_s)

    def holds(self, state_gcrf: Floats) -> bool:
        return is_on_ground(state_gcrf[:3])

    def axes_gcrf(self, time_ns: int, state_gcrf: Floats) -> Floats:
        itrf_from_gcrf = self._front_end.earth.itrf_from_gcrf(time_ns)
        return up_north_east(itrf_from_gcrf @ state_gcrf[:3]) @ itrf_from_gcrf

    def predict(self, ranges: Ranges, state_itrf: Floats, delay_s: float) -> Prediction:
        earth = self._front_end.earth
        return self._model.predict(earth, ranges.time_ns, ranges.transmitters, state_itrf, delay_s)

    def with_medium(self, noise: Noise, ranges: Ranges, prediction: Prediction) -> Noise:
        """The troposphere's residual is both white and a walk, so no averaging takes it out of the PL."""
        residuals_m2 = residual_sigmas_m(prediction.elevations_rad) ** 2
        is_raw = [
            link.combination.scheme != "ionosphere-free" and not link.ionosphere for link in ranges.links
        ]
        obliquities2 = 1 / (1 - (_SHELL_RATIO * np.cos(prediction.elevations_rad)) ** 2)
        lasting_m2 = residuals_m2 + _IONOSPHERE_SIGMA_M**2 * obliquities2 * is_raw
        return Noise(
            noise.code_m2 + lasting_m2,
            noise.phase_m2 + residuals_m2,
            noise.drift_m2_s + residuals_m2 / _RESIDUAL_LIFE_S,
            np.sqrt(noise.code_bias_m**2 + lasting_m2),
        )

    def forces(self, state: Floats) -> Forces:
        return Forces(math.nan, math.nan, np.full(3, math.nan))

    def named(self, alerts: list[Alert]) -> list[Alert]:
        return [replace(alert, axes=tuple(_UP_NORTH_EAST[axis] for axis in alert.axes)) for alert in alerts]

    def take_warnings(self) -> list[str]:
        """None: an error of the Earth's orientation cancels on the way to GCRF and back."""
        return []


class _Wanderer:
    """Keeps its velocity in ITRF, with so much white acceleration that each position stands alone."""

    def __init__(self, front_end: FrontEnd, time_ns: int, state_gcrf: Floats, interval_s: float) -> None:
        self.time_ns = time_ns
        self.thrust_m2_s3 = 0.0
        self._front_end = front_end
        self._white_m2_s3 = kinematic_m2_s3(interval_s)
        self._itrf_from_gcrf = _state_matrix(front_end.earth, time_ns)
        state, sigmas = np.zeros((2, DYNAMIC_COUNT))
        state[ORBIT], sigmas[MEDIUM] = state_gcrf, _TROPOSPHERE_SIGMAS_M
        sigmas[:3], sigmas[3:6] = _FIX_SIGMA_M, _FIX_SIGMA_M / max(interval_s, 1.0)
        self.estimate = Estimate(state, np.diag(sigmas**2))

    def advance(self, time_ns: int) -> None:
        if time_ns <= self.time_ns:
            return
        span_s, count = (time_ns - self.time_ns) / SECOND_NS, len(self.estimate.state)
        before, self._itrf_from_gcrf = self._itrf_from_gcrf, _state_matrix(self._front_end.earth, time_ns)
        gcrf_from_itrf = np.linalg.inv(self._itrf_from_gcrf)
        matrix, noise = np.eye(count), np.zeros((count, count))
        matrix[ORBIT, ORBIT] = gcrf_from_itrf @ (np.eye(6) + span_s * np.eye(6, k=3)) @ before
        white = white_acceleration(span_s, self._white_m2_s3 + self.thrust_m2_s3)
        noise[ORBIT, ORBIT] = gcrf_from_itrf @ white @ gcrf_from_itrf.T
        noise[MEDIUM, MEDIUM] = np.diag(_TROPOSPHERE_WALKS_M2_S * span_s)
        self.estimate.predict(matrix @ self.estimate.state, matrix, noise)
        self.time_ns, self.thrust_m2_s3 = time_ns, 0.0


def _state_matrix(earth: Earth, time_ns: int) -> Floats:
    """Turns position and velocity from GCRF to ITRF."""
    return np.column_stack([earth.to_itrf(time_ns, unit) for unit in np.eye(6)])
