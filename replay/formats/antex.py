"""ANTEX 1.3 and 1.4: absolute calibrations of satellite and receiver antennas."""

import math
import re

import numpy as np

from navfilter.gnss.antenna import Antenna, AntennaBand
from replay.formats.fields import calendar_ns, number, printable
from replay.formats.rinex_header import has_label, read_header
from replay.formats.source import Source

_SATELLITE = re.compile(r"[GRECJIS]\d\d")
_BAND = re.compile(r"([GRECJIS ])[0 ](\d)")


def recognise(head: str) -> bool:
    return "ANTEX VERSION / SYST" in head.lstrip("\n")[:90]


def read(source: Source) -> list[Antenna]:
    header = read_header(source)
    lines = source.lines
    if not lines[header.start].lstrip().startswith("1."):
        raise source.error(header.start, "only ANTEX 1.x is read", "give the model in ANTEX 1.4")
    for index, line in header.labelled("PCV TYPE / REFANT"):
        if not line.startswith("A"):
            raise source.error(index, "the calibrations are not absolute", "use a file such as igs20.atx")

    antennas = []
    start = header.end
    for end in [i for i in range(start, len(lines)) if has_label(lines[i], "END OF ANTENNA")]:
        block = _Block(source, start, end)
        try:
            antennas.append(block.antenna())
        except ValueError as error:
            source.skip_damaged(min(block.index, end - 1), error)
        start = end + 1
    if any(line.strip() and not has_label(line, "COMMENT") for line in lines[start:]):
        raise source.cut_short("an antenna")
    source.judge_damage(len(antennas))
    if not antennas:
        raise source.error(header.end - 1, "the file has no antennas", "fetch it again")
    return antennas


class _Block:
    """The lines of one antenna. `index` is the line being read."""

    def __init__(self, source: Source, start: int, end: int) -> None:
        self._source, self._lines, self._end = source, source.lines, end
        self.index = start - 1

    def antenna(self) -> Antenna:
        self._expect("START OF ANTENNA")
        identity = self._expect("TYPE / SERIAL NO")
        line = self._next()
        if has_label(line, "METH / BY"):
            line = self._next()
        (azimuth_step,) = _numbers(line, "DAZI", 1)
        first, last, step = _numbers(self._next(), "ZEN1 / ZEN2 / DZEN", 3)
        (announced,) = _numbers(self._next(), "# OF FREQUENCIES", 1)
        angles = _grid_size(last - first, step)
        azimuths = _grid_size(360, azimuth_step) if azimuth_step else 0

        valid_from_ns = valid_until_ns = None
        bands = {}
        while line := self._next():
            if has_label(line, "VALID FROM"):
                valid_from_ns = calendar_ns(line[:58])
            elif has_label(line, "VALID UNTIL"):
                valid_until_ns = calendar_ns(line[:58])
            elif has_label(line, "START OF FREQUENCY") and (match := _BAND.fullmatch(line[3:6])):
                bands[(match[1].strip() or "G") + match[2]] = self._band(angles, azimuths, azimuth_step)
            elif has_label(line, "START OF FREQ RMS"):
                while not has_label(line, "END OF FREQ RMS"):
                    if not (line := self._next()):
                        raise ValueError("END OF FREQ RMS is missing")
            elif not has_label(line, "SINEX CODE"):
                raise ValueError("a frequency or a validity was expected")
        if not bands:
            raise ValueError("the antenna has no frequencies")
        name = printable(identity[:20])
        if len(bands) != announced:  # files get thinned out to the bands of interest
            self._source.note(f"{name} announces {announced:g} frequencies and has {len(bands)}")
        serial = identity[20:40].strip()
        return Antenna(
            name=name,
            satellite=serial if _SATELLITE.fullmatch(serial) else None,
            valid_from_ns=valid_from_ns,
            valid_until_ns=valid_until_ns,
            first_angle_rad=math.radians(first),
            angle_step_rad=math.radians(step),
            bands=bands,
        )

    def _band(self, angles: int, azimuths: int, azimuth_step: float) -> AntennaBand:
        offset_mm = _numbers(self._next(), "NORTH / EAST / UP", 3)
        line = self._next()
        if line[:8].strip() != "NOAZI":
            raise ValueError("the NOAZI line was expected")
        rows = [_row(line[8:], angles)]
        if azimuths:
            rows = []
            for k in range(azimuths):
                line = self._next()
                if abs(number(line[:8]) - k * azimuth_step) > 0.06:
                    raise ValueError(f"azimuth {k * azimuth_step:g} was expected")
                rows.append(_row(line[8:], angles))
        self._expect("END OF FREQUENCY")
        variations_mm = np.array(rows)
        if not np.isfinite(variations_mm).all():
            raise ValueError("a variation is not a number")
        return AntennaBand(np.array(offset_mm) / 1000, variations_mm / 1000)

    def _next(self) -> str:
        """The next line that is not blank or a comment; empty at the end of the antenna."""
        while self.index + 1 < self._end:
            self.index += 1
            line = self._lines[self.index]
            if line.strip() and not has_label(line, "COMMENT"):
                return line
        return ""

    def _expect(self, label: str) -> str:
        line = self._next()
        _numbers(line, label, 0)
        return line


def _numbers(line: str, label: str, count: int) -> list[float]:
    words = line[:58].split()
    if not has_label(line, label) or (count and len(words) != count):
        raise ValueError(f"a line of {label} was expected")
    return [number(word) for word in words[:count]]


def _grid_size(span_deg: float, step_deg: float) -> int:
    if step_deg < 0.1 or not 0 <= span_deg <= 360 or abs(math.remainder(span_deg, step_deg)) > 1e-6:
        raise ValueError(f"steps of {step_deg:g}° do not divide {span_deg:g}°")
    return round(span_deg / step_deg) + 1


def _row(text: str, count: int) -> list[float]:
    words = text.replace("-", " -").split()
    if len(words) != count or text.count(".") != count:
        raise ValueError(f"{count} variations were expected")
    try:
        return list(map(float, words))
    except ValueError:
        raise ValueError("a variation is not a number") from None
