"""A further satellite in the same world, which takes no part in the adjustment and can use its products."""

import numpy as np

from navfilter.earth.time import SECOND_NS
from navfilter.errors import InputError
from navfilter.spacecraft import Spacecraft
from navfilter.stream.inputs import Observations
from replay.constellation.scenario import ConstellationScenario
from replay.constellation.truth import Truth
from replay.formats.sp3 import Sp3
from replay.simulate import receiver
from replay.simulate.constellations import CONSTELLATIONS, Block
from replay.simulate.real_orbits import RealTransmitter
from replay.simulate.settings import ReceiverSettings, SimulationSettings
from replay.simulate.trajectory import Trajectory
from replay.simulate.transmitter import Transmitter
from replay.simulate.world import World

_INTERVAL_S, _CHANNELS_PER_SYSTEM = 30, 8
_FEWEST_EPOCHS = 12
"""Orbits are interpolated through ten or more."""


def check_user(scenario: ConstellationScenario) -> None:
    if not set(scenario.systems) & set(CONSTELLATIONS):
        raise InputError(
            "the user's receiver tracks GPS and Galileo; add G or E to systems, or leave out --user"
        )
    if scenario.epoch_count < _FEWEST_EPOCHS:
        raise InputError(f"--user needs products of {_FEWEST_EPOCHS} epochs or more; lengthen duration_s")


def simulate_user(truth: Truth, spacecraft: Spacecraft) -> tuple[list[Observations], Sp3]:
    """The simulator's receiver, with all its errors, on the signals that the clocks refer to."""
    scenario, start_ns = truth.scenario, int(truth.times_ns[0]) + _INTERVAL_S * SECOND_NS
    systems = [each for each in scenario.systems if each in CONSTELLATIONS]
    settings = SimulationSettings.model_validate(
        {
            "seed": scenario.seed,
            "start": scenario.start,
            "duration_s": scenario.duration_s - 2 * _INTERVAL_S,  # so that every signal leaves within the arc
            "interval_s": _INTERVAL_S,
            "signals": {each: CONSTELLATIONS[each].reference_signals for each in systems},
            "orbit": scenario.user_orbit,
            "receiver": ReceiverSettings(channels=_CHANNELS_PER_SYSTEM * len(systems)),
        }
    )
    positions_m = truth.to_itrf(truth.gnss_states_gcrf)[..., :3]
    transmitters: list[Transmitter] = []
    for k, slot in enumerate(truth.slots):
        if slot.satellite.name[0] in systems:
            each = RealTransmitter(
                slot.satellite.name, settings, (truth.times_s - _INTERVAL_S, positions_m[:, k])
            )
            each.block = Block(slot.orbit_type, slot.satellite.antenna_offset_m, 0.0, 0.0)
            each.antenna_offset_m = np.array(truth.antenna_offsets_m[k])
            each.replace_clock(truth.fine_times_s - _INTERVAL_S, truth.fine_clocks_m[:, k])
            transmitters.append(each)
    flight = Trajectory(settings, spacecraft, truth.earth, start_ns)
    world = World(settings, spacecraft, start_ns, truth.earth, flight, transmitters)
    return receiver.observations(world)[0], world.as_sp3()
