"""RINEX clock files, versions 2.00 to 3.04. Only the satellites' clocks are used."""

import functools
import itertools
import re
from collections import Counter, defaultdict

import numpy as np

from navfilter.earth.time import SECOND_NS
from navfilter.stream.inputs import PreciseClocks
from replay.formats.fields import calendar_ns, conversion_to_gps, number, satellite_name
from replay.formats.rinex_header import VERSION_LABEL, has_label, read_header
from replay.formats.source import Source

# The versions differ in their columns, so fields are found by their form. The exponent proves a value whole.
_VALUE = r"[-+]?\d?\.\d+[EeDd][-+]\d\d"
_SATELLITE_RECORD = re.compile(
    rf"AS (...) +(\d{{4}}(?: +\d\d?){{4}} +\d*\.\d+) +(?:1 +({_VALUE})|[1-6] +({_VALUE}) *{_VALUE})\s*"
)
_CONTINUATION = re.compile(rf"(?: *{_VALUE}){{1,4}}\s*")
_ENDS_IN_VALUE = re.compile(r"\.\d+[EeDd][-+]\d\d\s*$")
_UNUSED = {
    "AR ": "receiver clocks",
    "CR ": "calibration records",
    "DR ": "discontinuity records",
    "MS ": "monitor records",
}
_ABSENT_S = 0.999999
_ASSUMED_INTERVAL_NS = 300 * SECOND_NS


def read(source: Source) -> list[PreciseClocks]:
    header = read_header(source)
    header.version()
    to_gps = conversion_to_gps("GPS")
    for index, line in header.labelled("TIME SYSTEM ID"):
        try:
            to_gps = conversion_to_gps(line[:58].strip() or "GPS")
        except ValueError as error:
            raise source.error(index, str(error)) from None
    epochs: dict[int, dict[str, float]] = defaultdict(dict)
    clocks_at = functools.cache(lambda text: epochs[to_gps(calendar_ns(text))])

    for index, line in enumerate(source.lines[header.end :], header.end):
        try:
            if match := _SATELLITE_RECORD.fullmatch(line):
                name, time, alone, first = match.groups()
                satellite, text = satellite_name(name), alone or first
                clock_s = float(text) if text[-4] in "Ee" else number(text)  # its form makes it finite
                _add(source, clocks_at(time), satellite, clock_s)
            elif line[:3] in _UNUSED and _ENDS_IN_VALUE.search(line.rstrip()[-24:]):
                source.skip(_UNUSED[line[:3]])
            elif line.strip() and not _CONTINUATION.fullmatch(line):
                raise ValueError("a clock record was expected")
        except ValueError as error:
            if has_label(line, VERSION_LABEL):
                raise source.error(index, "a second file starts here", "give each by itself") from None
            source.skip_damaged(index, error)
    source.judge_damage(sum(map(len, epochs.values())))
    times_ns = sorted(time_ns for time_ns, clocks in epochs.items() if clocks)
    if not times_ns:
        raise source.error(
            header.end - 1, "the file has no satellite clocks (AS records)", "give one that has"
        )

    steps = Counter(later - earlier for earlier, later in itertools.pairwise(times_ns))
    if not steps:
        source.note(
            f"there is one epoch only; its interval is taken as {_ASSUMED_INTERVAL_NS // SECOND_NS} s"
        )
    elif len(epochs[times_ns[-1]]) < min(len(epochs[time_ns]) for time_ns in times_ns[:-1]):
        source.note("the last epoch has fewer satellites than any other; the file may have been shortened")
    interval_ns = min(steps, key=lambda step: (-steps[step], step), default=_ASSUMED_INTERVAL_NS)
    return [
        PreciseClocks(time_ns, interval_ns, tuple(epochs[time_ns]), np.array(list(epochs[time_ns].values())))
        for time_ns in times_ns
    ]


def _add(source: Source, clocks_s: dict[str, float], satellite: str, clock_s: float) -> None:
    if abs(clock_s) >= _ABSENT_S:  # the SP3 mark for "absent", carried over by converters
        source.skip("absent clocks")
    elif satellite not in clocks_s:
        clocks_s[satellite] = clock_s
    elif clocks_s[satellite] == clock_s:
        source.skip("repeated records")
    else:
        del clocks_s[satellite]
        raise ValueError(f"{satellite} has two different clocks at one time")
