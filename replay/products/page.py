"""What the two pages share."""

from collections.abc import Mapping, Sequence
from typing import Any

from replay.products.comparison import heading
from replay.report.markup import Markup, document, join, note, table, tag
from replay.report.tables import counts

Section = tuple[str, Sequence[Markup]]


def card(label: str, value: str, detail: str) -> Markup:
    return tag("div", tag("span", label), tag("b", value), tag("small", detail), class_="card")


def numbers(head: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    return table(head, rows, "numbers")


def page(title: str, figures: Mapping[str, Any], cards: Sequence[Markup], sections: Sequence[Section]) -> str:
    sections = [*sections, ("Left out", _rejections(figures)), ("Inputs", _inputs(figures))]
    links = (tag("a", name, href=f"#{_anchor(name)}") for name, _ in sections)
    warnings = (each["text"] for each in figures["notices"] if each["level"] == "warning")
    return document(
        title,
        tag("header", tag("h1", title), tag("p", heading(figures)), tag("nav", *links)),
        *(tag("p", f"Warning: {text}.", class_="banner mild") for text in warnings),
        tag("div", *cards, class_="cards"),
        *(tag("section", tag("h2", name), *content, id=_anchor(name)) for name, content in sections),
        style=".numbers :is(td, th):nth-child(2) { text-align: right; }\n",
    )


def _anchor(title: str) -> str:
    return title.lower().replace(" ", "-")


def _rejections(figures: Mapping[str, Any]) -> list[Markup]:
    return [
        counts("Satellite epochs", figures["rejections"]),
        counts("Messages", figures["rejected_messages"]),
    ]


def _inputs(figures: Mapping[str, Any]) -> list[Markup]:
    rows = [
        [role, entry["kind"], entry["sha256"][:12], entry["path"]]
        for role, key in (("Product", "inputs"), ("Reference", "references"))
        for entry in figures[key]
    ]
    remarks = (note(each["text"]) for each in figures["notices"] if each["level"] != "warning")
    return [table(["Side", "Kind", "SHA-256", "File"], rows, "events"), join(remarks)]
