"""Propagation of many GNSS satellites over one grid of times, with partials by the classic ECOM terms.

Steps are long, there is no air, and the Earth, Sun and Moon are worked out once for all satellites.
"""

import math
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.dynamics.collocation import Scheme, scheme_for
from navfilter.dynamics.ecom import CLASSIC, TERMS, ecom_partials
from navfilter.dynamics.gravity_field import GravityField
from navfilter.dynamics.harmonics import harmonic_acceleration, pack
from navfilter.dynamics.oblate_earth import OblateEarth, oblate_acceleration, oblate_gradient
from navfilter.dynamics.radiation_pressure import sunlit_fraction
from navfilter.dynamics.relativity import relativistic_acceleration
from navfilter.dynamics.solid_tides import PERMANENT_C20
from navfilter.dynamics.third_body import GM_MOON_M3_S2, GM_SUN_M3_S2, third_body_acceleration
from navfilter.dynamics.tides import packed_tides
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS, to_ns
from navfilter.earth.vectors import Triple, dot, norm, plus, rotated, rotated_back, store, triple
from navfilter.settings import DynamicsSettings

COLUMNS = 6 + CLASSIC
_TERM_COUNT = len(TERMS)
_DEGREE, _OCEAN_DEGREE = 12, 4
_LONGEST_STEP_S = 300.0
_LIKE_LOW_STEP_S = 60.0
"""A low orbit turns further in this time than a high one in a step, so its scheme serves."""
_PASSES = 4
"""Of the fixed-point iteration. Each gains nearly four digits."""
_SHADOW_SAMPLES = 30
_NEAR_MIDNIGHT = -math.cos(math.radians(25.0))
"""A step that starts further from the shadow's axis cannot reach the shadow."""


class _Surroundings(NamedTuple):
    earth: OblateEarth
    harmonics: Floats
    """Packed, without the central term and J2."""
    tides: Floats
    """By step; the rest by step and node."""
    itrf_from_gcrf: Floats
    sun_gcrf: Floats
    moon_gcrf: Floats


class HighOrbitPropagator:
    """The field to degree 12, tides, Sun, Moon, relativity and ECOM. The times are evenly spaced."""

    def __init__(self, earth: Earth, times_ns: Integers, field: GravityField) -> None:
        interval_s = float(times_ns[1] - times_ns[0]) / SECOND_NS
        self._per_interval = math.ceil(interval_s / _LONGEST_STEP_S)
        self._step_s, self._scheme = interval_s / self._per_interval, scheme_for(_LIKE_LOW_STEP_S)
        steps = range((len(times_ns) - 1) * self._per_interval)

        def at(step: float) -> int:
            return int(times_ns[0]) + to_ns(step * self._step_s)

        coefficients = np.array([each[: _DEGREE + 1, : _DEGREE + 1] for each in (field.cosine, field.sine)])
        j2 = -math.sqrt(5) * float(coefficients[0, 2, 0] - PERMANENT_C20[field.tide_system])
        coefficients[0, 0, 0] = coefficients[0, 2, 0] = 0.0
        tides = DynamicsSettings(ocean_tide_degree=_OCEAN_DEGREE)
        nodes = self._scheme.fractions[: self._scheme.velocity_weights.shape[1]].tolist()
        nodes_ns = [[at(step + x) for x in nodes] for step in steps]
        self._around = _Surroundings(
            OblateEarth(float(field.gm_m3_s2), float(field.radius_m), j2),
            pack(coefficients),
            np.array([packed_tides(earth, tides, field, at(step + 0.5)) for step in steps]),
            *(
                np.array([[quantity(time_ns) for time_ns in row] for row in nodes_ns])
                for quantity in (earth.itrf_from_gcrf, earth.sun_gcrf, earth.moon_gcrf)
            ),
        )

    def trajectory(self, state_gcrf: Floats, terms_m_s2: Floats) -> tuple[Floats, Floats]:
        """States [time, 6], and their partials [time, 6, COLUMNS] by the first state and the five terms."""
        terms = np.zeros(_TERM_COUNT)
        terms[: len(terms_m_s2)] = terms_m_s2
        flow = np.zeros((len(self._around.tides) + 1, 6, 1 + COLUMNS))
        flow[0, :, 0], flow[0, :, 1:] = state_gcrf, np.eye(6, COLUMNS)
        _integrate(self._around, self._scheme, self._step_s, terms, flow)
        return flow[:: self._per_interval, :, 0], flow[:: self._per_interval, :, 1:]


@kernel
def _integrate(around: _Surroundings, scheme: Scheme, length_s: float, terms: Floats, flow: Floats) -> None:
    """Collocation of the state, in column 0, together with its partials."""
    nodes = scheme.velocity_weights.shape[1]
    rates, here = np.zeros((nodes, 3, 1 + COLUMNS)), np.empty((6, 1 + COLUMNS))
    gradient, forcing = np.empty((3, 3)), np.empty((_TERM_COUNT, 3))
    for step in range(len(flow) - 1):
        sunlight = _sunlight(around, scheme, step, length_s, flow[step])
        for _ in range(_PASSES + (step == 0)):  # from the last step's accelerations
            for i in range(nodes):
                _advance(scheme, i, length_s, flow[step], rates, here)
                position, velocity = triple(here[:, 0], 0), triple(here[:, 0], 3)
                total = _gravitation(around, step, i, position, velocity)
                ecom_partials(triple(around.sun_gcrf[step, i], 0), position, velocity, sunlight[i], forcing)
                for k in range(_TERM_COUNT):
                    total = plus(total, terms[k], triple(forcing[k], 0))
                store(rates[i, :, 0], 0, total)
                pole = triple(around.itrf_from_gcrf[step, i, 2], 0)
                oblate_gradient(around.earth, pole, position, gradient)
                for k in range(3):
                    x, y, z = triple(gradient[k], 0)
                    for c in range(1, 1 + COLUMNS):
                        rates[i, k, c] = x * here[0, c] + y * here[1, c] + z * here[2, c]
                    for c in range(CLASSIC):
                        rates[i, k, 7 + c] += forcing[c, k]
        _advance(scheme, nodes, length_s, flow[step], rates, flow[step + 1])


@kernel
def _advance(scheme: Scheme, row: int, length_s: float, start: Floats, rates: Floats, end: Floats) -> None:
    for k in range(3):
        for c in range(1 + COLUMNS):
            velocity_gain = position_gain = 0.0
            for j in range(len(rates)):
                velocity_gain += scheme.velocity_weights[row, j] * rates[j, k, c]
                position_gain += scheme.position_weights[row, j] * rates[j, k, c]
            mean_velocity = scheme.fractions[row] * start[3 + k, c] + length_s * position_gain
            end[k, c] = start[k, c] + length_s * mean_velocity
            end[3 + k, c] = start[3 + k, c] + length_s * velocity_gain


@kernel
def _gravitation(around: _Surroundings, step: int, node: int, position: Triple, velocity: Triple) -> Triple:
    gm, radius, rotation = around.earth.gm_m3_s2, around.earth.radius_m, around.itrf_from_gcrf[step, node]
    position_itrf = rotated(rotation, position)
    static = harmonic_acceleration(around.harmonics, gm, radius, position_itrf)
    tidal = harmonic_acceleration(around.tides[step], gm, radius, position_itrf)
    sun, moon = triple(around.sun_gcrf[step, node], 0), triple(around.moon_gcrf[step, node], 0)
    total = rotated_back(rotation, plus(static, 1.0, tidal))
    total = plus(total, 1.0, third_body_acceleration(GM_SUN_M3_S2, sun, position))
    total = plus(total, 1.0, third_body_acceleration(GM_MOON_M3_S2, moon, position))
    total = plus(total, 1.0, relativistic_acceleration(gm, position, velocity))
    return plus(total, 1.0, oblate_acceleration(around.earth, triple(rotation[2], 0), position))


@kernel
def _sunlight(around: _Surroundings, scheme: Scheme, step: int, length_s: float, start: Floats) -> Floats:
    """By node, the mean over its share of the step, since the penumbra passes in less than one."""
    nodes = scheme.velocity_weights.shape[1]
    position, velocity = triple(start[:, 0], 0), triple(start[:, 0], 3)
    pull = oblate_acceleration(around.earth, triple(around.itrf_from_gcrf[step, 0, 2], 0), position)
    sunlight, from_s = np.ones(nodes), 0.0
    sun = triple(around.sun_gcrf[step, 0], 0)
    if dot(sun, position) > _NEAR_MIDNIGHT * norm(sun) * norm(position):
        return sunlight
    for i in range(nodes):
        share_s, total = length_s * scheme.velocity_weights[nodes, i], 0.0
        for k in range(_SHADOW_SAMPLES):
            t = from_s + share_s * (k + 0.5) / _SHADOW_SAMPLES
            place = plus(plus(position, t, velocity), t * t / 2, pull)
            total += sunlit_fraction(triple(around.sun_gcrf[step, i], 0), place)
        sunlight[i], from_s = total / _SHADOW_SAMPLES, from_s + share_s
    return sunlight
