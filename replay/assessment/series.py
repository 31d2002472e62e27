"""A run's errors and protection levels, epoch by epoch."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from navfilter._arrays import Booleans, Floats, Integers
from replay.assessment.reference import errors_rsw, reference_at
from replay.formats.sp3 import Sp3
from replay.results import Results


@dataclass(frozen=True, eq=False)
class Series:
    """A radial, along-track and cross-track value per epoch; NaN where it is unknown."""

    times_ns: Integers
    values_m: Floats


def filter_errors(results: Results) -> Series:
    solutions = results.solutions
    positions, velocities = [s.position_itrf_m for s in solutions], [s.velocity_itrf_m_s for s in solutions]
    return _errors(results, joined_times([[s.time_ns for s in solutions]]), positions, velocities)


def batch_errors(results: Results) -> Series:
    """Of the final arcs, or of the sliding ones if the run ended before those."""
    arcs = [arc for arc in results.batch_orbits if arc.final] or results.batch_orbits
    times_ns = joined_times(arc.times_ns for arc in arcs)
    positions = [row for arc in arcs for row in arc.positions_itrf_m]
    velocities = [row for arc in arcs for row in arc.velocities_itrf_m_s]
    errors = _errors(results, times_ns, positions, velocities)
    return _latest(errors.times_ns, errors.values_m)


def filter_minus_batch(results: Results) -> Series:
    """Against the final arcs, or against the sliding ones if the run ended before those."""
    checks = [check for check in results.batch_checks if check.final] or results.batch_checks
    differences = np.reshape([row for check in checks for row in check.differences_rsw_m], (-1, 3))
    return _latest(joined_times(check.times_ns for check in checks), differences)


def protection_levels(results: Results) -> Floats:
    """A row per solution; infinite where there is none."""
    levels_m = np.reshape([s.protection_level_rsw_m for s in results.solutions], (-1, 3))
    return np.where(np.isnan(levels_m), np.inf, levels_m)


def misleading(results: Results, errors: Series) -> Booleans:
    """By solution and axis: the error is above its protection level, and no alert stands."""
    alerts = np.array([s.alert for s in results.solutions], dtype=bool)
    return (np.abs(errors.values_m) > protection_levels(results)) & ~alerts[:, None]


def joined_times(parts: Iterable[ArrayLike]) -> Integers:
    return np.concatenate([np.empty(0, np.int64), *(np.asarray(part, dtype=np.int64) for part in parts)])


def _errors(
    results: Results, times_ns: Integers, positions: Sequence[Floats], velocities: Sequence[Floats]
) -> Series:
    if results.reference is None:
        return Series(times_ns, np.full((len(times_ns), 3), np.nan))
    if results.settings.platform == "ground":
        return Series(times_ns, _errors_up_north_east(results.reference, times_ns, positions))
    return Series(times_ns, errors_rsw(results.reference, times_ns, positions, velocities))


def _errors_up_north_east(reference: Sp3, times_ns: Integers, positions: Sequence[Floats]) -> Floats:
    from navfilter.gnss.site import up_north_east

    pairs = zip(positions, reference_at(reference, times_ns), strict=True)
    return np.reshape([up_north_east(own_m) @ (own_m - true_m) for own_m, true_m in pairs], (-1, 3))


def _latest(times_ns: Integers, values_m: Floats) -> Series:
    """In time order; where arcs overlap, the later one counts."""
    unique_ns, rows = np.unique(times_ns[::-1], return_index=True)
    return Series(unique_ns, values_m[::-1][rows])
