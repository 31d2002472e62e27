"""Lines for the user, and how a command takes being stopped."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType

import typer

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def printable(text: str) -> str:
    """Text from files and sockets must not steer the terminal, or spill onto a second line."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def complain(text: str) -> None:
    say(f"navfilter: {text}")


@contextlib.contextmanager
def _handling(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    # A signal that is ignored, as under nohup, stays so; but a shell ignores SIGINT for any background job.
    numbers = [n for n in _STOP_SIGNALS if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


@contextlib.contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Notes Ctrl-C and SIGTERM instead of stopping, for a command that has results to keep."""
    received: list[int] = []
    with _handling(lambda number, _: received.append(number)):
        yield lambda: bool(received)


@contextlib.contextmanager
def stopping_at_once() -> Iterator[None]:
    """Ends the command with one line on a signal or a broken stream; its publisher marks the end first."""
    with stop_requests() as is_interrupted:
        from navfilter.stream.publisher import is_inside_a_message
        from navfilter.stream.sockets import StreamError

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not is_inside_a_message(frame):
            raise KeyboardInterrupt
        again = threading.Timer(0.001, os.kill, (os.getpid(), number))
        again.daemon = True
        again.start()

    try:
        with _handling(interrupt):
            if is_interrupted():
                raise KeyboardInterrupt
            yield
    except (StreamError, KeyboardInterrupt) as error:
        complain(str(error) or "interrupted")
        raise typer.Exit(1) from None
