"""Runs the schemes that a study's journal does not hold yet. Each ground network is solved once."""

import hashlib
import uuid
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from navfilter.constellation.adjustment import NoConvergence
from navfilter.constellation.fixing import NO_FIXES, Fixes
from navfilter.errors import InputError
from replay.campaign.journal import Journal
from replay.cases.workers import available_cores
from replay.constellation.memory import GB, available_bytes, check_memory, memory_need
from replay.constellation.run import Bench, no_gain
from replay.constellation.scenario import ConstellationScenario
from replay.constellation.schemes import Scheme, SchemeRow, Schemes, scheme_row
from replay.constellation.study_outputs import write_schemes
from replay.recorder.summary import strict
from replay.studies.cluster import connected, require_dask
from replay.studies.outputs import JOURNAL, check_study_folder, remove_outputs
from replay.studies.runner import outcomes
from replay.studies.tasks import alone

_KIND = "constellation"
_Record = dict[str, Any]


def run_schemes(
    schemes: Schemes,
    folder: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_done: Callable[[SchemeRow, int], None] = lambda row, left: None,
    tell: Callable[[str], None] = lambda text: None,
) -> list[SchemeRow]:
    """As `run_study`."""
    if jobs is not None and scheduler is not None:
        raise InputError("a scheduler has its own workers; leave out --jobs")
    require_dask()
    folder, limit_bytes = Path(folder), available_bytes() if scheduler is None else np.inf
    check_study_folder(folder)
    journal = Journal(folder / JOURNAL, {"command": "study"})
    known: dict[int, _Record | str] = {
        number: record for (kind, number), record in journal.records.items() if kind == _KIND
    }
    rows, waiting = [], []
    for case in schemes.cases:
        try:
            if case.scenario is None:
                raise InputError(case.problem)
            if _identity(case.scenario) in known:
                rows.append(_row(case, case.scenario, known))
            else:
                check_memory(case.scenario, limit_bytes)
                waiting.append((case, case.scenario))
        except InputError as error:
            rows.append(scheme_row(case, str(error), None))
    failed = [row for row in rows if row.problem]
    if not waiting and len(failed) == len(rows):
        raise InputError(failed[0].problem)
    remove_outputs(folder)
    tell(f"{len(schemes.cases)} cases: {len(rows) - len(failed)} done before, {len(waiting)} to run")
    for row in failed:
        on_done(row, len(waiting))
    if waiting:
        scenarios = [scenario for _, scenario in waiting]
        workers = min(jobs or available_cores(), len(waiting))
        largest_bytes = max(memory_need(each).total_bytes for each in scenarios)
        if workers * largest_bytes > limit_bytes:
            workers = int(limit_bytes // largest_bytes)
            tell(f"a case needs up to {largest_bytes / GB:.1f} GB, so only {workers} will run at a time")
        with connected(scheduler, workers, tell) as client:
            for identity, outcome in outcomes(client, _submit(client, scenarios, known)):
                known[identity] = outcome
                if not isinstance(outcome, str):
                    journal.add({"kind": _KIND, "number": identity, **outcome})
                for case, scenario in waiting:
                    if _identity(scenario) == identity:
                        rows.append(_row(case, scenario, known))
                        on_done(rows[-1], len(schemes.cases) - len(rows))
    rows.sort(key=lambda row: row.case.number)
    write_schemes(folder, schemes.file, rows)
    return rows


def solve_ground(scenario: ConstellationScenario) -> _Record:
    """That it does not converge is a result, with which the integrated solutions go on."""
    with alone():
        bench = Bench(scenario)
        try:
            solved = bench.solve(bench.problem)
        except NoConvergence as error:
            return {"problem": str(error)}
    return {"figures": strict(solved.figures), "fixes": [each.tolist() for each in solved.estimate.fixes]}


def solve_integrated(scenario: ConstellationScenario, ground: _Record) -> _Record:
    fixes = (
        NO_FIXES if "problem" in ground or not ground["fixes"][0] else Fixes(*map(np.array, ground["fixes"]))
    )
    with alone():
        bench = Bench(scenario)
        figures = strict(bench.solve(bench.problem, fixes).figures)
    if "problem" in ground:
        figures["warnings"].append(no_gain(ground["problem"]))
    return {
        "figures": figures,
        "ground": None if "problem" in ground else {"types": ground["figures"]["types"]},
    }


def _identity(scenario: ConstellationScenario) -> int:
    scenario = scenario if scenario.leo.satellites else scenario.ground_only()
    text = f"{metadata.version('navfilter')} {scenario.model_dump_json(exclude={'title', 'user_orbit'})}"
    return int(hashlib.sha256(text.encode()).hexdigest()[:24], 16)


def _row(case: Scheme, scenario: ConstellationScenario, known: dict[int, _Record | str]) -> SchemeRow:
    record = known[_identity(scenario)]
    if isinstance(record, str):
        return scheme_row(case, record, None)
    return scheme_row(case, record.get("problem") or record["figures"], record.get("ground"))


def _submit(
    client: Any, scenarios: list[ConstellationScenario], known: dict[int, _Record | str]
) -> dict[Any, int]:
    run = uuid.uuid4().hex  # others may be using the same scheduler
    futures: dict[int, Any] = {}

    def once(function: Callable[..., _Record], scenario: ConstellationScenario, *more: Any) -> Any:
        identity = _identity(scenario)
        if identity in known:
            return known[identity]
        if identity not in futures:
            key = f"{function.__name__}-{run}{len(futures):08x}"
            futures[identity] = client.submit(function, scenario, *more, key=key, priority=-len(futures))
        return futures[identity]

    for scenario in scenarios:
        ground = once(solve_ground, scenario.ground_only())
        if scenario.leo.satellites:
            once(solve_integrated, scenario, ground)
    return {future: identity for identity, future in futures.items()}
