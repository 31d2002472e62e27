"""Orbit propagation in GCRF, with partials."""

import functools
import itertools
import math

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.dynamics.atmosphere import Atmosphere, next_jump_ns
from navfilter.dynamics.collocation import scheme_for
from navfilter.dynamics.forces import ForceModel
from navfilter.dynamics.gravity_field import GravityField, egm2008
from navfilter.dynamics.harmonics import pack
from navfilter.dynamics.integrator import COLUMNS, air_positions_itrf, take_step
from navfilter.dynamics.parameters import COUNT
from navfilter.dynamics.solid_tides import PERMANENT_C20
from navfilter.dynamics.third_body import GM_MOON_M3_S2, GM_SUN_M3_S2
from navfilter.dynamics.tides import packed_tides
from navfilter.earth.cubic_table import CubicTable
from navfilter.earth.frames import Earth, as_vector
from navfilter.earth.time import SECOND_NS, to_ns
from navfilter.earth.warning_log import WarningLog
from navfilter.settings import DynamicsSettings
from navfilter.spacecraft import Spacecraft

_UNMOVED = np.eye(6, COLUMNS)
_NO_AIR = np.zeros(0)


class Propagator:
    """The force model and its integrator. A result depends on the arguments alone, not on earlier calls.

    A state that is no orbit gives meaningless or non-finite numbers, not an exception.
    """

    def __init__(
        self,
        earth: Earth,
        settings: DynamicsSettings,
        spacecraft: Spacecraft,
        gravity: GravityField | None = None,
    ) -> None:
        field = egm2008() if gravity is None else gravity
        self._earth = earth
        self._warnings = WarningLog()
        if len(field.cosine) <= settings.gravity_degree:
            self._warnings.add(
                f"dynamics.gravity_degree is {settings.gravity_degree}, but {field.name} is given only to "
                f"degree {len(field.cosine) - 1}, which is used; give an ICGEM file for more"
            )
        self._longest_step_ns = max(to_ns(settings.step_s), 1)
        model = _force_model(settings, spacecraft, field)
        self._model, self._oblate_earth = tuple(model), (model.gm_m3_s2, model.radius_m, model.j2)
        self._tides = CubicTable(functools.partial(packed_tides, earth, settings, field))
        self._atmosphere = Atmosphere(self._warnings) if settings.drag else None

    def propagate(
        self, time_ns: int, state_gcrf: Floats, parameters: Floats, end_ns: int, decay_s: float = math.inf
    ) -> tuple[Floats, Floats]:
        """The state at `end_ns`, earlier or later, and [∂state/∂initial state | ∂state/∂parameters]."""
        time_ns = int(time_ns)
        state, parameters = as_vector(state_gcrf, 6), as_vector(parameters, COUNT)
        partials = _UNMOVED.copy()
        for start_ns, stop_ns in itertools.pairwise(self._boundaries_ns(time_ns, int(end_ns))):
            length_s = (stop_ns - start_ns) / SECOND_NS
            scheme, piece = scheme_for(length_s), self._earth.table.piece(start_ns)
            densities = _NO_AIR
            if self._atmosphere is not None:
                fractions = scheme.air_fractions
                places = air_positions_itrf(self._oblate_earth, fractions, start_ns, length_s, piece, state)
                densities = self._atmosphere.densities_kg_m3(start_ns, fractions * length_s, places)
            step = (start_ns, length_s, (start_ns - time_ns) / SECOND_NS, float(decay_s))
            tides = self._tides.piece(start_ns)
            take_step(self._model, tuple(scheme), step, piece, tides, densities, parameters, state, partials)
        return state, partials

    def trajectory(self, times_ns: Integers, state_gcrf: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """States at all times from the first, and each interval's partials under its parameter row."""
        if len(parameters) != len(times_ns) - 1:
            raise ValueError(f"{len(times_ns)} times need one row of parameters fewer, not {len(parameters)}")
        states = np.empty((len(times_ns), 6))
        partials = np.empty((len(parameters), 6, COLUMNS))
        states[0] = state_gcrf
        for i, row in enumerate(parameters):
            states[i + 1], partials[i] = self.propagate(times_ns[i], states[i], row, times_ns[i + 1])
        return states, partials

    def take_warnings(self) -> list[str]:
        """What has come up since the last call, the Earth's included. Each warning is given once."""
        return self._earth.take_warnings() + self._warnings.take()

    def _boundaries_ns(self, time_ns: int, end_ns: int) -> list[int]:
        """Equal steps, split where the density jumps, since a step assumes smooth forces."""
        span_ns = end_ns - time_ns
        # A span a hair over a whole number of steps, as receiver time tags give, takes no extra step.
        steps = math.ceil(abs(span_ns) / self._longest_step_ns * (1 - 1e-4))
        jumps_ns = []
        if self._atmosphere is not None:
            jump_ns, last_ns = (time_ns, end_ns) if span_ns > 0 else (end_ns, time_ns)
            while (jump_ns := next_jump_ns(jump_ns)) < last_ns:
                jumps_ns.append(jump_ns)
        if steps == 1 and not jumps_ns:
            return [time_ns, end_ns]
        starts_ns = (time_ns + span_ns * index // steps for index in range(steps))
        return sorted({*starts_ns, *jumps_ns, end_ns}, reverse=span_ns < 0)


def _force_model(settings: DynamicsSettings, spacecraft: Spacecraft, field: GravityField) -> ForceModel:
    size = settings.gravity_degree + 1
    coefficients = np.array([field.cosine[:size, :size], field.sine[:size, :size]], dtype=np.float64)
    coefficients[0, 0, 0] = j2 = 0.0
    if coefficients.shape[1] > 2:
        j2 = -math.sqrt(5) * float(coefficients[0, 2, 0] - PERMANENT_C20[field.tide_system])
        coefficients[0, 2, 0] = 0.0
    return ForceModel(
        gm_m3_s2=float(field.gm_m3_s2),
        radius_m=float(field.radius_m),
        j2=j2,
        harmonics=pack(coefficients),
        gm_sun_m3_s2=GM_SUN_M3_S2 * settings.sun,
        gm_moon_m3_s2=GM_MOON_M3_S2 * settings.moon,
        drag_area_m2_kg=spacecraft.drag_area_m2 / spacecraft.mass_kg * settings.drag,
        radiation_area_m2_kg=spacecraft.radiation_area_m2 / spacecraft.mass_kg * settings.radiation_pressure,
        relativity=settings.relativity,
        empirical=settings.empirical,
    )
