"""Final or rapid products: centre-of-mass orbits, and clocks for the IGS reference signals."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

from navfilter._arrays import Floats
from navfilter.corrections.precise_clocks import ClockSegment, ClockTable
from navfilter.corrections.precise_orbits import OrbitSegment, OrbitTable
from navfilter.corrections.product import Overbound, RangeError
from navfilter.earth.time import SECOND_NS
from navfilter.stream.inputs import Input, Observations, PreciseClocks, PreciseOrbits

_DRIFT_M2_S = 0.0005**2
"""Orbit errors of 2-3 cm and those of the antennas change a range by about 2 cm during a pass."""
_OVERBOUND = Overbound(0.04, 0.03)
_PREDICTED_VARIANCE_M2 = 0.9**2
"""3 ns, the accuracy of the predicted half of the IGS ultra-rapid product."""
_PREDICTED_CORRELATION_S = 2 * _PREDICTED_VARIANCE_M2 / 0.006**2
_PREDICTED_OVERBOUND = Overbound(0.15, 0.10)
"""This and the walk of 6 mm/√s are much as for the broadcast clocks, which are predictions too."""
_TIDY_NS = 600 * SECOND_NS


@dataclass(eq=False)
class PreciseProduct:
    orbit: OrbitSegment
    clock: ClockSegment
    clock_interval_ns: int
    source = "precise"
    at_centre_of_mass = True

    @property
    def issue(self) -> Hashable:
        # Two clock products may differ in their datum, and a predicted clock has another kind of error.
        return self.source, self.clock_interval_ns, self.clock.predicted

    def state(self, time_ns: int) -> Floats:
        return self.orbit.state(time_ns, self.clock.clock_m(time_ns), self.clock.rate_m_s)

    def error(self, time_ns: int, earlier_ns: int) -> RangeError:
        if self.clock.predicted:
            persistence = math.exp((earlier_ns - time_ns) / SECOND_NS / _PREDICTED_CORRELATION_S)
            return RangeError(_PREDICTED_VARIANCE_M2, persistence, _DRIFT_M2_S, _PREDICTED_OVERBOUND)
        persistence = self.clock.persistence(time_ns, earlier_ns)
        return RangeError(self.clock.variance_m2(time_ns), persistence, _DRIFT_M2_S, _OVERBOUND)

    def code_bias_m(self, signal: str) -> float | None:
        return None


class PreciseSource:
    """Uses the most finely sampled clock product that covers the time."""

    def __init__(self) -> None:
        self._orbits = OrbitTable()
        self._clocks: dict[int, ClockTable] = {}
        self._selected: dict[str, PreciseProduct] = {}
        """Those of the finest clocks, since the last clocks came."""
        self._tidied_ns = 0

    def handle(self, message: Input) -> None:
        if isinstance(message, PreciseOrbits):
            self._orbits.add(message)
        elif isinstance(message, PreciseClocks):
            self._selected.clear()
            if message.interval_ns not in self._clocks:
                self._clocks[message.interval_ns] = ClockTable(message.interval_ns)
                self._clocks = dict(sorted(self._clocks.items()))
            self._clocks[message.interval_ns].add(message)
        elif isinstance(message, Observations) and message.time_ns > self._tidied_ns + _TIDY_NS:
            self._orbits.forget_before(self._tidied_ns)
            for table in self._clocks.values():
                table.forget_before(self._tidied_ns)
            self._tidied_ns = message.time_ns

    def select(self, satellite: str, time_ns: int) -> PreciseProduct | str:
        orbit = self._orbits.segment(satellite, time_ns)
        if orbit is None:
            return "no-precise-orbit"
        known = self._selected.get(satellite)
        if (
            known is not None
            and known.orbit is orbit
            and known.clock.start_ns < time_ns <= known.clock.end_ns
        ):
            return known
        for rank, (interval_ns, table) in enumerate(self._clocks.items()):
            if (clock := table.segment(satellite, time_ns)) is not None:
                product = PreciseProduct(orbit, clock, interval_ns)
                if not rank:
                    self._selected[satellite] = product
                return product
        return "no-precise-clock"
