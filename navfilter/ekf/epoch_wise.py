"""The kinematic weighted least squares of Kim and Kim (2023), as a limit of the filter.

With a free position and no memory of the satellites' errors, an update is that epoch's least-squares
solution, and the screening is RAIM. The velocity and the protection level then come as they always do.
"""

import numpy as np

from navfilter._arrays import Booleans
from navfilter.ekf.estimate import ORBIT, Estimate
from navfilter.ekf.link_states import LinkStates
from navfilter.ekf.link_step import FREE_SIGMA_M
from navfilter.ekf.process_noise import white_acceleration
from navfilter.frontend.link import Link


def forget_the_past(estimate: Estimate, states: LinkStates, span_s: float) -> None:
    states.forget_all()
    noise = np.zeros_like(estimate.covariance)
    noise[ORBIT, ORBIT] = white_acceleration(span_s, 3 * FREE_SIGMA_M**2 / span_s**3)
    estimate.add_noise(noise)


def checked(keep: Booleans, links: list[Link]) -> Booleans:
    """Nothing, if a fault was seen and too few codes remain to show that it has gone."""
    unknowns = 3 + len({link.satellite[0] for link in links})
    return keep if keep.all() or keep.sum() > unknowns else np.zeros_like(keep)
