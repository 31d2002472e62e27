"""When many observations fail together, the fault is the prediction's and not theirs."""

import statistics
from typing import NamedTuple

import numpy as np

from navfilter._algebra import innovation_covariance
from navfilter._arrays import Booleans, Floats
from navfilter.earth.time import SECOND_NS
from navfilter.ekf.link_states import LinkStates
from navfilter.ekf.process_noise import white_acceleration
from navfilter.ekf.screening import screen
from navfilter.integrity.linear_model import Rows
from navfilter.stream.log import Log

_SIGMAS_M = (0.03, 0.3, 3.0, 30.0, 300.0, 3000.0)
"""Sizes of the unmodelled displacement to try."""
_MARGIN = 3.0
_MEMORY_NS = 600 * SECOND_NS
_CHECKING_ROWS = 5


class Disturbance(NamedTuple):
    noise: Floats
    """What to add to the covariance."""
    thrust_m2_s3: float
    """Zero if it was the phases that jumped against the codes."""


class Disturbances:
    """Tells of each once, and knows for how long one could have gone unseen."""

    def __init__(self, log: Log, time_ns: int) -> None:
        self._log = log
        self.reported_ns: int | None = None
        self.checked_ns = self._updated_ns = time_ns
        self._gap_ns = self._gap_end_ns = 0

    def note_update(self, time_ns: int, rows: Rows, passed: Booleans) -> None:
        """Phases that go on from the previous update check the orbit; codes do if there is nothing else."""
        checking = passed & rows.is_phase if np.count_nonzero(rows.is_phase) else passed
        if np.count_nonzero(checking) >= _CHECKING_ROWS:
            if (gap_ns := self._updated_ns - self.checked_ns) > self._recent_gap_ns(time_ns):
                self._gap_ns, self._gap_end_ns = gap_ns, time_ns
            self.checked_ns = time_ns
        self._updated_ns = time_ns

    def unchecked_s(self, time_ns: int) -> float:
        """The length of an outage that has just ended. An error of the velocity may date from its start."""
        return max(self._updated_ns - self.checked_ns, self._recent_gap_ns(time_ns)) / SECOND_NS

    def _recent_gap_ns(self, time_ns: int) -> int:
        return self._gap_ns if time_ns - self._gap_end_ns <= _MEMORY_NS else 0

    def report(self, time_ns: int) -> None:
        self._log.count("disturbance")
        if self.reported_ns is None or time_ns - self.reported_ns > _MEMORY_NS:
            text = "the orbit left its prediction, as in a manoeuvre; the filter follows the observations"
            self._log.warn(time_ns, "disturbance", text)
        self.reported_ns = time_ns


def too_many_fail(rows: Rows, keep: Booleans, tested: Booleans) -> bool:
    """`tested` leaves out the phases that start an arc, since these cannot fail."""
    if len(keep) - np.count_nonzero(keep) < 2:
        return False
    phases, codes = tested & rows.is_phase, ~rows.is_phase
    failed_phases, failed_codes = int((phases & ~keep).sum()), int((codes & ~keep).sum())
    many_phases = failed_phases >= 3 or (failed_phases == 2 and int(phases.sum()) <= 5)
    # After an outage all arcs are new, so the codes alone can object.
    are_arcs_new = bool(rows.is_phase.any()) and not phases.any()
    return many_phases or (failed_codes >= 2 and (are_arcs_new or 2 * failed_codes >= int(codes.sum())))


def explain(
    rows: Rows, keep: Booleans, tested: Booleans, covariance: Floats, states: LinkStates, span_s: float
) -> Disturbance | None:
    """The mildest disturbance under which the observations agree again."""
    candidates = []
    phases_m = rows.innovations_m[tested & rows.is_phase].tolist()
    if phases_m:
        candidates.append(Disturbance(states.common_phase_noise(_MARGIN * statistics.median(phases_m)), 0.0))
    for sigma_m in _SIGMAS_M:
        thrust_m2_s3 = 3 * sigma_m**2 / span_s**3
        noise = np.zeros_like(covariance)
        noise[:6, :6] = white_acceleration(span_s, thrust_m2_s3)
        candidates.append(Disturbance(noise, thrust_m2_s3))

    for noise, thrust_m2_s3 in candidates:
        now_kept = screen(rows, covariance + noise)
        if now_kept.sum() >= keep.sum() + 2 and not too_many_fail(rows, now_kept, tested):
            factor = _MARGIN**2
            if thrust_m2_s3:  # the rows' tests hardly see a prior that is too tight for all of them alike
                factor *= max(_shift_m2(rows.select(now_kept), covariance + noise) / noise[0, 0], 1.0)
            return Disturbance(factor * noise, factor * thrust_m2_s3)
    return None


def _shift_m2(rows: Rows, covariance: Floats) -> float:
    """The square of how far these rows would move the position."""
    spread = innovation_covariance(rows.design, covariance, rows.variances_m2)
    shift_m = covariance[:3] @ rows.design.T @ np.linalg.solve(spread, rows.innovations_m)
    return float(shift_m @ shift_m)
