"""When each unknown enters the front and when it leaves, which fixes the time and memory needed.

Rows that share a private unknown form a group, and enter together at the epoch of their first. So the
front holds the clocks of the next three quarters of an hour, and not the ambiguities of the low orbits:
those are as many, but end twice as fast.
"""

from typing import NamedTuple

import numpy as np

from navfilter._arrays import Integers
from navfilter._kernel import kernel
from navfilter.constellation.rows import WIDTH, Rows

EPOCHS_PER_STEP = 2
"""More make the matrix products no faster, and the front wider."""


class Schedule(NamedTuple):
    order: Integers
    """The rows, group after group."""
    group_starts: Integers
    """Into `order`."""
    step_starts: Integers
    """Into the groups."""
    slots: Integers
    """By unknown, its place in the front; -1 if it is private or in no row."""
    leaving: list[Integers]
    """By step, in the order of their slots."""
    width: int

    @property
    def size_bytes(self) -> int:
        """Of the front and the factor."""
        *earlier, last = map(len, self.leaving)
        return 8 * (self.width**2 + sum(count * (self.width + count) for count in earlier) + last**2)


def schedule(rows: Rows, count: int) -> Schedule:
    groups = np.where(rows.private < 0, count + np.arange(len(rows.private)), rows.private)
    first_epochs = np.full(count + len(groups), rows.epochs.max())
    np.minimum.at(first_epochs, groups, rows.epochs)
    steps = first_epochs[groups] // EPOCHS_PER_STEP
    order = np.lexsort([groups, steps])
    group_starts = np.flatnonzero(np.diff(groups[order], prepend=-1, append=-1))
    step_count = int(steps.max()) + 1
    step_starts = np.searchsorted(steps[order[group_starts[:-1]]], np.arange(step_count + 1))

    first, last = np.full(count, step_count), np.full(count, -1)
    _find_lives(rows, steps, first, last)
    slots, free, width, leaving = np.full(count, -1), np.empty(0, np.int64), 0, []
    for step in range(step_count):
        entering = np.flatnonzero(first == step)
        lacking = max(len(entering) - len(free), 0)
        free, width = np.r_[free, np.arange(width, width + lacking)], width + lacking
        slots[entering], free = free[: len(entering)], free[len(entering) :]
        ending = np.flatnonzero(last == step)
        leaving.append(ending[np.argsort(slots[ending])])
        free = np.sort(np.r_[free, slots[ending]])
    return Schedule(order, group_starts, step_starts, slots, leaving, width)


@kernel
def _find_lives(rows: Rows, steps: Integers, first: Integers, last: Integers) -> None:
    for row, step in enumerate(steps):
        for k in range(WIDTH):
            column = rows.columns[row, k]
            if column >= 0 and column != rows.private[row]:
                first[column], last[column] = min(first[column], step), max(last[column], step)
