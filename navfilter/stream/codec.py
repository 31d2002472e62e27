"""The wire format: a topic frame, then a msgpack map. docs/stream.md specifies it."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, get_args

import msgpack

from navfilter.dynamics.gravity_field import GravityField
from navfilter.earth.orientation_table import EarthOrientationTable
from navfilter.errors import InputError
from navfilter.gnss.antenna import Antenna
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.stream.fields import UNPACK_ERRORS, converter
from navfilter.stream.inputs import Input, Observations, PreciseClocks, PreciseOrbits
from navfilter.stream.outputs import BatchCheck, BatchOrbit, Output, Solution

SCHEMA_VERSION = 1
MAX_MESSAGE_BYTES = 64 * 2**20
MAX_MAP_ENTRIES = 4096
MAX_CONTAINERS = 100_000
"""Of maps and arrays in one message: an empty one takes a byte to send, and 60 to hold."""
_OPTIONAL = {"run": str, "kept_from": int, "origin_unix_ns": int}

Message = Input | Output

TOPICS: dict[type, bytes] = {
    kind: re.sub(r"(?<=.)([A-Z])", r"-\1", kind.__name__).lower().encode() for kind in get_args(Message)
}
_KINDS = {topic: kind for kind, topic in TOPICS.items()}

# Fields that run in step: the first sets the length, and the rest map to the shape of one entry.
# Compiled code does not check bounds, so a mismatch has to stop here.
_COLUMNS: dict[type, tuple[str, dict[str, tuple[int, ...]]]] = {
    Observations: (
        "satellites",
        {"signals": (), "code_m": (), "phase_cycles": (), "strength_dbhz": (), "flags": ()},
    ),
    PreciseOrbits: ("satellites", {"positions_itrf_m": (3,)}),
    EarthOrientationTable: (
        "times_ns",
        {field.name: () for field in dataclasses.fields(EarthOrientationTable)},
    ),
    PreciseClocks: ("satellites", {"clocks_s": ()}),
    Solution: ("satellites", {"elevations_rad": (), "code_residuals_m": (), "phase_residuals_m": ()}),
    BatchOrbit: ("times_ns", {"positions_itrf_m": (3,), "velocities_itrf_m_s": (3,), "sigmas_rsw_m": (3,)}),
    BatchCheck: ("times_ns", {"differences_rsw_m": (3,)}),
}


class Envelope(NamedTuple):
    source: str
    sequence: int
    """Counts a source's messages from 0, across all topics."""
    message: Message
    run: str = ""
    """If given, the same run and sequence always mean the same message, even after a restart."""
    kept_from: int | None = None
    """The first sequence number that the source can send again."""
    origin_unix_ns: int | None = None
    """The computer's clock when the input behind this message was published."""


def encode(envelope: Envelope) -> tuple[bytes, bytes]:
    source, sequence, message, run, kept_from, origin_unix_ns = envelope
    kind: type = type(message)
    content = {
        "schema": SCHEMA_VERSION,
        "source": source,
        "sequence": sequence,
        "message": converter(kind).pack(message),
    }
    if run:
        content["run"] = run
    if kept_from is not None:
        content["kept_from"] = kept_from
    if origin_unix_ns is not None:
        content["origin_unix_ns"] = origin_unix_ns
    topic, body = TOPICS[kind], msgpack.packb(content)
    _check_size(topic, body)
    return topic, body


def decode(frames: Sequence[bytes]) -> Envelope:
    """Raises InputError for anything but a well-formed message. Unknown fields are ignored."""
    if len(frames) != 2:
        raise InputError(f"a stream message has {len(frames)} frames; send two: the topic and a msgpack map")
    topic, body = frames
    _check_size(topic, body)
    try:
        content = unpack(body)
    except ValueError as error:
        raise _malformed(topic, f"the second frame is {error}") from None
    schema = _header_field(topic, content, "schema", int)
    if not 1 <= schema <= SCHEMA_VERSION:
        raise InputError(
            f"the stream has schema version {schema}, and this navfilter reads up to {SCHEMA_VERSION}; "
            "install the same version on both ends"
        )
    if topic not in _KINDS:
        raise _malformed(topic, "there is no such topic")
    source = _header_field(topic, content, "source", str)
    sequence = _header_field(topic, content, "sequence", int)
    if sequence < 0:
        raise _malformed(topic, "its sequence is negative")
    for name, kind in _OPTIONAL.items():
        if (value := content.get(name)) is not None and type(value) is not kind:
            raise _lacking(topic, name, kind)
    try:
        message = converter(_KINDS[topic]).unpack(content.get("message"))
        _check_columns(message)
        _check_values(message)
    except UNPACK_ERRORS as error:
        raise _malformed(topic, str(error)) from None
    run = content.get("run") or ""
    return Envelope(source, sequence, message, run, content.get("kept_from"), content.get("origin_unix_ns"))


def unpack(body: bytes, most_containers: int = MAX_CONTAINERS) -> Any:
    """msgpack within the limits, or ValueError. The library itself stops at 1024 levels of nesting."""
    try:
        if len(body) <= most_containers:  # each takes a byte at least, so they need no counting
            return msgpack.unpackb(body, max_map_len=MAX_MAP_ENTRIES)
        count = _counter(most_containers)
        return msgpack.unpackb(body, list_hook=count, object_hook=count, max_map_len=MAX_MAP_ENTRIES)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise ValueError("not msgpack, or beyond the limits on nesting and entries") from None


def _counter(left: int) -> Callable[[Any], Any]:
    def count(container: Any) -> Any:
        nonlocal left
        left -= 1
        if left < 0:
            raise ValueError
        return container

    return count


def _header_field(topic: bytes, content: Any, name: str, kind: type) -> Any:
    if type(content) is not dict or type(content.get(name)) is not kind:
        raise _lacking(topic, name, kind)
    return content[name]


def _lacking(topic: bytes, name: str, kind: type) -> InputError:
    return _malformed(topic, f"it needs a map with {name} ({kind.__name__})")


def _check_columns(message: Message) -> None:
    if type(message) not in _COLUMNS:
        return
    first, columns = _COLUMNS[type(message)]
    count = len(getattr(message, first))
    for name, entry in columns.items():
        column = getattr(message, name)
        shape = (len(column),) if type(column) is tuple else column.shape
        if shape != (count, *entry):
            raise ValueError(f"{name} has shape {shape}, but there are {count} {first}")


def _check_values(message: Message) -> None:
    """What the estimators index or divide by."""
    match message:
        case Observations() if min(map(len, {*message.satellites, *message.signals}), default=2) < 2:
            raise ValueError("satellites and signals need names such as G05 and 1C")
        case Ephemeris() if not message.satellite or not message.sqrt_a > 0:
            raise ValueError("an ephemeris needs a satellite and a positive sqrt_a")
        case PreciseOrbits() | PreciseClocks() if message.interval_ns <= 0:
            raise ValueError("interval_ns must be positive")
        case GravityField(cosine=cosine) if not cosine.shape == message.sine.shape == (len(cosine) or 1,) * 2:
            raise ValueError("cosine and sine must be square, and of one size")
        case Antenna():
            for name, band in message.bands.items():
                if band.offset_m.shape != (3,) or band.variations_m.ndim != 2:
                    raise ValueError(f"band {name[:8]!r} needs three offsets, and variations in rows")


def _check_size(topic: bytes, body: bytes) -> None:
    if len(body) > MAX_MESSAGE_BYTES:
        raise _malformed(topic, f"its {len(body)} bytes exceed the limit of {MAX_MESSAGE_BYTES}")


def _malformed(topic: bytes, cause: str) -> InputError:
    name = topic[:40].decode(errors="replace")
    return InputError(f"bad {name!r} message on the stream: {cause}; see docs/stream.md for the format")
