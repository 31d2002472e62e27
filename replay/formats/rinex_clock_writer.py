"""Writes the satellites' clocks as RINEX clock 3.00."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

from navfilter.earth.time import to_datetime
from replay.formats.rinex_header import VERSION_LABEL
from replay.formats.sp3_reader import Sp3

_NAMES_PER_LINE = 15


def write_clocks(path: Path, table: Sp3, comments: Sequence[str] = ()) -> None:
    """A clock that is NaN has no record. Times are cut to microseconds."""
    names, systems = table.satellites, {name[0] for name in table.satellites}
    rows = [
        (f"{'3.00':>9}{'':11}{'CLOCK DATA':20}{systems.pop() if len(systems) == 1 else 'M'}", VERSION_LABEL),
        ("navfilter", "PGM / RUN BY / DATE"),
        *[(part, "COMMENT") for comment in comments for part in textwrap.wrap(comment, 60)],
        ("   GPS", "TIME SYSTEM ID"),
        (f"{1:6d}    AS", "# / TYPES OF DATA"),
        ("NAV  navfilter", "ANALYSIS CENTER"),
        (f"{len(names):6d}", "# OF SOLN SATS"),
        *[
            (" ".join(names[k : k + _NAMES_PER_LINE]), "PRN LIST")
            for k in range(0, len(names), _NAMES_PER_LINE)
        ],
        ("", "END OF HEADER"),
    ]
    lines = [f"{text:60.60}{label}" for text, label in rows]
    for time_ns, clocks_s in zip(table.times_ns.tolist(), table.clocks_s.tolist(), strict=True):
        t = to_datetime(time_ns)
        epoch = f"{t:%Y %m %d %H %M}{t.second + t.microsecond / 1e6:10.6f}"
        for name, clock_s in zip(names, clocks_s, strict=True):
            if not math.isnan(clock_s):
                lines.append(f"AS {name:4} {epoch}  1   {clock_s:19.12E}")
    Path(path).write_text("\n".join([*lines, ""]), encoding="ascii", errors="replace", newline="\n")
