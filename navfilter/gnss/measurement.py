"""The one measurement model: what a receiver at a given state should observe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from navfilter._arrays import Booleans, Floats
from navfilter._kernel import kernel
from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.rsw import rsw_axes_itrf
from navfilter.earth.vectors import Triple, dot, norm, plus, rotated_back, scaled, store, triple
from navfilter.gnss.attitude import body_from_rsw, wind_up_cycles, yaw_is_uncertain, yaw_steering_directions
from navfilter.gnss.ephemeris import EARTH_RATE_RAD_S
from navfilter.gnss.phase_centre import PhaseCentre, antenna_axes_body, pack_centres, variation_m
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.spacecraft import Spacecraft


@dataclass(eq=False)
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
        chosen = keep.tolist()
        sent, received = list(compress(self.centres, chosen)), list(compress(self.receiver_centres, chosen))
        states = self.states.compress(keep, axis=0)
        return Transmitters(states, sent, received, self.sun_itrf_m, self.body_axes_itrf, self.is_reversed)


@dataclass(eq=False)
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
        return Prediction(*[each.compress(keep, 0) for each in vars(self).values() if each is not None])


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
            body_axes = nominal.dot(rsw_axes_itrf(state_itrf))
        return self.predict_at(transmitters, move_itrf(state_itrf, float(delay_s)), body_axes, delay_s)

    def predict_at(
        self, transmitters: Transmitters, position_itrf_m: Floats, body_axes: Floats, delay_s: float
    ) -> Prediction:
        """For the body's position and axes at the signals' arrival."""
        return Prediction(
            *_trace_signals(
                transmitters.states,
                *pack_centres(tuple(transmitters.centres)),
                *pack_centres(tuple(transmitters.receiver_centres)),
                position_itrf_m,
                np.ascontiguousarray(body_axes),
                self._antenna_axes_body.dot(body_axes),
                transmitters.sun_itrf_m,
                float(delay_s),
            )
        )


@kernel
def move_itrf(state: Floats, span_s: float) -> Floats:
    """Carry an Earth-fixed orbit state over a fraction of a second."""
    moved = np.empty(6)
    position, velocity = _moved(triple(state, 0), triple(state, 3), span_s)
    store(moved, 0, position)
    store(moved, 3, velocity)
    return moved


@kernel
def _moved(position: Triple, velocity: Triple, span_s: float) -> tuple[Triple, Triple]:
    """Point mass, Coriolis and centrifugal."""
    pull = -GM_M3_S2 / (dot(position, position) * norm(position))
    spin = pull + EARTH_RATE_RAD_S**2
    acceleration = (
        spin * position[0] + 2 * EARTH_RATE_RAD_S * velocity[1],
        spin * position[1] - 2 * EARTH_RATE_RAD_S * velocity[0],
        pull * position[2],
    )
    return plus(position, span_s, plus(velocity, span_s / 2, acceleration)), plus(
        velocity, span_s, acceleration
    )


@kernel
def trace_signal(
    state: Floats, offset_itrf_m: Floats | Triple, receiver_itrf_m: Floats | Triple, delay_s: float
) -> tuple[float, Triple]:
    """The range less the satellite's clock, and the direction to the satellite."""
    offset = offset_itrf_m[0], offset_itrf_m[1], offset_itrf_m[2]
    receiver = receiver_itrf_m[0], receiver_itrf_m[1], receiver_itrf_m[2]
    distance = 0.075 * SPEED_OF_LIGHT_M_S
    for _ in range(3):  # each pass gains five digits
        travel_s = distance / SPEED_OF_LIGHT_M_S
        position, velocity = _moved(triple(state, 0), triple(state, 3), delay_s - travel_s)
        x, y, z = plus(position, 1.0, offset)
        cos, sin = math.cos(EARTH_RATE_RAD_S * travel_s), math.sin(EARTH_RATE_RAD_S * travel_s)
        line = plus((cos * x + sin * y, cos * y - sin * x, z), -1.0, receiver)
        distance = norm(line)

    # IERS Conventions 2010: the periodic clock term (10.10) and the Shapiro delay (11.17).
    clock_m = state[6] + state[7] * (delay_s - travel_s) - 2 * dot(position, velocity) / SPEED_OF_LIGHT_M_S
    radii = norm(position) + norm(receiver)
    shapiro_m = (
        2 * GM_M3_S2 / SPEED_OF_LIGHT_M_S**2 * math.log((radii + distance) / max(radii - distance, 1.0))
    )
    return distance + shapiro_m - clock_m, scaled(1 / distance, line)


@kernel
def _trace_signals(
    states: Floats,
    sent_body_m: Floats,
    sent_grids: Floats,
    sent_variations_m: Floats,
    received_body_m: Floats,
    received_grids: Floats,
    received_variations_m: Floats,
    position_itrf_m: Floats,
    body_axes: Floats,
    antenna_axes: Floats,
    sun_itrf_m: Floats,
    delay_s: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Booleans]:
    """The fields of a `Prediction`, from the transmitters' and the receiver's `PackedCentres`."""
    count = len(states)
    codes_m, phases_m, wind_up, elevations = (
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    directions, uncertain = np.empty((count, 3)), np.empty(count, np.bool_)
    north, east, up = triple(antenna_axes[0], 0), triple(antenna_axes[1], 0), triple(antenna_axes[2], 0)
    sun = triple(sun_itrf_m, 0)
    for i in range(count):
        x, y, z = axes = yaw_steering_directions(triple(states[i], 0), sun)
        offset = plus(plus(scaled(sent_body_m[i, 0], x), sent_body_m[i, 1], y), sent_body_m[i, 2], z)
        antenna = plus(
            triple(position_itrf_m, 0), 1.0, rotated_back(body_axes, triple(received_body_m[i], 0))
        )
        codes_m[i], direction = trace_signal(states[i], offset, antenna, delay_s)
        store(directions[i], 0, direction)
        travel = scaled(-1.0, direction)
        wind_up[i] = wind_up_cycles(travel, axes, north, scaled(-1.0, east))
        uncertain[i] = yaw_is_uncertain(triple(states[i], 0), sun)
        # ANTEX counts a satellite's azimuth from +y towards +x, and a receiver's from north towards east.
        azimuth, nadir = math.atan2(dot(travel, x), dot(travel, y)), math.acos(min(dot(travel, z), 1.0))
        sent_m = variation_m(sent_grids[i], sent_variations_m, azimuth, nadir)
        azimuth = math.atan2(dot(direction, east), dot(direction, north))
        zenith = math.acos(min(max(dot(direction, up), -1.0), 1.0))
        phases_m[i] = (
            codes_m[i] + sent_m + variation_m(received_grids[i], received_variations_m, azimuth, zenith)
        )
        elevations[i] = math.pi / 2 - zenith
    return codes_m, phases_m, wind_up, directions, elevations, uncertain
