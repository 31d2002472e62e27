"""What runs inside each process of `navfilter run`.

Over a private pipe, a child gets its settings, tells the parent where it publishes and learns where
the others do. The replay then sends its briefing, and a child that fails sends its Failure.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Literal, NamedTuple

from navfilter.errors import InputError
from replay.tuning import collect_garbage_rarely, start_no_blas_threads

if TYPE_CHECKING:
    from navfilter.stream.publisher import Publisher


class Failure(NamedTuple):
    cause: Literal["input", "stream", "crash"]
    """A "stream" failure is mostly the echo of another process's."""
    text: str


def main(role: str, subscribers: Sequence[str], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent decides
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if callable(signal.getsignal(number)):  # the parent's handler, in a fork
            signal.signal(number, signal.SIG_DFL)
    start_no_blas_threads()
    collect_garbage_rarely()
    from navfilter.stream.publisher import Publisher
    from navfilter.stream.sockets import StreamError

    try:
        with Publisher(
            role, wait_for=subscribers, paced_by="filter" if role == "replay" else None
        ) as publisher:
            pipe.send(publisher.endpoint)
            _work(role, publisher, pipe)
    except InputError as error:
        _fail(pipe, Failure("input", str(error)))
    except StreamError as error:
        _fail(pipe, Failure("stream", f"the {role} stopped: {error}"))
    except Exception as error:
        if not isinstance(error, EOFError | ConnectionError):  # those mean that the parent is gone
            traceback.print_exc()
        _fail(pipe, Failure("crash", f"the {role} failed with {error!r}"))
    sys.stderr.flush()
    os._exit(0)  # all is sent, and unloading numba would only keep the parent waiting


def _work(role: str, publisher: "Publisher", pipe: Connection) -> None:
    from navfilter.stream.subscriber import Subscriber
    from replay.processes import nodes

    if role == "replay":
        from replay.timeline import build_timeline

        scenario = pipe.recv()
        timeline = build_timeline(scenario)
        pipe.send(timeline.briefing)
        nodes.replay_node(timeline.timed(scenario), publisher, scenario.replay.speed)
        return
    settings = pipe.recv()
    if role == "filter":
        from replay.processes.warm_up import warm_up

        warm_up(settings)
    endpoints = pipe.recv()
    with Subscriber(endpoints["replay"], role) as replay:
        if role == "filter":
            nodes.filter_node(settings, replay, publisher)
        else:
            with Subscriber(endpoints["filter"], role) as forward:
                nodes.batch_node(settings, replay, forward, publisher)


def _fail(pipe: Connection, failure: Failure) -> None:
    try:
        pipe.send(failure)
    finally:
        sys.stderr.flush()
        os._exit(1)


def _leave_with_parent() -> None:
    """Even a parent that is killed outright leaves no orphan."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
