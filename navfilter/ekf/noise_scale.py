"""Raises the assumed noise of a receiver that turns out noisier than the settings say."""

import math

import numpy as np

from navfilter._arrays import Booleans, Floats
from navfilter._kernel import kernel
from navfilter.frontend.noise import Noise
from navfilter.stream.log import Log

_MEDIAN_STATISTIC = 0.6745
"""Of a standard normal's size. The median is blind to outliers and to any fault of a few satellites."""
_LEAST_STEP = 0.1
_LARGEST = 100.0
_NOTABLE = 2.0
_SETTLED_EPOCHS = 30
_FIRST_EPOCHS = 6
_LEAST_REDUNDANCY = 2
_FIRST_MARGIN = 1.5


class NoiseScale:
    """Factors on the sigmas of code and phase, never below one."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._factors = {"code": 1.0, "phase": 1.0}
        self._epochs = {"code": 0, "phase": 0}

    def applied(self, noise: Noise) -> Noise:
        if self._factors["code"] == self._factors["phase"] == 1.0:
            return noise
        biases_m2 = noise.code_bias_m**2
        code_m2 = biases_m2 + self._factors["code"] ** 2 * (noise.code_m2 - biases_m2)
        return Noise(
            code_m2, self._factors["phase"] ** 2 * noise.phase_m2, noise.drift_m2_s, noise.code_bias_m
        )

    def guess(self, design: Floats, residuals_m: Floats, variances_m2: Floats) -> None:
        """Raise both factors at once to what a fix from these codes shows.

        `learn` takes some epochs, and what the filter believes in those stays with it for a whole pass.
        """
        redundancy = len(design) - design.shape[1] - 1
        if redundancy < _LEAST_REDUNDANCY:
            return
        sigmas_m = np.sqrt(variances_m2)
        basis = np.linalg.qr(design / sigmas_m[:, None])[0]
        projector = np.eye(len(design)) - basis @ basis.T
        misfits = projector @ (residuals_m / sigmas_m)
        shares = np.maximum(projector.diagonal(), 1e-9)
        worst = int((misfits**2 / shares).argmax())  # it may be a fault, and is left out
        misfits -= projector[worst] * misfits[worst] / shares[worst]
        excess = math.sqrt(misfits @ misfits / redundancy)
        if not excess > _FIRST_MARGIN:
            return
        code = min(self._factors["code"] * excess * _FIRST_MARGIN, _LARGEST)
        self._factors = {"code": code, "phase": max(self._factors["phase"], code)}

    @property
    def is_new(self) -> bool:
        return self._epochs["code"] < _FIRST_EPOCHS

    def learn(self, time_ns: int, statistics: Floats, is_phase: Booleans, tested: Booleans) -> None:
        """Move each factor so that half of the test statistics come to lie above their median."""
        codes, large_codes, phases, large_phases = _counts(statistics, is_phase, tested)
        for kind, count, large in (("code", codes, large_codes), ("phase", phases, large_phases)):
            if count < 4:
                continue
            self._epochs[kind] += 1
            step = max(8 / (self._epochs[kind] + 4), _LEAST_STEP)
            excess = large / count - 0.5
            self._factors[kind] = min(max(self._factors[kind] * math.exp(step * excess), 1.0), _LARGEST)
            if self._factors[kind] > _NOTABLE and self._epochs[kind] > _SETTLED_EPOCHS:
                text = f"the {kind}s are over twice as noisy as filter.{kind}_sigma_m, and are weighted down"
                self._log.warn_once(time_ns, "noisy-receiver", text)


@kernel
def _counts(statistics: Floats, is_phase: Booleans, tested: Booleans) -> tuple[int, int, int, int]:
    """Of the codes, those above the median, the tested phases, and those above."""
    codes = large_codes = phases = large_phases = 0
    for row in range(len(statistics)):
        is_large = statistics[row] > _MEDIAN_STATISTIC
        if not is_phase[row]:
            codes, large_codes = codes + 1, large_codes + is_large
        elif tested[row]:
            phases, large_phases = phases + 1, large_phases + is_large
    return codes, large_codes, phases, large_phases
