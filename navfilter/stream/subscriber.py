"""The receiving end of a stream: sees gaps and repeats, and acknowledges."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import TracebackType
from typing import Self

import zmq

from navfilter.errors import InputError
from navfilter.stream.codec import Envelope, Message, decode
from navfilter.stream.connection import Connection
from navfilter.stream.inputs import EndOfStream
from navfilter.stream.security import LOOPBACK_ONLY, Security
from navfilter.stream.sockets import (
    ACKNOWLEDGE,
    ACKNOWLEDGE_EVERY,
    LINGER_MS,
    LIVE_QUEUE,
    LOOK_UP_S,
    RESEND,
    ROLE,
    SUBSCRIBE,
    WINDOW,
    StreamError,
    close_socket,
    endpoint,
    open_socket,
)

_DONT_WAIT = int(zmq.NOBLOCK)


@dataclass(frozen=True)
class Loss:
    """What a live subscriber gets in place of messages that it missed or could not read."""

    text: str


class Subscriber:
    """The receiving end of one publisher's stream.

    What it lacks it asks for again, unless `catch_up` is off. A gap that cannot be filled raises
    StreamError, and an unreadable message InputError; if `live`, both are counted in `lost` and
    reported as a Loss. A publisher that is gone for `patience_s` raises StreamError.
    """

    def __init__(
        self,
        address: str,
        role: str,
        *,
        live: bool = False,
        catch_up: bool = True,
        patience_s: float = math.inf,
        security: Security = LOOPBACK_ONLY,
    ) -> None:
        self.endpoint = endpoint(address)
        self.live = live
        self.lost = 0
        self.end: EndOfStream | None = None
        self.run = ""
        self.expected = 0
        """The next sequence number. Set it and `run` to go on where an earlier process was."""
        self.frames: Sequence[bytes] = ()
        self.origin_unix_ns: int | None = None
        """This and `frames` are of the latest message."""
        self._role = role.encode()
        self._source = "publisher"
        self._catch_up = catch_up
        self._patience_s = patience_s
        self._asked: tuple[int, int] | None = None
        security.check(self.endpoint)
        self.socket = open_socket(zmq.XSUB, self.endpoint, security.client_options())
        self.socket.rcvhwm = LIVE_QUEUE if live else 0
        self.socket.sndhwm = 0
        self.connection = Connection(self.socket, self.endpoint)
        try:
            self.socket.connect(self.endpoint)
        except zmq.ZMQError as error:
            self.__exit__(None, None, None)
            raise InputError(
                f"cannot subscribe to {self.endpoint}: {os.strerror(error.errno or 0)}; "
                "give PORT or HOST:PORT"
            ) from None
        # In this order, so that the publisher sends everything once it has seen the role.
        self.socket.send(SUBSCRIBE)
        self.socket.send(SUBSCRIBE + ROLE + self._role)

    def __iter__(self) -> Iterator[Message | Loss]:
        """Every message up to and including the end mark."""
        while self.end is None:
            wait_for_messages([self], LOOK_UP_S)
            yield from self.pending()

    def pending(self, limit: int = WINDOW) -> Iterator[Message | Loss]:
        """Up to `limit` of the messages that have arrived; never waits."""
        for _ in range(limit):
            if self.end is not None:
                return
            try:
                frames = self._receive()
            except zmq.Again:
                self._check_connection()
                return
            yield from self._read(frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.connection.close()
        close_socket(self.socket, LINGER_MS if self.end else 0)

    def _receive(self) -> list[bytes]:
        """Quicker than `recv_multipart`, which asks the socket after each frame whether more follow."""
        frames = []
        while True:
            frame = self.socket.recv(_DONT_WAIT, copy=False)
            frames.append(frame.bytes)
            if not frame.more:
                return frames

    def _check_connection(self) -> None:
        self.connection.update()
        down_s = self.connection.down_s
        if down_s is not None and down_s >= self._patience_s and not self.socket.poll(0):
            raise StreamError(
                f"the {self._source} on {self.endpoint} is gone, and was not back in {self._patience_s:g} s"
            )

    def _read(self, frames: list[bytes]) -> Iterator[Message | Loss]:
        try:
            envelope = decode(frames)
        except InputError as error:
            if not self.live:
                raise
            self.expected += 1
            self.lost += 1
            yield Loss(str(error))
            return
        source, sequence, message = envelope[:3]
        self._source = source
        missed = sequence - self.expected
        is_interruption = isinstance(message, EndOfStream) and not message.complete
        is_other_run = self.expected > 0 and envelope.run != self.run and not is_interruption
        if missed < 0 and envelope.run and not is_other_run and not is_interruption:
            self._tell(ACKNOWLEDGE)
            return
        if missed > 0 and not is_other_run and not is_interruption and self._asks_again(envelope):
            return
        if is_other_run or (missed and (self.live or not is_interruption)):
            is_anew = missed < 0 or is_other_run
            self.lost += sequence if is_anew else missed
            text = f"the {source} started anew" if is_anew else f"lost {missed} messages from the {source}"
            if not self.live:
                raise StreamError(f"{text}; start all processes afresh, or add --live to go on after a loss")
            yield Loss(text)
        self.expected, self.run = sequence + 1, envelope.run
        self.frames, self.origin_unix_ns = frames, envelope.origin_unix_ns
        if isinstance(message, EndOfStream):
            self.end = message
        if self.end or self.expected % ACKNOWLEDGE_EVERY == 0:
            self._tell(ACKNOWLEDGE)
        yield message

    def _asks_again(self, envelope: Envelope) -> bool:
        if not self._catch_up or envelope.kept_from is None or envelope.kept_from > self.expected:
            return False
        self.connection.update()
        if self._asked != (request := (self.expected, self.connection.count)):
            self._asked = request
            self._tell(RESEND)
        return True

    def _tell(self, word: bytes) -> None:
        self.socket.send(b"%b%b/%d" % (word, self._role, self.expected))


def wait_for_messages(subscribers: Sequence[Subscriber], timeout_s: float | None = None) -> bool:
    """Wait until a subscriber whose stream has not ended has a message. False after `timeout_s`."""
    poller = zmq.Poller()
    for subscriber in subscribers:
        if subscriber.end is None:
            poller.register(subscriber.socket, zmq.POLLIN)
    if not poller.sockets:
        time.sleep(timeout_s or 0)
        return False
    return bool(poller.poll(None if timeout_s is None else round(timeout_s * 1000)))
