"""Compact SSR messages. Their length and meaning come from the mask that goes before them."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from navfilter.corrections.bits import BitReader
from navfilter.corrections.madoca import compact_fields as fields
from navfilter.corrections.madoca.compact_fields import Subtype
from navfilter.corrections.ssr.records import (
    Accuracy,
    ClockCorrection,
    CodeBiasSet,
    OrbitCorrection,
    PhaseBiasSet,
    Record,
    Withdrawal,
)


class Constellation(NamedTuple):
    system: str | None
    """None for one that is stepped over."""
    signals: dict[str, tuple[str | None, ...]]
    """By satellite, in the order of transmission. None stands for a signal that has no name yet."""
    cells: int

    def rows(self, subtype: Subtype) -> int:
        return self.cells if subtype in fields.PER_SIGNAL else len(self.signals)


@dataclass(frozen=True)
class Mask:
    time_ns: int
    solution: int
    constellations: tuple[Constellation, ...]

    def body_bits(self, subtype: Subtype) -> int:
        return sum(
            each.rows(subtype) * fields.row_layout(subtype, each.system).width for each in self.constellations
        )


class Message(NamedTuple):
    """Whole, and not yet unpacked: most are copies of what another satellite has relayed."""

    subtype: Subtype
    time_ns: int
    update_interval_s: float
    mask: Mask
    body: int


def read_constellations(reader: BitReader) -> tuple[Constellation, ...]:
    constellations = []
    for _ in range(reader.unsigned(4)):
        number, satellite_bits, signal_bits, has_cells = reader.read(fields.SYSTEM_MASK)
        width = satellite_bits.bit_count() * signal_bits.bit_count()
        cell_bits = reader.unsigned(width) if has_cells else (1 << width) - 1
        constellations.append(_constellation(number, satellite_bits, signal_bits, cell_bits))
    return tuple(constellations)


@functools.lru_cache(maxsize=64)  # a mask is sent every 30 s, and seldom changes
def _constellation(number: int, satellite_bits: int, signal_bits: int, cell_bits: int) -> Constellation:
    system = fields.SYSTEMS.get(number)
    names = dict(enumerate(fields.SIGNALS.get(system or "", ())))
    offered = tuple(names.get(k) for k in _set_bits(signal_bits, fields.SIGNAL_BITS))
    signals = {}
    for left, index in zip(
        reversed(range(satellite_bits.bit_count())),
        _set_bits(satellite_bits, fields.SATELLITE_BITS),
        strict=True,
    ):
        own = _set_bits(cell_bits >> left * len(offered), len(offered))
        signals[f"{system or '?'}{index + 1:02}"] = tuple(offered[k] for k in own)
    return Constellation(system, signals, sum(map(len, signals.values())))


def records_of(message: Message) -> list[Record]:
    """For GPS and Galileo."""
    subtype, time_ns, interval_s, mask, body = message
    width = mask.body_bits(subtype)
    reader = BitReader((body << -width % 8).to_bytes((width + 7) // 8))
    records: list[Record] = []
    for each in mask.constellations:
        layout = fields.row_layout(subtype, each.system)
        if each.system is None:
            reader.skip(each.rows(subtype) * layout.width)
        else:
            rows = iter(reader.rows(layout, each.rows(subtype)))
            records += _DECODERS[subtype](each, rows, (time_ns, interval_s, mask.solution))
    return records


_Rows = Iterator[tuple[Any, ...]]
_Stamp = tuple[int, float, int]


def _orbits(constellation: Constellation, rows: _Rows, stamp: _Stamp) -> Iterator[Record]:
    no_radial, no_along, no_cross = fields.RADIAL.lowest, fields.ALONG.lowest, fields.CROSS.lowest
    for name, (issue, radial_m, along_m, cross_m) in zip(constellation.signals, rows, strict=True):
        if radial_m == no_radial or along_m == no_along or cross_m == no_cross:
            yield Withdrawal(name, *stamp)
        else:
            yield OrbitCorrection(name, *stamp, issue, (radial_m, along_m, cross_m))


def _clocks(constellation: Constellation, rows: _Rows, stamp: _Stamp) -> list[Record]:
    missing, (time_ns, interval_s, solution) = fields.CLOCK.lowest, stamp
    return [
        Withdrawal(name, *stamp)
        if offset_m == missing
        else ClockCorrection(name, time_ns, interval_s, solution, offset_m)
        for name, (offset_m,) in zip(constellation.signals, rows, strict=True)
    ]


def _code_biases(constellation: Constellation, rows: _Rows, stamp: _Stamp) -> Iterator[Record]:
    """The service's biases are added to the observation, and those of a record subtracted."""
    missing = fields.CODE_BIAS.lowest
    for name, signals in constellation.signals.items():
        if signals:
            cells = zip(signals, rows, strict=False)
            yield CodeBiasSet(name, *stamp, {s: -bias_m for s, (bias_m,) in cells if s and bias_m != missing})


def _phase_biases(constellation: Constellation, rows: _Rows, stamp: _Stamp) -> Iterator[Record]:
    missing = fields.PHASE_BIAS.lowest
    for name, signals in constellation.signals.items():
        if signals:
            biases_m, counters = {}, {}
            for signal, (bias_m, counter) in zip(signals, rows, strict=False):
                if signal and bias_m != missing:
                    biases_m[signal], counters[signal] = -bias_m, counter
            yield PhaseBiasSet(name, *stamp, biases_m, counters)


def _accuracies(constellation: Constellation, rows: _Rows, stamp: _Stamp) -> Iterator[Record]:
    for name, (code,) in zip(constellation.signals, rows, strict=True):
        yield Accuracy(name, *stamp, fields.ACCURACIES_M[code])


_DECODERS: dict[Subtype, Callable[[Constellation, _Rows, _Stamp], Iterable[Record]]] = {
    Subtype.ORBIT: _orbits,
    Subtype.CLOCK: _clocks,
    Subtype.CODE_BIAS: _code_biases,
    Subtype.PHASE_BIAS: _phase_biases,
    Subtype.ACCURACY: _accuracies,
}


def _set_bits(mask: int, width: int) -> list[int]:
    return [k for k in range(width) if mask >> width - 1 - k & 1]
