"""The page's sections, in order."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np

from replay import assessment
from replay.assessment import length_text
from replay.report import canvas, fault_tables, tables
from replay.report.batch_levels import batch_levels
from replay.report.error_plots import integrity_plot, signed_plot
from replay.report.fixing_tables import fixing
from replay.report.ground_track import ground_track_plot
from replay.report.markup import Markup, document, note, tag
from replay.report.stanford import stanford
from replay.report.tracking_plots import residuals_plot, satellites_plot
from replay.results import Results

_BEYOND = "Triangles mark values beyond the scale."


class Section(NamedTuple):
    title: str
    estimator: str
    """Whose figures these are; empty for a section that has none."""
    content: list[Markup]


def page(results: Results, figures: Mapping[str, Any]) -> str:
    with matplotlib.style.context(["default", canvas.STYLE]):
        sections = list(_sections(results, figures))
    return document(
        results.title,
        _header(results, figures, sections),
        *_banners(figures),
        tables.cards(figures),
        *(_section(section, results.provenance) for section in sections),
        credit="Land outlines: Natural Earth.",
    )


def _anchor(section: Section) -> str:
    return section.title.lower().replace(" ", "-")


def _section(section: Section, provenance: str) -> Markup:
    label = tag("span", f"{provenance}, {section.estimator}", class_="label") if section.estimator else ""
    return tag("section", tag("h2", section.title, label), *section.content, id=_anchor(section))


def _header(results: Results, figures: Mapping[str, Any], sections: list[Section]) -> Markup:
    settings, forward = results.settings, figures["filter"]
    facts = ["on the ground" if settings.platform == "ground" else settings.spacecraft.name]
    if figures["start"]:
        facts.append(" to ".join(figures[end].replace("T", " ") for end in ("start", "end")) + " GPS time")
    facts.append(f"{forward['epochs']} {settings.filter.mode} solutions at {settings.filter.interval_s:g} s")
    if forward["sources"]:
        facts.append(f"{', '.join(forward['sources'])} products")
    links = (tag("a", section.title, href=f"#{_anchor(section)}") for section in sections)
    line = tag("p", tag("span", results.provenance, class_="label"), " · ".join(facts))
    return tag("header", tag("h1", results.title), line, tag("nav", *links))


def _banners(figures: Mapping[str, Any]) -> Iterator[Markup]:
    if not figures["complete"]:
        yield tag(
            "p", "The run was interrupted. This page covers what was solved until then.", class_="banner"
        )
    if not figures["filter"]["epochs"]:
        yield tag("p", "The filter gave no solution.", class_="banner")
    if count := (figures["filter_minus_batch"] or {}).get("disagreeing_epochs"):
        yield tag("p", f"Epochs at which filter and batch disagree: {count}.", class_="banner mild")
    if count := figures["warnings"]:
        link = tag("a", f"{count} warning{'s' * (count > 1)}", href="#notices")
        yield tag("p", "The run gave ", link, ".", class_="banner mild")


def _sections(results: Results, figures: Mapping[str, Any]) -> Iterator[Section]:
    forward, batch, errors = figures["filter"], figures["batch"], assessment.filter_errors(results)
    both = "forward and batch" if batch else "forward"
    if results.solutions:
        text = (
            "An alert stands while a protection level (PL) is above the alert limit, or there is none. "
            "Outside alerts, the error must stay under its PL. Values under 1 mm are drawn at 1 mm."
        )
        content = [
            note(text),
            integrity_plot(results, errors),
            tables.protection(figures["integrity"], results.axis_names),
        ]
        yield Section("Integrity", "forward", content)
        yield Section("Stanford diagrams", "forward", stanford(results, errors, figures["integrity"]))
    delays = fault_tables.time_to_alert(figures["integrity"])
    yield Section("Alerts", "forward", [tables.alerts(results), *delays])
    yield Section("Faults", "forward", fault_tables.faults(figures["integrity"]))
    if batch and batch["integrity"]:
        yield Section("Batch integrity", "batch", batch_levels(results, batch["integrity"]))
    yield Section("Accuracy", both, _accuracy(results, figures, errors))
    if content := fixing(figures):
        yield Section("Integer ambiguities", both, content)
    yield Section("Filter minus batch", both, _comparison(results, figures))
    if results.solutions:
        coasting = note(f"The filter coasted at {forward['coasting_epochs']} of {forward['epochs']} epochs.")
        yield Section("Satellites", "forward", [coasting, satellites_plot(results)])
        text = f"After the update, RMS: {_residuals_text(forward)}. "
        text += f"In the batch: {_residuals_text(batch)}. " if batch else ""
        yield Section("Residuals", "forward", [note(text + _BEYOND), residuals_plot(results)])
    rejections = [tables.counts("Left out or restarted by the filter", forward["rejections"])]
    if batch:
        rejections.append(tables.counts("Left out or restarted by the batch", batch["rejections"]))
    yield Section(
        "Rejections", both, [*rejections, tables.counts("Skipped in the input", figures["skipped"])]
    )
    if results.solutions:
        yield Section("Ground track", "forward", [ground_track_plot(results)])
    yield Section("Notices", "", [tables.notices(results)])
    yield Section("Settings", "", [tables.settings(results)])


def _residuals_text(estimator: Mapping[str, Any]) -> str:
    return f"code {length_text(estimator['code_rms_m'])}, phase {length_text(estimator['phase_rms_m'])}"


def _accuracy(results: Results, figures: Mapping[str, Any], errors: assessment.Series) -> list[Markup]:
    if results.reference is None:
        how = "--set reference_itrf_m=X,Y,Z" if results.settings.platform == "ground" else "--reference"
        return [note(f"There is no reference orbit, so the errors are unknown. Give one with {how}.")]
    curves, rows = [("Forward filter", canvas.BLUE, errors)], {"Forward filter": figures["filter"]["error"]}
    if batch := figures["batch"]:
        label = "Batch" if batch["final"] else "Batch, sliding arcs"
        curves.append((label, canvas.INK, assessment.batch_errors(results)))
        rows[label] = batch["error"]
    if not (curves := [curve for curve in curves if np.isfinite(curve[2].values_m).any()]):
        return [note("The reference orbit covers none of the solutions, so the errors are unknown.")]
    plot = signed_plot(results, curves, "Estimate minus reference on each axis against time")
    return [note(f"Estimate minus reference. {_BEYOND}"), plot, tables.differences(rows, results.axis_names)]


def _comparison(results: Results, figures: Mapping[str, Any]) -> list[Markup]:
    comparison = figures["filter_minus_batch"]
    if not comparison or not comparison["whole_run"]:
        return [note("No batch arc was compared." if results.settings.batch.enabled else "The batch is off.")]
    arcs = "final" if any(check.final for check in results.batch_checks) else "sliding"
    text = (
        f"The filter against the {arcs} least-squares arcs. "
        f"Epochs flagged as disagreeing, on any arc: {comparison['disagreeing_epochs']}. {_BEYOND}"
    )
    curve = "Filter minus batch", "#6f4fa8", assessment.filter_minus_batch(results)
    plot = signed_plot(results, [curve], "Filter minus batch on each axis against time")
    return [note(text), plot, tables.differences({"Filter minus batch": comparison})]
