"""A solution's part of its row in epochs.csv, which a recorder can set down while it waits for the next."""

import csv
import functools
import io
from collections.abc import Iterable

from navfilter.earth.time import to_iso
from navfilter.stream.outputs import Solution


def epoch_text(s: Solution) -> tuple[str, str]:
    """The columns before the errors, and those between the errors and the axes."""
    vectors = s.position_itrf_m.tolist() + s.velocity_itrf_m_s.tolist() + s.protection_level_rsw_m.tolist()
    before = to_iso(s.time_ns), numbers_text(vectors), int(s.alert), numbers_text(s.sigma_rsw_m.tolist())
    after = (
        numbers_text([s.clock_m]),
        s.tracked,
        len(s.satellites),
        sum(s.rejections.values()),
        _quoted(s.source),
        numbers_text([s.radiation_coefficient, s.drag_coefficient]),
        int(s.float_position_itrf_m is not None),
        sum(s.fixable.values()),
        len(s.fixes),
        sum(fix.n1_cycles is not None for fix in s.fixes),
    )
    return ",".join(map(str, before)), ",".join(map(str, after))


def numbers_text(values: Iterable[float]) -> str:
    """With all their digits, so that reading them back loses nothing. An unknown value is left empty."""
    return ",".join(map(repr, map(float, values))).replace("nan", "")


@functools.lru_cache(maxsize=16)
def _quoted(text: str) -> str:
    row = io.StringIO()
    csv.writer(row, lineterminator="\n").writerow([text, ""])
    return row.getvalue().removesuffix(",\n")
