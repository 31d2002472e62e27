"""Ten simulated days against one, through `navfilter run` with the report."""

import statistics

from tests.benchmarks.rows import Figure, duration
from tests.benchmarks.whole_run import whole_run

PEERS = ()
SETTINGS = {"simulation.interval_s": 30, "batch.enabled": "false"}
MOST_GROWTH = 1.1


def days(count):
    run = whole_run(["demo"], SETTINGS | {"simulation.duration_s": round(count * 86_400)})
    if run.figures["filter"]["epochs"] < 2880 * count - 5 or not run.report_mb:
        raise RuntimeError(f"{count} days gave {run.figures['filter']['epochs']} solutions, or no report")
    return run


def measure():
    days(0.25)  # fills the cache
    before, ten, after = days(1), days(10), days(1)
    one_s = statistics.mean([before.wall_s, after.wall_s])
    cost, growth = ten.wall_s / one_s, ten.peaks_gb["filter"] / after.peaks_gb["filter"]
    peaks = ", ".join(f"{role} {after.peaks_gb[role]:.2f} to {gb:.2f}" for role, gb in ten.peaks_gb.items())
    yield Figure(
        "Ten simulated days at 30 s, forward, with the report",
        duration([ten.wall_s]),
        f"one day {duration([one_s])}",
        f"{cost:.1f}× the time, {growth:.2f}× the filter's memory",
        f"≤ 10×, ≤ {MOST_GROWTH}×",
        cost <= 10 and growth <= MOST_GROWTH,
        f"peaks in GB from one day to ten: {peaks}. The report has {ten.report_mb:.1f} MB.",
    )
