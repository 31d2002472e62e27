"""Orbits and clocks from the broadcast ephemerides alone."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter.corrections.product import Overbound, RangeError
from navfilter.earth.time import SECOND_NS
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.gnss.signals import FREQUENCY_HZ, SPEED_OF_LIGHT_M_S
from navfilter.stream.inputs import Input, Observations


class _Quality(NamedTuple):
    sigma_per_accuracy: float
    """The usual range error over the broadcast URA or SISA, which is a bound."""
    walk_m_sqrt_s: float
    """How fast the error changes; set by the constellation's noisier clocks."""
    overbound: Overbound
    """Of what that slow process leaves."""
    lifetime_s: float
    """On either side of the reference time, unless the fit interval is longer."""


_QUALITY = {
    "G": _Quality(0.5, 0.005, Overbound(0.15, 0.10), 7200.0),
    "E": _Quality(0.1, 0.0015, Overbound(0.10, 0.05), 14400.0),
}
_KEEP_NS = 6 * 3600 * SECOND_NS
_MOST_KEPT = 600
"""Per satellite; two days of both Galileo messages."""
_GRACE_S = 1800.0
"""A correction makes up for the errors of a set that is past its time."""
_LEAST_ACCURACY_M = 2.0


@dataclass(frozen=True)
class BroadcastProduct:
    ephemeris: Ephemeris
    source = "broadcast"
    at_centre_of_mass = False

    @property
    def issue(self) -> Hashable:
        return self.source, self.ephemeris.kind, self.ephemeris.issue, self.ephemeris.toe_ns

    def state(self, time_ns: int) -> Floats:
        state = np.empty(8)
        state[:6] = self.ephemeris.orbit_itrf(time_ns)
        state[6] = SPEED_OF_LIGHT_M_S * self.ephemeris.clock_s(time_ns)
        state[7] = SPEED_OF_LIGHT_M_S * self.ephemeris.af1
        return state

    def error(self, time_ns: int, earlier_ns: int) -> RangeError:
        quality = _QUALITY[self.ephemeris.satellite[0]]
        variance_m2 = (quality.sigma_per_accuracy * max(self.ephemeris.accuracy_m, _LEAST_ACCURACY_M)) ** 2
        correlation_s = 2 * variance_m2 / quality.walk_m_sqrt_s**2
        persistence = math.exp((earlier_ns - time_ns) / SECOND_NS / correlation_s)
        return RangeError(variance_m2, persistence, 0.0, quality.overbound)

    def code_bias_m(self, signal: str) -> float | None:
        return group_delay_m(self.ephemeris, signal[0])


def group_delay_m(ephemeris: Ephemeris, band: str) -> float | None:
    """A band's code delay against the ephemeris's own clock (IS-GPS-200 20.3.3.3.3.2; Galileo ICD 5.1.5)."""
    system = ephemeris.satellite[0]
    delays_s = {
        "G2": ephemeris.group_delay_s,
        "E5": ephemeris.group_delay_s,
        "E7": ephemeris.group_delay_e5b_s,
    }
    first_s = ephemeris.group_delay_e5b_s if ephemeris.kind == "INAV" else ephemeris.group_delay_s
    if band == "1":
        return SPEED_OF_LIGHT_M_S * first_s
    if system + band not in delays_s:
        return None
    ratio = (FREQUENCY_HZ[system + "1"] / FREQUENCY_HZ[system + band]) ** 2
    return SPEED_OF_LIGHT_M_S * (first_s + (ratio - 1) * delays_s[system + band])


class BroadcastSource:
    """Keeps recent ephemerides, and uses the newest valid one, as a receiver does."""

    def __init__(self) -> None:
        self._ephemerides: dict[str, list[Ephemeris]] = defaultdict(list)
        self._epochs_ns = 0, 0
        """The last two, since one alone may have a wrong date."""

    def handle(self, message: Input) -> None:
        if isinstance(message, Observations):
            self._epochs_ns = self._epochs_ns[1], message.time_ns
        elif isinstance(message, Ephemeris) and message.satellite[0] in _QUALITY:
            known = self._ephemerides[message.satellite]
            _forget_old(known, min(self._epochs_ns))  # also while other products serve, and nobody asks
            if not _is_repeat(message, known):
                known.append(message)
                known.sort(key=lambda ephemeris: (ephemeris.reception_ns, ephemeris.toe_ns))
                del known[:-_MOST_KEPT]

    def matching(
        self, satellite: str, kind: str, issue: int, time_ns: int, width: int = 10
    ) -> Ephemeris | None:
        """The set whose issue ends in these `width` bits, even if a newer one has come.

        Issues of data come round again, within a day or less, so only sets of about this time count.
        """
        candidates = [
            each
            for each in reversed(self._ephemerides.get(satellite, ()))
            if each.issue % (1 << width) == issue
            and each.kind == kind
            and each.reception_ns <= time_ns
            and _covers(each, time_ns, _GRACE_S)
        ]
        return min(candidates, key=lambda each: abs(each.toe_ns - time_ns), default=None)

    def valid(self, satellite: str, time_ns: int) -> list[Ephemeris]:
        """The sets that have been received and have not expired, newest first."""
        known = self._ephemerides.get(satellite, [])
        _forget_old(known, time_ns)
        return [each for each in reversed(known) if each.reception_ns <= time_ns and _covers(each, time_ns)]

    def select(self, satellite: str, time_ns: int) -> BroadcastProduct | str:
        valid = self.valid(satellite, time_ns)
        if not valid:
            return "no-ephemeris"
        if valid[0].health != 0 or valid[0].accuracy_m < 0:
            return "unhealthy"
        return BroadcastProduct(valid[0])


def _forget_old(known: list[Ephemeris], time_ns: int) -> None:
    while known and known[0].toe_ns < time_ns - _KEEP_NS:
        del known[0]


def _is_repeat(ephemeris: Ephemeris, known: list[Ephemeris]) -> bool:
    """Streams send a set again and again. It is news only if it differs from its last copy, as in health."""
    for other in reversed(known):
        same_set = (other.toe_ns, other.issue, other.kind) == (
            ephemeris.toe_ns,
            ephemeris.issue,
            ephemeris.kind,
        )
        if same_set and other.reception_ns <= ephemeris.reception_ns:
            return replace(other, reception_ns=ephemeris.reception_ns) == ephemeris
    return False


def _covers(ephemeris: Ephemeris, time_ns: int, grace_s: float = 0.0) -> bool:
    lifetime_s = max(_QUALITY[ephemeris.satellite[0]].lifetime_s, ephemeris.fit_interval_s / 2)
    return abs(time_ns - ephemeris.toe_ns) <= (lifetime_s + grace_s) * SECOND_NS
