"""Interpolation of tabulated GNSS orbits."""

import bisect
import math
from collections import defaultdict

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.earth.time import SECOND_NS
from navfilter.earth.vectors import plus, store, triple
from navfilter.gnss.ephemeris import EARTH_RATE_RAD_S
from navfilter.stream.inputs import PreciseOrbits

_NODES = 11
_LEAST_NODES = 9
_EDGE_NS = SECOND_NS
"""A receiver's time tag may fall just outside the table."""


class OrbitSegment:
    """A polynomial through consecutive positions, in a frame that does not turn with the Earth.

    The path is smoother there. That frame is ITRF as it stood at `origin_ns`.
    """

    def __init__(self, origin_ns: int, times_s: Floats, positions_itrf_m: Floats) -> None:
        self.origin_ns = origin_ns
        self._polynomial = _divided_differences(times_s, positions_itrf_m)

    def orbit_itrf(self, time_ns: int) -> Floats:
        return self.state(time_ns)[:6]

    def state(self, time_ns: int, clock_m: float = 0.0, clock_rate_m_s: float = 0.0) -> Floats:
        """Position and velocity, then the two that are given."""
        return _evaluate(self._polynomial, (time_ns - self.origin_ns) / SECOND_NS, clock_m, clock_rate_m_s)


class OrbitTable:
    """Each satellite's recent and coming positions. It never bridges a gap, which may hide a manoeuvre."""

    def __init__(self) -> None:
        self._times_ns: dict[str, list[int]] = defaultdict(list)
        self._nodes: dict[str, dict[int, tuple[int, Floats]]] = defaultdict(dict)
        self._segments: dict[str, tuple[int, int, OrbitSegment]] = {}

    def add(self, epoch: PreciseOrbits) -> None:
        for satellite, position_m in zip(epoch.satellites, epoch.positions_itrf_m, strict=True):
            if epoch.time_ns not in self._nodes[satellite]:
                bisect.insort(self._times_ns[satellite], epoch.time_ns)
                self._nodes[satellite][epoch.time_ns] = epoch.interval_ns, position_m
        self._segments.clear()

    def forget_before(self, time_ns: int) -> None:
        for satellite, times_ns in self._times_ns.items():
            while len(times_ns) > _NODES and times_ns[_NODES] < time_ns:
                del self._nodes[satellite][times_ns.pop(0)]

    def segment(self, satellite: str, time_ns: int) -> OrbitSegment | None:
        cached = self._segments.get(satellite)
        if cached is not None and cached[0] <= time_ns < cached[1]:
            return cached[2]
        times_ns, nodes = self._times_ns[satellite], self._nodes[satellite]

        def joined(index: int) -> bool:
            """Whether the nodes at `index` and the next one are neighbours in the product."""
            if not 0 <= index < len(times_ns) - 1:
                return False
            before_ns, after_ns = times_ns[index : index + 2]
            return after_ns - before_ns <= max(nodes[before_ns][0], nodes[after_ns][0])

        candidates = (
            bisect.bisect_right(times_ns, time_ns + shift) - 1 for shift in (0, -_EDGE_NS, _EDGE_NS)
        )
        start = next((index for index in candidates if joined(index)), None)
        if start is None:
            return None
        first, last = start, start + 1
        while last - first + 1 < _NODES and (joined(first - 1) or joined(last)):
            if joined(first - 1) and (start - first < last - start or not joined(last)):
                first -= 1
            else:
                last += 1
        if last - first + 1 < _LEAST_NODES:
            return None
        window_ns = times_ns[first : last + 1]
        times_s = (np.array(window_ns) - window_ns[0]) / SECOND_NS
        segment = OrbitSegment(window_ns[0], times_s, np.array([nodes[t][1] for t in window_ns]))
        self._segments[satellite] = times_ns[start], times_ns[start + 1], segment
        return segment


@kernel
def _divided_differences(times_s: Floats, positions_itrf_m: Floats) -> Floats:
    """Newton's form. A row per node: its three coefficients, then its time."""
    table = np.empty((len(times_s), 4))
    for i in range(len(times_s)):
        cos, sin = math.cos(EARTH_RATE_RAD_S * times_s[i]), math.sin(EARTH_RATE_RAD_S * times_s[i])
        x, y, z = triple(positions_itrf_m[i], 0)
        table[i, 0], table[i, 1], table[i, 2], table[i, 3] = (
            cos * x - sin * y,
            sin * x + cos * y,
            z,
            times_s[i],
        )
    for order in range(1, len(times_s)):
        for i in range(len(times_s) - 1, order - 1, -1):
            for k in range(3):
                table[i, k] = (table[i, k] - table[i - 1, k]) / (times_s[i] - times_s[i - order])
    return table


@kernel
def _evaluate(table: Floats, time_s: float, clock_m: float, clock_rate_m_s: float) -> Floats:
    position = velocity = (0.0, 0.0, 0.0)
    for i in range(len(table) - 1, -1, -1):
        span_s = time_s - table[i, 3]
        position, velocity = plus(triple(table[i], 0), span_s, position), plus(position, span_s, velocity)
    cos, sin = math.cos(EARTH_RATE_RAD_S * time_s), math.sin(EARTH_RATE_RAD_S * time_s)
    state = np.empty(8)
    store(
        state, 0, (cos * position[0] + sin * position[1], cos * position[1] - sin * position[0], position[2])
    )
    state[3] = cos * velocity[0] + sin * velocity[1] + EARTH_RATE_RAD_S * state[1]
    state[4] = cos * velocity[1] - sin * velocity[0] - EARTH_RATE_RAD_S * state[0]
    state[5], state[6], state[7] = velocity[2], clock_m, clock_rate_m_s
    return state
