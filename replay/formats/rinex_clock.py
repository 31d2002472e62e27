"""RINEX clock files, versions 2.00 to 3.04. Only the satellites' clocks are used."""

import functools
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from operator import itemgetter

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
_DIGITS_AS_ONES = str.maketrans("0123456789", "1" * 10)

_Epochs = dict[int, dict[str, float]]


def read(source: Source) -> list[PreciseClocks]:
    header = read_header(source)
    header.version()
    to_gps = conversion_to_gps("GPS")
    for index, line in header.labelled("TIME SYSTEM ID"):
        try:
            to_gps = conversion_to_gps(line[:58].strip() or "GPS")
        except ValueError as error:
            raise source.error(index, str(error)) from None
    parse_time = functools.cache(lambda text: to_gps(calendar_ns(text)))
    epochs = _read_regular(source, header.end, parse_time) or _read_by_line(source, header.end, parse_time)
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


def _read_regular(source: Source, start: int, parse_time: Callable[[str], int]) -> _Epochs | None:
    """What `_read_by_line` gives, several times faster; None at anything that it would have to judge.

    With all digits made alike a file has few different lines, and only those need a pattern.
    """
    lines = source.lines[start:]
    forms = Counter("\n".join(lines).translate(_DIGITS_AS_ONES).split("\n"))
    unused: Counter[str] = Counter()
    columns = set()
    for form, count in forms.items():
        if match := _SATELLITE_RECORD.fullmatch(form):
            columns.add((form.index("1", match.end(2)), match.end(3 if match[3] else 4)))
        elif _is_unused(form):
            unused[_UNUSED[form[:3]]] += count
        elif form.strip() and not _CONTINUATION.fullmatch(form):
            return None
    if len(columns) != 1:
        return None
    count_at, end = columns.pop()
    records = [line for line in lines if line[:3] == "AS "]
    # The count of values is the one digit that the pattern reads, and only a sigma makes a line longer.
    samples = {(line[count_at], len(line.rstrip())): line for line in records}
    if not all(map(_SATELLITE_RECORD.fullmatch, samples.values())):
        return None
    epochs: _Epochs = {}
    try:
        for time, group in itertools.groupby(records, itemgetter(slice(6, count_at))):
            own = list(group)
            names = map(satellite_name, map(itemgetter(slice(3, 6)), own))
            clocks_s = dict(
                zip(names, map(float, map(itemgetter(slice(count_at + 1, end)), own)), strict=True)
            )
            time_ns = parse_time(time)
            if time_ns in epochs or len(clocks_s) < len(own) or max(map(abs, clocks_s.values())) >= _ABSENT_S:
                return None
            epochs[time_ns] = clocks_s
    except ValueError:
        return None
    source.skipped.update(unused)
    return epochs


def _read_by_line(source: Source, start: int, parse_time: Callable[[str], int]) -> _Epochs:
    epochs: _Epochs = defaultdict(dict)
    for index, line in enumerate(source.lines[start:], start):
        try:
            if match := _SATELLITE_RECORD.fullmatch(line):
                satellite, clock_s = satellite_name(match[1]), number(match[3] or match[4])
                _add(source, epochs[parse_time(match[2])], satellite, clock_s)
            elif _is_unused(line):
                source.skip(_UNUSED[line[:3]])
            elif line.strip() and not _CONTINUATION.fullmatch(line):
                raise ValueError("a clock record was expected")
        except ValueError as error:
            if has_label(line, VERSION_LABEL):
                raise source.error(index, "a second file starts here", "give each by itself") from None
            source.skip_damaged(index, error)
    return epochs


def _is_unused(line: str) -> bool:
    return line[:3] in _UNUSED and bool(_ENDS_IN_VALUE.search(line.rstrip()[-24:]))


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
