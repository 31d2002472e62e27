"""A whole run in the caller's process, with no sockets. Its results equal `navfilter run`'s bit for bit."""

from itertools import chain

from navfilter.navigator import Navigator
from navfilter.stream.inputs import EndOfStream, Input
from navfilter.stream.outputs import Solution
from replay.recorder.recording import Recording
from replay.results import Results
from replay.scenario import Scenario
from replay.timeline import Timeline, build_timeline
from replay.tuning import one_blas_thread


def run(scenario: Scenario) -> Results:
    """Replay or simulate a scenario through the filter and the batch. Nothing is written."""
    return run_timeline(scenario, build_timeline(scenario))


def run_timeline(scenario: Scenario, timeline: Timeline) -> Results:
    """Scenarios that differ only in their estimators' settings or duty cycle can share a timeline."""
    recording = Recording(scenario, timeline.briefing)
    navigator, batch = Navigator(scenario.settings), None
    if scenario.batch.enabled:
        from navfilter.batch.back_end import BatchBackEnd

        batch = BatchBackEnd(scenario.settings)
    schedule = timeline.schedule(scenario)
    with one_blas_thread():
        for message in chain(timeline.messages(scenario, schedule), [EndOfStream()]):
            outputs = navigator.handle(message)
            recording.add("filter", outputs)
            solutions = [each for each in outputs if isinstance(each, Solution)]
            for solution in solutions:
                schedule.follow(solution)
            if batch is not None:
                # The solutions first, since the end mark must come after the last of them.
                taken: list[Input | Solution] = [*solutions, message]
                for each in taken:
                    recording.add("batch", batch.handle(each))
    return recording.results(complete=True)
