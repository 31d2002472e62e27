"""The table, the page and the summary of a study of constellations."""

import csv
import io
import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from replay.campaign.journal import write_json
from replay.cases.outputs import as_text
from replay.cases.settings import dotted
from replay.constellation.orbit_types import NAMES
from replay.constellation.schemes import SchemeRow
from replay.constellation.wording import cell
from replay.studies.outputs import PAGE, SUMMARY, TABLE, csv_label
from replay.studies.plan import label_of
from replay.studies.settings import SCHEME_FIGURES, SchemeFile

_VERSION = 1
_WIDTH = 110
_PROVENANCE = "simulation, batch"
_MEASURES = {
    "rms_m": "Mean 3D RMS, cm",
    "ground_rms_m": "The same stations alone, cm",
    "gain": "Gain over the same stations alone, %",
    "odop": "ODOP",
}
_EFFORT = {
    "unknowns": "Unknowns",
    "fixed_double_differences": "Fixed double differences",
    "wrong_double_differences": "Wrong",
    "cpu_s": "CPU, s",
}


def write_schemes(folder: Path, file: SchemeFile, rows: Sequence[SchemeRow]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["case", *map(as_text, rows[0].case.labels), *SCHEME_FIGURES, "provenance", "error"])
    for row in rows:
        labels = map(csv_label, row.case.labels.values())
        writer.writerow([row.case.number, *labels, *row.figures.values(), _PROVENANCE, as_text(row.problem)])
    (folder / TABLE).write_text(text.getvalue(), encoding="utf-8", errors="replace")
    (folder / PAGE).write_text(_page(file, rows), encoding="utf-8", errors="replace")
    summary = {
        "version": _VERSION,
        "kind": file.kind,
        "title": file.title,
        "failed": [row.case.number for row in rows if row.problem],
        "cases": [{"labels": row.case.labels, **row.figures, "warnings": row.warnings} for row in rows],
    }
    write_json(folder / SUMMARY, summary)


def scheme_lines(file: SchemeFile, rows: Sequence[SchemeRow]) -> list[str]:
    lines = [*filter(None, [file.title])]
    for measure in ("rms_m", "gain"):
        if table := _table(file, rows, _by_type(measure)):
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += [
                "",
                _MEASURES[measure],
                *("  ".join(map(str.rjust, each, widths)).rstrip() for each in table),
            ]
    texts = [*_notes(file), *(f"Warning: {each}" for each in _warnings(rows))]
    return [*lines, "", *(line for text in texts for line in textwrap.wrap(text, _WIDTH))]


def _by_type(measure: str) -> dict[str, str]:
    return {f"{kind}_{measure}": name for kind, name in NAMES.items()}


def _warnings(rows: Sequence[SchemeRow]) -> Counter[str]:
    return Counter(text for row in rows for text in row.warnings)


def _notes(file: SchemeFile) -> list[str]:
    return [
        *filter(None, ["Simulation; batch.", file.citation and f"In brackets: {file.citation}", file.note])
    ]


def _table(file: SchemeFile, rows: Sequence[SchemeRow], heads: dict[str, str]) -> list[list[str]]:
    """With its heading; empty if no case has any of the figures."""
    names = [name for name in heads if any(row.figures.get(name) is not None for row in rows)]
    body = [[*row.case.labels.values(), *(_beside(file, row, name) for name in names)] for row in rows]
    return [[*rows[0].case.labels, *map(heads.__getitem__, names)], *body] if names else []


def _beside(file: SchemeFile, row: SchemeRow, name: str) -> str:
    text = "failed" if row.problem else cell(name, row.figures[name])
    for each in file.published:
        if all(row.case.labels[axis] == label_of(value) for axis, value in dotted(each.where)):
            for sign, values in (("", each.values), ("<", each.below), (">", each.above)):
                if name in values:
                    text += f" ({sign}{cell(name, values[name], exact=True)})"
    return text


def _page(file: SchemeFile, rows: Sequence[SchemeRow]) -> str:
    from replay.constellation.plots import scheme_plot
    from replay.constellation.report import page
    from replay.report.markup import note, section, table

    sections = []
    if solved := [row for row in rows if not row.problem]:
        sections.append(section("Orbit errors", *map(note, _notes(file)), scheme_plot(solved)))
    if failed := [[str(row.case.number), row.case.name, row.problem] for row in rows if row.problem]:
        sections.append(section("Failed cases", table(["Case", "Settings", "Cause"], failed, "events")))
    for heading, heads in [
        *((text, _by_type(each)) for each, text in _MEASURES.items()),
        ("Effort", _EFFORT),
    ]:
        if lines := _table(file, rows, heads):
            sections.append(section(heading, table(lines[0], lines[1:], "figures", len(lines))))
    if warnings := [[str(count), text] for text, count in _warnings(rows).most_common()]:
        sections.append(section("Warnings", table(["Cases", "Warning"], warnings, "events")))
    return page(file.title or "navfilter study", _PROVENANCE, sections)
