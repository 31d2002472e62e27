"""Carries the estimate along the orbit."""

import math
from collections.abc import Sequence

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.dynamics.parameters import nominal_parameters
from navfilter.earth.rsw import rsw_axes
from navfilter.earth.time import SECOND_NS, to_ns
from navfilter.earth.vectors import norm
from navfilter.ekf.estimate import DECAYING, DRAG, DYNAMIC_COUNT, ORBIT, Estimate
from navfilter.ekf.process_noise import CORRELATION_S, ProcessNoise, white_acceleration
from navfilter.frontend.front_end import FrontEnd
from navfilter.settings import Settings
from navfilter.stream.inputs import Manoeuvre

_LONGEST_STEP_NS = 60 * SECOND_NS
_BURN_STEP_NS = 5 * SECOND_NS
"""An impulse coasts in a straight line to the end of its step, so that step must be short."""
_FIX_SIGMA_M = 100.0
_THRUST_FADING_S = 20.0
_LEAST_THRUST_M2_S3 = 1e-14
_FIRST_DECAYING = DECAYING.start


class Predictor:
    def __init__(
        self, settings: Settings, front_end: FrontEnd, time_ns: int, state_gcrf: Floats, spacing_s: float
    ) -> None:
        self.time_ns = time_ns
        self.thrust_m2_s3 = 0.0
        """White acceleration for a burn that was seen and may go on. It fades."""
        self._front_end = front_end
        self._noise = ProcessNoise(settings, front_end.gravity_degree, state_gcrf)
        self._nominal_drag = float(settings.spacecraft.drag_coefficient)
        self._parameters = nominal_parameters(settings.spacecraft)
        self.estimate = Estimate(
            np.concatenate([state_gcrf, self._parameters[: DYNAMIC_COUNT - 6]]),
            self._noise.initial_covariance(_FIX_SIGMA_M, _FIX_SIGMA_M / min(spacing_s, 100.0)),
        )

    def advance(self, time_ns: int) -> None:
        while self.time_ns < time_ns:
            ends_ns = [time_ns, self.time_ns + _LONGEST_STEP_NS]
            for burn in self._front_end.manoeuvres:
                if self.time_ns < burn.start_ns:
                    ends_ns.append(burn.start_ns)
                elif self.time_ns < (end_ns := burn.start_ns + max(to_ns(burn.duration_s), 1)):
                    ends_ns += [end_ns, self.time_ns + _BURN_STEP_NS]
            self._step(min(ends_ns))

    def _step(self, end_ns: int) -> None:
        before, span_s = self.estimate.state, (end_ns - self.time_ns) / SECOND_NS
        self._parameters[: DYNAMIC_COUNT - 6] = before[6:DYNAMIC_COUNT]
        orbit, partials = self._front_end.propagator.propagate(
            self.time_ns, before[ORBIT], self._parameters, end_ns, CORRELATION_S
        )
        state, matrix, drag_m_s2 = _transition(before, orbit, partials, span_s, self._nominal_drag)
        noise = self._noise.over(span_s, state, drag_m_s2)
        if self.thrust_m2_s3:
            noise[ORBIT, ORBIT] += white_acceleration(span_s, self.thrust_m2_s3)
            self.thrust_m2_s3 *= math.exp(-span_s / _THRUST_FADING_S) * (
                self.thrust_m2_s3 > _LEAST_THRUST_M2_S3
            )
        _burn(self._front_end.manoeuvres, self.time_ns, end_ns, state, noise)
        self.estimate.predict(state, matrix, noise)
        self.time_ns = end_ns


@kernel
def _transition(
    before: Floats, orbit: Floats, partials: Floats, span_s: float, nominal_drag: float
) -> tuple[Floats, Floats, float]:
    """The whole state after a step, its transition matrix, and the size of the drag."""
    state, matrix = np.empty(len(before)), np.zeros((len(before), len(before)))
    decay = math.exp(-span_s / CORRELATION_S)
    for i in range(6):
        state[i] = orbit[i]
        for j in range(DYNAMIC_COUNT):
            matrix[i, j] = partials[i, j]
    for i in range(6, len(before)):
        matrix[i, i] = decay if _FIRST_DECAYING <= i < _FIRST_DECAYING + 3 else 1.0
        state[i] = matrix[i, i] * before[i]
    # The larger of the estimated and the nominal drag, so that a poor Cd cannot shrink the noise.
    per_coefficient_m_s = norm((partials[3, DRAG], partials[4, DRAG], partials[5, DRAG]))
    return state, matrix, max(abs(state[DRAG]), nominal_drag) * per_coefficient_m_s / span_s


def _burn(manoeuvres: Sequence[Manoeuvre], start_ns: int, end_ns: int, state: Floats, noise: Floats) -> None:
    """Add each announced burn's part in this step, as an impulse at the middle of that part."""
    for burn in manoeuvres:
        length_ns = max(to_ns(burn.duration_s), 1)
        first_ns, last_ns = max(burn.start_ns, start_ns), min(burn.start_ns + length_ns, end_ns)
        if first_ns < last_ns:
            share, coast_s = (last_ns - first_ns) / length_ns, (2 * end_ns - first_ns - last_ns) / 2e9
            then = np.concatenate([state[:3] - coast_s * state[3:6], state[3:6]])
            change_m_s = share * np.array(burn.delta_v_rsw_m_s) @ rsw_axes(then)
            state[:3] += coast_s * change_m_s
            state[3:6] += change_m_s
            # The variances of the parts add up to the whole; the timing within the step is left open.
            span_s = (end_ns - start_ns) / SECOND_NS
            noise[ORBIT, ORBIT] += white_acceleration(span_s, 3 * share * burn.sigma_m_s**2 / span_s)
