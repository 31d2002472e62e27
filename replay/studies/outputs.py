"""A study's folder, and its table for the terminal."""

import csv
import io
import textwrap
from pathlib import Path

from navfilter.errors import InputError
from replay.campaign.journal import write_json
from replay.cases.outputs import as_text
from replay.recorder.folder import check_folder
from replay.studies import wording
from replay.studies.findings import Findings, pareto_front
from replay.studies.settings import FIGURES

JOURNAL, TABLE, PAGE, SUMMARY = "study.jsonl", "study.csv", "study.html", "study.json"
_VERSION = 1
_WIDTH = 110
_SHOWN = ("rms_m", "velocity_s_m_s", "availability")


def check_study_folder(folder: Path) -> None:
    check_folder(folder)
    for path in (folder / name for name in (JOURNAL, TABLE, PAGE, SUMMARY)):
        if path.is_dir():
            raise InputError(f"{path}: a folder is in the way of this result; give another --out")


def remove_outputs(folder: Path) -> None:
    """So that an unfinished study never shows an earlier one's findings."""
    for name in (SUMMARY, TABLE, PAGE):
        (folder / name).unlink(missing_ok=True)


def write_outputs(folder: Path, findings: Findings) -> None:
    from replay.studies.page import page

    (folder / TABLE).write_text(_table(findings), encoding="utf-8", errors="replace")
    (folder / PAGE).write_text(page(findings), encoding="utf-8", errors="replace")
    file, designs = findings.study.file, findings.designs
    summary = {
        "version": _VERSION,
        "title": file.title,
        "requirement": file.requirement and file.requirement.model_dump(),
        "cheapest": findings.cheapest and findings.cheapest.labels,
        "failed": [row.case.number for row in findings.rows if row.problem],
        "designs": [
            {
                "labels": d.labels,
                "cases": [row.case.number for row in d.rows],
                "misses": d.misses,
                **d.figures,
            }
            for d in designs
        ],
        "pareto": {
            name: [each.labels for each in pareto_front(designs, name)]
            for name in ("filter_rms_m", "batch_rms_m", "filter_availability", "batch_availability")
        },
        "adaptive": [
            {"adaptive": adaptive.labels, "fixed": fixed and fixed.labels, "saving": saving}
            for adaptive, fixed, saving in findings.contests
        ],
    }
    write_json(folder / SUMMARY, summary)


def _table(findings: Findings) -> str:
    study, text = findings.study, io.StringIO()
    designs = {row.case.number: design for design in findings.designs for row in design.rows}
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["case", *map(as_text, study.axes), *FIGURES, "meets", "cheapest", "provenance", "error"])
    for row in findings.rows:
        design = designs[row.case.number]
        verdicts = (
            [int(not design.misses), int(design is findings.cheapest)] if study.file.requirement else ["", ""]
        )
        labels = [csv_label(label) for label in row.case.labels.values()]
        writer.writerow(
            [row.case.number, *labels, *row.figures.values(), *verdicts, row.provenance, as_text(row.problem)]
        )
    return text.getvalue()


def csv_label(text: str) -> object:
    return text if text.removeprefix("-").replace(".", "", 1).isdecimal() else as_text(text)


def summary_lines(findings: Findings) -> list[str]:
    file, designs = findings.study.file, findings.designs
    columns = [[axis, "", "", *(each.labels[axis] for each in designs)] for axis in designs[0].labels]
    for name in (
        "average_w",
        *(f"{estimator}_{each}" for estimator in ("filter", "batch") for each in _SHOWN),
    ):
        if any(each.figures[name] is not None for each in designs):
            head = [wording.estimator_of(name), *wording.COLUMNS[name][:2]]
            columns.append([*head, *(wording.cell(file, each, name) for each in designs)])
    padded = [[text.rjust(max(map(len, column))) for text in column] for column in columns]
    lines = [*filter(None, [file.title]), *("  ".join(cells).rstrip() for cells in zip(*padded, strict=True))]
    for texts in (wording.notes(findings), wording.contest_lines(findings), wording.verdict(findings)):
        if wrapped := [line for text in texts for line in textwrap.wrap(text, _WIDTH)]:
            lines += ["", *wrapped]
    return lines
