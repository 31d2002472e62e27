"""Writes SP3-d."""

import functools
import itertools
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from navfilter._arrays import Floats
from navfilter.earth.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, WEEK_NS, to_datetime
from replay.formats.sp3_reader import ABSENT, Sp3

_SLOTS_PER_LINE, _FEWEST_SLOT_LINES, _FEWEST_COMMENTS = 17, 5, 4
_RESOLUTION_NS = 10
_MINUTE_NS = 60 * SECOND_NS


def write_sp3(path: Path, orbits: Sp3, comments: Sequence[str] = ()) -> None:
    """A value that is NaN, or too large for its columns, is written as absent."""
    if not len(orbits.times_ns) or any(len(satellite) != 3 for satellite in orbits.satellites):
        raise ValueError("SP3 needs at least one epoch, and satellite names such as L01")
    lines = _header(orbits, comments)
    kinds = [_records("P", orbits.satellites, orbits.positions_itrf_m / 1000, orbits.clocks_s * 1e6)]
    if orbits.velocities_itrf_m_s is not None:
        no_rates = np.full_like(orbits.clocks_s, ABSENT)
        kinds.append(_records("V", orbits.satellites, orbits.velocities_itrf_m_s * 10, no_rates))
    count = len(orbits.satellites)
    columns = [records[column::count] for column in range(count) for records in kinds]
    times = [f"*  {_calendar(time_ns)}" for time_ns in orbits.times_ns.tolist()]
    lines += map("\n".join, zip(times, *columns, strict=True))
    Path(path).write_text("\n".join([*lines, "EOF\n"]), encoding="ascii", errors="replace", newline="\n")


def _header(orbits: Sp3, comments: Sequence[str]) -> list[str]:
    start_ns, count = int(orbits.times_ns[0]), len(orbits.satellites)
    week, week_ns = divmod(start_ns, WEEK_NS)
    day, day_ns = divmod(start_ns, DAY_NS)
    content = "P" if orbits.velocities_itrf_m_s is None else "V"
    lines = [
        f"#d{content}{_calendar(start_ns)} {len(orbits.times_ns):7d}   u+U ITRF  FIT NAVF",
        f"## {week:4d} {week_ns / SECOND_NS:15.8f} {orbits.interval_ns / SECOND_NS:14.8f} "
        f"{GPS_EPOCH_MJD + day:5d} {day_ns / DAY_NS:15.13f}",
    ]
    height = max(_FEWEST_SLOT_LINES, -(-count // _SLOTS_PER_LINE))
    for row in range(height):
        names = orbits.satellites[row * _SLOTS_PER_LINE : (row + 1) * _SLOTS_PER_LINE]
        lines.append(
            f"+  {'' if row else count:>3}   " + "".join(names) + "  0" * (_SLOTS_PER_LINE - len(names))
        )
    lines += ["++       " + "  0" * _SLOTS_PER_LINE] * height
    constellations = {satellite[0] for satellite in orbits.satellites}
    file_type = constellations.pop() if len(constellations) == 1 else "M"
    lines += [
        f"%c {file_type}  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
    ]
    wrapped = [part for comment in comments for part in textwrap.wrap(comment, 77)]
    return lines + [f"/* {part}" for part in wrapped + [""] * (_FEWEST_COMMENTS - len(wrapped))]


def _calendar(time_ns: int) -> str:
    time_ns = (time_ns + _RESOLUTION_NS // 2) // _RESOLUTION_NS * _RESOLUTION_NS
    minutes, within_ns = divmod(time_ns, _MINUTE_NS)
    return f"{_hour(minutes // 60)} {minutes % 60:2d} {within_ns / SECOND_NS:11.8f}"


@functools.lru_cache(maxsize=1)
def _hour(hours: int) -> str:
    t = to_datetime(hours * 60 * _MINUTE_NS)
    return f"{t.year:4d} {t.month:2d} {t.day:2d} {t.hour:2d}"


def _records(kind: str, satellites: Sequence[str], vectors: Floats, clocks: Floats) -> list[str]:
    """By epoch, and within it by satellite."""
    fit = (np.abs(vectors) < int(ABSENT)).all(axis=2, keepdims=True)
    values = np.dstack([np.where(fit, vectors, 0.0), np.where(np.abs(clocks) < ABSENT, clocks, ABSENT)])
    rows = zip(itertools.cycle(satellites), *values.reshape(-1, 4).T.tolist())
    return list(map((kind + "%s" + "%14.6f" * 4).__mod__, rows))
