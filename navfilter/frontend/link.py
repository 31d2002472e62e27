"""One satellite's observations at one epoch, as an object and as a row for kernels."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from navfilter.corrections.product import RangeError
from navfilter.frontend.signal_choice import lesser_modes
from navfilter.frontend.wide_lane import WideLane
from navfilter.gnss.combination import Combination
from navfilter.gnss.signals import FREQUENCY_HZ, SPEED_OF_LIGHT_M_S


class Link(NamedTuple):
    """One satellite's combined observations, with the satellite's biases taken off.

    Let A be an estimator's ambiguity in metres:

        phase_m = Prediction.phase_m + receiver clock + combination.wind_up_m * wind-up + A

    While `not_integer` is empty, with N1 and N2 the cycles in the two phases and Nw = N1 - N2,

        A = narrow_lane_m * (N1 + k) + wide_lane_share_m * Nw + b
        wide_lane.cycles = Nw + bw

    b and bw are the receiver's biases. They are no whole numbers, and cancel only between links of one
    `bias_group`. b also holds the codes' datum of the receiver clock, so it may wander slowly.

    k is the true wind-up less the estimator's, in whole turns. A turn adds one cycle to both phases, so it
    leaves Nw alone, and `combination.wind_up_m` equals `narrow_lane_m`. The narrow-lane integer N1 + k
    therefore holds for an arc, as long as the estimator unwraps the wind-up along it. It does not hold
    through a turn of the satellite that is not modelled (`Prediction.yaw_uncertain`).
    """

    satellite: str
    combination: Combination
    code_m: float
    phase_m: float
    """NaN if there is none."""
    arc: int
    """Stays the same while the phase is continuous; 0 without a phase."""
    span_s: float
    """Since this satellite's previous link."""
    renewed: bool
    """The product has changed since then. The phase has been shifted so that its residual does not jump."""
    error: RangeError
    code_bias_sigma_m: float
    """Of the satellite's code bias, as far as it is not known."""
    smoothing_lag_s: float = 0.0
    ionosphere: str = ""
    """The model whose delay has been taken off a single-frequency code, if any."""
    ionosphere_sigma_m: float = 0.0
    """Of what that model leaves."""
    not_integer: str = "no-phase-bias"
    """Empty if the ambiguities are whole numbers; or else why not: "single-frequency", "no-phase",
    "no-phase-bias", "no-code-bias", "no-transmitter-antenna" or "half-cycle".
    It may come and go within an arc, whose integers are the same whenever it is empty."""
    wide_lane: WideLane | None = None
    """The mean since the previous link, if `not_integer` is empty. It may straddle a slip that only the
    estimator finds, so the link at such a slip belongs to neither side."""
    bias_group: str = ""
    """The constellation and the signals. Links that share them share the receiver's biases."""

    @property
    def narrow_lane_m(self) -> float:
        """c / (f1 + f2)."""
        return SPEED_OF_LIGHT_M_S / sum(FREQUENCY_HZ[band] for band in self.combination.bands)

    @property
    def wide_lane_share_m(self) -> float:
        """What a wide-lane cycle adds to the ionosphere-free phase at a given N1: c f2 / (f1² - f2²)."""
        first, second = (FREQUENCY_HZ[band] for band in self.combination.bands)
        return SPEED_OF_LIGHT_M_S * second / (first**2 - second**2)


LinkTable = NDArray[Any]
"""Links as records. The fields are those of `Link`, its error and its combination, and three more."""

_FIELDS = """code_m phase_m arc span_s renewed variance_m2 persistence drift_m2_s code_bias_sigma_m
    smoothing_lag_s ionosphere ionosphere_sigma_m noise_gain wind_up_m is_ionosphere_free is_code_only
    has_lesser_mode"""
_RECORD = np.dtype([(name, np.float64) for name in _FIELDS.split()])


def tabulate(links: Sequence[Link]) -> LinkTable:
    """`ionosphere` becomes a number that stands for the model's name, and is zero without one."""
    lesser = lesser_modes(frozenset([link.bias_group for link in links]))
    values: list[float] = []
    for link in links:
        signals, error = link.combination, link.error
        values += (
            *link[2:7],  # from the code to `renewed`
            *error[:3],
            link.code_bias_sigma_m,
            link.smoothing_lag_s,
            zlib.crc32(link.ionosphere.encode()) if link.ionosphere else 0.0,
            link.ionosphere_sigma_m,
            signals.noise_gain,
            signals.wind_up_m,
            signals.scheme == "ionosphere-free",
            signals.scheme == "code",
            link.bias_group in lesser,
        )
    return np.fromiter(values, np.float64, len(values)).view(_RECORD)
