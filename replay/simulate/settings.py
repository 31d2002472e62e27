"""Every setting of the simulator, with its default. An error's size is one sigma."""

import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, NaiveDatetime, StringConstraints, field_validator, model_validator

from navfilter.spacecraft import Section

__all__ = ["SimulationSettings"]

_MOST_EPOCHS = 300_000
_LONGEST_S = 31 * 86_400

Length = Annotated[float, Field(ge=0, le=1000)]
Lengths = tuple[Length, Length, Length]
Angle = Annotated[float, Field(ge=-360, le=360)]
Factor = Annotated[float, Field(ge=0, le=100)]
Rate = Annotated[float, Field(ge=0, le=3600)]
Signal = Annotated[str, StringConstraints(pattern=r"^[1257][A-Z]$")]
Signals = dict[Literal["G", "E"], Annotated[tuple[Signal, ...], Field(min_length=1)]]
_BANDS = {"G": "125", "E": "157"}


class OrbitSettings(Section):
    """Osculating elements in GCRF at the start. The defaults are like GRACE-FO's."""

    altitude_m: Annotated[float, Field(ge=200e3, le=3000e3)] = 490e3
    """The semi-major axis less the equatorial radius."""
    eccentricity: Annotated[float, Field(ge=0, le=0.2)] = 0.0015
    inclination_deg: Annotated[float, Field(ge=0, le=180)] = 89.0
    node_deg: Angle = 40.0
    perigee_deg: Angle = 90.0
    true_anomaly_deg: Angle = 270.0

    @model_validator(mode="after")
    def _stays_in_orbit(self) -> Self:
        if self.altitude_m - self.eccentricity * (6_378_137 + self.altitude_m) < 180e3:
            raise ValueError("the perigee is below 180 km; raise altitude_m or lower eccentricity")
        return self


class TruthSettings(Section):
    """How the real spacecraft departs from the models that the estimators use."""

    gravity: Literal["GGM05S", "EGM2008"] = "GGM05S"
    gravity_degree: Annotated[int, Field(ge=0, le=180)] = 140
    drag_factor: Factor = 1.3
    density_variation: Annotated[float, Field(ge=0, le=1)] = 0.2
    """Of the logarithm of the density."""
    radiation_factor: Factor = 1.15
    acceleration_m_s2: Annotated[float, Field(ge=0, le=1e-4)] = 1e-8
    """Unmodelled, on each axis."""
    attitude_deg: Annotated[float, Field(ge=0, le=10)] = 0.3
    antenna_offset_m: Length = 0.005
    antenna_pattern_m: Length = 0.002
    transmitter_offset_m: Length = 0.01
    vertical_tec_tecu: Annotated[float, Field(ge=0, le=300)] = 50.0
    """From the ground up, at the afternoon crests of the equatorial anomaly."""


class ReceiverSettings(Section):
    """Noise and multipath are per signal at the boresight, and four times as large at the horizon."""

    channels: Annotated[int, Field(ge=1, le=100)] = 10
    """Satellites tracked at once."""
    elevation_mask_deg: Annotated[float, Field(ge=-30, lt=90)] = 2.0
    code_noise_m: Length = 0.12
    phase_noise_m: Length = 0.001
    code_multipath_m: Length = 0.1
    phase_multipath_m: Length = 0.001
    multipath_correlation_s: Annotated[float, Field(gt=0, le=86_400)] = 120.0
    mode_bias_m: Length = 0.1
    """Between the code of a signal in `newer_signals` and that in `signals` on the same band."""
    code_bias_variation_m: Length = 0.0
    """Of each constellation's codes on each band, with periods near one revolution."""
    system_bias_variation_m: Length = 0.0
    """Of all Galileo codes and phases against GPS, likewise."""
    clock_offset_s: Annotated[float, Field(ge=-0.02, le=0.02)] = 2e-4
    clock_drift: Annotated[float, Field(ge=-1e-7, le=1e-7)] = 1e-9
    clock_walk_m_sqrt_s: Length = 0.03
    flagged_slips_per_hour: Rate = 0.2
    """This and the next are per tracked satellite."""
    unflagged_slips_per_hour: Rate = 0.1
    outlier_probability: Annotated[float, Field(ge=0, le=1)] = 0.001
    """That a code is wrong by 5 to 100 m."""


class ProductSettings(Section):
    """Orbit errors are radial, along-track, cross-track."""

    broadcast_orbit_m: Lengths = (0.15, 1.0, 0.4)
    broadcast_clock_m: Length = 0.45
    galileo_broadcast_orbit_m: Lengths = (0.12, 0.25, 0.18)
    galileo_broadcast_clock_m: Length = 0.15
    galileo_messages: Annotated[tuple[Literal["INAV", "FNAV"], ...], Field(min_length=1)] = ("INAV", "FNAV")
    precise_orbit_m: Lengths = (0.012, 0.018, 0.015)
    precise_clock_m: Length = 0.006
    code_bias_m: Length = 0.03
    """The error of the published code biases."""
    phase_biases: bool = False
    """Whether the final products give them, so that ambiguities can be fixed."""
    wide_lane_bias_cycles: Factor = 0.03
    """The error of the published biases in the Melbourne-Wübbena combination."""
    narrow_lane_bias_cycles: Factor = 0.03
    """The same in the ionosphere-free phase, with the published clocks."""
    orbit_interval_s: Annotated[int, Field(ge=30, le=900)] = 900
    clock_interval_s: Annotated[int, Field(ge=5, le=900)] = 30


class Outage(Section):
    """A time in which the receiver tracks few satellites, or none."""

    start_s: Annotated[float, Field(ge=0)]
    """After the simulation's start."""
    duration_s: Annotated[float, Field(gt=0)]
    channels: Annotated[int, Field(ge=0, le=100)] = 0


class SimulationSettings(Section):
    seed: Annotated[int, Field(ge=0)] = 1
    start: NaiveDatetime = datetime.datetime(2023, 3, 23)
    """GPS time."""
    duration_s: Annotated[float, Field(gt=0, le=_LONGEST_S)] = 10_800.0
    interval_s: Annotated[float, Field(ge=0.01, le=900)] = 10.0
    """The receiver observes when its clock reads a whole multiple of this."""
    signals: Signals = Field(default={"G": ("1C", "2W")}, min_length=1)
    """What is tracked, by constellation."""
    newer_signals: Signals = Field(default_factory=dict)
    """What is tracked instead on the newer satellites, about half of each constellation."""
    orbit: OrbitSettings = OrbitSettings()
    trajectory_file: Path | None = None
    """An SP3 file of the spacecraft, in place of `orbit` and the forces of `truth`."""
    constellation_files: tuple[Path, ...] = ()
    """SP3 files of the GNSS satellites, in place of the made-up orbits."""
    truth: TruthSettings = TruthSettings()
    receiver: ReceiverSettings = ReceiverSettings()
    products: ProductSettings = ProductSettings()
    outages: tuple[Outage, ...] = ()

    @field_validator("start")
    @classmethod
    def _is_in_the_gps_era(cls, start: datetime.datetime) -> datetime.datetime:
        if not 1981 <= start.year <= 2099:
            raise ValueError("give a time from 1981 to 2099, such as 2023-03-23T00:00:00")
        return start

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.duration_s < self.interval_s:
            raise ValueError("duration_s is shorter than interval_s; lengthen it")
        if self.duration_s / self.interval_s > _MOST_EPOCHS:
            raise ValueError(f"that is over {_MOST_EPOCHS} epochs; shorten duration_s or lengthen interval_s")
        for system, signals in (*self.signals.items(), *self.newer_signals.items()):
            if len(set(signals)) < len(signals):
                raise ValueError("a signal is listed twice in signals; give each once")
            if any(signal[0] not in _BANDS[system] for signal in signals):
                raise ValueError(f"give signals of {system} on the bands {', '.join(_BANDS[system])}")
            if system not in self.signals:
                raise ValueError(f"newer_signals has {system}, and signals has not; add it there")
        return self
