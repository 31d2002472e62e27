"""The empirical CODE model of sunlight on a GNSS satellite.

D points to the Sun, Y along the solar panels' axis, and B completes the frame. With u the angle in the
orbit from the Sun's direction,
    D = D0 + D2c cos 2u + D2s sin 2u + D4c cos 4u + D4s sin 4u,    Y = Y0,    B = B0 + Bc cos u + Bs sin u.
"""

import math

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.earth.rsw import rsw_directions
from navfilter.earth.vectors import Triple, cross, dot, norm, plus, scaled, store

TERMS = ("D0", "Y0", "B0", "Bc", "Bs", "D2c", "D2s", "D4c", "D4s")
"""In m/s², at 1 au."""
CLASSIC = 5
"""The first five are the classic model."""
_AU_M = 149_597_870_700.0


@kernel
def ecom_partials(sun: Triple, position: Triple, velocity: Triple, sunlight: float, partials: Floats) -> None:
    """Write the acceleration per unit of each term into its row of `partials`."""
    to_sun = plus(sun, -1.0, position)
    flux = sunlight * (_AU_M / norm(to_sun)) ** 2
    d = scaled(1 / norm(to_sun), to_sun)
    y = cross(d, position)
    y = scaled(1 / norm(y), y)
    b = cross(d, y)
    radial, along, _ = rsw_directions(position, velocity)
    u = math.atan2(-dot(sun, along), dot(sun, radial))
    store(partials[0], 0, scaled(flux, d))
    store(partials[1], 0, scaled(flux, y))
    store(partials[2], 0, scaled(flux, b))
    store(partials[3], 0, scaled(flux * math.cos(u), b))
    store(partials[4], 0, scaled(flux * math.sin(u), b))
    for k in (1, 2):
        store(partials[3 + 2 * k], 0, scaled(flux * math.cos(2 * k * u), d))
        store(partials[4 + 2 * k], 0, scaled(flux * math.sin(2 * k * u), d))
