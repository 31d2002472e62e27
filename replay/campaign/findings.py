"""What a campaign's records add up to, and how much that says."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from replay.campaign.calibration import PMI

Records = Sequence[Mapping[str, Any]]

_SUMMED = ("epochs", "epochs_without_alert", "misleading_epochs", "epochs_above_pl", "exclusions", "restarts")
_CONFIDENCE = 0.95
_SIGNIFICANT = 4.0
"""Standard errors above the allotment."""
LIMITS = (
    "It shows nothing of lower probabilities, which rest on the bounds and not on a count; "
    "nor of errors that the simulator lacks, two faulty satellites, or an unannounced burn in an outage."
)


def findings(records: Records) -> dict[str, Any]:
    failed = [dict(each) for each in records if "failure" in each]
    runs, calibrations = (
        [each for each in records if each["kind"] == kind and "failure" not in each]
        for kind in ("faults", "calibration")
    )
    totals, calibration = _totals(runs), _calibration(calibrations)
    samples, is_clean = totals["effective_samples"], not totals["misleading_epochs"]
    is_empty = not totals["epochs_without_alert"]
    return {
        "passed": is_clean and not (failed or is_empty) and (calibration is None or calibration["passed"]),
        **totals,
        "probability_under": 1 - (1 - _CONFIDENCE) ** (1 / samples) if is_clean and samples else None,
        "confidence": _CONFIDENCE,
        "limits": LIMITS,
        "by_setup": {
            name: _totals([each for each in runs if each["setup"] == name])
            for name in sorted({each["setup"] for each in runs})
        },
        "misleading_runs": [each["number"] for each in runs if each["misleading_epochs"]],
        "failed_runs": failed,
        "calibration": calibration,
    }


def _totals(runs: Records) -> dict[str, Any]:
    worst = max(runs, key=lambda each: each["largest_error_over_pl"], default={})
    return {
        "runs": len(runs),
        **{name: sum(each[name] for each in runs) for name in _SUMMED},
        "effective_samples": round(sum(each["effective_samples"] for each in runs)),
        "largest_error_over_pl": worst.get("largest_error_over_pl"),
        "worst_run": worst.get("number"),
    }


def _calibration(runs: Records) -> dict[str, Any] | None:
    """The replicas are independent, so their scatter gives the rate's standard error."""
    published = _totals(runs)
    epochs, violations, variance = (
        sum(each["noise_term"][name] for each in runs) for name in ("epochs", "violations", "variance")
    )
    if not (epochs and published["epochs"]):
        return None
    allotment, rate, error = (
        runs[0]["noise_term"]["allotment"],
        violations / epochs,
        math.sqrt(variance) / epochs,
    )
    published["rate"] = published["epochs_above_pl"] / published["epochs"]
    return {
        "passed": published["rate"] <= PMI and rate <= allotment + _SIGNIFICANT * error,
        "pmi": PMI,
        "published": published,
        "noise_term": {
            "epochs": epochs,
            "violations": violations,
            "rate": rate,
            "standard_error": error,
            "allotment": allotment,
        },
    }


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    rows = [
        ("Epochs", f"{summary['epochs']:,}, of which {summary['epochs_without_alert']:,} without an alert"),
        ("Misleading epochs", f"{summary['misleading_epochs']} (error above the PL, no alert)"),
    ]
    if runs := summary["misleading_runs"]:
        rows.append(("Misleading in runs", ", ".join(f"no. {run}" for run in runs)))
    if summary["runs"]:
        rows.append(
            ("Largest error / PL", f"{summary['largest_error_over_pl']:.2f}, in run {summary['worst_run']}")
        )
    rows.append(("Independent samples", f"about {summary['effective_samples']:,}, by autocorrelation"))
    if calibration := summary["calibration"]:
        published, term = calibration["published"], calibration["noise_term"]
        counted = f"{published['epochs_above_pl']} of {published['epochs']:,} epochs above the published PL"
        rate = f"{term['rate']:.5f} ± {term['standard_error']:.5f}"
        rows.append((f"At PMI {calibration['pmi']:g}", counted))
        rows.append(("", f"{rate} above the noise term alone, which is allotted {term['allotment']:g}"))
    rows += [(f"Run {each['number']} failed", each["failure"]) for each in summary["failed_runs"]]
    lines = [f"Simulation, forward filter: {summary['runs']} runs, seed {summary['plan']['seed']}"]
    lines += [f"  {label:<22}{text}" for label, text in rows]
    if not summary["epochs_without_alert"]:
        lines.append("No epoch was free of an alert, so nothing was tested; make the runs longer.")
    if bound := summary["probability_under"]:
        sure = f"{100 * summary['confidence']:g} % confidence"
        lines += [f"This puts the probability of a misleading epoch under {bound:.1e}, with {sure}.", LIMITS]
    return lines
