"""An estimate against the truth."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.constellation.adjustment import Estimate
from navfilter.constellation.fixing import Fixes
from replay.constellation.orbit_types import ORBIT_TYPES
from replay.constellation.truth import Truth
from replay.simulate.axes import into, orbital_axes


def judge(truth: Truth, integers: Integers, estimate: Estimate) -> dict[str, Any]:
    """A type's figure is the mean of its satellites' own, as in the paper."""
    columns = _orbit_errors(truth, truth.gnss_states_gcrf, estimate.gnss_states_itrf)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an untracked satellite is NaN
        columns |= {
            "formal_m": estimate.formal_errors_m,
            "clock_m": _clock_errors_m(truth, estimate),
            "odop": np.nanmedian(estimate.dilutions, axis=0),
            "receivers": estimate.receiver_counts.mean(axis=0),
        }
        kinds = np.array([slot.orbit_type for slot in truth.slots])
        types = {
            kind: {"satellites": int(own.sum())}
            | {key: float(np.nanmean(v[own])) for key, v in columns.items()}
            for kind in ORBIT_TYPES
            if (own := kinds == kind).any()
        }
    satellites = _by_name([slot.satellite.name for slot in truth.slots], columns)
    if count := estimate.leo_states_itrf.shape[1]:
        columns = _orbit_errors(truth, truth.leo_states_gcrf, estimate.leo_states_itrf)
        types["leo"] = {"satellites": count} | {key: float(each.mean()) for key, each in columns.items()}
        satellites |= _by_name(truth.leo_names, columns)
    notes = list(estimate.warnings)
    if unseen := [name for name, each in satellites.items() if each.get("receivers") == 0]:
        notes.append(f"no receiver tracks {', '.join(unseen)}, whose first orbits stand and count")
    adjustment = estimate.figures | {
        "fixed_double_differences": estimate.fixes.double_differences,
        "wrong_double_differences": wrong_fixes(estimate.fixes, integers),
        "steps_m": estimate.steps_m,
    }
    return {"types": types, "satellites": satellites, "adjustment": adjustment, "warnings": notes}


def wrong_fixes(fixes: Fixes, integers: Integers) -> int:
    """The double differences that are wrong in either lane."""
    errors = np.zeros_like(integers)
    errors[fixes.arcs] = fixes.cycles - integers[fixes.arcs]
    closed = fixes.partners[:, 0] >= 0
    beside, across, opposite = errors[fixes.partners[closed].T]
    return int((errors[fixes.arcs[closed]] - beside - across + opposite).any(axis=1).sum())


def gains(figures: Mapping[str, Any], ground: Mapping[str, Any] | None) -> dict[str, float]:
    """By orbit type, the share of the ground-only error that has gone."""
    alone = {} if ground is None else ground["types"]
    return {kind: 1 - figures["types"][kind]["rms_m"] / each["rms_m"] for kind, each in alone.items()}


def _by_name(names: list[str], columns: dict[str, Floats]) -> dict[str, dict[str, float]]:
    return {name: {key: float(each[k]) for key, each in columns.items()} for k, name in enumerate(names)}


def _orbit_errors(truth: Truth, true_gcrf: Floats, estimated_itrf: Floats) -> dict[str, Floats]:
    errors_m = estimated_itrf[..., :3] @ truth.itrf_from_gcrf[:, :3, :3] - true_gcrf[..., :3]
    squares = (into(orbital_axes(true_gcrf[..., :3], true_gcrf[..., 3:]), errors_m) ** 2).mean(axis=0)
    by_axis = {f"rms_{axis}_m": np.sqrt(each) for axis, each in zip("rsw", squares.T, strict=True)}
    return {"rms_m": np.sqrt(squares.sum(axis=1))} | by_axis


def _clock_errors_m(truth: Truth, estimate: Estimate) -> Floats:
    """Without what a user's ambiguities and clocks absorb: each satellite's mean, and each system's."""
    errors_m = estimate.gnss_clocks_m - truth.gnss_clocks_m
    systems = np.array([slot.satellite.name[0] for slot in truth.slots])
    errors_m -= np.nanmean(errors_m, axis=0)
    for own in (systems == each for each in np.unique(systems)):
        errors_m[:, own] -= np.nanmedian(errors_m[:, own], axis=1, keepdims=True)
    return np.nanstd(errors_m, axis=0)
