"""The path of a signal, by other methods than the estimators' model, so that each checks the other.

The light time is solved in GCRF with the full Earth orientation and the exact transmitter orbit,
and wind-up comes from the complex coupling of two circularly polarised antennas.
"""

import math
from dataclasses import dataclass

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.earth.constants import GM_M3_S2
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from replay.simulate.axes import dot, into, out_of, sun_pointing_axes, unit
from replay.simulate.flight import Flight
from replay.simulate.transmitter import Transmitter


@dataclass(frozen=True, eq=False)
class Path:
    """A row per epoch."""

    range_m: Floats
    """Between the phase centres, with relativity and the satellite's clock."""
    directions_gcrf: Floats
    """To the satellite."""
    nadir_rad: Floats
    wind_up_cycles: Floats
    """Continuous from row to row."""


def trace(
    flight: Flight, rows: Integers, satellite: Transmitter, centre_body_m: Floats, band: str = "1"
) -> Path:
    receiver_m = flight.positions_m[rows] + out_of(flight.body_axes[rows], centre_body_m)
    travel_s = np.full(len(rows), 0.075)
    for _ in range(3):
        sent_s = flight.times_s[rows] - travel_s
        itrf_axes = flight.itrf_axes_at_departure(rows, travel_s)
        mass_centre_m = out_of(itrf_axes, satellite.positions_itrf_m(sent_s))
        attitude = sun_pointing_axes(mass_centre_m, flight.sun_m[rows])
        sender_m = mass_centre_m + out_of(
            attitude, satellite.antenna_offset_m + satellite.band_offset_m(band)
        )
        distance_m = np.linalg.norm(sender_m - receiver_m, axis=1)
        travel_s = distance_m / SPEED_OF_LIGHT_M_S

    # A clock that climbs has run slow, by the change of r² over c²; and gravity lengthens the path.
    higher, lower = satellite.positions_itrf_m(sent_s + 0.5), satellite.positions_itrf_m(sent_s - 0.5)
    clock_m = satellite.clock_m(sent_s) - dot(higher - lower, higher + lower) / SPEED_OF_LIGHT_M_S
    radii_m = np.linalg.norm(sender_m, axis=1) + np.linalg.norm(receiver_m, axis=1)
    shapiro_m = 4 * GM_M3_S2 / SPEED_OF_LIGHT_M_S**2 * np.arctanh(distance_m / radii_m)

    directions = unit(sender_m - receiver_m)
    nadir_rad = np.arccos(np.clip(-into(attitude, directions)[:, 2], -1, 1))
    wind_up = wind_up_cycles(-directions, attitude, flight.antenna_axes[rows])
    return Path(distance_m + shapiro_m - clock_m, directions, nadir_rad, wind_up)


def wind_up_cycles(travel: Floats, sender_axes: Floats, receiver_axes: Floats) -> Floats:
    """Each antenna is two crossed dipoles in quadrature, of which the right-hand circular part counts.

    The field turns right-handedly about the travel direction, so a receiver that is turned that way
    sees each crest later: the range looks longer.
    """
    first = unit(np.cross(travel, sender_axes[:, 0]))
    circular = first - 1j * np.cross(travel, first)
    sent = dot(sender_axes[:, 0] + 1j * sender_axes[:, 1], circular)
    received = dot(receiver_axes[:, 0] - 1j * receiver_axes[:, 1], circular)
    return np.unwrap(np.angle(sent / received)) / math.tau
