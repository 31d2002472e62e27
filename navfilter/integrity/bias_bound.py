"""The worst case of many bounded biases, in bounded time and memory, for several filters at once.

Each bias is a column s of S, and the exact bound along a direction d is Σ|d·s|. The newer columns
are kept as they are. Older ones are never dropped, but enclosed in a few ellipsoids: for any
weights w, Σ|d·s| ≤ √(Σw · Σ(d·s)²/w) by Cauchy-Schwarz. An ellipsoid stays one under the filter's
linear maps, so it does not grow with every step as a box would.

Only the newest block of columns is carried forward. A full block is sealed together with the map over its
own time, and the three directions are pulled back through the maps, which is far less work.
"""

import math

import numpy as np

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.integrity.linear_model import LASTING_STATES
from navfilter.integrity.strips import LANES, TINY, Singles, from_strips, project_strip, to_strips

_BLOCK = 224
"""Columns, those of the map included."""
_EXACT = 2700
"""The most columns that are kept as they are."""
_ELLIPSOIDS = 6
_ROUNDING = 1.0005
"""Covers the single precision of the sealed blocks, which halves the time spent on them."""


class BiasBound:
    """Every array but `_shapes` has the filters along its first axis."""

    def __init__(self, filters: int) -> None:
        self._open = np.zeros((filters, 0, 0))
        """The map from the last sealing to now, then the columns since."""
        self._mapped = 0
        """The width of that map."""
        self._sealed: Singles = np.zeros((filters, 0), np.float32)
        """Earlier such blocks, in strips and newest first."""
        self._shapes = np.zeros((0, 3), np.int64)
        """Of each: its height, its width in strips, and the width of its map."""
        self._ellipsoids = np.zeros((filters, 0, 0, 0))
        """Shape matrices E before the oldest block, oldest first; each reaches √(dᵀEd) along d."""

    @property
    def size(self) -> int:
        """How many numbers are stored."""
        return self._open.size + self._sealed.size + self._ellipsoids.size

    def advance(self, matrices: Floats, columns: Floats, covariance: Floats) -> None:
        """S ← [matrix·S, columns]. The one covariance is a yardstick that makes the states comparable."""
        filters, states, added = columns.shape
        width = self._open.shape[2]
        carried = np.empty((filters, states, width + added))
        np.matmul(matrices, self._open, out=carried[..., :width])
        carried[..., width:] = columns
        self._open = carried
        if width + 2 * added > max(_BLOCK, 3 * self._mapped):  # the next columns would hardly fit
            self._seal(covariance)

    def along(self, directions: Floats) -> Floats:
        """The bound along each of three rows, which have a weight for every state."""
        return _along(directions, self._open, self._mapped, self._sealed, self._shapes, self._ellipsoids)

    def _seal(self, covariance: Floats) -> None:
        filters, states, width = self._open.shape
        while (
            len(self._shapes) and width + LANES * self._shapes[:, 1].sum() - self._shapes[:, 2].sum() > _EXACT
        ):
            self._enclose_oldest(covariance)
        kept = self._sealed[:, : LANES * (self._shapes[:, 0] @ self._shapes[:, 1])]
        self._sealed = np.hstack([to_strips(self._open), kept])
        self._shapes = np.vstack([[states, -(-width // LANES), self._mapped], self._shapes])
        self._open, self._mapped = np.tile(np.eye(states), (filters, 1, 1)), states

    def _enclose_oldest(self, covariance: Floats) -> None:
        """A column's weight is how far it now moves the lasting states, in sigmas.

        The force parameters must count, as they are the slowest to forget: by the orbit alone, the bound
        would leave the exact sum further behind every day.
        """
        height, strips, mapped = self._shapes[-1].tolist()
        self._shapes, end = self._shapes[:-1], LANES * int(self._shapes[:-1, 0] @ self._shapes[:-1, 1])
        block = from_strips(self._sealed[:, end : end + height * strips * LANES], height)
        sigmas = np.sqrt(covariance.diagonal()[:LASTING_STATES])
        effects = self._open[:, : len(sigmas), : self._mapped] / np.where(sigmas > 0, sigmas, 1.0)[:, None]
        start = 0
        for rows, size, earlier in self._shapes.tolist():
            leading = self._sealed[:, start : start + rows * LANES * -(-earlier // LANES)]
            effects, start = effects @ from_strips(leading, rows)[..., :earlier], start + rows * size * LANES
        matrices, columns = block[:, None, :, :mapped], block[..., mapped:]
        lengths = np.linalg.norm(effects @ columns, axis=1, keepdims=True)
        # A column that has no effect now may have one later.
        lengths += 1e-3 * lengths.mean(axis=2, keepdims=True) + 1e-30
        newest = lengths.sum(axis=2, keepdims=True) * (columns / lengths) @ columns.mT
        ellipsoids = np.concatenate([matrices @ self._ellipsoids @ matrices.mT, newest[:, None]], axis=1)
        is_full = ellipsoids.shape[1] > _ELLIPSOIDS
        self._ellipsoids = _merge_smallest_neighbours(ellipsoids, effects) if is_full else ellipsoids


def _merge_smallest_neighbours(ellipsoids: Floats, effects: Floats) -> Floats:
    sizes = np.sqrt(np.abs((effects[:, None] @ ellipsoids * effects[:, None]).sum(axis=(2, 3)))) + 1e-30
    i = int((sizes[0, :-1] + sizes[0, 1:]).argmin())
    first, second = sizes[:, i, None, None], sizes[:, i + 1, None, None]
    ellipsoids[:, i] = (first + second) * (ellipsoids[:, i] / first + ellipsoids[:, i + 1] / second)
    return np.ascontiguousarray(np.delete(ellipsoids, i + 1, axis=1))


@kernel
def _along(
    directions: Floats, open_block: Floats, mapped: int, sealed: Singles, shapes: Integers, ellipsoids: Floats
) -> Floats:
    bounds = np.zeros((len(sealed), 3))
    for i in range(len(sealed)):
        projected = np.dot(directions, open_block[i])
        then, sums = _through_sealed(projected, mapped, sealed[i], shapes)
        for ellipsoid in range(ellipsoids.shape[1]):
            reach = np.dot(then, ellipsoids[i, ellipsoid])
            for axis in range(3):
                square = 0.0
                for k in range(then.shape[1]):
                    square += reach[axis, k] * then[axis, k]
                sums[axis] += math.sqrt(abs(square))
        for axis in range(3):
            total = _ROUNDING * sums[axis]
            for k in range(mapped, projected.shape[1]):
                total += abs(projected[axis, k])
            bounds[i, axis] = total
    return bounds


@kernel
def _through_sealed(
    directions: Floats, states: int, sealed: Singles, shapes: Integers
) -> tuple[Floats, Floats]:
    """The three directions as they were before the oldest block, and Σ|d·s| over the blocks."""
    most = -(-states // LANES)
    for block in range(len(shapes)):
        most = max(most, shapes[block, 1])
    weights = np.zeros(3 * LANES * most, np.float32)
    projected, sums = np.zeros_like(weights), np.zeros(3 * LANES, np.float32)
    for k in range(states):
        for axis in range(3):
            weights[3 * k + axis] = directions[axis, k]
    start = 0
    for block in range(len(shapes)):
        height, strips, states = shapes[block, 0], shapes[block, 1], shapes[block, 2]
        for k in range(3 * height):
            if abs(weights[k]) < TINY:
                weights[k] = 0.0
        for strip in range(strips):
            project_strip(weights, sealed, start, height, projected, 3 * LANES * strip)
            start += height * LANES
        for k in range(states):
            for axis in range(3):
                place = LANES * (3 * (k // LANES) + axis) + k % LANES
                weights[3 * k + axis], projected[place] = projected[place], 0.0
        for strip in range(strips):
            first = np.uint64(3 * LANES * strip)  # unsigned, so that the loop is vectorised
            for lane in range(np.uint64(3 * LANES)):
                sums[lane] += abs(projected[first + lane])
    then, totals = np.zeros((3, states)), np.zeros(3)
    for axis in range(3):
        for k in range(states):
            then[axis, k] = weights[3 * k + axis]
        for lane in range(LANES):
            totals[axis] += sums[LANES * axis + lane]
    return then, totals
