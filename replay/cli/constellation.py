"""`navfilter constellation`."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from navfilter.errors import InputError
from replay.cli.options import overrides_from
from replay.cli.terminal import printable, say, stopping_at_once


def constellation(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a shipped name such as leo10-global22.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the results.  [default: runs/SCENARIO]")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a setting, such as stations.count=8. Repeatable."
        ),
    ] = None,
    user: Annotated[
        str | None,
        typer.Option(
            metavar="SPACECRAFT", help="Also simulate this preset or file as a user of the products."
        ),
    ] = None,
    memory_gb: Annotated[
        float | None, typer.Option(metavar="N", help="Refuse to use more than this.  [default: what is free]")
    ] = None,
) -> None:
    """Estimate GNSS orbits and clocks from a simulated LEO constellation and ground network."""
    with stopping_at_once():
        from navfilter.presets import load_spacecraft
        from replay.constellation.memory import GB, available_bytes, check_memory, memory_need
        from replay.constellation.outputs import OUTPUTS, write_outcome
        from replay.constellation.run import Bench
        from replay.constellation.scenario import load_constellation
        from replay.constellation.user import check_user
        from replay.constellation.wording import summary_lines
        from replay.recorder.layout import REPORT, check_outputs

        if memory_gb is not None and not memory_gb > 0:
            raise InputError("--memory-gb takes a positive number")
        loaded = load_constellation(scenario, overrides_from(assignments))
        spacecraft = None if user is None else load_spacecraft(user)
        if spacecraft is not None:
            check_user(loaded)
        folder = out or Path("runs", Path(scenario).stem)
        check_outputs(folder, OUTPUTS, [Path(scenario)])
        limit_bytes = available_bytes() if memory_gb is None else memory_gb * GB
        check_memory(loaded, limit_bytes)
        say(f"{loaded.description}; it needs about {memory_need(loaded).total_bytes / GB:.1f} GB")
        with _shown() as progress:
            outcome = Bench(loaded, limit_bytes, progress).run()
            progress("writing the results", 0.0)
            summary = write_outcome(folder, outcome, spacecraft)
    print("\n".join(map(printable, [*summary_lines(summary), f"Report: {folder / REPORT}"])), flush=True)


@contextlib.contextmanager
def _shown() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and elsewhere a line for each stage."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console, stages = Console(stderr=True, highlight=False), [""]
    columns = SpinnerColumn(), TimeElapsedColumn(), BarColumn(bar_width=14), TextColumn("{task.description}")
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=5)
    task = bar.add_task("", total=1.001)  # never finished, so that its clock runs on

    def show(text: str, share: float) -> None:
        bar.update(task, description=text, completed=share)
        if text != stages[-1] and not console.is_terminal:
            stages.append(text)
            say(text)

    with bar if console.is_terminal else contextlib.nullcontext():
        yield show
