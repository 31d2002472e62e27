"""What follows from an update's rejections: for the satellites, and for the filter itself."""

import numpy as np

from navfilter._arrays import Booleans
from navfilter.ekf.disturbance import too_many_fail
from navfilter.ekf.link_states import LinkStates
from navfilter.ekf.observation_rows import Sights
from navfilter.ekf.quarantine import Quarantine
from navfilter.integrity.linear_model import Rows
from navfilter.stream.log import Log

_STRIKES = 2
"""One bad phase may be a spike; a second in a row shows a slip."""


class Blame:
    def __init__(self, log: Log, states: LinkStates, quarantine: Quarantine) -> None:
        self.failed_epochs = 0
        """In a row, at which most codes disagreed with the state."""
        self._log = log
        self._states = states
        self._quarantine = quarantine

    def account(self, time_ns: int, rows: Rows, keep: Booleans, sights: Sights) -> None:
        self._states.clear_strikes(sights.numbers, rows, keep)
        if np.count_nonzero(keep) == len(keep) and not self._quarantine.doubts(sights.links):
            self.failed_epochs = 0
            return
        codes = keep[~rows.is_phase]
        if 2 * np.count_nonzero(codes) > len(codes):
            self.failed_epochs = 0
        elif len(codes) >= 4:
            self.failed_epochs += 1
        # When many fail together, no one satellite is to blame.
        is_blamed = not too_many_fail(rows, keep, np.ones(len(keep), bool))
        verdicts = rows.link_indices.tolist(), rows.is_phase.tolist(), keep.tolist()
        for index, is_phase, kept in zip(*verdicts, strict=True):
            satellite = sights.links[index].satellite
            if not is_phase:
                if not kept:
                    self._log.count("code-outlier")
                self._quarantine.note_code(satellite, time_ns, kept or not is_blamed)
            elif not kept:
                has_slipped = self._states.strike(satellite) >= _STRIKES
                self._log.count("slip-innovation" if has_slipped else "phase-outlier")
                if has_slipped:
                    self._states.end_arc(satellite)
                    if is_blamed:
                        self._quarantine.note_slip(satellite, time_ns)
