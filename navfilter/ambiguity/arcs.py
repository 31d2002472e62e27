"""What is known of one arc's integers, and the fixing of wide lanes by averaging."""

import math
from dataclasses import dataclass

from navfilter.ambiguity.lattice import rounding_success_rate
from navfilter.ambiguity.partial import LARGEST_FRACTION_CYCLES
from navfilter.frontend.link import Link
from navfilter.frontend.wide_lane import WideLane

_MULTIPATH_SHARE = 0.25
_INDEPENDENT_S = 240.0
"""Code multipath averages out as if it were renewed this often: twice its correlation time."""
_BIAS_ERROR_CYCLES2 = 0.05**2
"""Of a satellite's published wide-lane bias. It does not average out."""
_OUTLIER_SIGMAS = 5.0
_STRIKES = 3
_CLEAR_WIND_UP_CYCLES = 0.45


@dataclass(eq=False)
class Arc:
    """Its integers count from an origin that the fixed arcs of its bias group share."""

    link: Link
    """The latest."""
    time_ns: int = 0
    """The latest at which the wind-up was clear of half a turn, so that `turns` is beyond doubt."""
    turns: int = 0
    """The whole turns in the filter's wind-up then."""
    wide_lane: int | None = None
    narrow_lane: int | None = None
    """N1 less the turns in the filter's wind-up, and plus those in the true one."""
    mean_cycles: float = 0.0
    weight: float = 0.0
    strikes: int = 0
    """Wide lanes in a row that were far from the mean."""

    @property
    def variance_cycles2(self) -> float:
        return 1 / self.weight + _BIAS_ERROR_CYCLES2 if self.weight else math.inf

    @property
    def has_slipped(self) -> bool:
        return self.strikes >= _STRIKES

    def note_wind_up(self, time_ns: int, cycles: float) -> None:
        if abs(cycles - round(cycles)) < _CLEAR_WIND_UP_CYCLES or not self.time_ns:
            self.time_ns, self.turns = time_ns, round(cycles)

    def average(self, sample: WideLane, span_s: float) -> None:
        departure = sample.cycles - self.mean_cycles
        if departure**2 > _OUTLIER_SIGMAS**2 * (sample.variance_cycles2 + self.variance_cycles2):
            self.strikes += 1
            return
        multipath = _MULTIPATH_SHARE / (1 / sample.epochs + _MULTIPATH_SHARE)
        repeats = max(_INDEPENDENT_S / span_s, 1.0) if span_s else 1.0
        weight = 1 / (sample.variance_cycles2 * (1 + multipath * (repeats - 1)))
        self.weight += weight
        self.mean_cycles += departure * weight / self.weight
        self.strikes = 0


def fix_wide_lanes(group: list[Arc], least_rate: float) -> list[Arc]:
    """Round the arcs of one bias group. Returns the fixed ones whose mean has since gone to another integer.

    The fixed arcs give the receiver's bias. To begin with, the arc that most others agree with gives it.
    """
    group = sorted((arc for arc in group if arc.weight), key=lambda arc: arc.variance_cycles2)
    fixed = {arc: arc.wide_lane for arc in group if arc.wide_lane is not None}
    if len(fixed) < 2:
        starts = (_extended({arc: round(arc.mean_cycles)}, group, least_rate) for arc in group)
        best = max(starts, key=len, default={})
        if len(best) < 2:
            return []
        for arc in fixed:  # the origin is new
            arc.wide_lane = arc.narrow_lane = None
        fixed = best
    else:
        fixed = _extended(fixed, group, least_rate)
    for arc, cycles in fixed.items():
        arc.wide_lane = cycles
    return [
        arc
        for arc, cycles in fixed.items()
        if abs(arc.mean_cycles - _receiver_bias(fixed, arc)[0] - cycles) > 0.5
    ]


def _extended(fixed: dict[Arc, int], group: list[Arc], least_rate: float) -> dict[Arc, int]:
    for arc in group:
        if arc not in fixed:
            bias_cycles, variance_cycles2 = _receiver_bias(fixed, arc)
            cycles = arc.mean_cycles - bias_cycles
            is_sure = rounding_success_rate(arc.variance_cycles2 + variance_cycles2) >= least_rate
            if is_sure and abs(cycles - round(cycles)) <= LARGEST_FRACTION_CYCLES:
                fixed[arc] = round(cycles)
    return fixed


def _receiver_bias(fixed: dict[Arc, int], without: Arc) -> tuple[float, float]:
    """The weighted mean of what the other arcs have beyond their integers, and its variance."""
    weights = {arc: 1 / arc.variance_cycles2 for arc in fixed if arc is not without}
    total = sum(weights.values())
    return sum(weight * (arc.mean_cycles - fixed[arc]) for arc, weight in weights.items()) / total, 1 / total
