"""The broadcast ionosphere models, as delays of the L1 and E1 codes."""

import functools
import math
from typing import NamedTuple

import erfa
import numpy as np
import sidereon

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.earth.leap_seconds import gps_minus_utc_s
from navfilter.earth.time import DAY_NS, SECOND_NS, to_datetime
from navfilter.gnss.signals import FREQUENCY_HZ

Coefficients = tuple[float, ...]

_L1_HZ = FREQUENCY_HZ["G1"]
_WGS84 = 1
_GNSS_HEIGHT_M = 20_200e3
_LEVELS_SFU = (20.0, 70.0, 120.0, 200.0, 300.0)
_AFTERNOON_H = 14.0


class Place(NamedTuple):
    """Geodetic coordinates, in the order and units of the NeQuick G specification."""

    longitude_deg: float
    latitude_deg: float
    height_m: float

    @classmethod
    def of(cls, position_itrf_m: Floats) -> "Place":
        longitude, latitude, height_m = erfa.gc2gd(_WGS84, position_itrf_m)
        return cls(math.degrees(longitude), math.degrees(latitude), float(height_m))

    def axes_itrf(self) -> Floats:
        """East, north and up, a row each."""
        longitude, latitude = math.radians(self.longitude_deg), math.radians(self.latitude_deg)
        x, y, sin, cos = math.cos(longitude), math.sin(longitude), math.sin(latitude), math.cos(latitude)
        return np.array([[-y, x, 0.0], [-sin * x, -sin * y, cos], [cos * x, cos * y, sin]])


def klobuchar_m(coefficients: Coefficients, time_ns: int, place: Place, direction_enu: Floats) -> float:
    """The delay on the ground below `place` (IS-GPS-200 20.3.3.5.2.5), which ends at the horizon."""
    east, north, up = direction_enu.tolist()
    return sidereon.klobuchar_native(
        list(coefficients[:4]),
        list(coefficients[4:]),
        place.latitude_deg,
        place.longitude_deg,
        math.degrees(math.atan2(east, north)) % 360,
        math.degrees(math.atan2(max(up, 0.0), math.hypot(east, north))),
        time_ns % DAY_NS / SECOND_NS,
        _L1_HZ,
    )


def nequick_m(coefficients: Coefficients, time_ns: int, start: Place, end: Place) -> float:
    """The delay along a ray. Raises ValueError if the ray meets the Earth."""
    utc_ns = time_ns - gps_minus_utc_s(time_ns) * SECOND_NS
    return _nequick_m(coefficients, to_datetime(utc_ns).month, utc_ns % DAY_NS / SECOND_NS / 3600, start, end)


def vertical_m(coefficients: Coefficients, time_ns: int, place: Place) -> float:
    """NeQuick G's delay from `place` straight up."""
    return nequick_m(coefficients, time_ns, place, place._replace(height_m=_GNSS_HEIGHT_M))


def scale_factor(coefficients: Coefficients, time_ns: int, place: Place) -> float:
    """α: the vertical delay above `place` over that above the ground (Kim and Kim 2023, eq. 5)."""
    return vertical_m(coefficients, time_ns, place) / vertical_m(
        coefficients, time_ns, place._replace(height_m=0.0)
    )


@functools.lru_cache(maxsize=8)
def nequick_like(klobuchar: Coefficients, month: int) -> Coefficients:
    """The ionisation level at which NeQuick G has Klobuchar's mean afternoon delay at low latitudes.

    At night Klobuchar's delay is a constant, which says nothing of the Sun.
    """
    sites = [
        (Place(lon, lat, 0.0), (_AFTERNOON_H - lon / 15) % 24) for lon in (-90, 90) for lat in (-30, 0, 30)
    ]
    zenith = np.array([0.0, 0.0, 1.0])
    wanted_m = sum(klobuchar_m(klobuchar, round(h * 3600) * SECOND_NS, site, zenith) for site, h in sites)
    sums_m = [
        sum(
            _nequick_m((level, 0.0, 0.0), month, hour, site, site._replace(height_m=_GNSS_HEIGHT_M))
            for site, hour in sites
        )
        for level in _LEVELS_SFU
    ]
    return float(np.interp(wanted_m, sums_m, _LEVELS_SFU)), 0.0, 0.0


@kernel
def slant_factor(sine: float) -> float:
    """Lear's mapping function for the ionosphere above a LEO, from the sine of the elevation."""
    sine = max(sine, 0.0)
    return 2.037 / (sine + math.sqrt(sine * sine + 0.076))


def _nequick_m(coefficients: Coefficients, month: int, hour: float, start: Place, end: Place) -> float:
    first, second, third = coefficients
    return sidereon.nequick_g_delay_m(first, second, third, month, hour, *start, *end, _L1_HZ)
