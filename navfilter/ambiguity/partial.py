"""Partial fixing: as many between-satellite differences as pass the success rate and the validation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter.ambiguity.lattice import nearest_integers, success_rate

LARGEST_FRACTION_CYCLES = 0.25
"""An ambiguity that stays further from its integer has a bias that the model does not know."""
_FALSE_REFUSAL = 1e-3


class Subset(NamedTuple):
    """Ambiguity `members[k]` less ambiguity `references[k]` is `cycles[k]`."""

    members: list[int]
    references: list[int]
    cycles: Integers


def differencing(members: list[int], references: list[int], count: int) -> Floats:
    identity = np.eye(count)
    return identity[members] - identity[references]


def largest_subset(
    cycles: Floats, covariance_cycles2: Floats, groups: Sequence[str], anchors: int, least_rate: float
) -> Subset | None:
    """Drops one ambiguity at a time: the least precise, or the worst fitting if the validation fails.

    The first `anchors` ambiguities are fixed already, one to a group, and stay. In a group without one the
    reference may be dropped like any other, so that one biased satellite cannot block the rest.
    """
    chosen = list(range(len(cycles)))
    while True:
        first = {groups[index]: index for index in reversed(chosen)}
        members = [index for index in chosen if index != first[groups[index]]]
        if not members:
            return None
        references = [first[groups[index]] for index in members]
        loose = sorted(index for index in {*members, *references} if index >= anchors)
        design = differencing(members, references, len(cycles))
        covariance = design @ covariance_cycles2 @ design.T
        covariance = (covariance + covariance.T) / 2
        weighted = np.linalg.solve(covariance, design[:, loose])
        precisions = (design[:, loose] * weighted).sum(axis=0)
        worst = precisions.argmin()
        if success_rate(covariance) >= least_rate:
            nearest = nearest_integers(design @ cycles, covariance)
            # What is left of each ambiguity when all the others are taken as fixed.
            fractions = np.abs((design @ cycles - nearest.cycles) @ weighted / precisions)
            if (
                nearest.distance <= _largest_distance(len(members))
                and nearest.next_distance - nearest.distance >= 2 * math.log(least_rate / (1 - least_rate))
                and fractions.max() <= LARGEST_FRACTION_CYCLES
            ):
                return Subset(members, references, nearest.cycles)
            worst = fractions.argmax()
        chosen.remove(loose[worst])


def _largest_distance(count: int) -> float:
    from scipy.special import chdtri  # slow to import, and a float run never needs it

    return float(chdtri(count, _FALSE_REFUSAL))
