"""UTC and GPS time, from the IERS leap second table and never from the computer's clock."""

import bisect
import functools
from pathlib import Path

import astropy_iers_data
import numpy as np

from navfilter._arrays import Integers
from navfilter.earth.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS

TAI_MINUS_GPS_S = 19


@functools.cache
def _table() -> tuple[list[int], list[int], list[int]]:
    """When each value of GPS - UTC begins on the UTC scale and on the GPS scale, and the values."""
    lines = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text().splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    starts_utc_ns = [(int(float(row[0])) - GPS_EPOCH_MJD) * DAY_NS for row in rows]
    offsets_s = [int(row[4]) - TAI_MINUS_GPS_S for row in rows]
    starts_ns = [start + offset * SECOND_NS for start, offset in zip(starts_utc_ns, offsets_s, strict=True)]
    return starts_utc_ns, starts_ns, offsets_s


def gps_minus_utc_s(time_ns: int) -> int:
    _, starts_ns, offsets_s = _table()
    return offsets_s[max(bisect.bisect_right(starts_ns, time_ns) - 1, 0)]


def gps_from_utc(utc_ns: int) -> int:
    """GPS time of a UTC calendar date that `from_calendar` has counted."""
    starts_utc_ns, _, offsets_s = _table()
    return utc_ns + offsets_s[max(bisect.bisect_right(starts_utc_ns, utc_ns) - 1, 0)] * SECOND_NS


def gps_from_utc_array(utc_ns: Integers) -> Integers:
    starts_utc_ns, _, offsets_s = _table()
    rows = np.maximum(np.searchsorted(starts_utc_ns, utc_ns, side="right") - 1, 0)
    return utc_ns + np.array(offsets_s)[rows] * SECOND_NS
