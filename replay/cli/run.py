"""`navfilter run`."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from navfilter.errors import InputError
from replay.cli.options import Assignments, Inputs, Reference, SpacecraftName, overrides_from, scenario_from
from replay.cli.terminal import complain, printable, stop_requests

if TYPE_CHECKING:
    from replay.results import Results

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="For the results.  [default: runs/SCENARIO, or runs/latest]"),
]
CaseName = Annotated[
    str | None, typer.Option("--case", metavar="NAME", help="Run only this one of the scenario's cases.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", min=1, metavar="N", help="Cases to run at once.  [default: one a core]"),
]


def run(
    inputs: Inputs = None,
    spacecraft: SpacecraftName = None,
    reference: Reference = None,
    assignments: Assignments = None,
    out: Out = None,
    case: CaseName = None,
    jobs: Jobs = None,
) -> None:
    """Run files or a simulation from end to end, and write the results."""
    with stop_requests() as is_interrupted:
        from replay.processes.supervisor import started, supervise
        from replay.recorder.layout import check_folder
        from replay.scenario import case_scenario

        scenario, name = scenario_from(inputs, spacecraft, assignments, reference)
        folder = out or Path("runs", Path(name).stem if name else "latest")
        if case is not None:
            scenario, folder = case_scenario(scenario, case), out or folder / case
        elif scenario.cases:
            from replay.cli.run_cases import run_and_show

            run_and_show(scenario, folder, jobs, list(overrides_from(assignments)))
            return
        check_folder(folder, [*scenario.files, *filter(None, [scenario.reference])])
        atexit.register(gc.freeze)  # or the interpreter would search all of it for cycles as it ends
        with started(scenario) as children:
            from replay.cli.progress import RunProgress

            with RunProgress(scenario) as progress:
                results = supervise(children, scenario, progress, is_interrupted)
        conclude(folder, results)


def conclude(folder: Path, results: "Results") -> None:
    """Write and sum up what was solved. With nothing solved, earlier results are worth more and stay."""
    from replay.assessment import summary_lines
    from replay.recorder.folder import REPORT, write_results

    cause = "" if results.complete else results.notices[-1].text
    if not results.solutions and not results.batch_orbits:
        if misfit := next((each.text for each in results.notices if each.kind == "platform"), None):
            raise InputError(f"no epoch could be solved: {misfit}")
        if results.complete:
            why = next((each.text for each in results.notices if each.kind == "no-solution"), "")
            raise InputError(
                f"no epoch could be solved{why.removeprefix('no solution')}; a start needs two epochs, "
                "filter.interval_s apart, with four satellites that the products cover"
            )
        complain(f"{cause}; nothing was solved, and nothing is written")
        raise typer.Exit(1)
    lines = summary_lines(write_results(folder, results))
    lines.append(f"Report: {folder / REPORT}" if (folder / REPORT).exists() else f"Results: {folder}")
    print("\n".join(map(printable, lines)), flush=True)
    if cause:
        complain(f"{cause}; what was solved is in {folder}")
        raise typer.Exit(1)
