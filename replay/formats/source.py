"""A file being read: its lines, decoded in this one place, and the account of what was left out."""

import bisect
import codecs
import copy
import hashlib
import operator
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from navfilter.errors import InputError
from replay.formats.compression import decompress, expand_hatanaka, read_stored

DAMAGED = "damaged records"
_TOLERATED_COUNT = 3
_TOLERATED_SHARE = 0.05
_HEAD_BYTES = 1 << 17
MAX_LINES = 20_000_000


class Source:
    """Line indices count from zero; messages to the user count from one."""

    def __init__(self, path: Path, stored: bytes | None = None) -> None:
        """`stored` is the content of a file that is in memory already, such as a member of an archive."""
        stored = read_stored(path) if stored is None else stored
        self.path = path
        self.sha256 = hashlib.sha256(stored).hexdigest()
        self.content = decompress(path, stored)
        self.head = _decode(self.content[:_HEAD_BYTES])
        """The start of the text, enough to recognise the format."""
        self.skipped: Counter[str] = Counter()
        self.notes: list[str] = []
        self.satellite = ""
        """Which of a mission's satellites the file is of, if its reader finds that: a letter."""
        self.is_binary = False
        """Set by a reader that counts records in place of lines."""
        self._is_hatanaka = "COMPACT RINEX FORMAT" in self.head.lstrip("\n")[:80]
        self._has_open_end = False
        self._first_damage: tuple[int, str] | None = None
        if not self.head.strip():
            raise InputError(f"{path}: the file is empty; fetch it again")

    def afresh(self) -> "Source":
        """A copy with its own account, so that this one can be read again."""
        fresh = copy.copy(self)
        fresh.skipped, fresh.notes = Counter(self.skipped), list(self.notes)
        return fresh

    @cached_property
    def lines(self) -> list[str]:
        text = _decode(self.content).removesuffix("\x1a")  # the end-of-file mark of DOS
        if self._is_hatanaka:
            if not text.endswith("\n"):
                # A difference that has lost its last digits is still a number, so a cut would go unseen.
                cause = "the last line of Hatanaka data has no line end and may be cut short"
                remedy = "fetch the file again, or add the line end if the line is whole"
                raise InputError(f"{self.path}:{text.count(chr(10)) + 1}: {cause}; {remedy}")
            text, remarks = expand_hatanaka(self.path, text.lstrip("\n"))
            self.notes += remarks
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{self.path}: has more than {MAX_LINES:,} lines; split it into shorter files")
        self._has_open_end = not text.endswith("\n")
        return text.removesuffix("\n").split("\n")

    def error(
        self, index: int, cause: str, remedy: str = "repair the line or fetch the file again"
    ) -> InputError:
        expanded = " (line of the expanded RINEX)" if self._is_hatanaka else ""
        return InputError(f"{self.path}:{index + 1}{expanded}: {cause}; {remedy}")

    def cut_short(self, inside: str) -> InputError:
        cause = f"the file ends inside {inside}"
        return self.error(len(self.lines) - 1, cause, "fetch it again, or remove the incomplete part")

    def is_blank_from(self, index: int) -> bool:
        return not any(self.lines[later].strip() for later in range(index, len(self.lines)))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def note_open_end(self) -> None:
        """For formats with no end mark, where a line cut between two fields looks like a trimmed one."""
        if self._has_open_end:
            self.note("the last line has no line end; if the file was cut there, its last values are missing")

    def skip(self, reason: str, count: int = 1) -> None:
        if count:
            self.skipped[reason] += int(count)

    def skip_damaged(self, index: int, cause: object) -> None:
        """Leave out a record that cannot be read. On the last line, that means that the file was cut."""
        if not self.is_binary and self.is_blank_from(index + 1):
            if self._first_damage and self.skipped[DAMAGED] > _TOLERATED_COUNT:
                first, first_cause = self._first_damage
                raise self.error(first, f"{first_cause} ({self.skipped[DAMAGED] + 1} damaged records)")
            raise self.cut_short(f"a record ({cause})")
        self.skip(DAMAGED)
        if self._first_damage is None or index < self._first_damage[0]:
            self._first_damage = (index, str(cause))

    def judge_damage(self, good_records: int) -> None:
        """Isolated damage earns a note. More of it means that the rest cannot be trusted either."""
        if self._first_damage is None:
            return
        index, cause = self._first_damage
        count = self.skipped[DAMAGED]
        if count > good_records or count > max(_TOLERATED_COUNT, _TOLERATED_SHARE * good_records):
            raise self.error(index, f"{cause} ({count} damaged records against {good_records} good ones)")
        self.note(f"damaged records skipped: {count}, the first at line {index + 1} ({cause})")

    def in_time_order(self, times_ns: Sequence[int], line_indices: Sequence[int]) -> list[int]:
        """Which epochs to keep: the longest ascending run, so that one wrong time costs one epoch."""
        if all(map(operator.lt, times_ns, times_ns[1:])):
            return list(range(len(times_ns)))
        tail_times: list[int] = []
        tails: list[int] = []
        before: dict[int, int] = {}
        for epoch, time_ns in enumerate(times_ns):
            length = bisect.bisect_left(tail_times, time_ns)
            if tail_times[length : length + 1] != [time_ns]:
                before[epoch] = tails[length - 1] if length else -1
                tail_times[length : length + 1], tails[length : length + 1] = [time_ns], [epoch]
        kept, epoch = [], tails[-1] if tails else -1
        while epoch >= 0:
            kept.append(epoch)
            epoch = before[epoch]
        kept_times = {times_ns[epoch] for epoch in kept}
        for epoch in sorted(set(range(len(times_ns))).difference(kept)):
            if times_ns[epoch] in kept_times:
                self.skip("repeated epochs")
            else:
                self.skip_damaged(line_indices[epoch], "the epoch is out of time order")
        return kept[::-1]


def _decode(content: bytes) -> str:
    """Only names and comments go beyond ASCII, so a wrong code page changes no value."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = content.decode("utf-32", "replace")
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    elif content[1:16:2] == bytes(8) and all(content[:16:2]):
        text = content.decode("utf-16-le", "replace")
    elif content[:16:2] == bytes(8) and all(content[1:16:2]):
        text = content.decode("utf-16-be", "replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ")  # text copied from a web page has no-break spaces
