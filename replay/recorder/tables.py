"""epochs.csv and alerts.jsonl. Add columns at the end only: users read them by position too."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path

from navfilter.earth.time import to_iso
from navfilter.settings import AXIS_NAMES
from navfilter.stream.outputs import Alert
from replay.assessment import axes_text, filter_errors
from replay.recorder.epoch_text import epoch_text, numbers_text
from replay.recorder.recording import RecordedResults
from replay.recorder.summary import strict
from replay.results import Results

_ALERT_VERSION = 1
_COLUMNS = (
    "time x_m y_m z_m vx_m_s vy_m_s vz_m_s pl_r_m pl_s_m pl_w_m alert "
    "sigma_r_m sigma_s_m sigma_w_m error_r_m error_s_m error_w_m clock_m "
    "satellites_tracked satellites_used rejections source radiation_coefficient drag_coefficient "
    "fixed ambiguities_fixable wide_lanes_fixed narrow_lanes_fixed axes"
)


def write_epochs(path: Path, results: Results) -> None:
    axes = axes_text(AXIS_NAMES[results.settings.platform])
    ready = results.epoch_texts if isinstance(results, RecordedResults) else {}
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_COLUMNS.split()) + "\n")
        for solution, error_m in zip(
            results.solutions, filter_errors(results).values_m.tolist(), strict=True
        ):
            before, after = ready.get(solution) or epoch_text(solution)
            file.write(f"{before},{numbers_text(error_m)},{after},{axes}\n")


def write_alerts(path: Path, alerts: Sequence[Alert]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for alert in alerts:
            fields = dataclasses.asdict(alert)
            head = {
                "version": _ALERT_VERSION,
                "time": to_iso(fields.pop("time_ns")),
                "event": "raised" if fields.pop("raised") else "cleared",
            }
            file.write(json.dumps(strict(head | fields), allow_nan=False) + "\n")
