"""The extended Kalman filter (Kim et al. 2023, sections 4 and 5, extended to carrier phase)."""

import math
from itertools import compress

import numpy as np

from navfilter._algebra import is_finite
from navfilter._arrays import Booleans, Floats
from navfilter.earth.time import SECOND_NS
from navfilter.ekf.blame import Blame
from navfilter.ekf.disturbance import Disturbances, explain, too_many_fail
from navfilter.ekf.drift import DriftTest
from navfilter.ekf.epoch_wise import checked, forget_the_past
from navfilter.ekf.estimate import CLOCK, ORBIT
from navfilter.ekf.jump_guard import JumpGuard
from navfilter.ekf.link_states import LinkStates
from navfilter.ekf.link_step import FREE_SIGMA_M
from navfilter.ekf.noise_scale import NoiseScale
from navfilter.ekf.observation_rows import Geometry, Sights, code_residuals_m, linearise
from navfilter.ekf.platform import Platform, Start
from navfilter.ekf.quarantine import Quarantine
from navfilter.ekf.screening import CRITICAL, screen, w_statistics
from navfilter.frontend.cold_start import Fix
from navfilter.frontend.front_end import FrontEnd
from navfilter.frontend.link import Link
from navfilter.frontend.noise import Noise
from navfilter.frontend.ranges import Ranges
from navfilter.integrity.linear_model import Rows, Update
from navfilter.integrity.monitor import Exclusion
from navfilter.settings import Settings

_LINEAR_CLOCK_M = 30.0
"""A clock error moves the time of arrival; this much moves the receiver by under a millimetre."""
_LINEAR_POSITION_M = 100.0
_TOO_UNCERTAIN_FOR_PHASE_M = 1000.0
_LEAST_REDUNDANT_PHASES = 6
_FAILED_EPOCHS = 3


class OrbitFilter:
    """One life of the filter, from a cold start until it diverges."""

    def __init__(
        self,
        settings: Settings,
        front_end: FrontEnd,
        platform: Platform,
        start: Start,
        fix: Fix,
    ) -> None:
        time_ns, spacing_s = start.motion.time_ns, start.spacing_s
        self.clock_m = fix.clock_m
        self._settings = settings
        self._front_end = front_end
        self._log = front_end.log
        self._platform = platform
        self._predictor = start.motion
        self.estimate = self._predictor.estimate
        self._quarantine = Quarantine(self._log)
        self._scale = NoiseScale(self._log)
        self.link_states = LinkStates()
        self._blame = Blame(self._log, self.link_states, self._quarantine)
        self._mask_rad = math.radians(settings.filter.elevation_mask_deg)
        self._drift = DriftTest()
        self._is_kinematic = settings.filter.mode == "kinematic"
        self._guard = JumpGuard(None if self._is_kinematic else settings.filter.jump_limit_m)
        self._updated_ns = time_ns - round(spacing_s * SECOND_NS)
        self._disturbances = Disturbances(self._log, time_ns)

    @property
    def time_ns(self) -> int:
        return self._predictor.time_ns

    @property
    def is_plausible(self) -> bool:
        estimate = self.estimate
        return self._platform.holds(estimate.state[ORBIT]) and is_finite(estimate.covariance)

    @property
    def axes_gcrf(self) -> Floats:
        return self._platform.axes_gcrf(self.time_ns, self.estimate.state[ORBIT])

    @property
    def is_contradicted(self) -> bool:
        """The latest epoch's codes mostly disagree with the state, and no disturbance explains it."""
        return self._blame.failed_epochs > 0

    @property
    def has_diverged(self) -> bool:
        return self._blame.failed_epochs >= _FAILED_EPOCHS or not self.is_plausible

    def advance(self, time_ns: int) -> None:
        self._predictor.advance(time_ns)

    def recover(self, exclusion: Exclusion, in_view: list[str]) -> None:
        """Go on from the state that never saw the excluded satellites."""
        self.estimate.state = self.estimate.state + exclusion.correction
        self.estimate.covariance = (exclusion.covariance + exclusion.covariance.T) / 2
        self.clock_m = float(self.estimate.state[CLOCK])
        self._log.count("solution-separation")
        for satellite in exclusion.satellites:
            self.link_states.forget(satellite)
            if satellite in in_view:
                self._quarantine.hold(satellite, self.time_ns, "the solution without it has moved away")

    def update(self, ranges: Ranges) -> Update | None:
        """None if no observation was used."""
        estimate = self.estimate
        estimate, time_ns = self.estimate, self.time_ns
        sights, geometry, residuals_m = self._sights(ranges)
        admitted = self._admitted(sights, geometry, residuals_m)
        if not any(admitted):
            return None
        if not all(admitted):
            usable, links = np.array(admitted), list(compress(sights.links, admitted))
            noise = Noise(*[column[usable] for column in sights.noise])
            sights = Sights(links, sights.table.compress(usable), sights.numbers[usable], noise)
            geometry.prediction = geometry.prediction.select(usable)

        links = sights.links
        is_epoch_wise = self._is_kinematic and links[0].combination.scheme == "code"
        if is_epoch_wise:
            forget_the_past(estimate, self.link_states, (time_ns - self._updated_ns) / SECOND_NS)
        sigma_m = math.sqrt(estimate.position_variance_m2)
        if sigma_m > _TOO_UNCERTAIN_FOR_PHASE_M:
            links, sights.table = [link._replace(arc=0) for link in links], sights.table.copy()
            sights.table["arc"] = 0
        fresh = self.link_states.advance(
            estimate, ranges.time_ns, ranges.datum, sights, max(FREE_SIGMA_M, 3 * sigma_m)
        )
        estimate.state[CLOCK] = geometry.clock_m
        rows, tested = linearise(sights, geometry, self.link_states.tracks, estimate.state, fresh)
        for attempt in range(4):
            is_first_and_linear = not attempt and sigma_m < _LINEAR_POSITION_M
            keep = self._screened(rows, tested, links, is_epoch_wise, is_first_and_linear)
            if not np.count_nonzero(keep):
                self._blame.account(time_ns, rows, keep, sights)
                return None
            accepted = _kept(rows, keep)
            correction, covariance = estimate.updated(accepted)
            state = estimate.state + correction
            if all(
                abs(step_m) < _LINEAR_POSITION_M for step_m in (state[:3] - geometry.orbit_gcrf[:3]).tolist()
            ):
                break
            geometry = self._geometry(ranges.select(np.array(admitted)), state[ORBIT], float(state[CLOCK]))
            if not np.isfinite(geometry.prediction.phase_m).all():
                break
            rows, _ = linearise(
                sights, geometry, self.link_states.tracks, estimate.state, np.zeros_like(fresh)
            )

        self._blame.account(time_ns, rows, keep, sights)
        self._disturbances.note_update(time_ns, rows, keep & tested)
        if self._guard.holds(correction, estimate.covariance):
            # The monitor still takes the rows, so the level grows by the jump that was refused.
            self._log.count("jump-guard")
            state, covariance, correction = estimate.state, estimate.covariance, np.zeros_like(correction)
        estimate.state, estimate.covariance = state, covariance
        self.clock_m, self._updated_ns = float(state[CLOCK]), ranges.time_ns
        unseen_m = self._drift.unseen_rsw_m if self._disturbances.checked_ns == time_ns else None
        return Update(
            accepted, links, geometry.prediction.elevations_rad, correction, ranges.source, unseen_m
        )

    def _sights(self, ranges: Ranges) -> tuple[Sights, Geometry, list[float]]:
        """And the codes' residuals, whose median is the clock's prior: a step of any size is no event."""
        numbers, state, clock_m = self.link_states.numbers(ranges.links), self.estimate.state, self.clock_m
        for _ in range(3):
            geometry = self._geometry(ranges, state[ORBIT], clock_m)
            codes_m = geometry.prediction.code_m
            residuals_m = code_residuals_m(
                ranges.table, self.link_states.tracks, numbers, codes_m, state
            ).tolist()
            ranked_m = sorted(residuals_m)
            low_m, high_m = ranked_m[(len(ranked_m) - 1) // 2], ranked_m[len(ranked_m) // 2]
            clock_m = high_m if abs(high_m - self.clock_m) < abs(low_m - self.clock_m) else low_m
            if abs(clock_m - geometry.clock_m) < _LINEAR_CLOCK_M:
                break
        geometry.clock_m = clock_m
        noise = ranges.noise(geometry.prediction, self._settings.filter)
        noise = self._platform.with_medium(noise, ranges, geometry.prediction)
        if self._scale.is_new:
            self._guess_noise(ranges.links, geometry, noise)
        return Sights(ranges.links, ranges.table, numbers, self._scale.applied(noise)), geometry, residuals_m

    def _screened(
        self, rows: Rows, tested: Booleans, links: list[Link], is_epoch_wise: bool, is_first_and_linear: bool
    ) -> Booleans:
        """Which rows to keep, after any disturbance has been taken in."""
        statistics_w = w_statistics(rows, self.estimate.covariance)
        keep = statistics_w <= CRITICAL
        if is_first_and_linear:
            self._scale.learn(self.time_ns, statistics_w, rows.is_phase, tested)
        if is_epoch_wise:
            keep = checked(keep, links)
        elif too_many_fail(rows, keep, tested):
            keep = self._survive_disturbance(rows, keep, tested, links)
        if is_first_and_linear and not self._is_kinematic and np.count_nonzero(keep):
            keep = self._follow_drift(rows, keep, links)
        return keep

    def _guess_noise(self, links: list[Link], geometry: Geometry, noise: Noise) -> None:
        prediction, systems = geometry.prediction, np.array([link.satellite[0] for link in links])
        seen = prediction.elevations_rad >= self._mask_rad
        design = np.hstack([prediction.directions_itrf, systems[:, None] == np.unique(systems[seen])])
        residuals_m = [link.code_m for link in links] - prediction.code_m - geometry.clock_m
        variances_m2 = self._scale.applied(noise).code_m2 + [link.error.variance_m2 for link in links]
        self._scale.guess(design[seen], residuals_m[seen], variances_m2[seen])

    def _admitted(self, sights: Sights, geometry: Geometry, residuals_m: list[float]) -> list[bool]:
        admitted: list[bool] = (geometry.prediction.elevations_rad >= self._mask_rad).tolist()
        for i, link in enumerate(sights.links):
            reason = "below-mask"
            if admitted[i] and link.satellite in self._quarantine.held:
                variance_m2 = (
                    sights.noise.code_m2[i] + link.error.variance_m2 + self.estimate.position_variance_m2
                )
                agrees = abs(residuals_m[i] - geometry.clock_m) < CRITICAL * math.sqrt(variance_m2)
                admitted[i], reason = (
                    self._quarantine.admits(link.satellite, self.time_ns, agrees),
                    "excluded",
                )
            if not admitted[i]:
                self._log.count(reason)
                self.link_states.forget(link.satellite)
        return admitted

    def _geometry(self, ranges: Ranges, orbit_gcrf: Floats, clock_m: float) -> Geometry:
        earth, delay_s = self._front_end.earth, float(ranges.delay_s(clock_m))
        prediction = self._platform.predict(ranges, earth.to_itrf(self.time_ns, orbit_gcrf), delay_s)
        return Geometry(orbit_gcrf, clock_m, delay_s, earth.itrf_from_gcrf(self.time_ns), prediction)

    def _survive_disturbance(
        self, rows: Rows, keep: Booleans, tested: Booleans, links: list[Link]
    ) -> Booleans:
        estimate = self.estimate
        span_s = (self.time_ns - self._updated_ns) / SECOND_NS
        found = explain(rows, keep, tested, estimate.covariance, self.link_states, span_s)
        if found is None:
            return keep
        if not found.thrust_m2_s3:
            self._log.count("common-phase-jump")
            estimate.add_noise(found.noise)
            return screen(rows, estimate.covariance)
        keep = self._loosen(found.noise, 0.0, rows, links)
        self._predictor.thrust_m2_s3 = max(self._predictor.thrust_m2_s3, found.thrust_m2_s3)
        phases = tested & rows.is_phase
        if (keep & phases).sum() < _LEAST_REDUNDANT_PHASES:
            # So few phases would also fit a displacement if they had slipped.
            keep &= ~phases
            for index in rows.link_indices[phases].tolist():
                self.link_states.end_arc(links[index].satellite)
        return keep

    def _follow_drift(self, rows: Rows, keep: Booleans, links: list[Link]) -> Booleans:
        if self._disturbances.reported_ns == self.time_ns:  # these innovations have been explained
            return keep
        span_s = (self.time_ns - self._updated_ns) / SECOND_NS
        satellites = [link.satellite for link in links]
        noise = self._drift.noise(_kept(rows, keep), satellites, self.estimate, span_s)
        return keep if noise is None else self._loosen(noise, math.sqrt(noise[0, 0]), rows, links)

    def _loosen(self, noise: Floats, hidden_m: float, rows: Rows, links: list[Link]) -> Booleans:
        """Take in a disturbance, of which the ambiguities may hold `hidden_m` already, and screen again."""
        self._drift.clear()
        self._disturbances.report(self.time_ns)
        hidden_m += math.sqrt(noise[3, 3]) * self._disturbances.unchecked_s(self.time_ns)
        self.estimate.add_noise(noise + self.link_states.hidden_shift_noise(hidden_m, rows, links))
        return screen(rows, self.estimate.covariance)


def _kept(rows: Rows, keep: Booleans) -> Rows:
    return rows if np.count_nonzero(keep) == len(keep) else rows.select(keep)
