"""Every size of step, ramp and burn, at several times of one set of data."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from navfilter.earth.time import SECOND_NS
from navfilter.errors import InputError
from replay.campaign.bench import Bench
from replay.campaign.journal import VERSION, write_json
from replay.cases.workers import workers
from replay.faults.settings import Burn, Fault
from replay.scenario import Scenario
from replay.timeline import Timeline, build_timeline
from replay.tuning import one_blas_thread

SUMMARY = "grid.json"
WINDOW_S = 7200
_SETTLING_S, _SPARE_S, _ONSETS = 7200, 3600, 4
_RANKS = (1, 2, 4)
_RAMPS_M_S = (0.001, 0.003, 0.01, 0.1, 1.0)
_STEPS_M = (0.05, 0.2, 1.0, 3.0, 10.0, 1000.0)
_THRUSTS_M_S2 = (1e-6, 3e-6, 1e-5, 1e-3)
_IMPULSES_M_S = (1e-3, 0.03, 1.0)
_FAULT_S, _THRUST_S = 2400, 600


def range_fault(start_s: float, rank: int, **size: Any) -> Fault:
    return Fault(kind="range", start_s=start_s, duration_s=_FAULT_S, rank=rank, **size)


def cells(onset_s: float) -> list[list[Fault | Burn]]:
    def burn(axis: int, size_m_s: float, delay_s: float = 5, announced: bool = False, **more: Any) -> Burn:
        change_m_s = tuple((size_m_s * np.eye(3)[axis % 3]).tolist())
        return Burn(start_s=onset_s + delay_s, delta_v_rsw_m_s=change_m_s, announced=announced, **more)

    events: list[Fault | Burn] = []
    for rank in _RANKS:
        events += [range_fault(onset_s, rank, rate_m_s=rate_m_s) for rate_m_s in _RAMPS_M_S]
        events += [range_fault(onset_s, rank, step_m=step_m) for step_m in _STEPS_M]
    for axis in range(3):
        events += [burn(axis, each * _THRUST_S, duration_s=_THRUST_S) for each in _THRUSTS_M_S2]
    events += [burn(axis, size_m_s) for axis, size_m_s in enumerate(_IMPULSES_M_S, 2)]
    outage = Fault(kind="outage", start_s=onset_s, duration_s=900)
    return [*([each] for each in events), [outage, burn(1, 0.5, 200, True, duration_s=120, sigma_m_s=0.005)]]


def run_grid(
    scenario: Scenario, folder: Path, jobs: int, on_onset: Callable[[int, int], None]
) -> dict[str, Any]:
    timeline = build_timeline(scenario)
    span_s = (timeline.briefing.end_ns - timeline.briefing.start_ns) / SECOND_NS
    if span_s < _SETTLING_S + WINDOW_S:
        raise InputError(
            f"the grid needs {_SETTLING_S + WINDOW_S} s of observations, not {span_s:.0f} s; give more"
        )
    latest_s = max(span_s - WINDOW_S - _SPARE_S, _SETTLING_S)  # products and references often end early
    onsets_s = np.unique(np.linspace(_SETTLING_S, latest_s, _ONSETS) // 60 * 60).tolist()
    by_onset: dict[int, list[dict[str, Any]]] = {}
    with workers(min(jobs, len(onsets_s))) as tasks:
        for index, rows in tasks(_at_onset, [(scenario, timeline, onset_s) for onset_s in onsets_s]):
            by_onset[index] = rows
            on_onset(len(by_onset), len(onsets_s))
    rows = [row for index in sorted(by_onset) for row in by_onset[index]]
    summary = {
        "version": VERSION,
        "provenance": timeline.briefing.provenance,
        "passed": all(row["recovered"] and not row["misleading_epochs"] for row in rows),
        "settings": scenario.model_dump(mode="json"),
        "trials": rows,
    }
    write_json(folder / SUMMARY, summary)
    return summary


def _at_onset(scenario: Scenario, timeline: Timeline, onset_s: float) -> list[dict[str, Any]]:
    with one_blas_thread():
        bench = Bench(scenario, timeline, onset_s, WINDOW_S)
        return [{"onset_s": onset_s, **bench.judge(events)} for events in cells(onset_s)]


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    rows, provenance = summary["trials"], summary["provenance"]
    worst = max(rows, key=lambda row: row["largest_error_over_pl"] or 0)
    misleading, epochs = (sum(row[name] for row in rows) for name in ("misleading_epochs", "epochs"))
    lines = [
        f"{provenance[:1].upper()}{provenance[1:]}, forward filter: {len(rows)} trials",
        f"  Misleading epochs     {misleading} of {epochs:,} (error above the PL, no alert)",
        f"  Largest error / PL    {worst['largest_error_over_pl']:.2f}, under the {worst['injected']}",
        f"  Recovered             {sum(row['recovered'] for row in rows)} of {len(rows)}",
    ]
    for row in rows:
        if row["misleading_epochs"] or not row["recovered"]:
            verdict = "MISLEADING" if row["misleading_epochs"] else "not recovered"
            lines.append(f"  {verdict} at {row['onset_s']:g} s: {row['injected']}")
    return lines
