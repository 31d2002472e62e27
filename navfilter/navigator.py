"""Messages in, messages out: the filter and its monitor, with no sockets, files or wall clock."""

import math

import numpy as np

from navfilter._algebra import sigmas_along
from navfilter._arrays import Floats
from navfilter.ambiguity.fixer import Fixer, FloatFilter
from navfilter.ambiguity.held_filter import HeldFilter
from navfilter.earth.time import to_ns
from navfilter.ekf.estimate import CLOCK, ORBIT
from navfilter.ekf.ground import GroundPlatform
from navfilter.ekf.in_orbit import OrbitPlatform
from navfilter.ekf.orbit_filter import OrbitFilter
from navfilter.ekf.platform import Platform
from navfilter.frontend.cold_start import point_fix
from navfilter.frontend.front_end import FrontEnd, Step
from navfilter.frontend.ranges import Ranges
from navfilter.integrity.alerts import Alerts
from navfilter.integrity.linear_model import Update
from navfilter.integrity.monitor import Monitor
from navfilter.settings import Settings
from navfilter.stream.inputs import EndOfStream, Input
from navfilter.stream.outputs import Output, Solution


class Navigator:
    """The forward filter. The solution for a time uses only the messages received by then.

    >>> for output in navigator.handle(message): ...
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._front_end = FrontEnd(self.settings, to_ns(self.settings.filter.interval_s))
        self._log = self._front_end.log
        self._alerts = Alerts(self.settings.integrity.alert_limit_m)
        kind = GroundPlatform if self.settings.platform == "ground" else OrbitPlatform
        self._platform: Platform = kind(self.settings, self._front_end)
        self._filter: OrbitFilter | None = None
        self._monitor = Monitor(self.settings, self._log)
        self._fixer = Fixer(self.settings.ambiguities, self._log)
        self._diverged = False
        self._has_solved = False
        self._update: Update | None = None
        self._source = ""

    def handle(self, message: Input) -> list[Output]:
        outputs: list[Output] = []
        if (step := self._front_end.handle(message)) is not None:
            outputs += self._step(step)
        elif isinstance(message, EndOfStream) and not self._has_solved:
            counts = ", ".join(
                f"{reason} {count}" for reason, count in sorted(self._log.take_counts().items())
            )
            text = f"no solution: {self._platform.obstacle}" + (counts and f" (left out: {counts})")
            self._log.warn(None, "no-solution", text)
        return [*self._log.take_notices(), *outputs]

    def _step(self, step: Step) -> list[Output]:
        outputs: list[Output] = []
        ranges = step.ranges
        for time_ns in step.due_ns:
            is_last = time_ns == step.due_ns[-1]
            if is_last and ranges is not None:
                self._observe(ranges)
            outputs += self._solve(time_ns, step.tracked * is_last)
        if self._filter is not None:
            for text in self._platform.take_warnings():
                self._log.warn_once(self._filter.time_ns, "model", text)
        return outputs

    def _observe(self, ranges: Ranges) -> None:
        if self._filter is None or self._diverged:
            self._start(ranges)
        if self._filter is None or self._diverged or not self._advance(self._filter, ranges.time_ns):
            return
        self._update, self._source = self._filter.update(ranges), ranges.source
        if self._filter.has_diverged:
            self._give_up(self._filter)
        else:
            self._pass_on(self._filter, self._update)
            if exclusion := self._monitor.exclude(self._filter.axes_gcrf):
                self._filter.recover(exclusion, [link.satellite for link in ranges.links])
                self._fixer.clear()

    def _start(self, ranges: Ranges) -> None:
        front_end = self._front_end
        fix = point_fix(ranges)
        if fix is None:
            return
        front_end.position_itrf_m = fix.position_itrf_m
        if not self._has_solved and (objection := self._platform.objection(fix)):
            self._log.warn_once(ranges.time_ns, "platform", objection)
        if (start := self._platform.start(fix, ranges.time_ns)) is not None:
            self._filter = OrbitFilter(self.settings, front_end, self._platform, start, fix)
            self._monitor, self._diverged = Monitor(self.settings, self._log), False

    def _advance(self, orbit_filter: OrbitFilter, time_ns: int) -> bool:
        orbit_filter.advance(time_ns)
        if not orbit_filter.is_plausible:
            self._give_up(orbit_filter)
        return self._filter is not None

    def _give_up(self, orbit_filter: OrbitFilter) -> None:
        """While the old state is still plausible it coasts, unprotected, until the new start."""
        if not self._diverged:
            self._log.count("restart")
            text = "the filter has diverged from the pseudoranges, and starts anew from them"
            self._log.warn(orbit_filter.time_ns, "restart", text)
        self._diverged, self._update = True, None
        self._fixer.clear()
        if not orbit_filter.is_plausible:
            self._filter = None

    def _pass_on(self, orbit_filter: OrbitFilter, update: Update | None) -> None:
        """The monitor and the fixer follow the filter's steps."""
        estimate = orbit_filter.estimate
        if (transition := estimate.take_transition()) is None:
            return
        self._monitor.follow(orbit_filter.time_ns, transition, update)
        if self._fixer.has_work(orbit_filter.time_ns, update):
            arcs = orbit_filter.link_states.ambiguity_indices, orbit_filter.link_states.wind_ups_cycles
            floating = FloatFilter(orbit_filter.time_ns, estimate.state, estimate.covariance, *arcs)
            self._fixer.follow(transition, update, floating)

    def _solve(self, time_ns: int, tracked: int) -> list[Output]:
        orbit_filter, levels_m = self._filter, np.array((math.inf, math.inf, math.inf))
        if orbit_filter is None or not self._advance(orbit_filter, time_ns):
            return [*self._platform.named(self._alerts.check(time_ns, levels_m))]
        axes_gcrf = orbit_filter.axes_gcrf
        if not self._diverged:
            self._pass_on(orbit_filter, None)
            if not orbit_filter.is_contradicted:
                levels_m = np.fmin(self._monitor.levels_m(axes_gcrf), math.inf)  # NaN becomes infinite
        if (fixed := self._fixer.fixed) is not None:
            # |fixed error| ≤ |float error| + |fixed - float|, whatever the integers.
            levels_m = levels_m + np.abs(axes_gcrf @ fixed.separation[:3])
        alerts = self._platform.named(self._alerts.check(time_ns, levels_m))
        solution = self._solution(orbit_filter, fixed, axes_gcrf, levels_m, tracked)
        float_itrf_m = solution.float_position_itrf_m  # no fix may reach the float filter by the front end
        self._front_end.position_itrf_m = (
            solution.position_itrf_m if float_itrf_m is None else float_itrf_m
        ).copy()
        self._has_solved, self._update = True, None
        return [*alerts, solution]

    def _solution(
        self,
        orbit_filter: OrbitFilter,
        fixed: HeldFilter | None,
        axes_gcrf: Floats,
        levels_m: Floats,
        tracked: int,
    ) -> Solution:
        state, update = orbit_filter.estimate.state, self._update
        state_itrf = self._front_end.earth.to_itrf(orbit_filter.time_ns, state[ORBIT])
        covariance, clock_m, float_itrf_m = orbit_filter.estimate.covariance, orbit_filter.clock_m, None
        if fixed is not None:
            state, covariance = state + fixed.separation[: len(state)], fixed.covariance
            clock_m, float_itrf_m = float(state[CLOCK]), state_itrf[:3]
            state_itrf = self._front_end.earth.to_itrf(orbit_filter.time_ns, state[ORBIT])
        satellites: tuple[str, ...] = ()
        if update is None:
            elevations_rad, codes_m, phases_m = np.zeros((3, 0))
        else:
            used, elevations_rad, codes_m, phases_m = update.by_link()
            satellites = tuple([update.links[index].satellite for index in used.tolist()])
        forces = self._platform.forces(state)
        return Solution(
            time_ns=orbit_filter.time_ns,
            position_itrf_m=state_itrf[:3],
            velocity_itrf_m_s=state_itrf[3:],
            clock_m=math.nan if update is None else clock_m,
            sigma_rsw_m=sigmas_along(axes_gcrf, covariance),
            protection_level_rsw_m=levels_m,
            alert=self._alerts.raised,
            source="" if update is None else self._source,
            tracked=tracked,
            satellites=satellites,
            elevations_rad=elevations_rad,
            code_residuals_m=codes_m,
            phase_residuals_m=phases_m,
            rejections=self._log.take_counts(),
            radiation_coefficient=forces.radiation_coefficient,
            drag_coefficient=forces.drag_coefficient,
            acceleration_rsw_m_s2=forces.acceleration_rsw_m_s2,
            fixes=() if update is None else self._fixer.fixes(update),
            fixable={} if update is None else self._fixer.fixable(update),
            float_position_itrf_m=float_itrf_m,
            correction_age_s=None if update is None else self._front_end.correction_age_s,
            alert_limit_rsw_m=self.settings.integrity.alert_limit_m,
        )
