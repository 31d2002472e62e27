"""Tabulated Earth orientation parameters."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import astropy_iers_data
import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.earth.leap_seconds import gps_from_utc_array
from navfilter.earth.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS

ARCSECOND_RAD = math.pi / 648_000

# In a line of finals2000A: MJD, x, y, UT1 - UTC, dX, dY.
_FIELDS = (slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68), slice(97, 106), slice(116, 125))
_FLAG = 16


@dataclass(frozen=True, eq=False)
class EarthOrientationTable:
    """IERS values at ascending times. On the stream, it takes precedence over the built-in table."""

    times_ns: Integers
    pole_x_rad: Floats
    pole_y_rad: Floats
    ut1_minus_gps_s: Floats
    """Unlike UT1 - UTC this has no leap seconds, so it can be interpolated."""
    celestial_pole_dx_rad: Floats
    celestial_pole_dy_rad: Floats

    def covers(self, time_ns: int) -> bool:
        return len(self.times_ns) > 0 and bool(self.times_ns[0] <= time_ns <= self.times_ns[-1])

    def at(self, time_ns: int) -> Floats:
        """The five values in the order of the fields, by a cubic; beyond the ends, those of the end."""
        time_ns = min(max(time_ns, int(self.times_ns[0])), int(self.times_ns[-1]))
        first = max(min(int(np.searchsorted(self.times_ns, time_ns)) - 2, len(self.times_ns) - 4), 0)
        rows = slice(first, first + 4)
        offsets = [int(node_ns) - time_ns for node_ns in self.times_ns[rows]]
        weights = [math.prod(b / (b - a) for b in offsets if b != a) for a in offsets]
        columns = (
            self.pole_x_rad,
            self.pole_y_rad,
            self.ut1_minus_gps_s,
            self.celestial_pole_dx_rad,
            self.celestial_pole_dy_rad,
        )
        return (np.array([column[rows] for column in columns]) * weights).sum(axis=1)


def parse_finals(lines: Iterable[str]) -> EarthOrientationTable:
    """Read the Bulletin A columns of an IERS finals2000A file. Raises ValueError naming the line."""
    rows: list[tuple[float, ...]] = []
    for number, line in enumerate(lines, start=1):
        try:
            row = _parse_row(line.rstrip())
            if row and rows and row[0] <= rows[-1][0]:
                raise ValueError("the date is not after the one before")
        except ValueError as error:
            raise ValueError(f"line {number}: not a finals2000A record ({error})") from None
        if row:
            rows.append(row)
    if not rows:
        raise ValueError("line 1: no finals2000A record with values in the file")
    return _from_columns(np.array(rows).T)


def _from_columns(columns: Floats) -> EarthOrientationTable:
    mjd, pole_x, pole_y, ut1_minus_utc_s, dx_mas, dy_mas = columns
    utc_ns = np.round((mjd - GPS_EPOCH_MJD) * 86_400).astype(np.int64) * SECOND_NS
    times_ns = gps_from_utc_array(utc_ns)
    ut1_minus_gps_s = ut1_minus_utc_s - (times_ns - utc_ns) / SECOND_NS
    # A newer file can hold a leap second that the built-in list lacks: a whole second within a day.
    leaps_s = np.where(np.diff(utc_ns) <= DAY_NS, np.round(np.diff(ut1_minus_gps_s)), 0.0)
    ut1_minus_gps_s[1:] -= np.cumsum(leaps_s)
    return EarthOrientationTable(
        times_ns=times_ns,
        pole_x_rad=pole_x * ARCSECOND_RAD,
        pole_y_rad=pole_y * ARCSECOND_RAD,
        ut1_minus_gps_s=ut1_minus_gps_s,
        celestial_pole_dx_rad=dx_mas * 1e-3 * ARCSECOND_RAD,
        celestial_pole_dy_rad=dy_mas * 1e-3 * ARCSECOND_RAD,
    )


def _parse_row(line: str) -> tuple[float, ...] | None:
    """MJD, x, y, UT1 - UTC, dX, dY; or None for a blank line and for the bare dates that end a file."""
    if not line:
        return None
    float(line[_FIELDS[0]])  # a bare date must be one too
    if len(line) == 15:
        return None
    if len(line) < 68 or 97 < len(line) < 125:
        raise ValueError("it is cut short")
    if line[_FLAG] not in "IP" or line[57] not in "IP":
        raise ValueError("columns 17 and 58 must hold I or P")
    # Pole offsets are predicted less far ahead than the rest.
    fields = _FIELDS if line[97:125].strip() else _FIELDS[:4]
    row = (*(float(line[field]) for field in fields), 0.0, 0.0)[: len(_FIELDS)]
    if not math.isfinite(sum(row)):
        raise ValueError("a value is not finite")
    return row


def built_in_table() -> EarthOrientationTable:
    return _built_in()[0]


def built_in_measured_until_ns() -> int:
    """The last time in the built-in table that is no prediction."""
    return _built_in()[1]


@functools.cache
def _built_in() -> tuple[EarthOrientationTable, int]:
    """Read by columns, without the checks that a user's file gets: this is part of every start."""
    width = _FIELDS[-1].stop
    lines = np.array(Path(astropy_iers_data.IERS_A_FILE).read_bytes().splitlines(), dtype=f"S{width}")
    letters = lines.view(np.uint8).reshape(-1, width)
    letters = letters[letters[:, _FLAG] > ord(" ")]
    columns = np.zeros((len(_FIELDS), len(letters)))
    for column, field in zip(columns, _FIELDS, strict=True):
        given = letters[:, field.stop - 1] > ord(" ")
        column[given] = letters[given, field].view(f"S{field.stop - field.start}")[:, 0].astype(float)
    table = _from_columns(columns)
    return table, int(table.times_ns[letters[:, _FLAG] == ord("I")][-1])
