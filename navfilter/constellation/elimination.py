"""A Cholesky factor of the normal matrix, by blocked frontal elimination.

Unlike the batch's front of a few dozen unknowns, this one has thousands. So it is a normal matrix, and all
that end within a step leave it in one symmetric rank-k update, which BLAS does near the processor's peak.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from navfilter._arrays import Floats, Integers
from navfilter._kernel import kernel
from navfilter.constellation.rows import CODE_ONLY, PHASE_ONLY, WIDTH, Rows, gradient, multiply
from navfilter.constellation.schedule import Schedule


class _Block(NamedTuple):
    """The factor's columns for the unknowns that leave in one step."""

    unknowns: Integers
    slots: Integers
    triangle: Floats
    panel: Floats | None
    """[slot, unknown]; none when no other unknown stays."""


class Factor:
    def __init__(
        self, rows: Rows, prior_weights: Floats, plan: Schedule, advance: Callable[[float], None]
    ) -> None:
        """Raises LinAlgError if the matrix is not positive definite. `advance` gets the share done."""
        self.rows, self._width, self._blocks = rows, plan.width, []
        self._private_inverses = np.zeros(len(prior_weights))
        front = np.zeros((plan.width, plan.width))  # its upper triangle, which is Fortran's lower
        for step, unknowns in enumerate(plan.leaving):
            starts = plan.group_starts[plan.step_starts[step] : plan.step_starts[step + 1] + 1]
            _assemble(rows, plan.order, starts, plan.slots, prior_weights, front, self._private_inverses)
            if len(unknowns):
                slots, is_last = plan.slots[unknowns], step == len(plan.leaving) - 1
                self._blocks.append(_eliminate(front, unknowns, slots, prior_weights[unknowns], is_last))
            advance((step + 1) / len(plan.leaving))

    def solve(self, residuals: Floats, prior_pull: Floats) -> Floats:
        """The least-squares step. `prior_pull` is each prior's weight times its residual."""

        def private_step(left: Floats) -> tuple[Floats, Floats]:
            pull = gradient(self.rows, left, len(prior_pull)) + prior_pull
            return pull * self._private_inverses, pull

        pull = private_step(residuals - multiply(self.rows, private_step(residuals)[0]))[1]
        by_slot, halfway = np.zeros(self._width), np.zeros((len(pull), 1))
        for block in self._blocks:
            part = blas.dtrsv(block.triangle, pull[block.unknowns] + by_slot[block.slots], lower=1)
            halfway[block.unknowns, 0], by_slot[block.slots] = part, 0.0
            if block.panel is not None:
                by_slot -= blas.dgemv(1.0, block.panel, part)
        step = self._substitute_back(halfway)[:, 0]
        return step + private_step(residuals - multiply(self.rows, step))[0]

    def draw_errors(self, count: int) -> Floats:
        """[unknown, sample], with the solution's covariance; zero for the private unknowns.

        They give the variance of any combination, at a thousandth of the cost of the inverse.
        """
        white = np.zeros((len(self._private_inverses), count))
        random = np.random.default_rng(0)
        for block in self._blocks:
            white[block.unknowns] = random.standard_normal((len(block.unknowns), count))
        return self._substitute_back(white)

    def _substitute_back(self, values: Floats) -> Floats:
        by_slot = np.zeros((self._width, values.shape[1]), order="F")
        for block in reversed(self._blocks):
            part = values[block.unknowns]
            if block.panel is not None:
                part -= blas.dgemm(1.0, block.panel, by_slot, trans_a=1)
            part = blas.dtrsm(1.0, block.triangle, part, lower=1, trans_a=1)
            values[block.unknowns] = by_slot[block.slots] = part
        return values


def _eliminate(front: Floats, unknowns: Integers, slots: Integers, priors: Floats, is_last: bool) -> _Block:
    pivots = np.zeros((len(slots), len(slots)))
    panel = np.zeros((len(slots), 0 if is_last else len(front)))
    _take_out(front, slots, pivots, panel)
    pivots[np.diag_indices(len(slots))] += priors
    triangle, failure = lapack.dpotrf(pivots.T, lower=1, overwrite_a=1)
    if failure:
        raise np.linalg.LinAlgError("the normal matrix is not positive definite")
    if is_last:
        return _Block(unknowns, slots, triangle, None)
    solved = blas.dtrsm(1.0, triangle, panel.T, side=1, lower=1, trans_a=1, overwrite_b=1)
    blas.dsyrk(-1.0, solved, beta=1.0, c=front.T, lower=1, overwrite_c=1)
    return _Block(unknowns, slots, triangle, solved)


@kernel
def _take_out(front: Floats, slots: Integers, pivots: Floats, panel: Floats) -> None:
    """Move the rows and columns of these ascending slots out of the front."""
    for a in range(len(slots)):
        for b in range(a, len(slots)):
            pivots[a, b], front[slots[a], slots[b]] = front[slots[a], slots[b]], 0.0
    passed = 0
    for i in range(panel.shape[1]):
        if passed < len(slots) and slots[passed] == i:
            for j in range(i, len(front)):
                panel[passed, j], front[i, j] = front[i, j], 0.0
            passed += 1
        else:
            for b in range(passed, len(slots)):
                panel[b, i], front[i, slots[b]] = front[i, slots[b]], 0.0


@kernel
def _assemble(
    rows: Rows,
    order: Integers,
    starts: Integers,
    slots: Integers,
    prior_weights: Floats,
    front: Floats,
    private_inverses: Floats,
) -> None:
    """Add each group's normal matrix, with its private unknown eliminated."""
    coupling, is_coupled = np.zeros(len(front)), np.zeros(len(front), np.bool_)
    coupled, packed = np.empty(len(front), np.int64), np.empty(len(front))
    places, codes, phases = np.empty(WIDTH, np.int64), np.empty(WIDTH), np.empty(WIDTH)
    for group in range(len(starts) - 1):
        private, pivot, reach = rows.private[order[starts[group]]], 0.0, 0
        for row in order[starts[group] : starts[group + 1]]:
            code_weight, phase_weight = rows.weights[row, 0], rows.weights[row, 1]
            count, own_code, own_phase = 0, 0.0, 0.0
            for k in range(WIDTH):
                column, partial = rows.columns[row, k], rows.partials[row, k]
                code, phase = partial * (k < PHASE_ONLY), partial * (k != CODE_ONLY)
                if column < 0:
                    continue
                if column == private:
                    own_code, own_phase = code, phase
                else:
                    places[count], codes[count], phases[count] = slots[column], code, phase
                    count += 1
            pivot += code_weight * own_code**2 + phase_weight * own_phase**2
            for a in range(count):
                place, code, phase = places[a], code_weight * codes[a], phase_weight * phases[a]
                for b in range(a, count):
                    front[min(place, places[b]), max(place, places[b])] += code * codes[b] + phase * phases[b]
                if private >= 0:
                    coupling[place] += code * own_code + phase * own_phase
                    if not is_coupled[place]:
                        is_coupled[place], coupled[reach] = True, place
                        reach += 1
        if private < 0:
            continue
        private_inverses[private] = 1 / (pivot + prior_weights[private])
        for a in range(1, reach):  # nearly in order already
            place, b = coupled[a], a
            while b and coupled[b - 1] > place:
                coupled[b], b = coupled[b - 1], b - 1
            coupled[b] = place
        for a in range(reach):
            packed[a], coupling[coupled[a]], is_coupled[coupled[a]] = coupling[coupled[a]], 0.0, False
        for a in range(reach):
            line, factor = front[coupled[a]], packed[a] * private_inverses[private]
            for b in range(a, reach):
                line[np.uint64(coupled[b])] -= factor * packed[b]
