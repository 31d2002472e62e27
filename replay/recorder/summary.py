"""summary.json: the figures, and all that it takes to repeat the run."""

import functools
import json
import math
import platform
import re
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from navfilter.earth.time import to_iso
from replay.recorder.recording import RecordedResults
from replay.results import Results

_VERSION = 1


def write_summary(path: Path, results: Results, figures: Mapping[str, Any]) -> None:
    recorded = results if isinstance(results, RecordedResults) else None
    summary = {
        "version": _VERSION,
        "title": results.title,
        "provenance": results.provenance,
        "complete": results.complete,
        "products_sent_ahead": any(notice.kind == "products-sent-ahead" for notice in results.notices),
        "figures": figures,
        "settings": (recorded.scenario if recorded else results.settings).model_dump(mode="json"),
        "versions": versions(),
        "inputs": recorded.inputs if recorded else [],
        "skipped": results.skipped,
        "notices": [
            {
                "time": None if notice.time_ns is None else to_iso(notice.time_ns),
                "level": notice.level,
                "kind": notice.kind,
                "text": notice.text,
            }
            for notice in results.notices
        ],
    }
    path.write_text(json.dumps(strict(summary), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def strict(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@functools.cache
def versions() -> dict[str, str | None]:
    """Of navfilter and all that it depends on; some of those carry data, such as Earth orientation."""
    requirements = (metadata.requires("navfilter") or []) if _version("navfilter") else []
    names = [re.split(r"[^\w.-]", line)[0] for line in requirements if "extra ==" not in line]
    return {"python": platform.python_version()} | {name: _version(name) for name in ("navfilter", *names)}


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
