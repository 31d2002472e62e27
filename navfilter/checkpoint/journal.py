"""The inputs from which a navigator can be rebuilt: all that is still in force, and the latest epochs."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from navfilter.earth.time import SECOND_NS, to_ns
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.stream.codec import Envelope, encode
from navfilter.stream.inputs import (
    EndOfStream,
    Input,
    IonosphereCoefficients,
    Manoeuvre,
    Observations,
    PreciseClocks,
    PreciseOrbits,
    SignalBias,
)

SPAN_NS = 1800 * SECOND_NS
"""Long enough for the ambiguities to settle, and for every service to repeat its slowest message."""
MAX_BYTES = 64 * 2**20
"""Of the messages that expire; beyond it the oldest go early."""
_EPHEMERIS_LIFE_NS = 5 * 3600 * SECOND_NS
_PRODUCT_EPOCHS = 11
_TIDY_NS = 60 * SECOND_NS
_LASTING = Ephemeris, SignalBias, Manoeuvre

Frames = tuple[bytes, bytes]


class _Entry(NamedTuple):
    needed_until_ns: float
    message: Input
    frames: Frames


class Journal:
    def __init__(self) -> None:
        self.latest_ns: int | None = None
        """Of the observations."""
        self._entries: dict[Hashable, _Entry] = {}
        self._tidied_ns = self._added_bytes = 0

    def add(self, message: Input) -> None:
        if isinstance(message, EndOfStream):
            return
        if isinstance(message, Observations):
            if self.latest_ns is not None and message.time_ns <= self.latest_ns:
                return
            self.latest_ns = message.time_ns
        frames = encode(Envelope("journal", 0, message))
        key: Hashable = frames
        if isinstance(message, Ephemeris | IonosphereCoefficients):  # they are broadcast again and again
            is_set = isinstance(message, Ephemeris)
            names = ("satellite", "kind", "issue", "toe_ns") if is_set else ("model",)
            key = tuple(getattr(message, name) for name in names)
            known = self._entries.get(key)
            if known and replace(message, reception_ns=_reception_ns(known.message)) != known.message:
                del self._entries[key]
        self._entries.setdefault(key, _Entry(_needed_until_ns(message), message, frames))
        self._added_bytes += len(frames[1])
        if (self.latest_ns or 0) > self._tidied_ns + _TIDY_NS or self._added_bytes > MAX_BYTES // 16:
            self._tidy()

    def messages(self) -> list[Input]:
        return [entry.message for entry in self._entries.values()]

    def frames(self) -> list[Frames]:
        return [entry.frames for entry in self._entries.values()]

    def _tidy(self) -> None:
        self._tidied_ns, self._added_bytes = self.latest_ns or 0, 0
        room, oldest_ns, dropped = MAX_BYTES, self._tidied_ns - SPAN_NS, []
        for key, entry in reversed(self._entries.items()):
            if entry.needed_until_ns < math.inf:
                room -= len(entry.frames[1])
                if entry.needed_until_ns < oldest_ns or (
                    room < 0 and (room < -MAX_BYTES or not isinstance(entry.message, _LASTING))
                ):
                    dropped.append(key)
        for key in dropped:
            del self._entries[key]


def _reception_ns(message: Input) -> int:
    return int(getattr(message, "reception_ns", 0))


def _needed_until_ns(message: Input) -> float:
    match message:
        case Ephemeris():
            return message.toe_ns + _EPHEMERIS_LIFE_NS
        case PreciseOrbits() | PreciseClocks():
            return message.time_ns + _PRODUCT_EPOCHS * message.interval_ns
        case SignalBias():
            return message.valid_until_ns
        case Manoeuvre():
            return message.start_ns + to_ns(message.duration_s)
        case IonosphereCoefficients():
            return math.inf
    return getattr(message, "time_ns", getattr(message, "reception_ns", math.inf))
