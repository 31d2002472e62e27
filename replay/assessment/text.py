"""A run's figures in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from replay.assessment.run_figures import AXES
from replay.duty.power import power_text
from replay.fixing import estimators_that_fix
from replay.formats.omissions import describe_omissions


def axes_text(names: Sequence[str], separator: str = "/") -> str:
    return separator.join(name.removesuffix("-track") for name in names)


def length_text(value_m: float | None) -> str:
    if value_m is None or not math.isfinite(value_m):
        return "none"
    for limit_m, scale, unit in ((0.00995, 1e3, "mm"), (0.9995, 1e2, "cm")):
        if abs(value_m) < limit_m:
            return f"{value_m * scale:.1f} {unit}"
    return f"{value_m:.2f} m" if abs(value_m) < 1000 else f"{value_m / 1000:.4g} km"


def percent_text(share: float) -> str:
    """Rounded down, so that only a full share reads as 100 %."""
    return f"{math.floor(round(share * 1000, 6)) / 10:.1f} %"


def headline(periods: Mapping[str, Any] | None) -> tuple[dict[str, Any] | None, str]:
    """The figures after the first hour if there are any, or else the whole run's; and which it is."""
    if periods and periods["after_first_hour"]:
        return periods["after_first_hour"], "after the first hour"
    return periods["whole_run"] if periods else None, "whole run"


def summary_lines(figures: Mapping[str, Any]) -> list[str]:
    """A few lines of plain text for the terminal."""
    forward, batch, integrity = figures["filter"], figures["batch"], figures["integrity"]
    rows = []
    if forward["epochs"]:
        rows.append(("Forward filter error", _error_text(forward["error"], figures)))
    if batch:
        label = "Batch error" if batch["final"] else "Batch error (sliding)"
        rows.append((label, _error_text(batch["error"], figures)))
    if comparison := figures["filter_minus_batch"]:
        statistics, period = headline(comparison)
        text = f"{length_text(statistics['rms_m']['3d'])} 3D RMS, {period}" if statistics else "no overlap"
        if count := comparison["disagreeing_epochs"]:
            text += f"; they DISAGREE at {count} epochs"
        rows.append(("Forward minus batch", text))
    rows += [(f"{label} fixing", _fixing_text(each)) for label, each in estimators_that_fix(figures)]
    if forward["epochs"]:
        rows += _integrity_rows(integrity, axes_text(figures["axes"]))
    if batch and batch["integrity"]:
        rows += _batch_integrity_rows(batch["integrity"])
    if (power := figures.get("power")) and (power["standby_s"] or not power["example_values"]):
        rows.append(("Receiver power", power_text(power)))
    if figures["skipped"]:
        rows.append(("Input records left out", describe_omissions(figures["skipped"])))

    provenance = figures["provenance"]
    head = f"{provenance[:1].upper()}{provenance[1:]}: {forward['epochs'] or 'no'} forward solutions"
    if forward["epochs"]:
        head += f", {figures['start']} to {figures['end']} GPS time"
    lines = [head, *(f"  {label:<24}{text}" for label, text in rows)]
    return lines if figures["complete"] else [*lines, "The run was interrupted: this covers what was solved."]


def _error_text(periods: Mapping[str, Any], figures: Mapping[str, Any]) -> str:
    statistics, period = headline(periods)
    if statistics is None:
        why = "the reference does not cover the run" if figures["has_reference"] else "no reference orbit"
        return f"unknown: {why}"
    return f"{length_text(statistics['rms_m']['3d'])} 3D RMS, {period}"


def _fixing_text(estimator: Mapping[str, Any]) -> str:
    fixing, (statistics, _) = estimator["fixing"]["all"], headline(estimator["error"])
    text = ", ".join(
        f"{lane} lane {percent_text(fixing[f'{lane}_lane_rate'])}" for lane in ("wide", "narrow")
    )
    if fixing["wrong_fixes"] is not None:
        text += f"; {fixing['wrong_fixes']} of {fixing['wide_lanes_fixed']} wrong"
    return text + (
        f"; OURE {length_text(statistics['oure_m'])}" if statistics and "oure_m" in statistics else ""
    )


def _batch_integrity_rows(integrity: Mapping[str, Any]) -> list[tuple[str, str]]:
    levels = " / ".join(f"{integrity['mean_pl_m'][axis]:.2f}" for axis in AXES)
    text = percent_text(integrity["availability"])
    if (count := integrity["misleading_epochs"]) is not None:
        text += f"; error above the PL at {count} of {integrity['judged_epochs']} epochs"
    return [("Batch mean PL", f"{levels} m (radial/along/cross), fault-free"), ("Batch availability", text)]


def _integrity_rows(integrity: Mapping[str, Any], axes: str) -> list[tuple[str, str]]:
    protection, period = headline(integrity)
    rows = []
    if protection:
        means = protection["mean_pl_m"]
        levels = " / ".join(f"{means[axis]:.2f}" for axis in AXES) + " m" if means else "none"
        rows.append(("Forward mean PL", f"{levels} ({axes}), {period}"))
        rows.append(("Forward availability", f"{percent_text(protection['availability'])}, {period}"))
    rows.append(("Alerts", f"{integrity['alerts_raised']} raised, {integrity['alerts_cleared']} cleared"))
    if (count := integrity["misleading_epochs"]) is not None:
        text = f"{count} of {integrity['judged_epochs']} (error above the PL, no alert)"
        rows.append(("Misleading epochs", text))
    return rows
