"""The one measurement model: what a receiver at a given state should observe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from navfilter._arrays import Booleans, Floats
from navfilter._kernel import kernel
from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.rsw import rsw_axes_itrf
from navfilter.gnss.attitude import body_from_rsw, wind_up_cycles, yaw_is_uncertain, yaw_steering_axes
from navfilter.gnss.ephemeris import EARTH_RATE_RAD_S
from navfilter.gnss.phase_centre import PhaseCentre, antenna_axes_body
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.gnss.vectors import dot, from_axes
from navfilter.spacecraft import Spacecraft


@dataclass(frozen=True, eq=False)
class Transmitters:
    """The satellites of one epoch, and the antennas at both ends of each signal."""

    states: Floats
    """A row each, at the epoch: ITRF position and velocity, clock in m without relativity, its rate."""
    centres: Sequence[PhaseCentre]
    receiver_centres: Sequence[PhaseCentre]
    sun_itrf_m: Floats
    body_axes_itrf: Floats | None = None
    """The receiving spacecraft's axes as rows, if they are measured."""
    is_reversed: bool = False
    """If they are not: it flies half a turn in yaw from its nominal attitude."""

    def select(self, keep: Booleans) -> "Transmitters":
        centres = [list(compress(ends, keep)) for ends in (self.centres, self.receiver_centres)]
        return replace(self, states=self.states[keep], centres=centres[0], receiver_centres=centres[1])


@dataclass(frozen=True, eq=False)
class Prediction:
    """An entry per satellite. The ranges include the satellite's clock, but not the receiver's."""

    code_m: Floats
    phase_m: Floats
    """Without ambiguity and wind-up."""
    wind_up_cycles: Floats
    """The fraction only; the caller keeps the count of turns."""
    directions_itrf: Floats
    """Unit vectors to the satellites."""
    elevations_rad: Floats
    """Above the antenna's horizon."""
    yaw_uncertain: Booleans
    medium: Floats | None = None
    """The ranges' partials by the troposphere's states, if there is one."""

    def select(self, keep: Booleans) -> "Prediction":
        return Prediction(*(column[keep] for column in vars(self).values() if column is not None))


class MeasurementModel:
    """Light time, Earth rotation, relativity, antennas and wind-up, at nominal or measured attitude."""

    def __init__(self, spacecraft: Spacecraft) -> None:
        self._body_from_rsw = body_from_rsw(math.radians(spacecraft.yaw_deg))
        self._reversed_from_rsw = body_from_rsw(math.radians(spacecraft.yaw_deg + 180))
        self._antenna_axes_body = antenna_axes_body(spacecraft.antenna)

    def predict(self, transmitters: Transmitters, state_itrf: Floats, delay_s: float) -> Prediction:
        """`state_itrf` is the centre of mass at the epoch, and the signals arrive `delay_s` after it."""
        if (body_axes := transmitters.body_axes_itrf) is None:
            nominal = self._reversed_from_rsw if transmitters.is_reversed else self._body_from_rsw
            body_axes = nominal @ rsw_axes_itrf(state_itrf)
        return self.predict_at(transmitters, move_itrf(state_itrf, delay_s)[:3], body_axes, delay_s)

    def predict_at(
        self, transmitters: Transmitters, position_itrf_m: Floats, body_axes: Floats, delay_s: float
    ) -> Prediction:
        """For the body's position and axes at the signals' arrival."""
        antenna_axes = self._antenna_axes_body @ body_axes
        offsets_body_m = np.array([centre.offset_body_m for centre in transmitters.receiver_centres])
        antennas_itrf_m = position_itrf_m + offsets_body_m @ body_axes
        offsets_m = np.array([centre.offset_body_m for centre in transmitters.centres])
        code_m, directions, wind_up, angles, uncertain = _trace_signals(
            transmitters.states, offsets_m, antennas_itrf_m, antenna_axes, transmitters.sun_itrf_m, delay_s
        )
        ends = zip(transmitters.centres, transmitters.receiver_centres, angles.tolist(), strict=True)
        variations_m = [
            sent.variation_m(*at[:2]) + received.variation_m(*at[2:]) for sent, received, at in ends
        ]
        elevations_rad = math.pi / 2 - angles[:, 3]
        return Prediction(code_m, code_m + variations_m, wind_up, directions, elevations_rad, uncertain)


@kernel
def move_itrf(state: Floats, span_s: float) -> Floats:
    """Carry an Earth-fixed orbit state over a fraction of a second: point mass, Coriolis and centrifugal."""
    pull = -GM_M3_S2 / dot(state, state) ** 1.5
    spin = pull + EARTH_RATE_RAD_S**2
    acceleration = (
        spin * state[0] + 2 * EARTH_RATE_RAD_S * state[4],
        spin * state[1] - 2 * EARTH_RATE_RAD_S * state[3],
        pull * state[2],
    )
    moved = np.empty(6)
    for k in range(3):
        moved[k] = state[k] + span_s * (state[3 + k] + span_s * acceleration[k] / 2)
        moved[3 + k] = state[3 + k] + span_s * acceleration[k]
    return moved


@kernel
def trace_signal(
    state: Floats, offset_itrf_m: Floats, receiver_itrf_m: Floats, delay_s: float
) -> tuple[float, Floats]:
    """The range less the satellite's clock, and the direction to the satellite."""
    line = np.empty(3)
    distance = 0.075 * SPEED_OF_LIGHT_M_S
    for _ in range(3):  # each pass gains five digits
        travel_s = distance / SPEED_OF_LIGHT_M_S
        sent = move_itrf(state, delay_s - travel_s)
        x, y, z = sent[0] + offset_itrf_m[0], sent[1] + offset_itrf_m[1], sent[2] + offset_itrf_m[2]
        cos, sin = math.cos(EARTH_RATE_RAD_S * travel_s), math.sin(EARTH_RATE_RAD_S * travel_s)
        line[0] = cos * x + sin * y - receiver_itrf_m[0]
        line[1] = cos * y - sin * x - receiver_itrf_m[1]
        line[2] = z - receiver_itrf_m[2]
        distance = math.sqrt(dot(line, line))

    # IERS Conventions 2010: the periodic clock term (10.10) and the Shapiro delay (11.17).
    clock_m = state[6] + state[7] * (delay_s - travel_s) - 2 * dot(sent, sent[3:]) / SPEED_OF_LIGHT_M_S
    radii = math.sqrt(dot(sent, sent)) + math.sqrt(dot(receiver_itrf_m, receiver_itrf_m))
    shapiro_m = (
        2 * GM_M3_S2 / SPEED_OF_LIGHT_M_S**2 * math.log((radii + distance) / max(radii - distance, 1.0))
    )
    return distance + shapiro_m - clock_m, line / distance


@kernel
def _trace_signals(
    states: Floats,
    offsets_body_m: Floats,
    receivers_itrf_m: Floats,
    antenna_axes: Floats,
    sun: Floats,
    delay_s: float,
) -> tuple[Floats, Floats, Floats, Floats, Booleans]:
    count = len(states)
    ranges, wind_up, uncertain = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    directions = np.empty((count, 3))
    angles = np.empty((count, 4))  # azimuth and off-boresight angle, at the transmitter and at the receiver
    north, east, up = antenna_axes[0], antenna_axes[1], antenna_axes[2]
    for i in range(count):
        axes = yaw_steering_axes(states[i, :3], sun)
        ranges[i], direction = trace_signal(
            states[i], from_axes(offsets_body_m[i], axes), receivers_itrf_m[i], delay_s
        )
        travel = -direction
        wind_up[i] = wind_up_cycles(travel, axes, north, -east)
        uncertain[i] = yaw_is_uncertain(states[i, :3], sun)
        for k in range(3):
            directions[i, k] = direction[k]
        # ANTEX counts a satellite's azimuth from +y towards +x, and a receiver's from north towards east.
        angles[i, 0] = math.atan2(dot(travel, axes[0]), dot(travel, axes[1]))
        angles[i, 1] = math.acos(min(dot(travel, axes[2]), 1.0))
        angles[i, 2] = math.atan2(dot(direction, east), dot(direction, north))
        angles[i, 3] = math.acos(min(max(dot(direction, up), -1.0), 1.0))
    return ranges, directions, wind_up, angles, uncertain
