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


def test_a_slow_parameter_does_not_loosen_it_day_by_day():
    """Six states forget a bias within hours; the seventh, like a constant force, hardly ever does."""
    random, bound, exact = np.random.default_rng(0), BiasBound(1), np.zeros((0, 0))
    matrix = np.diag([0.998] * 6 + [0.99999])
    for _ in range(3000):
        step = matrix[:, : len(exact)]
        columns = random.normal(size=(7, 16)) * ([[1.0]] * 6 + [[0.01]])
        exact = np.hstack([step @ exact, columns])
        bound.advance(step[None], columns[None], np.diag([1.0] * 6 + [0.01**2]))
    directions = np.eye(7)[[0, 1, 6]]
    assert (bound.along(directions)[0] / np.abs(directions @ exact).sum(axis=1) < 1.4).all()
