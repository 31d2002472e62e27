"""The state vector and its covariance."""

import numpy as np

from navfilter._algebra import carried, joseph_update
from navfilter._arrays import Floats
from navfilter.dynamics import parameters
from navfilter.integrity.bounds import PROCESS_FACTOR
from navfilter.integrity.linear_model import LASTING_STATES, Rows, Transition

ORBIT = slice(0, 6)
"""Position and velocity in GCRF. The force parameters follow, in their own order."""
RADIATION = 6 + parameters.RADIATION
DRAG = 6 + parameters.DRAG
CONSTANT = slice(6 + parameters.CONSTANT, 9 + parameters.CONSTANT)
DECAYING = slice(6 + parameters.DECAYING, 9 + parameters.DECAYING)
MEDIUM = slice(6, 9)
"""On the ground, the troposphere's states take the place of the first force parameters."""
DYNAMIC_COUNT = LASTING_STATES
CLOCK = DYNAMIC_COUNT
"""The first of the states that belong to the observations."""


class Estimate:
    """It remembers the transitions since the monitor last asked."""

    def __init__(self, state: Floats, covariance: Floats) -> None:
        self.state = state
        self.covariance = covariance
        self.pending: Transition | None = Transition(
            np.zeros((len(state), 0)), PROCESS_FACTOR**2 * covariance
        )

    @property
    def position_variance_m2(self) -> float:
        """Summed over the axes."""
        return float(sum(self.covariance.diagonal()[:3].tolist()))

    def predict(self, state: Floats, matrix: Floats, noise: Floats, overbound: Floats | None = None) -> None:
        self.state = state
        self.covariance = carried(matrix, self.covariance, noise)
        transition = Transition(matrix, PROCESS_FACTOR**2 * noise if overbound is None else overbound)
        self.pending = transition if self.pending is None else self.pending.then(transition)

    def add_noise(self, noise: Floats) -> None:
        self.predict(self.state, np.eye(len(noise)), noise)

    def take_transition(self) -> Transition | None:
        pending, self.pending = self.pending, None
        return pending

    def updated(self, rows: Rows) -> tuple[Floats, Floats]:
        """The correction and the covariance that these rows would give."""
        return joseph_update(rows.design, self.covariance, rows.variances_m2, rows.innovations_m)
