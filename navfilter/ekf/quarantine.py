"""Keeps a satellite out while it is suspected of a fault."""

from collections import defaultdict
from dataclasses import dataclass

from navfilter.earth.time import SECOND_NS
from navfilter.frontend.link import Link
from navfilter.stream.log import Log

_MEMORY_NS = 600 * SECOND_NS
_BAD_CODES = 3
"""In a row. With a slip beside them, they show a fault of the range and not of the tracking."""
_FIRST_TERM_NS = 300 * SECOND_NS
_LONGEST_TERM_NS = 3600 * SECOND_NS
_FORGIVEN_NS = 3 * 3600 * SECOND_NS


@dataclass
class _Record:
    slipped_ns: int | None = None
    until_ns: int = 0
    term_ns: int = 0


class Quarantine:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._records: dict[str, _Record] = defaultdict(_Record)
        self._bad_codes: dict[str, int] = {}
        self.held: set[str] = set()

    def note_slip(self, satellite: str, time_ns: int) -> None:
        """One slip is common. A phase that keeps leaving its prediction is drifting."""
        record = self._records[satellite]
        if _has_just_slipped(record, time_ns):
            self.hold(satellite, time_ns, "its phase keeps leaving the prediction")
        else:
            record.slipped_ns = time_ns

    def doubts(self, links: list[Link]) -> bool:
        """Whether the last code of any of these was bad."""
        return bool(self._bad_codes) and any(link.satellite in self._bad_codes for link in links)

    def note_code(self, satellite: str, time_ns: int, was_kept: bool) -> None:
        if was_kept:
            self._bad_codes.pop(satellite, None)
            return
        count = self._bad_codes[satellite] = self._bad_codes.get(satellite, 0) + 1
        if count >= _BAD_CODES and _has_just_slipped(self._records[satellite], time_ns):
            self.hold(satellite, time_ns, "its code and phase have both jumped")

    def hold(self, satellite: str, time_ns: int, why: str) -> None:
        """The term doubles with each relapse."""
        record = self._records[satellite]
        if satellite in self.held and time_ns < record.until_ns:
            return
        term_ns = 2 * record.term_ns if time_ns < record.until_ns + _FORGIVEN_NS else 0
        term_ns = min(max(term_ns, _FIRST_TERM_NS), _LONGEST_TERM_NS)
        self._records[satellite] = _Record(until_ns=time_ns + term_ns, term_ns=term_ns)
        self._bad_codes.pop(satellite, None)
        self.held.add(satellite)
        self._log.warn(time_ns, "exclusion", f"{satellite} is excluded, since {why}")

    def admits(self, satellite: str, time_ns: int, code_agrees: bool) -> bool:
        """A satellite comes back once its term is over and its code agrees with the solution."""
        if satellite in self.held and time_ns >= self._records[satellite].until_ns and code_agrees:
            self.held.remove(satellite)
            self._log.inform(time_ns, "readmission", f"{satellite} is used again")
        return satellite not in self.held


def _has_just_slipped(record: _Record, time_ns: int) -> bool:
    return record.slipped_ns is not None and time_ns - record.slipped_ns <= _MEMORY_NS
