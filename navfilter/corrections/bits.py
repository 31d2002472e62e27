"""Big-endian bit fields and the CRC-24Q parity, which RTCM, SBAS and QZSS messages share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from navfilter._kernel import kernel

__all__ = ["BitReader", "Field", "Layout", "TruncatedError", "crc24q"]

_CRC24Q_POLYNOMIAL = 0x1864CFB


class TruncatedError(ValueError):
    """A message ends before its last field."""


class Field(NamedTuple):
    name: str
    width: int
    scale: float = 1
    """The value of the last bit. With an int scale the value is an int."""
    signed: bool = False
    """Two's complement."""

    @property
    def lowest(self) -> float:
        """The value of the most negative code, which often stands for "not available"."""
        return -(1 << self.width - 1) * self.scale if self.signed else 0


class Layout:
    """Consecutive fields."""

    def __init__(self, *fields: Field) -> None:
        self.fields = fields
        self.names = tuple(field.name for field in fields)
        self.width = shift = sum(field.width for field in fields)
        self._terms = ""
        for field in fields:
            shift -= field.width
            self._terms += f"{_expression(field, shift)}, "

    # Each is written out as one expression, as `dataclasses` does it: far faster than a loop over fields.

    @cached_property
    def unpack(self) -> Callable[[int], list[Any]]:
        """Gives the scaled values in the last `width` bits."""
        return eval(f"lambda bits: [{self._terms}]")

    @cached_property
    def unpack_rows(self) -> Callable[[int, int], list[tuple[Any, ...]]]:
        """The same for each of a number of repeats."""
        return eval(
            f"lambda block, count: [({self._terms}) for k in range(count - 1, -1, -1)"
            f" for bits in [block >> k * {self.width} & {(1 << self.width) - 1}]]"
        )


def _expression(field: Field, shift: int) -> str:
    text = f"(bits >> {shift} & {(1 << field.width) - 1})"
    if field.signed:
        text = f"(({text} ^ {1 << field.width - 1}) - {1 << field.width - 1})"
    scale = field.scale if type(field.scale) is int else float(field.scale)
    return text if repr(scale) == "1" else f"{text} * {scale!r}"


class BitReader:
    """Reads from the first bit on. Raises TruncatedError at a field that runs past the end."""

    def __init__(self, data: bytes, length: int | None = None) -> None:
        """`length` is the number of bits that count, if not all do."""
        self.remaining = 8 * len(data) if length is None else min(length, 8 * len(data))
        self._length = self.remaining
        self._bits = int.from_bytes(data) >> 8 * len(data) - self.remaining

    @property
    def position(self) -> int:
        return self._length - self.remaining

    def skip(self, width: int) -> None:
        if width > self.remaining:
            raise TruncatedError(f"{width} bits wanted at bit {self.position} of {self._length}")
        self.remaining -= width

    def unsigned(self, width: int) -> int:
        if (left := self.remaining - width) < 0:
            self.skip(width)  # raises
        self.remaining = left
        return self._bits >> left & (1 << width) - 1

    def signed(self, width: int) -> int:
        sign = 1 << width - 1
        return (self.unsigned(width) ^ sign) - sign

    def read(self, layout: Layout) -> list[Any]:
        """The scaled values, in the layout's order."""
        return layout.unpack(self.unsigned(layout.width))

    def named(self, layout: Layout) -> dict[str, Any]:
        return dict(zip(layout.names, self.read(layout), strict=True))

    def rows(self, layout: Layout, count: int) -> list[tuple[Any, ...]]:
        """`count` repeats of a layout; faster than reading them one by one."""
        return layout.unpack_rows(self.unsigned(count * layout.width), count)


def crc24q(data: bytes) -> int:
    """The parity of these bytes; 0 if they end with their own.

    Leading zeros do not change it, so pad a message that is no whole number of bytes at its front.
    """
    return int(_crc(np.frombuffer(bytes(data), np.uint8), _CRC_TABLE))


def _crc_of_byte(byte: int) -> int:
    remainder = byte << 16
    for _ in range(8):
        remainder <<= 1
        if remainder >> 24:
            remainder ^= _CRC24Q_POLYNOMIAL
    return remainder


_CRC_TABLE = np.array([_crc_of_byte(byte) for byte in range(256)])


@kernel
def _crc(data: NDArray[np.uint8], table: NDArray[np.int64]) -> int:
    remainder = 0
    for byte in data:
        remainder = (remainder << 8 & 0xFFFFFF) ^ table[remainder >> 16 ^ byte]
    return remainder
