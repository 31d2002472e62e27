import csv
import json

import numpy as np
import pytest

import replay
from navfilter.errors import InputError
from replay.assessment import filter_errors
from replay.cases import runner
from replay.cli import main
from replay.scenario import case_scenario

SCENARIO = """
title = "Three ways"
spacecraft = "grace-fo"
dynamics.gravity_degree = 20
batch.enabled = false
simulation = { duration_s = 1200, interval_s = 30, truth.gravity_degree = 20 }

[table]
citation = "A. Author (2020)"
baseline = "plain"
figures = [
    { name = "rms", label = "3D RMS", path = "filter.error.whole_run.rms_m.3d", unit = "cm" },
    { name = "gain", path = "filter.error.whole_run.rms_m.3d", gain = true },
    { name = "on", path = "filter.error.whole_run.rms_m.3d", where = { source = "precise", case = "duty" } },
    { name = "count", path = "filter.sources.precise" },
    { name = "late", path = "filter.error.after_first_hour.rms_m.3d" },
]

[[cases]]
name = "plain"
set = { corrections.source = "broadcast", report.enabled = false }

[[cases]]
name = "final"
label = "<final> products"
set = { "report.enabled" = false }
published = { gain = 25.2 }

[[cases]]
name = "duty"
set = { duty.percent = 20, report.enabled = false }
"""


def saved(tmp_path, old="", new=""):
    assert old in SCENARIO
    (tmp_path / "three.toml").write_text(SCENARIO.replace(old, new, 1))
    return tmp_path / "three.toml"


def rms(results, times_ns=None):
    errors = filter_errors(results)
    chosen = np.isin(errors.times_ns, errors.times_ns if times_ns is None else times_ns)
    return np.sqrt((errors.values_m[chosen] ** 2).sum(axis=1).mean())


def test_figures_and_shared_timelines(tmp_path, monkeypatch):
    built, build = [], runner.build_timeline
    monkeypatch.setattr(runner, "build_timeline", lambda scenario: built.append(1) or build(scenario))
    scenario = replay.load_scenario(saved(tmp_path))
    plain, final, duty = replay.run_cases(scenario, jobs=1).rows
    assert len(built) == 2
    assert rms(duty.results) == rms(replay.run(case_scenario(scenario, "duty")))
    assert final.values["rms"] == pytest.approx(100 * rms(final.results))
    assert final.values["gain"] == pytest.approx(100 * (1 - rms(final.results) / rms(plain.results)))
    assert (plain.values["gain"], plain.values["count"]) == (None, 0)
    tracking_ns = [s.time_ns for s in duty.results.solutions if s.satellites]
    assert len(tracking_ns) < len(duty.results.solutions)
    assert plain.values["on"] == pytest.approx(rms(plain.results, tracking_ns))


def test_the_command_runs_them_in_workers(tmp_path, capsys):
    out = tmp_path / "out"
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(saved(tmp_path)), "--out", str(out), "--jobs", "2", "--set", "duty.percent=100"])
    shown = capsys.readouterr()
    for words in (
        "(25.2)",
        "A. Author (2020)",
        "All cases: simulation",
        "forward, cm",
        "late: no case has a value for filter.error.after_first_hour",
        "final, duty over plain",
    ):
        assert words in shown.out
    assert "--set duty.percent does not reach" in shown.err
    rows = {(r["case"], r["figure"]): r for r in csv.DictReader((out / "cases.csv").read_text().splitlines())}
    figures = json.loads((out / "final" / "summary.json").read_text())["figures"]
    assert (
        float(rows["final", "rms"]["value"]) == 100 * figures["filter"]["error"]["whole_run"]["rms_m"]["3d"]
    )
    assert rows["final", "gain"]["published"] == "25.2"
    assert "&lt;final&gt; products" in (out / "report.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "duty.percent",
            "duty.precent",
            "case duty: unknown setting duty.precent; did you mean duty.percent",
        ),
        ('name = "duty"', 'name = "Final"', "two cases are named final"),
        ('name = "duty"', 'name = "../duty"', "cases.name"),
        ('baseline = "plain"', 'baseline = "plane"', "there is no case plane"),
        ('baseline = "plain"', "", "a gain needs a baseline"),
        ("{ gain = 25.2 }", "{ gian = 25.2 }", "no figure gian"),
        ('citation = "A. Author (2020)"', "", "give table.citation"),
        ('unit = "cm"', 'unit = "%"', "give the unit m or cm or mm"),
        ("filter.sources.precise", "filter.sauces", "has no sauces; use one of epochs"),
        ("filter.sources.precise", "filter.error", "is not a number"),
        ("duty.percent = 20", 'files = ["absent.sp3"]', r"case duty: .*absent\.sp3"),
    ],
)
def test_bad_cases_are_refused_before_anything_is_written(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        replay.run_cases(replay.load_scenario(saved(tmp_path, old, new)), tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()


def test_a_single_run_does_not_ignore_cases(tmp_path):
    with pytest.raises(InputError, match="has cases"):
        replay.run(replay.load_scenario(saved(tmp_path)))
