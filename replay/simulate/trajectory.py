"""The spacecraft's true orbit."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from navfilter._arrays import Floats
from navfilter.dynamics.gravity_field import egm2008, ggm05s
from navfilter.dynamics.parameters import CONSTANT, DRAG, RADIATION, nominal_parameters
from navfilter.dynamics.propagator import Propagator
from navfilter.earth.constants import GM_M3_S2
from navfilter.earth.frames import Earth
from navfilter.earth.time import SECOND_NS
from navfilter.errors import InputError
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft
from replay.simulate.randomness import gauss_markov, generator
from replay.simulate.settings import OrbitSettings, SimulationSettings

EARTH_RADIUS_M = 6_378_137.0
_STEP_S, _STEPS_BEYOND = 30, 5
_DENSITY_CORRELATION_S, _ACCELERATION_CORRELATION_S = 1800.0, 1200.0
_LOWEST_M = EARTH_RADIUS_M + 100e3


class Trajectory:
    """Integrated once on a grid, and interpolated to any time in seconds from the start."""

    def __init__(
        self, settings: SimulationSettings, spacecraft: Spacecraft, earth: Earth, start_ns: int
    ) -> None:
        truth = settings.truth
        steps = np.arange(-_STEPS_BEYOND, math.ceil(settings.duration_s / _STEP_S) + _STEPS_BEYOND + 1)
        times_ns, times_s = start_ns + steps * _STEP_S * SECOND_NS, (steps * _STEP_S).astype(np.float64)
        parameters = force_parameters(settings, spacecraft, times_s[:-1])
        forces = DynamicsSettings(gravity_degree=truth.gravity_degree, ocean_tide_degree=50)
        field = ggm05s() if truth.gravity == "GGM05S" else egm2008()
        propagator = Propagator(earth, forces, spacecraft, field)

        initial, first = initial_state(settings.orbit), _STEPS_BEYOND
        before, _ = propagator.trajectory(times_ns[first::-1], initial, parameters[first - 1 :: -1])
        after, _ = propagator.trajectory(times_ns[first:], initial, parameters[first:])
        states = np.concatenate([before[:0:-1], after])
        if not np.all(np.linalg.norm(states[:, :3], axis=1) > _LOWEST_M):
            raise InputError(
                "simulation.orbit: the spacecraft re-enters; raise altitude_m or shorten the run"
            )
        self._spline = make_interp_spline(times_s, states, k=7)

    def states_gcrf(self, times_s: Floats) -> Floats:
        return self._spline(times_s)


def initial_state(orbit: OrbitSettings) -> Floats:
    e, anomaly = orbit.eccentricity, math.radians(orbit.true_anomaly_deg)
    parameter_m = (EARTH_RADIUS_M + orbit.altitude_m) * (1 - e * e)
    cos, sin = math.cos(anomaly), math.sin(anomaly)
    position = parameter_m / (1 + e * cos) * np.array([cos, sin, 0])
    velocity = math.sqrt(GM_M3_S2 / parameter_m) * np.array([-sin, e + cos, 0])
    angles_deg = [orbit.node_deg, orbit.inclination_deg, orbit.perigee_deg]
    return Rotation.from_euler("ZXZ", angles_deg, degrees=True).apply([position, velocity]).ravel()


def force_parameters(settings: SimulationSettings, spacecraft: Spacecraft, times_s: Floats) -> Floats:
    """A row per step. The density's error enters through the drag coefficient."""
    truth = settings.truth
    density = gauss_markov(generator(settings.seed, "density"), times_s, _DENSITY_CORRELATION_S, 1)[:, 0]
    pushes = gauss_markov(generator(settings.seed, "acceleration"), times_s, _ACCELERATION_CORRELATION_S, 3)
    parameters = np.tile(nominal_parameters(spacecraft), (len(times_s), 1))
    parameters[:, DRAG] *= truth.drag_factor * np.exp(truth.density_variation * density)
    parameters[:, RADIATION] *= truth.radiation_factor
    parameters[:, CONSTANT : CONSTANT + 3] = truth.acceleration_m_s2 * pushes
    return parameters
