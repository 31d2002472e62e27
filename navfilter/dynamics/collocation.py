"""Gauss-Legendre collocation for r'' = a: a Runge-Kutta-Nyström scheme of order 2n on n nodes."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.polynomial.legendre import leggauss

from navfilter._arrays import Floats

# By the longest step in s: the fewest nodes, samples and air samples that hold a millimetre over a day in
# low orbit. The oblate Earth needs the most, as it is the strongest force; the air is the smoothest.
_COUNTS = {2.5: (2, 2, 1), 10.5: (3, 2, 1), 31: (3, 3, 2), 61: (5, 5, 3), math.inf: (8, 8, 5)}


def _gauss(count: int) -> tuple[Floats, Floats]:
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


FINE_FRACTIONS, _FINE_WEIGHTS = _gauss(48)


class Scheme(NamedTuple):
    """For a step of length 1. The oblate Earth acts at the nodes, and the other forces at the samples."""

    fractions: Floats
    """Of the nodes, the step's end, and then the samples."""
    velocity_weights: Floats
    """[fraction, node]: what each node's acceleration has added by then."""
    position_weights: Floats
    spread: Floats
    """[node, sample]: interpolates from the samples to the nodes."""
    shift_weights: Floats
    """[sample, sample]: how far the acceleration at each has moved the position."""
    fine_weights: Floats
    """[sample, fine fraction]: projects a function that is rough within the step onto the samples."""
    air_fractions: Floats
    air_spread: Floats
    """[sample, air sample]: interpolates the density."""


def scheme_for(step_s: float) -> Scheme:
    for longest_s, counts in _COUNTS.items():
        if abs(step_s) < longest_s:
            return _scheme(*counts)
    raise ValueError(f"a step of {step_s} s has no scheme")


@functools.cache
def _scheme(node_count: int, sample_count: int, air_count: int) -> Scheme:
    (nodes, weights), (samples, sample_weights) = _gauss(node_count), _gauss(sample_count)
    fractions, air = np.concatenate([nodes, [1.0], samples]), _gauss(air_count)[0]
    velocity, position = _basis(nodes, fractions, 1), _basis(nodes, fractions, 2)
    velocity[node_count], position[node_count] = weights, weights * (1 - nodes)  # the same, to the last digit
    return Scheme(
        fractions=fractions,
        velocity_weights=velocity,
        position_weights=position,
        spread=_basis(samples, nodes),
        shift_weights=_basis(samples, samples, 2),
        fine_weights=(_basis(samples, FINE_FRACTIONS) * _FINE_WEIGHTS[:, None] / sample_weights).T.copy(),
        air_fractions=air,
        air_spread=_basis(air, samples),
    )


def _basis(nodes: Floats, fractions: Floats, integrations: int = 0) -> Floats:
    """[fraction, node]: the nodes' Lagrange polynomials, integrated so many times from 0."""
    columns = []
    for i, node in enumerate(nodes):
        # Centred on the step, where the coefficients lose the fewest digits.
        product = polynomial.polyfromroots(np.delete(nodes, i) - 0.5)
        lagrange = product / polynomial.polyval(node - 0.5, product)
        integral = polynomial.polyint(lagrange, integrations, lbnd=-0.5)
        columns.append(polynomial.polyval(fractions - 0.5, integral))
    return np.column_stack(columns)
