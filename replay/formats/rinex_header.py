"""The labelled header lines that all RINEX types and ANTEX share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from replay.formats.source import Source

SIMULATION_MARK = f"{'SIMULATION':60}MARKER NAME"
"""The line by which a run knows observations that a simulator wrote."""
VERSION_LABEL = "RINEX VERSION / TYPE"
_FIRST_LINE = re.compile(r" *(\d+(?:\.\d*)?) +([A-Za-z]).*" + VERSION_LABEL)


def has_label(line: str, label: str) -> bool:
    """Labels start in column 61, or 66 in clock files from 3.04; some writers miss it by one or two."""
    # Accented letters take several bytes, and a writer that pads by bytes moves the label to the left.
    return label in line[58:] or (not line.isascii() and line.rstrip().endswith(label))


def file_type(head: str) -> str:
    """The type letter of a RINEX file; empty for another format."""
    first_line = head.lstrip("\n")[:100]
    if "COMPACT RINEX FORMAT" in first_line:
        return "O"
    match = _FIRST_LINE.match(first_line)
    return match[2].upper() if match else ""


@dataclass(frozen=True)
class Header:
    """The lines from `start` up to `end`, where the records begin."""

    source: Source
    start: int
    end: int

    def labelled(self, label: str) -> Iterator[tuple[int, str]]:
        lines = self.source.lines
        return ((i, lines[i]) for i in range(self.start, self.end) if has_label(lines[i], label))

    def version(self) -> float:
        match = _FIRST_LINE.match(self.source.lines[self.start])
        if not match or not 2 <= float(match[1]) < 5:
            raise self.source.error(self.start, "the RINEX version is not 2, 3 or 4", "convert the file")
        return float(match[1])


def read_header(source: Source, start: int = 0) -> Header:
    lines = source.lines
    for index in range(start, len(lines)):
        if index == start and not lines[index].strip():
            start += 1
        elif has_label(lines[index], "END OF HEADER") or lines[index].strip() == "END OF HEADER":
            return Header(source, start, index + 1)
    raise source.error(len(lines) - 1, "the header has no END OF HEADER line", "fetch the file again")
