"""Overbounds of the observations' errors (Wang et al. 2021, eq. 12, 13 and 22)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.corrections.product import Overbound
from navfilter.frontend.link import Link
from navfilter.integrity.linear_model import Update
from navfilter.settings import Settings

PROCESS_FACTOR = 2.0
"""An overbounding sigma over the filter's own, for the forces and for the slow errors of the products."""
RECEIVER_FACTOR = 1.5
"""The same for the receiver's noise and multipath. The filter measures their size and cuts their tails."""
INDEPENDENT_S = 30.0
"""The bounds hold for samples this far apart. Faster ones are thinned, or share their weight."""
PRESETS = {
    "rts-average": Overbound(0.093, 0.043),
    "madoca-average": Overbound(0.067, 0.046),
    "rts-worst": Overbound(0.106, 0.070),
    "madoca-worst": Overbound(0.102, 0.100),
}
"""Tables 2 and 3 of the paper: GPS, September 2018."""


class RowBounds(NamedTuple):
    covariance_m2: Floats
    biases_m: Floats
    """A column per satellite, since a range error hits code and phase alike."""


def bound_rows(update: Update, settings: Settings, crowding: float = 1.0) -> RowBounds:
    """`crowding` is the number of samples that share the weight of one."""
    rows = update.rows
    sigmas_m, biases_m = product_bounds_m(update.links, update.source, settings)
    least_m2 = receiver_variance_m2(update.elevations_rad)
    return RowBounds(*_by_row(rows.link_indices, rows.variances_m2, least_m2, sigmas_m, biases_m, crowding))


@kernel
def _by_row(
    link_indices: Integers,
    variances_m2: Floats,
    least_m2: Floats,
    sigmas_m: Floats,
    biases_m: Floats,
    crowding: float,
) -> tuple[Floats, Floats]:
    count = len(link_indices)
    covariance_m2, columns_m = np.zeros((count, count)), np.zeros((count, len(biases_m)))
    for row in range(count):
        link = link_indices[row]
        columns_m[row, link] = biases_m[link]
        covariance_m2[row, row] = crowding * max(RECEIVER_FACTOR**2 * variances_m2[row], least_m2[link])
        for other in range(count):
            if link_indices[other] == link:
                covariance_m2[row, other] += crowding * sigmas_m[link] ** 2
    return covariance_m2, columns_m


def product_bounds_m(links: Sequence[Link], source: str, settings: Settings) -> tuple[Floats, Floats]:
    """σ_GNSS and m_GNSS of each link: the source's own, unless the settings give them."""
    given = settings.integrity
    preset = PRESETS.get(given.bounds, (None, None))
    bounds_m = [
        np.array(column, float) for column in zip(*[link.error.overbound for link in links], strict=True)
    ]
    # Bounds that were given for a service must not flatter the ephemerides that stand in for it.
    is_fallback = source == "broadcast" != settings.corrections.source
    for row, explicit_m, preset_m in zip(bounds_m, (given.sigma_m, given.bias_m), preset, strict=True):
        if (value_m := preset_m if explicit_m is None else explicit_m) is not None:
            row[:] = np.maximum(row, value_m) if is_fallback else value_m
    return bounds_m[0], bounds_m[1]


@kernel
def receiver_variance_m2(elevations_rad: Floats) -> Floats:
    """σ_air² + σ_iono² of an ionosphere-free phase: the DFMC SBAS models, with σ_air over β = 10."""
    variances_m2 = np.zeros(len(elevations_rad))
    for i in range(len(elevations_rad)):
        degrees = math.degrees(max(elevations_rad[i], 0.0))
        multipath_m, noise_m = 0.34 + 0.4 * math.exp(-degrees / 14), 0.4
        ionosphere_m = 40 / (261 + degrees**2) + 0.018
        variances_m2[i] = (multipath_m**2 + noise_m**2) / 10**2 + ionosphere_m**2
    return variances_m2
