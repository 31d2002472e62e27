"""The compiled update and screening, against filterpy and numpy."""

import subprocess
import sys

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter

from navfilter._algebra import whitener
from navfilter.ekf.estimate import Estimate
from navfilter.ekf.screening import CRITICAL, screen, w_statistics
from navfilter.integrity.linear_model import Rows


def problem(states, count, clock_sigma_m=100.0):
    """Codes and phases that share a free clock, which makes S as ill-conditioned as it is in flight."""
    rng = np.random.default_rng(states)
    root = 0.05 * rng.normal(size=(states, states))
    root[-1, -1] = clock_sigma_m
    design = rng.normal(size=(count, states)) * (rng.random((count, states)) < 0.3)
    design[:, -1] = 1.0
    is_phase = np.arange(count) % 2 == 1
    sigmas_m = np.where(is_phase, 0.005, 0.5)
    innovations_m = design @ root @ rng.normal(size=states) + sigmas_m * rng.normal(size=count)
    return Rows(design, innovations_m, sigmas_m**2, np.arange(count) // 2, is_phase), root @ root.T


@pytest.mark.parametrize(("states", "count"), [(15, 1), (20, 8), (42, 18), (120, 70)])
def test_the_update_equals_filterpys(states, count):
    rows, prior = problem(states, count)
    kalman = ExtendedKalmanFilter(states, count)
    kalman.x, kalman.P = np.zeros(states), prior.copy()
    kalman.update(
        rows.innovations_m, lambda _: rows.design, lambda x: rows.design @ x, np.diag(rows.variances_m2)
    )
    correction, covariance = Estimate(np.zeros(states), prior).updated(rows)
    np.testing.assert_allclose(correction, kalman.x, rtol=0, atol=1e-7)
    np.testing.assert_allclose(covariance, kalman.P, rtol=0, atol=1e-10)
    assert (covariance == covariance.T).all()


def test_outliers_go_and_the_rest_are_tested_without_them():
    rows, prior = problem(42, 18)
    rows.innovations_m[[3, 10]] += 50.0, -20.0
    statistics = w_statistics(rows, prior)
    assert np.flatnonzero(statistics > CRITICAL).tolist() == [3, 10]
    rest = rows.select(statistics <= CRITICAL)
    weights = np.linalg.inv(rest.design @ prior @ rest.design.T + np.diag(rest.variances_m2))
    expected = np.abs(weights @ rest.innovations_m) / np.sqrt(weights.diagonal())
    np.testing.assert_allclose(statistics[statistics <= CRITICAL], expected, atol=1e-6)


@pytest.mark.parametrize("variance_m2", [-1e6, np.nan, np.inf])
def test_a_row_without_a_positive_pivot_fails_alone(variance_m2):
    rows, prior = problem(42, 18)
    rows.variances_m2[5] = variance_m2
    assert np.flatnonzero(~screen(rows, prior)).tolist() == [5]


def test_a_repeated_exact_row_gets_no_weight():
    white = whitener(np.array([[4.0, 4.0, 2.0], [4.0, 4.0, 2.0], [2.0, 2.0, 2.0]]))
    np.testing.assert_allclose(white.T @ white, [[0.5, 0, -0.5], [0, 0, 0], [-0.5, 0, 1]])


def test_the_navigator_does_not_import_filterpy():
    script = "import sys, navfilter.navigator; sys.exit('filterpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
