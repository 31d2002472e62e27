"""How far the estimated forces may depart from the model."""

import copy
import math

import numpy as np

from navfilter._arrays import Floats
from navfilter.batch.arc import Arc
from navfilter.batch.burns import execution_sigmas_m_s
from navfilter.dynamics.parameters import CONSTANT, COSINE, COUNT, DRAG, RADIATION, SINE, nominal_parameters
from navfilter.earth.constants import GM_M3_S2
from navfilter.settings import Settings

_BASE_M_S2 = 1e-8
"""What a full force model leaves: Earth radiation, surface properties, time-variable gravity."""
_DRAG_SHARE = 0.2
"""The error of a density model within a revolution."""
_OMITTED_M_S2 = {"sun": 3e-7, "moon": 6e-7, "solid_tides": 1.5e-7, "ocean_tides": 2e-8, "pole_tide": 5e-9}
_SOLAR_PRESSURE_N_M2 = 4.56e-6
_RADIUS_M = 6.378e6
_J2_M_S2 = 1e-2
_DEGREES_OF_FREEDOM = 4
_SMOOTH_M_S2 = 1e-7
"""Up to this size, an acceleration's changes within a segment move the orbit by about a millimetre."""
_SETTLED_RATIO = 1.5


class Constraints:
    """The piecewise-constant accelerations have a Student t prior, reached by reweighting."""

    def __init__(self, settings: Settings, degree: int, radius_m: float, drag_m_s2: Floats, arc: Arc) -> None:
        lengths_s = arc.segment_lengths_s
        unmodelled_m_s2 = _unmodelled_m_s2(settings, degree, radius_m, float(lengths_s.max()))
        self._lengths_s = lengths_s
        coasting_m_s2 = np.hypot(unmodelled_m_s2, _DRAG_SHARE * drag_m_s2)
        burns_m_s2 = execution_sigmas_m_s(arc.burns, arc.times_ns[arc.nodes]) / lengths_s
        self._usual_m_s2 = np.hypot(coasting_m_s2, burns_m_s2)
        self._smooth_m_s2 = np.full(len(lengths_s), _SMOOTH_M_S2)
        self.sigmas_m_s2 = self._usual_m_s2
        """Of each segment's acceleration, on every axis."""
        self.nominal = nominal_parameters(settings.spacecraft)
        self.force_sigmas = np.ones(COUNT)
        self.force_sigmas[[RADIATION, DRAG]] = 0.5, 2.0
        for first in (CONSTANT, COSINE, SINE):
            self.force_sigmas[first : first + 3] = float(np.median(coasting_m_s2))

    def reweight(self, accelerations_m_s2: Floats) -> bool:
        """Loosen the segments with large accelerations. True if the weights have settled."""
        squares = _DEGREES_OF_FREEDOM * self._usual_m_s2**2 + (accelerations_m_s2**2).sum(axis=1)
        sigmas_m_s2 = np.maximum(np.sqrt(squares / (_DEGREES_OF_FREEDOM + 3)), self._usual_m_s2)
        change = np.abs(np.log(sigmas_m_s2 / self.sigmas_m_s2)).max()
        self.sigmas_m_s2 = sigmas_m_s2
        return bool(change < math.log(_SETTLED_RATIO))

    def widened(self, factor: float, least_m_s2: float) -> "Constraints":
        """Every sigma and slack times `factor`, and no piecewise acceleration held tighter than the least."""
        wide = copy.copy(self)
        wide.force_sigmas = factor * self.force_sigmas
        wide.sigmas_m_s2 = np.maximum(factor * self.sigmas_m_s2, least_m_s2)
        wide._smooth_m_s2 = np.minimum(factor * self.sigmas_m_s2, factor * _SMOOTH_M_S2)
        wide._smooth_m_s2 += wide.sigmas_m_s2 - factor * self.sigmas_m_s2  # the least is no sign of a burn
        return wide

    @property
    def slack_at_end_m(self) -> Floats:
        """When a burn comes within its segment is unknown, and that changes the position after it."""
        return np.maximum(self.sigmas_m_s2 - self._smooth_m_s2, 0.0) * self._lengths_s**2 / 2

    @property
    def slack_within_m(self) -> Floats:
        """How far a position may lie off its segment's path. During a burn this makes the orbit kinematic."""
        return self.slack_at_end_m / 2


def _unmodelled_m_s2(settings: Settings, degree: int, radius_m: float, length_s: float) -> float:
    dynamics, craft = settings.dynamics, settings.spacecraft
    parts = [_BASE_M_S2, _omitted_gravity_m_s2(degree, radius_m, length_s)]
    parts += [size for name, size in _OMITTED_M_S2.items() if not getattr(dynamics, name)]
    if not dynamics.radiation_pressure:
        parts.append(_SOLAR_PRESSURE_N_M2 * craft.radiation_area_m2 / craft.mass_kg)
    if not dynamics.drag:
        density_kg_m3 = 3e-12 * math.exp((_RADIUS_M + 400e3 - radius_m) / 60e3)  # moderate solar activity
        parts.append(density_kg_m3 * GM_M3_S2 / radius_m * craft.drag_area_m2 / craft.mass_kg)
    return math.hypot(*parts)


def _omitted_gravity_m_s2(degree: int, radius_m: float, length_s: float) -> float:
    """Kaula's rule for the degrees left out, less what averages out within a segment."""
    n = np.arange(max(degree + 1, 2), degree + 200.0)
    sizes = GM_M3_S2 / radius_m**2 * (_RADIUS_M / radius_m) ** n * (n + 1) * np.sqrt(2 * n + 1) * 1e-5 / n**2
    half_angles = n * math.sqrt(GM_M3_S2 / radius_m**3) * length_s / 2
    return math.hypot(*(sizes / np.maximum(half_angles, 1.0)), _J2_M_S2 * (degree < 2))
