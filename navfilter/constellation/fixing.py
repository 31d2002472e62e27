"""Double-difference fixing on the ground network: the wide lane from the codes, then the narrow lane.

One arc of each station and each satellite gets arbitrary integers, which their phase delays absorb. Any
other arc is fixed through its most precise double difference with three arcs that have integers already.
So the double differences are independent. GLONASS, whose satellites differ in wavelength, stays float; and
so do geostationary satellites, whose orbit errors a whole day's constant ambiguity cannot be told from.
"""

import math
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Booleans, Floats, Integers
from navfilter._kernel import kernel
from navfilter.ambiguity.partial import LARGEST_FRACTION_CYCLES
from navfilter.constellation.design import Ambiguities, noise_growth
from navfilter.constellation.problem import Problem
from navfilter.constellation.unknowns import Unknowns

SAMPLES = 96
_CHOOSING = 32
"""So many samples choose a double difference. The others judge it, free of the luck of the choice."""
_SIGMA_LIMITS_CYCLES = (0.04, 0.08, 0.15)
"""The most precise go first, so that they can serve the others."""
_LOG_ODDS = math.log(1e4)
"""For the nearest integer against the next."""
_UNMODELLED = 1.5
"""Formal sigmas, and those from the scatter of a wide lane, know white noise only."""
_NEIGHBOURS = 5
_FEWEST_EPOCHS = 3


class Fixes(NamedTuple):
    """A row per fixed arc."""

    arcs: Integers
    cycles: Integers
    """Of the wide lane, and of the first frequency."""
    partners: Integers
    """The arc, less the first two of these, plus the third is the double difference; -1 for a datum arc."""

    @property
    def double_differences(self) -> int:
        return int(np.count_nonzero(self.partners[:, 0] >= 0))


NO_FIXES = Fixes(np.empty(0, np.int64), np.empty((0, 2), np.int64), np.empty((0, 3), np.int64))


class _Arcs(NamedTuple):
    """Those of one constellation, by station, and the longest first."""

    stations: Integers
    satellites: Integers
    lengths: Integers
    wide_cycles: Floats
    wide_variances: Floats
    narrow_cycles: Floats
    """The ionosphere-free ambiguity, in narrow-lane cycles."""
    errors_cycles: Floats
    """[arc, sample]"""
    is_fixed: Booleans
    cycles: Integers
    partners: Integers


def fixable_arcs(problem: Problem) -> Integers:
    links = problem.links
    starts, lengths = np.flatnonzero(links.starts_arc), np.bincount(links.arcs)
    has_integers = np.array(
        [each.name[0] != "R" and not each.is_geostationary for each in problem.satellites]
    )
    on_ground = links.receivers[starts] < problem.station_count
    return np.flatnonzero(on_ground & has_integers[links.satellites[starts]] & (lengths >= _FEWEST_EPOCHS))


def held(problem: Problem, unknowns: Unknowns, fixes: Fixes) -> Ambiguities:
    links, ambiguities = problem.links, Ambiguities(unknowns)
    starts = np.flatnonzero(links.starts_arc)[fixes.arcs]
    stations, satellites = links.receivers[starts], links.satellites[starts]
    lanes_m = np.array([(each.wide_lane_share_m, each.narrow_lane_m) for each in problem.satellites])
    ambiguities.constants_m[fixes.arcs] = (lanes_m[satellites] * fixes.cycles).sum(axis=1)
    ambiguities.columns[fixes.arcs, 0] = unknowns.station_phases[stations, satellites]
    ambiguities.columns[fixes.arcs, 1] = unknowns.satellite_phases[satellites]
    return ambiguities


def fix_more(
    problem: Problem,
    fixes: Fixes,
    ambiguities: Ambiguities,
    values: Floats,
    errors: Floats,
    sines: Floats,
) -> Fixes:
    """`errors` are SAMPLES draws of the error of `values`. The result includes `fixes`."""
    links, candidates = problem.links, fixable_arcs(problem)
    arcs, starts = links.arcs, np.flatnonzero(links.starts_arc)
    stations, satellites, lengths = links.receivers[starts], links.satellites[starts], np.bincount(arcs)
    weights = noise_growth(sines) ** -2.0
    totals = np.bincount(arcs, weights)
    wide_cycles = np.bincount(arcs, weights * links.wide_lane_cycles) / totals
    scatter = np.bincount(arcs, weights * (links.wide_lane_cycles - wide_cycles[arcs]) ** 2)
    is_fixed, cycles = np.zeros(len(starts), np.bool_), np.zeros((len(starts), 2), np.int64)
    partners = np.full((len(starts), 3), -1)
    is_fixed[fixes.arcs], cycles[fixes.arcs], partners[fixes.arcs] = True, fixes.cycles, fixes.partners
    sites_m = problem.stations_itrf_m
    nearest = np.argsort(np.linalg.norm(sites_m[:, None] - sites_m, axis=2), axis=1)

    systems = np.array([each.name[0] for each in problem.satellites])[satellites[candidates]]
    for system in np.unique(systems):
        own = candidates[systems == system]
        own = own[np.lexsort([-lengths[own], stations[own]])]
        sender = problem.satellites[satellites[own[0]]]
        table = _Arcs(
            stations[own],
            satellites[own],
            lengths[own],
            wide_cycles[own],
            _UNMODELLED**2 * scatter[own].sum() / (lengths[own] - 1).sum() / totals[own],
            (ambiguities.constants_m[own] + ambiguities.sums(values, own)) / sender.narrow_lane_m,
            _UNMODELLED * ambiguities.sums(errors, own) / sender.narrow_lane_m,
            is_fixed[own],
            cycles[own],
            np.full((len(own), 3), -1),
        )
        bounds = np.searchsorted(table.stations, np.arange(len(sites_m) + 1))
        share = sender.wide_lane_share_m / sender.narrow_lane_m
        for limit in _SIGMA_LIMITS_CYCLES:
            shortest = np.median(table.lengths) if limit < _SIGMA_LIMITS_CYCLES[-1] else 0
            while _sweep(table, bounds, nearest, share, limit, int(shortest), len(problem.satellites)):
                pass
        is_fixed[own], cycles[own], new = table.is_fixed, table.cycles, table.partners[:, 0] >= 0
        partners[own[new]] = own[table.partners[new]]
    return Fixes(np.flatnonzero(is_fixed), cycles[is_fixed], partners[is_fixed])


@kernel
def _sweep(
    arcs: _Arcs, bounds: Integers, nearest: Integers, share: float, limit: float, shortest: int, senders: int
) -> bool:
    """Try each float arc once, outward from the first station. True if any got integers."""
    station_known, satellite_known = np.zeros(len(nearest), np.bool_), np.zeros(senders, np.bool_)
    newest, older = np.full((len(nearest), senders), -1), np.full(len(arcs.lengths), -1)  # lists of the fixed
    is_empty, has_grown = True, False
    for is_listing in (True, False):
        for station in nearest[0]:
            for arc in range(bounds[station], bounds[station + 1]):
                satellite = arcs.satellites[arc]
                if arcs.is_fixed[arc] != is_listing:
                    continue
                if not is_listing:
                    if station_known[station] and satellite_known[satellite]:
                        if not _close(arcs, arc, bounds, nearest[station], newest, older, share, limit):
                            continue
                    elif arcs.lengths[arc] >= shortest and (
                        is_empty or station_known[station] or satellite_known[satellite]
                    ):
                        arcs.cycles[arc, 0] = round(arcs.wide_cycles[arc])
                        arcs.cycles[arc, 1] = round(arcs.narrow_cycles[arc] - share * arcs.cycles[arc, 0])
                    else:
                        continue
                    arcs.is_fixed[arc] = has_grown = True
                older[arc], newest[station, satellite] = newest[station, satellite], arc
                station_known[station], satellite_known[satellite], is_empty = True, True, False
    return has_grown


@kernel
def _close(
    arcs: _Arcs,
    arc: int,
    bounds: Integers,
    neighbours: Integers,
    newest: Integers,
    older: Integers,
    share: float,
    limit: float,
) -> bool:
    """Fix the arc if its best double difference passes."""
    station, satellite, errors = arcs.stations[arc], arcs.satellites[arc], arcs.errors_cycles
    least, best, tried = limit**2 + _SIGMA_LIMITS_CYCLES[-1] ** 2, (-1, -1, -1), 0
    for other in neighbours[1:]:
        across = newest[other, satellite]
        tried += across >= 0
        while across >= 0 and tried <= _NEIGHBOURS:
            for beside in range(bounds[station], bounds[station + 1]):
                opposite = newest[other, arcs.satellites[beside]] if arcs.is_fixed[beside] else -1
                while opposite >= 0:
                    variance = _wide_variance(arcs, arc, beside, across, opposite)
                    for k in range(_CHOOSING if variance < least else 0):
                        error = errors[arc, k] - errors[beside, k] - errors[across, k] + errors[opposite, k]
                        variance += error * error / _CHOOSING
                    if variance < least:
                        least, best = variance, (beside, across, opposite)
                    opposite = older[opposite]
            across = older[across]
    beside, across, opposite = best
    if beside < 0:
        return False

    wide, narrow, variance = arcs.wide_cycles[arc], arcs.narrow_cycles[arc], 0.0
    for each, sign in ((beside, -1), (across, -1), (opposite, 1)):
        wide += sign * (arcs.wide_cycles[each] - arcs.cycles[each, 0])
        narrow += sign * (arcs.narrow_cycles[each] - share * arcs.cycles[each, 0] - arcs.cycles[each, 1])
    narrow -= share * round(wide)
    for k in range(_CHOOSING, SAMPLES):
        error = errors[arc, k] - errors[beside, k] - errors[across, k] + errors[opposite, k]
        variance += error * error / (SAMPLES - _CHOOSING)
    wide_variance = _wide_variance(arcs, arc, beside, across, opposite)
    if variance > limit**2 or not (_is_whole(wide, wide_variance) and _is_whole(narrow, variance)):
        return False
    arcs.cycles[arc, 0], arcs.cycles[arc, 1] = round(wide), round(narrow)
    arcs.partners[arc, 0], arcs.partners[arc, 1], arcs.partners[arc, 2] = best
    return True


@kernel
def _wide_variance(arcs: _Arcs, arc: int, beside: int, across: int, opposite: int) -> float:
    variances = arcs.wide_variances
    return (
        variances[arc] + variances[beside] + (variances[across] + variances[opposite]) * (across != opposite)
    )


@kernel
def _is_whole(cycles: float, variance: float) -> bool:
    fraction = abs(cycles - round(cycles))
    is_precise = variance <= _SIGMA_LIMITS_CYCLES[-1] ** 2
    return is_precise and fraction <= LARGEST_FRACTION_CYCLES and 1 - 2 * fraction >= 2 * variance * _LOG_ODDS
