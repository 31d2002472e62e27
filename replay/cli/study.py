"""`navfilter study`: a grid of cases, and the cheapest that meets a requirement."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from navfilter.errors import InputError
from replay.cli.options import Assignments, Reference, SpacecraftName, overrides_from
from replay.cli.terminal import complain, printable, say, stopping_at_once

if TYPE_CHECKING:
    from replay.constellation.schemes import SchemeRow
    from replay.studies.findings import Row


def study(
    name: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file, or a shipped name such as duty.")
    ],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE ...]", help="Data files for every case.", show_default=False),
    ] = None,
    spacecraft: SpacecraftName = None,
    reference: Reference = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the results.  [default: runs/STUDY]")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local workers.  [default: one a core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler's workers instead.")
    ] = None,
) -> None:
    """Run a grid of settings: accuracy against power, or constellations. Repeat the command to resume."""
    with stopping_at_once():
        from navfilter.presets.toml_file import read_toml
        from replay.shipped import find
        from replay.studies.outputs import PAGE, summary_lines
        from replay.studies.plan import load_study
        from replay.studies.runner import run_study

        options = {"spacecraft": spacecraft, "reference": reference}
        overrides = {key: value for key, value in options.items() if value} | overrides_from(assignments)
        folder = out or Path("runs", Path(name).stem)
        rows: Sequence[Row | SchemeRow]
        if "kind" in read_toml(find(name, "study"), "study"):
            from replay.constellation.schemes import load_schemes
            from replay.constellation.study import run_schemes
            from replay.constellation.study_outputs import scheme_lines

            if files or spacecraft or reference:
                raise InputError(
                    f"{name} simulates all it needs; leave out files, --spacecraft and --reference"
                )
            schemes = load_schemes(name, overrides)
            rows = run_schemes(schemes, folder, jobs=jobs, scheduler=scheduler, on_done=_Progress(), tell=say)
            lines = scheme_lines(schemes.file, rows)
        else:
            loaded = load_study(name, files=files or (), overrides=overrides)
            findings = run_study(
                loaded, folder, jobs=jobs, scheduler=scheduler, on_done=_Progress(), tell=say
            )
            rows, lines = findings.rows, summary_lines(findings)
    print("\n".join(map(printable, [*lines, f"Report: {folder / PAGE}"])), flush=True)
    if failed := [row for row in rows if row.problem]:
        first = f"{failed[0].case.name}: {failed[0].problem}"
        complain(f"{len(failed)} of {len(rows)} cases failed, first {first}")
        raise typer.Exit(1)


class _Progress:
    def __init__(self) -> None:
        self._start_s, self._count = time.monotonic(), 0

    def __call__(self, row: "Row | SchemeRow", left: int) -> None:
        self._count += not row.problem
        text = f"case {row.case.number} ({row.case.name}) " + (
            f"FAILED: {row.problem}" if row.problem else "is done"
        )
        if left and not row.problem:
            minutes = left * (time.monotonic() - self._start_s) / self._count / 60
            text += f"; {left} left, about {max(minutes, 1):.0f} min"
        say(text)
