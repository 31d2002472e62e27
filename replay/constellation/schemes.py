"""A study whose cases are constellation scenarios, and a case's row of figures."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from navfilter.errors import InputError
from navfilter.presets.toml_file import read_toml
from replay.cases.settings import dotted
from replay.constellation.figures import gains
from replay.constellation.scenario import ConstellationScenario, load_constellation
from replay.setting_keys import explain
from replay.shipped import find, shipped
from replay.studies.plan import axes_of, name_of
from replay.studies.settings import SCHEME_FIGURES, SchemeFile


class Scheme(NamedTuple):
    number: int
    labels: dict[str, str]
    """By axis."""
    scenario: ConstellationScenario | None
    problem: str = ""
    """Why there is no scenario."""

    @property
    def name(self) -> str:
        return name_of(self.labels)


class Schemes(NamedTuple):
    file: SchemeFile
    cases: list[Scheme]


class SchemeRow(NamedTuple):
    case: Scheme
    figures: dict[str, float | None]
    warnings: tuple[str, ...] = ()
    problem: str = ""


def load_schemes(study: str | Path, overrides: Mapping[str, Any] | None = None) -> Schemes:
    """A TOML file or a shipped name. `overrides` go on top of its `set`."""
    path, overrides = find(study, "study"), dict(overrides or {})
    try:
        file = SchemeFile.model_validate(read_toml(path, "study"))
    except ValidationError as error:
        raise explain(error, SchemeFile, path, ()) from None
    axes, base, cases = axes_of(file, overrides, path), file.scenario, []
    if base is not None and ((path.parent / base).is_file() or base not in shipped("constellation")):
        base = str(path.parent / base)
    for number, choices in enumerate(itertools.product(*axes.values()), 1):
        labels = {axis: choice.label for axis, choice in zip(axes, choices, strict=True)}
        layers = [dict(dotted(file.set)), overrides, *(choice.set for choice in choices)]
        settings = {key: value for layer in layers for key, value in layer.items()}
        try:
            cases.append(Scheme(number, labels, load_constellation(base, settings)))
        except InputError as error:
            cases.append(Scheme(number, labels, None, str(error)))
    if not any(case.scenario for case in cases):
        raise InputError(f"{path}: {cases[0].problem}")
    return Schemes(file, cases)


def scheme_row(case: Scheme, own: Mapping[str, Any] | str, ground: Mapping[str, Any] | None) -> SchemeRow:
    """`own` is the case's figures, or why it failed; `ground` those of its stations alone."""
    if isinstance(own, str):
        return SchemeRow(case, dict.fromkeys(SCHEME_FIGURES), problem=own)
    found = {f"{kind}_{key}": value for kind, each in own["types"].items() for key, value in each.items()}
    if ground is not None:
        found |= {f"{kind}_ground_rms_m": each["rms_m"] for kind, each in ground["types"].items()}
        found |= {f"{kind}_gain": gain for kind, gain in gains(own, ground).items()}
    found |= own["adjustment"]
    return SchemeRow(case, {name: found.get(name) for name in SCHEME_FIGURES}, tuple(own["warnings"]))
