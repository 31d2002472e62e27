"""The noise that the estimators assume on a link, beside the product's error."""

import math
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Booleans, Floats
from navfilter._kernel import kernel
from navfilter.frontend.link import LinkTable
from navfilter.gnss.ionosphere import slant_factor
from navfilter.gnss.measurement import Prediction
from navfilter.settings import FilterSettings

_UNCERTAIN_YAW_M2_S = 0.001**2
"""A wrong yaw turns an offset of up to 0.4 m and the wind-up: several centimetres within a pass."""
_RECEIVER_MODE_SIGMA_M = 0.25
"""The receiver's bias between two tracking modes on one signal, which no product gives."""
_IONOSPHERE_SIGMA_M = 2.0
"""Vertical delay above a LEO, where a single-frequency code goes uncorrected."""
_IONOSPHERE_RATE_M_S = 0.002
"""Of that delay, as the spacecraft flies through it."""


@kernel
def noise_factor(elevation_sine: float) -> float:
    """Noise and multipath grow towards the antenna's horizon, though less than on the ground."""
    return 1 + 2 * math.exp(-4 * max(elevation_sine, 0.0))


class Noise(NamedTuple):
    """An entry per satellite, beside the product's error."""

    code_m2: Floats
    phase_m2: Floats
    drift_m2_s: Floats
    code_bias_m: Floats
    """The part of the code's sigma that does not average out."""


def link_noise(links: LinkTable, prediction: Prediction, settings: FilterSettings) -> Noise:
    sigmas_m = float(settings.code_sigma_m), float(settings.phase_sigma_m), float(settings.air_sigma_m or 0.0)
    return Noise(*_variances(links, prediction.elevations_rad, prediction.yaw_uncertain, *sigmas_m))


@kernel
def _variances(
    links: LinkTable,
    elevations_rad: Floats,
    yaw_uncertain: Booleans,
    code_sigma_m: float,
    phase_sigma_m: float,
    air_sigma_m: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    count = len(links)
    codes_m2, phases_m2, drifts_m2_s, biases_m = (
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    for i in range(count):
        link, sine = links[i], math.sin(max(elevations_rad[i], 0.0))
        gain = link.noise_gain * noise_factor(sine)
        code_m, phase_m, bias_m = gain * code_sigma_m, gain * phase_sigma_m, link.code_bias_sigma_m
        if link.has_lesser_mode:  # the receiver's clock follows the best codes
            bias_m = max(bias_m, _RECEIVER_MODE_SIGMA_M * link.noise_gain)
        if not link.is_ionosphere_free:
            phase_m = math.hypot(code_m, phase_m) / 2
            slant = slant_factor(sine)
            ionosphere_m = link.ionosphere_sigma_m if link.ionosphere else _IONOSPHERE_SIGMA_M * slant
            divergence_m = 2 * link.smoothing_lag_s * _IONOSPHERE_RATE_M_S * slant
            bias_m = math.sqrt(bias_m**2 + ionosphere_m**2 + divergence_m**2)
        if link.is_code_only and air_sigma_m:
            code_m = air_sigma_m
        codes_m2[i], phases_m2[i], biases_m[i] = code_m**2 + bias_m**2, phase_m**2, bias_m
        drifts_m2_s[i] = link.drift_m2_s + _UNCERTAIN_YAW_M2_S * yaw_uncertain[i]
    return codes_m2, phases_m2, drifts_m2_s, biases_m
