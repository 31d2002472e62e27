"""The compiled companions against filterpy, and the thinning of fast data."""

import numpy as np
import pytest
from filterpy.kalman import predict, update

from navfilter.integrity.bounds import RowBounds
from navfilter.integrity.companions import _PHASE_WEIGHTING, Companions, Observed
from navfilter.integrity.linear_model import Rows, Transition, Update
from navfilter.integrity.monitor import Monitor
from navfilter.integrity.thinning import Thinning
from tests.passes import simulated


def test_a_companion_is_a_kalman_filter_on_its_own_rows_and_may_coast():
    """The navigation filter moves at random, which must not reach the companion."""
    random, count = np.random.default_rng(1), 7
    used = np.array([[True] * 6, [True, True, False, False, True, True]])
    is_phase, mine = np.arange(6) % 2 == 1, used[1]
    companions, filtered, moved = Companions(2), np.zeros(count), np.zeros(count)
    state, weighting, covariance, columns = (
        np.zeros(count),
        np.eye(count),
        np.eye(count),
        np.zeros((count, 0)),
    )
    coast = Transition(np.zeros((count, 0)), np.eye(count))
    for step in range(60):
        matrix, noise = np.eye(count) + 0.1 * random.normal(size=(count, count)), 0.01 * np.eye(count)
        state, weighting = predict(state, weighting, matrix, noise)
        covariance, columns = matrix @ covariance @ matrix.T + noise, matrix @ columns
        filtered, moved, coast = matrix @ filtered, matrix @ moved, coast.then(Transition(matrix, noise))
        correction = random.normal(size=count) - filtered
        if step % 3:
            moved = moved + correction
        else:
            design, observed, biases = (
                random.normal(size=(6, count)),
                random.normal(size=6),
                np.eye(3).repeat(2, 0),
            )
            noise_m2 = 0.3 * np.eye(6) + 0.1 * biases @ biases.T
            rows = Rows(design, observed - design @ filtered, np.ones(6), np.arange(6) // 2, is_phase)
            taken = Observed(Update(rows, [], np.zeros(3), correction, ""), RowBounds(noise_m2, biases), used)
            companions.advance(coast, taken, moved)
            coast, moved = Transition(np.eye(count), np.zeros((count, count))), np.zeros(count)

            weights_m2 = noise_m2 + np.diag((_PHASE_WEIGHTING - 1) * is_phase * noise_m2.diagonal())
            own = np.ix_(mine, mine)
            state, weighting, _, gain, *_ = update(
                state, weighting, observed[mine], weights_m2[own], design[mine], True
            )
            closed = np.eye(count) - gain @ design[mine]
            covariance = closed @ covariance @ closed.T + gain @ noise_m2[own] @ gain.T
            columns = np.hstack([closed @ columns, gain @ biases[mine]])
        filtered = filtered + correction

        level = 1000 * np.sqrt(covariance.diagonal()) + np.abs(columns).sum(axis=1) + np.abs(state - filtered)
        levels = companions.levels_m(np.eye(3), np.array([0.0, 1000.0]), coast, moved)
        np.testing.assert_allclose(levels, level[:3], rtol=1e-9)


@pytest.mark.parametrize(("mode", "share"), [("reduced-dynamic", 1 / 3), ("kinematic", 1.0)])
def test_fast_data_is_thinned_only_where_dynamics_bridge_the_gap(mode, share, monkeypatch):
    taken, follow = [], Monitor.follow

    def follow_and_note(monitor, *step):
        before = monitor.companions.covariances
        follow(monitor, *step)
        taken.append(monitor.companions.covariances is not before)

    monkeypatch.setattr(Monitor, "follow", follow_and_note)
    flight = (source := simulated()).navigate(source.until(3600), filter={"interval_s": 10, "mode": mode})
    assert all(taken[:3])  # the velocity is not known yet
    assert np.mean(taken[-90:]) == pytest.approx(share)
    assert not (np.abs(flight.errors) > flight.levels).any()


def test_an_update_that_the_jump_guard_refused_is_never_passed_over():
    thinning, coast_noise = Thinning(1.0), np.zeros((6, 6))
    thinning.note_taken(0, np.diag([1.0] * 3 + [1e-8] * 3))
    assert thinning.crowding(10**9, coast_noise, is_needed=False) is None
    assert thinning.crowding(10**9, coast_noise, is_needed=True) == 30
    assert thinning.crowding(30 * 10**9, coast_noise, is_needed=False) == 1
