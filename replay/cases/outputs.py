"""The table of cases as text, as cases.csv and as a page."""

import csv
import io
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from navfilter.errors import InputError
from replay.cases.settings import Figure
from replay.cases.table import Comparison, Row
from replay.recorder.folder import REPORT, check_folder
from replay.report.markup import Markup, document, join, note, table, tag
from replay.scenario import Scenario

CASES = "cases.csv"
_WIDTH = 100
_DECIMALS = {"m": 2, "cm": 1, "mm": 1, "%": 1, "": 3}
_ESTIMATORS = {"filter": "forward", "integrity": "forward", "batch": "batch"}
_ESTIMATORS["filter_minus_batch"] = "forward minus batch"


def check_case_folders(folder: Path, cases: Mapping[str, Scenario]) -> None:
    inputs = [path for case in cases.values() for path in (*case.files, case.reference) if path]
    for each in (folder, *(folder / name for name in cases)):
        check_folder(each, inputs)
    if (folder / CASES).is_dir():
        raise InputError(f"{folder / CASES}: a folder is in the way of this result; give another --out")


def remove_table(folder: Path) -> None:
    """So that an earlier table never stands beside newer cases."""
    for name in (CASES, REPORT):
        (folder / name).unlink(missing_ok=True)


def write_table(folder: Path, comparison: Comparison) -> None:
    if comparison.scenario.report.enabled:
        (folder / REPORT).write_text(_page(comparison), encoding="utf-8", errors="replace")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["case", "figure", "value", "published", "unit", "baseline", "provenance", "estimator"])
    for row in comparison.rows:
        for figure in comparison.scenario.table.figures:
            numbers = [row.values[figure.name], row.case.published.get(figure.name)]
            about = [row.baseline if figure.gain else "", row.results.provenance, _estimator(figure)]
            writer.writerow(map(as_text, [row.case.name, figure.name, *numbers, figure.unit, *about]))
    (folder / CASES).write_text(text.getvalue(), encoding="utf-8")


def as_text(cell: object) -> object:
    """A spreadsheet would take a scenario's text for a formula if it started like one."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell


def table_lines(comparison: Comparison) -> list[str]:
    """For the terminal. Columns that do not fit go to a further block."""
    rows = comparison.rows
    names = ["Case", "", *(f"{row.case.name}  {row.case.label}".strip() for row in rows)]
    stub = [name.ljust(max(map(len, names))) for name in names]
    blocks = [stub]
    for figure in comparison.scenario.table.figures:
        cells = [figure.label or figure.name, _kind(figure), *(_cell(row, figure) for row in rows)]
        width = max(map(len, cells)) + 3
        if blocks[-1] is not stub and len(blocks[-1][0]) + width > _WIDTH:
            blocks.append(stub)
        blocks[-1] = [line + cell.rjust(width) for line, cell in zip(blocks[-1], cells, strict=True)]
    lines = [comparison.scenario.title] if comparison.scenario.title else []
    for block in blocks:
        lines += ["", *block]
    return [*lines, "", *(line for text in _notes(comparison) for line in textwrap.wrap(text, _WIDTH))]


def _estimator(figure: Figure) -> str:
    return _ESTIMATORS.get(figure.path.partition(".")[0], "")


def _kind(figure: Figure) -> str:
    return ", ".join(filter(None, [_estimator(figure), figure.unit]))


def _cell(row: Row, figure: Figure) -> str:
    value, published = row.values[figure.name], row.case.published.get(figure.name)
    decimals = _DECIMALS[figure.unit] if figure.decimals is None else figure.decimals
    text = "-" if value is None else str(value) if isinstance(value, int) else f"{value:.{decimals}f}"
    return text if published is None else f"{text} ({published:g})"


def _grouped(pairs: list[tuple[str, str]]) -> dict[str, str]:
    return {key: ", ".join(name for other, name in pairs if other == key) for key, _ in pairs}


def _notes(comparison: Comparison) -> Iterator[str]:
    settings, rows = comparison.scenario.table, comparison.rows
    origins = _grouped([(row.results.provenance, row.case.name) for row in rows])
    for provenance, names in origins.items():
        yield f"{names if len(origins) > 1 else 'All cases'}: {provenance}."
    if any(figure.gain for figure in settings.figures):
        baselines = _grouped([(row.baseline, row.case.name) for row in rows if row.baseline])
        yield f"Gains: {'; '.join(f'{names} over {baseline}' for baseline, names in baselines.items())}."
    for figure in settings.figures:
        if where := figure.where:
            case = f"case {where.case}" if where.case else "the row's case"
            yield f"{figure.label or figure.name}: only the epochs at which {case} used {where.source}."
        if all(row.values[figure.name] is None for row in rows):
            yield f"{figure.label or figure.name}: no case has a value for {figure.path}."
    if any(row.case.published for row in rows):
        yield f"In brackets, as published: {settings.citation}"
    if unsolved := [row.case.name for row in rows if not row.results.solutions]:
        yield f"Nothing was solved in: {', '.join(unsolved)}."
    yield from filter(None, map(str.strip, settings.note.split("\n\n")))


def _plots(comparison: Comparison) -> Iterator[Markup]:
    if comparison.scenario.table.plots:
        from replay.cases.plots import plot_sections

        yield from plot_sections(comparison)


def _page(comparison: Comparison) -> str:
    scenario, figures = comparison.scenario, comparison.scenario.table.figures
    title = scenario.title or "navfilter cases"
    heads = [join([each.label or each.name, Markup("<br>"), tag("small", _kind(each))]) for each in figures]
    numbers, changes = [], []
    for row in comparison.rows:
        name = row.case.name
        has_page = row.case.set.get("report.enabled", True)
        link = tag("a", name, href=f"{name}/{REPORT if has_page else 'summary.json'}")
        numbers.append([link, row.case.label, *(_cell(row, figure) for figure in figures)])
        warnings = sum(notice.level == "warning" for notice in row.results.notices)
        settings = ", ".join(f"{key} = {value}" for key, value in row.case.set.items())
        changes.append([link, row.results.provenance, str(warnings), settings])
    origins = dict.fromkeys(row.results.provenance for row in comparison.rows)
    most = len(numbers)
    return document(
        title,
        tag("header", tag("h1", title), tag("p", *(tag("span", each, class_="label") for each in origins))),
        tag(
            "section",
            tag("h2", "Figures"),
            table(["Case", "", *heads], numbers, "numbers", most),
            *map(note, _notes(comparison)),
        ),
        *_plots(comparison),
        tag(
            "section",
            tag("h2", "Cases"),
            table(["Case", "Data", "Warnings", "Settings"], changes, "events", most),
        ),
    )
