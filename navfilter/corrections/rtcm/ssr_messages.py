"""Decodes one state-space message into records."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from navfilter.corrections.bits import BitReader, Layout, TruncatedError
from navfilter.corrections.rtcm import ssr_fields as fields
from navfilter.corrections.rtcm.frame import MessageError
from navfilter.corrections.rtcm.ssr_fields import Content, Form
from navfilter.corrections.ssr.records import (
    Accuracy,
    ClockCorrection,
    CodeBiasSet,
    HighRateClock,
    OrbitCorrection,
    PhaseBiasSet,
    Record,
    Withdrawal,
)
from navfilter.earth.time import SECOND_NS, WEEK_NS, nearest_time

__all__ = ["Header", "SsrMessage", "decode_ssr", "read_header", "read_ssr"]

_NO_RADIAL_M, _NO_ALONG_M, _NO_CROSS_M = (field.lowest for field in fields.ORBIT_OFFSETS)
_NO_CLOCK_M = fields.CLOCK_OFFSET.lowest
_NAMES = {system: [f"{system}{number:02}" for number in range(64)] for system in "GE"}
_SIGNALS = {system: fields.SIGNALS["rtcm"][system] | fields.SIGNALS["igs"][system] for system in "GE"}
"""The forms agree where both give a number a meaning, and streams mix them."""


class Header(NamedTuple):
    form: Form
    system: str
    content: Content
    second_of_week: int
    interval_s: float
    solution: int
    """IOD SSR."""
    provider: tuple[int, int]
    """Provider ID and solution ID."""
    regional_datum: bool
    satellites: int


class SsrMessage(NamedTuple):
    header: Header
    time_ns: int
    records: list[Record]
    unknown_signals: int
    """How many biases were left out because their signal's number has no meaning."""


def decode_ssr(payload: bytes, near_ns: int) -> SsrMessage:
    """A message without its frame, of the week that puts it nearest to `near_ns`. Raises MessageError."""
    try:
        return _filling(payload, near_ns, phase_sigmas=False)
    except MessageError as error:
        try:  # only its length tells which draft a phase bias message follows
            return _filling(payload, near_ns, phase_sigmas=True)
        except MessageError:
            raise error from None


def _filling(payload: bytes, near_ns: int, phase_sigmas: bool) -> SsrMessage:
    reader = BitReader(payload)
    try:
        message = read_ssr(reader, near_ns, phase_sigmas)
    except TruncatedError:
        raise MessageError("truncated") from None
    if reader.remaining >= 8 and reader.unsigned(reader.remaining):
        raise MessageError("malformed")
    return message


def read_ssr(reader: BitReader, near_ns: int, phase_sigmas: bool = False) -> SsrMessage:
    """For carriers that pack messages with no lengths. Raises MessageError or TruncatedError."""
    header = read_header(reader)
    time_ns = nearest_time(header.second_of_week, WEEK_NS, near_ns)
    layout = fields.satellite_layout(header.form, header.system, header.content)
    if header.content == "code-bias":
        return _biases(reader, header, time_ns, layout, fields.CODE_BIAS)
    if header.content == "phase-bias":
        entry = fields.PHASE_BIAS_WITH_SIGMA if phase_sigmas else fields.PHASE_BIAS
        return _biases(reader, header, time_ns, layout, entry)
    return SsrMessage(
        header, time_ns, list(_records(header, time_ns, reader.rows(layout, header.satellites))), 0
    )


def read_header(reader: BitReader) -> Header:
    form: Form = "rtcm"
    number = reader.unsigned(12)
    if number == fields.IGS_NUMBER:
        form = "igs"
        _, number = reader.read(fields.IGS_PREFIX)  # streams state various versions for the same layouts
    if number not in fields.MESSAGES[form]:
        raise MessageError(
            "unused-constellation" if number in fields.OTHER_CONSTELLATIONS[form] else "unknown-message"
        )
    system, content = fields.MESSAGES[form][number]
    values = reader.named(fields.header_layout(form, content))
    if values["second_of_week"] * SECOND_NS >= WEEK_NS:
        raise MessageError("malformed")
    return Header(
        form,
        system,
        content,
        values["second_of_week"],
        float(fields.UPDATE_INTERVALS_S[values["interval"]]),
        values["solution"],
        (values["provider"], values["service"]),
        bool(values.get("regional_datum")),
        values["satellites"],
    )


def _records(header: Header, time_ns: int, rows: list[tuple[Any, ...]]) -> Iterator[Record]:
    """The most negative value of a field lies outside its range, and means "not available"."""
    content, names = header.content, _NAMES[header.system]
    has_orbit, has_clock = content in ("orbit", "combined"), content in ("clock", "combined")
    issue_width = fields.issue_width(header.form, header.system)
    interval_s, solution = header.interval_s, header.solution
    for row in rows:
        common = names[row[0]], time_ns, interval_s, solution
        no_orbit = has_orbit and (row[2] == _NO_RADIAL_M or row[3] == _NO_ALONG_M or row[4] == _NO_CROSS_M)
        if no_orbit or (has_clock and row[-3] == _NO_CLOCK_M):
            yield Withdrawal(*common)
            continue
        if has_orbit:
            yield OrbitCorrection(*common, row[1], row[2:5], row[5:8], issue_width)
        if has_clock:
            yield ClockCorrection(*common, *row[-3:])
        elif content == "accuracy":
            yield Accuracy(*common, fields.ACCURACIES_M[row[1]])
        elif content == "high-rate-clock":
            yield Withdrawal(*common) if row[1] == _NO_CLOCK_M else HighRateClock(*common, row[1])


def _biases(reader: BitReader, header: Header, time_ns: int, layout: Layout, entry: Layout) -> SsrMessage:
    """RTCM adds a bias to the observation, and the records subtract it."""
    records: list[Record] = []
    unknown = 0
    for _ in range(header.satellites):
        number, count, *_ = reader.read(layout)
        bits = reader.unsigned(count * entry.width)
        biases_m, counters, left_out = _bias_entries(header.system, entry, count, bits)
        unknown += left_out
        common = _NAMES[header.system][number], time_ns, header.interval_s, header.solution
        if header.content == "code-bias":
            records.append(CodeBiasSet(*common, dict(biases_m)))
        else:
            records.append(PhaseBiasSet(*common, dict(biases_m), dict(counters)))
    return SsrMessage(header, time_ns, records, unknown)


@functools.lru_cache(maxsize=512)  # most are sent unchanged for hours
def _bias_entries(
    system: str, entry: Layout, count: int, bits: int
) -> tuple[dict[str, float], dict[str, int], int]:
    """One satellite's biases, the fields before them (a phase's counter), and how many have no signal."""
    signals, column = _SIGNALS[system], entry.names.index("bias_m")
    absent_m = entry.fields[column].lowest
    rows = [row for row in entry.unpack_rows(bits, count) if row[column] != absent_m]
    known = {signals[row[0]]: row for row in rows if row[0] in signals}
    return (
        {signal: -row[column] for signal, row in known.items()},
        {signal: row[column - 1] for signal, row in known.items()},
        sum(row[0] not in signals for row in rows),
    )
