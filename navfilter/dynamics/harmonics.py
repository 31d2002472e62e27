"""The acceleration of a spherical harmonic series, without a singularity at the poles.

With e the unit vector to the satellite, ζ = e_x + i e_y and ρ = R/r, the potential is
    U = GM/r Σ ρⁿ Q_nm(e_z) (C_nm Re ζᵐ + S_nm Im ζᵐ),
as in Pines (1973). Q_nm is the m-th derivative of the Legendre polynomial, scaled here to the
leading coefficient 2ⁿ⁻ᵐ. Then the recursion in degree needs no table and vectorises over order:
    Q_nm = 2 e_z Q_n-1,m - 4 ((n-1)² - m²) / ((2n-1)(2n-3)) Q_n-2,m,    dQ_nm/de_z = 2 (n-m) Q_n,m+1.
"""

import functools
import math

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.earth.vectors import Triple, dot, norm, plus, scaled

_LANES = 8
"""Rows are padded to a multiple of this, so that the vectorised loops leave no remainder."""
_DEGREES_PER_PASS = 4
"""A pass over the orders takes this many degrees, while its eight sums stay in registers."""
_ROW = 376  # holds degree 360 with its padding
_ORDERS = np.arange(float(_ROW))

# The rows of one work array. Constant offsets and unsigned indices let the compiler vectorise.
_NEWER, _OLDER, _C, _S, _RADIAL_C, _RADIAL_S, _POLAR_C, _POLAR_S = (np.uint64(row * _ROW) for row in range(8))
_ONE = np.uint64(1)


def pack(coefficients: Floats) -> Floats:
    """Fully normalised [cosine or sine, degree, order] in the form that `harmonic_acceleration` takes."""
    source, factors = _layout(coefficients.shape[1] - 1)
    return coefficients.ravel()[source] * factors


@functools.cache
def _layout(degree: int) -> tuple[Integers, Floats]:
    """Each packed value's flat index and scale.

    After one lane of zeros come, by degree, a padded row of cosines and one of sines. Rows of zeros
    fill the last pass.
    """
    size = degree + 1
    n = np.arange(math.ceil(size / _DEGREES_PER_PASS) * _DEGREES_PER_PASS)[:, None, None]
    part, m = np.arange(2)[:, None], np.arange(size + _LANES)
    zonal = [math.sqrt(2 * k + 1) * (math.comb(2 * k, k) / 4**k) for k in range(len(n))]
    steps = 2 * np.sqrt(np.maximum(n - m + 1, 0) / np.maximum(n + m, 1) * np.where(m == 1, 2, 1))
    steps[:, 0, 0] = zonal
    held = (m <= n) & (n < size)
    source = np.where(held, (part * size + n) * size + m, 0)
    factors = np.broadcast_to(np.where(held, np.cumprod(steps, axis=2), 0.0), source.shape)
    stored = np.broadcast_to(m < (n // _LANES + 1) * _LANES, source.shape)
    return np.pad(source[stored], (_LANES, 0)), np.pad(factors[stored], (_LANES, 0))


@kernel
def harmonic_acceleration(packed: Floats, gm_m3_s2: float, radius_m: float, position_itrf: Triple) -> Triple:
    distance = norm(position_itrf)
    unit = scaled(1 / distance, position_itrf)
    work = np.zeros(8 * _ROW)
    orders = _sum_over_degree(packed, radius_m / distance, unit[2], work)

    along_x = along_y = along_z = radial = 0.0
    real, imaginary, lower_real, lower_imaginary = 1.0, 0.0, 0.0, 0.0  # ζᵐ and ζᵐ⁻¹
    for order in range(orders):
        m = np.uint64(order)
        along_x += order * (work[_C + m] * lower_real + work[_S + m] * lower_imaginary)
        along_y += order * (work[_S + m] * lower_real - work[_C + m] * lower_imaginary)
        along_z += 2 * (work[_POLAR_C + m] * lower_real + work[_POLAR_S + m] * lower_imaginary)
        radial += work[_RADIAL_C + m] * real + work[_RADIAL_S + m] * imaginary
        lower_real, lower_imaginary = real, imaginary
        real, imaginary = real * unit[0] - imaginary * unit[1], real * unit[1] + imaginary * unit[0]
    slope = (along_x, along_y, along_z)  # ∂U/∂e, of which only the part across e counts
    return scaled(gm_m3_s2 / distance**2, plus(slope, -radial - dot(slope, unit), unit))


@kernel
def _sum_over_degree(packed: Floats, ratio: float, sine_latitude: float, work: Floats) -> int:
    """Leave in `work`, by order, the sums for U and its two derivatives. Returns the number of orders.

    The polar sums of an order stand in the next one's place, since they take that one's Q.
    """
    start, first, first_sectoral = _LANES, 0, 1.0
    rising = 2 * sine_latitude * ratio
    while start < len(packed):
        width = (first // _LANES + 1) * _LANES
        for m in range(np.uint64(width)):
            order, newer, older = _ORDERS[m], work[_NEWER + m], work[_OLDER + m]
            c, s = work[_C + m], work[_S + m]
            radial_c, radial_s = work[_RADIAL_C + m], work[_RADIAL_S + m]
            polar_c, polar_s = work[_POLAR_C + m], work[_POLAR_S + m]
            sectoral = first_sectoral
            for k in range(_DEGREES_PER_PASS):
                n = float(first + k)
                falling = 4 * ratio * ratio / ((2 * n - 1) * (2 * n - 3))
                value = rising * newer - falling * ((n - 1) * (n - 1) - order * order) * older
                older, newer = newer, sectoral if order == n else value
                sectoral *= ratio
                cosine = np.uint64(start + 2 * k * width) + m
                sine = cosine + np.uint64(width)
                term_c, term_s = newer * packed[cosine], newer * packed[sine]
                c, s = c + term_c, s + term_s
                radial_c, radial_s = radial_c + (n + 1) * term_c, radial_s + (n + 1) * term_s
                polar = (n + 1 - order) * newer
                polar_c += polar * packed[cosine - _ONE]
                polar_s += polar * packed[sine - _ONE]
            work[_NEWER + m], work[_OLDER + m] = newer, older
            work[_C + m], work[_S + m] = c, s
            work[_RADIAL_C + m], work[_RADIAL_S + m] = radial_c, radial_s
            work[_POLAR_C + m], work[_POLAR_S + m] = polar_c, polar_s
        start += 2 * _DEGREES_PER_PASS * width
        first += _DEGREES_PER_PASS
        first_sectoral *= ratio**_DEGREES_PER_PASS
    return first
