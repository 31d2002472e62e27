"""Every unknown's place in one vector, with its first value and its prior."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from navfilter._arrays import Floats, Integers
from navfilter.constellation.problem import Problem
from navfilter.constellation.settings import AdjustmentSettings
from navfilter.dynamics.ecom import CLASSIC
from navfilter.dynamics.gravity_field import egm2008
from navfilter.dynamics.parameters import COSINE, DRAG, RADIATION
from navfilter.earth.time import SECOND_NS

FORCES = np.array([*range(COSINE, COSINE + 6), DRAG, RADIATION])
"""The force parameters that follow the state among the unknowns of a revolution."""

# These priors only keep what is not observed finite.
_STATE_SIGMAS = [1e3] * 3 + [1.0] * 3
_ECOM_SIGMA_M_S2 = 1e-7
_DRAG_SIGMA, _RADIATION_SIGMA = 10.0, 1.0
_SATELLITE_CLOCK_SIGMA_M, _RECEIVER_CLOCK_SIGMA_M, _BIAS_SIGMA_M = 100.0, 1e4, 100.0
_ZENITH_SIGMA_M = 0.5
_DATUM_SIGMA_M = 1e-4


class Revolution(NamedTuple):
    """A piece of a low orbit, with a state of its own. Its last epoch is the next one's first."""

    leo: int
    first: int
    last: int
    columns: Integers


class Unknowns:
    """The attributes hold places in `first_values` and `weights`; -1 stands for none."""

    def __init__(self, problem: Problem, settings: AdjustmentSettings) -> None:
        self._values: list[Floats] = []
        self._sigmas: list[Floats] = []
        self._count = 0
        links, stations = problem.links, problem.station_count
        epochs, receivers = len(problem.times_ns), stations + problem.leo_count
        times_s = (problem.times_ns - problem.times_ns[0]) / SECOND_NS

        terms = np.zeros((len(problem.satellites), CLASSIC))
        terms[:, 0] = [each.radiation_m_s2 for each in problem.satellites]
        self.orbits = self._add(
            np.hstack([problem.rough_gnss_states_gcrf, terms]), _STATE_SIGMAS + [_ECOM_SIGMA_M_S2] * CLASSIC
        )
        self.stations = self._add(problem.stations_itrf_m, settings.station_position_sigma_m)
        self.code_biases = self._code_biases(problem, receivers)
        """[receiver, satellite]"""
        pieces = _pieces(times_s, times_s[-1], settings.zenith_delay_interval_s)
        self.zenith_delays = self._add(np.zeros((stations, pieces[-1] + 1)), _ZENITH_SIGMA_M)[:, pieces].T
        """[epoch, station]"""
        self.revolutions = [
            each for leo in range(problem.leo_count) for each in self._orbit(problem, settings, leo, times_s)
        ]
        self.satellite_clocks = self._add(problem.rough_gnss_clocks_m, _SATELLITE_CLOCK_SIGMA_M)
        clock_sigmas_m = [_DATUM_SIGMA_M] + [_RECEIVER_CLOCK_SIGMA_M] * (receivers - 1)
        self.receiver_clocks = self._add(np.zeros((epochs, receivers)), clock_sigmas_m)

        arcs = links.arcs
        self.ambiguities = self._add(
            np.bincount(arcs, links.phase_m - links.code_m) / np.bincount(arcs), math.inf
        )
        systems = np.unique([each.name[0] for each in problem.satellites], return_inverse=True)[1]
        self.station_phases = self._add(np.zeros((stations, systems.max() + 1)), _BIAS_SIGMA_M)[:, systems]
        """[station, satellite]. A fixed ambiguity is its integers, this delay and the satellite's."""
        self.satellite_phases = self._add(np.zeros(len(problem.satellites)), _BIAS_SIGMA_M)
        self.first_values: Floats = np.concatenate(self._values)
        self.weights: Floats = np.concatenate(self._sigmas) ** -2.0

    def _add(self, values: ArrayLike, sigmas: ArrayLike) -> Integers:
        values = np.asarray(values, dtype=np.float64)
        self._values.append(values.ravel())
        self._sigmas.append(np.broadcast_to(np.asarray(sigmas, dtype=np.float64), values.shape).ravel())
        self._count += values.size
        return np.arange(self._count - values.size, self._count).reshape(values.shape)

    def _code_biases(self, problem: Problem, receivers: int) -> Integers:
        """Against the first satellite's group, and zero at the first station."""
        groups = list(dict.fromkeys(each.signal_group for each in problem.satellites))
        columns = np.full((receivers, len(groups)), -1)
        columns[1:, 1:] = self._add(np.zeros((receivers - 1, len(groups) - 1)), _BIAS_SIGMA_M)
        return columns[:, [groups.index(each.signal_group) for each in problem.satellites]]

    def _orbit(
        self, problem: Problem, settings: AdjustmentSettings, leo: int, times_s: Floats
    ) -> list[Revolution]:
        states, spacecraft = problem.rough_leo_states_gcrf[:, leo], problem.spacecraft
        radius_m = np.linalg.norm(states[:, :3], axis=1).mean()
        length = max(round(math.tau * math.sqrt(radius_m**3 / egm2008().gm_m3_s2) / times_s[1]), 1)
        # Staggered, so that the satellites do not all have two revolutions in the front at once.
        bounds = sorted({0, *range(leo % length, len(times_s), length), len(times_s) - 1})
        spans = list(itertools.pairwise(bounds))
        pieces = _pieces(times_s[np.array(spans)].mean(axis=1), times_s[-1], settings.drag_interval_s)
        drag = self._add(np.full(pieces[-1] + 1, spacecraft.drag_coefficient), _DRAG_SIGMA)
        radiation = self._add([spacecraft.radiation_coefficient], _RADIATION_SIGMA)
        sigmas = _STATE_SIGMAS + [settings.empirical_sigma_m_s2] * 6
        return [
            Revolution(
                leo,
                first,
                last,
                np.r_[self._add([*states[first], *[0.0] * 6], sigmas), drag[piece], radiation],
            )
            for (first, last), piece in zip(spans, pieces, strict=True)
        ]


def _pieces(times_s: Floats, end_s: float, length_s: float) -> Integers:
    """The arc's very end belongs to the piece before it."""
    return np.minimum(times_s // length_s, math.ceil(end_s / length_s) - 1).astype(np.int64)
