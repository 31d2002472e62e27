"""The figures that sum up a run, as summary.json has them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from navfilter._arrays import Floats, Integers
from navfilter.earth.time import SECOND_NS, to_iso, to_ns
from navfilter.settings import AXIS_NAMES
from replay.assessment.series import (
    Series,
    batch_errors,
    filter_errors,
    filter_minus_batch,
    joined_times,
    misleading,
    protection_levels,
)
from replay.batch_integrity import batch_integrity
from replay.duty.power import power_figures
from replay.faults.response import response
from replay.fixing import fixing_figures, with_oure
from replay.results import Results

AXES = ("radial", "along_track", "cross_track")
SETTLING_NS = 3600 * SECOND_NS


def figures(results: Results) -> dict[str, Any]:
    """The run in numbers, as strict JSON: a figure that cannot be had is None."""
    solutions, errors, batch = results.solutions, filter_errors(results), batch_errors(results)
    # The monitor's first alert marks the start of the data, which may be well before the first solution.
    times_ns = np.sort(
        joined_times([errors.times_ns, batch.times_ns, [alert.time_ns for alert in results.alerts]])
    )
    settled_ns = int(times_ns[0]) + SETTLING_NS if len(times_ns) else 0
    return {
        "version": 1,
        "provenance": results.provenance,
        "complete": results.complete,
        "axes": list(AXIS_NAMES[results.settings.platform]),
        "has_reference": results.reference is not None,
        "start": to_iso(times_ns[0]) if len(times_ns) else None,
        "end": to_iso(times_ns[-1]) if len(times_ns) else None,
        "filter": {
            "epochs": len(solutions),
            "coasting_epochs": sum(not s.satellites for s in solutions),
            "sources": _totals([Counter(s.source for s in solutions if s.source)]),
            "error": with_oure(_by_period(errors, settled_ns), results),
            "fixing": fixing_figures(solutions, results.integers),
            "code_rms_m": _rms(np.concatenate([[], *(s.code_residuals_m for s in solutions)])),
            "phase_rms_m": _rms(np.concatenate([[], *(s.phase_residuals_m for s in solutions)])),
            "rejections": _totals(s.rejections for s in solutions),
        },
        "integrity": _integrity(results, errors, times_ns),
        "batch": _batch(results, batch, settled_ns, times_ns),
        "filter_minus_batch": _comparison(results, settled_ns),
        "power": power_figures(results, int(times_ns[0]), int(times_ns[-1])) if len(times_ns) else None,
        "warnings": sum(notice.level == "warning" for notice in results.notices),
        "skipped": _totals([results.skipped]),
    }


def _by_period(series: Series, settled_ns: int) -> dict[str, Any]:
    settled = series.values_m[series.times_ns >= settled_ns]
    return {"whole_run": _statistics(series.values_m), "after_first_hour": _statistics(settled)}


def _statistics(values_m: Floats) -> dict[str, Any] | None:
    known = values_m[np.isfinite(values_m).all(axis=1)]
    if not len(known):
        return None
    columns = np.column_stack([np.abs(known), np.linalg.norm(known, axis=1)])
    return {
        "epochs": len(known),
        "rms_m": _by_axis(np.sqrt(np.mean(columns**2, axis=0))),
        "max_m": _by_axis(columns.max(axis=0)),
    }


def _integrity(results: Results, errors: Series, run_ns: Integers) -> dict[str, Any]:
    first_ns, last_ns = (int(run_ns[0]), int(run_ns[-1])) if len(run_ns) else (0, 0)
    judged = int(np.isfinite(errors.values_m).all(axis=1).sum())
    raised = [alert for alert in results.alerts if alert.raised]
    return {
        "alert_limit_m": _by_axis(results.settings.integrity.alert_limit_m),
        "whole_run": _protection(results, errors.times_ns, first_ns, last_ns),
        "after_first_hour": _protection(results, errors.times_ns, first_ns + SETTLING_NS, last_ns),
        "judged_epochs": judged,
        "misleading_epochs": int(misleading(results, errors).any(axis=1).sum()) if judged else None,
        "alerts_raised": len(raised),
        "alerts_cleared": len(results.alerts) - len(raised),
        "alert_epochs": sum(bool(s.alert) for s in results.solutions),
        **response(results, errors.values_m, protection_levels(results)),
    }


def _protection(results: Results, times_ns: Integers, from_ns: int, last_ns: int) -> dict[str, Any] | None:
    """An epoch of the grid that has no solution counts as unavailable."""
    chosen = times_ns >= from_ns
    if not chosen.any():
        return None
    levels_m = protection_levels(results)[chosen]
    finite = levels_m[np.isfinite(levels_m).all(axis=1)]
    alerts = np.array([s.alert for s in results.solutions], dtype=bool)[chosen]
    interval_ns = to_ns(results.settings.filter.interval_s)
    epochs = max(last_ns // interval_ns - (from_ns - 1) // interval_ns, len(levels_m))
    within = levels_m <= results.settings.integrity.alert_limit_m
    return {
        "epochs": epochs,
        "epochs_without_pl": epochs - len(finite),
        "mean_pl_m": _by_axis(finite.mean(axis=0)) if len(finite) else None,
        "max_pl_m": _by_axis(finite.max(axis=0)) if len(finite) else None,
        "availability": int((~alerts).sum()) / epochs,
        "availability_by_axis": _by_axis(within.sum(axis=0) / epochs),
    }


def _batch(results: Results, errors: Series, settled_ns: int, run_ns: Integers) -> dict[str, Any] | None:
    arcs = [arc for arc in results.batch_orbits if arc.final] or results.batch_orbits
    if not arcs:
        return None
    weights = [arc.observations for arc in arcs]
    return {
        "final": bool(arcs[0].final),
        "arcs": len(arcs),
        "epochs": len(errors.times_ns),
        "error": with_oure(_by_period(errors, settled_ns), results),
        "fixing": fixing_figures(arcs, results.integers),
        "code_rms_m": _rms([arc.code_rms_m for arc in arcs], weights),
        "phase_rms_m": _rms([arc.phase_rms_m for arc in arcs], weights),
        "rejections": _totals(arc.rejections for arc in arcs),
        "integrity": batch_integrity(results, errors.values_m, run_ns),
    }


def _comparison(results: Results, settled_ns: int) -> dict[str, Any] | None:
    if not results.batch_checks:
        return None
    disagreeing = np.unique(joined_times(check.disagreeing_times_ns for check in results.batch_checks))
    return _by_period(filter_minus_batch(results), settled_ns) | {"disagreeing_epochs": len(disagreeing)}


def _by_axis(values: Iterable[float]) -> dict[str, float | None]:
    pairs = zip((*AXES, "3d"), values, strict=False)
    return {axis: float(value) if math.isfinite(value) else None for axis, value in pairs}


def _rms(values: ArrayLike, weights: Sequence[int] | None = None) -> float | None:
    numbers = np.asarray(values, np.float64)
    shares = (np.ones(len(numbers)) if weights is None else np.array(weights)) * np.isfinite(numbers)
    if not shares.any():
        return None
    return math.sqrt(np.average(numbers[shares > 0] ** 2, weights=shares[shares > 0]))


def _totals(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for each in filter(None, counts):
        total.update(each)
    return {reason: int(count) for reason, count in total.most_common() if count}
