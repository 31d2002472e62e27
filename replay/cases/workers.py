"""Runs functions on the available cores, in processes that end with their parent."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from replay.tuning import collect_garbage_rarely

Tasks = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterator[tuple[int, Any]]]
"""Calls a function with each tuple of arguments, and yields the tuple's index and the result as they come."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def workers(count: int) -> Iterator[Tasks]:
    """With a count of one, all is done in the caller's process."""
    if count <= 1:
        yield lambda function, calls: ((k, function(*arguments)) for k, arguments in enumerate(calls))
        return
    context = multiprocessing.get_context("spawn")
    lifeline, hold = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, initializer=_start, initargs=(lifeline,))

    def tasks(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        pending = {pool.submit(function, *arguments): k for k, arguments in enumerate(calls)}
        while pending:
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()

    try:
        yield tasks
        pool.shutdown()
    except BrokenProcessPool:
        raise OSError("a worker process died; if memory is short, try --jobs 1") from None
    finally:
        hold.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start(lifeline: Any) -> None:
    def leave_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    collect_garbage_rarely()
    threading.Thread(target=leave_with_parent, daemon=True).start()
