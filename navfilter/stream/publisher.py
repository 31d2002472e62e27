"""The sending end of a stream: waits for its subscribers, and sends again what they lack."""

import math
import os
import time
from collections.abc import Collection, Sequence
from types import FrameType, TracebackType
from typing import TYPE_CHECKING, Self

import zmq

from navfilter.errors import InputError
from navfilter.stream.codec import Envelope, Message, encode
from navfilter.stream.inputs import EndOfStream
from navfilter.stream.security import LOOPBACK_ONLY, Security
from navfilter.stream.sockets import (
    ACKNOWLEDGE,
    ACKNOWLEDGE_EVERY,
    ANY_PORT,
    LINGER_MS,
    LIVE_QUEUE,
    LOOK_UP_S,
    RESEND,
    ROLE,
    SUBSCRIBE,
    UNSUBSCRIBE,
    WINDOW,
    StreamError,
    close_socket,
    endpoint,
    open_socket,
)

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

_SEND_MORE = int(zmq.SNDMORE)


class Publisher:
    """The sending end of a stream. Leaving its `with` block before `end` marks the stream incomplete.

    Nothing is sent until each role in `wait_for` has subscribed. The role `paced_by` is never more
    than WINDOW behind; for all others messages queue up. With `patience_s`, a role may leave for that
    long, and the messages are kept for it. A `live` publisher ignores all three and drops.
    """

    def __init__(
        self,
        source: str,
        address: str = ANY_PORT,
        *,
        wait_for: Collection[str] = (),
        paced_by: str | None = None,
        live: bool = False,
        patience_s: float = 0.0,
        security: Security = LOOPBACK_ONLY,
    ) -> None:
        self.run = ""
        """Set it, before the first message, if a restarted publisher would send the very same ones."""
        self._source = source
        self._paced_by = None if live else paced_by
        self._required = set() if live else {*wait_for, *([paced_by] if paced_by else [])}
        self._patience_s = 0.0 if live else patience_s
        self._acknowledged: dict[str, int] = {}
        self._deadlines_s: dict[str, float] = {}
        self._kept: list[Message] = []
        self._sent = 0
        self._started = self._ended = False
        target = endpoint(address)
        security.check(target)
        self._socket = open_socket(zmq.XPUB, target, security.server_options())
        self._gate = None if security.keys is None else _gate(self._socket.context, security)
        self._socket.sndhwm = LIVE_QUEUE if live else 0
        self._socket.setsockopt(zmq.XPUB_VERBOSE, 1)  # a role may be back before it is seen to leave
        try:
            self._socket.bind(target)
        except zmq.ZMQError as error:
            self._close()
            raise InputError(
                f"cannot publish on {target}: {os.strerror(error.errno or 0)}; choose another address"
            ) from None
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    @property
    def sent(self) -> int:
        return self._sent

    @property
    def is_behind(self) -> bool:
        """After a restart: a subscriber has the next message already."""
        return max(self._acknowledged.values(), default=0) > self._sent

    def unconfirmed(self) -> list[Message]:
        """The latest messages, which a subscriber might lack if this process were killed now."""
        first = min([self._sent - WINDOW, *(self._acknowledged.get(role, 0) for role in self._required)])
        return self._kept[max(first - self._first_kept, 0) :]

    def resume(self, run: str, sent: int, unconfirmed: Sequence[Message]) -> None:
        """Go on where an earlier process was."""
        self.run, self._sent, self._kept = run, sent, list(unconfirmed) if self._patience_s else []

    def wait_for_subscribers(self) -> None:
        while not self._required <= self._acknowledged.keys():
            self.listen(LOOK_UP_S)

    def listen(self, timeout_s: float = 0.0) -> None:
        """Serve the subscribers. Returns once they have said something, or after `timeout_s`."""
        timeout_ms = math.ceil(timeout_s * 1000)
        while self._socket.poll(timeout_ms):
            self._hear()
            timeout_ms = 0
        for role, deadline_s in self._deadlines_s.items():
            if time.monotonic() >= deadline_s:
                raise StreamError(f"the {role} left before the end of the {self._source}'s stream")

    def send(self, message: Message, origin_unix_ns: int | None = None) -> None:
        """`origin_unix_ns` is that of the message which caused this one, if any."""
        if not self._started:
            self.wait_for_subscribers()
            self._started = True
        if self._patience_s or self._sent % ACKNOWLEDGE_EVERY == 0:
            self.listen()
        while self._paced_by and self._sent - self._acknowledged[self._paced_by] >= WINDOW:
            self.listen(LOOK_UP_S)
        self._put(message, self._sent, origin_unix_ns or time.time_ns())

    def end(self, complete: bool = True) -> None:
        """Send the end mark, and wait until the required subscribers have read it."""
        self.send(EndOfStream(complete))
        self._ended = True
        while any(self._acknowledged[role] < self._sent for role in self._required):
            self.listen(LOOK_UP_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if not self._ended:
            self._put(EndOfStream(complete=False), self._sent)
        self._close()

    @property
    def _first_kept(self) -> int:
        return self._sent - len(self._kept)

    def _close(self) -> None:
        if self._gate is not None:
            self._socket.close(0 if self._sent == 0 else LINGER_MS)
            self._gate.stop()
        close_socket(self._socket)

    def _put(self, message: Message, sequence: int, origin_unix_ns: int | None = None) -> None:
        kept_from = self._first_kept if self._patience_s and self.run else None
        frames = encode(Envelope(self._source, sequence, message, self.run, kept_from, origin_unix_ns))
        self._put_frames(*frames, message if sequence == self._sent else None)

    def _put_frames(self, topic: bytes, body: bytes, new: Message | None) -> None:
        self._socket.send(topic, _SEND_MORE)
        self._socket.send(body)
        if new is not None:
            self._sent += 1
            if self._patience_s and self.run:
                self._kept.append(new)

    def _send_again(self, first: int) -> None:
        for sequence in range(max(first, self._first_kept), self._sent):
            self._put(self._kept[sequence - self._first_kept], sequence)

    def _hear(self) -> None:
        """Wait for one word from a subscriber."""
        word = self._socket.recv()
        role, _, number = word.partition(b"/")[2].decode(errors="replace").partition("/")
        count = int(number) if number.isdecimal() and len(number) < 20 else None
        if word.startswith(RESEND) and count is not None:
            self._send_again(count)
        elif role not in self._required:
            return
        elif word.startswith(SUBSCRIBE + ROLE):
            self._acknowledged.setdefault(role, 0)
            self._deadlines_s.pop(role, None)
            self._send_again(self._sent - 1)  # from which it sees what it lacks
        elif word.startswith(ACKNOWLEDGE) and count is not None and role in self._acknowledged:
            self._acknowledged[role] = count
        elif word.startswith(UNSUBSCRIBE + ROLE):
            if not self._started:
                self._acknowledged.pop(role, None)  # it has missed nothing, and may come back
            elif self._ended and self._acknowledged[role] >= self._sent:
                self._required.remove(role)
            else:
                self._deadlines_s[role] = time.monotonic() + self._patience_s


def is_inside_a_message(frame: FrameType | None) -> bool:
    """For a signal handler: an exception at this point would leave half a message on the socket."""
    while frame is not None and frame.f_code is not Publisher._put_frames.__code__:
        frame = frame.f_back
    return frame is not None


def _gate(context: zmq.Context[zmq.Socket[bytes]], security: Security) -> "ThreadAuthenticator":
    """Without it, CURVE would admit every client that knows the publisher's public key."""
    from zmq.auth.thread import ThreadAuthenticator

    gate = ThreadAuthenticator(context)
    gate.start()
    gate.configure_curve_callback("*", security)
    return gate
