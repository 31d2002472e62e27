"""NRLMSISE-00 density, from brahe and the CelesTrak space weather that it ships."""

import math
from typing import Any

import numpy as np

from navfilter._arrays import Floats
from navfilter.dynamics._brahe import offline_brahe
from navfilter.earth.leap_seconds import gps_minus_utc_s
from navfilter.earth.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, to_iso, to_ns
from navfilter.earth.warning_log import WarningLog

_LOWEST_M = 6_378_137.0
_HIGHEST_M = _LOWEST_M + 2_500e3  # drag is near 1e-11 m/s² there
_INDEX_PERIOD_NS = 3 * 3600 * SECOND_NS
_BURST_RATIO = 1.5


def _prepare_brahe() -> Any:
    """brahe's density reads providers that are global to the process. Set those that the program has not."""
    brahe = offline_brahe()
    if not brahe.get_global_sw_initialization():
        brahe.set_global_space_weather_provider(brahe.FileSpaceWeatherProvider.from_default_file())
    if not brahe.get_global_eop_initialization():
        brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())  # only for the local time of day
    return brahe


def next_jump_ns(time_ns: int) -> int:
    """When the density can next jump: space weather is tabulated by three hours of UTC."""
    return time_ns + _INDEX_PERIOD_NS - _utc_ns(time_ns) % _INDEX_PERIOD_NS


def _utc_ns(time_ns: int) -> int:
    return time_ns - gps_minus_utc_s(time_ns) * SECOND_NS


def _day_start_ns(mjd: float) -> int:
    return (int(mjd) - GPS_EPOCH_MJD) * DAY_NS


class Atmosphere:
    def __init__(self, warnings: WarningLog) -> None:
        self._warnings = warnings
        brahe = _prepare_brahe()
        self._gps_epoch = brahe.Epoch.from_gps_date(0, 0.0)
        self._shifts_ns: dict[int, int] = {}
        self._first_ns = _day_start_ns(brahe.get_global_sw_mjd_min())
        self._observed_until_ns = _day_start_ns(brahe.get_global_sw_mjd_last_observed() + 1)
        self._forecast_until_ns = _day_start_ns(brahe.get_global_sw_mjd_max() + 1)

    def densities_kg_m3(self, time_ns: int, elapsed_s: Floats, positions_itrf: Floats) -> Floats:
        """At each time after `time_ns`; zero above the atmosphere, and for a position that is no orbit."""
        if not self._first_ns <= time_ns < self._observed_until_ns:
            self._warnings.add(self._lack(time_ns))
        density_at, offsets_s = offline_brahe().density_nrlmsise00, elapsed_s.tolist()
        inside_ns = time_ns + to_ns(offsets_s[0])  # the start can be midnight, with the step on either side
        start = self._gps_epoch + (time_ns + self._burst_shift_ns(inside_ns)) / SECOND_NS
        densities = np.zeros(len(offsets_s))
        for i, (x, y, z) in enumerate(positions_itrf.tolist()):
            if _LOWEST_M < math.hypot(x, y, z) < _HIGHEST_M:
                densities[i] = density_at(start + offsets_s[i], positions_itrf[i])
        return densities

    def _burst_shift_ns(self, time_ns: int) -> int:
        """Back by a day if the flux that drives this one, yesterday's, was measured during a radio burst.

        The model takes such a value for heating, and is then wrong by factors of up to several hundred.
        """
        day = _utc_ns(time_ns) // DAY_NS
        if day not in self._shifts_ns:
            flux_at = offline_brahe().get_global_f107_observed
            before, flux, after = (flux_at(GPS_EPOCH_MJD + day + k + 0.5) for k in (-2, -1, 0))
            self._shifts_ns[day] = 0
            if flux > _BURST_RATIO * max(before, after):
                self._shifts_ns[day] = -DAY_NS
                self._warnings.add(
                    f"a radio burst spoils the solar flux for {to_iso(day * DAY_NS)[:10]}, so drag uses "
                    "the space weather of the day before"
                )
        return self._shifts_ns[day]

    def _lack(self, time_ns: int) -> str:
        if time_ns < self._first_ns:
            return f"no space weather before {to_iso(self._first_ns)[:10]}, so drag uses that day's values"
        if time_ns >= self._forecast_until_ns:
            return (
                f"no space weather from {to_iso(self._forecast_until_ns)[:10]} on, so drag uses the last "
                "forecast values; a newer brahe has newer values"
            )
        return (
            f"no observed space weather from {to_iso(self._observed_until_ns)[:10]} on, so drag uses "
            "CelesTrak's forecast; a newer brahe has newer values"
        )
