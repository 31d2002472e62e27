"""A broadcast ephemeris with SouthPAN's PPP correction applied.

The position is the antenna's phase centre, and the clock that of the ionosphere-free combination of
L1 C/A and L5, or of E1 and E5a. The service's test bed served GPS L1 and L2 instead (Allahvirdi-Zadeh
et al. 2021), and so do emulated frames, which are made from clocks of those signals.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from navfilter._arrays import Floats
from navfilter.corrections.broadcast import group_delay_m
from navfilter.corrections.product import Overbound, RangeError
from navfilter.corrections.sbas_ppp.messages import Correction
from navfilter.corrections.ssr.product import CLOCK_WALK_M_SQRT_S
from navfilter.earth.time import SECOND_NS
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.gnss.signals import FREQUENCY_HZ, SPEED_OF_LIGHT_M_S

NAME = "sbas-ppp"
NAVIGATION_MESSAGES = {"G": "LNAV", "E": "FNAV"}

_SIGMA_M = 0.06
"""2.5 cm radial and 0.16 ns of clock (Allahvirdi-Zadeh et al. 2021), with what the other axes add."""
_CORRELATION_S = 1800.0
_ROUNDING_M = math.hypot(0.0625, 0.03125) / math.sqrt(12)
"""Of position and clock along any line of sight; new with every message."""
_DRIFT_M2_S = 0.0005**2
_OVERBOUND = Overbound(0.14, 0.09)
"""None is published: twice MADOCA's (Wang et al. 2021), as orbit and clock errors are twice MADOCA's."""
_FRESH_S = 60.0
"""A satellite's usual wait for its next message."""
_AGEING_OVERBOUND_FACTOR = 2.0
_L5_RATIO = (FREQUENCY_HZ["G1"] / FREQUENCY_HZ["G5"]) ** 2


def uncorrected_clock_m(ephemeris: Ephemeris, time_ns: int) -> float:
    """What a correction is added to: for GPS the clock of an L1 user, which includes the group delay."""
    delay_s = ephemeris.group_delay_s if ephemeris.kind == "LNAV" else 0.0
    return SPEED_OF_LIGHT_M_S * (ephemeris.clock_s(time_ns) - delay_s)


@dataclass(frozen=True)
class SbasPppProduct:
    ephemeris: Ephemeris
    correction: Correction
    reception_ns: int
    emulated: bool
    source = NAME
    at_centre_of_mass = False

    @property
    def issue(self) -> Hashable:
        return NAME, self.emulated

    def state(self, time_ns: int) -> Floats:
        correction = self.correction
        span_s = (time_ns - correction.time_ns) / SECOND_NS
        state = np.empty(8)
        state[:6] = self.ephemeris.orbit_itrf(time_ns)
        state[:3] += np.multiply(span_s, correction.rate_itrf_m_s) + correction.offset_itrf_m
        state[3:6] += correction.rate_itrf_m_s
        clock_m = correction.clock_m + span_s * correction.clock_rate_m_s
        state[6] = uncorrected_clock_m(self.ephemeris, time_ns) + clock_m
        state[7] = SPEED_OF_LIGHT_M_S * self.ephemeris.af1 + correction.clock_rate_m_s
        return state

    def error(self, time_ns: int, earlier_ns: int) -> RangeError:
        walk_m2_s = CLOCK_WALK_M_SQRT_S[self.correction.satellite[0]] ** 2
        age_s = max(time_ns - self.reception_ns, 0) / SECOND_NS
        fresh_m2 = _SIGMA_M**2 + _ROUNDING_M**2

        # The rounding and the clock's walk carry over only while the same message is in use.
        earlier_age_s = (earlier_ns - self.reception_ns) / SECOND_NS
        is_shared = earlier_age_s >= 0
        earlier_m2 = fresh_m2 + walk_m2_s * (earlier_age_s if is_shared else _FRESH_S / 2)
        shared_m2 = earlier_m2 - _SIGMA_M**2 if is_shared else 0.0
        decay = math.exp(-abs(time_ns - earlier_ns) / SECOND_NS / _CORRELATION_S)
        persistence = (decay * _SIGMA_M**2 + shared_m2) / earlier_m2

        ageing_m = _AGEING_OVERBOUND_FACTOR * math.sqrt(walk_m2_s * max(age_s - _FRESH_S, 0.0))
        overbound = Overbound(math.hypot(_OVERBOUND.sigma_m, ageing_m), _OVERBOUND.bias_m)
        return RangeError(fresh_m2 + walk_m2_s * age_s, persistence, _DRIFT_M2_S, overbound)

    def code_bias_m(self, signal: str) -> float | None:
        """The service sends no biases. These follow from the broadcast group delays."""
        ephemeris, band = self.ephemeris, signal[0]
        if ephemeris.kind == "FNAV":
            return group_delay_m(ephemeris, band) if band in "15" else None
        if self.emulated:
            return None
        # A code that follows the broadcast clock lacks the whole of this clock's offset from it, metres
        # for GPS. That leaves it with the broadcast clock's error. L5 completes the reference pair.
        offset_m = self.correction.clock_m - SPEED_OF_LIGHT_M_S * ephemeris.group_delay_s
        delay_m = group_delay_m(ephemeris, "1" if band == "5" else band)
        return None if delay_m is None else (delay_m + offset_m) * (_L5_RATIO if band == "5" else 1.0)
