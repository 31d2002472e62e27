"""Studies of constellations."""

import csv
import json

import pytest

from navfilter.errors import InputError
from replay.cli import main
from replay.constellation.run import Bench
from replay.constellation.schemes import load_schemes
from replay.shipped import shipped

pytestmark = pytest.mark.xdist_group("constellation")

STUDY = """
kind = "constellation"
citation = "Somewhere"
published = [{ where = { leo.satellites = 2 }, below = { gps_rms_m = 0.125 } }]

[set]
systems = ["G"]
duration_s = 86400
interval_s = 900
leo.planes = 2
truth.gravity_degree = 20
adjustment.gravity_degree = 20

[grid]
leo.satellites = [0, 2, 3, 4]
"""


def study(path):
    with pytest.raises(SystemExit) as stop:
        main(["study", str(path), "--out", str(path.parent), "--jobs", "1"])
    with (path.parent / "study.csv").open() as file:
        return stop.value.code, list(csv.DictReader(file))


def test_a_study_shares_the_ground_solution_survives_a_failure_and_resumes(tmp_path, capsys):
    path = tmp_path / "schemes.toml"
    path.write_text(STUDY)
    status, rows = study(path)
    ground, two, three, four = rows
    assert status == 1
    assert "do not fill 2 planes" in three["error"]
    assert ground["gps_rms_m"] == two["gps_ground_rms_m"] == four["gps_ground_rms_m"]
    assert len((tmp_path / "study.jsonl").read_text().splitlines()) == 1 + 3
    assert json.loads((tmp_path / "study.json").read_text())["failed"] == [3]
    assert "(<12.5)" in capsys.readouterr().out
    assert "(&lt;12.5)" in (tmp_path / "study.html").read_text(encoding="utf-8")

    alone = Bench(load_schemes(path).cases[1].scenario).run()
    assert alone.ground.estimate.fixes.double_differences > 0
    assert float(two["gps_rms_m"]) == pytest.approx(alone.solved.figures["types"]["gps"]["rms_m"], abs=1e-6)

    assert study(path) == (1, rows)
    assert "3 done before, 0 to run" in capsys.readouterr().err


@pytest.mark.parametrize("name", [name for name in shipped("study") if name.startswith("li2019")])
def test_the_shipped_studies_load(name):
    assert [case.problem for case in load_schemes(name).cases if case.problem] == []


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("gps_rms_m", "filter_rms_m", "there is no figure filter_rms_m"),
        ("leo.planes", "leo.plane", "did you mean leo.planes"),
        ('"constellation"', '"constellations"', "it should be 'constellation'"),
        ('citation = "Somewhere"', "settling_s = 0", "unknown setting settling_s"),
    ],
)
def test_a_bad_study_is_refused(old, new, text, tmp_path):
    (tmp_path / "bad.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=text):
        load_schemes(tmp_path / "bad.toml")
