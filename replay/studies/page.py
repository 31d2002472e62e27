"""study.html: the verdict, the Pareto fronts and every design's figures."""

from collections import Counter
from collections.abc import Iterator

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from replay.report.canvas import BLUE, GREEN, ORANGE, RED, STYLE, image
from replay.report.markup import Markup, document, join, note, section, table, tag
from replay.studies import wording
from replay.studies.findings import Findings, limits, pareto_front
from replay.studies.settings import ESTIMATORS, MEASURES

_STYLE = ".study :is(td, th) { padding-right: 10px; white-space: nowrap; } .study td { text-align: right; }"
_STYLE += ".study th { text-align: right; white-space: normal; } .study { font-size: 13px; }"


def page(findings: Findings) -> str:
    title = findings.study.file.title or "navfilter study"
    origins = dict.fromkeys(row.provenance for row in findings.rows if row.provenance)
    header = tag(
        "header", tag("h1", title), tag("p", *(tag("span", each, class_="label") for each in origins))
    )
    return document(title, header, *_sections(findings), style=_STYLE)


def _sections(findings: Findings) -> Iterator[Markup]:
    *stated, answer = wording.verdict(findings)
    lines = [
        *map(note, stated),
        tag("p", tag("b", answer)),
        *(tag("p", t) for t in wording.contest_lines(findings)),
    ]
    yield section("Result", *lines, *map(note, wording.notes(findings)))
    if failed := [[str(row.case.number), row.case.name, row.problem] for row in findings.rows if row.problem]:
        yield section("Failed cases", table(["Case", "Settings", "Cause"], failed, "events"))
    if len(failed) == len(findings.rows):
        return
    about = "A line joins the designs that no cheaper one beats. The numbers are those of the tables."
    yield section("Pareto front", note(about), _fronts(findings))
    both = [f"{estimator}_{each}" for each in ("rms_m", "availability") for estimator in ESTIMATORS]
    yield section("Designs", _table(findings, ["average_w", "wh_per_day", "on_share", *both], judges=True))
    for estimator, heading in zip(ESTIMATORS, ("Forward filter", "Batch"), strict=True):
        if any(each.figures[f"{estimator}_coverage"] is not None for each in findings.designs):
            yield section(heading, _table(findings, [f"{estimator}_{each}" for each in MEASURES]))
    if counts := Counter(text for row in findings.rows for text in row.warnings):
        rows = [[str(count), text] for text, count in counts.most_common()]
        yield section("Warnings", table(["Cases", "Warning"], rows, "events"))


def _table(findings: Findings, names: list[str], judges: bool = False) -> Markup:
    file, designs = findings.study.file, findings.designs
    names = [name for name in names if any(each.figures[name] is not None for each in designs)]
    heads: list[str] = ["No.", *(axis.replace(".", ".\u200b") for axis in designs[0].labels)]  # may wrap
    for name in names:
        column = wording.COLUMNS[name]
        kind = ", ".join(filter(None, [wording.estimator_of(name) if judges else "", column.unit]))
        heads.append(join([column.label, Markup("<br>"), tag("small", kind)]))
    judges = judges and file.requirement is not None
    rows = []
    for number, design in enumerate(designs, 1):
        cells = [str(number), *design.labels.values(), *(wording.cell(file, design, name) for name in names)]
        if judges and any(row.problem for row in design.rows):
            cells.append("failed")
        elif judges:
            missed = ", ".join(wording.COLUMNS[name].label for name in design.misses)
            cells.append(f"no: {missed}" if missed else "cheapest" if design is findings.cheapest else "yes")
        rows.append([tag("b", each) for each in cells] if design is findings.cheapest else cells)
    return table([*heads, *["Meets"] * judges], rows, "study", len(rows))


def _fronts(findings: Findings) -> Markup:
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(11, 4.2), layout="constrained")
        for axes, measure in zip(figure.subplots(1, 2), ("rms_m", "availability"), strict=True):
            _front(axes, findings, measure)
        return image(figure, "Error and availability against power")


def _front(axes: Axes, findings: Findings, measure: str) -> None:
    requirement, column = findings.study.file.requirement, wording.COLUMNS[f"filter_{measure}"]
    axes.set(xlabel="Average power, W", ylabel=column.heading)
    shown: list[float] = []
    for estimator, colour in zip(ESTIMATORS, (BLUE, ORANGE), strict=True):
        name = f"{estimator}_{measure}"
        points = {
            design: (design.average_w, value * column.scale)
            for design in findings.designs
            if (value := design.figures[name]) is not None
        }
        if not points:
            continue
        shown += [value for _, value in points.values()]
        front = pareto_front(findings.designs, name)
        axes.plot(*zip(*points.values(), strict=True), "o", color=colour, alpha=0.35, markersize=4)
        steps = zip(*map(points.__getitem__, front), strict=True)
        axes.step(*steps, "o-", where="post", color=colour, markersize=4, label=wording.estimator_of(name))
        for design in front:
            label = str(findings.designs.index(design) + 1)
            axes.annotate(label, points[design], (4, 4), textcoords="offset points", color=colour)
        if requirement and name in limits(requirement):
            axes.axhline(
                limits(requirement)[name] * column.scale, color=RED, linestyle="--", label="required"
            )
        if (
            requirement
            and requirement.estimator == estimator
            and (best := findings.cheapest)
            and best in points
        ):
            axes.plot(*points[best], "o", color=GREEN, markersize=11, fillstyle="none", label="cheapest")
    if not shown:
        axes.text(0.5, 0.5, "unknown without a reference orbit", ha="center", transform=axes.transAxes)
        return
    if measure == "rms_m" and max(shown) > 20 * min(shown) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(LogFormatter())
    axes.legend()
