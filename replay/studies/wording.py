"""The findings in words and table cells, for the terminal and the page alike."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from replay.assessment import percent_text
from replay.cases.settings import dotted
from replay.duty.settings import PowerSettings
from replay.studies.findings import Design, Findings, badness, limits
from replay.studies.plan import label_of
from replay.studies.settings import ESTIMATORS, StudyFile


class Column(NamedTuple):
    label: str
    unit: str
    scale: float
    decimals: int

    @property
    def heading(self) -> str:
        return ", ".join(filter(None, [self.label, self.unit]))


_MEASURES = {
    "rms_m": Column("3D RMS", "cm", 100, 1),
    "rms_r_m": Column("RMS R", "cm", 100, 1),
    "rms_s_m": Column("RMS S", "cm", 100, 1),
    "rms_w_m": Column("RMS W", "cm", 100, 1),
    "p95_m": Column("3D 95 %", "cm", 100, 1),
    "velocity_s_m_s": Column("Velocity S", "mm/s", 1000, 3),
    "pl_r_m": Column("PL R", "m", 1, 2),
    "pl_s_m": Column("PL S", "m", 1, 2),
    "pl_w_m": Column("PL W", "m", 1, 2),
    "availability": Column("Available", "%", 100, 1),
    "longest_alert_s": Column("Longest alert", "s", 1, 0),
    "misleading_epochs": Column("Misleading", "", 1, 0),
    "coverage": Column("Solved", "%", 100, 1),
}
COLUMNS = {
    "average_w": Column("Power", "W", 1, 3),
    "wh_per_day": Column("Energy", "Wh/day", 1, 1),
    "on_share": Column("On", "%", 100, 1),
    "power_ons": Column("Power-ons", "", 1, 0),
    **{f"{estimator}_{name}": column for estimator in ESTIMATORS for name, column in _MEASURES.items()},
}


def estimator_of(name: str) -> str:
    return {"filter": "forward", "batch": "batch"}.get(name.partition("_")[0], "")


def number(name: str, value: float | None) -> str:
    column = COLUMNS[name]
    if value is None:
        return "-"
    return percent_text(value)[:-2] if column.unit == "%" else f"{value * column.scale:.{column.decimals}f}"


def published(file: StudyFile, labels: Mapping[str, str]) -> dict[str, tuple[str, float]]:
    """By figure, a sign such as "<" and the value."""
    found = {}
    for each in file.published:
        if all(labels.get(axis) == label_of(value) for axis, value in dotted(each.where)):
            for sign, values in (("", each.values), ("<", each.below), (">", each.above)):
                found.update({name: (sign, value) for name, value in values.items()})
    return found


def cell(file: StudyFile, design: Design, name: str) -> str:
    text = number(name, design.figures[name])
    if beside := published(file, design.labels).get(name):
        sign, value = beside
        return (
            f"{text} ({sign}{value * COLUMNS[name].scale:g})" if sign else f"{text} ({number(name, value)})"
        )
    return text


def verdict(findings: Findings) -> Iterator[str]:
    if (requirement := findings.study.file.requirement) is None:
        yield "No requirement is stated, so no design is chosen."
        return
    parts = [
        f"{COLUMNS[name].label} {'≥' if badness(name, 1) < 0 else '≤'} {limit * COLUMNS[name].scale:g} "
        f"{COLUMNS[name].unit}".strip()
        for name, limit in limits(requirement).items()
    ]
    estimator = "forward filter" if requirement.estimator == "filter" else "batch"
    yield f"Required of the {estimator}: {', '.join(parts)}."
    if best := findings.cheapest:
        cost = f"{best.average_w:.3g} W ({24 * best.average_w:.3g} Wh a day)"
        yield f"Cheapest that meets it: {best.name}, at {cost}."
    elif all(row.problem for row in findings.rows):
        yield "Every case failed, so none is judged."
    else:
        yield "No case meets the requirement."


def contest_lines(findings: Findings) -> Iterator[str]:
    def described(design: Design) -> str:
        share = number("filter_availability", design.figures["filter_availability"])
        return f"{design.name} ({design.average_w:.3g} W, {share} % available)"

    for adaptive, fixed, saving in findings.contests:
        if fixed is None or saving is None:
            yield f"{described(adaptive)}: no fixed schedule in the grid is available as much."
        else:
            amount = f"{100 * abs(saving):.0f} % {'less' if saving >= 0 else 'more'}"
            yield (
                f"{described(adaptive)} takes {amount} "
                f"energy than the best fixed schedule that is available as much, {described(fixed)}."
            )


def notes(findings: Findings) -> Iterator[str]:
    file, rows = findings.study.file, findings.rows
    if origins := dict.fromkeys(row.provenance for row in rows if row.provenance):
        yield f"Data: {'; '.join(origins)}."
    yield (
        "Forward is what the spacecraft knows at the time; batch is post-processed, with fault-free levels. "
        f"Off-periods count, and the first {file.settling_s:g} s count only for energy and "
        "misleading epochs. R, S and W are radial, along-track and cross-track."
    )
    if len(findings.designs) < len(rows):
        yield "A design shows the mean power and the worst other figures of its seeds."
    if any(row.case.scenario and row.case.scenario.power == PowerSettings() for row in rows):
        yield "Power is from example values, not from a real receiver; set power.* to yours."
    if any(not row.problem and row.figures["filter_misleading_epochs"] is None for row in rows):
        yield "Without a reference orbit, errors and misleading epochs are unknown."
    if file.published:
        yield f"In brackets, as published: {file.citation}"
    yield from filter(None, map(str.strip, file.note.split("\n\n")))
