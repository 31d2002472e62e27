"""The checkpoint file. docs/live.md specifies it, and every later release must read version 1."""

import hashlib
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import msgpack
from pydantic import ValidationError

from navfilter.errors import InputError
from navfilter.settings import Settings
from navfilter.stream.codec import Message, decode, unpack
from navfilter.stream.fields import UNPACK_ERRORS, converter

VERSION = 1
MAX_BYTES = 1 << 30
_MAGIC = b"navfilter checkpoint\n"
_HEAD = struct.Struct(f">{len(_MAGIC)}sI32s")
_MOST_CONTAINERS = 4_000_000
_MOST_COMPRESSED_BYTES = 4 << 20
_MESSAGES_AT_ONCE, _BYTES_AT_ONCE = 64, 1 << 18
_BIN_32 = 0xC6
"""msgpack's mark for bytes with a length of 32 bits."""
_REMEDY = "remove it or name another file to start afresh"


@dataclass(frozen=True)
class Place:
    """How far a stream had come."""

    run: str = ""
    count: int = 0


@dataclass(frozen=True)
class Checkpoint:
    settings_json: str
    journal: tuple[tuple[bytes, ...], ...]
    """Wire messages, each as its two frames."""
    fingerprint: str = ""
    snapshot: bytes = b""
    read: Place = Place()
    published: Place = Place()
    unconfirmed: tuple[tuple[bytes, ...], ...] = ()
    """The last of those published."""

    @property
    def settings(self) -> Settings:
        return Settings.model_validate_json(self.settings_json)


def messages(frames: tuple[tuple[bytes, ...], ...]) -> list[Message]:
    return [decode(each).message for each in frames]


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """After a crash or a power cut, `path` holds either the earlier checkpoint or this one."""
    size = len(checkpoint.snapshot) + sum(len(frames[-1]) for frames in checkpoint.journal)
    # At a high rate it would take seconds to compress, and the numbers hardly shrink.
    compressor, digest = zlib.compressobj(1 if size < _MOST_COMPRESSED_BYTES else 0), hashlib.sha256()
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        file.seek(_HEAD.size)
        for piece in _pieces(checkpoint):
            digest.update(stored := compressor.compress(piece))
            file.write(stored)
        digest.update(stored := compressor.flush())
        file.write(stored)
        file.seek(0)
        file.write(_HEAD.pack(_MAGIC, VERSION, digest.digest()))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def _pieces(checkpoint: Checkpoint) -> Iterator[bytes]:
    """Its msgpack map, a little at a time: a thread that writes it must not hold the interpreter for long."""
    packer = msgpack.Packer(default=vars)
    yield packer.pack_map_header(len(vars(checkpoint)))
    for name, value in vars(checkpoint).items():
        yield packer.pack(name)
        if name == "journal":
            yield packer.pack_array_header(len(value))
            for first in range(0, len(value), _MESSAGES_AT_ONCE):
                yield b"".join(map(packer.pack, value[first : first + _MESSAGES_AT_ONCE]))
        elif name == "snapshot":
            yield struct.pack(">BI", _BIN_32, len(value))
            for first in range(0, len(value), _BYTES_AT_ONCE):
                yield value[first : first + _BYTES_AT_ONCE]
        else:
            yield packer.pack(value)


def read_checkpoint(path: Path) -> Checkpoint:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD.size)
            if len(head) < _HEAD.size or not head.startswith(_MAGIC):
                raise InputError(f"{path}: this is no checkpoint; name another file")
            body = file.read(min(path.stat().st_size, MAX_BYTES))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); name a readable file") from None
    _, version, digest = _HEAD.unpack(head)
    if not 1 <= version <= VERSION:
        raise InputError(
            f"{path}: the checkpoint has version {version}, and this navfilter reads up to {VERSION}; "
            "upgrade navfilter"
        )
    if hashlib.sha256(body).digest() != digest:
        raise InputError(f"{path}: the checkpoint is damaged or cut short; {_REMEDY}")
    try:
        content = unpack(zlib.decompressobj().decompress(body, MAX_BYTES), _MOST_CONTAINERS)
        checkpoint: Checkpoint = converter(Checkpoint).unpack(content)
        _ = checkpoint.settings, messages(checkpoint.journal), messages(checkpoint.unconfirmed)
        if checkpoint.read.count < 0 or checkpoint.published.count < len(checkpoint.unconfirmed):
            raise ValueError("its counts do not agree")
    except (*UNPACK_ERRORS, zlib.error) as error:
        cause = "its settings are not valid" if isinstance(error, ValidationError) else str(error)
        raise InputError(f"{path}: the checkpoint is malformed ({cause}); {_REMEDY}") from None
    return checkpoint
