import numpy as np
import pytest

from navfilter.integrity.bias_bound import BiasBound


@pytest.mark.parametrize("seed", range(3))
def test_it_never_falls_below_the_exact_sum_and_its_memory_is_bounded(seed):
    random = np.random.default_rng(seed)
    bound, exact, count, sizes = BiasBound(1), np.zeros((0, 0)), 0, []
    for _ in range(700):
        new_count = int(random.integers(7, 10))
        turn = np.linalg.qr(random.normal(size=(10, 10)))[0][:new_count, :count]
        turn[: min(count, 6)], turn[:, : min(count, 6)] = 0, 0
        if count:
            turn[:6, :6] = 0.999 * np.linalg.qr(np.eye(6) + 0.05 * random.normal(size=(6, 6)))[0]
        columns = random.standard_t(3, size=(new_count, int(random.integers(0, 25))))
        exact, count = np.hstack([turn @ exact, columns]), new_count
        bound.advance(turn[None], columns[None], np.eye(count))
        directions = random.normal(size=(3, 3)) @ np.eye(3, count)
        truth = np.abs(directions @ exact).sum(axis=1)
        assert (bound.along(directions) >= truth * (1 - 1e-12)).all()
        assert (bound.along(directions) <= truth * 1.4 + 1e-12).all()
        sizes.append(bound.size)
    assert exact.shape[1] > 8000
    assert max(sizes) <= 9 * 3000  # the most states, times the exact columns with their maps and ellipsoids
