"""What `navfilter watch` shows: events as they come, above the latest solution."""

import math
import time
from collections.abc import Iterable
from types import TracebackType
from typing import Self

import numpy as np
from rich.console import Console, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from navfilter.stream.outputs import Alert, BatchCheck, Output, Solution
from navfilter.stream.subscriber import Subscriber
from replay.cli.events import clock_text, event_line
from replay.cli.terminal import printable


class LiveView:
    """Into a pipe or a file it writes a line per solution instead."""

    def __init__(self, forward: Subscriber) -> None:
        self._forward = forward
        self._solution: Solution | None = None
        self._check: BatchCheck | None = None
        self._causes: frozenset[str] = frozenset()
        self._latency_s: float | None = None
        self._arrived_s = 0.0
        self._console = Console(highlight=False)
        self._live = Live(console=self._console, get_renderable=self._table, refresh_per_second=5)

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start(refresh=True)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._live.stop()

    def show(self, output: Output) -> None:
        if isinstance(output, Solution):
            origin_ns = self._forward.origin_unix_ns
            self._solution, self._arrived_s = output, time.monotonic()
            self._latency_s = None if origin_ns is None else (time.time_ns() - origin_ns) / 1e9
            if not self._console.is_terminal:
                print(self._line(output), flush=True)
        elif isinstance(output, Alert):
            self._causes = self._causes | {output.cause} if output.raised else self._causes - {output.cause}
        elif isinstance(output, BatchCheck) and len(output.times_ns):
            self._check = output
        if line := event_line(output):
            self._console.print(line, soft_wrap=True)

    def _line(self, solution: Solution) -> str:
        age_s = solution.correction_age_s
        return (
            f"{'ALERT' if solution.alert else 'ok':<8}{clock_text(solution.time_ns)} "
            f"{_three(solution.position_itrf_m, '13.3f')} m  "
            f"PL{_three(solution.protection_level_rsw_m, '7.2f')} m  "
            f"{len(solution.satellites)} satellites"
            + ("" if age_s is None else f"  corrections {age_s:.0f} s old")
            + ("" if self._latency_s is None else f"  latency {self._latency_s:.3f} s")
        )

    def _table(self) -> RenderableType:
        solution, check = self._solution, self._check
        if solution is None:
            state = "the first solution" if self._forward.connection.count else "the filter"
            return Text(f"waiting for {state} on {self._forward.endpoint}; Ctrl-C leaves")
        used = " ".join(solution.satellites) or "coasting"
        age = "" if solution.correction_age_s is None else f", {solution.correction_age_s:.0f} s old"
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        table.add_row()
        table.add_row("GPS time", clock_text(solution.time_ns))
        table.add_row("Integrity", self._integrity(solution))
        table.add_row(
            "Satellites", Text(printable(f"{len(solution.satellites)} of {solution.tracked}: {used}"))
        )
        table.add_row("Corrections", Text(printable(solution.source or "none") + age))
        table.add_row("Stream", self._stream())
        table.add_row("ITRF", _three("xyz", ">15"))
        table.add_row("  position, m", _three(solution.position_itrf_m, "15.3f"))
        table.add_row("  velocity, m/s", _three(solution.velocity_itrf_m_s, "15.4f"))
        table.add_row("Orbit frame", _three(("radial", "along-track", "cross-track"), ">15"))
        table.add_row("  sigma, m", _three(solution.sigma_rsw_m, "15.3f"))
        limits_m = solution.alert_limit_rsw_m
        levels = [
            (f"{level_m:15.3f}", "" if level_m <= limit_m else "bold red")
            for level_m, limit_m in zip(
                solution.protection_level_rsw_m, limits_m or [math.inf] * 3, strict=False
            )
        ]
        table.add_row("  protection level, m", Text.assemble(*levels))
        table.add_row("  alert limit, m", _three(limits_m, "15.3f"))
        if check is not None:
            rms_m = np.sqrt(np.mean(check.differences_rsw_m**2, axis=0))
            table.add_row("  RMS against batch, m", _three(rms_m, "15.3f"))
        return table

    def _integrity(self, solution: Solution) -> Text:
        if self._forward.end is None and self._forward.connection.down_s is not None:
            return Text("UNKNOWN: the filter is gone", "bold red")
        if not solution.alert and not self._causes:
            return Text("ok", "green")
        names = set(self._causes)
        if np.isfinite(solution.protection_level_rsw_m).all() and "no-protection-level" in names:
            names ^= {"no-protection-level", "limit-exceeded"}  # an alert keeps the cause that raised it
        causes = ", ".join(sorted(names)).replace("-", " ")
        return Text(printable("ALERT" + (causes and f": {causes}")), "bold red")

    def _stream(self) -> str:
        latency = "unknown" if self._latency_s is None else f"{self._latency_s * 1000:.0f} ms"
        since_s = time.monotonic() - self._arrived_s
        return f"latency {latency}, updated {since_s:.0f} s ago, {self._forward.lost} lost"


def _three(values: Iterable[object], layout: str) -> str:
    return "".join(format(value, layout) for value in values)
