"""Three-vectors as tuples, which kernels keep in registers where an array would be allocated."""

import math

from navfilter._arrays import Floats
from navfilter._kernel import kernel

Triple = tuple[float, float, float]


@kernel
def triple(values: Floats, first: int) -> Triple:
    return values[first], values[first + 1], values[first + 2]


@kernel
def store(values: Floats, first: int, a: Triple) -> None:
    values[first], values[first + 1], values[first + 2] = a


@kernel
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def norm(a: Triple) -> float:
    return math.sqrt(dot(a, a))


@kernel
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def scaled(factor: float, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def unit(a: Triple) -> Triple:
    return scaled(1 / norm(a), a)


@kernel
def plus(a: Triple, factor: float, b: Triple) -> Triple:
    """a + factor · b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def rotated(matrix: Floats, a: Triple) -> Triple:
    return (
        matrix[0, 0] * a[0] + matrix[0, 1] * a[1] + matrix[0, 2] * a[2],
        matrix[1, 0] * a[0] + matrix[1, 1] * a[1] + matrix[1, 2] * a[2],
        matrix[2, 0] * a[0] + matrix[2, 1] * a[1] + matrix[2, 2] * a[2],
    )


@kernel
def rotated_back(matrix: Floats, a: Triple) -> Triple:
    return (
        matrix[0, 0] * a[0] + matrix[1, 0] * a[1] + matrix[2, 0] * a[2],
        matrix[0, 1] * a[0] + matrix[1, 1] * a[1] + matrix[2, 1] * a[2],
        matrix[0, 2] * a[0] + matrix[1, 2] * a[1] + matrix[2, 2] * a[2],
    )
