"""An orbit state from pseudoranges alone."""

import math
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS
from navfilter.frontend.ranges import Ranges
from navfilter.gnss.measurement import move_itrf, trace_signal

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
        estimate = np.zeros(4)
        for _ in range(10):
            design, residuals_m = _linearise(states, codes_m, estimate, ranges.delay_s(estimate[3]))
            if not np.isfinite(design).all():
                return None
            inverse = np.linalg.pinv(design)
            step = inverse @ residuals_m
            estimate += step
            if np.abs(step).max() < 1.0:
                break
        redundancy = np.maximum(1 - np.einsum("ij,ji->i", design, inverse), 1e-6)
        standardised_m = np.abs(residuals_m - design @ step) / np.sqrt(redundancy)
        if standardised_m.max() < limit_m:
            if np.linalg.norm(inverse) > _WORST_DILUTION or np.abs(step).max() >= 1.0:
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
def _linearise(states: Floats, codes_m: Floats, estimate: Floats, delay_s: float) -> tuple[Floats, Floats]:
    design, residuals_m = np.ones((len(codes_m), 4)), np.empty(len(codes_m))
    for i in range(len(codes_m)):
        range_m, direction = trace_signal(states[i], np.zeros(3), estimate[:3], delay_s)
        residuals_m[i] = codes_m[i] - range_m - estimate[3]
        for k in range(3):
            design[i, k] = -direction[k]
    return design, residuals_m
