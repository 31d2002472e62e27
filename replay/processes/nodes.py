"""The loop of each process. The estimators are imported late, so that a socket is bound at once."""

import gc
import hashlib
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from navfilter.earth.time import SECOND_NS
from navfilter.errors import InputError
from navfilter.settings import Settings
from navfilter.stream.codec import Message
from navfilter.stream.inputs import EndOfStream, Input, Observations
from navfilter.stream.outputs import Notice, Output, Solution
from navfilter.stream.publisher import Publisher
from navfilter.stream.sockets import StreamError
from navfilter.stream.subscriber import Loss, Subscriber, wait_for_messages
from replay.tuning import one_blas_thread

if TYPE_CHECKING:
    from replay.processes.checkpoints import Checkpoints

_POLL_S = 0.05
_BATCH_NICENESS = 10
"""Live, an arc can wait for a core and an epoch cannot."""
_BURST = 64
"""Of a replay's waiting messages, this many are read, then handled, then answered. Each kind of work
then stays in the processor's cache, and the socket's thread is woken once."""


def run_name(*causes: object) -> str:
    """Names a stream by all that its messages follow from."""
    return hashlib.sha256(repr(causes).encode()).hexdigest()[:16]


def replay_node(timed: Iterable[tuple[int, Message]], publisher: Publisher, speed: float = 0.0) -> None:
    """Each message comes with the GPS time at which it is due."""
    publisher.wait_for_subscribers()
    start: tuple[int, float] | None = None
    for due_ns, message in timed:
        if speed and due_ns:
            start = start or (due_ns, time.monotonic())
            due_s = start[1] + (due_ns - start[0]) / SECOND_NS / speed
            while not publisher.is_behind and (wait_s := due_s - time.monotonic()) > 0:
                publisher.listen(min(wait_s, _POLL_S))
            if publisher.is_behind:  # after a restart, hurry to where the subscribers are
                start = due_ns, time.monotonic()
        publisher.send(message)
    publisher.end()


def filter_node(
    settings: Settings,
    replay: Subscriber,
    publisher: Publisher,
    checkpoints: "Checkpoints | None" = None,
    watchdog_s: float | None = None,
) -> None:
    """On a live stream there is a watchdog, whose timeout by default follows the receiver's rate."""
    from navfilter.checkpoint.snapshot import fingerprint
    from navfilter.checkpoint.state import JournalledNavigator
    from navfilter.navigator import Navigator
    from replay.processes.warm_up import warm_up
    from replay.processes.watchdog import Watchdog

    def publish(outputs: Iterable[Output], origin_unix_ns: int | None = None) -> None:
        for output in outputs:
            publisher.send(output, origin_unix_ns)

    def name_the_run(first_count: int) -> None:
        if replay.run and not replay.live and not publisher.sent:
            publisher.run = run_name(replay.run, first_count, settings.model_dump_json(), fingerprint())

    with one_blas_thread():
        if replay.live:
            warm_up(settings)
        state, outputs = checkpoints.resume(settings, replay, publisher) if checkpoints else (None, [])
        watchdog = None
        if replay.live:
            state = state or JournalledNavigator(settings)
            watchdog = Watchdog(state, time.monotonic(), watchdog_s)
        name_the_run(first_count := replay.expected)
        publish(outputs)
        handle = (watchdog or state or Navigator(settings)).handle
        gc.freeze()  # a full collection would stall an epoch while it looks through all modules
        while replay.end is None:
            wait_for_messages([replay], _POLL_S)
            # A checkpoint notes how far the stream is read, so nothing may be read ahead of it.
            for burst in _bursts(replay, 1 if checkpoints or replay.live else _BURST):
                if not publisher.run:
                    name_the_run(first_count)
                answers: list[tuple[list[Output], int | None]] = []
                try:
                    for message, origin_unix_ns in burst:
                        if isinstance(message, Loss):
                            answers.append(([loss_notice(message)], None))
                        elif isinstance(message, Input):
                            answers.append((handle(message), origin_unix_ns))
                finally:
                    for answer in answers:
                        publish(*answer)
                if checkpoints and state and isinstance(message, Observations):
                    checkpoints.save_if_due(watchdog.state if watchdog else state, replay, publisher)
            if replay.end is None:
                if checkpoints and watchdog and checkpoints.is_overdue:
                    checkpoints.save_if_due(watchdog.state, replay, publisher)
                publish(watchdog.tick(time.monotonic()) if watchdog else [])
                publisher.listen()
    if checkpoints:
        checkpoints.wait()
    _finish(publisher, [replay])
    if checkpoints and not replay.live:
        checkpoints.discard()  # it would only make the next run of this replay start near its end


def batch_node(settings: Settings, replay: Subscriber, forward: Subscriber, publisher: Publisher) -> None:
    from navfilter.batch.back_end import BatchBackEnd
    from navfilter.checkpoint.snapshot import fingerprint

    batch, code = BatchBackEnd(settings), fingerprint()
    sources = [replay, forward]
    if replay.live and hasattr(os, "nice"):
        os.nice(_BATCH_NICENESS)
    solved_ns = 0

    def publish(outputs: Iterable[Output]) -> None:
        for output in outputs:
            if replay.run and forward.run and not replay.live and not publisher.sent:
                publisher.run = run_name(replay.run, forward.run, settings.model_dump_json(), code)
            publisher.send(output)

    with one_blas_thread():
        for message in _as_they_come(sources) if replay.live else _in_time_order(replay, forward, publisher):
            if isinstance(message, Loss):
                publish([loss_notice(message)])
            elif isinstance(message, Solution):
                if message.time_ns > solved_ns:  # a live filter may go back over a silence
                    solved_ns = message.time_ns
                    publish(batch.handle(message))
            elif isinstance(message, Input) and not isinstance(message, EndOfStream):
                publish(batch.handle(message))
        publish(batch.handle(EndOfStream(_are_complete(sources))))
    _finish(publisher, sources)


def loss_notice(loss: Loss) -> Notice:
    return Notice(None, "warning", "stream-loss", loss.text)


def _bursts(source: Subscriber, size: int) -> Iterator[list[tuple[Message | Loss, int | None]]]:
    """The messages that are waiting, each with its origin. Those before a fault still come out."""
    burst = []
    try:
        for message in source.pending():
            burst.append((message, source.origin_unix_ns))
            if len(burst) == size:
                yield burst
                burst = []
    except (InputError, StreamError):
        yield from filter(None, [burst])
        raise
    yield from filter(None, [burst])


def _as_they_come(sources: Sequence[Subscriber]) -> Iterator[Message | Loss]:
    """Until all have ended, or one was interrupted: then the other may be dead, and never end."""
    while not _are_complete(sources) and not _is_interrupted(sources):
        wait_for_messages(sources, _POLL_S)
        for source in sources:
            yield from source.pending()


def _in_time_order(replay: Subscriber, forward: Subscriber, publisher: Publisher) -> Iterator[Message | Loss]:
    """An order that does not depend on who is faster, so that a restarted batch repeats its messages."""
    reached_ns = {replay: 0, forward: 0}
    while not _are_complete([replay, forward]) and not _is_interrupted([replay, forward]):
        source = min((each for each in (forward, replay) if each.end is None), key=reached_ns.__getitem__)
        if not wait_for_messages([source], _POLL_S):
            publisher.listen()
            # A restarted publisher waits for our subscription, which ZeroMQ renews only in a call.
            wait_for_messages([replay, forward], 0)
        for message in source.pending(1):
            if isinstance(message, Observations | Solution):
                reached_ns[source] = max(reached_ns[source], message.time_ns)
            yield message


def _is_interrupted(sources: Sequence[Subscriber]) -> bool:
    return any(source.end is not None and not source.end.complete for source in sources)


def _are_complete(sources: Sequence[Subscriber]) -> bool:
    return all(source.end is not None and source.end.complete for source in sources)


def _finish(publisher: Publisher, sources: Sequence[Subscriber]) -> None:
    if not _are_complete(sources):
        raise StreamError("the stream was interrupted before its end")
    publisher.end()
