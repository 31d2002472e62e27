import json

import numpy as np
import pytest
from scipy.signal import lfilter

from navfilter import Navigator, Solution
from replay import load_scenario
from replay.campaign.calibration import calibration_run
from replay.campaign.draws import SETUPS, draw_run
from replay.campaign.findings import _SUMMED, findings
from replay.campaign.independence import effective_samples
from replay.campaign.snapshot import Snapshot
from replay.cli import main
from tests.passes import simulated


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["campaign", *map(str, arguments)])
    return stop.value.code


def test_a_small_campaign_passes_and_resumes(tmp_path, capsys):
    options = "--run-s", 5400, "--out", tmp_path, "--epochs", 700
    assert command(*options, "--jobs", 1) == 0
    summary, journal = (tmp_path / "campaign.json").read_text(), (tmp_path / "runs.jsonl").read_bytes()
    figures = json.loads(summary)
    assert figures["version"] == 1 and figures["epochs"] >= 700 and figures["misleading_epochs"] == 0
    assert 0 < figures["effective_samples"] < figures["epochs"] / 3
    assert "shows nothing of lower probabilities" in capsys.readouterr().out
    term = figures["calibration"]["noise_term"]
    assert abs(term["rate"] - term["allotment"]) < 3 * term["standard_error"] < term["allotment"]

    lines = journal.splitlines(keepends=True)
    (tmp_path / "runs.jsonl").write_bytes(b"".join(lines[:-2]) + lines[-2][:50])  # as a kill leaves it
    assert command(*options, "--jobs", 2) == 0
    assert (tmp_path / "campaign.json").read_text() == summary
    assert sorted((tmp_path / "runs.jsonl").read_bytes().splitlines(keepends=True)) == sorted(lines)

    assert command(*options, "--seed", 2) == 2
    assert "has seed 1, not 2" in capsys.readouterr().err


def test_slightly_understated_bounds_are_caught_by_the_noise_term():
    record = calibration_run(1, 0, 3600, {}, error_factor=1.3)
    assert not findings([{"kind": "calibration", "number": 0, **record}])["passed"]


def test_understated_bounds_give_misleading_epochs(tmp_path, capsys):
    """The receiver's antenna is metres from where the settings put it, which no bound allows for."""
    wrong = "--set", "simulation.truth.antenna_offset_m=5", "--set", "integrity.alert_limit_m=100"
    assert command("--run-s", 3600, "--epochs", 200, "--jobs", 1, "--out", tmp_path, *wrong) == 1
    figures = json.loads((tmp_path / "campaign.json").read_text())
    assert figures["misleading_epochs"] > 0 and figures["probability_under"] is None
    assert figures["calibration"]["published"]["rate"] > 0.01
    assert "FAILED" in capsys.readouterr().out


@pytest.mark.parametrize(
    "arguments", [["demo"], ["--grid", "demo", "--seed", 2], ["--set", "filter.nothing=1"], ["--grid"]]
)
def test_bad_options(tmp_path, arguments):
    assert command(*arguments, "--out", tmp_path / "out") == 2
    assert not (tmp_path / "out").exists()


def test_every_draw_is_a_scenario():
    draws = [draw_run(1, number, 21_600) for number in range(200)]
    scenarios = [load_scenario(overrides=settings) for _, settings in draws]
    assert {setup for setup, _ in draws} == set(SETUPS)
    assert len({fault.kind for each in scenarios for fault in each.faults}) == 6
    assert draws[7] == draw_run(1, 7, 21_600) != draw_run(2, 7, 21_600)


@pytest.mark.parametrize("kept", [0, 0.5, 0.9])
def test_effective_samples_of_a_markov_process(kept):
    values = lfilter([1], [1, -kept], np.random.default_rng(1).standard_normal(100_000))
    assert effective_samples(values) == pytest.approx(len(values) * (1 - kept) / (1 + kept), rel=0.1)


def test_a_constant_error_is_one_sample():
    assert effective_samples(np.ones(500)) == pytest.approx(1)


def test_a_snapshot_goes_on_as_the_navigator_does():
    source = simulated(interval_s=30)
    navigator, head = Navigator(source.scenario.settings), source.until(600)
    for message in head:
        navigator.handle(message)
    snapshot = Snapshot(navigator)

    def rest(each):
        outputs = [output for message in source.until(900)[len(head) :] for output in each.handle(message)]
        return [(*s.position_itrf_m, *s.protection_level_rsw_m) for s in outputs if isinstance(s, Solution)]

    assert rest(navigator) == rest(snapshot.navigator()) == rest(snapshot.navigator()) != []


def test_a_campaign_that_was_always_under_an_alert_does_not_pass():
    counts = dict.fromkeys(_SUMMED, 0) | {"epochs": 60, "effective_samples": 0}
    run = {"kind": "faults", "number": 0, "setup": "broadcast", "largest_error_over_pl": 0.0, **counts}
    assert not findings([run])["passed"]
    assert findings([run | {"epochs_without_alert": 1}])["passed"]
