"""The measurement model, for all links at once."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.constellation.orbits import Orbits, itrf_from_gcrf_states
from navfilter.constellation.problem import Links, Problem
from navfilter.constellation.unknowns import Unknowns
from navfilter.earth.frames import Earth
from navfilter.earth.rsw import rsw_axes_itrf
from navfilter.earth.vectors import dot, plus, scaled, store, triple
from navfilter.gnss.attitude import wind_up_cycles, yaw_steering_directions
from navfilter.gnss.ionosphere import Place
from navfilter.gnss.measurement import move_itrf, trace_signal
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.gnss.site import solid_tide_itrf_m, up_north_east
from navfilter.gnss.troposphere import slants

_COSECANTS = np.geomspace(1.0, 19.0, 60)
"""Down to 3°. The delay is nearly linear in the cosecant of the elevation."""


class Ranges(NamedTuple):
    """An entry per link. The ranges lack biases and ambiguities."""

    code_m: Floats
    phase_m: Floats
    directions_itrf: Floats
    """To the satellite."""
    sines: Floats
    """Of the elevation."""
    wet_mappings: Floats


def troposphere_of(time_ns: int, position_itrf_m: Floats) -> CubicSpline:
    """From the cosecant of the elevation to the standard atmosphere's delay in m, and the wet mapping."""
    sines = 1 / _COSECANTS
    found = slants(
        time_ns, Place.of(position_itrf_m), np.column_stack([0 * sines, (1 - sines**2) ** 0.5, sines])
    )
    return CubicSpline(_COSECANTS, np.column_stack([found.delays_m, found.partials[:, 0]]))


def solid_tides_itrf_m(earth: Earth, times_ns: Integers, stations_itrf_m: Floats) -> Floats:
    """[epoch, station, 3]"""
    return np.array(
        [[solid_tide_itrf_m(earth, t, each) for each in stations_itrf_m] for t in times_ns.tolist()]
    )


class RangeModel:
    def __init__(self, problem: Problem, unknowns: Unknowns, earth: Earth) -> None:
        times_ns, sites_m = problem.times_ns, problem.stations_itrf_m
        self._problem, self._unknowns = problem, unknowns
        self.itrf_from_gcrf = itrf_from_gcrf_states(earth, times_ns)
        self._sun_itrf_m = np.array([earth.itrf_from_gcrf(t) @ earth.sun_gcrf(t) for t in times_ns.tolist()])
        self._tides_itrf_m = solid_tides_itrf_m(earth, times_ns, sites_m)
        self._up_north_west = np.array([up_north_east(each) * [[1], [1], [-1]] for each in sites_m])
        self._air = [troposphere_of(int(times_ns[len(times_ns) // 2]), each) for each in sites_m]
        self._offsets_m = np.array([each.antenna_offset_m for each in problem.satellites], dtype=np.float64)
        self._wind_up_m = np.array([each.narrow_lane_m for each in problem.satellites])

    def to_itrf(self, states_gcrf: Floats) -> Floats:
        """[epoch, satellite, 6]"""
        return states_gcrf @ self.itrf_from_gcrf.swapaxes(1, 2)

    def ranges(self, values: Floats, orbits: Orbits) -> Ranges:
        links, unknowns, stations = self._problem.links, self._unknowns, self._problem.station_count
        senders = np.zeros((*unknowns.satellite_clocks.shape, 8))
        senders[..., :6] = self.to_itrf(orbits.gnss.states_gcrf)
        senders[..., 6] = values[unknowns.satellite_clocks]
        receivers = np.zeros((*unknowns.receiver_clocks.shape, 7))
        receivers[:, :stations, :3] = values[unknowns.stations] + self._tides_itrf_m
        receivers[:, stations:, :6] = self.to_itrf(orbits.leo.states_gcrf)
        receivers[..., 6] = values[unknowns.receiver_clocks]
        code_m, wind_up, directions, sines = _trace(
            links, senders, self._offsets_m, receivers, self._up_north_west, self._sun_itrf_m
        )
        mappings = np.zeros(len(sines))
        bounds = np.searchsorted(links.receivers, np.arange(stations + 1))
        for station, air in enumerate(self._air):
            own = slice(bounds[station], bounds[station + 1])
            delays_m, mappings[own] = air(1 / np.maximum(sines[own], 1 / _COSECANTS[-1])).T
            code_m[own] += (
                delays_m + mappings[own] * values[unknowns.zenith_delays[links.epochs[own], station]]
            )
        return Ranges(
            code_m, code_m + wind_up * self._wind_up_m[links.satellites], directions, sines, mappings
        )


@kernel
def _trace(
    links: Links, senders: Floats, offsets_m: Floats, receivers: Floats, station_axes: Floats, sun_m: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    count = len(links.epochs)
    ranges, wind_up, sines = np.empty(count), np.empty(count), np.empty(count)
    directions = np.empty((count, 3))
    for i in range(count):
        epoch, receiver, satellite = links.epochs[i], links.receivers[i], links.satellites[i]
        state, sender = receivers[epoch, receiver], senders[epoch, satellite]
        delay_s = -state[6] / SPEED_OF_LIGHT_M_S
        if receiver < len(station_axes):
            place, axes = triple(state, 0), station_axes[receiver]
        else:  # the antenna looks up, with its mark in the direction of flight
            place, axes = triple(move_itrf(state, delay_s), 0), rsw_axes_itrf(state)
        x, y, z = attitude = yaw_steering_directions(triple(sender, 0), triple(sun_m[epoch], 0))
        along_x, along_y, along_z = triple(offsets_m[satellite], 0)
        offset = plus(plus(scaled(along_x, x), along_y, y), along_z, z)
        distance, direction = trace_signal(sender, offset, place, delay_s)
        ranges[i], sines[i] = distance + state[6], dot(direction, triple(axes[0], 0))
        wind_up[i] = wind_up_cycles(scaled(-1.0, direction), attitude, triple(axes[1], 0), triple(axes[2], 0))
        if not links.starts_arc[i]:
            wind_up[i] += np.rint(wind_up[i - 1] - wind_up[i])
        store(directions[i], 0, direction)
    return ranges, wind_up, directions, sines
