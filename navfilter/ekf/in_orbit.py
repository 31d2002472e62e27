"""The orbit platform: two fixes start it, the forces move it, and there is no air in the way."""

from navfilter._arrays import Floats
from navfilter.dynamics.parameters import nominal_parameters
from navfilter.earth.rsw import rsw_axes
from navfilter.ekf.estimate import CONSTANT, DECAYING, DRAG, RADIATION
from navfilter.ekf.platform import Forces, Start
from navfilter.ekf.prediction import Predictor
from navfilter.frontend.cold_start import ColdStart, Fix, is_orbit
from navfilter.frontend.front_end import FrontEnd
from navfilter.frontend.noise import Noise
from navfilter.frontend.ranges import Ranges
from navfilter.gnss.measurement import MeasurementModel, Prediction
from navfilter.gnss.site import is_on_ground
from navfilter.settings import Settings
from navfilter.stream.outputs import Alert


class OrbitPlatform:
    def __init__(self, settings: Settings, front_end: FrontEnd) -> None:
        self._settings = settings
        self._front_end = front_end
        self._cold_start = ColdStart()
        self._model = MeasurementModel(settings.spacecraft)

    @property
    def obstacle(self) -> str:
        return self._cold_start.obstacle

    def objection(self, fix: Fix) -> str:
        return (
            "the receiver is on the ground; set platform=ground" if is_on_ground(fix.position_itrf_m) else ""
        )

    def start(self, fix: Fix, time_ns: int) -> Start | None:
        front_end, parameters = self._front_end, nominal_parameters(self._settings.spacecraft)
        state_gcrf = self._cold_start.state_gcrf(
            fix, time_ns, front_end.earth, front_end.propagator, parameters
        )
        if state_gcrf is None:
            return None
        spacing_s = self._cold_start.spacing_s
        return Start(Predictor(self._settings, front_end, time_ns, state_gcrf, spacing_s), spacing_s)

    def holds(self, state_gcrf: Floats) -> bool:
        return is_orbit(state_gcrf)

    def axes_gcrf(self, time_ns: int, state_gcrf: Floats) -> Floats:
        return rsw_axes(state_gcrf)

    def named(self, alerts: list[Alert]) -> list[Alert]:
        return alerts

    def predict(self, ranges: Ranges, state_itrf: Floats, delay_s: float) -> Prediction:
        return self._model.predict(ranges.transmitters, state_itrf, delay_s)

    def with_medium(self, noise: Noise, ranges: Ranges, prediction: Prediction) -> Noise:
        return noise

    def forces(self, state: Floats) -> Forces:
        return Forces(float(state[RADIATION]), float(state[DRAG]), state[CONSTANT] + state[DECAYING])

    def take_warnings(self) -> list[str]:
        return self._front_end.propagator.take_warnings()
