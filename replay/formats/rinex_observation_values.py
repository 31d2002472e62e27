"""Turns the satellite records of a RINEX observation file into messages, all records at once."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from navfilter._arrays import Booleans, Floats, Integers
from navfilter.stream.inputs import HALF_CYCLE, LOCK_LOST, Observations
from replay.formats.rinex_observation_header import Layout
from replay.formats.source import Source

FIELD_WIDTH = 16
"""An F14.3 value, the loss-of-lock digit and the strength digit."""
_POINT, _LOCK_DIGIT = 10, 14
_RECORDS_AT_ONCE = 50_000
_HIGHEST_DBHZ = 70.0
_ENTRY = np.dtype(
    [("record", "i8"), ("signal", "U2"), ("C", "f8"), ("L", "f8"), ("S", "f8"), ("flags", "i8")]
)


class Sky(NamedTuple):
    """The satellites of an epoch."""

    satellites: Sequence[str]
    widths: Sequence[int]
    runs: Sequence[tuple[Layout, int]]
    """Each layout, with the number of satellites in a row that have it."""

    @classmethod
    def of(cls, satellites: Sequence[str], layouts: Sequence[Layout]) -> Self:
        widths = [FIELD_WIDTH * len(layout.observables) for layout in layouts]
        return cls(
            satellites, widths, [(layout, len(list(run))) for layout, run in itertools.groupby(layouts)]
        )


class RecordTable:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._times_ns: list[int] = []
        self._epoch_lines: list[int] = []
        self._first_records: list[int] = []
        self._lost_lock: list[bool] = []
        self._satellites: list[str] = []
        self._record_lines: list[int] = []
        self._texts: list[str] = []
        self._records_by_layout: dict[Layout, list[int]] = defaultdict(list)

    def start_epoch(self, time_ns: int, line_index: int, lost_lock: bool) -> None:
        self._times_ns.append(time_ns)
        self._epoch_lines.append(line_index)
        self._first_records.append(len(self._texts))
        self._lost_lock.append(lost_lock)

    def add(self, satellite: str, layout: Layout, text: str, line_index: int) -> None:
        width = FIELD_WIDTH * len(layout.observables)
        text = text.rstrip().ljust(width)
        if len(text) > width:
            raise ValueError(f"{satellite} has more values than the header has types")
        self._records_by_layout[layout].append(len(self._texts))
        self._satellites.append(satellite)
        self._record_lines.append(line_index)
        self._texts.append(text)

    def add_all(self, sky: Sky, texts: Sequence[str], line_indices: Sequence[int]) -> bool:
        """As `add` for each. If one of them is at fault, it adds none and returns False."""
        satellites, widths, runs = sky
        padded = list(map(str.ljust, map(str.rstrip, texts), widths))
        if sum(map(len, padded)) > sum(widths):
            return False
        record = len(self._texts)
        for layout, count in runs:
            self._records_by_layout[layout] += range(record, record + count)
            record += count
        self._satellites += satellites
        self._record_lines += line_indices
        self._texts += padded
        return True

    def observations(self, is_rinex_2: bool) -> list[Observations]:
        parts = [np.empty(0, _ENTRY)]
        for layout, records in self._records_by_layout.items():
            for start in range(0, len(records), _RECORDS_AT_ONCE):
                parts += self._entries(layout, records[start : start + _RECORDS_AT_ONCE])
        entries = np.concatenate(parts)
        entries = entries[np.argsort(entries["record"], kind="stable")]
        kept = self._source.in_time_order(self._times_ns, self._epoch_lines)
        self._source.judge_damage(int(np.count_nonzero(np.diff(entries["record"], prepend=-1))))

        code_m, phase_cycles, strength, flags = (entries[name].copy() for name in ("C", "L", "S", "flags"))
        if is_rinex_2:
            strength = self._in_dbhz(strength)
        satellites = np.array(self._satellites, object)[entries["record"]].tolist()
        codes, which = np.unique(entries["signal"].copy().view(np.int64), return_inverse=True)  # sorts faster
        signals = codes.view("U2").astype(object)[which].tolist()
        bounds = np.searchsorted(entries["record"], [*self._first_records, len(self._texts)]).tolist()
        epochs = []
        for epoch in kept:
            rows = slice(bounds[epoch], bounds[epoch + 1])
            if self._lost_lock[epoch]:
                flags[rows] |= LOCK_LOST
            labels = tuple(satellites[rows]), tuple(signals[rows])
            values = code_m[rows], phase_cycles[rows], strength[rows], flags[rows]
            epochs.append(Observations(self._times_ns[epoch], *labels, *values))
        return epochs

    def _entries(self, layout: Layout, records: list[int]) -> list[NDArray[np.void]]:
        """For each signal, a row per record that has its code or phase."""
        text = "".join([self._texts[record] for record in records]).encode("ascii", "replace")
        values, lock_digits, readable = _parse(np.frombuffer(text, np.uint8).reshape(-1, FIELD_WIDTH))
        shape = len(records), len(layout.observables)
        values, lock_digits = values.reshape(shape) / layout.divisors, lock_digits.reshape(shape)
        intact = readable.reshape(shape).all(axis=1)
        for row in np.flatnonzero(~intact):
            cause = f"a value of {self._satellites[records[row]]} is not a number in its columns"
            self._source.skip_damaged(self._record_lines[records[row]], cause)

        by_signal: dict[str, NDArray[np.void]] = {}
        for column, observable in enumerate(layout.observables):
            quantity, signal = observable[:1], observable[1:]
            present = np.isfinite(values[:, column]) & intact
            if not observable:
                self._source.skip("values of a type that their constellation lacks", present.sum())
            elif quantity in "CLS":
                if signal not in by_signal:
                    by_signal[signal] = np.full(len(records), np.array((0, signal, *[np.nan] * 3, 0), _ENTRY))
                    by_signal[signal]["record"] = records
                entries = by_signal[signal]
                np.copyto(entries[quantity], values[:, column], where=present)
                if quantity == "L":
                    # Bit 2 is anti-spoofing or BOC tracking, which says nothing about the ambiguity.
                    digit = lock_digits[:, column]
                    is_half = (digit & 2 > 0) != (signal[0] in layout.squared_bands)
                    entries["flags"] |= (digit & 1) * LOCK_LOST + (is_half & present) * HALF_CYCLE
        return [rows[np.isfinite(rows["C"]) | np.isfinite(rows["L"])] for rows in by_signal.values()]

    def _in_dbhz(self, strength: Floats) -> Floats:
        """RINEX 2 leaves the unit to the receiver. Spaceborne ones give a voltage ratio over one second."""
        strength = np.where(strength > 0, strength, np.nan)
        if np.sum(strength > _HIGHEST_DBHZ) <= 0.1 * np.isfinite(strength).sum():
            return strength
        self._source.note("signal strengths are too high for dB-Hz; converted from V/V")
        return 10 * np.log10(strength**2 / 2)


def _parse(fields: NDArray[np.uint8]) -> tuple[Floats, Integers, Booleans]:
    """Each field's value (NaN if blank or zero), its loss-of-lock digit, and whether it is well formed."""
    columns = np.ascontiguousarray(fields.T)
    blank, minus = columns == ord(" "), columns == ord("-")
    digit = (columns >= ord("0")) & (columns <= ord("9"))
    digits = (columns - ord("0")) * digit
    thousandths = np.zeros(len(fields), np.int64)
    for column in (*range(_POINT), *range(_POINT + 1, _LOCK_DIGIT)):
        thousandths = thousandths * 10 + digits[column]

    # Blanks, a sign, digits, the point in its column, three decimals: a shifted record fails this.
    signed = minus | (columns == ord("+"))
    readable = (blank | signed | digit)[:_POINT].all(axis=0) & (columns[_POINT] == ord("."))
    readable &= (blank[: _POINT - 1] | digit[1:_POINT]).all(axis=0)
    readable &= digit[_POINT + 1 : _LOCK_DIGIT].all(axis=0)
    # An absent value is blank or zero, and writers spell that zero in many ways.
    readable |= (thousandths == 0) & (blank | (columns == ord("0")) | (columns == ord(".")))[
        :_LOCK_DIGIT
    ].all(axis=0)
    readable &= (blank | digit)[_LOCK_DIGIT:].all(axis=0)
    values = np.where(minus.any(axis=0), -thousandths, thousandths) / 1000
    return np.where(thousandths == 0, np.nan, values), digits[_LOCK_DIGIT].astype(np.int64), readable
