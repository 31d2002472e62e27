"""Where the satellites and the stations are: Li et al. (2019), Tables 1 and 2, and generated sites."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import erfa
import numpy as np

from navfilter._arrays import Floats
from navfilter.constellation.problem import Satellite
from navfilter.dynamics.gravity_field import egm2008
from navfilter.gnss.signals import FREQUENCY_HZ
from replay.constellation.scenario import LeoSettings, StationSettings
from replay.simulate.settings import OrbitSettings
from replay.simulate.trajectory import EARTH_RADIUS_M

_POLAR_INCLINATION_DEG = 84.6
_GEOSYNCHRONOUS_M = 35_786e3
_GLONASS_CHANNELS = (1, -4, 5, 6, -2, -7, 0, -1, 4, -3, 3, 2)
"""Four to a plane. The satellite on the other side of the Earth shares the channel."""
_BANDS_HZ = {
    "G": (FREQUENCY_HZ["G1"], FREQUENCY_HZ["G2"]),
    "E": (FREQUENCY_HZ["E1"], FREQUENCY_HZ["E5"]),
    "C": (1561.098e6, 1268.52e6),
}
_BODIES = {
    "G": ((0.39, 0.0, 1.5), -1.0e-7),
    "R": ((-0.55, 0.0, 2.3), -1.45e-7),
    "E": ((0.12, -0.01, 0.8), -1.13e-7),
    "C": ((-0.2, 0.0, 1.2), -1.3e-7),
}
"""The antenna's offset and the Sun's push. The values are typical, and no real satellite's."""
_REGION_CENTRE_DEG, _REGION_RADIUS_DEG = (35.0, 105.0), 20.0
_GOLDEN_ANGLE_RAD = math.pi * (3 - math.sqrt(5))


class Slot(NamedTuple):
    """A GNSS satellite's place at the start. The node is a longitude."""

    satellite: Satellite
    orbit_type: str
    altitude_m: float
    inclination_deg: float
    node_deg: float
    latitude_deg: float


def gnss_slots(systems: tuple[str, ...]) -> list[Slot]:
    slots = []
    for system in systems:
        for index, (kind, *orbit) in enumerate(_places(system)):
            channel = _GLONASS_CHANNELS[index // 8 % 3 * 4 + index % 4]
            bands_hz = _BANDS_HZ.get(system, (1602e6 + 562_500 * channel, 1246e6 + 437_500 * channel))
            satellite = Satellite(
                f"{system}{index + 1:02d}", bands_hz, *_BODIES[system], kind == "beidou_geo"
            )
            slots.append(Slot(satellite, kind, *orbit))
    return slots


def _places(system: str) -> Iterator[tuple[str, float, float, float, float]]:
    if system == "G":  # uneven within a plane, as the real one is
        for plane in range(6):
            for latitude_deg in (0.0, 30.0, 135.0, 255.0):
                yield "gps", 20_180e3, 56.0, 60.0 * plane, latitude_deg + 75.0 * plane
    elif system == "R":
        yield from (("glonass", 19_100e3, 64.8, node + 15, u) for node, u in _walker(24, 3))
    elif system == "E":
        spares = [(node, u + 22.5) for node, u in _walker(24, 3)[::4]]
        yield from (("galileo", 23_220e3, 56.0, node + 40, u) for node, u in [*_walker(24, 3), *spares])
    else:
        yield from (("beidou_geo", _GEOSYNCHRONOUS_M, 0.0, east, 0.0) for east in (80.0, 110.5, 140.0))
        yield from (("beidou_igso", _GEOSYNCHRONOUS_M, 55.0, 118.0 - u, u) for u in (0.0, 120.0, 240.0))
        yield from (("beidou_meo", 21_528e3, 55.0, node + 85, u) for node, u in _walker(24, 3))


def _walker(count: int, planes: int, spread_deg: float = 360.0) -> list[tuple[float, float]]:
    """The nodes and the arguments of latitude of the pattern count/planes/1."""
    return [
        (spread_deg * plane / planes, 360.0 * (slot * planes + plane) / count % 360)
        for plane in range(planes)
        for slot in range(count // planes)
    ]


def leo_orbits(leo: LeoSettings) -> list[OrbitSettings]:
    """Polar planes are spread over half a turn, since the other half would repeat them."""
    inclination_deg, spread_deg = _POLAR_INCLINATION_DEG, 180.0
    if leo.orbit == "sun-synchronous":
        field, axis_m = egm2008(), EARTH_RADIUS_M + leo.altitude_m
        j2, motion_rad_s = -math.sqrt(5) * field.cosine[2, 0], math.sqrt(field.gm_m3_s2 / axis_m**3)
        cosine = -math.tau / (365.2422 * 86_400) / (1.5 * j2 * (field.radius_m / axis_m) ** 2 * motion_rad_s)
        inclination_deg, spread_deg = math.degrees(math.acos(cosine)), 360.0
    shape = {"altitude_m": leo.altitude_m, "eccentricity": 0.0, "inclination_deg": inclination_deg}
    return [
        OrbitSettings(**shape, node_deg=node, perigee_deg=0.0, true_anomaly_deg=latitude)
        for node, latitude in _walker(leo.satellites, leo.planes, spread_deg)
    ]


def sites_itrf_m(stations: StationSettings) -> Floats:
    """A Fibonacci spiral, which covers the globe or a cap over China evenly, on land and sea alike."""
    turns = np.arange(stations.count)
    depth = 2.0 if stations.network == "global" else 1 - math.cos(math.radians(_REGION_RADIUS_DEG))
    up = 1 - depth * (turns + 0.5) / stations.count
    level = np.sqrt(1 - up**2) * np.exp(1j * _GOLDEN_ANGLE_RAD * turns)
    latitude_rad, longitude_rad = np.radians(_REGION_CENTRE_DEG)
    tilt = erfa.rz(-longitude_rad, erfa.ry(latitude_rad - math.pi / 2, np.eye(3)))
    longitudes, latitudes = erfa.c2s(np.column_stack([level.real, level.imag, up]) @ tilt.T)
    return erfa.gd2gc(erfa.WGS84, longitudes, latitudes, 100.0)
