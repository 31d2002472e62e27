"""The plots of an adjustment and of a study of them."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from replay.constellation.orbit_types import NAMES, ORBIT_TYPES
from replay.constellation.run import Outcome
from replay.constellation.schemes import SchemeRow
from replay.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    STYLE,
    image,
    legend,
    line,
    panels,
    time_axis,
)
from replay.report.markup import Markup

_COLOURS = dict(zip(NAMES, (BLUE, RED, GREEN, ORANGE, "#7b52ab", INK, GREY), strict=True))
_SHOWN = ("G13", "C02")
"""Those of the paper's Figure 8."""


def satellite_plot(outcome: Outcome) -> Markup:
    names = [slot.satellite.name for slot in outcome.truth.slots]
    with matplotlib.rc_context(STYLE):
        figure, (axes,) = panels(1, 3.2)
        if outcome.ground is not None:
            alone_cm = [100 * outcome.ground.figures["satellites"][name]["rms_m"] for name in names]
            axes.plot(alone_cm, "o", color=GREY, markersize=4, fillstyle="none", label="ground only")
        errors_cm = np.array([100 * outcome.solved.figures["satellites"][name]["rms_m"] for name in names])
        for kind, label in ORBIT_TYPES.items():
            if own := [k for k, slot in enumerate(outcome.truth.slots) if slot.orbit_type == kind]:
                axes.plot(own, errors_cm[own], "o", color=_COLOURS[kind], markersize=4, label=label)
        axes.set_xticks(range(0, len(names), 3), names[::3], rotation=90)
        axes.set_xlim(-1, len(names))
        _scale(axes, "3D RMS, cm")
        legend(figure, [axes])
        return image(figure, "The orbit error of each satellite")


def dilution_plot(outcome: Outcome) -> Markup:
    names, times_ns = [slot.satellite.name for slot in outcome.truth.slots], outcome.truth.times_ns
    interval_ns = int(times_ns[1] - times_ns[0])
    with matplotlib.rc_context(STYLE):
        figure, (above, below) = panels(2, 2.0)
        for name in [each for each in _SHOWN if each in names] or names[:1]:
            k = names.index(name)
            for solved, dashes, label in (
                (outcome.solved, "-", name),
                (outcome.ground, ":", f"{name}, ground only"),
            ):
                if solved is not None:
                    style = {"color": _COLOURS[outcome.truth.slots[k].orbit_type], "linestyle": dashes}
                    line(above, times_ns, solved.estimate.dilutions[:, k], interval_ns, label=label, **style)
                    counts = solved.estimate.receiver_counts[:, k].astype(np.float64)
                    line(below, times_ns, counts, interval_ns, **style)
        if any(np.isfinite(np.asarray(each.get_ydata())).any() for each in above.lines):
            _scale(above, "ODOP")
        else:
            above.text(0.5, 0.5, "the ODOP needs four receivers", ha="center", transform=above.transAxes)
        below.set_ylabel("Receivers")
        below.set_ylim(bottom=0)
        time_axis(below, times_ns, interval_ns)
        legend(figure, [above])
        return image(figure, "ODOP and the number of receivers against time")


def scheme_plot(rows: Sequence[SchemeRow]) -> Markup:
    with matplotlib.rc_context(STYLE):
        figure, (axes,) = panels(1, 3.6)
        for kind, label in NAMES.items():
            errors_cm = 100 * np.array([row.figures[f"{kind}_rms_m"] for row in rows], dtype=np.float64)
            if np.isfinite(errors_cm).any():
                axes.plot(errors_cm, "o:", color=_COLOURS[kind], markersize=5, label=label)
        is_roomy = len(rows) <= 8 and len(rows[0].case.labels) <= 2
        labels = ["\n".join(row.case.labels.values()) if is_roomy else str(row.case.number) for row in rows]
        axes.set_xticks(range(len(rows)), labels, parse_math=False)
        axes.set_xlim(-0.5, len(rows) - 0.5)
        axes.set_xlabel("" if is_roomy else "Case")
        _scale(axes, "Mean 3D RMS, cm")
        legend(figure, [axes])
        return image(figure, "The orbit errors of each scheme")


def _scale(axes: Axes, label: str) -> None:
    """Logarithmic if the values span a wide range."""
    axes.set_ylabel(label)
    low, high = axes.dataLim.intervaly
    if high < 8 * low:
        axes.set_ylim(0, 1.1 * high)
        return
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
