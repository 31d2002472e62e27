"""What the stations and the low satellites observe, and the problem that the adjustment gets.

As in the rest of the simulator, signals are traced in GCRF and by other methods than the estimator's.
"""

import math
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Booleans, Floats, Integers
from navfilter.constellation.adjustment import Progress
from navfilter.constellation.problem import Links, Problem
from navfilter.constellation.ranges import solid_tides_itrf_m, troposphere_of
from navfilter.dynamics.gravity_field import egm2008
from navfilter.gnss.ionosphere import Place
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.gnss.troposphere import zenith_delays_m
from replay.constellation.layout import sites_itrf_m
from replay.constellation.truth import SPACECRAFT, Truth
from replay.simulate.axes import dot, into, orbital_axes, out_of, sun_pointing_axes, unit
from replay.simulate.geometry import wind_up_cycles
from replay.simulate.randomness import gauss_markov, generator, smooth_noise

_LARGEST_AMBIGUITY = 1000
_SYSTEM_BIAS_M, _CHANNEL_BIAS_M = 5.0, 1.0
_WET_DELAY_M, _GRADIENT_CORRELATION_S, _LOADING_PERIOD_S = 0.04, 6 * 3600.0, 44_714.0
_FIRST_CLOCK_M = 2.0
_INDEPENDENT_CODES_S = 120.0
_PATTERN_WAVES, _PATTERN_WAVE_NUMBER = 8, 3.0


class _Receiver(NamedTuple):
    name: str
    states_gcrf: Floats
    axes_gcrf: Floats
    """[epoch]: north, west and up."""
    site_itrf_m: Floats | None


class _Paths(NamedTuple):
    """By link."""

    satellites: Integers
    epochs: Integers
    ranges_m: Floats
    directions: Floats
    """In the antenna's axes."""
    wind_up_cycles: Floats
    """Within half a turn."""


def observe(truth: Truth, progress: Progress) -> tuple[Problem, Integers]:
    """Also the true integers by arc, of the wide lane and the first frequency."""
    scenario, sites_m = truth.scenario, sites_itrf_m(truth.scenario.stations)
    receivers = [_station(truth, f"S{k + 1:03d}", site_m) for k, site_m in enumerate(sites_m)]
    for name, states in zip(truth.leo_names, truth.leo_states_gcrf.swapaxes(0, 1), strict=True):
        receivers.append(
            _Receiver(name, states, orbital_axes(states[:, :3], states[:, 3:])[:, [1, 2, 0]], None)
        )
    sky, parts, integers = _Sky(truth), [], []
    for number, receiver in enumerate(receivers):
        progress("simulating observations", number / len(receivers))
        links, cycles = sky.observed_by(number, receiver)
        parts.append(links)
        integers.append(cycles)

    def spoilt(states: Floats, purpose: str) -> Floats:
        motions_rad_s = np.linalg.norm(states[..., 3:], axis=-1) / np.linalg.norm(states[..., :3], axis=-1)
        errors = generator(scenario.seed, purpose).normal(0, scenario.truth.first_position_m, states.shape)
        errors[..., 3:] *= motions_rad_s[..., None]
        return states + errors

    clocks_m = sky.clocks_m + generator(scenario.seed, "first clocks").normal(
        0, _FIRST_CLOCK_M, sky.clocks_m.shape
    )
    problem = Problem(
        times_ns=truth.times_ns,
        satellites=tuple(slot.satellite for slot in truth.slots),
        stations_itrf_m=sites_m,
        spacecraft=SPACECRAFT,
        rough_gnss_states_gcrf=spoilt(truth.gnss_states_gcrf[0], "first GNSS orbits"),
        rough_gnss_clocks_m=clocks_m,
        rough_leo_states_gcrf=spoilt(truth.leo_states_gcrf, "first low orbits"),
        links=Links._make(np.concatenate(column) for column in zip(*parts, strict=True)),
    )
    return problem, np.concatenate(integers)


def _station(truth: Truth, name: str, site_m: Floats) -> _Receiver:
    errors, random = truth.scenario.truth, generator(truth.scenario.seed, name, "site")
    east, north, up = Place.of(site_m).axes_itrf()
    states = np.zeros((len(truth.times_ns), 6))
    states[:, :3] = site_m + errors.station_position_m * random.standard_normal(3)
    states[:, :3] += solid_tides_itrf_m(truth.earth, truth.times_ns, site_m[None])[:, 0]
    states[:, :3] += errors.loading_m * smooth_noise(random, truth.times_s, _LOADING_PERIOD_S, 1) * up
    states_gcrf = np.linalg.solve(truth.itrf_from_gcrf, states[..., None])[..., 0].astype(np.float64)
    return _Receiver(
        name, states_gcrf, np.array([north, -east, up]) @ truth.itrf_from_gcrf[:, :3, :3], site_m
    )


def _pattern(random: np.random.Generator, directions: Floats) -> Floats:
    """Smooth over the sky, with unit variance."""
    angles_rad = directions @ random.normal(0, _PATTERN_WAVE_NUMBER, (3, _PATTERN_WAVES))
    return math.sqrt(2 / _PATTERN_WAVES) * np.cos(
        angles_rad + random.uniform(0, math.tau, _PATTERN_WAVES)
    ).sum(axis=1)


class _Sky:
    def __init__(self, truth: Truth) -> None:
        self._truth, self.clocks_m = truth, truth.gnss_clocks_m
        self._satellites = [slot.satellite for slot in truth.slots]
        sun_m = np.array([truth.earth.sun_gcrf(each) for each in truth.times_ns.tolist()])
        self._attitudes = sun_pointing_axes(truth.gnss_states_gcrf[..., :3], sun_m[:, None])
        self._antennas_m = truth.gnss_states_gcrf[..., :3] + out_of(self._attitudes, truth.antenna_offsets_m)
        self._phase_delays = np.array(
            [self._random(each.name, "phase").random(2) for each in self._satellites]
        )

    def observed_by(self, number: int, receiver: _Receiver) -> tuple[Links, Integers]:
        scenario, errors = self._truth.scenario, self._truth.scenario.truth
        paths, random = self._trace(receiver), self._random(receiver.name, "noise")
        count = len(paths.epochs)
        starts: Booleans = random.random(count) < -math.expm1(
            -errors.slips_per_hour * scenario.interval_s / 3600
        )
        starts |= (np.diff(paths.epochs, prepend=-2) != 1) | (np.diff(paths.satellites, prepend=-1) != 0)
        arcs, arc_count = np.cumsum(starts) - 1, int(starts.sum())
        turns = np.unwrap(paths.wind_up_cycles, period=1.0)
        turns += (paths.wind_up_cycles - turns)[starts][arcs]
        integers = random.integers(-_LARGEST_AMBIGUITY, _LARGEST_AMBIGUITY, (arc_count, 2))

        ranges_m, growth, pattern_m = paths.ranges_m, np.ones(count), np.zeros(count)
        code_noise_m, phase_noise_m = errors.leo_code_noise_m, errors.leo_phase_noise_m
        if receiver.site_itrf_m is not None:
            ranges_m = ranges_m + self._troposphere_m(receiver.name, receiver.site_itrf_m, paths)
            code_noise_m, phase_noise_m = errors.station_code_noise_m, errors.station_phase_noise_m
            growth = 0.5 + 0.5 / paths.directions[:, 2]
            pattern_m = errors.station_pattern_m * _pattern(
                self._random(receiver.name, "pattern"), paths.directions
            )
        code_delays_m, phase_delays = (each[paths.satellites] for each in self._delays(receiver.name))
        bands_hz = np.array([each.frequencies_hz for each in self._satellites])[paths.satellites]
        # The first-order ionosphere would cancel in both combinations, and so is left out.
        codes_m, phases_m = growth[:, None] * random.standard_normal((2, count, 2))
        codes_m = code_delays_m[:, None] + code_noise_m * codes_m
        cycles = integers[arcs] + phase_delays + turns[:, None]
        phases_m = cycles * SPEED_OF_LIGHT_M_S / bands_hz + phase_noise_m * phases_m
        free = bands_hz**2 * [1, -1] / (bands_hz**2 @ [1, -1])[:, None]
        narrow_m = dot(codes_m, bands_hz) / bands_hz.sum(axis=1)
        # The wide lane is a mean over the receiver's raw data, in which the codes' errors are correlated.
        kept = math.sqrt(min(_INDEPENDENT_CODES_S / scenario.interval_s, 1.0))
        narrow_m = code_delays_m + kept * (narrow_m - code_delays_m)
        wide = (dot(phases_m, bands_hz * [1, -1]) - narrow_m * (bands_hz @ [1, -1])) / SPEED_OF_LIGHT_M_S
        wide += errors.wide_lane_error_cycles * random.standard_normal(arc_count)[arcs]
        code_m, phase_m = ranges_m + dot(free, codes_m), ranges_m + pattern_m + dot(free, phases_m)
        links = Links(np.full(count, number), paths.satellites, paths.epochs, code_m, phase_m, wide, starts)
        return links, np.column_stack([integers[:, 0] - integers[:, 1], integers[:, 0]])

    def _random(self, *purpose: str) -> np.random.Generator:
        return generator(self._truth.scenario.seed, *purpose)

    def _delays(self, name: str) -> tuple[Floats, Floats]:
        """By satellite: the receiver's code delay in m, and both ends' phase delays in cycles by band."""
        by_group = {}
        for system, frequency_hz in {each.signal_group for each in self._satellites}:
            random = self._random(name, "delays", system)
            code_m = random.normal(0, _SYSTEM_BIAS_M) * (system != self._satellites[0].name[0])
            if system == "R" and (system, frequency_hz) != self._satellites[0].signal_group:
                code_m += self._random(name, "delays", str(frequency_hz)).normal(0, _CHANNEL_BIAS_M)
            by_group[system, frequency_hz] = code_m, *random.random(2)
        table = np.array([by_group[each.signal_group] for each in self._satellites])
        return table[:, 0], table[:, 1:] - self._phase_delays

    def _trace(self, receiver: _Receiver) -> _Paths:
        truth, gm_m3_s2 = self._truth, egm2008().gm_m3_s2
        section = truth.scenario.leo if receiver.site_itrf_m is None else truth.scenario.stations
        sines = dot(
            unit(self._antennas_m - receiver.states_gcrf[:, None, :3]), receiver.axes_gcrf[:, None, 2]
        )
        satellites, epochs = np.nonzero(math.sin(math.radians(section.elevation_mask_deg)) <= sines.T)
        clock_m = truth.receiver_clock_m(receiver.name)[epochs]
        arrival_s = -clock_m[:, None] / SPEED_OF_LIGHT_M_S
        here_m = receiver.states_gcrf[epochs, :3] + arrival_s * receiver.states_gcrf[epochs, 3:]
        centre_m, velocity = np.split(truth.gnss_states_gcrf[epochs, satellites], 2, axis=1)
        pull = -gm_m3_s2 * centre_m / np.linalg.norm(centre_m, axis=1, keepdims=True) ** 3
        distance_m, antenna_m = np.zeros(len(epochs)), self._antennas_m[epochs, satellites]
        for _ in range(4):
            sent_s = arrival_s - distance_m[:, None] / SPEED_OF_LIGHT_M_S
            sender_m = antenna_m + sent_s * (velocity + sent_s / 2 * pull)
            distance_m = np.linalg.norm(sender_m - here_m, axis=1)
        radii_m = np.linalg.norm(sender_m, axis=1) + np.linalg.norm(here_m, axis=1)
        shapiro_m = 4 * gm_m3_s2 / SPEED_OF_LIGHT_M_S**2 * np.arctanh(distance_m / radii_m)
        sent_clock_m = self.clocks_m[epochs, satellites] - 2 * dot(centre_m, velocity) / SPEED_OF_LIGHT_M_S
        directions, axes = unit(sender_m - here_m), receiver.axes_gcrf[epochs]
        turns = wind_up_cycles(-directions, self._attitudes[epochs, satellites], axes)
        ranges_m = distance_m + shapiro_m + clock_m - sent_clock_m
        return _Paths(satellites, epochs, ranges_m, into(axes, directions), turns - np.rint(turns))

    def _troposphere_m(self, name: str, site_m: Floats, paths: _Paths) -> Floats:
        truth, errors, random = self._truth, self._truth.scenario.truth, self._random(name, "troposphere")
        sines, count = paths.directions[:, 2], len(truth.times_ns)
        standard_m, wet_mappings = troposphere_of(int(truth.times_ns[count // 2]), site_m)(1 / sines).T
        dry_m, wet_m = zenith_delays_m(Place.of(site_m))
        dry_mappings = (standard_m - wet_m * wet_mappings) / dry_m
        steps_m = random.normal(
            0, errors.wet_delay_walk_m_sqrt_s * math.sqrt(truth.scenario.interval_s), count
        )
        more_wet_m = random.normal(0, _WET_DELAY_M) + np.cumsum(steps_m)[paths.epochs]
        gradients_m = errors.gradient_m * gauss_markov(random, truth.times_s, _GRADIENT_CORRELATION_S, 2)
        tilt_m = dot(gradients_m[paths.epochs], paths.directions[:, :2]) / (sines**2 + 0.0032)
        more_dry_m = random.normal(0, errors.hydrostatic_delay_m)
        return standard_m + more_dry_m * dry_mappings + more_wet_m * wet_mappings + tilt_m
