"""Nominal attitudes, and the carrier phase wind-up between two antennas. Axes are the rows of a matrix."""

import math

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.earth.vectors import Triple, cross, dot, norm, plus, scaled, store, triple, unit

_EARTH_RADIUS_M = 6_378_137.0
_FAST_TURN_RAD = math.radians(5.0)
"""Within this angle of the Sun line, nominal yaw asks for more than the 0.1°/s that older blocks can do."""


@kernel
def yaw_steering_directions(position: Triple, sun: Triple) -> tuple[Triple, Triple, Triple]:
    """A GNSS satellite's axes in the IGS convention: z to the Earth, x to the Sun's side."""
    z = scaled(-1.0, unit(position))
    y = unit(cross(z, plus(sun, -1.0, position)))
    return cross(y, z), y, z


@kernel
def yaw_steering_axes(position: Floats, sun: Floats) -> Floats:
    """The same as a matrix."""
    axes, directions = np.empty((3, 3)), yaw_steering_directions(triple(position, 0), triple(sun, 0))
    for i in range(3):
        store(axes[i], 0, directions[i])
    return axes


@kernel
def yaw_is_uncertain(position: Triple, sun: Triple) -> bool:
    """True in the Earth's shadow and in noon turns, where each block departs from nominal in its own way."""
    radius = norm(position)
    cosine = dot(position, unit(sun)) / radius
    in_shadow = cosine < 0 and radius * math.sqrt(max(1 - cosine * cosine, 0.0)) < _EARTH_RADIUS_M
    return in_shadow or cosine > math.cos(_FAST_TURN_RAD)


def body_from_rsw(yaw_rad: float) -> Floats:
    """A nadir-pointing body's axes in radial, along-track and cross-track components."""
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    return np.array([[0.0, cos, -sin], [0.0, -sin, -cos], [-1.0, 0.0, 0.0]])


@kernel
def wind_up_cycles(
    travel: Triple, transmitter_axes: tuple[Triple, Triple, Triple], north: Triple, west: Triple
) -> float:
    """Wu et al. (1993), in -0.5..0.5. `travel` is the unit vector from transmitter to receiver."""
    x, y = transmitter_axes[0], transmitter_axes[1]
    sent = plus(plus(x, -dot(travel, x), travel), -1.0, cross(travel, y))
    received = plus(plus(north, -dot(travel, north), travel), 1.0, cross(travel, west))
    return math.atan2(dot(travel, cross(sent, received)), dot(sent, received)) / (2 * math.pi)
