"""Sums of absolute gains, |S|·b, for every epoch of an arc without holding S (Wang et al. 2021, eq. 21).

An entry of S is the covariance of a position with a weighted row. Back substitution shows that two
stretches of the arc are correlated only through the front between them. So one backward sweep that
keeps the front's covariance with all later positions and rows gives S a strip at a time, exactly.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.batch.equations import NONE, Adjustment, Block
from navfilter.batch.frontal import Factor

_STRETCH = 24
"""Stages taken together. It changes only the speed."""
_TILE = 256
"""Rows of S formed at a time, so that they are summed while in the processor's cache."""


def worst_shifts(
    adjustment: Adjustment, targets: Integers, blocks: Sequence[Block], biases: Floats
) -> Floats:
    """How far biases of the worst signs move the unknowns `targets` [stage, k].

    Bias i acts alike on row i of each of the blocks, which must share their stages. A target must be in
    no row of another stage than its own.
    """
    factor, count = adjustment.factor, len(adjustment.estimates)
    order = np.argsort(blocks[0].stages, kind="stable")
    causes = _weighted_rows(blocks, biases, count)[order]
    touched = factor.slots[targets.ravel()] >= 0
    effects = csr_array(
        (np.ones(touched.sum()), (np.flatnonzero(touched), targets.ravel()[touched])), (targets.size, count)
    )
    edges = np.append(np.arange(0, len(targets), _STRETCH), len(targets))
    ranks = np.searchsorted(_last_stages(adjustment)[factor.unknowns], edges)
    cause_edges, effect_edges = np.searchsorted(blocks[0].stages[order], edges), edges * targets.shape[1]

    width = factor.upper.shape[1] - 1
    root = np.zeros((width, width))  # of the front's covariance, which free clocks would swamp if squared
    with_causes, with_effects = np.zeros((len(order), width)), np.zeros((targets.size, width))
    shifts = np.zeros(targets.size)
    for k in reversed(range(len(edges) - 1)):
        size = width + ranks[k + 1] - ranks[k]
        unknowns, front = np.eye(size), np.eye(width, size)
        _substitute_stretch(factor, ranks[k], unknowns[width:], front)
        places = factor.slots.copy()
        places[factor.unknowns[ranks[k] : ranks[k + 1]]] = np.arange(width, size)
        here, later = slice(*effect_edges[k : k + 2]), slice(effect_edges[k + 1], None)
        own_causes, later_causes = slice(*cause_edges[k : k + 2]), slice(cause_edges[k + 1], None)
        cause, effect = (
            csr_array((rows.data, places[rows.indices], rows.indptr), (rows.shape[0], size)) @ unknowns
            for rows in (causes[own_causes], effects[here])
        )
        carry, cause_front, effect_front = (each[:, :width].T.copy() for each in (front, cause, effect))
        for first in range(later.start, len(with_effects), _TILE):
            tile = with_effects[first : first + _TILE]
            _add_absolute_columns(cause_front.T @ tile.T, shifts[first : first + _TILE])
            tile[:] = tile @ carry
        for first in range(later_causes.start, len(with_causes), _TILE):
            tile = with_causes[first : first + _TILE]
            _add_absolute_columns(tile @ effect_front, shifts[here])
            tile[:] = tile @ carry

        for each in (cause, effect, front):  # now in terms of independent unit noises alone
            each[:, :width] = each[:, :width] @ root
        _add_absolute_columns(cause @ effect.T, shifts[here])
        with_causes[own_causes], with_effects[here] = cause @ front.T, effect @ front.T
        root = np.asarray(np.linalg.qr(front.T, mode="r")).T
    return shifts.reshape(targets.shape)


@kernel
def _add_absolute_columns(values: Floats, sums: Floats) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            sums[column] += abs(values[row, column])


def _weighted_rows(blocks: Sequence[Block], biases: Floats, count: int) -> csr_array:
    """[bias, unknown]: what each bias adds to the right-hand side of the normal equations."""
    columns = np.hstack([block.columns for block in blocks])
    values = np.hstack([block.values * (block.weights * biases)[:, None] for block in blocks])
    used = np.hstack([(block.columns != NONE) & (block.weights > 0)[:, None] for block in blocks])
    return csr_array((values[used], (np.nonzero(used)[0], columns[used])), (len(biases), count))


def _last_stages(adjustment: Adjustment) -> Integers:
    """When each unknown is eliminated."""
    stages = np.full(len(adjustment.estimates), -1)
    for block in adjustment.equations.blocks:
        rows, terms = np.nonzero((block.columns != NONE) & (block.weights > 0)[:, None])
        np.maximum.at(stages, block.columns[rows, terms], block.stages[rows])
    return stages


@kernel
def _substitute_stretch(factor: Factor, first: int, unknowns: Floats, front: Floats) -> None:
    """Express the unknowns from rank `first` on, and the front before them, by the front after them and a
    unit noise for each. Both arrays come in as rows of the identity."""
    width, size = front.shape
    for i in range(len(unknowns) - 1, -1, -1):
        row, rank = unknowns[i], first + i
        row[width + i] = factor.pivots[rank] ** -0.5
        for j in range(width):
            coupling = factor.upper[rank, j]
            if coupling != 0.0:
                for k in range(size):
                    row[k] -= coupling * front[j, k]
        slot = factor.slots[factor.unknowns[rank]]
        for k in range(size):
            front[slot, k] = row[k]
