"""What `navfilter run` shows while it works: events as they come, above a progress bar."""

from types import TracebackType
from typing import TYPE_CHECKING, Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from navfilter._kernel_folder import nothing_compiled
from navfilter.stream.outputs import BatchOrbit, Output, Solution
from replay.cli.events import clock_text, event_line
from replay.scenario import Scenario

if TYPE_CHECKING:
    from replay.timeline.briefing import Briefing

_COMPILING = "A first run compiles its numerical code, which takes about a minute. Later runs reuse it."
_FIRST_STATES = {"filter": "starting; a first run compiles", "batch": "working on its first arc"}


class RunProgress:
    def __init__(self, scenario: Scenario) -> None:
        console = Console(stderr=True, highlight=False)
        self._bars = Progress(
            SpinnerColumn(),
            TextColumn("{task.description:<6}"),
            BarColumn(bar_width=28),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[state]}"),
            console=console,
            transient=True,
            refresh_per_second=5,
            disable=not console.is_terminal,
        )
        state = "reading files" if scenario.simulation is None else "simulating"
        self._tasks = {"filter": self._bars.add_task("filter", total=None, state=state)}
        if scenario.batch.enabled:
            self._tasks["batch"] = self._bars.add_task("batch", total=None, state="")
        self._start_ns = 0
        self._span_ns = 1

    def __enter__(self) -> Self:
        if nothing_compiled():
            self._bars.console.print(_COMPILING, soft_wrap=True)
        self._bars.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if not self._bars.disable:
            self._bars.stop()

    def begin(self, briefing: "Briefing") -> None:
        self._start_ns, self._span_ns = briefing.start_ns, briefing.end_ns - briefing.start_ns + 1
        for role, task in self._tasks.items():
            self._bars.update(task, total=1, state=_FIRST_STATES[role])
        for notice in briefing.notices:
            self.show(notice)

    def show(self, output: Output) -> None:
        if isinstance(output, Solution):
            if not self._bars.disable:
                self._advance("filter", output.time_ns, f"{len(output.satellites):2d} satellites")
            return
        if isinstance(output, BatchOrbit) and len(output.times_ns):
            self._advance("batch", int(output.times_ns[-1]), "final arc" if output.final else "sliding arc")
        if line := event_line(output):
            self._bars.console.print(line, soft_wrap=True)

    def source_ended(self, role: str) -> None:
        self._bars.update(self._tasks[role], completed=1, state="done")

    def _advance(self, role: str, time_ns: int, state: str) -> None:
        share = min((time_ns - self._start_ns) / self._span_ns, 0.99)  # the rest is the final arc
        self._bars.update(self._tasks[role], completed=share, state=f"{clock_text(time_ns)} {state}")
