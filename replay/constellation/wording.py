"""Figures as text, for pages and the terminal alike."""

import math
from collections.abc import Mapping
from typing import Any

from replay.constellation.orbit_types import NAMES

_COLUMNS = {
    "satellites": "Satellites",
    "rms_m": "3D RMS, cm",
    "ground_rms_m": "Ground only, cm",
    "gain": "Gain, %",
    "clock_m": "Clock, cm",
    "odop": "ODOP",
    "rms_r_m": "Radial",
    "rms_s_m": "Along",
    "rms_w_m": "Cross",
    "formal_m": "Formal 3D",
    "receivers": "Receivers",
}
_IN_TERMINAL = 6


def cell(name: str, value: float | None, exact: bool = False) -> str:
    """Lengths are in cm, and gains in per cent."""
    if value is None or math.isnan(value):
        return ""
    if isinstance(value, int) and not exact:
        return f"{value:,}"
    value *= 100 if name.endswith(("_m", "gain")) else 1
    return f"{value:g}" if exact else f"{value:.2f}" if name.endswith("_m") and value < 10 else f"{value:.1f}"


def figure_table(
    heading: str, entries: Mapping[str, Mapping[str, Any]], most: int | None = None
) -> list[list[str]]:
    """With its heading, and without the columns that no entry has."""
    keys = [key for key in list(_COLUMNS)[:most] if any(key in each for each in entries.values())]
    rows = [
        [NAMES.get(name, name), *(cell(key, each.get(key)) for key in keys)] for name, each in entries.items()
    ]
    return [[heading, *map(_COLUMNS.__getitem__, keys)], *rows]


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    table, adjustment = figure_table("", summary["types"], _IN_TERMINAL), summary["adjustment"]
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return [
        f"Batch on a {summary['provenance']}",
        *("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for name, *cells in table),
        f"{adjustment['unknowns']:,} unknowns, {len(adjustment['steps_m'])} iterations; "
        f"{adjustment['fixed_double_differences']:,} double differences fixed, "
        f"{adjustment['wrong_double_differences']:,} of them wrongly",
        *(f"Warning: {text}" for text in summary["warnings"]),
    ]
