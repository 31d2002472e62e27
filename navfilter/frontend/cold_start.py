"""An orbit state from pseudoranges alone."""

import math
from typing import NamedTuple

import numpy as np

from navfilter._algebra import whitener
from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS
from navfilter.earth.vectors import scaled, store, triple
from navfilter.frontend.ranges import Ranges
from navfilter.gnss.measurement import move_itrf, trace_signal
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S

_LOWEST_RADIUS_M = 6.45e6
_WORST_RESIDUAL_M = {"ionosphere-free": 10.0, "graphic": 30.0, "code": 30.0}
_WORST_DILUTION = 20.0
_SPACING_S = (2.0, 1000.0)
"""Two fixes give a velocity if they are neither too close for their noise nor a quarter orbit apart."""


class Fix(NamedTuple):
    time_ns: int
    """GPS time of the signals' arrival."""
    position_itrf_m: Floats
    clock_m: float
    excluded: tuple[str, ...] = ()
    """The satellites whose codes disagreed with the rest."""


def point_fix(ranges: Ranges) -> Fix | None:
    """Least squares from the Earth's centre. The worst code is dropped until the rest agree (RAIM)."""
    codes_m = np.array([link.code_m for link in ranges.links])
    states = ranges.transmitters.states
    limit_m = _WORST_RESIDUAL_M[ranges.links[0].combination.scheme]
    satellites = [link.satellite for link in ranges.links]
    excluded: list[str] = []
    while len(codes_m) >= 4:
        estimate, standardised_m, dilution, step_m = _adjust(states, codes_m, ranges.delay_s(0.0))
        if not np.isfinite(standardised_m).all():
            return None
        if standardised_m.max() < limit_m:
            if dilution > _WORST_DILUTION or step_m >= 1.0:
                return None
            time_ns = ranges.time_ns + round(ranges.delay_s(estimate[3]) * SECOND_NS)
            return Fix(time_ns, estimate[:3], estimate[3], tuple(excluded))
        if len(codes_m) <= 5:  # five show a fault, but cannot tell whose it is
            return None
        keep = np.arange(len(codes_m)) != standardised_m.argmax()
        excluded.append(satellites.pop(standardised_m.argmax()))
        codes_m, states = codes_m[keep], states[keep]
    return None


class ColdStart:
    """Joins two fixes with an orbit."""

    def __init__(self) -> None:
        self._first: Fix | None = None
        self.spacing_s = 0.0
        self.obstacle = "no epoch had four consistent pseudoranges with orbits and clocks"

    def state_gcrf(
        self, fix: Fix, time_ns: int, earth: Earth, propagator: Propagator, parameters: Floats
    ) -> Floats | None:
        """The state at `time_ns`, which is within a moment of the fix; None until there is one."""
        first = self._first or fix
        self.spacing_s = (fix.time_ns - first.time_ns) / SECOND_NS
        if self.spacing_s < _SPACING_S[0]:
            self._first, self.obstacle = first, "there was one position fix, and a velocity needs two"
            return None
        self._first = fix
        if self.spacing_s > _SPACING_S[1]:
            return None
        self.obstacle = "the position fixes do not lie on an orbit; is the receiver on the ground?"
        start_m, end_m = (
            earth.itrf_from_gcrf(each.time_ns).T @ each.position_itrf_m for each in (first, fix)
        )
        radius_m = float(np.linalg.norm(end_m))
        if min(radius_m, float(np.linalg.norm(start_m))) < _LOWEST_RADIUS_M:
            return None

        # Start from a circular orbit's Lagrange coefficients, and shoot backwards at the first fix.
        rate = math.sqrt(GM_M3_S2 / radius_m**3)
        angle = rate * self.spacing_s
        state = np.concatenate([end_m, (math.cos(angle) * end_m - start_m) * rate / math.sin(angle)])
        for _ in range(3):
            if not is_orbit(state):
                return None
            reached, partials = propagator.propagate(fix.time_ns, state, parameters, first.time_ns)
            state[3:] += np.linalg.solve(partials[:3, 3:6], start_m - reached[:3])
        if not is_orbit(state):
            return None
        self._first = None
        state_itrf = move_itrf(earth.to_itrf(fix.time_ns, state), (time_ns - fix.time_ns) / SECOND_NS)
        return earth.to_gcrf(time_ns, state_itrf)


def is_orbit(state_gcrf: Floats) -> bool:
    """Whether the state is finite, bound, and clears the Earth."""
    x, y, z, vx, vy, vz = state_gcrf.tolist()
    radius2, speed2 = x * x + y * y + z * z, vx * vx + vy * vy + vz * vz
    if not _LOWEST_RADIUS_M**2 < radius2 < 1e18:
        return False
    inverse_axis = 2 / math.sqrt(radius2) - speed2 / GM_M3_S2
    parameter_m = (radius2 * speed2 - (x * vx + y * vy + z * vz) ** 2) / GM_M3_S2
    eccentricity = math.sqrt(max(1 - parameter_m * inverse_axis, 0.0))
    return inverse_axis > 0 and parameter_m / (1 + eccentricity) > 0.98 * _LOWEST_RADIUS_M


@kernel
def _adjust(states: Floats, codes_m: Floats, tag_delay_s: float) -> tuple[Floats, Floats, float, float]:
    """Position and clock, the standardised residuals, the dilution of precision, and the last step's size."""
    count = len(codes_m)
    estimate, design, residuals_m = np.zeros(4), np.ones((count, 4)), np.empty(count)
    for _ in range(10):
        delay_s = tag_delay_s - estimate[3] / SPEED_OF_LIGHT_M_S
        for i in range(count):
            range_m, direction = trace_signal(states[i], (0.0, 0.0, 0.0), triple(estimate, 0), delay_s)
            residuals_m[i] = codes_m[i] - range_m - estimate[3]
            store(design[i], 0, scaled(-1.0, direction))
        white = whitener(np.dot(design.T, design))
        basis = np.dot(design, white.T)  # orthonormal columns
        fitted = np.dot(residuals_m, basis)
        step, step_m, dilution2 = np.dot(fitted, white), 0.0, 0.0
        for k in range(4):
            estimate[k], step_m = estimate[k] + step[k], max(step_m, abs(step[k]))
            dilution2 += np.dot(white[k], white[k]) if white[k, k] > 0 else math.inf
        if step_m < 1.0:
            break
    for i in range(count):
        redundancy = max(1 - np.dot(basis[i], basis[i]), 1e-6)
        residuals_m[i] = abs(residuals_m[i] - np.dot(basis[i], fitted)) / math.sqrt(redundancy)
    return estimate, residuals_m, math.sqrt(dilution2), step_m
