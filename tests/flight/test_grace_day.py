"""GRACE-A on 2007-03-21 with default settings, against JPL's orbit from 01:00 to 23:45."""

import gzip
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import replay
from navfilter import EndOfStream, PreciseClocks
from navfilter.batch.back_end import BatchBackEnd
from navfilter.integrity.bias_bound import BiasBound
from navfilter.settings import BatchSettings
from replay.assessment import batch_errors, errors_rsw, filter_errors
from replay.in_process import run_timeline
from tests.passes import BROADCAST, HOUR, PRECISE, SECOND, Pass, flight_day

SPAN_S = (3600, 85_500)
EPOCHS = (SPAN_S[1] - SPAN_S[0]) // 30 + 1
KINEMATIC_FINAL = BatchSettings(mode="kinematic", slide_s=1e6)


def judged_rms(errors):
    seconds = errors.times_ns % (24 * HOUR) / SECOND
    values = errors.values_m[(seconds >= SPAN_S[0]) & (seconds <= SPAN_S[1])]
    assert len(values) == EPOCHS
    return np.sqrt((values**2).sum(axis=1).mean())


@pytest.fixture(scope="module")
def day(data):
    return Pass(flight_day(data))


@pytest.fixture(scope="module")
def results(day):
    return run_timeline(day.scenario, day.timeline)


@pytest.mark.xdist_group("day")
def test_filter_and_batch(results):
    assert judged_rms(filter_errors(results)) <= 0.05
    assert judged_rms(batch_errors(results)) <= 0.035
    figures = replay.figures(results)
    assert figures["integrity"]["misleading_epochs"] == 0
    levels = figures["batch"]["integrity"]
    assert levels["judged_epochs"] >= EPOCHS
    assert (levels["misleading_epochs"], levels["epochs_without_pl"]) == (0, 0)
    assert figures["filter_minus_batch"]["disagreeing_epochs"] == 0


@pytest.mark.xdist_group("day")
def test_no_kinematic_batch_epoch_is_above_its_level(day):
    batch = BatchBackEnd(day.scenario.settings.model_copy(update={"batch": KINEMATIC_FINAL}))
    (orbit,) = [out for each in (*day.messages, EndOfStream()) for out in batch.handle(each)]
    errors_m = errors_rsw(day.reference, orbit.times_ns, orbit.positions_itrf_m, orbit.velocities_itrf_m_s)
    assert (np.abs(errors_m) <= orbit.protection_levels_rsw_m).all(axis=1).sum() >= EPOCHS
    assert not (np.abs(errors_m) > orbit.protection_levels_rsw_m).any()


@pytest.mark.parametrize(
    ("files", "settings", "limit_m"),
    [
        (PRECISE, {"filter.mode": "kinematic"}, 0.07),
        (BROADCAST, {}, 0.55),
        (PRECISE, {"dynamics": "onboard"}, 0.055),
        (PRECISE, {"filter.observables": "graphic"}, 0.20),
        (tuple(name for name in PRECISE if not name.endswith("clk")), {}, 0.10),
    ],
    ids=["kinematic", "broadcast", "onboard", "graphic", "clocks-every-900-s"],
)
def test_forward_filter(data, files, settings, limit_m):
    results = replay.run(flight_day(data, files, settings | {"batch.enabled": False}))
    errors = filter_errors(results)
    assert judged_rms(errors) <= limit_m
    levels_m = [solution.protection_level_rsw_m for solution in results.solutions]
    assert not (np.abs(errors.values_m) > levels_m).any()  # with an alert or without


@pytest.mark.xdist_group("day")
def test_noise_follows_coarser_clocks(day):
    def thinned(message):
        if not isinstance(message, PreciseClocks) or message.interval_ns != 30 * SECOND:
            return message
        if message.time_ns % (300 * SECOND) == 0:
            return PreciseClocks(message.time_ns, 300 * SECOND, message.satellites, message.clocks_s)
        return None

    messages = [each for each in map(thinned, day.until(6 * 3600)) if each is not None]
    clocks_first = sorted(messages, key=lambda message: not isinstance(message, PreciseClocks))
    flight = day.navigate(clocks_first)
    assert flight.rms(3600, 5.5 * 3600) <= 0.06
    assert flight.misleading == 0


@pytest.mark.xdist_group("day")
def test_cutting_the_observations_changes_no_earlier_solution(day, data, tmp_path):
    text = gzip.decompress((data / "grace-a-2007-080" / "graa0800.07o.gz").read_bytes()).decode()
    cut = re.search(r"\n 07 .3 21 .1 47 10", text).start()
    (tmp_path / "cut.07o").write_text(text[: cut + 1])
    scenario = flight_day(data, PRECISE[1:])
    short = Pass(scenario.model_copy(update={"files": (*scenario.files, tmp_path / "cut.07o")})).navigate()
    long = day.navigate(day.until(3 * 3600))
    count = len(short.solutions)
    assert short.seconds[-1] == 6420
    assert np.array_equal(short.positions, long.positions[:count])
    assert np.array_equal(short.levels, long.levels[:count])


@pytest.mark.parametrize("bounds", ["auto", "madoca-average"])
def test_protection_levels_are_tight(data, bounds):
    settings = {"integrity.bounds": bounds, "integrity.alert_limit_m": 2, "batch.enabled": False}
    results = replay.run(flight_day(data, PRECISE, settings))
    integrity = replay.figures(results)["integrity"]
    settled = [s for s in results.solutions if s.time_ns % (24 * HOUR) / SECOND >= 3600]
    assert np.mean([s.protection_level_rsw_m for s in settled], axis=0).max() <= 1.5
    assert integrity["after_first_hour"]["availability"] >= 0.99
    assert integrity["misleading_epochs"] == 0
    assert judged_rms(filter_errors(results)) <= 0.05


@pytest.mark.xdist_group("day")
def test_the_bias_term_is_at_least_the_exact_sum_and_within_15_percent(day, monkeypatch):
    ratios, exact = [], [np.zeros((2, 0, 0))]
    advance, along = BiasBound.advance, BiasBound.along

    def advance_both(bound, matrices, columns, covariance):
        advance(bound, matrices, columns, covariance)
        exact[0] = np.concatenate([matrices[:2] @ exact[0], columns[:2]], axis=2)

    def along_both(bound, directions):
        bounded = along(bound, directions)
        ratios.append(bounded[:2] / np.abs(directions @ exact[0]).sum(axis=2))
        return bounded

    monkeypatch.setattr(BiasBound, "advance", advance_both)
    monkeypatch.setattr(BiasBound, "along", along_both)
    day.navigate(day.until(6 * 3600), integrity={"bounds": "madoca-average"})
    print("bounded over exact:", np.min(ratios), np.max(ratios, axis=(0, 1)))
    assert len(ratios) == 720
    assert np.min(ratios) >= 1 - 1e-12
    assert 1.01 < np.max(ratios) <= 1.15


@pytest.mark.xdist_group("day")
def test_zeromq_equals_in_process_bit_for_bit(data, results, tmp_path):
    scenario = flight_day(data)
    command = [Path(sys.executable).with_name("navfilter"), "run", *scenario.files, "--spacecraft", "grace"]
    command += ["--reference", scenario.reference, "--out", tmp_path / "sockets"]
    subprocess.run(command, check=True, capture_output=True)
    replay.write_results(tmp_path / "in-process", results)
    for name in ("epochs.csv", "alerts.jsonl", "filter.sp3", "batch.sp3"):
        assert (tmp_path / "sockets" / name).read_bytes() == (tmp_path / "in-process" / name).read_bytes()
