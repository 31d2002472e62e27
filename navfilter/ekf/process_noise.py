"""What the force model leaves out, as noise on the dynamic states."""

import math

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.rsw import rsw_axes
from navfilter.ekf.estimate import CONSTANT, DECAYING, DRAG, DYNAMIC_COUNT, RADIATION
from navfilter.settings import Settings

CORRELATION_S = 600.0
"""Of the Gauss-Markov accelerations."""
_FLOOR_RSW_M_S2 = np.array([10e-9, 15e-9, 15e-9])
"""Earth radiation, the craft's real shape, and the changes of gravity that no tide model holds."""
_DRAG_SHARE_RSW = np.array([0.03, 0.2, 0.1])
"""Density errors of NRLMSISE-00 within an orbit; wind and lift."""
_RADIATION_SHARE = 0.15
_DRAG_WALK_PER_S = 0.3**2 / 86_400
"""The mean density departs from the model by some 30 % in a day."""
_RADIATION_WALK_PER_S = 0.1**2 / 86_400
_CONSTANT_SIGMA_M_S2 = 15e-9
"""Kept tight: across the track, a constant a is the same as an offset of a/n², here 1 cm."""
_CONSTANT_WALK_M2_S5 = 5e-9**2 / 86_400
_SIZE_M_S2 = {
    "sun": 4e-7,
    "moon": 8e-7,
    "solid_tides": 2e-7,
    "ocean_tides": 4e-8,
    "pole_tide": 1e-8,
    "relativity": 2e-8,
}
"""Of each force in a low orbit, for when it is switched off."""
_KINEMATIC_SIGMA_M = 10.0
"""Per interval: so far above the noise of a fix that the dynamics add nothing to it."""
_KINEMATIC_M2_S3 = 0.01
_EARTH_RADIUS_M = 6_378_137.0
_SUNLIGHT_N_M2 = 4.56e-6


class ProcessNoise:
    def __init__(self, settings: Settings, gravity_degree: int, state_gcrf: Floats) -> None:
        craft, dynamics = settings.spacecraft, settings.dynamics
        self._kinematic = settings.filter.mode == "kinematic"
        self._empirical = dynamics.empirical
        self._coefficients = float(craft.radiation_coefficient), float(craft.drag_coefficient)
        radius_m = float(np.linalg.norm(state_gcrf[:3]))

        radiation_m_s2 = (
            _SUNLIGHT_N_M2 * craft.radiation_coefficient * craft.radiation_area_m2 / craft.mass_kg
        )
        missing_m_s2 = [size for name, size in _SIZE_M_S2.items() if not getattr(dynamics, name)]
        missing_m_s2.append(radiation_m_s2 * (_RADIATION_SHARE if dynamics.radiation_pressure else 1.0))
        self._variances_m2_s4 = _FLOOR_RSW_M_S2**2 + math.hypot(*missing_m_s2) ** 2
        self._constant_sigmas_m_s2 = np.full(3, math.hypot(_CONSTANT_SIGMA_M_S2, *missing_m_s2))
        if not dynamics.drag:
            drag_m_s2 = _strong_drag_m_s2(
                radius_m, craft.drag_coefficient * craft.drag_area_m2 / craft.mass_kg
            )
            self._variances_m2_s4 += (2 * _DRAG_SHARE_RSW * drag_m_s2) ** 2
            self._constant_sigmas_m_s2[1] += drag_m_s2

        self._white_m2_s3 = _omitted_gravity_m2_s3(gravity_degree, radius_m)
        if self._kinematic:
            self._white_m2_s3 += kinematic_m2_s3(settings.filter.interval_s)

    def initial_covariance(self, position_sigma_m: float, velocity_sigma_m_s: float) -> Floats:
        sigmas = np.zeros(DYNAMIC_COUNT)
        sigmas[:3], sigmas[3:6] = position_sigma_m, velocity_sigma_m_s
        if not self._kinematic:
            sigmas[RADIATION], sigmas[DRAG] = 0.3 * self._coefficients[0], 0.7 * self._coefficients[1]
            sigmas[CONSTANT], sigmas[DECAYING] = self._constant_sigmas_m_s2, np.sqrt(self._variances_m2_s4)
        return np.diag(sigmas**2)

    def over(self, span_s: float, state: Floats, drag_m_s2: float) -> Floats:
        """On the whole state, for a span that is short against the orbit and the correlation time."""
        noise = np.zeros((len(state), len(state)))
        _add_white(noise, span_s, self._white_m2_s3)
        if not self._kinematic:
            _add_forces(
                noise, span_s, state, self._variances_m2_s4, drag_m_s2, self._empirical, *self._coefficients
            )
        return noise


_FIRST_CONSTANT, _FIRST_DECAYING = CONSTANT.start, DECAYING.start


@kernel
def _add_forces(
    noise: Floats,
    span_s: float,
    state: Floats,
    floors_m2_s4: Floats,
    drag_m_s2: float,
    is_empirical: bool,
    radiation_coefficient: float,
    drag_coefficient: float,
) -> None:
    variances_m2_s4 = np.empty(3)
    for axis in range(3):
        variances_m2_s4[axis] = floors_m2_s4[axis] + (_DRAG_SHARE_RSW[axis] * drag_m_s2) ** 2
    if is_empirical:
        _add_empirical(noise, span_s, rsw_axes(state), variances_m2_s4)
    else:  # white noise of the same power at low frequencies
        largest_m2_s4 = max(variances_m2_s4[0], variances_m2_s4[1], variances_m2_s4[2])
        _add_white(noise, span_s, 2 * CORRELATION_S * largest_m2_s4)
    noise[RADIATION, RADIATION] = _RADIATION_WALK_PER_S * radiation_coefficient**2 * span_s
    noise[DRAG, DRAG] = _DRAG_WALK_PER_S * drag_coefficient**2 * span_s


@kernel
def _add_empirical(noise: Floats, t: float, axes: Floats, variances_m2_s4: Floats) -> None:
    """The constants' walk, and white jerk along each axis, integrated into position and velocity."""
    t2, t3 = t * t, t * t * t
    moments = (t2 * t3 / 20, t2 * t2 / 8, t3 / 6), (t2 * t2 / 8, t3 / 3, t2 / 2), (t3 / 6, t2 / 2, t)
    for axis in range(3):
        noise[_FIRST_CONSTANT + axis, _FIRST_CONSTANT + axis] += _CONSTANT_WALK_M2_S5 * t
        density_m2_s5, own = 2 * variances_m2_s4[axis] / CORRELATION_S, _FIRST_DECAYING + axis
        noise[own, own] += density_m2_s5 * moments[2][2]
        for i in range(6):
            along = density_m2_s5 * axes[axis, i % 3]
            noise[i, own] += along * moments[i // 3][2]
            noise[own, i] += along * moments[i // 3][2]
            for j in range(6):
                noise[i, j] += along * axes[axis, j % 3] * moments[i // 3][j // 3]


def kinematic_m2_s3(interval_s: float) -> float:
    return max(3 * _KINEMATIC_SIGMA_M**2 / interval_s**3, _KINEMATIC_M2_S3)


def white_acceleration(span_s: float, density_m2_s3: float) -> Floats:
    """Its covariance of position and velocity."""
    noise = np.zeros((6, 6))
    _add_white(noise, float(span_s), float(density_m2_s3))
    return noise


@kernel
def _add_white(noise: Floats, span_s: float, density_m2_s3: float) -> None:
    for k in range(3):
        noise[k, k] += density_m2_s3 * span_s**3 / 3
        noise[k, 3 + k] += density_m2_s3 * span_s**2 / 2
        noise[3 + k, k] += density_m2_s3 * span_s**2 / 2
        noise[3 + k, 3 + k] += density_m2_s3 * span_s


def _omitted_gravity_m2_s3(degree: int, radius_m: float) -> float:
    """Kaula's rule for the degrees above `degree`; each acts for a radian of its wave along the track."""
    degrees = np.arange(max(degree + 1, 2), degree + 200)
    sizes = np.where(degrees == 2, 5e-4, 1e-5 / degrees**2 * np.sqrt(2 * degrees + 1))
    accelerations_m_s2 = (
        GM_M3_S2 / radius_m**2 * (degrees + 1) * (_EARTH_RADIUS_M / radius_m) ** degrees * sizes
    )
    return float(np.sum(accelerations_m_s2**2 / degrees)) * math.sqrt(radius_m**3 / GM_M3_S2)


def _strong_drag_m_s2(radius_m: float, area_per_mass_m2_kg: float) -> float:
    """In an exponential atmosphere near solar maximum."""
    density_kg_m3 = 8e-12 * math.exp((400e3 + _EARTH_RADIUS_M - radius_m) / 65e3)
    return density_kg_m3 * area_per_mass_m2_kg * GM_M3_S2 / radius_m / 2
