"""A scenario: what to replay or simulate, and every setting of the run."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError, ValidationInfo, field_validator

from navfilter.errors import InputError
from navfilter.presets import load_spacecraft, preset_names
from navfilter.presets.dynamics import load_dynamics
from navfilter.presets.toml_file import read_toml
from navfilter.settings import Settings
from navfilter.spacecraft import Section, Vector
from replay.cases.settings import Case, Table, cross_check
from replay.duty.settings import DutySettings, PowerSettings
from replay.emulation.settings import EmulationSettings
from replay.faults.settings import Burn, Fault
from replay.pacing_settings import ReplaySettings
from replay.setting_keys import assign, explain
from replay.shipped import find, shipped, wrong_command
from replay.simulate.settings import SimulationSettings

VERSION = 1


class ReportSettings(Section):
    enabled: bool = True


class Scenario(Settings):
    title: Annotated[str, Field(coerce_numbers_to_str=True)] = ""
    files: tuple[Path, ...] = ()
    reference: Path | None = None
    reference_itrf_m: Vector | None = None
    """A fixed position to judge a run on the ground by."""
    satellite: Annotated[str, Field(pattern="^[A-Da-d]$")] | None = None
    """Which of a mission's satellites to run, if the files hold several."""
    simulation: SimulationSettings | None = None
    emulation: EmulationSettings = EmulationSettings()
    faults: tuple[Fault, ...] = ()
    manoeuvres: tuple[Burn, ...] = ()
    duty: DutySettings = DutySettings()
    power: PowerSettings = PowerSettings()
    replay: ReplaySettings = ReplaySettings()
    report: ReportSettings = ReportSettings()
    cases: tuple[Case, ...] = ()
    table: Table = Table()

    @field_validator("reference_itrf_m")
    @classmethod
    def _is_a_site(cls, position_m: Vector | None, info: ValidationInfo) -> Vector | None:
        if position_m is None:
            return None
        if info.data.get("platform") != "ground" or info.data.get("reference"):
            raise ValueError("it needs platform=ground, and no reference file beside it")
        if not 6.3e6 < math.hypot(*position_m) < 6.5e6:
            raise ValueError("it is not on the Earth; give x, y and z in metres")
        return position_m

    @field_validator("simulation", "manoeuvres")
    @classmethod
    def _needs_an_orbit(cls, value: Any, info: ValidationInfo) -> Any:
        if value and info.data.get("platform") == "ground":
            raise ValueError("it needs an orbit; leave it out, or set platform=orbit")
        return value

    @property
    def settings(self) -> Settings:
        """The part that the estimators get. It tells nothing of the reference or the simulation."""
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})


def load_scenario(
    scenario: str | Path | None = None,
    *,
    files: Iterable[str | Path] = (),
    spacecraft: str | Path | None = None,
    reference: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Read a TOML file or a shipped scenario, if one is given, and apply the rest on top of it.

    `files` add to the scenario's. `overrides` maps dotted keys to values, as `--set` does.
    """
    path = None if scenario is None else find(scenario, "scenario")
    table = {} if path is None else _read(path)
    if spacecraft is not None:
        table["spacecraft"] = spacecraft
    if reference is not None:
        table["reference"] = reference
    loaded = _validated(table, overrides or {}, path)
    try:
        cross_check(loaded.cases, loaded.table)
        for case in loaded.cases:
            case_scenario(loaded, case.name)
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
    return loaded.model_copy(update={"files": (*loaded.files, *map(Path, files))})


def case_scenario(scenario: Scenario, name: str) -> Scenario:
    """One of a scenario's cases, as a scenario of its own."""
    case = next((case for case in scenario.cases if case.name == name), None)
    if case is None:
        names = ", ".join(case.name for case in scenario.cases)
        raise InputError(f"there is no case {name}; " + (f"use one of {names}" if names else "leave it out"))
    table = scenario.model_dump(exclude={"cases", "table"}, exclude_none=True)
    table["title"] = ": ".join(filter(None, [scenario.title, f"{case.name} {case.label}".strip()]))
    try:
        loaded = _validated(table, case.set, None)
    except InputError as error:
        raise InputError(f"case {name}: {error}") from None
    added = loaded.files if "files" in case.set else ()
    return loaded.model_copy(update={"files": (*scenario.files, *added)})


def _validated(table: dict[str, Any], overrides: Mapping[str, Any], path: Path | None) -> Scenario:
    overrides = dict(overrides)
    # A named spacecraft or force model first becomes a table, so that single values of it can be changed.
    table["spacecraft"] = overrides.pop("spacecraft", table.get("spacecraft", {}))
    if isinstance(table["spacecraft"], str | Path):
        table["spacecraft"] = load_spacecraft(table["spacecraft"]).model_dump()
    if isinstance(name := overrides.get("dynamics", table.get("dynamics")), str):
        overrides.pop("dynamics", None)
        table["dynamics"] = load_dynamics(name)
    for key, value in overrides.items():
        assign(table, key, value)
    try:
        return Scenario.model_validate(table)
    except ValidationError as error:
        raise explain(error, Scenario, path, overrides) from None


def is_scenario(argument: str) -> bool:
    """Tell a scenario from a data file: by its name, or else by being TOML."""
    path = Path(argument)
    if path.suffix.lower() == ".toml":
        return True
    if not path.is_file():
        return argument in shipped("scenario") or (argument == path.stem and not path.exists())
    try:
        return bool(read_toml(path, "scenario"))
    except InputError:
        return False


def _read(path: Path) -> dict[str, Any]:
    """The file's table, with its paths taken from the file's own folder."""
    table = read_toml(path, "scenario")
    if not table:
        raise InputError(f"{path}: the scenario is empty; give it settings, or leave it out")
    if "grid" in table:
        raise wrong_command(path, "study")
    if table.keys() & {"leo", "stations"}:
        raise wrong_command(path, "constellation")
    version = table.pop("version", VERSION)
    if type(version) is not int or not 1 <= version <= VERSION:
        raise InputError(
            f"{path}: version {version!r} is not known, and this navfilter reads up to {VERSION}; "
            "upgrade navfilter, or correct the version"
        )
    for case in table["cases"] if isinstance(table.get("cases"), list) else ():
        if isinstance(case, dict) and isinstance(case.get("set"), dict):
            locate_paths(case["set"], path)
    return locate_paths(table, path)


def locate_paths(table: dict[str, Any], path: Path) -> dict[str, Any]:
    def located(value: Any) -> Any:
        return path.parent / Path(value).expanduser() if isinstance(value, str) else value

    if isinstance(table.get("files"), list):
        table["files"] = [located(name) for name in table["files"]]
    if "reference" in table:
        table["reference"] = located(table["reference"])
    if isinstance(simulation := table.get("simulation"), dict):
        if "trajectory_file" in simulation:
            simulation["trajectory_file"] = located(simulation["trajectory_file"])
        if isinstance(simulation.get("constellation_files"), list):
            simulation["constellation_files"] = [located(name) for name in simulation["constellation_files"]]
    if isinstance(name := table.get("spacecraft"), str) and name.lower() not in preset_names():
        table["spacecraft"] = located(name)
    return table
