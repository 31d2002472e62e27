"""RINEX 2, 3 and 4 observation files: finds the epochs and each satellite's record in them."""

import contextlib
import re

from navfilter.earth.time import SECOND_NS, to_iso
from navfilter.stream.inputs import Observations
from replay.formats.fields import calendar_ns, satellite_name
from replay.formats.rinex_header import VERSION_LABEL, Header, has_label, read_header
from replay.formats.rinex_observation_header import LAYOUT_LABELS, ObservationHeader
from replay.formats.rinex_observation_values import RecordTable, Sky
from replay.formats.source import Source

# Time, flag and count. An event may leave its time blank.
_EPOCH_2 = re.compile(r"((?: [ \d]\d){5}[ \d]{3}\.[\d ]{7}| {26})  ([0-6])([ \d]{2}\d|\s*$)")
_EPOCH_3 = re.compile(r">([ \d.]{28})  ([0-6])([ \d]{2}\d|\s*$)")
_POWER_FAILURE, _SLIP_REPORT = 1, 6
_SATELLITES_PER_LINE, _TYPES_PER_LINE = 12, 5


def read(source: Source) -> list[Observations]:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.lines = source.lines
        self.table = RecordTable(source)
        self._names: tuple[str, ...] | None = None
        self._named: Sky | None = None

    def read(self) -> list[Observations]:
        index = self._read_header(0)
        while index < len(self.lines):
            if not self.lines[index].strip():
                index += 1
            elif has_label(self.lines[index], VERSION_LABEL):  # files joined end to end
                index = self._read_header(index)
            else:
                try:
                    index = self._read_epoch(index)
                except _EndOfFile:
                    raise self.source.cut_short(f"the epoch of line {index + 1}") from None
                except _BadEpoch as error:
                    self.source.skip_damaged(index, error)
                    index = self._resynchronise(index + 1)
        epochs = self.table.observations(is_rinex_2=self.header.version < 3)
        if not any(epoch.satellites for epoch in epochs):
            raise self.source.error(index - 1, "the file holds no code or phase", "give one that does")
        self.source.note_open_end()
        if self.header.last_ns is not None and epochs[-1].time_ns < self.header.last_ns - SECOND_NS:
            last, announced = (to_iso(time_ns)[:19] for time_ns in (epochs[-1].time_ns, self.header.last_ns))
            self.source.note(f"the observations end at {last}, but the header announces {announced}")
        return epochs

    def _read_header(self, index: int) -> int:
        header = read_header(self.source, index)
        self.header = ObservationHeader(header)
        self._names = None
        self.epoch_pattern = _EPOCH_2 if self.header.version < 3 else _EPOCH_3
        return header.end

    def _starts_epoch(self, index: int) -> bool:
        line = self.lines[index]
        return bool(self.epoch_pattern.match(line)) or has_label(line, VERSION_LABEL)

    def _resynchronise(self, index: int) -> int:
        while index < len(self.lines) and not self._starts_epoch(index):
            if any(has_label(self.lines[index], label) for label in LAYOUT_LABELS):
                raise self.source.error(index, "the columns change inside a damaged event record")
            index += 1
        return index

    def _read_epoch(self, index: int) -> int:
        match = self.epoch_pattern.match(self.lines[index])
        if not match:
            raise _BadEpoch("an epoch line was expected")
        flag, count = int(match[2]), int(match[3].replace(" ", "") or 0)
        if _POWER_FAILURE < flag < _SLIP_REPORT:
            return self._read_event(index, count)
        try:
            time_ns = self.header.to_gps(calendar_ns(match[1]))
        except ValueError as error:
            raise _BadEpoch(error) from None
        end, records = (self._records_2 if self.header.version < 3 else self._records_3)(index, count)
        if flag == _SLIP_REPORT:
            self.source.skip("reports of slips already repaired", count)
            return end
        self.table.start_epoch(time_ns, index, lost_lock=flag == _POWER_FAILURE)
        line_indices, names, texts = zip(*records, strict=True) if records else ((), (), ())
        if (sky := self._sky(names)) and self.table.add_all(sky, texts, line_indices):
            return end
        has_repeats = len(set(names)) < len(names)
        for line_index, name, text in records:
            try:
                satellite = satellite_name(name, self.header.constellation)
                if has_repeats and names.count(name) > 1:
                    raise ValueError(f"{satellite} is twice in the epoch")
                self.table.add(satellite, self.header.layout(satellite), text, line_index)
            except ValueError as error:
                self.source.skip_damaged(line_index, error)
        return end

    def _sky(self, names: tuple[str, ...]) -> Sky | None:
        """None if a name is at fault. Most epochs list the same as the one before."""
        if names != self._names:
            self._names, self._named = names, None
            with contextlib.suppress(ValueError):
                satellites = [satellite_name(name, self.header.constellation) for name in names]
                if len(set(names)) == len(names):
                    self._named = Sky.of(satellites, [self.header.layout(each) for each in satellites])
        return self._named

    def _read_event(self, index: int, count: int) -> int:
        end = index + 1 + count
        if any(
            self.epoch_pattern.match(line) and not line[60:61].isalpha()
            for line in self.lines[index + 1 : end]
        ):
            raise _BadEpoch("the event has fewer lines than it announces")
        if end > len(self.lines):
            raise _EndOfFile
        self.header.update(Header(self.source, index + 1, end))
        self._names = None
        self.source.skip("event records")
        return end

    def _records_2(self, index: int, count: int) -> tuple[int, list[tuple[int, str, str]]]:
        """Only its place ties a record to a satellite, so the epoch must have exactly its length."""
        lines = self.lines
        height = -(-len(self.header.types[""]) // _TYPES_PER_LINE)
        first = index + max(1, -(-count // _SATELLITES_PER_LINE))
        end = first + count * height
        if end > len(lines):
            raise _EndOfFile
        following = end
        while (
            height == 1 and following < len(lines) and not lines[following].strip() and lines[end - 1].strip()
        ):
            following += 1
        if following < len(lines) and not (
            self._starts_epoch(following) or self.source.is_blank_from(following)
        ):
            raise _BadEpoch(f"the next epoch does not start after {count} satellites, at line {end + 1}")
        names = "".join([line[32:68].ljust(36) for line in lines[index:first]])
        if len(names.rstrip()) != 3 * count or any(line[:32].strip() for line in lines[index + 1 : first]):
            raise _BadEpoch(f"the epoch does not list {count} satellites")
        texts = lines[first:end]
        if height > 1:
            padded = [text.rstrip().ljust(80) for text in texts]
            texts = ["".join(padded[start : start + height]) for start in range(0, len(padded), height)]
        # A record is known by its last line, so that a cut there counts as the end of the file.
        return end, [
            (first + (k + 1) * height - 1, names[3 * k : 3 * k + 3], text) for k, text in enumerate(texts)
        ]

    def _records_3(self, index: int, count: int) -> tuple[int, list[tuple[int, str, str]]]:
        lines, records, end = self.lines, [], index + 1
        while end < len(lines) and lines[end][:1] != ">" and not has_label(lines[end], VERSION_LABEL):
            if lines[end].strip():
                records.append((end, lines[end][:3], lines[end][3:]))
            end += 1
        if len(records) < count and end == len(lines):
            raise _EndOfFile
        if len(records) != count:
            raise _BadEpoch(f"the epoch announces {count} satellites and has {len(records)}")
        return end, records


class _BadEpoch(Exception):
    """The epoch cannot be used, but the next one may be."""


class _EndOfFile(Exception):
    """The file ends before the epoch does."""
