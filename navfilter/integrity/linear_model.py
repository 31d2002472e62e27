"""The filter's steps in linear form: all that the monitor knows of it.

The first six states are position and velocity in GCRF.
"""

import math
from typing import NamedTuple

import numpy as np

from navfilter._algebra import carried
from navfilter._arrays import Booleans, Floats, Integers
from navfilter._kernel import kernel
from navfilter.frontend.link import Link

LASTING_STATES = 14
"""So many lead every state vector. The others come and go."""


class Transition(NamedTuple):
    """x ← Φx + w. Φ is not square where states begin or end."""

    matrix: Floats
    noise: Floats
    """It overbounds w."""

    def then(self, later: "Transition") -> "Transition":
        return Transition(later.matrix.dot(self.matrix), carried(later.matrix, self.noise, later.noise))


class Rows(NamedTuple):
    """Linearised observations, an entry each."""

    design: Floats
    innovations_m: Floats
    variances_m2: Floats
    link_indices: Integers
    is_phase: Booleans

    def select(self, keep: Booleans) -> "Rows":
        return Rows(*(column[keep] for column in self))  # type: ignore[arg-type]


class Update(NamedTuple):
    """The rows that the filter accepted, and what it made of them."""

    rows: Rows
    links: list[Link]
    elevations_rad: Floats
    """An entry per link."""
    correction: Floats
    source: str
    unseen_rsw_m: Floats | None = None
    """The displacement that a burn could reach before the filter finds it, if these rows tell."""

    def by_link(self) -> tuple[Integers, Floats, Floats, Floats]:
        """The links that have a row; their elevations; their code and phase residuals, NaN where absent."""
        rows = self.rows
        residuals_m = rows.innovations_m - rows.design.dot(self.correction)
        return _by_link(residuals_m, rows.link_indices, rows.is_phase, self.elevations_rad)


@kernel
def _by_link(
    residuals_m: Floats, link_indices: Integers, is_phase: Booleans, elevations_rad: Floats
) -> tuple[Integers, Floats, Floats, Floats]:
    """The rows are in the order of their links."""
    most = len(elevations_rad)
    used, angles_rad, codes_m, phases_m = (
        np.empty(most, np.int64),
        np.empty(most),
        np.empty(most),
        np.empty(most),
    )
    last = -1
    for row in range(len(link_indices)):
        if row == 0 or link_indices[row] != link_indices[row - 1]:
            last += 1
            used[last], angles_rad[last] = link_indices[row], elevations_rad[link_indices[row]]
            codes_m[last] = phases_m[last] = math.nan
        if is_phase[row]:
            phases_m[last] = residuals_m[row]
        else:
            codes_m[last] = residuals_m[row]
    return used[: last + 1], angles_rad[: last + 1], codes_m[: last + 1], phases_m[: last + 1]
