"""Errors against a reference orbit, which is interpolated to the estimate's times."""

import numpy as np
from numpy.typing import ArrayLike

from navfilter._arrays import Floats, Integers
from navfilter.earth.rotation import ROTATION_RATE_RAD_S
from navfilter.earth.time import SECOND_NS
from navfilter.errors import InputError
from replay.formats.sp3 import Sp3

_NODES, _FEWEST_NODES = 10, 8
_COARSEST_NS = 61 * SECOND_NS
"""Interpolating a low orbit from samples 120 s apart would already add 1.6 cm of error."""


def errors_rsw(reference: Sp3, times_ns: ArrayLike, positions: ArrayLike, velocities: ArrayLike) -> Floats:
    """ITRF positions minus the reference, in m along the radial, along-track and cross-track axes.

    A row is NaN outside the reference, in its gaps, and between samples that are over a minute apart.
    """
    if len(reference.satellites) != 1:
        raise InputError(
            f"the reference orbit has {len(reference.satellites)} satellites; "
            "give an SP3 file of the spacecraft alone"
        )
    times = np.asarray(times_ns, dtype=np.int64)
    positions_m = np.asarray(positions, dtype=np.float64).reshape(-1, 3)
    reference_m = reference_at(reference, times)
    velocities_m_s = np.array(velocities, dtype=np.float64).reshape(-1, 3)
    # An estimate without a velocity is still judged, on the reference's own axes.
    for side in (1, -1):
        lacking = ~np.isfinite(velocities_m_s).all(axis=1)
        moved_m = reference_at(reference, times[lacking] + side * SECOND_NS)
        velocities_m_s[lacking] = side * (moved_m - reference_m[lacking])
    inertial = velocities_m_s + np.cross([0, 0, ROTATION_RATE_RAD_S], positions_m)
    radial, normal = positions_m, np.cross(positions_m, inertial)
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=1)
    with np.errstate(invalid="ignore"):
        axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return np.einsum("nij,nj->ni", axes, positions_m - reference_m)


def reference_at(reference: Sp3, times_ns: Integers) -> Floats:
    """Lagrange polynomials through the nearest samples of an unbroken stretch."""
    result = np.full((len(times_ns), 3), np.nan)
    present = np.isfinite(reference.positions_itrf_m[:, 0]).all(axis=1)
    nodes_ns, first = np.unique(reference.times_ns[present], return_index=True)
    values = reference.positions_itrf_m[present, 0][first]
    sampled = np.isin(times_ns, nodes_ns)
    result[sampled] = values[np.searchsorted(nodes_ns, times_ns[sampled])]
    if len(nodes_ns) < _FEWEST_NODES:
        return result
    steps_ns = np.diff(nodes_ns)
    breaks = np.flatnonzero(steps_ns > min(1.5 * float(np.median(steps_ns)), _COARSEST_NS)) + 1
    for stretch in np.split(np.arange(len(nodes_ns)), breaks):
        if len(stretch) < _FEWEST_NODES:
            continue
        inside = (times_ns >= nodes_ns[stretch[0]]) & (times_ns <= nodes_ns[stretch[-1]])
        count = min(_NODES, len(stretch))
        lowest = np.searchsorted(nodes_ns, times_ns[inside]) - count // 2
        window = np.clip(lowest, stretch[0], stretch[-1] + 1 - count)[:, None] + np.arange(count)
        offsets_s = (nodes_ns[window] - times_ns[inside, None]) / SECOND_NS
        weights = np.empty(offsets_s.shape)
        for k in range(count):
            others = np.delete(offsets_s, k, axis=1)
            weights[:, k] = np.prod(others / (others - offsets_s[:, k, None]), axis=1)
        result[inside] = np.einsum("nk,nkj->nj", weights, values[window])
    return result
