"""report.html of an adjustment."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from replay.cases.settings import dotted
from replay.constellation.plots import dilution_plot, satellite_plot
from replay.constellation.run import Outcome
from replay.constellation.wording import figure_table
from replay.report.markup import Markup, document, note, section, table, tag

_STYLE = ".figures :is(td, th):not(:first-child) { text-align: right; }"
_STYLE += ".figures th { white-space: normal; vertical-align: bottom; }"
_ADJUSTMENT = {
    "observations": ("Observations", "{:,}"),
    "unknowns": ("Unknowns", "{:,}"),
    "widest_front": ("Widest front", "{:,}"),
    "factorisations": ("Factorisations", "{}"),
    "fixable_arcs": ("Station arcs that could be fixed", "{:,}"),
    "fixed_double_differences": ("Fixed double differences", "{:,}"),
    "wrong_double_differences": ("Of those, wrong against the truth", "{:,}"),
    "unit_weight_sigma": ("Sigma of unit weight", "{:.3f}"),
    "station_code_rms_m": ("Stations' code residuals, m", "{:.2f}"),
    "station_phase_rms_m": ("Stations' phase residuals, m", "{:.4f}"),
    "leo_code_rms_m": ("LEO code residuals, m", "{:.2f}"),
    "leo_phase_rms_m": ("LEO phase residuals, m", "{:.4f}"),
    "cpu_s": ("CPU time, s", "{:.0f}"),
}
_DATUM = (
    "The datum: the stations are held to their given coordinates, the Earth's orientation is fixed, and the "
    "first station's clock and code delays are zero."
)


def page(title: str, label: str, sections: Iterable[Markup]) -> str:
    header = tag("header", tag("h1", title), tag("p", tag("span", label, class_="label")))
    return document(title, header, *sections, style=_STYLE)


def report(outcome: Outcome, summary: Mapping[str, Any]) -> str:
    def figures(heading: str, key: str) -> Markup:
        head, *rows = figure_table(heading, summary[key])
        return table(head, rows, "figures", len(rows))

    settings = [[key, json.dumps(value)] for key, value in dotted(summary["scenario"])]
    sections = [
        *(tag("p", text, class_="banner mild") for text in summary["warnings"]),
        section(
            "Orbits and clocks",
            note(
                "Estimate less truth in ITRF, without any alignment; the mean over each type's satellites, "
                "in cm. Formal errors know white noise only. Clocks are without each satellite's mean and "
                "each system's common part."
            ),
            figures("Orbit type", "types"),
            satellite_plot(outcome),
        ),
        section(
            "Tracking geometry",
            note(
                "The ODOP is the PDOP of a satellite as its receivers see it at one epoch. The tables give "
                "its median over time."
            ),
            dilution_plot(outcome),
        ),
        section("Adjustment", note(_DATUM), _adjustment(summary)),
        section(
            "Details",
            tag("details", tag("summary", "Every satellite"), figures("Satellite", "satellites")),
            tag(
                "details", tag("summary", "Every setting"), table(["Setting", "Value"], settings, "settings")
            ),
        ),
    ]
    return page(
        summary["scenario"]["title"] or "GNSS orbits and clocks", f"{summary['provenance']}; batch", sections
    )


def _adjustment(summary: Mapping[str, Any]) -> Markup:
    solutions = {"Integrated" if "leo" in summary["types"] else "Ground only": summary["adjustment"]}
    if summary["ground_only"] is not None:
        solutions["Ground only"] = summary["ground_only"]["adjustment"]
    rows = [
        [label, *(form.format(each[key]) if key in each else "" for each in solutions.values())]
        for key, (label, form) in _ADJUSTMENT.items()
        if key in summary["adjustment"]
    ]
    steps = (", ".join(f"{step:.3g}" for step in each["steps_m"]) for each in solutions.values())
    return table(["", *solutions], [*rows, ["Largest move in each iteration, m", *steps]], "figures")
