"""The observation equations: a row per link, then six per joint of a low orbit."""

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.constellation.orbits import LEO_COLUMNS, Arcs, Orbits
from navfilter.constellation.problem import Problem
from navfilter.constellation.ranges import Ranges
from navfilter.constellation.rows import CODE_ONLY, PHASE_ONLY, SHARED, WIDTH, Rows
from navfilter.constellation.settings import AdjustmentSettings
from navfilter.constellation.unknowns import Unknowns
from navfilter.dynamics.high_orbits import COLUMNS

_SENDER, _RECEIVER = slice(0, COLUMNS), slice(COLUMNS, COLUMNS + LEO_COLUMNS)
_SITE, _ZENITH = slice(COLUMNS, COLUMNS + 3), COLUMNS + 3
_SATELLITE_CLOCK, _RECEIVER_CLOCK = SHARED - 2, SHARED - 1
_JOINT_SIGMAS = np.array([1e-4] * 3 + [1e-7] * 3)
"""In m and m/s. A state per revolution lets the terms of the last one be eliminated."""


class Ambiguities:
    """By arc: a constant, plus the arc's own unknown if it floats, or else the two phase delays."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.columns: Integers = np.column_stack(
            [unknowns.ambiguities, np.full_like(unknowns.ambiguities, -1)]
        )
        self.constants_m: Floats = np.zeros(len(self.columns))

    def sums(self, values: Floats, arcs: Integers | slice = slice(None)) -> Floats:
        """Without the constants. `values` may have a column per sample."""
        first, second = self.columns[arcs].T
        return values[first] + ((second >= 0) * values[second].T).T


def noise_growth(sines: Floats) -> Floats:
    """Of a station's noise and multipath, from the zenith down."""
    return 0.5 + 0.5 / np.maximum(sines, 0.05)


def residuals(
    problem: Problem,
    unknowns: Unknowns,
    ambiguities: Ambiguities,
    values: Floats,
    orbits: Orbits,
    ranges: Ranges,
) -> Floats:
    links, arcs_m = problem.links, ambiguities.constants_m + ambiguities.sums(values)
    biases_m = np.where(unknowns.code_biases < 0, 0.0, values[unknowns.code_biases])
    code_m = links.code_m - ranges.code_m - biases_m[links.receivers, links.satellites]
    phase_m = links.phase_m - ranges.phase_m - arcs_m[links.arcs]
    gaps = orbits.joints.gaps.ravel()
    return np.column_stack([np.r_[code_m, np.zeros(len(gaps))], np.r_[phase_m, gaps]])


def design(
    problem: Problem,
    settings: AdjustmentSettings,
    unknowns: Unknowns,
    ambiguities: Ambiguities,
    orbits: Orbits,
    ranges: Ranges,
    itrf_from_gcrf: Floats,
) -> Rows:
    """A station's clock is private to its rows of an epoch; in low orbit, an ambiguity is to its arc."""
    links, joints, stations = problem.links, orbits.joints, problem.station_count
    count = len(links.epochs)
    total = count + joints.gaps.size
    columns, partials = np.full((total, WIDTH), -1, np.int32), np.ones((total, WIDTH))
    weights, private = np.zeros((total, 2)), np.full(total, -1)
    gains, arcs = np.array([each.noise_gain for each in problem.satellites]), links.arcs

    def along(orbit: Arcs, at: tuple[Integers, Integers | int], directions_gcrf: Floats) -> Floats:
        return np.einsum("li,lij->lj", directions_gcrf, orbit.partials[:, :, :3][at])

    bounds = np.searchsorted(links.receivers, np.arange(stations + problem.leo_count + 1))
    for receiver in range(stations + problem.leo_count):
        own = slice(bounds[receiver], bounds[receiver + 1])
        epochs, satellites = links.epochs[own], links.satellites[own]
        directions_gcrf = np.einsum("li,lij->lj", ranges.directions_itrf[own], itrf_from_gcrf[epochs, :3, :3])
        columns[own, _SENDER] = unknowns.orbits[satellites]
        partials[own, _SENDER] = along(orbits.gnss, (epochs, satellites), directions_gcrf)
        columns[own, _SATELLITE_CLOCK] = unknowns.satellite_clocks[epochs, satellites]
        partials[own, _SATELLITE_CLOCK] = -1.0
        columns[own, _RECEIVER_CLOCK] = unknowns.receiver_clocks[epochs, receiver]
        columns[own, CODE_ONLY] = unknowns.code_biases[receiver, satellites]
        columns[own, PHASE_ONLY:] = ambiguities.columns[arcs[own]]
        if receiver < stations:
            columns[own, _SITE], partials[own, _SITE] = (
                unknowns.stations[receiver],
                -ranges.directions_itrf[own],
            )
            columns[own, _ZENITH] = unknowns.zenith_delays[epochs, receiver]
            partials[own, _ZENITH] = ranges.wet_mappings[own]
            factors = gains[satellites] * noise_growth(ranges.sines[own])
            sigmas_m = settings.station_code_sigma_m, settings.station_phase_sigma_m
            private[own] = columns[own, _RECEIVER_CLOCK]
        else:
            columns[own, _RECEIVER] = orbits.leo.columns[epochs, receiver - stations]
            partials[own, _RECEIVER] = -along(orbits.leo, (epochs, receiver - stations), directions_gcrf)
            factors, sigmas_m = gains[satellites], (settings.leo_code_sigma_m, settings.leo_phase_sigma_m)
            private[own] = columns[own, PHASE_ONLY]
        weights[own] = np.outer(factors, sigmas_m) ** -2.0

    columns[count:, _RECEIVER] = np.repeat(joints.columns, 6, axis=0)
    partials[count:, _RECEIVER] = joints.partials.reshape(-1, LEO_COLUMNS)
    columns[count:, 0], partials[count:, 0] = joints.next_columns.ravel(), -1.0
    weights[count:, 1] = np.tile(_JOINT_SIGMAS**-2.0, len(joints.epochs))
    return Rows(columns, partials, weights, np.r_[links.epochs, np.repeat(joints.epochs - 1, 6)], private)
