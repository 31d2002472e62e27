"""Reads a study file, and makes a scenario of each point of its grid."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from navfilter.errors import InputError
from navfilter.presets.toml_file import read_toml
from replay.cases.settings import dotted
from replay.scenario import Scenario, load_scenario, locate_paths
from replay.setting_keys import assign, explain
from replay.shipped import find, shipped
from replay.studies.settings import SchemeFile, StudyFile

_MOST_CASES = 100_000


class Choice(NamedTuple):
    """One value of an axis."""

    label: str
    set: dict[str, Any]


@dataclass(frozen=True, eq=False)
class StudyCase:
    number: int
    labels: dict[str, str]
    """By axis."""
    scenario: Scenario | None
    problem: str = ""
    """Why there is no scenario."""

    @property
    def name(self) -> str:
        return name_of(self.labels)


@dataclass(frozen=True, eq=False)
class Study:
    file: StudyFile
    axes: dict[str, list[Choice]]
    cases: list[StudyCase]

    def axes_within(self, *patterns: str) -> set[str]:
        """Those that set nothing but keys such as `duty.*` or `*.seed`."""
        return {
            axis
            for axis, choices in self.axes.items()
            if all(any(map(Path(key).match, patterns)) for choice in choices for key in choice.set)
        }


def name_of(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{axis}={label}" for axis, label in labels.items()) or "the only design"


def label_of(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else str(value)


def load_study(
    study: str | Path, *, files: Iterable[str | Path] = (), overrides: Mapping[str, Any] | None = None
) -> Study:
    """A TOML file or a shipped name. `files` add to the study's, and `overrides` go on top of its `set`."""
    path = find(study, "study")
    try:
        file = StudyFile.model_validate(read_toml(path, "study"))
    except ValidationError as error:
        raise explain(error, StudyFile, path, ()) from None
    overrides = dict(overrides or {})
    axes = axes_of(file, overrides, path)
    base = file.scenario
    if base is not None and ((path.parent / base).is_file() or base not in shipped("scenario")):
        base = str(path.parent / base)
    common, given = _located(file.set, path), list(files)
    cases = []
    for number, choices in enumerate(itertools.product(*axes.values()), 1):
        labels = {axis: choice.label for axis, choice in zip(axes, choices, strict=True)}
        layers = [common, overrides, *(choice.set for choice in choices)]
        try:
            cases.append(StudyCase(number, labels, _scenario(base, layers, given)))
        except InputError as error:
            cases.append(StudyCase(number, labels, None, str(error)))
    scenarios = [case.scenario for case in cases if case.scenario]
    if not scenarios:
        raise InputError(f"{path}: {cases[0].problem}")
    if (
        file.requirement
        and file.requirement.estimator == "batch"
        and not any(s.batch.enabled for s in scenarios)
    ):
        raise InputError(
            f"{path}: the requirement is on the batch, which no case runs; set batch.enabled=true"
        )
    return Study(file, axes, cases)


def _scenario(base: str | None, layers: list[dict[str, Any]], files: list[str | Path]) -> Scenario:
    settings = {key: value for layer in layers for key, value in layer.items()}
    for names in (layer["files"] for layer in layers if "files" in layer):
        if not (isinstance(names, list) and all(isinstance(name, str | Path) for name in names)):
            raise InputError("files should be a list of paths")
        files = [*files, *names]
    settings.pop("files", None)
    scenario = load_scenario(base, files=files, overrides=settings)
    if scenario.cases:
        raise InputError("the scenario has cases of its own; give one without")
    if scenario.platform != "orbit":
        raise InputError("a study needs an orbit; set platform=orbit")
    return scenario


def _located(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """By dotted key, with paths taken from the study's own folder."""
    located: dict[str, Any] = {}
    for key, value in dotted(table):
        nested: dict[str, Any] = {}
        assign(nested, key, value)
        located.update(dotted(locate_paths(nested, path)))
    return located


def _choices(key: str, values: Any, path: Path) -> list[Choice]:
    if not (isinstance(values, list) and values):
        raise InputError(f"{path}: grid.{key} should be a list of one or more values in square brackets")
    choices = []
    for value in values:
        if not isinstance(value, dict):
            choices.append(Choice(label_of(value), _located({key: value}, path)))
        elif "name" in value and value.keys() <= {"name", "set"} and isinstance(value.get("set", {}), dict):
            choices.append(Choice(label_of(value["name"]), _located(value.get("set", {}), path)))
        else:
            raise InputError(
                f'{path}: write a table in grid.{key} as {{ name = "a", set = {{ KEY = VALUE }} }}'
            )
    labels = [choice.label for choice in choices]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"{path}: grid.{key} has {twice[0]} twice; give each value once")
    return choices


def axes_of(file: StudyFile | SchemeFile, overridden: Iterable[str], path: Path) -> dict[str, list[Choice]]:
    axes = {key: _choices(key, values, path) for key, values in dotted(file.grid)}
    if not axes:
        raise InputError(f"{path}: there is no grid; add [grid] with a line such as duty.percent = [100, 40]")
    if (count := math.prod(map(len, axes.values()))) > _MOST_CASES:
        raise InputError(f"{path}: the grid has {count} cases, over {_MOST_CASES}; split the study")
    owners = dict.fromkeys(overridden, "--set")
    for axis, choices in axes.items():
        for key in dict.fromkeys(key for choice in choices for key in choice.set if key != "files"):
            if key in owners:
                raise InputError(f"{path}: both {owners[key]} and grid.{axis} set {key}; leave it to one")
            owners[key] = f"grid.{axis}"
    if file.published and not file.citation:
        raise InputError(f"{path}: published values need their source; give citation")
    for axis, value in (pair for each in file.published for pair in dotted(each.where)):
        if label_of(value) not in (choice.label for choice in axes.get(axis, ())):
            raise InputError(
                f"{path}: published.where has {axis} = {value}, which the grid has not; correct it"
            )
    return axes
