"""A GNSS satellite as it truly is: orbit, clock, antenna and signal delays."""

import math

import numpy as np

from navfilter._arrays import Floats
from navfilter.corrections.phase_biases import BAND_OFFSETS_FROM_NS
from navfilter.earth.time import from_iso
from navfilter.gnss.signals import FREQUENCY_HZ, SPEED_OF_LIGHT_M_S, ionosphere_free_weights
from replay.simulate.constellations import CONSTELLATIONS
from replay.simulate.elements import EARTH_RATE_RAD_S, Elements
from replay.simulate.randomness import generator
from replay.simulate.settings import SimulationSettings

_CLOCK_STEP_S = 5.0
_CLOCK_BEYOND_S = 3 * 3600.0
"""The first ephemeris is predicted from two hours before the start."""
_GROUP_DELAY_M, _TRACKING_MODE_BIAS_M = 2.0, 0.3


class Transmitter:
    """Times are in seconds from the simulation's start."""

    def __init__(self, system: str, index: int, settings: SimulationSettings) -> None:
        self.name = f"{system}{index + 1:02d}"
        self.constellation = CONSTELLATIONS[system]
        self.block = self.constellation.blocks[index % len(self.constellation.blocks)]
        if (
            from_iso(settings.start.isoformat()) < BAND_OFFSETS_FROM_NS
        ):  # the products of then knew one offset
            self.block = self.block._replace(lower_bands_m=0.0)
        self.span_s = -math.inf, math.inf
        """In which its orbit is known."""
        self._seed = settings.seed
        random = self.random("transmitter")
        self.elements = self._draw_elements(index, random)
        offset_error_m = settings.truth.transmitter_offset_m * random.standard_normal(3)
        self.antenna_offset_m = self.block.antenna_offset_m + offset_error_m
        self.group_delay_m = random.normal(0, _GROUP_DELAY_M)
        self.clock_rate_m_s = random.normal(0, 5e-12) * SPEED_OF_LIGHT_M_S
        offset_m = random.uniform(-5e-4, 5e-4) * SPEED_OF_LIGHT_M_S
        self._times_s = np.arange(-_CLOCK_BEYOND_S, settings.duration_s + _CLOCK_BEYOND_S, _CLOCK_STEP_S)
        steps_m = random.normal(0, self.block.clock_walk_m_sqrt_s * _CLOCK_STEP_S**0.5, len(self._times_s))
        self._clock_m = offset_m + self.clock_rate_m_s * self._times_s + np.cumsum(steps_m)

    def random(self, *purpose: str) -> np.random.Generator:
        return generator(self._seed, self.name, *purpose)

    def positions_itrf_m(self, times_s: Floats) -> Floats:
        """Of the centre of mass."""
        return self.elements.positions_itrf_m(times_s)

    def elements_from(self, time_s: float, week_s: float) -> Elements:
        """Those that hold from this time, which is also given in the GPS week, to the next ephemeris."""
        return self.elements

    def inertial_velocities_m_s(self, times_s: Floats) -> Floats:
        """Along the ITRF axes."""
        fixed = self.positions_itrf_m(times_s + 0.5) - self.positions_itrf_m(times_s - 0.5)
        return fixed + np.cross([0, 0, EARTH_RATE_RAD_S], self.positions_itrf_m(times_s))

    def clock_m(self, times_s: Floats) -> Floats:
        """Without the periodic relativistic term, as products give it."""
        return np.interp(times_s, self._times_s, self._clock_m)

    def replace_clock(self, times_s: Floats, clock_m: Floats) -> None:
        self._times_s, self._clock_m = times_s, clock_m

    def band_offset_m(self, band: str) -> Floats:
        """From the phase centre of L1 to that of a band such as "5"."""
        return np.array([0.0, 0.0, 0.0 if band == "1" else self.block.lower_bands_m])

    @property
    def nominal_height_m(self) -> float:
        """From the centre of mass towards the Earth, to the phase centre of the reference signals."""
        bands = [self.name[0] + signal[0] for signal in self.constellation.reference_signals]
        return self.block.antenna_offset_m[2] + ionosphere_free_weights(*bands)[1] * self.block.lower_bands_m

    def pattern_m(self, nadir_rad: Floats) -> Floats:
        return -self.block.pattern_m * np.cos(nadir_rad * math.tau / math.radians(16))

    def code_bias_m(self, signal: str) -> float:
        """Zero in the ionosphere-free combination of the reference signals."""
        system = self.name[0]
        bias_m = self.group_delay_m * (FREQUENCY_HZ[system + "1"] / FREQUENCY_HZ[system + signal[0]]) ** 2
        if signal in self.constellation.reference_signals:
            return bias_m
        return bias_m + self.random("code bias", signal).normal(0, _TRACKING_MODE_BIAS_M)

    def phase_bias_cycles(self, signal: str) -> float:
        return self.random("phase bias", signal[0]).uniform(-0.5, 0.5)

    def _draw_elements(self, index: int, random: np.random.Generator) -> Elements:
        """A Walker pattern, with each satellite a little off its slot."""
        layout = self.constellation
        plane, slot = index % layout.planes, index // layout.planes
        latitude = math.tau * (slot * layout.planes + plane) / layout.satellites + random.normal(0, 0.08)
        axis_m = layout.semi_major_axis_m + random.normal(0, 500)
        perigee = random.uniform(-math.pi, math.pi)
        return Elements(
            axis_m=axis_m,
            eccentricity=random.uniform(0.05, 1) * layout.largest_eccentricity,
            inclination=math.radians(layout.inclination_deg + random.normal(0, 0.8)),
            node=math.tau * plane / layout.planes + random.normal(0, 0.02),
            perigee=perigee,
            mean_anomaly=latitude - perigee,
            motion_rad_s=math.sqrt(layout.gm_m3_s2 / axis_m**3) + random.normal(4.5e-9, 3e-10),
            node_rate_rad_s=random.normal(-8e-9, 2e-10),
            radius_term_m=random.normal(250, 40),
            latitude_term_rad=random.normal(7e-6, 1e-6),
        )
