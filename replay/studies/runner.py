"""Runs the cases of a study that its journal does not hold yet."""

import functools
import hashlib
import pickle
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from importlib import metadata
from pathlib import Path
from typing import Any

from navfilter.errors import InputError
from replay.campaign.journal import Journal
from replay.cases.runner import timeline_key
from replay.cases.workers import available_cores
from replay.recorder.summary import strict
from replay.scenario import Scenario
from replay.studies import inputs, tasks
from replay.studies.cluster import connected, require_dask
from replay.studies.findings import Findings, Row, conclude, row_of
from replay.studies.outputs import JOURNAL, check_study_folder, remove_outputs, write_outputs
from replay.studies.plan import Study, StudyCase


def run_study(
    study: Study,
    folder: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_done: Callable[[Row, int], None] = lambda row, left: None,
    tell: Callable[[str], None] = lambda text: None,
) -> Findings:
    """Calling it again with the same folder resumes. `on_done` gets each new row, and how many are left.

    Without a `scheduler`, `jobs` processes are spawned, so a script needs `if __name__ == "__main__"`.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("a scheduler has its own workers; leave out --jobs")
    require_dask()
    folder = Path(folder)
    check_study_folder(folder)
    rows, by_identity = _sorted_out(study)
    if not by_identity:
        raise InputError(rows[0].problem)
    journal = Journal(folder / JOURNAL, {"command": "study"})
    remove_outputs(folder)
    unstarted, pending = list(rows), {}
    for identity, cases in by_identity.items():
        if record := journal.records.get(("case", identity)):
            rows += [row_of(case, record) for case in cases]
        elif cases[0].scenario is not None:
            pending[identity] = cases[0].scenario
    count = sum(len(by_identity[identity]) for identity in pending)
    tell(f"{len(study.cases)} cases: {sum(not row.problem for row in rows)} done before, {count} to run")
    for row in unstarted:
        on_done(row, count)
    if pending:
        with connected(scheduler, min(jobs or available_cores(), len(pending)), tell) as client:
            futures = _submit(client, pending, study.file.settling_s, sends_files=scheduler is not None)
            for identity, outcome in outcomes(client, futures):
                if not isinstance(outcome, str):
                    journal.add(strict({"kind": "case", "number": identity, **outcome}))
                for case in by_identity[identity]:
                    rows.append(row_of(case, outcome))
                    on_done(rows[-1], len(study.cases) - len(rows))
    findings = conclude(study, sorted(rows, key=lambda row: row.case.number))
    write_outputs(folder, findings)
    return findings


def _sorted_out(study: Study) -> tuple[list[Row], dict[int, list[StudyCase]]]:
    """The cases that cannot start; and the others by all that decides their run, file contents included."""
    failed: list[Row] = []
    by_identity: dict[int, list[StudyCase]] = {}
    by_content = functools.cache(lambda path: Path(inputs.digest(path)))
    method = f"{metadata.version('navfilter')} {study.file.settling_s}"
    for case in study.cases:
        try:
            if case.scenario is None:
                raise InputError(case.problem)
            settings = inputs.with_paths(case.scenario, by_content).model_dump_json(
                exclude={"title", "power", "report", "table"}
            )
        except InputError as error:
            failed.append(row_of(case, str(error)))
            continue
        identity = int(hashlib.sha256(f"{method} {settings}".encode()).hexdigest()[:24], 16)
        by_identity.setdefault(identity, []).append(case)
    return failed, by_identity


def _submit(
    client: Any, pending: Mapping[int, Scenario], settling_s: float, sends_files: bool
) -> dict[Any, int]:
    """Files feed simulations, those feed timelines, and those feed cases. What is shared is one task."""
    shared: dict[tuple[str, str], Any] = {}
    run = uuid.uuid4().hex  # others may be using the same scheduler

    def once(function: Callable[..., Any], key: str, arguments: Callable[[], tuple[Any, ...]]) -> Any:
        name = function.__name__
        if (name, key) not in shared:
            # In the order of the grid, so that few timelines are in memory at a time.
            values = arguments()
            shared[name, key] = client.submit(
                function, *values, key=f"{name}-{run}{len(shared):08x}", priority=-len(shared)
            )
        return shared[name, key]

    def bundles(scenario: Scenario) -> dict[str, Any]:
        def held(path: Path) -> Any:
            return once(tasks.hold, str(path), lambda: (pickle.dumps(inputs.pack(path)),))

        return {str(path): held(path) for path in inputs.paths_of(scenario) if sends_files}

    def simulation(scenario: Scenario) -> Any:
        if scenario.simulation is None:
            return None
        key = scenario.model_dump_json(include={"simulation", "spacecraft"})
        return once(tasks.run_simulation, key, lambda: (scenario, bundles(scenario)))

    def case(identity: int, scenario: Scenario) -> Any:
        timeline = once(
            tasks.make_timeline,
            timeline_key(scenario),
            lambda: (scenario, bundles(scenario), simulation(scenario)),
        )
        return once(tasks.run_case, str(identity), lambda: (scenario, timeline, settling_s))

    ordered = sorted(pending.items(), key=lambda pair: timeline_key(pair[1]))
    futures = {case(identity, scenario): identity for identity, scenario in ordered}
    shared.clear()  # Dask keeps a result for as long as a task still needs it
    return futures


def outcomes(client: Any, futures: dict[Any, int]) -> Iterator[tuple[int, dict[str, Any] | str]]:
    """Each case's measures, or why it failed."""
    from distributed import KilledWorker, as_completed

    for future in as_completed(list(futures), loop=client.loop):
        try:
            outcome = future.result()
        except CancelledError:
            raise OSError(
                "the scheduler was lost or cancelled the study; repeat the command to resume"
            ) from None
        except InputError as error:
            outcome = str(error)
        except KilledWorker:
            outcome = "each worker that tried it died; memory may be short"
        except Exception as error:
            outcome = f"it failed with {error!r}"
        yield futures.pop(future), outcome
        future.release()
