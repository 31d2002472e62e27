"""What the filter's process does before its first message: it solves a made-up pass, and throws it away.

That loads the modules, tables and kernels which would otherwise hold up the first real epochs.
"""

from collections.abc import Iterator

import numpy as np

from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.frames import Earth
from navfilter.earth.rotation import ROTATION_RATE_RAD_S
from navfilter.earth.time import SECOND_NS, from_iso
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.navigator import Navigator
from navfilter.settings import Settings
from navfilter.stream.inputs import Input, Observations, PreciseClocks, PreciseOrbits
from navfilter.stream.outputs import Output

_ANY_TIME_NS = from_iso("2020-01-01T00:00:00")
_INTERVAL_S, _EPOCHS = 10, 4
_RADIUS_M, _GNSS_RADIUS_M = 6.9e6, 26.56e6
_TILTS = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (0.5, 0.5), (-0.5, -0.6), (0.4, -0.5))
"""Of each satellite from the zenith, as tangents seen from the Earth's centre."""
_WAVELENGTHS_M = SPEED_OF_LIGHT_M_S / np.array([1575.42e6, 1227.60e6])


def warm_up(settings: Settings) -> list[Output]:
    if settings.platform == "ground":
        Earth().itrf_from_gcrf(_ANY_TIME_NS)
        return []
    changes = {"filter": {"interval_s": _INTERVAL_S}, "corrections": {"source": "precise"}}
    sections = {name: getattr(settings, name).model_copy(update=each) for name, each in changes.items()}
    navigator = Navigator(settings.model_copy(update=sections))
    return [output for message in _made_up_pass() for output in navigator.handle(message)]


def _made_up_pass() -> Iterator[Input]:
    """A circular orbit below satellites that stand still, with clocks that are right."""
    earth, interval_ns = Earth(), _INTERVAL_S * SECOND_NS
    names = tuple(f"G{number:02}" for number in range(1, len(_TILTS) + 1))
    directions = np.array([(1, *tilt) for tilt in _TILTS]) @ earth.itrf_from_gcrf(_ANY_TIME_NS).T
    satellites_m = _GNSS_RADIUS_M * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    for k in range(-6, 7):
        time_ns, spacing_ns = _ANY_TIME_NS + k * 90 * interval_ns, 90 * interval_ns
        yield PreciseOrbits(time_ns, spacing_ns, names, satellites_m)
    for k in range(-2, _EPOCHS):
        yield PreciseClocks(_ANY_TIME_NS + k * 3 * interval_ns, 3 * interval_ns, names, np.zeros(len(names)))
    for k in range(_EPOCHS):
        time_ns, angle = _ANY_TIME_NS + k * interval_ns, k * _INTERVAL_S * np.sqrt(GM_M3_S2 / _RADIUS_M**3)
        position_m = earth.itrf_from_gcrf(time_ns) @ [np.cos(angle), 0, np.sin(angle)] * _RADIUS_M
        sagnac_m = np.cross(satellites_m, position_m)[:, 2] * ROTATION_RATE_RAD_S / SPEED_OF_LIGHT_M_S
        ranges_m = np.linalg.norm(satellites_m - position_m, axis=1) + sagnac_m
        yield Observations(
            time_ns,
            tuple(name for name in names for _ in _WAVELENGTHS_M),
            ("1C", "2W") * len(names),
            ranges_m.repeat(2),
            (ranges_m[:, None] / _WAVELENGTHS_M).ravel(),
            np.full(2 * len(names), 45.0),
            np.zeros(2 * len(names), np.int64),
        )
