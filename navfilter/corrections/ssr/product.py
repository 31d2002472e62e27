"""A broadcast ephemeris with its state-space corrections applied."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.corrections.product import Overbound, RangeError
from navfilter.corrections.ssr.records import (
    ClockCorrection,
    CodeBiasSet,
    OrbitCorrection,
    PhaseBiasSet,
    Record,
)
from navfilter.corrections.ssr.service import SsrService
from navfilter.earth.time import SECOND_NS
from navfilter.earth.vectors import cross, triple, unit
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S

T = TypeVar("T")

CLOCK_WALK_M_SQRT_S = {"G": 0.003, "E": 0.001}
"""How fast a satellite's clock leaves its last correction; set by the constellation's noisier clocks."""
_ORBIT_AGEING_M_S = 0.0002
"""The range error that an orbit correction gains once its successor is due."""
_FRESH_S = 15.0
"""Published overbounds include the usual latency and update interval."""
_SIGMA_PER_ACCURACY = 0.5
_AGEING_OVERBOUND_FACTOR = 2.0

_SAME_BIAS = {
    "G": (("1W", "1P", "1Y"), ("2W", "2P", "2Y"), ("2L", "2X", "2S"), ("1L", "1X", "1S"), ("5Q", "5X", "5I")),
    "E": (("1C", "1X", "1B"), ("5Q", "5X", "5I"), ("7Q", "7X", "7I"), ("8Q", "8X", "8I"), ("6C", "6X", "6B")),
}
"""Ways of tracking one signal. Services give one of each group and leave the others to follow it."""
_STAND_INS = {
    (system, name): group for system, groups in _SAME_BIAS.items() for group in groups for name in group
}


@dataclass(frozen=True)
class SsrProduct:
    service: SsrService
    issue: Hashable
    ephemeris: Ephemeris
    orbit: OrbitCorrection
    clock: ClockCorrection
    clock_time_ns: int
    """The epoch of the clock correction, or of the high-rate term if there is one."""
    high_rate_m: float = 0.0
    accuracy_m: float | None = None
    code_biases: CodeBiasSet | None = None
    phase_biases: PhaseBiasSet | None = None
    nadir_shifts_m: Mapping[str, float] = field(default_factory=dict)
    """From each band's phase centre to the ionosphere-free one, if the service refers to that of L1."""

    @property
    def source(self) -> str:
        return self.service.name

    @property
    def at_centre_of_mass(self) -> bool:
        return self.service.reference_point == "centre-of-mass"

    def state(self, time_ns: int) -> Floats:
        orbit, clock, ephemeris = self.orbit, self.clock, self.ephemeris
        radial_m, along_m, cross_m = orbit.offset_m
        correction = np.array(
            [radial_m + self.nadir_shifts_m.get("1", 0.0), along_m, cross_m, *orbit.rate_m_s], float
        )
        state = _corrected_orbit(ephemeris.orbit_itrf(time_ns), correction, self._span_s(orbit, time_ns))
        span_s = self._span_s(clock, time_ns)
        correction_m = clock.offset_m + span_s * (clock.rate_m_s + span_s * clock.acceleration_m_s2)
        state[6] = SPEED_OF_LIGHT_M_S * ephemeris.clock_s(time_ns) + correction_m + self.high_rate_m
        state[7] = SPEED_OF_LIGHT_M_S * ephemeris.af1 + clock.rate_m_s + 2 * span_s * clock.acceleration_m_s2
        return state

    def error(self, time_ns: int, earlier_ns: int) -> RangeError:
        service, accuracy_m = self.service, self.accuracy_m or 0.0
        fresh_m2 = max(service.sigma_m, _SIGMA_PER_ACCURACY * accuracy_m) ** 2
        walk_m2_s = CLOCK_WALK_M_SQRT_S[self.ephemeris.satellite[0]] ** 2
        age_s = abs(time_ns - self.clock_time_ns) / SECOND_NS
        overdue_s = (time_ns - self.orbit.time_ns) / SECOND_NS - self.orbit.update_interval_s - _FRESH_S
        orbit_m2 = (_ORBIT_AGEING_M_S * max(overdue_s, 0.0)) ** 2
        variance_m2 = fresh_m2 + walk_m2_s * age_s + orbit_m2

        # The clock's walk carries over only as far as it came after the correction now in use.
        shared_m2 = walk_m2_s * max(earlier_ns - self.clock_time_ns, 0) / SECOND_NS
        earlier_m2 = fresh_m2 + (shared_m2 or walk_m2_s * min(age_s, _FRESH_S))
        decay = math.exp(-abs(time_ns - earlier_ns) / SECOND_NS / service.correlation_s)
        persistence = (decay * fresh_m2 + shared_m2) / earlier_m2

        ageing_m = _AGEING_OVERBOUND_FACTOR * math.sqrt(walk_m2_s * max(age_s - _FRESH_S, 0.0) + orbit_m2)
        sigma_m = math.hypot(max(service.overbound.sigma_m, accuracy_m), ageing_m)
        return RangeError(
            variance_m2, persistence, service.drift_m2_s, Overbound(sigma_m, service.overbound.bias_m)
        )

    def code_bias_m(self, signal: str) -> float | None:
        return self._bias_m(self.code_biases, signal)

    def phase_bias_m(self, signal: str) -> float | None:
        """What to subtract from this phase; None if the service does not say."""
        return self._bias_m(self.phase_biases, signal)

    def phase_discontinuity(self, signal: str) -> int | None:
        """A counter that changes when the phase bias jumps, so that a fixed ambiguity must be let go."""
        return self._for_signal(self.phase_biases.discontinuities, signal) if self.phase_biases else None

    def _bias_m(self, biases: CodeBiasSet | PhaseBiasSet | None, signal: str) -> float | None:
        """With the way from the signal's phase centre to the product's, which the reference pair cancels."""
        bias_m = self._for_signal(biases.biases_m, signal) if biases else None
        return None if bias_m is None else bias_m + self.nadir_shifts_m.get(signal[0], 0.0)

    def _for_signal(self, values: Mapping[str, T], signal: str) -> T | None:
        names = (signal, *_STAND_INS.get((self.ephemeris.satellite[0], signal), ()))
        return next((values[name] for name in names if name in values), None)

    def _span_s(self, record: Record, time_ns: int) -> float:
        """Since the polynomial's reference time, which at RTCM's shortest interval is the epoch itself."""
        centred = self.service.centred_polynomials and record.update_interval_s > 1
        return (time_ns - record.time_ns) / SECOND_NS - (record.update_interval_s / 2 if centred else 0.0)


@kernel
def _corrected_orbit(broadcast_itrf: Floats, correction: Floats, span_s: float) -> Floats:
    """Along-track is the Earth-fixed velocity, so "radial" is up to a degree off the radius."""
    along = unit(triple(broadcast_itrf, 3))
    normal = unit(cross(triple(broadcast_itrf, 0), along))
    axes = (cross(along, normal), along, normal)
    state = np.zeros(8)
    for k in range(3):
        state[k], state[3 + k] = broadcast_itrf[k], broadcast_itrf[3 + k]
        for axis in range(3):
            state[k] -= (correction[axis] + span_s * correction[3 + axis]) * axes[axis][k]
            state[3 + k] -= correction[3 + axis] * axes[axis][k]
    return state
