"""Starts the processes of a run, records what they publish, and stops them all when one fails.

Where it is safe they are forks, each made as soon as this process has loaded what the two share.
"""

import contextlib
import gc
import importlib
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from navfilter.errors import InputError
from navfilter.stream.outputs import Notice, Output
from replay.processes import child
from replay.processes.child import Failure
from replay.scenario import Scenario

if TYPE_CHECKING:
    from replay.results import Results
    from replay.timeline.briefing import Briefing

_POLL_S = 0.05
_GATHER_S = 0.02
"""Waking for each message would cost more than reading it."""
_RECORDER = "recorder"


class Listener(Protocol):
    def begin(self, briefing: "Briefing") -> None: ...
    def show(self, output: Output) -> None: ...
    def source_ended(self, role: str) -> None: ...


class _Child:
    def __init__(self, role: str, subscribers: Sequence[str]) -> None:
        self.role = role
        self.endpoint: str | None = None
        self.briefing: Briefing | None = None
        self.failure: Failure | None = None
        self.has_ended = False
        context: Any = multiprocessing.get_context("fork" if _can_fork() else "spawn")
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=child.main, args=(role, subscribers, far_end), name=role)
        # The child inherits this, so that Ctrl-C cannot hit it while it imports.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        far_end.close()

    def tell(self, word: object) -> None:
        with contextlib.suppress(OSError):  # it is dead, and `hear` will say so
            self._pipe.send(word)

    def hear(self) -> None:
        code = self.process.exitcode  # before the pipe, which then holds all that a dead child has said
        with contextlib.suppress(EOFError, OSError):
            while self._pipe.poll():
                match self._pipe.recv():
                    case str() as endpoint:
                        self.endpoint = endpoint
                    case Failure() as failure:
                        self.failure = failure
                    case briefing:
                        self.briefing = briefing
        self.has_ended = code is not None
        if code and self.failure is None:
            how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
            self.failure = Failure("crash", f"the {self.role} process {how}")

    def stop(self) -> None:
        self.process.kill()  # it holds no files, and may be deep in compiled code
        self.process.join()
        self._pipe.close()


def _can_fork() -> bool:
    """Only with no other thread, whose locks a fork would inherit. Linux alone lists them."""
    threads = Path("/proc/self/task")
    return threads.is_dir() and len(list(threads.iterdir())) == 1


@contextlib.contextmanager
def started(scenario: Scenario) -> Iterator[list[_Child]]:
    """The replay, the filter and the batch. Enter it before any thread is started or socket opened."""
    estimators = ["filter", "batch"] if scenario.batch.enabled else ["filter"]
    audiences = {"replay": estimators, "filter": [_RECORDER, *estimators[1:]], "batch": [_RECORDER]}
    children: dict[str, _Child] = {}
    try:
        for role in ("filter", "replay", *estimators[1:]):
            if _can_fork():
                importlib.import_module("replay.timeline" if role == "replay" else "replay.processes.nodes")
                gc.freeze()  # a collection in the fork would copy every page that it looks at
            children[role] = _Child(role, audiences[role])
            children[role].tell(scenario if role == "replay" else scenario.settings)
        yield [children[role] for role in ("replay", *estimators)]
    finally:
        for each in children.values():
            each.stop()


def supervise(
    children: Sequence[_Child], scenario: Scenario, listener: Listener, is_interrupted: Callable[[], bool]
) -> "Results":
    """Raises InputError if a process does. After any other failure the results are what was solved."""
    from navfilter.stream.sockets import WINDOW
    from navfilter.stream.subscriber import Subscriber, wait_for_messages
    from replay.recorder.recording import Recording

    replay, recording = children[0], Recording(scenario)
    sources: dict[str, Subscriber] = {}

    def record() -> int:
        count = 0
        for role, source in sources.items():
            for message in source.pending():
                count += 1
                if isinstance(message, Output):
                    recording.add(role, [message])
                    recording.prepare(message)
                    listener.show(message)
                else:
                    listener.source_ended(role)
        return count

    with contextlib.ExitStack() as sockets:
        try:
            while True:
                for each in children:
                    each.hear()
                if not sources and all(each.endpoint for each in children):
                    endpoints = {each.role: each.endpoint or "" for each in children}
                    for each in children[1:]:
                        sources[each.role] = sockets.enter_context(
                            Subscriber(endpoints[each.role], _RECORDER)
                        )
                        each.tell(endpoints)
                if replay.briefing is not None and recording.briefing is not replay.briefing:
                    recording.briefing = replay.briefing
                    listener.begin(replay.briefing)
                    # These take a while to load, and nobody waits for the recorder now.
                    importlib.import_module("replay.recorder.folder")
                    importlib.import_module("replay.recorder.summary").versions()
                    if scenario.report.enabled:
                        importlib.import_module("replay.report.page")
                has_backlog = replay.briefing is not None and record() >= WINDOW
                complete = bool(sources) and all(s.end and s.end.complete for s in sources.values())
                if complete or is_interrupted() or any(each.failure for each in children):
                    break
                time.sleep(0 if has_backlog else _GATHER_S)
            failure = None if complete or is_interrupted() else _root_failure(children)
            if complete:
                sockets.close()  # first, or they would wait to give their last word to the dead
        finally:
            for each in children:
                each.stop()
        while not complete and wait_for_messages(list(sources.values()), _POLL_S):
            record()  # what was on its way

    if failure is not None and failure.cause == "input":
        raise InputError(failure.text)
    if not complete:
        kind, text = (
            ("process-failed", failure.text) if failure else ("interrupted", "the run was interrupted")
        )
        recording.add("run", [Notice(None, "warning", kind, text)])
    return recording.results(complete)


def _root_failure(children: Sequence[_Child]) -> Failure:
    """A process that fails closes its sockets first, so its neighbours may complain before it does."""
    for _ in range(round(2 / _POLL_S)):
        failures = [each.failure for each in children if each.failure]
        if causes := [failure for failure in failures if failure.cause != "stream"]:
            return causes[0]
        if all(each.has_ended for each in children):
            break
        time.sleep(_POLL_S)
        for each in children:
            each.hear()
    return failures[0]
