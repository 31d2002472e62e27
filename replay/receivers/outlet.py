"""The bridge's end of the stream: it counts what it sends, and brings late subscribers up to date."""

import time
from collections import Counter
from collections.abc import Iterable

from navfilter.stream.inputs import Input
from navfilter.stream.publisher import Publisher
from navfilter.stream.security import LOOPBACK_ONLY, Security
from replay.receivers.standing import Standing

_BURST, _PAUSE_S = 1000, 0.1
"""A live publisher drops beyond its queue, and an ANTEX or a bias file can be longer than that."""


class WatchfulPublisher(Publisher):
    """A live publisher that notices each new subscriber."""

    def __init__(self, source: str, address: str, security: Security = LOOPBACK_ONLY) -> None:
        super().__init__(source, address, live=True, security=security)
        self._has_newcomer = False

    def take_newcomer(self) -> bool:
        while self._socket.poll(0):
            self._hear()
        has_newcomer, self._has_newcomer = self._has_newcomer, False
        return has_newcomer

    def _hear(self) -> None:
        word = self._socket.recv()
        self._has_newcomer |= word.startswith(b"\x01") and not word.startswith(b"\x01role/")


class Outlet:
    def __init__(self, publisher: Publisher) -> None:
        self.sent: Counter[type] = Counter()
        self._publisher = publisher
        self._standing = Standing()
        self._is_live = isinstance(publisher, WatchfulPublisher)

    def send(self, messages: Iterable[Input]) -> None:
        """Call it with none from time to time, so that newcomers are served."""
        if isinstance(self._publisher, WatchfulPublisher) and self._publisher.take_newcomer():
            self._publish(self._standing.messages())
        messages = list(messages)
        for message in messages:
            self._standing.add(message)
            self.sent[type(message)] += 1
        self._publish(messages)

    def _publish(self, messages: list[Input]) -> None:
        for count, message in enumerate(messages, 1):
            self._publisher.send(message)
            if self._is_live and count % _BURST == 0:
                time.sleep(_PAUSE_S)
