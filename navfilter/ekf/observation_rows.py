"""One epoch's codes and phases, linearised about the state."""

import math
from dataclasses import dataclass

import numpy as np

from navfilter._arrays import Booleans, Floats, Integers
from navfilter._kernel import kernel
from navfilter.earth.vectors import rotated_back, triple
from navfilter.ekf.estimate import CLOCK, MEDIUM
from navfilter.ekf.link_step import ABSENT, Tracks
from navfilter.frontend.link import Link, LinkTable
from navfilter.frontend.noise import Noise
from navfilter.gnss.measurement import Prediction
from navfilter.integrity.linear_model import Rows

_NO_MEDIUM = np.zeros((0, 0))
_FIRST_MEDIUM = MEDIUM.start


@dataclass
class Geometry:
    """The measurement model at one orbit state and clock."""

    orbit_gcrf: Floats
    clock_m: float
    delay_s: float
    itrf_from_gcrf: Floats
    prediction: Prediction


@dataclass
class Sights:
    """The links of one update, an entry each."""

    links: list[Link]
    table: LinkTable
    numbers: Integers
    """Of their tracks."""
    noise: Noise


def linearise(
    sights: Sights, geometry: Geometry, tracks: Tracks, state: Floats, fresh: Booleans
) -> tuple[Rows, Booleans]:
    """The rows, and which of them can fail.

    The innovations are against `state`, which may differ a little from where the geometry was taken.
    In `state`, each `fresh` ambiguity takes the value of its first phase.
    """
    seen, noise = geometry.prediction, sights.noise
    design, innovations_m, variances_m2, indices, is_phase, tested = _rows(
        sights.table,
        tracks,
        sights.numbers,
        fresh,
        (seen.code_m, seen.phase_m, seen.wind_up_cycles),
        (noise.code_m2, noise.code_bias_m, noise.phase_m2),
        seen.directions_itrf,
        _NO_MEDIUM if seen.medium is None else np.ascontiguousarray(seen.medium),
        geometry.itrf_from_gcrf,
        geometry.delay_s,
        geometry.orbit_gcrf,
        state,
    )
    return Rows(design, innovations_m, variances_m2, indices, is_phase), tested


@kernel
def code_residuals_m(
    links: LinkTable, tracks: Tracks, numbers: Integers, codes_m: Floats, state: Floats
) -> Floats:
    """Observed less computed and less the system bias. The receiver's clock is still in them."""
    residuals_m = np.empty(len(links))
    for i in range(len(links)):
        system = _system_place(tracks, numbers[i])
        residuals_m[i] = links[i].code_m - (0.0 if system == ABSENT else state[system]) - codes_m[i]
    return residuals_m


@kernel
def _system_place(tracks: Tracks, number: int) -> int:
    constellation = tracks[number].constellation
    place: int = ABSENT if constellation == ABSENT else tracks[constellation].system
    return place


@kernel
def _rows(
    links: LinkTable,
    tracks: Tracks,
    numbers: Integers,
    fresh: Booleans,
    predicted: tuple[Floats, Floats, Floats],
    noise: tuple[Floats, Floats, Floats],
    directions_itrf: Floats,
    medium: Floats,
    itrf_from_gcrf: Floats,
    delay_s: float,
    orbit_gcrf: Floats,
    state: Floats,
) -> tuple[Floats, Floats, Floats, Integers, Booleans, Booleans]:
    (codes_m, phases_m, wind_up_cycles), (codes_m2, code_biases_m, phases_m2) = predicted, noise
    count = len(links)
    for i in range(len(links)):
        count += links[i].arc != 0 and math.isfinite(links[i].phase_m)
    design, innovations_m, variances_m2 = np.zeros((count, len(state))), np.empty(count), np.empty(count)
    indices, is_phase, tested = (
        np.empty(count, np.int64),
        np.empty(count, np.bool_),
        np.empty(count, np.bool_),
    )
    row = 0
    for i in range(len(links)):
        link, track = links[i], tracks[numbers[i]]
        direction_gcrf = rotated_back(itrf_from_gcrf, triple(directions_itrf[i], 0))
        for phase in range(1 + (link.arc != 0 and math.isfinite(link.phase_m))):
            if phase:
                track.wind_up_cycles = wind_up_cycles[i] + np.rint(track.wind_up_cycles - wind_up_cycles[i])
                residual_m = link.phase_m - phases_m[i] - link.wind_up_m * track.wind_up_cycles
                variances_m2[row] = phases_m2[i]
            else:
                residual_m, variances_m2[row] = link.code_m - codes_m[i], codes_m2[i] - code_biases_m[i] ** 2
            own = track.ambiguity if phase else track.code
            for place in (np.int64(CLOCK), own, track.range, _system_place(tracks, numbers[i])):
                if place != ABSENT:
                    design[row, place] = 1.0
                    residual_m -= state[place]
            for k in range(6):
                design[row, k] = -direction_gcrf[k % 3] * (delay_s if k >= 3 else 1.0)
                residual_m -= design[row, k] * (state[k] - orbit_gcrf[k])
            for k in range(medium.shape[1]):
                design[row, _FIRST_MEDIUM + k] = medium[i, k]
                residual_m -= medium[i, k] * state[_FIRST_MEDIUM + k]
            indices[row], is_phase[row], tested[row] = i, phase, not (phase and fresh[i])
            if not tested[row]:
                state[own], residual_m = residual_m, 0.0
            innovations_m[row] = residual_m
            row += 1
    return design, innovations_m, variances_m2, indices, is_phase, tested
