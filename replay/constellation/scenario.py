"""A constellation scenario: what to simulate, and how to adjust it. An error's size is one sigma."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NaiveDatetime, ValidationError, field_validator, model_validator

from navfilter.constellation.settings import AdjustmentSettings
from navfilter.errors import InputError
from navfilter.presets.toml_file import read_toml
from navfilter.spacecraft import Section
from replay.setting_keys import assign, explain
from replay.shipped import find, wrong_command
from replay.simulate.settings import Factor, OrbitSettings, SimulationSettings

_FEWEST_INTERVALS = 8
_Length = Annotated[float, Field(ge=0, le=10)]
_Acceleration = Annotated[float, Field(ge=0, le=1e-6)]
_Share = Annotated[float, Field(ge=0, le=1)]


class LeoSettings(Section):
    """A Walker pattern of circular orbits."""

    satellites: Annotated[int, Field(ge=0, le=99)] = 0
    """SP3 has names for 99."""
    planes: Annotated[int, Field(ge=1, le=99)] = 10
    orbit: Literal["polar", "sun-synchronous"] = "polar"
    altitude_m: Annotated[float, Field(ge=400e3, le=2000e3)] = 1000e3
    elevation_mask_deg: Annotated[float, Field(ge=0, le=30)] = 1.0

    @model_validator(mode="after")
    def _fills_its_planes(self) -> Self:
        if self.satellites % self.planes:
            raise ValueError(
                f"{self.satellites} satellites do not fill {self.planes} planes evenly; "
                "set leo.planes to a divisor of leo.satellites"
            )
        return self


class StationSettings(Section):
    count: Annotated[int, Field(ge=1, le=1000)] = 22
    network: Literal["global", "regional"] = "global"
    elevation_mask_deg: Annotated[float, Field(ge=3, le=30)] = 7.0


class TruthSettings(Section):
    """How the world departs from the adjustment's models."""

    station_code_noise_m: _Length = 0.3
    """This and the next three are white and of one frequency; a station's are at the zenith."""
    station_phase_noise_m: _Length = 0.002
    leo_code_noise_m: _Length = 1.0
    leo_phase_noise_m: _Length = 0.005
    slips_per_hour: Annotated[float, Field(ge=0, le=4)] = 0.02
    """Per link; all are flagged."""
    wide_lane_error_cycles: _Share = 0.03
    """Constant over an arc, as multipath is that does not average out."""
    station_pattern_m: _Length = 0.003
    """Of the ionosphere-free phase with direction: what the antenna's calibration and site leave."""
    station_position_m: _Length = 0.003
    loading_m: _Length = 0.003
    """Vertical and semi-diurnal."""
    hydrostatic_delay_m: _Length = 0.01
    wet_delay_walk_m_sqrt_s: Annotated[float, Field(ge=0, le=0.01)] = 6e-5
    gradient_m: Annotated[float, Field(ge=0, le=0.1)] = 0.0003
    transmitter_offset_m: _Length = 0.003
    ecom_higher_terms_m_s2: _Acceleration = 2e-10
    """Twice and four times per revolution, towards the Sun."""
    gravity: Literal["GGM05S", "EGM2008"] = "GGM05S"
    gravity_degree: Annotated[int, Field(ge=2, le=180)] = 140
    drag_factor: Factor = 1.3
    density_variation: _Share = 0.2
    radiation_factor: Factor = 1.15
    leo_acceleration_m_s2: _Acceleration = 5e-10
    first_position_m: Annotated[float, Field(ge=0, le=1000)] = 5.0
    """The error of the orbits that the adjustment starts from. Their velocities are wrong to match."""


class ConstellationScenario(Section):
    version: Literal[1] = 1
    title: Annotated[str, Field(coerce_numbers_to_str=True)] = ""
    seed: Annotated[int, Field(ge=0)] = 1
    start: NaiveDatetime = datetime.datetime(2018, 1, 1)
    """GPS time."""
    duration_s: Annotated[int, Field(ge=1800, le=172_800)] = 86_400
    interval_s: Annotated[int, Field(ge=30, le=900)] = 300
    systems: Annotated[tuple[Literal["G", "R", "E", "C"], ...], Field(min_length=1)] = ("G", "R", "E", "C")
    leo: LeoSettings = LeoSettings()
    stations: StationSettings = StationSettings()
    truth: TruthSettings = TruthSettings()
    adjustment: AdjustmentSettings = AdjustmentSettings()
    user_orbit: OrbitSettings = OrbitSettings()

    @field_validator("start")
    @classmethod
    def _suits_the_simulator(cls, start: datetime.datetime) -> datetime.datetime:
        try:
            return SimulationSettings(start=start).start
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    @field_validator("systems", mode="before")
    @classmethod
    def _one_or_several(cls, systems: Any) -> Any:
        return systems.replace(",", " ").split() if isinstance(systems, str) else systems

    @field_validator("systems")
    @classmethod
    def _in_one_order(cls, systems: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(each for each in "GREC" if each in systems)

    @property
    def epoch_count(self) -> int:
        return self.duration_s // self.interval_s + 1

    @property
    def description(self) -> str:
        leo, stations = self.leo, self.stations
        above = f"{leo.satellites} {leo.orbit} LEO satellites at {leo.altitude_m / 1000:g} km and "
        return (
            f"simulation of {above if leo.satellites else ''}{stations.count} {stations.network} stations, "
            f"{self.duration_s / 3600:.3g} h at {self.interval_s} s, seed {self.seed}"
        )

    def ground_only(self) -> "ConstellationScenario":
        """Equal for all scenarios that differ only in what flies low."""

        def without_low(section: Section, *names: str) -> Section:
            kept = {key: value for key, value in section if not key.startswith(("leo_", *names))}
            return type(section)(**kept)

        changes = {
            "title": "",
            "leo": LeoSettings(),
            "user_orbit": OrbitSettings(),
            "truth": without_low(self.truth, "drag", "density", "radiation", "gravity_degree"),
            "adjustment": without_low(self.adjustment, "drag", "empirical", "gravity_degree"),
        }
        return self.model_copy(update=changes)


def load_constellation(
    scenario: str | Path | None = None, overrides: Mapping[str, Any] | None = None
) -> ConstellationScenario:
    """A TOML file, a shipped name or the defaults. `overrides` maps dotted keys to values."""
    path, table, overrides = None, {}, overrides or {}
    if scenario is not None:
        path = find(scenario, "constellation")
        if not (table := read_toml(path, "scenario")):
            raise InputError(f"{path}: the scenario is empty; give it settings such as leo.satellites = 10")
        if "grid" in table:
            raise wrong_command(path, "study")
    for key, value in overrides.items():
        assign(table, key, value)
    try:
        loaded = ConstellationScenario.model_validate(table)
    except ValidationError as error:
        raise explain(error, ConstellationScenario, path, overrides) from None
    if loaded.duration_s % loaded.interval_s or loaded.epoch_count <= _FEWEST_INTERVALS:
        where = "" if path is None or {"duration_s", "interval_s"} & overrides.keys() else f"{path}: "
        raise InputError(
            f"{where}duration_s = {loaded.duration_s} cannot be used: give a whole multiple of "
            f"interval_s = {loaded.interval_s}, and {_FEWEST_INTERVALS} intervals or more"
        )
    return loaded
