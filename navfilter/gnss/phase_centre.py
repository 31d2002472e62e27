"""Antenna offsets and variations, combined over the bands of an observable."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter._kernel import kernel
from navfilter.gnss.antenna import Antenna
from navfilter.gnss.combination import Combination
from navfilter.gnss.signals import FREQUENCY_HZ
from navfilter.spacecraft import ReceiverAntenna


@dataclass(frozen=True, eq=False)
class PhaseCentre:
    """The offset from the centre of mass in the body frame, and the variations about it."""

    offset_body_m: Floats
    variations_m: Floats | None = None
    first_angle_rad: float = 0.0
    angle_step_rad: float = 1.0


NO_OFFSET = PhaseCentre(np.zeros(3))


def calibrated_centre(antenna: Antenna, signals: Combination) -> PhaseCentre:
    """The combination's phase centre in the antenna's own axes."""
    bands = [antenna.bands[_nearest_band(band, antenna.bands)] for band in signals.bands]
    weighted = list(zip(signals.weights, bands, strict=True))
    offset_m = np.sum([weight * band.offset_m for weight, band in weighted], axis=0)
    variations_m = np.sum(np.broadcast_arrays(*[w * band.variations_m for w, band in weighted]), axis=0)
    pattern = variations_m if variations_m.any() else None
    return PhaseCentre(offset_m, pattern, antenna.first_angle_rad, antenna.angle_step_rad)


def receiver_centre(mount: ReceiverAntenna, antenna: Antenna | None, signals: Combination) -> PhaseCentre:
    centre = NO_OFFSET if antenna is None else calibrated_centre(antenna, signals)
    if offsets := mount.offsets_body_m:
        offset_m = np.array(signals.weights) @ [
            offsets[_nearest_band(band, offsets)] for band in signals.bands
        ]
    else:
        offset_m = centre.offset_body_m @ antenna_axes_body(mount)
    total_m = offset_m + mount.position_body_m
    return PhaseCentre(total_m, centre.variations_m, centre.first_angle_rad, centre.angle_step_rad)


def antenna_axes_body(mount: ReceiverAntenna) -> Floats:
    """Rows north, east and up, the left-handed axes in which ANTEX describes a receiver antenna."""
    up = np.array(mount.boresight_body) / np.linalg.norm(mount.boresight_body)
    east = np.cross(mount.north_body, up)
    east /= np.linalg.norm(east)
    return np.array([np.cross(up, east), east, up])


def _nearest_band(band: str, calibrated: Iterable[str]) -> str:
    """The band itself, or else the nearest in frequency, as is IGS practice."""

    def distance(other: str) -> tuple[float, bool]:
        return abs(FREQUENCY_HZ.get(other, math.inf) - FREQUENCY_HZ[band]), other != band

    return min(calibrated, key=distance)


class PackedCentres(NamedTuple):
    """Some phase centres as kernels take them."""

    offsets_body_m: Floats
    grids: Floats
    """A row each: where its pattern starts in `variations_m`, its rows and columns, first angle and step."""
    variations_m: Floats


@functools.lru_cache(maxsize=8)
def pack_centres(centres: tuple[PhaseCentre, ...]) -> PackedCentres:
    """Cached, since the same satellites stay in view for minutes."""
    grids, patterns, start = {}, [np.zeros(0)], 0
    for centre in dict.fromkeys(centres):
        pattern = np.zeros((0, 0)) if centre.variations_m is None else centre.variations_m
        grids[centre] = start, *pattern.shape, centre.first_angle_rad, centre.angle_step_rad
        patterns.append(pattern.ravel())
        start += pattern.size
    return PackedCentres(
        np.array([centre.offset_body_m for centre in centres], float).reshape(-1, 3),
        np.array([grids[centre] for centre in centres], float).reshape(-1, 5),
        np.concatenate(patterns),
    )


@kernel
def variation_m(grid: Floats, table: Floats, azimuth_rad: float, off_boresight_rad: float) -> float:
    """Bilinear. Beyond the calibrated angles, which a LEO often is, the last value holds."""
    start, rows, columns = int(grid[0]), int(grid[1]), int(grid[2])
    turn, column = azimuth_rad / math.tau % 1.0, (off_boresight_rad - grid[3]) / grid[4]
    if not (rows and math.isfinite(turn) and math.isfinite(column)):
        return 0.0
    row, column = turn * (rows - 1), min(max(column, 0.0), columns - 1.0)
    i, j = int(row), int(column)
    here, step = start + i * columns + j, min(j + 1, columns - 1) - j
    below = here + (min(i + 1, rows - 1) - i) * columns
    first = table[here] + (column - j) * (table[here + step] - table[here])
    second = table[below] + (column - j) * (table[below + step] - table[below])
    return first + (row - i) * (second - first)
