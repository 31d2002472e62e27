"""Fixes wide lanes and then narrow lanes, epoch by epoch. It only reads the float filter."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats
from navfilter.ambiguity.arcs import Arc, fix_wide_lanes
from navfilter.ambiguity.held_filter import HeldFilter
from navfilter.ambiguity.partial import differencing, largest_subset
from navfilter.earth.time import SECOND_NS
from navfilter.frontend.link import Link
from navfilter.integrity.linear_model import Transition, Update
from navfilter.settings import AmbiguitySettings
from navfilter.stream.log import Log
from navfilter.stream.outputs import IntegerFix

_LARGEST_SLOW_ERROR_CYCLES = 0.4
_DISAGREEMENT = 25.0
"""χ² of the fixed position in the float filter's covariance; chance exceeds it once in 65,000."""
_REASONS = {
    "single-frequency": "fixing needs code and phase on two bands",
    "no-phase": "there are no carrier phases",
    "no-phase-bias": "the products have no phase biases for these signals; a Bias-SINEX file or a service "
    "that has them would allow fixing",
    "no-code-bias": "the products have phase biases, but not the code biases that the wide lane needs",
    "no-transmitter-antenna": "the satellites' antennas are unknown; give the products' ANTEX file",
    "half-cycle": "the receiver flags its phases as uncertain by half a cycle",
}


class FloatFilter(NamedTuple):
    """The float filter after a step."""

    time_ns: int
    state: Floats
    covariance: Floats
    ambiguities: dict[str, int]
    """By satellite, the index in the state."""
    wind_ups_cycles: dict[str, float]


class Fixer:
    def __init__(self, settings: AmbiguitySettings, log: Log) -> None:
        self._settings = settings
        self._log = log
        self._has_explained = False
        self._arcs: dict[str, Arc] = {}
        self._held: HeldFilter | None = None
        self._time_ns = 0
        self._ambiguities: dict[str, int] = {}

    @property
    def fixed(self) -> HeldFilter | None:
        """The filter beside the float one, while it holds a narrow lane."""
        if self._held is None:
            return None
        held = _by_group(arc for arc in self._arcs.values() if arc.narrow_lane is not None)
        return self._held if any(len(group) > 1 for group in held) else None

    def clear(self) -> None:
        """For when the float filter's state has changed by other means than a step."""
        self._arcs, self._held = {}, None

    def has_work(self, time_ns: int, update: Update | None) -> bool:
        """Whether `follow` needs this step. The first time that nothing can be fixed, it says why."""
        if not self._settings.fix:
            return False
        if self._held is not None or update is None:
            return self._held is not None
        if not all(link.not_integer for link in update.links):
            return True
        if not self._has_explained:
            self._has_explained = True
            reason = Counter(link.not_integer for link in update.links).most_common(1)[0][0]
            self._log.inform(time_ns, "float-ambiguities", f"ambiguities are left float: {_REASONS[reason]}")
        return False

    def follow(self, transition: Transition, update: Update | None, floating: FloatFilter) -> None:
        if self._held is None:
            self._held = HeldFilter(floating.covariance)
        else:
            self._step(self._held, transition, update, floating)
        self._time_ns, self._ambiguities = floating.time_ns, floating.ambiguities
        if update is not None:
            self._take_links(self._held, update, floating)
            for group in _by_group(self._arcs.values()):
                for arc in fix_wide_lanes(group, self._settings.success_rate):
                    self._release(self._held, arc)
            self._fix_narrow_lanes(self._held, _in_use(update), floating)
        if not self._arcs:
            self._held = None

    def fixes(self, update: Update) -> tuple[IntegerFix, ...]:
        if not self._arcs:
            return ()
        arcs = (self._arcs.get(link.satellite) for link in _in_use(update))
        fixes = []
        for group in _by_group(arc for arc in arcs if arc and arc.wide_lane is not None):
            reference = max(group, key=lambda arc: (arc.narrow_lane is not None, arc.weight))
            fixes += [_difference(arc, reference) for arc in group if arc is not reference]
        return tuple(fixes)

    def fixable(self, update: Update) -> dict[str, int]:
        if self._held is None:
            return {}
        counts: Counter[str] = Counter()
        for group, size in Counter(link.bias_group for link in _in_use(update)).items():
            counts[group[0]] += size - 1
        return dict(counts)

    def _step(
        self, held: HeldFilter, transition: Transition, update: Update | None, floating: FloatFilter
    ) -> None:
        for satellite in list(self._arcs):
            index = floating.ambiguities.get(satellite)
            if index is None or not transition.matrix[index, self._ambiguities[satellite]]:
                del self._arcs[satellite]
                held.remove(satellite)
        held.predict(transition, floating.ambiguities, (floating.time_ns - self._time_ns) / SECOND_NS)
        if update is not None and update.correction.any():  # not one that the jump guard refused
            held.observe(update)
        apart_m = held.separation[:3]
        if not apart_m @ np.linalg.solve(floating.covariance[:3, :3], apart_m) <= _DISAGREEMENT:
            self._log.count("fix-reset")
            held = self._held = HeldFilter(floating.covariance)
        for satellite, arc in list(self._arcs.items()):
            if satellite not in held:
                arc.narrow_lane = None
            elif abs(held.slow_error_m(satellite)) > _LARGEST_SLOW_ERROR_CYCLES * arc.link.narrow_lane_m:
                self._release(held, arc)

    def _take_links(self, held: HeldFilter, update: Update, floating: FloatFilter) -> None:
        for link in update.links:
            arc = self._arcs.get(link.satellite)
            if arc and (link.not_integer or link.bias_group != arc.link.bias_group):
                del self._arcs[link.satellite]
                held.remove(link.satellite)
        rows = update.rows
        with_code = {update.links[index].satellite for index in rows.link_indices[~rows.is_phase].tolist()}
        for link in _in_use(update):
            arc = self._arcs.setdefault(link.satellite, Arc(link))
            arc.link = link
            arc.note_wind_up(floating.time_ns, floating.wind_ups_cycles[link.satellite])
            if link.wide_lane is not None and link.satellite in with_code:
                arc.average(link.wide_lane, link.span_s)
            if arc.has_slipped:
                self._release(held, arc)

    def _release(self, held: HeldFilter, arc: Arc) -> None:
        """Its integers are in doubt, so it begins anew."""
        self._log.count("fix-released", int(arc.wide_lane is not None))
        del self._arcs[arc.link.satellite]
        held.free(arc.link.satellite)

    def _fix_narrow_lanes(self, held: HeldFilter, links: list[Link], floating: FloatFilter) -> None:
        candidates = []
        for link in links:
            if (arc := self._arcs.get(link.satellite)) is None:
                continue
            if link.satellite not in held:  # it waits an epoch, which shows whether it is being loosened
                held.add(link.satellite, floating.ambiguities[link.satellite], link.error.drift_m2_s)
            elif arc.wide_lane is not None and arc.narrow_lane is None:
                candidates.append(arc)
        if not candidates:
            return
        anchors = [
            group[0] for group in _by_group(a for a in self._arcs.values() if a.narrow_lane is not None)
        ]
        arcs = anchors + candidates
        satellites = [arc.link.satellite for arc in arcs]
        constants_m, covariance_m2 = held.constants_m(satellites, floating.state)
        lanes_m = np.array([arc.link.narrow_lane_m for arc in arcs])
        cycles = (constants_m - [arc.link.wide_lane_share_m * (arc.wide_lane or 0) for arc in arcs]) / lanes_m
        subset = largest_subset(
            cycles,
            covariance_m2 / np.outer(lanes_m, lanes_m),
            [arc.link.bias_group for arc in arcs],
            len(anchors),
            self._settings.success_rate,
        )
        if subset is None:
            return
        design = differencing(subset.members, subset.references, len(arcs))
        held.hold(satellites, design, (subset.cycles - design @ cycles) * lanes_m[subset.members])
        for member, reference, whole in zip(*subset[:2], subset.cycles.tolist(), strict=True):
            origin = arcs[reference].narrow_lane = arcs[reference].narrow_lane or 0
            arcs[member].narrow_lane = origin + whole


def _in_use(update: Update) -> list[Link]:
    """The links with whole ambiguities whose phase the float filter took."""
    links = (update.links[index] for index in update.rows.link_indices[update.rows.is_phase].tolist())
    return [link for link in links if not link.not_integer]


def _by_group(arcs: Iterable[Arc]) -> list[list[Arc]]:
    groups = defaultdict(list)
    for arc in arcs:
        groups[arc.link.bias_group].append(arc)
    return list(groups.values())


def _difference(arc: Arc, reference: Arc) -> IntegerFix:
    n1_cycles = None
    if arc.narrow_lane is not None and reference.narrow_lane is not None:
        n1_cycles = arc.narrow_lane + arc.turns - reference.narrow_lane - reference.turns
    wide_lane_cycles = (arc.wide_lane or 0) - (reference.wide_lane or 0)
    return IntegerFix(
        arc.link.satellite,
        arc.time_ns,
        reference.link.satellite,
        reference.time_ns,
        wide_lane_cycles,
        n1_cycles,
    )
