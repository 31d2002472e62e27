"""Fault-free protection levels of an arc (Wang et al. 2021, eq. 10 to 28).

The paper's level belongs to a solution that is weighted by the overbounds, and the published orbit is
weighted for accuracy. So the arc is adjusted once more with the paper's weights, and
|published error| ≤ |separation| + K·σ + |S|·b.
"""

from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.batch.arc import Arc
from navfilter.batch.equations import Adjustment
from navfilter.batch.links import Linearised, Links
from navfilter.batch.observation_rows import ObservationRows, Weighting
from navfilter.batch.projection import worst_shifts
from navfilter.integrity import bounds
from navfilter.integrity.risk import tail_factor
from navfilter.settings import Settings

_ACCELERATION_PER_SIGMA_S2 = 5e-6
_IONOSPHERE_FREE_GAIN = 2.978
"""The noise of the combination of L1 and L2 over that of either."""


class Overbounds(NamedTuple):
    weighting: Weighting
    biases_m: Floats
    """m_GNSS of each link."""
    acceleration_m_s2: float
    """Eq. 14."""


class Levels(NamedTuple):
    """By time and RSW axis."""

    total_m: Floats
    bias_m: Floats
    """The part |S|·b."""


def overbounds(
    arc: Arc, links: Links, linearised: Linearised, nominal: Weighting, settings: Settings
) -> Overbounds:
    """The same bounds on each observation as the filter's monitor takes."""
    sigmas_m, biases_m = np.hstack(
        [bounds.product_bounds_m(each.ranges.links, each.ranges.source, settings) for each in arc.epochs]
    )[:, links.order]
    crowding = max(bounds.INDEPENDENT_S / arc.interval_s, 1.0)
    least_m2 = bounds.receiver_variance_m2(linearised.elevations_rad)
    weighting = Weighting(
        code_m2=crowding * np.maximum(bounds.RECEIVER_FACTOR**2 * nominal.code_m2, least_m2),
        phase_m2=crowding * np.maximum(bounds.RECEIVER_FACTOR**2 * nominal.phase_m2, least_m2),
        shared_m2=crowding * sigmas_m**2,
        slow_factor=bounds.PROCESS_FACTOR,
    )
    zenith_m = np.sqrt(bounds.receiver_variance_m2(np.array([np.pi / 2]))[0] + np.median(sigmas_m) ** 2)
    return Overbounds(
        weighting, biases_m, _ACCELERATION_PER_SIGMA_S2 * float(zenith_m) / _IONOSPHERE_FREE_GAIN
    )


def levels(
    adjustment: Adjustment, positions: Integers, rows: ObservationRows, biases_m: Floats, pmi: float
) -> Levels:
    """Eq. 19 and 26, for the adjustment's own solution. A range error hits code and phase alike."""
    bias_m = worst_shifts(adjustment, positions, [rows.codes, rows.phases], biases_m)
    return Levels(tail_factor(pmi) * np.sqrt(adjustment.variances()[positions]) + bias_m, bias_m)
