"""Every force but the oblate Earth's, summed at the samples of a step."""

import math
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.dynamics.collocation import FINE_FRACTIONS, Scheme
from navfilter.dynamics.drag import drag_acceleration
from navfilter.dynamics.empirical import empirical_partials
from navfilter.dynamics.harmonics import harmonic_acceleration
from navfilter.dynamics.parameters import COUNT, DRAG, RADIATION
from navfilter.dynamics.radiation_pressure import radiation_acceleration, sunlit_fraction
from navfilter.dynamics.relativity import relativistic_acceleration
from navfilter.dynamics.third_body import third_body_acceleration
from navfilter.earth.cubic_table import interpolate
from navfilter.earth.rotation import MOON, SUN
from navfilter.earth.vectors import Triple, plus, rotated, rotated_back, scaled, store, triple


class ForceModel(NamedTuple):
    """What stays the same from step to step. A zero switches a force off."""

    gm_m3_s2: float
    radius_m: float
    j2: float
    harmonics: Floats
    """Packed, without the central term and J2."""
    gm_sun_m3_s2: float
    gm_moon_m3_s2: float
    drag_area_m2_kg: float
    radiation_area_m2_kg: float
    relativity: bool
    empirical: bool


class Step(NamedTuple):
    time_ns: int
    length_s: float
    age_s: float
    """How long the decaying accelerations have decayed when the step starts."""
    decay_s: float


class Path(NamedTuple):
    """A step's samples, as the oblate Earth alone would place them."""

    elapsed_s: Floats
    states_gcrf: Floats
    end_gcrf: Floats
    itrf_from_gcrf: Floats
    earth_quantities: Floats


@kernel
def perturbations(
    model: ForceModel,
    scheme: Scheme,
    step: Step,
    path: Path,
    tides: Floats,
    densities_kg_m3: Floats,
    sunlight: Floats,
    parameters: Floats,
) -> tuple[Floats, Floats]:
    """GCRF accelerations [sample, axis] and their partials [sample, parameter, axis]."""
    samples = len(path.elapsed_s)
    accelerations = np.empty((samples, 3))
    partials = np.zeros((samples, COUNT, 3))
    gm, radius = model.gm_m3_s2, model.radius_m
    for i in range(samples):
        position, velocity = triple(path.states_gcrf[i], 0), triple(path.states_gcrf[i], 3)
        rotation = path.itrf_from_gcrf[i]
        sun, moon = triple(path.earth_quantities[i], SUN), triple(path.earth_quantities[i], MOON)

        shift = _displacement(scheme.shift_weights, step.length_s, accelerations, i)
        position_itrf = rotated(rotation, plus(position, 1.0, shift))
        static = harmonic_acceleration(model.harmonics, gm, radius, position_itrf)
        tidal = harmonic_acceleration(
            interpolate(tides, step.time_ns, path.elapsed_s[i]), gm, radius, position_itrf
        )
        total = rotated_back(rotation, plus(static, 1.0, tidal))
        total = plus(total, 1.0, third_body_acceleration(model.gm_sun_m3_s2, sun, position))
        total = plus(total, 1.0, third_body_acceleration(model.gm_moon_m3_s2, moon, position))
        if model.relativity:
            total = plus(total, 1.0, relativistic_acceleration(gm, position, velocity))

        # The rest is linear in the parameters.
        pole = triple(rotation[2], 0)
        density_kg_m3 = 0.0
        for k in range(len(densities_kg_m3)):
            density_kg_m3 += scheme.air_spread[i, k] * densities_kg_m3[k]
        drag = drag_acceleration(model.drag_area_m2_kg, density_kg_m3, pole, position, velocity)
        store(partials[i, DRAG], 0, drag)
        radiation = radiation_acceleration(model.radiation_area_m2_kg, sun, position)
        store(partials[i, RADIATION], 0, scaled(sunlight[i], radiation))
        if model.empirical:
            decay = math.exp(-(step.age_s + path.elapsed_s[i]) / step.decay_s)
            empirical_partials(position, velocity, decay, partials[i])
        for k in range(COUNT):
            total = plus(total, parameters[k], triple(partials[i, k], 0))
        store(accelerations[i], 0, total)
    return accelerations, partials


@kernel
def _displacement(weights: Floats, length_s: float, accelerations: Floats, sample: int) -> Triple:
    """How far the perturbations found at the earlier samples have moved this one off the predicted path."""
    shift = (0.0, 0.0, 0.0)
    if sample > 0:
        for j in range(len(accelerations)):
            weight = length_s * length_s * weights[sample, j]
            shift = plus(shift, weight, triple(accelerations[min(j, sample - 1)], 0))
    return shift


@kernel
def sampled_sunlight(fine_weights: Floats, length_s: float, start_gcrf: Floats, path: Path) -> Floats:
    """The sunlit fraction to use at each sample.

    The penumbra passes in less than a step, and sampling it would cost centimetres in a day. So it is
    integrated finely against each sample's polynomial, which gives the step the right impulse.
    """
    samples = len(path.elapsed_s)
    sun = triple(path.earth_quantities[0], SUN)
    sun_rate = scaled(
        1 / (path.elapsed_s[-1] - path.elapsed_s[0]), plus(triple(path.earth_quantities[-1], SUN), -1.0, sun)
    )
    sun = plus(sun, -path.elapsed_s[0], sun_rate)
    at_start = sunlit_fraction(sun, triple(start_gcrf, 0))
    steady = at_start == sunlit_fraction(plus(sun, length_s, sun_rate), triple(path.end_gcrf, 0))
    for i in range(samples):
        fraction = sunlit_fraction(plus(sun, path.elapsed_s[i], sun_rate), triple(path.states_gcrf[i], 0))
        steady = steady and fraction == at_start
    sunlight = np.zeros(samples)
    if steady:
        for i in range(samples):
            sunlight[i] = at_start
        return sunlight
    for k in range(len(FINE_FRACTIONS)):
        x = FINE_FRACTIONS[k]
        position = _hermite(start_gcrf, path.end_gcrf, length_s, x)
        fraction = sunlit_fraction(plus(sun, x * length_s, sun_rate), position)
        for i in range(samples):
            sunlight[i] += fine_weights[i, k] * fraction
    return sunlight


@kernel
def _hermite(start: Floats, end: Floats, length_s: float, x: float) -> Triple:
    """The position at the fraction `x` of the way between two states."""
    position = plus(triple(start, 0), x * x * (3 - 2 * x), plus(triple(end, 0), -1.0, triple(start, 0)))
    position = plus(position, length_s * x * (1 - x) ** 2, triple(start, 3))
    return plus(position, -length_s * x * x * (1 - x), triple(end, 3))
