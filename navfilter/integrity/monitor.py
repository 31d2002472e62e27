"""Protection levels and fault detection by solution separation, for one life of the filter.

Each satellite belongs to one group for good. The first companion uses all observations, and each
other one has never seen its group. Under any fault within a group one companion is therefore clean,
and the largest of their bounds holds, whether or not the fault is ever detected.
"""

from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter.integrity.bounds import bound_rows
from navfilter.integrity.companions import Companions, Observed, variances_m2
from navfilter.integrity.linear_model import Transition, Update
from navfilter.integrity.risk import MORE_FAULTS_SHARE, allocate
from navfilter.integrity.thinning import Thinning
from navfilter.settings import Settings
from navfilter.stream.log import Log

_DETECTION_FACTOR = 4.0
_LEAST_SEPARATION_M = 0.1


class Exclusion(NamedTuple):
    """A group that has pulled the solution away, and the state that never saw it."""

    satellites: list[str]
    correction: Floats
    covariance: Floats


class Monitor:
    def __init__(self, settings: Settings, log: Log) -> None:
        self._settings = settings
        self._log = log
        # Dynamics bridge the loss of two satellites at once, which a single epoch's geometry may not.
        has_dynamics = settings.filter.mode == "reduced-dynamic" and settings.platform == "orbit"
        groups = settings.integrity.fault_groups or (8 if has_dynamics else 12)
        self._group_count = groups if settings.integrity.fault_probability else 0
        self._groups: dict[str, int] = {}
        """By satellite, the companion that leaves it out."""
        self._factors = np.zeros(1 + self._group_count)
        self.companions = Companions(1 + self._group_count)
        self._thinning = Thinning(settings.filter.interval_s)
        self._coast = Transition(np.zeros((0, 0)), np.zeros((0, 0)))
        """From the companions' last update to now."""
        self._moved = np.zeros(0)
        """What the filter's own updates have added to its state meanwhile."""
        self._is_current = True
        self._unseen_rsw_m = np.zeros(3)
        self._allocate()

    def follow(self, time_ns: int, transition: Transition, update: Update | None) -> None:
        """The companions coast until they take an update. A level holds whichever ones they take."""
        self._coast = transition if self._is_current else self._coast.then(transition)
        self._moved, self._is_current = transition.matrix.dot(self._moved), False
        if update is None:
            return
        if self._group_count and update.unseen_rsw_m is not None:
            self._unseen_rsw_m = update.unseen_rsw_m
        was_refused = not update.correction.any()  # by the jump guard, so the separation must show the jump
        crowding = self._thinning.crowding(time_ns, self._coast.noise, was_refused)
        if crowding is None:
            self._moved += update.correction
            return
        groups = self._assign([link.satellite for link in update.links])[update.rows.link_indices]
        used = groups != np.arange(1 + self._group_count)[:, None]
        observed = Observed(update, bound_rows(update, self._settings, crowding), used)
        self.companions.advance(self._coast, observed, self._moved)
        self._thinning.note_taken(time_ns, self.companions.covariances[0])
        count = len(self._moved)
        self._coast, self._moved = Transition(np.eye(count), np.zeros((count, count))), np.zeros(count)
        self._is_current = True

    def levels_m(self, axes_gcrf: Floats) -> Floats:
        """All companions trust the forces, so a burn that has yet to be found is covered apart."""
        levels_m = self.companions.levels_m(axes_gcrf, self._factors, self._coast, self._moved)
        return np.maximum(levels_m, self._unseen_rsw_m)

    def exclude(self, axes_gcrf: Floats) -> Exclusion | None:
        """Test the separations. The filter must take on the correction of an exclusion that is returned."""
        if not (self._group_count and self._is_current):
            return None
        separations = self.companions.separations
        weightings_m2 = variances_m2(self.companions.weightings, axes_gcrf)
        apart_m = np.abs((separations[1:, :3, 1] - separations[0, :3, 1]) @ axes_gcrf.T)
        sigmas_m = np.sqrt(np.abs(weightings_m2[1:] - weightings_m2[0]))
        ratios = (apart_m / (_DETECTION_FACTOR * sigmas_m + _LEAST_SEPARATION_M)).max(axis=1)
        if not ratios.max() > 1:
            return None
        clean = 1 + int(ratios.argmax())
        correction = separations[clean, :, 1].copy()
        # The bounds keep their history, since the wrong group may have been blamed. The test starts anew.
        separations[:, :, 0] -= correction
        separations[:, :, 1] = 0.0
        satellites = [name for name, group in self._groups.items() if group == clean]
        return Exclusion(satellites, correction, self.companions.covariances[clean].copy())

    def _assign(self, in_view: list[str]) -> Floats:
        """A new satellite joins a small group, if possible one that has none in view."""
        if not self._group_count:
            return np.full(len(in_view), -1)
        for satellite in in_view:
            if satellite not in self._groups:
                members, visible = list(self._groups.values()), [self._groups.get(name) for name in in_view]
                self._groups[satellite] = min(
                    range(1, 1 + self._group_count),
                    key=lambda group: (visible.count(group), members.count(group)),
                )
                self._allocate()
        return np.array([self._groups[name] for name in in_view])

    def _allocate(self) -> None:
        given = self._settings.integrity
        allocation = allocate(given.pmi, given.fault_probability, len(self._groups))
        self._factors[0], self._factors[1:] = allocation.no_fault_factor, allocation.fault_factor
        if allocation.unmonitored > MORE_FAULTS_SHARE * given.pmi:
            self._log.warn_once(
                None,
                "unmonitored-risk",
                "two faults at once are likelier than their share of integrity.pmi; the protection levels "
                "hold at that probability only for no fault or one",
            )
