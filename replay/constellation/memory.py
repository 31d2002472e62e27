"""How much memory a scenario will need, from its size alone, and how much there is."""

import contextlib
import math
import os
from pathlib import Path
from typing import NamedTuple

from navfilter.constellation.fixing import SAMPLES
from navfilter.constellation.orbits import LEO_COLUMNS
from navfilter.constellation.schedule import EPOCHS_PER_STEP
from navfilter.dynamics.high_orbits import COLUMNS
from navfilter.errors import InputError
from replay.constellation.layout import gnss_slots
from replay.constellation.scenario import ConstellationScenario
from replay.simulate.trajectory import EARTH_RADIUS_M

GB = 1e9
_PROGRAM_BYTES, _LINK_BYTES = 0.45 * GB, 550
_GNSS_RADIUS_M = 28e6
_PASSES_PER_DAY = 1.7
"""Of a satellite over a station."""
_LOW_PASS_SHARE, _CLOCKS_AHEAD_SHARE = 0.34, 0.45
"""Of a revolution: the mean pass, and how far ahead the clocks in the front lie."""
_STILL_FLOAT = 0.3
"""Of the ground network's ambiguities, after its own solution."""


class Need(NamedTuple):
    front: int
    """Unknowns."""
    factor_bytes: float
    other_bytes: float

    @property
    def total_bytes(self) -> float:
        return self.factor_bytes + self.other_bytes


def memory_need(scenario: ConstellationScenario) -> Need:
    """Of the larger of its solutions, with and without the low satellites."""
    needs = _need(scenario, 0), _need(scenario, scenario.leo.satellites)
    return max(needs, key=lambda each: each.total_bytes)._replace(other_bytes=needs[1].other_bytes)


def _need(scenario: ConstellationScenario, leos: int) -> Need:
    slots, stations, epochs = gnss_slots(scenario.systems), scenario.stations.count, scenario.epoch_count
    senders, groups = len(slots), len({slot.satellite.signal_group for slot in slots})
    radius_m = EARTH_RADIUS_M + scenario.leo.altitude_m
    revolution = 5069 * (radius_m / EARTH_RADIUS_M) ** 1.5 / scenario.interval_s  # in epochs
    ground_links = stations * senders * _visible_share(EARTH_RADIUS_M, scenario.stations.elevation_mask_deg)
    low_links = leos * senders * _visible_share(radius_m, scenario.leo.elevation_mask_deg)
    floating = _STILL_FLOAT if leos and scenario.adjustment.fixing_rounds else 1.0
    passes = (
        stations * senders * _PASSES_PER_DAY / 86_400 + ground_links * scenario.truth.slips_per_hour / 3600
    )
    leaving = senders + leos * (1 + 12 / revolution) + floating * passes * scenario.interval_s
    leaving += stations * scenario.interval_s / scenario.adjustment.zenith_delay_interval_s
    front = senders * COLUMNS + stations * (groups + 6) + floating * ground_links + EPOCHS_PER_STEP * leaving
    if leos:
        front += leos * (groups + 1.4 * LEO_COLUMNS) + (senders + leos) * _CLOCKS_AHEAD_SHARE * revolution
    factor_bytes = 8 * (1.7 * front**2 + epochs * leaving * (front + EPOCHS_PER_STEP * leaving))
    unknowns = epochs * (leaving + stations + low_links / (_LOW_PASS_SHARE * revolution))
    other_bytes = _PROGRAM_BYTES + epochs * (ground_links + low_links) * _LINK_BYTES + 8 * SAMPLES * unknowns
    return Need(round(front), factor_bytes, other_bytes)


def _visible_share(radius_m: float, mask_deg: float) -> float:
    mask_rad = math.radians(mask_deg)
    return (1 - math.cos(math.acos(radius_m / _GNSS_RADIUS_M * math.cos(mask_rad)) - mask_rad)) / 2


def check_memory(
    scenario: ConstellationScenario, limit_bytes: float, factor_bytes: float | None = None
) -> None:
    """`factor_bytes` replaces the estimate of the factor, once its size is known."""
    need = memory_need(scenario)
    factor_bytes = need.factor_bytes if factor_bytes is None else factor_bytes
    if (total_bytes := factor_bytes + need.other_bytes) > limit_bytes:
        counts = "leo.satellites, stations.count" if scenario.leo.satellites else "stations.count"
        raise InputError(
            f"this needs about {total_bytes / GB:.1f} GB of memory and {limit_bytes / GB:.1f} GB are "
            f"available: the factor of {scenario.epoch_count} epochs with some {round(need.front, -2)} "
            f"unknowns at a time takes {factor_bytes / GB:.1f} GB; lower {counts} or duration_s, "
            "raise interval_s, or use fewer systems"
        )


def available_bytes() -> float:
    """What is free now, within a container's limit; infinite on a system that does not tell."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, IndexError):
        limits.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)
