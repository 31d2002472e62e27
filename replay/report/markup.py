"""HTML elements. A plain string is always escaped; only what these functions return is not."""

import html
from collections.abc import Iterable, Sequence
from pathlib import Path


class Markup(str):
    """Text that is HTML already."""


def join(parts: Iterable[str]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """Write `class_` for the attribute `class`."""
    pairs = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{pairs}>" + ("" if name in ("img", "meta") else f"{join(children)}</{name}>"))


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def section(heading: str, *parts: Markup) -> Markup:
    return tag("section", tag("h2", heading), *parts)


def table(head: Sequence[str], rows: Sequence[Sequence[str]], style: str = "", most: int = 200) -> Markup:
    """A table of over `most` rows is cut, and says so."""
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows[:most]))
    heading = tag("thead", tag("tr", *(tag("th", cell) for cell in head)))
    whole = tag("div", tag("table", heading, body, class_=style), class_="scroll")
    return whole if len(rows) <= most else join([whole, note(f"The first {most} of {len(rows)} rows.")])


def document(title: str, *content: Markup, style: str = "", credit: str = "") -> str:
    """A whole page. `style` goes on top of the common one."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(Path(__file__).with_name("style.css").read_text(encoding="utf-8") + style)),
    )
    main = tag("main", *content, tag("footer", f"Written by navfilter. {credit}".strip()))
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', main), lang='en')}\n"
