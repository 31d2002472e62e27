"""All that the filter does differently in orbit and on the ground. The state is in GCRF on both."""

from typing import NamedTuple, Protocol

from navfilter._arrays import Floats
from navfilter.ekf.estimate import Estimate
from navfilter.frontend.cold_start import Fix
from navfilter.frontend.noise import Noise
from navfilter.frontend.ranges import Ranges
from navfilter.gnss.measurement import Prediction
from navfilter.stream.outputs import Alert


class Motion(Protocol):
    """Carries one life's estimate through time."""

    time_ns: int
    estimate: Estimate
    thrust_m2_s3: float
    """White acceleration for a disturbance that was seen and may go on."""

    def advance(self, time_ns: int) -> None: ...


class Start(NamedTuple):
    motion: Motion
    spacing_s: float
    """Since the previous fix, or what stands for that."""


class Forces(NamedTuple):
    radiation_coefficient: float
    drag_coefficient: float
    acceleration_rsw_m_s2: Floats


class Platform(Protocol):
    @property
    def obstacle(self) -> str:
        """Why there has been no start."""

    def objection(self, fix: Fix) -> str:
        """What to tell the user if this fix belongs to the other platform, or else nothing."""

    def start(self, fix: Fix, time_ns: int) -> Start | None:
        """None until the fixes give a state."""

    def holds(self, state_gcrf: Floats) -> bool:
        """Whether the platform can have this position and velocity."""

    def axes_gcrf(self, time_ns: int, state_gcrf: Floats) -> Floats:
        """Those of the sigmas and protection levels, as rows."""

    def named(self, alerts: list[Alert]) -> list[Alert]:
        """With the names of those axes."""

    def predict(self, ranges: Ranges, state_itrf: Floats, delay_s: float) -> Prediction: ...

    def with_medium(self, noise: Noise, ranges: Ranges, prediction: Prediction) -> Noise:
        """Adds what the atmosphere leaves, beyond the ionosphere above a low orbit."""

    def forces(self, state: Floats) -> Forces: ...

    def take_warnings(self) -> list[str]:
        """Of the models behind the motion."""
