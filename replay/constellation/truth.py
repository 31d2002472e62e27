"""The true orbits and clocks. Each body has random streams of its own, so schemes share what they can."""

import math
from dataclasses import dataclass

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.constellation.adjustment import Progress
from navfilter.constellation.orbits import LEO_STEP_S, itrf_from_gcrf_states
from navfilter.dynamics.gravity_field import GravityField, egm2008, ggm05s
from navfilter.dynamics.high_orbits import HighOrbitPropagator
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS, from_iso
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft
from replay.constellation.layout import Slot, gnss_slots, leo_orbits
from replay.constellation.scenario import ConstellationScenario
from replay.simulate import settings as simulator
from replay.simulate.randomness import generator
from replay.simulate.trajectory import force_parameters, initial_state

SPACECRAFT = Spacecraft()
CLOCK_STEP_S = 10
_CLOCK_WALKS_M_SQRT_S = {"G": 0.001, "R": 0.003, "E": 0.0002, "C": 0.0005}
_ECCENTRICITIES = {"gps": 0.01, "beidou_igso": 0.003}
_LEAST_ECCENTRICITY = 0.0005
_D0_SHARE, _CLASSIC_TERMS_M_S2 = 0.03, 1e-9


@dataclass(frozen=True, eq=False)
class Truth:
    """Arrays are by epoch, then by satellite."""

    scenario: ConstellationScenario
    earth: Earth
    times_ns: Integers
    itrf_from_gcrf: Floats
    """Of states."""
    slots: list[Slot]
    gnss_states_gcrf: Floats
    fine_clocks_m: Floats
    """Of the GNSS satellites, every CLOCK_STEP_S."""
    antenna_offsets_m: Floats
    leo_states_gcrf: Floats

    @property
    def times_s(self) -> Floats:
        return (self.times_ns - self.times_ns[0]) / SECOND_NS

    @property
    def fine_times_s(self) -> Floats:
        return np.arange(len(self.fine_clocks_m), dtype=np.float64) * CLOCK_STEP_S

    @property
    def gnss_clocks_m(self) -> Floats:
        return np.column_stack([np.interp(self.times_s, self.fine_times_s, c) for c in self.fine_clocks_m.T])

    @property
    def leo_names(self) -> list[str]:
        return [f"L{index + 1:02d}" for index in range(self.leo_states_gcrf.shape[1])]

    def to_itrf(self, states_gcrf: Floats) -> Floats:
        return states_gcrf @ self.itrf_from_gcrf.swapaxes(1, 2)

    def receiver_clock_m(self, name: str) -> Floats:
        """Steered to a microsecond. The first station's is a maser, which keeps GPS time to a nanosecond."""
        random, scale = generator(self.scenario.seed, name, "clock"), 0.001 if name == "S001" else 1.0
        steps_m = random.normal(0, 0.03 * math.sqrt(self.scenario.interval_s), len(self.times_ns))
        return scale * (random.normal(0, 1e-6 * SPEED_OF_LIGHT_M_S) + np.cumsum(steps_m))


def build_truth(scenario: ConstellationScenario, progress: Progress) -> Truth:
    earth, slots, errors = Earth(), gnss_slots(scenario.systems), scenario.truth
    steps_ns = np.arange(scenario.epoch_count) * scenario.interval_s * SECOND_NS
    times_ns = from_iso(scenario.start.isoformat()) + steps_ns
    field = ggm05s() if errors.gravity == "GGM05S" else egm2008()
    progress("simulating GNSS orbits", 0.0)
    propagator, rotations = (
        HighOrbitPropagator(earth, times_ns, field),
        itrf_from_gcrf_states(earth, times_ns),
    )
    fine_s = np.arange(0, scenario.duration_s + CLOCK_STEP_S, CLOCK_STEP_S)
    states, clocks_m, offsets_m = [], [], []
    for slot in slots:
        satellite, random = slot.satellite, generator(scenario.seed, slot.satellite.name, "transmitter")
        terms = random.standard_normal(9) * ([_CLASSIC_TERMS_M_S2] * 5 + [errors.ecom_higher_terms_m_s2] * 4)
        terms[0] = satellite.radiation_m_s2 * random.normal(1, _D0_SHARE)
        start = (_earth_fixed_start(slot, random).reshape(2, 3) @ rotations[0, :3, :3]).ravel()
        states.append(propagator.trajectory(start, terms)[0].copy())
        offsets_m.append(satellite.antenna_offset_m + errors.transmitter_offset_m * random.standard_normal(3))
        line_m = (random.uniform(-5e-4, 5e-4) + random.normal(0, 5e-12) * fine_s) * SPEED_OF_LIGHT_M_S
        walk_m = _CLOCK_WALKS_M_SQRT_S[satellite.name[0]] * math.sqrt(CLOCK_STEP_S)
        clocks_m.append(line_m + np.cumsum(random.normal(0, walk_m, len(fine_s))))
    return Truth(
        scenario,
        earth,
        times_ns,
        rotations,
        slots,
        np.stack(states, axis=1),
        np.column_stack(clocks_m),
        np.array(offsets_m),
        _low_orbits(scenario, earth, times_ns, field, progress),
    )


def _earth_fixed_start(slot: Slot, random: np.random.Generator) -> Floats:
    """Position and inertial velocity, along the axes of ITRF."""
    perigee_deg = random.uniform(0, 360)
    orbit = simulator.OrbitSettings.model_construct(  # its limits are those of low orbits
        altitude_m=slot.altitude_m,
        eccentricity=random.uniform(0.2, 1) * _ECCENTRICITIES.get(slot.orbit_type, _LEAST_ECCENTRICITY),
        inclination_deg=slot.inclination_deg,
        node_deg=slot.node_deg,
        perigee_deg=perigee_deg,
        true_anomaly_deg=slot.latitude_deg - perigee_deg,
    )
    return initial_state(orbit)


def _low_orbits(
    scenario: ConstellationScenario, earth: Earth, times_ns: Integers, field: GravityField, progress: Progress
) -> Floats:
    errors, orbits = scenario.truth, leo_orbits(scenario.leo)
    states = np.empty((len(times_ns), len(orbits), 6))
    forces = DynamicsSettings(gravity_degree=errors.gravity_degree, ocean_tide_degree=50, step_s=LEO_STEP_S)
    propagator = Propagator(earth, forces, SPACECRAFT, field)
    parts = math.ceil(scenario.interval_s / LEO_STEP_S)
    elapsed_ns = np.arange((len(times_ns) - 1) * parts + 1) * scenario.interval_s * SECOND_NS // parts
    departures = simulator.TruthSettings(
        drag_factor=errors.drag_factor,
        density_variation=errors.density_variation,
        radiation_factor=errors.radiation_factor,
        acceleration_m_s2=errors.leo_acceleration_m_s2,
    )
    for index, orbit in enumerate(orbits):
        progress("simulating low orbits", index / len(orbits))
        own = simulator.SimulationSettings(seed=100 * scenario.seed + index, truth=departures)
        parameters = force_parameters(own, SPACECRAFT, elapsed_ns[:-1] / SECOND_NS)
        flown, _ = propagator.trajectory(times_ns[0] + elapsed_ns, initial_state(orbit), parameters)
        states[:, index] = flown[::parts]
    return states
